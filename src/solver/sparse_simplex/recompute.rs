//! Computes the factors, the duals, the reduced costs and the values afresh from the basis. A pivot only updates them.

use super::columns::BasicColumn;
use super::{Costs, SECTION_ROWS, Simplex, pseudo_random};
use crate::solver::basis::ColumnStatus;

/// A reduced cost may have the wrong sign by this much at an optimum.
const DUAL_TOLERANCE: f64 = 2e-10;
/// Costs are perturbed by about this share to break ties. Without that, degenerate pivots spread over the horizon.
const PERTURBATION: f64 = 1e-9;
/// A factorisation counts as this much work per row.
const FACTORISATION_WORK: usize = 4;

impl Simplex {
    /// Factorises the basis afresh, and returns whether it kept its columns. If dependent columns had to be replaced,
    /// the reduced costs and the values must be computed again.
    pub(super) fn refactorise(&mut self) -> bool {
        const NO_ROW: u32 = u32::MAX;
        let count = self.columns.len();
        let old_basic: Vec<usize> = self.basic.iter().map(|basic| basic.column).collect();
        // A column's old row is erased when it gets a new one, so only the columns that were dropped keep theirs.
        let mut old_rows = vec![NO_ROW; count + self.right.len()];
        for (row, &column) in old_basic.iter().enumerate() {
            old_rows[column] = row as u32;
        }
        let mut is_unchanged = true;
        let new_basic =
            self.factors.factorise(&self.by_column, &self.by_row, &old_basic).into_iter().map(|column| {
                let old = self.basic.get(std::mem::replace(&mut old_rows[column], NO_ROW) as usize).copied();
                is_unchanged &= old.is_some();
                old.unwrap_or(BasicColumn::new(column))
            });
        self.basic = new_basic.collect();
        for column in old_basic.into_iter().filter(|column| *column < count) {
            self.columns[column].status =
                if old_rows[column] == NO_ROW { ColumnStatus::Basic } else { ColumnStatus::AtLower };
        }
        self.mark_infeasible_sections();
        self.work += FACTORISATION_WORK * self.basic.len();
        self.has_perturbed_reduced_costs &= is_unchanged;
        self.has_feasible_duals &= is_unchanged;
        is_unchanged
    }

    fn mark_infeasible_sections(&mut self) {
        for (mark, section) in self.may_be_infeasible.iter_mut().zip(self.basic.chunks(SECTION_ROWS)) {
            *mark = section.iter().any(|basic| basic.violation() != 0.0);
        }
    }

    fn cost(&self, column: usize, costs: Costs) -> f64 {
        let Some(&cost) = self.costs.get(column) else { return 0.0 };
        if costs == Costs::Perturbed && column < self.columns.len() {
            cost + PERTURBATION * pseudo_random(column) * (1.0 + cost.abs())
        } else {
            cost
        }
    }

    fn compute_duals(&mut self, costs: Costs) {
        for row in 0..self.basic.len() {
            self.duals[row] = self.cost(self.basic[row].column, costs);
        }
        self.factors.lu.solve_transposed(&mut self.duals);
    }

    pub(super) fn compute_reduced_costs(&mut self, costs: Costs) {
        self.compute_duals(costs);
        for column in 0..self.columns.len() {
            self.columns[column].reduced_cost =
                self.cost(column, costs) - self.by_column.dot(column, &self.duals);
        }
        self.has_perturbed_reduced_costs = costs == Costs::Perturbed;
        self.has_feasible_duals = false;
    }

    /// Computes the duals of the original costs, and returns whether they are feasible.
    pub(super) fn check_duals(&mut self) -> bool {
        if !self.has_feasible_duals {
            self.has_new_duals = true;
            self.compute_duals(Costs::Original);
            self.has_feasible_duals =
                self.columns.iter().zip(&self.costs).enumerate().all(|(index, (column, cost))| {
                    let reduced_cost = cost - self.by_column.dot(index, &self.duals);
                    let violation = match column.status {
                        _ if column.upper <= column.lower => 0.0,
                        ColumnStatus::AtLower => -reduced_cost,
                        ColumnStatus::AtUpper => reduced_cost,
                        ColumnStatus::Basic => reduced_cost.abs(),
                    };
                    violation <= DUAL_TOLERANCE * (1.0 + cost.abs())
                });
        }
        self.has_feasible_duals
    }

    /// Puts each nonbasic column at the bound that its reduced cost calls for, and solves for the basic ones. Returns
    /// whether their values are finite.
    pub(super) fn compute_values(&mut self) -> bool {
        self.nonbasic_sums.fill(0.0);
        for (index, column) in self.columns.iter_mut().enumerate() {
            if column.status == ColumnStatus::Basic {
                continue;
            }
            if column.reduced_cost.abs() > 0.5 * DUAL_TOLERANCE {
                let status =
                    if column.reduced_cost > 0.0 { ColumnStatus::AtLower } else { ColumnStatus::AtUpper };
                self.has_feasible_duals &= status == column.status;
                column.status = status;
            }
            if column.nonbasic_value() != 0.0 {
                self.by_column.subtract(index, -column.nonbasic_value(), &mut self.nonbasic_sums);
            }
        }
        for basic in &mut self.basic {
            if let Some(column) = self.columns.get(basic.column) {
                basic.lower = column.lower;
                basic.upper = column.upper;
            }
        }
        self.compute_basic_values()
    }

    /// Solves for the basic values, and returns whether they are finite.
    pub(super) fn compute_basic_values(&mut self) -> bool {
        let mut values: Vec<f64> =
            self.right.iter().zip(&self.nonbasic_sums).map(|(right, sum)| right - sum).collect();
        self.factors.lu.solve(&mut values);
        for (basic, &value) in self.basic.iter_mut().zip(&values) {
            basic.value = value;
        }
        self.mark_infeasible_sections();
        values.iter().sum::<f64>().is_finite()
    }
}
