//! The keys of a tariff that are not prices of energy.

use super::days::Hours;
use super::energy::blocks;
use super::table::{DemandCharge, PerTime, Ratchet, Tariff};
use super::terms::{Length, Lookback, Terms, Window};
use crate::case::Allowed::{self, Any, Between, NonNegative, Share};
use crate::case::assemble::Reader;
use crate::case::number;
use crate::case::schema::BillingPeriod;
use crate::error::{Error, Result};
use crate::tariff::Blocks;

const MOST_WINDOWS: usize = 48;
/// Three years of months.
const MOST_LOOKBACK: f64 = 36.0;

fn amounts(key: &str, written: PerTime, allowed: Allowed) -> Result<PerTime> {
    let checked = |field: &str, amount: Option<f64>| {
        amount.map(|amount| number(&format!("{key}.{field}"), amount, allowed)).transpose()
    };
    Ok(PerTime {
        day: checked("day", written.day)?,
        month: checked("month", written.month)?,
        year: checked("year", written.year)?,
    })
}

impl Reader<'_> {
    /// Beside a record, demand charges are added to its own, and the other keys replace its fields.
    pub(super) fn add_charges(&mut self, key: &str, table: &Tariff, terms: &mut Terms) -> Result<()> {
        if let Some(period) = table.billing_period.filter(|_| table.urdb.is_none()) {
            terms.billing_period = period;
        }
        terms.fixed =
            table.fixed.map_or(Ok(terms.fixed), |fixed| amounts(&format!("{key}.fixed"), fixed, Any))?;
        terms.minimum = table
            .minimum
            .map_or(Ok(terms.minimum), |minimum| amounts(&format!("{key}.minimum"), minimum, NonNegative))?;
        terms.tax = number(&format!("{key}.tax"), table.tax.unwrap_or(0.0), Share)?;
        if let Some(price) = &table.export_price {
            terms.export_price = self.series(format!("{key}.export_price"), price, Any)?;
        }
        if table.demand_charges.len() > MOST_WINDOWS {
            return Err(Error::input(format!("a tariff has at most {MOST_WINDOWS} demand charges"))
                .at_key(format!("{key}.demand_charges"))
                .mend("join windows that have one price"));
        }
        for (place, charge) in table.demand_charges.iter().enumerate() {
            let window =
                self.demand_charge(&format!("{key}.demand_charges[{place}]"), charge, terms.billing_period)?;
            terms.windows.push(window);
        }
        Ok(())
    }

    fn demand_charge(
        &mut self,
        key: &str,
        charge: &DemandCharge,
        billing_period: BillingPeriod,
    ) -> Result<Window> {
        let blocks = match (charge.price, &charge.blocks) {
            (Some(price), None) => Blocks::single(number(&format!("{key}.price"), price, NonNegative)?),
            (None, Some(written)) => blocks(&format!("{key}.blocks"), written, NonNegative)?,
            _ => {
                return Err(Error::input("a demand charge takes either `price` or `blocks`")
                    .at_key(key)
                    .mend("give one of them"));
            }
        };
        let inside =
            Hours { hours: charge.hours.as_deref(), days: charge.days, months: charge.months.as_deref() }
                .window(&self.axis, key)?;
        if !inside.contains(&true) {
            self.warnings.push(format!("`{key}` has no effect, as no step of the run is in its window"));
        }
        let lookback = |ratchet: &Ratchet| {
            let (share, periods) = match *ratchet {
                Ratchet::Share(share) => (share, 11),
                Ratchet::Table { share, periods } => (share, periods.unwrap_or(11)),
            };
            let key = format!("{key}.ratchet");
            number(&key, periods as f64, Between(1.0, MOST_LOOKBACK))?;
            Ok(Lookback { share: number(&key, share, Share)?, periods, months: [true; 12], wraps: false })
        };
        let lookback = charge.ratchet.as_ref().map(lookback).transpose()?;
        if lookback.is_some() && billing_period.steps(&self.axis).len() == 1 {
            self.warnings.push(format!("`{key}.ratchet` has no effect, as the run has one billing period"));
        }
        Ok(Window { inside, blocks: vec![blocks], per_day: false, lookback, sets_blocks: false })
    }

    /// Blocks and demand charges are not shared out over part of a month, which makes it look cheap or dear.
    pub(super) fn note_part_of_month(&mut self, key: &str, terms: &Terms) {
        let (axis, months) = (&self.axis, self.axis.months());
        let is_whole = |steps| Length::of(axis, &months, steps).months > 1.0 - 1e-9;
        let is_in_full = !terms.windows.is_empty() || terms.blocks.iter().any(|blocks| !blocks.per_day);
        if terms.billing_period == BillingPeriod::Month && is_in_full && !months.iter().all(is_whole) {
            self.warnings.push(format!("the run covers only part of a month, for which the blocks and demand charges of `{key}` hold in full"));
        }
    }
}
