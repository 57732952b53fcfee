//! The formats of cells and headings that several tables use. An undefined value is shown as a dash.

use crate::hub::Costs;
use crate::report::findings::impacts::customer_count;
use crate::report::table::{Cell, Table};
use crate::report::view::{View, with_unit};
use crate::words::{money, rounded, with_decimals};

/// Formats a value with about four significant digits.
pub fn number(value: impl Into<Option<f64>>) -> Cell {
    Cell::number(value, rounded)
}

/// Formats money to the cent, or to four significant digits if it is below 10.
pub fn amount(value: impl Into<Option<f64>>) -> Cell {
    Cell::number(value, money)
}

pub fn decimals(value: impl Into<Option<f64>>, places: usize) -> Cell {
    Cell::number(value, |value| with_decimals(value, places))
}

pub fn count(count: Option<usize>) -> Cell {
    Cell::number(count.map(|count| count as f64), |count| count.to_string())
}

/// Formats a number of customers, which need not be whole.
pub fn customers(count: impl Into<Option<f64>>) -> Cell {
    Cell::number(count, customer_count)
}

/// Returns a header of `plain` headings, followed by headings that have the unit of money.
pub fn header(plain: &[&str], in_money: &[&str], view: &View) -> Vec<String> {
    let plain = plain.iter().map(|name| name.to_string());
    plain.chain(in_money.iter().map(|name| with_unit(name, &view.money))).collect()
}

/// Returns a table with a row for each item that is not zero.
pub fn itemised(name: &'static str, title: &str, items: &[(&str, f64)], view: &View) -> Table {
    let mut table = Table::new(name, title, header(&["item"], &["amount"], view), 1);
    for &(name, value) in items.iter().filter(|(_, value)| *value != 0.0) {
        let label =
            if name == "price_rule" { "left to the price rule".into() } else { name.replace('_', " ") };
        table.add_row(&[label], &[amount(value)]);
    }
    table
}

pub fn cost_breakdown(costs: &Costs, total_label: &str, total: f64, view: &View) -> Table {
    let mut table = itemised("costs", "The hub's costs", &costs.named(), view);
    // A single item only repeats the total.
    table.says_nothing = table.rows.len() < 2;
    table.add_row(&[total_label.into()], &[amount(total)]);
    table
}
