//! Checks a table `[supply.NAME]`, with its export and its demand charges.

use super::emissions;
use crate::case::allowed::Allowed::{Any, Limit, NonNegative};
use crate::case::allowed::number_in;
use crate::case::reader::{Reader, TimeNeeds};
use crate::case::schema::{BillingPeriod, Entry, Export, Supply};
use crate::case::tariff::{TimeFilter, check_demand_charge_count};
use crate::error::{Error, Result};
use crate::hub::{self, DemandCharge};
use crate::time::HOUR;

pub fn check(reader: &mut Reader, entry: &Entry<Supply>) -> Result<hub::Supply> {
    let Entry { name, key, table } = entry;
    let min = reader.series_or(format!("{key}.min"), &table.min, 0.0, NonNegative)?;
    let max = reader.series_or(format!("{key}.max"), &table.max, f64::INFINITY, Limit)?;
    if let Some(step) = (0..min.len()).find(|&step| min[step] > max[step]) {
        return Err(Error::input(format!("`min` is above `max` in step {step}"))
            .at_key(format!("{key}.min"))
            .mend("lower `min` or raise `max`"));
    }
    let export =
        table.export.as_ref().map(|table| export(reader, &format!("{key}.export"), table)).transpose()?;
    Ok(hub::Supply {
        name: name.to_string(),
        carrier: reader.carrier(&table.carrier),
        demand_charges: demand_charges(reader, key, table)?,
        price: reader.series(format!("{key}.price"), &table.price, Any)?,
        min,
        max,
        export,
        emissions: emissions::check(reader, &format!("{key}.emissions"), &table.emissions)?,
    })
}

fn export(reader: &mut Reader, key: &str, table: &Export) -> Result<hub::Export> {
    Ok(hub::Export {
        price: reader.series(format!("{key}.price"), &table.price, Any)?,
        max: reader.series_or(format!("{key}.max"), &table.max, f64::INFINITY, Limit)?,
        credit: emissions::check(reader, &format!("{key}.emission_credit"), &table.emission_credit)?,
        exclusive: table.exclusive,
    })
}

/// The supply's demand charges, each with the steps of each billing period whose peak it prices. A charge that is free,
/// or that covers no step, is left out.
fn demand_charges(reader: &mut Reader, key: &str, table: &Supply) -> Result<Vec<DemandCharge>> {
    check_demand_charge_count(key, "supply", table.demand_charges.len())?;
    let billing_periods = table.billing_period.steps(&reader.axis);
    let charge = |price: f64, inside: &[bool]| DemandCharge {
        price,
        is_monthly: matches!(table.billing_period, BillingPeriod::Month),
        periods: billing_periods
            .iter()
            .map(|period| period.clone().filter(|&step| inside[step]).collect::<Vec<_>>())
            .filter(|steps| !steps.is_empty())
            .collect(),
    };
    let price = number_in(key, "demand_charge", table.demand_charge.unwrap_or(0.0), NonNegative)?;
    let mut charges = vec![charge(price, &vec![true; reader.axis.steps()])];
    for (index, window) in table.demand_charges.iter().enumerate() {
        let key = format!("{key}.demand_charges[{index}]");
        let price = number_in(&key, "price", window.price, NonNegative)?;
        let filter = TimeFilter::new(&reader.axis, &key, window.time_keys())?;
        let inside = filter.demand_window(&reader.axis, &key, &mut reader.warnings);
        if !inside.contains(&true) {
            reader.warnings.push(format!("`{key}` has no effect, as {}", filter.why_empty(&reader.axis)));
        }
        charges.push(charge(price, &inside));
    }
    charges.retain(|charge| charge.price > 0.0 && !charge.periods.is_empty());
    let local_clock = billing_periods.len() > 1 || !table.demand_charges.is_empty();
    reader
        .time_needs
        .insert(key.into(), TimeNeeds { local_clock, peak_step: Some(HOUR), ..TimeNeeds::default() });
    Ok(charges)
}
