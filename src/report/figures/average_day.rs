//! The average day of each load over a long horizon, before and after its response to prices.

use super::timeline::{Series, Timeline};
use crate::report::figure::{Axis, AxisKind, Figure, Ink, Mark, Panel, Trace, file_name};
use crate::report::view::View;
use crate::statistics::{extent, mean};
use jiff::civil::{Date, Weekday};
use std::collections::HashSet;

/// The seasons are named by their months, which is right on both sides of the equator.
const SEASONS: [&str; 4] =
    ["December to February", "March to May", "June to August", "September to November"];
/// The day is divided into slots of one time step. A time this share of a slot before its start still belongs to it.
const ROUNDING: f64 = 1e-6;
/// Loads that vary by less than this share are constant, and their axis is left to choose its own range.
const FLAT_TOLERANCE: f64 = 1e-6;
/// The shared axis extends beyond the data by this share of their span.
const PADDING: f64 = 0.05;

/// Returns the average days by season and by the kind of day, or a single average day if the horizon has no dates.
pub fn figures(time: &Timeline, loads: &[&str], holidays: &[String], view: &View) -> Vec<Figure> {
    let dates: Option<Vec<Date>> =
        time.sheet.texts("time").iter().map(|stamp| stamp.get(..10)?.parse().ok()).collect();
    let Some(dates) = dates.filter(|dates| !dates.is_empty()) else {
        let panels = loads.iter().flat_map(|load| panels(time, load, &["all days"], &|_| 0, view));
        return vec![Figure::new("average_day", "The average day", panels)];
    };
    let season_of = |step: usize| dates[step].month() as usize % 12 / 3;
    let mut figures = Vec::new();
    for load in loads {
        let stem = "average_day_season";
        let name = if figures.is_empty() { stem.into() } else { file_name(stem, load, &figures) };
        let panels = panels(time, load, &SEASONS, &season_of, view);
        figures.push(Figure::new(&name, "The average day in each season", panels).in_columns(2));
    }
    let holidays: HashSet<Date> = holidays.iter().filter_map(|day| day.parse().ok()).collect();
    let kinds = ["weekdays", if holidays.is_empty() { "weekends" } else { "weekends and holidays" }];
    let kind_of = |step: usize| {
        let is_weekend = matches!(dates[step].weekday(), Weekday::Saturday | Weekday::Sunday);
        usize::from(is_weekend || holidays.contains(&dates[step]))
    };
    let panels = loads.iter().flat_map(|load| panels(time, load, &kinds, &kind_of, view));
    figures.push(Figure::new("average_day_week", "The average day", panels).in_columns(2));
    figures
}

/// Returns a panel for each group of days that occurs, all with the same range of load. `group_of` maps a time step to
/// an index into `groups`.
fn panels(
    time: &Timeline,
    load: &str,
    groups: &[&str],
    group_of: &dyn Fn(usize) -> usize,
    view: &View,
) -> Vec<Panel> {
    let series = [
        Series::of_load("after responding", Ink::Series(0), load, "served"),
        Series::of_load("baseline", Ink::Reference, load, "baseline"),
    ];
    let traces_of = |group: usize| -> Vec<Trace> {
        series
            .iter()
            .filter_map(|series| average_day(time, series, &|step| group_of(step) == group))
            .collect()
    };
    let traces: Vec<Vec<Trace>> = (0..groups.len()).map(traces_of).collect();
    let range = extent(traces.iter().flatten().flat_map(|trace| trace.y.iter().copied()))
        .filter(|(low, high)| high - low > FLAT_TOLERANCE * high.abs())
        .map(|(low, high)| (low - PADDING * (high - low), high + PADDING * (high - low)));
    let mut panels = Vec::new();
    for (group, traces) in groups.iter().zip(traces).filter(|(_, traces)| !traces.is_empty()) {
        let x = Axis::new("hour of the day (h)", AxisKind::Hours);
        let y = Axis { range, ..Axis::linear(&format!("mean load ({})", view.power)) };
        panels.push(Panel::lines(&format!("{}, {group}", view.name("load", load)), x, y, traces));
    }
    panels
}

/// Averages a series over the chosen steps, for each slot of the day.
fn average_day(time: &Timeline, series: &Series, is_chosen: &dyn Fn(usize) -> bool) -> Option<Trace> {
    let values = time.all_values(&series.column)?;
    let width = time.step_hours.min(24.0);
    let slots = (24.0 / width).ceil() as usize;
    let mut by_slot = vec![Vec::new(); slots];
    for (step, hour) in time.all_values("hour")?.iter().enumerate().filter(|(step, _)| is_chosen(*step)) {
        by_slot[((hour / width + ROUNDING) as usize).min(slots - 1)].push((values[step], 1.0));
    }
    let hours = (0..slots).map(|slot| slot as f64 * width).collect();
    let means: Vec<f64> = by_slot.into_iter().map(mean).collect();
    let has_values = means.iter().any(|value| value.is_finite());
    has_values.then(|| Trace::new(&series.name, Mark::Steps { width }, series.ink, hours, means))
}
