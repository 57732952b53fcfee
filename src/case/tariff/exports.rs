//! Checks what a tariff pays for exports, and finds the tariff periods and the true-ups of net metering.

use super::terms::{ExportTerms, Terms, TrueUp};
use crate::case::allowed::Allowed::{self, Any, Between, NonNegative};
use crate::case::allowed::number_in;
use crate::case::reader::Reader;
use crate::case::schema::{ExportPrice, NetMeteringChoice, Tariff};
use crate::error::{Error, Result};
use crate::tariff::{Charges, ExportCredit, NetMetering};
use crate::time::{Axis, DAY, civil};

/// Some tariffs pay a premium on the retail price. A share above this was probably meant as a percentage.
const RETAIL_SHARE: Allowed = Between(0.0, 5.0);
/// The days of a month in a run that has no dates.
const UNDATED_MONTH_DAYS: i64 = 30;

/// Writes what `table`, the tariff at `key`, says of exports into `terms`, in place of what a rate record said.
pub fn add_exports(reader: &mut Reader, key: &str, table: &Tariff, terms: &mut Terms) -> Result<()> {
    let true_up = match table.net_metering {
        None => None,
        Some(NetMeteringChoice::Switch(is_on)) => is_on.then(TrueUp::default),
        Some(NetMeteringChoice::Table(written)) => {
            let month = written.true_up.unwrap_or(TrueUp::default().month.into());
            Some(TrueUp {
                month: number_in(key, "net_metering.true_up", month as f64, Between(1.0, 12.0))? as u8,
                price: number_in(key, "net_metering.price", written.price.unwrap_or(0.0), NonNegative)?,
            })
        }
    };
    match (true_up, &table.export_price) {
        (None, None) => {}
        (Some(true_up), None) => terms.exports = ExportTerms::NetMetering(true_up),
        (None, Some(ExportPrice::Series(price))) => {
            terms.exports = ExportTerms::Price(reader.series(format!("{key}.export_price"), price, Any)?);
        }
        (None, Some(ExportPrice::Share { retail })) => {
            terms.exports =
                ExportTerms::RetailShare(number_in(key, "export_price.retail", *retail, RETAIL_SHARE)?);
        }
        (Some(_), Some(_)) => {
            return Err(Error::input(
                "under `net_metering` exports come off imports, so they earn no `export_price`",
            )
            .at_key(format!("{key}.export_price"))
            .mend("keep one of them; `net_metering.price` is what a surplus earns"));
        }
    }
    if let ExportTerms::NetMetering(TrueUp { month, price }) = terms.exports
        && price > 0.0
        && last_steps_of_month(&reader.axis, month).is_empty()
    {
        reader.warnings.push(format!(
            "`{key}.net_metering.price` has no effect, as month {month} does not end within the run, so no true-up pays for a surplus"
        ));
    }
    Ok(())
}

/// The credit for exports under `terms`, whose billing cycles and classes `charges` must have.
pub fn export_credit(terms: &Terms, charges: &Charges, axis: &Axis) -> ExportCredit {
    match &terms.exports {
        ExportTerms::None => ExportCredit::None,
        ExportTerms::Price(price) => ExportCredit::Price(price.clone()),
        ExportTerms::RetailShare(share) => ExportCredit::RetailShare(*share),
        ExportTerms::NetMetering(true_up) => {
            let mut ends_in_true_up = vec![false; charges.cycles.len()];
            for step in last_steps_of_month(axis, true_up.month) {
                ends_in_true_up[charges.cycles.partition_point(|cycle| cycle.steps.end <= step)] = true;
            }
            let periods = period_of_step(terms, axis.steps());
            ExportCredit::NetMetering(NetMetering::new(charges, &periods, &ends_in_true_up, true_up.price))
        }
    }
}

/// The tariff periods are the levels that the results list. Steps that have no level, as under a dynamic tariff, are one
/// more period.
fn period_of_step(terms: &Terms, steps: usize) -> Vec<usize> {
    let mut periods = vec![terms.levels.len(); steps];
    for (period, level) in terms.levels.iter().enumerate() {
        level.steps.iter().for_each(|&step| periods[step] = period);
    }
    periods
}

/// The steps with which a `month` of the year, from 1, ends. A run without dates starts with month 1.
///
/// A year of meter data often lacks its last hours, so a run that ends within the month's last day ends the month.
pub fn last_steps_of_month(axis: &Axis, month: u8) -> Vec<usize> {
    let month_at = |time: i64| match axis.dated {
        true => civil(time).month() as u8,
        false => (time / (UNDATED_MONTH_DAYS * DAY) % 12) as u8 + 1,
    };
    let ends_month = |step: &usize| {
        let start = axis.calendar(*step);
        let is_cut_short =
            *step + 1 == axis.steps() && month_at(start + axis.step_seconds + DAY - 1) == month;
        month_at(start) == month && !is_cut_short
    };
    axis.months().into_iter().map(|steps| steps.end - 1).filter(ends_month).collect()
}
