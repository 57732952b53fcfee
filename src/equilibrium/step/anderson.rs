//! Anderson acceleration. With no memory it is the plain, perhaps damped, iteration.

use crate::solver::dense::eliminate;
use std::collections::VecDeque;

/// A state with its plain step, or how both changed in an iteration.
struct Point {
    state: Vec<f64>,
    step: Vec<f64>,
}

pub struct Anderson {
    memory: usize,
    full_mixing: f64,
    mixing: f64,
    previous: Option<Point>,
    /// Of the remembered iterations, each scaled to a unit change of step.
    changes: VecDeque<Point>,
    residual: f64,
    falls: usize,
}

fn dot(first: &[f64], second: &[f64]) -> f64 {
    first.iter().zip(second).map(|(first, second)| first * second).sum()
}

fn difference(first: &[f64], second: &[f64]) -> Vec<f64> {
    first.iter().zip(second).map(|(first, second)| first - second).collect()
}

impl Anderson {
    pub fn new(memory: usize, mixing: f64) -> Self {
        Self {
            memory,
            full_mixing: mixing,
            mixing,
            previous: None,
            changes: VecDeque::new(),
            residual: f64::INFINITY,
            falls: 0,
        }
    }

    pub fn forget(&mut self) {
        self.changes.clear();
        self.previous = None;
    }

    pub fn next(&mut self, state: &[f64], image: &[f64], residual: f64) -> Vec<f64> {
        let step = difference(image, state);
        if self.memory > 0 {
            self.adapt(residual, &step);
            self.remember(state, &step);
        }
        // The combination of past changes that best cancels this step, by the normal equations.
        let count = self.changes.len();
        let mut system = Vec::with_capacity(count * (count + 1));
        for (row, first) in self.changes.iter().enumerate() {
            for (column, second) in self.changes.iter().enumerate() {
                system.push(dot(&first.step, &second.step) + if row == column { 1e-10 } else { 0.0 });
            }
            system.push(dot(&first.step, &step));
        }
        eliminate(&mut system, count);
        let mut next: Vec<f64> =
            state.iter().zip(&step).map(|(state, step)| state + self.mixing * step).collect();
        for (change, row) in self.changes.iter().zip(system.chunks(count + 1)) {
            for (place, next) in next.iter_mut().enumerate() {
                *next -= row[count] * (change.state[place] + self.mixing * change.step[place]);
            }
        }
        next
    }

    /// A growing residual means that the memory misleads. If the step turned, it overshot and is halved; if it
    /// kept its direction, the loop is creeping through a narrow pass and strides out. Falls earn the mixing back.
    fn adapt(&mut self, residual: f64, step: &[f64]) {
        if residual > self.residual {
            let straight = |last: &[f64]| dot(last, step) > 0.99 * (dot(last, last) * dot(step, step)).sqrt();
            let creeping = residual < 1.2 * self.residual
                && self.previous.as_ref().is_some_and(|previous| straight(&previous.step));
            let mixing =
                if creeping { 4.0 * self.mixing } else { self.mixing.min(2.0 * self.full_mixing) / 2.0 };
            (self.mixing, self.falls) = (mixing.clamp(self.full_mixing / 64.0, 64.0 * self.full_mixing), 0);
            self.forget();
        } else {
            self.falls += 1;
            if self.falls.is_multiple_of(8) {
                self.mixing = (self.mixing * 2.0).min(self.full_mixing);
            }
        }
        self.residual = residual;
    }

    fn remember(&mut self, state: &[f64], step: &[f64]) {
        let Some(last) = self.previous.replace(Point { state: state.to_vec(), step: step.to_vec() }) else {
            return;
        };
        let mut change = Point { state: difference(state, &last.state), step: difference(step, &last.step) };
        let length = dot(&change.step, &change.step).sqrt();
        // A step that hardly changed says nothing of where it would vanish.
        if length > 1e-6 * dot(step, step).sqrt() {
            for entry in change.state.iter_mut().chain(&mut change.step) {
                *entry /= length;
            }
            self.changes.push_front(change);
            self.changes.truncate(self.memory);
        }
    }
}
