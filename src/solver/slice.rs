//! Subproblems for a window of time steps. The kinds differ in how they treat rows that reach outside the window.

use super::matrix::Matrix;
use super::problem::{AUXILIARY, Builder, Problem, Rule};
use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::sync::Arc;

/// An index of a problem by time step, with which building a subproblem takes time in proportion to its window.
pub struct Slicer {
    by_row: Matrix,
    /// For each step, the indices of its columns, of its rows and of its rules.
    columns: Vec<Vec<usize>>,
    rows: Vec<Vec<usize>>,
    rules: Vec<Vec<usize>>,
}

/// A subproblem, with the index that each of its columns, rows and rules has in the whole problem.
pub struct Slice {
    pub problem: Problem,
    pub columns: Vec<usize>,
    pub rows: Vec<usize>,
    pub rules: Vec<usize>,
}

impl Slice {
    /// Picks the values of the subproblem's columns from those of the whole problem.
    pub fn restrict(&self, values: &[f64]) -> Vec<f64> {
        self.columns.iter().map(|&column| values[column]).collect()
    }
}

impl Slicer {
    pub fn new(problem: &Problem) -> Self {
        let layout = &problem.layout;
        let steps = layout.steps();
        let group = |step_of: &[usize]| {
            let mut groups = vec![Vec::new(); steps];
            for (index, &step) in step_of.iter().enumerate() {
                groups[step].push(index);
            }
            groups
        };
        let rule_steps: Vec<usize> = (0..layout.rules.len()).map(|rule| layout.rule_step(rule)).collect();
        Self {
            by_row: problem.matrix.transposed(),
            columns: group(&layout.column_step),
            rows: group(&layout.row_step),
            rules: group(&rule_steps),
        }
    }

    pub fn steps(&self) -> usize {
        self.columns.len()
    }

    /// A restriction: the given steps with every row that they touch, and with all other columns fixed at `values`.
    pub fn with_others_fixed(&self, problem: &Problem, steps: &[usize], values: &[f64]) -> Slice {
        let mut columns: BTreeSet<usize> =
            steps.iter().flat_map(|&step| &self.columns[step]).copied().collect();
        let rows: BTreeSet<usize> =
            columns.iter().flat_map(|&column| problem.matrix.rows_of(column)).collect();
        // A row outside the window keeps its slack, or an inequality would turn into an equation.
        let is_slack = |column: &usize| {
            problem.layout.weight[*column] == AUXILIARY && problem.matrix.column(*column).len() == 1
        };
        columns.extend(rows.iter().flat_map(|&row| self.by_row.rows_of(row)).filter(is_slack));
        self.extract(problem, steps, columns, rows, values)
    }

    /// A window of a rolling horizon: earlier columns are fixed at `values`, and the rows of later steps are left out.
    pub fn rolling_window(&self, problem: &Problem, steps: Range<usize>, values: &[f64]) -> Slice {
        let columns: BTreeSet<usize> = self.columns[steps.clone()].iter().flatten().copied().collect();
        let touched = columns.iter().flat_map(|&column| problem.matrix.rows_of(column));
        let rows = touched
            .filter(|&row| problem.layout.row_step[row] < steps.end)
            .chain(self.rows[steps.clone()].iter().flatten().copied())
            .collect();
        self.extract(problem, &steps.collect::<Vec<_>>(), columns, rows, values)
    }

    /// The subproblem of an earlier `slice` for a `problem` with the same matrix and layout. This is much quicker than
    /// slicing again. The `values` of the slice's own columns must be zero.
    pub fn refilled(&self, slice: &Slice, problem: &Problem, values: &[f64]) -> Problem {
        let right = |&row: &usize| {
            let terms = self.by_row.column(row).map(|(column, coefficient)| coefficient * values[column]);
            terms.fold(problem.right[row], |right, term| right - term)
        };
        Problem {
            // A solver that meets the very same matrix again does not look at the layout, which the caller may change.
            matrix: Arc::new(Matrix::clone(&slice.problem.matrix)),
            layout: Arc::clone(&slice.problem.layout),
            right: slice.rows.iter().map(right).collect(),
            cost: slice.restrict(&problem.cost),
            quadratic: slice.restrict(&problem.quadratic),
            lower: slice.restrict(&problem.lower),
            upper: slice.restrict(&problem.upper),
        }
    }

    /// A Lagrangian subproblem: each row that the steps share with others is left out, and is priced at its dual.
    pub fn with_borders_priced(&self, problem: &Problem, steps: Range<usize>, duals: &[f64]) -> Slice {
        let columns: BTreeSet<usize> = self.columns[steps.clone()].iter().flatten().copied().collect();
        let is_inside = |row: &usize| self.by_row.rows_of(*row).all(|column| columns.contains(&column));
        let rows = self.rows[steps.clone()].iter().flatten().copied().filter(is_inside).collect();
        let mut slice = self.extract(problem, &steps.collect::<Vec<_>>(), columns, rows, &[]);
        for (cost, &column) in slice.problem.cost.iter_mut().zip(&slice.columns) {
            let shared =
                problem.matrix.column(column).filter(|(row, _)| slice.rows.binary_search(row).is_err());
            *cost -= shared.map(|(row, coefficient)| coefficient * duals[row]).sum::<f64>();
        }
        slice
    }

    /// A relaxation: those rows of the steps that `is_kept` accepts, with every column that they hold. A column of
    /// another step is a copy, which is free to differ from its original.
    pub fn with_copies(
        &self,
        problem: &Problem,
        steps: Range<usize>,
        is_kept: impl Fn(usize) -> bool,
    ) -> Slice {
        let rows: BTreeSet<usize> =
            self.rows[steps.clone()].iter().flatten().copied().filter(|&row| is_kept(row)).collect();
        let own = self.columns[steps.clone()].iter().flatten().copied();
        let columns = own.chain(rows.iter().flat_map(|&row| self.by_row.rows_of(row))).collect();
        self.extract(problem, &steps.collect::<Vec<_>>(), columns, rows, &[])
    }

    /// The subproblem of these columns and rows. Other columns of the rows move to the right sides, at their `values`.
    fn extract(
        &self,
        problem: &Problem,
        steps: &[usize],
        columns: BTreeSet<usize>,
        rows: BTreeSet<usize>,
        values: &[f64],
    ) -> Slice {
        let mut builder = Builder::default();
        let mut new_index = BTreeMap::new();
        for &column in &columns {
            let bounds = (problem.lower[column], problem.upper[column]);
            let step = problem.layout.column_step[column].saturating_sub(steps[0]);
            let new = builder.column(step, problem.cost[column], bounds, problem.layout.weight[column]);
            builder.problem.quadratic[new] = problem.quadratic[column];
            if problem.layout.capped.binary_search(&column).is_ok() {
                builder.layout.capped.push(new);
            }
            new_index.insert(column, new);
        }
        for &row in &rows {
            let new =
                builder.row(problem.layout.row_step[row].saturating_sub(steps[0]), problem.right[row], &[]);
            for (column, coefficient) in self.by_row.column(row) {
                match new_index.get(&column) {
                    Some(&column) => builder.add(new, column, coefficient),
                    None => builder.problem.right[new] -= coefficient * values[column],
                }
            }
        }
        let rules: Vec<usize> = steps.iter().flat_map(|&step| &self.rules[step]).copied().collect();
        builder.layout.rules.extend(rules.iter().map(|&rule| match problem.layout.rules[rule] {
            Rule::EitherOr(first, second) => Rule::EitherOr(new_index[&first], new_index[&second]),
            Rule::SemiContinuous { column, minimum } => {
                Rule::SemiContinuous { column: new_index[&column], minimum }
            }
            Rule::IntegerMultiple { column, unit } => {
                Rule::IntegerMultiple { column: new_index[&column], unit }
            }
        }));
        Slice {
            problem: builder.finish(),
            columns: columns.into_iter().collect(),
            rows: rows.into_iter().collect(),
            rules,
        }
    }
}
