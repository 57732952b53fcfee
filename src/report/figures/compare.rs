//! Variants side by side.

use super::hub::Flows;
use super::long;
use super::timeline::Timeline;
use crate::report::Units;
use crate::report::figure::{BarGroup, Bars, Curves, Figure, Ink, Panel, Scale};
use crate::report::tables::{marked, names_under};
use crate::results::{Results, items, number, text};
use serde_json::Value;

pub fn figures(results: &Results, units: &Units) -> Vec<Figure> {
    let variants = items(&results.summary["variants"]);
    let bars = |label: String, groups: Vec<BarGroup>| {
        let groups: Vec<BarGroup> =
            groups.into_iter().filter(|group| group.values.iter().any(|value| value.is_finite())).collect();
        let shown = groups.iter().flat_map(|group| &group.values).any(|value| value.abs() > 0.0);
        shown.then(|| {
            Panel::Bars(Bars {
                label,
                categories: variants.iter().map(marked).collect(),
                groups,
                ..Bars::default()
            })
        })
    };
    let single = |field: &str| {
        vec![BarGroup::new("", Ink::Series(0), variants.iter().map(|variant| number(&variant[field])))]
    };
    let each = |list: &str, figure: &dyn Fn(&Value, &str) -> f64| {
        let group = |(place, name): (usize, &String)| {
            BarGroup::new(
                name,
                Ink::Series(place),
                variants.iter().map(|variant| figure(&variant[list][name], name)),
            )
        };
        names_under(variants, list).into_iter().enumerate().map(group).collect::<Vec<_>>()
    };
    let in_money = |what: &str| format!("{what} ({})", units.money);
    let gain = |field: &'static str| {
        move |load: &Value, name: &str| number(&load[field]) - number(&variants[0]["loads"][name][field])
    };
    let overview = [
        bars(in_money("hub cost"), single("hub_cost")),
        bars(in_money("saving against the first variant"), single("saving")),
        bars(
            format!("peak load ({})", units.power),
            each("carriers", &|carrier, _| number(&carrier["peak"])),
        ),
        bars("emissions (in the case's unit)".into(), each("emissions", &|mass, _| number(mass))),
        bars(units.describe("csi"), each("loads", &|load, _| number(&load["csi"]))),
    ];
    let winners = [
        bars(
            in_money("consumer surplus gained against the first variant"),
            each("loads", &gain("surplus_change")),
        ),
        bars(in_money("change of bill against the first variant"), each("loads", &gain("payment"))),
        bars(
            in_money("paid beyond the cost to serve"),
            each("loads", &|load, _| number(&load["cross_subsidy"])),
        ),
    ];
    let mut figures = vec![
        Figure::new("compare", "The variants", overview.into_iter().flatten()),
        Figure::new("winners", "Who wins and who loses", winners.into_iter().flatten()),
    ];
    figures.extend(
        Timeline::new(results, "timeseries.csv", ".served")
            .map(|time| curves(&time, variants, units))
            .unwrap_or_default(),
    );
    Flows::new(&results.summary["flows"])
        .figures(units, "in the first variant")
        .into_iter()
        .chain(figures)
        .collect()
}

fn curves(time: &Timeline, variants: &[Value], units: &Units) -> Vec<Figure> {
    let loads = names_under(variants, "loads");
    let lines = |load: &str, field: &str| {
        let line = |(place, variant): (usize, &Value)| {
            (
                marked(variant),
                Ink::Series(place),
                format!("{}.load.{load}.{field}", text(&variant["variant"])),
            )
        };
        variants.iter().enumerate().map(line).collect::<Vec<_>>()
    };
    let overlay = |field: &str, label: String| {
        let traces = |load: &str| {
            lines(load, field).into_iter().filter_map(|(name, ink, column)| time.steps(&name, ink, &column))
        };
        loads.iter().filter_map(|load| time.panel(load, label.clone(), traces(load))).collect::<Vec<_>>()
    };
    let power = format!("load ({})", units.power);
    let duration = |load: &&String| {
        let traces = lines(load, "served")
            .into_iter()
            .filter_map(|(name, ink, column)| long::duration(time, &name, ink, &column))
            .collect();
        Panel::Curves(Curves {
            title: load.to_string(),
            x: Scale::linear(long::DURATION_LABEL),
            y: Scale::linear(&power),
            traces,
        })
    };
    vec![
        Figure::new("load", "Load in each variant", overlay("served", power.clone())),
        Figure::new(
            "prices",
            "The customer's price in each variant",
            overlay("price", format!("price ({})", units.price)),
        ),
        Figure::new(
            "load_duration",
            "Load duration in each variant",
            loads.iter().filter(|_| time.is_long).map(duration),
        ),
    ]
}
