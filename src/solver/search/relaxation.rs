//! The linear programme of a node: its basis, its bounds, and what its duals prove.
//!
//! Each row is `Σ terms + slack = 0`, and every column has two finite bounds. So any basis is made dual feasible by
//! moving columns to their other bound, and any duals give a lower bound, however the pivoting rounded.

use super::model::{Activity, Bounds, Constraint, Model, REMOTE};
use super::simplex::Scratch;
use crate::solver::basis::{Factor, NOISE};
use crate::solver::matrix::{Entry, Matrix};

/// A reduced cost may have the wrong sign by this much.
pub const DUAL: f64 = 1e-9;

#[derive(Clone, Copy, PartialEq)]
pub enum Place {
    Lower,
    Upper,
    Basic,
}

/// What pivoting changes. The model's columns come first, and then a slack for each row.
#[derive(Clone, Default)]
pub struct State {
    pub bounds: Vec<Bounds>,
    pub values: Vec<f64>,
    pub places: Vec<Place>,
    /// The basic column of each row.
    pub heads: Vec<usize>,
    pub reduced: Vec<f64>,
    /// The costs, shifted a little where that keeps the duals feasible.
    pub shifted: Vec<f64>,
    /// The squared norms of the rows of the basis's inverse, by basic column.
    pub weights: Vec<f64>,
}

pub struct Snapshot {
    state: State,
    generation: u64,
    updates: usize,
}

#[derive(Default)]
pub struct Relaxation {
    pub state: State,
    /// The model's rows, and then the cuts.
    pub rows: Vec<Constraint>,
    pub by_column: Matrix,
    pub by_row: Matrix,
    pub factor: Factor,
    pub scratch: Scratch,
    /// In units of `cost_unit`.
    pub costs: Vec<f64>,
    pub cost_unit: f64,
    pub offset: f64,
    /// Pivots times rows: a measure of effort that is the same on every machine.
    pub work: u64,
    /// Whether the basic values no longer follow from the others.
    pub moved: bool,
    widest: Vec<Bounds>,
}

/// A lower bound on the cost, and how fast it rises as each column leaves its cheaper bound.
pub struct Proof {
    pub bound: f64,
    pub slopes: Vec<f64>,
}

fn boxed(bounds: Bounds) -> Bounds {
    Bounds { lower: bounds.lower.max(-REMOTE), upper: bounds.upper.min(REMOTE) }
}

impl Relaxation {
    pub fn new(model: &Model) -> Self {
        let priced = model.columns.iter().filter(|column| column.cost.abs() > 1e-9);
        let sizes: Vec<f64> = priced.map(|column| libm::log(column.cost.abs())).collect();
        let cost_unit = libm::exp(sizes.iter().sum::<f64>() / sizes.len().max(1) as f64);
        let (count, widest) = (model.columns.len(), model.bounds());
        let state = State {
            bounds: widest.iter().copied().map(boxed).collect(),
            places: vec![Place::Lower; count],
            weights: vec![1.0; count],
            ..State::default()
        };
        let costs = model.columns.iter().map(|column| column.cost / cost_unit).collect();
        let mut relaxation =
            Self { state, costs, cost_unit, offset: model.offset, widest, ..Self::default() };
        relaxation.add_rows(model.rows.clone());
        relaxation
    }

    pub fn columns(&self) -> usize {
        self.widest.len()
    }

    pub fn values(&self) -> &[f64] {
        &self.state.values[..self.columns()]
    }

    pub fn add_rows(&mut self, rows: Vec<Constraint>) {
        for row in rows {
            // A missing side is put where it cannot bind.
            let activity = Activity::of(&row, &self.widest);
            let lower = row.lower.max(activity.least().min(row.upper) - 1.0);
            let upper = row.upper.min(activity.most().max(row.lower) + 1.0);
            self.state.bounds.push(boxed(Bounds { lower: -upper, upper: -lower }));
            self.state.places.push(Place::Basic);
            self.state.weights.push(1.0);
            self.rows.push(row);
        }
        self.rebuild();
    }

    /// Removes and returns the rows from `first` on that do not bind.
    pub fn remove_slack_rows(&mut self, first: usize) -> Vec<Constraint> {
        let (mut kept, mut removed) = (self.columns() + first, Vec::new());
        let State { bounds, places, weights, .. } = &mut self.state;
        for (row, slack) in self.rows.split_off(first).into_iter().zip(kept..) {
            if places[slack] == Place::Basic {
                removed.push(row);
            } else {
                (bounds[kept], places[kept], weights[kept]) = (bounds[slack], places[slack], weights[slack]);
                self.rows.push(row);
                kept += 1;
            }
        }
        bounds.truncate(kept);
        places.truncate(kept);
        weights.truncate(kept);
        self.rebuild();
        removed
    }

    fn rebuild(&mut self) {
        let (columns, rows) = (self.columns(), self.rows.len());
        self.by_row = Matrix { rows: columns + rows, starts: vec![0], entries: Vec::new() };
        for (row, constraint) in self.rows.iter().enumerate() {
            self.by_row
                .entries
                .extend(constraint.terms.iter().map(|&(column, value)| Entry::new(column, value)));
            self.by_row.entries.push(Entry::new(columns + row, 1.0));
            self.by_row.starts.push(self.by_row.entries.len() as u32);
        }
        self.by_column = self.by_row.transposed();
        self.costs.resize(columns + rows, 0.0);
        self.state.values.resize(columns + rows, 0.0);
        self.scratch = Scratch::new(columns, rows);
        self.restart();
    }

    /// Factorises the basis of `places`, with the true costs.
    pub fn restart(&mut self) {
        self.state.shifted.clone_from(&self.costs);
        self.refactor();
    }

    pub fn refactor(&mut self) {
        let state = &mut self.state;
        let basic: Vec<usize> =
            (0..state.places.len()).filter(|&column| state.places[column] == Place::Basic).collect();
        state.heads = self.factor.compute(&self.by_column, &self.by_row, &basic, self.widest.len());
        self.factor.transpose_upper(self.by_column.rows);
        for column in basic {
            state.places[column] = Place::Lower;
        }
        let mut duals = Vec::with_capacity(state.heads.len());
        for &column in &state.heads {
            state.places[column] = Place::Basic;
            duals.push(state.shifted[column]);
        }
        self.factor.solve_transposed(&mut duals);
        state.reduced.clone_from(&state.shifted);
        for (row, &dual) in duals.iter().enumerate().filter(|(_, dual)| **dual != 0.0) {
            self.by_row.subtract(row, dual, &mut state.reduced);
        }
        for &column in &state.heads {
            state.reduced[column] = 0.0;
        }
        self.moved = true;
        self.work += 4 * self.rows.len() as u64;
    }

    /// Puts each column outside the basis at the bound that its reduced cost asks for, and solves for the rest.
    pub fn compute_values(&mut self) {
        let State { bounds, values, places, reduced, shifted, heads, .. } = &mut self.state;
        let sums = &mut self.scratch.column;
        sums.fill(0.0);
        for (column, place) in places.iter_mut().enumerate().filter(|(_, place)| **place != Place::Basic) {
            let Bounds { lower, upper } = bounds[column];
            if reduced[column].abs() > 10.0 * DUAL {
                *place = if reduced[column] > 0.0 { Place::Lower } else { Place::Upper };
            } else {
                if lower <= -REMOTE || upper >= REMOTE {
                    *place = if upper >= REMOTE { Place::Lower } else { Place::Upper };
                }
                if (reduced[column] < 0.0) == (*place == Place::Lower) {
                    shifted[column] -= std::mem::take(&mut reduced[column]);
                }
            }
            values[column] = if *place == Place::Lower { lower } else { upper };
            if values[column] != 0.0 {
                self.by_column.subtract(column, values[column], sums);
            }
        }
        self.factor.solve(sums);
        for (&column, &value) in heads.iter().zip(sums.iter()) {
            values[column] = value;
        }
        self.moved = false;
    }

    /// Takes a node's bounds on integers, and the flows that they fix. Its other bounds follow from the rows.
    pub fn narrow_to(&mut self, model: &Model, node: &[Bounds]) {
        for (column, &bounds) in node.iter().enumerate() {
            let counts = model.columns[column].whole || bounds.is_fixed();
            let bounds = boxed(if counts { bounds } else { self.widest[column] });
            if bounds != self.state.bounds[column] {
                self.state.bounds[column] = bounds;
                self.moved |= self.state.places[column] != Place::Basic;
            }
        }
    }

    /// What one more unit of each row's sum would cost.
    pub fn duals(&self) -> Vec<f64> {
        let slacks = self.columns()..self.costs.len();
        slacks.map(|slack| self.cost_unit * (self.state.shifted[slack] - self.state.reduced[slack])).collect()
    }

    /// The bound of the present duals, from the model's own numbers.
    pub fn proof(&self) -> Proof {
        let mut slopes = self.costs.clone();
        for (row, &reduced) in self.state.reduced[self.columns()..].iter().enumerate() {
            let dual = self.state.shifted[self.columns() + row] - reduced;
            if dual.abs() > NOISE {
                self.by_row.subtract(row, dual, &mut slopes);
            }
        }
        let bound = self.offset + self.cost_unit * self.least_sum(&slopes, 1.0);
        slopes.truncate(self.columns());
        slopes.iter_mut().for_each(|slope| *slope *= self.cost_unit);
        Proof { bound: if bound.is_nan() { f64::NEG_INFINITY } else { bound }, slopes }
    }

    /// The least of `sign · Σ factors · column` within the bounds.
    pub fn least_sum(&self, factors: &[f64], sign: f64) -> f64 {
        let mut sum = 0.0;
        for (column, (factor, bounds)) in factors.iter().zip(&self.state.bounds).enumerate() {
            let factor = sign * factor;
            let end = if factor > 0.0 { bounds.lower } else { bounds.upper };
            if end.abs() < REMOTE {
                sum += factor * end;
            } else if factor.abs() <= 100.0 * DUAL {
                sum += factor * self.state.values[column];
            } else {
                return f64::NEG_INFINITY;
            }
        }
        sum
    }

    pub fn snapshot(&self) -> Snapshot {
        let (generation, updates) = (self.factor.generation, self.factor.updates());
        Snapshot { state: self.state.clone(), generation, updates }
    }

    pub fn restore(&mut self, snapshot: &mut Snapshot) {
        self.state = snapshot.state.clone();
        self.moved = false;
        if self.factor.generation == snapshot.generation {
            self.factor.undo_updates(snapshot.updates);
        } else {
            self.refactor();
            self.compute_values();
            *snapshot = self.snapshot();
        }
    }

    /// The basis, at four columns to a byte, as each open node keeps one.
    pub fn basis(&self) -> Vec<u8> {
        let pack = |places: &[Place]| places.iter().rev().fold(0, |byte, place| byte << 2 | *place as u8);
        self.state.places.chunks(4).map(pack).collect()
    }

    pub fn load_basis(&mut self, basis: &[u8]) {
        for (column, place) in self.state.places.iter_mut().enumerate() {
            let loaded = match basis[column / 4] >> (column % 4 * 2) & 3 {
                0 => Place::Lower,
                1 => Place::Upper,
                _ => Place::Basic,
            };
            if loaded != *place {
                (*place, self.state.weights[column]) = (loaded, 1.0);
            }
        }
        self.restart();
    }
}
