//! What a figure shows, apart from how it is drawn.

use crate::sheet::{Sheet, number_cell};

pub struct Figure {
    /// For its files.
    pub name: String,
    pub title: String,
    /// From top to bottom.
    pub panels: Vec<Panel>,
}

pub enum Panel {
    Curves(Curves),
    Bars(Bars),
    Map(Map),
    Diagram(Network),
    /// With the unit of its energies.
    Sankey(Network, String),
}

#[derive(Clone, Default)]
pub struct Scale {
    pub label: String,
    pub kind: ScaleKind,
}

#[derive(Clone, Default, PartialEq)]
pub enum ScaleKind {
    #[default]
    Linear,
    Logarithmic,
    Whole,
    /// Ticks fall on parts of a day.
    Hours,
    /// The names of 0, 1, 2 and so on.
    Named(Vec<String>),
}

impl Scale {
    pub fn linear(label: impl Into<String>) -> Self {
        Self { label: label.into(), kind: ScaleKind::Linear }
    }

    pub fn of(label: impl Into<String>, kind: ScaleKind) -> Self {
        Self { label: label.into(), kind }
    }
}

/// A place in the palette, which also decides a line's dashes; or one of the fixed roles.
#[derive(Clone, Copy, PartialEq)]
pub enum Ink {
    Series(usize),
    /// What the rest is compared with.
    Reference,
    Main,
    Alarm,
}

pub enum Mark {
    Line,
    Points,
    Crosses,
    /// Each value holds for this width.
    Steps(f64),
    /// Stepped, and filled down to these values.
    Area(f64, Vec<f64>),
    /// An area that shows uncertainty.
    Band(f64, Vec<f64>),
}

pub struct Trace {
    pub name: String,
    pub mark: Mark,
    pub ink: Ink,
    pub x: Vec<f64>,
    pub y: Vec<f64>,
}

#[derive(Default)]
pub struct Curves {
    pub title: String,
    pub x: Scale,
    pub y: Scale,
    pub traces: Vec<Trace>,
}

/// Horizontal bars, so that names of any length can be read.
#[derive(Default)]
pub struct Bars {
    pub title: String,
    pub label: String,
    pub categories: Vec<String>,
    pub groups: Vec<BarGroup>,
    pub stacked: bool,
}

pub struct BarGroup {
    pub name: String,
    pub ink: Ink,
    pub values: Vec<f64>,
    pub intervals: Vec<(f64, f64)>,
}

impl BarGroup {
    pub fn new(name: impl Into<String>, ink: Ink, values: impl IntoIterator<Item = f64>) -> Self {
        Self { name: name.into(), ink, values: values.into_iter().collect(), intervals: Vec::new() }
    }
}

/// A heat map. NaN cells are marked as having no value.
pub struct Map {
    pub label: String,
    pub x: Scale,
    pub y: Scale,
    /// The middles of evenly spaced cells.
    pub columns: Vec<f64>,
    pub rows: Vec<f64>,
    /// Row by row.
    pub values: Vec<f64>,
    pub diverging: bool,
    /// What a NaN means.
    pub missing: &'static str,
}

pub struct Network {
    pub nodes: Vec<Node>,
    /// From, to, and the energy.
    pub edges: Vec<(usize, usize, f64)>,
}

#[derive(Clone, PartialEq)]
pub struct Node {
    pub name: String,
    /// `Reference` for a carrier.
    pub ink: Ink,
}

impl Figure {
    pub fn new(name: &str, title: impl Into<String>, panels: impl IntoIterator<Item = Panel>) -> Self {
        Self { name: name.into(), title: title.into(), panels: panels.into_iter().collect() }
    }

    /// Everything drawn, in long form. `x` is a bar's category; `low` and `high` bound an area or an interval.
    pub fn data(&self) -> Sheet {
        let (mut names, mut numbers) = (Vec::<[String; 3]>::new(), Vec::<[f64; 3]>::new());
        let mut add = |panel: &str, series: &str, x: String, values: [f64; 3]| {
            names.push([panel.into(), series.into(), x]);
            numbers.push(values);
        };
        let place = |scale: &Scale, at: f64| {
            if let ScaleKind::Named(names) = &scale.kind {
                names.get(at as usize).cloned().unwrap_or_default()
            } else {
                number_cell(at)
            }
        };
        let alone = |value: f64| [value, f64::NAN, f64::NAN];
        for panel in &self.panels {
            match panel {
                Panel::Curves(Curves { title, x, y, traces }) => {
                    for (trace, point) in
                        traces.iter().flat_map(|trace| (0..trace.y.len()).map(move |point| (trace, point)))
                    {
                        let values = match &trace.mark {
                            Mark::Area(_, base) | Mark::Band(_, base) => {
                                [trace.y[point] - base[point], base[point], trace.y[point]]
                            }
                            _ => alone(trace.y[point]),
                        };
                        add(
                            format!("{title} {}", y.label).trim(),
                            &trace.name,
                            place(x, trace.x[point]),
                            values,
                        );
                    }
                }
                Panel::Bars(bars) => {
                    for (group, (row, category)) in bars
                        .groups
                        .iter()
                        .flat_map(|group| bars.categories.iter().enumerate().map(move |row| (group, row)))
                    {
                        let (low, high) = group.intervals.get(row).copied().unwrap_or((f64::NAN, f64::NAN));
                        add(
                            format!("{} {}", bars.title, bars.label).trim(),
                            &group.name,
                            category.clone(),
                            [group.values[row], low, high],
                        );
                    }
                }
                Panel::Map(map) => {
                    for (cell, value) in map.values.iter().enumerate() {
                        let (row, column) =
                            (map.rows[cell / map.columns.len()], map.columns[cell % map.columns.len()]);
                        add(&map.label, &place(&map.y, row), place(&map.x, column), alone(*value));
                    }
                }
                Panel::Diagram(Network { nodes, edges }) | Panel::Sankey(Network { nodes, edges }, _) => {
                    edges.iter().for_each(|&(from, to, energy)| {
                        add("flow", &nodes[from].name, nodes[to].name.clone(), alone(energy))
                    })
                }
            }
        }
        let mut sheet = Sheet::default();
        ["panel", "series", "x"]
            .iter()
            .enumerate()
            .for_each(|(column, name)| sheet.add_texts(*name, names.iter().map(|row| &row[column])));
        ["value", "low", "high"]
            .iter()
            .enumerate()
            .for_each(|(column, name)| sheet.add(*name, numbers.iter().map(|row| row[column])));
        sheet
    }
}
