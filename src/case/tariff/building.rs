//! Puts a checked tariff together.

use super::days::changes;
use super::table::{Revenue, Tariff, TariffChoice};
use super::terms::Terms;
use crate::case::Allowed::{Any, Between, NonNegative};
use crate::case::assemble::{Reader, TimeNeeds};
use crate::case::keys::join;
use crate::case::number;
use crate::demand::Customer;
use crate::error::{Error, Result, suggest};
use crate::hub::Hub;
use crate::tariff::{self, Shape, Target};
use crate::time::HOUR;
use std::collections::HashMap;
use std::sync::Arc;

const MOST_TARIFFS: usize = 200;
/// Of tariffs that each collect what the next does.
const MOST_CHAIN: usize = 8;

#[derive(Default)]
pub struct NamedTariffs {
    /// Each with what a user of it should know.
    checked: HashMap<String, (tariff::Tariff, Vec<String>)>,
    /// Those that are being checked, as one's revenue may name another.
    open: Vec<String>,
    /// By the tariff's key, what only a customer who exports should know.
    pub export_doubts: HashMap<String, String>,
}

impl Reader<'_> {
    /// A tariff that no load is on must be sound too, but its doubts are nobody's.
    pub fn check_named_tariffs(&mut self) -> Result<()> {
        let (file, warned) = (self.file, self.warnings.len());
        if file.tariff.len() > MOST_TARIFFS {
            return Err(Error::input(format!("a case has at most {MOST_TARIFFS} named tariffs"))
                .at_key("tariff")
                .mend("vary their keys in a sweep instead"));
        }
        file.tariff.keys().try_for_each(|name| self.named_tariff("tariff", name).map(drop))?;
        self.warnings.truncate(warned);
        Ok(())
    }

    /// `asker` is the key that names it.
    pub fn named_tariff(&mut self, asker: &str, name: &str) -> Result<tariff::Tariff> {
        let Some(table) = self.file.tariff.get(name) else {
            let mend = match self.file.tariff.is_empty() {
                true => format!(
                    "add a table [{}], or write the load's own as {{ kind = \"flat\" }}",
                    join("tariff", name)
                ),
                false => suggest(name, self.file.tariff.keys()),
            };
            return Err(Error::input(format!("there is no tariff `{name}`")).at_key(asker).mend(mend));
        };
        if self.tariffs.open.iter().any(|open| open == name) || self.tariffs.open.len() == MOST_CHAIN {
            return Err(Error::input(format!(
                "the revenue of tariff `{name}` depends on itself, or on a chain of over {MOST_CHAIN}"
            ))
            .at_key(asker)
            .mend("name a tariff that states its prices or its revenue"));
        }
        if !self.tariffs.checked.contains_key(name) {
            let warned = self.warnings.len();
            self.tariffs.open.push(name.into());
            let tariff = self.tariff(&join("tariff", name), name, table, true)?;
            self.tariffs.open.pop();
            self.tariffs.checked.insert(name.into(), (tariff, self.warnings.split_off(warned)));
        }
        let (tariff, warnings) = self.tariffs.checked[name].clone();
        self.warnings.extend(warnings);
        Ok(tariff)
    }

    /// The tariff of the load at `key`, and the key of its table.
    pub fn tariff_of_load(
        &mut self,
        key: &str,
        load: &str,
        choice: &TariffChoice,
    ) -> Result<(tariff::Tariff, String)> {
        let own_key = format!("{key}.tariff");
        match choice {
            TariffChoice::Named(name) => Ok((self.named_tariff(&own_key, name)?, join("tariff", name))),
            TariffChoice::Own(table) => {
                let name = if self.file.tariff.contains_key(load) { key } else { load };
                Ok((self.tariff(&own_key, name, table, false)?, own_key))
            }
        }
    }

    fn tariff(&mut self, key: &str, name: &str, table: &Tariff, is_named: bool) -> Result<tariff::Tariff> {
        let field = |field: &str, value, allowed| number(&format!("{key}.{field}"), value, allowed);
        let floor = table.floor.map_or(Ok(f64::NEG_INFINITY), |floor| field("floor", floor, Any))?;
        let incentive = |incentive: &super::table::Incentive| {
            let price = field("incentive.price", incentive.price, NonNegative)?;
            self.in_hours(&format!("{key}.incentive.hours"), &incentive.hours, price, 0.0)
        };
        let incentive = table.incentive.as_ref().map(incentive).transpose()?;
        let clock_users = self.clock_users.len();
        let mut terms = match &table.urdb {
            Some(file) => self.record(key, file, table.export_price.is_some())?,
            None => self.energy(key, table, table.kind(is_named))?,
        };
        self.add_charges(key, table, &mut terms)?;
        self.note_part_of_month(key, &terms);
        // Its `daily` series count only once a load is on it.
        let has_daily_series = !self.clock_users.split_off(clock_users).is_empty();
        self.note_time_needs(key, table, &terms, has_daily_series);
        if table.recover_cost && (!terms.blocks.is_empty() || table.revenue.is_some()) {
            return Err(Error::input("`recover_cost` cannot move blocks, nor prices that a `revenue` moves")
                .at_key(format!("{key}.recover_cost"))
                .mend("remove it, and set revenue = \"cost\""));
        }
        let shares_levels = !matches!(terms.shape, Shape::Dynamic | Shape::Given(_)) || table.recover_cost;
        Ok(tariff::Tariff {
            name: name.into(),
            incentive,
            charges: terms.charges(&self.axis).map(Arc::new),
            shape: terms.shape,
            levels: terms.levels,
            pool: table.pool.clone().or((is_named && shares_levels).then(|| key.into())),
            markup: field("markup", table.markup, Between(-0.99, 9.0))?,
            adder: field("adder", table.adder, Any)?,
            floor,
            cap: table
                .cap
                .map_or(Ok(f64::INFINITY), |cap| field("cap", cap, Between(floor, f64::INFINITY)))?,
            recover_cost: table.recover_cost,
            revenue: table
                .revenue
                .as_ref()
                .map(|revenue| self.revenue(&format!("{key}.revenue"), revenue, table))
                .transpose()?,
        })
    }

    fn note_time_needs(&mut self, key: &str, table: &Tariff, terms: &Terms, has_daily_series: bool) {
        let mut needs = TimeNeeds { price_changes: terms.period_changes.clone(), ..TimeNeeds::default() };
        self.note_split_steps(key, &needs);
        let axis = &self.axis;
        for hours in table.hours.iter().chain(table.incentive.as_ref().map(|incentive| &incentive.hours)) {
            needs.price_changes.extend(changes(axis, |slot| hours.contains(&slot.hour)));
        }
        let has_billing_periods = !(terms.blocks.is_empty() && terms.windows.is_empty())
            && terms.billing_period.steps(axis).len() > 1;
        needs.local_clock = has_daily_series
            || has_billing_periods
            || !needs.price_changes.is_empty()
            || terms.windows.iter().any(|window| window.inside.contains(&false));
        if let Shape::Given(price) = &terms.shape {
            let is_change =
                |step: &usize| price[*step] != price[step - 1] && axis.hour(*step) != axis.hour(step - 1);
            needs.price_changes.extend((1..axis.steps()).filter(is_change).map(|step| axis.calendar(step)));
        }
        needs.peak_step = (!terms.windows.is_empty()).then(|| terms.demand_interval.unwrap_or(HOUR));
        self.time_needs.insert(key.into(), needs);
    }

    fn revenue(&mut self, key: &str, written: &Revenue, table: &Tariff) -> Result<tariff::Revenue> {
        let target = match written {
            Revenue::Amount(amount) => Target::Amount(number(key, *amount, NonNegative)?),
            Revenue::Cost(_) => Target::Cost,
            Revenue::Of { tariff } => Target::Of(self.named_tariff(&format!("{key}.tariff"), tariff)?.into()),
        };
        Ok(tariff::Revenue { target, adjust: table.adjust.unwrap_or_default(), key: key.into() })
    }
}

/// One level can recover a pool's cost only if its loads see the same prices in the same periods.
pub fn check_pools(hub: &Hub, customers: &[Customer]) -> Result<()> {
    let loads = || hub.loads.iter().zip(customers.iter().map(|customer| &customer.tariff));
    let timing = |shape: &Shape| match shape.clone() {
        Shape::Levels { periods, ratio, .. } => Shape::Levels { periods, ratio, stated: Vec::new() },
        other => other,
    };
    for (load, tariff) in loads().filter(|(_, tariff)| tariff.pool.is_some()) {
        let differs = |(other, own): &(&crate::hub::Load, &tariff::Tariff)| {
            own.pool == tariff.pool
                && (other.carrier != load.carrier
                    || (own.name != tariff.name && timing(&own.shape) != timing(&tariff.shape)))
        };
        let Some((other, own)) = loads().find(differs) else { continue };
        let (key, loads) =
            (join("load", &load.name) + ".tariff", format!("loads `{}` and `{}`", load.name, other.name));
        return Err(match own.name == tariff.name {
            true => Error::input(format!(
                "{loads} share the levels of tariff `{}`, which follow the hub, and differ in carrier",
                own.name
            ))
            .at_key(key)
            .mend("give each carrier a tariff of its own"),
            false => {
                Error::input(format!("{loads} share a pool, and differ in carrier or in kind of tariff"))
                    .at_key(key + ".pool")
                    .mend("give them the same tariff, or separate pools")
            }
        });
    }
    Ok(())
}
