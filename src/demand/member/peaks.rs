//! The levels to which a member shaves its peaks: each step above its level gets the extra price that brings it down,
//! and those prices add up to the charges.

use super::levels::{Forest, Supplies};
use super::windows::Graph;
use super::{Search, Trial};
use crate::demand::Form;
use crate::hub::Series;
use crate::tariff::{Blocks, Slopes, Usage};

/// A load is shaved no further than this share of its peak, as levels are compared by their ratios.
const LEAST_LEVEL: f64 = 1e-13;
/// A cell's extra price is shared among its steps as they stand this share of its level above and below it.
const MARGIN: f64 = 1e-11;
/// Each round under falling blocks lowers the member's cost, so this many are reached only through rounding.
const MOST_FALLING_ROUNDS: usize = 100;
/// Under falling blocks the cross terms can send a member back and forth between two answers. After so many rounds it
/// takes the one nearest its last demand, and no longer the one nearest its baseline.
const ROUNDS_FROM_BASELINE: usize = 50;

/// One step's demand as its own price alone moves.
struct Curve {
    step: usize,
    /// The price and the demand without any peak charge.
    price: f64,
    height: f64,
    /// The least demand at any price.
    lowest: f64,
    /// A demand over `baseline`, less `shift`, is the share that the elasticity must give. The price that does so is
    /// `intercept + slope × share` in the linear form. The constant form has the logarithms of both instead.
    per_baseline: f64,
    shift: f64,
    intercept: f64,
    slope: f64,
}

/// The steps of one of the graph's cells, the highest first.
struct Cell {
    curves: Vec<Curve>,
    /// No price brings all of them below this.
    floor: f64,
    /// In the linear form, the extra prices of each curve and all before it together. Empty in the constant form.
    sums: Vec<Line>,
}

/// A price as a straight line in the level.
#[derive(Clone, Copy, Default)]
struct Line {
    at_zero: f64,
    slope: f64,
}

/// All peak charges of one member, with its cross terms held.
struct Shaving<'a> {
    graph: &'a Graph,
    form: Form,
    cells: Vec<Cell>,
    /// By peak charge, with tax and for a unit of one step's energy. They do not fall.
    prices: Vec<Blocks>,
    /// More than all charges together. It stands for the price of what no price can do.
    ceiling: f64,
}

impl Search<'_> {
    /// `price` gave the `trial`; the blocks' slopes have moved since, and each step's drive with them by its `pull`.
    /// Says whether the levels were found.
    pub(super) fn move_peaks(
        &self,
        price: &[f64],
        trial: &Trial,
        pull: &[f64],
        usage: &Usage,
        slopes: &mut Slopes,
        round: usize,
    ) -> bool {
        let rates = &self.setting.rates;
        let graph = self.setting.graph.get_or_init(|| Graph::new(&rates.charges));
        let with_blocks_moved = rates.perceived(slopes);
        slopes.peaks.clear();
        let uncharged = rates.perceived(slopes);
        let curve = |step: usize| {
            let own = self.own(step);
            let reference = self.reference[step];
            let beyond_own =
                pull.get(step).map_or(0.0, |pull| pull - own * self.form.steepness(price[step], reference));
            let moved = Some(with_blocks_moved[step] - price[step]).filter(|moved| !moved.is_nan());
            let rest = trial.drive[step] - own * self.form.deviation(price[step], reference)
                + beyond_own * moved.unwrap_or(0.0);
            self.curve(step, uncharged[step], rest, trial)
        };
        let least = LEAST_LEVEL * crate::statistics::peak(&self.member.baseline);
        let cell = |steps: &Vec<usize>| {
            let taken = steps.iter().copied().filter(|&step| self.member.baseline[step] > 0.0);
            Cell::new(taken.map(curve).collect(), self.form, least)
        };
        let with_tax = 1.0 + rates.charges.tax;
        let prices = |charge: usize| {
            let stated = &rates.charges.peaks[charge].blocks;
            let more = rates.peak_price_of_blocks(charge, usage);
            let prices = stated.prices.iter().map(|price| with_tax * (price + more).max(0.0) / rates.hours);
            Blocks { prices: prices.collect(), limits: stated.limits.clone(), per_peak: false }
        };
        let prices: Vec<Blocks> = (0..rates.charges.peaks.len()).map(prices).collect();
        let cells = graph.cells.iter().map(cell).collect();
        let mut shaving = Shaving { graph, form: self.form, cells, prices: Vec::new(), ceiling: 0.0 };
        let usual = || match round < ROUNDS_FROM_BASELINE {
            true => rates.usage(&self.member.baseline).billed_demand,
            false => usage.billed_demand.clone(),
        };
        let Some(extras) = shaving.extras(&prices, usual, price.len()) else { return false };
        slopes.peaks = extras.into_iter().map(|extra| extra / with_tax).collect();
        true
    }

    fn own(&self, step: usize) -> f64 {
        self.member.elasticity_scale * self.kernel.own[step]
    }

    /// `rest` is the step's drive apart from that of its own price.
    fn curve(&self, step: usize, price: f64, rest: f64, trial: &Trial) -> Curve {
        let [least, most] = self.setting.limits;
        let baseline = self.member.baseline[step];
        let reference = self.reference[step];
        let own = self.own(step);
        // What conserving a day's energy adds to a share.
        let shift = match self.kernel.elasticity.conserve_energy {
            true => trial.wanted[step] - self.form.share(trial.drive[step]),
            false => 0.0,
        };
        let share = self.form.share(rest + own * self.form.deviation(price, reference)) + shift;
        let height = baseline * share.max(least).min(most);
        let yields = own < 0.0 && reference > 0.0 && !price.is_nan();
        let (intercept, slope) = match self.form {
            Form::Linear => (reference * (1.0 - (1.0 + rest) / own), reference / own),
            Form::Constant => (reference.ln() - rest / own, 1.0 / own),
        };
        let lowest = if yields { baseline * least } else { height };
        Curve { step, price, height, lowest, per_baseline: 1.0 / baseline, shift, intercept, slope }
    }
}

impl Cell {
    fn new(mut curves: Vec<Curve>, form: Form, least: f64) -> Self {
        curves.retain(|curve| curve.height > least);
        curves.iter_mut().for_each(|curve| curve.lowest = curve.lowest.max(least));
        let floor = curves.iter().fold(0.0, |floor, curve| curve.lowest.max(floor));
        curves.retain(|curve| curve.height >= floor * (1.0 - 2.0 * MARGIN));
        curves.sort_unstable_by(|one, other| other.height.total_cmp(&one.height));
        let add = |sum: &mut Line, curve: &Curve| {
            sum.at_zero += curve.intercept - curve.slope * curve.shift - curve.price;
            sum.slope += curve.slope * curve.per_baseline;
            Some(*sum)
        };
        let yielding = curves.iter().take_while(|curve| form == Form::Linear && curve.height > floor);
        Self { sums: yielding.scan(Line::default(), add).collect(), curves, floor }
    }

    fn above(&self, level: f64) -> impl Iterator<Item = &Curve> {
        self.curves.iter().take_while(move |curve| curve.height > level)
    }
}

/// The blocks with each fall in price taken as it stands at `level`, so that they only rise.
fn linearised(blocks: &Blocks, level: f64) -> Blocks {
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

impl Shaving<'_> {
    /// By step, the extra price. Where `prices` fall there may be several answers, so the convex-concave procedure goes
    /// out from the `usual` billed demands to the nearest.
    fn extras(&mut self, prices: &[Blocks], usual: impl Fn() -> Series, steps: usize) -> Option<Series> {
        let graph = self.graph;
        let tops = self.cells.iter().map(|cell| cell.curves.first().map_or(0.0, |curve| curve.height));
        let tops = graph.levels(tops);
        let at = |levels: &[f64], most: &[f64]| {
            let mut rising = prices.to_vec();
            for (node, charge) in graph.order.iter().filter_map(|&node| Some((node, graph.charge[node]?))) {
                if !prices[charge].prices.is_sorted() {
                    let level = most.get(charge).map_or(levels[node], |most| most.min(levels[node]));
                    rising[charge] = linearised(&prices[charge], level);
                }
            }
            rising
        };
        let do_fall = prices.iter().any(|blocks| !blocks.prices.is_sorted());
        self.prices = at(&tops, &if do_fall { usual() } else { Vec::new() });
        for _ in 0..MOST_FALLING_ROUNDS {
            self.ceiling = 2.0 * self.prices.iter().filter_map(|blocks| blocks.prices.last()).sum::<f64>();
            let Forest { levels, supply, .. } = Forest::solve(graph, self, tops.clone())?;
            let next = do_fall.then(|| at(&graph.levels(levels[..self.cells.len()].iter().copied()), &[]));
            if let Some(next) = next.filter(|next| *next != self.prices) {
                self.prices = next;
                continue;
            }
            let mut extras = vec![0.0; steps];
            for (node, cell) in self.cells.iter().enumerate().filter(|(node, _)| supply[*node] < 0.0) {
                self.share_out(cell, levels[node], -supply[node], &mut extras);
            }
            return Some(extras);
        }
        None
    }

    /// The extra price that brings a step down to `level`.
    fn extra(&self, curve: &Curve, level: f64) -> f64 {
        let share = level * curve.per_baseline - curve.shift;
        let price = match self.form {
            _ if level >= curve.height => return 0.0,
            _ if level < curve.lowest => return self.ceiling,
            Form::Linear => curve.intercept + curve.slope * share,
            Form::Constant => (curve.intercept + curve.slope * share.max(0.0).ln()).exp(),
        };
        (price - curve.price).min(self.ceiling).max(0.0)
    }

    /// Their sum over a cell.
    fn extras_of(&self, cell: &Cell, level: f64) -> f64 {
        if level < cell.floor || self.form == Form::Constant {
            return cell.above(level).map(|curve| self.extra(curve, level)).sum();
        }
        let above = cell.curves.partition_point(|curve| curve.height > level);
        cell.sums[..above].last().map_or(0.0, |sum| (sum.at_zero + sum.slope * level).max(0.0))
    }

    /// The steps get their extra prices just above the `level`, and as much of the way to those just below it as makes
    /// up the `total`. Steps that can go no lower thus share what is left equally.
    fn share_out(&self, cell: &Cell, level: f64, total: f64, extras: &mut [f64]) {
        let low = level * (1.0 - MARGIN);
        let high = level * (1.0 + MARGIN);
        let sum = |level: f64| cell.above(low).map(|curve| self.extra(curve, level)).sum::<f64>();
        let room = sum(low) - sum(high);
        let taken = if room > 0.0 { (total - sum(high)) / room } else { 0.0 };
        for curve in cell.above(low) {
            let least = self.extra(curve, high);
            extras[curve.step] = (least + taken * (self.extra(curve, low) - least)).max(0.0);
        }
    }
}

impl Supplies for Shaving<'_> {
    fn at(&self, node: usize, level: f64) -> f64 {
        match (self.cells.get(node), self.graph.charge[node]) {
            (Some(cell), _) => -self.extras_of(cell, level),
            (_, Some(charge)) => self.prices[charge].marginal_price(level),
            _ => 0.0,
        }
    }

    fn next_jump(&self, node: usize, level: f64) -> f64 {
        match (self.cells.get(node), self.graph.charge[node]) {
            (Some(cell), _) => cell.floor,
            (_, Some(charge)) => {
                self.prices[charge].limits.iter().copied().rfind(|limit| *limit < level).unwrap_or(0.0)
            }
            _ => 0.0,
        }
    }
}
