//! Variants side by side.

use super::hub::Flows;
use super::long;
use super::timeline::Timeline;
use crate::report::figure::{BarGroup, Bars, Curves, Figure, Ink, Panel, Scale};
use crate::report::tables::cells::marked;
use crate::report::tables::members::of_variants;
use crate::report::units::Units;
use crate::results::compare::{Compared, Comparison, curve_column};
use crate::results::json::or_nan;
use crate::results::summary::LoadFigures;
use indexmap::IndexSet;

pub fn figures(comparison: &Comparison, units: &Units) -> Vec<Figure> {
    let loads = comparison.names(|summary| &summary.loads);
    let mut figures =
        Flows::new(comparison.flows.as_deref().unwrap_or_default()).figures(units, "in the first variant");
    figures.push(overview(comparison, &loads, units));
    figures.push(winners(&comparison.variants, &loads, units));
    let solved = comparison.variants.iter().filter(|compared| compared.summary().is_some());
    let names: Vec<&str> = solved.map(|compared| compared.variant.name.as_str()).collect();
    figures.extend(super::members::figures(
        comparison.members.as_ref(),
        &of_variants(comparison),
        &names,
        units,
    ));
    figures.extend(curves(comparison, &loads, units));
    figures
}

/// A group of bars for each name, with a bar for each variant. `None` if all are zero or undefined.
fn bars(
    variants: &[Compared],
    label: String,
    names: &IndexSet<String>,
    figure: impl Fn(&Compared, &str) -> Option<f64>,
) -> Option<Panel> {
    let mut groups = Vec::new();
    for (place, name) in names.iter().enumerate() {
        let values = variants.iter().map(|compared| or_nan(figure(compared, name)));
        groups.push(BarGroup::new(name, Ink::Series(place), values));
    }
    groups.retain(|group| group.values.iter().any(|value| value.is_finite()));
    let shown = groups.iter().flat_map(|group| &group.values).any(|value| value.abs() > 0.0);
    let categories = variants.iter().map(|compared| marked(&compared.variant)).collect();
    shown.then(|| Panel::Bars(Bars { label, categories, groups, ..Bars::default() }))
}

fn overview(comparison: &Comparison, loads: &IndexSet<String>, units: &Units) -> Figure {
    let (variants, unnamed) = (&comparison.variants, IndexSet::from([String::new()]));
    let carriers = comparison.names(|summary| &summary.carriers);
    let pollutants = comparison.names(|summary| &summary.emissions);
    let in_money = |what: &str| format!("{what} ({})", units.money);
    let panels = [
        bars(variants, in_money("hub cost"), &unnamed, |compared, _| Some(compared.summary()?.hub_cost)),
        bars(variants, in_money("saving against the first variant"), &unnamed, |compared, _| compared.saving),
        bars(variants, format!("peak load ({})", units.power), &carriers, Compared::peak),
        bars(variants, "emissions (in the case's unit)".into(), &pollutants, Compared::emission),
        bars(variants, units.describe("csi"), loads, |compared, load| compared.load(load)?.with_hub.csi),
    ];
    Figure::new("compare", "The variants", panels.into_iter().flatten())
}

fn winners(variants: &[Compared], loads: &IndexSet<String>, units: &Units) -> Figure {
    let in_money = |what: &str| format!("{what} ({})", units.money);
    let against_first = |what: &str, figure: fn(&LoadFigures) -> Option<f64>| {
        bars(variants, in_money(what), loads, |compared, load| {
            Some(figure(compared.load(load)?)? - figure(variants[0].load(load)?)?)
        })
    };
    let panels = [
        against_first("consumer surplus gained against the first variant", |load| {
            load.with_hub.surplus_change
        }),
        against_first("change of bill against the first variant", |load| {
            Some(load.bill.map_or(load.with_hub.payment, |bill| bill.total))
        }),
        bars(variants, in_money("paid beyond the cost to serve"), loads, |compared, load| {
            Some(compared.load(load)?.cross_subsidy)
        }),
    ];
    Figure::new("winners", "Who wins and who loses", panels.into_iter().flatten())
}

fn curves(comparison: &Comparison, loads: &IndexSet<String>, units: &Units) -> [Figure; 3] {
    let time = Timeline::new(&comparison.timeseries, comparison.heading.step_hours, ".served");
    let power = format!("load ({})", units.power);
    let (mut load_panels, mut price_panels, mut duration_panels) = (Vec::new(), Vec::new(), Vec::new());
    for load in loads {
        let (mut served, mut prices, mut durations) = (Vec::new(), Vec::new(), Vec::new());
        for (place, Compared { variant, .. }) in comparison.variants.iter().enumerate() {
            let (name, ink) = (marked(variant), Ink::Series(place));
            let column = |field: &str| curve_column(&variant.name, load, field);
            served.extend(time.steps(&name, ink, &column("served")));
            prices.extend(time.steps(&name, ink, &column("price")));
            if time.is_long {
                durations.extend(long::duration(&time, &name, ink, &column("served")));
            }
        }
        load_panels.extend(time.panel(load, power.clone(), served));
        price_panels.extend(time.panel(load, format!("price ({})", units.price), prices));
        if time.is_long {
            duration_panels.push(Panel::Curves(Curves {
                title: load.clone(),
                x: Scale::linear(long::DURATION_LABEL),
                y: Scale::linear(&power),
                traces: durations,
            }));
        }
    }
    [
        Figure::new("load", "Load in each variant", load_panels),
        Figure::new("prices", "The customer's price in each variant", price_panels),
        Figure::new("load_duration", "Load duration in each variant", duration_panels),
    ]
}
