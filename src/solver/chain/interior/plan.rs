//! The symbolic factorisation: which slots each stage eliminates, and which others they then change.
//!
//! All lanes follow one plan. A lane whose unknown in a slot is still in use sits that elimination out. A vector
//! over the unknowns has a [`Lanes`] for each pivot and then the border's unknowns, and an *address* is an index into it.

use super::border::Border;
use super::grid::{Grid, Place};
use super::lanes::{Buffer, LANES, Lanes};
use super::matrix::Matrix;
use super::slots::Slots;
use super::units::Units;
use crate::solver::chain::{Chain, Variable};
use std::ops::Range;

/// The elimination of one slot.
pub struct Pivot {
    pub slot: usize,
    /// An index into [`Plan::signs`].
    pub signs: usize,
    /// A range of [`Plan::neighbours`], and of the multipliers.
    pub neighbours: Range<usize>,
}

/// A constant that is added to the front in one lane.
pub struct FrontEntry {
    pub index: usize,
    pub lane: usize,
    pub value: f64,
}

#[derive(Default)]
pub struct Stage {
    pub pivots: Range<usize>,
    pub entries: Vec<FrontEntry>,
}

/// A shared unknown's slot in a lane at the end of a sweep.
#[derive(Clone, Copy)]
pub struct Remainder {
    pub slot: usize,
    pub lane: usize,
    /// Its position in the border.
    pub position: usize,
}

/// The coefficient of a side column or a slack in a side row.
pub struct SideEntry {
    /// Counted from the first side variable.
    pub variable: usize,
    pub row: usize,
    pub address: usize,
    pub coefficient: f64,
}

pub struct Plan {
    pub slots: usize,
    pub stages: Vec<Stage>,
    pub pivots: Vec<Pivot>,
    /// The sign of a pivot in each lane, or zero where the lane sits it out.
    pub signs: Buffer,
    /// For each pivot, the other slots in its row, in rising order.
    pub neighbours: Vec<u8>,
    /// Sorted by lane, then by slot.
    pub remainders: Vec<Remainder>,
    pub border_entries: Vec<([usize; 2], f64)>,
    pub border_rows: usize,
    pub border_size: usize,
    /// The address of each of the [`Slots`]' unknowns.
    pub addresses: Vec<usize>,
    pub side_entries: Vec<SideEntry>,
    /// For each side variable, its address if it is an unknown.
    pub side_unknowns: Vec<Option<usize>>,
    /// By stage and slot, the index of the pivot.
    pivot_of: Vec<usize>,
    /// By store and lane, the position in the border of the dual of the segment's first step.
    store_positions: Vec<usize>,
}

/// The index of an entry of the front, of which only the lower triangle is used.
#[inline(always)]
pub fn front_index(slots: usize, a: usize, b: usize) -> usize {
    a.max(b) * slots + a.min(b)
}

impl Plan {
    pub fn new(chain: &Chain, grid: &Grid, units: &Units, slots: &Slots, matrix: &Matrix) -> Self {
        let mut plan = Self {
            slots: slots.count,
            stages: (0..grid.stages).map(|_| Stage::default()).collect(),
            pivots: Vec::new(),
            signs: Buffer::with_capacity(grid.stages),
            neighbours: Vec::new(),
            remainders: Vec::new(),
            border_entries: Vec::new(),
            border_rows: 0,
            border_size: 0,
            addresses: Vec::new(),
            side_entries: Vec::new(),
            side_unknowns: Vec::new(),
            pivot_of: vec![0; grid.stages * slots.count],
            store_positions: Vec::new(),
        };
        let positions = plan.order_border(chain.stores.len(), grid, slots);
        for coupling in &slots.couplings {
            let unit = units.side_columns[coupling.column - slots.rows] / units.side_rows[coupling.row];
            let value = coupling.coefficient * unit;
            if let Some(Place { stage, lane }) = coupling.place {
                let [row, column] =
                    [coupling.row, coupling.column].map(|unknown| slots.in_lane(unknown, lane));
                plan.stages[stage].entries.push(FrontEntry {
                    index: front_index(slots.count, row, column),
                    lane,
                    value,
                });
            } else {
                plan.border_entries.push(([positions[coupling.row], positions[coupling.column]], value));
            }
        }
        plan.choose_pivots(&ending_lanes(chain.stores.len(), grid, slots), grid, slots, matrix);
        let address = |(unknown, end): (usize, &Option<Place>)| match *end {
            Some(place) => plan.address(slots.in_lane(unknown, place.lane), place),
            None => plan.border_address(positions[unknown]),
        };
        plan.addresses = slots.ends.iter().enumerate().map(address).collect();
        plan.list_side_variables(chain, units, slots);
        plan
    }

    /// Orders the border's rows by the last lane that meets them, and then its columns in the same way. Returns
    /// the position of each of the [`Slots`]' unknowns that is shared.
    fn order_border(&mut self, stores: usize, grid: &Grid, slots: &Slots) -> Vec<usize> {
        let unknowns = slots.ends.len();
        let mut uses: Vec<(usize, Vec<(usize, usize)>)> = Vec::new();
        for unknown in (0..unknowns).filter(|&unknown| slots.ends[unknown].is_none()) {
            let lanes = slots.of[unknown].iter().enumerate();
            uses.push((
                unknown,
                lanes.filter_map(|(lane, slot)| Some((lane, usize::from((*slot)?)))).collect(),
            ));
        }
        for store in 0..stores {
            for lane in 0..grid.lanes {
                let before = (lane + grid.lanes - 1) % grid.lanes;
                let lanes = vec![
                    (lane, slots.of_store(store, 0)),
                    (before, slots.of_store(store, grid.length(before))),
                ];
                uses.push((unknowns + store * LANES + lane, lanes));
            }
        }
        let is_column = |unknown: usize| (slots.rows..unknowns).contains(&unknown);
        uses.sort_by_key(|(unknown, lanes)| (is_column(*unknown), lanes.iter().map(|&(lane, _)| lane).max()));
        let mut positions = vec![0; unknowns + stores * LANES];
        for (position, (unknown, lanes)) in uses.iter().enumerate() {
            positions[*unknown] = position;
            self.remainders.extend(lanes.iter().map(|&(lane, slot)| Remainder { slot, lane, position }));
        }
        self.remainders.sort_by_key(|remainder| (remainder.lane, remainder.slot));
        self.border_size = uses.len();
        self.border_rows = uses.partition_point(|(unknown, _)| !is_column(*unknown));
        self.store_positions = positions.split_off(unknowns);
        positions
    }

    /// Follows the pattern of the front through the stages, taking all lanes together.
    fn choose_pivots(&mut self, ending: &[u32], grid: &Grid, slots: &Slots, matrix: &Matrix) {
        let count = slots.count;
        let mut pattern = vec![0_u128; count];
        let mut last_signs = vec![(0, 0); count];
        let mut occupied = vec![0_u32; count];
        let mut arrivals = slots.arrivals.iter().peekable();
        for stage in 0..self.stages.len() {
            while let Some((place, slot)) = arrivals.next_if(|(place, _)| place.stage == stage) {
                occupied[*slot] |= 1 << place.lane;
            }
            for tile in stage * matrix.width..(stage + 1) * matrix.width {
                let linked = matrix.links(tile).iter().fold(0, |bits, link| bits | 1 << link.slot);
                matrix.links(tile).iter().for_each(|link| pattern[link.slot as usize] |= linked);
            }
            for entry in &self.stages[stage].entries {
                pattern[entry.index / count] |= 1 << (entry.index % count);
                pattern[entry.index % count] |= 1 << (entry.index / count);
            }
            let first_pivot = self.pivots.len();
            for (slot, &lanes) in
                ending[stage * count..][..count].iter().enumerate().filter(|(_, lanes)| **lanes != 0)
            {
                let others = pattern[slot] & !(1 << slot);
                // The slot keeps its neighbours while any lane still has an unknown in it.
                occupied[slot] &= !lanes;
                let is_emptied =
                    if slots.is_of_store(slot) { stage < grid.full_stages } else { occupied[slot] == 0 };
                let emptied = u128::from(is_emptied) << slot;
                let first = self.neighbours.len();
                for other in (0..count).filter(|other| others >> other & 1 == 1) {
                    self.neighbours.push(other as u8);
                    pattern[other] = (pattern[other] | others) & !emptied;
                }
                if is_emptied {
                    pattern[slot] = 0;
                }
                if last_signs[slot].0 != lanes {
                    let sign = if slot < slots.first_column { 1.0 } else { -1.0 };
                    last_signs[slot] = (lanes, self.signs.len());
                    self.signs.push(Lanes::from_fn(|lane| sign * f64::from(lanes >> lane & 1)));
                }
                self.pivot_of[stage * count + slot] = self.pivots.len();
                self.pivots.push(Pivot {
                    slot,
                    signs: last_signs[slot].1,
                    neighbours: first..self.neighbours.len(),
                });
            }
            self.stages[stage].pivots = first_pivot..self.pivots.len();
        }
    }

    /// The side variables are the side columns, and then a slack for each side row.
    fn list_side_variables(&mut self, chain: &Chain, units: &Units, slots: &Slots) {
        let columns = chain.side.columns.len();
        for (index, row) in chain.side.rows.iter().enumerate() {
            let address = self.addresses[index];
            self.side_entries.push(SideEntry {
                variable: columns + index,
                row: index,
                address,
                coefficient: 1.0,
            });
            for &(variable, coefficient) in &row.terms {
                if let Variable::Side(variable) = variable {
                    let coefficient = coefficient * units.side_columns[variable] / units.side_rows[index];
                    self.side_entries.push(SideEntry { variable, row: index, address, coefficient });
                }
            }
        }
        let addresses = self.addresses[slots.rows..].iter().zip(&slots.is_unknown);
        self.side_unknowns = addresses.map(|(&address, is_unknown)| is_unknown.then_some(address)).collect();
    }

    pub fn border(&self) -> Border {
        let lanes = self.remainders.chunk_by(|a, b| a.lane == b.lane);
        let in_lanes =
            lanes.flat_map(|lane| lane.iter().flat_map(|a| lane.iter().map(|b| [a.position, b.position])));
        Border::new(
            self.border_size,
            self.border_rows,
            in_lanes.chain(self.border_entries.iter().map(|entry| entry.0)),
        )
    }

    /// The length of a vector over the unknowns.
    pub fn length(&self) -> usize {
        self.pivots.len() + self.border_size.div_ceil(LANES)
    }

    /// The address of the unknown that is eliminated from `slot` at `place`.
    #[inline]
    pub fn address(&self, slot: usize, place: Place) -> usize {
        self.pivot_of[place.stage * self.slots + slot] * LANES + place.lane
    }

    #[inline]
    pub fn border_address(&self, position: usize) -> usize {
        self.pivots.len() * LANES + position
    }

    /// The address in each lane of a store's dual at a stage.
    #[inline]
    pub fn store_addresses(&self, slots: &Slots, store: usize, stage: usize) -> [usize; LANES] {
        match stage {
            0 => std::array::from_fn(|lane| self.border_address(self.store_positions[store * LANES + lane])),
            _ => {
                std::array::from_fn(|lane| self.address(slots.of_store(store, stage), Place { stage, lane }))
            }
        }
    }
}

/// By stage and slot, a bit for each lane that eliminates it.
fn ending_lanes(stores: usize, grid: &Grid, slots: &Slots) -> Vec<u32> {
    let mut ending = vec![0; grid.stages * slots.count];
    for (stage, ending) in ending.chunks_mut(slots.count).enumerate() {
        let lanes = (0..LANES).fold(0, |bits, lane| bits | u32::from(stage < grid.length(lane)) << lane);
        ending[slots.balance] = lanes;
        if stage > 0 {
            (0..stores).for_each(|store| ending[slots.of_store(store, stage)] = lanes);
        }
    }
    for (unknown, end) in slots.ends.iter().enumerate() {
        if let Some(Place { stage, lane }) = *end {
            ending[stage * slots.count + slots.in_lane(unknown, lane)] |= 1 << lane;
        }
    }
    ending
}
