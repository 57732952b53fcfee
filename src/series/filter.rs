//! Picks the rows of one series from a long table.

use super::account::Account;
use super::grid::Row;
use super::names::{Leniency, Wanted};
use super::table::Table;
use crate::error::{Error, Result, shorten, suggest};
use indexmap::IndexMap;
use std::collections::BTreeSet;

/// The rows that have, in each column of the filter, one of its values. At least one.
pub fn filtered<'a>(
    table: &Table,
    mut rows: Vec<&'a Row>,
    filter: &[(String, String)],
    account: &mut Account,
) -> Result<Vec<&'a Row>> {
    let mut wanted = IndexMap::<usize, Vec<Wanted>>::new();
    for (name, value) in filter {
        wanted.entry(table.column(name)?).or_default().push(Wanted::new(value, table.guessed_encoding));
    }
    let all = rows.len();
    for (column, values) in wanted {
        let (mut is_found, mut verdicts) = (vec![false; values.len()], IndexMap::new());
        let (kept, others): (Vec<&Row>, Vec<&Row>) = rows.into_iter().partition(|row| {
            let text = row.text(column);
            // A column of labels has few different cells.
            verdicts.get(&text).copied().unwrap_or_else(|| {
                let is_it = |value: &Wanted| value.is(&text, Leniency::Spelling);
                let is_kept = values.iter().any(is_it);
                is_found
                    .iter_mut()
                    .zip(&values)
                    .for_each(|(is_found, value)| *is_found |= is_kept && is_it(value));
                if verdicts.len() < 50_000 {
                    verdicts.insert(text, is_kept);
                }
                is_kept
            })
        });
        if let Some(absent) = is_found.iter().position(|is_found| !is_found).map(|place| values[place].text) {
            let seen: BTreeSet<_> = verdicts.keys().take(5000).collect();
            let among =
                if kept.len() + others.len() < all { " of those that pass the other filters" } else { "" };
            let cause =
                format!("no row{among} has `{}` in column `{}`", shorten(absent, 80), table.label(column));
            return Err(Error::input(cause).mend(suggest(absent, seen)));
        }
        if let Some(first) = others.first() {
            account.leave_out(others.len(), &first.place, &format!("with another `{}`", table.label(column)));
        }
        rows = kept;
    }
    if rows.is_empty() {
        Err(Error::input("the table has no rows").mend("give a row for each step"))
    } else {
        Ok(rows)
    }
}
