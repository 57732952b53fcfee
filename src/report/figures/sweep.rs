//! The figures of `sweep`: each metric against the varied keys, a tornado chart, and the Sobol indices.
//!
//! A *key* is an input of the case, such as `supply.grid.price.scale`, and a *metric* is a number of the result, such
//! as `hub_cost`. A run that did not converge gives no value, and is marked with a cross.

use super::flows::Flows;
use super::{pareto, peak_sweep};
use crate::report::figure::{Axis, AxisKind, BarGroup, Figure, HeatMap, Ink, Mark, Panel, Trace, file_name};
use crate::report::peak_sweep::PeakSweep;
use crate::report::view::View;
use crate::results::status::converged_rows;
use crate::results::sweep::{DesignKind, Sensitivity, SobolIndex, SweepResult, VARIANT};
use crate::sheet::Sheet;
use crate::sorting::Order;
use crate::statistics::{extent, mean, quantile};
use crate::words::rounded;
use indexmap::IndexSet;

/// A scatter of more points than this is thinned out.
const MAX_POINTS: usize = 1500;
/// A finer grid is drawn as means over this many cells a side.
const MAX_CELLS: usize = 80;
/// A sample over two keys is drawn as a heat map from this many runs on, with about `RUNS_PER_CELL` in each cell.
const MIN_RUNS_FOR_MAP: usize = 200;
const RUNS_PER_CELL: f64 = 12.0;
/// Up to this many variants each get their own line or map. More are shown as categories along an axis.
const MAX_VARIANTS: usize = 15;
/// The values of a grid count as evenly spaced if their gaps differ by less than this share of their range.
const EVEN_SPACING: f64 = 1e-6;
/// For a key that is sampled, a tornado chart compares this share of the runs with its lowest and its highest values.
const TAIL_SHARE: f64 = 0.2;
const FAILED: &str = "not converged or infeasible";

pub fn figures(sweep: &SweepResult, view: &View) -> Vec<Figure> {
    let setup = &sweep.setup;
    if sweep.extract.rows() == 0 || setup.shard.is_some() {
        return Vec::new();
    }
    let runs = Runs::new(sweep, view);
    let mut figures = Vec::from_iter(pareto::figure(sweep, view));
    let mut tornadoes = Vec::new();
    let mut sobol_panels = Vec::new();
    for metric in &setup.metrics {
        let values = sweep.converged_values(metric).unwrap_or_default();
        if !values.iter().any(|value| value.is_finite()) {
            continue;
        }
        let label = view.describe_metric(metric);
        let name = file_name("sweep", metric.trim_start_matches("loads."), &figures);
        // The general panels mark the runs that failed, which those of a peak cannot.
        let peaks = PeakSweep::new(sweep, metric).filter(|_| !runs.converged.contains(&false));
        let panels =
            peaks.map_or_else(|| runs.panels(&label, &values), |peaks| peak_sweep::panels(&peaks, view));
        figures.push(Figure::new(&name, &label, panels));
        if runs.keys.len() > 1 {
            tornadoes.push(runs.tornado(&label, &values));
        }
        if let Some(indices) = &sweep.indices {
            sobol_panels.push(sobol_panel(indices, metric, &label, view));
        }
    }
    let iterations =
        sweep.converged_values("iterations").map(|values| runs.panels("iterations (count)", &values));
    figures.extend([
        Figure::new("tornado", "How far each key moves each figure", tornadoes),
        Figure::new("sobol", "Sobol indices with 95 % intervals", sobol_panels),
        Figure::new(
            "convergence",
            "Where the loop converged, and in how many iterations",
            iterations.unwrap_or_default(),
        ),
    ]);
    figures
        .extend(Flows::new(setup.flows.as_deref().unwrap_or_default(), view).diagrams("at the first point"));
    figures
}

/// A key that the sweep varies.
struct Key {
    axis: Axis,
    /// The key's value in each run. For a key whose values are text, it is the index of the axis's category.
    values: Vec<f64>,
}

/// The evenly spaced cells along one side of a heat map.
struct Cells {
    axis: Axis,
    centres: Vec<f64>,
    cell_of_run: Vec<usize>,
}

impl Key {
    fn new(runs: &Sheet, key: &str, view: &View) -> Self {
        let label = view.describe_key(key);
        if let Some(values) = runs.numbers(key) {
            return Self { axis: Axis::linear(&label), values: values.to_vec() };
        }
        let mut texts = IndexSet::new();
        let values = runs.texts(key).into_iter().map(|text| texts.insert_full(text).0 as f64).collect();
        let names =
            texts.into_iter().map(|text| if key == VARIANT { view.name(VARIANT, &text) } else { text });
        Self { axis: Axis::new(&label, AxisKind::Categories(names.collect())), values }
    }

    /// Gives each distinct value a cell, or divides the range into `max` cells if there are more values than that.
    fn cells(&self, max: usize) -> Cells {
        let mut levels = self.values.clone();
        levels.sort_unstable_by(f64::total_cmp);
        levels.dedup();
        let (low, high) = extent(levels.iter().copied()).unwrap_or((0.0, 1.0));
        let axis = self.axis.clone();
        if levels.len() > max {
            let width = (high - low) / max as f64;
            let centres = (0..max).map(|cell| low + (cell as f64 + 0.5) * width).collect();
            let cell_of = |value: &f64| (((value - low) / width) as usize).min(max - 1);
            return Cells { axis, centres, cell_of_run: self.values.iter().map(cell_of).collect() };
        }
        let cell_of = |value: &f64| levels.partition_point(|level| level < value).min(levels.len() - 1);
        let cell_of_run = self.values.iter().map(cell_of).collect();
        let is_even =
            |pair: &[f64]| (pair[1] - pair[0] - (levels[1] - levels[0])).abs() < EVEN_SPACING * (high - low);
        if matches!(axis.kind, AxisKind::Categories(_)) {
            return Cells { axis, centres: levels, cell_of_run };
        }
        if levels.len() > 1 && levels.windows(2).all(is_even) {
            return Cells { axis: Axis { levels: levels.clone(), ..axis }, centres: levels, cell_of_run };
        }
        // All cells have the same size, so unevenly spaced values are shown as categories.
        let names = levels.iter().map(f64::to_string).collect();
        let axis = Axis::new(&axis.label, AxisKind::Categories(names));
        Cells { axis, centres: (0..levels.len()).map(|cell| cell as f64).collect(), cell_of_run }
    }

    /// Returns the mean of `values` over the runs in which this key meets a condition.
    fn mean_where(&self, values: &[f64], condition: &dyn Fn(f64) -> bool) -> f64 {
        let chosen = values.iter().zip(&self.values).filter(|(_, key)| condition(**key));
        mean(chosen.map(|(value, _)| (*value, 1.0)))
    }

    /// Returns how far the mean of `values` is from `overall_mean` in the runs where this key is at most its quantile
    /// `tail`, and in those where it is at least its quantile 1 − `tail`.
    fn swing(&self, values: &[f64], overall_mean: f64, tail: f64) -> Swing {
        let label = &self.axis.label;
        // Categories have no order, so their ends are those with the least and the greatest mean.
        if let AxisKind::Categories(names) = &self.axis.kind {
            let change = |index: usize| self.mean_where(values, &|key| key == index as f64) - overall_mean;
            let mut changes: Vec<(&String, f64)> = names.iter().zip((0..).map(change)).collect();
            changes.retain(|(_, change)| change.is_finite());
            changes.order_by(|(_, first), (_, second)| first.total_cmp(second));
            if let Some((&(low_name, low), &(high_name, high))) = changes.first().zip(changes.last()) {
                return Swing { label: format!("{label}: {low_name} to {high_name}"), low, high };
            }
        }
        let [low, high] =
            [tail, 1.0 - tail].map(|share| quantile(self.values.iter().map(|key| (*key, 1.0)), share));
        Swing {
            label: label.clone(),
            low: self.mean_where(values, &|key| key <= low) - overall_mean,
            high: self.mean_where(values, &|key| key >= high) - overall_mean,
        }
    }
}

/// One row of a tornado chart: how far a metric is from its overall mean at a key's low end and at its high end.
struct Swing {
    label: String,
    low: f64,
    high: f64,
}

/// The runs of a sweep. Each method takes one metric, as its `label` and its `values` in all runs.
struct Runs {
    keys: Vec<Key>,
    converged: Vec<bool>,
    is_grid: bool,
    /// The index of the key `variant` in `keys`, if the sweep varies it.
    variant_key: Option<usize>,
    variant_inks: Vec<Ink>,
}

impl Runs {
    fn new(SweepResult { setup, extract, .. }: &SweepResult, view: &View) -> Self {
        let variants: IndexSet<String> = extract.texts(VARIANT).into_iter().collect();
        Self {
            keys: setup.keys.iter().map(|key| Key::new(extract, key, view)).collect(),
            converged: converged_rows(extract),
            is_grid: setup.design == DesignKind::Grid,
            variant_key: setup.keys.iter().position(|key| key == VARIANT),
            variant_inks: variants
                .iter()
                .enumerate()
                .map(|(index, name)| view.ink(VARIANT, name, index))
                .collect(),
        }
    }

    /// Shows a metric as a heat map over two keys where that works, and otherwise against each key in turn.
    fn panels(&self, label: &str, values: &[f64]) -> Vec<Panel> {
        match (&self.keys[..], self.variant_key) {
            ([_, _, ..], Some(key)) if self.variant_inks.len() <= MAX_VARIANTS => {
                self.by_variant(label, values, key)
            }
            ([x, y], _) if self.is_grid => {
                vec![self.heat_map(label, values, x.cells(MAX_CELLS), y.cells(MAX_CELLS))]
            }
            ([x, y], _) if values.len() >= MIN_RUNS_FOR_MAP => {
                let cells = ((values.len() as f64 / RUNS_PER_CELL).sqrt() as usize).clamp(4, 40);
                vec![self.heat_map(label, values, x.cells(cells), y.cells(cells))]
            }
            _ => self.against_each_key(label, values),
        }
    }

    /// Shows each variant as a sweep of its own over the other keys. The variants' lines and points share panels, and
    /// their heat maps follow one another.
    fn by_variant(&self, label: &str, values: &[f64], variant_key: usize) -> Vec<Panel> {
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
            let converged = chosen.iter().map(|&run| self.converged[run]).collect();
            let runs =
                Self { keys, converged, is_grid: self.is_grid, variant_key: None, variant_inks: Vec::new() };
            let values = pick(values, &chosen);
            let panels = if self.is_grid {
                runs.panels(label, &values)
            } else {
                runs.against_each_key(label, &values)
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
    fn against_each_key(&self, label: &str, values: &[f64]) -> Vec<Panel> {
        let thinned = |runs: &[usize]| -> Vec<usize> {
            runs.iter().copied().step_by(runs.len().div_ceil(MAX_POINTS).max(1)).collect()
        };
        let y =
            Axis::new(label, if label.ends_with("(count)") { AxisKind::Integer } else { AxisKind::Linear });
        let mut panels = Vec::new();
        for key in &self.keys {
            let mut order: Vec<usize> = (0..values.len()).collect();
            order.order_by(|&first, &second| key.values[first].total_cmp(&key.values[second]));
            let shown = thinned(&order);
            order.retain(|&run| !self.converged[run]);
            let failed = thinned(&order);
            // Points are joined only where the metric is a function of this key alone.
            let mark = if self.keys.len() == 1 && key.axis.kind == AxisKind::Linear {
                Mark::Line
            } else {
                Mark::Points
            };
            let mut traces =
                vec![Trace::new("", mark, Ink::Series(0), pick(&key.values, &shown), pick(values, &shown))];
            let failed_at = pick(&key.values, &failed);
            traces.extend(Trace::failures(&format!("{FAILED} (no value)"), failed_at, values));
            panels.push(Panel::lines("", key.axis.clone(), y.clone(), traces));
        }
        panels
    }

    /// A cell in which any run failed is crossed out, because the mean of the others would be biased.
    fn heat_map(&self, label: &str, values: &[f64], columns: Cells, rows: Cells) -> Panel {
        let mut sums = vec![0.0; columns.centres.len() * rows.centres.len()];
        let mut counts = sums.clone();
        for (run, value) in values.iter().enumerate() {
            let cell = rows.cell_of_run[run] * columns.centres.len() + columns.cell_of_run[run];
            sums[cell] += value;
            counts[cell] += 1.0;
        }
        let is_averaged = counts.iter().any(|count| *count > 1.0);
        Panel::HeatMap(HeatMap {
            title: if is_averaged { format!("{label}, mean in each cell") } else { label.into() },
            x: columns.axis,
            y: rows.axis,
            columns: columns.centres,
            rows: rows.centres,
            values: sums.iter().zip(counts).map(|(sum, count)| sum / count).collect(),
            diverging: false,
            missing: if self.converged.contains(&false) { FAILED } else { "undefined, or no run" },
        })
    }

    /// Returns a tornado chart, which ranks the keys by how far they move the metric.
    fn tornado(&self, label: &str, values: &[f64]) -> Panel {
        let overall_mean = mean(values.iter().map(|value| (*value, 1.0)));
        let tail = if self.is_grid { 0.0 } else { TAIL_SHARE };
        let mut swings: Vec<Swing> =
            self.keys.iter().map(|key| key.swing(values, overall_mean, tail)).collect();
        let span = |swing: &Swing| (swing.low - swing.high).abs();
        swings.order_by(|first, second| span(second).total_cmp(&span(first)));
        let low_name = if self.is_grid { "lowest or first value" } else { "lowest fifth" };
        let high_name = if self.is_grid { "highest or last value" } else { "highest fifth" };
        let groups = vec![
            BarGroup::new(low_name, Ink::Series(0), swings.iter().map(|swing| swing.low).collect()),
            BarGroup::new(high_name, Ink::Series(1), swings.iter().map(|swing| swing.high).collect()),
        ];
        let label = format!("{label}, against its mean of {}", rounded(overall_mean));
        Panel::bars("", &label, swings.into_iter().map(|swing| swing.label).collect(), groups)
    }
}

fn pick(values: &[f64], runs: &[usize]) -> Vec<f64> {
    runs.iter().map(|&run| values[run]).collect()
}

/// Gives a panel of one variant's runs that variant's name and ink.
fn mark_as_variant(panel: &mut Panel, name: &str, ink: Ink) {
    match panel {
        Panel::Lines(chart) => {
            chart.traces[0].name = name.into();
            chart.traces[0].ink = ink;
            for failures in &mut chart.traces[1..] {
                failures.name = format!("{name}: {}", failures.name);
            }
        }
        Panel::HeatMap(map) => map.title = format!("{name}, {}", map.title),
        _ => {}
    }
}

fn sobol_panel(indices: &[Sensitivity], metric: &str, label: &str, view: &View) -> Panel {
    let rows = || indices.iter().filter(|row| row.metric == metric);
    let bars = |name: &str, ink: Ink, index: fn(&Sensitivity) -> SobolIndex| BarGroup {
        intervals: rows().map(index).map(|index| (index.low, index.high)).collect(),
        ..BarGroup::new(name, ink, rows().map(|row| index(row).value).collect())
    };
    let groups = vec![
        bars("first order", Ink::Series(3), |row| row.first_order),
        bars("total", Ink::Series(1), |row| row.total),
    ];
    let keys = rows().map(|row| view.describe_key(&row.key)).collect();
    Panel::bars(label, "Sobol index (share of variance)", keys, groups)
}
