//! The root node: probing, rounds of cutting planes, and the heuristics that give a first incumbent.

use super::cuts::Separator;
use super::decomposition::Decomposition;
use super::node_simplex::LpStatus;
use super::probing::probe;
use super::state::Search;
use super::task::Role;

/// The maximum number of rounds of cuts, and the smaller one of a neighbourhood's sub-MILP.
const MAX_ROUNDS: usize = 60;
const MAX_NEIGHBOURHOOD_ROUNDS: usize = 5;
/// Cutting stops when the last `STALL_ROUNDS` rounds have added less than `MIN_GAIN_SHARE` of what all rounds have.
const STALL_ROUNDS: usize = 4;
const MIN_GAIN_SHARE: f64 = 0.005;

impl Search<'_> {
    /// Returns the root's bound, or `None` if the root is infeasible or is pruned.
    pub fn solve_root(&mut self, start: Option<Vec<f64>>) -> Option<f64> {
        let (status, uncut) = self.solve_node()?;
        if status != LpStatus::Optimal {
            return Some(uncut.value);
        }
        if let Some(start) = start {
            self.try_integers(&start);
        }
        // On a long horizon the deadline may pass during the rounds of cuts, so an incumbent is found before them.
        if self.has_long_horizon() && self.incumbent.is_none() {
            self.relax_and_fix(self.window_steps());
        }
        let variable_bounds = probe(self.model, &mut self.domain, &self.task.deadline)?;
        let mut separator = Separator { variable_bounds, pool: Vec::new() };
        let max_rounds =
            if self.task.role == Role::Neighbourhood { MAX_NEIGHBOURHOOD_ROUNDS } else { MAX_ROUNDS };
        let mut bound_by_round = Vec::new();
        loop {
            let (status, dual_bound) = self.solve_node()?;
            let bound = dual_bound.value.max(uncut.value);
            if status != LpStatus::Optimal || self.must_stop() {
                return Some(bound);
            }
            separator.pool.extend(self.relaxation.remove_nonbinding_rows(self.model.rows.len()));
            self.relaxation.compute_values();
            let rounding = self.simple_rounding();
            if rounding.fractional.is_empty() {
                self.try_integers(&rounding.values);
                return Some(bound);
            }
            let round = bound_by_round.len();
            bound_by_round.push(bound);
            let has_stalled = round.checked_sub(STALL_ROUNDS).is_some_and(|earlier| {
                bound - bound_by_round[earlier] <= MIN_GAIN_SHARE * (bound - bound_by_round[0])
            });
            let cuts = if has_stalled || round == max_rounds {
                Vec::new()
            } else {
                separator.separate(self.model, &mut self.relaxation, &self.domain.bounds, &mut self.random)
            };
            if cuts.is_empty() {
                self.decomposition = self.has_long_horizon().then(|| self.decompose());
                self.dive();
                return Some(bound);
            }
            let fixings = self.reduced_cost_fixings(&dual_bound);
            self.domain.apply(&fixings).then_some(())?;
            self.relaxation.add_rows(cuts);
        }
    }

    /// Sets up the Lagrangian bound, with the same bounds on the columns as the root's relaxation has.
    fn decompose(&self) -> Decomposition {
        let mut model = self.model.clone();
        for (column, bounds) in self.domain.bounds.iter().enumerate() {
            if model.columns[column].is_integer {
                model.columns[column].lower = bounds.lower;
                model.columns[column].upper = bounds.upper;
            }
            if bounds.is_fixed() {
                model.fix(column, bounds.lower);
            }
        }
        Decomposition::new(model, &self.relaxation)
    }
}
