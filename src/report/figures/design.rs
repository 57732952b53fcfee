//! A designed tariff beside the hub's cost and the load, its rivals, and its frontier.

use super::timeline::Timeline;
use crate::case::design::Limit;
use crate::report::figure::{BarGroup, Bars, Curves, Figure, Ink, Mark, Panel, Scale, Trace, file_name};
use crate::report::view::View;
use crate::results::design::{Design, Standing};
use crate::results::json::or_nan;
use crate::statistics::extent;

const DESIGNED: Ink = Ink::Series(0);
const TODAY: Ink = Ink::Series(1);

pub fn figures(found: &Design, view: &View) -> Vec<Figure> {
    let (design, mut figures) = (&found.design, Vec::new());
    let time = Timeline::new(&found.profiles, found.run.heading.step_hours, ".today.served", view);
    for load in design.loads.iter().take(super::largest::MOST) {
        let line =
            |(name, ink, field): (&str, Ink, &str)| time.steps(name, ink, &format!("load.{load}.{field}"));
        let panel = |title: &str, label: String, lines: &[(&str, Ink, &str)]| {
            time.panel(title, label, lines.iter().copied().filter_map(line))
        };
        let label = view.name("load", load);
        let price = || format!("price ({})", view.price);
        let panels = [
            panel(
                &format!("{label}, {}", design.own_label()),
                price(),
                &[("marginal cost", Ink::Reference, "today.marginal_cost"), ("tariff", TODAY, "today.price")],
            ),
            panel(
                &format!("{label}, designed"),
                price(),
                &[
                    ("marginal cost", Ink::Reference, "designed.marginal_cost"),
                    ("tariff", DESIGNED, "designed.price"),
                ],
            ),
            panel(
                &label,
                format!("load ({})", view.power),
                &[
                    ("baseline", Ink::Reference, "baseline"),
                    (design.own_label(), TODAY, "today.served"),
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
    let rivals: Vec<_> = design.named().map(|(name, own)| (name.to_string(), own)).collect();
    figures.push(Figure::new("design_tariffs", "The design and its rivals", bars(&rivals, view)));
    let mut scaled: Vec<_> = design
        .sensitivity
        .iter()
        .map(|own| (format!("elasticities × {}", own.elasticity_scale), &own.standing))
        .collect();
    scaled.insert(scaled.len() / 2, ("as stated".into(), &design.tariffs.designed));
    figures.push(Figure::new(
        "design_sensitivity",
        "The designed tariff with other elasticities",
        bars(&scaled, view),
    ));
    figures.extend(frontier(found, view));
    figures
}

fn bars(rows: &[(String, &Standing)], view: &View) -> [Panel; 2] {
    let rows: Vec<_> = rows.iter().filter(|row| row.1.surplus_change.is_some()).collect();
    let group = |name: &str, ink: usize, figure: fn(&Standing) -> Option<f64>| {
        BarGroup::new(name, Ink::Series(ink), rows.iter().map(|row| or_nan(figure(row.1))))
    };
    let panel = |label: String, groups: Vec<BarGroup>| {
        Panel::Bars(Bars {
            x: Scale::linear(label),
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
        panel(format!("amount ({})", view.money), money),
        panel(format!("peak ({})", view.power), vec![group("", 2, |own| own.peak)]),
    ]
}

fn frontier(found: &Design, view: &View) -> Option<Figure> {
    let (sheet, key) = (found.frontier.as_ref()?, found.design.frontier.as_ref()?.key);
    let unit = match key {
        Limit::Margin => view.money.clone(),
        Limit::MinCsi => format!("1/({}·√h)", view.power),
        Limit::MaxPeak => view.power.clone(),
        Limit::Floor | Limit::Cap => view.price.clone(),
        _ => "ratio".into(),
    };
    let line = |name: &str, ink: usize, column: &str| {
        let points = sheet.numbers(key.name())?.iter().copied().zip(sheet.numbers(column)?.iter().copied());
        let (x, y): (Vec<f64>, Vec<f64>) = points.filter(|point| point.1.is_finite()).unzip();
        (!x.is_empty()).then(|| Trace { name: name.into(), mark: Mark::Line, ink: Ink::Series(ink), x, y })
    };
    let panel = |label: String, traces: Vec<Trace>| {
        Panel::Curves(Curves {
            x: Scale::linear(format!("{} ({unit})", key.name().replace('_', " ").replace("csi", "CSI"))),
            y: Scale::linear(label),
            traces,
            ..Curves::default()
        })
    };
    let levels = sheet.columns.keys().filter_map(|column| Some((column.strip_prefix("levels.")?, column)));
    let levels = levels
        .take(8)
        .enumerate()
        .filter_map(|(ink, (name, column))| line(&view.name("period", name), ink, column))
        .collect();
    let mut surplus = vec![line("", 0, "surplus_change")?];
    let points = sheet.numbers(key.name())?.iter().zip(sheet.numbers("surplus_change")?);
    let x: Vec<f64> = points.filter(|point| !point.1.is_finite()).map(|point| *point.0).collect();
    if let Some((low, high)) = extent(surplus[0].y.iter().copied()).filter(|_| !x.is_empty()) {
        let y = vec![low - 0.08 * (high - low); x.len()];
        surplus.push(Trace {
            name: "no tariff meets it (no value)".into(),
            mark: Mark::Crosses,
            ink: Ink::Alarm,
            x,
            y,
        });
    }
    let panels = [
        panel(format!("change of surplus ({})", view.money), surplus),
        panel(format!("level ({})", view.price), levels),
    ];
    Some(Figure::new("frontier", "The best tariff along one limit", panels))
}
