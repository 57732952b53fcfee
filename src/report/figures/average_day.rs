//! The average day of each load over a long horizon, before and after its response to prices.

use super::timeline::{NET, Series, Timeline};
use crate::report::figure::{Axis, AxisKind, Figure, Ink, Mark, Panel, Trace, file_name};
use crate::report::view::View;
use crate::statistics::{extent, mean};
use jiff::civil::{Date, Weekday};
use std::collections::HashSet;

/// The seasons are named by their months, which is right on both sides of the equator.
pub const SEASONS: [&str; 4] =
    ["December to February", "March to May", "June to August", "September to November"];
/// The day is divided into slots of one time step. A time this share of a slot before its start still belongs to it.
const ROUNDING: f64 = 1e-6;
/// Loads that vary by less than this share are constant, and their axis is left to choose its own range.
const FLAT_TOLERANCE: f64 = 1e-6;
/// The shared axis extends beyond the data by this share of their span.
const PADDING: f64 = 0.05;

/// Returns the average days by season and by the kind of day, or a single average day if the horizon has no dates.
pub fn figures(time: &Timeline, loads: &[&str], holidays: &[String], view: &View) -> Vec<Figure> {
    let Some(dates) = dates(time) else {
        let panels = loads.iter().flat_map(|load| panels(time, load, &["all days"], &|_| 0, view));
        return vec![Figure::new("average_day", "The load on the average day", panels)];
    };
    let season_of = |step: usize| season(dates[step]);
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
    figures.push(
        Figure::new("average_day_week", "The average load on weekdays and at weekends", panels).in_columns(2),
    );
    figures
}

/// Returns the date of each step, if the horizon has dates.
fn dates(time: &Timeline) -> Option<Vec<Date>> {
    let dates: Option<Vec<Date>> =
        time.sheet.texts("time").iter().map(|stamp| stamp.get(..10)?.parse().ok()).collect();
    dates.filter(|dates| !dates.is_empty())
}

fn season(date: Date) -> usize {
    date.month() as usize % 12 / 3
}

/// Returns each step's index into [`SEASONS`], if the horizon has dates.
pub fn seasons(time: &Timeline) -> Option<Vec<usize>> {
    Some(dates(time)?.into_iter().map(season).collect())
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
        Series::of_load("after responding", Ink::Series(0), load, NET),
        Series::of_load("baseline", Ink::Reference, load, "baseline"),
        time.earlier(load, NET),
    ];
    let traces_of = |group: usize| -> Vec<Trace> {
        series
            .iter()
            .filter_map(|series| average_day(time, series, &|step| group_of(step) == group))
            .collect()
    };
    let traces: Vec<Vec<Trace>> = (0..groups.len()).map(traces_of).collect();
    let mut panels = Vec::new();
    for (group, traces) in groups.iter().zip(traces).filter(|(_, traces)| !traces.is_empty()) {
        let x = Axis::new("hour of the day (h)", AxisKind::Hours);
        let y = Axis::linear(&format!("mean load ({})", view.power));
        panels.push(Panel::lines(&format!("{}, {group}", view.name("load", load)), x, y, traces));
    }
    share_range(&mut panels);
    panels
}

/// Gives the line charts among the panels one vertical range, which holds all their lines and areas.
pub fn share_range(panels: &mut [Panel]) {
    let mut values = Vec::<f64>::new();
    for panel in &*panels {
        let Panel::Lines(chart) = panel else { continue };
        values.extend(
            chart.traces.iter().flat_map(|trace| trace.y.iter().chain(trace.mark.base().unwrap_or_default())),
        );
    }
    let range = extent(values)
        .filter(|(low, high)| high - low > FLAT_TOLERANCE * high.abs())
        // Areas that stand on zero need no room below it.
        .map(|(low, high)| {
            (if low == 0.0 { 0.0 } else { low - PADDING * (high - low) }, high + PADDING * (high - low))
        });
    panels.iter_mut().filter_map(Panel::y_axis).for_each(|axis| axis.range = range);
}

/// Returns a line of a series' means over the chosen steps, unless there are none.
pub fn average_day(time: &Timeline, series: &Series, is_chosen: &dyn Fn(usize) -> bool) -> Option<Trace> {
    let means = mean_day(time, time.all_values(&series.column)?, is_chosen);
    let (hours, width) = day_slots(time);
    let has_values = means.iter().any(|value| value.is_finite());
    has_values.then(|| Trace::new(&series.name, Mark::Steps { width }, series.ink, hours, means))
}

/// Returns the hours at which the slots of the day begin, and their width.
pub fn day_slots(time: &Timeline) -> (Vec<f64>, f64) {
    let width = time.step_hours.min(24.0);
    ((0..(24.0 / width).ceil() as usize).map(|slot| slot as f64 * width).collect(), width)
}

/// Averages the values of the chosen steps, for each slot of the day. A slot that has none gets NaN.
pub fn mean_day(time: &Timeline, values: &[f64], is_chosen: &dyn Fn(usize) -> bool) -> Vec<f64> {
    let (slots, width) = day_slots(time);
    let mut by_slot = vec![Vec::new(); slots.len()];
    let hours = time.all_values("hour").unwrap_or_default();
    for (step, hour) in hours.iter().enumerate().filter(|(step, _)| is_chosen(*step)) {
        by_slot[((hour / width + ROUNDING) as usize).min(slots.len() - 1)].push((values[step], 1.0));
    }
    by_slot.into_iter().map(mean).collect()
}
