//! The tables of a sweep's metrics: their ranges, and their Sobol indices.

use super::cells::number;
use crate::report::swept::{self, Range};
use crate::report::table::{Cell, NO_VALUE, Table};
use crate::report::view::View;
use crate::results::sweep::{SobolIndex, SweepResult};
use crate::statistics::quantile;
use crate::words::with_decimals;

pub fn ranges(sweep: &SweepResult, view: &View) -> Table {
    let title =
        if sweep.converged { "The range of each result" } else { "Ranges over the runs that converged" };
    let mut table = Table::new("ranges", title, ["result", "least", "median", "most"], 1);
    for range in sweep.setup.metrics.iter().filter_map(|metric| Range::new(sweep, metric)) {
        let median = quantile(range.values.iter().map(|value| (*value, 1.0)), 0.5);
        table.add_row(&[view.describe_metric(range.metric)], &[range.least, median, range.most].map(number));
    }
    table
}

/// The page gives each index's interval. The terminal has no room for them, and gives the widest.
pub fn sobol_indices(sweep: &SweepResult, view: &View) -> Table {
    let header = ["result", "key", "first order", "total"];
    let mut table =
        Table::new("sobol", "Sobol indices: the share of a result's variance due to each key", header, 2);
    let cell = |SobolIndex { value, low, high }| {
        let [text, low, high] = [value, low, high].map(|share| with_decimals(share, 3));
        match value.is_nan() {
            true => Cell::from(NO_VALUE),
            false if view.has_theme() => format!("{text} [{low}, {high}]").into(),
            false => text.into(),
        }
    };
    // A result that does not vary has no indices.
    let rows = || sweep.indices.iter().flatten().filter(|row| view.has_theme() || !row.total.value.is_nan());
    for row in rows() {
        let labels =
            [swept::name_and_unit(&view.describe_metric(&row.metric)).0, swept::key(&row.key, view).0];
        table.add_row(&labels, &[row.first_order, row.total].map(cell));
    }
    table
        .add_note("The first order counts a key alone, and the total also what it does together with others");
    let indices = rows().flat_map(|row| [row.first_order, row.total]);
    let widest =
        indices.map(|index| (index.high - index.value).max(index.value - index.low)).fold(0.0, f64::max);
    table.add_note(match view.has_theme() {
        true => "The brackets hold 95 % bootstrap intervals".into(),
        false => format!("At 95 % confidence, each is uncertain by up to {widest:.2}"),
    });
    table
}
