//! The table `[design]`: who gets a new tariff, its periods, and the limits on it.

mod designed;
mod limits;
mod schedule;

pub use designed::Draft;
pub use limits::{Limit, Limits};
pub use schedule::Schedule;

use super::Document;
use super::schema::Period;
use crate::error::{Error, Result, suggest};
use crate::model::Model;
use schemars::JsonSchema;
use serde::Deserialize;

/// What `elastihub design` looks for.
#[derive(Debug, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Design {
    /// Who gets the new tariff; by default the first elastic load.
    pub loads: Option<Vec<String>>,
    /// As in a time-of-use tariff; a level is chosen for each.
    pub periods: Option<Vec<Period>>,
    /// In place of `periods`: cut the day into this many runs of whole hours (3).
    pub windows: Option<usize>,
    /// What the hub must keep; by default the case's own margin.
    pub margin: Option<f64>,
    /// The least satisfaction index of each designed load.
    pub min_csi: Option<f64>,
    /// The highest peak of each designed load.
    pub max_peak: Option<f64>,
    /// The lowest level (0).
    pub floor: Option<f64>,
    pub cap: Option<f64>,
    /// Of the highest level to the lowest.
    pub max_ratio: Option<f64>,
    /// A share of the reference bill, for each load and each member, before any response.
    pub max_bill_rise: Option<f64>,
}

/// A checked `[design]`.
pub struct Brief {
    /// By their places in the hub.
    pub loads: Vec<usize>,
    /// The given periods; or under `windows`, each hour of the day in which a step starts.
    pub schedule: Schedule,
    pub windows: Option<usize>,
    /// The margin is missing if the case's own is meant.
    pub limits: Limits,
    /// The name of the tariff that the loads are on in the case itself, if they share a named one.
    pub own_tariff: Option<String>,
    pub warnings: Vec<String>,
}

impl Document {
    pub fn brief(&self, model: &Model) -> Result<Brief> {
        brief(&self.schema()?.design.unwrap_or_default(), self, model).map_err(|error| self.locate(error))
    }
}

fn brief(table: &Design, document: &Document, model: &Model) -> Result<Brief> {
    let (loads, axis, mut warnings) = (loads(table, document, model)?, &model.hub.axis, Vec::new());
    let carrier = |load: &usize| model.hub.loads[*load].carrier;
    if loads.iter().any(|load| carrier(load) != carrier(&loads[0])) {
        warnings.push("the loads in `design.loads` differ in carrier, and get the same levels".into());
    }
    warnings.extend(axis.doubt_of_clock("the designed tariff"));
    let (schedule, windows) = match (&table.periods, table.windows) {
        (Some(_), Some(_)) => {
            return Err(Error::input("`windows` stands in place of `periods`")
                .at_key("design.windows")
                .mend("keep one of the two"));
        }
        (Some(periods), None) => (Schedule::of_periods(axis, periods, document, &mut warnings)?, None),
        (None, windows) => {
            let schedule = Schedule::of_hours(axis);
            let most = schedule.names.len();
            if windows.is_some_and(|windows| !(1..=most).contains(&windows)) {
                return Err(Error::input(format!(
                    "steps start in {most} hour(s) of the day, so there may be 1 to {most} windows"
                ))
                .at_key("design.windows")
                .mend("write such a number"));
            }
            (schedule, Some(windows.unwrap_or(3.min(most))))
        }
    };
    let tariff_of = |load: usize| {
        document.get(&(super::keys::join("load", &model.hub.loads[load].name) + ".tariff"))?.as_str()
    };
    let own_tariff = tariff_of(loads[0])
        .filter(|name| loads.iter().all(|&load| tariff_of(load) == Some(name)))
        .map(String::from);
    Ok(Brief { loads, schedule, windows, limits: Limits::new(table)?, own_tariff, warnings })
}

fn loads(table: &Design, document: &Document, model: &Model) -> Result<Vec<usize>> {
    let names = || model.hub.loads.iter().map(|load| &load.name);
    let is_elastic = |load: &usize| model.customers[*load].elasticity.is_some() && !model.settings.inelastic;
    let place = |name: &String| {
        let refusal = |cause: String, mend: String| Error::input(cause).at_key("design.loads").mend(mend);
        match names().position(|own| own == name) {
            Some(load) if model.customers[load].reference_price.is_some() => Ok(load),
            Some(_) => Err(refusal(
                format!("load `{name}` has nothing to measure its surplus from"),
                "give it a `reference_price`".into(),
            )),
            None => Err(refusal(format!("there is no load `{name}`"), suggest(name, names()))),
        }
    };
    let mut loads: Vec<usize> = match &table.loads {
        Some(named) => named.iter().map(place).collect::<Result<_>>()?,
        None => {
            let written =
                document.get("load").and_then(toml::Value::as_table).into_iter().flat_map(toml::Table::keys);
            written
                .filter_map(|name| names().position(|own| own == name))
                .find(is_elastic)
                .into_iter()
                .collect()
        }
    };
    loads.sort_unstable();
    loads.dedup();
    if !loads.iter().any(is_elastic) {
        return Err(Error::input(
            "no load to design for responds to its price, so that no tariff is better than another",
        )
        .at_key(if table.loads.is_some() { "design.loads" } else { "load" })
        .mend("give one a `reference_price` and an `elasticity`, and go without --inelastic"));
    }
    Ok(loads)
}
