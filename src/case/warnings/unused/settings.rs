//! Finds keys without effect among the options of series, and in the tables that say how a case is run.

use super::review::Review;
use crate::case::keys::{FILE_OPTIONS, join};
use crate::case::schema::{ForecastError, Series};
use crate::model::Settings;

/// The number of samples that `[uncertainty]` draws by default.
const DEFAULT_SAMPLES: usize = 1000;

pub fn review_series(review: &mut Review) {
    let file = review.file;
    let mut reads_default_file = file
        .loads()
        .iter()
        .any(|load| load.table.metered_members(true).is_some_and(|members| members.file.is_none()));
    let by_member = file.series_by_member();
    reads_default_file |=
        by_member.iter().filter_map(|(_, stated)| stated.series.table()).any(|table| table.file.is_none());
    let of_design = file.design.iter().flat_map(|design| design.all_series());
    for (mut key, mut series) in file.all_series().into_iter().chain(of_design) {
        // A table's `values` may be another table, so this walks inwards.
        while let Series::Table(table) = series {
            if table.is_from_file() {
                reads_default_file |= table.file.is_none();
                break;
            }
            review.note_if_written(&key, &FILE_OPTIONS, "the values are not from a file");
            review.note_if_written(&key, &["convert"], "the values are not from a file");
            if table.daily.is_some() && table.energy_per_step == Some(true) && review.axis.hours() != 1.0 {
                review.note(&key, "energy_per_step", "`daily` values are for whole hours");
            }
            let Some(inner) = &table.values else { break };
            key += ".values";
            series = inner;
        }
        reads_default_file |= matches!(series, Series::Column(_));
    }
    if !reads_default_file {
        review.note_if_written("time", &["series"], "no series names a column of it");
    }
    if !review.axis.dated {
        review.note_if_written("time", &["timezone"], "the run has no dates; set `time.start`");
    }
}

pub fn review_settings(review: &mut Review, settings: &Settings) {
    let file = review.file;
    if file.loads().iter().all(|load| load.table.elasticity.is_none() && !load.table.has_devices()) {
        review.note_if_written(
            "loop",
            &["method", "damping", "tolerance", "max_iterations"],
            "no load has an `elasticity`",
        );
    }
    if settings.rolling.is_some_and(|rolling| rolling.commit >= review.axis.steps() && rolling.look_ahead > 0)
    {
        review.note("solver.rolling", "look_ahead", "`commit` covers the whole horizon");
    }
    let errors: Vec<_> =
        file.uncertainty.iter().flat_map(|table| &table.errors).filter(|(_, error)| error.enabled).collect();
    for (index, (name, error)) in errors.iter().enumerate() {
        let key = join("uncertainty.errors", name);
        if error.correlation != 0.0 && error.key.ends_with(".elasticity") {
            review.note(&key, "correlation", "an elasticity has one factor for all steps");
        }
        let is_alike =
            |other: &ForecastError| other.key == error.key && other.is_covariance() == error.is_covariance();
        if let Some((later, _)) = errors[index + 1..].iter().find(|(_, other)| is_alike(other)) {
            review.note(&key, "key", &format!("the error `{later}` on the same series replaces this one"));
        }
    }
    if let Some(table) = &file.uncertainty
        && table.keep.is_some_and(|keep| keep > table.samples.unwrap_or(DEFAULT_SAMPLES))
    {
        review.note("uncertainty", "keep", "fewer `samples` are drawn");
    }
}
