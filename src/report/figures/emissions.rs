//! The figure of a run's emissions: each step's, and the running total against the quota, the blocks and the cap.

use super::timeline::{Timeline, date_of};
use crate::report::figure::{Axis, Colour, DOTTED, Figure, Ink, Mark, Panel, Trace};
use crate::report::view::{View, with_unit};
use crate::results::summary::Summary;
use crate::results::trading::TradingSummary;

/// A quota, a block's end or a cap above this multiple of the highest running total is left out, as it would flatten the line.
const REMOTE: f64 = 10.0;
/// Pink and dotted, which no pollutant among the first three is.
const BLOCK_END: Ink = Ink::Assigned { colour: Colour(0xCC79A7), index: DOTTED };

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
    let horizon = x[masses.len()] - start;
    let mut traces = vec![Trace::new("running total", Mark::Line, ink, x, totals)];
    let quota = terms.map(|terms| terms.free).filter(|free| *free > 0.0);
    let cap = terms.and_then(|terms| terms.cap);
    let block_ends = terms.map_or(&[][..], |terms| &terms.block_ends);
    let limits = [
        ("free quota", Ink::Reference, quota.as_slice()),
        ("end of a block", BLOCK_END, block_ends),
        ("cap", Ink::Main, cap.as_slice()),
    ];
    for (label, ink, amounts) in limits {
        let near = amounts.iter().filter(|amount| largest == 0.0 || **amount <= REMOTE * largest);
        for (index, amount) in near.enumerate() {
            // The ends of the blocks share one entry in the legend.
            let label = if index == 0 { label } else { "" };
            traces.push(Trace::new(label, Mark::Steps { width: horizon }, ink, vec![start], vec![*amount]));
        }
    }
    Panel::lines(name, axis, Axis::linear(&with_unit("emitted so far", &view.mass)), traces)
}
