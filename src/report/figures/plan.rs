//! Sizes and costs of plans.

use super::hub::Flows;
use super::uncertainty::distribution;
use crate::report::figure::{BarGroup, Bars, Curves, Figure, Ink, Mark, Panel, Scale, ScaleKind, Trace};
use crate::report::tables::cells::marked;
use crate::report::view::View;
use crate::results::json::or_nan;
use crate::results::plan::{InformationValues, Plan, PlanFigures};
use crate::results::plan_variants::PlanVariants;

fn bars(label: String, entries: impl IntoIterator<Item = (String, f64)>) -> Option<Panel> {
    let (categories, values): (Vec<String>, Vec<f64>) =
        entries.into_iter().filter(|(_, value)| value.is_finite()).unzip();
    (!values.is_empty()).then(|| {
        Panel::Bars(Bars {
            x: Scale::linear(label),
            categories,
            groups: vec![BarGroup::new("", Ink::Series(0), values)],
            ..Bars::default()
        })
    })
}

pub fn figures(result: &Plan, view: &View) -> Vec<Figure> {
    let (plan, yearly) = (&result.figures, format!("{} a year", view.money));
    let sizes = [(false, &view.power), (true, &view.energy)].map(|(stores, unit)| {
        let chosen = plan.sizes.iter().filter(|(asset, _)| asset.is_store() == stores);
        bars(format!("size ({unit})"), chosen.map(|(asset, size)| (view.name(asset.kind, asset.name), size)))
    });
    let investments = plan
        .investments
        .iter()
        .map(|(asset, cost)| (format!("investment in {}", view.name(asset.kind, asset.name)), cost));
    let running = plan.costs.named().map(|(name, cost)| (name.replace('_', " "), cost));
    let costs = investments.chain(running).filter(|(_, cost)| *cost != 0.0);
    let mut figures = Flows::new(&result.flows, view).figures("in an average year");
    figures.extend([
        Figure::new("sizes", "The sizes", sizes.into_iter().flatten()),
        Figure::new("costs", "The cost split", bars(format!("cost ({yearly})"), costs)),
        Figure::new(
            "information",
            "The value of planning for uncertainty, and of removing it",
            plan.information.and_then(|values| information(values, &yearly)),
        ),
        Figure::new(
            "operating_cost",
            "A period's operating cost over the scenarios",
            distribution(&result.members, "hub_cost", view).filter(|_| plan.scenarios > 1),
        ),
        Figure::new(
            "search",
            "The genetic search",
            result.history.as_ref().map(|history| search(history, &yearly)),
        ),
    ]);
    figures
}

fn information(values: InformationValues, yearly: &str) -> Option<Panel> {
    let entries = [
        ("value of stochastic solution".into(), or_nan(values.value_of_stochastic_solution)),
        ("value of perfect information".into(), values.value_of_perfect_information),
    ];
    bars(format!("value ({yearly})"), entries)
}

fn search(history: &[f64], yearly: &str) -> Panel {
    let trace = Trace {
        name: String::new(),
        mark: Mark::Line,
        ink: Ink::Series(0),
        x: (1..=history.len()).map(|generation| generation as f64).collect(),
        y: history.to_vec(),
    };
    Panel::Curves(Curves {
        x: Scale::of("generation", ScaleKind::Whole),
        y: Scale::linear(format!("best objective ({yearly})")),
        traces: vec![trace],
        ..Curves::default()
    })
}

pub fn variants(plans: &PlanVariants, view: &View) -> Vec<Figure> {
    let stacked = |label: String, groups: Vec<BarGroup>| {
        let categories = plans.variants.iter().map(|variant| marked(variant, view)).collect();
        (!groups.is_empty()).then(|| {
            Panel::Bars(Bars {
                x: Scale::linear(label),
                categories,
                groups,
                stacked: true,
                ..Bars::default()
            })
        })
    };
    let costs = vec![
        BarGroup::new(
            "investment cost",
            Ink::Series(0),
            by_variant(plans, |plan| Some(plan.investment_cost)),
        ),
        BarGroup::new("operating cost", Ink::Series(1), by_variant(plans, |plan| Some(plan.operating_cost))),
    ];
    let totals = by_variant(plans, |plan| Some(plan.total_cost));
    let changes =
        plans.variants.iter().zip(&totals).map(|(variant, total)| (marked(variant, view), total - totals[0]));
    let (mut powers, mut energies) = (Vec::new(), Vec::new());
    for (place, asset) in plans.assets().into_iter().enumerate() {
        let groups = if asset.is_store() { &mut energies } else { &mut powers };
        groups.push(BarGroup::new(
            view.name(asset.kind, asset.name),
            view.ink(asset.kind, asset.name, Ink::Series(place)),
            by_variant(plans, |plan| plan.sizes.get(asset)),
        ));
    }
    let sizes = [
        stacked(format!("size ({})", view.power), powers),
        stacked(format!("size ({})", view.energy), energies),
    ];
    vec![
        Figure::new("costs", "Each variant's cost", stacked(format!("cost ({} a year)", view.money), costs)),
        Figure::new(
            "compare",
            "Each variant's cost against the first",
            bars(format!("change of total cost ({} a year)", view.money), changes),
        ),
        Figure::new("sizes", "Each variant's sizes", sizes.into_iter().flatten()),
    ]
}

fn by_variant(plans: &PlanVariants, figure: impl Fn(&PlanFigures) -> Option<f64>) -> Vec<f64> {
    plans.variants.iter().map(|variant| or_nan(variant.figures.as_ref().and_then(&figure))).collect()
}
