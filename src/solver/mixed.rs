//! Mixed-integer problems: rules as binaries, solved by microlp or, under the feature `highs`, by HiGHS.

use super::problem::{Builder, Failure, Problem, Rule};
use std::time::Duration;

pub struct Variable {
    pub cost: f64,
    pub lower: f64,
    pub upper: f64,
    pub whole: bool,
}

/// `Σ terms = right`, or `≤` unless `equal`.
pub struct Row {
    pub terms: Vec<(usize, f64)>,
    pub right: f64,
    pub equal: bool,
}

#[derive(Default)]
pub struct Mixed {
    pub variables: Vec<Variable>,
    pub rows: Vec<Row>,
}

/// When a search may stop.
#[derive(Clone, Copy)]
pub struct Effort {
    pub gap: f64,
    pub time: Duration,
    /// A count of nodes stops a search at the same place on every machine, which a clock does not.
    pub nodes: u32,
}

pub struct Found {
    pub values: Vec<f64>,
    /// No solution costs less.
    pub bound: f64,
}

impl Mixed {
    pub fn variable(&mut self, cost: f64, lower: f64, upper: f64, whole: bool) -> usize {
        self.variables.push(Variable { cost, lower, upper, whole });
        self.variables.len() - 1
    }

    pub fn at_most(&mut self, terms: Vec<(usize, f64)>, right: f64) {
        self.rows.push(Row { terms, right, equal: false });
    }

    /// The linear part of `problem` in units of `value` and `cost`, with an integer for each of the `chosen` rules.
    /// Its first variables are the problem's columns, and the integers follow in the order of `chosen`.
    pub fn from_problem(problem: &Problem, chosen: &[usize], value: f64, cost: f64) -> Self {
        let mut mixed = Self::default();
        for column in 0..problem.columns() {
            let lower = problem.lower[column] / value;
            mixed.variable(
                problem.cost[column] / cost,
                lower,
                (problem.upper[column] / value).max(lower),
                false,
            );
        }
        let by_row = problem.matrix.transposed();
        for (row, right) in problem.right.iter().enumerate() {
            let terms = by_row.column(row).iter().copied().filter(|term| term.1 != 0.0).collect();
            mixed.rows.push(Row { terms, right: right / value, equal: true });
        }
        let reach = Reach::new(problem, &by_row);
        for &rule in chosen {
            match problem.layout.rules[rule] {
                Rule::EitherOr(first, second) => {
                    let switch = mixed.variable(0.0, 0.0, 1.0, true);
                    let (first_most, second_most) =
                        (reach.without(first, second) / value, reach.without(second, first) / value);
                    mixed.at_most(vec![(first, 1.0), (switch, -first_most)], 0.0);
                    mixed.at_most(vec![(second, 1.0), (switch, second_most)], second_most);
                    for (terms, most) in
                        reach.cuts(first, second).into_iter().chain(reach.cuts(second, first))
                    {
                        mixed.at_most(terms, most / value);
                    }
                }
                Rule::Threshold { column, minimum } => {
                    let switch = mixed.variable(0.0, 0.0, 1.0, true);
                    mixed.at_most(vec![(column, 1.0), (switch, -reach.upper[column] / value)], 0.0);
                    mixed.at_most(vec![(column, -1.0), (switch, minimum / value)], 0.0);
                }
                Rule::Whole { column, unit } => {
                    let count = mixed.variable(0.0, 0.0, (problem.upper[column] / unit).round(), true);
                    mixed.rows.push(Row {
                        terms: vec![(column, 1.0), (count, -unit / value)],
                        right: 0.0,
                        equal: true,
                    });
                }
            }
        }
        mixed
    }

    /// For a small problem with no integers. Nearly parallel rows can defeat a simplex method, and not Clarabel.
    pub fn solve_linear(&self) -> Result<Found, Failure> {
        if let Ok(found) = self.solve(Effort { gap: 0.0, time: Duration::from_secs(10), nodes: 1 }) {
            return Ok(found);
        }
        let mut builder = Builder::default();
        for variable in &self.variables {
            builder.column(0, variable.cost, (variable.lower, variable.upper), 1.0);
        }
        for row in &self.rows {
            let add = if row.equal { Builder::row } else { Builder::at_most };
            add(&mut builder, 0, row.right, &row.terms);
        }
        let problem = builder.finish();
        super::full::any_optimum(&problem).map(|values| Found { bound: problem.linear_cost(&values), values })
    }

    #[cfg(not(feature = "highs"))]
    pub fn solve(&self, effort: Effort) -> Result<Found, Failure> {
        use microlp::{ComparisonOp, Error, OptimizationDirection, SolveOptions};
        let mut problem = microlp::Problem::new(OptimizationDirection::Minimize);
        let add = |variable: &Variable| match variable.whole {
            true => problem.add_integer_var(variable.cost, (variable.lower as i32, variable.upper as i32)),
            false => problem.add_var(variable.cost, (variable.lower, variable.upper)),
        };
        let variables: Vec<_> = self.variables.iter().map(add).collect();
        for row in &self.rows {
            let terms: Vec<_> = row.terms.iter().map(|&(index, value)| (variables[index], value)).collect();
            problem.add_constraint(
                terms,
                if row.equal { ComparisonOp::Eq } else { ComparisonOp::Le },
                row.right,
            );
        }
        let mut options = SolveOptions::default();
        options.mip_gap = effort.gap;
        options.time_limit = Some(effort.time);
        options.node_limit = Some(effort.nodes.into());
        let outcome = problem.solve_with(options).map_err(|error| match error {
            Error::Infeasible => Failure::Infeasible,
            Error::Unbounded => Failure::Unbounded,
            error => Failure::Numerical(format!("microlp: {error}")),
        })?;
        let solution = outcome.into_solution().map_err(|_| Failure::TooLarge)?;
        let proven = solution.status() == microlp::SolutionStatus::Optimal;
        let bound = if proven {
            solution.objective()
        } else {
            solution.stats().best_bound.unwrap_or(f64::NEG_INFINITY)
        };
        Ok(Found {
            values: variables.iter().map(|&variable| solution.var_value_raw(variable)).collect(),
            bound,
        })
    }

    #[cfg(feature = "highs")]
    pub fn solve(&self, effort: Effort) -> Result<Found, Failure> {
        use highs::{HighsModelStatus, HighsSolutionStatus, RowProblem, Sense};
        let failed = |status| Failure::Numerical(format!("HiGHS: {status:?}"));
        let mut problem = RowProblem::default();
        let add = |variable: &Variable| {
            problem.add_column_with_integrality(
                variable.cost,
                variable.lower..=variable.upper,
                variable.whole,
            )
        };
        let variables: Vec<_> = self.variables.iter().map(add).collect();
        for row in &self.rows {
            let lower = if row.equal { row.right } else { f64::NEG_INFINITY };
            problem.add_row(
                lower..=row.right,
                row.terms.iter().map(|&(index, value)| (variables[index], value)),
            );
        }
        let mut model = problem.try_optimise(Sense::Minimise).map_err(failed)?;
        model.make_quiet();
        model.set_option("mip_rel_gap", effort.gap);
        model.set_option("time_limit", effort.time.as_secs_f64());
        model.set_option("mip_max_nodes", effort.nodes as i32);
        let solved = model.try_solve().map_err(failed)?;
        match solved.status() {
            HighsModelStatus::Infeasible | HighsModelStatus::UnboundedOrInfeasible => {
                Err(Failure::Infeasible)
            }
            HighsModelStatus::Unbounded => Err(Failure::Unbounded),
            _ if solved.primal_solution_status() != HighsSolutionStatus::Feasible => Err(Failure::TooLarge),
            _ => {
                let bound = match self.variables.iter().any(|variable| variable.whole) {
                    true => solved.double_info_value(c"mip_dual_bound").map_err(failed)?,
                    false => solved.objective_value(),
                };
                Ok(Found { values: solved.get_solution().columns().to_vec(), bound })
            }
        }
    }
}

/// The upper bounds that the rows imply. Tight ones make the binaries' relaxation strong.
struct Reach<'a> {
    problem: &'a Problem,
    by_row: &'a super::problem::Matrix,
    upper: Vec<f64>,
}

impl<'a> Reach<'a> {
    fn new(problem: &'a Problem, by_row: &'a super::problem::Matrix) -> Self {
        let mut reach = Self { problem, by_row, upper: problem.upper.clone() };
        let mut partner: Vec<usize> = (0..problem.columns()).collect();
        for rule in &problem.layout.rules {
            let [first, second] = rule.columns();
            if first != second {
                (partner[first], partner[second]) = (second, first);
            }
        }
        for _ in 0..3 {
            for (column, &partner) in partner.iter().enumerate() {
                reach.upper[column] = reach.without(column, partner);
            }
        }
        reach
    }

    /// Inequalities that hold whichever of the two runs, from short rows that hold both. For a store they say that
    /// a charge must fit above the last level, which a relaxation that also discharges would ignore.
    fn cuts(&self, column: usize, partner: usize) -> Vec<(Vec<(usize, f64)>, f64)> {
        let mut cuts = Vec::new();
        for &(row, own) in self.problem.matrix.column(column).iter().filter(|entry| entry.1 != 0.0) {
            let terms = self.by_row.column(row);
            let others = terms.iter().filter(|term| term.0 != column && term.0 != partner);
            let others: Vec<(usize, f64)> = others.map(|&(other, factor)| (other, factor / own)).collect();
            let &[first, second] = &others[..] else { continue };
            if terms.len() != 4 {
                continue;
            }
            let range = |(other, factor): (usize, f64)| {
                let ends = [self.problem.lower[other], self.upper[other]].map(|end| factor * end);
                (ends[0].min(ends[1]), ends[0].max(ends[1]))
            };
            for (kept, rest) in [(first, second), (second, first)] {
                let most = (self.problem.right[row] / own - range(rest).0).max(range(kept).1);
                cuts.extend((most.is_finite() && kept.1 != 0.0).then(|| (vec![(column, 1.0), kept], most)));
            }
        }
        cuts
    }

    /// The most that `column` can be while `idle`, if it is another, is zero.
    fn without(&self, column: usize, idle: usize) -> f64 {
        let mut most = self.upper[column];
        for &(row, own) in self.problem.matrix.column(column).iter().filter(|entry| entry.1 != 0.0) {
            let others = self
                .by_row
                .column(row)
                .iter()
                .filter(|term| term.0 != column && term.0 != idle && term.1 != 0.0);
            let least = |&(other, coefficient): &(usize, f64)| {
                let share = coefficient / own;
                share * if share > 0.0 { self.problem.lower[other] } else { self.upper[other] }
            };
            most = most.min(self.problem.right[row] / own - others.map(least).sum::<f64>());
        }
        most.max(0.0)
    }
}
