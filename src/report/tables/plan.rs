//! The tables of `plan`: the sizes to build and what they cost in a year.

use super::cells::{amount, cost_breakdown, decimals, header, number};
use crate::report::table::{Cell, NO_VALUE, Table};
use crate::report::view::{View, with_unit};
use crate::results::json::defined;
use crate::results::plan::{PlanSummary, Search};
use crate::results::plan_variants::PlanVariants;

/// A gap below this share would be printed as zero.
const LEAST_GAP: f64 = 5e-6;

pub fn sizes(plan: &PlanSummary, view: &View) -> Table {
    let header = header(&["component", "unit", "size"], &["investment a year"], view);
    let mut table = Table::new("sizes", "What to build", header, 2);
    for (asset, size) in plan.sizes.iter() {
        // The terminal shows the component's key in the case, which includes its kind.
        let name = if view.has_theme() {
            view.name(asset.kind, asset.name)
        } else {
            format!("{}.{}", asset.kind, asset.name)
        };
        table.add_row(
            &[name, view.size_unit(asset).into()],
            &[number(size), amount(plan.investments.get(asset))],
        );
    }
    table
}

pub fn yearly_amounts(plan: &PlanSummary, view: &View) -> Table {
    let genetic = if let Search::Genetic(search) = &plan.search { Some(search) } else { None };
    let information = plan.information;
    let amounts = [
        ("investment cost", Some(plan.investment_cost)),
        ("operating cost", Some(plan.operating_cost)),
        ("total cost", Some(plan.total_cost)),
        (
            "change in the energy's worth to customers",
            genetic.map(|search| search.customer_benefit).filter(|change| *change != 0.0),
        ),
        ("CVaR of the operating cost", plan.conditional_value_at_risk),
        ("value of stochastic solution", information.and_then(|values| values.value_of_stochastic_solution)),
        ("value of perfect information", information.map(|values| values.value_of_perfect_information)),
        (
            "objective of the exact method",
            genetic.and_then(|search| Some(search.against_exact?.exact_objective)),
        ),
    ];
    let mut table = Table::new("plan", "The plan's yearly amounts", header(&["item"], &["a year"], view), 1);
    for (name, value) in amounts.into_iter().filter(|(_, value)| defined(*value).is_some()) {
        table.add_row(&[name.into()], &[amount(value)]);
    }
    table
}

pub fn costs(plan: &PlanSummary, view: &View) -> Table {
    cost_breakdown(&plan.costs, "operating cost a year", plan.operating_cost, view)
}

pub fn variants(plans: &PlanVariants, view: &View) -> Table {
    let assets = plans.assets();
    let mut header = header(&["variant"], &["investment", "operating", "total"], view);
    header.push("gap (%)".into());
    // The terminal has no room for the sizes, and its answer gives those of the cheapest plan.
    let assets = if view.has_theme() { assets } else { Default::default() };
    let gap = |plan: &PlanSummary| {
        if let Search::Exact(search) = &plan.search { defined(search.gap) } else { None }
    };
    let summaries = plans.variants.iter().filter_map(|variant| variant.summary.as_ref());
    let has_gap = summaries.filter_map(gap).any(|gap| gap >= LEAST_GAP);
    header.extend(
        assets.iter().map(|asset| with_unit(&view.name(asset.kind, asset.name), view.size_unit(*asset))),
    );
    let title = if assets.is_empty() {
        "Each variant's yearly costs"
    } else {
        "Each variant's yearly costs and sizes"
    };
    let mut table = Table::new("plans", title, header, 1);
    if has_gap {
        table.add_note("The gap is how far a plan may be above the best for its variant");
    }
    for variant in &plans.variants {
        let mut row = vec![Cell::from(view.variant_with_status(variant))];
        if let Some(plan) = &variant.summary {
            row.extend([plan.investment_cost, plan.operating_cost, plan.total_cost].map(number));
            row.push(decimals(gap(plan).filter(|_| has_gap).map(|gap| 100.0 * gap), 3));
            row.extend(assets.iter().map(|asset| number(plan.sizes.get(*asset))));
        }
        row.resize(table.header.len(), NO_VALUE.into());
        table.rows.push(row);
    }
    table
}
