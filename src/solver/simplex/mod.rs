//! A dual simplex method for long horizons, which goes on from its last basis whatever has changed. It only proposes.
//!
//! A pivot costs what it touches, which is some hours of the horizon. So a year takes as long as its days, and a small
//! change in demand costs only the pivots that it calls for. Each row has an artificial column, fixed at zero, and
//! these are the first basis. The search for modes has a method of its own, as its nodes are small and dense with cuts.

mod columns;
mod pivot;
mod start;

use super::basis::ratio::Breakpoint;
use super::basis::{SparseFactor, SparseVector};
use super::matrix::Matrix;
use super::problem::Problem;
use columns::{Column, FAR, FEASIBLE, Head, Place};
use std::sync::Arc;

/// The scaled reduced cost by which an optimum may have the wrong sign.
const OPTIMAL: f64 = 2e-10;
/// The scaled size of the costs that break ties, without which pivots would wander through whole seasons.
const DISTURBANCE: f64 = 1e-9;
/// The entries that a first solve, and a later one, may touch for each of the matrix. Most years need 15 at first, and
/// the interior-point method costs as much as 200.
const COLD_WORK: usize = 45;
const WARM_WORK: usize = 400;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Ending {
    Optimal,
    /// Proved by a sum of rows that no point within the bounds comes near.
    Infeasible,
    /// Beaten by rounding, or unbounded, or infeasible by a hair.
    Unsure,
    /// The pivots reach too far, as where a store spans seasons.
    TooDense,
}

/// All that a later solve needs to go on from an earlier one.
#[derive(Clone)]
pub struct Basis {
    basic: Vec<usize>,
    at_upper: Vec<bool>,
    row_costs: Vec<f64>,
}

impl Basis {
    /// From the optimal `duals` of another method: as many of the `tied` columns as are independent.
    pub fn of_face(duals: &[f64], tied: &[bool]) -> Self {
        let basic = (0..tied.len()).filter(|&column| tied[column]).collect();
        Self { basic, at_upper: vec![false; tied.len()], row_costs: duals.to_vec() }
    }
}

#[derive(Clone)]
pub struct Simplex {
    by_column: Arc<Matrix>,
    by_row: Arc<Matrix>,
    columns: Vec<Column>,
    heads: Vec<Head>,
    factor: SparseFactor,
    /// Scaled, as are all of these. An artificial column may have any cost, which is its row's dual while it is basic.
    costs: Vec<f64>,
    right: Vec<f64>,
    duals: Vec<f64>,
    /// Whether the reduced costs are those of the disturbed `costs`, and whether `duals` are optimal for the basis.
    is_priced: bool,
    is_settled: bool,
    /// For each stretch of rows, whether one of them may be out of bounds.
    troubled: Vec<bool>,
    /// Whether the last solve changed more than the basic values.
    pub has_moved: bool,
    /// By row, what the columns outside the basis take.
    taken: Vec<f64>,
    /// Whether only right sides have changed since the last optimum, and whether that was all the last solve saw.
    keeps_columns: bool,
    kept_columns: bool,
    is_cold: bool,
    work: usize,
    most_work: usize,
    scratch: Scratch,
}

#[derive(Clone)]
struct Scratch {
    /// A row of the basis's inverse, and that row times the matrix.
    inverse_row: SparseVector,
    pivot_row: SparseVector,
    column: SparseVector,
    flips: SparseVector,
    breakpoints: Vec<Breakpoint>,
}

impl Simplex {
    pub fn new(problem: &Problem) -> Self {
        let (matrix, by_row) = (&problem.matrix, problem.matrix.transposed());
        let heads = start::columns(problem, &by_row).into_iter().enumerate();
        let heads = heads.map(|(row, column)| column.unwrap_or(matrix.columns() + row));
        Self { is_cold: true, ..Self::with_basis(matrix, by_row, heads.map(Head::new)) }
    }

    /// `matrix` may have other values than the one that `basis` is of, and more rows that each end in a slack.
    pub fn at(matrix: &Arc<Matrix>, basis: &Basis) -> Self {
        let (old, new) = (basis.at_upper.len(), matrix.columns());
        let kept = basis.basic.iter().map(|&column| column.checked_sub(old).map_or(column, |row| new + row));
        let mut simplex = Self::with_basis(matrix, matrix.transposed(), kept.chain(old..new).map(Head::new));
        for (column, _) in simplex.columns.iter_mut().zip(&basis.at_upper).filter(|(_, at_upper)| **at_upper)
        {
            column.place = Place::Upper;
        }
        simplex.costs.extend(&basis.row_costs);
        simplex
    }

    pub fn basis(&self) -> Basis {
        Basis {
            basic: self.heads.iter().map(|head| head.column).collect(),
            at_upper: self.columns.iter().map(|column| column.place == Place::Upper).collect(),
            row_costs: self.costs[self.columns.len()..].to_vec(),
        }
    }

    /// The columns that can move while each column outside the basis that is not `tied` stays where it is.
    pub fn movable(&self, tied: &[bool]) -> Vec<bool> {
        let (mut movable, mut sums) = (vec![false; tied.len()], vec![0.0; self.heads.len()]);
        for (index, column) in self.columns.iter().enumerate() {
            if tied[index] && column.place != Place::Basic {
                movable[index] = true;
                // Irregular amounts, so that two moves do not cancel.
                self.by_column.subtract(index, irregular(index), &mut sums);
            }
        }
        self.factor.dense.solve(&mut sums);
        for (head, sum) in self.heads.iter().zip(sums).filter(|(head, _)| head.column < tied.len()) {
            movable[head.column] = tied[head.column] && sum.abs() > 1e-12;
        }
        movable
    }

    fn with_basis(matrix: &Arc<Matrix>, by_row: Matrix, heads: impl Iterator<Item = Head>) -> Self {
        let columns =
            vec![Column { lower: 0.0, upper: 0.0, reduced: 0.0, place: Place::Lower }; matrix.columns()];
        let vector = || SparseVector::new(matrix.rows);
        let mut simplex = Self {
            by_column: Arc::clone(matrix),
            by_row: Arc::new(by_row),
            columns,
            heads: heads.collect(),
            factor: SparseFactor::default(),
            costs: vec![0.0; matrix.columns()],
            right: vec![0.0; matrix.rows],
            duals: vec![0.0; matrix.rows],
            is_priced: false,
            is_settled: false,
            troubled: vec![true; matrix.rows.div_ceil(pivot::STRETCH)],
            has_moved: true,
            taken: vec![0.0; matrix.rows],
            keeps_columns: false,
            kept_columns: false,
            is_cold: false,
            work: 0,
            most_work: 0,
            scratch: Scratch {
                inverse_row: vector(),
                pivot_row: SparseVector::new(matrix.columns()),
                column: vector(),
                flips: vector(),
                breakpoints: Vec::new(),
            },
        };
        simplex.refactor();
        simplex
    }

    /// Must be called before a solve whose bounds or costs are not those of the last.
    pub fn expect_other_columns(&mut self) {
        self.keeps_columns = false;
    }

    /// `problem` is scaled, and has this matrix. Its curvature is ignored.
    pub fn solve(&mut self, problem: &Problem) -> Ending {
        self.has_moved = false;
        self.right.clone_from(&problem.right);
        self.kept_columns = self.keeps_columns && self.solve_for_heads() && !self.troubled.contains(&true);
        if self.kept_columns {
            return Ending::Optimal;
        }
        if !std::mem::take(&mut self.keeps_columns) {
            self.load(problem);
        }
        let allowance = if std::mem::replace(&mut self.is_cold, false) { COLD_WORK } else { WARM_WORK };
        (self.work, self.most_work) = (0, allowance * (self.by_column.entries.len() + 5000));
        if !self.is_priced {
            self.price(true);
        }
        for _ in 0..8 {
            if !self.compute_values() {
                return Ending::Unsure;
            }
            if self.troubled.contains(&true) {
                if let Err(ending) = self.pivot_to_feasible(&problem.layout.row_step) {
                    return ending;
                }
            } else if self.settle() {
                let rests_far = |column: &Column| column.place == Place::Upper && column.width() == FAR;
                self.keeps_columns = !self.columns.iter().any(rests_far);
                return if self.keeps_columns { Ending::Optimal } else { Ending::Unsure };
            } else {
                self.price(false);
            }
        }
        Ending::Unsure
    }

    /// Scaled.
    pub fn duals(&self) -> &[f64] {
        &self.duals
    }

    /// Scaled.
    pub fn values(&self) -> Vec<f64> {
        let mut values: Vec<f64> = self.columns.iter().map(Column::bound).collect();
        self.write_heads(&mut values);
        values
    }

    /// Brings the `values` of the solve before the last up to date. Tied columns outside the basis may keep theirs.
    pub fn update_values(&self, values: &mut Vec<f64>) {
        match self.kept_columns {
            true => self.write_heads(values),
            false => *values = self.values(),
        }
    }

    fn write_heads(&self, values: &mut [f64]) {
        for head in self.heads.iter().filter(|head| head.column < self.columns.len()) {
            values[head.column] = head.value.min(head.upper).max(head.lower);
        }
    }

    fn load(&mut self, problem: &Problem) {
        for (column, (lower, upper)) in self.columns.iter_mut().zip(problem.lower.iter().zip(&problem.upper))
        {
            let (lower, upper) = (*lower, upper.max(*lower));
            // A fixed column may have had a reduced cost of either sign.
            self.is_settled &= (column.upper > column.lower) == (upper > lower);
            (column.lower, column.upper) = (lower, upper);
        }
        let costs = &mut self.costs[..problem.columns()];
        if *costs != problem.cost {
            costs.copy_from_slice(&problem.cost);
            (self.is_priced, self.is_settled) = (false, false);
        }
    }

    /// Factorises afresh. Dependent columns leave the basis, which then has to be priced and solved for again.
    fn refactor(&mut self) -> bool {
        let count = self.columns.len();
        let basic: Vec<usize> = self.heads.iter().map(|head| head.column).collect();
        let mut old_rows = vec![u32::MAX; count + self.right.len()];
        for (row, &column) in basic.iter().enumerate() {
            old_rows[column] = row as u32;
        }
        let mut is_whole = true;
        let heads = self.factor.compute(&self.by_column, &self.by_row, &basic).into_iter().map(|column| {
            let head = self.heads.get(std::mem::replace(&mut old_rows[column], u32::MAX) as usize).copied();
            is_whole &= head.is_some();
            head.unwrap_or(Head::new(column))
        });
        self.heads = heads.collect();
        for column in basic.into_iter().filter(|column| *column < count) {
            self.columns[column].place =
                if old_rows[column] == u32::MAX { Place::Basic } else { Place::Lower };
        }
        self.mark_trouble();
        self.work += 4 * self.heads.len();
        (self.is_priced, self.is_settled) = (self.is_priced && is_whole, self.is_settled && is_whole);
        is_whole
    }

    fn mark_trouble(&mut self) {
        for (troubled, heads) in self.troubled.iter_mut().zip(self.heads.chunks(pivot::STRETCH)) {
            *troubled = heads.iter().any(|head| head.excess() != 0.0);
        }
    }

    fn cost(&self, column: usize, disturbed: bool) -> f64 {
        let Some(&cost) = self.costs.get(column) else { return 0.0 };
        if disturbed && column < self.columns.len() {
            cost + DISTURBANCE * irregular(column) * (1.0 + cost.abs())
        } else {
            cost
        }
    }

    fn compute_duals(&mut self, disturbed: bool) {
        for row in 0..self.heads.len() {
            self.duals[row] = self.cost(self.heads[row].column, disturbed);
        }
        self.factor.dense.solve_transposed(&mut self.duals);
    }

    fn price(&mut self, disturbed: bool) {
        self.compute_duals(disturbed);
        for column in 0..self.columns.len() {
            self.columns[column].reduced =
                self.cost(column, disturbed) - self.by_column.dot(column, &self.duals);
        }
        (self.is_priced, self.is_settled) = (disturbed, false);
    }

    /// Finds the duals of the true costs, and whether they are feasible.
    fn settle(&mut self) -> bool {
        if !self.is_settled {
            self.has_moved = true;
            self.compute_duals(false);
            self.is_settled =
                self.columns.iter().zip(&self.costs).enumerate().all(|(index, (column, cost))| {
                    let reduced = cost - self.by_column.dot(index, &self.duals);
                    let wrong = match column.place {
                        _ if column.upper <= column.lower => 0.0,
                        Place::Lower => -reduced,
                        Place::Upper => reduced,
                        Place::Basic => reduced.abs(),
                    };
                    wrong <= OPTIMAL * (1.0 + cost.abs())
                });
        }
        self.is_settled
    }

    /// Puts each column outside the basis at the bound that its reduced cost asks for, and solves for the rest.
    /// False if they are not all numbers.
    fn compute_values(&mut self) -> bool {
        self.taken.fill(0.0);
        for (index, column) in self.columns.iter_mut().enumerate() {
            if column.place == Place::Basic {
                continue;
            }
            if column.reduced.abs() > 0.5 * OPTIMAL {
                let place = if column.reduced > 0.0 { Place::Lower } else { Place::Upper };
                self.is_settled &= place == column.place;
                column.place = place;
            }
            if column.bound() != 0.0 {
                self.by_column.subtract(index, -column.bound(), &mut self.taken);
            }
        }
        for head in &mut self.heads {
            if let Some(column) = self.columns.get(head.column) {
                (head.lower, head.upper) = (column.lower, column.upper);
            }
        }
        self.solve_for_heads()
    }

    fn solve_for_heads(&mut self) -> bool {
        let mut sums: Vec<f64> =
            self.right.iter().zip(&self.taken).map(|(right, taken)| right - taken).collect();
        self.factor.dense.solve(&mut sums);
        for (head, &value) in self.heads.iter_mut().zip(&sums) {
            head.value = value;
        }
        self.mark_trouble();
        sums.iter().sum::<f64>().is_finite()
    }
}

/// A number from 1 to 2 that has no pattern along a horizon.
fn irregular(index: usize) -> f64 {
    let mixed = (index as u64 + 1).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    1.0 + ((mixed ^ mixed >> 32).wrapping_mul(0xD6E8_FEB8_6659_FD93) >> 11) as f64 / (1_u64 << 53) as f64
}
