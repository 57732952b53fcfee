//! The figures of `plan`: the sizes to build and what they cost, for one plan or for a plan of each variant.

use super::flows::Flows;
use super::scenarios::distribution;
use crate::report::figure::{Axis, AxisKind, BarGroup, Figure, Ink, Panel, Trace};
use crate::report::view::View;
use crate::results::json::or_nan;
use crate::results::plan::{Plan, PlanSummary};
use crate::results::plan_variants::PlanVariants;

/// Returns a panel with a bar for each named value that is defined, or `None` if there is none.
fn bars(label: &str, entries: Vec<(String, f64)>) -> Option<Panel> {
    let (names, values): (Vec<String>, Vec<f64>) =
        entries.into_iter().filter(|(_, value)| value.is_finite()).unzip();
    (!values.is_empty())
        .then(|| Panel::bars("", label, names, vec![BarGroup::new("", Ink::Series(0), values)]))
}

pub fn figures(result: &Plan, view: &View) -> Vec<Figure> {
    let plan = &result.summary;
    let yearly = format!("{} a year", view.money);
    // Powers and energies have different units, so they get a panel each.
    let sizes = [&view.power, &view.energy].map(|unit| {
        let in_unit = plan.sizes.iter().filter(|(asset, _)| view.size_unit(*asset) == unit);
        bars(
            &format!("size ({unit})"),
            in_unit.map(|(asset, size)| (view.name(asset.kind, asset.name), size)).collect(),
        )
    });
    let investments = plan
        .investments
        .iter()
        .map(|(asset, cost)| (format!("investment in {}", view.name(asset.kind, asset.name)), cost));
    let operation = plan.costs.named().map(|(name, cost)| (name.replace('_', " "), cost));
    let costs = investments.chain(operation).filter(|(_, cost)| *cost != 0.0).collect();
    let information = plan.information.and_then(|values| {
        let entries = vec![
            ("value of stochastic solution".into(), or_nan(values.value_of_stochastic_solution)),
            ("value of perfect information".into(), values.value_of_perfect_information),
        ];
        bars(&format!("value ({yearly})"), entries)
    });
    let operating_cost = distribution(&result.table, "hub_cost", view).filter(|_| plan.scenarios > 1);
    let search = result.history.as_ref().map(|history| {
        let x = Axis::new("generation", AxisKind::Integer);
        let y = Axis::linear(&format!("best objective ({yearly})"));
        Panel::lines("", x, y, vec![Trace::numbered("", Ink::Series(0), history)])
    });
    let mut flows = Flows::new(&result.flows, view);
    let unbuilt = plan.sizes.iter().filter(|(_, size)| *size == 0.0);
    flows.unbuilt = unbuilt.map(|(asset, _)| format!("{}.{}", asset.kind, asset.name)).collect();
    let mut figures = flows.diagrams("in an average year");
    figures.extend([
        Figure::new("sizes", "The sizes", sizes.into_iter().flatten()),
        Figure::new("costs", "The cost split", bars(&format!("cost ({yearly})"), costs)),
        Figure::new("information", "The value of planning for uncertainty, and of removing it", information),
        Figure::new("operating_cost", "A period's operating cost over the scenarios", operating_cost),
        Figure::new("search", "The genetic search", search),
    ]);
    figures
}

pub fn of_variants(plans: &PlanVariants, view: &View) -> Vec<Figure> {
    let names: Vec<String> = plans.variants.iter().map(|variant| view.variant_with_status(variant)).collect();
    let by_variant = |value: &dyn Fn(&PlanSummary) -> Option<f64>| -> Vec<f64> {
        plans.variants.iter().map(|variant| or_nan(variant.summary.as_ref().and_then(value))).collect()
    };
    let stacked = |label: &str, groups: Vec<BarGroup>| {
        (!groups.is_empty()).then(|| Panel::stacked_bars("", label, names.clone(), groups))
    };
    let costs = vec![
        BarGroup::new("investment cost", Ink::Series(0), by_variant(&|plan| Some(plan.investment_cost))),
        BarGroup::new("operating cost", Ink::Series(1), by_variant(&|plan| Some(plan.operating_cost))),
    ];
    let totals = by_variant(&|plan| Some(plan.total_cost));
    let changes = names.iter().cloned().zip(totals.iter().map(|total| total - totals[0])).collect();
    let sizes = [&view.power, &view.energy].map(|unit| {
        let assets =
            plans.assets().into_iter().enumerate().filter(|(_, asset)| view.size_unit(*asset) == unit);
        let groups = assets.map(|(index, asset)| {
            let ink = view.ink(asset.kind, asset.name, index);
            BarGroup::new(&view.name(asset.kind, asset.name), ink, by_variant(&|plan| plan.sizes.get(asset)))
        });
        stacked(&format!("size ({unit})"), groups.collect())
    });
    let change_label = format!("change of total cost ({} a year)", view.money);
    vec![
        Figure::new("costs", "Each variant's cost", stacked(&format!("cost ({} a year)", view.money), costs)),
        Figure::new("compare", "Each variant's cost against the first", bars(&change_label, changes)),
        Figure::new("sizes", "Each variant's sizes", sizes.into_iter().flatten()),
    ]
}
