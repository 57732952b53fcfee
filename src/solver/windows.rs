//! Modes for a long horizon, and a bound on its cost, from small windows around the steps that break a rule.

use super::continuous::Solver;
use super::mixed::Effort;
use super::modes::{Branched, Choice, Modes, branch, broken, settle};
use super::problem::{Problem, Solution};
use super::slice::{Slice, Slicer};
use crate::cancel::Deadline;

const WINDOW_STEPS: usize = if cfg!(feature = "highs") { 72 } else { 24 };
pub const WINDOW_NODES: u32 = 1_000;

pub struct Windows<'a> {
    pub problem: &'a Problem,
    pub slicer: &'a Slicer,
    pub gap: f64,
    pub deadline: &'a Deadline,
}

enum Mended {
    /// The window kept its rules already, and the search found nothing as cheap.
    Kept,
    Changed {
        slice: Box<Slice>,
        found: Choice,
    },
}

impl Windows<'_> {
    /// Mends the relaxation window by window with the rest held, then does so again with the borders moved.
    pub fn mend(&self, solver: &mut Solver, relaxed: &[f64]) -> Option<Choice> {
        let Self { problem, slicer, .. } = *self;
        let (steps, layout) = (slicer.steps(), &problem.layout);
        let mut troubled = vec![false; steps];
        let mut suspects = vec![false; layout.rules.len()];
        for rule in broken(problem, relaxed) {
            troubled[layout.column_step[layout.rules[rule].columns()[0]]] = true;
            suspects[rule] = true;
        }
        let mut modes: Modes = vec![None; layout.rules.len()];
        let mut values = relaxed.to_vec();
        let mut best = None;
        for lead in [WINDOW_STEPS / 6, WINDOW_STEPS / 2] {
            if best.is_some() && self.deadline.has_passed() {
                break;
            }
            let mut next = 0;
            while let Some(first) = (next..steps).find(|&step| troubled[step])
                && !self.deadline.has_passed()
            {
                // A window that cannot be mended alone grows; it wraps, as cyclic stores do.
                let mended = [0, WINDOW_STEPS / 2, 2 * WINDOW_STEPS].into_iter().find_map(|margin| {
                    let start = first + steps - (lead + margin) % steps;
                    let window: Vec<usize> = (0..(WINDOW_STEPS + 2 * margin).min(steps))
                        .map(|offset| (start + offset) % steps)
                        .collect();
                    self.mend_window(&window, &values, &suspects)
                });
                if let Some(Mended::Changed { slice, found }) = mended {
                    for (&column, value) in slice.columns.iter().zip(found.values) {
                        values[column] = value;
                    }
                    for (&rule, mode) in slice.rules.iter().zip(found.modes) {
                        modes[rule] = mode;
                    }
                }
                next = first + (WINDOW_STEPS - lead).min(WINDOW_STEPS * 2 / 3);
            }
            let chosen = modes.clone();
            let Ok(settled) = settle(solver, problem, &mut modes, Some(&values)) else { break };
            values = settled.values;
            for (rule, suspect) in suspects.iter_mut().enumerate() {
                *suspect |= chosen[rule] != modes[rule];
            }
            best = Some(Choice { modes: modes.clone(), values: values.clone() });
        }
        best
    }

    /// `None` if no modes were found for the `steps` with the rest held at `values`.
    fn mend_window(&self, steps: &[usize], values: &[f64], suspects: &[bool]) -> Option<Mended> {
        let slice = self.slicer.inside(self.problem, steps, values);
        let start: Vec<f64> = slice.columns.iter().map(|&column| values[column]).collect();
        let mut likely = broken(&slice.problem, &start);
        let is_sound = likely.is_empty();
        likely.extend((0..slice.rules.len()).filter(|&rule| suspects[slice.rules[rule]]));
        let found = self.search(&slice.problem, likely, is_sound.then_some(&start))?.choice;
        let worse = slice.problem.linear_cost(&found.values) > slice.problem.linear_cost(&start);
        Some(if is_sound && worse { Mended::Kept } else { Mended::Changed { slice: Box::new(slice), found } })
    }

    fn search(&self, window: &Problem, likely: Vec<usize>, known: Option<&[f64]>) -> Option<Branched> {
        let effort = Effort { gap: self.gap, deadline: self.deadline.clone(), nodes: Some(WINDOW_NODES) };
        branch(window, likely, known, &effort).ok()
    }

    /// What the rules add to the relaxation's cost at the least. With the rows between windows priced at their
    /// duals, the relaxation is optimal in each window alone, so that the windows' extra costs add up to a bound.
    pub fn unavoidable_cost(&self, relaxation: &Solution) -> f64 {
        let Self { problem, slicer, .. } = *self;
        let layout = &problem.layout;
        let mut troubled: Vec<usize> = broken(problem, &relaxation.values)
            .into_iter()
            .map(|rule| layout.column_step[layout.rules[rule].columns()[0]])
            .collect();
        troubled.sort_unstable();
        let (mut end, mut extra) = (0, 0.0);
        for &step in &troubled {
            if step < end || self.deadline.has_passed() {
                continue;
            }
            let start = step.saturating_sub(WINDOW_STEPS / 4).max(end);
            // A border loosens the bound where it cuts through trouble, so it goes as far from any as it can.
            let clearance = |border: &usize| {
                let next = troubled.partition_point(|step| step < border);
                (border - troubled[next - 1])
                    .min(troubled.get(next).map_or(usize::MAX, |step| step + 1 - border))
            };
            let borders = step + WINDOW_STEPS / 2..=step + WINDOW_STEPS * 3 / 2;
            end = borders.max_by_key(clearance).unwrap_or(step + 1).min(slicer.steps());
            let slice = slicer.apart(problem, start..end, &relaxation.duals);
            let values: Vec<f64> = slice.columns.iter().map(|&column| relaxation.values[column]).collect();
            let found = self.search(&slice.problem, broken(&slice.problem, &values), None);
            extra += found.map_or(0.0, |found| (found.bound - slice.problem.linear_cost(&values)).max(0.0));
        }
        extra
    }
}
