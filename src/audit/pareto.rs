//! Checks the front and the compromise that the rows of a sweep mark. Both objectives are turned so that less is better,
//! and differences within an objective's `tolerance` may count either way.
//!
//! ```text
//! on the front     no run is as good in one objective and better in the other
//! off the front    some run of the front is as good in both, and none is equal in both
//! membership       min over both objectives of (worst − value) / (worst − best), with best and worst over the front
//! compromise       no run of the front has a greater membership
//! ```

use super::tolerance::{TOLERANCE, agree};
use crate::results::pareto::{COMPROMISE, MEMBERSHIP, NON_DOMINATED, Pareto};
use crate::results::status::converged_rows;
use crate::sheet::Sheet;
use crate::sorting::Order;
use crate::statistics::extent;

#[derive(Clone, Copy)]
struct Run {
    number: usize,
    values: [f64; 2],
}

/// Some runs in the order of one objective, each with the least value of the other objective up to there.
struct Staircase(Vec<[f64; 2]>);

impl Staircase {
    fn new(runs: &[Run], along: usize) -> Self {
        let mut steps: Vec<[f64; 2]> =
            runs.iter().map(|run| [run.values[along], run.values[1 - along]]).collect();
        steps.order_by(|first, second| first[0].total_cmp(&second[0]));
        for index in 1..steps.len() {
            steps[index][1] = steps[index][1].min(steps[index - 1][1]);
        }
        Self(steps)
    }

    /// Returns the least value of the other objective among the runs that are at most `limit` in this one.
    fn least_within(&self, limit: f64) -> f64 {
        self.0[..self.0.partition_point(|step| step[0] <= limit)].last().map_or(f64::INFINITY, |step| step[1])
    }
}

/// Returns a finding for the first run that breaks each rule.
pub fn check_front(pareto: &Pareto, rows: &Sheet) -> Vec<String> {
    let column = |name: &str| rows.numbers(name).unwrap_or_default();
    let objectives = pareto.objectives.each_ref().map(|extent| &extent.objective);
    let values = objectives.map(|objective| column(&objective.result));
    let tolerances = pareto.objectives.each_ref().map(|extent| extent.tolerance);
    let [marks, memberships, compromises] = [NON_DOMINATED, MEMBERSHIP, COMPROMISE].map(column);
    let converged = converged_rows(rows);
    let run = |number: usize| Run {
        number,
        values: [0, 1].map(|index| objectives[index].sign() * values[index][number]),
    };
    let (compared, left_out): (Vec<Run>, Vec<Run>) = (0..converged.len())
        .map(run)
        .partition(|run| converged[run.number] && run.values.iter().all(|value| value.is_finite()));
    let (front, others): (Vec<Run>, Vec<Run>) = compared.iter().partition(|run| marks[run.number] == 1.0);

    let mut findings = Vec::new();
    let mut expect_none = |runs: &[Run], fault: &str, has_fault: &dyn Fn(&Run) -> bool| {
        findings
            .extend(runs.iter().find(|run| has_fault(run)).map(|run| format!("run {} {fault}", run.number)));
    };
    expect_none(&left_out, "is marked, and cannot be compared", &|run| !marks[run.number].is_nan());
    let all = [0, 1].map(|along| Staircase::new(&compared, along));
    expect_none(&front, "is marked as non-dominated, and another run dominates it", &|run| {
        (0..2).any(|along| {
            all[along].least_within(run.values[along]) < run.values[1 - along] - tolerances[1 - along]
        })
    });
    let on_front = Staircase::new(&front, 0);
    expect_none(&others, "is not marked as non-dominated, and no run dominates it", &|run| {
        let [first, second] = run.values;
        on_front.least_within(first + tolerances[0]) > second + tolerances[1]
            || (on_front.least_within(first) == second && on_front.least_within(first.next_down()) > second)
    });

    let spans = [0, 1].map(|index| extent(front.iter().map(|run| run.values[index])).unwrap_or_default());
    let is_single = pareto.distinct == 1;
    let membership = |run: &Run| {
        let of_one = |index: usize| (spans[index].1 - run.values[index]) / (spans[index].1 - spans[index].0);
        if is_single { 1.0 } else { of_one(0).min(of_one(1)) }
    };
    expect_none(&front, "has a wrong membership", &|run| {
        !agree(memberships[run.number], membership(run), TOLERANCE)
    });
    let greatest = front.iter().map(membership).fold(0.0, f64::max);
    let slack: f64 =
        spans.iter().zip(tolerances).map(|((best, worst), tolerance)| tolerance / (worst - best)).sum();
    let named = pareto.compromise.as_ref().map(|point| point.run);
    expect_none(&compared, "is the compromise in only one of the rows and the summary", &|run| {
        (compromises[run.number] == 1.0) != (named == Some(run.number))
    });
    expect_none(&compared, "is named as the compromise, and another run is a better one", &|run| {
        named == Some(run.number) && (marks[run.number] != 1.0 || membership(run) + slack < greatest)
    });
    findings
}
