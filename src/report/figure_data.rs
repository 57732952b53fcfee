//! Lists the numbers that a figure shows, for the CSV file that is saved beside it.

use super::figure::{BarChart, Figure, HeatMap, LineChart, Network, Panel};
use crate::sheet::Sheet;

/// One point, bar, cell or flow.
struct Row {
    panel: String,
    series: String,
    /// The position on the horizontal axis, or a bar's category.
    x: String,
    value: f64,
    /// The ends of an area, a band or an error bar, and otherwise NaN. For an area or a band, `value` is its height.
    low: f64,
    high: f64,
}

impl Row {
    fn new(panel: &str, series: &str, x: String, value: f64) -> Self {
        Self { panel: panel.into(), series: series.into(), x, value, low: f64::NAN, high: f64::NAN }
    }
}

/// Returns everything that is drawn as a table in long form.
pub fn figure_data(figure: &Figure) -> Sheet {
    let mut rows = Vec::new();
    for panel in &figure.panels {
        match panel {
            Panel::Lines(chart) => add_points(&mut rows, chart),
            Panel::Bars(chart) => add_bars(&mut rows, chart),
            Panel::HeatMap(map) => add_cells(&mut rows, map),
            Panel::Diagram(network) | Panel::Sankey { network, .. } => add_flows(&mut rows, network),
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

fn add_points(rows: &mut Vec<Row>, chart: &LineChart) {
    let panel = format!("{} {}", chart.title, chart.y.label);
    for trace in &chart.traces {
        for (point, &y) in trace.y.iter().enumerate() {
            let row = Row::new(panel.trim(), &trace.name, chart.x.name_of(trace.x[point]), y);
            rows.push(match trace.mark.base().map(|base| base[point]) {
                Some(base) if y < base => Row { value: y - base, low: y, high: base, ..row },
                Some(base) => Row { value: y - base, low: base, high: y, ..row },
                None => row,
            });
        }
    }
}

fn add_bars(rows: &mut Vec<Row>, chart: &BarChart) {
    let panel = format!("{} {}", chart.title, chart.x.label);
    for group in &chart.groups {
        for (index, category) in chart.categories.iter().enumerate() {
            let section = chart.dots.as_ref().and_then(|dots| dots.quantity(index));
            let row =
                Row::new(section.unwrap_or(panel.trim()), &group.name, category.clone(), group.values[index]);
            let (low, high) = group.intervals.get(index).copied().unwrap_or((f64::NAN, f64::NAN));
            rows.push(Row { low, high, ..row });
        }
    }
}

fn add_cells(rows: &mut Vec<Row>, map: &HeatMap) {
    for (cell, value) in map.values.iter().enumerate() {
        let y = map.y.name_of(map.rows[cell / map.columns.len()]);
        let x = map.x.name_of(map.columns[cell % map.columns.len()]);
        rows.push(Row::new(&map.title, &y, x, *value));
    }
}

fn add_flows(rows: &mut Vec<Row>, Network { nodes, edges }: &Network) {
    for edge in edges {
        rows.push(Row::new("flow", &nodes[edge.from].name, nodes[edge.to].name.clone(), edge.energy));
    }
}
