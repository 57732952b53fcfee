//! The table of a design's limits, and of what each of them costs.

use super::in_cell;
use crate::model::Limit;
use crate::report::limits::{self, Unit, kind};
use crate::report::table::{Cell, NO_VALUE, Table};
use crate::report::tables::cells::{amount, header, number};
use crate::report::view::{View, with_unit};
use crate::results::design::DesignSummary;

/// A limit's value below this size is solver noise.
const LIMIT_NOISE: f64 = 1e-8;

/// The page has all limits that are set, and the terminal only those that hold the design back. The last two columns
/// are what removing a limit would gain and its shadow price, both in the design's objective.
pub fn limits(design: &DesignSummary, view: &View) -> Table {
    let has_all = view.has_theme();
    let gains = ["gain if removed", "gain if eased by 1"];
    let header = header(&["limit", "holds it back", "set at", "reached"], &gains, view);
    let objective = design.objective().name();
    let subject = if has_all { "The design's limits" } else { "The limits that hold the design back" };
    let mut table =
        Table::new("design_limits", &format!("{subject}, and the {objective} that they cost"), header, 2);
    for (name, limit) in &design.limits {
        let kind = kind(name);
        let is_series = limit.limit.is_none() && kind != Limit::DemandLimits;
        if !limit.binds && !(has_all && (limit.limit.is_some() || is_series)) {
            continue;
        }
        let unit = Unit::of(kind, design, view);
        let format = |value: Option<f64>| match value {
            _ if kind == Limit::Margin => amount(value),
            // The CSI is one over the size of the change in load, so a tiny value is real if the load is large.
            Some(value) if value.abs() < LIMIT_NOISE && kind != Limit::MinCsi(0) => number(0.0),
            _ => number(value.map(|value| unit.factor * value)),
        };
        let cells = [
            if is_series { "by step".into() } else { format(limit.limit) },
            format(limit.value.filter(|_| has_all)),
            amount(limit.cost),
            number(limit.marginal_cost / unit.factor),
        ];
        let label = with_unit(&in_cell(&limits::describe(name, view)), &unit.name);
        table.add_row(&[label, if limit.binds { "yes" } else { "no" }.into()], &cells);
    }
    table.add_note("The last column is for each unit of the limit, and holds only for a small change");
    let removal = table.header.len() - gains.len();
    let is_missing = |row: &Vec<Cell>| row[removal] == NO_VALUE;
    if table.rows.iter().any(is_missing) && !table.rows.iter().all(is_missing) {
        table.add_note("A dash means that the gain from removing the limit has no known bound");
    }
    if design.binding.iter().any(|name| kind(name) == Limit::DemandLimits) {
        table.add_note("The range of demand is from zero up, or what a load's own `limits` allow");
    }
    if !has_all {
        table.remove_column(1);
    }
    table
}
