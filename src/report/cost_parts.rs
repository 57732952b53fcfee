//! Divides the hub's cost in each variant of a comparison into parts that add up to it, for a figure and for a table.

use super::largest::{self, others_label};
use super::view::View;
use crate::report::figure::Ink;
use crate::results::compare::Comparison;
use crate::results::summary::{Summary, without_noise};

pub struct CostPart {
    pub label: String,
    pub ink: Ink,
    source: Source,
}

enum Source {
    /// What is bought from these supplies.
    Supplies(Vec<String>),
    /// The item of the summary's `costs` that has this name.
    Item(&'static str),
}

impl CostPart {
    /// Returns the part's amount in one variant, which is negative for a revenue.
    pub fn amount(&self, summary: &Summary) -> f64 {
        let amount = match &self.source {
            Source::Supplies(names) => names.iter().filter_map(|name| summary.supplies.get(name)?.cost).sum(),
            Source::Item(item) => summary.costs.get(item),
        };
        without_noise(amount, summary.costs.turnover())
    }
}

/// Returns the parts that are not zero in every variant. The purchases are divided among the supplies, except in
/// results of earlier releases, which have only their sum.
pub fn cost_parts(comparison: &Comparison, view: &View) -> Vec<CostPart> {
    let mut supplies = comparison.summaries().flat_map(|summary| summary.supplies.values());
    let is_by_supply = supplies.all(|supply| supply.cost.is_some());
    let mut parts = if is_by_supply { purchases(comparison, view) } else { Vec::new() };
    for item in comparison.cost_items().into_iter().filter(|item| !is_by_supply || *item != "purchases") {
        let ink = view.ink("cost", item, parts.len());
        parts.push(CostPart { label: cost_label(item, view), ink, source: Source::Item(item) });
    }
    parts
}

/// Returns the label for an item of a summary's `costs`.
pub fn cost_label(item: &str, view: &View) -> String {
    match item {
        "running" => view.reworded("cost", item, "running cost of equipment"),
        _ => view.name("cost", item),
    }
}

fn purchases(comparison: &Comparison, view: &View) -> Vec<CostPart> {
    let part = |label: &str, ink: Ink, names: Vec<String>| CostPart {
        label: format!("purchases: {label}"),
        ink,
        source: Source::Supplies(names),
    };
    let selection = largest::supplies_by_cost(comparison);
    let mut parts = Vec::new();
    for name in selection.shown {
        let ink = view.ink("supply", &name, parts.len());
        parts.push(part(&view.name("supply", &name), ink, vec![name]));
    }
    if !selection.others.is_empty() {
        let label = others_label(selection.others.len(), "supply");
        parts.push(part(&label, Ink::Faint, selection.others));
    }
    parts
}
