//! Finds and improves answers by small searches of their own, with most integers held.

use super::model::{Model, WHOLE, fraction};
use super::tree::Tree;
use super::{Outcome, Role, Task, search};
use rand::RngExt;

const NODES: u64 = 200;
/// The integers that a window sets free at first. It grows with each pass over the horizon.
const WINDOW_INTEGERS: usize = 70;
const LONG_STEPS: usize = 48;
/// A tree this small ends sooner than a neighbourhood would help.
const FIRST_NODE: u64 = 20;

/// Shares the effort between the tree and the neighbourhoods.
#[derive(Default)]
pub struct Schedule {
    pub work: u64,
    /// Passes over the horizon: all of them, and those since the last gain.
    sweeps: usize,
    idle_sweeps: usize,
    next_step: usize,
}

impl Schedule {
    fn end_sweep(&mut self) {
        self.next_step = 0;
        self.sweeps += 1;
        self.idle_sweeps += 1;
    }
}

/// Steps in a row. They wrap, as cyclic stores do.
#[derive(Clone, Copy)]
struct Window {
    first: usize,
    length: usize,
    steps: usize,
}

impl Window {
    fn holds(self, step: usize) -> bool {
        (step + self.steps - self.first % self.steps) % self.steps < self.length
    }

    fn widened(self, margin: usize) -> Self {
        Self {
            first: self.first + self.steps - margin % self.steps,
            length: self.length + 2 * margin,
            ..self
        }
    }
}

impl Tree<'_> {
    /// The steps of the smallest window.
    pub fn window_steps(&self) -> usize {
        (WINDOW_INTEGERS * self.steps).div_ceil(self.integers.len().max(1)).max(2)
    }

    /// Whether this is the main search of a horizon on which the tree can do little by itself.
    pub fn is_long(&self) -> bool {
        self.task.role == Role::Main && self.steps > LONG_STEPS && self.steps >= 4 * self.window_steps()
    }

    /// Takes the turns that are due. The relaxation is at a node's optimum.
    pub fn improve(&mut self) {
        if self.task.role != Role::Main || (self.nodes < FIRST_NODE && !self.is_long()) {
            return;
        }
        let (steps, least) = (self.steps, self.window_steps());
        let windows = steps as f64 / least as f64;
        while !self.is_spent() {
            self.raise_bound();
            let share = windows * windows / (5 + 5 * self.schedule.idle_sweeps) as f64;
            if self.schedule.work as f64 > share * self.relaxation.work as f64 {
                return;
            }
            let length = least + least * self.schedule.sweeps / 2;
            let Some(best) = self.best.clone() else {
                self.build_forwards(length);
                if self.best.is_none() {
                    self.schedule.end_sweep();
                }
                continue;
            };
            let (first, before) = (self.schedule.next_step, self.cutoff());
            if first < steps && 3 * length <= 2 * steps {
                let shift = self.schedule.sweeps * least / 3;
                self.search_window(&best, Window { first: first + shift, length, steps });
                self.schedule.next_step += self.random.random_range(length / 2..=length * 2 / 3);
            } else {
                self.search_disagreement(&best);
                self.schedule.end_sweep();
            }
            if self.best_cost < before {
                self.schedule.idle_sweeps = 0;
            }
        }
    }

    /// Once two sweeps have settled the answer, the decomposition gets twice the work of the neighbourhoods.
    fn raise_bound(&mut self) {
        let task = Task {
            gap: self.task.gap / 4.0,
            cutoff: f64::INFINITY,
            role: Role::Stretch,
            ..self.task.clone()
        };
        let (length, allowed) = (self.window_steps(), 2 * self.schedule.work);
        while self.schedule.sweeps > 1
            && !self.is_spent()
            && let (Some(parts), Some(best)) = (&mut self.decomposition, &self.best)
            && parts.work < allowed
            && parts.refine(best, length, &task)
        {}
    }

    fn search_part(&mut self, part: Model, cutoff: f64) -> Outcome {
        let task = Task {
            gap: self.task.gap / 20.0,
            nodes: NODES,
            cutoff,
            role: Role::Neighbourhood,
            ..self.task.clone()
        };
        let outcome = search(part, task, None);
        self.schedule.work += outcome.work + 1;
        outcome
    }

    fn improve_within(&mut self, part: Model) {
        if let Some(found) = self.search_part(part, self.best_cost).best {
            self.offer(found);
        }
    }

    /// Frees the integers on which the best answer and the node's relaxation differ, and those of their steps.
    fn search_disagreement(&mut self, best: &[f64]) {
        let mut part = self.model.clone();
        for &column in &self.integers {
            if (best[column] - self.relaxation.values()[column]).abs() < 0.01 {
                part.fix(column, best[column].round());
            }
        }
        self.improve_within(part);
    }

    /// Frees the integers of a window, and the flows of a wider one.
    fn search_window(&mut self, best: &[f64], window: Window) {
        let (mut part, wider) = (self.model.clone(), window.widened(window.length));
        for (column, variable) in self.model.columns.iter().enumerate() {
            if variable.whole && !window.holds(variable.step) {
                part.fix(column, best[column].round());
            } else if !wider.holds(variable.step) {
                part.fix(column, best[column]);
            }
        }
        self.improve_within(part);
    }

    /// Settles the integers window by window with the later ones relaxed. A dead end reopens earlier steps.
    pub fn build_forwards(&mut self, length: usize) {
        let steps = self.steps;
        let (mut values, mut settled, mut margin) = (self.relaxation.values().to_vec(), 0_usize, 0);
        while margin <= 4 * length && !self.is_spent() {
            let end = (settled + length).min(steps);
            let first = settled.saturating_sub(margin);
            // The last steps lead round to the first.
            let reopened = if end + length > steps { margin } else { 0 };
            let mut part = self.model.clone();
            let wider = Window { first, length: end - first, steps }.widened(length + margin);
            for (column, variable) in self.model.columns.iter().enumerate() {
                if variable.whole && (reopened..first).contains(&variable.step) {
                    part.fix(column, values[column].round());
                } else if !wider.holds(variable.step) {
                    part.fix(column, values[column]);
                }
                part.columns[column].whole &= variable.step < end;
            }
            let Some(found) = self.search_part(part, f64::INFINITY).best else {
                margin = (2 * margin).max(length.div_ceil(2));
                continue;
            };
            if end == steps || self.integers.iter().all(|&column| fraction(found[column]) <= WHOLE) {
                self.offer(found);
                return;
            }
            (values, settled, margin) = (found, settled + (2 * length).div_ceil(3), 0);
        }
    }
}
