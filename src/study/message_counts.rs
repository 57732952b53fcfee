//! Counts the warnings or flags of a study's many runs, so that the user sees each one once, with a count.

use super::region::Region;
use indexmap::IndexMap;

/// This separates the warnings of one run in a table cell.
const SEPARATOR: &str = " | ";
/// The runs that gave a message are named only if there are at most this many.
const MAX_NAMED_RUNS: usize = 3;
/// Words that only join the numbers of a list, as in "steps 0 to 3, 7 and 2 more".
const JOINING_WORDS: [&str; 3] = ["to", "and", "more"];

/// Counts how many runs gave each message. Messages that differ only in their numbers count as the same message.
#[derive(Default)]
pub struct Tally {
    runs: usize,
    /// The key is the message's [`wording`].
    messages: IndexMap<String, Message>,
    /// The keys that a sweep varies, and their values in all of its runs. Other studies have none.
    keys: Vec<String>,
    whole: Region,
}

struct Message {
    /// The text that the first run gave.
    text: String,
    numbers_differ: bool,
    count: usize,
    /// The names of the first few runs that gave the message.
    names: Vec<String>,
    /// The number of the last run that gave the message, so that no run counts twice.
    last_run: usize,
    region: Region,
}

impl Tally {
    /// Returns a tally whose warnings say at which values of these `keys` they arose.
    pub fn over(keys: &[String]) -> Self {
        Self { keys: keys.to_vec(), ..Self::default() }
    }

    /// Adds all the messages of the run `name`.
    pub fn add<'a>(&mut self, name: &str, texts: impl IntoIterator<Item = &'a str>) {
        self.add_at(name, &[], texts);
    }

    /// Does the same for a run of a sweep, whose `settings` are its values of the keys.
    pub fn add_at<'a>(&mut self, name: &str, settings: &[&str], texts: impl IntoIterator<Item = &'a str>) {
        self.runs += 1;
        self.whole.add(settings);
        for text in texts {
            let message = self.messages.entry(wording(text)).or_insert_with(|| Message {
                text: text.into(),
                numbers_differ: false,
                count: 0,
                names: Vec::new(),
                last_run: 0,
                region: Region::default(),
            });
            message.numbers_differ |= message.text != text;
            if message.last_run != self.runs {
                message.last_run = self.runs;
                message.count += 1;
                message.region.add(settings);
                if message.names.len() < MAX_NAMED_RUNS {
                    message.names.push(name.into());
                }
            }
        }
    }

    pub fn has(&self, text: &str) -> bool {
        self.messages.contains_key(&wording(text))
    }

    /// Returns each message once, in the form "in 4 of 5 runs: …". The `noun` is what the study calls its runs.
    pub fn warnings(&self, noun: &str) -> Vec<String> {
        let sentence = |message: &Message| {
            if self.runs == 1 {
                return message.text.clone();
            }
            let mut prefix = format!("in {} of {} {noun}", message.count, self.runs);
            if message.count <= MAX_NAMED_RUNS && message.count < self.runs {
                prefix += &format!(" ({})", message.names.join(", "));
            }
            if let Some(region) = message.region.within(&self.whole, &self.keys) {
                prefix += &format!(", {} {region}", if message.count == 1 { "where" } else { "all where" });
            } else if !self.keys.is_empty() && (MAX_NAMED_RUNS + 1..self.runs).contains(&message.count) {
                prefix += " (the column `warnings` of runs.csv shows which)";
            }
            if message.numbers_differ {
                prefix += &format!(", for example in {}", message.names[0]);
            }
            format!("{prefix}: {}", message.text)
        };
        self.messages.values().map(sentence).collect()
    }

    /// Returns each message once, in a form that is short enough for a figure.
    pub fn flags(&self, noun: &str) -> Vec<String> {
        let flag = |Message { text, count, names, .. }: &Message| match *count {
            count if count == self.runs => text.clone(),
            ..=MAX_NAMED_RUNS => format!("{}: {text}", names.join(", ")),
            count => format!("{count} of {} {noun}: {text}", self.runs),
        };
        self.messages.values().map(flag).collect()
    }
}

/// Joins a run's warnings into one table cell.
pub fn to_cell(warnings: &[String]) -> String {
    warnings.join(SEPARATOR)
}

/// Splits such a cell again. A separator between backticks is part of a name, and does not split.
pub fn from_cell(cell: &str) -> Vec<&str> {
    let mut warnings = Vec::new();
    let mut start = 0;
    for (end, _) in cell.match_indices(SEPARATOR) {
        if cell[start..end].matches('`').count().is_multiple_of(2) {
            warnings.push(&cell[start..end]);
            start = end + SEPARATOR.len();
        }
    }
    warnings.extend(Some(&cell[start..]).filter(|last| !last.is_empty()));
    warnings
}

/// Strips the numbers from a text, and the plural endings that depend on them. Names in backticks stay as they are.
fn wording(text: &str) -> String {
    let mut wording = String::with_capacity(text.len());
    for (index, part) in text.split('`').enumerate() {
        if index % 2 == 1 {
            wording.extend(["`", part, "` "]);
            continue;
        }
        let mut follows_number = false;
        for word in part.split_whitespace() {
            let word = word.trim_matches(|letter| "(),;:.".contains(letter));
            follows_number = is_number(word) || (follows_number && JOINING_WORDS.contains(&word));
            if !follows_number {
                wording.extend([word.trim_end_matches('s'), " "]);
            }
        }
    }
    wording
}

/// Dates, times and percentages count as numbers too.
fn is_number(word: &str) -> bool {
    word.contains(|letter: char| letter.is_ascii_digit())
        && word.chars().all(|letter| letter.is_ascii_digit() || "+-−.,:%e".contains(letter))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_do_not_tell_warnings_apart_but_names_do() {
        let mut counts = Tally::default();
        counts.add("a", ["`house 1` lacks 1.5e-3 kW in step 3", "`house 2` lacks 2 kW in step 1"]);
        counts.add(
            "b",
            ["`house 1` lacks 12,000 kW in steps 0 to 3, 7 and 9", "`house 1` lacks 1 kW in step 2"],
        );
        counts.add("c", []);
        assert_eq!(
            counts.warnings("runs"),
            [
                "in 2 of 3 runs (a, b), for example in a: `house 1` lacks 1.5e-3 kW in step 3",
                "in 1 of 3 runs (a): `house 2` lacks 2 kW in step 1"
            ]
        );
    }

    #[test]
    fn a_cell_gives_its_warnings_back() {
        let warnings = ["column `load | DE` has a gap", "another"].map(String::from);
        assert_eq!(from_cell(&to_cell(&warnings)), warnings);
        assert!(from_cell("").is_empty());
    }
}
