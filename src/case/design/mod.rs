//! Checks the table `[design]`: which loads get a new tariff, in which periods, and within which limits.
//!
//! A *level* is one of the energy prices that a design chooses. A [`Schedule`] says which time steps share a level, and
//! a [`CaseTemplate`] turns a schedule and its [`Prices`] into a case that can be run. The search is in `study::design`.

mod limits;
mod schedule;
mod template;

pub use limits::{Group, Limits, MemberIndex};
pub use schedule::Schedule;
pub use template::{CaseTemplate, Prices};

use super::Document;
use super::keys::join;
use super::schema::Design;
use crate::error::{Error, Result, suggest};
use crate::model::{Limit, Model};
use crate::time::Axis;
use toml::{Table, Value};

const DEFAULT_WINDOWS: usize = 3;

/// The table `[design]` once it has been checked against the model.
pub struct DesignSpec {
    /// The *designed loads*, which get the new tariff, as indices into the hub's loads.
    pub loads: Vec<usize>,
    /// The periods that the case gives, or else a level for each hour of the day.
    pub schedule: Schedule,
    /// If the case gives no periods, the design divides the day into this many *windows*, each with one level.
    pub windows: Option<usize>,
    /// If these have no `Limit::Margin`, the hub must keep the margin that it earns under the case's own tariff.
    pub limits: Limits,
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
        let table = self.schema()?.design.unwrap_or_default();
        DesignSpec::from_table(&table, self, model).map_err(|error| self.locate(error))
    }
}

impl DesignSpec {
    fn from_table(table: &Design, document: &Document, model: &Model) -> Result<Self> {
        let loads = designed_loads(table, document, model)?;
        let axis = &model.hub.axis;
        let mut warnings = Vec::new();
        let carrier = |load: usize| model.hub.loads[load].carrier;
        if loads.iter().any(|&load| carrier(load) != carrier(loads[0])) {
            warnings.push("the loads in `design.loads` differ in carrier, and get the same levels".into());
        }
        warnings.extend(axis.clock_warning("the designed tariff"));
        let (schedule, windows) = schedule_and_windows(table, document, axis, &mut warnings)?;
        let tariff_name =
            |load: usize| document.get(&(join("load", &model.hub.loads[load].name) + ".tariff"))?.as_str();
        let own_tariff = tariff_name(loads[0])
            .filter(|name| loads.iter().all(|&load| tariff_name(load) == Some(name)))
            .map(String::from);
        let mut spec = Self {
            loads,
            schedule,
            windows,
            limits: Limits::NONE,
            varied: None,
            fixed_unit: None,
            groups: Vec::new(),
            own_tariff,
            warnings,
        };
        spec.read_limits(table, model)?;
        Ok(spec)
    }
}

fn schedule_and_windows(
    table: &Design,
    document: &Document,
    axis: &Axis,
    warnings: &mut Vec<String>,
) -> Result<(Schedule, Option<usize>)> {
    if let Some(periods) = &table.periods {
        if table.windows.is_some() {
            return Err(Error::input("`windows` stands in place of `periods`")
                .at_key("design.windows")
                .mend("keep one of the two"));
        }
        return Ok((Schedule::of_periods(axis, periods, document, warnings)?, None));
    }
    let schedule = Schedule::of_hours(axis);
    let hours = schedule.level_count();
    let windows = table.windows.unwrap_or(DEFAULT_WINDOWS.min(hours));
    if !(1..=hours).contains(&windows) {
        let cause =
            format!("steps start in {hours} hour(s) of the day, so there may be 1 to {hours} windows");
        return Err(Error::input(cause).at_key("design.windows").mend("write such a number"));
    }
    Ok((schedule, Some(windows)))
}

/// The loads that the table names, or else the first load that responds, in the order of the file.
fn designed_loads(table: &Design, document: &Document, model: &Model) -> Result<Vec<usize>> {
    let names = || model.hub.loads.iter().map(|load| &load.name);
    let index_of = |name: &String| names().position(|other| other == name);
    let is_elastic = |load: &usize| {
        let customer = &model.customers[*load];
        (customer.elasticity.is_some() && !model.settings.inelastic)
            || (customer.devices().is_some() && customer.reference_price.is_some())
    };
    let checked_index = |name: &String| {
        let error = match index_of(name) {
            Some(load) if model.customers[load].reference_price.is_some() => return Ok(load),
            Some(_) => Error::input(format!("load `{name}` has nothing to measure its surplus from"))
                .mend("give it a `reference_price`"),
            None => Error::input(format!("there is no load `{name}`")).mend(suggest(name, names())),
        };
        Err(error.at_key("design.loads"))
    };
    let mut loads: Vec<usize> = match &table.loads {
        Some(named) => named.iter().map(checked_index).collect::<Result<_>>()?,
        None => {
            let in_file = document.get("load").and_then(Value::as_table).into_iter().flat_map(Table::keys);
            in_file.filter_map(index_of).find(is_elastic).into_iter().collect()
        }
    };
    loads.sort_unstable();
    loads.dedup();
    if let Some((load, menu)) =
        loads.iter().find_map(|&load| Some((load, model.customers[load].menu.as_ref()?)))
    {
        let name = &model.hub.loads[load].name;
        return Err(Error::input(format!("the customers of load `{name}` choose among tariffs, and a design is one tariff for all of them"))
            .at_key(&menu.key)
            .mend("design with `tariff` in place of `choice`, and then copy the load's `tariff` from `designed.toml` into a table [tariff.NAME], which `choice.tariffs` can name; or name other loads in `design.loads`"));
    }
    if !loads.iter().any(is_elastic) {
        return Err(Error::input(
            "no load to design for responds to its price, so that no tariff is better than another",
        )
        .at_key(if table.loads.is_some() { "design.loads" } else { "load" })
        .mend("give one a `reference_price` and an `elasticity`, and go without --inelastic"));
    }
    Ok(loads)
}
