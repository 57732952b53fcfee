//! Finds and improves answers by small searches of their own, with most integers held.

use super::model::{Model, WHOLE, fraction};
use super::tree::Tree;
use super::{Outcome, Task, search};
use rand::RngExt;

const NODES: u64 = 200;
/// The integers that a window sets free at first. It grows when windows stop paying.
const WINDOW_INTEGERS: usize = 50;
/// A tree this small ends sooner than a neighbourhood would help.
const FIRST_NODE: u64 = 20;

/// Shares the effort between the tree and the neighbourhoods.
#[derive(Default)]
pub struct Schedule {
    pub work: u64,
    turns: usize,
    /// Turns since the last one that paid.
    misses: usize,
    next_step: usize,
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
    /// Takes the turns that are due. The relaxation is at a node's optimum.
    pub fn improve(&mut self) {
        if self.task.nested || self.nodes < FIRST_NODE {
            return;
        }
        let steps = self.model.steps();
        let length = (WINDOW_INTEGERS * steps).div_ceil(self.integers.len().max(1)).max(2);
        let sweep = (2 * steps).div_ceil(length);
        while !self.is_spent() {
            let stale_sweeps = self.schedule.misses / sweep;
            if self.schedule.work * (1 + 2 * stale_sweeps as u64) > 4 * self.relaxation.work {
                return;
            }
            let before = self.cutoff();
            let length = length + length * stale_sweeps / 2;
            match self.best.clone() {
                None => self.build_forwards(length << self.schedule.turns.min(8)),
                Some(best) if self.schedule.turns % sweep == 0 || 4 * length > 3 * steps => {
                    self.search_disagreement(&best)
                }
                Some(best) => {
                    let first = self.schedule.next_step;
                    self.schedule.next_step =
                        (first + self.random.random_range(length / 3..=length * 2 / 3)) % steps;
                    self.search_window(&best, Window { first, length, steps });
                }
            }
            self.schedule.turns += 1;
            self.schedule.misses = if self.best_cost < before { 0 } else { self.schedule.misses + 1 };
        }
    }

    fn search_part(&mut self, part: Model, cutoff: f64) -> Outcome {
        let task = Task { gap: self.task.gap / 20.0, nodes: NODES, cutoff, nested: true, ..self.task };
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
    fn build_forwards(&mut self, length: usize) {
        let steps = self.model.steps();
        let (mut values, mut settled, mut margin) = (self.relaxation.values().to_vec(), 0_usize, 0);
        while margin <= 4 * length && !self.is_spent() {
            let end = (settled + length).min(steps);
            let first = settled.saturating_sub(margin);
            // The last steps lead round to the first.
            let reopened = if end + length > steps { margin } else { 0 };
            let mut part = self.model.clone();
            for &column in &self.integers {
                let step = part.columns[column].step;
                if (reopened..first).contains(&step) {
                    part.fix(column, values[column].round());
                }
                part.columns[column].whole = step < end;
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
