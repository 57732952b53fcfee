//! A supply's demand charges, each as the steps whose peak it prices.

use super::supply::{BillingPeriod, DemandWindow, Supply};
use crate::case::Allowed::{Between, NonNegative};
use crate::case::build::Reader;
use crate::case::number;
use crate::case::schema::Days;
use crate::case::tariff::hour_set;
use crate::error::{Error, Result};
use crate::hub::DemandCharge;
use crate::series::{HOUR, civil};

const MOST_WINDOWS: usize = 48;

impl Reader<'_> {
    pub fn demand_charges(&mut self, key: &str, table: &Supply) -> Result<Vec<DemandCharge>> {
        if table.demand_charges.len() > MOST_WINDOWS {
            return Err(Error::input(format!("a supply has at most {MOST_WINDOWS} demand charges"))
                .at_key(format!("{key}.demand_charges"))
                .mend("join windows that have one price"));
        }
        let billing_periods = match table.billing_period {
            BillingPeriod::Day => self.axis.days.clone(),
            BillingPeriod::Month => self.axis.months(),
            BillingPeriod::Horizon => std::iter::once(0..self.axis.steps()).collect(),
        };
        let charge = |price: f64, inside: &[bool]| DemandCharge {
            price,
            periods: billing_periods
                .iter()
                .map(|period| period.clone().filter(|&step| inside[step]).collect::<Vec<_>>())
                .filter(|steps| !steps.is_empty())
                .collect(),
        };
        let price = number(&format!("{key}.demand_charge"), table.demand_charge.unwrap_or(0.0), NonNegative)?;
        let mut charges = vec![charge(price, &vec![true; self.axis.steps()])];
        for (place, window) in table.demand_charges.iter().enumerate() {
            let key = format!("{key}.demand_charges[{place}]");
            let price = number(&format!("{key}.price"), window.price, NonNegative)?;
            let inside = self.window(&key, window)?;
            if !inside.contains(&true) {
                self.warnings.push(format!("`{key}` has no effect, as no step of the run is in its window"));
            }
            charges.push(charge(price, &inside));
        }
        charges.retain(|charge| charge.price > 0.0 && !charge.periods.is_empty());
        Ok(charges)
    }

    /// A step is inside if any part of it is, since its import holds all through it.
    fn window(&self, key: &str, window: &DemandWindow) -> Result<Vec<bool>> {
        let axis = &self.axis;
        if !axis.dated && (window.days.is_some() || window.months.is_some()) {
            return Err(Error::input("weekdays and seasons need dates, and the series have none")
                .at_key(key)
                .mend("set `time.start`"));
        }
        for &month in window.months.iter().flatten() {
            number(&format!("{key}.months"), month.into(), Between(1.0, 12.0))?;
        }
        let hours = hour_set(&format!("{key}.hours"), window.hours.as_deref())?;
        let inside = |step: usize| {
            let start = axis.local[step] - axis.local[step].rem_euclid(HOUR);
            (0..).zip(axis.overlaps(step)).any(|(later, (hour, _))| {
                // A step of a day keeps its date when the clocks change; a shorter one may run into the next.
                let date = civil(start + later * HOUR);
                let (weekend, month) = match axis.hours() >= 24.0 && axis.hour(step) == 0 {
                    true => (axis.is_weekend(step), axis.month(step)),
                    false => (date.weekday().to_monday_one_offset() > 5, date.month() as u8),
                };
                hours[hour]
                    && window.days.is_none_or(|days| (days == Days::Weekend) == weekend)
                    && window.months.as_ref().is_none_or(|months| months.contains(&month))
            })
        };
        Ok((0..axis.steps()).map(inside).collect())
    }
}
