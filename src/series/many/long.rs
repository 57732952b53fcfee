//! A table in which a column names each row's meter.

use super::{Meters, Request, check_size};
use crate::error::{Error, Result, shorten};
use crate::series::account::{Account, COMMENTS, LeftOut};
use crate::series::filter::filtered;
use crate::series::grid::Row;
use crate::series::options::Options;
use crate::series::tables::Tables;
use crate::series::track::Track;
use indexmap::IndexMap;
use rayon::prelude::*;

pub fn read(tables: &Tables, meter: &str, request: &Request) -> Result<Meters> {
    let (table, column) = tables.with_column(request.options.column.as_deref(), &request.options.filter)?;
    let names = table.column(meter).map_err(|error| error.within("the option `member`"))?;
    if column == Some(names) {
        return Err(Error::input("the options `member` and `column` name the same column")
            .mend("give `member` the column of the names, and `column` that of the values"));
    }
    let mut by_meter = IndexMap::<_, Vec<&Row>>::new();
    for row in filtered(table, table.rows.iter().collect(), &request.options.filter, &mut Account::default())?
    {
        if row.text(names).is_empty() {
            return Err(row
                .error(format!("the row names no member in column `{}`", table.label(names)))
                .mend("name it, or remove the row"));
        }
        by_meter.entry(row.text(names)).or_default().push(row);
    }
    check_size(by_meter.len(), 0)?;
    let options = Options { filter: Vec::new(), ..request.options.clone() };
    let steps = std::sync::atomic::AtomicUsize::new(0);
    let read = |(name, rows): (std::borrow::Cow<str>, Vec<&Row>)| {
        let in_meter = |error: Error| error.within(&format!("for member `{}`", shorten(&name, 80)));
        let mut track = Track::of_rows(tables, table, rows, column, Some(names), &options, request.zone)
            .map_err(in_meter)?;
        // A few rows may stand for many steps.
        let count =
            track.values.len() + steps.fetch_add(track.values.len(), std::sync::atomic::Ordering::Relaxed);
        if count > super::MOST_VALUES {
            check_size(0, count)?;
        }
        track.name = name.into();
        Ok(track)
    };
    let tracks: Vec<Result<Track>> = Vec::from_iter(by_meter).into_par_iter().map(read).collect();
    let comments = table.account.left_out.iter().find(|left| left.why == COMMENTS && names == 0);
    let doubt = comments.map(|LeftOut { rows, line, .. }| {
        format!("{rows} row(s) from line {line} are left out as comments; if a `#` begins a member's name there, remove it")
    });
    Ok(Meters::new(tracks.into_iter().collect::<Result<_>>()?, Vec::from_iter(doubt)))
}
