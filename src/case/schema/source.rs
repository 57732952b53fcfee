//! The table `[source.NAME]`, with the tables that derive its output from the weather.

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
    pub available: Option<Series>,
    pub wind: Option<Wind>,
    pub pv: Option<Photovoltaic>,
    pub solar_heat: Option<SolarHeat>,
    /// The rated power; 1 by default with `available`.
    pub rating: Option<f64>,
    pub cost: Option<Series>,
    /// The cost of each unit that is available and not taken.
    pub curtailment_cost: Option<Series>,
    #[serde(default)]
    pub emissions: Named<Series>,
    pub size: Option<Size>,
}

#[derive(Debug, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct Wind {
    pub speed: Series,
    pub cut_in: f64,
    pub rated_speed: f64,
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
    pub irradiance: Series,
    /// The air temperature, in °C.
    pub temperature: Series,
    /// In V.
    pub open_circuit_voltage: f64,
    /// In A.
    pub short_circuit_current: f64,
    /// The voltage lost for each °C of the cell above 25 °C, in V.
    pub voltage_coefficient: f64,
    /// The current gained for each °C, in A.
    pub current_coefficient: f64,
    /// The cell's nominal operating temperature, in °C.
    pub nominal_temperature: f64,
}

#[derive(Debug, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct SolarHeat {
    /// The irradiance, in W/m².
    pub irradiance: Series,
    /// The air temperature, in °C; needed with `heat_loss`.
    pub temperature: Option<Series>,
    #[serde(default = "one")]
    pub optical_efficiency: f64,
    /// The heat loss coefficient, in W/(m²·K).
    #[serde(default)]
    pub heat_loss: f64,
    /// The temperature of the collector's fluid, in °C; needed with `heat_loss`.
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
