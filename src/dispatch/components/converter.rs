//! Converters, which run in one mode at a time:
//!
//! ```text
//! output = efficiency · input        0 ≤ input ≤ limit
//! ```
//!
//! Being on or off, least times and ramps have their equations above their functions.

use crate::dispatch::assembler::{Amount, Amount::Fixed, Assembler, Block, Parameter, Purpose, sized};
use crate::dispatch::component::{Account, Component, Conversion, Paths, Report, Solved};
use crate::dispatch::magnitude::{Extents, most};
use crate::hub::{Carrier, Converter, Hub, Mode, Series};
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

impl ConverterColumns {
    /// The input in whichever mode.
    fn input(&self, solved: Solved) -> Series {
        (0..solved.hub.steps())
            .map(|step| self.inputs.iter().map(|input| solved.of(*input)[step]).sum())
            .collect()
    }
}

impl Switch {
    /// The count of starts in `steps`.
    fn starts_in(self, solved: Solved, steps: std::ops::Range<usize>) -> f64 {
        solved.of(self.starts)[steps].iter().sum::<f64>() / self.unit
    }
}

impl Component for Converter {
    type Columns = ConverterColumns;

    fn extents(&self, _: &Hub, extents: &mut Extents) {
        extents.limits.extend(self.modes.iter().map(|mode| most(&mode.max_input)));
        extents.needs[self.modes[0].input.0] += self.min_input;
    }

    fn equations(&self, assembler: &mut Assembler) -> ConverterColumns {
        let (name, purpose) = (format!("converter.{}", self.name), assembler.purpose);
        let mut inputs: Vec<Block> = Vec::new();
        for mode in &self.modes {
            let suffix = if self.modes.len() > 1 {
                format!(".for_{}", assembler.hub.carriers[mode.outputs[0].carrier.0])
            } else {
                String::new()
            };
            let price = |step: usize| self.cost[step] + self.emissions.cost[step];
            let input = assembler
                .flow(format!("{name}.input{suffix}"), price, |step| input_limit(purpose, self, mode, step));
            assembler.feed(input, mode.input, |_| -1.0);
            for output in &mode.outputs {
                assembler.feed(input, output.carrier, |step| output.efficiency[step]);
            }
            for other in &inputs {
                assembler.rule(|step| Rule::EitherOr(other.at(step), input.at(step)));
            }
            inputs.push(input);
        }
        if let Some(size) = self.size.filter(|_| purpose.sizing && inputs.len() > 1) {
            // The modes share one size. That follows from the rules, but a plan's bound is found without them.
            assembler.label(format!("{name}.shared_size"));
            for step in 0..assembler.hub.steps() {
                let shares =
                    self.modes.iter().zip(&inputs).filter(|(mode, _)| mode.input_per_size[step] > 0.0);
                let terms: Vec<_> =
                    shares.map(|(mode, input)| (input.at(step), 1.0 / mode.input_per_size[step])).collect();
                assembler.at_most(step, &terms, Amount::Times(1.0, Parameter::Size(size)));
            }
        }
        let switch = (self.min_input > 0.0).then(|| switch(assembler, &name, self, &inputs));
        if self.max_ramp.is_finite() {
            ramp(assembler, &name, self, &inputs, switch);
        }
        ConverterColumns { inputs, switch }
    }

    fn account(&self, columns: &ConverterColumns, solved: Solved, account: &mut Account) {
        let input = columns.input(solved);
        account.costs.running += solved.hub.value(&input, &self.cost);
        account.emit(solved.hub, &self.emissions, &input, 1.0);
        if let Some(switch) = columns.switch {
            account.costs.starts += self.start_cost * switch.starts_in(solved, 0..input.len());
        }
    }

    /// A day's start costs are spread evenly over that day's input.
    fn trace<'a>(&'a self, columns: &ConverterColumns, solved: Solved<'a>, paths: &mut Paths<'a>) {
        let mut running = if paths.priced { self.emissions.added_to(&self.cost) } else { Vec::new() };
        if let Some(switch) = columns.switch.filter(|_| paths.priced) {
            let input = columns.input(solved);
            for day in &solved.hub.axis.days {
                let energy = solved.hub.energy(&input[day.clone()]);
                let extra = if energy > 0.0 {
                    self.start_cost * switch.starts_in(solved, day.clone()) / energy
                } else {
                    0.0
                };
                for price in &mut running[day.clone()] {
                    *price += extra;
                }
            }
        }
        for (place, (mode, &input)) in self.modes.iter().zip(&columns.inputs).enumerate() {
            let running =
                if place + 1 == self.modes.len() { std::mem::take(&mut running) } else { running.clone() };
            paths.take(mode.input, solved.of(input));
            paths.conversions.push(Conversion { mode, input: solved.of(input), running });
        }
    }

    fn report(&self, columns: &ConverterColumns, solved: Solved, report: &mut impl Report) {
        let name = |carrier: Carrier| solved.hub.carriers[carrier.0].as_str();
        report.begin("converter", &self.name);
        if self.modes.len() > 1 {
            report.add("input", &columns.input(solved));
        }
        for (mode, &input) in self.modes.iter().zip(&columns.inputs) {
            match self.modes.len() {
                1 => report.flow("input", solved.of(input), mode.input, false),
                _ => report.flow(
                    &["input.for_", name(mode.outputs[0].carrier)].concat(),
                    solved.of(input),
                    mode.input,
                    false,
                ),
            }
            for output in &mode.outputs {
                let made: Series = solved
                    .of(input)
                    .iter()
                    .zip(&output.efficiency)
                    .map(|(input, efficiency)| input * efficiency)
                    .collect();
                report.flow(&["output.", name(output.carrier)].concat(), &made, output.carrier, true);
            }
        }
        if let Some(switch) = columns.switch {
            report.add(
                "on",
                &solved.of(switch.on).iter().map(|on| (on / switch.unit).round()).collect::<Series>(),
            );
        }
    }
}

/// `min_input · on ≤ input ≤ limit · on`, and `start_t ≥ on_t − on_(t−1)`.
fn switch(assembler: &mut Assembler, name: &str, converter: &Converter, inputs: &[Block]) -> Switch {
    let largest = |amount| match amount {
        Amount::Times(factor, Parameter::Size(size)) => factor * assembler.hub.sizes[size].max,
        Amount::Fixed(limit) | Amount::Times(limit, _) => limit,
    };
    let limits =
        converter.modes.iter().flat_map(|mode| (0..assembler.hub.steps()).map(move |step| (mode, step)));
    let limits = limits.map(|(mode, step)| largest(input_limit(assembler.purpose, converter, mode, step)));
    let unit = limits.fold(converter.min_input, f64::max).min(assembler.magnitudes.ceiling);
    let on = assembler.auxiliary(format!("{name}.on"), |_| 0.0, |_| Fixed(unit));
    assembler.rule(|step| Rule::Whole { column: on.at(step), unit });
    let price = converter.start_cost / unit / assembler.hub.axis.hours();
    let counts_starts = price > 0.0 || converter.min_up_steps.max(converter.min_down_steps) > 1;
    let starts = assembler.auxiliary(
        format!("{name}.start"),
        |_| price,
        |_| Fixed(if counts_starts { unit } else { 0.0 }),
    );
    assembler.label(format!("{name}.commitment"));
    for step in 0..assembler.hub.steps() {
        let total = |sign: f64, on_factor: f64| {
            inputs
                .iter()
                .map(|input| (input.at(step), sign))
                .chain([(on.at(step), on_factor)])
                .collect::<Vec<_>>()
        };
        assembler.at_most(step, &total(1.0, -1.0), Fixed(0.0));
        assembler.at_most(step, &total(-1.0, converter.min_input / unit), Fixed(0.0));
        if counts_starts {
            let before = if step == 0 && converter.initially_on == Some(true) { unit } else { 0.0 };
            let row = assembler.at_most(step, &[(on.at(step), 1.0), (starts.at(step), -1.0)], Fixed(before));
            if step > 0 {
                assembler.builder.add(row, on.at(step - 1), -1.0);
            }
        }
    }
    let switch = Switch { on, starts, unit };
    least_times(assembler, name, converter, switch);
    switch
}

/// `Σ starts in the last min_up steps ≤ on_t`, and `Σ starts in the last min_down steps ≤ 1 − on before them`.
/// Before the first step it has been in its initial state for long enough.
fn least_times(
    assembler: &mut Assembler,
    name: &str,
    converter: &Converter,
    Switch { on, starts, unit }: Switch,
) {
    let recent = |step: usize, count: usize| -> Vec<(usize, f64)> {
        ((step + 1).saturating_sub(count)..=step).map(|earlier| (starts.at(earlier), 1.0)).collect()
    };
    assembler.label(format!("{name}.min_up_time"));
    for step in (0..assembler.hub.steps()).filter(|_| converter.min_up_steps > 1) {
        let mut terms = recent(step, converter.min_up_steps);
        terms.push((on.at(step), -1.0));
        assembler.at_most(step, &terms, Fixed(0.0));
    }
    assembler.label(format!("{name}.min_down_time"));
    for step in (0..assembler.hub.steps()).filter(|_| converter.min_down_steps > 1) {
        let mut terms = recent(step, converter.min_down_steps);
        let before = step.checked_sub(converter.min_down_steps);
        terms.extend(before.map(|before| (on.at(before), 1.0)));
        let was_on = before.is_none() && converter.initially_on == Some(true);
        assembler.at_most(step, &terms, Fixed(if was_on { 0.0 } else { unit }));
    }
}

/// `|input_t − input_(t−1)| ≤ max_ramp · Δ`, except that a start or a stop may always span `min_input`. Input that
/// runs backwards is negative, and that of a converter which is off before the first step is zero there.
fn ramp(
    assembler: &mut Assembler,
    name: &str,
    converter: &Converter,
    inputs: &[Block],
    switch: Option<Switch>,
) {
    let ramp = converter.max_ramp * assembler.hub.axis.hours();
    let jump = (converter.min_input - ramp).max(0.0);
    if assembler.is_remote(ramp / 2.0) {
        for column in inputs.iter().flat_map(|input| (0..assembler.hub.steps()).map(|step| input.at(step))) {
            assembler.cap(column);
        }
        return;
    }
    let most_input = |input: &Block| {
        (0..assembler.hub.steps())
            .map(|step| assembler.builder.problem.upper[input.at(step)])
            .fold(0.0, f64::max)
    };
    if !assembler.purpose.sizing && ramp >= inputs.iter().map(most_input).sum() {
        return;
    }
    let signed = |step: usize, sign: f64| {
        let way = move |mode: usize| if converter.reversible && mode == 1 { -sign } else { sign };
        inputs.iter().enumerate().map(move |(mode, input)| (input.at(step), way(mode)))
    };
    for (way, sign) in [("up", 1.0), ("down", -1.0)] {
        assembler.label(format!("{name}.ramp_{way}"));
        if converter.initially_on == Some(false) {
            assembler.at_most(0, &signed(0, sign).collect::<Vec<_>>(), Fixed(ramp + jump));
        }
        for step in 1..assembler.hub.steps() {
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
            assembler.at_most(step, &terms, Fixed(most));
        }
    }
}
