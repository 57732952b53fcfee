//! Matches the results that the user names, as metrics or as the objectives of a trade-off, with a sweep's columns.

use crate::case::keys;
use crate::error::{Error, Result, shorten, suggest};
use crate::results::pareto::Objective;
use indexmap::IndexSet;

/// A message shortens a name that the user gave to this length.
const MOST_QUOTED_CHARACTERS: usize = 80;
/// No pair of names has more commas than this, and trying each of many more would be slow.
const MAX_COMMAS: usize = 100;
const EXAMPLE: &str =
    "name two, as in cost_without_emissions,emissions.co2; write max:NAME if more is better";

/// A column's name has no quotes, but the user may quote a part that has a dot, as in a key of the case.
fn look_up<'a>(name: &str, columns: &'a IndexSet<String>) -> Option<&'a String> {
    columns.get(name).or_else(|| columns.get(&keys::split(name).join(".")))
}

/// Returns the column that the user means by `name`.
pub fn column(name: &str, columns: &IndexSet<String>) -> Result<String> {
    look_up(name, columns).cloned().ok_or_else(|| {
        let prefix = format!("{name}.");
        let within: Vec<&String> = columns.iter().filter(|column| column.starts_with(&prefix)).collect();
        let mend = if within.is_empty() { suggest(name, columns) } else { suggest(name, within) };
        Error::input(format!("the summary has no result `{}`", shorten(name, MOST_QUOTED_CHARACTERS)))
            .mend(mend)
    })
}

/// Returns the objectives of `sweep.pareto`, or `None` if it is empty.
pub fn objectives(written: &[String], columns: &IndexSet<String>) -> Result<Option<[Objective; 2]>> {
    let wrong_count = |count: usize| {
        Err(Error::input(format!("a trade-off is between two results, and this names {count}")).mend(EXAMPLE))
    };
    let [first, second] = written else {
        return if written.is_empty() { Ok(None) } else { wrong_count(written.len()) };
    };
    let is_known = |written: &str| look_up(&Objective::from(written.to_string()).result, columns).is_some();
    // The command line divides its text at the first comma, which may belong to a name. So the others are tried too.
    let joined = format!("{first},{second}");
    let commas = joined.match_indices(',').take(MAX_COMMAS);
    let mut pairs = vec![[first.as_str(), second.as_str()]];
    pairs.extend(commas.map(|(at, _)| [&joined[..at], &joined[at + 1..]]));
    let count_known = |pair: &[&str; 2]| pair.iter().filter(|name| is_known(name)).count();
    let pair = pairs.into_iter().rev().max_by_key(count_known).unwrap_or_default();
    if count_known(&pair) < 2 && joined.split(',').all(is_known) {
        return wrong_count(joined.split(',').count());
    }
    let [first, second] = pair.map(|written| {
        let objective = Objective::from(written.to_string());
        column(&objective.result, columns).map(|result| Objective { result, ..objective })
    });
    let objectives = [first?, second?];
    if objectives[0].result == objectives[1].result {
        return Err(Error::input(format!("`{}` is set against itself", objectives[0].result)).mend(EXAMPLE));
    }
    Ok(Some(objectives))
}
