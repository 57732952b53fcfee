//! Customers and their tariffs.

use super::find;
use super::reader::Reader;
use crate::case::Allowed::{Any, Between, NonNegative, Positive};
use crate::case::keys::join;
use crate::case::number;
use crate::case::schema::{self, TariffKind};
use crate::demand::{Customer, Shape, Tariff};
use crate::error::{Error, Result};
use crate::hub::{Hub, Series};

impl Reader<'_> {
    /// All but the elasticity, which may refer to other customers.
    pub fn customer(&mut self, key: &str, table: &schema::Load, hub: &Hub) -> Result<Customer> {
        let limits = match table.limits.as_deref() {
            None => [0.0, f64::INFINITY],
            Some(&[least, most]) if (0.0..=1.0).contains(&least) && most >= 1.0 => [least, most],
            Some(_) => {
                let mend = "write two shares of the baseline with 1 between them, such as [0.7, 1.3]";
                return Err(Error::input("these are not limits around the baseline")
                    .at_key(format!("{key}.limits"))
                    .mend(mend));
            }
        };
        let supply = |name: &String| {
            find(
                &format!("{key}.without_hub"),
                "supply",
                name,
                hub.supplies.iter().map(|supply| &supply.name),
            )
        };
        Ok(Customer {
            reference_price: table
                .reference_price
                .as_ref()
                .map(|price| self.series(format!("{key}.reference_price"), price, Positive))
                .transpose()?,
            elasticity: None,
            limits,
            without_hub: table.without_hub.as_ref().map(supply).transpose()?,
            tariff: self.tariff(&format!("{key}.tariff"), &table.tariff)?,
        })
    }

    fn tariff(&mut self, key: &str, table: &schema::Tariff) -> Result<Tariff> {
        let field = |field: &str, value, allowed| number(&format!("{key}.{field}"), value, allowed);
        let floor = table.floor.map_or(Ok(f64::NEG_INFINITY), |floor| field("floor", floor, Any))?;
        let incentive = |incentive: &schema::Incentive| {
            let price = field("incentive.price", incentive.price, NonNegative)?;
            self.in_hours(&format!("{key}.incentive.hours"), &incentive.hours, price, 0.0)
        };
        Ok(Tariff {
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

    fn shape(&mut self, key: &str, table: &schema::Tariff) -> Result<Shape> {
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

    fn in_hours(&self, key: &str, hours: &[usize], inside: f64, outside: f64) -> Result<Series> {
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

/// Which hours of the day are listed; all, with no list.
pub fn hour_set(key: &str, hours: Option<&[usize]>) -> Result<[bool; 24]> {
    match hours.and_then(|hours| hours.iter().find(|hour| **hour > 23)) {
        Some(hour) => {
            Err(Error::input(format!("there is no hour {hour}")).at_key(key).mend("hours count from 0 to 23"))
        }
        None => Ok(std::array::from_fn(|hour| hours.is_none_or(|hours| hours.contains(&hour)))),
    }
}
