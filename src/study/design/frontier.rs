//! The design again along one limit.

use super::evidence::{Missing, is_timed_out};
use super::search::{Best, Family};
use crate::case::design::{Limit, Limits};
use crate::error::{Error, Result, suggest};
use crate::results::design::{Frontier, Standing, describe_period};
use crate::results::json::{or_nan, to_json, word};
use crate::results::status::Status;
use crate::sheet::Sheet;
use rayon::prelude::*;

const MOST_POINTS: usize = 200;

/// From `KEY=LOW:HIGH:COUNT`.
pub fn parse(text: &str) -> Result<Frontier> {
    let refusal =
        |cause: String, mend: String| Error::input(format!("--frontier {text}: {cause}")).mend(mend);
    let usage = || {
        refusal(
            "this is not KEY=LOW:HIGH:COUNT".into(),
            format!("write, for example, max_peak=150:200:6, with 2 to {MOST_POINTS} points"),
        )
    };
    let (name, range) = text.split_once('=').ok_or_else(usage)?;
    let (name, known) = (name.trim().trim_start_matches("design."), || {
        Limit::ALL.into_iter().filter(|limit| *limit != Limit::DemandLimits)
    });
    let key = known().find(|limit| limit.name() == name);
    let key = key.ok_or_else(|| {
        refusal(format!("there is no limit `{name}`"), suggest(name, known().map(Limit::name)))
    })?;
    let [low, high, count] = range.split(':').map(str::trim).collect::<Vec<_>>()[..] else {
        return Err(usage());
    };
    let (Ok(low), Ok(high), Ok(count @ 2..=MOST_POINTS)) =
        (low.parse::<f64>(), high.parse::<f64>(), count.parse())
    else {
        return Err(usage());
    };
    // To twelve digits, so that 0.1 and 0.2 make 0.3.
    let point = |place: usize| {
        format!("{:.11e}", low + (high - low) * place as f64 / (count - 1) as f64).parse().unwrap_or(f64::NAN)
    };
    Ok(Frontier { key, values: (0..count).map(point).collect() })
}

pub fn limits(along: &Frontier, limits: Limits) -> Result<Vec<Limits>> {
    let point = |&value: &f64| {
        limits.with(along.key, Some(value)).checked().map_err(|error| error.within("in --frontier"))
    };
    along.values.iter().take(MOST_POINTS).map(point).collect()
}

/// The table of `frontier.csv`, and at how many points the clock ended the search.
pub fn sheet(family: &Family, along: &Frontier, points: &[Limits]) -> (Sheet, usize) {
    let task = family.task;
    task.progress.count_to(points.len(), 0);
    let found: Vec<_> = points
        .par_iter()
        .map(|&limits| match task.check_stop() {
            Ok(()) => family.best(limits, &task.deadline()).map_err(Missing::of),
            Err(error) => Err(Missing::Ended(Status::of_error(error.kind()))),
        })
        .inspect(|_| task.progress.advance())
        .collect();
    let standing = |found: &std::result::Result<Best, Missing>| match found {
        Ok(best) => Standing {
            flags: best
                .trial
                .standing
                .flags
                .iter()
                .cloned()
                .chain(super::proof(task, best).flag(best.is_timed_out))
                .collect(),
            ..best.trial.standing.clone()
        },
        Err(Missing::Ended(status)) => Standing::without_figures(*status),
        Err(Missing::Skipped(_)) => Standing::without_figures(Status::Failed),
        Err(Missing::OutOfTime) => Standing {
            flags: vec!["stopped by the clock".into()],
            ..Standing::without_figures(Status::Failed)
        },
    };
    let (standings, bests): (Vec<Standing>, Vec<Option<&Best>>) =
        found.iter().map(|found| (standing(found), found.as_ref().ok())).unzip();
    let mut sheet = Sheet::default();
    sheet.add(along.key.name(), along.values.iter().copied().take(points.len()));
    sheet.add_texts("status", standings.iter().map(|standing| word(standing.status)));
    for (place, name) in Standing::FIGURES.into_iter().enumerate() {
        sheet.add(name, standings.iter().map(|standing| or_nan(standing.figures()[place])));
    }
    sheet.add("gap", bests.iter().map(|best| or_nan(best.and_then(|best| super::proof(task, best).gap))));
    for (level, name) in bests.iter().flatten().take(1).flat_map(|best| &best.schedule.names).enumerate() {
        sheet.add(
            format!("levels.{name}"),
            bests.iter().map(|best| or_nan(best.map(|best| best.trial.levels[level]))),
        );
    }
    if family.windows.is_some() {
        let hours = |best: &Best| {
            best.schedule
                .periods
                .iter()
                .map(|period| describe_period(&to_json(period)))
                .collect::<Vec<_>>()
                .join("; ")
        };
        sheet.add_texts("windows", bests.iter().map(|best| best.map(hours).unwrap_or_default()));
    }
    sheet.add_texts("flags", standings.iter().map(|standing| standing.flags.join("; ")));
    (sheet, found.iter().filter(|found| is_timed_out(found)).count())
}
