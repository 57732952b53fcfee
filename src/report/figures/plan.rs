//! The figures of `plan`: the sizes to build and what they cost, for one plan or for a plan of each variant.

use super::distribution::{Distribution, Statistic, USUAL_LEVEL, by_period, tail_mean};
use super::flows::Flows;
use crate::report::cost_parts::cost_label;
use crate::report::figure::{Axis, AxisKind, BarGroup, Figure, Ink, LineChart, Panel, Trace};
use crate::report::view::View;
use crate::results::json::or_nan;
use crate::results::plan::{Asset, Plan, PlanSummary};
use crate::results::plan_variants::PlanVariants;
use crate::results::summary::without_noise;
use indexmap::IndexMap;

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
        let (assets, sizes): (Vec<Asset>, Vec<f64>) = in_unit.unzip();
        let colour = |asset: &Asset| match view.ink(asset.kind, asset.name, 0) {
            Ink::Assigned { colour, .. } | Ink::Custom { colour, .. } => Some(colour),
            _ => None,
        };
        let group = BarGroup {
            colours: assets.iter().map(colour).collect(),
            ..BarGroup::new("", Ink::Series(0), sizes)
        };
        let names = assets.iter().map(|asset| view.name(asset.kind, asset.name)).collect();
        (!assets.is_empty()).then(|| Panel::bars("", &format!("size ({unit})"), names, vec![group]))
    });
    let investments = plan
        .investments
        .iter()
        .map(|(asset, cost)| (format!("investment in {}", view.name(asset.kind, asset.name)), cost));
    let operation = plan.costs.named().map(|(name, cost)| {
        (if view.has_theme() { cost_label(name, view) } else { name.replace('_', " ") }, cost)
    });
    let costs = investments.chain(operation).filter(|(_, cost)| *cost != 0.0).collect();
    let information = plan.information.and_then(|values| {
        let entries = vec![
            ("value of stochastic solution".into(), or_nan(values.value_of_stochastic_solution)),
            ("value of perfect information".into(), values.value_of_perfect_information),
        ];
        bars(&format!("value ({yearly})"), entries)
    });
    let of_periods =
        by_period(&result.table, "hub_cost", &[Statistic::Mean], view).filter(|_| plan.periods > 1);
    let of_periods = of_periods.map(|chart| LineChart { title: "one run of each period".into(), ..chart });
    let operating_cost = [yearly_cost(result, &yearly), of_periods].into_iter().flatten();
    let operating_cost = operating_cost.filter(|_| plan.scenarios > 1).map(Panel::Lines);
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
        Figure::new("sizes", "The size of each component to build", sizes.into_iter().flatten()),
        Figure::new(
            "costs",
            "The yearly cost of the plan, by investment and by part of the operation",
            bars(&format!("cost ({yearly})"), costs),
        ),
        Figure::new("information", "The value of planning for uncertainty, and of removing it", information),
        Figure::new(
            "operating_cost",
            &format!("The distribution of the operating cost over {} scenarios", plan.scenarios),
            operating_cost,
        ),
        Figure::new("search", "The best objective in each generation of the genetic search", search),
    ]);
    figures
}

/// The distribution over the scenarios of a year's operating cost, which is the amount whose risk a plan can weigh.
/// Where demand responds, the plan takes the change in the customers' benefit off that cost, and so does this chart.
fn yearly_cost(result: &Plan, unit: &str) -> Option<LineChart> {
    let table = &result.table;
    let costs = table.numbers("hub_cost")?;
    let sum_at = |row: usize, field: &str| -> f64 {
        let of_loads = table.all_numbers().filter(|(name, _)| {
            name.strip_prefix("loads.")
                .and_then(|name| name.split_once('.'))
                .is_some_and(|(_, own)| own == field)
        });
        of_loads.map(|(_, values)| values[row]).filter(|value| value.is_finite()).sum()
    };
    let mut has_benefit = false;
    let mut years = IndexMap::<String, (f64, f64)>::new();
    for (row, scenario) in table.texts("scenario").into_iter().enumerate() {
        let benefit = sum_at(row, "benefit_change") - sum_at(row, "device_cost_change");
        has_benefit |= without_noise(benefit, costs[row]) != 0.0;
        let (cost, _) = years.entry(scenario).or_insert((0.0, table.numbers("probability")?[row]));
        *cost += table.numbers("repeat")?[row] * (costs[row] - benefit);
    }
    let distribution = Distribution::new(years.into_values().collect())?;
    let amount = if has_benefit { "operating cost less the customers' benefit" } else { "operating cost" };
    let label = format!("{amount} ({unit})");
    Some(match (result.risk_level, result.summary.conditional_value_at_risk) {
        // An earlier release saved the conditional value at risk without its level.
        (None, Some(saved)) => {
            let mut chart = distribution.chart(&label, &[Statistic::Mean]);
            chart.traces.push(tail_mean(saved));
            chart
        }
        (level, _) => distribution.chart(&label, &Statistic::of_risk(level.unwrap_or(USUAL_LEVEL))),
    })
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
        Figure::new(
            "costs",
            "Each variant's yearly cost of investment and operation",
            stacked(&format!("cost ({} a year)", view.money), costs),
        ),
        Figure::new("compare", "Each variant's cost against the first", bars(&change_label, changes)),
        Figure::new(
            "sizes",
            "The size of each component to build in each variant",
            sizes.into_iter().flatten(),
        ),
    ]
}
