//! Sizes and costs of plans.

use super::hub::Flows;
use super::uncertainty::distribution;
use crate::report::Units;
use crate::report::figure::{BarGroup, Bars, Curves, Figure, Ink, Mark, Panel, Scale, ScaleKind, Trace};
use crate::report::tables::{marked, sized};
use crate::results::{Results, fields, items, number};
use indexmap::IndexSet;
use serde_json::Value;

fn bars(label: String, entries: impl IntoIterator<Item = (String, f64)>) -> Option<Panel> {
    let (categories, values): (Vec<String>, Vec<f64>) =
        entries.into_iter().filter(|entry| entry.1.is_finite()).unzip();
    (!values.is_empty()).then(|| {
        Panel::Bars(Bars {
            label,
            categories,
            groups: vec![BarGroup::new("", Ink::Series(0), values)],
            ..Bars::default()
        })
    })
}

pub fn figures(results: &Results, units: &Units) -> Vec<Figure> {
    let (summary, yearly) = (&results.summary, format!("{} a year", units.money));
    if summary["variants"].is_array() {
        return variants(items(&summary["variants"]), units, &yearly);
    }
    let sizes = [(false, &units.power), (true, &units.energy)].map(|(stores, unit)| {
        bars(
            format!("size ({unit})"),
            sized(&summary["sizes"])
                .filter(|size| (size.0 == "storage") == stores)
                .map(|(_, name, size)| (name.clone(), size)),
        )
    });
    let investments =
        sized(&summary["investments"]).map(|(_, name, cost)| (format!("investment in {name}"), cost));
    let running = fields(&summary["costs"]).map(|(name, cost)| (name.replace('_', " "), number(cost)));
    let values = ["value_of_stochastic_solution", "value_of_perfect_information"]
        .map(|field| (field.replace('_', " "), number(&summary[field])));
    let search = results.sheets.get("generations.csv").and_then(|sheet| {
        let trace = Trace {
            name: String::new(),
            mark: Mark::Line,
            ink: Ink::Series(0),
            x: sheet.numbers("generation")?.to_vec(),
            y: sheet.numbers("objective")?.to_vec(),
        };
        Some(Panel::Curves(Curves {
            x: Scale::of("generation", ScaleKind::Whole),
            y: Scale::linear(format!("best objective ({yearly})")),
            traces: vec![trace],
            ..Curves::default()
        }))
    });
    let mut figures = Flows::new(&summary["flows"]).figures(units, "in an average year");
    figures.extend([
        Figure::new("sizes", "The sizes", sizes.into_iter().flatten()),
        Figure::new(
            "costs",
            "The cost split",
            bars(format!("cost ({yearly})"), investments.chain(running).filter(|entry| entry.1 != 0.0)),
        ),
        Figure::new(
            "information",
            "The value of planning for uncertainty, and of removing it",
            bars(format!("value ({yearly})"), values),
        ),
        Figure::new(
            "operating_cost",
            "A period's operating cost over the scenarios",
            distribution(results, "hub_cost", units).filter(|_| number(&summary["scenarios"]) > 1.0),
        ),
        Figure::new("search", "The genetic search", search),
    ]);
    figures
}

fn variants(variants: &[Value], units: &Units, yearly: &str) -> Vec<Figure> {
    let stacked = |label: String, groups: Vec<BarGroup>| {
        (!groups.is_empty()).then(|| {
            Panel::Bars(Bars {
                label,
                categories: variants.iter().map(marked).collect(),
                groups,
                stacked: true,
                ..Bars::default()
            })
        })
    };
    let cost = |(place, field): (usize, &str)| {
        BarGroup::new(
            field.replace('_', " "),
            Ink::Series(place),
            variants.iter().map(|variant| number(&variant[field])),
        )
    };
    let assets: IndexSet<_> = variants
        .iter()
        .flat_map(|variant| sized(&variant["sizes"]))
        .map(|(kind, name, _)| (kind, name))
        .collect();
    let sizes = [(false, &units.power), (true, &units.energy)].map(|(stores, unit)| {
        let chosen = assets.iter().enumerate().filter(|(_, asset)| (asset.0 == "storage") == stores);
        let groups = chosen.map(|(place, (kind, name))| {
            BarGroup::new(
                *name,
                Ink::Series(place),
                variants.iter().map(|variant| number(&variant["sizes"][kind][name])),
            )
        });
        stacked(format!("size ({unit})"), groups.collect())
    });
    vec![
        Figure::new(
            "costs",
            "Each variant's cost",
            stacked(
                format!("cost ({yearly})"),
                ["investment_cost", "operating_cost"].into_iter().enumerate().map(cost).collect(),
            ),
        ),
        Figure::new("sizes", "Each variant's sizes", sizes.into_iter().flatten()),
    ]
}
