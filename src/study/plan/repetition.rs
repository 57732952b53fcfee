//! Adapts a case to a plan, in which its horizon repeats to fill a year.
//!
//! Two things that are right for one horizon would be wrong for many. A store that may end emptier than it began would
//! get its opening stock free at each repeat. And a horizon that is shorter than a billing period would pay that
//! period's whole demand charge at each repeat.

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
/// A horizon occurs more than once if its count is above this, which allows for rounding.
const ONCE: f64 = 1.0 + 1e-9;
/// A year that exceeds a whole number of billing periods by less than this share of one has no further bill.
const BILL_ROUNDING: f64 = 1e-6;

/// A billing period that follows the calendar.
#[derive(PartialEq)]
struct Cycle {
    shortest_hours: f64,
    longest_hours: f64,
    max_per_year: f64,
}

/// The shortest day is the one on which the clocks go forward.
const DAY: Cycle = Cycle { shortest_hours: 23.0, longest_hours: 24.0, max_per_year: 366.0 };
const MONTH: Cycle = Cycle { shortest_hours: 28.0 * 24.0, longest_hours: 31.0 * 24.0, max_per_year: 12.0 };

/// The time span of one representative period.
#[derive(Clone)]
struct Horizon {
    /// How many times a year it occurs.
    repeat: f64,
    hours: f64,
    /// How many calendar days it touches.
    days: usize,
    /// How many calendar months it touches.
    months: usize,
}

impl Horizon {
    fn new(period: &Period) -> Self {
        let axis = &period.model.hub.axis;
        let hours = axis.steps() as f64 * axis.hours();
        Self { repeat: period.repeat, hours, days: axis.days.len(), months: axis.months().len() }
    }

    /// How many peaks a run of this horizon is billed for. If it would fit in one billing period, that is one peak,
    /// wherever its dates fall.
    fn billed_peaks(&self, cycle: &Cycle) -> f64 {
        if self.hours <= cycle.longest_hours {
            1.0
        } else if *cycle == DAY {
            self.days as f64
        } else {
            self.months as f64
        }
    }
}

#[derive(Clone)]
pub struct Repetition {
    horizons: Vec<Horizon>,
    /// Whether more than one horizon passes in the plan's lifetime.
    recurs: bool,
    /// The names of the stores that the hub itself can charge.
    refillable: Vec<String>,
}

impl Repetition {
    pub fn new(ensemble: &Ensemble, lifetime: f64) -> Self {
        let horizons: Vec<Horizon> = ensemble.periods.iter().map(Horizon::new).collect();
        let in_year: f64 = horizons.iter().map(|horizon| horizon.repeat).sum();
        let hub = &ensemble.periods[0].model.hub;
        let refillable =
            hub.storages.iter().filter(|store| store.can_charge() && is_fed(hub, store.charge_from));
        Self {
            horizons,
            recurs: in_year * lifetime.max(1.0) > ONCE,
            refillable: refillable.map(|store| store.name.clone()).collect(),
        }
    }

    /// A copy of the case in which each sized store that the hub can charge ends where it began, since a larger store
    /// would otherwise get more free stock. Any other store is left as stated, with a warning.
    pub fn close_stores(&self, document: &Document, warnings: &mut IndexSet<String>) -> Result<Document> {
        let mut closed = document.clone();
        let stores = document.get("storage").and_then(Value::as_table).filter(|_| self.recurs);
        for (name, table) in stores.into_iter().flatten() {
            let key = join("storage", name);
            let level = |field: &str| document.number(&format!("{key}.{field}"));
            let (Some(initial), Some(_)) = (level("initial_level"), table.get("final_level")) else {
                continue;
            };
            if table.get("enabled") == Some(&false.into()) {
                continue;
            }
            let lowest_end = match level("final_level").or(level("min_level")) {
                Some(level) => level,
                None if table.get("min_level").is_some() => last_min_level(document, name)?,
                None => 0.0,
            };
            if lowest_end >= initial {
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
    pub fn prorate_demand_charges(
        &self,
        document: &mut Document,
        period: &Period,
        warnings: &mut IndexSet<String>,
    ) -> Result<()> {
        if matches!(&self.horizons[..], [only] if only.repeat <= ONCE) {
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
            if self.horizons.len() > 1 && horizon.hours < cycle.shortest_hours {
                warnings.insert(format!(
                    "the demand charge of `{key}` is billed on each period's own peak, for its share of the year; if periods share a billing period, as weekdays and weekends do, the real bills are higher"
                ));
            }
            if horizon.hours <= cycle.longest_hours {
                document.set(&format!("{key}.billing_period"), "horizon".into())?;
            }
            let share = self.share(&horizon, cycle);
            if let Some(price) = supply.demand_charge {
                document.set(&format!("{key}.demand_charge"), (price * share).into())?;
            }
            for (index, window) in supply.demand_charges.iter().enumerate() {
                // A season's charge is billed in no more months than the season has.
                let season = window.months.as_ref().filter(|_| supply.billing_period == BillingPeriod::Month);
                let months = season.map(|months| months.iter().collect::<IndexSet<_>>().len() as f64);
                let share = share.min(months.map_or(f64::INFINITY, |months| months / horizon.repeat));
                document
                    .set(&format!("{key}.demand_charges[{index}].price"), (window.price * share).into())?;
            }
        }
        Ok(())
    }

    /// The factor on the demand charge for each peak of this horizon.
    ///
    /// If every horizon spans whole billing periods, the factor only keeps the number of bills within that of a year.
    /// Otherwise the year's bills are shared among the horizons in proportion to their hours.
    fn share(&self, horizon: &Horizon, cycle: &Cycle) -> f64 {
        let all = || self.horizons.iter();
        let hours: f64 = all().map(|horizon| horizon.repeat * horizon.hours).sum();
        let billed_peaks: f64 = all().map(|horizon| horizon.repeat * horizon.billed_peaks(cycle)).sum();
        let max_bills = if hours <= LEAP_YEAR_HOURS + 1.0 { cycle.max_per_year } else { f64::INFINITY };
        if all().all(|horizon| horizon.hours / horizon.billed_peaks(cycle) >= cycle.shortest_hours) {
            return (max_bills / billed_peaks).min(1.0);
        }
        // A billing period that the year only begins is billed in full.
        let bills = (hours / cycle.longest_hours - BILL_ROUNDING).ceil().min(billed_peaks).min(max_bills);
        bills * horizon.hours / hours / horizon.billed_peaks(cycle)
    }
}

/// The last value of a store's `min_level`, where that is a series.
fn last_min_level(document: &Document, name: &str) -> Result<f64> {
    let hub = document.model()?.hub;
    let store = hub.storages.iter().find(|store| store.name == name);
    Ok(store.map_or(0.0, |store| store.min_level[hub.steps() - 1]))
}

/// Whether any supply, source or converter delivers this carrier.
fn is_fed(hub: &Hub, carrier: Carrier) -> bool {
    hub.supplies.iter().any(|supply| supply.carrier == carrier)
        || hub.sources.iter().any(|source| source.carrier == carrier)
        || hub
            .converters
            .iter()
            .flat_map(|converter| &converter.modes)
            .any(|mode| mode.efficiency_to(carrier).is_some())
}
