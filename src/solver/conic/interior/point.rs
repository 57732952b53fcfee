//! An iterate of the interior-point method, and the one from which the method starts.

use super::kkt::Vectors;
use super::qcqp::Qcqp;

/// A bound's multiplier starts at no less than `START_PRODUCT / max(slack, MIN_START_SLACK)`.
const START_PRODUCT: f64 = 0.5;
const MIN_START_SLACK: f64 = 0.05;
/// A curved row may be flat at the start. Its size therefore counts the slopes that it has at this distance.
const TYPICAL_MOVE: f64 = 0.1;

pub struct Point {
    pub values: Vec<f64>,
    pub duals: Vec<f64>,
    /// The finite bounds of the columns that are not fixed, in the order of the columns.
    pub bounds: Vec<Bound>,
}

pub struct Bound {
    pub column: usize,
    /// This is 1 for a lower bound and −1 for an upper one, so that the slack changes by `sign · Δx`.
    pub sign: f64,
    pub slack: f64,
    pub multiplier: f64,
}

impl Point {
    /// A point within the bounds, which need not meet the rows. It also returns the [`sizes`] of the problem there.
    pub fn start(problem: &mut Qcqp) -> (Self, Vectors) {
        let inside = |(&lower, &upper): (&f64, &f64)| match lower.is_finite() {
            true => lower + ((upper - lower) / 2.0).min(1.0),
            false => (upper - 1.0).min(0.0),
        };
        let mut values: Vec<f64> = problem.lower.iter().zip(&problem.upper).map(inside).collect();
        problem.linearise(&values);
        let sizes = sizes(problem);

        let mut unused = problem.right.clone();
        let mut bounds = Vec::new();
        for (column, &value) in values.iter().enumerate().take(problem.first_slack()) {
            problem.matrix.subtract(column, value, &mut unused);
            for (sign, limit) in [(1.0, problem.lower[column]), (-1.0, problem.upper[column])] {
                if limit.is_finite() && !problem.is_fixed(column) {
                    let slack = sign * (value - limit);
                    let pressure = (sign * problem.cost[column]).max(0.0);
                    let multiplier = pressure + START_PRODUCT / slack.max(MIN_START_SLACK);
                    bounds.push(Bound { column, sign, slack, multiplier });
                }
            }
        }
        let mut duals = vec![0.0; unused.len()];
        for (column, &row) in (problem.first_slack()..).zip(&problem.slack_rows) {
            let slack = unused[row].max(sizes.rows[row]);
            values[column] = slack;
            duals[row] = START_PRODUCT / slack;
            bounds.push(Bound { column, sign: 1.0, slack, multiplier: duals[row] });
        }
        (Self { values, duals, bounds }, sizes)
    }

    /// The multiplier of the bound of a slack column. Unlike the dual of its row, it is always positive.
    pub fn multiplier_of(&self, slack: usize) -> f64 {
        self.bounds[self.bounds.partition_point(|bound| bound.column < slack)].multiplier
    }
}

/// The size of a row is its mean absolute coefficient. That of a column is its largest coefficient relative to the
/// size of the row, but at least 1.
///
/// A row that takes a mean over thousands of columns has tiny coefficients and a large dual. Newton's method does not
/// depend on such scales, but its start and its regularisation do.
fn sizes(problem: &Qcqp) -> Vectors {
    let mut sums = vec![0.0; problem.right.len()];
    let mut counts = vec![0.0; problem.right.len()];
    for (row, value) in (0..problem.first_slack()).flat_map(|column| problem.matrix.column(column)) {
        sums[row] += value.abs();
        counts[row] += 1.0;
    }
    for curved in &problem.curved_rows {
        let diagonal = curved.curvature.iter().filter(|(first, second, _)| first == second);
        sums[curved.row] += TYPICAL_MOVE * diagonal.map(|(_, _, value)| value).sum::<f64>();
    }
    let mean = |(sum, count): (f64, f64)| if sum > 0.0 { sum / count } else { 1.0 };
    let rows: Vec<f64> = sums.into_iter().zip(counts).map(mean).collect();
    let of_column = |column: usize| {
        problem.matrix.column(column).map(|(row, value)| value.abs() / rows[row]).fold(1.0, f64::max)
    };
    Vectors { columns: (0..problem.columns()).map(of_column).collect(), rows }
}
