//! The panels that show one metric of a sweep: lines or points against each key, or a heat map over two.

use super::key::{Cells, Key};
use crate::report::figure::{
    Axis, AxisKind, Contours, Flags, HeatMap, Ink, LineChart, MapStyle, Mark, Panel, Trace, need_logarithms,
};
use crate::report::pareto::thinned;
use crate::report::view::View;
use crate::results::status::converged_rows;
use crate::results::summary::without_noise;
use crate::results::sweep::{DesignKind, SweepResult, VARIANT};
use crate::sorting::Order;
use crate::statistics::extent;
use indexmap::IndexSet;

/// A scatter of more points than this is thinned out.
const MAX_POINTS: usize = 1500;
/// If no more runs than this are flagged, thinning keeps them all.
const MAX_RARE_RUNS: usize = 150;
/// A finer grid is drawn as means over this many cells a side.
const MAX_CELLS: usize = 80;
/// A sample over two keys is drawn as a heat map from this many runs on, with about `RUNS_PER_CELL` in each cell.
const MIN_RUNS_FOR_MAP: usize = 200;
const RUNS_PER_CELL: f64 = 12.0;
/// Up to this many variants each get their own line or map. More are shown as categories along an axis.
const MAX_VARIANTS: usize = 15;
/// Across fewer cells than this, a contour would show only the interpolation, so there are none unless the user asks.
const MIN_CELLS_FOR_CONTOURS: usize = 3;
/// A map has a hue for each sign if the values of each take at least this share of their range.
const MIN_SHARE_OF_SIGN: f64 = 0.05;

/// What a panel needs to know of the metric that it shows.
pub struct Quantity {
    pub label: String,
    pub is_count: bool,
}

impl Quantity {
    pub fn of(metric: &str, view: &View) -> Self {
        let metric = view.metric(metric);
        Self { label: metric.label(view), is_count: metric.is_count() }
    }
}

/// The runs of a sweep. Each method takes one metric, as its `quantity` and its `values` in all runs.
pub struct Runs {
    pub keys: Vec<Key>,
    pub is_grid: bool,
    pub converged: Vec<bool>,
    pub flags: Flags,
    /// The index of the key `variant` in `keys`, if the sweep varies it.
    variant_key: Option<usize>,
    variant_inks: Vec<Ink>,
}

impl Runs {
    pub fn new(SweepResult { setup, extract, .. }: &SweepResult, view: &View) -> Self {
        let variants: IndexSet<String> = extract.texts(VARIANT).into_iter().collect();
        let converged = converged_rows(extract);
        Self {
            keys: setup.keys.iter().map(|key| Key::new(extract, key, view)).collect(),
            is_grid: setup.design == DesignKind::Grid,
            flags: Flags::of_runs(extract.texts("flags"), &converged),
            converged,
            variant_key: setup.keys.iter().position(|key| key == VARIANT),
            variant_inks: variants
                .iter()
                .enumerate()
                .map(|(index, name)| view.ink(VARIANT, name, index))
                .collect(),
        }
    }

    pub fn along(key: Key, converged: Vec<bool>, flags: Flags) -> Self {
        Self { keys: vec![key], is_grid: true, converged, flags, variant_key: None, variant_inks: Vec::new() }
    }

    pub fn panels(&self, quantity: &Quantity, values: &[f64]) -> Vec<Panel> {
        let mut panels = self.over_keys(quantity, values);
        for panel in &mut panels {
            if let Panel::Lines(chart) = panel {
                fit_to_all_runs(chart, values);
            }
        }
        panels
    }

    /// Shows a metric as a heat map over two keys where that works, and otherwise against each key in turn.
    fn over_keys(&self, quantity: &Quantity, values: &[f64]) -> Vec<Panel> {
        match (&self.keys[..], self.variant_key) {
            ([_, _, ..], Some(key)) if self.variant_inks.len() <= MAX_VARIANTS => {
                self.by_variant(quantity, values, key)
            }
            ([x, y], _) if self.is_grid => {
                vec![self.heat_map(quantity, values, x.cells(MAX_CELLS), y.cells(MAX_CELLS))]
            }
            ([x, y], _) if values.len() >= MIN_RUNS_FOR_MAP => {
                let cells = ((values.len() as f64 / RUNS_PER_CELL).sqrt() as usize).clamp(4, 40);
                vec![self.heat_map(quantity, values, x.cells(cells), y.cells(cells))]
            }
            _ => self.against_each_key(quantity, values),
        }
    }

    /// Shows each variant as a sweep of its own over the other keys. The variants' lines and points share panels, and
    /// their heat maps follow one another.
    fn by_variant(&self, quantity: &Quantity, values: &[f64], variant_key: usize) -> Vec<Panel> {
        let variants = &self.keys[variant_key];
        let mut merged = Vec::new();
        for (variant, &ink) in self.variant_inks.iter().enumerate() {
            let name = variants.axis.name_of(variant as f64);
            let chosen: Vec<usize> =
                (0..values.len()).filter(|&run| variants.values[run] == variant as f64).collect();
            let mut keys: Vec<Key> = self
                .keys
                .iter()
                .map(|key| Key { axis: key.axis.clone(), values: pick(&key.values, &chosen) })
                .collect();
            keys.remove(variant_key);
            let runs = Self {
                keys,
                is_grid: self.is_grid,
                converged: pick(&self.converged, &chosen),
                flags: self.flags.pick(&chosen),
                variant_key: None,
                variant_inks: Vec::new(),
            };
            let values = pick(values, &chosen);
            let panels = if self.is_grid {
                runs.over_keys(quantity, &values)
            } else {
                runs.against_each_key(quantity, &values)
            };
            for (index, mut panel) in panels.into_iter().enumerate() {
                mark_as_variant(&mut panel, &name, ink);
                match (merged.get_mut(index), panel) {
                    (Some(Panel::Lines(shared)), Panel::Lines(chart)) => shared.traces.extend(chart.traces),
                    (_, panel) => merged.push(panel),
                }
            }
        }
        merged
    }

    /// Returns a panel for each key. Its first trace has the values, and a second one marks any runs that failed.
    fn against_each_key(&self, quantity: &Quantity, values: &[f64]) -> Vec<Panel> {
        let y =
            Axis::new(&quantity.label, if quantity.is_count { AxisKind::Integer } else { AxisKind::Linear });
        let mut panels = Vec::new();
        for key in &self.keys {
            let mut order: Vec<usize> = (0..values.len()).collect();
            order.order_by(|&first, &second| key.values[first].total_cmp(&key.values[second]));
            let shown = thinned_keeping_flags(&order, &self.flags);
            order.retain(|&run| !self.converged[run]);
            let failed = thinned(&order, MAX_POINTS);
            // Points are joined only where the metric is a function of this key alone.
            let mark = if self.keys.len() == 1 && key.axis.kind == AxisKind::Linear {
                Mark::Line
            } else {
                Mark::Points
            };
            let trace = Trace::new("", mark, Ink::Series(0), pick(&key.values, &shown), pick(values, &shown));
            let mut traces = vec![Trace { flags: self.flags.pick(&shown), ..trace }];
            let failures = Trace::failures(&self.why_no_value(&order, false), pick(&key.values, &failed));
            traces.extend(failures.map(|trace| Trace { flags: self.flags.pick(&failed), ..trace }));
            panels.push(Panel::lines("", key.axis.clone(), y.clone(), traces));
        }
        panels
    }

    /// Returns the legend's text for `runs` that have no value, and for any cells without a run.
    fn why_no_value(&self, runs: &[usize], has_empty_cells: bool) -> String {
        let reason = |&run: &usize| match self.flags.kinds_at(run).next() {
            _ if self.converged[run] => "undefined",
            // A run's first flag says how it ended.
            Some((_, kind)) => kind,
            None => "not converged",
        };
        let reasons: IndexSet<&str> =
            runs.iter().map(reason).chain(has_empty_cells.then_some("no run")).collect();
        format!("no value ({})", Vec::from_iter(reasons).join(" or "))
    }

    /// A cell in which any run failed is crossed out, because the mean of the others would be biased.
    fn heat_map(&self, quantity: &Quantity, values: &[f64], columns: Cells, rows: Cells) -> Panel {
        let width = columns.centres.len();
        let cell_of_run: Vec<usize> = rows
            .cell_of_run
            .iter()
            .zip(&columns.cell_of_run)
            .map(|(row, column)| row * width + column)
            .collect();
        let mut sums = vec![0.0; width * rows.centres.len()];
        let mut counts = sums.clone();
        for (&cell, value) in cell_of_run.iter().zip(values) {
            sums[cell] += value;
            counts[cell] += 1.0;
        }
        let is_averaged = counts.iter().any(|count| *count > 1.0);
        let label = &quantity.label;
        let title = if is_averaged { format!("{label}, mean in each cell") } else { label.into() };
        let without_value: Vec<usize> = (0..values.len()).filter(|&run| values[run].is_nan()).collect();
        // A count changes in steps, which the cells show better than contours do.
        let has_contours = width.min(rows.centres.len()) >= MIN_CELLS_FOR_CONTOURS && !quantity.is_count;
        let means = sums.iter().zip(&counts).map(|(sum, count)| sum / count).collect();
        let map = HeatMap::new(title, (columns.axis, columns.centres), (rows.axis, rows.centres), means);
        let (low, high) = map.extent();
        Panel::HeatMap(HeatMap {
            diverging: high.min(-low) > MIN_SHARE_OF_SIGN * (high - low),
            missing: self.why_no_value(&without_value, counts.contains(&0.0)),
            flags: self.flags.gathered(&cell_of_run, sums.len()),
            has_categories: self.keys.iter().any(Key::has_categories),
            style: MapStyle { contours: has_contours.then_some(Contours::AtTicks), ..MapStyle::default() },
            ..map
        })
    }
}

fn pick<T: Copy>(values: &[T], runs: &[usize]) -> Vec<T> {
    runs.iter().map(|&run| values[run]).collect()
}

/// Thins out the runs evenly, and keeps their order. Flagged runs that are rare would be lost, so they are put back.
pub fn thinned_keeping_flags(runs: &[usize], flags: &Flags) -> Vec<usize> {
    let flagged: Vec<usize> = runs.iter().copied().filter(|&run| !flags.at(run).is_empty()).collect();
    let rare = if flagged.len() <= MAX_RARE_RUNS { flagged } else { Vec::new() };
    let kept: IndexSet<usize> = thinned(runs, MAX_POINTS).into_iter().chain(rare).collect();
    runs.iter().copied().filter(|run| kept.contains(run)).collect()
}

/// Whether a metric differs between runs by more than rounding.
pub fn varies(values: &[f64]) -> bool {
    extent(values.iter().copied()).is_some_and(|(low, high)| without_noise(high - low, high) > 0.0)
}

/// Chooses a chart's scale from the `values` of all runs.
fn fit_to_all_runs(chart: &mut LineChart, values: &[f64]) {
    if chart.y.kind == AxisKind::Linear && need_logarithms(values) {
        chart.y = Axis::new(&chart.y.label, AxisKind::Logarithmic);
        chart.title = "log scale".into();
    } else if !varies(values) && values.iter().all(|value| value.is_finite()) {
        chart.title = "the same in every run".into();
    }
}

/// Gives a panel of one variant's runs that variant's name and ink.
fn mark_as_variant(panel: &mut Panel, name: &str, ink: Ink) {
    match panel {
        Panel::Lines(chart) => {
            for trace in &mut chart.traces {
                trace.name =
                    if trace.name.is_empty() { name.into() } else { format!("{name}: {}", trace.name) };
                trace.ink = ink;
            }
        }
        Panel::HeatMap(map) => map.title = format!("{name}, {}", map.title),
        _ => {}
    }
}
