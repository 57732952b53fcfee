//! The figure of a sweep's trade-off: two results against each other, with the Pareto front and its compromise.

use super::sweep::thinned_keeping_flags;
use crate::report::figure::{Axis, Figure, Flags, Height, Ink, LineChart, Mark, Panel, Trace};
use crate::report::pareto::{TradeOff, as_phrase};
use crate::report::view::View;
use crate::results::pareto::{Extent, NON_DOMINATED, setting};
use crate::results::sweep::{DesignKind, SweepResult};
use crate::statistics::extent;

/// The points of a grid's front are labelled with their settings if they differ in at most this many keys.
const MAX_LABELLED_KEYS: usize = 2;
/// On a front of more runs than this, only the ends and the compromise are labelled.
const MAX_LABELLED_RUNS: usize = 40;
/// The axes extend beyond the runs by this share of their span, which leaves room for the labels of the ends.
const PADDING: f64 = 0.1;

pub fn figure(sweep: &SweepResult, flags: &Flags, view: &View) -> Option<Figure> {
    let trade_off = TradeOff::new(sweep, view)?;
    let front = trade_off.distinct_front();
    let differs_along_front = |key: &&String| {
        front
            .windows(2)
            .any(|pair| setting(&sweep.extract, key, pair[0]) != setting(&sweep.extract, key, pair[1]))
    };
    let mut labelled_keys: Vec<&String> = sweep.setup.keys.iter().filter(differs_along_front).collect();
    if labelled_keys.len() > MAX_LABELLED_KEYS || sweep.setup.design != DesignKind::Grid {
        labelled_keys.clear();
    }
    let shows_all_settings = labelled_keys.len() == sweep.setup.keys.len();
    labelled_keys.retain(|key| !repeats_an_axis(&trade_off, key, &front));
    let mut notes = Vec::new();
    if !labelled_keys.is_empty() {
        let keys: Vec<String> = labelled_keys.iter().map(|key| as_phrase(&view.describe_key(key))).collect();
        notes.push(format!("Labels: {}", keys.join("; ")));
    }
    notes.extend(trade_off.left_out().map(|counts| format!("Runs left out: {counts}")));

    let marks = sweep.extract.numbers(NON_DOMINATED)?;
    let chart = Chart { trade_off, marks, flags, labelled_keys, shows_all_settings };
    let [x, y] = chart.trade_off.pareto.objectives.each_ref().map(|objective| chart.axis(objective));
    let chart =
        LineChart { title: notes.join(". "), x, y, traces: chart.traces(&front)?, height: Height::Tall };
    Some(Figure::new("pareto", "The trade-off between two results", [Panel::Lines(chart)]))
}

/// Whether a key has the values of one of the two results along the `front`, as a cap on emissions has. One run may
/// differ, because the cap need not bind at the last.
fn repeats_an_axis(trade_off: &TradeOff, key: &str, front: &[usize]) -> bool {
    let Some(settings) = trade_off.sweep.extract.numbers(key) else { return false };
    trade_off.pareto.objectives.iter().any(|objective| {
        let values = trade_off.values(objective);
        let equal = front.iter().filter(|&&run| (settings[run] - values[run]).abs() <= objective.tolerance);
        equal.count() >= front.len().saturating_sub(1).max(2)
    })
}

struct Chart<'a> {
    trade_off: TradeOff<'a>,
    /// For each run, 1 if it is on the front, 0 if it is dominated, and NaN if it is left out.
    marks: &'a [f64],
    flags: &'a Flags,
    /// The keys whose values stand beside the points of the front. There may be none.
    labelled_keys: Vec<&'a String>,
    /// Whether the labels and the axes give every setting, so that the legend need not give those of the ends.
    shows_all_settings: bool,
}

impl Chart<'_> {
    fn axis(&self, objective: &Extent) -> Axis {
        let better = if objective.objective.is_maximised { "higher" } else { "lower" };
        let label = format!("{}, {better} is better", as_phrase(&self.trade_off.label(objective)));
        let compared =
            self.trade_off.values(objective).iter().zip(self.marks).filter(|(_, mark)| !mark.is_nan());
        let (low, high) = extent(compared.map(|(value, _)| *value)).unwrap_or_default();
        // A result that varies only by noise must look flat.
        let span = if objective.varies { high - low } else { high.abs().max(objective.tolerance / PADDING) };
        let range = (span > 0.0).then_some((low - PADDING * span, high + PADDING * span));
        Axis { range, ..Axis::linear(&label) }
    }

    /// Returns `None` if no run could be compared.
    fn traces(&self, front: &[usize]) -> Option<Vec<Trace>> {
        let pareto = self.trade_off.pareto;
        let dominated: Vec<usize> = (0..self.marks.len()).filter(|&run| self.marks[run] == 0.0).collect();
        let with_settings = |name: &str, run: usize| format!("{name}: {}", self.trade_off.settings(run));
        let mut traces = vec![self.trace("dominated", Mark::Points, Ink::Faint, &dominated)];
        if pareto.distinct > 1 {
            traces.push(self.labelled("Pareto front", Mark::Line, Ink::Series(0), front));
            for (objective, shape) in pareto.objectives.iter().zip([1, 2]) {
                let run = objective.end.as_ref()?.run;
                let name = self.trade_off.end_name(objective);
                let name = if self.shows_all_settings { name } else { with_settings(&name, run) };
                traces.push(self.labelled(&name, Mark::Symbols(shape), Ink::Series(3), &[run]));
            }
        }
        let role = if pareto.distinct > 1 { "compromise" } else { "best in both" };
        let run = pareto.compromise.as_ref()?.run;
        traces.push(self.labelled(&with_settings(role, run), Mark::Symbols(0), Ink::Series(1), &[run]));
        traces.retain(|trace| !trace.x.is_empty());
        Some(traces)
    }

    fn trace(&self, name: &str, mark: Mark, ink: Ink, runs: &[usize]) -> Trace {
        let runs = thinned_keeping_flags(runs, self.flags);
        let [x, y] = self.trade_off.pareto.objectives.each_ref().map(|objective| {
            let values = self.trade_off.values(objective);
            runs.iter().map(|&run| values[run]).collect()
        });
        Trace { flags: self.flags.pick(&runs), ..Trace::new(name, mark, ink, x, y) }
    }

    fn labelled(&self, name: &str, mark: Mark, ink: Ink, runs: &[usize]) -> Trace {
        let label = |&run: &usize| {
            self.labelled_keys
                .iter()
                .map(|key| self.trade_off.setting(key, run))
                .collect::<Vec<_>>()
                .join("; ")
        };
        let has_labels = !self.labelled_keys.is_empty() && runs.len() <= MAX_LABELLED_RUNS;
        let labels = if has_labels { runs.iter().map(label).collect() } else { Vec::new() };
        Trace { labels, ..self.trace(name, mark, ink, runs) }
    }
}
