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

    fn name_of(&self, at: f64) -> String {
        match &self.kind {
            ScaleKind::Named(names) => names.get(at as usize).cloned().unwrap_or_default(),
            _ => number_cell(at),
        }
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
    pub edges: Vec<Edge>,
}

/// A flow between two nodes.
#[derive(Clone, Copy)]
pub struct Edge {
    pub from: usize,
    pub to: usize,
    pub energy: f64,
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
        let mut rows = Vec::new();
        for panel in &self.panels {
            match panel {
                Panel::Curves(curves) => curves.list(&mut rows),
                Panel::Bars(bars) => bars.list(&mut rows),
                Panel::Map(map) => map.list(&mut rows),
                Panel::Diagram(network) | Panel::Sankey(network, _) => network.list(&mut rows),
            }
        }
        let mut sheet = Sheet::default();
        sheet.add_texts("panel", rows.iter().map(|row| &row.panel));
        sheet.add_texts("series", rows.iter().map(|row| &row.series));
        sheet.add_texts("x", rows.iter().map(|row| &row.x));
        sheet.add("value", rows.iter().map(|row| row.value));
        sheet.add("low", rows.iter().map(|row| row.low));
        sheet.add("high", rows.iter().map(|row| row.high));
        sheet
    }
}

/// `prefix_name`, safe as a file's name and unlike any in `taken`.
pub fn file_name(prefix: &str, name: &str, taken: &[Figure]) -> String {
    let safe: String = name
        .chars()
        .take(40)
        .map(|letter| if letter.is_ascii_alphanumeric() { letter.to_ascii_lowercase() } else { '_' })
        .collect();
    let name = format!("{prefix}_{safe}");
    if taken.iter().any(|figure| figure.name == name) { format!("{name}-{}", taken.len()) } else { name }
}

/// A row of a figure's data.
struct Datum {
    panel: String,
    series: String,
    x: String,
    value: f64,
    low: f64,
    high: f64,
}

impl Datum {
    fn new(panel: &str, series: &str, x: String, value: f64) -> Self {
        Self { panel: panel.into(), series: series.into(), x, value, low: f64::NAN, high: f64::NAN }
    }
}

impl Curves {
    fn list(&self, rows: &mut Vec<Datum>) {
        let panel = format!("{} {}", self.title, self.y.label);
        for trace in &self.traces {
            for (point, &y) in trace.y.iter().enumerate() {
                let datum = Datum::new(panel.trim(), &trace.name, self.x.name_of(trace.x[point]), y);
                rows.push(match &trace.mark {
                    Mark::Area(_, base) | Mark::Band(_, base) => {
                        Datum { value: y - base[point], low: base[point], high: y, ..datum }
                    }
                    _ => datum,
                });
            }
        }
    }
}

impl Bars {
    fn list(&self, rows: &mut Vec<Datum>) {
        let panel = format!("{} {}", self.title, self.label);
        for group in &self.groups {
            for (row, category) in self.categories.iter().enumerate() {
                let (low, high) = group.intervals.get(row).copied().unwrap_or((f64::NAN, f64::NAN));
                rows.push(Datum {
                    low,
                    high,
                    ..Datum::new(panel.trim(), &group.name, category.clone(), group.values[row])
                });
            }
        }
    }
}

impl Map {
    fn list(&self, rows: &mut Vec<Datum>) {
        for (cell, value) in self.values.iter().enumerate() {
            let (row, column) =
                (self.rows[cell / self.columns.len()], self.columns[cell % self.columns.len()]);
            rows.push(Datum::new(&self.label, &self.y.name_of(row), self.x.name_of(column), *value));
        }
    }
}

impl Network {
    fn list(&self, rows: &mut Vec<Datum>) {
        for edge in &self.edges {
            rows.push(Datum::new(
                "flow",
                &self.nodes[edge.from].name,
                self.nodes[edge.to].name.clone(),
                edge.energy,
            ));
        }
    }
}
