//! Checks the table `[design]`: which loads get a new tariff, in which periods, to what end, and within which limits.
//!
//! A *level* is one of the energy prices that a design chooses. A [`Schedule`] says which time steps share a level, and
//! a [`CaseTemplate`] turns a schedule and its [`Prices`] into a case that can be run. The search is in `study::design`.
//!
//! | File | Job |
//! |---|---|
//! | `offers` | The tariffs that are designed together, and the loads of each |
//! | `schedule`, `layout` | The level of each step, and the order of all offers' levels in one vector |
//! | `limits`, `price_range` | Read and check the limits, and the floors and caps among them |
//! | `limit_names` | What a limit is called in the case, in results and in a frontier |
//! | `size` | Refuses a design that is too large |
//! | `template` | Writes prices into the case |

mod layout;
mod limit_names;
mod limits;
mod offers;
mod price_range;
mod schedule;
mod size;
mod template;

pub use layout::{Layout, Level};
pub use limits::{Group, Limits, MemberIndex};
pub use offers::Offer;
pub use schedule::Schedule;
pub use template::{CaseTemplate, Prices};

use super::Document;
use super::keys::join;
use super::schema::{self, CaseFile, Design};
use crate::error::{Error, Result};
use crate::model::{Goal, Limit, Model};
use indexmap::IndexSet;
use offers::{Written, responds};
use price_range::SeriesReader;

/// The table `[design]` once it has been checked against the model.
pub struct DesignSpec {
    /// The *designed loads*, which get a new tariff, as indices into the hub's loads.
    pub loads: Vec<usize>,
    pub offers: Vec<Offer>,
    pub schedule: Schedule,
    /// If these seek the most surplus and have no `Limit::Margin`, the hub must keep the margin that it earns under the
    /// case's own tariff.
    pub limits: Limits,
    pub states_objective: bool,
    /// The limits that the table of an offer states.
    stated_in_offers: Vec<Limit>,
    /// The limit that a frontier varies.
    varied: Option<Limit>,
    /// If the design chooses the fixed charge, this is the time that it is for: "day", "month" or "year".
    pub fixed_unit: Option<&'static str>,
    /// The groups that [`Limit::MaxGroupBillRise`] refers to.
    pub groups: Vec<Group>,
    /// The name of the tariff that the designed loads are on in the case itself, if they share a named one.
    pub own_tariff: Option<String>,
    pub warnings: Vec<String>,
}

impl Document {
    /// Checks the table `[design]`. A case without one gets the defaults.
    pub fn design_spec(&self, model: &Model) -> Result<DesignSpec> {
        DesignSpec::read(&self.schema()?, self, model).map_err(|error| self.locate(error))
    }
}

impl DesignSpec {
    fn read(file: &CaseFile, document: &Document, model: &Model) -> Result<Self> {
        let default = Design::default();
        let table = file.design.as_ref().unwrap_or(&default);
        let unnamed = schema::Offer::default();
        let written = Written::all(table, &unnamed)?;
        let offers: Vec<Offer> =
            written.iter().map(|offer| offer.offer(document, model)).collect::<Result<_>>()?;
        let loads = designed_loads(&written, &offers, model)?;

        let axis = &model.hub.axis;
        let mut warnings = Vec::new();
        let carrier = |load: usize| model.hub.loads[load].carrier;
        for (Written { key, .. }, Offer { loads, .. }) in written.iter().zip(&offers) {
            if loads.iter().any(|&load| carrier(load) != carrier(loads[0])) {
                warnings
                    .push(format!("the loads in `{key}.loads` differ in carrier, and get the same levels"));
            }
        }
        let schedules = written.iter().map(|offer| offer.schedule(document, axis, &mut warnings));
        let schedule = Schedule { offers: schedules.collect::<Result<_>>()? };
        if schedule.offers.iter().any(|offer| !offer.is_per_step()) {
            warnings.extend(axis.clock_warning("the designed tariff"));
        }
        if written.iter().all(Written::has_own_periods) {
            let unused = [table.periods.as_ref().map(|_| "periods"), table.windows.map(|_| "windows")];
            warnings.extend(unused.into_iter().flatten().map(overridden));
        }
        let tariff_name =
            |load: usize| document.get(&(join("load", &model.hub.loads[load].name) + ".tariff"))?.as_str();
        let own_tariff = tariff_name(loads[0])
            .filter(|name| loads.iter().all(|&load| tariff_name(load) == Some(name)))
            .map(String::from);
        let mut spec = Self {
            loads,
            offers,
            schedule,
            limits: Limits::NONE,
            states_objective: table.objective.is_some(),
            stated_in_offers: Vec::new(),
            varied: None,
            fixed_unit: None,
            groups: Vec::new(),
            own_tariff,
            warnings,
        };
        let mut series = SeriesReader::new(file, document, model);
        spec.read_limits(table, &written, &mut series, model)?;
        spec.check_size(&written, model)?;
        spec.warn_of_transfers(model);
        // Offers that take one key from `[design]` have the same warnings about it.
        let distinct: IndexSet<String> = spec.warnings.drain(..).chain(series.warnings()).collect();
        spec.warnings.extend(distinct);
        Ok(spec)
    }

    /// Warns of the prices that the welfare cannot decide, as they only move money between the customers and the hub.
    fn warn_of_transfers(&mut self, model: &Model) {
        if self.limits.goal != Goal::Welfare {
            return;
        }
        if self.fixed_unit.is_some() {
            self.warnings.push(
                "a fixed charge adds nothing to the welfare, so it is set at the low end of `design.fixed`"
                    .into(),
            );
        }
        let elasticities = || model.customers.iter().flat_map(|customer| &customer.elasticity);
        let moves_demand = |&load: &usize| {
            responds(model, load)
                || elasticities().flat_map(|elasticity| &elasticity.between).any(|(other, _)| *other == load)
        };
        let layout = self.layout(&self.schedule);
        let is_free = |offer: usize| {
            layout
                .of_offer(offer)
                .levels()
                .iter()
                .map(|level| level.range(&self.limits))
                .any(|[low, high]| low < high)
        };
        for (index, offer) in self.offers.iter().enumerate() {
            let Some(name) =
                offer.name.as_ref().filter(|_| !offer.loads.iter().any(moves_demand) && is_free(index))
            else {
                continue;
            };
            self.warnings.push(format!(
                "no demand responds to offer `{name}`, so its price only moves money, and the welfare says little of it; fix it with `floor` and `cap`"
            ));
        }
    }

    /// Whether the case names its offers.
    pub fn has_offers(&self) -> bool {
        self.offers[0].name.is_some()
    }

    /// The offer that a load gets, if it is designed for.
    pub fn offer_of(&self, load: usize) -> Option<usize> {
        self.offers.iter().position(|offer| offer.loads.contains(&load))
    }

    /// What results call a period or a limit of an offer.
    pub fn qualified(&self, offer: usize, name: &str) -> String {
        self.offers[offer].name.as_ref().map_or(name.into(), |offer| format!("{offer}.{name}"))
    }

    /// The name and the index of each level that has a name, which those of an offer with a price for every step lack.
    pub fn level_names(&self, schedule: &Schedule) -> Vec<(String, usize)> {
        let of_offer = |offer: usize| {
            let names = schedule.offers[offer].names.iter().map(move |name| self.qualified(offer, name));
            names.zip(schedule.levels_of(offer))
        };
        (0..self.offers.len()).flat_map(of_offer).collect()
    }
}

/// The warning for a key of `[design]` that no offer takes.
fn overridden(field: &str) -> String {
    format!("`design.{field}` has no effect, as every offer states its own")
}

/// The loads of all offers.
fn designed_loads(written: &[Written], offers: &[Offer], model: &Model) -> Result<Vec<usize>> {
    let mut loads: Vec<usize> = Vec::new();
    for (table, offer) in written.iter().zip(offers) {
        if let Some(&load) = offer.loads.iter().find(|load| loads.contains(load)) {
            let name = &model.hub.loads[load].name;
            return Err(Error::input(format!("load `{name}` is in two offers, and can pay only one tariff"))
                .at_key(table.loads_key())
                .mend("leave it out of one of them"));
        }
        loads.extend(&offer.loads);
    }
    loads.sort_unstable();
    let first = &written[0];
    // The hub gains by a higher price even if demand does not respond.
    let needs_response = first.design.objective != Some(Goal::Margin);
    if loads.is_empty() || (needs_response && !loads.iter().any(|&load| responds(model, load))) {
        let is_named = first.name.is_some() || first.design.loads.is_some();
        let error = match needs_response {
            true => Error::input(
                "no load to design for responds to its price, so that no tariff is better than another",
            )
            .mend("give one a `reference_price` and an `elasticity`, and go without --inelastic"),
            false => Error::input("no load to design for is named, and none responds to its price")
                .mend("name one in `design.loads`, or give one a `reference_price` and an `elasticity`"),
        };
        return Err(error.at_key(if is_named { first.loads_key() } else { "load".into() }));
    }
    Ok(loads)
}
