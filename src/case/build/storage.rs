//! Storages.

use super::reader::Reader;
use crate::case::Allowed::{Between, Efficiency, Limit, NonNegative, Positive, PositiveShare, Share};
use crate::case::number;
use crate::case::schema::{self, FinalLevel};
use crate::error::{Error, Result};
use crate::hub::{Rate, Storage};

impl Reader<'_> {
    pub fn storage(&mut self, name: &str, key: &str, table: &schema::Storage) -> Result<Storage> {
        let field = |field: &str, value, allowed| number(&format!("{key}.{field}"), value, allowed);
        let stated_final =
            if let Some(FinalLevel::Level(level)) = table.final_level { Some(level) } else { None };
        // These keep their proportion to the capacity when `plan` sizes the store.
        let proportional = [
            ("min_level", Some(table.min_level).filter(|level| *level != 0.0)),
            ("max_level", table.max_level),
            ("initial_level", table.initial_level),
            ("final_level", stated_final),
            ("max_charge", table.max_charge),
            ("max_discharge", table.max_discharge),
            ("standing_loss", Some(table.standing_loss).filter(|loss| *loss != 0.0)),
        ];
        let proportional = proportional
            .into_iter()
            .filter_map(|(field, value)| Some((field, value.filter(|value| value.is_finite())?)));
        let capacity = match (table.capacity, &table.size) {
            (Some(capacity), None) => field("capacity", capacity, NonNegative)?,
            (Some(capacity), Some(_)) if capacity > 0.0 || proportional.clone().next().is_some() => {
                field("capacity", capacity, Positive)?
            }
            (_, Some(_)) if proportional.clone().next().is_none() => 1.0,
            _ => {
                return Err(Error::input("the key `capacity` is missing")
                    .at_key(key)
                    .mend("add it; rates and levels are stated for that capacity"));
            }
        };
        let min_level = field("min_level", table.min_level, Between(0.0, capacity))?;
        let max_level =
            field("max_level", table.max_level.unwrap_or(capacity), Between(min_level, capacity))?;
        let level = |name: &str, level: Option<f64>| {
            level.map(|level| field(name, level, Between(min_level, max_level))).transpose()
        };
        let initial_level = level("initial_level", table.initial_level)?;
        let final_level =
            if table.final_level.is_some() { level("final_level", stated_final)? } else { initial_level };
        if table.initial_level.is_none() && matches!(table.final_level, Some(FinalLevel::Free(_))) {
            return Err(Error::input("a free final level needs a known start")
                .at_key(format!("{key}.final_level"))
                .mend("set `initial_level`"));
        }
        let mut rate = |way: &str, min: f64, max: Option<f64>, efficiency, converts: bool| {
            let max = field(&format!("max_{way}"), max.unwrap_or(f64::INFINITY), Limit)?;
            let key = format!("{key}.{way}_efficiency");
            let efficiency = self.series_or(
                key.clone(),
                efficiency,
                1.0,
                if converts { Efficiency } else { PositiveShare },
            )?;
            number(&key, efficiency.iter().copied().fold(f64::MAX, f64::min), Positive)?;
            // A store of no capacity has no rates to keep.
            let min =
                if capacity == 0.0 { 0.0 } else { field(&format!("min_{way}"), min, Between(0.0, max))? };
            Ok(Rate { min, max, efficiency })
        };
        let source = table.charge_from.as_ref().unwrap_or(&table.carrier);
        let charge = rate(
            "charge",
            table.min_charge,
            table.max_charge,
            &table.charge_efficiency,
            *source != table.carrier,
        )?;
        let discharge =
            rate("discharge", table.min_discharge, table.max_discharge, &table.discharge_efficiency, false)?;
        let settings = proportional
            .chain([("capacity", capacity)])
            .map(|(field, value)| (vec![field.to_string()], value / capacity))
            .collect();
        Ok(Storage {
            name: name.into(),
            carrier: self.carrier(&table.carrier),
            charge_from: self.carrier(source),
            capacity,
            min_level,
            max_level,
            // A cyclic store with a stated end starts there too.
            initial_level: initial_level.or(final_level),
            final_level,
            charge,
            discharge,
            standing_loss: field("standing_loss", table.standing_loss, NonNegative)?,
            retention: (1.0 - field("self_discharge", table.self_discharge, Share)?).powf(self.axis.hours()),
            cost: field("cost", table.cost, NonNegative)?,
            exclusive: table.exclusive,
            size: self.size("storage", name, &table.size, table.capacity.is_some(), settings)?,
        })
    }
}
