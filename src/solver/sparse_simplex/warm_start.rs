//! Saves the basis of a solve, adapts it to a problem with other rows, and starts a later solve from it.

use super::Simplex;
use super::columns::BasicColumn;
use crate::solver::basis::ColumnStatus;
use crate::solver::matrix::Matrix;
use std::sync::Arc;

/// Everything that a later solve needs for a warm start.
#[derive(Clone)]
pub struct Basis {
    basic: Vec<usize>,
    at_upper: Vec<bool>,
    /// The costs of the artificial columns.
    row_costs: Vec<f64>,
}

impl Basis {
    /// A basis from the optimal `duals` of another method. It proposes each column that `is_free`, meaning that its
    /// reduced cost is zero, and the factorisation then drops the dependent ones.
    pub fn of_face(duals: &[f64], is_free: &[bool]) -> Self {
        let basic = (0..is_free.len()).filter(|&column| is_free[column]).collect();
        Self { basic, at_upper: vec![false; is_free.len()], row_costs: duals.to_vec() }
    }

    /// The basis of a smaller problem. The rows from `first_row` on have one slack each, and these are the last columns.
    /// Of those rows, only the ones that `is_kept` lists remain.
    pub fn with_last_rows(&self, first_row: usize, is_kept: &[bool]) -> Self {
        let first_slack = self.at_upper.len() - is_kept.len();
        let all_and_kept = |count: usize| std::iter::repeat_n(true, count).chain(is_kept.iter().copied());
        // The artificial columns of the rows are numbered after the columns, so one count renumbers both.
        let mut count = 0;
        let mut new_index = Vec::new();
        for remains in all_and_kept(first_slack).chain(all_and_kept(first_row)) {
            new_index.push(remains.then_some(count));
            count += usize::from(remains);
        }
        let at_upper = self.at_upper.iter().zip(all_and_kept(first_slack));
        let row_costs = self.row_costs.iter().zip(all_and_kept(first_row));
        Self {
            basic: self.basic.iter().filter_map(|&column| new_index[column]).collect(),
            at_upper: at_upper.filter_map(|(&at_upper, remains)| remains.then_some(at_upper)).collect(),
            row_costs: row_costs.filter_map(|(&cost, remains)| remains.then_some(cost)).collect(),
        }
    }
}

impl Simplex {
    /// Starts from `basis`. Since it was saved, `matrix` may have changed its values and gained rows, each with a
    /// slack.
    pub fn from_basis(matrix: &Arc<Matrix>, basis: &Basis) -> Self {
        let old_count = basis.at_upper.len();
        let new_count = matrix.columns();
        let renumbered =
            |&column: &usize| column.checked_sub(old_count).map_or(column, |row| new_count + row);
        let basic = basis.basic.iter().map(renumbered).chain(old_count..new_count).map(BasicColumn::new);
        let mut simplex = Self::with_basic(matrix, matrix.transposed(), basic.collect());
        for (column, &at_upper) in simplex.columns.iter_mut().zip(&basis.at_upper) {
            if at_upper {
                column.status = ColumnStatus::AtUpper;
            }
        }
        simplex.costs.extend(&basis.row_costs);
        simplex
    }

    pub fn basis(&self) -> Basis {
        Basis {
            basic: self.basic.iter().map(|basic| basic.column).collect(),
            at_upper: self.columns.iter().map(|column| column.status == ColumnStatus::AtUpper).collect(),
            row_costs: self.costs[self.columns.len()..].to_vec(),
        }
    }

    /// The dual that `note_dual` or the starting basis gave a row, or zero.
    pub fn noted_dual(&self, row: usize) -> f64 {
        self.costs.get(self.columns.len() + row).copied().unwrap_or(0.0)
    }

    /// Keeps a row's dual as the cost of its artificial column, where later solves and each `Basis` find it.
    pub fn note_dual(&mut self, row: usize, dual: f64) {
        self.costs.resize(self.columns.len() + self.right.len(), 0.0);
        self.costs[self.columns.len() + row] = dual;
    }

    /// Puts a row's `slack` into the basis, in place of its `others` with no further entry, or of any dependent column.
    pub fn make_basic(&mut self, slack: usize, others: &[usize]) {
        if self.columns[slack].status == ColumnStatus::Basic {
            return;
        }
        let artificial = self.by_column.only_entry(slack).map(|(row, _)| self.columns.len() + row);
        others.iter().for_each(|&column| self.columns[column].status = ColumnStatus::AtLower);
        self.basic.retain(|basic| !others.contains(&basic.column) && Some(basic.column) != artificial);
        // The factorisation takes the last such column first.
        self.basic.push(BasicColumn::new(slack));
        self.refactorise();
        self.has_perturbed_reduced_costs = false;
        self.has_feasible_duals = false;
    }
}
