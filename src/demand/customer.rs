//! What a case says about the customers behind one load.

use super::choice::Menu;
use super::device::Devices;
use super::elasticity::Elasticity;
use super::population::{Members, MeteredUnder, Population};
use crate::hub::{Load, Series};
use crate::tariff::{Adjustment, MenuQuote, Quote, Revenue, Shape, Target, Tariff};
use std::borrow::Cow;

/// The customers behind one of a hub's loads. Their baseline is the load's.
#[derive(Clone, Debug)]
pub struct Customer {
    /// By step, the price at which demand equals the baseline. Where members' own prices differ, it is their mean.
    pub reference_price: Option<Series>,
    pub elasticity: Option<Elasticity>,
    /// The least and the most demand, as shares of the baseline.
    pub limits: [f64; 2],
    /// The index of the supply whose price they would pay if there were no hub.
    pub without_hub: Option<usize>,
    /// The tariff that they are on. If they may choose another, it is the default.
    pub tariff: Tariff,
    /// The other tariffs that they may choose. Such a load is always a population.
    pub menu: Option<Menu>,
    /// `None` if the load is one customer whose bill is a price for each step.
    population: Option<Population>,
}

impl Customer {
    /// A single customer who pays a tariff and does not respond to it.
    pub fn new(tariff: Tariff) -> Self {
        Self {
            reference_price: None,
            elasticity: None,
            limits: [0.0, f64::INFINITY],
            without_hub: None,
            tariff,
            menu: None,
            population: None,
        }
    }

    /// A single customer who pays the hub's own price and does not respond to it.
    pub fn plain() -> Self {
        Self::new(Tariff::dynamic(""))
    }

    /// A single customer who takes the baseline of the `load`, whatever the price.
    pub fn taking(load: &Load) -> Self {
        let fixed = || Population::fixed_at_meters(&Members::single(&load.name, load.baseline.clone()).list);
        Self { population: load.may_export.then(fixed), ..Self::plain() }
    }

    /// Makes the load a population, whose members respond and are billed one by one.
    pub fn set_population(&mut self, population: Population) {
        self.population = Some(population);
    }

    /// The tariffs on offer, with the default first. A load with no menu has one.
    pub fn tariffs(&self) -> impl Iterator<Item = &Tariff> + Clone {
        [&self.tariff].into_iter().chain(self.menu.iter().flat_map(|menu| &menu.alternatives))
    }

    pub fn tariffs_mut(&mut self) -> impl Iterator<Item = &mut Tariff> {
        [&mut self.tariff].into_iter().chain(self.menu.iter_mut().flat_map(|menu| &mut menu.alternatives))
    }

    /// The revenue that the loop must meet. A tariff on a menu has met its own before the loop begins.
    pub fn revenue(&self) -> Option<&Revenue> {
        self.menu.as_ref().map_or(&self.tariff.revenue, |menu| &menu.revenue).as_ref()
    }

    pub fn revenue_mut(&mut self) -> Option<&mut Revenue> {
        self.menu.as_mut().map_or(&mut self.tariff.revenue, |menu| &mut menu.revenue).as_mut()
    }

    /// Whether all the prices that they face are known without dispatching the hub.
    pub fn has_stated_prices(&self) -> bool {
        self.revenue().is_none()
            && self.tariffs().all(|tariff| matches!(tariff.shape, Shape::Given(_)) && !tariff.recover_cost)
    }

    /// The prices of every tariff on offer. `adjustment` is that by which [`Self::revenue`] is met.
    pub fn quote(&self, hub_price: &[f64], consumption: &[f64], adjustment: Adjustment) -> Quote {
        let Some(menu) = &self.menu else {
            return self.tariff.quote_adjusted(hub_price, consumption, adjustment);
        };
        let scale = adjustment.scale;
        let quote = |(index, tariff): (usize, &Tariff)| {
            tariff.quote_adjusted(hub_price, consumption, menu.adjustment(index, scale))
        };
        let alternatives = self.tariffs().enumerate().skip(1).map(quote).collect();
        Quote { menu: Some(MenuQuote { scale, alternatives }), ..quote((0, &self.tariff)) }
    }

    /// The same customers on another tariff, with no choice.
    pub fn on_tariff(&self, tariff: Tariff) -> Self {
        Self {
            reference_price: self.reference_price.clone(),
            elasticity: self.elasticity.clone(),
            tariff,
            menu: None,
            population: self.population.clone(),
            ..*self
        }
    }

    /// The same customers on another tariff, held at their baselines.
    pub fn unresponsive_on(&self, tariff: Tariff) -> Self {
        let held = |stated: &Population| match stated.devices {
            Some(_) => Population::fixed_at_meters(&stated.members.list),
            None => Population { metered_under: None, ..stated.clone() },
        };
        Self { population: self.population().map(held), ..Self::new(tariff) }
    }

    /// The same customers, if they ignored the prices of other loads.
    pub fn without_cross_prices(mut self) -> Self {
        self.elasticity.iter_mut().for_each(|elasticity| elasticity.between.clear());
        self
    }

    pub fn devices(&self) -> Option<&Devices> {
        self.population.as_ref()?.devices.as_ref()
    }

    /// Leaves out what each device saves, for a run whose members are not reported.
    pub fn skip_savings(&mut self) {
        let devices = self.population.iter_mut().flat_map(|population| &mut population.devices);
        devices.for_each(|devices| devices.wants_savings = false);
    }

    /// What they consume at their baselines, apart from any devices. `baseline` is the load's.
    pub fn baseline_consumption<'a>(&'a self, baseline: &'a [f64]) -> &'a [f64] {
        let flows = self.devices().and_then(|devices| devices.at_reference.as_deref());
        flows.map_or(baseline, |flows| &flows.consumption)
    }

    /// Whether prices move their demand, through an elasticity or through devices.
    pub fn responds(&self) -> bool {
        self.elasticity.is_some() || self.devices().is_some()
    }

    /// Whether the response is a formula. Otherwise it takes a search for each member.
    pub fn has_closed_form(&self) -> bool {
        self.population.is_none()
    }

    /// The members, unless the response has a closed form. Outside this module only the audit should need to ask, as it
    /// must check each way of responding on its own terms.
    pub fn population(&self) -> Option<&Population> {
        self.population.as_ref()
    }

    /// The load as a population, of one member if it has a closed form. `baseline` is the load's.
    pub fn as_population(&self, baseline: &[f64]) -> Cow<'_, Population> {
        let single = || Population {
            members: Members::single("", baseline.to_vec()).into(),
            metered_under: None,
            view: Default::default(),
            devices: None,
        };
        self.population().map_or_else(|| Cow::Owned(single()), Cow::Borrowed)
    }

    /// The members, if the case lists them. Only listed members are reported one by one.
    pub fn listed_members(&self) -> Option<&Members> {
        self.members().filter(|members| members.are_listed)
    }

    /// How many members are billed. A load that lists none is one member.
    pub fn member_count(&self) -> usize {
        self.members().map_or(1, |members| members.list.len())
    }

    /// How many customers the members stand for, which is the sum of their weights.
    pub fn customer_count(&self) -> f64 {
        self.members().map_or(1.0, Members::customer_count)
    }

    /// The work of one response, as members times steps. It is zero for a closed form, which needs no search.
    pub fn search_size(&self) -> usize {
        self.members().map_or(0, Members::search_size)
    }

    /// What the customers import at their baselines. The load's own `baseline` is that less their exports.
    pub fn baseline_imports<'a>(&'a self, baseline: &'a [f64]) -> &'a [f64] {
        self.members().map_or(baseline, |members| &members.imports)
    }

    /// What the customers export at their baselines, by step. It is empty for a closed form, which never exports.
    pub fn baseline_exports(&self) -> &[f64] {
        self.members().map_or(&[], |members| &members.exports)
    }

    /// The tariff under which the baselines were metered.
    pub fn metered_under(&self) -> Option<&MeteredUnder> {
        self.population.as_ref()?.metered_under.as_ref()
    }

    pub fn metered_under_mut(&mut self) -> Option<&mut MeteredUnder> {
        self.population.as_mut()?.metered_under.as_mut()
    }

    /// Whether the customers are on this tariff or may choose it, were metered under it, or must pay what it collects.
    pub fn refers_to(&self, tariff: &str) -> bool {
        let mut revenues = self.tariffs().flat_map(|offered| &offered.revenue).chain(self.revenue());
        self.tariffs().any(|offered| offered.name == tariff)
            || self.metered_under().is_some_and(|under| under.tariff.name == tariff)
            || revenues.any(|revenue| matches!(&revenue.target, Target::Of(other) if other.name == tariff))
    }

    fn members(&self) -> Option<&Members> {
        self.population().map(|population| &*population.members)
    }
}
