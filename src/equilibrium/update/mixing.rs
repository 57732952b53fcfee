//! Takes turns with `momentum` when that stalls close to the equilibrium.
//!
//! Stores make traced prices turn about the equilibrium as well as towards it, and momentum can keep that turning up. The
//! loop is nearly linear there, so Anderson's method can end it. The next state is the mix of the last images for which the
//! same mix of the customers' errors is least.

use crate::equilibrium::iteration::{Iteration, State};
use crate::model::PriceRule;
use crate::solver::Anderson;

/// The number of past iterations that are mixed.
const DEPTH: usize = 10;
/// Each method gives way to the other when so many of its iterations have not halved the residual.
const TURN: usize = 20;
/// Under marginal prices momentum gets longer. A price may have far to go before any demand answers it, and only unbroken
/// momentum covers that distance.
const MARGINAL_MOMENTUM_TURN: usize = 150;
/// A residual above this multiple of the least since the last restart means that the past iterations mislead.
const MISLED: f64 = 3.0;

pub struct Mixing {
    anderson: Anderson,
    least_residual: f64,
    has_turn: bool,
    momentum_turn: usize,
    /// The iteration at which the methods last changed places.
    changed_at: usize,
}

impl Mixing {
    pub fn new(rule: PriceRule) -> Self {
        Self {
            anderson: Anderson::new(DEPTH, 1.0),
            least_residual: f64::INFINITY,
            has_turn: false,
            momentum_turn: if rule == PriceRule::Marginal { MARGINAL_MOMENTUM_TURN } else { TURN },
            changed_at: 0,
        }
    }

    /// The next state after the `iteration` with this `number`, unless it is the turn of momentum. The residual was last
    /// halved in the iteration `halved_at`.
    pub fn next(&mut self, iteration: &Iteration, number: usize, halved_at: usize) -> Option<State> {
        let residual = iteration.residual.overall;
        if residual > MISLED * self.least_residual {
            self.anderson.restart();
            self.least_residual = residual;
        }
        self.least_residual = self.least_residual.min(residual);
        // `Anderson` makes the difference of its two arguments least. They differ only in the errors that are appended.
        let mut with_errors = iteration.image.clone();
        for (response, dispatched) in iteration.responses.iter().zip(&iteration.dispatch.demand) {
            with_errors.extend(
                response.demand.iter().zip(dispatched).map(|(wanted, dispatched)| wanted - dispatched),
            );
        }
        let mut with_zeros = iteration.image.clone();
        with_zeros.resize(with_errors.len(), 0.0);
        // A constant residual keeps it from restarting by its own rule, which is too strict here.
        let mut mixed = self.anderson.next(&with_zeros, &with_errors, 0.0);
        mixed.truncate(iteration.image.len());

        if !iteration.residual.is_near() {
            self.has_turn = false;
        } else if number
            >= halved_at.max(self.changed_at) + if self.has_turn { TURN } else { self.momentum_turn }
        {
            self.has_turn = !self.has_turn;
            self.changed_at = number;
        }
        self.has_turn.then_some(mixed)
    }
}
