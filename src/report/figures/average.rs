//! The average day of a long horizon, before and after the response.

use super::timeline::Timeline;
use crate::report::figure::{Curves, Figure, Ink, Mark, Panel, Scale, ScaleKind, Trace, file_name};
use crate::report::view::View;
use crate::statistics::{extent, mean};
use jiff::civil::Date;
use std::collections::HashSet;

/// By their months, which hold on both sides of the equator.
const SEASONS: [&str; 4] =
    ["December to February", "March to May", "June to August", "September to November"];

pub fn figures(time: &Timeline, loads: &[&str], holidays: &[String], view: &View) -> Vec<Figure> {
    let dates: Option<Vec<Date>> =
        time.sheet.texts("time").iter().map(|stamp| stamp.get(..10)?.parse().ok()).collect();
    let Some(dates) = dates.filter(|dates| !dates.is_empty()) else {
        let panels = loads.iter().flat_map(|load| panels(time, load, &["all days"], |_| 0, view));
        return vec![Figure::new("average_day", "The average day", panels)];
    };
    let mut figures = Vec::new();
    for load in loads {
        let name = if figures.is_empty() {
            "average_day_season".into()
        } else {
            file_name("average_day_season", load, &figures)
        };
        let panels = panels(time, load, &SEASONS, |step| dates[step].month() as usize % 12 / 3, view);
        figures.push(Figure::new(&name, "The average day in each season", panels).in_columns(2));
    }
    let holidays: HashSet<Date> = holidays.iter().filter_map(|day| day.parse().ok()).collect();
    let week = ["weekdays", if holidays.is_empty() { "weekends" } else { "weekends and holidays" }];
    let is_weekend = |step: usize| {
        usize::from(dates[step].weekday().to_monday_one_offset() > 5 || holidays.contains(&dates[step]))
    };
    let weekly = loads.iter().flat_map(|load| panels(time, load, &week, is_weekend, view));
    figures.push(Figure::new("average_day_week", "The average day", weekly).in_columns(2));
    figures
}

/// One for each of the `groups` that has steps, all on one scale.
fn panels(
    time: &Timeline,
    load: &str,
    groups: &[&str],
    group_of: impl Fn(usize) -> usize,
    view: &View,
) -> Vec<Panel> {
    let (clock, width) = (time.whole("hour").unwrap_or_default(), time.hours.min(24.0));
    let slots = (24.0 / width).ceil() as usize;
    let trace = |group: usize, (name, ink, field): (&str, Ink, &str)| {
        let (values, mut by_slot) = (time.whole(&format!("load.{load}.{field}"))?, vec![Vec::new(); slots]);
        for (step, hour) in clock.iter().enumerate().filter(|(step, _)| group_of(*step) == group) {
            by_slot[((hour / width + 1e-6) as usize).min(slots - 1)].push((values[step], 1.0));
        }
        let (x, y): (_, Vec<f64>) =
            ((0..slots).map(|slot| slot as f64 * width).collect(), by_slot.into_iter().map(mean).collect());
        y.iter().any(|value| value.is_finite()).then(|| Trace {
            name: name.into(),
            mark: Mark::Steps(width),
            ink,
            x,
            y,
        })
    };
    let lines = [("after responding", Ink::Series(0), "served"), ("baseline", Ink::Reference, "baseline")];
    let traces: Vec<Vec<Trace>> = (0..groups.len())
        .map(|group| lines.into_iter().filter_map(|line| trace(group, line)).collect())
        .collect();
    let range = extent(traces.iter().flatten().flat_map(|trace| trace.y.iter().copied()))
        .filter(|(low, high)| high - low > 1e-6 * high.abs())
        .map(|(low, high)| (low - 0.05 * (high - low), high + 0.05 * (high - low)));
    let panel = |(group, traces): (&&str, Vec<Trace>)| {
        (!traces.is_empty()).then(|| {
            Panel::Curves(Curves {
                title: format!("{}, {group}", view.name("load", load)),
                x: Scale::of("hour of the day (h)", ScaleKind::Hours),
                y: Scale { range, ..Scale::linear(format!("mean load ({})", view.power)) },
                traces,
            })
        })
    };
    groups.iter().zip(traces).filter_map(panel).collect()
}
