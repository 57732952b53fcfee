//! Checks a table `[storage.NAME]`.

use super::size::{self, SizedComponent};
use crate::case::allowed::Allowed::{
    self, Between, Efficiency, Limit, NonNegative, Positive, PositiveShare, Share,
};
use crate::case::allowed::{number, number_in};
use crate::case::reader::Reader;
use crate::case::schema::{Entry, FinalLevel, Series, Storage};
use crate::error::{Error, Result};
use crate::hub::{self, Rate};

pub fn check(reader: &mut Reader, entry: &Entry<Storage>) -> Result<hub::Storage> {
    let Entry { name, key, table } = entry;
    let proportional = proportional_keys(table);
    let capacity = match (table.capacity, &table.size) {
        (Some(capacity), None) => number_in(key, "capacity", capacity, NonNegative)?,
        (Some(capacity), Some(_)) if capacity > 0.0 || !proportional.is_empty() => {
            number_in(key, "capacity", capacity, Positive)?
        }
        // `plan` chooses the capacity, and nothing is stated in proportion to it, so any value will do.
        (_, Some(_)) if proportional.is_empty() => 1.0,
        _ => {
            return Err(Error::missing_key("capacity")
                .at_key(key)
                .mend("add it; rates and levels are stated for that capacity"));
        }
    };
    let min_level = number_in(key, "min_level", table.min_level, Between(0.0, capacity))?;
    let max_level =
        number_in(key, "max_level", table.max_level.unwrap_or(capacity), Between(min_level, capacity))?;
    let level = |field: &str, level: f64| number_in(key, field, level, Between(min_level, max_level));
    let initial_level = table.initial_level.map(|initial| level("initial_level", initial)).transpose()?;
    let final_level = match table.final_level {
        None => initial_level,
        Some(FinalLevel::Level(last)) => Some(level("final_level", last)?),
        Some(FinalLevel::Free(_)) if initial_level.is_some() => None,
        Some(FinalLevel::Free(_)) => {
            return Err(Error::input("a free final level needs a known start")
                .at_key(format!("{key}.final_level"))
                .mend("set `initial_level`"));
        }
    };
    let charge_from = table.charge_from.as_ref().unwrap_or(&table.carrier);
    let charge = RateKeys {
        direction: "charge",
        min: table.min_charge,
        max: table.max_charge,
        efficiency: &table.charge_efficiency,
        // A store that charges from another carrier may have a heat pump or a chiller within it.
        allowed_efficiency: if *charge_from == table.carrier { PositiveShare } else { Efficiency },
    };
    let discharge = RateKeys {
        direction: "discharge",
        min: table.min_discharge,
        max: table.max_discharge,
        efficiency: &table.discharge_efficiency,
        allowed_efficiency: PositiveShare,
    };
    let scaled = proportional.into_iter().chain([("capacity", capacity)]);
    let sized = SizedComponent {
        kind: "storage",
        name,
        states_capacity: table.capacity.is_some(),
        proportional_keys: scaled.map(|(field, value)| (vec![field.to_string()], value / capacity)).collect(),
    };
    Ok(hub::Storage {
        name: name.to_string(),
        carrier: reader.carrier(&table.carrier),
        charge_from: reader.carrier(charge_from),
        capacity,
        min_level,
        max_level,
        // A store with no `initial_level` is cyclic, so it starts at its final level if that is stated.
        initial_level: initial_level.or(final_level),
        final_level,
        charge: charge.check(reader, key, capacity)?,
        discharge: discharge.check(reader, key, capacity)?,
        standing_loss: number_in(key, "standing_loss", table.standing_loss, NonNegative)?,
        retention: (1.0 - number_in(key, "self_discharge", table.self_discharge, Share)?)
            .powf(reader.axis.hours()),
        cost: number_in(key, "cost", table.cost, NonNegative)?,
        exclusive: table.exclusive,
        size: size::register(reader, &table.size, sized)?,
    })
}

/// The stated keys that keep their proportion to the capacity when `plan` sizes the store, with their values.
fn proportional_keys(table: &Storage) -> Vec<(&'static str, f64)> {
    let stated_final =
        if let Some(FinalLevel::Level(level)) = table.final_level { Some(level) } else { None };
    let keys = [
        ("min_level", Some(table.min_level).filter(|level| *level != 0.0)),
        ("max_level", table.max_level),
        ("initial_level", table.initial_level),
        ("final_level", stated_final),
        ("max_charge", table.max_charge),
        ("max_discharge", table.max_discharge),
        ("standing_loss", Some(table.standing_loss).filter(|loss| *loss != 0.0)),
    ];
    keys.into_iter()
        .filter_map(|(field, value)| Some((field, value.filter(|value| value.is_finite())?)))
        .collect()
}

/// The keys of one direction of flow.
struct RateKeys<'a> {
    /// "charge" or "discharge", as the keys spell it.
    direction: &'static str,
    min: f64,
    max: Option<f64>,
    efficiency: &'a Option<Series>,
    allowed_efficiency: Allowed,
}

impl RateKeys<'_> {
    fn check(&self, reader: &mut Reader, key: &str, capacity: f64) -> Result<Rate> {
        let direction = self.direction;
        let max = number(&format!("{key}.max_{direction}"), self.max.unwrap_or(f64::INFINITY), Limit)?;
        let efficiency_key = format!("{key}.{direction}_efficiency");
        let efficiency =
            reader.series_or(efficiency_key.clone(), self.efficiency, 1.0, self.allowed_efficiency)?;
        number(&efficiency_key, efficiency.iter().copied().fold(f64::MAX, f64::min), Positive)?;
        // A store of no capacity never runs, so its minimum rates do not apply.
        let min = if capacity == 0.0 {
            0.0
        } else {
            number(&format!("{key}.min_{direction}"), self.min, Between(0.0, max))?
        };
        Ok(Rate { min, max, efficiency })
    }
}
