//! A sweep's figures, chosen from its design. A run that did not converge is marked, and gives no value.

use super::hub::Flows;
use crate::report::figure::{
    BarGroup, Bars, Curves, Figure, Ink, Map, Mark, Panel, Scale, ScaleKind, Trace, file_name,
};
use crate::report::view::View;
use crate::results::status::converged_rows;
use crate::results::sweep::{DesignKind, Index, Sensitivity, SweepResult, VARIANT};
use crate::sheet::Sheet;
use crate::statistics::{extent, mean, quantile};
use indexmap::IndexSet;

/// More points than this only make a figure heavy.
const MOST_POINTS: usize = 1500;
/// Finer grids are drawn as means over this many cells a side.
const MOST_CELLS: usize = 80;
const MOST_VARIANTS: usize = 15;
const FAILED: &str = "not converged or infeasible";

/// A varied key, as a number for each run.
struct Key {
    scale: Scale,
    values: Vec<f64>,
}

/// One side of a map, in evenly spaced cells.
struct Cells {
    scale: Scale,
    middles: Vec<f64>,
    /// Each run's cell.
    places: Vec<usize>,
}

/// How far a figure is from its mean at a key's two ends.
struct Swing {
    key: String,
    low: f64,
    high: f64,
}

impl Key {
    fn new(runs: &Sheet, name: &str, view: &View) -> Self {
        runs.numbers(name).map_or_else(
            || Self::named(name, runs.texts(name), view),
            |values| Self { scale: Scale::linear(view.describe_key(name)), values: values.to_vec() },
        )
    }

    fn named(name: &str, texts: Vec<String>, view: &View) -> Self {
        let mut names = IndexSet::new();
        let values = texts.into_iter().map(|text| names.insert_full(text).0 as f64).collect();
        let names =
            names.into_iter().map(|text| if name == VARIANT { view.name(VARIANT, &text) } else { text });
        Self { scale: Scale::of(view.describe_key(name), ScaleKind::Named(names.collect())), values }
    }

    fn levels(&self) -> Vec<f64> {
        let mut levels = self.values.clone();
        levels.sort_by(f64::total_cmp);
        levels.dedup();
        levels
    }

    /// A few uneven values become names.
    fn cells(&self, most: usize) -> Cells {
        let levels = self.levels();
        let (low, high) = extent(levels.iter().copied()).unwrap_or((0.0, 1.0));
        if levels.len() > most {
            let width = (high - low) / most as f64;
            let middles = (0..most).map(|cell| low + (cell as f64 + 0.5) * width).collect();
            let places =
                self.values.iter().map(|value| (((value - low) / width) as usize).min(most - 1)).collect();
            return Cells { scale: self.scale.clone(), middles, places };
        }
        let places = self
            .values
            .iter()
            .map(|value| levels.partition_point(|level| level < value).min(levels.len() - 1))
            .collect();
        if levels
            .windows(2)
            .all(|pair| (pair[1] - pair[0] - (levels[1] - levels[0])).abs() < 1e-6 * (high - low))
        {
            return Cells { scale: self.scale.clone(), middles: levels, places };
        }
        let names = ScaleKind::Named(levels.iter().map(f64::to_string).collect());
        let middles = (0..levels.len()).map(|place| place as f64).collect();
        Cells { scale: Scale::of(&self.scale.label, names), middles, places }
    }
}

struct Runs {
    keys: Vec<Key>,
    converged: Vec<bool>,
    is_grid: bool,
    /// The place of the key `variant`, and each variant's ink.
    variants: Option<(usize, Vec<Ink>)>,
}

pub fn figures(sweep: &SweepResult, view: &View) -> Vec<Figure> {
    let (setup, sheet) = (&sweep.setup, &sweep.extract);
    if sheet.rows() == 0 || setup.shard.is_some() {
        return Vec::new();
    }
    let runs = Runs {
        keys: setup.keys.iter().map(|key| Key::new(sheet, key, view)).collect(),
        converged: converged_rows(sheet),
        is_grid: setup.design == DesignKind::Grid,
        variants: setup.keys.iter().position(|key| key == VARIANT).map(|key| {
            let names: IndexSet<String> = sheet.texts(VARIANT).into_iter().collect();
            (
                key,
                names
                    .iter()
                    .enumerate()
                    .map(|(place, name)| view.ink(VARIANT, name, Ink::Series(place)))
                    .collect(),
            )
        }),
    };
    let values = |metric: &str| {
        let values = sheet
            .numbers(metric)?
            .iter()
            .zip(&runs.converged)
            .map(|(value, converged)| if *converged { *value } else { f64::NAN });
        Some(values.collect::<Vec<f64>>())
    };
    let (mut figures, mut tornadoes, mut indices) = (Vec::new(), Vec::new(), Vec::new());
    for metric in &setup.metrics {
        let Some(values) = values(metric) else { continue };
        let label = view.describe(metric);
        if values.iter().any(|value| value.is_finite()) {
            figures.push(Figure::new(
                &file_name("sweep", metric.trim_start_matches("loads."), &figures),
                &label,
                runs.panels(&label, &values),
            ));
            tornadoes.extend((runs.keys.len() > 1).then(|| runs.tornado(&label, &values)));
            indices.extend(sweep.indices.as_ref().map(|rows| sobol(rows, metric, &label, view)));
        }
    }
    figures.push(Figure::new("tornado", "How far each key moves each figure", tornadoes));
    figures.push(Figure::new("sobol", "Sobol indices with 95 % intervals", indices));
    let iterations =
        values("iterations").map(|values| runs.panels("iterations (count)", &values)).unwrap_or_default();
    figures.push(Figure::new(
        "convergence",
        "Where the loop converged, and in how many iterations",
        iterations,
    ));
    figures
        .extend(Flows::new(setup.flows.as_deref().unwrap_or_default(), view).figures("at the first point"));
    figures
}

impl Runs {
    fn panels(&self, label: &str, values: &[f64]) -> Vec<Panel> {
        if let Some((key, inks)) =
            self.variants.as_ref().filter(|(_, inks)| self.keys.len() > 1 && inks.len() <= MOST_VARIANTS)
        {
            return self.by_variant(label, values, *key, inks);
        }
        match &self.keys[..] {
            [first, second] if self.is_grid => vec![self.map(label, values, [first, second], MOST_CELLS)],
            [first, second] if values.len() >= 200 => vec![self.map(
                label,
                values,
                [first, second],
                ((values.len() as f64 / 12.0).sqrt() as usize).clamp(4, 40),
            )],
            keys => keys.iter().map(|key| self.against(label, values, key)).collect(),
        }
    }

    /// Each variant's own figure. Lines and points share their panels, and maps stand one under another.
    fn by_variant(&self, label: &str, values: &[f64], key: usize, inks: &[Ink]) -> Vec<Panel> {
        let mut all = Vec::<Panel>::new();
        for (variant, &ink) in inks.iter().enumerate() {
            let runs: Vec<usize> =
                (0..values.len()).filter(|&run| self.keys[key].values[run] == variant as f64).collect();
            let of_variant = |values: &[f64]| runs.iter().map(|&run| values[run]).collect::<Vec<f64>>();
            let others = self.keys.iter().enumerate().filter(|(place, _)| *place != key);
            let own = Self {
                keys: others
                    .map(|(_, key)| Key { scale: key.scale.clone(), values: of_variant(&key.values) })
                    .collect(),
                converged: runs.iter().map(|&run| self.converged[run]).collect(),
                is_grid: self.is_grid,
                variants: None,
            };
            let name = self.keys[key].scale.name_of(variant as f64);
            let panels = if self.is_grid {
                own.panels(label, &of_variant(values))
            } else {
                own.keys.iter().map(|key| own.against(label, &of_variant(values), key)).collect()
            };
            for (place, mut panel) in panels.into_iter().enumerate() {
                match &mut panel {
                    Panel::Curves(curves) => {
                        (curves.traces[0].name, curves.traces[0].ink) = (name.clone(), ink);
                        curves
                            .traces
                            .iter_mut()
                            .skip(1)
                            .for_each(|failed| failed.name = format!("{name}: {}", failed.name));
                    }
                    Panel::Map(map) => map.label = format!("{name}, {}", map.label),
                    _ => {}
                }
                match (all.get_mut(place), panel) {
                    (Some(Panel::Curves(shared)), Panel::Curves(curves)) => {
                        shared.traces.extend(curves.traces)
                    }
                    (_, panel) => all.push(panel),
                }
            }
        }
        all
    }

    fn against(&self, label: &str, values: &[f64], key: &Key) -> Panel {
        let joined = self.keys.len() == 1 && key.scale.kind == ScaleKind::Linear;
        let mut order: Vec<usize> = (0..values.len()).collect();
        order.sort_by(|&first, &second| key.values[first].total_cmp(&key.values[second]));
        let thinned = |runs: Vec<usize>| {
            runs.iter().step_by(runs.len().div_ceil(MOST_POINTS).max(1)).copied().collect::<Vec<_>>()
        };
        let (failed, shown) =
            (thinned(order.iter().copied().filter(|&run| !self.converged[run]).collect()), thinned(order));
        let x = |runs: &[usize]| runs.iter().map(|&run| key.values[run]).collect();
        let mark = if joined { Mark::Line } else { Mark::Points };
        let mut traces = vec![Trace {
            name: String::new(),
            mark,
            ink: Ink::Series(0),
            x: x(&shown),
            y: shown.iter().map(|&run| values[run]).collect(),
        }];
        if !failed.is_empty() {
            let floor = extent(values.iter().copied()).map_or(0.0, |(low, high)| low - 0.08 * (high - low));
            traces.push(Trace {
                name: format!("{FAILED} (no value)"),
                mark: Mark::Crosses,
                ink: Ink::Alarm,
                x: x(&failed),
                y: vec![floor; failed.len()],
            });
        }
        let kind = if label.ends_with("(count)") { ScaleKind::Whole } else { ScaleKind::Linear };
        Panel::Curves(Curves { x: key.scale.clone(), y: Scale::of(label, kind), traces, ..Curves::default() })
    }

    /// A cell with any failed run is marked, and not averaged over the rest.
    fn map(&self, label: &str, values: &[f64], keys: [&Key; 2], most: usize) -> Panel {
        let [across, up] = keys.map(|key| key.cells(most));
        let cells = across.middles.len() * up.middles.len();
        let (mut sums, mut counts) = (vec![0.0; cells], vec![0.0; cells]);
        for (run, value) in values.iter().enumerate() {
            let cell = up.places[run] * across.middles.len() + across.places[run];
            sums[cell] += value;
            counts[cell] += 1.0;
        }
        let label = if counts.iter().any(|count| *count > 1.0) {
            format!("{label}, mean in each cell")
        } else {
            label.into()
        };
        let missing =
            if self.converged.iter().all(|converged| *converged) { "undefined, or no run" } else { FAILED };
        Panel::Map(Map {
            label,
            x: across.scale,
            y: up.scale,
            columns: across.middles,
            rows: up.middles,
            values: sums.iter().zip(counts).map(|(sum, count)| sum / count).collect(),
            diverging: false,
            missing,
        })
    }

    /// The mean figure at each key's low and high end, against the overall mean. The ends of a sample are its fifths.
    fn tornado(&self, label: &str, values: &[f64]) -> Panel {
        let overall = mean(values.iter().map(|value| (*value, 1.0)));
        let tail = if self.is_grid { 0.0 } else { 0.2 };
        let swing = |key: &Key| {
            let [low, high] =
                [tail, 1.0 - tail].map(|share| quantile(key.values.iter().map(|value| (*value, 1.0)), share));
            let at = |inside: &dyn Fn(f64) -> bool| {
                mean(
                    values
                        .iter()
                        .zip(&key.values)
                        .filter(|(_, key)| inside(**key))
                        .map(|(value, _)| (*value, 1.0)),
                ) - overall
            };
            // Names have no order, so their ends are those of the figure.
            if let ScaleKind::Named(names) = &key.scale.kind {
                let means =
                    names.iter().enumerate().map(|(place, name)| (name, at(&|value| value == place as f64)));
                let mut means: Vec<(&String, f64)> = means.filter(|named| named.1.is_finite()).collect();
                means.sort_by(|first, second| first.1.total_cmp(&second.1));
                if let Some((low, high)) = means.first().zip(means.last()) {
                    return Swing {
                        key: format!("{}: {} to {}", key.scale.label, low.0, high.0),
                        low: low.1,
                        high: high.1,
                    };
                }
            }
            Swing {
                key: key.scale.label.clone(),
                low: at(&|value| value <= low),
                high: at(&|value| value >= high),
            }
        };
        let mut swings: Vec<Swing> = self.keys.iter().map(swing).collect();
        swings.sort_by(|first, second| {
            (second.low - second.high).abs().total_cmp(&(first.low - first.high).abs())
        });
        let names = if self.is_grid {
            ["lowest or first value", "highest or last value"]
        } else {
            ["lowest fifth", "highest fifth"]
        };
        let groups = vec![
            BarGroup::new(names[0], Ink::Series(0), swings.iter().map(|swing| swing.low)),
            BarGroup::new(names[1], Ink::Series(1), swings.iter().map(|swing| swing.high)),
        ];
        let label = format!("{label}, against its mean of {}", crate::words::rounded(overall));
        Panel::Bars(Bars {
            x: Scale::linear(label),
            categories: swings.into_iter().map(|swing| swing.key).collect(),
            groups,
            ..Bars::default()
        })
    }
}

fn sobol(indices: &[Sensitivity], metric: &str, label: &str, view: &View) -> Panel {
    let rows = || indices.iter().filter(|row| row.metric == metric);
    let group = |name: &str, ink: Ink, index: fn(&Sensitivity) -> Index| BarGroup {
        intervals: rows().map(index).map(|index| (index.low, index.high)).collect(),
        ..BarGroup::new(name, ink, rows().map(|row| index(row).value))
    };
    Panel::Bars(Bars {
        title: label.into(),
        x: Scale::linear("Sobol index (share of variance)"),
        categories: rows().map(|row| view.describe_key(&row.key)).collect(),
        groups: vec![
            group("first order", Ink::Series(3), |row| row.first_order),
            group("total", Ink::Series(1), |row| row.total),
        ],
        stacked: false,
    })
}
