//! The figures of `design`: the designed tariff over time, and how it compares with others, and then those of its run.

mod frontier;
mod side_by_side;
mod windows;

use super::timeline::{Series, Timeline};
use crate::model::Goal;
use crate::report::figure::{BarGroup, Figure, Ink, Panel, file_name};
use crate::report::largest::MAX_SHOWN;
use crate::report::view::View;
use crate::results::design::{Design, DesignSummary, TariffOutcome};
use crate::results::json::or_nan;
use crate::results::summary::without_noise;
use crate::statistics::extent;

/// An axis that several panels share reaches this share of its length beyond their values.
const PADDING: f64 = 0.04;
const DESIGNED: Ink = Ink::Series(0);
/// The tariff that the loads have in the case, which the result's keys and columns call `today`.
const OWN_TARIFF: Ink = Ink::Series(1);

pub fn figures(result: &Design, view: &View) -> Vec<Figure> {
    let design = &result.design;
    let has_own = design.tariffs.today.has_results();
    let own_label = view.own_tariff(design);
    let peak_of = if has_own { ".today.served" } else { ".designed.served" };
    let time = Timeline::new(&result.profiles, result.run.heading.step_hours, peak_of, view);
    let is_taxed = design.loads.iter().any(|load| super::prices::is_taxed(&result.run, load));
    let mut figures = side_by_side::figures(design, &time, is_taxed, view);
    // Offers are in the order of the case's file.
    let loads = design.all_offers().into_iter().flat_map(|(_, offer)| offer.loads);
    for (index, load) in loads.take(MAX_SHOWN).enumerate() {
        let load = load.as_str();
        let name = if index == 0 { "design".into() } else { file_name("design", load, &figures) };
        let owner =
            if design.loads.len() > 1 { format!(" of {}", view.name("load", load)) } else { String::new() };
        let title = &format!("The tariff{owner}, the hub's marginal cost and the load, before and after");
        figures.push(Figure::new(
            &name,
            title,
            profile_panels(&time, load, has_own.then_some(&own_label), view),
        ));
    }
    let mut alternatives: Vec<_> =
        design.named().map(|(label, outcome)| (label.to_string(), outcome)).collect();
    // The case's own tariff comes first.
    alternatives[0].0 = own_label;
    let panels = outcome_panels(alternatives, design, view);
    figures.push(Figure::new(
        "design_tariffs",
        "Surplus, margin and peak under the designed tariff and its alternatives",
        panels,
    ));

    let mut scaled = Vec::new();
    for trial in &design.sensitivity {
        scaled.push((format!("elasticities × {}", trial.elasticity_scale), &trial.outcome));
    }
    if !scaled.is_empty() {
        // The factors lie evenly on both sides of 1, so the design itself belongs in the middle.
        scaled.insert(scaled.len() / 2, ("as stated".into(), &design.tariffs.designed));
        let title = "Surplus, margin and peak under the designed tariff, if the elasticities differ";
        figures.push(Figure::new("design_sensitivity", title, outcome_panels(scaled, design, view)));
    }
    figures.extend(frontier::figure(result, view));
    for mut figure in super::run::figures(&result.run, &[], None, view) {
        if figure.name == "tariff_levels" {
            windows::add_hours(&mut figure, design, view);
        }
        figures.push(figure);
    }
    figures
}

/// Returns a panel of prices under the case's own tariff, one under the designed tariff, and one of the load under
/// both. `own_label` is `None` if the former has no results.
fn profile_panels(time: &Timeline, load: &str, own_label: Option<&str>, view: &View) -> Vec<Panel> {
    let name = view.name("load", load);
    let prices = |label: &str, tariff: &str, ink: Ink| {
        let traces = time.lines(&[
            Series::of_load("marginal cost", Ink::Reference, load, &format!("{tariff}.marginal_cost")),
            Series::of_load("tariff", ink, load, &format!("{tariff}.price")),
        ]);
        time.price_panel(&format!("{name}, {label}"), traces, view)
    };
    let mut loads = vec![Series::of_load("baseline", Ink::Reference, load, "baseline")];
    loads.extend(own_label.map(|label| Series::of_load(label, OWN_TARIFF, load, "today.served")));
    loads.push(Series::of_load("designed", DESIGNED, load, "designed.served"));
    let loads = time.panel(&name, &format!("load ({})", view.power), time.lines(&loads));
    let own_prices = own_label.and_then(|label| prices(label, "today", OWN_TARIFF));
    let mut panels: Vec<Panel> =
        [own_prices, prices("designed", "designed", DESIGNED)].into_iter().flatten().collect();
    let columns = ["today.price", "today.marginal_cost", "designed.price", "designed.marginal_cost"];
    let values = columns.iter().filter_map(|column| time.values(&format!("load.{load}.{column}")));
    let range = shared_range(values.flatten().copied());
    panels.iter_mut().filter_map(Panel::y_axis).for_each(|axis| axis.range = range);
    panels.extend(loads);
    panels
}

/// The ends of an axis on which several panels show these values, or `None` if they are all the same but for rounding.
fn shared_range(values: impl Iterator<Item = f64>) -> Option<(f64, f64)> {
    let (low, high) = extent(values).filter(|(low, high)| without_noise(high - low, high.abs()) > 0.0)?;
    Some((low - PADDING * (high - low), high + PADDING * (high - low)))
}

/// Returns bars of the surplus, the margin and the peak for those of the labelled outcomes that were solved.
fn outcome_panels(rows: Vec<(String, &TariffOutcome)>, design: &DesignSummary, view: &View) -> [Panel; 2] {
    let (labels, outcomes): (Vec<String>, Vec<&TariffOutcome>) =
        rows.into_iter().filter(|(_, outcome)| outcome.surplus_change.is_some()).unzip();
    let bars = |name: &str, ink: Ink, metric: &dyn Fn(&TariffOutcome) -> Option<f64>| {
        BarGroup::new(name, ink, outcomes.iter().map(|outcome| or_nan(metric(outcome))).collect())
    };
    let mut money = vec![
        bars("customers' change of surplus", Ink::Series(0), &|outcome| outcome.surplus_change),
        bars("hub's margin", Ink::Series(1), &|outcome| outcome.hub_margin),
    ];
    if design.objective() == Goal::Welfare {
        money.push(bars("welfare, their sum", Ink::Series(2), &|outcome| outcome.welfare));
    }
    let has_system = outcomes.iter().any(|outcome| outcome.system_peak.is_some());
    let mut peak = Vec::new();
    for (offer, _) in design.all_offers().into_iter().take(MAX_SHOWN) {
        let unnamed = if has_system { "designed load" } else { "" };
        let name = offer.map_or(unnamed.into(), |offer| view.name("offer", offer));
        let ink = view.ink("offer", offer.unwrap_or_default(), money.len() + peak.len());
        peak.push(bars(&name, ink, &|outcome| outcome.of_offer(offer)?.peak));
    }
    if has_system {
        peak.push(bars("system", Ink::Series(money.len() + peak.len()), &|outcome| outcome.system_peak));
    }
    [
        Panel::bars("", &format!("amount ({})", view.money), labels.clone(), money),
        Panel::bars("", &format!("peak ({})", view.power), labels, peak),
    ]
}
