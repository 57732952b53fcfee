//! Warns where a wide table has the output of panels beside the loads, and every column is taken as a member's load.

use super::listed;
use crate::error::shorten;
use crate::series::keywords;

/// Panels are idle for at least this share of the time, even in summer,
const LEAST_IDLE_SHARE: f64 = 0.2;
/// when an inverter's own draw is below this share of their peak.
const IDLE_OUTPUT: f64 = 0.01;

/// The headings that seem to be those of generation, by their words and their numbers. A member may be called
/// "Solar Street", so the words alone do not show it. There are none unless some other column looks like a load.
pub fn headings<'a>(names: &'a [String], columns: &[Vec<f64>]) -> Vec<&'a String> {
    let is_often_idle = |numbers: &[f64]| {
        let sizes = || numbers.iter().filter(|number| number.is_finite()).map(|number| number.abs());
        let idle = IDLE_OUTPUT * sizes().fold(0.0, f64::max);
        let busy = sizes().filter(|size| *size > idle).count();
        busy as f64 <= (1.0 - LEAST_IDLE_SHARE) * numbers.len() as f64
    };
    let found: Vec<&String> = names
        .iter()
        .zip(columns)
        .filter(|(name, numbers)| keywords::GENERATION.are_in(name) && is_often_idle(numbers))
        .map(|(name, _)| name)
        .collect();
    let is_load =
        |(name, numbers): (&String, &Vec<f64>)| !keywords::GENERATION.are_in(name) && !is_often_idle(numbers);
    if !found.is_empty() && names.iter().zip(columns).any(is_load) { found } else { Vec::new() }
}

/// The warning about the headings of `generation` among all the `names`, with the options that would net them.
pub fn warning(generation: &[&String], names: &[String]) -> Option<String> {
    let first = generation.first()?;
    let loads = || names.iter().filter(|name| !keywords::GENERATION.are_in(name));
    let channels = match generation {
        [_] => loads().next().filter(|_| names.len() == 2).map(|load| [load.clone(), (*first).clone()]),
        _ => loads().filter_map(|load| patterns(load, first)).find(|[_, pattern]| {
            let (start, end) = pattern.split_once('*').unwrap_or_default();
            generation.iter().all(|name| name.starts_with(start) && name.ends_with(end))
        }),
    };
    let [imports, output] = match channels {
        Some(channels) => channels.map(|name| format!(" = {}", toml::Value::from(shorten(&name, 80)))),
        None => Default::default(),
    };
    let shown: Vec<String> = generation.iter().map(|name| (*name).clone()).collect();
    let subject = match generation {
        [_] => format!(
            "column {} looks like the output of panels, and is billed as a member's load",
            listed(&shown)
        ),
        _ => format!(
            "columns {} look like the output of panels, and are billed as members' loads",
            listed(&shown)
        ),
    };
    Some(format!(
        "{subject}; to take that output off the loads, set the option `imports{imports}` and the option `generation{output}`"
    ))
}

/// The two headings with a `*` in place of a member's name, if they differ in just one run of letters. So `load_7`
/// and `pv_7` give `load_*` and `pv_*`.
fn patterns(load: &str, generation: &str) -> Option<[String; 2]> {
    let mut words = generation.split(|letter: char| !letter.is_alphabetic());
    let word = words.find(|word| keywords::GENERATION.are_in(word))?;
    let (before, after) = generation.split_once(word)?;
    let load_word = load.strip_prefix(before)?.strip_suffix(after)?;
    let is_name = char::is_alphanumeric;
    let pattern = |word: &str| match after.find(is_name).filter(|_| !before.contains(char::is_numeric)) {
        Some(name) if before.is_empty() || after.contains(char::is_numeric) => {
            format!("{before}{word}{}*", &after[..name])
        }
        _ => format!("*{}{word}{after}", &before[before.trim_end_matches(|letter| !is_name(letter)).len()..]),
    };
    load_word.chars().all(char::is_alphabetic).then(|| [pattern(load_word), pattern(word)])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_star_stands_where_the_headings_have_the_members_name() {
        for (load, generation, expected) in [
            ("load_7", "pv_7", Some(["load_*", "pv_*"])),
            ("Use ash", "Solar ash", Some(["Use *", "Solar *"])),
            ("h1_load_kw", "h1_pv_kw", Some(["*_load_kw", "*_pv_kw"])),
            ("load_17", "pv_7", None),
        ] {
            assert_eq!(patterns(load, generation), expected.map(|pair| pair.map(String::from)));
        }
    }
}
