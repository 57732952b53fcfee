//! The figures that show a population's statistics: its groups side by side, the rises above each threshold, the bill
//! alignment test, and the changes month by month.

use super::MAX_SERIES;
use crate::report::figure::{Axis, AxisKind, BarGroup, Figure, Ink, Mark, Panel, Trace};
use crate::report::findings::impacts::residual_rule;
use crate::report::populations::{self, Population, Situation, month_label};
use crate::report::view::{View, with_unit};
use crate::results::json::or_nan;
use crate::results::members::{MemberStatistics, MonthlyBills, Quantiles, RiseShares};

const MAX_GROUPS: usize = 16;

/// Whether a value is that before the customers respond, or after.
#[derive(Clone, Copy, PartialEq)]
enum Stage {
    Before,
    After,
}

/// One series of a panel.
struct Shown<'a> {
    name: &'a str,
    ink: Ink,
    stage: Stage,
    members: &'a MemberStatistics,
}

/// The value of a bar, with the ends of its error bar if it has one.
struct Bar {
    value: f64,
    interval: Option<(f64, f64)>,
}

impl Bar {
    fn plain(value: Option<f64>) -> Self {
        Self { value: or_nan(value), interval: None }
    }

    /// The mean, with an error bar from the lower to the upper quartile.
    fn spread(quantiles: &Quantiles) -> Self {
        Self { value: or_nan(quantiles.mean), interval: Some((or_nan(quantiles.p25), or_nan(quantiles.p75))) }
    }
}

pub fn figures(populations: &[Population], view: &View) -> Vec<Figure> {
    let panels = |make: fn(&Population, &View) -> Vec<Panel>| {
        populations.iter().flat_map(move |population| make(population, view))
    };
    vec![
        Figure::new(
            "member_groups",
            "The groups of customers side by side, in money",
            panels(groups_in_money),
        ),
        Figure::new("bill_impacts", "Who pays more, and by how much", panels(rises)),
        Figure::new("bill_alignment", "Who pays more than their cost, and who less", panels(alignment)),
        Figure::new("bill_change_by_month", "Bill changes month by month", panels(months)),
    ]
}

/// A series for each situation. A single run `with_stages` has two, before and after its customers respond.
fn series<'a>(population: &'a Population, with_stages: bool) -> Vec<Shown<'a>> {
    let mut series = Vec::new();
    for Situation { label, ink, members } in population.situations.iter().take(MAX_SERIES) {
        let mut name = label.as_deref().unwrap_or("");
        if label.is_none() && with_stages {
            series.push(Shown {
                name: "before responding",
                ink: Ink::Reference,
                stage: Stage::Before,
                members,
            });
            name = "after responding";
        }
        series.push(Shown { name, ink: *ink, stage: Stage::After, members });
    }
    series
}

/// Returns bars for each group, unless there are no groups or all bars are zero.
fn by_group(
    population: &Population,
    series: &[Shown],
    label: &str,
    view: &View,
    bar: &dyn Fn(&MemberStatistics, Stage) -> Option<Bar>,
) -> Option<Panel> {
    let first = population.situations[0].members;
    let groups = populations::groups(first, MAX_GROUPS);
    let bars_of = |shown: &Shown| {
        let bars: Vec<Option<Bar>> =
            groups.iter().map(|group| bar(shown.members.groups.get(group.name)?, shown.stage)).collect();
        let mut group = BarGroup::new(
            shown.name,
            shown.ink,
            bars.iter().map(|bar| bar.as_ref().map_or(f64::NAN, |bar| bar.value)).collect(),
        );
        if bars.iter().flatten().any(|bar| bar.interval.is_some()) {
            group.intervals = bars
                .iter()
                .map(|bar| bar.as_ref().and_then(|bar| bar.interval).unwrap_or((f64::NAN, f64::NAN)))
                .collect();
        }
        group
    };
    let mut bars: Vec<BarGroup> = series.iter().map(bars_of).collect();
    let mut title = population.title.clone() + &populations::groups_note(groups.len(), first);
    // With several variants or tariffs, colours must tell those apart.
    let colours: Vec<_> = groups.iter().map(|group| view.group_colour(group.name)).collect();
    if population.situations.len() == 1
        && colours.iter().any(Option::is_some)
        && let Some(after) = bars.last_mut()
    {
        after.colours = colours;
        // No one swatch can stand for bars of several colours. A view without a theme has none, and keeps the name.
        if !after.name.is_empty() {
            title += &format!("; in the groups' colours: {}", std::mem::take(&mut after.name));
        }
    }
    let names = groups.iter().map(|group| view.group(group.name));
    bars.iter().any(BarGroup::has_nonzero_values).then(|| Panel::bars(&title, label, names.collect(), bars))
}

fn spread_label(quantity: &str, view: &View) -> String {
    format!("{}: mean, and middle half", with_unit(quantity, &view.money))
}

fn groups_in_money(population: &Population, view: &View) -> Vec<Panel> {
    let changes = by_group(
        population,
        &series(population, true),
        &spread_label("change of bill", view),
        view,
        &|group, stage| {
            Some(Bar::spread(if stage == Stage::Before {
                &group.structural_change
            } else {
                &group.bill_change
            }))
        },
    );
    let label = spread_label("paid beyond the cost to serve", view);
    let subsidies = by_group(population, &series(population, false), &label, view, &|group, _| {
        Some(Bar::spread(&group.cross_subsidy))
    });
    changes.into_iter().chain(subsidies).collect()
}

/// Returns the share of customers above each threshold, and each group's change of bill in percent.
fn rises(population: &Population, view: &View) -> Vec<Panel> {
    let Some(first) = &population.situations[0].members.impacts else { return Vec::new() };
    if population.situations[0].members.count == 1 {
        return Vec::new();
    }
    let series = series(population, true);
    let RiseShares { percent, per_month } = &first.share_rising_over;
    let mut names = vec!["any rise".to_string()];
    names.extend(percent.keys().map(|percent| format!("over {percent} %")));
    names.extend(
        per_month.keys().map(|amount| format!("over {amount} {} a month", view.money).replace("  ", " ")),
    );
    let bars_of = |shown: &Shown| {
        let impacts = shown.members.impacts.as_ref()?;
        let (paying_more, shares) = match shown.stage {
            Stage::Before => {
                (impacts.customers_paying_more_before_response, &impacts.share_rising_over_before_response)
            }
            Stage::After => (impacts.customers_paying_more, &impacts.share_rising_over),
        };
        let over = percent
            .keys()
            .map(|key| shares.percent.get(key))
            .chain(per_month.keys().map(|key| shares.per_month.get(key)));
        let shares = [paying_more? / shown.members.customers]
            .into_iter()
            .chain(over.map(|share| or_nan(share.copied().flatten())));
        Some(BarGroup::new(shown.name, shown.ink, shares.map(|share| 100.0 * share).collect()))
    };
    let bars: Vec<BarGroup> = series.iter().filter_map(bars_of).collect();
    let shares = bars
        .iter()
        .any(BarGroup::has_nonzero_values)
        .then(|| Panel::bars(&population.title, "customers whose bill rises by this much (%)", names, bars));
    let groups = by_group(population, &series, "change of the group's bills (%)", view, &|group, stage| {
        let impacts = group.impacts.as_ref()?;
        Some(Bar::plain(if stage == Stage::Before {
            impacts.total_structural_change_percent
        } else {
            impacts.total_bill_change_percent
        }))
    });
    // The figure of the groups side by side has the same changes in money.
    let groups = groups.filter(|_| !population.has_misleading_percentages());
    shares.into_iter().chain(groups).collect()
}

/// Returns the quantiles of the customers' alignment, and each group's.
fn alignment(population: &Population, view: &View) -> Vec<Panel> {
    let mut series = series(population, false);
    series.retain(|shown| shown.members.alignment.is_some());
    let bars_of = |shown: &Shown| {
        let Quantiles { p05, p25, median, p75, p95, .. } = shown.members.alignment.as_ref()?.alignment;
        Some(BarGroup::new(shown.name, shown.ink, [p05, p25, median, p75, p95].map(or_nan).into()))
    };
    let bars: Vec<BarGroup> = series.iter().filter_map(bars_of).collect();
    let rules: indexmap::IndexSet<&str> =
        series.iter().filter_map(|shown| shown.members.residual_shared_by).map(residual_rule).collect();
    let title =
        format!("{}, with the residual shared {}", population.title, Vec::from_iter(rules).join(" or "));
    let names =
        ["5th percentile", "25th percentile", "median customer", "75th percentile", "95th percentile"];
    let label = with_unit("overpaid in the run", &view.money);
    let spread = bars
        .iter()
        .any(BarGroup::has_nonzero_values)
        .then(|| Panel::bars(&title, &label, names.map(String::from).into(), bars));
    let groups =
        by_group(population, &series, &spread_label("overpaid in the run", view), view, &|group, _| {
            Some(Bar::spread(&group.alignment.as_ref()?.alignment))
        });
    spread.into_iter().chain(groups).collect()
}

/// Returns the mean change of bill in each month. A single series also shows the 5th and the 95th percentile.
fn months(population: &Population, view: &View) -> Vec<Panel> {
    let mut series = series(population, false);
    series.retain(|shown| shown.members.monthly.is_some());
    let Some(first) = series.first().and_then(|shown| shown.members.monthly.as_ref()) else {
        return Vec::new();
    };
    let names: Vec<String> = first.by_month.keys().cloned().collect();
    let mut traces = Vec::new();
    for shown in &series {
        let Some(monthly) = &shown.members.monthly else { continue };
        let line = |name: &str, ink: Ink, value: fn(&MonthlyBills) -> Option<f64>| {
            let values =
                names.iter().map(|name| or_nan(monthly.by_month.get(name).and_then(value))).collect();
            Trace::new(name, Mark::Line, ink, (0..names.len()).map(|month| month as f64).collect(), values)
        };
        if series.len() > 1 {
            traces.push(line(shown.name, shown.ink, |month| month.bill_change.mean));
        } else {
            traces.push(line("mean", shown.ink, |month| month.bill_change.mean));
            traces.push(line("5th and 95th percentile", Ink::Reference, |month| month.bill_change.p05));
            traces.push(line("", Ink::Reference, |month| month.bill_change.p95));
        }
    }
    if names.len() < 2 || !traces.iter().flat_map(|trace| &trace.y).any(|change| change.abs() > 0.0) {
        return Vec::new();
    }
    let labels = first.by_month.iter().map(|(name, month)| month_label(name, month)).collect();
    let x = Axis::new("month", AxisKind::Categories(labels));
    // The legend of a single series has no room for its name.
    let title = match &series[..] {
        [only] if !only.name.is_empty() => format!("{}, {}", only.name, population.title),
        _ => population.title.clone(),
    };
    vec![Panel::lines(&title, x, Axis::linear(&with_unit("change of bill", &view.money)), traces)]
}
