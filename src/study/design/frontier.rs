//! The option `--frontier`, which repeats the whole design for a range of values of one limit.

use super::comparison::{Missing, is_timed_out};
use super::family::{Candidate, Family};
use crate::case::design::{DesignSpec, Group, Limits};
use crate::error::{Error, Result, suggest};
use crate::model::Limit;
use crate::parallel;
use crate::results::design::{Frontier, GroupOutcome, TariffOutcome, describe_period, limit_kind};
use crate::results::json::{or_nan, to_json, word};
use crate::results::status::Status;
use crate::sheet::Sheet;

const MAX_POINTS: usize = 200;

/// Reads `KEY=LOW:HIGH:COUNT`.
pub fn parse(text: &str) -> Result<Frontier> {
    let error = |cause: &str| Error::input(format!("--frontier {text}: {cause}"));
    let usage = || {
        error("this is not KEY=LOW:HIGH:COUNT")
            .mend(format!("write, for example, max_peak=150:200:6, with 2 to {MAX_POINTS} points"))
    };
    let (name, range) = text.rsplit_once('=').ok_or_else(usage)?;
    let name = name.trim();
    let name = name.strip_prefix("design.offer.").unwrap_or(name.trim_start_matches("design."));
    if Limit::named(name).is_none() && Limit::group_in(name).is_none() {
        let of_group = format!("{}.GROUP", Limit::MaxGroupBillRise(0).name());
        let names = Limit::PLAIN.map(Limit::name).into_iter().chain([of_group.as_str()]);
        return Err(error(&format!("there is no limit `{name}`")).mend(suggest(limit_kind(name), names)));
    }
    let [low, high, count] = range.split(':').map(str::trim).collect::<Vec<_>>()[..] else {
        return Err(usage());
    };
    let (Ok(low), Ok(high), Ok(count @ 2..=MAX_POINTS)) =
        (low.parse::<f64>(), high.parse::<f64>(), count.parse())
    else {
        return Err(usage());
    };
    // Values are rounded to twelve digits, so that the user sees 0.3 and not 0.30000000000000004.
    let value = |index: usize| {
        format!("{:.11e}", low + (high - low) * index as f64 / (count - 1) as f64).parse().unwrap_or(f64::NAN)
    };
    Ok(Frontier { key: name.into(), values: (0..count).map(value).collect() })
}

pub struct Point {
    /// The value of the limit that varies.
    value: f64,
    pub limits: Limits,
}

/// Checks the limits at each point, so that a bad range is refused before any search begins. `key` is the limit that
/// varies.
pub fn points(spec: &DesignSpec, key: Limit, along: &Frontier, limits: Limits) -> Result<Vec<Point>> {
    let point = |&value: &f64| {
        let limits = spec.checked(limits.with(key, value)).map_err(|error| error.within("in --frontier"))?;
        Ok(Point { value, limits })
    };
    along.values.iter().take(MAX_POINTS).map(point).collect()
}

pub struct Curve {
    /// The table of `frontier.csv`.
    pub sheet: Sheet,
    pub timed_out_points: usize,
}

/// Designs a tariff at each point. `key` is the limit that varies.
pub fn trace(family: &Family, key: Limit, points: &[Point]) -> Curve {
    let context = family.context;
    context.progress.count_to(points.len(), 0);
    let search = |point: &Point| match context.check_cancelled() {
        Ok(()) => family.best(point.limits, &context.deadline()).map_err(Missing::from),
        Err(error) => Err(Missing::Ended(Status::of_error(error.kind()))),
    };
    let searches: Vec<_> = parallel::map(points.iter(), |point| {
        let result = search(point);
        context.progress.advance();
        result
    });
    let tariffs: Vec<Option<&Candidate>> = searches.iter().map(|result| result.as_ref().ok()).collect();
    let outcomes: Vec<TariffOutcome> = searches
        .iter()
        .map(|result| match result {
            Ok(tariff) => tariff.results(context),
            Err(missing) => missing.outcome(),
        })
        .collect();

    let mut sheet = Sheet::default();
    sheet.add(context.spec.name_of(key), points.iter().map(|point| point.value));
    sheet.add_texts("status", outcomes.iter().map(|outcome| word(outcome.status)));
    for (index, name) in TariffOutcome::METRICS.into_iter().enumerate() {
        sheet.add(name, outcomes.iter().map(|outcome| or_nan(outcome.metrics()[index])));
    }
    sheet.add("welfare", outcomes.iter().map(|outcome| or_nan(outcome.welfare)));
    for pollutant in tariffs.iter().flatten().take(1).flat_map(|first| first.trial.results.emissions.keys()) {
        let emitted = outcomes.iter().map(|outcome| or_nan(outcome.emissions.get(pollutant).copied()));
        sheet.add(format!("emissions.{pollutant}"), emitted);
    }
    for name in context.spec.offers.iter().map(|offer| offer.name.as_deref()) {
        let results = || outcomes.iter().map(|outcome| outcome.of_offer(name));
        let prefix = name.map(|name| format!("offers.{name}.")).unwrap_or_default();
        sheet.add(
            format!("{prefix}mean_price"),
            results().map(|offer| or_nan(offer.and_then(|of| of.mean_price))),
        );
        if name.is_some() {
            sheet.add(format!("{prefix}peak"), results().map(|offer| or_nan(offer.and_then(|of| of.peak))));
        }
    }
    if !context.systems.is_empty() {
        sheet.add("system_peak", outcomes.iter().map(|outcome| or_nan(outcome.system_peak)));
    }
    for Group { name, .. } in &context.spec.groups {
        let mut add = |field: &str, rise: fn(&GroupOutcome) -> Option<f64>| {
            let rises = outcomes.iter().map(|outcome| or_nan(outcome.groups.get(name).and_then(rise)));
            sheet.add(format!("groups.{name}.{field}"), rises);
        };
        add("bill_rise", |group| group.bill_rise);
        add("bill_rise_after_response", |group| group.bill_rise_after_response);
    }
    sheet
        .add("gap", tariffs.iter().map(|tariff| or_nan(tariff.and_then(|tariff| tariff.proof(context).gap))));
    // All tariffs of a family have the same names for their levels, so the first gives the columns.
    for (name, level) in
        tariffs.iter().flatten().take(1).flat_map(|first| context.spec.level_names(&first.schedule))
    {
        let column =
            tariffs.iter().map(|tariff| or_nan(tariff.map(|tariff| tariff.trial.prices.levels[level])));
        sheet.add(format!("levels.{name}"), column);
    }
    if let Some(unit) = context.spec.fixed_unit {
        let column = tariffs.iter().map(|tariff| or_nan(tariff.map(|tariff| tariff.trial.prices.fixed)));
        sheet.add(format!("fixed.{unit}"), column);
    }
    if family.schedule.has_windows() {
        sheet.add_texts(
            "windows",
            tariffs.iter().map(|tariff| {
                tariff.map(|tariff| describe_windows(context.spec, tariff)).unwrap_or_default()
            }),
        );
    }
    sheet.add_texts("flags", outcomes.iter().map(|outcome| outcome.flags.join("; ")));
    Curve { sheet, timed_out_points: searches.iter().filter(|result| is_timed_out(result)).count() }
}

/// The hours of each window that was chosen, after the name of its offer if that has one.
fn describe_windows(spec: &DesignSpec, tariff: &Candidate) -> String {
    let mut windows = Vec::new();
    for (index, offer) in spec.offers.iter().enumerate() {
        let owner = offer.name.as_ref().map(|name| format!("{name}: ")).unwrap_or_default();
        if spec.schedule.offers[index].windows.is_some() {
            let periods = tariff.schedule.offers[index].periods.iter();
            windows.extend(periods.map(|period| format!("{owner}{}", describe_period(&to_json(period)))));
        }
    }
    windows.join("; ")
}
