//! How far each level can go within all the limits on prices and bills, and not only within its floor and cap.

use super::linear_model::LinearModel;
use crate::case::design::Limits;
use crate::model::Limit;

impl LinearModel {
    /// For each level, a range that holds it in every tariff within the limits. An end that no limit on prices or bills
    /// holds is infinite.
    pub fn implied_ranges(&self, limits: &Limits) -> Vec<[f64; 2]> {
        let levels = self.layout.levels();
        let mut ranges: Vec<[f64; 2]> = levels.iter().map(|level| level.range(limits)).collect();
        for bill in &self.bills {
            let Some(rise) = limits.get(bill.limit()) else { continue };
            let least_fixed = bill.per_fixed * limits.get(Limit::MinFixed).unwrap_or(0.0);
            let most = bill.reference + rise * bill.reference.abs() - bill.other_charges - least_fixed;
            tighten(&mut ranges, &bill.energy, most);
        }
        for offer in self.layout.offers() {
            let own = self.layout.levels_of(offer);
            let mean = limits.get(Limit::MaxMeanPrice(offer));
            if let Some(mean) = mean {
                let shares: Vec<(usize, f64)> =
                    own.clone().map(|level| (level, levels[level].share)).collect();
                tighten(&mut ranges, &shares, mean);
            }
            if let Some(ratio) = limits.get(Limit::MaxRatio(offer)) {
                let highs = ranges[own.clone()].iter().map(|[_, high]| *high);
                let most = ratio * highs.chain(mean).fold(f64::INFINITY, f64::min);
                ranges[own].iter_mut().for_each(|[_, high]| *high = high.min(most));
            }
        }
        ranges
    }
}

/// Bound tightening: lowers the upper end of each level to what `terms · levels ≤ most` allows when all other terms are
/// at their least.
fn tighten(ranges: &mut [[f64; 2]], terms: &[(usize, f64)], most: f64) {
    let least_of = |&(level, factor): &(usize, f64)| factor * ranges[level][usize::from(factor < 0.0)];
    let spare = most - terms.iter().filter(|(_, factor)| *factor != 0.0).map(least_of).sum::<f64>();
    for &(level, factor) in terms.iter().filter(|(_, factor)| *factor > 0.0 && spare.is_finite()) {
        let [low, high] = &mut ranges[level];
        *high = high.min(*low + spare.max(0.0) / factor);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_mean_leaves_each_level_what_the_floors_of_the_others_do_not_take() {
        let mut ranges = [[10.0, f64::INFINITY], [20.0, 25.0]];
        tighten(&mut ranges, &[(0, 0.25), (1, 0.75)], 30.0);
        assert_eq!(ranges, [[10.0, 60.0], [20.0, 25.0]]);
    }
}
