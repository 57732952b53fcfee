//! Tests that the advice in messages works. Each test provokes a message, types the option that it offers
//! exactly as it stands, and checks that the result is then right.

mod commands;
mod offers;

use crate::support::{Desk, is_close, number, root};
use serde_json::Value;
use std::path::Path;

/// A file that provokes a message, and what it holds once the message's advice is followed.
#[derive(Default)]
struct Offer {
    /// Some words of the message. The offer under test is the first option called `key` after them.
    says: &'static str,
    key: &'static str,
    file: Vec<u8>,
    /// The options that the user gave at first.
    given: &'static [(&'static str, &'static str)],
    /// The value that the user would know to give, if the message names an option without one.
    value: Option<&'static str>,
    /// Whether the file is read as the members of a population. `values` is then their sum.
    has_members: bool,
    /// The keys of the case's `[time]`, if only a case can provoke the message.
    time: Option<&'static str>,
    /// A file of prices for the case, if the message is about two series.
    prices: Option<String>,
    /// The start of the first step once the advice is followed. It is empty if there are no dates.
    start: &'static str,
    /// The series once the advice is followed.
    values: Vec<f64>,
}

/// Splits a line into words as a shell would, and fails on any character that a shell would act on.
fn shell_words(line: &str) -> Vec<String> {
    let mut words = vec![String::new()];
    let mut is_quoted = false;
    let mut letters = line.chars();
    while let Some(letter) = letters.next() {
        match letter {
            '\'' => is_quoted = !is_quoted,
            ' ' if !is_quoted => words.push(String::new()),
            '\\' if !is_quoted => words.last_mut().unwrap().extend(letters.next()),
            _ => {
                assert!(
                    is_quoted || !"*?;&|<>()[]$#\"~".contains(letter),
                    "a shell would act on {letter} in {line}"
                );
                words.last_mut().unwrap().push(letter);
            }
        }
    }
    words
}

/// Runs a command, and returns its summary if it succeeded, and its messages.
fn outcome(desk: &Desk, line: &str, more: &[String]) -> (Option<Value>, String) {
    let output = desk.command(line, &[]).args(more).output().unwrap();
    let summary = output.status.success().then(|| serde_json::from_slice(&output.stdout).unwrap());
    (summary, String::from_utf8(output.stderr).unwrap())
}

fn as_toml(value: &str) -> String {
    if value.parse::<f64>().is_ok() || value.parse::<bool>().is_ok() {
        value.into()
    } else {
        format!("{value:?}")
    }
}

impl Offer {
    fn desk(&self) -> Desk {
        let desk = Desk::new();
        desk.write("data", &self.file);
        desk.write("flat.toml", "price = 1");
        desk
    }

    /// The first option after the words `says` in the message that begins with `name`, as the message writes
    /// it.
    fn offered<'a>(&self, message: &'a str, name: &str) -> Result<&'a str, String> {
        let offer = || {
            let after = &message[message.find(self.says)?..];
            after[after.find(&format!("option `{name}"))?..].split('`').nth(1)
        };
        offer().ok_or_else(|| format!("`{name}` is not offered in: {message}"))
    }

    /// The summary of the second run, provided that it succeeded and did not repeat the advice.
    fn settled(&self, typed: &str, (summary, message): (Option<Value>, String)) -> Result<Value, String> {
        summary.filter(|_| !message.contains(self.says)).ok_or_else(|| format!("with {typed}: {message}"))
    }

    /// Follows the advice on the command line.
    fn follow_as_a_flag(&self) -> Result<(), String> {
        let desk = self.desk();
        let line = match self.has_members {
            true => "bill data --tariff flat.toml --out out --json --no-figures",
            false => "series data --json",
        };
        let flag = |key: &str| format!("--{}", key.replace('_', "-"));
        let given = |(key, value): &(&str, &str)| format!("{}={value}", flag(key));
        let message = outcome(&desk, line, &self.given.iter().map(given).collect::<Vec<_>>()).1;
        let offered = self.offered(&message, &flag(self.key))?;
        let kept = self.given.iter().filter(|(key, _)| *key != self.key).map(given);
        let flags: Vec<String> =
            kept.chain(shell_words(offered)).chain(self.value.map(String::from)).collect();
        let summary = self.settled(offered, outcome(&desk, line, &flags))?;
        let sum = self.values.iter().sum();
        let is_right = match self.has_members {
            true => {
                let hours = summary["step_hours"].as_f64().unwrap();
                summary["steps"] == self.values.len()
                    && is_close(number(&summary["total"]) / hours, sum, 1e-9)
            }
            false => {
                summary["steps"] == self.values.len()
                    && summary["start"].as_str().unwrap_or("") == self.start
                    && is_close(number(&summary["sum"]), sum, 1e-9)
            }
        };
        if is_right { Ok(()) } else { Err(format!("{offered} gives {summary}")) }
    }

    /// Follows the advice in a case file.
    fn follow_in_a_case(&self) -> Result<(), String> {
        let desk = self.desk();
        desk.write("prices", self.prices.as_deref().unwrap_or(""));
        let price = if self.prices.is_some() { "{ file = 'prices' }" } else { "1" };
        let run = |options: Vec<String>| {
            let table = if self.has_members { "members" } else { "baseline" };
            let case = format!(
                "time = {{ {} }}\nsupply.grid = {{ carrier = 'power', price = {price} }}\n\
                 [load.home]\ncarrier = 'power'\n[load.home.{table}]\nfile = 'data'\n{}",
                self.time.unwrap_or(""),
                options.join("\n")
            );
            desk.write("hub.toml", case);
            outcome(&desk, "run hub.toml --out out --json --no-figures", &[])
        };
        let given = |(key, value): &(&str, &str)| format!("{key} = {}", as_toml(value));
        let message = run(self.given.iter().map(given).collect()).1;
        let offered = self.offered(&message, self.key)?;
        let typed = self.value.map_or(offered.into(), |value| given(&(offered, value)));
        let kept = self.given.iter().filter(|(key, _)| *key != self.key).map(given);
        self.settled(&typed, run(kept.chain([typed.clone()]).collect()))?;
        let found = desk.numbers("out/timeseries.csv", "load.home.demand");
        let starts_right =
            self.start.is_empty() || desk.texts("out/timeseries.csv", "time")[0].starts_with(self.start);
        let is_right = starts_right
            && found.len() == self.values.len()
            && found.iter().zip(&self.values).all(|(found, right)| is_close(*found, *right, 1e-9));
        if is_right { Ok(()) } else { Err(format!("{typed} gives {}", desk.read("out/timeseries.csv"))) }
    }
}

#[test]
fn an_offered_option_gives_the_right_series_as_a_flag_and_in_a_case() {
    let mut faults = Vec::new();
    for offer in offers::all() {
        let as_flag = if offer.time.is_none() { offer.follow_as_a_flag() } else { Ok(()) };
        let own = [as_flag, offer.follow_in_a_case()].into_iter().filter_map(Result::err);
        faults.extend(own.map(|fault| format!("{} … {}: {fault}", offer.says, offer.key)));
    }
    assert!(faults.is_empty(), "{}", faults.join("\n\n"));
}

/// The text of every file under a folder.
fn sources(folder: &Path) -> Vec<String> {
    let of_entry = |entry: std::io::Result<std::fs::DirEntry>| match entry.unwrap().path() {
        path if path.is_dir() => sources(&path),
        path => vec![std::fs::read_to_string(path).unwrap()],
    };
    std::fs::read_dir(folder).unwrap().flat_map(of_entry).collect()
}

/// Searches the reader's source for messages that offer an option with a value, so that a new one cannot go
/// untested.
#[test]
fn every_value_that_the_reader_offers_is_in_the_table() {
    // An offer's words must be within this many lines of its option in the source.
    const NEARBY_LINES: usize = 8;
    let offers = offers::all();
    let mut untested = Vec::new();
    for source in sources(&root().join("src/series")) {
        let lines: Vec<&str> = source.lines().collect();
        for (index, line) in lines.iter().enumerate().filter(|(_, line)| !line.trim().starts_with("//")) {
            let near =
                lines[index.saturating_sub(NEARBY_LINES)..lines.len().min(index + NEARBY_LINES)].concat();
            let keys =
                line.split("option `").skip(1).filter_map(|after| after.split('`').next()?.split_once(" = "));
            let is_tested = |key: &str| {
                // These two offers are written once, in a function whose comment has these words, and used by
                // several messages.
                let chooses_table =
                    near.contains("chooses the table") && ["sheet", "header_row"].contains(&key);
                offers.iter().any(|offer| offer.key == key && (chooses_table || near.contains(offer.says)))
            };
            untested.extend(keys.filter(|(key, _)| !is_tested(key)).map(|_| line.trim().to_string()));
        }
    }
    assert!(untested.is_empty(), "add a row to advice/offers.rs for:\n{}", untested.join("\n"));
}
