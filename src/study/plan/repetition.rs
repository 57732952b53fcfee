//! What changes when a horizon stands for a year of its like: it cannot start each time on a stock that nobody
//! refills, and it bears only its share of a longer billing period's demand charge.

use crate::case::Document;
use crate::case::keys::join;
use crate::case::schema::BillingPeriod;
use crate::error::Result;
use crate::hub::{Carrier, Hub};
use crate::study::ensemble::{Ensemble, Period};
use crate::words::rounded;
use indexmap::IndexSet;
use toml::Value;

const LEAP_YEAR_HOURS: f64 = 8784.0;

/// A kind of billing period.
struct Cycle {
    /// In hours.
    shortest: f64,
    longest: f64,
    most_in_year: f64,
}

const DAY: Cycle = Cycle { shortest: 23.0, longest: 24.0, most_in_year: 366.0 };
const MONTH: Cycle = Cycle { shortest: 28.0 * 24.0, longest: 31.0 * 24.0, most_in_year: 12.0 };

#[derive(Clone)]
struct Horizon {
    repeat: f64,
    hours: f64,
    /// How many of each it touches.
    days: usize,
    months: usize,
}

impl Horizon {
    fn new(period: &Period) -> Self {
        let axis = &period.model.hub.axis;
        let hours = axis.steps() as f64 * axis.hours();
        Self { repeat: period.repeat, hours, days: axis.days.len(), months: axis.months().len() }
    }

    /// How many peaks are billed in it. One that would fit in a billing period has one, wherever its dates fall.
    fn peaks(&self, cycle: &Cycle) -> f64 {
        match self.hours <= cycle.longest {
            true => 1.0,
            false if cycle.longest == DAY.longest => self.days as f64,
            false => self.months as f64,
        }
    }
}

#[derive(Clone)]
pub struct Repetition {
    horizons: Vec<Horizon>,
    /// Whether more than one horizon passes in the plan's lifetime.
    recurs: bool,
    /// The stores that can be filled again, by name.
    refillable: Vec<String>,
}

impl Repetition {
    pub fn new(ensemble: &Ensemble, lifetime: f64) -> Self {
        let horizons: Vec<Horizon> = ensemble.periods.iter().map(Horizon::new).collect();
        let in_year: f64 = horizons.iter().map(|horizon| horizon.repeat).sum();
        let hub = &ensemble.periods[0].model.hub;
        let refillable =
            hub.storages.iter().filter(|store| store.charge.max > 0.0 && is_fed(hub, store.charge_from));
        Self {
            horizons,
            recurs: in_year * lifetime.max(1.0) > 1.0 + 1e-9,
            refillable: refillable.map(|store| store.name.clone()).collect(),
        }
    }

    /// The case with each sized store ending where it began, since a larger one would otherwise earn a larger gift.
    /// Any other store is left as stated, as it may be refilled from outside, but is named.
    pub fn close_stores(&self, document: &Document, warnings: &mut IndexSet<String>) -> Result<Document> {
        let mut closed = document.clone();
        let stores = document.get("storage").and_then(Value::as_table).filter(|_| self.recurs);
        for (name, table) in stores.into_iter().flatten() {
            let key = join("storage", name);
            let level = |field: &str| document.number(&format!("{key}.{field}"));
            let (Some(initial), Some(_)) = (level("initial_level"), table.get("final_level")) else {
                continue;
            };
            let lowest_end = level("final_level").or(level("min_level")).unwrap_or(0.0);
            if lowest_end >= initial || table.get("enabled") == Some(&false.into()) {
                continue;
            }
            let cause = format!("`{key}.final_level` lets the store end below its `initial_level`");
            warnings.insert(if table.get("size").is_some() && self.refillable.contains(name) {
                closed.set(&format!("{key}.final_level"), "none".into())?;
                format!("{cause}, and nobody refills it before the horizon repeats; the plan has it end where it began")
            } else {
                format!("{cause}, so the plan has that opening stock free each time the horizon repeats")
            });
        }
        Ok(closed)
    }

    /// Scales the demand charges of a period's case, so that its repeats add up to its share of the year's bills.
    pub fn share_bills(
        &self,
        document: &mut Document,
        period: &Period,
        warnings: &mut IndexSet<String>,
    ) -> Result<()> {
        if matches!(&self.horizons[..], [only] if only.repeat <= 1.0 + 1e-9) {
            return Ok(());
        }
        let horizon = Horizon::new(period);
        for (name, supply) in document.schema()?.supply.iter().filter(|(_, supply)| supply.enabled) {
            let key = join("supply", name);
            if supply.demand_charge.unwrap_or(0.0) == 0.0 && supply.demand_charges.is_empty() {
                continue;
            }
            let cycle = match supply.billing_period {
                BillingPeriod::Day => &DAY,
                BillingPeriod::Month => &MONTH,
                BillingPeriod::Horizon => {
                    let count = rounded(self.horizons.iter().map(|horizon| horizon.repeat).sum());
                    warnings.insert(format!(
                        "`{key}.billing_period` is \"horizon\", so its demand charge is billed {count} times a year; for a yearly charge, give a twelfth of it with \"month\""
                    ));
                    continue;
                }
            };
            if self.horizons.len() > 1 && horizon.hours < cycle.shortest {
                warnings.insert(format!(
                    "the demand charge of `{key}` is billed on each period's own peak, for its share of the year; if periods share a billing period, as weekdays and weekends do, the real bills are higher"
                ));
            }
            if horizon.hours <= cycle.longest {
                document.set(&format!("{key}.billing_period"), "horizon".into())?;
            }
            let share = self.share(&horizon, cycle);
            if let Some(price) = supply.demand_charge {
                document.set(&format!("{key}.demand_charge"), (price * share).into())?;
            }
            for (place, window) in supply.demand_charges.iter().enumerate() {
                // A season's charge is billed in no more months than the season has.
                let season = window.months.as_ref().filter(|_| supply.billing_period == BillingPeriod::Month);
                let months = season.map(|months| months.iter().collect::<IndexSet<_>>().len() as f64);
                let share = share.min(months.map_or(f64::INFINITY, |months| months / horizon.repeat));
                document
                    .set(&format!("{key}.demand_charges[{place}].price"), (window.price * share).into())?;
            }
        }
        Ok(())
    }

    /// The share of a whole bill that each peak of this horizon bears.
    fn share(&self, horizon: &Horizon, cycle: &Cycle) -> f64 {
        let all = || self.horizons.iter();
        let hours: f64 = all().map(|horizon| horizon.repeat * horizon.hours).sum();
        let peaks: f64 = all().map(|horizon| horizon.repeat * horizon.peaks(cycle)).sum();
        let most = if hours <= LEAP_YEAR_HOURS + 1.0 { cycle.most_in_year } else { f64::INFINITY };
        if all().all(|horizon| horizon.hours / horizon.peaks(cycle) >= cycle.shortest) {
            return (most / peaks).min(1.0);
        }
        // Part of a billing period is billed in full.
        let bills = (hours / cycle.longest - 1e-6).ceil().min(peaks).min(most);
        bills * horizon.hours / hours / horizon.peaks(cycle)
    }
}

fn is_fed(hub: &Hub, carrier: Carrier) -> bool {
    hub.supplies.iter().any(|supply| supply.carrier == carrier)
        || hub.sources.iter().any(|source| source.carrier == carrier)
        || hub
            .converters
            .iter()
            .flat_map(|converter| &converter.modes)
            .any(|mode| mode.yield_on(carrier).is_some())
}
