//! The table `[source.NAME]`, with the tables that derive its output from the weather.

#[cfg(test)]
use super::annotation::*;
use super::common::{one, yes};
use super::component::{CarrierLink, ComponentTable, LinkRole, SeriesList};
use super::named::Named;
use super::series::Series;
use super::size::Size;
use serde::Deserialize;

/// The hub's own generation, which may be curtailed.
#[derive(Debug, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct Source {
    #[serde(default = "yes")]
    pub enabled: bool,
    pub carrier: String,
    /// The power available for each unit of `rating`.
    #[cfg_attr(test, schemars(transform = number(PowerPerRating, NonNegative)))]
    pub available: Option<Series>,
    pub wind: Option<Wind>,
    pub pv: Option<Photovoltaic>,
    pub solar_heat: Option<SolarHeat>,
    /// The rated power; 1 by default with `available`.
    #[cfg_attr(test, schemars(transform = number(Power, NonNegative).or(1.0)))]
    pub rating: Option<f64>,
    /// The cost of each unit of output.
    #[cfg_attr(test, schemars(transform = number(Price, Any).or(0.0)))]
    pub cost: Option<Series>,
    /// The cost of each unit that is available and not taken.
    #[cfg_attr(test, schemars(transform = number(Price, NonNegative).or(0.0)))]
    pub curtailment_cost: Option<Series>,
    /// The amount of each pollutant emitted for a unit of output.
    #[serde(default)]
    #[cfg_attr(test, schemars(transform = number(MassPerEnergy, Any)))]
    pub emissions: Named<Series>,
    #[cfg_attr(test, schemars(transform = number(MoneyPerPower, NonNegative)))]
    pub size: Option<Size>,
}

#[derive(Debug, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct Wind {
    /// The wind speed, in the same unit as the turbine's three speeds.
    #[cfg_attr(test, schemars(transform = number(AsGiven, NonNegative)))]
    pub speed: Series,
    /// The speed at which the turbine starts.
    #[cfg_attr(test, schemars(transform = number(AsGiven, NonNegative)))]
    pub cut_in: f64,
    /// The speed at which it reaches its rating.
    #[cfg_attr(test, schemars(transform = number(AsGiven, Positive)))]
    pub rated_speed: f64,
    /// The speed at which it shuts down.
    #[cfg_attr(test, schemars(transform = number(AsGiven, Positive)))]
    pub cut_out: f64,
    #[serde(default)]
    pub curve: Curve,
}

#[derive(Debug, Default, PartialEq, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "kebab-case")]
pub enum Curve {
    #[default]
    Cubic,
    Linear,
}

#[derive(Debug, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct Photovoltaic {
    /// The irradiance, in W/m².
    #[cfg_attr(test, schemars(transform = number(Irradiance, Between(-50.0, 5000.0))))]
    pub irradiance: Series,
    /// The air temperature, in °C.
    #[cfg_attr(test, schemars(transform = number(Celsius, Between(-90.0, 90.0)).usual(-10.0, 40.0)))]
    pub temperature: Series,
    /// The panel's open-circuit voltage, in V.
    #[cfg_attr(test, schemars(transform = number(Volts, Positive)))]
    pub open_circuit_voltage: f64,
    /// The panel's short-circuit current, in A.
    #[cfg_attr(test, schemars(transform = number(Amperes, Positive)))]
    pub short_circuit_current: f64,
    /// The voltage lost for each °C of the cell above 25 °C, in V.
    #[cfg_attr(test, schemars(transform = number(VoltsPerDegree, NonNegative)))]
    pub voltage_coefficient: f64,
    /// The current gained for each °C, in A.
    #[cfg_attr(test, schemars(transform = number(AmperesPerDegree, Any)))]
    pub current_coefficient: f64,
    /// The cell's nominal operating temperature, in °C.
    #[cfg_attr(test, schemars(transform = number(Celsius, Between(0.0, 100.0)).usual(40.0, 50.0)))]
    pub nominal_temperature: f64,
}

#[derive(Debug, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct SolarHeat {
    /// The irradiance, in W/m².
    #[cfg_attr(test, schemars(transform = number(Irradiance, Between(-50.0, 5000.0))))]
    pub irradiance: Series,
    /// The air temperature, in °C; needed with `heat_loss`.
    #[cfg_attr(test, schemars(transform = number(Celsius, Between(-90.0, 90.0)).usual(-10.0, 40.0)))]
    pub temperature: Option<Series>,
    /// The share of the irradiance that becomes heat, before the heat loss.
    #[serde(default = "one")]
    #[cfg_attr(test, schemars(transform = number(Ratio, PositiveShare).usual(0.5, 1.0)))]
    pub optical_efficiency: f64,
    /// The heat loss coefficient, in W/(m²·K).
    #[serde(default)]
    #[cfg_attr(test, schemars(transform = number(HeatTransfer, NonNegative).usual(0.0, 10.0)))]
    pub heat_loss: f64,
    /// The temperature of the collector's fluid, in °C; needed with `heat_loss`.
    #[cfg_attr(test, schemars(transform = number(Celsius, Any).usual(20.0, 100.0)))]
    pub fluid_temperature: Option<f64>,
}

impl ComponentTable for Source {
    fn is_enabled(&self) -> bool {
        self.enabled
    }

    fn list_series<'a>(&'a self, list: &mut SeriesList<'a>) {
        list.add_named("emissions", &self.emissions);
        list.add("available", self.available.as_ref());
        list.add("cost", self.cost.as_ref());
        list.add("curtailment_cost", self.curtailment_cost.as_ref());
        if let Some(wind) = &self.wind {
            list.add("wind.speed", Some(&wind.speed));
        }
        if let Some(pv) = &self.pv {
            list.add("pv.irradiance", Some(&pv.irradiance));
            list.add("pv.temperature", Some(&pv.temperature));
        }
        if let Some(heat) = &self.solar_heat {
            list.add("solar_heat.irradiance", Some(&heat.irradiance));
            list.add("solar_heat.temperature", heat.temperature.as_ref());
        }
    }

    fn carrier_links(&self) -> Vec<CarrierLink<'_>> {
        vec![CarrierLink::new(LinkRole::Feeds, &self.carrier, "carrier")]
    }

    fn pollutants(&self) -> Vec<&String> {
        self.emissions.keys().collect()
    }
}
