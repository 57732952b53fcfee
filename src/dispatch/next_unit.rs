//! Chooses the dual of a balance in a step in which a load with devices takes nothing.
//!
//! If nothing else flows either, the hub could not deliver less, and every dual below the cost of one more unit is
//! optimal. The solver's choice among them may be far below zero. So the dual is raised for as long as it stays optimal,
//! which makes it the cost of the next unit. That is zero where a surplus is curtailed.

use super::assembler::balance_row;
use super::formulation::Formulation;
use crate::hub::{Hub, Series};
use crate::solver::Solution;
use std::collections::BTreeMap;

/// A value within this share of a typical flow of its bound is on it.
const BOUND_TOLERANCE: f64 = 1e-8;

/// A column's coefficient in a balance.
struct Term {
    column: usize,
    coefficient: f64,
}

/// `demand` includes any response that the dispatch chose itself.
pub fn price_next_units(hub: &Hub, formulation: &Formulation, demand: &[Series], solution: &mut Solution) {
    let problem = &formulation.problem;
    if !hub.loads.iter().any(|load| load.may_export) {
        return;
    }
    let tolerance = BOUND_TOLERANCE * problem.typical_value();
    let mut rows = BTreeMap::<usize, Vec<Term>>::new();
    let mut is_line = vec![false; problem.columns()];
    for (index, load) in hub.loads.iter().enumerate().filter(|(_, load)| load.may_export) {
        for step in (0..hub.steps()).filter(|&step| demand[index][step] <= tolerance) {
            rows.entry(balance_row(hub, load.carrier, step)).or_default();
            formulation.columns.loads[index].extra.iter().for_each(|extra| is_line[extra.at(step)] = true);
        }
    }
    if rows.is_empty() {
        return;
    }
    for (row, column, coefficient) in problem.matrix.triplets() {
        if let Some(terms) = rows.get_mut(&row).filter(|_| coefficient != 0.0) {
            terms.push(Term { column, coefficient });
        }
    }
    for (row, terms) in rows {
        // The rise at which it would pay to move a column.
        let rise = |&Term { column, coefficient }: &Term| {
            let value = solution.values[column];
            let room =
                if coefficient > 0.0 { problem.upper[column] - value } else { value - problem.lower[column] };
            if room <= tolerance {
                f64::INFINITY
            } else if is_line[column] {
                // The customers' own line may hold the price anywhere from zero upwards.
                -solution.duals[row]
            } else {
                problem.reduced_cost(column, value, &solution.duals) / coefficient
            }
        };
        let rise = terms.iter().map(rise).fold(f64::INFINITY, f64::min);
        if rise > 0.0 && rise.is_finite() {
            solution.duals[row] += rise;
        }
    }
}
