//! The stretch of a time series that is drawn step by step: the user's window, all of it, or the peak week of a long horizon.

use crate::report::figure::{Curves, Ink, Mark, Panel, Scale, ScaleKind, Trace};
use crate::report::theme::Window;
use crate::report::view::View;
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
    /// Columns that are sums of the sheet's.
    sums: Sheet,
    pub hours: f64,
    pub is_long: bool,
    window: Range<usize>,
    scale: Scale,
    first_hour: f64,
}

impl<'a> Timeline<'a> {
    /// The peak is that of the sum of the columns whose names end in `peak_of`.
    pub fn new(sheet: &'a Sheet, hours: f64, peak_of: &str, view: &View) -> Self {
        let steps = sheet.rows();
        let is_long = steps as f64 * hours > LONG_HOURS;
        let mut window = 0..steps;
        let mut label = "time (h)".to_string();
        let chosen = view.window.as_ref().and_then(|window| steps_within(sheet, hours, window));
        view.misses_window.set(view.misses_window.get() || (view.window.is_some() && chosen.is_none()));
        if let Some(chosen) = chosen {
            window = chosen;
            if let Some(time) = sheet.texts("time").get(window.start) {
                label = format!("time from {} (h)", time.chars().take(10).collect::<String>());
            }
        } else if is_long {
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
        let hour =
            |step: usize| sheet.numbers("hour").and_then(|clock| clock.get(step).copied()).unwrap_or(0.0);
        // Without dates, only the count of hours says where a window is.
        let is_counted = view.window.is_some() && !sheet.columns.contains_key("time");
        let first_hour = if is_counted { hour(0) + window.start as f64 * hours } else { hour(window.start) };
        Self {
            sheet,
            sums: Sheet::default(),
            hours,
            is_long,
            window,
            scale: Scale::of(label, ScaleKind::Hours),
            first_hour,
        }
    }

    pub fn add_sum(&mut self, name: String, columns: impl IntoIterator<Item = impl AsRef<str>>) {
        if let Some(sums) = super::largest::sum(self.sheet, columns) {
            self.sums.add(name, sums);
        }
    }

    /// Over the whole horizon.
    pub fn whole(&self, column: &str) -> Option<&[f64]> {
        self.sheet.numbers(column).or_else(|| self.sums.numbers(column))
    }

    pub fn values(&self, column: &str) -> Option<Vec<f64>> {
        Some(self.whole(column)?[self.window.clone()].to_vec())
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

/// Those that start in the window; `None` if none does.
fn steps_within(sheet: &Sheet, hours: f64, window: &Window) -> Option<Range<usize>> {
    let [start, end] = match window {
        Window::Hours(ends) => {
            ends.map(|end| ((end / hours - 1e-9).ceil().max(0.0) as usize).min(sheet.rows()))
        }
        Window::Dates(ends) => {
            let times = sheet.texts("time");
            ends.each_ref().map(|end| times.iter().position(|time| time >= end).unwrap_or(times.len()))
        }
    };
    (start < end).then_some(start..end)
}
