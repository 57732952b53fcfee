//! The peak-shaving problem: how far a member lowers its peaks under all of its demand charges together.
//!
//! Each node of the [`PeakGraph`] has a *level* `L`, which is a peak. A step whose demand would exceed its
//! cell's level gets the *surcharge* on its price that brings it down to that level. With the charges `C_c`
//! taken per unit of energy:
//!
//! ```text
//! minimise    Σ_charges C_c(L_c) + Σ_cells loss_j(L_j)        where  −loss_j'(L) = Σ_(t in cell j) surcharge_t(L)
//! subject to  L_node ≥ share · L_below                        for each link of the graph
//! ```
//!
//! `loss` is the surplus that shaving gives up. At the optimum of a single charge, the surcharges add up to
//! its price.
//!
//! The problem is convex if the blocks of each charge rise. Falling blocks are handled by the convex-concave
//! procedure: their concave part is linearised at the current levels, and the problem is solved again until
//! that linearisation stays the same.

use super::network_simplex::{self, Supplies};
use crate::demand::elasticity::Form;
use crate::demand::member::peak_graph::PeakGraph;
use crate::hub::Series;
use crate::tariff::Blocks;

/// To divide a cell's total among its steps, their surcharges are evaluated this share above and below its level.
const LEVEL_MARGIN: f64 = 1e-11;
/// Each convex-concave iteration lowers the member's cost, so only rounding error can make it take this many.
const MAX_CONVEX_CONCAVE_ITERATIONS: usize = 100;

/// One step's inverse demand curve, when only its own price moves. With
/// `share = demand · per_baseline − shift`:
///
/// ```text
/// linear form:  price = intercept + slope · share        constant form:  ln(price) = intercept + slope · ln(share)
/// ```
pub struct Curve {
    pub step: usize,
    /// The price without any surcharge, and the demand at that price.
    pub price: f64,
    pub unshaved: f64,
    /// The least demand at any price.
    pub lowest: f64,
    /// One over the baseline.
    pub per_baseline: f64,
    /// What conserving the day's energy adds to the share.
    pub shift: f64,
    pub intercept: f64,
    pub slope: f64,
}

/// The demand curves of the steps in one of the graph's cells.
pub struct Cell {
    form: Form,
    /// The curves that could be shaved, from the highest unshaved demand down.
    curves: Vec<Curve>,
    /// No surcharge can bring the cell's level below this.
    floor: f64,
    /// Under the linear form, entry `i` is the total surcharge of `curves[..=i]`. It is empty under the constant form.
    prefix_sums: Vec<LinearInLevel>,
}

#[derive(Clone, Copy, Default)]
struct LinearInLevel {
    at_zero: f64,
    slope: f64,
}

impl Cell {
    pub fn new(mut curves: Vec<Curve>, form: Form, least_level: f64) -> Self {
        curves.retain(|curve| curve.unshaved > least_level);
        curves.iter_mut().for_each(|curve| curve.lowest = curve.lowest.max(least_level));
        let floor = curves.iter().fold(0.0, |floor, curve| curve.lowest.max(floor));
        curves.retain(|curve| curve.unshaved >= floor * (1.0 - 2.0 * LEVEL_MARGIN));
        curves.sort_unstable_by(|a, b| b.unshaved.total_cmp(&a.unshaved));
        let add = |sum: &mut LinearInLevel, curve: &Curve| {
            sum.at_zero += curve.intercept - curve.slope * curve.shift - curve.price;
            sum.slope += curve.slope * curve.per_baseline;
            Some(*sum)
        };
        let summed = curves.iter().take_while(|curve| form == Form::Linear && curve.unshaved > floor);
        Self { prefix_sums: summed.scan(LinearInLevel::default(), add).collect(), form, curves, floor }
    }

    fn curves_above(&self, level: f64) -> impl Iterator<Item = &Curve> {
        self.curves.iter().take_while(move |curve| curve.unshaved > level)
    }

    /// The surcharge that brings one step down to `level`. It is `prohibitive` if no price can.
    fn surcharge(&self, curve: &Curve, level: f64, prohibitive: f64) -> f64 {
        let share = level * curve.per_baseline - curve.shift;
        let price = match self.form {
            _ if level >= curve.unshaved => return 0.0,
            _ if level < curve.lowest => return prohibitive,
            Form::Linear => curve.intercept + curve.slope * share,
            Form::Constant => (curve.intercept + curve.slope * share.max(0.0).ln()).exp(),
        };
        (price - curve.price).min(prohibitive).max(0.0)
    }

    fn total_surcharge(&self, level: f64, prohibitive: f64) -> f64 {
        if level < self.floor || self.form == Form::Constant {
            return self.curves_above(level).map(|curve| self.surcharge(curve, level, prohibitive)).sum();
        }
        let shaved = self.curves.partition_point(|curve| curve.unshaved > level);
        self.prefix_sums[..shaved].last().map_or(0.0, |sum| (sum.at_zero + sum.slope * level).max(0.0))
    }

    /// Divides a `total` among the `surcharges` of the steps. A surcharge jumps where its step can go no
    /// lower, so each is interpolated between its values just above and just below the `level`. Such steps
    /// thus share the remainder equally.
    fn divide(&self, total: f64, level: f64, prohibitive: f64, surcharges: &mut [f64]) {
        let low = level * (1.0 - LEVEL_MARGIN);
        let high = level * (1.0 + LEVEL_MARGIN);
        let sum = |level: f64| {
            self.curves_above(low).map(|curve| self.surcharge(curve, level, prohibitive)).sum::<f64>()
        };
        let range = sum(low) - sum(high);
        let weight = if range > 0.0 { (total - sum(high)) / range } else { 0.0 };
        for curve in self.curves_above(low) {
            let least = self.surcharge(curve, high, prohibitive);
            surcharges[curve.step] =
                (least + weight * (self.surcharge(curve, low, prohibitive) - least)).max(0.0);
        }
    }
}

/// Solves the problem, and returns the surcharge in each of the run's `steps`, or `None` if the method fails.
/// Falling blocks are first linearised at the billed demands that `starting_demands` gives, which decides the
/// local optimum that is found.
pub fn surcharges(
    graph: &PeakGraph,
    cells: &[Cell],
    charges: &[Blocks],
    starting_demands: &dyn Fn() -> Series,
    steps: usize,
) -> Option<Series> {
    let unshaved =
        graph.levels(cells.iter().map(|cell| cell.curves.first().map_or(0.0, |curve| curve.unshaved)));
    // The charges, each linearised at its node's level, or at its entry in `caps` if it has a lower one.
    let convex_charges = |levels: &[f64], caps: &[f64]| {
        let mut convex = charges.to_vec();
        for (node, charge) in graph.charged_nodes.iter().filter_map(|&node| Some((node, graph.charge[node]?)))
        {
            if !charges[charge].prices.is_sorted() {
                let level = caps.get(charge).map_or(levels[node], |cap| cap.min(levels[node]));
                convex[charge] = linearise_falls(&charges[charge], level);
            }
        }
        convex
    };
    let has_falling_blocks = charges.iter().any(|blocks| !blocks.prices.is_sorted());
    let mut convex =
        convex_charges(&unshaved, &if has_falling_blocks { starting_demands() } else { Vec::new() });
    for _ in 0..MAX_CONVEX_CONCAVE_ITERATIONS {
        let prohibitive = 2.0 * convex.iter().filter_map(|blocks| blocks.prices.last()).sum::<f64>();
        let problem = ConvexProblem { graph, cells, charges: &convex, prohibitive };
        let optimum = network_simplex::solve(graph, &problem, unshaved.clone())?;
        if has_falling_blocks {
            let next = convex_charges(&graph.levels(optimum.levels[..cells.len()].iter().copied()), &[]);
            if next != convex {
                convex = next;
                continue;
            }
        }
        let mut surcharges = vec![0.0; steps];
        for (node, cell) in cells.iter().enumerate().filter(|(node, _)| optimum.supply[*node] < 0.0) {
            cell.divide(-optimum.supply[node], optimum.levels[node], prohibitive, &mut surcharges);
        }
        return Some(surcharges);
    }
    None
}

/// Blocks whose prices only rise, and which have the same marginal price at `level`. Each fall in price below
/// that level applies from zero on, and each fall above it is left out.
fn linearise_falls(blocks: &Blocks, level: f64) -> Blocks {
    let changes = || blocks.prices.windows(2).map(|pair| pair[1] - pair[0]);
    let passed = changes().zip(&blocks.limits).filter(|(_, limit)| **limit < level);
    let mut price = blocks.prices[0] + passed.map(|(change, _)| change.min(0.0)).sum::<f64>();
    let mut prices = vec![price.max(0.0)];
    for change in changes() {
        price += change.max(0.0);
        prices.push(price.max(0.0));
    }
    Blocks { prices, ..blocks.clone() }
}

/// The problem with charges whose blocks all rise.
struct ConvexProblem<'a> {
    graph: &'a PeakGraph,
    cells: &'a [Cell],
    charges: &'a [Blocks],
    /// A surcharge above all charges together, which stands for an infinite one.
    prohibitive: f64,
}

impl Supplies for ConvexProblem<'_> {
    fn at(&self, node: usize, level: f64) -> f64 {
        match (self.cells.get(node), self.graph.charge[node]) {
            (Some(cell), _) => -cell.total_surcharge(level, self.prohibitive),
            (_, Some(charge)) => self.charges[charge].marginal_price(level),
            _ => 0.0,
        }
    }

    fn next_jump(&self, node: usize, level: f64) -> f64 {
        match (self.cells.get(node), self.graph.charge[node]) {
            (Some(cell), _) => cell.floor,
            (_, Some(charge)) => {
                self.charges[charge].limits.iter().copied().rfind(|limit| *limit < level).unwrap_or(0.0)
            }
            _ => 0.0,
        }
    }
}
