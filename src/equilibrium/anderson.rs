//! Anderson acceleration. With no memory it is the plain, perhaps damped, iteration.

use crate::solver::dense::eliminate;
use std::collections::VecDeque;

pub struct Anderson {
    memory: usize,
    full_mixing: f64,
    mixing: f64,
    /// The last state and its step.
    previous: Option<(Vec<f64>, Vec<f64>)>,
    /// How the state and the step changed in each remembered iteration, scaled to a unit change of step.
    changes: VecDeque<(Vec<f64>, Vec<f64>)>,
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
        for (row, (_, first)) in self.changes.iter().enumerate() {
            system.extend(
                self.changes.iter().enumerate().map(|(column, (_, second))| {
                    dot(first, second) + if row == column { 1e-10 } else { 0.0 }
                }),
            );
            system.push(dot(first, &step));
        }
        eliminate(&mut system, count);
        let mut next: Vec<f64> =
            state.iter().zip(&step).map(|(state, step)| state + self.mixing * step).collect();
        for ((moved, changed), row) in self.changes.iter().zip(system.chunks(count + 1)) {
            next.iter_mut()
                .zip(moved.iter().zip(changed))
                .for_each(|(next, (moved, changed))| *next -= row[count] * (moved + self.mixing * changed));
        }
        next
    }

    /// A growing residual means that the memory misleads. If the step turned, it overshot and is halved; if it
    /// kept its direction, the loop is creeping through a narrow pass and strides out. Falls earn the mixing back.
    fn adapt(&mut self, residual: f64, step: &[f64]) {
        if residual > self.residual {
            let straight = |last: &[f64]| dot(last, step) > 0.99 * (dot(last, last) * dot(step, step)).sqrt();
            let creeping = residual < 1.2 * self.residual
                && self.previous.as_ref().is_some_and(|previous| straight(&previous.1));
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
        if let Some((last_state, last_step)) = self.previous.replace((state.to_vec(), step.to_vec())) {
            let (mut moved, mut changed) = (difference(state, &last_state), difference(step, &last_step));
            let length = dot(&changed, &changed).sqrt();
            // A step that hardly changed says nothing of where it would vanish.
            if length > 1e-6 * dot(step, step).sqrt() {
                moved.iter_mut().chain(&mut changed).for_each(|entry| *entry /= length);
                self.changes.push_front((moved, changed));
                self.changes.truncate(self.memory);
            }
        }
    }
}
