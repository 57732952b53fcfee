//! Converters: each output is its efficiency times the input, in one mode at a time.

use super::assembler::{Amount, Amount::Fixed, Assembler, Block, Parameter, Purpose, sized};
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
            let price = |step: usize| converter.cost[step] + converter.emissions.cost[step];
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
        let unit = limits.fold(converter.min_input, f64::max).min(self.magnitudes.ceiling);
        let on = self.auxiliary(format!("{name}.on"), |_| 0.0, |_| Fixed(unit));
        self.rule(|step| Rule::Whole { column: on.at(step), unit });
        let price = converter.start_cost / unit / self.hub.axis.hours();
        let counts_starts = price > 0.0 || converter.min_up_steps.max(converter.min_down_steps) > 1;
        let starts = self.auxiliary(
            format!("{name}.start"),
            |_| price,
            |_| Fixed(if counts_starts { unit } else { 0.0 }),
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
            if counts_starts {
                let before = if step == 0 && converter.initially_on == Some(true) { unit } else { 0.0 };
                let row = self.at_most(step, &[(on.at(step), 1.0), (starts.at(step), -1.0)], Fixed(before));
                if step > 0 {
                    self.builder.add(row, on.at(step - 1), -1.0);
                }
            }
        }
        let switch = Switch { on, starts, unit };
        self.least_times(name, converter, switch);
        switch
    }

    /// `Σ starts in the last min_up steps ≤ on_t`, and `Σ starts in the last min_down steps ≤ 1 − on before them`.
    /// Before the first step it has been in its initial state for long enough.
    fn least_times(&mut self, name: &str, converter: &Converter, Switch { on, starts, unit }: Switch) {
        let recent = |step: usize, count: usize| -> Vec<(usize, f64)> {
            ((step + 1).saturating_sub(count)..=step).map(|earlier| (starts.at(earlier), 1.0)).collect()
        };
        self.label(format!("{name}.min_up_time"));
        for step in (0..self.hub.steps()).filter(|_| converter.min_up_steps > 1) {
            let mut terms = recent(step, converter.min_up_steps);
            terms.push((on.at(step), -1.0));
            self.at_most(step, &terms, Fixed(0.0));
        }
        self.label(format!("{name}.min_down_time"));
        for step in (0..self.hub.steps()).filter(|_| converter.min_down_steps > 1) {
            let mut terms = recent(step, converter.min_down_steps);
            let before = step.checked_sub(converter.min_down_steps);
            terms.extend(before.map(|before| (on.at(before), 1.0)));
            let was_on = before.is_none() && converter.initially_on == Some(true);
            self.at_most(step, &terms, Fixed(if was_on { 0.0 } else { unit }));
        }
    }

    /// `|input_t − input_(t−1)| ≤ max_ramp · Δ`, except that a start or a stop may always span `min_input`. Input that
    /// runs backwards is negative, and that of a converter which is off before the first step is zero there.
    fn ramp(&mut self, name: &str, converter: &Converter, inputs: &[Block], switch: Option<Switch>) {
        let ramp = converter.max_ramp * self.hub.axis.hours();
        let jump = (converter.min_input - ramp).max(0.0);
        if self.is_remote(ramp / 2.0) {
            for column in inputs.iter().flat_map(|input| (0..self.hub.steps()).map(|step| input.at(step))) {
                self.cap(column);
            }
            return;
        }
        let most_input = |input: &Block| {
            (0..self.hub.steps()).map(|step| self.builder.problem.upper[input.at(step)]).fold(0.0, f64::max)
        };
        if !self.purpose.sizing && ramp >= inputs.iter().map(most_input).sum() {
            return;
        }
        let signed = |step: usize, sign: f64| {
            let way = move |mode: usize| if converter.reversible && mode == 1 { -sign } else { sign };
            inputs.iter().enumerate().map(move |(mode, input)| (input.at(step), way(mode)))
        };
        for (way, sign) in [("up", 1.0), ("down", -1.0)] {
            self.label(format!("{name}.ramp_{way}"));
            if converter.initially_on == Some(false) {
                self.at_most(0, &signed(0, sign).collect::<Vec<_>>(), Fixed(ramp + jump));
            }
            for step in 1..self.hub.steps() {
                let mut terms: Vec<_> = signed(step, sign).chain(signed(step - 1, -sign)).collect();
                let mut most = ramp;
                // The steps in which being off makes this change a start or a stop.
                let ends = [(step - 1, sign > 0.0), (step, sign < 0.0)];
                for (end, _) in
                    ends.into_iter().filter(|&(_, counts)| jump > 0.0 && (counts || converter.reversible))
                {
                    terms.extend(switch.map(|switch| (switch.on.at(end), jump / switch.unit)));
                    most += jump;
                }
                self.at_most(step, &terms, Fixed(most));
            }
        }
    }
}
