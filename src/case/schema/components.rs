//! The tables of a hub's components.

use super::{Days, Length, Named, Series, one, yes};
use schemars::JsonSchema;
use serde::Deserialize;

/// Energy bought from outside.
#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Supply {
    #[serde(default = "yes")]
    pub enabled: bool,
    pub carrier: String,
    pub price: Series,
    /// The least import. With an export, it holds in the steps that import.
    pub min: Option<Series>,
    pub max: Option<Series>,
    pub export: Option<Export>,
    /// The price of each unit of the peak import in a billing period.
    pub demand_charge: Option<f64>,
    /// Further such prices, each on the peak within its own window.
    #[serde(default)]
    pub demand_charges: Vec<DemandWindow>,
    #[serde(default)]
    pub billing_period: BillingPeriod,
    /// Each pollutant for a unit imported.
    #[serde(default)]
    pub emissions: Named<Series>,
}

/// The price of each unit of the peak import within some hours of a billing period.
#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct DemandWindow {
    pub price: f64,
    /// From 0 to 23; by default all.
    pub hours: Option<Vec<usize>>,
    pub days: Option<Days>,
    /// From 1 to 12; by default all.
    pub months: Option<Vec<u8>>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum BillingPeriod {
    Day,
    #[default]
    Month,
    Horizon,
}

#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Export {
    pub price: Series,
    pub max: Option<Series>,
    /// Each pollutant that a unit exported avoids elsewhere.
    #[serde(default)]
    pub emission_credit: Named<Series>,
    /// Buy or sell in a step, not both.
    #[serde(default = "yes")]
    pub exclusive: bool,
}

/// The hub's own generation, which may be curtailed.
#[derive(Debug, Deserialize, JsonSchema)]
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
    #[serde(default)]
    pub emissions: Named<Series>,
    pub size: Option<Size>,
}

#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Wind {
    pub speed: Series,
    pub cut_in: f64,
    pub rated_speed: f64,
    pub cut_out: f64,
    #[serde(default)]
    pub curve: Curve,
}

#[derive(Debug, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Curve {
    #[default]
    Cubic,
    Linear,
}

#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Photovoltaic {
    /// In W/m².
    pub irradiance: Series,
    /// Of the air, in °C.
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

#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct SolarHeat {
    /// In W/m².
    pub irradiance: Series,
    /// Of the air, in °C; needed with `heat_loss`.
    pub temperature: Option<Series>,
    #[serde(default = "one")]
    pub optical_efficiency: f64,
    /// In W/(m²·K).
    #[serde(default)]
    pub heat_loss: f64,
    /// In °C; needed with `heat_loss`.
    pub fluid_temperature: Option<f64>,
}

#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Converter {
    #[serde(default = "yes")]
    pub enabled: bool,
    pub input: String,
    /// Each output carrier's efficiency, as a ratio.
    pub output: Named<Series>,
    /// It makes one of its outputs at a time, as a heat pump heats or cools.
    #[serde(default)]
    pub exclusive: bool,
    /// It can also run from its one output to its input, as a transformer does.
    #[serde(default)]
    pub reversible: bool,
    pub max_input: Option<Series>,
    #[serde(default)]
    pub max_output: Named<Series>,
    /// The least input while it runs.
    #[serde(default)]
    pub min_input: f64,
    #[serde(default)]
    pub start_cost: f64,
    /// Whether it runs before the first step. With a `min_input` it is off by default.
    pub initially_on: Option<bool>,
    /// How long it stays on after a start.
    pub min_up_time: Option<Length>,
    /// How long it stays off after a stop.
    pub min_down_time: Option<Length>,
    /// The largest change of input in an hour.
    pub max_ramp: Option<f64>,
    /// For each unit of input.
    pub cost: Option<Series>,
    /// How much of the cost a unit of each output bears (1).
    #[serde(default)]
    pub cost_weight: Named<f64>,
    /// Each pollutant for a unit of input.
    #[serde(default)]
    pub emissions: Named<Series>,
    pub size: Option<Size>,
}

#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Storage {
    #[serde(default = "yes")]
    pub enabled: bool,
    pub carrier: String,
    /// Another carrier to charge from, as an ice store does.
    pub charge_from: Option<String>,
    pub capacity: Option<f64>,
    #[serde(default)]
    pub min_level: f64,
    pub max_level: Option<f64>,
    /// Without it the store is cyclic.
    pub initial_level: Option<f64>,
    /// A level, or "free"; by default the initial one.
    pub final_level: Option<FinalLevel>,
    pub max_charge: Option<f64>,
    pub max_discharge: Option<f64>,
    /// The least rate while it charges.
    #[serde(default)]
    pub min_charge: f64,
    #[serde(default)]
    pub min_discharge: f64,
    pub charge_efficiency: Option<Series>,
    pub discharge_efficiency: Option<Series>,
    /// Energy lost in each hour.
    #[serde(default)]
    pub standing_loss: f64,
    /// The share of the level lost in each hour.
    #[serde(default)]
    pub self_discharge: f64,
    /// For each unit charged, and each unit discharged.
    #[serde(default)]
    pub cost: f64,
    /// Charge or discharge in a step, not both.
    #[serde(default = "yes")]
    pub exclusive: bool,
    pub size: Option<Size>,
}

#[derive(Debug, Deserialize, JsonSchema)]
#[serde(untagged, expecting = "this is no level, expected a number or \"free\"")]
pub enum FinalLevel {
    Level(f64),
    Free(Free),
}

#[derive(Debug, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Free {
    Free,
}

/// A way to throw energy away.
#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Dump {
    #[serde(default = "yes")]
    pub enabled: bool,
    pub carrier: String,
    pub max: Option<Series>,
    pub cost: Option<Series>,
}

/// What `plan` may build.
#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Size {
    /// The investment in each unit of size.
    pub cost: f64,
    #[serde(default)]
    pub min: f64,
    pub max: Option<f64>,
    /// Sizes are `min` plus whole steps.
    pub step: Option<f64>,
    /// Not building it is allowed, even though `min` is above zero.
    #[serde(default)]
    pub optional: bool,
    /// The output of a converter that is sized, in place of its input.
    pub output: Option<String>,
}

/// Room to move a carrier's supply either way.
#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Reserve {
    #[serde(default = "yes")]
    pub enabled: bool,
    pub carrier: String,
    /// How far renewable output may be off, as a share of it.
    #[serde(default)]
    pub envelope: f64,
    /// The probability with which the load's error is covered.
    #[serde(default)]
    pub confidence: f64,
    /// The standard deviation of the load's error, as a share of it.
    #[serde(default)]
    pub load_error: f64,
    /// How long a store must keep up what it offers (an hour).
    pub duration: Option<Length>,
    /// The converters that hold it; by default those with a limit that feed the carrier.
    pub converters: Option<Vec<String>>,
    /// By default those on the carrier.
    pub storages: Option<Vec<String>>,
    /// The sources that the envelope covers; by default those on the carrier.
    pub sources: Option<Vec<String>>,
}
