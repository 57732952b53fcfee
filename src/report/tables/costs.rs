//! The table of the parts of the hub's cost in each variant of a comparison.

use super::cells::amount;
use crate::report::cost_parts::cost_parts;
use crate::report::table::Table;
use crate::report::view::{LabelledRun, View, with_unit};
use crate::results::compare::Comparison;

/// The table has no rows if the cost has a single part, which would only repeat the table of the variants.
pub fn by_variant(comparison: &Comparison, view: &View) -> Table {
    let parts = cost_parts(comparison, view);
    let amounts = parts.iter().map(|part| part.label.as_str()).chain(["hub cost"]);
    let header =
        ["variant".to_string()].into_iter().chain(amounts.map(|label| with_unit(label, &view.money)));
    let mut table = Table::new("costs", "The parts of the hub's cost in each variant", header, 1);
    if parts.len() < 2 {
        return table;
    }
    for LabelledRun { label, summary, .. } in LabelledRun::variants(comparison, view) {
        let amounts = parts.iter().map(|part| part.amount(summary)).chain([summary.hub_cost]);
        table.add_row(&[label.unwrap_or_default()], &amounts.map(amount).collect::<Vec<_>>());
    }
    if comparison.summaries().any(|summary| parts.iter().any(|part| part.amount(summary) < 0.0)) {
        table.add_note("A negative part is a revenue");
    }
    table
}
