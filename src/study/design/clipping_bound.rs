//! Bounds the margin or the welfare of the tariffs under which some demand is clipped to a load's `limits`.
//!
//! The cone problem keeps demand within those limits. A run lets the price go on, while demand stays at its limit, and
//! the hub can gain by that. Let `V` be the optimum at the levels `x*`, `λ` its shadow prices of demand, and `u` what
//! clipping adds to the linear demand `d`. By weak duality, every tariff within the design's limits has
//!
//! ```text
//! value(x) ≤ V + Σ_k [ −½ m_k (x_k − x*_k)² + Σ_{steps t of level k} e_t ]
//! e_t      = h (p_t − λ_t) u_t                                          for the margin
//!          + h (r_t − τ p_t) u_t² / (2 (b_t − d_t))                     added for the welfare
//! ```
//!
//! `p` is the price, and `h`, `r`, `τ` and `b` are as in `linear_model`. The diagonal `m` is a share of the objective's
//! curvature that leaves the rest concave. In `e_t` the other levels take the ends of their ranges that clip most. So each
//! bracket depends on one level, and is maximised alone.

use super::cone_problem::{HalfSpace, Optimum};
use super::context::Context;
use super::linear_model::LinearModel;
use crate::case::design::{Limits, Schedule};
use crate::demand::Customer;
use crate::model::{Goal, Limit};
use crate::solver::{Matrix, Quadratic};

/// A bracket is maximised on a grid of this many intervals, and then on finer ones about the best point.
const GRID_INTERVALS: u32 = 48;
const GRID_PASSES: usize = 4;
/// The welfare is not linear in the amount that is clipped, so it is tried at these shares of the most.
const CLIPPED_SHARES: [f64; 4] = [0.25, 0.5, 0.75, 1.0];
/// The shares of the curvature's diagonal that are tried for `m`.
const DIAGONAL_SHARES: [f64; 9] = [0.98, 0.95, 0.9, 0.8, 0.7, 0.55, 0.4, 0.25, 0.1];
/// A level without a limit is taken to go this many times its reference price either way, where it moves the demand of
/// another level's steps.
const FAR: f64 = 1e3;

/// A load in a step in which some tariff within the limits takes its demand beyond one of its own `limits`.
pub struct Clip {
    /// The index of the load among the responding loads.
    pub index: usize,
    pub step: usize,
    /// The level that the load pays there, or else the one that moves it most.
    pub level: usize,
    /// 1 at the lower limit, where clipping adds demand, and −1 at the upper one.
    sign: f64,
    pub limit: f64,
    /// With the other levels where they clip most, the linear demand is `offset + slope · level`.
    offset: f64,
    slope: f64,
}

impl Clip {
    pub fn is_at_lower_limit(&self) -> bool {
        self.sign > 0.0
    }

    /// The level at which clipping begins. It is infinite if the level does not matter.
    pub fn onset(&self) -> f64 {
        (self.limit - self.offset) / self.slope
    }

    /// Whether it is a higher level that clips more.
    pub fn grows_with_level(&self) -> bool {
        self.sign * self.slope < 0.0
    }

    /// How far the linear demand is beyond the limit, or a negative number if it is within.
    fn excess(&self, level: f64) -> f64 {
        self.sign * (self.limit - self.offset - self.slope * level)
    }
}

/// The clipping that the tariffs of a schedule can cause within some limits.
pub struct Clipping<'a> {
    context: &'a Context<'a>,
    model: &'a LinearModel,
    goal: Goal,
    /// For each responding load, its slopes with a column for each step.
    slopes_by_step: Vec<Matrix>,
    /// See [`LinearModel::implied_ranges`].
    pub ranges: Vec<[f64; 2]>,
    /// They are in the order of their levels.
    pub clips: Vec<Clip>,
    /// Whether a level with no upper end moves any demand other than by lowering that of the steps in which it is paid.
    pub has_open_cross_effects: bool,
}

/// The highest value of one level's bracket where it clips, and the level that has it.
pub struct Gain {
    pub level: usize,
    pub at: f64,
    pub amount: f64,
}

impl<'a> Clipping<'a> {
    pub fn new(
        context: &'a Context<'a>,
        schedule: &Schedule,
        model: &'a LinearModel,
        limits: &Limits,
    ) -> Self {
        let ranges = model.implied_ranges(limits);
        let far = context.reference_levels(&model.layout).into_iter().map(|reference| FAR * reference);
        let finite: Vec<[f64; 2]> = ranges
            .iter()
            .zip(far)
            .map(|(range, far)| range.map(|end| if end.is_finite() { end } else { end.signum() * far }))
            .collect();
        let mut clipping = Self {
            context,
            model,
            goal: limits.goal,
            slopes_by_step: model.loads.iter().map(|load| load.net.slopes.transposed()).collect(),
            ranges,
            clips: Vec::new(),
            has_open_cross_effects: false,
        };
        for index in 0..context.responding.len() {
            clipping.add_load(index, schedule, limits, &finite);
        }
        clipping.clips.sort_by_key(|clip| clip.level);
        clipping
    }

    fn add_load(&mut self, index: usize, schedule: &Schedule, limits: &Limits, ranges: &[[f64; 2]]) {
        let context = self.context;
        let load = context.responding[index];
        let demand = &self.model.loads[index];
        let baseline = &context.model.hub.loads[load].baseline;
        let offer = context.spec.offer_of(load);
        let paid: Vec<usize> = offer.into_iter().flat_map(|offer| schedule.level_of_step(offer)).collect();
        let of_offer = |kind: fn(usize) -> Limit| limits.get(kind(offer?));
        let max_peak = of_offer(Limit::MaxPeak).unwrap_or(f64::INFINITY);
        let max_change = of_offer(Limit::MinCsi)
            .map_or(f64::INFINITY, |csi| 1.0 / csi / context.model.hub.axis.hours().sqrt());
        let slopes_by_step = &self.slopes_by_step[index];
        for (step, baseline) in baseline.iter().enumerate() {
            let slopes = || slopes_by_step.nonzero(step);
            let width = |&(level, slope): &(usize, f64)| slope.abs() * (ranges[level][1] - ranges[level][0]);
            let strongest = || slopes().max_by(|first, second| width(first).total_cmp(&width(second)));
            let Some(level) = paid.get(step).copied().or_else(|| Some(strongest()?.0)) else { continue };
            self.has_open_cross_effects |= slopes().any(|(other, slope)| {
                self.ranges[other][1].is_infinite() && (paid.get(step) != Some(&other) || slope > 0.0)
            });
            // The model's lower limit lies a little above a true limit of zero, at which a higher price earns nothing.
            let ends_at_zero = context.model.customers[load].limits[0] == 0.0
                && !clips_member_by_member(&context.model.customers[load])
                && !demand.has_exports[step];
            let least = if ends_at_zero { 0.0 * demand.least[step] } else { demand.least[step] };
            for (sign, limit) in [(1.0, least), (-1.0, demand.most[step])] {
                if !limit.is_finite() || limit > max_peak || (limit - baseline).abs() > max_change {
                    continue;
                }
                let mut clip =
                    Clip { index, step, level, sign, limit, offset: demand.net.offset[step], slope: 0.0 };
                for (other, slope) in slopes() {
                    if other == level {
                        clip.slope = slope;
                    } else {
                        clip.offset += slope * ranges[other][usize::from(sign * slope < 0.0)];
                    }
                }
                if ranges[level].iter().any(|&end| clip.excess(end) > 0.0) {
                    self.clips.push(clip);
                }
            }
        }
    }

    /// The slope of a clip's linear demand in each level that moves it.
    pub fn slopes(&self, clip: &Clip) -> impl Iterator<Item = (usize, f64)> {
        self.slopes_by_step[clip.index].nonzero(clip.step)
    }

    /// The levels at which a clip's linear demand is at its limit or beyond.
    pub fn clipped_side(&self, clip: &Clip) -> HalfSpace {
        HalfSpace {
            terms: self.slopes(clip).map(|(level, slope)| (level, clip.sign * slope)).collect(),
            side: clip.sign * (clip.limit - self.model.loads[clip.index].net.offset[clip.step]),
        }
    }

    /// The gain of each level that can clip, given the `optimum` of the cone problem with all these levels.
    pub fn gains(&self, optimum: &Optimum) -> Vec<Gain> {
        let objective = match self.goal {
            Goal::Welfare => self.model.surplus_and_payments(),
            _ => self.model.payments.clone(),
        };
        let diagonal = safe_diagonal(&objective);
        let gain = |clips: &[Clip]| {
            let level = clips[0].level;
            let bracket = |price: f64| {
                let loss = 0.5 * diagonal[level] * (price - optimum.prices.levels[level]).powi(2);
                clips.iter().map(|clip| self.clipping_term(clip, price, optimum)).sum::<f64>() - loss
            };
            let maxima = self.clipped_ranges(clips).into_iter().map(|range| maximum(&bracket, range));
            let (at, amount) = maxima.max_by(|(_, first), (_, second)| first.total_cmp(second))?;
            Some(Gain { level, at, amount })
        };
        self.clips.chunk_by(|first, second| first.level == second.level).filter_map(gain).collect()
    }

    /// The parts of a level's range in which it causes any of its `clips`. Once all of them have begun, a level that
    /// goes on changes no demand, so an open range is closed there.
    fn clipped_ranges(&self, clips: &[Clip]) -> Vec<[f64; 2]> {
        let [low, high] = self.ranges[clips[0].level];
        let onsets = || clips.iter().map(Clip::onset).filter(|onset| onset.is_finite());
        let low = if low.is_finite() { low } else { onsets().fold(0.0, f64::min) };
        let high = if high.is_finite() { high } else { onsets().fold(low, f64::max) };
        let mut upwards = f64::INFINITY;
        let mut downwards = f64::NEG_INFINITY;
        for clip in clips {
            match clip.onset() {
                onset if !onset.is_finite() => upwards = low,
                onset if clip.grows_with_level() => upwards = upwards.min(onset),
                onset => downwards = downwards.max(onset),
            }
        }
        [[low, downwards.min(high)], [upwards.max(low), high]]
            .into_iter()
            .filter(|[from, to]| from <= to)
            .collect()
    }

    /// The most that `e_t` can be at this value of the clip's level.
    fn clipping_term(&self, clip: &Clip, level: f64, optimum: &Optimum) -> f64 {
        let most = clip.sign * clip.excess(level).max(0.0);
        if most == 0.0 {
            return 0.0;
        }
        let context = self.context;
        let load = context.responding[clip.index];
        let hub = &*context.model.hub;
        let customer = &context.model.customers[load];
        let is_designed = context.is_designed(load);
        let price = context.quotes[load].price[clip.step] + if is_designed { level } else { 0.0 };
        let markup = price - optimum.shadow_prices[clip.index][clip.step];
        let saving = match &customer.reference_price {
            Some(reference) if is_designed && self.goal == Goal::Welfare => {
                reference[clip.step] - (1.0 + customer.tariff.tax()) * price
            }
            _ => 0.0,
        };
        let to_limit = hub.loads[load].baseline[clip.step] - clip.limit;
        let term = |added: f64| markup * added + saving * added * added / (2.0 * (to_limit + added));
        hub.axis.hours() * CLIPPED_SHARES.iter().map(|share| term(share * most)).fold(0.0, f64::max)
    }
}

/// Whether a load's members reach their limits at different prices, as their elasticities or their reference prices
/// differ.
pub fn clips_member_by_member(customer: &Customer) -> bool {
    customer.listed_members().is_some_and(|members| {
        members.list.windows(2).any(|pair| pair[0].elasticity_scale != pair[1].elasticity_scale)
            || customer.metered_under().is_some_and(|under| under.tariff.depends_on_use())
    })
}

/// The diagonal `m` for which `function + ½ Σ_k m_k x_k²` is still concave.
fn safe_diagonal(function: &Quadratic) -> Vec<f64> {
    let entries: Vec<_> = function.curvature.triplets().filter(|(row, column, _)| row == column).collect();
    let is_diagonal = entries.len() == function.curvature.triplets().count();
    let diagonal = Quadratic::new(0.0, vec![0.0; function.size()], entries);
    let suffices = |share: &f64| function.plus(-share, &diagonal).cholesky_rows().is_some();
    let share = if is_diagonal { 1.0 } else { DIAGONAL_SHARES.into_iter().find(suffices).unwrap_or(0.0) };
    diagonal.absolute_row_sums().into_iter().map(|size| share * size).collect()
}

/// Where in a range a function is highest, and its value there.
fn maximum(function: &impl Fn(f64) -> f64, [low, high]: [f64; 2]) -> (f64, f64) {
    let mut best = (low, function(low));
    let mut from = low;
    let mut to = high;
    for _ in 0..GRID_PASSES {
        let spacing = (to - from) / f64::from(GRID_INTERVALS);
        for point in (0..=GRID_INTERVALS).map(|index| from + spacing * f64::from(index)) {
            let value = function(point);
            if value > best.1 {
                best = (point, value);
            }
        }
        from = (best.0 - spacing).max(low);
        to = (best.0 + spacing).min(high);
    }
    best
}
