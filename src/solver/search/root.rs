//! The work before the first branch: probing, rounds of cuts, and a first answer.

use super::Role;
use super::cuts::Cutter;
use super::decomposition::Decomposition;
use super::probing::probe;
use super::simplex::Status;
use super::tree::Tree;

const ROUNDS: usize = 60;
const NEIGHBOURHOOD_ROUNDS: usize = 5;
/// Cutting ends when this many rounds together add less than `LEAST_GAIN` of what all have added.
const STALE_ROUNDS: usize = 4;
const LEAST_GAIN: f64 = 0.005;

impl Tree<'_> {
    fn decompose(&mut self) {
        if self.is_long() {
            let mut model = self.model.clone();
            for &column in &self.integers {
                let bounds = self.domain.bounds[column];
                (model.columns[column].lower, model.columns[column].upper) = (bounds.lower, bounds.upper);
            }
            for (column, bounds) in
                self.domain.bounds.iter().enumerate().filter(|(_, bounds)| bounds.is_fixed())
            {
                model.fix(column, bounds.lower);
            }
            self.decomposition = Some(Decomposition::new(model, &self.relaxation));
        }
    }

    /// The bound of the root; `None` if nothing is left to search.
    pub fn solve_root(&mut self, start: Option<Vec<f64>>) -> Option<f64> {
        let (status, first) = self.bound_node()?;
        if status != Status::Optimal {
            return Some(first.bound);
        }
        if let Some(start) = start {
            self.try_integers(&start);
        }
        // Cutting takes long on a long horizon, and the time may end before it does.
        if self.is_long() && self.best.is_none() {
            self.build_forwards(self.window_steps());
        }
        let implied = probe(self.model, &mut self.domain, &self.task.deadline)?;
        let mut cutter = Cutter { implied, pool: Vec::new() };
        let mut bounds = Vec::new();
        let rounds = if self.task.role == Role::Neighbourhood { NEIGHBOURHOOD_ROUNDS } else { ROUNDS };
        loop {
            let (status, proof) = self.bound_node()?;
            let (round, bound) = (bounds.len(), proof.bound.max(first.bound));
            if status != Status::Optimal || self.is_spent() {
                return Some(bound);
            }
            cutter.pool.extend(self.relaxation.remove_slack_rows(self.model.rows.len()));
            self.relaxation.compute_values();
            let rounding = self.round_freely();
            let earlier = round.checked_sub(STALE_ROUNDS).map(|earlier| bounds[earlier]);
            let is_stale = earlier.is_some_and(|earlier| bound - earlier <= LEAST_GAIN * (bound - bounds[0]));
            if rounding.stuck.is_empty() {
                self.try_integers(&rounding.values);
                return Some(bound);
            }
            bounds.push(bound);
            let cuts = match is_stale || round == rounds {
                true => Vec::new(),
                false => {
                    cutter.separate(self.model, &mut self.relaxation, &self.domain.bounds, &mut self.random)
                }
            };
            if cuts.is_empty() {
                self.decompose();
                self.dive();
                return Some(bound);
            }
            let fixed = self.fixed_by_cost(&proof);
            self.domain.decide(&fixed).then_some(())?;
            self.relaxation.add_rows(cuts);
        }
    }
}
