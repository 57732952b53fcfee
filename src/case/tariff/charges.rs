//! Checks the keys of a tariff that are not prices of energy: billing periods, fixed charges, minimums and taxes.
//! `demand` checks its demand charges, and `exports` what it pays for exports.

use super::calendar::check_dated;
use super::demand::add_demand_charges;
use super::exports::add_exports;
use super::terms::{ExportTerms, Terms};
use crate::case::allowed::Allowed::{self, Any, Between, NonNegative, Share};
use crate::case::allowed::number_in;
use crate::case::reader::Reader;
use crate::case::schema::{BillingPeriod, PerTime, Tariff, TaxBase};
use crate::error::Result;

/// Checks the charges in `table`, the tariff at `key`, and writes them into `terms`.
///
/// The terms may already hold a record of the Utility Rate Database (`urdb`). The table's demand charges are then
/// added to the record's, and its fixed charge, minimum and terms for exports replace the record's.
pub fn add_charges(reader: &mut Reader, key: &str, table: &Tariff, terms: &mut Terms) -> Result<()> {
    // A database record keeps its own billing period. `warnings::unused` tells the user that the key is ignored.
    if let Some(period) = table.billing_period.filter(|_| table.urdb.is_none()) {
        terms.billing_period = period;
    }
    if let Some(day) = table.billing_day {
        number_in(key, "billing_day", day as f64, Between(1.0, 31.0))?;
        if terms.billing_period == BillingPeriod::Month && day > 1 {
            check_dated(&reader.axis, &format!("{key}.billing_day"), "bills that start within a month")?;
            terms.billing_day = day as i8;
        }
    }
    if let Some(fixed) = table.fixed {
        terms.fixed = check_amounts(&format!("{key}.fixed"), fixed, Any)?;
    }
    if let Some(minimum) = table.minimum {
        terms.minimum = check_amounts(&format!("{key}.minimum"), minimum, NonNegative)?;
    }
    terms.tax = number_in(key, "tax", table.tax.unwrap_or(0.0), Share)?;
    terms.taxes_imports_alone = table.tax_on == Some(TaxBase::Imports);
    terms.non_bypassable =
        number_in(key, "non_bypassable", table.non_bypassable.unwrap_or(0.0), NonNegative)?;
    add_exports(reader, key, table, terms)?;
    add_demand_charges(reader, key, table, terms)?;
    reader.warnings.extend(review(key, table, terms));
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

/// Warns of keys that have no effect. `warnings::unused` cannot tell, as it does not see what a record holds.
fn review(key: &str, table: &Tariff, terms: &Terms) -> Vec<String> {
    let mut warnings = Vec::new();
    let mut note = |field: &str, why: &str| warnings.push(format!("`{key}.{field}` has no effect, as {why}"));
    let depends_on_cycle = !terms.blocks.is_empty()
        || !terms.demand_charges.is_empty()
        || terms.minimum.is_stated()
        || terms.fixed.month.is_some()
        || matches!(terms.exports, ExportTerms::NetMetering(_));
    if table.billing_day.is_some() && terms.billing_period != BillingPeriod::Month {
        note("billing_day", "the `billing_period` is not \"month\"");
    } else if terms.billing_day > 1 && !depends_on_cycle {
        note("billing_day", "the tariff has no blocks, no demand charge, no minimum and no monthly charge");
    }
    if table.tax_on.is_some() && table.tax.is_none() {
        note("tax_on", "the tariff has no `tax`");
    } else if terms.taxes_imports_alone && terms.exports == ExportTerms::None {
        note("tax_on", "the tariff has no `export_price`");
    } else if terms.taxes_imports_alone
        && matches!(terms.exports, ExportTerms::NetMetering(true_up) if true_up.price == 0.0)
    {
        note("tax_on", "netted energy is never taxed, and the tariff has no `net_metering.price`");
    }
    warnings
}
