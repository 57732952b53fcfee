//! The rolling horizon. Each *window* solves `commit + look_ahead` steps, with all earlier steps fixed, and
//! keeps the solution of its first `commit` steps. The next window starts after those.

use crate::model::Rolling;
use crate::solver::{Builder, DiscreteSolver, Failure, Problem, Review, Slice, Slicer, Solution, Solver};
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
    division: Option<Arc<Division>>,
}

/// A problem's division into windows, which holds for as long as its matrix and its layout stay the same.
struct Division {
    /// This and the windows' problems have no vectors.
    whole: Problem,
    windows: Vec<Slice>,
    slicer: Slicer,
}

impl Division {
    fn new(problem: &Problem, Rolling { commit, look_ahead }: Rolling) -> Self {
        let slicer = Slicer::new(problem);
        let zeros = vec![0.0; problem.columns()];
        let window = |start: usize| {
            let end = (start + commit + look_ahead).min(slicer.steps());
            let slice = slicer.rolling_window(problem, start..end, &zeros);
            Slice { problem: slice.problem.without_vectors(), ..slice }
        };
        let windows = (0..slicer.steps()).step_by(commit).map(window).collect();
        Self { whole: problem.without_vectors(), windows, slicer }
    }

    fn fits(&self, problem: &Problem) -> bool {
        Arc::ptr_eq(&self.whole.matrix, &problem.matrix) && Arc::ptr_eq(&self.whole.layout, &problem.layout)
    }
}

#[derive(Clone, Copy, Default)]
struct WindowRow {
    window: usize,
    row: usize,
}

impl Windows {
    pub fn new(rolling: Rolling, blank: DiscreteSolver) -> Self {
        Self {
            rolling,
            blank,
            solvers: Vec::new(),
            last: Vec::new(),
            window_rows: Vec::new(),
            division: None,
        }
    }

    pub fn solve(&mut self, problem: &Problem) -> Result<Solution, Failure> {
        let commit = self.rolling.commit;
        self.division.take_if(|division| !division.fits(problem));
        let Division { windows, slicer, .. } =
            &**self.division.get_or_insert_with(|| Arc::new(Division::new(problem, self.rolling)));
        self.solvers.resize(windows.len(), self.blank.clone());
        self.last.clear();
        self.window_rows.resize(problem.right.len(), WindowRow::default());
        let typical = problem.typical_value();
        let mut whole = Solution {
            values: vec![0.0; problem.columns()],
            duals: vec![0.0; problem.right.len()],
            tie_unbroken: false,
        };
        for (window, (solver, slice)) in self.solvers.iter_mut().zip(windows).enumerate() {
            let start = window * commit;
            let mut part = slicer.refilled(slice, problem, &whole.values);
            // Every window is scaled as the whole problem is, since its own loads may be far from typical.
            let layout = Arc::make_mut(&mut part.layout);
            layout.typical = Some(typical);
            layout.smallest_magnitude = problem.layout.smallest_magnitude;
            let solution = match solver.solve(&part) {
                Err(Failure::Infeasible | Failure::Numerical(_)) if start > 0 => {
                    let is_inherited = |row: usize| part.right[row] != problem.right[slice.rows[row]];
                    part = with_rounding_slack(&part, is_inherited);
                    solver.solve(&part)?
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
            self.last.push(solver.rules_bind().then_some((part, solution.values)));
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
