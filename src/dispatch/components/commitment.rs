//! Unit commitment and ramping of converters. `input` is the sum over a converter's modes, and `on` is 0 or
//! 1.
//!
//! ```text
//! min_input · on_t ≤ input_t ≤ limit · on_t
//! start_t ≥ on_t − on_(t−1)                                       each start costs start_cost
//! Σ start over the last min_up steps   ≤ on_t                     minimum up time
//! Σ start over the last min_down steps ≤ 1 − on_(t−min_down)      minimum down time
//! |input_t − input_(t−1)| ≤ max_ramp · Δ                          ramping
//! ```
//!
//! Before the first step, a converter is taken to have been in its initial state for long enough.

use crate::dispatch::amount::Amount::Fixed;
use crate::dispatch::assembler::{Assembler, Block};
use crate::dispatch::component::Solved;
use crate::hub::Converter;
use crate::solver::Rule;
use std::ops::Range;

/// The columns for a converter's state. The solver scales all columns by one factor, so these are in units of
/// power too: they hold `unit` for "on" or for one start, and not 1. `unit` is also the `limit` of the
/// equations.
#[derive(Clone, Copy, Debug)]
pub struct Commitment {
    pub on: Block,
    starts: Block,
    pub unit: f64,
}

impl Commitment {
    pub fn new(assembler: &mut Assembler, name: &str, converter: &Converter, inputs: &[Block]) -> Self {
        let hub = assembler.hub;
        let limits = converter.modes.iter().flat_map(|mode| {
            (0..hub.steps())
                .map(|step| assembler.purpose.input_limit(converter, mode, step).at_largest_size(hub))
        });
        let unit = limits.fold(converter.min_input, f64::max).min(assembler.magnitudes.ceiling);
        let on = assembler.auxiliary(format!("{name}.on"), &|_| 0.0, &|_| Fixed(unit));
        assembler.rule(&|step| Rule::IntegerMultiple { column: on.at(step), unit });
        let price = converter.start_cost / unit / hub.axis.hours();
        let counts_starts = price > 0.0 || converter.min_up_steps.max(converter.min_down_steps) > 1;
        let most_starts = Fixed(if counts_starts { unit } else { 0.0 });
        let starts = assembler.auxiliary(format!("{name}.start"), &|_| price, &|_| most_starts);
        assembler.label(format!("{name}.commitment"));
        for step in 0..hub.steps() {
            let terms = |input_factor: f64, on_factor: f64| -> Vec<_> {
                let inputs = inputs.iter().map(|input| (input.at(step), input_factor));
                inputs.chain([(on.at(step), on_factor)]).collect()
            };
            assembler.at_most(step, &terms(1.0, -1.0), Fixed(0.0));
            assembler.at_most(step, &terms(-1.0, converter.min_input / unit), Fixed(0.0));
            if counts_starts {
                let initial_on = if step == 0 && converter.initially_on == Some(true) { unit } else { 0.0 };
                let terms = [(on.at(step), 1.0), (starts.at(step), -1.0)];
                let row = assembler.at_most(step, &terms, Fixed(initial_on));
                if step > 0 {
                    assembler.builder.add(row, on.at(step - 1), -1.0);
                }
            }
        }
        let commitment = Self { on, starts, unit };
        commitment.add_minimum_times(assembler, name, converter);
        commitment
    }

    fn add_minimum_times(self, assembler: &mut Assembler, name: &str, converter: &Converter) {
        let Self { on, starts, unit } = self;
        let recent_starts = |step: usize, count: usize| -> Vec<(usize, f64)> {
            ((step + 1).saturating_sub(count)..=step).map(|earlier| (starts.at(earlier), 1.0)).collect()
        };
        assembler.label(format!("{name}.min_up_time"));
        for step in (0..assembler.hub.steps()).filter(|_| converter.min_up_steps > 1) {
            let mut terms = recent_starts(step, converter.min_up_steps);
            terms.push((on.at(step), -1.0));
            assembler.at_most(step, &terms, Fixed(0.0));
        }
        assembler.label(format!("{name}.min_down_time"));
        for step in (0..assembler.hub.steps()).filter(|_| converter.min_down_steps > 1) {
            let mut terms = recent_starts(step, converter.min_down_steps);
            let before = step.checked_sub(converter.min_down_steps);
            terms.extend(before.map(|before| (on.at(before), 1.0)));
            let was_on = before.is_none() && converter.initially_on == Some(true);
            assembler.at_most(step, &terms, Fixed(if was_on { 0.0 } else { unit }));
        }
    }

    /// The number of starts in `steps`.
    pub fn starts_in(self, solved: Solved, steps: Range<usize>) -> f64 {
        solved.of(self.starts)[steps].iter().sum::<f64>() / self.unit
    }
}

/// Adds the ramping rows. A start or a stop may always change the input by `min_input`, even if that exceeds
/// the ramp. The input of a reversible converter counts as negative while it runs backwards.
pub fn add_ramping(
    assembler: &mut Assembler,
    name: &str,
    converter: &Converter,
    inputs: &[Block],
    commitment: Option<Commitment>,
) {
    let steps = assembler.hub.steps();
    let ramp = converter.max_ramp * assembler.hub.axis.hours();
    let start_allowance = (converter.min_input - ramp).max(0.0);
    // Inputs that are capped at the ceiling (see `magnitude.rs`) cannot change by more than twice the ceiling. So
    // if the ramp is larger than that, capping them replaces the rows.
    if assembler.note_if_remote(ramp / 2.0) {
        for column in inputs.iter().flat_map(|input| (0..steps).map(|step| input.at(step))) {
            assembler.cap(column);
        }
        return;
    }
    let most_input = |input: &Block| {
        (0..steps).map(|step| assembler.builder.problem.upper[input.at(step)]).fold(0.0, f64::max)
    };
    let can_never_bind = !assembler.purpose.sizing && ramp >= inputs.iter().map(most_input).sum();
    if can_never_bind {
        return;
    }
    let signed_input = |step: usize, sign: f64| {
        let factor = move |mode: usize| if converter.reversible && mode == 1 { -sign } else { sign };
        inputs.iter().enumerate().map(move |(mode, input)| (input.at(step), factor(mode)))
    };
    for (direction, sign) in [("up", 1.0), ("down", -1.0)] {
        assembler.label(format!("{name}.ramp_{direction}"));
        if converter.initially_on == Some(false) {
            assembler.at_most(0, &signed_input(0, sign).collect::<Vec<_>>(), Fixed(ramp + start_allowance));
        }
        for step in 1..steps {
            let mut terms: Vec<_> = signed_input(step, sign).chain(signed_input(step - 1, -sign)).collect();
            let mut most = ramp;
            // The limit grows by `start_allowance · (1 − on)`. A rise is a start if the converter was off in
            // the step before, and a fall is a stop if it is off in this one. Running backwards swaps the
            // two.
            for (off_step, applies) in [(step - 1, sign > 0.0), (step, sign < 0.0)] {
                if start_allowance > 0.0 && (applies || converter.reversible) {
                    terms.extend(
                        commitment.map(|state| (state.on.at(off_step), start_allowance / state.unit)),
                    );
                    most += start_allowance;
                }
            }
            assembler.at_most(step, &terms, Fixed(most));
        }
    }
}
