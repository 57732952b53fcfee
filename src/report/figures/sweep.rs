//! The figures of `sweep`: each metric against the varied keys, a tornado chart, and the Sobol indices.
//!
//! A *key* is an input of the case, such as `supply.grid.price.scale`, and a *metric* is a number of the result, such
//! as `hub_cost`. A run that did not converge gives no value, and is marked with a cross. Other runs with flags get
//! the marks of `draw::marks`.

mod key;
mod runs;
mod sensitivity;

pub use runs::thinned_keeping_flags;

use super::flows::Flows;
use super::{pareto, peak_sweep};
use crate::report::figure::{Axis, Figure, Flags, Ink, Mark, Panel, Trace, file_name};
use crate::report::peak_sweep::PeakSweep;
use crate::report::view::View;
use crate::results::sweep::SweepResult;
use crate::statistics::extent;
use crate::words::joined;
use key::Key;
use runs::{Quantity, Runs, varies};
use sensitivity::sobol_panel;

/// A title names at most this many keys.
const MAX_NAMED_KEYS: usize = 3;
/// A curve that varies by less than this share is drawn flat, on an axis that extends by `FLAT_PADDING` to either side.
const FLAT_CURVE: f64 = 1e-5;
const FLAT_PADDING: f64 = 0.05;

pub fn figures(sweep: &SweepResult, view: &View) -> Vec<Figure> {
    let setup = &sweep.setup;
    if sweep.extract.rows() == 0 || setup.shard.is_some() {
        return Vec::new();
    }
    let runs = Runs::new(sweep, view);
    let mut figures = Vec::from_iter(pareto::figure(sweep, &runs.flags, view));
    let any_varies = setup
        .metrics
        .iter()
        .filter_map(|metric| sweep.converged_values(metric))
        .any(|values| varies(&values));
    let mut tornadoes = Vec::new();
    let mut sobol_panels = Vec::new();
    for metric in &setup.metrics {
        let values = sweep.converged_values(metric).unwrap_or_default();
        if !values.iter().any(|value| value.is_finite()) {
            continue;
        }
        let quantity = Quantity::of(metric, view);
        let label = &quantity.label;
        let name = file_name("sweep", metric.trim_start_matches("loads."), &figures);
        // The general panels mark the runs that failed, which those of a peak cannot.
        let peaks = PeakSweep::new(sweep, metric).filter(|_| !runs.converged.contains(&false));
        let panels = peaks.map_or_else(
            || runs.panels(&quantity, &values),
            |peaks| peak_sweep::panels(&peaks, &runs.flags, view),
        );
        figures.push(Figure::new(&name, &title(label, &runs), panels));
        // A metric that no key moves has nothing to rank, but keeps its panel if the figure would otherwise be lost.
        if runs.keys.len() > 1 && (varies(&values) || !any_varies) {
            tornadoes.push(runs.tornado(label, &values));
        }
        if let Some(indices) = &sweep.indices {
            sobol_panels.push(sobol_panel(indices, metric, label, view));
        }
    }
    let iterations = sweep
        .converged_values("iterations")
        .map(|values| runs.panels(&Quantity::of("iterations", view), &values));
    figures.extend([
        Figure {
            repeats_legends: false,
            ..Figure::new("tornado", "How far each key moves each result", tornadoes)
        },
        Figure {
            repeats_legends: false,
            ..Figure::new("sobol", "Sobol indices with 95 % intervals", sobol_panels)
        },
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

/// The runs along one control of `explore`.
pub struct Curve {
    pub x: Axis,
    pub positions: Vec<f64>,
    /// The name and the unit of the result.
    pub label: String,
    pub is_count: bool,
    pub values: Vec<f64>,
    pub converged: Vec<bool>,
    pub flags: Flags,
    /// The position and the value of the run that the page shows.
    pub present: Option<(f64, f64)>,
}

/// Returns the panel of a sweep over one key, with a mark on the present run.
pub fn curve(curve: Curve) -> Vec<Panel> {
    let runs = Runs::along(Key { axis: curve.x, values: curve.positions }, curve.converged, curve.flags);
    let mut panels = runs.panels(&Quantity { label: curve.label, is_count: curve.is_count }, &curve.values);
    if let [Panel::Lines(chart)] = &mut panels[..] {
        let present = curve.present.filter(|(_, value)| value.is_finite());
        chart
            .traces
            .extend(present.map(|(x, y)| Trace::new("now", Mark::Symbols(0), Ink::Main, vec![x], vec![y])));
        // A result that the loop holds constant, such as a revenue, still varies by about the tolerance.
        if let Some((low, high)) = extent(curve.values)
            && high - low < FLAT_CURVE * high.abs()
        {
            chart.y.range = Some((low - FLAT_PADDING * high.abs(), high + FLAT_PADDING * high.abs()));
        }
    }
    panels
}

fn title(metric: &str, runs: &Runs) -> String {
    let keys: Vec<String> = runs.keys.iter().map(|key| key.axis.label.clone()).collect();
    let keys =
        if keys.len() > MAX_NAMED_KEYS { format!("each of {} keys", keys.len()) } else { joined(&keys) };
    let mut title = format!("{metric} against {keys}");
    title.get_mut(..1).into_iter().for_each(str::make_ascii_uppercase);
    title
}
