//! A small linear system in several steps at once. Its pattern is the same in all of them, so the search for entries
//! that are not zero, which costs more than the sums, is shared.

/// The steps that are solved together: an hourly day.
pub const STEPS: usize = 24;

/// One number in each of those steps.
pub type Batch = [f64; STEPS];

/// A row for each unknown, with its coefficients and then its right sides.
pub struct Systems {
    /// `None` is zero in every step.
    entries: Vec<Option<Batch>>,
    unknowns: usize,
    width: usize,
}

impl Systems {
    pub fn new(unknowns: usize, sides: usize) -> Self {
        let width = unknowns + sides;
        Self { entries: vec![None; unknowns * width], unknowns, width }
    }

    /// Leaves each unknown equal to zero.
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
    fn add(&mut self, place: usize, amount: impl Fn(usize) -> f64) {
        let entry = self.entries[place].get_or_insert([0.0; STEPS]);
        (0..STEPS).for_each(|step| entry[step] += amount(step));
    }

    /// Leaves each unknown's answer to each side in its place. An unknown that the system does not determine is zero. The diagonal
    /// must be near one and dominate its column, as no rows are exchanged.
    pub fn solve(&mut self) {
        let Self { unknowns, width, .. } = *self;
        for pivot in 0..unknowns {
            let (before, rest) = self.entries.split_at_mut(pivot * width);
            let (own, after) = rest.split_at_mut(width);
            let diagonal = own[pivot].filter(|diagonal| *diagonal != [1.0; STEPS]);
            let own = &mut own[pivot + 1..];
            if let Some(diagonal) = diagonal {
                let inverse = diagonal.map(|entry| if entry.abs() > 1e-9 { 1.0 / entry } else { 0.0 });
                for entry in own.iter_mut().flatten() {
                    (0..STEPS).for_each(|step| entry[step] *= inverse[step]);
                }
            }
            // By index, as cutting into chunks divides.
            for (others, count) in [(before, pivot), (after, unknowns - pivot - 1)] {
                for row in 0..count {
                    let Some(factor) = others[row * width + pivot] else { continue };
                    for (entry, own) in others[row * width + pivot + 1..].iter_mut().zip(&*own) {
                        if let Some(own) = own {
                            let entry = entry.get_or_insert([0.0; STEPS]);
                            (0..STEPS).for_each(|step| entry[step] -= factor[step] * own[step]);
                        }
                    }
                }
            }
        }
    }

    /// After `solve`. `None` is zero in every step.
    #[inline]
    pub fn answer(&self, unknown: usize, side: usize) -> Option<Batch> {
        self.entries[unknown * self.width + self.unknowns + side]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_step_gets_its_own_answer_and_one_without_any_gets_zero() {
        // x = 6 + y / 2 and y = share × x, so x = 6 / (1 − share / 2). The last share leaves y open.
        let shares = [0.0, 0.5, 1.0, 1.5, 2.0];
        let mut systems = Systems::new(2, 2);
        systems.reset();
        systems.add_to_side(0, 0, |_| 6.0);
        systems.subtract_coefficient(0, 1, |_| 0.5);
        systems.subtract_coefficient(1, 0, |step| shares[step % 5]);
        systems.solve();
        let repeated = |values: [f64; 5]| -> Batch { std::array::from_fn(|step| values[step % 5]) };
        assert_eq!(systems.answer(0, 0), Some(repeated([6.0, 8.0, 12.0, 24.0, 6.0])));
        assert_eq!(systems.answer(1, 0), Some(repeated([0.0, 4.0, 12.0, 36.0, 0.0])));
        assert_eq!([systems.answer(0, 1), systems.answer(1, 1)], [None; 2]);
    }
}
