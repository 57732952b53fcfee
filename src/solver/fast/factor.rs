//! LDLᵀ of `A·diag(weights)·Aᵀ` on a pattern that is analysed once.
//!
//! Written here because these matrices are singular by design: a dependent row must be recognised relative to its
//! own diagonal and skipped, which the general sparse factorisations do not offer.

use crate::solver::matrix::Matrix;
use std::sync::Arc;

#[derive(Default)]
struct Pattern {
    /// The original row at each place of the elimination order.
    order: Vec<usize>,
    /// Columns of L, each with its diagonal first.
    starts: Vec<usize>,
    rows: Vec<u32>,
    /// For each column, the earlier columns that change it.
    update_starts: Vec<usize>,
    updates: Vec<Update>,
    /// For each column of A, where each product of two of its entries goes.
    product_starts: Vec<u32>,
    products: Vec<u32>,
}

/// An earlier column of L, and its entry in the changed column's row.
#[derive(Clone, Copy, Default)]
struct Update {
    column: u32,
    entry: u32,
}

#[derive(Clone, Default)]
pub struct Factor {
    pattern: Arc<Pattern>,
    /// The inverse pivot, zero for a skipped row, and then the column of L.
    values: Vec<f64>,
    pivots: Vec<f64>,
    work: Vec<f64>,
}

/// Each two rows in which a column has entries, and each such row with itself.
fn pairs(matrix: &Matrix, column: usize) -> impl Iterator<Item = (usize, usize)> {
    let rows = move || matrix.rows_of(column);
    rows().enumerate().flat_map(move |(place, first)| rows().skip(place).map(move |second| (first, second)))
}

impl Pattern {
    /// `rows` are all that the columns `used` touch, in rising order.
    fn new(matrix: &Matrix, used: &[bool], rows: &[usize]) -> Option<Self> {
        let (size, mut own) = (rows.len(), vec![0; matrix.rows]);
        for (place, &row) in rows.iter().enumerate() {
            own[row] = place;
        }
        let pairs_of = |column: usize| pairs(matrix, column).map(|(first, second)| (own[first], own[second]));
        let mut linked: Vec<_> = (0..size).map(|row| (row, row, 1.0)).collect();
        for column in (0..used.len()).filter(|&column| used[column]) {
            linked.extend(pairs_of(column).filter(|pair| pair.0 != pair.1).map(|pair| (pair.0, pair.1, 1.0)));
        }
        let square = Matrix::from_triplets(size, size, linked);
        let (square_starts, square_rows) = square.pattern();
        let (order, place, _) =
            amd::order(size, &square_starts, &square_rows, &amd::Control::default()).ok()?;
        drop((square_starts, square_rows));
        let order = order.into_iter().map(|own| rows[own]).collect();
        let placed = |(first, second): (usize, usize)| {
            (place[first].min(place[second]), place[first].max(place[second]))
        };

        let mut columns = vec![Vec::new(); size];
        for (column, row) in square.triplets().map(|(first, second, _)| placed((first, second))) {
            columns[column].push(row as u32);
        }
        let (mut starts, mut rows) = (vec![0], Vec::new());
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
        let below = |column: usize| starts[column] + 1..starts[column + 1];
        let mut update_starts = vec![0; size + 2];
        (0..size).flat_map(below).for_each(|entry| update_starts[rows[entry] as usize + 2] += 1);
        for row in 2..size + 2 {
            update_starts[row] += update_starts[row - 1];
        }
        let mut updates = vec![Update::default(); rows.len() - size];
        for column in 0..size {
            for entry in below(column) {
                let next = &mut update_starts[rows[entry] as usize + 1];
                updates[*next] = Update { column: column as u32, entry: entry as u32 };
                *next += 1;
            }
        }

        let (mut product_starts, mut products) = (vec![0], Vec::new());
        for (column, &is_used) in used.iter().enumerate() {
            for (column, row) in is_used.then(|| pairs_of(column)).into_iter().flatten().map(placed) {
                let offset = rows[starts[column]..starts[column + 1]].binary_search(&(row as u32)).ok()?;
                products.push((starts[column] + offset) as u32);
            }
            product_starts.push(u32::try_from(products.len()).ok()?);
        }
        Some(Self { order, starts, rows, update_starts, updates, product_starts, products })
    }
}

impl Factor {
    pub fn new(matrix: &Matrix) -> Option<Self> {
        Self::of_part(matrix, &vec![true; matrix.columns()], &(0..matrix.rows).collect::<Vec<_>>())
    }

    /// For the columns `used` alone, which touch only these `rows`. It serves `compute_part` and `solve_part`.
    pub fn of_part(matrix: &Matrix, used: &[bool], rows: &[usize]) -> Option<Self> {
        let pattern = Arc::new(Pattern::new(matrix, used, rows).filter(|_| !rows.is_empty())?);
        let values = vec![0.0; pattern.rows.len()];
        Some(Self { values, pivots: vec![0.0; rows.len()], work: vec![0.0; rows.len()], pattern })
    }

    /// The rows in the order of elimination.
    pub fn order(&self) -> &[usize] {
        &self.pattern.order
    }

    pub fn clear(&mut self) {
        for values in [&mut self.values, &mut self.pivots, &mut self.work] {
            values.fill(0.0);
        }
    }

    /// Skips rows whose pivot is below `dependent` times their diagonal.
    pub fn compute(&mut self, matrix: &Matrix, weights: &[f64], dependent: f64) {
        self.compute_part(matrix, weights.iter().copied().enumerate(), 0..self.work.len(), 0.0, dependent);
    }

    /// The same for the rows at `places` of the order, which only the `weighted` columns touch, with `damping` added
    /// to the diagonal. The entries that join them to other rows must be zero already.
    pub fn compute_part(
        &mut self,
        matrix: &Matrix,
        weighted: impl Iterator<Item = (usize, f64)>,
        places: impl Iterator<Item = usize> + Clone,
        damping: f64,
        dependent: f64,
    ) {
        let Self { pattern, values, pivots, work } = self;
        for column in places.clone() {
            values[pattern.starts[column]..pattern.starts[column + 1]]
                .iter_mut()
                .for_each(|value| *value = 0.0);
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
        for column in places {
            let (start, end) = (pattern.starts[column], pattern.starts[column + 1]);
            let diagonal = values[start];
            for (&row, &value) in pattern.rows[start..end].iter().zip(&values[start..end]) {
                work[row as usize] = value;
            }
            for &Update { column: earlier, entry } in
                &pattern.updates[pattern.update_starts[column]..pattern.update_starts[column + 1]]
            {
                let (earlier, entry) = (earlier as usize, entry as usize);
                if values[entry] != 0.0 {
                    let (multiplier, end) = (values[entry] * pivots[earlier], pattern.starts[earlier + 1]);
                    for (&row, value) in pattern.rows[entry..end].iter().zip(&values[entry..end]) {
                        work[row as usize] -= multiplier * value;
                    }
                }
            }
            let pivot = if damping > 0.0 {
                work[column].max(0.0) + damping * (1.0 + 1e-5 * diagonal)
            } else {
                work[column]
            };
            let inverse = if pivot > dependent * diagonal && pivot > 1e-200 { 1.0 / pivot } else { 0.0 };
            (values[start], pivots[column]) = (inverse, pivot);
            for (value, &row) in values[start + 1..end].iter_mut().zip(&pattern.rows[start + 1..end]) {
                *value = work[row as usize] * inverse;
            }
        }
    }

    pub fn solve(&mut self, side: &mut [f64]) {
        self.solve_part(side, 0..self.work.len());
    }

    pub fn solve_part(&mut self, side: &mut [f64], places: impl DoubleEndedIterator<Item = usize> + Clone) {
        let Self { pattern, values, work, .. } = self;
        for column in places.clone() {
            work[column] = side[pattern.order[column]];
        }
        for column in places.clone() {
            let (start, end, known) = (pattern.starts[column], pattern.starts[column + 1], work[column]);
            for (&row, value) in pattern.rows[start + 1..end].iter().zip(&values[start + 1..end]) {
                work[row as usize] -= value * known;
            }
            work[column] = known * values[start];
        }
        self.substitute_back(side, places);
    }

    /// A vector of the null space that is non-zero on every row where any such vector is.
    pub fn null_vector(&mut self) -> Vec<f64> {
        for (column, work) in self.work.iter_mut().enumerate() {
            // Irregular entries, so that two null vectors do not cancel.
            let skipped = self.values[self.pattern.starts[column]] == 0.0;
            *work = if skipped { 1.0 + (column as f64 * 0.754_877_666).fract() } else { 0.0 };
        }
        let mut vector = vec![0.0; self.work.len()];
        self.substitute_back(&mut vector, 0..self.work.len());
        vector
    }

    fn substitute_back(&mut self, answer: &mut [f64], places: impl DoubleEndedIterator<Item = usize>) {
        let Self { pattern, values, work, .. } = self;
        for column in places.rev() {
            let (start, end) = (pattern.starts[column], pattern.starts[column + 1]);
            let below = pattern.rows[start + 1..end].iter().zip(&values[start + 1..end]);
            work[column] -= below.map(|(&row, value)| value * work[row as usize]).sum::<f64>();
            answer[pattern.order[column]] = work[column];
        }
    }
}
