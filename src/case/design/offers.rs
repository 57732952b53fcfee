//! Reads the *offers* of a design: the tariffs that are designed together, each with its own loads and periods.
//!
//! An offer takes each key that it does not state from the table `[design]`. A design that names no offer has one,
//! which states nothing.

use super::schedule::OfferSchedule;
use crate::case::Document;
use crate::case::keys::join;
use crate::case::schema::{self, Design, DesignPeriods};
use crate::error::{Error, Result, suggest};
use crate::hub::Series;
use crate::model::{Limit, Model};
use crate::time::Axis;
use toml::{Table, Value};

const DEFAULT_WINDOWS: usize = 3;
const OFFERS_KEY: &str = "design.offer";

pub struct Offer {
    /// It has no name if the design names no offer.
    pub name: Option<String>,
    /// The loads that get it, as indices into the hub's loads.
    pub loads: Vec<usize>,
    /// The floor and the cap in each step, where the case states them as series.
    pub floor: Option<Series>,
    pub cap: Option<Series>,
}

/// An offer as the case writes it.
pub(super) struct Written<'a> {
    pub name: Option<&'a String>,
    /// The dotted key of its table.
    pub key: String,
    pub own: &'a schema::Offer,
    pub design: &'a Design,
}

impl<'a> Written<'a> {
    /// `unnamed` is an offer that states nothing.
    pub fn all(design: &'a Design, unnamed: &'a schema::Offer) -> Result<Vec<Self>> {
        let Some(offers) = &design.offer else {
            return Ok(vec![Self { name: None, key: "design".into(), own: unnamed, design }]);
        };
        if !(1..=Limit::MOST_OFFERS).contains(&offers.len()) {
            let cause = format!("a design has 1 to {} offers, not {}", Limit::MOST_OFFERS, offers.len());
            let mend = match offers.len() {
                0 => "write a table [design.offer.NAME], or leave the key out",
                _ => "give several loads one offer",
            };
            return Err(Error::input(cause).at_key(OFFERS_KEY).mend(mend));
        }
        if design.loads.is_some() {
            return Err(Error::input("each offer names its own loads")
                .at_key("design.loads")
                .mend("move them to the `loads` of an offer"));
        }
        let written = |(name, own): (&'a String, _)| Self {
            name: Some(name),
            key: join(OFFERS_KEY, name),
            own,
            design,
        };
        Ok(offers.iter().map(written).collect())
    }

    /// The key that names its loads.
    pub fn loads_key(&self) -> String {
        if self.name.is_some() && self.own.loads.is_none() {
            self.key.clone()
        } else {
            join(&self.key, "loads")
        }
    }

    /// The loads that it names, or the one of its own name, or else the first in the file that responds.
    pub fn offer(&self, document: &Document, model: &Model) -> Result<Offer> {
        let names = || model.hub.loads.iter().map(|load| &load.name);
        let index_of = |name: &String| names().position(|other| other == name);
        let listed = self.own.loads.as_deref().or(self.design.loads.as_deref());
        let checked_index = |name: &String| {
            let error = match index_of(name) {
                Some(load) if model.customers[load].reference_price.is_some() => return Ok(load),
                Some(_) => Error::input(format!("load `{name}` has nothing to measure its surplus from"))
                    .mend("give it a `reference_price`"),
                None if listed.is_none() => {
                    Error::input(format!("this offer lists no `loads`, and there is no load `{name}`"))
                        .mend(format!("list its `loads`, or name it after one; {}", suggest(name, names())))
                }
                None => Error::input(format!("there is no load `{name}`")).mend(suggest(name, names())),
            };
            Err(error.at_key(self.loads_key()))
        };
        let mut loads: Vec<usize> = match listed.or(self.name.map(std::slice::from_ref)) {
            Some(named) => named.iter().map(checked_index).collect::<Result<_>>()?,
            None => {
                let in_file =
                    document.get("load").and_then(Value::as_table).into_iter().flat_map(Table::keys);
                in_file.filter_map(index_of).find(|&load| responds(model, load)).into_iter().collect()
            }
        };
        loads.sort_unstable();
        loads.dedup();
        if loads.is_empty() && self.name.is_some() {
            return Err(Error::input("this offer has no load").at_key(self.loads_key()).mend("name one"));
        }
        if let Some((load, menu)) =
            loads.iter().find_map(|&load| Some((load, model.customers[load].menu.as_ref()?)))
        {
            let name = &model.hub.loads[load].name;
            return Err(Error::input(format!("the customers of load `{name}` choose among tariffs, and a design is one tariff for all of them"))
                .at_key(&menu.key)
                .mend(format!("design with `tariff` in place of `choice`, and then copy the load's `tariff` from `designed.toml` into a table [tariff.NAME], which `choice.tariffs` can name; or name other loads in `{}.loads`", self.key)));
        }
        Ok(Offer { name: self.name.cloned(), loads, floor: None, cap: None })
    }

    pub fn has_own_periods(&self) -> bool {
        self.own.periods.is_some() || self.own.windows.is_some()
    }

    pub fn schedule(
        &self,
        document: &Document,
        axis: &Axis,
        warnings: &mut Vec<String>,
    ) -> Result<OfferSchedule> {
        let (key, periods, windows) = match self.has_own_periods() {
            true => (self.key.as_str(), &self.own.periods, self.own.windows),
            false => ("design", &self.design.periods, self.design.windows),
        };
        match periods {
            Some(_) if windows.is_some() => Err(Error::input("`windows` stands in place of `periods`")
                .at_key(join(key, "windows"))
                .mend("keep one of the two")),
            Some(DesignPeriods::Step(_)) => Ok(OfferSchedule::per_step(axis.steps())),
            Some(DesignPeriods::List(periods)) => {
                OfferSchedule::of_periods(axis, &join(key, "periods"), periods, document, warnings)
            }
            None => {
                let schedule = OfferSchedule::of_hours(axis);
                let hours = schedule.level_count();
                let windows = windows.unwrap_or(DEFAULT_WINDOWS.min(hours));
                if !(1..=hours).contains(&windows) {
                    let cause = format!(
                        "steps start in {hours} hour(s) of the day, so there may be 1 to {hours} windows"
                    );
                    return Err(Error::input(cause).at_key(join(key, "windows")).mend("write such a number"));
                }
                Ok(OfferSchedule { windows: Some(windows), ..schedule })
            }
        }
    }
}

/// Whether the demand of a load depends on its price.
pub(super) fn responds(model: &Model, load: usize) -> bool {
    let customer = &model.customers[load];
    (customer.elasticity.is_some() && !model.settings.inelastic)
        || (customer.devices().is_some() && customer.reference_price.is_some())
}
