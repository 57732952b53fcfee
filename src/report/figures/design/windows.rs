//! The hours of designed windows. Each tariff along a frontier chooses its own, so `window-1` of one may have other hours
//! than `window-1` of the next.

use crate::report::figure::{Figure, Panel};
use crate::report::view::{View, with_unit};
use crate::results::design::{DesignSummary, describe_period};
use crate::sheet::Sheet;

const HOURS_PER_DAY: usize = 24;

/// Adds its hours to each bar of a window, whose name says nothing. The data file keeps the names as they are.
pub fn add_hours(figure: &mut Figure, design: &DesignSummary, view: &View) {
    let ([Panel::Bars(chart)], true) = (&mut figure.panels[..], view.has_theme()) else { return };
    for period in &design.periods {
        let Some(name) = period["name"].as_str().filter(|name| name.starts_with("window-")) else { continue };
        let label = view.name("period", name);
        for category in &mut chart.categories {
            if *category == label || category.ends_with(&format!(": {label}")) {
                *category = with_unit(category, &describe_period(period));
            }
        }
    }
}

/// The windows of one offer at each point of a frontier.
pub struct Windows {
    /// For each point, the hours of each window as `frontier.csv` words them, such as "17–21 h". A point without a tariff
    /// has none.
    pub at_points: Vec<Vec<String>>,
}

impl Windows {
    /// Returns `None` if the offer has given periods.
    pub fn read(frontier: &Sheet, offer: Option<&str>) -> Option<Self> {
        let owner = offer.map(|name| format!("{name}: ")).unwrap_or_default();
        let of_offer = |cell: &String| -> Vec<String> {
            let windows = cell.split("; ").filter_map(|window| window.strip_prefix(&owner));
            windows.filter(|hours| !hours.is_empty()).map(String::from).collect()
        };
        let at_points: Vec<Vec<String>> = frontier.texts("windows").iter().map(of_offer).collect();
        at_points.iter().any(|windows| !windows.is_empty()).then_some(Self { at_points })
    }

    /// Returns the windows that all tariffs have, unless they change along the frontier.
    pub fn shared(&self) -> Option<&[String]> {
        let mut of_tariffs = self.at_points.iter().filter(|windows| !windows.is_empty());
        let first = of_tariffs.next()?;
        of_tariffs.all(|windows| windows == first).then_some(first)
    }

    /// Returns the place of the window that holds an hour of the day, among the windows of one point.
    pub fn at_hour(&self, point: usize, hour: usize) -> Option<usize> {
        self.at_points[point].iter().position(|window| window.split(", ").any(|span| holds(span, hour)))
    }
}

/// Whether a span such as "21–6 h" holds the hour. One that ends where it starts is the whole day.
fn holds(span: &str, hour: usize) -> bool {
    let ends = span.trim_end_matches(" h").split_once('–');
    let ends = ends.and_then(|(start, end)| start.parse::<usize>().ok().zip(end.parse::<usize>().ok()));
    ends.is_some_and(|(start, end)| {
        if start < end {
            (start..end).contains(&hour)
        } else {
            (start..HOURS_PER_DAY).contains(&hour) || hour < end
        }
    })
}

#[test]
fn each_hour_is_in_the_window_that_was_described_with_it() {
    for (start, length) in (0..24).flat_map(|start| (1..=24).map(move |length| (start, length))) {
        let hours: Vec<usize> = (start..start + length).map(|hour| hour % 24).collect();
        let span = describe_period(&serde_json::json!({ "hours": hours }));
        assert!((0..24).all(|hour| holds(&span, hour) == hours.contains(&hour)), "{span}");
    }
}
