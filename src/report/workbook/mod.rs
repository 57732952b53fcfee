//! Writes `results.xlsx`: a summary sheet, the report's tables, and the result's CSV tables.
//!
//! ```text
//! summary (with numbers) ─┐
//! printed ────────────────┼── grid ── layout ── writer
//! data ───────────────────┘
//! ```
//!
//! Each of the three sources fills a `grid`, which can give its rows any number of times and need not hold them.
//! `layout` reads them once to choose formats and widths, and to divide the grid among sheets. `writer` reads them
//! again, and has `lines` write the text around them. `units` knows the unit of every result and column.

mod data;
mod grid;
mod layout;
mod lines;
mod numbers;
mod printed;
mod summary;
#[cfg(test)]
mod tests;
mod units;
mod writer;

use super::tables;
use super::theme::Theme;
use super::view::View;
use crate::error::{Error, Result};
use crate::results::Results;
use grid::Outcome;
use layout::{Layout, SheetNames, SheetSize};
use std::any::Any;
use std::io::Write;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind, set_hook, take_hook};

/// The workbook's name in a result folder.
pub const WORKBOOK: &str = "results.xlsx";

/// Writes the workbook of a result, with the labels of the theme.
pub fn write(results: &Results, theme: &Theme, output: &mut (dyn Write + Send)) -> Result<()> {
    let attempt = catch_unwind(AssertUnwindSafe(|| write_sheets(results, theme, SheetSize::XLSX, output)));
    let outcome = attempt.unwrap_or_else(|panic| match failed_write(&*panic) {
        Some(cause) => Err(cause.into()),
        None => resume_unwind(panic),
    });
    outcome.map_err(|cause| {
        let temporary = std::env::temp_dir();
        Error::other(format!("cannot write {WORKBOOK}: {cause}"))
            .mend(format!("make room in {}, or set TMPDIR to another folder", temporary.display()))
    })
}

/// Keeps the panics that [`write`] turns into errors off the terminal. It holds for the whole process, so only a
/// program may call it.
pub fn hush_failed_writes() {
    let usual = take_hook();
    set_hook(Box::new(move |panic| {
        let is_of_writer = panic.location().is_some_and(|place| place.file().contains("rust_xlsxwriter"));
        if !is_of_writer || failed_write(panic.payload()).is_none() {
            usual(panic);
        }
    }));
}

/// The crate keeps large sheets in temporary files, and panics if it cannot write to one. This returns the system's
/// reason from such a panic, which has it only as text.
fn failed_write(panic: &(dyn Any + Send)) -> Option<&str> {
    let (_, error) = panic.downcast_ref::<String>()?.split_once("Os {")?;
    error.split('"').nth(1)
}

fn write_sheets(
    results: &Results,
    theme: &Theme,
    size: SheetSize,
    output: &mut (dyn Write + Send),
) -> Outcome {
    let answer = &results.answer;
    let mut view = View::new(answer, Some(theme));
    units::complete(&mut view, results);
    let tables = tables::for_report(answer, theme);
    let sheets = answer.sheets();
    let printed = tables.iter().map(|table| printed::grid(table, answer.caveats().flags));
    let mut names = SheetNames::reserving(summary::NAME);
    let mut layouts = Vec::new();
    for grid in printed.chain(data::grids(results, &sheets, &view)?) {
        layouts.push(Layout::new(grid, size, &mut names)?);
    }
    // The summary lists the other sheets, so it is laid out last.
    let summary = summary::grid(results, &view, &tables, &layouts);
    layouts.insert(0, Layout::new(summary, size, &mut SheetNames::default())?);
    writer::write(answer.name(), &layouts, size.cells_in_memory, output)
}
