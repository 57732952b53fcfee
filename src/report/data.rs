//! The numbers of a figure, as a table.

use super::figure::{Bars, Curves, Figure, Map, Mark, Network, Panel};
use crate::sheet::Sheet;

impl Figure {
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
                    Mark::Area(_, base) | Mark::Band(_, base) => Datum {
                        value: y - base[point],
                        low: if y < base[point] { y } else { base[point] },
                        high: if y < base[point] { base[point] } else { y },
                        ..datum
                    },
                    _ => datum,
                });
            }
        }
    }
}

impl Bars {
    fn list(&self, rows: &mut Vec<Datum>) {
        let panel = format!("{} {}", self.title, self.x.label);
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
