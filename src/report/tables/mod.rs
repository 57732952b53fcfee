//! Chooses each command's summary tables.

mod hub;
mod studies;

use super::Units;
use super::table::Table;
use crate::results::{Results, fields, number, text};
use crate::words::{money, rounded};
use hub::{classes, classes_by_variant, components, information_gap, loads, margin, profiles, split};
use indexmap::IndexSet;
use serde_json::Value;
use studies::{indices, plan_costs, plans, ranges, sizes, spread, terms, variants};

/// The terminal shows the main tables, and the report `all`.
pub fn tables(results: &Results, all: bool) -> Vec<Table> {
    let (summary, units) = (&results.summary, &Units::of(results));
    let (main, more) = match results.command() {
        "run" => (
            vec![loads(summary, units)],
            vec![
                classes(summary, units),
                split(summary, units),
                margin(summary, units),
                profiles(summary, units),
            ],
        ),
        "flexibility" => {
            (vec![loads(summary, units), information_gap(summary, units)], vec![split(summary, units)])
        }
        "compare"
            if fields(&summary["variants"][0]["loads"])
                .filter(|(_, load)| load["csi"].is_number())
                .count()
                > 1 =>
        {
            (vec![variants(summary, units), classes_by_variant(summary, units)], vec![])
        }
        "compare" => (vec![variants(summary, units)], vec![classes_by_variant(summary, units)]),
        "sweep" => (vec![ranges(results, units), indices(results, units)], vec![]),
        "scenarios" => (vec![spread(summary, units)], vec![]),
        "plan" => (vec![sizes(summary, units), plan_costs(summary, units)], vec![split(summary, units)]),
        "plan-variants" => (vec![plans(summary, units)], vec![]),
        "check" => (vec![components(summary)], vec![]),
        "fit" => (vec![terms(summary)], vec![]),
        _ => (vec![], vec![]),
    };
    main.into_iter()
        .chain(more.into_iter().filter(|_| all))
        .filter(|table| !table.rows.is_empty())
        .map(Table::without_empty_columns)
        .collect()
}

fn figure(value: &Value) -> String {
    rounded(number(value))
}

fn amount(value: &Value) -> String {
    money(number(value))
}

fn with_unit(name: &str, unit: &str) -> String {
    format!("{name} ({unit})")
}

/// The names under `field` in any variant.
pub(super) fn names_under<'a>(variants: &'a [Value], field: &str) -> IndexSet<&'a String> {
    variants.iter().flat_map(|variant| fields(&variant[field])).map(|(name, _)| name).collect()
}

pub(super) fn marked(variant: &Value) -> String {
    let (name, status) = (text(&variant["variant"]), text(&variant["status"]));
    if status == "converged" { name.into() } else { format!("{name} [{status}]") }
}

/// Each size's kind, name and value.
pub(super) fn sized(sizes: &Value) -> impl Iterator<Item = (&String, &String, f64)> {
    fields(sizes).flat_map(|(kind, named)| fields(named).map(move |(name, size)| (kind, name, number(size))))
}
