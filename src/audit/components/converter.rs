//! Checks a converter. Each of its modes has an input and some outputs, and at most one mode runs in each step.
//!
//! ```text
//! 0 ≤ input_t ≤ max_input_t                     for each mode
//! output_t = efficiency_t · input_t             for each output of the mode
//! other_input_t = ratio_t · input_t             for each of its other inputs
//! input_t = 0  or  input_t ≥ min_input          and each state lasts for `min_up_time` or `min_down_time`
//! |input_t − input_(t−1)| ≤ max_ramp · hours    but a start or a stop may always jump by min_input
//! ```

use super::modes::check_either_or;
use crate::audit::findings::Subject;
use crate::audit::ledger::{Flow, Ledger};
use crate::audit::tolerance::TOLERANCE;
use crate::hub::Converter;

pub struct ConverterFlows {
    /// The input of each mode.
    pub inputs: Vec<Flow>,
    /// Whether the converter is on in each step. This is empty if it has no `min_input`.
    pub on: Vec<bool>,
}

impl ConverterFlows {
    /// Counts the starts in some `steps`.
    pub fn starts(&self, converter: &Converter, steps: std::ops::Range<usize>) -> usize {
        let was_on = |step: usize| match step {
            0 => converter.initially_on == Some(true),
            _ => self.on[step - 1],
        };
        steps.filter(|&step| self.on.get(step) == Some(&true) && !was_on(step)).count()
    }

    pub fn total_input(&self, ledger: &Ledger, step: usize) -> f64 {
        self.inputs.iter().map(|&input| ledger.at(input, step)).sum()
    }
}

pub fn check<'a>(ledger: &mut Ledger<'a>, converter: &'a Converter) -> ConverterFlows {
    let subject = Subject::new("converter", &converter.name);
    let carriers = &ledger.hub.carriers;
    let mut flows = ConverterFlows { inputs: Vec::new(), on: Vec::new() };
    for mode in &converter.modes {
        // Where there are several modes, the columns of each one's inputs are named after its output.
        let mode_name =
            (converter.modes.len() > 1).then(|| format!("for_{}", carriers[mode.outputs[0].carrier.0]));
        let mode_field = mode_name.as_deref();
        let values = ledger.column(subject, &[&["input"], mode_field.as_slice()].concat());
        let price = |step: usize| converter.cost[step] + converter.emissions.cost[step];
        let input = ledger.enter(subject, "input", &values, |step| (0.0, mode.max_input[step]), price);
        ledger.feed(input, mode.input, |_| -1.0);
        for other in &mode.other_inputs {
            ledger.feed(input, other.carrier, |step| -other.ratio[step]);
            let field = [&["other_input", &carriers[other.carrier.0]], mode_field.as_slice()].concat();
            ledger.expect(subject, &field, 0.0, |step| values[step] * other.ratio[step]);
        }
        for output in &mode.outputs {
            ledger.feed(input, output.carrier, |step| output.efficiency[step]);
            let produced = |step: usize| values[step] * output.efficiency[step];
            ledger.expect(subject, &["output", &carriers[output.carrier.0]], 0.0, produced);
        }
        for &other in &flows.inputs {
            check_either_or(ledger, other, input);
        }
        flows.inputs.push(input);
    }
    if converter.modes.len() > 1 || converter.min_input > 0.0 {
        let total: Vec<f64> = (0..ledger.steps).map(|step| flows.total_input(ledger, step)).collect();
        ledger.expect(subject, &["input"], 0.0, |step| total[step]);
        if converter.min_input > 0.0 {
            flows.on = check_commitment(ledger, subject, converter, &total, &flows.inputs);
        }
    }
    if converter.max_ramp.is_finite() {
        check_ramps(ledger, subject, converter, &flows);
    }
    flows
}

/// Checks the minimum input and the minimum up and down times, and returns whether the converter is on in each step.
fn check_commitment(
    ledger: &mut Ledger,
    subject: Subject,
    converter: &Converter,
    total_input: &[f64],
    inputs: &[Flow],
) -> Vec<bool> {
    let minimum = converter.min_input;
    let on: Vec<bool> = total_input.iter().map(|input| *input > minimum / 2.0).collect();
    ledger.expect(subject, &["on"], 0.0, |step| f64::from(on[step]));
    let mut was_on = converter.initially_on == Some(true);
    let mut last_switch = None;
    for (step, (&input, &is_on)) in total_input.iter().zip(&on).enumerate() {
        if input.min(minimum - input) > TOLERANCE * minimum + ledger.negligible {
            let detail = format!("is {input}, between zero and its `min_input` of {minimum}");
            ledger.findings.add_at(subject, "input", step, detail);
        }
        // Optimality is tested with the converter held in its reported state and mode.
        for &flow in inputs {
            let variable = ledger.variable(flow, step);
            if is_on && variable.value > minimum / 2.0 {
                variable.lower = minimum
            } else {
                variable.upper = 0.0
            }
        }
        if is_on != was_on {
            let (rule, needed) = match was_on {
                true => ("min_up_time", converter.min_up_steps),
                false => ("min_down_time", converter.min_down_steps),
            };
            if let Some(lasted) = last_switch.map(|last| step - last).filter(|lasted| *lasted < needed) {
                ledger.findings.add_at(
                    subject,
                    rule,
                    step,
                    format!("is broken after {lasted} of {needed} steps"),
                );
            }
            was_on = is_on;
            last_switch = Some(step);
        }
    }
    on
}

fn check_ramps<'a>(
    ledger: &mut Ledger<'a>,
    subject: Subject<'a>,
    converter: &Converter,
    flows: &ConverterFlows,
) {
    // The input before the first step is known only if the converter is initially off.
    let first_step = usize::from(converter.initially_on != Some(false));
    let ramp = converter.max_ramp * ledger.hours;
    for (label, direction) in [("ramp_up", 1.0), ("ramp_down", -1.0)] {
        let constraint = ledger.linking_constraint(subject, "max_ramp", &[label]);
        for step in first_step..ledger.steps {
            let mut row = ledger.row(constraint, step, 0.0);
            for (mode, &input) in flows.inputs.iter().enumerate() {
                // The second mode of a reversible converter runs backwards, so it counts as a negative input.
                let sign = if converter.reversible && mode == 1 { -direction } else { direction };
                ledger.add(&mut row, input, step, sign);
                if step > 0 {
                    ledger.add(&mut row, input, step - 1, -sign);
                }
            }
            let stays_on = step > 0 && flows.on.get(step - 1..=step) == Some(&[true, true]);
            ledger.check_at_most(row, if stays_on { ramp } else { ramp.max(converter.min_input) });
        }
    }
    for &input in &flows.inputs {
        ledger.fix_if_rolling(input, 0..ledger.steps);
    }
}
