//! Converts the unit that a file states, such as MWh, to the unit of the key that reads the file, and warns where that
//! conversion had to be guessed.
//!
//! A file's value is multiplied by up to three factors: from energy in a step to power, from the file's unit to the
//! case's, and the user's `scale`. Users also write a `scale` to do the first two by hand, so a `scale` may
//! switch them off; see [`UnitOptions`].

use super::Reader;
use crate::case::quantity::{Quantity, is_power_of_1000};
use crate::case::schema::{Members, SeriesTable};
use crate::model::Units;
use crate::series::{Track, Unit, UnitKind};
use crate::time::{HOUR, written_length};
use indexmap::IndexMap;
use std::sync::Arc;

/// Among the members of one file, at most this many different units get their own warnings.
const MOST_UNITS: usize = 5;
/// One kilowatt, in watts. Tariffs are taken to be by the kWh unless the case names its unit.
pub const KILOWATT: f64 = 1e3;
/// A `scale` within this share of a conversion factor is taken to be that conversion.
const SCALE_TOLERANCE: f64 = 1e-3;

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
    /// Whether the file's unit is converted to the case's.
    fn converts(self) -> bool {
        self.convert.unwrap_or(self.scale.is_none())
    }

    /// The option `energy_per_step` to read the file with. `None` lets the file's unit decide, which needs a power, and
    /// either `convert = true` or no `scale` but a power of 1000. Any other scale may already turn energy into power.
    pub fn energy_per_step(self, quantity: Quantity) -> Option<bool> {
        let file_decides =
            quantity.is_power() && (self.converts() || self.scale.is_none_or(is_power_of_1000));
        if file_decides { self.energy_per_step } else { self.energy_per_step.or(Some(false)) }
    }
}

/// The watts in a unit of power, or the watt-hours in a unit of energy.
fn watts_in(kind: UnitKind) -> Option<f64> {
    match kind {
        UnitKind::Power { watts } | UnitKind::Energy { watt_hours: watts } => Some(watts),
        _ => None,
    }
}

/// The same for the unit that a track states, if it states one.
pub fn watts_of_track(track: &Track) -> Option<f64> {
    watts_in(track.unit.as_ref()?.kind)
}

/// The name of the unit of power that has so many watts.
pub fn power_label(watts: f64) -> &'static str {
    ["W", "kW", "MW"].get((watts.log10() / 3.0).round() as usize).unwrap_or(&"GW")
}

/// How the cells of a column are converted that are no series, such as an attribute or the energies of sessions.
pub struct CellConversion {
    /// It includes the `scale`.
    pub factor: f64,
    /// It follows the name of the column.
    pub warning: Option<String>,
}

impl Reader<'_> {
    /// The conversion of powers or energies in this `unit`. A `scale` of 1000 or the like is the user's own conversion.
    /// As for meter data, W and Wh become kW and kWh if the case names no unit.
    pub fn conversion_of_cells(
        &self,
        unit: Option<&Unit>,
        convert: Option<bool>,
        scale: Option<f64>,
    ) -> CellConversion {
        let scale = scale.unwrap_or(1.0);
        let is_own_conversion = is_power_of_1000(scale) && !(0.5..2.0).contains(&scale);
        let watts =
            unit.and_then(|unit| watts_in(unit.kind)).filter(|_| convert.unwrap_or(!is_own_conversion));
        let case_watts = Unit::parse(&self.file.units.power).and_then(|unit| watts_in(unit.kind));
        let target = case_watts.or((watts == Some(1.0)).then_some(KILOWATT));
        let factor = watts.zip(target).map_or(1.0, |(watts, target)| watts / target);
        let warning = unit.zip(target).filter(|_| factor != 1.0 && convert.is_none()).map(|(unit, target)| {
            format!(
                "is in {}, and is converted to {}{}; the option `convert = true` confirms it, and the option `convert = false` keeps the file's unit",
                unit.written,
                power_label(target),
                if unit.is_energy() { "h" } else { "" }
            )
        });
        CellConversion { factor: factor * scale, warning }
    }
}

/// All that decides how the values of a file are converted for one key.
#[derive(Clone, Copy)]
pub struct Conversion<'a> {
    pub quantity: Quantity,
    pub units: &'a Units,
    pub options: UnitOptions,
    /// The case's step in seconds, which is used where the file has no step of its own.
    pub step: i64,
    /// Whether the values are meter data, which are billed by the kWh unless the case names another unit.
    pub is_metered: bool,
    /// Whether the key reads columns in different units, so that no single `scale` could convert them all.
    pub is_mixed: bool,
    /// The watts in the unit of a bill's meters, which stands in for the case's unit when a price is converted.
    pub meter_watts: Option<f64>,
}

impl Conversion<'_> {
    /// The factor that multiplies the track's values, `scale` included.
    pub fn factor(&self, track: &Track) -> f64 {
        let to_power = if track.is_energy { track.per_hour(self.step) } else { 1.0 };
        let unit = track.unit.as_ref().filter(|_| self.options.converts());
        to_power
            * unit.and_then(|unit| self.unit_factor(unit)).unwrap_or(1.0)
            * self.options.scale.unwrap_or(1.0)
    }

    /// The watts in one unit of a load once it is converted and scaled. `None` if its file states no unit, or if its
    /// `scale` could as well count customers as change the unit.
    pub fn resulting_watts(&self, track: &Track) -> Option<f64> {
        let unit = track.unit.as_ref()?;
        let watts =
            watts_in(unit.kind)? / self.unit_factor(unit).filter(|_| self.options.converts()).unwrap_or(1.0);
        let scale = self.options.scale.unwrap_or(1.0).abs();
        let nearest_power = KILOWATT.powf((scale.log10() / 3.0).round());
        let scaled = (watts / nearest_power).round();
        (nearest_power == 1.0 || (is_power_of_1000(scale) && scaled >= KILOWATT)).then_some(scaled)
    }

    /// The watts in the case's unit of power, if its label is a known unit.
    fn case_watts(&self) -> Option<f64> {
        watts_in(Unit::parse(&self.units.power)?.kind)
    }

    /// The factor from the file's unit to the case's, where both are known and they differ.
    fn unit_factor(&self, unit: &Unit) -> Option<f64> {
        let factor = match (self.quantity, unit.kind) {
            (
                Quantity::Power | Quantity::Energy,
                UnitKind::Power { watts } | UnitKind::Energy { watt_hours: watts },
            ) => {
                // If the case names no unit, kW is used for columns in mixed units, and for meter data in W or Wh.
                let needs_kilowatts = self.is_mixed || (self.is_metered && watts == 1.0);
                watts / self.case_watts().or(needs_kilowatts.then_some(KILOWATT))?
            }
            (Quantity::Price, UnitKind::Price { watt_hours, in_cents }) => {
                let currency_ratio = match (in_cents, Unit::counts_cents(&self.units.currency)) {
                    (true, Some(false)) => 100.0,
                    (false, Some(true)) => 0.01,
                    _ => 1.0,
                };
                self.case_watts().or(self.meter_watts).unwrap_or(watt_hours) / (watt_hours * currency_ratio)
            }
            _ => return None,
        };
        Some(factor).filter(|factor| *factor != 1.0)
    }

    /// Warnings about how the track's unit was understood. `subject` is what the messages call the track's values.
    pub fn warnings(&self, track: &Track, subject: &str) -> Vec<String> {
        let warnings = [self.energy_warning(track, subject), self.unit_warning(track, subject)];
        warnings.into_iter().flatten().collect()
    }

    /// The same for all the members of a file. Columns in different units also hint that some are not members at all.
    pub fn warnings_of_members(&self, tracks: &[Arc<Track>]) -> Vec<String> {
        let mut one_of_each_unit = IndexMap::new();
        for track in tracks {
            one_of_each_unit
                .entry(track.unit.as_ref().map(|unit| unit.written.to_lowercase()))
                .or_insert(&**track);
        }
        let examples: Vec<&Track> = one_of_each_unit.into_values().take(MOST_UNITS).collect();
        let mut warnings = Vec::new();
        let example_of = |is_energy: bool| {
            examples.iter().find(|track| watts_of_track(track).is_some() && track.seems_energy() == is_energy)
        };
        if let Some((energy, power)) = example_of(true).zip(example_of(false)) {
            warnings.push(format!(
                "`{}` and `{}` are taken as two members; if they are one meter's energy and power, choose one with the option `column`",
                energy.name, power.name
            ));
        }
        if let Some(unstated) =
            examples.iter().find(|track| track.unit.is_none()).filter(|_| examples.len() > 1)
        {
            warnings.push(format!(
                "`{}` states no unit where other columns do, and is taken as a member; give it its unit, remove it, or choose the only load with the option `column`",
                unstated.name
            ));
        }
        for track in &examples {
            let subject = match (tracks.len(), examples.len()) {
                (1, _) => format!("the load `{}`", track.name),
                (_, 1) => "each member's load".into(),
                _ => format!("the load of members such as `{}`", track.name),
            };
            warnings.extend(self.warnings(track, &subject));
        }
        warnings
    }

    /// Warns where values that may be the energy in each step are taken as power. With hourly steps the two are equal.
    fn energy_warning(&self, track: &Track, subject: &str) -> Option<String> {
        let step = track.resolution().unwrap_or(self.step);
        if !self.quantity.is_power()
            || step == HOUR
            || track.is_energy
            || self.options.energy_per_step.is_some()
        {
            return None;
        }
        let may_be_energy = match (track.unit.as_ref().map(|unit| unit.kind), self.options.scale) {
            (Some(UnitKind::Power { .. }), _) => false,
            (_, Some(scale)) => track.seems_energy() && !is_power_of_1000(scale / track.per_hour(self.step)),
            (kind, None) => self.is_metered || kind == Some(UnitKind::Fuel),
        };
        may_be_energy.then(|| {
            format!(
                "{subject} is taken as power; if it is the energy in each step of {}, set the option `energy_per_step = true`, and otherwise the option `energy_per_step = false`",
                written_length(step)
            )
        })
    }

    /// Warns where the file's unit differs from the case's, and the user has not said what to do about it.
    fn unit_warning(&self, track: &Track, subject: &str) -> Option<String> {
        let unit = track.unit.as_ref()?;
        let consequence = match self.unit_factor(unit) {
            Some(factor) => self.unconfirmed_conversion(track, factor),
            None => self.missing_conversion(unit.kind),
        };
        Some(format!("{subject} is in {}, and {}", unit.written, consequence?))
    }

    /// The end of the warning for a unit that `factor` converts to the case's.
    fn unconfirmed_conversion(&self, track: &Track, factor: f64) -> Option<String> {
        let Units { power, currency, .. } = self.units;
        let case_unit = match (self.quantity, self.case_watts()) {
            (Quantity::Price, Some(_)) => format!("{currency}/{power}h"),
            (Quantity::Price, None) => match self.meter_watts {
                Some(watts) if Unit::counts_cents(currency).is_some() => {
                    format!("{currency}/{}h", power_label(watts))
                }
                Some(watts) => format!("a price per {}h, the unit of the meters", power_label(watts)),
                None => currency.clone(),
            },
            (Quantity::Energy, Some(_)) => format!("{power}h"),
            (_, Some(_)) => power.clone(),
            (_, None) => "kW".into(),
        };
        // A `scale` needs no warning if it equals `factor`, alone or times the factor from energy to power.
        let to_power = if track.is_energy { 1.0 } else { track.per_hour(self.step) };
        let is_conversion = |scale: f64| {
            !self.is_mixed
                && [factor, factor * to_power].iter().any(|full| (scale / full - 1.0).abs() < SCALE_TOLERANCE)
        };
        match (self.options.convert, self.options.scale) {
            (None, None) => Some(format!(
                "is converted to {case_unit}; the option `convert = true` confirms it, and the option `convert = false` keeps the file's unit"
            )),
            (None, Some(scale)) if !is_conversion(scale) => Some(format!(
                "is not converted to {case_unit}, as its scale of {scale} may do that; the option `convert = true` converts it first, and the option `convert = false` confirms that it needs none"
            )),
            _ => None,
        }
    }

    /// The end of the warning for a power whose unit should be converted, but for which no factor is known.
    fn missing_conversion(&self, kind: UnitKind) -> Option<String> {
        if self.quantity != Quantity::Power || !self.options.converts() {
            return None;
        }
        match watts_in(kind) {
            Some(watts) => {
                let is_unit_guessed =
                    self.is_metered && self.case_watts().is_none() && self.options.scale.is_none();
                (is_unit_guessed && watts != KILOWATT).then(|| format!(
                    "no `units` name the tariff's unit, so its prices are taken to be for that one; if they are by the kWh, set the option `scale = {}`",
                    watts / KILOWATT
                ))
            }
            // An amount of fuel is acceptable if the case names no unit of power, or if the user scales it.
            None if kind == UnitKind::Fuel
                && (self.case_watts().is_none() || self.options.scale.is_some()) =>
            {
                None
            }
            None => Some(
                "is taken as a power; check the option `column`, or convert it with the option `scale`"
                    .into(),
            ),
        }
    }
}
