//! The stretch of a time series that is drawn step by step: all of it, or the peak week of a long horizon.

use crate::report::figure::{Curves, Ink, Mark, Panel, Scale, ScaleKind, Trace};
use crate::sheet::Sheet;
use std::ops::Range;

/// Horizons longer than this many hours are drawn by their peak week, and by maps and totals.
const LONG_HOURS: f64 = 14.0 * 24.0;

/// A column, and how it is shown.
pub struct Layer {
    pub name: String,
    pub ink: Ink,
    pub column: String,
}

pub struct Timeline<'a> {
    pub sheet: &'a Sheet,
    pub hours: f64,
    pub is_long: bool,
    window: Range<usize>,
    scale: Scale,
    first_hour: f64,
}

impl<'a> Timeline<'a> {
    /// The peak is that of the sum of the columns whose names end in `peak_of`.
    pub fn new(sheet: &'a Sheet, hours: f64, peak_of: &str) -> Self {
        let steps = sheet.rows();
        let is_long = steps as f64 * hours > LONG_HOURS;
        let mut window = 0..steps;
        let mut label = "time (h)".to_string();
        if is_long {
            let columns: Vec<&[f64]> = sheet
                .columns
                .keys()
                .filter(|name| name.ends_with(peak_of))
                .filter_map(|name| sheet.numbers(name))
                .collect();
            let total = |step: &usize| columns.iter().map(|column| column[*step]).sum::<f64>();
            let peak =
                (0..steps).rev().max_by(|first, second| total(first).total_cmp(&total(second))).unwrap_or(0);
            let week = ((168.0 / hours) as usize).clamp(1, steps);
            let mut start = peak.saturating_sub(week / 2).min(steps - week);
            start -= sheet.numbers("hour").map_or(0, |clock| ((clock[start] / hours) as usize).min(start));
            window = start..start + week;
            let day = sheet
                .texts("time")
                .get(start)
                .map_or(format!("step {start}"), |time| time.chars().take(10).collect());
            label = format!("time in the peak week, from {day} (h)");
        }
        let first_hour =
            sheet.numbers("hour").and_then(|clock| clock.get(window.start).copied()).unwrap_or(0.0);
        Self { sheet, hours, is_long, window, scale: Scale::of(label, ScaleKind::Hours), first_hour }
    }

    pub fn values(&self, column: &str) -> Option<Vec<f64>> {
        Some(self.sheet.numbers(column)?[self.window.clone()].to_vec())
    }

    pub fn trace(&self, name: &str, mark: Mark, ink: Ink, y: Vec<f64>) -> Trace {
        Trace {
            name: name.into(),
            mark,
            ink,
            x: (0..y.len()).map(|step| self.first_hour + step as f64 * self.hours).collect(),
            y,
        }
    }

    pub fn steps(&self, name: &str, ink: Ink, column: &str) -> Option<Trace> {
        Some(self.trace(name, Mark::Steps(self.hours), ink, self.values(column)?))
    }

    /// Areas piled up from zero, or down with a negative `sign`. Columns with nothing in them are left out.
    pub fn stack(&self, sign: f64, layers: impl IntoIterator<Item = Layer>) -> Vec<Trace> {
        let mut reached = vec![0.0; self.window.len()];
        let mut areas = Vec::new();
        for Layer { name, ink, column } in layers {
            let Some(values) = self.values(&column).filter(|values| values.iter().any(|value| *value > 0.0))
            else {
                continue;
            };
            let base = reached.clone();
            for (reached, value) in reached.iter_mut().zip(values) {
                *reached += sign * value;
            }
            areas.push(self.trace(&name, Mark::Area(self.hours, base), ink, reached.clone()));
        }
        areas
    }

    /// `None` with nothing to draw.
    pub fn panel(
        &self,
        title: &str,
        label: String,
        traces: impl IntoIterator<Item = Trace>,
    ) -> Option<Panel> {
        let traces: Vec<Trace> = traces.into_iter().collect();
        (!traces.is_empty()).then(|| {
            Panel::Curves(Curves {
                title: title.into(),
                x: self.scale.clone(),
                y: Scale::linear(label),
                traces,
            })
        })
    }
}
