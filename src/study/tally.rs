//! Counts what the runs of a study say, so that each warning reaches the user once.

use indexmap::IndexMap;

/// What separates a run's warnings in its cell of a table.
const SEPARATOR: &str = " | ";
/// The runs that gave a warning are named if there are no more than this.
const MOST_NAMED: usize = 3;
/// Words that only join the numbers of a list, as in "steps 0 to 3, 7 and 2 more".
const JOINING_WORDS: [&str; 3] = ["to", "and", "more"];

/// Messages by their wording. Those that differ only in their numbers count as one.
#[derive(Default)]
pub struct Tally {
    runs: usize,
    messages: IndexMap<String, Message>,
}

struct Message {
    /// As the first of its runs said it.
    text: String,
    numbers_differ: bool,
    count: usize,
    /// The names of the first few runs that said it.
    names: Vec<String>,
    /// The number of the last run that said it, so that no run counts twice.
    last_run: usize,
}

impl Tally {
    /// Adds all that one run said.
    pub fn add<'a>(&mut self, name: &str, texts: impl IntoIterator<Item = &'a str>) {
        self.runs += 1;
        for text in texts {
            let message = self.messages.entry(wording(text)).or_insert_with(|| Message {
                text: text.into(),
                numbers_differ: false,
                count: 0,
                names: Vec::new(),
                last_run: 0,
            });
            message.numbers_differ |= message.text != text;
            if message.last_run != self.runs {
                message.last_run = self.runs;
                message.count += 1;
                if message.names.len() < MOST_NAMED {
                    message.names.push(name.into());
                }
            }
        }
    }

    pub fn has(&self, text: &str) -> bool {
        self.messages.contains_key(&wording(text))
    }

    /// Each message once, as "in 4 of 5 runs: …". `noun` is what the study calls its runs.
    pub fn warnings(&self, noun: &str) -> Vec<String> {
        let sentence = |message: &Message| {
            if self.runs == 1 {
                return message.text.clone();
            }
            let mut place = format!("in {} of {} {noun}", message.count, self.runs);
            if message.count <= MOST_NAMED && message.count < self.runs {
                place += &format!(" ({})", message.names.join(", "));
            }
            if message.numbers_differ {
                place += &format!(", with the numbers of {}", message.names[0]);
            }
            format!("{place}: {}", message.text)
        };
        self.messages.values().map(sentence).collect()
    }

    /// Each message in the few words that fit on a figure.
    pub fn flags(&self) -> Vec<String> {
        let flag = |Message { text, count, names, .. }: &Message| match *count {
            count if count == self.runs => text.clone(),
            ..=MOST_NAMED => format!("{}: {text}", names.join(", ")),
            count => format!("{count} of {}: {text}", self.runs),
        };
        self.messages.values().map(flag).collect()
    }
}

/// A run's warnings as one cell of a table.
pub fn to_cell(warnings: &[String]) -> String {
    warnings.join(SEPARATOR)
}

/// The warnings in such a cell. A name in backticks may hold the separator itself.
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

/// A text without its numbers, and without the plurals that follow from them. Names in backticks stay as they are.
fn wording(text: &str) -> String {
    let mut wording = String::with_capacity(text.len());
    for (place, part) in text.split('`').enumerate() {
        if place % 2 == 1 {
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

/// Dates, times and percentages count too.
fn is_number(word: &str) -> bool {
    word.contains(|letter: char| letter.is_ascii_digit())
        && word.chars().all(|letter| letter.is_ascii_digit() || "+-−.,:%e".contains(letter))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_do_not_tell_warnings_apart_but_names_do() {
        let mut tally = Tally::default();
        tally.add("a", ["`house 1` lacks 1.5e-3 kW in step 3", "`house 2` lacks 2 kW in step 1"]);
        tally.add(
            "b",
            ["`house 1` lacks 12,000 kW in steps 0 to 3, 7 and 9", "`house 1` lacks 1 kW in step 2"],
        );
        tally.add("c", []);
        assert_eq!(
            tally.warnings("runs"),
            [
                "in 2 of 3 runs (a, b), with the numbers of a: `house 1` lacks 1.5e-3 kW in step 3",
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
