//! What the searches know of each limit: the unit in which it is relaxed, its dual, and whether a trial meets it.

use super::context::{Context, Scales};
use super::trial::Trial;
use crate::case::design::{Limits, Prices};
use crate::model::Limit;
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
    /// The tariff's own value of the quantity that is limited.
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
        Limit::MinCsi => 1.0 / (1.0 / value + amount),
        Limit::MaxRatio => value + amount / lowest_level,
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
            Limit::MinCsi => self.scales.power * (hub.steps() as f64 * hub.axis.hours()).sqrt(),
            Limit::MaxPeak | Limit::MaxSystemPeak => self.scales.power,
            Limit::MinFixed | Limit::MaxFixed => self.scales.fixed,
            Limit::Floor | Limit::Cap | Limit::MaxRatio => self.scales.price,
            Limit::MaxBillRise | Limit::MaxGroupBillRise(_) | Limit::DemandLimits => 1.0,
        }
    }

    /// Whether this dual of a limit is more than noise.
    pub fn is_binding(&self, limit: Limit, dual: f64) -> bool {
        dual * self.scale_of(limit) > DUAL_NOISE * self.scales.money
    }

    /// The slack of a tariff against `limit` = `value`, or `None` if the run has no such result.
    pub fn slack(&self, limit: Limit, value: f64, results: &TariffOutcome, prices: &Prices) -> Option<Slack> {
        let Scales { price, money, fixed, .. } = self.scales;
        let (lowest, highest) = extent(prices.levels.iter().copied())?;
        let at_most = |achieved: f64, scale: f64| Slack { achieved, relative: (value - achieved) / scale };
        let at_least = |achieved: f64, scale: f64| at_most(achieved, -scale);
        Some(match limit {
            // The margin is a small difference of payments and cost, so its scale is a tenth of their size.
            Limit::Margin => at_least(results.hub_margin?, 0.1 * money.max(results.hub_cost?.abs())),
            Limit::MinCsi => at_least(results.csi?, value),
            Limit::MaxPeak => at_most(results.peak?, value),
            Limit::MaxSystemPeak => at_most(results.system_peak?, value),
            Limit::Floor => at_least(lowest, price),
            Limit::Cap => at_most(highest, price),
            Limit::MaxRatio => {
                Slack { achieved: highest / lowest, relative: (value * lowest - highest) / (value * price) }
            }
            Limit::MinFixed => at_least(prices.fixed, fixed),
            Limit::MaxFixed => at_most(prices.fixed, fixed),
            Limit::MaxBillRise => at_most(results.bill_rise?, 1.0),
            Limit::MaxGroupBillRise(group) => at_most(results.groups.get_index(group)?.1.bill_rise?, 1.0),
            // A run clips demand to these limits, and so cannot break them.
            Limit::DemandLimits => return None,
        })
    }

    pub fn broken_limits(&self, limits: Limits, results: &TariffOutcome, prices: &Prices) -> Vec<Limit> {
        let is_broken = |&(limit, value): &(Limit, f64)| {
            self.slack(limit, value, results, prices)
                .is_some_and(|slack| slack.relative < -FEASIBILITY_TOLERANCE)
        };
        limits.stated().filter(is_broken).map(|(limit, _)| limit).collect()
    }

    /// The sum of the relative amounts by which a trial breaks the limits. It is infinite if the run is not to be trusted.
    pub fn violation(&self, limits: Limits, trial: &Trial) -> f64 {
        if trial.results.status != Status::Converged {
            return f64::INFINITY;
        }
        let slacks = limits
            .stated()
            .filter_map(|(limit, value)| self.slack(limit, value, &trial.results, &trial.prices));
        slacks.map(|slack| (-slack.relative).max(0.0)).sum()
    }

    /// The `results` with the names of the limits that they break.
    pub fn with_broken_limits(
        &self,
        limits: Limits,
        results: TariffOutcome,
        prices: &Prices,
    ) -> TariffOutcome {
        let broken = self.broken_limits(limits, &results, prices);
        TariffOutcome {
            broken_limits: broken.into_iter().map(|limit| self.spec.name_of(limit)).collect(),
            ..results
        }
    }

    /// Whether a trial converged, passed its audit and meets every limit.
    pub fn is_feasible(&self, limits: Limits, trial: &Trial) -> bool {
        trial.results.status == Status::Converged
            && self.broken_limits(limits, &trial.results, &trial.prices).is_empty()
    }

    /// Clamps the levels and the fixed charge to their ranges, and puts onto an end any that the solver left just
    /// inside.
    pub fn snapped(&self, limits: Limits, prices: &Prices) -> Prices {
        let snap = |value: f64, lower: Limit, upper: Limit| {
            let least = limits.get(lower).unwrap_or(f64::NEG_INFINITY);
            let most = limits.get(upper).unwrap_or(f64::INFINITY);
            let distance = SNAP_DISTANCE * self.scale_of(lower);
            match value {
                _ if value < least + distance => least,
                _ if value > most - distance => most,
                _ => value,
            }
        };
        Prices {
            fixed: snap(prices.fixed, Limit::MinFixed, Limit::MaxFixed),
            ..prices.map_levels(|level| snap(level, Limit::Floor, Limit::Cap))
        }
    }
}
