//! Puts a style's labels into a result's flags and warnings, which were written with the case's own names.

use crate::report::view::View;
use crate::results::Answer;

/// A name that follows one of these words is that of such a part. Any other text in backticks is a key, and stays.
const KINDS: [&str; 8] = ["load", "tariff", "supply", "source", "converter", "storage", "carrier", "device"];

/// A flag that only some variants have begins with their names, as in "a, b: load shed".
pub fn flags(answer: &Answer, view: &View) -> Vec<String> {
    let relabel = |flag: &String| {
        let (names, text) = flag.split_once(": ")?;
        Some(format!("{}: {text}", variants(names, answer, view)?))
    };
    answer.caveats().flags.iter().map(|flag| relabel(flag).unwrap_or_else(|| flag.clone())).collect()
}

/// A warning that only some variants have begins as "in 2 of 4 variants (a, b), for example in a: " does.
pub fn warnings(answer: &Answer, view: &View) -> Vec<String> {
    let relabel = |opening: &str, start: &str, end: &str| {
        let (before, rest) = opening.split_once(start)?;
        let (names, after) = if end.is_empty() { (rest, "") } else { rest.split_once(end)? };
        Some(format!("{before}{start}{}{end}{after}", variants(names, answer, view)?))
    };
    let of_warning = |warning: &String| {
        let Some((opening, text)) = warning.split_once(": ") else { return parts(warning, view) };
        let opening = relabel(opening, " variants (", ")").unwrap_or(opening.into());
        let opening = relabel(&opening, ", for example in ", "").unwrap_or(opening);
        parts(&format!("{opening}: {text}"), view)
    };
    answer.caveats().warnings.iter().map(of_warning).collect()
}

/// Returns the labels for a list of names, if all of them are names of the result's variants.
fn variants(names: &str, answer: &Answer, view: &View) -> Option<String> {
    let is_variant = |name: &str| match answer {
        Answer::Compare(comparison) => {
            comparison.variants.iter().any(|compared| compared.variant.name == name)
        }
        _ => false,
    };
    let labels: Option<Vec<String>> =
        names.split(", ").map(|name| is_variant(name).then(|| view.name("variant", name))).collect();
    Some(labels?.join(", "))
}

/// Gives the parts that a text names their labels.
pub fn parts(text: &str, view: &View) -> String {
    let mut pieces: Vec<String> = text.split('`').map(String::from).collect();
    for index in (1..pieces.len()).step_by(2) {
        let word = pieces[index - 1].strip_suffix(' ').and_then(|before| before.rsplit(' ').next());
        if let Some(kind) = KINDS.into_iter().find(|kind| word == Some(kind)) {
            pieces[index] = view.name(kind, &pieces[index]);
        }
    }
    pieces.join("`")
}
