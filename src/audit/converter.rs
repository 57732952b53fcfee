//! Converters: outputs, modes, being on or off, and ramps.

use super::TOLERANCE;
use super::book::{Book, Flow};
use super::record::Place;
use crate::hub::Converter;

pub(super) struct Running {
    /// One for each mode.
    pub inputs: Vec<Flow>,
    /// For each step; empty if it has no least input.
    pub on: Vec<bool>,
}

impl Running {
    pub fn starts(&self, converter: &Converter, step: usize) -> bool {
        let before = step
            .checked_sub(1)
            .map_or(converter.initially_on == Some(true), |last| self.on.get(last) == Some(&true));
        self.on.get(step) == Some(&true) && !before
    }
}

impl<'a> Book<'a> {
    pub fn converter(&mut self, converter: &'a Converter) -> Running {
        let (place, carriers) = (Place { kind: "converter", name: &converter.name }, &self.hub.carriers);
        let mut running = Running { inputs: Vec::new(), on: Vec::new() };
        for mode in &converter.modes {
            let values = match converter.modes.len() {
                1 => self.column(place, &["input"]),
                _ => self.column(place, &["input", &format!("for_{}", carriers[mode.outputs[0].carrier.0])]),
            };
            let price = |step: usize| converter.cost[step] + converter.emissions.cost[step];
            let input = self.flow(place, "input", &values, |step| (0.0, mode.max_input[step]), price);
            self.feed(input, mode.input, |_| -1.0);
            for output in &mode.outputs {
                self.feed(input, output.carrier, |step| output.efficiency[step]);
                self.expect(place, &["output", &carriers[output.carrier.0]], 0.0, |step| {
                    values[step] * output.efficiency[step]
                });
            }
            for &other in &running.inputs {
                self.either_or(other, input);
            }
            running.inputs.push(input);
        }
        if converter.modes.len() > 1 || converter.min_input > 0.0 {
            let total: Vec<f64> = (0..self.steps)
                .map(|step| running.inputs.iter().map(|&input| self.at(input, step)).sum())
                .collect();
            self.expect(place, &["input"], 0.0, |step| total[step]);
            if converter.min_input > 0.0 {
                self.switching(place, converter, &total, &mut running);
            }
        }
        if converter.max_ramp.is_finite() {
            self.ramps(place, converter, &running);
        }
        running
    }

    fn switching(&mut self, place: Place<'a>, converter: &Converter, total: &[f64], running: &mut Running) {
        let least = converter.min_input;
        running.on = total.iter().map(|input| *input > least / 2.0).collect();
        self.expect(place, &["on"], 0.0, |step| f64::from(running.on[step]));
        let (mut state, mut since) = (converter.initially_on == Some(true), None);
        for (step, (&input, &on)) in total.iter().zip(&running.on).enumerate() {
            if input.min(least - input) > TOLERANCE * least + self.trace {
                self.findings.add(
                    place,
                    "input",
                    Some(step),
                    format_args!("is {input}, between zero and its `min_input` of {least}"),
                );
            }
            for &flow in &running.inputs {
                let entry = self.entry(flow, step);
                if on && entry.value > least / 2.0 { entry.lower = least } else { entry.upper = 0.0 }
            }
            if on != state {
                let (rule, needed) = if state {
                    ("min_up_time", converter.min_up_steps)
                } else {
                    ("min_down_time", converter.min_down_steps)
                };
                if let Some(lasted) = since.map(|since| step - since).filter(|lasted| *lasted < needed) {
                    self.findings.add(
                        place,
                        rule,
                        Some(step),
                        format_args!("is broken after {lasted} of {needed} steps"),
                    );
                }
                (state, since) = (on, Some(step));
            }
        }
    }

    fn ramps(&mut self, place: Place<'a>, converter: &Converter, running: &Running) {
        let first = usize::from(converter.initially_on != Some(false));
        for (name, way) in [("ramp_up", 1.0), ("ramp_down", -1.0)] {
            let family = self.family(place, "max_ramp", &[name]).across_steps(self);
            for step in first..self.steps {
                let mut row = self.row(family, step);
                for (mode, &input) in running.inputs.iter().enumerate() {
                    let sign = if converter.reversible && mode == 1 { -way } else { way };
                    self.add(&mut row, input, step, sign);
                    if step > 0 {
                        self.add(&mut row, input, step - 1, -sign);
                    }
                }
                let stays_on = step > 0 && running.on.get(step - 1..=step) == Some(&[true, true]);
                let ramp = converter.max_ramp * self.hours;
                self.at_most(row, if stays_on { ramp } else { ramp.max(converter.min_input) });
            }
        }
        for &input in &running.inputs {
            self.hold_if_rolling(input, |_| true);
        }
    }
}
