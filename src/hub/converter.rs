//! Converters, such as boilers, heat pumps and CHP units, which turn one carrier into others.

use super::common::{Carrier, Described, Emissions, Series, range_text};

#[derive(Clone, Debug)]
pub struct Converter {
    pub name: String,
    /// The ways in which it can run. Only one is used in any step.
    pub modes: Vec<Mode>,
    /// The running cost for each unit of input. The emissions are for each unit of input too.
    pub cost: Series,
    pub emissions: Emissions,
    /// The least input while it is on. A value above zero makes on and off a decision (unit commitment).
    pub min_input: f64,
    pub start_cost: f64,
    /// Its state before the first step. It may be `None`, for unknown, only if `min_input` is zero.
    pub initially_on: Option<bool>,
    /// How many steps it must stay on after a start, and off after a stop. Both are at least 1.
    pub min_up_steps: usize,
    pub min_down_steps: usize,
    /// Whether its second mode is its first one run backwards.
    pub reversible: bool,
    /// The largest change of input in an hour.
    pub max_ramp: f64,
    /// The index into `Hub::sizes`, if `plan` may choose its size.
    pub size: Option<usize>,
}

/// One way to run a converter, such as heating or cooling for a heat pump.
#[derive(Clone, Debug)]
pub struct Mode {
    /// The first input. The limits, the costs and all ratios are for each unit of it.
    pub input: Carrier,
    pub other_inputs: Vec<OtherInput>,
    pub outputs: Vec<Output>,
    pub max_input: Series,
    /// The input that each unit of a planned size allows.
    pub input_per_size: Series,
}

/// A carrier that is taken in proportion to the first input, as methanation takes CO₂ with its hydrogen.
#[derive(Clone, Debug)]
pub struct OtherInput {
    pub carrier: Carrier,
    pub ratio: Series,
}

#[derive(Clone, Debug)]
pub struct Output {
    pub carrier: Carrier,
    pub efficiency: Series,
    /// The weight of this output when traced prices divide the cost of the input among the outputs.
    pub cost_weight: f64,
}

impl Mode {
    /// The carriers that it takes, starting with the first input.
    pub fn input_carriers(&self) -> impl Iterator<Item = Carrier> {
        [self.input].into_iter().chain(self.other_inputs.iter().map(|other| other.carrier))
    }

    /// What it takes from `carrier` for each unit of its first input.
    pub fn intake(&self, carrier: Carrier, step: usize) -> f64 {
        let other = self.other_inputs.iter().find(|other| other.carrier == carrier);
        other.map_or(f64::from(carrier == self.input), |other| other.ratio[step])
    }

    /// The output on `carrier` for each unit of input, if it makes any.
    pub fn efficiency_to(&self, carrier: Carrier) -> Option<&Series> {
        self.outputs.iter().find(|output| output.carrier == carrier).map(|output| &output.efficiency)
    }
}

impl Described for Converter {
    fn series_mut(&mut self) -> Vec<&mut Series> {
        let mut all = vec![&mut self.cost, &mut self.emissions.cost];
        for mode in &mut self.modes {
            all.extend(mode.outputs.iter_mut().map(|output| &mut output.efficiency));
            all.extend(mode.other_inputs.iter_mut().map(|other| &mut other.ratio));
            all.extend([&mut mode.max_input, &mut mode.input_per_size]);
        }
        all
    }

    fn emissions(&self) -> Vec<&Emissions> {
        vec![&self.emissions]
    }

    fn describe(&self, carriers: &[String]) -> Vec<[String; 3]> {
        let line = |mode: &Mode| {
            let outputs: Vec<&str> =
                mode.outputs.iter().map(|output| carriers[output.carrier.0].as_str()).collect();
            let efficiencies: Vec<String> =
                mode.outputs.iter().map(|output| range_text(&output.efficiency)).collect();
            let inputs: Vec<&str> = mode.input_carriers().map(|input| carriers[input.0].as_str()).collect();
            let mut details = format!(
                "efficiency {}, input limit {}",
                efficiencies.join(" + "),
                range_text(&mode.max_input)
            );
            for OtherInput { carrier, ratio } in &mode.other_inputs {
                details += &format!(", {} {} per unit", carriers[carrier.0], range_text(ratio));
            }
            [
                format!("converter.{}", self.name),
                format!("{} → {}", inputs.join(" + "), outputs.join(" + ")),
                details,
            ]
        };
        self.modes.iter().map(line).collect()
    }
}
