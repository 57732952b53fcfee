//! Warns of members whose meters read exactly zero for much of the time, while those of the others do not.
//!
//! A zero is a valid reading, so nothing else notices a meter that has failed, and its member then looks like an
//! unusually light user. Meters of heating or of charging are rightly zero for long, as are panels in a polar night.
//! But most members of such a file are alike, and so it gets no warning.

use crate::demand::Member;
use crate::error::shorten;
use crate::series::meters::{Metered, ZeroShares};
use crate::statistics::quantile;
use crate::time::{Axis, DAY};

/// A shorter run may fall within a weekend, for which a business is shut.
const SHORTEST_RUN: i64 = 3 * DAY;
/// A member is in doubt if its long stretches of zeros make up this share of the time,
const DOUBTFUL_SHARE: f64 = 0.25;
/// and those of the median member make up less than this share.
const USUAL_SHARE: f64 = 0.05;
const MOST_NAMED: usize = 10;

/// A member, with the share of the time that one of its series spends in long stretches of zeros.
pub struct Reading<'a> {
    pub member: &'a Member,
    pub zero_share: f64,
}

/// The warnings about the `members` of one file. `channels` is empty, or has an entry for each of them.
pub fn of_members(members: &[Member], channels: &[Option<ZeroShares>], axis: &Axis) -> Vec<String> {
    let shares = crate::parallel::map(0..members.len(), |index| {
        channels.get(index).copied().flatten().unwrap_or_else(|| ZeroShares {
            consumption: Metered::Consumption.zero_share(&members[index].baseline, axis.step_seconds),
            generation: None,
        })
    });
    let warn = |metered: Metered, share_of: fn(&ZeroShares) -> Option<f64>| {
        let reading = |(member, shares)| Some(Reading { member, zero_share: share_of(shares)? });
        warning(metered, members.iter().zip(&shares).filter_map(reading).collect(), axis)
    };
    let of_consumption = warn(Metered::Consumption, |shares| Some(shares.consumption));
    of_consumption.into_iter().chain(warn(Metered::Generation, |shares| shares.generation)).collect()
}

/// One warning that names all the members in doubt. Those without weight are left out already.
pub fn warning(metered: Metered, mut readings: Vec<Reading>, axis: &Axis) -> Option<String> {
    readings.retain(|reading| reading.member.weight > 0.0);
    let doubtful: Vec<&Reading> =
        readings.iter().filter(|reading| reading.zero_share >= DOUBTFUL_SHARE).collect();
    if doubtful.is_empty()
        || (axis.steps() as i64) * axis.step_seconds < SHORTEST_RUN
        || quantile(readings.iter().map(|reading| (reading.zero_share, 1.0)), 0.5) >= USUAL_SHARE
    {
        return None;
    }
    let named = |reading: &&Reading| {
        format!("`{}` ({:.0} % of the time)", shorten(&reading.member.name, 80), 100.0 * reading.zero_share)
    };
    let mut names = doubtful.iter().take(MOST_NAMED).map(named).collect::<Vec<_>>().join(", ");
    if doubtful.len() > MOST_NAMED {
        names += &format!(" and {} more", doubtful.len() - MOST_NAMED);
    }
    let (what, length) = match metered {
        Metered::Consumption => ("the consumption", "hours"),
        Metered::Generation => ("the panels' output", "days"),
    };
    let noun = if doubtful.len() == 1 { "member" } else { "members" };
    Some(format!(
        "{what} is exactly zero for {length} on end for {noun} {names}, unlike that of most members; if a meter was not recording, remove that member from the file, or give it 0 in the attribute that the option `weight` names"
    ))
}
