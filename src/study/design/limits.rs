//! What the searches know of each limit: the unit in which it is relaxed, its dual, and whether a trial meets it.

use super::context::{Context, Scales};
use super::trial::Trial;
use crate::case::design::Limits;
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
/// A level within this share of the price scale of the floor or the cap is meant to lie on it.
const SNAP_DISTANCE: f64 = 2e-8;

/// For each limit, what the objective gains for each unit by which the limit is [`relaxed`].
#[derive(Clone, Copy, Default)]
pub struct Duals([f64; Limit::ALL.len()]);

impl Index<Limit> for Duals {
    type Output = f64;

    fn index(&self, limit: Limit) -> &f64 {
        &self.0[limit as usize]
    }
}

impl IndexMut<Limit> for Duals {
    fn index_mut(&mut self, limit: Limit) -> &mut f64 {
        &mut self.0[limit as usize]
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
        Limit::Margin | Limit::Floor => value - amount,
        Limit::MinCsi => 1.0 / (1.0 / value + amount),
        Limit::MaxRatio => value + amount / lowest_level,
        Limit::MaxPeak | Limit::Cap | Limit::MaxBillRise | Limit::DemandLimits => value + amount,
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
            Limit::MaxPeak => self.scales.power,
            Limit::Floor | Limit::Cap | Limit::MaxRatio => self.scales.price,
            Limit::MaxBillRise | Limit::DemandLimits => 1.0,
        }
    }

    /// Whether this dual of a limit is more than noise.
    pub fn is_binding(&self, limit: Limit, dual: f64) -> bool {
        dual * self.scale_of(limit) > DUAL_NOISE * self.scales.money
    }

    /// The slack of a tariff against `limit` = `value`, or `None` if the run has no such result.
    pub fn slack(&self, limit: Limit, value: f64, results: &TariffOutcome, levels: &[f64]) -> Option<Slack> {
        let Scales { price, money, .. } = self.scales;
        let (lowest, highest) = extent(levels.iter().copied())?;
        let at_most = |achieved: f64, scale: f64| Slack { achieved, relative: (value - achieved) / scale };
        let at_least = |achieved: f64, scale: f64| at_most(achieved, -scale);
        Some(match limit {
            // The margin is a small difference of payments and cost, so its scale is a tenth of their size.
            Limit::Margin => at_least(results.hub_margin?, 0.1 * money.max(results.hub_cost?.abs())),
            Limit::MinCsi => at_least(results.csi?, value),
            Limit::MaxPeak => at_most(results.peak?, value),
            Limit::Floor => at_least(lowest, price),
            Limit::Cap => at_most(highest, price),
            Limit::MaxRatio => {
                Slack { achieved: highest / lowest, relative: (value * lowest - highest) / (value * price) }
            }
            Limit::MaxBillRise => at_most(results.bill_rise?, 1.0),
            // A run clips demand to these limits, and so cannot break them.
            Limit::DemandLimits => return None,
        })
    }

    pub fn broken_limits(&self, limits: Limits, results: &TariffOutcome, levels: &[f64]) -> Vec<Limit> {
        let is_broken = |&(limit, value): &(Limit, f64)| {
            self.slack(limit, value, results, levels)
                .is_some_and(|slack| slack.relative < -FEASIBILITY_TOLERANCE)
        };
        limits.stated().filter(is_broken).map(|(limit, _)| limit).collect()
    }

    /// Whether a trial converged, passed its audit and meets every limit.
    pub fn is_feasible(&self, limits: Limits, trial: &Trial) -> bool {
        trial.results.status == Status::Converged
            && self.broken_limits(limits, &trial.results, &trial.levels).is_empty()
    }

    /// Clamps levels to the floor and the cap, and puts onto them any that the solver left just inside.
    pub fn snapped(&self, limits: Limits, levels: &[f64]) -> Vec<f64> {
        let floor = limits.get(Limit::Floor).unwrap_or(f64::NEG_INFINITY);
        let cap = limits.get(Limit::Cap).unwrap_or(f64::INFINITY);
        let distance = SNAP_DISTANCE * self.scales.price;
        let snap = |&level: &f64| match level {
            _ if level < floor + distance => floor,
            _ if level > cap - distance => cap,
            _ => level,
        };
        levels.iter().map(snap).collect()
    }
}
