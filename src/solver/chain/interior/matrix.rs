//! The scaled matrix `A` of all rows, arranged for sweeps through the stages.
//!
//! A *tile* is a vector of variables. Each stage has one for each flow and each level. The side columns and the
//! slacks of side rows are packed into further tiles after those.

use super::lanes::{Buffer, Grid, LANES, Lanes};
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
            for column in &mut columns {
                matrix.add_tile(column);
                column.clear();
            }
        }
        matrix
    }

    fn add_tile(&mut self, links: &[(usize, Lanes)]) {
        let first = self.links.len();
        // The slots of stores repeat every second stage.
        let similar = self.tiles().checked_sub(2 * self.width).map(|tile| self.starts[tile] as usize);
        for &(slot, lanes) in links {
            let earlier = similar.map_or(&[][..], |start| &self.links[start..]);
            let likely = earlier.iter().take(LANES).find(|link| link.slot as usize == slot);
            let coefficients = self.coefficients.share(lanes, likely.map_or(0, |link| link.coefficients));
            self.links.push(Link { slot: slot as u32, coefficients });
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
