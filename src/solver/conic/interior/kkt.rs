//! The linear system of one interior-point iteration on a [`Qcqp`], with the Hessian `H` of its Lagrangian, the
//! Jacobian `J` of its rows, and diagonal matrices `D` and `δ`:
//!
//! ```text
//! (H + D)·Δx + Jᵀ·Δy = g
//!       J·Δx −  δ·Δy = r
//! ```
//!
//! Most columns have few entries, and no curvature off the diagonal. They are eliminated first, as in the normal
//! equations of an LP, with the weights `W = (H + D)⁻¹`. The *kept* columns `k` and the rows then form a quasi-definite
//! system, which has an LDLᵀ factorisation in any order:
//!
//! ```text
//! | H_k + D_k         J_kᵀ      |  | Δx_k |     |     g_k     |
//! |    J_k      −(J·W·Jᵀ + δ)   |  |  Δy  |  =  |  r − J·W·g  |
//! ```

use super::qcqp::Qcqp;
use clarabel::algebra::CscMatrix;
use clarabel::qdldl::{QDLDLFactorisation, QDLDLSettings};

/// A column with more entries than this is kept, because eliminating it would join all its rows to each other.
const MAX_ELIMINATED_ENTRIES: usize = 12;
/// A pivot that rounding has given the wrong sign belongs to a dependent row. This replaces it, and so drops the row.
const DROPPED_PIVOT: f64 = 1e60;

pub struct Kkt {
    layout: Layout,
    /// For each term of [`Layout::visit_terms`], the entry of the system to which it is added.
    entry_of_term: Vec<u32>,
    entry_count: usize,
    factors: QDLDLFactorisation,
}

struct Layout {
    /// The index in the system of each kept column. The rows come first, and have their own indices.
    index_of: Vec<Option<u32>>,
    size: usize,
    /// The diagonal of `H + D`, and that of `δ`.
    column_diagonal: Vec<f64>,
    row_diagonal: Vec<f64>,
    /// The multiplier of each curved row.
    multipliers: Vec<f64>,
}

/// A value for each column and for each row: the right side `(g, r)`, or the solution `(Δx, Δy)`.
#[derive(Clone)]
pub struct Vectors {
    pub columns: Vec<f64>,
    pub rows: Vec<f64>,
}

impl Layout {
    /// The start of each column of the system's upper triangle, and the row of each of its entries.
    fn pattern(&self, problem: &Qcqp) -> (Vec<usize>, Vec<usize>) {
        let mut places = Vec::new();
        self.visit_terms(problem, |row, column, _| places.push((column as u32, row as u32)));
        places.sort_unstable();
        places.dedup();
        let start = |column: usize| places.partition_point(|&(other, _)| (other as usize) < column);
        ((0..=self.size).map(start).collect(), places.iter().map(|&(_, row)| row as usize).collect())
    }

    /// Calls `visit` with the row, the column and the value of each term of the system's upper triangle, always in the
    /// same order. Terms in the same place add up.
    fn visit_terms(&self, problem: &Qcqp, mut visit: impl FnMut(usize, usize, f64)) {
        for (row, value) in self.row_diagonal.iter().enumerate() {
            visit(row, row, -value);
        }
        for (column, &diagonal) in self.column_diagonal.iter().enumerate() {
            let mut entries = problem.matrix.column(column);
            if let Some(index) = self.index_of[column] {
                entries.for_each(|(row, value)| visit(row, index as usize, value));
                visit(index as usize, index as usize, diagonal);
                continue;
            }
            while let Some((row, value)) = entries.next() {
                let weighted = -value / diagonal;
                visit(row, row, weighted * value);
                entries.clone().for_each(|(later, other)| visit(row, later, weighted * other));
            }
        }
        for (triangle, weight) in problem.hessians(&self.multipliers) {
            for &(first, second, value) in triangle.iter().filter(|(first, second, _)| first != second) {
                if let (Some(first), Some(second)) = (self.index_of[first], self.index_of[second]) {
                    visit(first as usize, second as usize, weight * value);
                }
            }
        }
    }
}

impl Kkt {
    /// Finds the pattern of the system and the order of its factorisation.
    pub fn new(problem: &Qcqp) -> Option<Self> {
        let rows = problem.right.len();
        let multipliers = vec![1.0; problem.curved_rows.len()];
        let mut is_kept: Vec<bool> = (0..problem.columns())
            .map(|column| problem.matrix.column(column).len() > MAX_ELIMINATED_ENTRIES)
            .collect();
        for &(first, second, _) in problem.hessians(&multipliers).flat_map(|(triangle, _)| triangle) {
            is_kept[first] |= first != second;
            is_kept[second] |= first != second;
        }
        let mut indices = u32::try_from(rows).ok()?..;
        let index_of = is_kept.into_iter().map(|is_kept| is_kept.then(|| indices.next())?).collect();
        let size = indices.start as usize;
        let layout = Layout {
            index_of,
            size,
            column_diagonal: vec![1.0; problem.columns()],
            row_diagonal: vec![1.0; rows],
            multipliers,
        };

        let (starts, entry_rows) = layout.pattern(problem);
        let mut entry_of_term = Vec::new();
        layout.visit_terms(problem, |row, column, _| {
            let offset = entry_rows[starts[column]..starts[column + 1]].partition_point(|other| *other < row);
            entry_of_term.push((starts[column] + offset) as u32);
        });
        let entry_count = entry_rows.len();
        let settings = QDLDLSettings {
            logical: true,
            Dsigns: Some((0..size).map(|index| if index < rows { -1 } else { 1 }).collect()),
            regularize_eps: f64::MIN_POSITIVE,
            regularize_delta: DROPPED_PIVOT,
            ..QDLDLSettings::default()
        };
        let system = CscMatrix::new(size, size, starts, entry_rows, vec![0.0; entry_count]);
        let factors = QDLDLFactorisation::new(&system, Some(settings)).ok()?;
        Some(Self { layout, entry_of_term, entry_count, factors })
    }

    /// Factorises the system with these diagonals `D` and `δ`, and these multipliers of the curved rows.
    pub fn factorise(&mut self, problem: &Qcqp, diagonals: Vectors, multipliers: Vec<f64>) -> Option<()> {
        let layout = &mut self.layout;
        layout.column_diagonal = diagonals.columns;
        layout.row_diagonal = diagonals.rows;
        layout.multipliers = multipliers;
        for (triangle, weight) in problem.hessians(&layout.multipliers) {
            for &(column, _, value) in triangle.iter().filter(|(first, second, _)| first == second) {
                layout.column_diagonal[column] += weight * value;
            }
        }
        let mut values = vec![0.0; self.entry_count];
        let mut term = 0;
        layout.visit_terms(problem, |_, _, value| {
            values[self.entry_of_term[term] as usize] += value;
            term += 1;
        });
        for (entry, value) in values.into_iter().enumerate() {
            self.factors.update_values(&[entry], &[value]);
        }
        self.factors.refactor().ok()
    }

    pub fn solve(&mut self, problem: &Qcqp, Vectors { mut columns, mut rows }: Vectors) -> Vectors {
        let Layout { index_of, size, column_diagonal, .. } = &self.layout;
        let row_count = rows.len();
        rows.resize(*size, 0.0);
        for (column, &right) in columns.iter().enumerate() {
            match index_of[column] {
                Some(index) => rows[index as usize] = right,
                None => problem.matrix.subtract(column, right / column_diagonal[column], &mut rows),
            }
        }
        self.factors.solve(&mut rows);
        for (column, value) in columns.iter_mut().enumerate() {
            *value = match index_of[column] {
                Some(index) => rows[index as usize],
                None => (*value - problem.matrix.dot(column, &rows)) / column_diagonal[column],
            };
        }
        rows.truncate(row_count);
        Vectors { columns, rows }
    }
}
