//! The figure of a design's frontier, which is the best tariff at each value of one limit.

use super::windows::Windows;
use crate::model::{Goal, Limit};
use crate::report::figure::{Axis, AxisKind, Figure, Flags, HeatMap, Ink, Mark, Panel, Trace};
use crate::report::view::{View, with_unit};
use crate::results::design::{Design, OfferSummary, limit_kind};
use crate::results::status::{Status, converged_rows};
use crate::sheet::Sheet;
use crate::sorting::Order;
use indexmap::IndexMap;

/// The frontier shows at most this many lines of levels and mean prices.
const MAX_LEVELS: usize = 8;

/// Shows how the objective, the levels and any fixed charge of the best tariff change as one limit varies.
pub fn figure(result: &Design, view: &View) -> Option<Figure> {
    let design = &result.design;
    let sheet = result.frontier.as_ref()?;
    let limit = &design.frontier.as_ref()?.key;
    let fixed_time = design.fixed_charge().map(|(time, _)| time);
    let fixed_unit = format!("{}/{}", view.money, fixed_time.unwrap_or_default());
    let frontier = Frontier {
        sheet,
        limits: sheet.numbers(limit)?,
        axis: limit_axis(limit, &fixed_unit, view),
        flags: Flags::of_runs(sheet.texts("flags"), &converged_rows(sheet)),
        view,
    };
    let surplus = ("surplus_change", "change of surplus");
    let margin = ("hub_margin", "hub's margin");
    // Under the margin or welfare, a second panel shows what happens to the customers.
    let ((column, label), second) = match design.objective() {
        Goal::Surplus => (surplus, None),
        Goal::Margin => (margin, Some(surplus)),
        Goal::Welfare => (("welfare", "welfare"), Some(surplus)),
    };
    let best = frontier.line(column)?;
    let failures = frontier.failures(&best.y);
    let mut panels =
        vec![frontier.panel("", label, &view.money, [best].into_iter().chain(failures).collect())];
    if let Some((column, label)) = second {
        panels.push(frontier.panel("", label, &view.money, Vec::from_iter(frontier.line(column))));
    }
    let mut levels = Vec::new();
    let mut maps = Vec::new();
    for (name, offer) in design.all_offers() {
        let (lines, map) = frontier.levels(name, &offer);
        levels.extend(lines);
        maps.extend(map);
    }
    panels.extend(frontier.levels_panel(levels));
    let fixed = fixed_time.and_then(|time| frontier.line(&format!("fixed.{time}")));
    panels.extend(fixed.map(|trace| frontier.panel("", "fixed charge", &fixed_unit, vec![trace])));
    panels.extend(maps);
    let title = format!("The best tariff at each value of a limit, {}", frontier.axis.label);
    Some(Figure::new("frontier", &title, panels))
}

struct Frontier<'a> {
    sheet: &'a Sheet,
    /// The value of the limit at each point.
    limits: &'a [f64],
    axis: Axis,
    flags: Flags,
    view: &'a View<'a>,
}

/// A level or a mean price at each point. It is NaN where the point's tariff has no such level.
struct Level {
    label: String,
    /// The name by which a style colours it.
    period: String,
    values: Vec<f64>,
}

impl Frontier<'_> {
    fn panel(&self, title: &str, label: &str, unit: &str, traces: Vec<Trace>) -> Panel {
        Panel::lines(title, self.axis.clone(), Axis::linear(&with_unit(label, unit)), traces)
    }

    /// Returns `None` if the column has no values.
    fn line(&self, column: &str) -> Option<Trace> {
        let values =
            self.sheet.numbers(column).filter(|values| values.iter().any(|value| value.is_finite()))?;
        let trace = Trace::new("", Mark::Line, Ink::Series(0), self.limits.into(), values.into());
        Some(Trace { flags: self.flags.clone(), ..trace })
    }

    /// A search that ran out of time does not show that there is no tariff.
    fn why_missing(&self) -> &'static str {
        let is_settled =
            |word: &String| matches!(Status::parse(word), Some(Status::Converged | Status::Infeasible));
        if self.sheet.texts("status").iter().all(is_settled) {
            "no tariff meets it"
        } else {
            "no tariff was found"
        }
    }

    fn failures(&self, values: &[f64]) -> Option<Trace> {
        let missing = self.limits.iter().zip(values).filter(|(_, value)| !value.is_finite()).map(|(x, _)| *x);
        Trace::failures(&format!("{} (no value)", self.why_missing()), missing.collect())
    }

    /// Returns an offer's levels, or its mean price if it has a price for every step. If its windows change along the
    /// frontier, a level belongs to a span of hours and not to a window's number, and there is also a map of the day.
    fn levels(&self, name: Option<&str>, offer: &OfferSummary) -> (Vec<Level>, Option<Panel>) {
        let view = self.view;
        let owner = name.map(|name| view.name("offer", name) + ": ").unwrap_or_default();
        let level = |label: &str, period: &str, values: &[f64]| Level {
            label: format!("{owner}{label}"),
            period: period.into(),
            values: values.into(),
        };
        if offer.levels.is_empty() {
            let column = name.map_or("mean_price".into(), |name| format!("offers.{name}.mean_price"));
            return (
                Vec::from_iter(self.sheet.numbers(&column).map(|means| level("mean price", "", means))),
                None,
            );
        }
        let prefix = name.map(|name| format!("{name}.")).unwrap_or_default();
        let column = |period: &String| self.sheet.numbers(&format!("levels.{prefix}{period}"));
        let Some(columns) = offer.levels.keys().map(column).collect::<Option<Vec<_>>>() else {
            return (Vec::new(), None);
        };
        let windows = Windows::read(self.sheet, name);
        if let Some(windows) = windows.as_ref().filter(|windows| windows.shared().is_none()) {
            let by_hours = by_hours(windows, &columns);
            let levels = by_hours.iter().map(|(hours, values)| level(hours, "", values));
            let levels = if by_hours.len() <= MAX_LEVELS { levels.collect() } else { Vec::new() };
            return (levels, Some(self.map_of_day(&owner, windows, &columns)));
        }
        // The data file names a window as the case does, without its hours.
        let hours =
            windows.as_ref().and_then(Windows::shared).filter(|_| view.has_theme()).unwrap_or_default();
        let named = offer.levels.keys().zip(columns).enumerate().map(|(place, (period, values))| {
            let label = with_unit(&view.name("period", period), hours.get(place).map_or("", String::as_str));
            level(&label, period, values)
        });
        (named.collect(), None)
    }

    fn levels_panel(&self, levels: Vec<Level>) -> Option<Panel> {
        let title = match levels.len() {
            0 => return None,
            count if count > MAX_LEVELS => format!("the first {MAX_LEVELS} of {count} prices"),
            _ => String::new(),
        };
        let trace = |(index, Level { label, period, values }): (usize, Level)| {
            // A level that only some tariffs have may be a lone point, whose dashes cannot be seen, so it is labelled.
            let mut labels = vec![String::new(); values.len()];
            let is_partial = values
                .iter()
                .zip(self.sheet.texts("windows"))
                .any(|(level, windows)| level.is_nan() && !windows.is_empty());
            if let Some(first) = values.iter().position(|level| level.is_finite()).filter(|_| is_partial) {
                labels[first].clone_from(&label);
            }
            let ink = self.view.ink("period", &period, index);
            Trace { labels, ..Trace::new(&label, Mark::Line, ink, self.limits.into(), values) }
        };
        let traces = levels.into_iter().take(MAX_LEVELS).enumerate().map(trace).collect();
        Some(self.panel(&title, "price before tax", &self.view.price, traces))
    }

    /// Shows the level in each hour of the day at each point.
    fn map_of_day(&self, owner: &str, windows: &Windows, columns: &[&[f64]]) -> Panel {
        let mut points: Vec<usize> = (0..self.limits.len()).collect();
        points.order_by(|&first, &second| self.limits[first].total_cmp(&self.limits[second]));
        let level = |hour: usize, point: usize| {
            windows
                .at_hour(point, hour)
                .and_then(|place| columns.get(place))
                .map_or(f64::NAN, |levels| levels[point])
        };
        let values = (0..24).flat_map(|hour| points.iter().map(move |&point| level(hour, point))).collect();
        let limits: Vec<f64> = points.iter().map(|&point| self.limits[point]).collect();
        let x = (Axis { levels: limits.clone(), ..self.axis.clone() }, limits);
        let middles = (0..24).map(|hour| f64::from(hour) + 0.5).collect();
        let y = (Axis::new("hour of the day (h)", AxisKind::Hours), middles);
        let title = with_unit(&format!("{owner}price in each hour"), &self.view.price);
        Panel::HeatMap(HeatMap { missing: self.why_missing().into(), ..HeatMap::new(title, x, y, values) })
    }
}

/// Returns the level of each span of hours that is a window at some point, from the `columns` of the numbered windows.
fn by_hours<'a>(windows: &'a Windows, columns: &[&[f64]]) -> IndexMap<&'a String, Vec<f64>> {
    let mut levels = IndexMap::new();
    for (point, of_tariff) in windows.at_points.iter().enumerate() {
        for (hours, column) in of_tariff.iter().zip(columns) {
            levels.entry(hours).or_insert_with(|| vec![f64::NAN; column.len()])[point] = column[point];
        }
    }
    levels
}

fn limit_axis(limit: &str, fixed_unit: &str, view: &View) -> Axis {
    let kind = limit_kind(limit);
    let unit = match Limit::named(kind) {
        Some(Limit::Margin) => view.money.clone(),
        Some(Limit::MinCsi(_)) => view.csi_unit(),
        Some(Limit::MaxPeak(_) | Limit::MaxSystemPeak) => view.power.clone(),
        Some(Limit::Floor(_) | Limit::Cap(_) | Limit::MaxMeanPrice(_)) => view.price.clone(),
        Some(Limit::MinFixed | Limit::MaxFixed) => fixed_unit.into(),
        _ => "ratio".into(),
    };
    let words = kind.replace('_', " ").replace("csi", "CSI").replace("fixed", "fixed charge");
    let label = match (Limit::group_in(limit), limit.rsplit_once('.')) {
        (Some(group), _) => format!("max bill rise of group {}", view.group(group)),
        (None, Some((offer, _))) => format!("{}: {words}", view.name("offer", offer)),
        (None, None) => words,
    };
    Axis::linear(&with_unit(&label, &unit))
}
