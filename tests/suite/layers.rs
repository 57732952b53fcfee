//! The modules of the crate form layers, in the order in which `src/lib.rs` declares them.

use crate::support::{files_under, root};
use std::collections::HashMap;
use std::path::Path;

/// The layer of each top-level module. An empty line between two declarations starts a new layer.
fn layers() -> HashMap<String, usize> {
    let text = std::fs::read_to_string(root().join("src/lib.rs")).unwrap();
    let mut layers = HashMap::new();
    for (layer, group) in text.replace('\r', "").split("\n\n").enumerate() {
        let names = group.lines().filter_map(|line| line.strip_prefix("mod ")?.strip_suffix(';'));
        layers.extend(names.map(|name| (name.to_string(), layer)));
    }
    layers
}

/// The top-level modules that a file names outside its comments. Its unit tests may use any, so they are left out.
fn imports(file: &Path) -> Vec<String> {
    let text = std::fs::read_to_string(file).unwrap().replace('\r', "");
    let code = text.split("#[cfg(test)]\nmod tests {").next().unwrap();
    let lines = code.lines().filter(|line| !line.trim_start().starts_with("//"));
    let paths = lines.flat_map(|line| line.split("crate::").skip(1));
    paths.map(|path| path.chars().take_while(char::is_ascii_lowercase).collect()).collect()
}

#[test]
fn a_module_imports_only_from_the_layers_above_it() {
    let layers = layers();
    let source = root().join("src");
    let mut checked = 0;
    for file in files_under(&source) {
        let path = file.strip_prefix(&source).unwrap().with_extension("");
        let parts: Vec<&str> = path.iter().map(|part| part.to_str().unwrap()).collect();
        if file.extension().is_none_or(|extension| extension != "rs") || parts.contains(&"tests") {
            continue;
        }
        let Some(own_layer) = layers.get(parts[0]) else { continue };
        for import in imports(&file).iter().filter(|import| *import != parts[0]) {
            let is_above = layers.get(import).is_none_or(|layer| layer < own_layer);
            assert!(is_above, "{} imports `{import}`", file.display());
            checked += 1;
        }
    }
    assert!(checked > 500, "only {checked} imports were found");
}
