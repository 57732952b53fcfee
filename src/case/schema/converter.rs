//! The table `[converter.NAME]`: a unit that turns one carrier into others, such as a boiler, a heat pump or a CHP
//! unit.

#[cfg(test)]
use super::annotation::*;
use super::common::{Length, yes};
use super::component::{CarrierLink, ComponentTable, LinkRole, SeriesList};
use super::named::Named;
use super::series::Series;
use super::size::Size;
use crate::case::keys::join;
use serde::Deserialize;

#[derive(Debug, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct Converter {
    #[serde(default = "yes")]
    pub enabled: bool,
    pub input: String,
    /// What it takes from each further carrier, for each unit of `input`.
    #[serde(default)]
    #[cfg_attr(test, schemars(transform = number(Ratio, NonNegative)))]
    pub other_inputs: Named<Series>,
    /// Each output carrier's efficiency, as a ratio.
    #[cfg_attr(test, schemars(transform = number(Ratio, Efficiency)))]
    pub output: Named<Series>,
    /// The converter makes one of its outputs at a time, as a heat pump heats or cools.
    #[serde(default)]
    pub exclusive: bool,
    /// The converter can also run from its one output to its input, as a transformer does.
    #[serde(default)]
    pub reversible: bool,
    /// The most power that it takes; by default there is no limit.
    #[cfg_attr(test, schemars(transform = number(Power, Limit)))]
    pub max_input: Option<Series>,
    /// The most power that it gives to each output carrier; by default there is no limit.
    #[serde(default)]
    #[cfg_attr(test, schemars(transform = number(Power, Limit)))]
    pub max_output: Named<Series>,
    /// The least input while it runs.
    #[serde(default)]
    #[cfg_attr(test, schemars(transform = number(Power, NonNegative)))]
    pub min_input: f64,
    /// The cost of each start.
    #[serde(default)]
    #[cfg_attr(test, schemars(transform = number(Money, NonNegative)))]
    pub start_cost: f64,
    /// Whether it runs before the first step. With a `min_input` it is off by default.
    pub initially_on: Option<bool>,
    /// How long it stays on after a start.
    #[cfg_attr(test, schemars(transform = duration()))]
    pub min_up_time: Option<Length>,
    /// How long it stays off after a stop.
    #[cfg_attr(test, schemars(transform = duration()))]
    pub min_down_time: Option<Length>,
    /// The largest change of input in an hour.
    #[cfg_attr(test, schemars(transform = number(PowerPerHour, Limit)))]
    pub max_ramp: Option<f64>,
    /// The running cost for each unit of input.
    #[cfg_attr(test, schemars(transform = number(Price, Any).or(0.0)))]
    pub cost: Option<Series>,
    /// The weight of a unit of each output when the converter's cost is split among its outputs (default 1).
    #[serde(default)]
    #[cfg_attr(test, schemars(transform = number(Factor, NonNegative).or(1.0).usual(0.0, 2.0)))]
    pub cost_weight: Named<f64>,
    /// The amount of each pollutant emitted for a unit of input.
    #[serde(default)]
    #[cfg_attr(test, schemars(transform = number(MassPerEnergy, Any)))]
    pub emissions: Named<Series>,
    #[cfg_attr(test, schemars(transform = number(MoneyPerPower, NonNegative)))]
    pub size: Option<Size>,
}

impl ComponentTable for Converter {
    fn is_enabled(&self) -> bool {
        self.enabled
    }

    /// A converter counts once for each output and further input, so that the limit also bounds the number of carriers.
    fn count(&self) -> usize {
        self.output.len() + self.other_inputs.len()
    }

    fn list_series<'a>(&'a self, list: &mut SeriesList<'a>) {
        list.add("max_input", self.max_input.as_ref());
        list.add("cost", self.cost.as_ref());
        list.add_named("other_inputs", &self.other_inputs);
        list.add_named("output", &self.output);
        list.add_named("max_output", &self.max_output);
        list.add_named("emissions", &self.emissions);
    }

    fn carrier_links(&self) -> Vec<CarrierLink<'_>> {
        let mut links = vec![CarrierLink::new(LinkRole::Takes, &self.input, "input")];
        for other in self.other_inputs.keys() {
            links.push(CarrierLink::new(LinkRole::Takes, other, &join("other_inputs", other)));
        }
        for output in self.output.keys() {
            let field = join("output", output);
            links.push(CarrierLink::new(LinkRole::FeedsFrom(&self.input), output, &field));
            if self.reversible {
                links.push(CarrierLink::new(LinkRole::FeedsFrom(output), &self.input, "input"));
                links.push(CarrierLink::new(LinkRole::Takes, output, &field));
            }
        }
        links
    }

    fn pollutants(&self) -> Vec<&String> {
        self.emissions.keys().collect()
    }
}
