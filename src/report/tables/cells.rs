//! What the tables share.

use crate::report::table::Table;
use crate::report::view::View;
use crate::results::json::{or_nan, word};
use crate::results::overview::Variant;
use crate::results::status::Status;
use crate::results::summary::Costs;
use crate::words::{money, rounded};
use serde::Serialize;

pub fn figure(value: impl Into<Option<f64>>) -> String {
    rounded(or_nan(value))
}

pub fn amount(value: impl Into<Option<f64>>) -> String {
    money(or_nan(value))
}

pub fn with_unit(name: &str, unit: &str) -> String {
    if unit.is_empty() { name.into() } else { format!("{name} ({unit})") }
}

/// A variant's name, with its status unless it converged.
pub fn marked<T: Serialize>(variant: &Variant<T>, view: &View) -> String {
    let name = view.name("variant", &variant.name);
    if variant.status == Status::Converged { name } else { format!("{name} [{}]", word(variant.status)) }
}

/// A row for each of the `parts` that is not zero.
pub fn itemised(name: &'static str, title: &str, parts: &[(&str, f64)], view: &View) -> Table {
    let mut table = Table::new(name, title, ["item".into(), with_unit("amount", &view.money)], 1);
    for &(name, part) in parts.iter().filter(|(_, part)| *part != 0.0) {
        let label =
            if name == "price_rule" { "left to the price rule".into() } else { name.replace('_', " ") };
        table.rows.push(vec![label, amount(part)]);
    }
    table
}

pub fn cost_split(costs: &Costs, total_name: &str, total: f64, view: &View) -> Table {
    let mut table = itemised("costs", "The hub's costs", &costs.named(), view);
    table.rows.push(vec![total_name.into(), amount(total)]);
    table
}
