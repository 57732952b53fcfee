//! A chain in the standard form, scaled and cut into tiles:
//!
//! ```text
//! minimise  Σ (cost · x + ½ · curvature · x²)    subject to  A·x = right,  lower ≤ x ≤ upper
//! ```

use super::grid::{Grid, Place};
use super::lanes::{Buffer, LANES, Lanes, max, min};
use super::matrix::Matrix;
use super::plan::Plan;
use super::point::Point;
use super::slots::Slots;
use super::units::{MAX_NESTING, Units};
use crate::solver::chain::{ByStep, Chain, ChainSolution, StoreSolution};

/// An infinite upper bound is replaced by this one, so that all variables are treated alike.
pub const FAR: f64 = 1e30;
/// See [`Problem::side_barriers`]. Iterations change little between a tenth and a half.
const BARRIER_PER_FLOW: f64 = 0.25;

/// The data of a tile's variables. Lanes that hold no variable are fixed at zero.
#[derive(Clone, Copy)]
pub struct Tile<'a> {
    pub lower: &'a Lanes,
    pub upper: &'a Lanes,
    pub cost: &'a Lanes,
    pub curvature: &'a Lanes,
    /// The weight of the barrier on each bound: zero for a fixed variable, and otherwise at least 1.
    pub barrier: &'a Lanes,
}

pub struct Problem {
    pub matrix: Matrix,
    pub plan: Plan,
    pub right: Buffer,
    grid: Grid,
    units: Units,
    slots: Slots,
    data: Buffer,
    /// For each tile, where the fields of its [`Tile`] are in `data`.
    tiles: Vec<[u32; 5]>,
}

impl Problem {
    pub fn new(chain: &Chain) -> Option<Self> {
        let grid = Grid::new(chain);
        let units = Units::of(chain);
        let slots = Slots::assign(chain, &grid)?;
        let matrix = Matrix::new(chain, &grid, &units, &slots);
        let plan = Plan::new(chain, &grid, &units, &slots, &matrix);
        let right = Buffer::zeros(plan.length());
        let data = Buffer::with_capacity(matrix.tiles());
        let mut problem = Self { matrix, plan, right, grid, units, slots, data, tiles: Vec::new() };
        problem.add_stages(chain);
        problem.add_side_variables(chain);
        problem.set_right(chain);
        Some(problem)
    }

    pub fn tiles(&self) -> usize {
        self.tiles.len()
    }

    #[inline(always)]
    pub fn tile(&self, tile: usize) -> Tile<'_> {
        let [lower, upper, cost, curvature, barrier] = self.tiles[tile];
        Tile {
            lower: &self.data[lower as usize],
            upper: &self.data[upper as usize],
            cost: &self.data[cost as usize],
            curvature: &self.data[curvature as usize],
            barrier: &self.data[barrier as usize],
        }
    }

    fn add_stages(&mut self, chain: &Chain) {
        let Units { flow: size, price, .. } = self.units;
        let levels: Vec<_> = (chain.stores.iter())
            .map(|store| [store.lower, store.upper, 0.0, store.curvature].map(ByStep::Same))
            .collect();
        let flows =
            chain.flows.iter().map(|flow| ([&flow.lower, &flow.upper, &flow.cost, &flow.curvature], 1.0));
        let columns: Vec<_> =
            flows.chain(levels.iter().map(|level| level.each_ref()).zip(self.units.gains.clone())).collect();
        let mut last = vec![[0; 5]; columns.len()];
        for stage in 0..self.grid.stages {
            let may_differ = stage == 0 || stage >= self.grid.full_stages;
            for ((fields, gain), indices) in columns.iter().zip(&mut last) {
                let factors =
                    [1.0 / (size * gain), 1.0 / (size * gain), gain / price, size * gain * gain / price];
                for ((values, factor), index) in fields.iter().zip(factors).zip(indices.iter_mut()) {
                    if may_differ || matches!(values, ByStep::Each(_)) {
                        let lanes = self.grid.gather(values, factor, stage);
                        *index = self.data.share(&Lanes::from_fn(|lane| min(FAR, lanes[lane])), *index);
                    }
                }
                let [lower, upper] = [0, 1].map(|field| &self.data[indices[field] as usize]);
                let barrier = Lanes::from_fn(|lane| if lower[lane] < upper[lane] { 1.0 } else { 0.0 });
                indices[4] = self.data.share(&barrier, indices[4]);
                self.tiles.push(*indices);
            }
        }
    }

    fn add_side_variables(&mut self, chain: &Chain) {
        let Units { flow: size, price, .. } = self.units;
        let columns = chain.side.columns.iter().zip(&self.units.side_columns).map(|(column, unit)| {
            let [lower, upper] = [column.lower, column.upper].map(|bound| min(FAR, bound / (size * unit)));
            [lower, upper, column.cost * unit / price]
        });
        let slacks = chain.side.rows.iter().map(|row| [0.0, if row.is_equation { 0.0 } else { FAR }, 0.0]);
        let variables: Vec<[f64; 5]> = (columns.chain(slacks).zip(self.side_barriers(chain)))
            .map(|([lower, upper, cost], barrier)| {
                [lower, upper, cost, 0.0, if lower < upper { barrier } else { 0.0 }]
            })
            .collect();
        let mut indices = [0; 5];
        for tile in variables.chunks(LANES) {
            for (field, index) in indices.iter_mut().enumerate() {
                let lanes = Lanes::from_fn(|lane| tile.get(lane).map_or(0.0, |variable| variable[field]));
                *index = self.data.share(&lanes, *index);
            }
            self.tiles.push(indices);
        }
    }

    /// The weight of each side variable's barrier grows with the number of flows that it stands for. Otherwise a
    /// month's peak or total would reach its bound long before the flows have settled, and steps would overshoot.
    fn side_barriers(&self, chain: &Chain) -> impl Iterator<Item = f64> {
        let entries = &self.plan.side_entries;
        let mut of_rows = vec![0.0; self.slots.rows];
        self.slots.terms.iter().for_each(|term| of_rows[term.row] += 1.0);
        let mut of_variables = vec![0.0; chain.side.columns.len() + chain.side.rows.len()];
        entries.iter().for_each(|entry| of_variables[entry.variable] += of_rows[entry.row]);
        // A variable that meets no flow, such as a billed demand, takes the most that any in its rows stands for.
        let is_remote: Vec<bool> = of_variables.iter().map(|&flows| flows == 0.0).collect();
        for _ in 0..MAX_NESTING {
            for entry in entries {
                of_rows[entry.row] = max(of_rows[entry.row], of_variables[entry.variable]);
            }
            for entry in entries.iter().filter(|entry| is_remote[entry.variable]) {
                of_variables[entry.variable] = max(of_variables[entry.variable], of_rows[entry.row]);
            }
        }
        of_variables.into_iter().map(|flows| max(1.0, BARRIER_PER_FLOW * flows))
    }

    fn set_right(&mut self, chain: &Chain) {
        let Self { right, plan, grid, units, slots, .. } = self;
        let balance = ByStep::Each(chain.right.as_slice().into());
        for stage in 0..grid.stages {
            let first = Place { stage, lane: 0 };
            right[plan.address(slots.balance, first) / LANES] =
                grid.gather(&balance, 1.0 / units.flow, stage);
            for (index, store) in chain.stores.iter().enumerate() {
                let drain = grid.gather(&store.drain, 1.0 / (units.flow * units.gains[index]), stage);
                let addresses = plan.store_addresses(slots, index, stage);
                (0..grid.lanes).for_each(|lane| *right.at_mut(addresses[lane]) = drain[lane]);
            }
        }
        let side = chain.side.rows.iter().zip(&units.side_rows).map(|(row, unit)| row.right / unit);
        let totals = chain.quotas.iter().flat_map(|quotas| &quotas.runs).map(|run| run.total);
        for (value, &address) in side.chain(totals).zip(&plan.addresses) {
            *right.at_mut(address) = value / units.flow;
        }
    }

    /// Puts the variables and the duals back into the chain's order and units.
    pub fn solution(&self, chain: &Chain, point: &Point) -> ChainSolution {
        let Point { values, duals, .. } = point;
        let Self { matrix, plan, grid, units, slots, .. } = self;
        let column = |index: usize, unit: f64| {
            grid.scatter(|stage| values[stage * matrix.width + index] * Lanes::all(unit))
        };
        let stores = units.gains.iter().enumerate().map(|(index, gain)| StoreSolution {
            level: column(chain.flows.len() + index, units.flow * gain),
            value: grid.scatter(|stage| {
                let addresses = plan.store_addresses(slots, index, stage);
                Lanes::from_fn(|lane| duals.at(addresses[lane])) * Lanes::all(units.price / gain)
            }),
        });
        let balance = |stage: usize| duals[plan.address(slots.balance, Place { stage, lane: 0 }) / LANES];
        let mut row_duals = plan.addresses.iter().map(|&address| units.price * duals.at(address));
        let side_value = |(index, unit)| units.flow * unit * values.at(matrix.tiles() * LANES + index);
        ChainSolution {
            flows: (0..chain.flows.len()).map(|index| column(index, units.flow)).collect(),
            price: grid.scatter(|stage| balance(stage) * Lanes::all(units.price)),
            stores: stores.collect(),
            side_values: units.side_columns.iter().enumerate().map(side_value).collect(),
            side_duals: units.side_rows.iter().zip(&mut row_duals).map(|(unit, dual)| dual / unit).collect(),
            quota_values: chain
                .quotas
                .iter()
                .map(|quotas| row_duals.by_ref().take(quotas.runs.len()).collect())
                .collect(),
        }
    }
}
