//! Solves complete partitions, the leaves of the tree, and keeps what each yields: a tariff, a bound or a certificate.

use super::{Node, Search, Solved};
use crate::model::Limit;
use crate::parallel;
use crate::solver::Failure;
use crate::study::design::certificate::Bounds;
use crate::study::design::cone_problem::{ConeProblem, Objective, Optimum};
use crate::study::design::levels::Bounded;
use crate::study::design::partition::{contract, expand};
use crate::study::design::windowing::Partitions;

/// The search turns heuristic when more than this many solved partitions still have a gap on their levels.
const MAX_UNPROVEN: usize = 40;
const MAX_CERTIFICATES: usize = 2000;
/// A solved partition misses the margin if it falls short by more than this share of the money scale.
const SOLVED_SHORTFALL: f64 = 1e-7;

enum Verdict {
    Feasible(Bounded),
    /// No tariff keeps the margin, and this optimum comes nearest to it.
    MissesMargin(Optimum),
    /// No tariff meets the other limits, whatever the margin.
    Infeasible,
    SolverFailed,
}

impl Search<'_> {
    fn solve(&self, partition: Partitions) -> Verdict {
        let groups = self.windowing.groups(&partition);
        let problem = ConeProblem { groups: Some(&groups), ..self.problem };
        let result = match self.relaxed_limit {
            Some(limit) => problem.least_relaxation(limit),
            None => problem.local_optimum(self.deadline),
        };
        let failure = match result {
            Ok(solution) => return Verdict::Feasible(solution),
            Err(failure) => failure,
        };
        if self.relaxed_limit != Some(Limit::Margin)
            && problem.limits.has(Limit::Margin)
            && let Ok(nearest) = problem.solve(Objective::LeastRelaxation(Limit::Margin))
            && nearest.value < -SOLVED_SHORTFALL * problem.context.scales.money
        {
            return Verdict::MissesMargin(nearest);
        }
        if failure == Failure::Infeasible { Verdict::Infeasible } else { Verdict::SolverFailed }
    }

    pub(super) fn solve_batch(&mut self, nodes: &[Node]) {
        let verdicts: Vec<Verdict> = parallel::map(nodes.iter(), |node| self.solve(node.partition));
        for (node, verdict) in nodes.iter().zip(verdicts) {
            self.visited.insert(node.partition);
            match verdict {
                Verdict::Feasible(solution) => {
                    self.add_certificate(&solution.best, Bounds::Objective);
                    let solved = Solved { partition: node.partition, solution };
                    self.update_incumbent(&solved);
                    if self.problem.is_gap_closed(&solved.solution) {
                        self.closed_bound = self.closed_bound.max(solved.solution.bound);
                    } else {
                        self.unproven.push(solved);
                    }
                }
                Verdict::MissesMargin(nearest) => self.add_certificate(&nearest, Bounds::Margin),
                Verdict::Infeasible => self.has_infeasible = true,
                Verdict::SolverFailed => self.closed_bound = self.closed_bound.max(node.bound),
            }
        }
    }

    pub(super) fn add_certificate(&mut self, optimum: &Optimum, bounds: Bounds) {
        if let Some(lagrangian) = &optimum.lagrangian
            && self.certificates.count() < MAX_CERTIFICATES
        {
            self.certificates.add(lagrangian, bounds);
        }
    }

    fn update_incumbent(&mut self, solved: &Solved) {
        let value = solved.solution.best.value;
        if self.incumbent.as_ref().is_none_or(|incumbent| value > incumbent.solution.best.value) {
            self.incumbent = Some(solved.clone());
        }
    }

    /// If the incumbent itself has a gap, more partitions with one are likely to follow, so fewer are tolerated.
    pub(super) fn has_too_many_unproven(&self) -> bool {
        let incumbent_has_gap =
            self.incumbent.as_ref().is_some_and(|best| !self.problem.is_gap_closed(&best.solution));
        let contenders =
            self.unproven.iter().filter(|solved| solved.solution.bound > self.threshold()).count();
        contenders > if incumbent_has_gap { MAX_UNPROVEN / 4 } else { MAX_UNPROVEN }
    }

    /// Runs branch and bound on the levels of each unproven partition that could still beat the incumbent.
    pub(super) fn close_unproven(&mut self) {
        let ConeProblem { context, model, limits, .. } = self.problem;
        for mut solved in std::mem::take(&mut self.unproven) {
            if solved.solution.bound > self.threshold() && !self.is_heuristic && !self.deadline.has_passed() {
                let groups = self.windowing.groups(&solved.partition);
                let model = model.grouped(&groups);
                let problem = ConeProblem::new(context, &model, limits);
                solved.solution.best.prices.levels = contract(&groups, &solved.solution.best.prices.levels);
                solved.solution = problem.close_gap(solved.solution, self.threshold(), self.deadline);
                solved.solution.best.prices.levels = expand(&groups, &solved.solution.best.prices.levels);
                self.update_incumbent(&solved);
            }
            self.closed_bound = self.closed_bound.max(solved.solution.bound);
        }
    }
}
