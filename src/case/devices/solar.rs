//! Checks a device of the kind "solar".

use super::names::Names;
use super::numbers::Takes;
use super::series::for_each_shared;
use super::table::TableReader;
use crate::case::allowed::Allowed::Any;
use crate::case::components::pv_profile;
use crate::case::reader::MemberColumn;
use crate::case::warnings::dead_meters::{self, Reading};
use crate::demand::device::{Equipment, Solar};
use crate::error::{Error, Result, shorten};
use crate::hub::Series;
use crate::series::meters::Metered;
use crate::statistics::peak;
use crate::words::rounded;
use std::sync::Arc;

/// Bright, cold days take panels a little past their rating, but never this far.
const MOST_FOR_EACH_RATING: f64 = 1.5;
/// An inverter draws a little at night. A negative output beyond this share of the peak is something else.
const MOST_DRAWN_AT_NIGHT: f64 = 0.05;

pub fn check(device: &mut TableReader) -> Result<Vec<Equipment>> {
    let table = device.table;
    if table.available.is_some() == table.pv.is_some() {
        return Err(Error::input(format!("device `{}` takes one of `available` and `pv`", device.name))
            .at_key(device.key)
            .mend("give just one; `available` is the output for each unit of `rating`"));
    }
    let columns = match table.available_by_member(device.are_listed) {
        Some(stated) => {
            let columns = device.reader.member_columns(&format!("{}.available", device.key), stated)?;
            Some(columns_of_members(device, &columns)?)
        }
        None => None,
    };
    let ratings = match (&table.rating, &table.available, &columns) {
        (None, _, Some(columns)) => unit_ratings(device, columns),
        (None, Some(_), None) => vec![1.0; device.members.len()],
        _ => device.numbers("rating", &table.rating, Takes::Size)?,
    };
    let ratings = device.choose_owners(&ratings)?;
    let available = match (&table.pv, &columns) {
        (Some(pv), _) => {
            let key = device.key_of("pv");
            let shared = Arc::new(pv_profile(device.reader, &key, pv)?);
            vec![shared; ratings.len()]
        }
        (None, Some(columns)) => columns_of_owners(device, columns)?,
        (None, None) => device.series("available", &table.available, Any)?,
    };
    let peaks = for_each_shared(&available, |series| peak(series));
    let available = without_negatives(device, available, &peaks)?;
    warn_of_slips(device, &ratings, &peaks);
    if columns.is_some() {
        warn_of_dead_meters(device, &available);
    }
    let panels = ratings.into_iter().zip(available).map(|(rating, available)| Solar { rating, available });
    Ok(panels.map(Equipment::Solar).collect())
}

/// The column of each member that has one. A file's only column is that of all, unless it has a member's name.
fn columns_of_members(device: &TableReader, columns: &[MemberColumn]) -> Result<Vec<Option<Arc<Series>>>> {
    let names = Names::new(columns.iter().map(|column| column.name.as_str()));
    let found: Vec<Option<Arc<Series>>> = device
        .members
        .iter()
        .map(|member| Some(Arc::clone(&columns[names.find(&member.name)?].values)))
        .collect();
    match columns {
        _ if found.iter().any(Option::is_some) => Ok(found),
        [only] => Ok(vec![Some(Arc::clone(&only.values)); found.len()]),
        _ => Err(Error::input(format!(
            "no column of the `available` of device `{}` is that of a member: they have names such as `{}`, and the members such as `{}`",
            device.name,
            shorten(&columns[0].name, 80),
            shorten(&device.members[0].name, 80)
        ))
        .at_key(device.key_of("available"))
        .mend("name one column for all with the option `column`; or give the columns the members' names, for which a `*` may stand, as in column = \"pv_*\" here and column = \"load_*\" in `members`")),
    }
}

/// Without a `rating`, a column is its member's whole output. A member whose column is missing or zero has no panels.
fn unit_ratings(device: &mut TableReader, columns: &[Option<Arc<Series>>]) -> Vec<f64> {
    if let Some(subject) = device.subjects(&device.owners_where(|member| columns[member].is_none())) {
        device
            .warn(format!("{subject} is left out, as `{}.available` has no column of that name", device.key));
    }
    let has_output =
        |column: &Option<Arc<Series>>| column.iter().any(|values| values.iter().any(|value| *value != 0.0));
    columns.iter().map(|column| f64::from(has_output(column))).collect()
}

fn columns_of_owners(device: &TableReader, columns: &[Option<Arc<Series>>]) -> Result<Vec<Arc<Series>>> {
    if let Some(subject) =
        device.subjects(&device.owners_where(|owner| columns[device.owners[owner]].is_none()))
    {
        return Err(Error::input(format!(
            "{subject} has a `rating`, and no column in the file of `available`"
        ))
        .at_key(device.key_of("available"))
        .mend("add a column with the member's name, or give the member a `rating` of zero"));
    }
    Ok(device.owners.iter().filter_map(|&owner| columns[owner].clone()).collect())
}

/// Takes the little that an inverter draws at night as zero, and refuses any other negative output.
fn without_negatives(
    device: &mut TableReader,
    available: Vec<Arc<Series>>,
    peaks: &[f64],
) -> Result<Vec<Arc<Series>>> {
    let lowest = for_each_shared(&available, |series| series.iter().copied().fold(0.0, f64::min));
    let key = device.key_of("available");
    if let Some(&owner) =
        device.owners_where(|owner| -lowest[owner] > MOST_DRAWN_AT_NIGHT * peaks[owner].max(0.0)).first()
    {
        let step = available[owner].iter().position(|value| *value == lowest[owner]).unwrap_or(0);
        return Err(Error::input(format!(
            "the output of {} is {} in {}",
            device.subject(owner),
            lowest[owner],
            device.reader.axis.describe(&[step])
        ))
        .at_key(key)
        .mend("write zero or more; if the file counts output as negative, set the option `scale = -1`"));
    }
    let least = lowest.iter().copied().fold(0.0, f64::min);
    if least == 0.0 {
        return Ok(available);
    }
    device.warn(format!("`{key}` has negative values down to {}, which are taken as zero", rounded(least)));
    Ok(for_each_shared(&available, |series| match series.iter().any(|value| *value < 0.0) {
        true => Arc::new(series.iter().map(|value| value.max(0.0)).collect()),
        false => Arc::clone(series),
    }))
}

fn warn_of_dead_meters(device: &mut TableReader, available: &[Arc<Series>]) {
    let axis = &device.reader.axis;
    let shares =
        for_each_shared(available, |series| Metered::Generation.zero_share(series, axis.step_seconds));
    let reading =
        |(&owner, zero_share): (&usize, f64)| Reading { member: &device.members[owner], zero_share };
    let readings = device.owners.iter().zip(shares).map(reading).collect();
    if let Some(warning) = dead_meters::warning(Metered::Generation, readings, axis) {
        device.warn(format!("`{}.available`: {warning}", device.key));
    }
}

fn warn_of_slips(device: &mut TableReader, ratings: &[f64], peaks: &[f64]) {
    // A rating of 1 multiplies nothing, so `available` is then the output itself.
    let too_high = device.owners_where(|owner| ratings[owner] != 1.0 && peaks[owner] > MOST_FOR_EACH_RATING);
    if let Some(&owner) = too_high.first() {
        device.warn(format!(
            "`{}.available` reaches {} for each unit of `rating`, so {} puts out {}; if it is the whole output, remove `rating` and resize it with the option `scale`; if it is in percent or W/m², give it a `scale`",
            device.key,
            rounded(peaks[owner]),
            device.subject(owner),
            rounded(peaks[owner] * ratings[owner])
        ));
    }
    if let Some(subject) = device.subjects(&device.owners_where(|owner| device.exports_at_baseline(owner))) {
        device.warn(format!(
            "{subject} is added to a baseline that exports already; if these panels are the cause of that, they count twice, and the baseline should be the consumption alone"
        ));
    }
}
