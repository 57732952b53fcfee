//! What one solved way to cut the day says of every other, with no dispatch.

use super::task::Units;
use crate::case::design::{Limit, Limits};
use crate::solver::{Quadratic, dense, dot};

/// A concave function of the hours' levels that no tariff's value is above, in scaled units.
pub struct Certificate {
    constant: f64,
    linear: Vec<f64>,
    /// Of minus the curvature, the sums over all rows and columns before each pair, as a table of side `hours + 1`.
    sums: Vec<f64>,
    money: f64,
}

/// The limits on the levels themselves: rows whose product with them is at most a side.
pub struct Walls(Vec<(Vec<f64>, f64)>);

impl Walls {
    pub fn new(limits: Limits, count: usize, price: f64) -> Self {
        let row = |terms: &[(usize, f64)], side: f64| {
            let mut row = vec![0.0; count];
            terms.iter().for_each(|&(level, factor)| row[level] = factor);
            (row, side / price)
        };
        let mut rows = Vec::new();
        for level in 0..count {
            rows.extend(limits.get(Limit::Floor).map(|floor| row(&[(level, -1.0)], -floor)));
            rows.extend(limits.get(Limit::Cap).map(|cap| row(&[(level, 1.0)], cap)));
            for other in (0..count).filter(|other| *other != level) {
                rows.extend(
                    limits.get(Limit::MaxRatio).map(|ratio| row(&[(level, 1.0), (other, -ratio)], 0.0)),
                );
            }
        }
        Self(rows)
    }
}

impl Certificate {
    pub fn new(lagrangian: &Quadratic, Units { price, money, .. }: Units) -> Self {
        // A trace of curvature keeps a direction that changes nothing, as under `conserve_energy`, from being singular.
        let (hours, centre) = (lagrangian.size(), vec![price; lagrangian.size()]);
        let own = lagrangian
            .plus(1e-11 * money / (price * price), &Quadratic::arch(&vec![1.0; hours], &centre, &centre));
        let mut sums = vec![0.0; (hours + 1) * (hours + 1)];
        for (row, column, value) in own.curvature.triplets() {
            sums[(row + 1) * (hours + 1) + column + 1] = -value * price * price / money;
        }
        for place in (hours + 1..sums.len()).filter(|place| place % (hours + 1) > 0) {
            sums[place] += sums[place - 1] + sums[place - hours - 1] - sums[place - hours - 2];
        }
        Self {
            constant: own.constant / money,
            linear: own.linear.iter().map(|slope| slope * price / money).collect(),
            sums,
            money,
        }
    }

    /// For the windows that start in these hours. Hildreth's method finds multipliers for the walls, and any give a true bound.
    pub fn bound(&self, starts: &[usize], walls: &Walls) -> f64 {
        let (count, hours) = (starts.len(), self.linear.len());
        let width = 2 * count;
        let (mut system, mut slope) = (vec![0.0; count * width], vec![0.0; count]);
        // The hours before the first start belong to the last window.
        let runs = || {
            (0..count)
                .map(|window| (window, starts[window], *starts.get(window + 1).unwrap_or(&hours)))
                .chain([(count - 1, 0, starts[0])])
        };
        for (row, top, bottom) in runs() {
            slope[row] += self.linear[top..bottom].iter().sum::<f64>();
            system[row * width + count + row] = 1.0;
            for (column, left, right) in runs() {
                let sum = |row: usize, column: usize| self.sums[row * (hours + 1) + column];
                system[row * width + column] +=
                    sum(bottom, right) - sum(top, right) - sum(bottom, left) + sum(top, left);
            }
        }
        if !dense::invert_definite(&mut system, count) {
            return f64::INFINITY;
        }
        let solved =
            |side: &[f64]| -> Vec<f64> { system.chunks(width).map(|row| dot(&row[count..], side)).collect() };
        let (mut levels, mut multipliers) = (solved(&slope), vec![0.0; walls.0.len()]);
        for _ in 0..40 {
            let mut has_moved = false;
            for ((row, side), multiplier) in walls.0.iter().zip(&mut multipliers) {
                let excess = dot(row, &levels) - side;
                if excess > 1e-9 || (*multiplier > 0.0 && excess < -1e-9) {
                    let direction = solved(row);
                    let change = (excess / dot(row, &direction)).max(-*multiplier);
                    (*multiplier, has_moved) = (*multiplier + change, true);
                    slope.iter_mut().zip(row).for_each(|(slope, factor)| *slope -= change * factor);
                    levels = solved(&slope);
                }
            }
            if !has_moved {
                break;
            }
        }
        let paid: f64 =
            walls.0.iter().zip(multipliers).map(|((_, side), multiplier)| side * multiplier).sum();
        Some(self.money * (self.constant + paid + 0.5 * dot(&slope, &levels)))
            .filter(|bound| !bound.is_nan())
            .unwrap_or(f64::INFINITY)
    }
}
