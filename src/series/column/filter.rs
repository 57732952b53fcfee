//! Applies the option `where`, which picks the rows of one series from a table that holds several.

use crate::error::{Error, Result, shorten, suggest};
use crate::provenance::Provenance;
use crate::series::grid::Row;
use crate::series::tables::Table;
use crate::series::typed_name::{Leniency, TypedName};
use indexmap::IndexMap;
use std::collections::BTreeSet;

/// For how many different texts in a column the match is cached. A column of labels has only a few.
const MAX_CACHED: usize = 50_000;

/// The rows that have one of the wanted values in each column of the `filter`. The result is never empty, and
/// a value that no row has is an error, as it is probably misspelt.
pub fn filtered<'a>(
    table: &Table,
    mut rows: Vec<&'a Row>,
    filter: &[(String, String)],
    provenance: &mut Provenance,
) -> Result<Vec<&'a Row>> {
    let mut wanted = IndexMap::<usize, Vec<TypedName>>::new();
    for (name, value) in filter {
        wanted.entry(table.column(name)?).or_default().push(TypedName::new(value, table.guessed_encoding));
    }
    let unfiltered_count = rows.len();
    for (column, values) in wanted {
        let mut is_found = vec![false; values.len()];
        let mut is_kept_by_text = IndexMap::new();
        let (kept, rejected): (Vec<&Row>, Vec<&Row>) = rows.into_iter().partition(|row| {
            let text = row.text(column);
            is_kept_by_text.get(&text).copied().unwrap_or_else(|| {
                let mut is_kept = false;
                for (value, is_found) in values.iter().zip(&mut is_found) {
                    let matches = value.is(&text, Leniency::Spelling);
                    is_kept |= matches;
                    *is_found |= matches;
                }
                if is_kept_by_text.len() < MAX_CACHED {
                    is_kept_by_text.insert(text, is_kept);
                }
                is_kept
            })
        });
        if let Some(absent) = is_found.iter().position(|is_found| !is_found).map(|index| values[index].text) {
            let seen: BTreeSet<_> = is_kept_by_text.keys().take(5000).collect();
            let is_narrowed = kept.len() + rejected.len() < unfiltered_count;
            let among = if is_narrowed { " of those that pass the other filters" } else { "" };
            let cause =
                format!("no row{among} has `{}` in column `{}`", shorten(absent, 80), table.label(column));
            return Err(Error::input(cause).mend(suggest(absent, seen)));
        }
        if let Some(first) = rejected.first() {
            provenance.leave_out(
                rejected.len(),
                first.location.line,
                &format!("with another `{}`", table.label(column)),
            );
        }
        rows = kept;
    }
    if rows.is_empty() { Err(no_rows()) } else { Ok(rows) }
}

pub fn no_rows() -> Error {
    Error::input("the table has no rows").mend("give a row for each step")
}
