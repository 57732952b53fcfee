//! The rolling horizon. Each *window* solves `commit + look_ahead` steps, with all earlier steps fixed, and
//! keeps the solution of its first `commit` steps. The next window starts after those.

use crate::model::Rolling;
use crate::solver::{Builder, DiscreteSolver, Failure, Problem, Review, Slicer, Solution, Solver};
use std::sync::Arc;

/// On a horizon of more steps, each window frees its factorisation after a solve. Together they would take
/// most of the memory.
const MOST_STEPS_WITH_KEPT_FACTORS: usize = 1000;
/// The rounding error that a row may inherit from an earlier window is `RELATIVE_ROUNDING` times its right-hand
/// side, plus `ABSOLUTE_ROUNDING` times the size of the hub's smallest load or component.
const RELATIVE_ROUNDING: f64 = 1e-9;
const ABSOLUTE_ROUNDING: f64 = 3e-8;

#[derive(Clone)]
pub struct Windows {
    rolling: Rolling,
    /// A solver that has solved nothing. Each window starts with a copy of it.
    blank: DiscreteSolver,
    /// A solver for each window, which holds that window's modes.
    solvers: Vec<DiscreteSolver>,
    /// Each window's last problem and solution. They are kept, for `review`, only if its either-or rules
    /// bind.
    last: Vec<Option<(Problem, Vec<f64>)>>,
    /// For each row of the whole problem, where it is in the window that committed it.
    window_rows: Vec<WindowRow>,
}

#[derive(Clone, Copy, Default)]
struct WindowRow {
    window: usize,
    row: usize,
}

impl Windows {
    pub fn new(rolling: Rolling, blank: DiscreteSolver) -> Self {
        Self { rolling, blank, solvers: Vec::new(), last: Vec::new(), window_rows: Vec::new() }
    }

    pub fn solve(&mut self, problem: &Problem) -> Result<Solution, Failure> {
        let Rolling { commit, look_ahead } = self.rolling;
        let slicer = Slicer::new(problem);
        self.solvers.resize(slicer.steps().div_ceil(commit), self.blank.clone());
        self.last.clear();
        self.window_rows.resize(problem.right.len(), WindowRow::default());
        let typical = problem.typical_value();
        let mut whole = Solution {
            values: vec![0.0; problem.columns()],
            duals: vec![0.0; problem.right.len()],
            tie_unbroken: false,
        };
        for (window, solver) in self.solvers.iter_mut().enumerate() {
            let start = window * commit;
            let end = (start + commit + look_ahead).min(slicer.steps());
            let mut slice = slicer.rolling_window(problem, start..end, &whole.values);
            // Every window is scaled as the whole problem is, since its own loads may be far from typical.
            let layout = Arc::make_mut(&mut slice.problem.layout);
            layout.typical = Some(typical);
            layout.smallest_magnitude = problem.layout.smallest_magnitude;
            let solution = match solver.solve(&slice.problem) {
                Err(Failure::Infeasible | Failure::Numerical(_)) if start > 0 => {
                    let is_inherited =
                        |row: usize| slice.problem.right[row] != problem.right[slice.rows[row]];
                    slice.problem = with_rounding_slack(&slice.problem, is_inherited);
                    solver.solve(&slice.problem)?
                }
                solution => solution?,
            };
            let committed = start..start + commit;
            for (&column, &value) in slice.columns.iter().zip(&solution.values) {
                if committed.contains(&problem.layout.column_step[column]) {
                    whole.values[column] = value;
                }
            }
            for (row, &whole_row) in slice.rows.iter().enumerate() {
                if committed.contains(&problem.layout.row_step[whole_row]) {
                    whole.duals[whole_row] = solution.duals[row];
                    self.window_rows[whole_row] = WindowRow { window, row };
                }
            }
            whole.tie_unbroken |= solution.tie_unbroken;
            if slicer.steps() > MOST_STEPS_WITH_KEPT_FACTORS {
                solver.solver.release_memory();
            }
            self.last.push(solver.rules_bind().then_some((slice.problem, solution.values)));
        }
        Ok(whole)
    }

    pub fn solvers(&mut self) -> impl Iterator<Item = &mut Solver> {
        self.solvers.iter_mut().map(|window| &mut window.solver)
    }

    pub fn undetermined_duals(&mut self) -> Vec<bool> {
        let by_window: Vec<Vec<bool>> =
            self.solvers.iter_mut().map(|window| window.solver.undetermined_duals()).collect();
        self.window_rows
            .iter()
            .map(|&WindowRow { window, row }| by_window[window].get(row) == Some(&true))
            .collect()
    }

    /// Reviews the modes of each window. The windows overlap and the whole has no optimum to compare with, so
    /// the absolute gap is the largest relative gap of any window, times the whole `cost`.
    pub fn review(&mut self, cost: f64) -> Review {
        let mut combined = Review::default();
        for (solver, last) in self.solvers.iter_mut().zip(&self.last) {
            let Some((problem, values)) = last else { continue };
            let review = solver.review(problem, values);
            let gap = review.absolute_gap
                / problem.linear_cost(values).abs().max(cost.abs() / self.last.len() as f64);
            combined = Review {
                absolute_gap: combined.absolute_gap.max(gap * cost.abs()),
                adopted: combined.adopted || review.adopted,
                rules_bind: true,
                ran_out_of_time: combined.ran_out_of_time || review.ran_out_of_time,
            };
        }
        combined
    }
}

/// An earlier window may leave exactly what this one needs, less a rounding error, which makes this one
/// infeasible. This adds tiny free slacks to the rows whose right-hand sides are inherited from earlier
/// windows.
fn with_rounding_slack(problem: &Problem, is_inherited: impl Fn(usize) -> bool) -> Problem {
    let mut builder = Builder::extending(problem);
    for row in (0..problem.right.len()).filter(|&row| is_inherited(row)) {
        let rounding = RELATIVE_ROUNDING * problem.right[row].abs()
            + ABSOLUTE_ROUNDING * problem.layout.smallest_magnitude;
        for sign in [1.0, -1.0] {
            let column = builder.column(problem.layout.row_step[row], 0.0, (0.0, rounding), 1.0);
            builder.add(row, column, sign);
        }
    }
    builder.finish()
}
