//! The table of a tariff, beside the code that checks it.

use super::periods::hour_set;
use crate::case::Allowed::{Any, Between, NonNegative, Positive};
use crate::case::build::{Reader, Review, enabled};
use crate::case::keys::join;
use crate::case::number;
use crate::case::schema::{Period, Series};
use crate::demand::Customer;
use crate::error::{Error, Result};
use crate::hub::Hub;
use crate::tariff::{self, Shape};
use schemars::JsonSchema;
use serde::Deserialize;

#[derive(Debug, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub struct Tariff {
    pub kind: TariffKind,
    /// Of a time-of-use tariff; a step belongs to the first that fits it.
    pub periods: Option<Vec<Period>>,
    /// The critical hours of each day.
    pub hours: Option<Vec<usize>>,
    /// How many hours of the horizon are critical: the dearest at the baseline.
    pub dearest: Option<f64>,
    /// The critical price over the ordinary one.
    pub ratio: Option<f64>,
    /// Loads on one carrier that name the same pool share their levels, and recover their cost together.
    pub pool: Option<String>,
    /// Of a given tariff.
    pub price: Option<Series>,
    /// A share: 0.1 adds a tenth.
    pub markup: f64,
    pub adder: f64,
    pub floor: Option<f64>,
    pub cap: Option<f64>,
    /// Moves all prices alike until the floor and cap cost the hub nothing.
    pub recover_cost: bool,
    pub incentive: Option<Incentive>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum TariffKind {
    #[default]
    Dynamic,
    Flat,
    TimeOfUse,
    CriticalPeak,
    Given,
}

/// Paid for each unit below the baseline in the stated hours.
#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Incentive {
    pub hours: Vec<usize>,
    pub price: f64,
}

impl Reader<'_> {
    pub fn tariff(&mut self, key: &str, table: &Tariff) -> Result<tariff::Tariff> {
        let field = |field: &str, value, allowed| number(&format!("{key}.{field}"), value, allowed);
        let floor = table.floor.map_or(Ok(f64::NEG_INFINITY), |floor| field("floor", floor, Any))?;
        let incentive = |incentive: &Incentive| {
            let price = field("incentive.price", incentive.price, NonNegative)?;
            self.in_hours(&format!("{key}.incentive.hours"), &incentive.hours, price, 0.0)
        };
        Ok(tariff::Tariff {
            incentive: table.incentive.as_ref().map(incentive).transpose()?,
            shape: self.shape(key, table)?,
            pool: table.pool.clone(),
            markup: field("markup", table.markup, Between(-0.99, 9.0))?,
            adder: field("adder", table.adder, Any)?,
            floor,
            cap: table
                .cap
                .map_or(Ok(f64::INFINITY), |cap| field("cap", cap, Between(floor, f64::INFINITY)))?,
            recover_cost: table.recover_cost,
        })
    }

    fn shape(&mut self, key: &str, table: &Tariff) -> Result<Shape> {
        let steps = self.axis.steps();
        let missing = |what: &str| {
            Error::input(format!("this kind of tariff needs {what}"))
                .at_key(format!("{key}.kind"))
                .mend(format!("add {what}"))
        };
        let whole = || vec![(0..steps).collect()];
        Ok(match table.kind {
            TariffKind::Dynamic => Shape::Dynamic,
            TariffKind::Flat => Shape::Levels { periods: whole(), ratio: vec![1.0; steps] },
            TariffKind::Given => Shape::Given(self.series(
                format!("{key}.price"),
                table.price.as_ref().ok_or_else(|| missing("`price`"))?,
                Any,
            )?),
            TariffKind::TimeOfUse => {
                let periods = self.periods(
                    &format!("{key}.periods"),
                    table.periods.as_ref().ok_or_else(|| missing("`periods`"))?,
                )?;
                Shape::Levels { periods, ratio: vec![1.0; steps] }
            }
            TariffKind::CriticalPeak => {
                let ratio = number(
                    &format!("{key}.ratio"),
                    table.ratio.ok_or_else(|| missing("`ratio`"))?,
                    Positive,
                )?;
                match (&table.hours, table.dearest) {
                    (Some(hours), None) => Shape::Levels {
                        periods: whole(),
                        ratio: self.in_hours(&format!("{key}.hours"), hours, ratio, 1.0)?,
                    },
                    (None, Some(hours)) => {
                        let hours = number(
                            &format!("{key}.dearest"),
                            hours,
                            Between(self.axis.hours(), steps as f64 * self.axis.hours()),
                        )?;
                        Shape::Dearest { count: (hours / self.axis.hours()).round() as usize, ratio }
                    }
                    _ => return Err(missing("either `hours` or `dearest`")),
                }
            }
        })
    }

    fn in_hours(&self, key: &str, hours: &[usize], inside: f64, outside: f64) -> Result<Vec<f64>> {
        let chosen = hour_set(key, Some(hours))?;
        let mean = |step| {
            self.axis
                .overlaps(step)
                .map(|(hour, length)| length * if chosen[hour] { inside } else { outside })
                .sum::<f64>()
                / self.axis.hours()
        };
        Ok((0..self.axis.steps()).map(mean).collect())
    }
}

/// One level can recover a pool's cost only if its loads see the same prices in the same periods.
pub fn check_pools(hub: &Hub, customers: &[Customer]) -> Result<()> {
    let loads = || hub.loads.iter().zip(customers.iter().map(|customer| &customer.tariff));
    for (load, tariff) in loads().filter(|(_, tariff)| tariff.pool.is_some()) {
        if let Some((other, _)) = loads().find(|(other, own)| {
            own.pool == tariff.pool && (other.carrier != load.carrier || own.shape != tariff.shape)
        }) {
            return Err(Error::input(format!(
                "loads `{}` and `{}` share a pool, and differ in carrier or in kind of tariff",
                load.name, other.name
            ))
            .at_key(join("load", &load.name) + ".tariff.pool")
            .mend("give them the same tariff, or separate pools"));
        }
    }
    Ok(())
}

impl Review<'_> {
    pub fn tariff(&mut self, key: &str, table: &Tariff) {
        for (kind, name, fields) in [
            (TariffKind::TimeOfUse, "time-of-use", &["periods"][..]),
            (TariffKind::CriticalPeak, "critical-peak", &["hours", "dearest", "ratio"]),
            (TariffKind::Given, "given", &["price"]),
        ] {
            if table.kind != kind {
                self.note_written(key, fields, &format!("it is only for a tariff with kind = \"{name}\""));
            }
        }
        let is_bounded = table.floor.is_some() || table.cap.is_some();
        if table.recover_cost && !is_bounded {
            self.note(key, "recover_cost", "the tariff has no `floor` and no `cap`");
        }
        if table.pool.is_some() {
            let file = self.file;
            let has_levels = !matches!(table.kind, TariffKind::Dynamic | TariffKind::Given);
            if !(has_levels || (table.recover_cost && is_bounded)) {
                self.note(key, "pool", "this kind of tariff has no levels to share");
            } else if enabled!(file.load).filter(|(.., load)| load.tariff.pool == table.pool).count() == 1 {
                self.note(key, "pool", "no other load names the same pool");
            }
        }
        let axis = &self.hub.axis;
        let mut run_hours = (0..axis.steps()).flat_map(|step| axis.overlaps(step)).map(|(hour, _)| hour);
        if let Some(hours) = table.hours.as_ref().filter(|_| table.kind == TariffKind::CriticalPeak) {
            let inside = |step: usize| -> f64 {
                axis.overlaps(step).filter(|(hour, _)| hours.contains(hour)).map(|(_, length)| length).sum()
            };
            if (1..axis.steps()).all(|step| inside(step) == inside(0)) {
                self.note(key, "ratio", "the critical `hours` set no step of the run apart from the others");
            }
        }
        let horizon = axis.steps() as f64 * axis.hours();
        if table.kind == TariffKind::CriticalPeak && table.dearest.is_some_and(|hours| hours >= horizon) {
            self.note(key, "ratio", "`dearest` makes every step critical");
        }
        if table
            .incentive
            .as_ref()
            .is_some_and(|incentive| !run_hours.any(|hour| incentive.hours.contains(&hour)))
        {
            self.note(key, "incentive", "no step of the run is in its `hours`");
        }
    }
}
