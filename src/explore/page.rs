//! The page, as one file that loads nothing from elsewhere.
//!
//! Its script is written as the ES modules in `page/`, which are joined here, so that building needs no Node. They then
//! share one scope, and no two of them may declare the same name at the top level.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use serde::Serialize;
use sha2::{Digest, Sha256};

/// Every page starts with this text, by which `--save` knows a file that it may replace.
pub const OPENING: &str =
    "<!DOCTYPE html>\n<html lang=\"en\">\n<meta name=\"generator\" content=\"elastihub explore\">\n";

/// `main.js` comes last, as it is the only one that runs anything when it is loaded.
const MODULES: &[&str] = &[
    include_str!("page/dom.js"),
    include_str!("page/numbers.js"),
    include_str!("page/state.js"),
    include_str!("page/address.js"),
    include_str!("page/slider.js"),
    include_str!("page/controls.js"),
    include_str!("page/search.js"),
    include_str!("page/results.js"),
    include_str!("page/figures.js"),
    include_str!("page/panels.js"),
    include_str!("page/status.js"),
    include_str!("page/pacing.js"),
    include_str!("page/holding.js"),
    include_str!("page/takeaway.js"),
    include_str!("page/explorer.js"),
    include_str!("page/live.js"),
    include_str!("page/saved-chunk.js"),
    include_str!("page/saved.js"),
    include_str!("page/main.js"),
];
const STYLES: &[&str] =
    &[include_str!("page/page.css"), include_str!("page/controls.css"), include_str!("page/answer.css")];
const BODY: &str = include_str!("page/body.html");

/// Returns the page, with `setup` in it as the `Setup` of `page/protocol.js`.
pub fn html(setup: &impl Serialize) -> String {
    let script = joined(MODULES, as_script_line);
    let style = joined(STYLES, Some);
    // JSON has `<` only inside strings. Without it, no text can end the element or open a comment.
    let setup = serde_json::to_string(setup).expect("a setup is plain data").replace('<', "\\u003c");
    let policy = format!(
        "default-src 'none'; script-src {}; style-src {}; connect-src 'self'; img-src data: blob:; \
         base-uri 'none'; form-action 'none'",
        hash(&script),
        hash(&style)
    );
    format!(
        "{OPENING}<meta charset=\"utf-8\">\n\
         <meta http-equiv=\"Content-Security-Policy\" content=\"{policy}\">\n\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         <meta name=\"referrer\" content=\"no-referrer\">\n\
         <title>elastihub explore</title>\n\
         <link rel=\"icon\" href=\"data:,\">\n\
         <style>{style}</style>\n\
         <body data-status=\"working\">\n{BODY}\
         <script id=\"setup\" type=\"application/json\">{setup}</script>\n\
         <script type=\"module\">{script}</script>\n"
    )
}

/// Every line ends in a line feed alone, as a browser hashes the text in that form.
fn joined(files: &[&'static str], kept: fn(&'static str) -> Option<&'static str>) -> String {
    files.iter().flat_map(|file| file.lines()).filter_map(kept).flat_map(|line| [line, "\n"]).collect()
}

/// An import must be written on one line.
fn as_script_line(line: &str) -> Option<&str> {
    (!line.starts_with("import ")).then(|| line.strip_prefix("export ").unwrap_or(line))
}

/// Returns the name by which a content security policy allows this text.
fn hash(text: &str) -> String {
    format!("'sha256-{}'", STANDARD.encode(Sha256::digest(text)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_title_cannot_end_the_setup_or_open_a_comment() {
        let title = "</script><!--<script>alert(1)";
        let page = html(&serde_json::json!({ "title": title }));
        let (_, after) = page.split_once("type=\"application/json\">").unwrap();
        let (setup, _) = after.split_once('<').unwrap();
        assert_eq!(serde_json::from_str::<serde_json::Value>(setup).unwrap()["title"], title);
    }

    #[test]
    fn the_joined_script_declares_each_name_once_and_cannot_end_its_element() {
        let script = joined(MODULES, as_script_line);
        let mut names = std::collections::HashSet::new();
        for line in script.lines() {
            let starts = ["async function ", "function ", "class ", "const ", "let "];
            if let Some(declared) = starts.iter().find_map(|start| line.strip_prefix(start)) {
                let name = declared.split([' ', '(']).next();
                assert!(names.insert(name), "{name:?} is declared twice");
            }
            assert!(!line.contains("</script") && !line.contains("<!--"), "{line}");
            assert!(!line.starts_with("} from "), "an import takes several lines: {line}");
        }
    }
}
