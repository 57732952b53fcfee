//! Lists the numbers that a figure shows, for the CSV file that is saved beside it.

use super::figure::{BarChart, Beyond, Figure, HeatMap, LineChart, Network, Panel};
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
    /// The flags of the run behind a point or a cell.
    flags: String,
    /// The side of the colour scale on which a cell lies, if its colour is clipped.
    beyond: Option<Beyond>,
}

impl Row {
    fn new(panel: &str, series: &str, x: String, value: f64) -> Self {
        Self {
            panel: panel.into(),
            series: series.into(),
            x,
            value,
            low: f64::NAN,
            high: f64::NAN,
            flags: String::new(),
            beyond: None,
        }
    }
}

fn rows(figure: &Figure) -> Vec<Row> {
    let mut rows = Vec::new();
    for panel in &figure.panels {
        match panel {
            Panel::Lines(chart) => add_points(&mut rows, chart),
            Panel::Bars(chart) => add_bars(&mut rows, chart),
            Panel::HeatMap(map) => add_cells(&mut rows, map),
            Panel::Diagram(schematic) => add_flows(&mut rows, &schematic.network),
            Panel::Sankey { network, .. } => add_flows(&mut rows, network),
        }
    }
    rows
}

/// Returns everything that is drawn as a table in long form.
pub fn figure_data(figure: &Figure) -> Sheet {
    let rows = rows(figure);
    let mut sheet = Sheet::default();
    sheet.add_texts("panel", rows.iter().map(|row| &row.panel));
    sheet.add_texts("series", rows.iter().map(|row| &row.series));
    sheet.add_texts("x", rows.iter().map(|row| &row.x));
    sheet.add("value", rows.iter().map(|row| row.value));
    sheet.add("low", rows.iter().map(|row| row.low));
    sheet.add("high", rows.iter().map(|row| row.high));
    sheet
}

/// Adds what the `styled` figure says of each row, and the result's `flags`, which stay with any row that is copied.
pub fn add_notes(sheet: &mut Sheet, styled: &Figure, flags: &str) {
    let rows = rows(styled);
    sheet.add_texts("label", rows.iter().map(|row| &row.series));
    sheet.add_texts("flags", rows.iter().map(|row| &row.flags));
    if styled.panels.iter().any(|panel| matches!(panel, Panel::HeatMap(_))) {
        sheet.add_texts("colour_clipped", rows.iter().map(|row| row.beyond.map_or("", Beyond::word)));
    }
    sheet.add_texts("caution", rows.iter().map(|_| flags));
}

fn add_points(rows: &mut Vec<Row>, chart: &LineChart) {
    let panel = format!("{} {}", chart.title, chart.y.label);
    for trace in &chart.traces {
        for (point, &y) in trace.y.iter().enumerate() {
            let row = Row::new(panel.trim(), &trace.name, chart.x.name_of(trace.x[point]), y);
            let row = Row { flags: trace.flags.at(point).into(), ..row };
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
    let colouring = map.colouring();
    for (cell, value) in map.values.iter().enumerate() {
        let y = map.y.name_of(map.rows[cell / map.columns.len()]);
        let x = map.x.name_of(map.columns[cell % map.columns.len()]);
        let row = Row::new(&map.title, &y, x, *value);
        rows.push(Row { flags: map.flags.at(cell).into(), beyond: colouring.beyond(*value), ..row });
    }
}

fn add_flows(rows: &mut Vec<Row>, Network { nodes, edges }: &Network) {
    for edge in edges {
        rows.push(Row::new("flow", &nodes[edge.from].name, nodes[edge.to].name.clone(), edge.energy));
    }
}
