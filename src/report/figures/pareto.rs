//! The figure of a sweep's trade-off: two results against each other, with the Pareto front and its compromise.

use crate::report::figure::{Axis, Figure, Ink, LineChart, Mark, Panel, Trace};
use crate::report::pareto::{TradeOff, thinned};
use crate::report::view::View;
use crate::results::pareto::{Extent, NON_DOMINATED};
use crate::results::sweep::{DesignKind, SweepResult};
use indexmap::IndexSet;

/// A trace of more points than this is thinned out.
const MAX_POINTS: usize = 1500;
/// The points of a front are labelled with their settings if the sweep is a grid of at most this many keys.
const MAX_LABELLED_KEYS: usize = 2;
/// On a front of more runs than this, only the ends and the compromise are labelled.
const MAX_LABELLED_RUNS: usize = 40;
/// The legend names at most this many flags.
const MAX_FLAGS: usize = 3;

pub fn figure(sweep: &SweepResult, view: &View) -> Option<Figure> {
    let trade_off = TradeOff::new(sweep, view)?;
    let pareto = trade_off.pareto;
    let compromise = pareto.compromise.as_ref()?.run;
    let keys = &sweep.setup.keys;
    let [x, y] = pareto.objectives.each_ref().map(|extent| trade_off.values(extent));
    let trace = |name: &str, mark: Mark, ink: Ink, runs: &[usize]| {
        let runs = thinned(runs, MAX_POINTS);
        let [x, y] = [x, y].map(|values| runs.iter().map(|&run| values[run]).collect());
        Trace::new(name, mark, ink, x, y)
    };
    let has_labels = keys.len() <= MAX_LABELLED_KEYS && sweep.setup.design == DesignKind::Grid;
    let labels = |runs: &[usize]| -> Vec<String> {
        let label =
            |&run: &usize| keys.iter().map(|key| trade_off.setting(key, run)).collect::<Vec<_>>().join("; ");
        runs.iter().filter(|_| has_labels && runs.len() <= MAX_LABELLED_RUNS).map(label).collect()
    };
    let named = |name: &str, shape: usize, ink: Ink, run: usize| {
        let name = format!("{name}: {}", trade_off.settings(run));
        Trace { labels: labels(&[run]), ..trace(&name, Mark::Symbols(shape), ink, &[run]) }
    };

    let marks = sweep.extract.numbers(NON_DOMINATED)?;
    let compared = || (0..marks.len()).filter(|&run| !marks[run].is_nan());
    let dominated: Vec<usize> = compared().filter(|&run| marks[run] == 0.0).collect();
    let front = trade_off.distinct_front();
    let mut traces = vec![trace("dominated", Mark::Points, Ink::Faint, &dominated)];
    if pareto.distinct > 1 {
        traces.push(Trace {
            labels: labels(&front),
            ..trace("Pareto front", Mark::Line, Ink::Series(0), &front)
        });
        for (extent, shape) in pareto.objectives.iter().zip([1, 2]) {
            traces.push(named(&trade_off.end_name(extent), shape, Ink::Main, extent.end.as_ref()?.run));
        }
    }
    let role = if pareto.distinct > 1 { "compromise" } else { "best in both" };
    traces.push(named(role, 0, Ink::Series(1), compromise));
    let flags = sweep.extract.texts("flags");
    let flagged: Vec<usize> = compared().filter(|&run| !flags[run].is_empty()).collect();
    traces.push(trace(&flagged_name(&flags, &flagged), Mark::Crosses, Ink::Alarm, &flagged));
    traces.retain(|trace| !trace.x.is_empty());

    let mut notes = Vec::new();
    if has_labels {
        let keys: Vec<String> = keys.iter().map(|key| view.describe_key(key)).collect();
        notes.push(format!("Labels give {}", keys.join("; ")));
    }
    notes.extend(trade_off.left_out().map(|counts| format!("Runs left out: {counts}")));
    let axis = |extent: &Extent| {
        let better = if extent.objective.is_maximised { "higher" } else { "lower" };
        Axis::linear(&format!("{}, {better} is better", trade_off.label(extent)))
    };
    let [x, y] = pareto.objectives.each_ref().map(axis);
    let chart = LineChart { title: notes.join(". "), x, y, traces, is_tall: true };
    Some(Figure::new("pareto", "The trade-off between two results", [Panel::Lines(chart)]))
}

/// Returns the legend's entry for the `flagged` runs, given the `flags` of all.
fn flagged_name(flags: &[String], flagged: &[usize]) -> String {
    let distinct: IndexSet<&str> = flagged.iter().flat_map(|&run| flags[run].split("; ")).collect();
    let named: Vec<&str> = distinct.iter().copied().take(MAX_FLAGS).collect();
    format!("flagged: {}{}", named.join("; "), if distinct.len() > MAX_FLAGS { "; …" } else { "" })
}
