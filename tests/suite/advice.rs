//! Each option that a message offers is typed as it stands, and must give the right result.

mod commands;
mod offers;

use crate::support::{Desk, is_close, number, root};
use serde_json::Value;
use std::path::Path;

/// A file that provokes a message, and what it holds once the message's advice is followed.
#[derive(Default)]
struct Offer {
    /// Words of the message. The offer is the first one of `key` after them.
    says: &'static str,
    key: &'static str,
    file: Vec<u8>,
    /// The options that the user gave at first.
    given: &'static [(&'static str, &'static str)],
    /// What the user knows, where the message names an option and no value.
    value: Option<&'static str>,
    /// Whether the file is read as one of members, whose sum the `values` are.
    has_members: bool,
    /// Keys of the case's `[time]`, for a message that only a case gives.
    time: Option<&'static str>,
    /// The file of the case's prices, for a message about two series.
    prices: Option<String>,
    /// Of the first step; empty where there are no dates.
    start: &'static str,
    values: Vec<f64>,
}

/// The words that a shell makes of a line.
fn shell_words(line: &str) -> Vec<String> {
    let (mut words, mut is_quoted, mut letters) = (vec![String::new()], false, line.chars());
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

/// What a command printed: its summary if it succeeded, and its messages.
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

    /// The text in the first backquotes after the message's words that begins with `name`.
    fn offered<'a>(&self, message: &'a str, name: &str) -> Result<&'a str, String> {
        let offer = || {
            let rest = &message[message.find(self.says)?..];
            rest[rest.find(&format!("option `{name}"))?..].split('`').nth(1)
        };
        offer().ok_or_else(|| format!("`{name}` is not offered in: {message}"))
    }

    /// The summary, if the advice was taken and is not given again.
    fn settled(&self, typed: &str, (summary, message): (Option<Value>, String)) -> Result<Value, String> {
        summary.filter(|_| !message.contains(self.says)).ok_or_else(|| format!("with {typed}: {message}"))
    }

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

fn sources(folder: &Path) -> Vec<String> {
    let of_entry = |entry: std::io::Result<std::fs::DirEntry>| match entry.unwrap().path() {
        path if path.is_dir() => sources(&path),
        path => vec![std::fs::read_to_string(path).unwrap()],
    };
    std::fs::read_dir(folder).unwrap().flat_map(of_entry).collect()
}

#[test]
fn every_value_that_the_reader_offers_is_in_the_table() {
    // A message's cause may stand so many lines above its mend.
    const REACH: usize = 8;
    let (offers, mut untested) = (offers::all(), Vec::new());
    for source in sources(&root().join("src/series")) {
        let lines: Vec<&str> = source.lines().collect();
        for (place, line) in lines.iter().enumerate().filter(|(_, line)| !line.trim().starts_with("//")) {
            let near = lines[place.saturating_sub(REACH)..lines.len().min(place + REACH)].concat();
            let keys =
                line.split("option `").skip(1).filter_map(|rest| rest.split('`').next()?.split_once(" = "));
            let is_tested = |key: &str| {
                let chooses_table =
                    near.contains("chooses the table") && ["sheet", "header_row"].contains(&key);
                offers.iter().any(|offer| offer.key == key && (chooses_table || near.contains(offer.says)))
            };
            untested.extend(keys.filter(|(key, _)| !is_tested(key)).map(|_| line.trim().to_string()));
        }
    }
    assert!(untested.is_empty(), "add a row to advice/offers.rs for:\n{}", untested.join("\n"));
}
