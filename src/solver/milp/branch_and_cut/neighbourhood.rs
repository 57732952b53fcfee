//! Large neighbourhood search: heuristics that solve a sub-MILP in which most integer columns are fixed.
//!
//! | Heuristic | The integer columns that are free | Purpose |
//! |---|---|---|
//! | Relax and fix | Those of one window after another, with later ones relaxed | A first incumbent |
//! | Fix and optimise | Those of one window of steps | A better incumbent |
//! | RINS | Those where the incumbent and the relaxation differ | A better incumbent |
//!
//! RINS is relaxation-induced neighbourhood search. A *pass* moves a window over the horizon, and ends with RINS. Each
//! pass has longer windows than the one before.

use super::model::{INTEGER_TOLERANCE, Model, fractionality};
use super::state::{Schedule, Search};
use super::task::{Role, Task};
use rand::RngExt;

/// The node limit of a neighbourhood's sub-MILP.
const MAX_NODES: u64 = 200;
/// The sub-MILP of a neighbourhood, and that of a segment of the decomposition, get the gap divided by these.
const NEIGHBOURHOOD_GAP_DIVISOR: f64 = 20.0;
const SEGMENT_GAP_DIVISOR: f64 = 4.0;
/// A window of the first pass holds about this many integer columns.
const WINDOW_INTEGERS: usize = 70;
/// A horizon is long if it has more than `LONG_STEPS` steps and at least `LONG_WINDOWS` windows.
const LONG_STEPS: usize = 48;
const LONG_WINDOWS: usize = 4;
/// On a short horizon, the heuristics wait for this many nodes. A smaller tree ends before they would help.
const FIRST_NODE: u64 = 20;
/// The heuristics may do `windows² / (WORK_DIVISOR · (1 + Schedule::idle_passes))` times the work of the tree, where
/// `windows` is the horizon divided by the length of a window in the first pass.
const WORK_DIVISOR: usize = 5;
/// RINS fixes a column if its two values differ by less than this.
const RINS_TOLERANCE: f64 = 0.01;

impl Schedule {
    fn end_pass(&mut self) {
        self.next_step = 0;
        self.passes += 1;
        self.idle_passes += 1;
    }
}

/// Consecutive steps, which wrap round the end of the `horizon` because rows may link the last step to the first.
#[derive(Clone, Copy)]
struct Window {
    first: usize,
    length: usize,
    horizon: usize,
}

impl Window {
    fn contains(self, step: usize) -> bool {
        (step + self.horizon - self.first % self.horizon) % self.horizon < self.length
    }

    fn widened(self, margin: usize) -> Self {
        Self {
            first: self.first + self.horizon - margin % self.horizon,
            length: self.length + 2 * margin,
            ..self
        }
    }
}

impl Search<'_> {
    /// The length of a window in the first pass.
    pub fn window_steps(&self) -> usize {
        (WINDOW_INTEGERS * self.steps).div_ceil(self.integers.len().max(1)).max(2)
    }

    /// Whether this is the main search, on a horizon so long that the tree alone can do little.
    pub fn has_long_horizon(&self) -> bool {
        self.task.role == Role::Main
            && self.steps > LONG_STEPS
            && self.steps >= LONG_WINDOWS * self.window_steps()
    }

    /// Runs the heuristics and the decomposition until they have had their share of the work. The relaxation must be at
    /// a node's optimum.
    pub fn run_sub_milps(&mut self) {
        if self.task.role != Role::Main || (self.nodes < FIRST_NODE && !self.has_long_horizon()) {
            return;
        }
        let horizon = self.steps;
        let base_length = self.window_steps();
        let windows = horizon as f64 / base_length as f64;
        while !self.must_stop() {
            self.raise_global_bound();
            let share = windows * windows / (WORK_DIVISOR * (1 + self.schedule.idle_passes)) as f64;
            if self.schedule.work as f64 > share * self.relaxation.work as f64 {
                return;
            }
            let length = base_length + base_length * self.schedule.passes / 2;
            let Some(incumbent) = self.incumbent.clone() else {
                self.relax_and_fix(length);
                if self.incumbent.is_none() {
                    self.schedule.end_pass();
                }
                continue;
            };
            let old_cutoff = self.cutoff();
            // A window of more than two thirds of the horizon would be almost as hard as the whole problem.
            if self.schedule.next_step < horizon && 3 * length <= 2 * horizon {
                // The windows overlap, and each pass shifts them, so that their borders fall on other steps.
                let first = self.schedule.next_step + self.schedule.passes * base_length / 3;
                self.fix_and_optimise(&incumbent, Window { first, length, horizon });
                self.schedule.next_step += self.random.random_range(length / 2..=length * 2 / 3);
            } else {
                self.run_rins(&incumbent);
                self.schedule.end_pass();
            }
            if self.incumbent_cost < old_cutoff {
                self.schedule.idle_passes = 0;
            }
        }
    }

    /// After two passes of the heuristics, this improves the Lagrangian bound until it has had twice their work.
    fn raise_global_bound(&mut self) {
        let gap = self.task.gap / SEGMENT_GAP_DIVISOR;
        let task = Task { gap, cutoff: f64::INFINITY, role: Role::Segment, ..self.task.clone() };
        let length = self.window_steps();
        while self.schedule.passes >= 2
            && !self.must_stop()
            && let (Some(decomposition), Some(incumbent)) = (&mut self.decomposition, &self.incumbent)
            && decomposition.work < 2 * self.schedule.work
            && decomposition.improve(incumbent, length, &task)
        {}
    }

    /// The best solution of a sub-MILP that costs less than `cutoff`, if one is found.
    fn solve_neighbourhood(&mut self, model: Model, cutoff: f64) -> Option<Vec<f64>> {
        let gap = self.task.gap / NEIGHBOURHOOD_GAP_DIVISOR;
        let task =
            Task { gap, node_limit: MAX_NODES, cutoff, role: Role::Neighbourhood, ..self.task.clone() };
        let outcome = task.solve(model, None);
        // Even an empty sub-MILP must count, or the schedule could loop for ever.
        self.schedule.work += outcome.work + 1;
        outcome.incumbent
    }

    fn improve_within(&mut self, model: Model) {
        if let Some(solution) = self.solve_neighbourhood(model, self.incumbent_cost) {
            self.offer(solution);
        }
    }

    fn run_rins(&mut self, incumbent: &[f64]) {
        let mut model = self.model.clone();
        for &column in &self.integers {
            if (incumbent[column] - self.relaxation.values()[column]).abs() < RINS_TOLERANCE {
                model.fix(column, incumbent[column].round());
            }
        }
        self.improve_within(model);
    }

    /// Frees the integer columns of `window`, and the continuous columns of a window three times as long.
    fn fix_and_optimise(&mut self, incumbent: &[f64], window: Window) {
        let mut model = self.model.clone();
        let wider = window.widened(window.length);
        for (column, variable) in self.model.columns.iter().enumerate() {
            if variable.is_integer && !window.contains(variable.step) {
                model.fix(column, incumbent[column].round());
            } else if !wider.contains(variable.step) {
                model.fix(column, incumbent[column]);
            }
        }
        self.improve_within(model);
    }

    /// Decides the integer columns in windows of `length` steps, and keeps the first two thirds of each. If a window is
    /// infeasible, a growing margin of earlier steps is freed again, up to four windows.
    pub fn relax_and_fix(&mut self, length: usize) {
        let horizon = self.steps;
        let mut values = self.relaxation.values().to_vec();
        let mut decided_steps = 0_usize;
        let mut margin = 0;
        while margin <= 4 * length && !self.must_stop() {
            let first = decided_steps.saturating_sub(margin);
            let end = (decided_steps + length).min(horizon);
            // The last steps are linked to the first, so near the end the margin frees the first steps too.
            let first_fixed = if end + length > horizon { margin } else { 0 };
            let wider = Window { first, length: end - first, horizon }.widened(length + margin);
            let mut model = self.model.clone();
            for (column, variable) in self.model.columns.iter().enumerate() {
                if variable.is_integer && (first_fixed..first).contains(&variable.step) {
                    model.fix(column, values[column].round());
                } else if !wider.contains(variable.step) {
                    model.fix(column, values[column]);
                }
                model.columns[column].is_integer &= variable.step < end;
            }
            let Some(solution) = self.solve_neighbourhood(model, f64::INFINITY) else {
                margin = (2 * margin).max(length.div_ceil(2));
                continue;
            };
            if end == horizon
                || self.integers.iter().all(|&column| fractionality(solution[column]) <= INTEGER_TOLERANCE)
            {
                self.offer(solution);
                return;
            }
            values = solution;
            decided_steps += (2 * length).div_ceil(3);
            margin = 0;
        }
    }
}
