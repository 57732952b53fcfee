//! The rolling horizon: see a window ahead, commit its first steps, move on.

use crate::model::Rolling;
use crate::solver::{Builder, Discrete, Failure, Problem, Review, Slicer, Solution, Solver};
use std::sync::Arc;

/// On a longer horizon the windows' factorisations together would be most of a run's memory.
const MOST_WAKEFUL_STEPS: usize = 1000;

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
            let solution = match solver.solve(&slice.problem) {
                Err(Failure::Infeasible | Failure::Numerical(_)) if start > 0 => {
                    let is_inherited =
                        |row: usize| slice.problem.right[row] != problem.right[slice.rows[row]];
                    slice.problem = forgiving(&slice.problem, is_inherited);
                    solver.solve(&slice.problem)?
                }
                solution => solution?,
            };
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
            if slicer.steps() > MOST_WAKEFUL_STEPS {
                solver.solver.rest();
            }
            self.last.push(solver.rules_bind().then_some((slice.problem, solution.values)));
        }
        Ok(whole)
    }

    pub fn solvers(&mut self) -> impl Iterator<Item = &mut Solver> {
        self.solvers.iter_mut().map(|window| &mut window.solver)
    }

    pub fn undetermined_duals(&mut self) -> Vec<bool> {
        let open: Vec<Vec<bool>> =
            self.solvers.iter_mut().map(|window| window.solver.undetermined_duals()).collect();
        self.homes.iter().map(|&(window, place)| open[window].get(place) == Some(&true)).collect()
    }

    /// Windows overlap and there is no optimum of the whole, so the gap is the largest of theirs, as a share of `cost`.
    pub fn review(&mut self, cost: f64) -> Review {
        let mut all = Review::default();
        for (solver, last) in self.solvers.iter_mut().zip(&self.last) {
            let Some((problem, values)) = last else { continue };
            let one = solver.review(problem, values);
            let gap = one.excess / problem.linear_cost(values).abs().max(cost.abs() / self.last.len() as f64);
            all = Review {
                excess: all.excess.max(gap * cost.abs()),
                adopted: all.adopted || one.adopted,
                rules_bind: true,
                ran_out_of_time: all.ran_out_of_time || one.ran_out_of_time,
            };
        }
        all
    }
}

/// A window that was left exactly enough may miss it by the last window's rounding, which these rows are let off.
fn forgiving(problem: &Problem, is_inherited: impl Fn(usize) -> bool) -> Problem {
    let mut builder = Builder::extending(problem);
    for row in (0..problem.right.len()).filter(|&row| is_inherited(row)) {
        let rounding = 1e-9 * problem.right[row].abs() + 3e-8 * problem.layout.finest;
        for sign in [1.0, -1.0] {
            let column = builder.column(problem.layout.row_step[row], 0.0, (0.0, rounding), 1.0);
            builder.add(row, column, sign);
        }
    }
    builder.finish()
}
