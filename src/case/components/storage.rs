//! Checks a table `[storage.NAME]`.

use super::levels::{self, Levels};
use super::size::{self, SizedComponent};
use crate::case::allowed::Allowed::{
    self, Between, Efficiency, Limit, NonNegative, Positive, PositiveShare, Share,
};
use crate::case::allowed::{number, number_in};
use crate::case::reader::Reader;
use crate::case::schema::{Entry, FinalLevel, Series, Storage};
use crate::error::{Error, Result};
use crate::hub::{self, Rate};
use crate::statistics::peak;

pub fn check(reader: &mut Reader, entry: &Entry<Storage>) -> Result<hub::Storage> {
    let Entry { name, key, table } = entry;
    let proportional = proportional_numbers(table);
    let has_proportions = !proportional.is_empty() || has_proportional_limit(table);
    let capacity = match (table.capacity, &table.size) {
        (Some(capacity), None) => number_in(key, "capacity", capacity, NonNegative)?,
        (Some(capacity), Some(_)) if capacity > 0.0 || has_proportions => {
            number_in(key, "capacity", capacity, Positive)?
        }
        // `plan` chooses the capacity, and nothing is stated in proportion to it, so any value will do.
        (_, Some(_)) if !has_proportions => 1.0,
        _ => {
            return Err(Error::missing_key("capacity")
                .at_key(key)
                .mend("add it; rates and levels are stated for that capacity"));
        }
    };
    let Levels { min_level, max_level, initial_level, final_level } =
        levels::check(reader, key, table, capacity)?;
    let charge_from = table.charge_from.as_ref().unwrap_or(&table.carrier);
    let charge = RateKeys {
        direction: "charge",
        min: table.min_charge,
        max: &table.max_charge,
        efficiency: &table.charge_efficiency,
        // A store that charges from another carrier may have a heat pump or a chiller within it.
        allowed_efficiency: if *charge_from == table.carrier { PositiveShare } else { Efficiency },
    };
    let discharge = RateKeys {
        direction: "discharge",
        min: table.min_discharge,
        max: &table.max_discharge,
        efficiency: &table.discharge_efficiency,
        allowed_efficiency: PositiveShare,
    };
    let scaled = proportional.into_iter().chain([("capacity", capacity)]);
    let sized = SizedComponent {
        kind: "storage",
        name,
        states_capacity: table.capacity.is_some(),
        proportional_keys: scaled.map(|(field, value)| (vec![field.to_string()], value / capacity)).collect(),
        stated_capacity: has_proportions.then_some(capacity),
    };
    Ok(hub::Storage {
        name: name.to_string(),
        carrier: reader.carrier(&table.carrier),
        charge_from: reader.carrier(charge_from),
        capacity,
        min_level,
        max_level,
        initial_level,
        final_level,
        charge: charge.check(reader, key, capacity)?,
        discharge: discharge.check(reader, key, capacity)?,
        standing_loss: number_in(key, "standing_loss", table.standing_loss, NonNegative)?,
        drain: reader.series_or(format!("{key}.drain"), &table.drain, 0.0, NonNegative)?,
        retention: (1.0 - number_in(key, "self_discharge", table.self_discharge, Share)?)
            .powf(reader.axis.hours()),
        cost: number_in(key, "cost", table.cost, NonNegative)?,
        exclusive: table.exclusive,
        size: size::register(reader, &table.size, sized)?,
    })
}

/// The stated numbers that keep their proportion to the capacity when `plan` sizes the store, with their values.
fn proportional_numbers(table: &Storage) -> Vec<(&'static str, f64)> {
    let stated_final =
        if let Some(FinalLevel::Level(level)) = table.final_level { Some(level) } else { None };
    let keys = [
        ("initial_level", table.initial_level),
        ("final_level", stated_final),
        ("standing_loss", Some(table.standing_loss).filter(|loss| *loss != 0.0)),
    ];
    keys.into_iter()
        .filter_map(|(field, value)| Some((field, value.filter(|value| value.is_finite())?)))
        .collect()
}

/// Whether the store states a limit that keeps its proportion to the capacity too. Zero and infinity are the same for
/// any capacity.
fn has_proportional_limit(table: &Storage) -> bool {
    let limits = [&table.min_level, &table.max_level, &table.max_charge, &table.max_discharge];
    let is_absolute =
        |limit: &Series| matches!(limit, Series::Number(value) if *value == 0.0 || value.is_infinite());
    !limits.into_iter().flatten().all(is_absolute)
}

/// The keys of one direction of flow.
struct RateKeys<'a> {
    /// "charge" or "discharge", as the keys spell it.
    direction: &'static str,
    min: f64,
    max: &'a Option<Series>,
    efficiency: &'a Option<Series>,
    allowed_efficiency: Allowed,
}

impl RateKeys<'_> {
    fn check(&self, reader: &mut Reader, key: &str, capacity: f64) -> Result<Rate> {
        let direction = self.direction;
        let max = reader.series_or(format!("{key}.max_{direction}"), self.max, f64::INFINITY, Limit)?;
        let efficiency_key = format!("{key}.{direction}_efficiency");
        let efficiency =
            reader.series_or(efficiency_key.clone(), self.efficiency, 1.0, self.allowed_efficiency)?;
        number(&efficiency_key, efficiency.iter().copied().fold(f64::MAX, f64::min), Positive)?;
        // A store of no capacity never runs, so its minimum rates do not apply.
        let min = if capacity == 0.0 {
            0.0
        } else {
            number(&format!("{key}.min_{direction}"), self.min, Between(0.0, peak(&max)))?
        };
        Ok(Rate { min, max, efficiency })
    }
}
