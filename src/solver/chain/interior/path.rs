//! Follows the central path, on which each bound's slack s and dual z have the product μ, while μ falls to zero.
//!
//! Newton's method on those products and on the rows gives, for each variable,
//!
//! ```text
//! Δx = (μ / s_lower − μ / s_upper − reduced cost + Aᵀ·Δy) / (curvature + z_lower / s_lower + z_upper / s_upper)
//! z  ← (μ − z · Δs) / s
//! ```
//!
//! The usual method shortens the whole step until every s and z stays positive, so the hardest of hundreds of nearly
//! independent days sets the pace of all. Here the step is always full, and each s or z that would fall below the
//! path is *clipped* to it. That leaves a residual in a few rows, which the next step removes. It takes fewer
//! iterations than Mehrotra's method, with one solve in each in place of two. Convergence is not guaranteed, so it is measured.

use super::lanes::{Buffer, LANES, Lanes, max, min};
use super::newton::{Linearised, Newton};
use super::point::Point;
use super::problem::{FAR, Problem, Tile};
use multiversion::multiversion;

/// How boldly the path is followed.
#[derive(Clone, Copy)]
pub struct Pace {
    /// The first product of each slack and its dual.
    first_gap: f64,
    /// Variables start this far inside their bounds, where there is room.
    margin: f64,
    /// The first μ, as a share of the first gap.
    first_share: f64,
    /// The least that a later μ may be, as a share of the gap.
    share: f64,
    /// No slack or dual falls below this share of its last value.
    least_kept: f64,
    iterations: usize,
}

impl Pace {
    /// A year of a home takes about 13 iterations. Smaller shares clip so much that they take more.
    pub const BOLD: Self =
        Self { first_gap: 2.0, margin: 2.0, first_share: 0.02, share: 0.2, least_kept: 0.07, iterations: 50 };
    pub const CAUTIOUS: Self =
        Self { first_gap: 10.0, margin: 3.0, first_share: 0.5, share: 0.5, least_kept: 0.2, iterations: 200 };
}

/// A slack that has been rounded to zero counts as this.
const MIN_SLACK: f64 = 1e-18;
/// Added to each curvature in the Newton system, which limits the weights.
const PROXIMAL: f64 = 1e-9;
/// A variable without an upper bound costs this times μ more. Otherwise the barrier would drive an import and an
/// export at the same price to infinity together.
const DAMPING: f64 = 0.1;
/// Near the path, clips are small beside the square root of the gap. As that ratio grows, μ falls more slowly, so that
/// the days that lag can catch up.
const SHARE_PER_LAG: f64 = 0.3;
const MAX_SHARE: f64 = 0.5;
/// The mean residual of the last step may be this multiple of the wanted gap.
const RESIDUAL_PER_GAP: f64 = 3.0;

/// A tile's part of the current point.
#[derive(Clone, Copy)]
struct State {
    value: Lanes,
    net_cost: Lanes,
    lower_dual: Lanes,
    upper_dual: Lanes,
}

#[derive(Clone, Copy)]
struct Bound {
    slack: f64,
    dual: f64,
}

/// One variable's Newton equation, Δx = `drift` + `weight` · Aᵀ·Δy.
struct Equation {
    lower: Bound,
    upper: Bound,
    /// μ, times the variable's weight in the barrier.
    aim: f64,
    weight: f64,
    drift: f64,
}

/// One variable's step.
struct Step {
    change: f64,
    lower_dual: f64,
    upper_dual: f64,
    /// The sum of the new products.
    gap: f64,
    /// What the step leaves unmet: its clips, and the pull of the proximal term, which lasts if the cost is unbounded.
    residual: f64,
}

impl Equation {
    #[inline(always)]
    fn new(tile: &Tile, state: &State, lane: usize, target: f64) -> Self {
        let value = state.value[lane];
        let lower = Bound { slack: max(value - tile.lower[lane], MIN_SLACK), dual: state.lower_dual[lane] };
        let upper = Bound { slack: max(tile.upper[lane] - value, MIN_SLACK), dual: state.upper_dual[lane] };
        let aim = target * tile.barrier[lane];
        let damping = if tile.upper[lane] == FAR { DAMPING * aim } else { 0.0 };
        let reduced_cost = state.net_cost[lane] + tile.curvature[lane] * value + damping;
        // The fraction is expanded by both slacks, so that it needs one division.
        let slacks = lower.slack * upper.slack;
        let barrier = lower.dual * upper.slack + upper.dual * lower.slack;
        let inverse = min(tile.barrier[lane], 1.0) / ((tile.curvature[lane] + PROXIMAL) * slacks + barrier);
        let drift = (aim * (upper.slack - lower.slack) - reduced_cost * slacks) * inverse;
        Self { lower, upper, aim, weight: slacks * inverse, drift }
    }

    /// Only the slack of the bound ahead and the dual of the bound behind can fall far, so only they are clipped.
    #[inline(always)]
    fn step(&self, product: f64, least_kept: f64) -> Step {
        let change = self.drift + self.weight * product;
        let rises = change > 0.0;
        let (ahead, behind) = if rises { (self.upper, self.lower) } else { (self.lower, self.upper) };
        let distance = change.abs();
        let dual_ahead = (self.aim + ahead.dual * distance) / ahead.slack;
        let dual_behind = (self.aim - behind.dual * distance) / behind.slack;

        let on_path = min(self.aim / max(dual_ahead, ahead.dual), ahead.slack);
        let moved = min(distance, ahead.slack - max(on_path, least_kept * ahead.slack));
        let on_path = min(self.aim / (behind.slack + moved), behind.dual);
        let clipped = max(dual_behind, max(on_path, least_kept * behind.dual));
        Step {
            change: moved.copysign(change),
            lower_dual: if rises { clipped } else { dual_ahead },
            upper_dual: if rises { dual_ahead } else { clipped },
            gap: (ahead.slack - moved) * dual_ahead + (behind.slack + moved) * clipped,
            residual: (distance - moved) + (clipped - dual_behind) + PROXIMAL * distance,
        }
    }
}

pub struct Path<'a> {
    problem: &'a Problem,
    pace: Pace,
    pub point: Point,
    lower_duals: Buffer,
    upper_duals: Buffer,
    /// The number of bounds, each counted with its weight in the barrier.
    bounds: f64,
    iterations: usize,
    /// The mean product of a slack and its dual.
    gap: f64,
    /// The mean residual of the last step.
    residual: f64,
}

impl<'a> Path<'a> {
    pub fn start(problem: &'a Problem, pace: Pace) -> Self {
        let buffer = || Buffer::with_capacity(problem.tiles());
        let mut path = Self {
            problem,
            pace,
            point: Point {
                values: buffer(),
                net_costs: buffer(),
                duals: Buffer::zeros(problem.plan.length()),
            },
            lower_duals: buffer(),
            upper_duals: buffer(),
            bounds: 0.0,
            iterations: 0,
            gap: pace.first_gap,
            residual: f64::INFINITY,
        };
        path.bounds = max(2.0 * add_first_states(&mut path).sum(), 1.0);
        path
    }

    /// Iterates until the gap is at most `wanted` and the rows nearly hold. Returns `None` if that takes too long.
    pub fn follow(&mut self, newton: &mut Newton, wanted: f64) -> Option<()> {
        while !(self.gap <= wanted && self.residual <= RESIDUAL_PER_GAP * wanted) {
            if self.iterations == self.pace.iterations || !self.gap.is_finite() {
                return None;
            }
            let share = match self.iterations {
                0 => self.pace.first_share,
                _ => (SHARE_PER_LAG * self.residual / self.gap.sqrt()).clamp(self.pace.share, MAX_SHARE),
            };
            self.iterate(newton, share * self.gap);
        }
        Some(())
    }

    #[inline(always)]
    fn state(&self, tile: usize) -> State {
        State {
            value: self.point.values[tile],
            net_cost: self.point.net_costs[tile],
            lower_dual: self.lower_duals[tile],
            upper_dual: self.upper_duals[tile],
        }
    }

    fn iterate(&mut self, newton: &mut Newton, target: f64) {
        let mut gaps = Lanes::ZERO;
        let mut residuals = Lanes::ZERO;
        newton.forward(
            #[inline(always)]
            |tile| self.linearise(tile, target),
        );
        newton.backward(
            #[inline(always)]
            |tile, product| {
                let [gap, residual] = self.advance(tile, target, product);
                gaps += gap;
                residuals += residual;
            },
        );
        self.point.move_duals(newton);
        self.gap = gaps.sum() / self.bounds;
        self.residual = residuals.sum() / self.bounds;
        self.iterations += 1;
    }

    #[inline(always)]
    fn linearise(&self, index: usize, target: f64) -> Linearised {
        let tile = self.problem.tile(index);
        let state = self.state(index);
        let mut linearised = Linearised { value: state.value, ..Linearised::ZERO };
        for lane in 0..LANES {
            let equation = Equation::new(&tile, &state, lane, target);
            linearised.weight[lane] = equation.weight;
            linearised.drift[lane] = equation.drift;
        }
        linearised
    }

    /// Takes a tile's step, and returns its gaps and its residuals.
    #[inline(always)]
    fn advance(&mut self, index: usize, target: f64, product: Lanes) -> [Lanes; 2] {
        let tile = self.problem.tile(index);
        let state = self.state(index);
        let least_kept = self.pace.least_kept;
        let [mut changes, mut lower_duals, mut upper_duals, mut gaps, mut residuals] = [Lanes::ZERO; 5];
        for lane in 0..LANES {
            let step = Equation::new(&tile, &state, lane, target).step(product[lane], least_kept);
            changes[lane] = step.change;
            lower_duals[lane] = step.lower_dual;
            upper_duals[lane] = step.upper_dual;
            gaps[lane] = step.gap;
            residuals[lane] = step.residual;
        }
        self.point.values[index] = state.value + changes;
        self.point.net_costs[index] = state.net_cost - product;
        self.lower_duals[index] = lower_duals;
        self.upper_duals[index] = upper_duals;
        [gaps, residuals]
    }
}

/// Returns the sum of the weights in the barrier.
#[multiversion(targets("x86_64+avx512f+avx512vl+avx512dq", "x86_64+avx2"))]
fn add_first_states(path: &mut Path) -> Lanes {
    let mut weights = Lanes::ZERO;
    let guesses = side_guesses(path.problem);
    for index in 0..path.problem.tiles() {
        let tile = path.problem.tile(index);
        let side_guess = index.checked_sub(path.problem.matrix.tiles()).map(|side| guesses[side]);
        let state = first_state(&tile, path.pace, side_guess);
        path.point.values.push(state.value);
        path.point.net_costs.push(state.net_cost);
        path.lower_duals.push(state.lower_dual);
        path.upper_duals.push(state.upper_dual);
        weights += *tile.barrier;
    }
    weights
}

/// The most that each side variable would need to fill one of its rows alone. A block's limit can be thousands of
/// times what the flows use, and the first step would otherwise throw them that far.
fn side_guesses(problem: &Problem) -> Buffer {
    let mut guesses = Buffer::zeros(problem.tiles() - problem.matrix.tiles());
    for entry in problem.plan.side_entries.iter().filter(|entry| entry.coefficient != 0.0) {
        let guess = guesses.at_mut(entry.variable);
        *guess = max(*guess, problem.right.at(entry.address) / entry.coefficient);
    }
    guesses
}

/// Each variable starts near its optimum at a price of zero, with its products on the path.
#[inline(always)]
fn first_state(tile: &Tile, pace: Pace, side_guess: Option<Lanes>) -> State {
    let guess = side_guess.unwrap_or(Lanes::ZERO);
    let mut state =
        State { value: Lanes::ZERO, net_cost: *tile.cost, lower_dual: Lanes::ZERO, upper_dual: Lanes::ZERO };
    for lane in 0..LANES {
        let margin = min(0.5 * (tile.upper[lane] - tile.lower[lane]), pace.margin);
        let resting =
            if tile.curvature[lane] > 0.0 { -tile.cost[lane] / tile.curvature[lane] } else { guess[lane] };
        let value = min(max(resting, tile.lower[lane] + margin), tile.upper[lane] - margin);
        let product = pace.first_gap * tile.barrier[lane];
        // A demand charge is far above any price, and its dual would take many steps to grow to it.
        let least_dual = if side_guess.is_some() && product > 0.0 { tile.cost[lane] } else { 0.0 };
        state.value[lane] = value;
        state.lower_dual[lane] = max(product / max(value - tile.lower[lane], MIN_SLACK), least_dual);
        state.upper_dual[lane] = product / max(tile.upper[lane] - value, MIN_SLACK);
    }
    state
}
