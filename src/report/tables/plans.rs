//! Tables of plans.

use super::cells::{amount, cost_split, figure, marked, with_unit};
use crate::report::table::Table;
use crate::report::view::View;
use crate::results::json::defined;
use crate::results::plan::{Asset, PlanFigures, Search};
use crate::results::plan_variants::PlanVariants;
use crate::words::rounded;

fn unit<'a>(asset: Asset, view: &'a View) -> &'a str {
    if asset.is_store() { &view.energy } else { &view.power }
}

pub fn sizes(plan: &PlanFigures, view: &View) -> Table {
    let header =
        ["component".into(), "unit".into(), "size".into(), with_unit("investment a year", &view.money)];
    let mut table = Table::new("sizes", "What to build", header, 2);
    for (asset, size) in plan.sizes.iter() {
        let name = if view.is_worded() {
            view.name(asset.kind, asset.name)
        } else {
            format!("{}.{}", asset.kind, asset.name)
        };
        table.rows.push(vec![
            name,
            unit(asset, view).into(),
            rounded(size),
            amount(plan.investments.get(asset)),
        ]);
    }
    table
}

pub fn yearly(plan: &PlanFigures, view: &View) -> Table {
    let genetic = if let Search::Genetic(search) = &plan.search { Some(search) } else { None };
    let figures = [
        ("investment cost", Some(plan.investment_cost)),
        ("operating cost", Some(plan.operating_cost)),
        ("total cost", Some(plan.total_cost)),
        ("customer benefit", genetic.map(|search| search.customer_benefit)),
        ("conditional value at risk", plan.conditional_value_at_risk),
        (
            "value of stochastic solution",
            plan.information.and_then(|values| values.value_of_stochastic_solution),
        ),
        ("value of perfect information", plan.information.map(|values| values.value_of_perfect_information)),
        (
            "exact objective",
            genetic.and_then(|search| search.against_exact).map(|exact| exact.exact_objective),
        ),
    ];
    let mut table = Table::new(
        "plan",
        "The plan's yearly figures",
        ["a year".into(), with_unit("amount", &view.money)],
        1,
    );
    for (name, value) in figures {
        if let Some(value) = defined(value) {
            table.rows.push(vec![name.into(), amount(value)]);
        }
    }
    table
}

pub fn costs(plan: &PlanFigures, view: &View) -> Table {
    cost_split(&plan.costs, "operating cost a year", plan.operating_cost, view)
}

pub fn variants(plans: &PlanVariants, view: &View) -> Table {
    let assets = plans.assets();
    let mut header = vec!["variant".into()];
    header.extend(["investment", "operating", "total"].map(|name| with_unit(name, &view.money)));
    header.push("gap (%)".into());
    header
        .extend(assets.iter().map(|asset| with_unit(&view.name(asset.kind, asset.name), unit(*asset, view))));
    let mut table = Table::new("plans", "Each variant's yearly costs and sizes", header, 1);
    for variant in &plans.variants {
        let mut row = vec![marked(variant, view)];
        if let Some(plan) = &variant.figures {
            row.extend([plan.investment_cost, plan.operating_cost, plan.total_cost].map(rounded));
            row.push(match &plan.search {
                Search::Exact(search) if search.gap.is_finite() => format!("{:.3}", 100.0 * search.gap),
                _ => figure(None),
            });
            row.extend(assets.iter().map(|asset| figure(plan.sizes.get(*asset))));
        }
        row.resize(table.header.len(), figure(None));
        table.rows.push(row);
    }
    table
}
