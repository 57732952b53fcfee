//! Checks a table `[source.NAME]`, and works out the source's available output from the weather where it has to. The
//! curves of the turbine, the panel and the collector are in `hub::weather`.

use super::emissions;
use super::size::{self, SizedComponent};
use crate::case::allowed::Allowed::{self, Any, Between, NonNegative, Positive, PositiveShare};
use crate::case::allowed::number_in;
use crate::case::reader::{AveragedSeries, Reader};
use crate::case::schema::{Curve, Entry, Photovoltaic, Series, SolarHeat, Source, Wind};
use crate::error::{Error, Result};
use crate::hub;
use crate::hub::weather::{Collector, Panel, Turbine};

/// The irradiance, in W/m². Sensors read slightly below zero at night.
const IRRADIANCE: Allowed = Between(-50.0, 5000.0);
/// A peak irradiance in this range is above zero but too low for W/m², so it is probably in kW/m².
const IRRADIANCE_IN_KILOWATTS: std::ops::Range<f64> = 1e-9..2.0;
/// The air temperature, in °C. The range refuses kelvins.
const AIR_TEMPERATURE: Allowed = Between(-90.0, 90.0);
/// Real cells lose about 0.3 % of their voltage for each degree. A share above this suggests a wrong unit.
const MOST_VOLTAGE_LOSS: f64 = 0.007;
/// Real cells gain about 0.05 % of their current for each degree. A share above this suggests a wrong unit.
const MOST_CURRENT_GAIN: f64 = 0.0025;
/// A run with fewer steps than this may be one storm, so its wind speeds say nothing of their unit.
const LEAST_STEPS_TO_JUDGE_WIND: usize = 24;

pub fn check(reader: &mut Reader, entry: &Entry<Source>) -> Result<hub::Source> {
    let Entry { name, key, table } = entry;
    let profile = match (&table.available, &table.wind, &table.pv, &table.solar_heat) {
        (Some(available), None, None, None) => {
            reader.series(format!("{key}.available"), available, NonNegative)?
        }
        (None, Some(wind), None, None) => wind_profile(reader, &format!("{key}.wind"), wind)?,
        (None, None, Some(pv), None) => pv_profile(reader, &format!("{key}.pv"), pv)?,
        (None, None, None, Some(heat)) => solar_heat_profile(reader, &format!("{key}.solar_heat"), heat)?,
        _ => {
            return Err(Error::input("a source takes one of `available`, `wind`, `pv` and `solar_heat`")
                .at_key(key)
                .mend("give just one"));
        }
    };
    if table.rating.is_none() && table.available.is_none() && table.size.is_none() {
        return Err(Error::missing_key("rating").at_key(key).mend("add the rated power, in the case's unit"));
    }
    let sized = SizedComponent {
        kind: "source",
        name,
        states_capacity: table.rating.is_some(),
        proportional_keys: vec![(vec!["rating".into()], 1.0)],
        stated_capacity: None,
    };
    Ok(hub::Source {
        name: name.to_string(),
        carrier: reader.carrier(&table.carrier),
        profile,
        rating: number_in(key, "rating", table.rating.unwrap_or(1.0), NonNegative)?,
        cost: reader.series_or(format!("{key}.cost"), &table.cost, 0.0, Any)?,
        curtailment_cost: reader.series_or(
            format!("{key}.curtailment_cost"),
            &table.curtailment_cost,
            0.0,
            NonNegative,
        )?,
        emissions: emissions::check(reader, &format!("{key}.emissions"), &table.emissions)?,
        size: size::register(reader, &table.size, sized)?,
    })
}

/// The available output in each step, as a share of the rating. `pv_profile` and `solar_heat_profile` give this too.
fn wind_profile(reader: &mut Reader, key: &str, table: &Wind) -> Result<hub::Series> {
    let Wind { cut_in, rated_speed, cut_out, .. } = *table;
    if !(0.0 <= cut_in && cut_in < rated_speed && rated_speed <= cut_out && rated_speed.is_finite()) {
        return Err(Error::input("the speeds are out of order")
            .at_key(key)
            .mend("make 0 ≤ cut_in < rated_speed ≤ cut_out"));
    }
    let turbine =
        Turbine { cut_in, rated_speed, cut_out, exponent: if table.curve == Curve::Cubic { 3 } else { 1 } };
    let speed = reader.averaged_series(format!("{key}.speed"), &table.speed, NonNegative)?;
    let steps_past_cut_out = speed.means.iter().filter(|speed| **speed >= cut_out).count();
    if speed.means.len() >= LEAST_STEPS_TO_JUDGE_WIND && steps_past_cut_out * 3 > speed.means.len() {
        reader.warnings.push(format!(
            "`{key}.speed` is past `cut_out` in over a third of the steps; check that both are in one unit"
        ));
    }
    reader.mean_of_function([&speed], &|[speed]| turbine.share(speed))
}

fn irradiance<'s>(reader: &mut Reader, key: &str, series: &'s Series) -> Result<AveragedSeries<'s>> {
    let sun = reader.averaged_series(format!("{key}.irradiance"), series, IRRADIANCE)?;
    if IRRADIANCE_IN_KILOWATTS.contains(&sun.means.iter().copied().fold(0.0, f64::max)) {
        reader.warnings.push(format!(
            "`{key}.irradiance` never reaches 2 W/m²; if it is in kW/m², give it `scale = 1000`"
        ));
    }
    Ok(sun)
}

pub fn pv_profile(reader: &mut Reader, key: &str, table: &Photovoltaic) -> Result<hub::Series> {
    let field = |field: &str, value, allowed| number_in(key, field, value, allowed);
    let panel = Panel {
        open_circuit_voltage: field("open_circuit_voltage", table.open_circuit_voltage, Positive)?,
        short_circuit_current: field("short_circuit_current", table.short_circuit_current, Positive)?,
        voltage_coefficient: field("voltage_coefficient", table.voltage_coefficient, NonNegative)?,
        current_coefficient: field("current_coefficient", table.current_coefficient, Any)?,
        nominal_temperature: field("nominal_temperature", table.nominal_temperature, Between(0.0, 100.0))?,
    };
    for (field, share, most, unit) in [
        (
            "voltage_coefficient",
            panel.voltage_coefficient / panel.open_circuit_voltage,
            MOST_VOLTAGE_LOSS,
            "V",
        ),
        (
            "current_coefficient",
            panel.current_coefficient / panel.short_circuit_current,
            MOST_CURRENT_GAIN,
            "A",
        ),
    ] {
        if share.abs() > most {
            reader.warnings.push(format!(
                    "`{key}.{field}` is {:.1} % for each °C, far more than in a real panel; give it in {unit}, not in % or m{unit}",
                    100.0 * share
                ));
        }
    }
    let air = reader.averaged_series(format!("{key}.temperature"), &table.temperature, AIR_TEMPERATURE)?;
    let sun = irradiance(reader, key, &table.irradiance)?;
    reader.mean_of_function([&sun, &air], &|[sun, air]| panel.share(sun, air))
}

fn solar_heat_profile(reader: &mut Reader, key: &str, table: &SolarHeat) -> Result<hub::Series> {
    if table.heat_loss > 0.0 && (table.temperature.is_none() || table.fluid_temperature.is_none()) {
        return Err(Error::input("a heat loss needs temperatures")
            .at_key(key)
            .mend("add `temperature` and `fluid_temperature`"));
    }
    let collector = Collector {
        optical_efficiency: number_in(key, "optical_efficiency", table.optical_efficiency, PositiveShare)?,
        heat_loss: number_in(key, "heat_loss", table.heat_loss, NonNegative)?,
        fluid_temperature: number_in(key, "fluid_temperature", table.fluid_temperature.unwrap_or(0.0), Any)?,
    };
    let sun = irradiance(reader, key, &table.irradiance)?;
    let Some(air) = &table.temperature else {
        return reader.mean_of_function([&sun], &|[sun]| collector.share(sun, 0.0));
    };
    let air = reader.averaged_series(format!("{key}.temperature"), air, AIR_TEMPERATURE)?;
    reader.mean_of_function([&sun, &air], &|[sun, air]| collector.share(sun, air))
}
