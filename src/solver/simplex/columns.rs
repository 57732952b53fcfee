//! What the simplex method keeps of each column, and of each basic one.

/// The scaled distance by which a basic column may pass its bound.
pub const FEASIBLE: f64 = 2e-11;
/// Stands in for an upper bound beyond it, so that any basis can be made dual feasible.
pub const FAR: f64 = 1e6;

#[derive(Clone, Copy, PartialEq)]
pub enum Place {
    Lower,
    Upper,
    Basic,
}

#[derive(Clone, Copy)]
pub struct Column {
    pub lower: f64,
    pub upper: f64,
    pub reduced: f64,
    pub place: Place,
}

impl Column {
    #[inline]
    pub fn width(&self) -> f64 {
        (self.upper - self.lower).min(FAR)
    }

    /// Its value outside the basis.
    #[inline]
    pub fn bound(&self) -> f64 {
        if self.place == Place::Upper { self.upper.min(self.lower + FAR) } else { self.lower }
    }
}

/// The basic column of a row.
#[derive(Clone, Copy)]
pub struct Head {
    pub column: usize,
    pub value: f64,
    pub lower: f64,
    pub upper: f64,
    /// The squared norm of this row of the basis's inverse when its column entered. Keeping it exact saves few pivots,
    /// and costs half as much time again.
    pub weight: f64,
}

impl Head {
    pub fn new(column: usize) -> Self {
        Self { column, value: 0.0, lower: 0.0, upper: 0.0, weight: 1.0 }
    }

    /// Its value less the bound that it breaks.
    #[inline]
    pub fn excess(&self) -> f64 {
        let (above, below) = (self.value - self.upper, self.value - self.lower);
        if above > FEASIBLE {
            above
        } else if below < -FEASIBLE {
            below
        } else {
            0.0
        }
    }
}
