//! The manual's commands and cases, run as written.

use crate::support::*;
use std::ffi::OsString;

pub fn path_with_program() -> OsString {
    let folder = std::path::Path::new(PROGRAM).parent().unwrap().to_path_buf();
    std::env::join_paths(
        [folder].into_iter().chain(std::env::split_paths(&std::env::var_os("PATH").unwrap_or_default())),
    )
    .unwrap()
}

/// From an empty folder: a block marked `LANGUAGE title="FILE"` is saved as that file, and one marked `sh` is run.
/// Blocks marked `console` need a cluster, a checkout or the reader's own files, and are not run.
#[test]
#[cfg(unix)]
fn every_page_works_from_an_empty_folder() {
    let mut commands = 0;
    for page in root()
        .join("docs")
        .read_dir()
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .filter(|path| path.is_file())
        .chain([root().join("README.md")])
    {
        let (desk, text) = (Desk::new(), std::fs::read_to_string(&page).unwrap());
        for (mark, block) in text.split("```").skip(1).step_by(2).filter_map(|block| block.split_once('\n')) {
            if let Some(file) = mark.split('"').nth(1) {
                desk.write(file, block);
            } else if mark == "sh" {
                let output = std::process::Command::new("sh")
                    .args(["-ec", block])
                    .env("PATH", path_with_program())
                    .current_dir(desk.path(""))
                    .output()
                    .unwrap();
                assert!(
                    output.status.success(),
                    "{}:\n{block}\n{}",
                    page.display(),
                    String::from_utf8_lossy(&output.stderr)
                );
                commands += 1;
            }
        }
        for link in text.split("](").skip(1).filter_map(|rest| rest.split([')', '#']).next()) {
            assert!(page.parent().unwrap().join(link).exists(), "{} links to {link}", page.display());
        }
    }
    assert!(commands > 10);
}

#[test]
fn the_case_reference_names_every_key_of_the_schema() {
    let schema: serde_json::Value = serde_json::from_str(&Desk::new().run("schema")).unwrap();
    let manual = ["case-format", "design", "figures", "series", "sweeps", "uncertainty"]
        .map(|page| std::fs::read_to_string(root().join(format!("docs/{page}.md"))).unwrap())
        .concat();
    let words: std::collections::HashSet<&str> = manual
        .split('`')
        .skip(1)
        .step_by(2)
        .flat_map(|code| code.split(|letter: char| !letter.is_alphanumeric() && letter != '_'))
        .collect();
    let tables = schema["$defs"].as_object().unwrap().values().chain([&schema]);
    let keys: Vec<&String> =
        tables.filter_map(|table| table["properties"].as_object()).flat_map(|fields| fields.keys()).collect();
    assert!(keys.len() > 150);
    assert_eq!(
        keys.into_iter().filter(|key| !words.contains(key.as_str())).collect::<Vec<_>>(),
        Vec::<&String>::new()
    );
}

#[test]
fn the_manual_states_the_unit_of_every_key_that_takes_a_number() {
    let schema: serde_json::Value = serde_json::from_str(&Desk::new().run("schema")).unwrap();
    let page = std::fs::read_to_string(root().join("docs/units.md")).unwrap();
    let listed: Vec<&str> =
        page.split('`').skip(1).step_by(2).filter_map(|code| code.rsplit('.').next()).collect();
    let takes_number = |field: &serde_json::Value| {
        let text = field.to_string();
        ["\"number\"", "\"integer\"", "/Series\"", "/Length\"", "/ReferencePrice\""]
            .iter()
            .any(|kind| text.contains(kind))
    };
    let tables = schema["$defs"].as_object().unwrap().values().chain([&schema]);
    let fields = tables.filter_map(|table| table["properties"].as_object()).flatten();
    let keys: std::collections::BTreeSet<&str> =
        fields.filter(|(_, field)| takes_number(field)).map(|(key, _)| key.as_str()).collect();
    assert!(keys.len() > 100);
    assert_eq!(keys.into_iter().filter(|key| !listed.contains(key)).collect::<Vec<_>>(), Vec::<&str>::new());
}
