//! Converters: each output is its efficiency times the input, in one mode at a time.

use super::assembler::{Amount, Amount::Fixed, Assembler, Block, Parameter, Purpose, UNLIMITED, sized};
use crate::hub::{Converter, Mode};
use crate::solver::Rule;

#[derive(Clone, Debug)]
pub struct ConverterColumns {
    /// One for each mode.
    pub inputs: Vec<Block>,
    pub switch: Option<Switch>,
}

/// On and off. All columns share the unit of power, so that "on" is `unit` and not 1.
#[derive(Clone, Copy, Debug)]
pub struct Switch {
    pub on: Block,
    pub starts: Block,
    pub unit: f64,
}

pub fn input_limit(purpose: &Purpose, converter: &Converter, mode: &Mode, step: usize) -> Amount {
    sized(purpose, converter.size, mode.max_input[step], mode.input_per_size[step])
}

impl Assembler<'_> {
    pub fn converter(&mut self, converter: &Converter) -> ConverterColumns {
        let (name, purpose) = (format!("converter.{}", converter.name), self.purpose);
        let mut inputs: Vec<Block> = Vec::new();
        for mode in &converter.modes {
            let suffix = if converter.modes.len() > 1 {
                format!(".for_{}", self.hub.carriers[mode.outputs[0].carrier.0])
            } else {
                String::new()
            };
            let price = |step: usize| converter.cost[step] + converter.emissions.cost;
            let input = self.flow(format!("{name}.input{suffix}"), price, |step| {
                input_limit(purpose, converter, mode, step)
            });
            self.feed(input, mode.input, |_| -1.0);
            mode.outputs
                .iter()
                .for_each(|output| self.feed(input, output.carrier, |step| output.efficiency[step]));
            inputs.iter().for_each(|other| self.rule(|step| Rule::EitherOr(other.at(step), input.at(step))));
            inputs.push(input);
        }
        if let Some(size) = converter.size.filter(|_| purpose.sizing && inputs.len() > 1) {
            // The modes share one size. That follows from the rules, but a plan's bound is found without them.
            self.label(format!("{name}.shared_size"));
            for step in 0..self.hub.steps() {
                let shares =
                    converter.modes.iter().zip(&inputs).filter(|(mode, _)| mode.input_per_size[step] > 0.0);
                let terms: Vec<_> =
                    shares.map(|(mode, input)| (input.at(step), 1.0 / mode.input_per_size[step])).collect();
                self.at_most(step, &terms, Amount::Times(1.0, Parameter::Size(size)));
            }
        }
        let switch = (converter.min_input > 0.0).then(|| self.switch(&name, converter, &inputs));
        if converter.max_ramp.is_finite() {
            self.ramp(&name, converter, &inputs, switch);
        }
        ConverterColumns { inputs, switch }
    }

    /// `min_input · on ≤ input ≤ limit · on`, and `start_t ≥ on_t − on_(t−1)`.
    fn switch(&mut self, name: &str, converter: &Converter, inputs: &[Block]) -> Switch {
        let largest = |amount| match amount {
            Amount::Times(factor, Parameter::Size(size)) => factor * self.hub.sizes[size].max,
            Amount::Fixed(limit) | Amount::Times(limit, _) => limit,
        };
        let limits =
            converter.modes.iter().flat_map(|mode| (0..self.hub.steps()).map(move |step| (mode, step)));
        let limits = limits.map(|(mode, step)| largest(input_limit(self.purpose, converter, mode, step)));
        let unit = limits.fold(converter.min_input, f64::max).min(self.ceiling.max(converter.min_input));
        let on = self.auxiliary(format!("{name}.on"), |_| 0.0, |_| Fixed(unit));
        self.rule(|step| Rule::Whole { column: on.at(step), unit });
        let price = converter.start_cost / unit / self.hub.axis.hours();
        let starts = self.auxiliary(
            format!("{name}.start"),
            |_| price,
            |_| if price > 0.0 { UNLIMITED } else { Fixed(0.0) },
        );
        self.label(format!("{name}.commitment"));
        for step in 0..self.hub.steps() {
            let total = |sign: f64, on_factor: f64| {
                inputs
                    .iter()
                    .map(|input| (input.at(step), sign))
                    .chain([(on.at(step), on_factor)])
                    .collect::<Vec<_>>()
            };
            self.at_most(step, &total(1.0, -1.0), Fixed(0.0));
            self.at_most(step, &total(-1.0, converter.min_input / unit), Fixed(0.0));
            if price > 0.0 {
                let before = if step == 0 && converter.initially_on { unit } else { 0.0 };
                let row = self.at_most(step, &[(on.at(step), 1.0), (starts.at(step), -1.0)], Fixed(before));
                if step > 0 {
                    self.builder.add(row, on.at(step - 1), -1.0);
                }
            }
        }
        Switch { on, starts, unit }
    }

    /// `|input_t − input_(t−1)| ≤ max_ramp · Δ`, except that a start or a stop may always span `min_input`.
    fn ramp(&mut self, name: &str, converter: &Converter, inputs: &[Block], switch: Option<Switch>) {
        let ramp = converter.max_ramp * self.hub.axis.hours();
        let jump = (converter.min_input - ramp).max(0.0);
        self.label(format!("{name}.ramp"));
        for step in 1..self.hub.steps() {
            for (high, low) in [(step, step - 1), (step - 1, step)] {
                let mut terms: Vec<_> =
                    inputs.iter().flat_map(|input| [(input.at(high), 1.0), (input.at(low), -1.0)]).collect();
                terms.extend(
                    switch.filter(|_| jump > 0.0).map(|switch| (switch.on.at(low), jump / switch.unit)),
                );
                self.at_most(step, &terms, Fixed(ramp + jump));
            }
        }
    }
}
