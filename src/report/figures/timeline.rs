//! Turns the columns of a time series into traces and panels.
//!
//! A timeline shows a span of time steps: the user's window if there is one, the peak week if the horizon is long, and
//! otherwise the whole horizon.

use super::prices::paid_field;
use crate::report::figure::{Axis, AxisKind, Ink, Mark, Panel, Trace};
use crate::report::theme::Window;
use crate::report::view::{View, with_unit};
use crate::results::run::Run;
use crate::results::summary::without_noise;
use crate::sheet::Sheet;
use std::ops::Range;

pub const HOURS_PER_WEEK: f64 = 168.0;
/// A horizon longer than this cannot be read step by step.
const LONG_HORIZON_HOURS: f64 = 2.0 * HOURS_PER_WEEK;
/// An edge of a window may lie this share of a step after a step's start and still count as on it. Otherwise a
/// rounding error in `hour / step_hours` could move the edge by a whole step.
const EDGE_TOLERANCE: f64 = 1e-9;

/// The inks (colour and dash pattern) for a load with the hub and without it, which every figure shares.
pub const WITH_HUB: Ink = Ink::Series(0);
pub const WITHOUT_HUB: Ink = Ink::Series(1);

/// The field of the column that [`Timeline::add_net_load`] adds.
pub const NET: &str = "net";

/// A column of the time series, with the name and the ink that it has in a legend.
pub struct Series {
    pub name: String,
    pub ink: Ink,
    pub column: String,
}

impl Series {
    pub fn new(name: &str, ink: Ink, column: &str) -> Self {
        Self { name: name.into(), ink, column: column.into() }
    }

    /// Returns the series for the column `load.LOAD.FIELD`.
    pub fn of_load(name: &str, ink: Ink, load: &str, field: &str) -> Self {
        Self::new(name, ink, &format!("load.{load}.{field}"))
    }

    /// Returns the series with these words in the legend. A style's label and colour for its name still apply.
    pub fn called(self, words: &str, view: &View) -> Self {
        let ink = self.ink.recoloured(view.colour("legend", &self.name));
        Self { name: view.reworded("legend", &self.name, words), ink, ..self }
    }
}

/// Another run of the same case, whose curves are drawn faintly behind those of a run.
#[derive(Clone, Copy)]
pub struct Earlier<'a> {
    pub run: &'a Run,
    /// Its name in a legend.
    pub label: &'a str,
}

impl<'a> Earlier<'a> {
    /// Returns `None` if the `run` is the same as the `present` one, or has other steps or units.
    pub fn new(run: &'a Run, label: &'a str, present: &Run) -> Option<Self> {
        let basis = |run: &Run| {
            let heading = &run.heading;
            let first_hour = run.timeseries.numbers("hour").and_then(|hours| hours.first().copied());
            let units = [heading.units.power.clone(), heading.units.currency.clone()];
            (heading.steps, heading.step_hours, heading.dates.clone(), first_hour, units)
        };
        let is_repeated = |(column, values): (&str, &[f64])| {
            let others = run.timeseries.numbers(column).unwrap_or_default();
            values.iter().map(|value| value.to_bits()).eq(others.iter().map(|value| value.to_bits()))
        };
        let amounts = |run: &Run| (run.summary.hub_cost, run.summary.payments, run.summary.public_revenue());
        let is_same = amounts(run) == amounts(present) && present.timeseries.all_numbers().all(is_repeated);
        (basis(run) == basis(present) && !is_same).then_some(Self { run, label })
    }
}

pub struct Timeline<'a> {
    pub sheet: &'a Sheet,
    /// Further columns, each worked out from several in `sheet`.
    sums: Sheet,
    /// The name of the earlier run, if [`Self::add_earlier`] has added one.
    earlier_label: &'a str,
    pub step_hours: f64,
    pub is_long: bool,
    /// The time steps that are shown.
    shown: Range<usize>,
    axis_label: String,
    /// The position of the first shown step on the time axis.
    first_hour: f64,
}

impl<'a> Timeline<'a> {
    /// The peak week is found from the sum of the columns whose names end in `load_suffix`.
    pub fn new(sheet: &'a Sheet, step_hours: f64, load_suffix: &str, view: &View) -> Self {
        let is_long = sheet.rows() as f64 * step_hours > LONG_HORIZON_HOURS;
        let mut shown = 0..sheet.rows();
        let mut axis_label = "time (h)".to_string();
        let window = view.window.as_ref().map(|window| steps_in_window(sheet, step_hours, window));
        if window.as_ref().is_some_and(Range::is_empty) {
            // The window is then ignored, and the report warns of that.
            view.window_is_empty.set(true);
        }
        if let Some(steps) = window.filter(|steps| !steps.is_empty()) {
            shown = steps;
            if let Some(date) = date_of(sheet, shown.start) {
                axis_label = format!("time from {date} (h)");
            }
        } else if is_long {
            shown = peak_week(sheet, step_hours, load_suffix);
            let start = date_of(sheet, shown.start).unwrap_or(format!("step {}", shown.start));
            axis_label = format!("time in the peak week, from {start} (h)");
        }
        let hour_of_day =
            |step: usize| sheet.numbers("hour").and_then(|hours| hours.get(step).copied()).unwrap_or(0.0);
        // The axis usually begins at the first shown step's hour of the day, and its label says which day that
        // is. The label of a user's window cannot say so without dates, so that axis counts from the first day
        // of the horizon.
        let first_hour = if view.window.is_some() && !sheet.columns.contains_key("time") {
            hour_of_day(0) + shown.start as f64 * step_hours
        } else {
            hour_of_day(shown.start)
        };
        Self {
            sheet,
            sums: Sheet::default(),
            earlier_label: "",
            step_hours,
            is_long,
            shown,
            axis_label,
            first_hour,
        }
    }

    /// Adds a column that is the sum of others, unless one of them is missing.
    pub fn add_sum(&mut self, name: &str, columns: &[String]) {
        let mut sums = vec![0.0; self.sheet.rows()];
        for column in columns {
            let Some(values) = self.all_values(column) else { return };
            sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += value);
        }
        self.sums.add(name, sums);
    }

    /// Adds the column [`NET`] of a load: what it is served, less the surplus that its devices export.
    pub fn add_net_load(&mut self, load: &str) {
        self.sums.add(format!("load.{load}.{NET}"), net_load(self.sheet, load));
    }

    /// Adds the columns `earlier.net`, `earlier.baseline` and `earlier.price` for each load of an earlier run.
    pub fn add_earlier(&mut self, Earlier { run, label }: Earlier<'a>) {
        self.earlier_label = label;
        for load in run.summary.loads.keys() {
            self.sums.add(format!("load.{load}.earlier.{NET}"), net_load(&run.timeseries, load));
            for (name, field) in [("baseline", "baseline"), ("price", paid_field(run, load))] {
                if let Some(values) = run.timeseries.numbers(&format!("load.{load}.{field}")) {
                    self.sums.add(format!("load.{load}.earlier.{name}"), values.iter().copied());
                }
            }
        }
    }

    /// Returns the series of a load in the earlier run. Without such a run, it has no values and gives no line.
    pub fn earlier(&self, load: &str, field: &str) -> Series {
        Series::of_load(self.earlier_label, Ink::Earlier, load, &format!("earlier.{field}"))
    }

    /// Returns the series of a load's [`NET`] load or its price. It is "with the hub" only beside one without.
    pub fn with_hub(&self, load: &str, field: &str, view: &View) -> Series {
        let series = Series::of_load("with the hub", WITH_HUB, load, field);
        if self.all_values(&format!("load.{load}.without_hub.demand")).is_some() {
            return series;
        }
        series.called(if field == NET { "modified load" } else { "price paid" }, view)
    }

    /// Returns a column over the whole horizon.
    pub fn all_values(&self, column: &str) -> Option<&[f64]> {
        self.sheet.numbers(column).or_else(|| self.sums.numbers(column))
    }

    /// Returns a column over the steps that are shown.
    pub fn values(&self, column: &str) -> Option<&[f64]> {
        Some(self.cut(self.all_values(column)?))
    }

    /// Returns the steps that are shown, of values over the whole horizon.
    pub fn cut<'v>(&self, values: &'v [f64]) -> &'v [f64] {
        &values[self.shown.clone()]
    }

    /// Returns the position of each step that is shown.
    pub fn hours(&self) -> Vec<f64> {
        (0..self.shown.len()).map(|step| self.first_hour + step as f64 * self.step_hours).collect()
    }

    /// Returns a line through values over the whole horizon that are for the ends of their steps, such as a store's levels.
    /// It starts at the end of the step before the first that is shown, or at `opening` if there is no such step.
    pub fn through_ends(&self, name: &str, ink: Ink, values: &[f64], opening: Option<f64>) -> Trace {
        let before = self.shown.start.checked_sub(1).map(|step| values[step]).or(opening);
        let ends =
            self.hours().into_iter().map(|hour| hour + self.step_hours).zip(self.cut(values).iter().copied());
        let (x, y) = before.map(|value| (self.first_hour, value)).into_iter().chain(ends).unzip();
        Trace::new(name, Mark::Line, ink, x, y)
    }

    pub fn axis(&self) -> Axis {
        Axis::new(&self.axis_label, AxisKind::Hours)
    }

    /// Returns a trace with a value for each step that is shown.
    pub fn trace(&self, name: &str, mark: Mark, ink: Ink, values: Vec<f64>) -> Trace {
        Trace::new(name, mark, ink, self.hours(), values)
    }

    pub fn stepped(&self, name: &str, ink: Ink, values: Vec<f64>) -> Trace {
        self.trace(name, Mark::Steps { width: self.step_hours }, ink, values)
    }

    /// Returns a stepped line for each of the series that the sheet has.
    pub fn lines(&self, series: &[Series]) -> Vec<Trace> {
        let line = |Series { name, ink, column }: &Series| {
            Some(self.stepped(name, *ink, self.values(column)?.to_vec()))
        };
        series.iter().filter_map(line).collect()
    }

    /// Returns areas that are stacked up from zero, or down if `sign` is −1. A series that is never positive is left
    /// out.
    pub fn stack(&self, sign: f64, series: &[Series]) -> Vec<Trace> {
        let mut base = vec![0.0; self.shown.len()];
        let mut areas = Vec::new();
        for Series { name, ink, column } in series {
            if let Some(values) = self.values(column).filter(|values| values.iter().any(|value| *value > 0.0))
            {
                let top: Vec<f64> =
                    base.iter().zip(values).map(|(base, value)| base + sign * value).collect();
                areas.push(self.trace(name, Mark::Area { width: self.step_hours, base }, *ink, top.clone()));
                base = top;
            }
        }
        areas
    }

    /// Returns pale areas that are stacked on the area `below`, for power that did not flow. A series that is only
    /// rounding error is left out.
    pub fn pale_stack(&self, below: Option<&Trace>, series: &[Series]) -> Vec<Trace> {
        let mut base = below.map_or(vec![0.0; self.shown.len()], |area| area.y.clone());
        let size = base.iter().copied().fold(0.0, f64::max);
        let is_seen = |values: &&[f64]| values.iter().any(|value| without_noise(*value, size) > 0.0);
        let mut areas = Vec::new();
        for Series { name, ink, column } in series {
            if let Some(values) = self.values(column).filter(is_seen) {
                let top: Vec<f64> = base.iter().zip(values).map(|(base, value)| base + value).collect();
                areas.push(self.trace(name, Mark::Band { width: self.step_hours, base }, *ink, top.clone()));
                base = top;
            }
        }
        areas
    }

    /// Returns a panel over the time axis, or `None` if there are no traces.
    pub fn panel(&self, title: &str, y_label: &str, traces: Vec<Trace>) -> Option<Panel> {
        (!traces.is_empty()).then(|| Panel::lines(title, self.axis(), Axis::linear(y_label), traces))
    }

    /// The same for a panel of prices.
    pub fn price_panel(&self, title: &str, traces: Vec<Trace>, view: &View) -> Option<Panel> {
        self.panel(title, &with_unit("price", &view.price), traces).map(Panel::of_prices)
    }
}

fn net_load(sheet: &Sheet, load: &str) -> Vec<f64> {
    let column = |field: &str| sheet.numbers(&format!("load.{load}.{field}")).unwrap_or_default();
    column("served").iter().zip(column("demand")).map(|(served, demand)| served + demand.min(0.0)).collect()
}

/// Returns the date of a step as `2025-07-01`, if the time series has dates.
pub fn date_of(sheet: &Sheet, step: usize) -> Option<String> {
    sheet.texts("time").get(step).map(|time| time.chars().take("2025-07-01".len()).collect())
}

/// Returns the steps that start within the window.
fn steps_in_window(sheet: &Sheet, step_hours: f64, window: &Window) -> Range<usize> {
    match window {
        Window::Hours { start, end } => {
            let step_from =
                |hour: f64| ((hour / step_hours - EDGE_TOLERANCE).ceil().max(0.0) as usize).min(sheet.rows());
            step_from(*start)..step_from(*end)
        }
        Window::Dates { start, end } => {
            // Both are written from the year down, so they can be compared as text.
            let times = sheet.texts("time");
            let step_from = |date: &String| times.iter().position(|time| time >= date).unwrap_or(times.len());
            step_from(start)..step_from(end)
        }
    }
}

/// Returns the steps of a week that begins at midnight and has the first peak of the total load near its middle.
/// Near either end of the horizon the week is moved to fit, and may then miss a peak in an incomplete last day.
fn peak_week(sheet: &Sheet, step_hours: f64, load_suffix: &str) -> Range<usize> {
    let steps = sheet.rows();
    let loads: Vec<&[f64]> = sheet
        .all_numbers()
        .filter(|(name, _)| name.ends_with(load_suffix))
        .map(|(_, values)| values)
        .collect();
    let total = |step: &usize| loads.iter().map(|load| load[*step]).sum::<f64>();
    // `max_by` returns the last of equal maxima, so the steps are reversed to get the first.
    let peak = (0..steps).rev().max_by(|first, second| total(first).total_cmp(&total(second))).unwrap_or(0);
    let length = ((HOURS_PER_WEEK / step_hours) as usize).clamp(1, steps);
    let centred_start = peak.saturating_sub(length / 2).min(steps - length);
    let steps_since_midnight =
        sheet.numbers("hour").map_or(0, |hours| (hours[centred_start] / step_hours) as usize);
    let start = centred_start.saturating_sub(steps_since_midnight);
    start..start + length
}
