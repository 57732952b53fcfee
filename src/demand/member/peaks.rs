//! The level to which a member shaves its peak: each step above it gets the extra price that brings it down, and those
//! prices add up to the charge.

use super::{Search, Trial};
use crate::demand::Form;
use crate::hub::Series;
use crate::tariff::{Blocks, Slopes, Usage};

/// One step's demand as its own price alone moves.
#[derive(Clone, Copy)]
struct Curve {
    step: usize,
    /// The share of its demand that counts towards the billed demand.
    counts: f64,
    /// Without this charge: the price, and the demand that counts.
    price: f64,
    height: f64,
    /// The least that can count, at any price.
    lowest: f64,
}

/// The whole member's demand, with the cross terms held.
struct Held<'a> {
    search: &'a Search<'a>,
    price: Series,
    /// By step, the drive apart from that of its own price.
    rest: Series,
    trial: &'a Trial,
}

impl Search<'_> {
    /// `price` gave the `trial`; the blocks' slopes have moved since, and each step's drive with them by its `pull`.
    pub(super) fn move_peaks(
        &self,
        price: &[f64],
        trial: &Trial,
        pull: &[f64],
        usage: &Usage,
        slopes: &mut Slopes,
    ) {
        let rates = &self.setting.rates;
        let mut held = Held { search: self, price: rates.perceived(slopes), rest: Vec::new(), trial };
        let rest = |step: usize| {
            let (own, reference) = (held.own(step), self.reference[step]);
            let beyond_own =
                pull.get(step).map_or(0.0, |pull| pull - own * self.form.steepness(price[step], reference));
            let moved = Some(held.price[step] - price[step]).filter(|moved| !moved.is_nan()).unwrap_or(0.0);
            trial.drive[step] - own * self.form.deviation(price[step], reference) + beyond_own * moved
        };
        held.rest = (0..price.len()).map(rest).collect();
        let with_tax = 1.0 + rates.charges.tax;
        for (charge, extras) in slopes.peaks.iter_mut().enumerate() {
            extras.iter().for_each(|&(step, extra)| held.price[step] -= with_tax * extra);
            let (stated, more) =
                (&rates.charges.peaks[charge].blocks, rates.peak_price_of_blocks(charge, usage));
            let prices =
                stated.prices.iter().map(|price| with_tax * (price + more).max(0.0) / rates.hours).collect();
            *extras = held.shave(charge, &Blocks { prices, ..stated.clone() });
            for (step, extra) in extras {
                held.price[*step] += *extra;
                *extra /= with_tax;
            }
        }
    }
}

impl Held<'_> {
    fn own(&self, step: usize) -> f64 {
        self.search.member.elasticity_scale * self.search.kernel.own[step]
    }

    /// What conserving a day's energy adds to a share.
    fn shift(&self, step: usize) -> f64 {
        let conserves = self.search.kernel.elasticity.conserve_energy;
        if conserves { self.trial.wanted[step] - self.search.form.share(self.trial.drive[step]) } else { 0.0 }
    }

    fn curve(&self, step: usize, counts: f64) -> Curve {
        let Search { form, reference, member, setting, .. } = self.search;
        let (price, [least, most], size) = (self.price[step], setting.limits, counts * member.baseline[step]);
        let share = form.share(self.rest[step] + self.own(step) * form.deviation(price, reference[step]))
            + self.shift(step);
        let height = size * share.max(least).min(most);
        let yields = self.own(step) < 0.0 && reference[step] > 0.0 && !price.is_nan();
        Curve { step, counts, price, height, lowest: if yields { size * least } else { height } }
    }

    /// The part of the charge that brings a step down to `level`; infinite if none does.
    fn part(&self, curve: &Curve, level: f64) -> f64 {
        let (Search { form, reference, member, .. }, step) = (self.search, curve.step);
        if level >= curve.height {
            return 0.0;
        }
        let share = level / (curve.counts * member.baseline[step]) - self.shift(step);
        let ratio = match form {
            _ if level < curve.lowest => f64::INFINITY,
            Form::Linear => 1.0 + (share - 1.0 - self.rest[step]) / self.own(step),
            Form::Constant => ((share.max(0.0).ln() - self.rest[step]) / self.own(step)).exp(),
        };
        if ratio.is_finite() {
            (ratio * reference[step] - curve.price).max(0.0) / curve.counts
        } else {
            f64::INFINITY
        }
    }

    fn parts(&self, curves: &[Curve], level: f64) -> f64 {
        curves.iter().map(|curve| self.part(curve, level)).sum()
    }

    /// The extra price of each step that bears some of a charge with these `blocks`.
    fn shave(&self, charge: usize, blocks: &Blocks) -> Vec<(usize, f64)> {
        let (charges, baseline) = (&self.search.setting.rates.charges, &self.search.member.baseline);
        let reach = || charges.reach(charge).filter(|&(step, counts)| counts * baseline[step] > 0.0);
        let mut curves: Vec<Curve> = reach().map(|(step, counts)| self.curve(step, counts)).collect();
        let top = curves.iter().fold(0.0, |top, curve| curve.height.max(top));
        if top == 0.0 || blocks.prices.iter().all(|price| *price == 0.0) {
            return Vec::new();
        }
        let is_too_low =
            |curves: &[Curve], level: f64| self.parts(curves, level) > blocks.marginal_price(level);
        let (mut low, mut high) = (-1e-12 * top, top);
        // Where prices fall there may be several answers, so the search goes out from the baseline's peak.
        let usual = reach().fold(0.0, |most, (step, counts)| (counts * baseline[step]).max(most)).min(top);
        let goes_up = !blocks.limits.is_empty() && is_too_low(&curves, usual);
        let mut limits: Vec<f64> = blocks
            .limits
            .iter()
            .copied()
            .filter(|limit| *limit < top && (*limit >= usual) == goes_up)
            .collect();
        if goes_up {
            low = usual;
        } else if !blocks.limits.is_empty() {
            high = usual;
            limits.reverse();
        }
        for level in limits
            .into_iter()
            .flat_map(|limit| if goes_up { [limit, limit.next_up()] } else { [limit.next_up(), limit] })
        {
            let is_low = is_too_low(&curves, level);
            if is_low {
                low = level
            } else {
                high = level
            }
            if is_low != goes_up {
                break;
            }
        }
        while high - low > 1e-13 * top {
            let level = (low + high) / 2.0;
            if is_too_low(&curves, level) {
                low = level;
                curves.retain(|curve| curve.height > low);
            } else {
                high = level;
            }
        }
        self.share_out(&curves, [low, high], blocks)
    }

    /// The parts at the `high` level, and of the way from there to those at the `low` one, as much as makes up the charge.
    fn share_out(&self, curves: &[Curve], [low, high]: [f64; 2], blocks: &Blocks) -> Vec<(usize, f64)> {
        let [at_low, at_high] = [low, high].map(|level| self.parts(curves, level));
        let prices = [low, high].map(|level| blocks.marginal_price(level));
        // On a threshold, any price between its two blocks' is a slope.
        let charge = at_high.clamp(prices[0].min(prices[1]), prices[0].max(prices[1]));
        let room = |curve: &Curve| match at_low.is_finite() {
            true => self.part(curve, low) - self.part(curve, high),
            false => f64::from(self.part(curve, low).is_infinite()),
        };
        let all_room: f64 = curves.iter().map(room).sum();
        let taken = if all_room > 0.0 { (charge - at_high) / all_room } else { 0.0 };
        let extra =
            |curve: &Curve| (curve.step, curve.counts * (self.part(curve, high) + taken * room(curve)));
        curves.iter().map(extra).filter(|extra| extra.1 > 0.0).collect()
    }
}
