//! Nesterov's method with the restarts of O'Donoghue and Candès (2015), for a loop whose plain move is safe but short.
//!
//! ```text
//! next = image + n / (n + 1) · (image − last image)
//! ```
//!
//! `n` counts the iterations since the last restart. It goes back to zero when the plain move opposes the last
//! change of the image, in the rule's metric. Unlike Anderson's method this needs no smoothness, and it speeds up along a
//! stretch in which demand does not answer the price at all.

use crate::equilibrium::iteration::State;

#[derive(Default)]
pub struct Momentum {
    last_image: Option<State>,
    since_restart: usize,
}

impl Momentum {
    /// Forgets the past iterations.
    pub fn restart(&mut self) {
        *self = Self::default();
    }

    /// `metric` has the weight of each entry of the state.
    pub fn next(&mut self, state: &[f64], image: &[f64], metric: &[f64], damping: f64) -> State {
        let image: State =
            state.iter().zip(image).map(|(state, image)| state + damping * (image - state)).collect();
        let Some(last) = self.last_image.replace(image.clone()) else { return image };
        let agreement =
            |index: usize| metric[index] * (image[index] - state[index]) * (image[index] - last[index]);
        let has_overshot = (0..image.len()).map(agreement).sum::<f64>() < 0.0;
        self.since_restart = if has_overshot { 0 } else { self.since_restart + 1 };
        let share = self.since_restart as f64 / (self.since_restart + 1) as f64;
        image.iter().zip(&last).map(|(image, last)| image + share * (image - last)).collect()
    }
}
