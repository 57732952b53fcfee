//! Takes members' names, their readings and the author's folders out of messages. `report::frame` keeps them out of
//! figures and results.
//!
//! A message puts whatever it takes from a file between backticks. A list of the members would not find all of that, as
//! a message may name a meter that was left out, or quote a cell. So only the words of the case and its format are kept.

use crate::case::schema::JSON_SCHEMA;
use crate::case::{Document, keys};
use crate::explore::controls::Invocation;
use std::collections::HashSet;
use std::path::{Path, PathBuf};
use toml::Value;

/// Stands for a value of a command that is left out.
pub const HIDDEN: &str = "…";
/// These stand in a message for what it cannot be written without.
const NAME: &str = "[name withheld]";
const NUMBER: &str = "[number withheld]";
const SEPARATORS: [char; 2] = ['/', '\\'];
/// A case with one of these keys reads a file that tells customers apart.
const KEYS_OF_MEMBERS: [&str; 4] = ["members", "where", "imports", "sessions"];

pub struct Censor {
    document: Document,
    /// The keys of the case and the names of its parts.
    words: HashSet<String>,
    /// The absolute paths that the case states.
    paths: Vec<PathBuf>,
}

impl Censor {
    /// It takes the case as it was `opened`, and as the user's flags have `changed` it.
    pub fn new(opened: &Document, changed: &Document) -> Self {
        let mut censor = Self { document: opened.clone(), words: HashSet::new(), paths: Vec::new() };
        for document in [opened, changed] {
            let names = document.names();
            censor.words.extend(names.iter().filter_map(|name| Some(name.split_once('.')?.1.to_string())));
            document.table().iter().for_each(|(key, value)| censor.gather(key, value));
        }
        censor
    }

    fn gather(&mut self, key: &str, value: &Value) {
        self.words.extend(keys::split(key));
        match value {
            Value::Table(table) => table.iter().for_each(|(key, value)| self.gather(key, value)),
            Value::Array(items) => items
                .iter()
                .filter(|item| keys::as_number(item).is_none())
                .for_each(|item| self.gather(key, item)),
            Value::String(text) if Path::new(text).has_root() => self.paths.push(text.into()),
            _ => {}
        }
    }

    pub fn has_members(&self) -> bool {
        KEYS_OF_MEMBERS.iter().any(|key| self.words.contains(*key))
    }

    /// A message that quotes anything from the members' files loses that and all its numbers, which may be readings.
    pub fn message(&self, message: &str) -> String {
        let message = self.without_folders(message);
        // A reader's warning starts with the name of its file, which may be that of a member.
        if let Some((file, warning)) = message.strip_prefix('`').and_then(|text| text.split_once("`: "))
            && self.has_members()
            && !file.contains('`')
            && !self.is_public(file)
        {
            return format!("in a data file, {}", self.without_members(warning, true));
        }
        if self.has_members() { self.without_members(&message, false) } else { message }
    }

    fn without_members(&self, message: &str, is_about_file: bool) -> String {
        // The pieces at odd places are quoted.
        let pieces: Vec<&str> = message.split('`').collect();
        let is_private =
            |&index: &usize| pieces[index - 1].ends_with("member ") || !self.is_public(pieces[index]);
        let private: Vec<usize> = (1..pieces.len()).step_by(2).filter(is_private).collect();
        if private.is_empty() && !is_about_file {
            return message.into();
        }
        // A name with a backtick in it puts the rest of the message out of step, so the rest is dropped.
        let is_in_step = pieces.len() % 2 == 1
            && !pieces.iter().step_by(2).skip(1).any(|piece| piece.starts_with(char::is_alphanumeric));
        let kept = private.first().filter(|_| !is_in_step).map_or(&pieces[..], |&first| &pieces[..=first]);
        let censored = |(index, piece): (usize, &&str)| match index % 2 {
            0 => without_numbers(piece),
            _ if private.contains(&index) => NAME.into(),
            _ => format!("`{piece}`"),
        };
        let censored: String = kept.iter().enumerate().map(censored).collect();
        let lines: Vec<String> = censored.lines().map(readable).collect();
        lines.join("\n") + if kept.len() < pieces.len() { " (the rest is withheld)" } else { "" }
    }

    /// The command's words without folders and without members' names.
    pub fn invocation(&self, typed: &Invocation) -> Invocation {
        let flag = |flag: &String| match flag.split_once('=') {
            Some((name, path)) => format!("{name}={}", file_name(path)),
            None => flag.clone(),
        };
        Invocation {
            case: file_name(typed.case.trim_end_matches(SEPARATORS)).into(),
            variant: typed.variant.clone(),
            set: typed.set.iter().map(|(key, value)| (key.clone(), self.setting(value))).collect(),
            flags: typed.flags.iter().map(flag).collect(),
        }
    }

    /// The value of a `--set` may be a path or a member's name.
    fn setting(&self, value: &str) -> String {
        if self.has_members() && !self.is_public_value(&keys::parse_value(value)) {
            return HIDDEN.into();
        }
        self.without_folders(value)
    }

    fn is_public_value(&self, value: &Value) -> bool {
        match value {
            Value::String(text) => self.is_public(text) || text == keys::REMOVE,
            Value::Table(table) => table.values().all(|value| self.is_public_value(value)),
            Value::Array(items) => items.iter().all(|item| self.is_public_value(item)),
            _ => true,
        }
    }

    /// Whether the text is a word of the case or of its format, a dotted key of such words, or a command.
    fn is_public(&self, text: &str) -> bool {
        let is_word = |word: &str| self.words.contains(word) || JSON_SCHEMA.contains(&format!("\"{word}\""));
        let parts = keys::split(text.split(" = ").next().unwrap_or(text));
        let is_key =
            is_word(&parts[0]) && parts.iter().all(|part| part.parse::<u8>().is_ok() || is_word(part));
        is_key || is_word(text) || text.starts_with("elastihub ")
    }

    /// Shortens each path of the case to its file's name. A message may have the whole path, or its last parts.
    fn without_folders(&self, text: &str) -> String {
        let mut text = text.to_string();
        if !text.contains(SEPARATORS) {
            return text;
        }
        let mut endings = Vec::new();
        for path in self.document.sources().iter().chain(&self.paths) {
            let path = path.display().to_string();
            let starts = path.match_indices(SEPARATORS).map(|(index, _)| index + 1);
            endings.extend([0].into_iter().chain(starts).map(|start| path[start..].to_string()));
        }
        endings.sort_by_key(|ending| std::cmp::Reverse(ending.len()));
        for ending in endings.iter().filter(|ending| !file_name(ending).is_empty()) {
            text = text.replace(ending, file_name(ending));
        }
        text
    }
}

/// The loads whose baseline is read from the channels of one customer's meter.
pub fn single_meter_loads(case: &Document) -> Vec<String> {
    let loads = case.get("load").and_then(Value::as_table).into_iter().flat_map(|loads| loads.keys());
    let is_metered = |name: &&String| case.get(&(keys::join("load", name) + ".baseline.imports")).is_some();
    loads.filter(is_metered).cloned().collect()
}

fn file_name(path: &str) -> &str {
    path.rsplit(SEPARATORS).next().unwrap_or(path)
}

/// Rewrites a censored line so that it has few gaps. Remarks in brackets and later clauses that have lost their numbers
/// are dropped, and a name gives way to its noun.
fn readable(line: &str) -> String {
    let pieces = line.split_inclusive(')').flat_map(|piece| {
        let (before, remark) =
            piece.split_at(piece.rfind('(').filter(|_| piece.ends_with(')')).unwrap_or(piece.len()));
        if remark.contains(NUMBER) { [before.trim_end(), ""] } else { [before, remark] }
    });
    let mut line: String = pieces.collect();
    for (several, one) in [
        (format!("{NAME}, {NAME}"), NAME),
        (format!("{NAME} and {NAME}"), NAME),
        (format!("{NAME} and {NUMBER} more"), NAME),
        (format!("{NUMBER} {NUMBER}"), NUMBER),
    ] {
        while line.contains(&several) {
            line = line.replace(&several, one);
        }
    }
    if let Some((before, _)) = line.split_once(NUMBER)
        && let Some(end) = before.rfind([',', ':', ';'])
        && before[..end].trim().contains(' ')
        && before[..end].matches('`').count().is_multiple_of(2)
    {
        line.truncate(end);
    }
    for noun in ["member", "column", "group"] {
        for article in ["the ", ""] {
            line = line.replace(&format!("{article}{noun} {NAME}"), &format!("a {noun}"));
            line = line.replace(&format!("{article}{noun}s {NAME}"), &format!("some {noun}s"));
        }
    }
    line.strip_prefix(NUMBER).map_or(line.clone(), |rest| format!("some{rest}"))
}

fn without_numbers(text: &str) -> String {
    let hide = |word: &str| match word.contains(|letter: char| letter.is_ascii_digit()) {
        true => {
            let inner = word.trim_start_matches('(').trim_end_matches([' ', '\n', ',', '.', ';', ':', ')']);
            word.replacen(inner, NUMBER, 1)
        }
        false => word.into(),
    };
    text.split_inclusive([' ', '\n']).map(hide).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::case::files::Origin;

    fn censor(case: &str) -> Censor {
        let document =
            Document::parse(case.as_bytes(), "case".into(), "case", Origin::Folder("".into())).unwrap();
        Censor::new(&document, &document)
    }

    #[test]
    fn a_message_about_members_loses_names_and_numbers_and_any_other_is_kept() {
        let censor = censor("load.homes = { members.file = 'm.csv', device.car.energy = 9 }");
        for kept in ["load `homes` is clipped in 3 step(s)", "set `load.homes.min` or `header_row = 1`"] {
            assert_eq!(censor.message(kept), kept);
        }
        for (message, expected) in [
            (
                "`car` of `Ada` (12 %) lacks `energy` at 18:00.",
                "`car` of [name withheld] lacks `energy` at [number withheld].",
            ),
            (
                "`Ada.csv`: 3 rows of `O`Brien` are empty",
                "in a data file, some rows of [name withheld] (the rest is withheld)",
            ),
            (
                "`m.csv`: column `17` has a gap: 9 values, from 2024-01-01 03:00",
                "in a data file, a column has a gap",
            ),
            (
                "it is zero for members `Ada` (3 %), `Bea` (4 %) and 2 more; mend it, or give it 0",
                "it is zero for some members; mend it",
            ),
            ("member `homes` has 2", "a member has [number withheld]"),
            ("column `O`Brien` and `d`Arcy` are empty", "a column (the rest is withheld)"),
            ("column `Ada` Byron` is empty", "a column (the rest is withheld)"),
        ] {
            assert_eq!(censor.message(message), expected);
        }
        assert_eq!(
            ["0.5", "homes", "{ member = 'Ada' }"].map(|value| censor.setting(value)),
            ["0.5", "homes", "…"]
        );
    }

    #[test]
    fn without_members_only_folders_are_left_out() {
        let censor = censor("supply.grid.price.file = '/home/ada l/day.csv'");
        let message = "`/home/ada l/day.csv`: column `spot` is in `EUR/MWh` on line 2";
        assert_eq!(censor.message(message), "`day.csv`: column `spot` is in `EUR/MWh` on line 2");
    }
}
