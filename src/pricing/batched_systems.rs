//! Solves a small linear system for a batch of time steps at once, by Gauss-Jordan elimination.
//!
//! The systems of all steps have the same sparsity pattern. Finding the entries that are not zero costs more
//! than the arithmetic, so it is done once for the batch.

/// The number of steps in a batch, which is one day of hourly steps.
pub const STEPS: usize = 24;
/// A pivot below this counts as zero. The diagonal starts at one, so no scaling is needed.
const PIVOT_TOLERANCE: f64 = 1e-9;

/// One number for each step of a batch.
pub type Batch = [f64; STEPS];

/// The augmented matrix: a row for each unknown, with its coefficients and then its right-hand sides.
pub struct Systems {
    /// The entries, row by row. `None` stands for zero in every step.
    entries: Vec<Option<Batch>>,
    unknowns: usize,
    width: usize,
}

impl Systems {
    pub fn new(unknowns: usize, sides: usize) -> Self {
        let width = unknowns + sides;
        Self { entries: vec![None; unknowns * width], unknowns, width }
    }

    /// Sets the coefficients to the identity matrix, and the right-hand sides to zero.
    pub fn reset(&mut self) {
        self.entries.iter_mut().for_each(|entry| *entry = None);
        for unknown in 0..self.unknowns {
            self.entries[unknown * self.width + unknown] = Some([1.0; STEPS]);
        }
    }

    #[inline]
    pub fn subtract_coefficient(&mut self, row: usize, unknown: usize, amount: impl Fn(usize) -> f64) {
        self.add(row * self.width + unknown, |step| -amount(step));
    }

    #[inline]
    pub fn add_to_side(&mut self, row: usize, side: usize, amount: impl Fn(usize) -> f64) {
        self.add(row * self.width + self.unknowns + side, amount);
    }

    #[inline]
    fn add(&mut self, index: usize, amount: impl Fn(usize) -> f64) {
        let entry = self.entries[index].get_or_insert([0.0; STEPS]);
        (0..STEPS).for_each(|step| entry[step] += amount(step));
    }

    /// Replaces each right-hand side by its solution. An unknown that the system does not determine becomes
    /// zero. No rows are exchanged, so each diagonal entry must be near one and dominate its column.
    pub fn solve(&mut self) {
        let Self { unknowns, width, .. } = *self;
        for pivot in 0..unknowns {
            let (before, from_pivot) = self.entries.split_at_mut(pivot * width);
            let (pivot_row, after) = from_pivot.split_at_mut(width);
            let diagonal = pivot_row[pivot].filter(|diagonal| *diagonal != [1.0; STEPS]);
            let pivot_row = &mut pivot_row[pivot + 1..];
            if let Some(diagonal) = diagonal {
                let inverse =
                    diagonal.map(|entry| if entry.abs() > PIVOT_TOLERANCE { 1.0 / entry } else { 0.0 });
                for entry in pivot_row.iter_mut().flatten() {
                    (0..STEPS).for_each(|step| entry[step] *= inverse[step]);
                }
            }
            // Rows are found by index, because `chunks_mut` would cost an integer division here.
            for (rows, count) in [(before, pivot), (after, unknowns - pivot - 1)] {
                for row in 0..count {
                    let Some(factor) = rows[row * width + pivot] else { continue };
                    for (entry, pivot_entry) in rows[row * width + pivot + 1..].iter_mut().zip(&*pivot_row) {
                        if let Some(pivot_entry) = pivot_entry {
                            let entry = entry.get_or_insert([0.0; STEPS]);
                            (0..STEPS).for_each(|step| entry[step] -= factor[step] * pivot_entry[step]);
                        }
                    }
                }
            }
        }
    }

    /// One unknown's value for one right-hand side, after `solve`. `None` stands for zero in every step.
    #[inline]
    pub fn solution(&self, unknown: usize, side: usize) -> Option<Batch> {
        self.entries[unknown * self.width + self.unknowns + side]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_step_gets_its_own_solution_and_one_without_any_gets_zero() {
        // x = 6 + y / 2 and y = share × x, so x = 6 / (1 − share / 2). The last share makes the system
        // singular.
        let shares = [0.0, 0.5, 1.0, 1.5, 2.0];
        let mut systems = Systems::new(2, 2);
        systems.reset();
        systems.add_to_side(0, 0, |_| 6.0);
        systems.subtract_coefficient(0, 1, |_| 0.5);
        systems.subtract_coefficient(1, 0, |step| shares[step % 5]);
        systems.solve();
        let repeated = |values: [f64; 5]| -> Batch { std::array::from_fn(|step| values[step % 5]) };
        assert_eq!(systems.solution(0, 0), Some(repeated([6.0, 8.0, 12.0, 24.0, 6.0])));
        assert_eq!(systems.solution(1, 0), Some(repeated([0.0, 4.0, 12.0, 36.0, 0.0])));
        assert_eq!([systems.solution(0, 1), systems.solution(1, 1)], [None; 2]);
    }
}
