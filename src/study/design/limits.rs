//! What the searches know of each limit: the unit in which it is relaxed, its dual, and whether a trial meets it.

use super::context::Context;
use super::scales::Scales;
use super::trial::Trial;
use crate::case::design::{Layout, Limits, Prices, Schedule};
use crate::error::Result;
use crate::model::{Goal, Limit};
use crate::results::design::TariffOutcome;
use crate::results::status::Status;
use crate::statistics::extent;
use std::ops::{Index, IndexMut};

/// A trial may miss a limit by this relative slack, which allows for the solvers' last digits.
pub const FEASIBILITY_TOLERANCE: f64 = 1e-6;
/// A limit with less relative slack than this counts as reached.
const TIGHT_SLACK: f64 = 1e-3;
/// A scaled dual below this is the noise of the interior-point method.
const DUAL_NOISE: f64 = 1e-5;
/// A level or a fixed charge within this share of its scale of an end of its range is meant to lie on it.
const SNAP_DISTANCE: f64 = 2e-8;

/// For each limit, what the objective gains for each unit by which the limit is [`relaxed`].
#[derive(Clone, Copy)]
pub struct Duals {
    by_limit: [f64; Limit::COUNT],
    /// The designed loads' demand, valued at what the objective loses for one more unit of it in each step.
    pub shadow_cost: f64,
}

impl Default for Duals {
    fn default() -> Self {
        Self { by_limit: [0.0; Limit::COUNT], shadow_cost: 0.0 }
    }
}

impl Index<Limit> for Duals {
    type Output = f64;

    fn index(&self, limit: Limit) -> &f64 {
        &self.by_limit[limit.index()]
    }
}

impl IndexMut<Limit> for Duals {
    fn index_mut(&mut self, limit: Limit) -> &mut f64 {
        &mut self.by_limit[limit.index()]
    }
}

#[derive(Clone, Copy)]
pub struct Slack {
    /// The tariff's own value of the quantity that is limited. For a series, it is how far that could be raised or
    /// lowered as a whole until the tariff just met it.
    pub achieved: f64,
    /// The distance to the limit, relative to the quantity's scale. It is negative if the limit is broken.
    relative: f64,
}

impl Slack {
    /// Whether the limit is reached or broken.
    pub fn is_tight(self) -> bool {
        self.relative < TIGHT_SLACK
    }
}

/// The value of a limit once it is relaxed by `amount`.
///
/// The amount is added to the right side of the limit's rows in the cone problem. For `min_csi` it is therefore a
/// change of 1 / CSI. For `max_ratio` it is a price, which `lowest_level` turns into a ratio; no other limit reads that
/// argument.
pub fn relaxed(limit: Limit, value: f64, amount: f64, lowest_level: f64) -> f64 {
    match limit {
        Limit::MinCsi(_) => 1.0 / (1.0 / value + amount),
        Limit::MaxRatio(_) => value + amount / lowest_level,
        _ if limit.is_lower_bound() => value - amount,
        _ => value + amount,
    }
}

pub fn lowest(levels: &[f64]) -> f64 {
    levels.iter().copied().fold(f64::INFINITY, f64::min)
}

impl Context<'_> {
    /// The scale of the amount by which a limit is [`relaxed`].
    pub fn scale_of(&self, limit: Limit) -> f64 {
        let hub = &self.model.hub;
        match limit {
            Limit::Margin => self.scales.money,
            Limit::MinCsi(_) => self.scales.power * (hub.steps() as f64 * hub.axis.hours()).sqrt(),
            Limit::MaxPeak(_) | Limit::MaxSystemPeak => self.scales.power,
            Limit::MinFixed | Limit::MaxFixed => self.scales.fixed,
            Limit::Floor(_) | Limit::Cap(_) | Limit::MaxRatio(_) | Limit::MaxMeanPrice(_) => {
                self.scales.price
            }
            Limit::MaxBillRise(_) | Limit::MaxGroupBillRise(_) | Limit::DemandLimits => 1.0,
        }
    }

    /// Whether this dual of a limit is more than noise.
    pub fn is_binding(&self, limit: Limit, dual: f64) -> bool {
        dual * self.scale_of(limit) > DUAL_NOISE * self.scales.money
    }

    /// The slack of a tariff against `limit` = `value`, or `None` if the run has no such result. The prices
    /// are those of `tariff`.
    pub fn slack(&self, limit: Limit, value: f64, results: &TariffOutcome, tariff: &Trial) -> Option<Slack> {
        let Scales { price, money, fixed, .. } = self.scales;
        let Trial { prices, layout, .. } = tariff;
        // The range of an offer's prices, each less the value that a series floor or cap has for it.
        let beyond = |offer: usize, end: usize| {
            let at_zero = Limits::NONE.with(limit, 0.0);
            let excess = |level: usize| prices.levels[level] - layout.levels()[level].range(&at_zero)[end];
            extent(layout.levels_of(offer).map(excess))
        };
        let at_most = |achieved: f64, scale: f64| Slack { achieved, relative: (value - achieved) / scale };
        let at_least = |achieved: f64, scale: f64| at_most(achieved, -scale);
        Some(match limit {
            // The margin is a small difference of payments and cost, so its scale is a tenth of their size.
            Limit::Margin => at_least(results.hub_margin?, 0.1 * money.max(results.hub_cost?.abs())),
            Limit::MinCsi(offer) => at_least(results.by_offer.get(offer)?.csi?, value),
            Limit::MaxPeak(offer) => at_most(results.by_offer.get(offer)?.peak?, value),
            Limit::MaxSystemPeak => at_most(results.system_peak?, value),
            Limit::Floor(offer) => at_least(beyond(offer, 0)?.0, price),
            Limit::Cap(offer) => at_most(beyond(offer, 1)?.1, price),
            Limit::MaxMeanPrice(offer) => at_most(layout.mean_price(offer, &prices.levels), price),
            Limit::MaxRatio(_) => {
                let (lowest, highest) = extent(layout.limited_by(limit, &prices.levels).iter().copied())?;
                Slack { achieved: highest / lowest, relative: (value * lowest - highest) / (value * price) }
            }
            Limit::MinFixed => at_least(prices.fixed, fixed),
            Limit::MaxFixed => at_most(prices.fixed, fixed),
            Limit::MaxBillRise(offer) => at_most(results.by_offer.get(offer)?.bill_rise?, 1.0),
            Limit::MaxGroupBillRise(group) => at_most(results.groups.get_index(group)?.1.bill_rise?, 1.0),
            // A run clips demand to these limits, and so cannot break them.
            Limit::DemandLimits => return None,
        })
    }

    pub fn broken_limits(&self, limits: Limits, results: &TariffOutcome, tariff: &Trial) -> Vec<Limit> {
        let is_broken = |&(limit, value): &(Limit, f64)| {
            self.slack(limit, value, results, tariff)
                .is_some_and(|slack| slack.relative < -FEASIBILITY_TOLERANCE)
        };
        limits.stated().filter(is_broken).map(|(limit, _)| limit).collect()
    }

    /// The sum of the relative amounts by which a trial breaks the limits. It is infinite if the run is not to be trusted.
    pub fn violation(&self, limits: Limits, trial: &Trial) -> f64 {
        if trial.results.status != Status::Converged {
            return f64::INFINITY;
        }
        let slacks =
            limits.stated().filter_map(|(limit, value)| self.slack(limit, value, &trial.results, trial));
        slacks.map(|slack| (-slack.relative).max(0.0)).sum()
    }

    /// The `results` with the names of the limits that they break.
    pub fn with_broken_limits(
        &self,
        limits: Limits,
        results: TariffOutcome,
        tariff: &Trial,
    ) -> TariffOutcome {
        let broken = self.broken_limits(limits, &results, tariff);
        TariffOutcome {
            broken_limits: broken.into_iter().map(|limit| self.spec.name_of(limit)).collect(),
            ..results
        }
    }

    /// Whether a trial converged, passed its audit and meets every limit.
    pub fn is_feasible(&self, limits: Limits, trial: &Trial) -> bool {
        trial.results.status == Status::Converged
            && self.broken_limits(limits, &trial.results, trial).is_empty()
    }

    /// Clamps the levels and the fixed charge to their ranges, and puts onto an end any that the solver left just
    /// inside. For the most welfare, the fixed charge is always its lowest.
    pub fn snapped(&self, limits: Limits, layout: &Layout, prices: &Prices) -> Prices {
        let snap = |value: f64, [least, most]: [f64; 2], scale: f64| match value {
            _ if value < least + SNAP_DISTANCE * scale => least,
            _ if value > most - SNAP_DISTANCE * scale => most,
            _ => value,
        };
        let least_fixed = limits.get(Limit::MinFixed);
        let most_fixed = least_fixed.filter(|_| limits.goal == Goal::Welfare).or(limits.get(Limit::MaxFixed));
        let fixed_range = [least_fixed.unwrap_or(f64::NEG_INFINITY), most_fixed.unwrap_or(f64::INFINITY)];
        let levels = prices.levels.iter().zip(layout.levels());
        Prices {
            levels: levels
                .map(|(&value, level)| snap(value, level.range(&limits), self.scales.price))
                .collect(),
            fixed: snap(prices.fixed, fixed_range, self.scales.fixed),
        }
    }

    /// The trial of these prices once they are [snapped](Self::snapped).
    pub fn trial_within(&self, limits: Limits, schedule: &Schedule, prices: &Prices) -> Result<Trial> {
        self.trial(schedule, &self.snapped(limits, &self.spec.layout(schedule), prices))
    }
}
