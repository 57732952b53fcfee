//! Checks the hub's side of a table `[load.NAME]`: its baseline and its demand-response programmes. The load's tariff
//! and elasticity belong to its customer, which `assemble` builds later.

use crate::case::allowed::Allowed::{Any, Between, NonNegative, Positive, Share};
use crate::case::allowed::{number, number_in};
use crate::case::reader::{Reader, find};
use crate::case::schema::{self, Entry};
use crate::demand::Members;
use crate::error::{Error, Result};
use crate::hub::{Load, Programme, ProgrammeKind, Series, Supply};
use crate::time::HOUR;

/// A demand-response programme may raise the load by at most this many times the load itself.
const MOST_UP_SHARE: f64 = 5.0;
/// The programmes' shares `down` may add up to 1 plus this, which allows for rounding.
const SHARE_ROUNDING: f64 = 1e-9;
const MOST_REBOUND_HOURS: usize = 48;
/// At most this many times the curtailed energy may return in any one hour.
const MOST_REBOUND_SHARE: f64 = 2.0;
/// A price within this share of the reference counts as equal to it. The rounding of a day's mean price must not decide
/// which way load is forced to move.
const PRICE_ROUNDING: f64 = 1e-12;

pub fn check(reader: &mut Reader, entry: &Entry<schema::Load>, supplies: &[Supply]) -> Result<Load> {
    let Entry { name, key, table } = entry;
    let programmes = programmes(reader, key, table, supplies)?;
    let lost_load_price = table
        .lost_load_price
        .as_ref()
        .map(|price| reader.series(format!("{key}.lost_load_price"), price, NonNegative));
    Ok(Load {
        name: name.to_string(),
        carrier: reader.carrier(&table.carrier),
        lost_load_price: lost_load_price.transpose()?,
        baseline: baseline(reader, name, key, table)?,
        may_export: table.has_devices(),
        programmes,
    })
}

/// The demand that the hub sees at the reference price. A baseline with negative values (exports) is treated as a
/// population of one member. Any members are left in `reader.members`, where `assemble::customers` picks them up.
fn baseline(reader: &mut Reader, name: &str, key: &str, table: &schema::Load) -> Result<Vec<f64>> {
    let members_key = format!("{key}.members");
    let members = match (&table.baseline, reader.finder.metered_members(table), &table.members) {
        (None, Some(members), _) => reader.members(&members_key, members)?,
        (_, None, Some(members)) => {
            let baseline = stated_baseline(reader, key, table)?;
            reader.members_alike(&members_key, members, baseline)?
        }
        (Some(_), None, None) => {
            let baseline = stated_baseline(reader, key, table)?;
            if baseline.iter().all(|load| *load >= 0.0) {
                return Ok(baseline);
            }
            Members::single(name, baseline)
        }
        (None, None, None) => {
            let mend = match table.has_devices() {
                true => "add `baseline = …` or `members`; with `baseline = 0` the load is its devices alone",
                false => "add `baseline = …`, or `members`",
            };
            return Err(Error::missing_key("baseline").at_key(key).mend(mend));
        }
        (Some(_), Some(_), _) => {
            return Err(Error::input("`members` stand in place of `baseline`").at_key(members_key).mend(
                "keep one of them; members who all have that baseline need `attributes` and no `file`",
            ));
        }
    };
    let baseline = match table.has_devices() {
        true => {
            members.imports.iter().zip(&members.exports).map(|(import, export)| import - export).collect()
        }
        false => members.net_of_exports(&members.imports),
    };
    reader.members.insert(key.into(), members);
    Ok(baseline)
}

/// The key `baseline`, which is zero if it is left out.
fn stated_baseline(reader: &mut Reader, key: &str, table: &schema::Load) -> Result<Vec<f64>> {
    let options = table.baseline.as_ref().and_then(schema::Series::table);
    let names_exports = options.is_some_and(|table| table.exports.is_some() || table.generation.is_some());
    let may_export =
        names_exports || reader.file.tariffs_of(table).into_iter().any(schema::Tariff::pays_for_exports);
    reader.series_or(
        format!("{key}.baseline"),
        &table.baseline,
        0.0,
        if may_export { Any } else { NonNegative },
    )
}

fn programmes(
    reader: &Reader,
    key: &str,
    table: &schema::Load,
    supplies: &[Supply],
) -> Result<Vec<Programme>> {
    let mut programmes = Vec::new();
    let mut add = |kind: ProgrammeKind, up: f64, down: f64, reward: f64| {
        let key = format!("{key}.{}", kind.name());
        let down = number_in(&key, "down", down, Share)?;
        let up = number_in(&key, "up", up, Between(0.0, MOST_UP_SHARE))?;
        let reward = number_in(&key, "cost", reward, NonNegative)?;
        programmes.push(Programme { kind, up, down, reward });
        Ok::<_, Error>(())
    };
    if let Some(shift) = table.shift.as_ref().filter(|shift| shift.enabled) {
        let max_delay = shift
            .max_delay
            .as_ref()
            .map(|delay| reader.whole_steps_in(&format!("{key}.shift.max_delay"), delay))
            .transpose()?;
        // Load moves only within a day, so a delay that spans the day is no limit.
        let longest_day = reader.axis.days.iter().map(|day| day.len()).max().unwrap_or(0);
        let max_delay = max_delay.filter(|delay| delay + 1 < longest_day);
        reader.check_coupling(&format!("{key}.shift.max_delay"), max_delay.unwrap_or(0))?;
        add(ProgrammeKind::Shift { max_delay }, shift.up, shift.down, shift.cost)?;
    }
    if let Some(transfer) = table.transfer.as_ref().filter(|transfer| transfer.enabled) {
        let delay_key = format!("{key}.transfer.delay");
        let delay = number(&delay_key, reader.whole_steps_in(&delay_key, &transfer.delay)? as f64, Positive)?
            as usize;
        add(ProgrammeKind::Transfer { delay }, transfer.up, transfer.down, transfer.cost)?;
    }
    if let Some(curtail) = table.curtail.as_ref().filter(|curtail| curtail.enabled) {
        let rebound = rebound(reader, &format!("{key}.curtail.rebound"), &curtail.rebound)?;
        add(ProgrammeKind::Curtail { rebound }, 0.0, curtail.down, curtail.cost)?;
    }
    if let Some(programme) = table.price_based.as_ref().filter(|programme| programme.enabled) {
        let forced = forced_shares(reader, &format!("{key}.price_based"), programme, supplies)?;
        add(ProgrammeKind::PriceBased { forced }, programme.up, programme.down, programme.cost)?;
    }
    if programmes.iter().map(|programme| programme.down).sum::<f64>() > 1.0 + SHARE_ROUNDING {
        return Err(Error::input("together the programmes may take away more than the whole load")
            .at_key(key)
            .mend("keep the sum of their `down` at most 1"));
    }
    Ok(programmes)
}

/// Turns the shares of curtailed energy that return 1, 2, … hours later into pairs of a delay in steps and a share. A
/// delay that falls between two steps is split between them.
fn rebound(reader: &Reader, key: &str, hourly: &[f64]) -> Result<Vec<(usize, f64)>> {
    if hourly.len() > MOST_REBOUND_HOURS {
        return Err(Error::input(format!("a rebound may last {MOST_REBOUND_HOURS} hours at most"))
            .at_key(key)
            .mend("shorten the list"));
    }
    let mut shares = Vec::new();
    for (hour, &share) in hourly.iter().enumerate() {
        let steps = (hour + 1) as f64 * HOUR as f64 / reader.axis.step_seconds as f64;
        let share = number(key, share, Between(0.0, MOST_REBOUND_SHARE))?;
        shares.extend([
            (steps as usize, share * (1.0 - steps.fract())),
            (steps as usize + 1, share * steps.fract()),
        ]);
    }
    shares.retain(|(_, share)| *share > 0.0);
    reader.check_coupling(key, shares.len())?;
    Ok(shares)
}

/// The share of demand that a supply's price forces up (positive) or down (negative) in each step. These are equations
/// 30 and 31 of Mansouri et al. (2022), held within the programme's limits:
///
/// ```text
/// fall  = 1 − price / reference
/// share = min(up_elasticity · fall, up)          if fall > 0
///         max(down_elasticity · fall, −down)     if fall < 0
/// ```
fn forced_shares(
    reader: &Reader,
    key: &str,
    table: &schema::PriceBased,
    supplies: &[Supply],
) -> Result<Series> {
    let names = supplies.iter().map(|supply| &supply.name);
    let price = &supplies[find(&format!("{key}.supply"), "supply", &table.supply, names)?].price;
    let up = number_in(key, "up_elasticity", table.up_elasticity, NonNegative)?;
    let down = number_in(key, "down_elasticity", table.down_elasticity, NonNegative)?;
    let mut forced = Vec::new();
    for day in &reader.axis.days {
        let mean = price[day.clone()].iter().sum::<f64>() / day.len() as f64;
        if table.reference_price.is_none() && mean <= 0.0 {
            let cause = format!(
                "the mean price of supply `{}` is {mean} in {}, and so cannot serve as the reference",
                table.supply,
                reader.axis.describe(&day.clone().collect::<Vec<_>>())
            );
            return Err(Error::input(cause)
                .at_key(format!("{key}.supply"))
                .mend("add a `reference_price` above zero"));
        }
        let reference = number_in(key, "reference_price", table.reference_price.unwrap_or(mean), Positive)?;
        let share = |fall: f64| match fall {
            _ if fall.abs() < PRICE_ROUNDING => 0.0,
            0.0.. => (up * fall).min(table.up),
            _ => (down * fall).max(-table.down),
        };
        forced.extend(price[day.clone()].iter().map(|price| share(1.0 - price / reference)));
    }
    Ok(forced)
}
