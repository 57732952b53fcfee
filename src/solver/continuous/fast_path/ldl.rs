//! The sparse factorisation of the normal equations, `A·diag(weights)·Aᵀ = L·D·Lᵀ`.
//!
//! The symbolic analysis (the AMD ordering and the pattern of `L`) is done once, and the left-looking numeric
//! factorisation for each set of weights. These matrices are singular by design, so a dependent row must be recognised
//! relative to its own diagonal and skipped. The general sparse crates do not offer that.
//!
//! A *position* is the index of a row of `A` in the elimination order. The rows and columns of `L` are positions.

use crate::solver::matrix::Matrix;
use std::sync::Arc;

/// A smaller pivot is skipped, because its inverse could overflow.
const MIN_PIVOT: f64 = 1e-200;
/// A regularisation grows by this multiple of the row's diagonal, so that it is not lost in rounding on a large row.
const RELATIVE_REGULARISATION: f64 = 1e-5;

/// The result of the symbolic analysis.
#[derive(Default)]
struct Pattern {
    /// The row of `A` at each position.
    order: Vec<usize>,
    /// The pattern of `L` in compressed column form. Each column has its diagonal first.
    starts: Vec<usize>,
    rows: Vec<u32>,
    /// For each column of `L`, the earlier columns that update it.
    update_starts: Vec<usize>,
    updates: Vec<Update>,
    /// For each column of `A`, the entries of `L` to which the products of its pairs of entries are added.
    product_starts: Vec<u32>,
    products: Vec<u32>,
}

/// An earlier column of `L`, and the index of its entry in the row of the column that it updates.
#[derive(Clone, Copy, Default)]
struct Update {
    column: u32,
    entry: u32,
}

/// What a factorisation does about dependent rows.
#[derive(Clone, Copy)]
pub enum DependentRows {
    /// It skips each row whose pivot is below this share of its diagonal.
    Skip(f64),
    /// It adds about this much to each pivot.
    Regularise(f64),
}

#[derive(Clone, Default)]
pub struct Ldl {
    pattern: Arc<Pattern>,
    /// The entries of `L`, with the inverse of `D` on the diagonal. A skipped row has zero there.
    values: Vec<f64>,
    pivots: Vec<f64>,
    scratch: Vec<f64>,
}

/// Each pair of rows in which a column has entries, including each such row paired with itself.
fn row_pairs(matrix: &Matrix, column: usize) -> impl Iterator<Item = (usize, usize)> {
    let rows = move || matrix.rows_of(column);
    rows().enumerate().flat_map(move |(index, first)| rows().skip(index).map(move |second| (first, second)))
}

impl Pattern {
    /// Analyses the columns that are used. `used_rows` must list all their rows, in rising order.
    fn new(matrix: &Matrix, is_used: &[bool], used_rows: &[usize]) -> Option<Self> {
        let size = used_rows.len();
        let mut index_of = vec![0; matrix.rows];
        for (index, &row) in used_rows.iter().enumerate() {
            index_of[row] = index;
        }
        let pairs =
            |column| row_pairs(matrix, column).map(|(first, second)| (index_of[first], index_of[second]));

        // The upper triangle of `A·Aᵀ` gives the ordering.
        let mut triplets: Vec<_> = (0..size).map(|row| (row, row, 1.0)).collect();
        for column in (0..is_used.len()).filter(|&column| is_used[column]) {
            let off_diagonal = pairs(column).filter(|(first, second)| first != second);
            triplets.extend(off_diagonal.map(|(first, second)| (first, second, 1.0)));
        }
        let normal = Matrix::from_triplets(size, size, triplets);
        let (order, position, _) = {
            let (starts, rows) = normal.pattern();
            amd::order(size, &starts, &rows, &amd::Control::default()).ok()?
        };
        let order = order.into_iter().map(|index| used_rows[index]).collect();
        let column_and_row = |(first, second): (usize, usize)| {
            (position[first].min(position[second]), position[first].max(position[second]))
        };

        // Each column of `L` passes its pattern on to its parent in the elimination tree.
        let mut columns = vec![Vec::new(); size];
        for (column, row) in normal.triplets().map(|(first, second, _)| column_and_row((first, second))) {
            columns[column].push(row as u32);
        }
        let mut starts = vec![0];
        let mut rows = Vec::new();
        for column in 0..size {
            let mut entries = std::mem::take(&mut columns[column]);
            entries.sort_unstable();
            entries.dedup();
            if let Some(&parent) = entries.get(1) {
                columns[parent as usize].extend(&entries[1..]);
            }
            rows.extend(entries);
            starts.push(rows.len());
        }
        u32::try_from(rows.len()).ok()?;
        rows.shrink_to_fit();

        // The updates are the entries below the diagonal, sorted by row with a counting sort.
        let below_diagonal = |column: usize| starts[column] + 1..starts[column + 1];
        let mut update_starts = vec![0; size + 2];
        (0..size).flat_map(below_diagonal).for_each(|entry| update_starts[rows[entry] as usize + 2] += 1);
        for row in 2..size + 2 {
            update_starts[row] += update_starts[row - 1];
        }
        let mut updates = vec![Update::default(); rows.len() - size];
        for column in 0..size {
            for entry in below_diagonal(column) {
                let next = &mut update_starts[rows[entry] as usize + 1];
                updates[*next] = Update { column: column as u32, entry: entry as u32 };
                *next += 1;
            }
        }

        let mut product_starts = vec![0];
        let mut products = Vec::new();
        for (column, &is_used) in is_used.iter().enumerate() {
            for (column, row) in is_used.then(|| pairs(column)).into_iter().flatten().map(column_and_row) {
                let offset = rows[starts[column]..starts[column + 1]].binary_search(&(row as u32)).ok()?;
                products.push((starts[column] + offset) as u32);
            }
            product_starts.push(u32::try_from(products.len()).ok()?);
        }
        Some(Self { order, starts, rows, update_starts, updates, product_starts, products })
    }
}

impl Ldl {
    /// Analyses the whole matrix. Returns `None` if it has no rows, or if the factors would be too large to index.
    pub fn new(matrix: &Matrix) -> Option<Self> {
        Self::of_columns(matrix, &vec![true; matrix.columns()], &(0..matrix.rows).collect::<Vec<_>>())
    }

    /// Analyses only the columns that are used, whose rows are `used_rows`. The result serves only `factorise_block`
    /// and `solve_block`.
    pub fn of_columns(matrix: &Matrix, is_used: &[bool], used_rows: &[usize]) -> Option<Self> {
        let size = used_rows.len();
        let pattern = Arc::new(Pattern::new(matrix, is_used, used_rows).filter(|_| size > 0)?);
        let values = vec![0.0; pattern.rows.len()];
        Some(Self { values, pivots: vec![0.0; size], scratch: vec![0.0; size], pattern })
    }

    /// The rows in the order of elimination.
    pub fn order(&self) -> &[usize] {
        &self.pattern.order
    }

    /// Sets the numeric factors to zero, and keeps the analysis.
    pub fn clear(&mut self) {
        for values in [&mut self.values, &mut self.pivots, &mut self.scratch] {
            values.fill(0.0);
        }
    }

    /// Factorises the whole matrix, skipping each row whose pivot is below the share `dependent` of its diagonal.
    pub fn factorise(&mut self, matrix: &Matrix, weights: &[f64], dependent: f64) {
        let weighted = weights.iter().copied().enumerate();
        self.factorise_block(matrix, weighted, 0..self.scratch.len(), DependentRows::Skip(dependent));
    }

    /// Factorises the rows at these `positions`, which only the `weighted` columns touch. The entries of `L` that link
    /// them to other rows must already be zero.
    pub fn factorise_block(
        &mut self,
        matrix: &Matrix,
        weighted: impl Iterator<Item = (usize, f64)>,
        positions: impl Iterator<Item = usize> + Clone,
        dependent_rows: DependentRows,
    ) {
        let Self { pattern, values, pivots, scratch } = self;
        for column in positions.clone() {
            values[pattern.starts[column]..pattern.starts[column + 1]].fill(0.0);
        }
        for (column, weight) in weighted.filter(|(_, weight)| *weight != 0.0) {
            let mut entries = matrix.column(column);
            let mut product = pattern.product_starts[column] as usize;
            while let Some((_, first)) = entries.next() {
                for second in std::iter::once(first).chain(entries.clone().map(|(_, second)| second)) {
                    values[pattern.products[product] as usize] += weight * first * second;
                    product += 1;
                }
            }
        }
        for column in positions {
            let start = pattern.starts[column];
            let end = pattern.starts[column + 1];
            let diagonal = values[start];
            for (&row, &value) in pattern.rows[start..end].iter().zip(&values[start..end]) {
                scratch[row as usize] = value;
            }
            for update in &pattern.updates[pattern.update_starts[column]..pattern.update_starts[column + 1]] {
                let entry = update.entry as usize;
                if values[entry] != 0.0 {
                    let multiplier = values[entry] * pivots[update.column as usize];
                    let end = pattern.starts[update.column as usize + 1];
                    for (&row, value) in pattern.rows[entry..end].iter().zip(&values[entry..end]) {
                        scratch[row as usize] -= multiplier * value;
                    }
                }
            }
            let mut pivot = scratch[column];
            let mut threshold = MIN_PIVOT;
            match dependent_rows {
                DependentRows::Skip(share) => threshold = threshold.max(share * diagonal),
                DependentRows::Regularise(amount) => {
                    pivot = pivot.max(0.0) + amount * (1.0 + RELATIVE_REGULARISATION * diagonal);
                }
            }
            let inverse = if pivot > threshold { 1.0 / pivot } else { 0.0 };
            values[start] = inverse;
            pivots[column] = pivot;
            for (value, &row) in values[start + 1..end].iter_mut().zip(&pattern.rows[start + 1..end]) {
                *value = scratch[row as usize] * inverse;
            }
        }
    }

    /// Replaces the right side `vector` by the solution.
    pub fn solve(&mut self, vector: &mut [f64]) {
        self.solve_block(vector, 0..self.scratch.len());
    }

    /// Works as `solve`, for only the rows at these `positions`.
    pub fn solve_block(
        &mut self,
        vector: &mut [f64],
        positions: impl DoubleEndedIterator<Item = usize> + Clone,
    ) {
        let Self { pattern, values, scratch, .. } = self;
        for column in positions.clone() {
            scratch[column] = vector[pattern.order[column]];
        }
        for column in positions.clone() {
            let start = pattern.starts[column];
            let end = pattern.starts[column + 1];
            let known = scratch[column];
            for (&row, value) in pattern.rows[start + 1..end].iter().zip(&values[start + 1..end]) {
                scratch[row as usize] -= value * known;
            }
            scratch[column] = known * values[start];
        }
        self.substitute_back(vector, positions);
    }

    /// A vector of the null space that is nonzero in every row where any such vector is.
    pub fn null_vector(&mut self) -> Vec<f64> {
        // Each skipped row gives one null vector. They are added with irregular weights, so that no two cancel.
        const IRRATIONAL: f64 = 0.754_877_666;
        for (column, multiple) in self.scratch.iter_mut().enumerate() {
            let is_skipped = self.values[self.pattern.starts[column]] == 0.0;
            *multiple = if is_skipped { 1.0 + (column as f64 * IRRATIONAL).fract() } else { 0.0 };
        }
        let mut vector = vec![0.0; self.scratch.len()];
        self.substitute_back(&mut vector, 0..self.scratch.len());
        vector
    }

    /// Solves `Lᵀ·answer = scratch`.
    fn substitute_back(&mut self, answer: &mut [f64], positions: impl DoubleEndedIterator<Item = usize>) {
        let Self { pattern, values, scratch, .. } = self;
        for column in positions.rev() {
            let below_diagonal = pattern.starts[column] + 1..pattern.starts[column + 1];
            let entries = pattern.rows[below_diagonal.clone()].iter().zip(&values[below_diagonal]);
            scratch[column] -= entries.map(|(&row, value)| value * scratch[row as usize]).sum::<f64>();
            answer[pattern.order[column]] = scratch[column];
        }
    }
}
