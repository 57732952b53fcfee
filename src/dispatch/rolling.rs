//! The rolling horizon: see a window ahead, commit its first steps, move on.

use crate::case::Rolling;
use crate::solver::{Discrete, Failure, Problem, Review, Slicer, Solution};
use std::sync::Arc;

#[derive(Clone)]
pub struct Windows {
    rolling: Rolling,
    blank: Discrete,
    /// Each window holds its own modes.
    solvers: Vec<Discrete>,
    /// Each window's last problem and answer, kept only where its rules bind.
    last: Vec<Option<(Problem, Vec<f64>)>>,
    /// For each row of the whole problem, its window and its place there.
    homes: Vec<(usize, usize)>,
}

impl Windows {
    pub fn new(rolling: Rolling, blank: Discrete) -> Self {
        Self { rolling, blank, solvers: Vec::new(), last: Vec::new(), homes: Vec::new() }
    }

    pub fn solve(&mut self, problem: &Problem) -> Result<Solution, Failure> {
        let (slicer, Rolling { commit, look_ahead }) = (Slicer::new(problem), self.rolling);
        self.solvers.resize(slicer.steps().div_ceil(commit), self.blank.clone());
        self.last.clear();
        self.homes.resize(problem.right.len(), (0, 0));
        let typical = problem.typical_value();
        let mut whole = Solution {
            values: vec![0.0; problem.columns()],
            duals: vec![0.0; problem.right.len()],
            tie_unbroken: false,
        };
        for (solver, start) in self.solvers.iter_mut().zip((0..).step_by(commit)) {
            let mut slice = slicer.ahead(
                problem,
                start..(start + commit + look_ahead).min(slicer.steps()),
                &whole.values,
            );
            let layout = Arc::make_mut(&mut slice.problem.layout);
            (layout.typical, layout.finest) = (Some(typical), problem.layout.finest);
            let solution = solver.solve(&slice.problem)?;
            let committed = start..start + commit;
            for (&column, &value) in slice
                .columns
                .iter()
                .zip(&solution.values)
                .filter(|(column, _)| committed.contains(&problem.layout.column_step[**column]))
            {
                whole.values[column] = value;
            }
            for (place, &row) in slice.rows.iter().enumerate() {
                if committed.contains(&problem.layout.row_step[row]) {
                    (whole.duals[row], self.homes[row]) = (solution.duals[place], (start / commit, place));
                }
            }
            whole.tie_unbroken |= solution.tie_unbroken;
            self.last.push(solver.rules_bind().then_some((slice.problem, solution.values)));
        }
        Ok(whole)
    }

    pub fn undetermined_duals(&mut self) -> Vec<bool> {
        let open: Vec<Vec<bool>> =
            self.solvers.iter_mut().map(|window| window.solver.undetermined_duals()).collect();
        self.homes.iter().map(|&(window, place)| open[window].get(place) == Some(&true)).collect()
    }

    pub fn review(&mut self) -> Review {
        let reviews = self.solvers.iter_mut().zip(&self.last).filter_map(|(solver, last)| {
            last.as_ref().map(|(problem, values)| solver.review(problem, values))
        });
        reviews.fold(Review::default(), |all, one| Review {
            excess: all.excess + one.excess,
            adopted: all.adopted || one.adopted,
            rules_bind: true,
        })
    }
}
