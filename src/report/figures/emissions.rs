//! The figure of a run's emissions: each step's, and the running total against the quota and the cap.

use super::timeline::{Timeline, date_of};
use crate::report::figure::{Axis, Figure, Ink, Mark, Panel, Trace};
use crate::report::view::{View, with_unit};
use crate::results::summary::Summary;
use crate::results::trading::TradingSummary;

/// A quota or a cap above this multiple of the highest running total is left out, as it would flatten the line.
const REMOTE: f64 = 10.0;

pub fn figure(summary: &Summary, time: &Timeline, view: &View) -> Figure {
    let mut panels = Vec::new();
    for (index, pollutant) in summary.emissions.keys().enumerate() {
        // Results of earlier releases have no such column.
        let Some(masses) = time.all_values(&format!("emissions.{pollutant}")) else { continue };
        let name = view.name("pollutant", pollutant);
        let ink = view.ink("pollutant", pollutant, index);
        let by_step = vec![time.stepped("", ink, time.cut(masses).to_vec())];
        panels.extend(time.panel(&name, &with_unit("emitted in the step", &view.mass), by_step));
        let terms = summary.emission_trading.get(pollutant);
        panels.push(running_total(&name, ink, masses, terms, time, view));
    }
    Figure::new("emissions", "Emissions by step, and their running total", panels).in_columns(2)
}

/// The quota and the cap hold for the whole horizon, so a long one is shown whole here.
fn running_total(
    name: &str,
    ink: Ink,
    masses: &[f64],
    terms: Option<&TradingSummary>,
    time: &Timeline,
    view: &View,
) -> Panel {
    let mut totals = vec![0.0];
    for mass in masses {
        totals.push(totals[totals.len() - 1] + mass);
    }
    let largest = totals.iter().map(|total| total.abs()).fold(0.0, f64::max);
    let (axis, start, step) = if time.is_long || view.window.is_some() {
        let label = date_of(time.sheet, 0).map_or("time (days)".into(), |date| format!("days from {date}"));
        (Axis::linear(&label), 0.0, time.step_hours / 24.0)
    } else {
        (time.axis(), time.hours()[0], time.step_hours)
    };
    let x: Vec<f64> = (0..totals.len()).map(|index| start + index as f64 * step).collect();
    let ends = vec![start, x[masses.len()]];
    let mut traces = vec![Trace::new("running total", Mark::Line, ink, x, totals)];
    let quota = terms.map(|terms| terms.free).filter(|free| *free > 0.0);
    let cap = terms.and_then(|terms| terms.cap);
    for (label, ink, amount) in [("free quota", Ink::Reference, quota), ("cap", Ink::Main, cap)] {
        if let Some(amount) = amount.filter(|amount| largest == 0.0 || *amount <= REMOTE * largest) {
            traces.push(Trace::new(label, Mark::Line, ink, ends.clone(), vec![amount; 2]));
        }
    }
    Panel::lines(name, axis, Axis::linear(&with_unit("emitted so far", &view.mass)), traces)
}
