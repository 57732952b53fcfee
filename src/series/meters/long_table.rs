//! Reads a long table of meters: each row has one value, and a column names the meter that it belongs to.
//! Each meter's rows are read as a series of their own, in parallel.

use super::{MAX_VALUES, Meters, Request, check_size};
use crate::error::{Error, Result, shorten};
use crate::parallel;
use crate::provenance::{LeftOut, Provenance};
use crate::series::column::{Selection, filtered};
use crate::series::grid::Row;
use crate::series::options::Options;
use crate::series::tables::Tables;
use crate::series::track::Track;
use indexmap::IndexMap;
use std::borrow::Cow;
use std::sync::atomic::{AtomicUsize, Ordering};

pub fn read(tables: &Tables, meter_heading: &str, request: &Request) -> Result<Meters> {
    let filter = &request.options.filter;
    let (table, column) = tables.with_column(request.options.column.as_deref(), filter)?;
    let meter_column = table.column(meter_heading).map_err(|error| error.within("the option `member`"))?;
    if column == Some(meter_column) {
        return Err(Error::input("the options `member` and `column` name the same column")
            .mend("give `member` the column of the names, and `column` that of the values"));
    }
    let mut by_meter = IndexMap::<_, Vec<&Row>>::new();
    for row in filtered(table, table.rows.iter().collect(), filter, &mut Provenance::default())? {
        let name = row.text(meter_column);
        if name.is_empty() {
            return Err(row
                .error(format!("the row names no member in column `{}`", table.label(meter_column)))
                .mend("name it, or remove the row"));
        }
        by_meter.entry(name).or_default().push(row);
    }
    check_size(by_meter.len(), 0)?;

    let options = Options { filter: Vec::new(), ..request.options.clone() };
    let all_steps = AtomicUsize::new(0);
    let read = |(name, rows): (Cow<str>, Vec<&Row>)| {
        let selection = Selection { table, rows, column, meter_column: Some(meter_column) };
        let mut track = Track::of_selection(tables, selection, &options, request.zone)
            .map_err(|error| error.within(&format!("for member `{}`", shorten(&name, 80))))?;
        // With gaps, a few rows may stand for many steps, so the limit is checked as the tracks are made.
        let count = track.values.len() + all_steps.fetch_add(track.values.len(), Ordering::Relaxed);
        if count > MAX_VALUES {
            check_size(0, count)?;
        }
        track.name = name.into();
        Ok(track)
    };
    // All results are collected, so that the first meter's error is reported whichever thread ends first.
    let tracks: Vec<Result<Track>> = parallel::map(by_meter, read);
    let comments = table.provenance.comments().filter(|_| meter_column == 0);
    let warning = comments.map(|LeftOut { rows, line, .. }| {
        format!("{rows} row(s) from line {line} are left out as comments; if a `#` begins a member's name there, remove it")
    });
    Ok(Meters::new(tracks.into_iter().collect::<Result<_>>()?, Vec::from_iter(warning)))
}
