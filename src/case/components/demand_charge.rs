//! A supply's demand charges, each as the steps whose peak it prices.

use super::supply::Supply;
use crate::case::Allowed::NonNegative;
use crate::case::assemble::{Reader, TimeNeeds};
use crate::case::number;
use crate::case::tariff::Hours;
use crate::error::{Error, Result};
use crate::hub::DemandCharge;
use crate::time::HOUR;

const MOST_WINDOWS: usize = 48;

impl Reader<'_> {
    pub fn demand_charges(&mut self, key: &str, table: &Supply) -> Result<Vec<DemandCharge>> {
        if table.demand_charges.len() > MOST_WINDOWS {
            return Err(Error::input(format!("a supply has at most {MOST_WINDOWS} demand charges"))
                .at_key(format!("{key}.demand_charges"))
                .mend("join windows that have one price"));
        }
        let billing_periods = table.billing_period.steps(&self.axis);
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
            let inside =
                Hours { hours: window.hours.as_deref(), days: window.days, months: window.months.as_deref() }
                    .window(&self.axis, &key)?;
            if !inside.contains(&true) {
                self.warnings.push(format!("`{key}` has no effect, as no step of the run is in its window"));
            }
            charges.push(charge(price, &inside));
        }
        charges.retain(|charge| charge.price > 0.0 && !charge.periods.is_empty());
        let local_clock = billing_periods.len() > 1 || !table.demand_charges.is_empty();
        self.time_needs
            .insert(key.into(), TimeNeeds { local_clock, peak_step: Some(HOUR), ..TimeNeeds::default() });
        Ok(charges)
    }
}
