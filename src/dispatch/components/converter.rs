//! Converters. For each mode `m`, and each of its outputs `k`:
//!
//! ```text
//! 0 ≤ input_mt ≤ max_input_mt              drawn from the mode's input carrier, at cost_t plus the cost of its emissions
//! other_mjt = ratio_jt · input_mt          drawn from the carrier of each other input j
//! output_mkt = efficiency_mkt · input_mt   fed to that output's carrier
//! input_mt · input_nt = 0                  for any other mode n (an either-or rule)
//! ```
//!
//! Outputs and other inputs have no columns of their own.
//! `commitment.rs` adds being on or off, minimum times and ramping.

use super::commitment::{Commitment, add_ramping};
use crate::dispatch::amount::{Amount, Parameter};
use crate::dispatch::assembler::{Assembler, Block};
use crate::dispatch::component::{Account, ColumnWriter, Component, Solved};
use crate::dispatch::cost_flows::{Conversion, CostFlows};
use crate::dispatch::magnitude::{Extents, largest_finite};
use crate::hub::{Converter, Hub, Mode, Series};
use crate::solver::Rule;

#[derive(Clone, Debug)]
pub struct ConverterColumns {
    /// The input of each mode.
    pub inputs: Vec<Block>,
    /// Present if the converter has a minimum input.
    pub commitment: Option<Commitment>,
}

impl ConverterColumns {
    /// The input of all modes together.
    fn input(&self, solved: Solved) -> Series {
        (0..solved.hub.steps())
            .map(|step| self.inputs.iter().map(|input| solved.of(*input)[step]).sum())
            .collect()
    }
}

impl Converter {
    /// The name of one `input` of a mode. Where there are several modes, each is named after its first output.
    fn input_name(&self, hub: &Hub, mode: &Mode, input: &str) -> String {
        match self.modes.len() {
            1 => input.into(),
            _ => [input, ".for_", &hub.carriers[mode.outputs[0].carrier.0]].concat(),
        }
    }
}

/// The flow that is `ratio` times the input in each step.
fn in_proportion(input: &[f64], ratio: &[f64]) -> Series {
    input.iter().zip(ratio).map(|(input, ratio)| input * ratio).collect()
}

impl Component for Converter {
    type Columns = ConverterColumns;

    fn extents(&self, _: &Hub, extents: &mut Extents) {
        extents.limits.extend(self.modes.iter().map(|mode| largest_finite(&mode.max_input)));
        extents.needs[self.modes[0].input.0] += self.min_input;
    }

    fn equations(&self, assembler: &mut Assembler) -> ConverterColumns {
        let Assembler { hub, purpose, .. } = *assembler;
        let name = format!("converter.{}", self.name);
        let price = |step: usize| self.cost[step] + self.emissions.cost[step];
        let mut inputs: Vec<Block> = Vec::new();
        for mode in &self.modes {
            let limit = |step: usize| purpose.input_limit(self, mode, step);
            let input =
                assembler.flow(format!("{name}.{}", self.input_name(hub, mode, "input")), &price, &limit);
            assembler.feed(input, mode.input, &|_| -1.0);
            for other in &mode.other_inputs {
                assembler.feed(input, other.carrier, &|step| -other.ratio[step]);
            }
            for output in &mode.outputs {
                assembler.feed(input, output.carrier, &|step| output.efficiency[step]);
            }
            for earlier_input in &inputs {
                assembler.rule(&|step| Rule::EitherOr(earlier_input.at(step), input.at(step)));
            }
            inputs.push(input);
        }
        if let Some(size) = self.size.filter(|_| purpose.sizing && inputs.len() > 1) {
            // Σ_m input_m / input_per_size_m ≤ size. The either-or rules imply this row, but it tightens the
            // LP relaxation, from which a plan takes its lower bound.
            assembler.label(format!("{name}.shared_size"));
            for step in 0..assembler.hub.steps() {
                let shares =
                    self.modes.iter().zip(&inputs).filter(|(mode, _)| mode.input_per_size[step] > 0.0);
                let terms: Vec<_> =
                    shares.map(|(mode, input)| (input.at(step), 1.0 / mode.input_per_size[step])).collect();
                assembler.at_most(step, &terms, Amount::Times(1.0, Parameter::Size(size)));
            }
        }
        let commitment = (self.min_input > 0.0).then(|| Commitment::new(assembler, &name, self, &inputs));
        if self.max_ramp.is_finite() {
            add_ramping(assembler, &name, self, &inputs, commitment);
        }
        ConverterColumns { inputs, commitment }
    }

    fn account(&self, columns: &ConverterColumns, solved: Solved, account: &mut Account) {
        let input = columns.input(solved);
        account.costs.running += solved.hub.value(&input, &self.cost);
        account.emit(solved.hub, &self.emissions, &input, 1.0);
        if let Some(commitment) = columns.commitment {
            account.costs.starts += self.start_cost * commitment.starts_in(solved, 0..input.len());
        }
    }

    /// A day's start costs are spread evenly over that day's input.
    fn trace<'a>(&'a self, columns: &ConverterColumns, solved: Solved<'a>, flows: &mut CostFlows<'a>) {
        let mut running = if flows.has_costs() { self.emissions.added_to(&self.cost) } else { Vec::new() };
        if let Some(commitment) = columns.commitment.filter(|_| flows.has_costs()) {
            let input = columns.input(solved);
            for day in &solved.hub.axis.days {
                let energy = solved.hub.energy(&input[day.clone()]);
                let start_price = if energy > 0.0 {
                    self.start_cost * commitment.starts_in(solved, day.clone()) / energy
                } else {
                    0.0
                };
                for price in &mut running[day.clone()] {
                    *price += start_price;
                }
            }
        }
        for (index, (mode, &input)) in self.modes.iter().zip(&columns.inputs).enumerate() {
            let is_last = index + 1 == self.modes.len();
            let running = if is_last { std::mem::take(&mut running) } else { running.clone() };
            flows.take(mode.input, solved.of(input));
            for other in &mode.other_inputs {
                flows.take(other.carrier, &in_proportion(solved.of(input), &other.ratio));
            }
            flows.conversions.push(Conversion { mode, input: solved.of(input), running });
        }
    }

    fn report(&self, columns: &ConverterColumns, solved: Solved, report: &mut impl ColumnWriter) {
        report.begin("converter", &self.name);
        if self.modes.len() > 1 {
            report.add("input", &columns.input(solved));
        }
        for (mode, &input) in self.modes.iter().zip(&columns.inputs) {
            let input = solved.of(input);
            report.flow(&self.input_name(solved.hub, mode, "input"), input, mode.input, false);
            for other in &mode.other_inputs {
                let field = ["other_input.", &solved.hub.carriers[other.carrier.0]].concat();
                let taken = in_proportion(input, &other.ratio);
                report.flow(&self.input_name(solved.hub, mode, &field), &taken, other.carrier, false);
            }
            for output in &mode.outputs {
                let made = in_proportion(input, &output.efficiency);
                let field = ["output.", &solved.hub.carriers[output.carrier.0]].concat();
                report.flow(&field, &made, output.carrier, true);
            }
        }
        if let Some(Commitment { on, unit, .. }) = columns.commitment {
            report.add("on", &solved.of(on).iter().map(|on| (on / unit).round()).collect::<Series>());
        }
    }
}
