//! The scaled matrix `A` of all rows, arranged for sweeps through the stages.
//!
//! A *tile* is a vector of variables. Each stage has one for each flow and each level. The side columns and the
//! slacks of side rows are packed into further tiles after those.

use super::grid::Grid;
use super::lanes::{Buffer, Lanes};
use super::slots::Slots;
use super::units::Units;
use crate::solver::chain::{ByStep, Chain};

/// A tile's coefficients in the rows that one slot holds.
#[derive(Clone, Copy)]
pub struct Link {
    pub slot: u32,
    /// An index into [`Matrix::coefficients`].
    pub coefficients: u32,
}

pub struct Matrix {
    /// The number of tiles in a stage.
    pub width: usize,
    pub coefficients: Buffer,
    /// Each tile's links, by rising slot.
    links: Vec<Link>,
    starts: Vec<u32>,
}

impl Matrix {
    pub fn new(chain: &Chain, grid: &Grid, units: &Units, slots: &Slots) -> Self {
        let flows = chain.flows.len();
        let width = flows + chain.stores.len();
        let mut matrix = Self {
            width,
            coefficients: Buffer::with_capacity(2 * grid.stages),
            links: Vec::with_capacity(3 * width * grid.stages),
            starts: vec![0],
        };
        let mut terms_by_stage = vec![Vec::new(); grid.stages];
        slots.terms.iter().for_each(|term| terms_by_stage[term.place.stage].push(term));
        let mut columns: Vec<Vec<(usize, Lanes)>> = vec![Vec::new(); width];
        let mut last_coefficients = vec![Vec::new(); width];
        for (stage, terms) in terms_by_stage.iter().enumerate() {
            let constant = |value: f64| grid.gather(&ByStep::Same(value), 1.0, stage);
            for (column, flow) in columns.iter_mut().zip(&chain.flows) {
                column.push((slots.balance, constant(flow.sign)));
            }
            // A store's row is: gains · flows + retention · last level − level = drain.
            for (index, store) in chain.stores.iter().enumerate() {
                let slot = slots.of_store(index, stage);
                for feed in &store.feeds {
                    columns[feed.flow].push((slot, grid.gather(&feed.gain, 1.0 / units.gains[index], stage)));
                }
                columns[flows + index].push((slot, constant(-1.0)));
                columns[flows + index].push((slots.of_store(index, stage + 1), constant(store.retention)));
            }
            for term in terms {
                let column = &mut columns[term.flow];
                let slot = slots.in_lane(term.row, term.place.lane);
                let index = column.iter().position(|link| link.0 == slot).unwrap_or_else(|| {
                    column.push((slot, Lanes::ZERO));
                    column.len() - 1
                });
                column[index].1[term.place.lane] +=
                    term.coefficient / units.side_rows.get(term.row).unwrap_or(&1.0);
            }
            // Outside its runs a flow is zero. Without links, the sweeps pass it by.
            for quotas in &chain.quotas {
                if columns[quotas.flow].len() == 1 {
                    columns[quotas.flow].clear();
                }
            }
            for (column, last) in columns.iter_mut().zip(&mut last_coefficients) {
                matrix.add_tile(column, last);
                column.clear();
            }
        }
        matrix
    }

    /// `last` has the coefficients of the links that the same flow or level had before, which are likely to recur.
    fn add_tile(&mut self, links: &[(usize, Lanes)], last: &mut Vec<u32>) {
        let first = self.links.len();
        last.resize(last.len().max(links.len()), 0);
        for ((slot, lanes), coefficients) in links.iter().zip(last) {
            *coefficients = self.coefficients.share(lanes, *coefficients);
            self.links.push(Link { slot: *slot as u32, coefficients: *coefficients });
        }
        self.links[first..].sort_unstable_by_key(|link| link.slot);
        self.starts.push(self.links.len() as u32);
    }

    /// The number of tiles in all stages.
    pub fn tiles(&self) -> usize {
        self.starts.len() - 1
    }

    #[inline(always)]
    pub fn links(&self, tile: usize) -> &[Link] {
        &self.links[self.starts[tile] as usize..self.starts[tile + 1] as usize]
    }
}
