//! A designed tariff beside the hub's cost and the load, its rivals, and its frontier.

use super::timeline::Timeline;
use crate::case::design::Limit;
use crate::report::figure::{BarGroup, Bars, Curves, Figure, Ink, Mark, Panel, Scale, Trace, file_name};
use crate::report::units::Units;
use crate::results::design::{Design, Standing};
use crate::results::json::or_nan;

const DESIGNED: Ink = Ink::Series(0);
const TODAY: Ink = Ink::Series(1);

pub fn figures(found: &Design, units: &Units) -> Vec<Figure> {
    let (design, mut figures) = (&found.design, Vec::new());
    let time = Timeline::new(&found.profiles, found.run.heading.step_hours, ".today.served");
    for load in &design.loads {
        let line =
            |(name, ink, field): (&str, Ink, &str)| time.steps(name, ink, &format!("load.{load}.{field}"));
        let panel = |title: &str, label: String, lines: &[(&str, Ink, &str)]| {
            time.panel(title, label, lines.iter().copied().filter_map(line))
        };
        let price = || format!("price ({})", units.price);
        let panels = [
            panel(
                &format!("{load}, today"),
                price(),
                &[("marginal cost", Ink::Reference, "today.marginal_cost"), ("tariff", TODAY, "today.price")],
            ),
            panel(
                &format!("{load}, designed"),
                price(),
                &[
                    ("marginal cost", Ink::Reference, "designed.marginal_cost"),
                    ("tariff", DESIGNED, "designed.price"),
                ],
            ),
            panel(
                load,
                format!("load ({})", units.power),
                &[
                    ("baseline", Ink::Reference, "baseline"),
                    ("today", TODAY, "today.served"),
                    ("designed", DESIGNED, "designed.served"),
                ],
            ),
        ];
        let name = if figures.is_empty() { "design".into() } else { file_name("design", load, &figures) };
        figures.push(Figure::new(
            &name,
            "The tariff, the hub's marginal cost and the load, before and after",
            panels.into_iter().flatten(),
        ));
    }
    let rivals: Vec<_> = design.tariffs.named().map(|(name, own)| (name.to_string(), own)).collect();
    figures.push(Figure::new("design_tariffs", "The design and its rivals", bars(&rivals, units)));
    let mut scaled: Vec<_> = design
        .sensitivity
        .iter()
        .map(|own| (format!("elasticities × {}", own.elasticity_scale), &own.standing))
        .collect();
    scaled.insert(scaled.len() / 2, ("as stated".into(), &design.tariffs.designed));
    figures.push(Figure::new(
        "design_sensitivity",
        "The designed tariff with other elasticities",
        bars(&scaled, units),
    ));
    figures.extend(frontier(found, units));
    figures
}

fn bars(rows: &[(String, &Standing)], units: &Units) -> [Panel; 2] {
    let rows: Vec<_> = rows.iter().filter(|row| row.1.surplus_change.is_some()).collect();
    let group = |name: &str, ink: usize, figure: fn(&Standing) -> Option<f64>| {
        BarGroup::new(name, Ink::Series(ink), rows.iter().map(|row| or_nan(figure(row.1))))
    };
    let panel = |label: String, groups: Vec<BarGroup>| {
        Panel::Bars(Bars {
            label,
            categories: rows.iter().map(|row| row.0.clone()).collect(),
            groups,
            ..Bars::default()
        })
    };
    let money = vec![
        group("customers' change of surplus", 0, |own| own.surplus_change),
        group("hub's margin", 1, |own| own.hub_margin),
    ];
    [
        panel(format!("amount ({})", units.money), money),
        panel(format!("peak ({})", units.power), vec![group("", 2, |own| own.peak)]),
    ]
}

fn frontier(found: &Design, units: &Units) -> Option<Figure> {
    let (sheet, key) = (found.frontier.as_ref()?, found.design.frontier.as_ref()?.key);
    let unit = match key {
        Limit::Margin => units.money.clone(),
        Limit::MinCsi => format!("1/({}·√h)", units.power),
        Limit::MaxPeak => units.power.clone(),
        Limit::Floor | Limit::Cap => units.price.clone(),
        _ => "ratio".into(),
    };
    let line = |name: &str, ink: usize, column: &str| {
        let points = sheet.numbers(key.name())?.iter().copied().zip(sheet.numbers(column)?.iter().copied());
        let (x, y): (Vec<f64>, Vec<f64>) = points.filter(|point| point.1.is_finite()).unzip();
        (!x.is_empty()).then(|| Trace { name: name.into(), mark: Mark::Line, ink: Ink::Series(ink), x, y })
    };
    let panel = |label: String, traces: Vec<Trace>| {
        Panel::Curves(Curves {
            x: Scale::linear(format!("{} ({unit})", key.name())),
            y: Scale::linear(label),
            traces,
            ..Curves::default()
        })
    };
    let levels = sheet.columns.keys().filter_map(|column| Some((column.strip_prefix("levels.")?, column)));
    let levels =
        levels.take(8).enumerate().filter_map(|(ink, (name, column))| line(name, ink, column)).collect();
    let panels = [
        panel(format!("change of surplus ({})", units.money), vec![line("", 0, "surplus_change")?]),
        panel(format!("level ({})", units.price), levels),
    ];
    Some(Figure::new("frontier", "The best tariff along one limit, where there is one", panels))
}
