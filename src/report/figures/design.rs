//! The figures of `design`: the designed tariff over time, how it compares with others, and the frontier, which is
//! the best tariff at each value of one limit (a constraint on the design).

use super::timeline::{Series, Timeline};
use crate::model::Limit;
use crate::report::figure::{Axis, BarGroup, Figure, Ink, Mark, Panel, Trace, file_name};
use crate::report::largest::MAX_SHOWN;
use crate::report::view::View;
use crate::results::design::{Design, TariffOutcome};
use crate::results::json::or_nan;

const DESIGNED: Ink = Ink::Series(0);
/// The tariff that the loads have in the case, which the result's keys and columns call `today`.
const OWN_TARIFF: Ink = Ink::Series(1);
/// The frontier shows the price levels of at most this many periods.
const MAX_LEVELS: usize = 8;

pub fn figures(result: &Design, view: &View) -> Vec<Figure> {
    let design = &result.design;
    let time = Timeline::new(&result.profiles, result.run.heading.step_hours, ".today.served", view);
    let mut figures = Vec::new();
    for load in design.loads.iter().take(MAX_SHOWN) {
        let name = if figures.is_empty() { "design".into() } else { file_name("design", load, &figures) };
        let title = "The tariff, the hub's marginal cost and the load, before and after";
        figures.push(Figure::new(&name, title, profile_panels(&time, load, design.own_label(), view)));
    }
    let alternatives = design.named().map(|(label, outcome)| (label.to_string(), outcome)).collect();
    let panels = outcome_panels(alternatives, view);
    figures.push(Figure::new("design_tariffs", "The design and its rivals", panels));

    let mut scaled = Vec::new();
    for trial in &design.sensitivity {
        scaled.push((format!("elasticities × {}", trial.elasticity_scale), &trial.outcome));
    }
    if !scaled.is_empty() {
        // The factors lie evenly on both sides of 1, so the design itself belongs in the middle.
        scaled.insert(scaled.len() / 2, ("as stated".into(), &design.tariffs.designed));
        let title = "The designed tariff with other elasticities";
        figures.push(Figure::new("design_sensitivity", title, outcome_panels(scaled, view)));
    }
    figures.extend(frontier(result, view));
    figures
}

/// Returns a panel of prices under the case's own tariff, one under the designed tariff, and one of the load under
/// both.
fn profile_panels(time: &Timeline, load: &str, own_label: &str, view: &View) -> Vec<Panel> {
    let name = view.name("load", load);
    let prices = |label: &str, tariff: &str, ink: Ink| {
        let traces = time.lines(&[
            Series::of_load("marginal cost", Ink::Reference, load, &format!("{tariff}.marginal_cost")),
            Series::of_load("tariff", ink, load, &format!("{tariff}.price")),
        ]);
        time.panel(&format!("{name}, {label}"), &format!("price ({})", view.price), traces)
    };
    let loads = time.lines(&[
        Series::of_load("baseline", Ink::Reference, load, "baseline"),
        Series::of_load(own_label, OWN_TARIFF, load, "today.served"),
        Series::of_load("designed", DESIGNED, load, "designed.served"),
    ]);
    let loads = time.panel(&name, &format!("load ({})", view.power), loads);
    [prices(own_label, "today", OWN_TARIFF), prices("designed", "designed", DESIGNED), loads]
        .into_iter()
        .flatten()
        .collect()
}

/// Returns bars of the surplus, the margin and the peak for those of the labelled outcomes that were solved.
fn outcome_panels(rows: Vec<(String, &TariffOutcome)>, view: &View) -> [Panel; 2] {
    let (labels, outcomes): (Vec<String>, Vec<&TariffOutcome>) =
        rows.into_iter().filter(|(_, outcome)| outcome.surplus_change.is_some()).unzip();
    let bars = |name: &str, ink: Ink, metric: fn(&TariffOutcome) -> Option<f64>| {
        BarGroup::new(name, ink, outcomes.iter().map(|outcome| or_nan(metric(outcome))).collect())
    };
    let money = vec![
        bars("customers' change of surplus", Ink::Series(0), |outcome| outcome.surplus_change),
        bars("hub's margin", Ink::Series(1), |outcome| outcome.hub_margin),
    ];
    let peak = if outcomes.iter().any(|outcome| outcome.system_peak.is_some()) {
        vec![
            bars("designed load", Ink::Series(2), |outcome| outcome.peak),
            bars("system", Ink::Series(3), |outcome| outcome.system_peak),
        ]
    } else {
        vec![bars("", Ink::Series(2), |outcome| outcome.peak)]
    };
    [
        Panel::bars("", &format!("amount ({})", view.money), labels.clone(), money),
        Panel::bars("", &format!("peak ({})", view.power), labels, peak),
    ]
}

/// Shows how the surplus, the price levels and any fixed charge of the best tariff change as one limit varies.
fn frontier(result: &Design, view: &View) -> Option<Figure> {
    let sheet = result.frontier.as_ref()?;
    let limit = &result.design.frontier.as_ref()?.key;
    let limit_values = sheet.numbers(limit)?;
    let line = |name: &str, index: usize, column: &str| {
        let points = limit_values.iter().zip(sheet.numbers(column)?).filter(|(_, value)| value.is_finite());
        let (x, y): (Vec<f64>, Vec<f64>) = points.unzip();
        (!x.is_empty()).then(|| Trace::new(name, Mark::Line, Ink::Series(index), x, y))
    };
    let mut levels = Vec::new();
    let periods = sheet.columns.keys().filter_map(|column| column.strip_prefix("levels."));
    for (index, period) in periods.take(MAX_LEVELS).enumerate() {
        levels.extend(line(&view.name("period", period), index, &format!("levels.{period}")));
    }
    let mut surplus = vec![line("", 0, "surplus_change")?];
    let surpluses = sheet.numbers("surplus_change")?;
    let infeasible =
        limit_values.iter().zip(surpluses).filter(|(_, value)| !value.is_finite()).map(|(x, _)| *x);
    surplus.extend(Trace::failures("no tariff meets it (no value)", infeasible.collect(), surpluses));

    let fixed_time = result.design.fixed_charge().map(|(time, _)| time);
    let fixed_unit = format!("{}/{}", view.money, fixed_time.unwrap_or_default());
    let unit = match Limit::named(limit) {
        Some(Limit::Margin) => view.money.clone(),
        Some(Limit::MinCsi(_)) => view.csi_unit(),
        Some(Limit::MaxPeak(_) | Limit::MaxSystemPeak) => view.power.clone(),
        Some(Limit::Floor(_) | Limit::Cap(_) | Limit::MaxMeanPrice(_)) => view.price.clone(),
        Some(Limit::MinFixed | Limit::MaxFixed) => fixed_unit.clone(),
        _ => "ratio".into(),
    };
    let label = match Limit::group_in(limit) {
        Some(group) => format!("max bill rise of group {}", view.name("group", group)),
        None => limit.replace('_', " ").replace("csi", "CSI").replace("fixed", "fixed charge"),
    };
    let x = Axis::linear(&format!("{label} ({unit})"));
    let panel = |label: String, traces: Vec<Trace>| Panel::lines("", x.clone(), Axis::linear(&label), traces);
    let mut panels = vec![
        panel(format!("change of surplus ({})", view.money), surplus),
        panel(format!("level ({})", view.price), levels),
    ];
    let fixed = fixed_time.and_then(|time| line("", 0, &format!("fixed.{time}")));
    panels.extend(fixed.map(|trace| panel(format!("fixed charge ({fixed_unit})"), vec![trace])));
    Some(Figure::new("frontier", "The best tariff along one limit", panels))
}
