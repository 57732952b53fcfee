//! Checks a tariff's demand charges: their prices and windows, and how they measure a peak.

use super::blocks::check_blocks;
use super::calendar::TimeFilter;
use super::peaks::intervals;
use super::ratchets::RatchetedCharge;
use super::terms::{DemandWindow, Lookback, Metering, Terms};
use crate::case::allowed::Allowed::{Between, NonNegative};
use crate::case::allowed::number_in;
use crate::case::reader::{Reader, seconds};
use crate::case::schema::{DemandCharge, Length, Tariff};
use crate::demand::Customer;
use crate::error::{Error, Result};
use crate::tariff::{Blocks, Charges, View};
use crate::time::{Axis, DAY, HOUR, MINUTE, common_divisor, written_length};
use std::ops::Range;

/// Limits on the size of the input, which `docs/reference/case-format.md` lists with the others.
const MOST_DEMAND_CHARGES: usize = 48;
const MOST_HIGHEST: f64 = 100.0;

/// Adds the demand charges of the tariff at `key` to `terms`, which must have their billing periods. The tariff's own
/// `averaging` also holds for the charges that are there already, from a record of the Utility Rate Database.
pub fn add_demand_charges(reader: &mut Reader, key: &str, table: &Tariff, terms: &mut Terms) -> Result<()> {
    check_demand_charge_count(key, "tariff", table.demand_charges.len())?;
    let mut averaging = None;
    if terms.demand_charges.is_empty() && table.demand_charges.iter().all(|charge| charge.averaging.is_some())
    {
        if table.averaging.is_some() {
            let why = "the tariff has no demand charge without an `averaging` of its own";
            reader.warnings.push(format!("`{key}.averaging` has no effect, as {why}"));
        }
    } else {
        averaging = check_averaging(reader, key, table.averaging.as_ref())?;
    }
    terms.demand_charges.iter_mut().for_each(|charge| charge.metering.averaging = averaging);
    let periods = terms.billing_periods(&reader.axis);
    for (index, written) in table.demand_charges.iter().enumerate() {
        let key = format!("{key}.demand_charges[{index}]");
        let charge = check_demand_charge(reader, &key, written, averaging, terms, &periods)?;
        reader.warnings.extend(review(&reader.axis, &key, &charge, &periods));
        terms.demand_charges.push(charge);
    }
    terms.system_load = reader.system_load(key, table)?;
    Ok(())
}

/// Refuses too many demand charges in the table at `key`. `kind` is "tariff" or "supply", for the message.
pub fn check_demand_charge_count(key: &str, kind: &str, count: usize) -> Result<()> {
    if count > MOST_DEMAND_CHARGES {
        return Err(Error::input(format!("a {kind} has at most {MOST_DEMAND_CHARGES} demand charges"))
            .at_key(format!("{key}.demand_charges"))
            .mend("join windows that have one price"));
    }
    Ok(())
}

fn check_demand_charge(
    reader: &mut Reader,
    key: &str,
    charge: &DemandCharge,
    default_averaging: Option<i64>,
    terms: &Terms,
    periods: &[Range<usize>],
) -> Result<DemandWindow> {
    let blocks = match (charge.price, &charge.blocks) {
        (Some(price), None) => Blocks::single(number_in(key, "price", price, NonNegative)?),
        (None, Some(written)) => check_blocks(&format!("{key}.blocks"), written, NonNegative)?,
        _ => {
            return Err(Error::input("a demand charge takes either `price` or `blocks`")
                .at_key(key)
                .mend("give one of them"));
        }
    };
    let highest = charge.highest.unwrap_or(1);
    number_in(key, "highest", highest as f64, Between(1.0, MOST_HIGHEST))?;
    let metering = Metering {
        averaging: check_averaging(reader, key, charge.averaging.as_ref())?.or(default_averaging),
        highest,
        different_days: charge.different_days,
        is_coincident: charge.coincident,
    };
    let axis = &reader.axis;
    let filter = TimeFilter::new(axis, key, charge.time_keys())?;
    let inside = filter.demand_window(axis, key, &mut reader.warnings);
    let ratcheted = RatchetedCharge { axis, terms, periods, filter: &filter, inside: &inside };
    let ratchet = |ratchet| ratcheted.check(&format!("{key}.ratchet"), ratchet, &mut reader.warnings);
    let lookback = charge.ratchet.as_ref().map(ratchet).transpose()?;
    let has_only_ratchet = |lookback: &Lookback| lookback.bills_all_year && lookback.setting_steps.is_some();
    if !inside.contains(&true) && !lookback.as_ref().is_some_and(has_only_ratchet) {
        reader.warnings.push(format!("`{key}` has no effect, as {}", filter.why_empty(axis)));
    }
    // A single set of blocks applies in every month.
    Ok(DemandWindow { lookback, metering, ..DemandWindow::new(inside, filter.months, vec![blocks]) })
}

/// The seconds of the `averaging` in the table at `key`. They are at least those of a step.
fn check_averaging(reader: &mut Reader, key: &str, written: Option<&Length>) -> Result<Option<i64>> {
    let Some(written) = written else { return Ok(None) };
    let key = format!("{key}.averaging");
    let length = seconds(&key, written, HOUR as f64)?.round() as i64;
    let step = reader.axis.step_seconds;
    if length < MINUTE || length % MINUTE != 0 || DAY % length != 0 {
        return Err(Error::input("an averaging time must be whole minutes, and divide a day")
            .at_key(key)
            .mend("write, for example, \"15min\", \"30min\" or \"1h\"; a bare number counts hours"));
    }
    let shown = written_length(length);
    let fitting_step =
        format!("set `time.step` to \"{}min\"", (common_divisor(length, step) / MINUTE).max(1));
    if length < step {
        reader.warnings.push(format!(
            "`{key}` is {shown}, but peaks are those of steps of {}, and the true peak may be far higher; use data with steps of {shown}",
            written_length(step)
        ));
    } else if length % step != 0 {
        let cause = format!("{shown} is not a whole number of steps of {}", written_length(step));
        return Err(Error::input(cause).at_key(key).mend(fitting_step));
    }
    Ok(Some(length.max(step)))
}

/// Warns of the keys of a charge that do nothing in a run with these billing `periods`, and of intervals that lie only
/// partly in its window.
fn review(axis: &Axis, key: &str, charge: &DemandWindow, periods: &[Range<usize>]) -> Vec<String> {
    let DemandWindow { inside, metering, .. } = charge;
    let mut warnings = Vec::new();
    let mut note = |field: &str, why: &str| warnings.push(format!("`{key}.{field}` has no effect, as {why}"));
    if metering.different_days && metering.highest == 1 {
        note("different_days", "the charge takes only one peak; set `highest` to the number of days");
    }
    let is_in_one_day = |period: &Range<usize>| axis.day_of(period.start) == axis.day_of(period.end - 1);
    if metering.different_days && metering.highest > 1 && periods.iter().all(is_in_one_day) {
        note("highest", "no billing period has more than one day");
    }
    if let Some(length) = metering.averaging {
        let is_split = |interval: Range<usize>| inside[interval].windows(2).any(|pair| pair[0] != pair[1]);
        if periods.iter().flat_map(|period| intervals(axis, period, length)).any(is_split) {
            warnings.push(format!(
                "the window of `{key}` begins or ends within its averaging time of {}, and such an interval counts in full",
                written_length(length)
            ));
        }
    }
    warnings
}

/// Refuses a tariff to which the customers of the load at `key` cannot respond. Their search shaves a step either by
/// itself or as a part of one interval, and cannot do both. That of households with devices can.
pub fn check_response(key: &str, customer: &Customer) -> Result<()> {
    let responds_at_margin = customer.elasticity.is_some()
        && customer.devices().is_none()
        && customer.population().is_some_and(|population| population.view == View::Marginal);
    let mut tariffs = customer.tariffs().filter(|_| responds_at_margin);
    if let Some(tariff) =
        tariffs.find(|tariff| tariff.charges.as_deref().is_some_and(Charges::mixes_averaging_times))
    {
        return Err(Error::input(format!(
            "tariff `{}` has demand charges whose windows overlap and whose averaging times differ, and customers cannot respond to both at the margin",
            tariff.name
        ))
        .at_key(key)
        .mend("give these charges the same `averaging`, or give the load responds_to = \"average\""));
    }
    Ok(())
}
