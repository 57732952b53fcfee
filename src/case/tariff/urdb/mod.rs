//! Translates a *rate record*, which is one tariff from the OpenEI Utility Rate Database (URDB) as JSON, into
//! [`Terms`].
//!
//! A record is in kW and US dollars, and bills by the month. It has a *structure* for each kind of charge, which
//! lists the tiers of each period, and *schedules* that give the period of each month and hour. `record` reads the
//! fields, and `energy` and `demand` translate the two kinds of charge, and `exports` the rules for exports.
//! A field that could change the bill but is not
//! applied gets a warning.

mod demand;
mod energy;
mod exports;
mod record;

use super::terms::Terms;
use crate::case::reader::Reader;
use crate::case::schema::{PerTime, Tariff};
use crate::error::{Error, Reason, Result};
use crate::series::text::decode;
use crate::time::Axis;
use record::Record;

/// This is far above the size of any one record, even with its comments.
const MOST_BYTES: usize = 4 << 20;

/// The terms of the record in `file`, for the tariff whose `table` is at `key`.
pub fn terms(reader: &mut Reader, key: &str, file: &str, table: &Tariff) -> Result<Terms> {
    let files = &reader.document.files;
    let units = &reader.file.units;
    let file_key = format!("{key}.urdb");
    if !reader.axis.dated {
        return Err(Error::input(
            "a record of the Utility Rate Database goes by dates, and the series have none",
        )
        .at_key(file_key)
        .mend("set `time.start`")
        .because(Reason::UndatedData));
    }
    if ["W", "MW", "GW"].contains(&units.power.as_str()) {
        return Err(Error::input(format!("the record is in kW, and the case in {}", units.power))
            .at_key(file_key)
            .mend("state the case in kW, as a record's rates are not converted"));
    }
    let bytes = files.bytes(file).map_err(|error| error.at_key(&file_key))?;
    let shown = files.shown(file);
    if bytes.len() > MOST_BYTES {
        return Err(Error::input(format!(
            "{shown} is larger than the limit of {} MB for a record",
            MOST_BYTES >> 20
        ))
        .at_key(file_key)
        .mend("keep one rate in the file"));
    }
    let in_file = |error: Error| error.in_file(&shown).at_key(&file_key);
    let record = decode(&bytes).and_then(|(text, _)| Record::parse(&text)).map_err(in_file)?;
    let Translation { terms, mut warnings, export_warning } =
        translate(&record, &reader.axis, table).map_err(in_file)?;
    if units.power != "kW" || !["USD", "$", "US$"].contains(&units.currency.as_str()) {
        warnings.push(format!(
            "it is in kW and USD, and the case's `units` are {} and {}; nothing is converted",
            units.power, units.currency
        ));
    }
    reader.warnings.extend(warnings.into_iter().map(|warning| format!("`{file}`: {warning}")));
    if let Some(warning) = export_warning {
        reader.tariffs.export_warnings.insert(key.into(), format!("`{file}`: {warning}"));
    }
    Ok(terms)
}

struct Translation {
    terms: Terms,
    warnings: Vec<String>,
    /// A warning that matters only to a customer who exports.
    export_warning: Option<String>,
}

fn translate(record: &Record, axis: &Axis, table: &Tariff) -> Result<Translation> {
    let mut warnings = Vec::new();
    let energy_rates = record.structure(energy::STRUCTURE)?;
    let time_of_use_demand = demand::time_of_use(record, axis, &mut warnings)?;
    let flat_demand_rates = record.structure(demand::FLAT_STRUCTURE)?;
    if energy_rates.is_empty() && time_of_use_demand.is_empty() && flat_demand_rates.is_empty() {
        let what = "is missing, and so are the demand rates: the record has no schedule and no rates";
        return Err(record.fault(energy::STRUCTURE, what));
    }
    let mut terms = energy::terms(record, axis, &energy_rates)?;
    terms.demand_charges = time_of_use_demand;
    demand::add_flat(record, axis, &flat_demand_rates, &mut terms, &mut warnings)?;

    terms.fixed = amounts(record, "fixedchargefirstmeter", "fixedchargeunits", "fixedmonthlycharge")?;
    // A yearly fixed charge is billed in twelve equal parts, whatever the lengths of the months.
    terms.fixed.month = terms.fixed.month.or(terms.fixed.year.take().map(|year| year / 12.0));
    terms.minimum = amounts(record, "mincharge", "minchargeunits", "minmonthlycharge")?;
    terms.minimum.year = terms.minimum.year.or(record.nonzero_number("annualmincharge")?);
    terms.demand_interval = demand::interval(record, axis, &terms, table.averaging.is_some(), &mut warnings)?;

    if energy_rates.is_empty() && record.get("energyweekdayschedule").is_some() {
        warnings.push(
            "it has an energy schedule but no `energyratestructure`, so energy is billed at nothing".into(),
        );
    }
    let export_warning = exports::apply(record, axis, &energy_rates, table, &mut terms);
    // This comes last, when every field that is applied has been read.
    let unread = record.unread_fields();
    if !unread.is_empty() {
        warnings
            .push(format!("these fields may change the bill, and are not applied: {}", unread.join(", ")));
    }
    Ok(Translation { terms, warnings, export_warning })
}

/// The amount in the field `name`, for the length of time in the field `unit_field`. Older records have only
/// `monthly_field`.
fn amounts(record: &Record, name: &str, unit_field: &str, monthly_field: &str) -> Result<PerTime> {
    let amount = record.nonzero_number(name)?;
    let unit = record.text(unit_field);
    let monthly = record.nonzero_number(monthly_field)?;
    Ok(match unit.as_str() {
        _ if amount.is_none() => PerTime { month: monthly, ..PerTime::default() },
        "" | "$/month" => PerTime { month: amount, ..PerTime::default() },
        "$/day" => PerTime { day: amount, ..PerTime::default() },
        "$/year" => PerTime { year: amount, ..PerTime::default() },
        _ => {
            return Err(record.fault(unit_field, &format!("is {unit}, and must be $/day, $/month or $/year")));
        }
    })
}
