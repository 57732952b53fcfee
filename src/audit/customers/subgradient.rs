//! Checks that the prices which a member perceives are a subgradient of its bill at its load.
//!
//! Without tax and incentive, the slope of an import in step t of the billing period ("cycle") c is
//!
//! ```text
//! import slope_t = import_price_t + premium_c + extra_t
//! ```
//!
//! - `import_price` is the step's own price, with the mean price of any blocks.
//! - `premium` is the marginal price of the blocks less their mean price. At a block's limit, the marginal price may be
//!   anything between the prices of the two blocks. Under net metering, `banks` gives this term.
//! - `extra` is what the demand charges add, which `demand_charges` checks.
//!
//! A member without devices perceives that slope in every step, as only its imports respond. `signed` has the slopes
//! of a household.
//!
//! Each quantity is carried as an interval, which covers both the tolerances and the kinks of the bill.

mod apportioning;
mod banks;
mod demand_charges;
mod signed;

pub use signed::check_household;

use super::bill::{PricedTariff, Usage};
use super::interval::Interval;
use crate::audit::tolerance::{TOLERANCE, max_abs};
use crate::hub::Series;
use crate::tariff::{Blocks, Measure, View};

/// Prices may miss by this share of their terms. The members' search is at least a hundred times more accurate.
const PRICE_TOLERANCE: f64 = 1e-5;
/// An amount is at a block's limit, or ties with a peak, if it is within this share of it.
const TIE: f64 = 1e-6;
/// A load below this share of the baseline's peak is a difference of larger numbers, and has their rounding error.
const SMALL_LOAD: f64 = 1e-3;
/// The `extra` of a step that may bear any part of a charge. It is finite, so that it can be multiplied.
const UNBOUNDED: f64 = 1e150;

/// What is wrong with a member's series, and the first step in which it shows.
pub struct Flaw {
    pub step: usize,
    pub what: &'static str,
}

const MISPLACED: &str = "is missing, or stands where the tariff has none";

/// Checks `price` as the one that a member with this `load` perceives for its imports. The `view` says whether the member
/// responds to its marginal prices or to its average prices.
pub fn check(
    tariff: &PricedTariff,
    baseline: &[f64],
    load: &[f64],
    price: &[f64],
    view: View,
) -> Result<(), Flaw> {
    if let Some(step) = (0..load.len()).find(|&step| price[step].is_nan() != tariff.has_no_price(step)) {
        return Err(Flaw { step, what: MISPLACED });
    }
    let untaxed = |step: usize| (price[step] - tariff.incentive(step)) / (1.0 + tariff.charges.tax);
    let import_slopes = (0..load.len()).map(|step| Interval::at(untaxed(step))).collect();
    Point { import_slopes, ..Point::new(tariff, load, max_abs(baseline)) }.check(view)
}

/// Returns the slope of an import in each step, without the demand charges, for a member with this `load`.
pub fn energy_slopes(tariff: &PricedTariff, load: &[f64]) -> Series {
    let point = Point::new(tariff, load, 0.0);
    let mut slopes = tariff.import_prices(&point.usage);
    for (index, cycle) in tariff.charges.cycles.iter().enumerate() {
        let premium = point.premium(index, 0.0).low;
        slopes[cycle.steps.clone()].iter_mut().for_each(|slope| *slope += premium);
    }
    slopes
}

/// Returns the stated prices of the blocks that lie within `slack` of an `amount`.
fn prices_near(blocks: &Blocks, limit_scale: f64, amount: f64, slack: f64) -> impl Iterator<Item = f64> {
    let passed = |amount: f64| blocks.limits.iter().filter(|limit| **limit * limit_scale < amount).count();
    blocks.prices[passed(amount - slack)..=passed(amount + slack)].iter().copied()
}

/// One member's load, and the slopes that its bill must have there.
struct Point<'a> {
    tariff: &'a PricedTariff<'a>,
    load: &'a [f64],
    usage: Usage,
    /// By step, the slopes that fit its perceived price, without tax and incentive. Only a household has any of exports.
    import_slopes: Vec<Interval>,
    export_slopes: Vec<Interval>,
    /// Two powers tie if they are within the share `tie` of each other, or within `least_tie`.
    tie: f64,
    least_tie: f64,
    /// In sums of money, a smaller load counts as this much.
    small_load: f64,
}

impl<'a> Point<'a> {
    /// The point of a member whose loads are of about this `size`, with no slopes yet.
    fn new(tariff: &'a PricedTariff<'a>, load: &'a [f64], size: f64) -> Self {
        Self {
            tariff,
            load,
            usage: tariff.usage(load),
            import_slopes: Vec::new(),
            export_slopes: Vec::new(),
            tie: TIE,
            least_tie: TIE * SMALL_LOAD * size,
            small_load: SMALL_LOAD * size,
        }
    }

    fn check(&self, view: View) -> Result<(), Flaw> {
        let charges = &self.tariff.charges;
        if view != View::Marginal || !charges.depend_on_use() {
            return self.check_average_prices();
        }
        let has_only_highest_steps =
            charges.peaks.iter().all(|charge| matches!(charge.measure, Measure::HighestStep));
        let charges_set_by =
            if has_only_highest_steps { self.charges_set_by_step() } else { self.charges_set_by_intervals() };
        let mut extras = vec![Interval::default(); self.load.len()];
        match charges.net_metering() {
            Some(metering) => self.find_netted_extras(metering, &charges_set_by, &mut extras)?,
            None => self.find_extras(&charges_set_by, &mut extras)?,
        }
        match has_only_highest_steps {
            true => self.check_demand_charges(&charges_set_by, &extras),
            false => self.check_apportioning(&extras),
        }
    }

    /// A step's average price is its import price, plus each demand charge spread over the energy in its window.
    fn check_average_prices(&self) -> Result<(), Flaw> {
        let PricedTariff { charges, hours, .. } = self.tariff;
        let mut averages = self.tariff.import_prices(&self.usage);
        for (charge, used) in charges.peaks.iter().zip(&self.usage.peaks) {
            let energy: f64 = charge.steps().map(|step| hours * self.load[step].max(0.0)).sum();
            // A household can bring a window's imports to nothing, which has no average. It then keeps any that it saw.
            let is_household = !self.export_slopes.is_empty();
            if is_household && charge.steps().all(|step| self.load[step] <= self.least_tie) {
                charge.steps().for_each(|step| averages[step] = f64::NAN);
            }
            charge.steps().filter(|_| energy > 0.0).for_each(|step| averages[step] += used.cost / energy);
        }
        let size = max_abs(&averages);
        let is_off = |&step: &usize| {
            let allowance = TOLERANCE * (size + self.tariff.incentive(step));
            self.import_slopes[step].widened(allowance).excludes(averages[step])
        };
        (0..averages.len())
            .find(is_off)
            .map_or(Ok(()), |step| Err(Flaw { step, what: "is not its mean price" }))
    }

    fn power_slack(&self, power: f64) -> f64 {
        (self.tie * power).max(self.least_tie)
    }

    fn energy_slack(&self, cycle: usize) -> f64 {
        let duration = self.tariff.hours * self.tariff.charges.cycles[cycle].steps.len() as f64;
        duration * self.power_slack(self.usage.cycles[cycle].imported_energy / duration)
    }

    /// Returns by how much a step's slope may miss, if its terms are of this `size`.
    fn allowance(&self, step: usize, size: f64) -> f64 {
        PRICE_TOLERANCE * (size + self.tariff.incentive(step))
    }

    fn size_of_blocks(&self, cycle: usize) -> f64 {
        let prices = self.tariff.charges.cycles[cycle].blocks.iter().flat_map(|blocks| &blocks.prices);
        prices.map(|price| self.tariff.block_price(*price).abs()).fold(0.0, f64::max)
    }

    /// Returns each set of blocks of a cycle, with the share of the cycle's energy that it bills.
    fn block_shares(&self, cycle: usize) -> impl Iterator<Item = (&Blocks, f64)> {
        let used = &self.usage.cycles[cycle];
        let share =
            |energy: &f64| if used.imported_energy > 0.0 { energy / used.imported_energy } else { 0.0 };
        // Class 0 holds the steps that have a price of their own.
        self.tariff.charges.cycles[cycle].blocks.iter().zip(used.class_energy[1..].iter().map(share))
    }

    /// Returns the values of a cycle's `premium` within this `slack` of its energy.
    fn premium(&self, cycle: usize, slack: f64) -> Interval {
        let tariff = self.tariff;
        let used = &self.usage.cycles[cycle];
        let mut premium = Interval::default();
        for ((blocks, share), mean) in self.block_shares(cycle).zip(&used.mean_prices) {
            let limit_scale = tariff.limit_scale(cycle, blocks, &self.usage.peaks);
            let marginal = prices_near(blocks, limit_scale, used.imported_energy, slack);
            premium.add(share, Interval::spanning(marginal.map(|price| tariff.block_price(price) - mean)));
        }
        premium
    }

    /// Finds the interval of each step's `extra`, from the premium that fits all the steps of its cycle.
    fn find_extras(&self, charges_set_by: &[Vec<usize>], extras: &mut [Interval]) -> Result<(), Flaw> {
        for (index, (cycle, used)) in self.tariff.charges.cycles.iter().zip(&self.usage.cycles).enumerate() {
            let premium = self.premium(index, self.energy_slack(index));
            let import_price = |step: usize| self.tariff.import_price(step, &used.mean_prices);
            let size = self.size_of_blocks(index);
            self.fit_imports(premium, cycle.steps.clone(), import_price, size, charges_set_by, extras)?;
        }
        Ok(())
    }

    /// Narrows the term that some `steps` have in `common` to the values that fit all their slopes, and returns it. Each
    /// slope is that term plus the step's `own_part` and its extra, whose interval is written to `extras`.
    fn fit_imports(
        &self,
        mut common: Interval,
        steps: impl Iterator<Item = usize> + Clone,
        own_part: impl Fn(usize) -> f64,
        size: f64,
        charges_set_by: &[Vec<usize>],
        extras: &mut [Interval],
    ) -> Result<Interval, Flaw> {
        // The part of a step's slope that the common term and the extra must explain together.
        let remainder = |step: usize| {
            let slopes = self.import_slopes[step];
            let own_part = own_part(step);
            let slope_size = if slopes.low.is_finite() { slopes.low.abs() } else { 0.0 };
            slopes.shifted(-own_part).widened(self.allowance(step, size + own_part.abs() + slope_size))
        };
        for step in steps.clone() {
            let remainder = remainder(step);
            common = common.within(Interval { low: f64::NEG_INFINITY, ..remainder });
            if common.is_empty() {
                return Err(Flaw { step, what: "is below the slope of its bill" });
            }
            if charges_set_by[step].is_empty() {
                common = common.within(remainder);
            }
            if common.is_empty() {
                return Err(Flaw { step, what: "is above the slope of its bill" });
            }
        }
        for step in steps {
            extras[step] = Interval { low: 0.0, high: UNBOUNDED }.within(remainder(step).less(common));
        }
        Ok(common)
    }
}
