//! Makes the unit that a file states agree with the unit of the key that reads it.

use crate::case::schema::{Members, SeriesTable};
use crate::case::{Document, keys};
use crate::model::Units;
use crate::series::{Track, Unit, UnitKind};
use crate::time::HOUR;
use indexmap::IndexMap;
use std::sync::Arc;

/// Of one file's members, so many different units get their warnings.
const MOST_UNITS: usize = 5;

/// What a key's series measures.
#[derive(Clone, Copy, PartialEq)]
pub enum Quantity {
    Power,
    /// A source's output for each unit of its rating, whose size no heading can tell.
    PowerPerRating,
    Price,
    Other,
}

impl Quantity {
    pub fn of(key: &str, document: &Document) -> Self {
        let parts = keys::split(key);
        let parts: Vec<&str> = parts.iter().map(String::as_str).filter(|part| *part != "values").collect();
        let has = |field: &str| document.get(&keys::join(&keys::join(parts[0], parts[1]), field)).is_some();
        match parts.get(2..).unwrap_or_default() {
            ["available"] if has("rating") || has("size") => Self::PowerPerRating,
            ["baseline" | "members" | "available" | "min" | "max" | "max_input"]
            | ["export", "max"]
            | ["max_output", _] => Self::Power,
            ["price" | "cost" | "reference_price" | "lost_load_price" | "export_price"]
            | ["export" | "tariff", "price" | "export_price"] => Self::Price,
            _ => Self::Other,
        }
    }
}

/// What the user has said of a column's unit.
#[derive(Clone, Copy, Debug, Default)]
pub struct UnitOptions {
    pub energy_per_step: Option<bool>,
    pub convert: Option<bool>,
    pub scale: Option<f64>,
}

impl From<&SeriesTable> for UnitOptions {
    fn from(table: &SeriesTable) -> Self {
        Self { energy_per_step: table.energy_per_step, convert: table.convert, scale: table.scale }
    }
}

impl From<&Members> for UnitOptions {
    fn from(table: &Members) -> Self {
        Self { energy_per_step: table.energy_per_step, convert: table.convert, scale: table.scale }
    }
}

impl UnitOptions {
    /// By default a `scale` stands in place of the conversion, since it may be one.
    fn converts(self) -> bool {
        self.convert.unwrap_or(self.scale.is_none())
    }

    /// The option `energy_per_step` for the reader, where `None` leaves it to the file's unit. A `scale` that does
    /// more than change the unit's prefix may already turn energy into power, so the values are then left as they are.
    pub fn energy_per_step(self, quantity: Quantity) -> Option<bool> {
        let is_power = matches!(quantity, Quantity::Power | Quantity::PowerPerRating);
        let is_open = is_power && (self.converts() || self.scale.is_none_or(is_prefix));
        if is_open { self.energy_per_step } else { self.energy_per_step.or(Some(false)) }
    }
}

/// A setting that gives a file's series its first `scale`, as a sensitivity does, is meant to multiply the series as
/// the case reads it. This gives the key `convert` that keeps it so, unless the scale is itself a change of prefix.
pub fn key_that_keeps_conversion(document: &Document, key: &str, value: &toml::Value) -> Option<String> {
    let series =
        key.strip_suffix(".scale").filter(|series| Quantity::of(series, document) != Quantity::Other)?;
    let scale = value.as_float().or(value.as_integer().map(|whole| whole as f64))?;
    let is_open = |written: &toml::Value| match written.as_table() {
        Some(table) => ["scale", "convert", "values", "daily"].iter().all(|key| !table.contains_key(*key)),
        None => written.is_str(),
    };
    let changes_prefix = is_prefix(scale) && !(0.5..2.0).contains(&scale);
    (document.get(series).is_some_and(is_open) && !changes_prefix).then(|| format!("{series}.convert"))
}

/// Whether a factor is a power of 1000.
fn is_prefix(factor: f64) -> bool {
    let exponent = factor.abs().log10() / 3.0;
    (exponent - exponent.round()).abs() < 1e-3
}

/// The watts, or watt-hours, that the track's unit stands for.
pub fn multiple(track: &Track) -> Option<f64> {
    match track.unit.as_ref()?.kind {
        UnitKind::Power { watts } | UnitKind::Energy { watt_hours: watts } => Some(watts),
        _ => None,
    }
}

/// A key that reads a file, with the options that the user gave about its unit.
#[derive(Clone, Copy)]
pub struct UnitUse<'a> {
    pub quantity: Quantity,
    pub units: &'a Units,
    pub options: UnitOptions,
    /// The case's step in seconds, which stands in where the file has none.
    pub step: i64,
    /// Whether the values are meter data, which are billed by the kWh unless the case names another unit.
    pub is_metered: bool,
    /// Whether the key reads other columns too that need another factor, so that no one `scale` serves them all.
    pub is_mixed: bool,
}

impl UnitUse<'_> {
    /// What multiplies the track's values, `scale` included.
    pub fn factor(&self, track: &Track) -> f64 {
        let to_power = if track.is_energy { track.per_hour(self.step) } else { 1.0 };
        let unit = track.unit.as_ref().filter(|_| self.options.converts());
        to_power
            * unit.and_then(|unit| self.conversion(unit)).unwrap_or(1.0)
            * self.options.scale.unwrap_or(1.0)
    }

    /// The size of the case's unit of power, if its label is one that is known.
    fn watts(&self) -> Option<f64> {
        match Unit::parse(&self.units.power)?.kind {
            UnitKind::Power { watts } | UnitKind::Energy { watt_hours: watts } => Some(watts),
            _ => None,
        }
    }

    /// From the file's unit to the case's, where both are known and they differ.
    fn conversion(&self, unit: &Unit) -> Option<f64> {
        let factor = match (self.quantity, unit.kind) {
            (Quantity::Power, UnitKind::Power { watts } | UnitKind::Energy { watt_hours: watts }) => {
                // Tariffs are stated by the kWh or the MWh, and never by the Wh.
                watts / self.watts().or((self.is_mixed || (self.is_metered && watts == 1.0)).then_some(1e3))?
            }
            (Quantity::Price, UnitKind::Price { watt_hours, in_cents }) => {
                let money = match (in_cents, Unit::counts_cents(&self.units.currency)) {
                    (true, Some(false)) => 100.0,
                    (false, Some(true)) => 0.01,
                    _ => 1.0,
                };
                self.watts().unwrap_or(watt_hours) / (watt_hours * money)
            }
            _ => return None,
        };
        Some(factor).filter(|factor| *factor != 1.0)
    }

    /// What the user should know of how the track's unit was taken. `subject` is what the message calls its values.
    pub fn doubts(&self, track: &Track, subject: &str) -> Vec<String> {
        let doubts = [self.doubt_of_energy(track, subject), self.doubt_of_size(track, subject)];
        doubts.into_iter().flatten().collect()
    }

    /// The same for all the members of a file, with what their units say of each other.
    pub fn doubts_of_members(&self, tracks: &[Arc<Track>]) -> Vec<String> {
        let mut one_of_each_unit = IndexMap::new();
        for track in tracks {
            one_of_each_unit
                .entry(track.unit.as_ref().map(|unit| unit.written.to_lowercase()))
                .or_insert(&**track);
        }
        let kinds: Vec<&Track> = one_of_each_unit.into_values().take(MOST_UNITS).collect();
        let mut doubts = Vec::new();
        let stating = |is_energy: bool| {
            kinds.iter().find(|track| multiple(track).is_some() && track.seems_energy() == is_energy)
        };
        if let Some((energy, power)) = stating(true).zip(stating(false)) {
            doubts.push(format!(
                "`{}` and `{}` are taken as two members; if they are one meter's energy and power, choose one with the option `column`",
                energy.name, power.name
            ));
        }
        if let Some(unstated) = kinds.iter().find(|track| track.unit.is_none()).filter(|_| kinds.len() > 1) {
            doubts.push(format!(
                "`{}` states no unit where other columns do, and is taken as a member; give it its unit, remove it, or choose the only load with the option `column`",
                unstated.name
            ));
        }
        for track in &kinds {
            let subject = match (tracks.len(), kinds.len()) {
                (1, _) => format!("the load `{}`", track.name),
                (_, 1) => "each member's load".into(),
                _ => format!("the load of members such as `{}`", track.name),
            };
            doubts.extend(self.doubts(track, &subject));
        }
        doubts
    }

    fn doubt_of_energy(&self, track: &Track, subject: &str) -> Option<String> {
        let step = track.resolution().unwrap_or(self.step);
        let is_power = matches!(self.quantity, Quantity::Power | Quantity::PowerPerRating);
        if !is_power || step == HOUR || track.is_energy || self.options.energy_per_step.is_some() {
            return None;
        }
        let is_open = match (track.unit.as_ref().map(|unit| unit.kind), self.options.scale) {
            (Some(UnitKind::Power { .. }), _) => false,
            (_, Some(scale)) => track.seems_energy() && !is_prefix(scale / track.per_hour(self.step)),
            (kind, None) => self.is_metered || kind == Some(UnitKind::Fuel),
        };
        is_open.then(|| {
            format!(
                "{subject} is taken as power; if it is the energy in each step of {}, set the option `energy_per_step = true`, and otherwise the option `energy_per_step = false`",
                crate::time::written_length(step)
            )
        })
    }

    fn doubt_of_size(&self, track: &Track, subject: &str) -> Option<String> {
        let unit = track.unit.as_ref()?;
        let is_in = format!("{subject} is in {}", unit.written);
        let power = if self.watts().is_some() { &self.units.power } else { "kW" };
        if let Some(factor) = self.conversion(unit) {
            let own = match self.quantity {
                Quantity::Price if self.watts().is_some() => format!("{}/{power}h", self.units.currency),
                Quantity::Price => self.units.currency.clone(),
                _ => power.into(),
            };
            let is_conversion = |scale: f64| {
                let to_power = if track.is_energy { 1.0 } else { track.per_hour(self.step) };
                !self.is_mixed
                    && [factor, factor * to_power].iter().any(|own| (scale / own - 1.0).abs() < 1e-3)
            };
            return match (self.options.convert, self.options.scale) {
                (None, None) => Some(format!(
                    "{is_in}, and is converted to {own}; the option `convert = true` confirms it, and the option `convert = false` keeps the file's unit"
                )),
                (None, Some(scale)) if !is_conversion(scale) => Some(format!(
                    "{is_in}, and is not converted to {own}, as its scale of {scale} may do that; the option `convert = true` converts it first, and the option `convert = false` confirms that it needs none"
                )),
                _ => None,
            };
        }
        match unit.kind {
            _ if self.options.scale.is_some() && self.options.convert.is_none() => None,
            _ if self.options.convert == Some(false) => None,
            _ if self.quantity != Quantity::Power => None,
            UnitKind::Power { watts } | UnitKind::Energy { watt_hours: watts } => {
                (self.is_metered && self.watts().is_none() && watts != 1e3 && self.options.scale.is_none()).then(|| {
                    format!(
                        "{is_in}, and no `units` name the tariff's unit, so its prices are taken to be for that one; if they are by the kWh, set the option `scale = {}`",
                        watts / 1e3
                    )
                })
            }
            UnitKind::Fuel if self.watts().is_none() || self.options.scale.is_some() => None,
            _ => Some(format!(
                "{is_in}, and is taken as a power; check the option `column`, or convert it with the option `scale`"
            )),
        }
    }
}
