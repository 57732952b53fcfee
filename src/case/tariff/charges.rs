//! Checks the keys of a tariff that are not prices of energy: fixed charges, minimums, taxes, exports and demand
//! charges.

use super::blocks::check_blocks;
use super::calendar::TimeFilter;
use super::terms::{DEFAULT_LOOKBACK, DemandWindow, Lookback, MOST_LOOKBACK, Terms};
use crate::case::allowed::Allowed::{self, Any, Between, NonNegative, Share};
use crate::case::allowed::{number, number_in};
use crate::case::reader::Reader;
use crate::case::schema::{BillingPeriod, DemandCharge, PerTime, Ratchet, Tariff};
use crate::error::{Error, Result};
use crate::tariff::Blocks;

/// A limit on the size of the input, which `docs/reference/case-format.md` lists with the others.
const MOST_DEMAND_CHARGES: usize = 48;

/// Checks the charges in `table`, the tariff at `key`, and writes them into `terms`.
///
/// The terms may already hold a record of the Utility Rate Database (`urdb`). The table's demand charges are then
/// added to the record's, and its fixed charge, minimum and export price replace the record's.
pub fn add_charges(reader: &mut Reader, key: &str, table: &Tariff, terms: &mut Terms) -> Result<()> {
    // A database record keeps its own billing period. `warnings::unused` tells the user that the key is ignored.
    if let Some(period) = table.billing_period.filter(|_| table.urdb.is_none()) {
        terms.billing_period = period;
    }
    if let Some(fixed) = table.fixed {
        terms.fixed = check_amounts(&format!("{key}.fixed"), fixed, Any)?;
    }
    if let Some(minimum) = table.minimum {
        terms.minimum = check_amounts(&format!("{key}.minimum"), minimum, NonNegative)?;
    }
    terms.tax = number_in(key, "tax", table.tax.unwrap_or(0.0), Share)?;
    if let Some(price) = &table.export_price {
        terms.export_price = reader.series(format!("{key}.export_price"), price, Any)?;
    }
    check_demand_charge_count(key, "tariff", table.demand_charges.len())?;
    for (index, charge) in table.demand_charges.iter().enumerate() {
        let key = format!("{key}.demand_charges[{index}]");
        terms.demand_charges.push(check_demand_charge(reader, &key, charge, terms.billing_period)?);
    }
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

fn check_amounts(key: &str, written: PerTime, allowed: Allowed) -> Result<PerTime> {
    let checked = |field: &str, amount: Option<f64>| {
        amount.map(|amount| number_in(key, field, amount, allowed)).transpose()
    };
    Ok(PerTime {
        day: checked("day", written.day)?,
        month: checked("month", written.month)?,
        year: checked("year", written.year)?,
    })
}

fn check_demand_charge(
    reader: &mut Reader,
    key: &str,
    charge: &DemandCharge,
    billing_period: BillingPeriod,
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
    let filter =
        TimeFilter { hours: charge.hours.as_deref(), days: charge.days, months: charge.months.as_deref() };
    let inside = filter.demand_window(&reader.axis, key, &mut reader.warnings)?;
    let lookback = charge
        .ratchet
        .as_ref()
        .map(|ratchet| check_ratchet(&format!("{key}.ratchet"), ratchet))
        .transpose()?;
    if lookback.is_some() && billing_period.steps(&reader.axis).len() == 1 {
        reader.warnings.push(format!("`{key}.ratchet` has no effect, as the run has one billing period"));
    }
    // A single set of blocks applies in every month.
    Ok(DemandWindow { inside, blocks: vec![blocks], per_day: false, lookback, scales_energy_blocks: false })
}

/// A ratchet that is written in a case counts the peaks of all months, and none from before the run.
fn check_ratchet(key: &str, ratchet: &Ratchet) -> Result<Lookback> {
    let (share, periods) = match *ratchet {
        Ratchet::Share(share) => (share, DEFAULT_LOOKBACK),
        Ratchet::Table { share, periods } => (share, periods.unwrap_or(DEFAULT_LOOKBACK)),
    };
    number(key, periods as f64, Between(1.0, MOST_LOOKBACK))?;
    Ok(Lookback { share: number(key, share, Share)?, periods, months: [true; 12], wraps: false })
}
