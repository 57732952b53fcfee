//! Finds the table of a load's tariff or of a named tariff, and puts the checked tariff together from its parts.

use super::calendar::TimeFilter;
use super::charges::add_charges;
use super::energy::energy_terms;
use super::network::add_network_charge;
use super::terms::{DemandWindow, LevelSteps, Metering, Terms};
use super::{cycles, urdb};
use crate::case::allowed::Allowed::{self, Any, Between, NonNegative};
use crate::case::allowed::{number, number_in};
use crate::case::keys::join;
use crate::case::reader::{CheckedTariff, Reader, System, TimeNeeds};
use crate::case::schema::{self, Incentive, Revenue, TariffChoice, TariffOwner};
use crate::case::warnings::prices;
use crate::error::{Error, Result, suggest};
use crate::tariff::{self, Adjust, Level, Shape, Target, Tariff};
use crate::time::HOUR;
use std::sync::Arc;

const MOST_TARIFFS: usize = 200;
/// The longest chain of tariffs in which each must collect the revenue of the next.
const MOST_CHAIN: usize = 8;
/// A markup must leave a positive price. A markup above 9 (900 %) was probably meant as a percentage.
const MARKUP: Allowed = Between(-0.99, 9.0);

impl Reader<'_> {
    /// Checks every named tariff, even one that no load is on. Their warnings are held back until a load uses them.
    pub fn check_named_tariffs(&mut self) -> Result<()> {
        let file = self.file;
        if file.tariff.len() > MOST_TARIFFS {
            return Err(Error::input(format!("a case has at most {MOST_TARIFFS} named tariffs"))
                .at_key("tariff")
                .mend("vary their keys in a sweep instead"));
        }
        let earlier_warnings = self.warnings.len();
        // Any system will do for the checks. A tariff that depends on it is read again for the loads that use it.
        self.set_system(Some(System { load: vec![0.0; self.axis.steps()], is_one_meter: false }));
        for name in file.tariff.keys() {
            self.named_tariff("tariff", name)?;
        }
        self.set_system(None);
        self.warnings.truncate(earlier_warnings);
        Ok(())
    }

    /// The tariff `[tariff.NAME]`, whose warnings are added to the reader's. `naming_key` is the key that asks for it.
    pub fn named_tariff(&mut self, naming_key: &str, name: &str) -> Result<Tariff> {
        let Some(table) = self.file.tariff.get(name) else {
            let mend = match self.file.tariff.is_empty() {
                true => format!(
                    "add a table [{}], or write the load's own as {{ kind = \"flat\" }}",
                    join("tariff", name)
                ),
                false => suggest(name, self.file.tariff.keys()),
            };
            return Err(Error::input(format!("there is no tariff `{name}`")).at_key(naming_key).mend(mend));
        };
        let chain = &self.tariffs.in_progress;
        if chain.iter().any(|other| other == name) || chain.len() == MOST_CHAIN {
            return Err(Error::input(format!(
                "the revenue of tariff `{name}` depends on itself, or on a chain of over {MOST_CHAIN}"
            ))
            .at_key(naming_key)
            .mend("name a tariff that states its prices or its revenue"));
        }
        if !self.tariffs.checked.contains_key(name) {
            let earlier_warnings = self.warnings.len();
            self.tariffs.in_progress.push(name.into());
            let tariff = self.tariff(&join("tariff", name), name, table, TariffOwner::Case)?;
            self.tariffs.in_progress.pop();
            let warnings = self.warnings.split_off(earlier_warnings);
            self.tariffs.checked.insert(name.into(), CheckedTariff { tariff, warnings });
        }
        let CheckedTariff { tariff, warnings } = self.tariffs.checked[name].clone();
        self.warnings.extend(warnings);
        Ok(tariff)
    }

    /// The tariff of the load at `key`, and the key of that tariff's table.
    pub fn tariff_of_load(
        &mut self,
        key: &str,
        load: &str,
        choice: &TariffChoice,
    ) -> Result<(Tariff, String)> {
        let own_key = format!("{key}.tariff");
        match choice {
            TariffChoice::Named(name) => Ok((self.named_tariff(&own_key, name)?, join("tariff", name))),
            TariffChoice::Own(table) => {
                // A load's own tariff takes the load's name, unless a named tariff has that name.
                let name = if self.file.tariff.contains_key(load) { key } else { load };
                Ok((self.tariff(&own_key, name, table, TariffOwner::Load)?, own_key))
            }
        }
    }

    fn tariff(
        &mut self,
        key: &str,
        name: &str,
        table: &schema::Tariff,
        owner: TariffOwner,
    ) -> Result<Tariff> {
        let floor = table.floor.map_or(Ok(f64::NEG_INFINITY), |floor| number_in(key, "floor", floor, Any))?;
        let incentive = table.incentive.as_ref().map(|incentive| {
            let price = number_in(key, "incentive.price", incentive.price, NonNegative)?;
            let window = self.incentive_window(key, incentive)?;
            self.warnings.extend(window.review_dates(&self.axis, &format!("{key}.incentive")));
            Ok::<_, Error>(window.step_means(&self.axis, price, 0.0))
        });
        let incentive = incentive.transpose()?;
        let markup = number_in(key, "markup", table.markup, MARKUP)?;
        let terms = self.terms(key, table, owner)?;
        if table.recover_cost && (!terms.blocks.is_empty() || table.revenue.is_some()) {
            return Err(Error::input("`recover_cost` cannot move blocks, nor prices that a `revenue` moves")
                .at_key(format!("{key}.recover_cost"))
                .mend("remove it, and set revenue = \"cost\""));
        }
        // All loads on a named tariff must see the same prices, so they form a pool if any level follows the hub.
        let shares_levels = !matches!(terms.shape, Shape::Dynamic | Shape::Given(_)) || table.recover_cost;
        let default_pool = (owner == TariffOwner::Case && shares_levels).then(|| key.into());
        let level = |LevelSteps { name, steps, ratio }| Level { name, step: steps[0], ratio };
        let tariff = Tariff {
            timer_price: None,
            name: name.into(),
            incentive,
            charges: cycles::charges(&terms, &self.axis).map(Arc::new),
            shape: terms.shape,
            levels: terms.levels.into_iter().map(level).collect(),
            pool: table.pool.clone().or(default_pool),
            markup,
            network_charge: terms.network_charge,
            adder: number_in(key, "adder", table.adder, Any)?,
            floor,
            cap: table
                .cap
                .map_or(Ok(f64::INFINITY), |cap| number_in(key, "cap", cap, Between(floor, f64::INFINITY)))?,
            recover_cost: table.recover_cost,
            revenue: self.revenue(
                &format!("{key}.revenue"),
                table.revenue.as_ref(),
                table.adjust.unwrap_or_default(),
            )?,
        };
        self.warnings.extend(prices::in_tariff(key, table, &tariff, self.axis.hours()));
        Ok(tariff)
    }

    fn incentive_window(&self, tariff_key: &str, incentive: &Incentive) -> Result<TimeFilter> {
        let key = format!("{tariff_key}.incentive");
        if !incentive.time_keys().is_stated() {
            return Err(Error::missing_key("hours").at_key(key).mend("add `hours = …`, `times` or `dates`"));
        }
        TimeFilter::new(&self.axis, &key, incentive.time_keys())
    }

    /// Reads the tariff's terms, and records what they need of the data's time steps.
    fn terms(&mut self, key: &str, table: &schema::Tariff, owner: TariffOwner) -> Result<Terms> {
        let earlier_clock_users = self.clock_users.len();
        let mut terms = match &table.urdb {
            Some(file) => urdb::terms(self, key, file, table)?,
            None => energy_terms(self, key, table, table.kind(owner))?,
        };
        if let Some(periods) = &table.network_charge {
            add_network_charge(self, &format!("{key}.network_charge"), periods, table.markup, &mut terms)?;
        }
        add_charges(self, key, table, &mut terms)?;
        self.warnings.extend(cycles::part_month_warning(key, &terms, &self.axis));
        // Reading a `daily` series added its key to `clock_users`. But the local clock matters only if some load is on
        // this tariff, so the key is taken out again, and the need is recorded for the tariff.
        let has_daily_series = !self.clock_users.split_off(earlier_clock_users).is_empty();
        let mut needs = self.time_needs_of(key, table, &terms)?;
        needs.local_clock |= has_daily_series;
        self.time_needs.insert(key.into(), needs);
        Ok(terms)
    }

    fn time_needs_of(&mut self, key: &str, table: &schema::Tariff, terms: &Terms) -> Result<TimeNeeds> {
        let mut needs = TimeNeeds { price_changes: terms.period_changes.clone(), ..TimeNeeds::default() };
        // Only periods can misprice a step. Critical hours and incentives are averaged over it.
        self.warn_of_split_steps(key, &needs);
        let axis = &self.axis;
        needs.price_changes.extend(&terms.critical_changes);
        if let Some(incentive) = &table.incentive {
            needs.price_changes.extend(self.incentive_window(key, incentive)?.change_times(axis));
        }
        let needs_clock = |DemandWindow { inside, metering, .. }: &DemandWindow| {
            inside.contains(&false) || metering.different_days || metering.averaging > Some(HOUR)
        };
        // A record's net metering is left out, as most customers on it never export.
        let is_netted = table.has_net_metering();
        let has_billing_periods = (is_netted || !terms.blocks.is_empty() || !terms.demand_charges.is_empty())
            && terms.billing_periods(axis).len() > 1;
        needs.local_clock = has_billing_periods
            || !needs.price_changes.is_empty()
            || terms.demand_charges.iter().any(needs_clock);
        // A series of prices carries its own times, so its changes need fine data but no local clock.
        if let Shape::Given(price) = &terms.shape {
            let is_change =
                |step: &usize| price[*step] != price[step - 1] && axis.hour(*step) != axis.hour(step - 1);
            needs.price_changes.extend((1..axis.steps()).filter(is_change).map(|step| axis.calendar(step)));
        }
        let meterings = || terms.demand_charges.iter().map(|charge| charge.metering);
        let peak_step = |metering: Metering| metering.averaging.or(terms.demand_interval).unwrap_or(HOUR);
        needs.peak_step = meterings().map(peak_step).min();
        needs.counts_steps = meterings()
            .any(|metering| metering.highest > 1 && !metering.different_days && metering.averaging.is_none());
        Ok(needs)
    }

    pub fn revenue(
        &mut self,
        key: &str,
        stated: Option<&Revenue>,
        adjust: Adjust,
    ) -> Result<Option<tariff::Revenue>> {
        let target = match stated {
            None => return Ok(None),
            Some(Revenue::Amount(amount)) => Target::Amount(number(key, *amount, NonNegative)?),
            Some(Revenue::Cost(_)) => Target::Cost,
            Some(Revenue::Of { tariff }) => {
                Target::Of(self.named_tariff(&format!("{key}.tariff"), tariff)?.into())
            }
        };
        Ok(Some(tariff::Revenue { target, adjust, key: key.into() }))
    }
}
