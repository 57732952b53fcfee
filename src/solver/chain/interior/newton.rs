//! The Newton system, solved in one sweep forward through the stages and one back.
//!
//! ```text
//! Δx = drift + weight · Aᵀ·Δy    and    A·(x + Δx) = right,    so    A·diag(weight)·Aᵀ·Δy = right − A·(x + drift)
//! ```
//!
//! A side column in many rows would fill that matrix, so its Δx stays an unknown, with −1 / weight on the diagonal.
//! The caller's work on each tile is done inside the sweeps, while the tile is in the cache.

use super::border::Border;
use super::lanes::{Buffer, LANES, Lanes, max};
use super::plan::{Pivot, front_index};
use super::problem::Problem;
use multiversion::multiversion;

/// Each pivot grows by this much, so that a row whose variables are all on their bounds keeps its dual.
const REGULARISATION: f64 = 1e-10;
/// The diagonal also grows by this share, which outweighs the rounding errors of elimination.
const RELATIVE_REGULARISATION: f64 = 1e-14;
/// The weight of a side column that is fixed, whose inverse must be finite.
const MIN_WEIGHT: f64 = 1e-40;
/// Ties between distant steps fade. Smaller entries are dropped before they become subnormal, and slow.
const MIN_ENTRY: f64 = 1e-60;

/// A tile's part in the equations above.
#[derive(Clone, Copy)]
pub struct Linearised {
    pub value: Lanes,
    pub weight: Lanes,
    pub drift: Lanes,
}

impl Linearised {
    pub const ZERO: Self = Self { value: Lanes::ZERO, weight: Lanes::ZERO, drift: Lanes::ZERO };
}

pub struct Newton<'a> {
    problem: &'a Problem,
    /// Over the unknowns, the right side and then the solution.
    vector: Buffer,
    /// The inverse of each pivot. Before the pivot is reached, it holds what must be added to the pivot's size.
    inverses: Buffer,
    multipliers: Buffer,
    border: Border,
    front: Vec<Lanes>,
    /// By slot, the right side on the way forward, and the solution on the way back.
    carried: Vec<Lanes>,
    side: Vec<Linearised>,
}

impl<'a> Newton<'a> {
    pub fn new(problem: &'a Problem) -> Self {
        let plan = &problem.plan;
        Self {
            problem,
            vector: Buffer::zeros(plan.length()),
            inverses: Buffer::zeros(plan.length()),
            multipliers: Buffer::zeros(plan.neighbours.len()),
            border: plan.border(),
            front: vec![Lanes::ZERO; plan.slots * plan.slots],
            carried: vec![Lanes::ZERO; plan.slots],
            side: vec![Linearised::ZERO; problem.tiles() - problem.matrix.tiles()],
        }
    }

    /// Forms and factors the system, calling `linearise` once for each tile that is in any row.
    pub fn forward(&mut self, linearise: impl FnMut(usize) -> Linearised) {
        forward(self, true, linearise);
    }

    /// Finishes the solve, and gives `receive` each tile's Aᵀ·Δy.
    pub fn backward(&mut self, receive: impl FnMut(usize, Lanes)) {
        backward(self, true, receive);
    }

    /// Δy, after both sweeps.
    pub fn dual_changes(&self) -> &[Lanes] {
        &self.vector
    }

    /// right − A·`values`.
    pub fn residuals(&mut self, values: &[Lanes]) -> &[Lanes] {
        forward(self, false, |tile| Linearised { value: values[tile], ..Linearised::ZERO });
        &self.vector
    }

    /// Gives `receive` each tile's Aᵀ·`duals`.
    pub fn multiply_transposed(&mut self, duals: &[Lanes], receive: impl FnMut(usize, Lanes)) {
        self.vector.copy_from_slice(duals);
        backward(self, false, receive);
    }

    /// Adds the side variables to the right side and to the diagonal.
    fn add_side(&mut self) {
        let plan = &self.problem.plan;
        for entry in &plan.side_entries {
            let Linearised { value, weight, drift } = &self.side[entry.variable / LANES];
            let lane = entry.variable % LANES;
            if let Some(Some(_)) = plan.side_unknowns.get(entry.variable) {
                *self.vector.at_mut(entry.address) -= entry.coefficient * value[lane];
            } else {
                *self.vector.at_mut(entry.address) -= entry.coefficient * (value[lane] + drift[lane]);
                *self.inverses.at_mut(entry.address) += entry.coefficient * entry.coefficient * weight[lane];
            }
        }
        for (variable, address) in plan.side_unknowns.iter().enumerate() {
            let Linearised { weight, drift, .. } = &self.side[variable / LANES];
            if let Some(address) = *address {
                let weight = max(weight[variable % LANES], MIN_WEIGHT);
                *self.vector.at_mut(address) = -drift[variable % LANES] / weight;
                *self.inverses.at_mut(address) = 1.0 / weight;
            }
        }
    }

    /// Aᵀ times the vector, for the side variables.
    fn side_products(&self, is_solving: bool) -> Buffer {
        let plan = &self.problem.plan;
        let mut products = Buffer::zeros(self.side.len());
        for entry in &plan.side_entries {
            *products.at_mut(entry.variable) += entry.coefficient * self.vector.at(entry.address);
        }
        // Where Δx was solved for, the product that gives it is more exact than the sum.
        for (variable, address) in plan.side_unknowns.iter().enumerate().filter(|_| is_solving) {
            let Linearised { weight, drift, .. } = &self.side[variable / LANES];
            if let Some(address) = *address {
                let lane = variable % LANES;
                *products.at_mut(variable) =
                    (self.vector.at(address) - drift[lane]) / max(weight[lane], MIN_WEIGHT);
            }
        }
        products
    }

    /// Adds up what the lanes have left in the front, and solves for the shared unknowns.
    fn solve_border(&mut self) {
        let plan = &self.problem.plan;
        self.border.clear();
        plan.border_entries.iter().for_each(|&(pair, value)| self.border.add(pair, value));
        for lane in plan.remainders.chunk_by(|a, b| a.lane == b.lane) {
            for a in lane {
                for b in lane.iter().filter(|b| b.position <= a.position) {
                    let value = self.front[front_index(plan.slots, a.slot, b.slot)][a.lane];
                    self.border.add([a.position, b.position], value);
                }
            }
        }
        self.border.factor(|position| self.inverses.at(plan.border_address(position)));
        let addresses = plan.border_address(0)..plan.border_address(plan.border_size);
        let mut shared: Vec<f64> = addresses.clone().map(|address| self.vector.at(address)).collect();
        self.border.solve(&mut shared);
        addresses.zip(shared).for_each(|(address, value)| *self.vector.at_mut(address) = value);
    }
}

/// `lanes` with zero where the pivot eliminates.
#[inline(always)]
fn cleared(lanes: Lanes, signs: &Lanes) -> Lanes {
    Lanes::from_fn(|lane| if signs[lane] == 0.0 { lanes[lane] } else { 0.0 })
}

/// Eliminates a slot from the front, and stores its multipliers and the inverse of its pivot.
#[inline(always)]
fn eliminate(
    problem: &Problem,
    pivot: &Pivot,
    front: &mut [Lanes],
    inverse: &mut Lanes,
    multipliers: &mut [Lanes],
) {
    let plan = &problem.plan;
    let signs = plan.signs[pivot.signs];
    let neighbours = &plan.neighbours[pivot.neighbours.clone()];
    let diagonal = &mut front[front_index(plan.slots, pivot.slot, pivot.slot)];
    let sizes = signs * *diagonal;
    let sizes = Lanes::from_fn(|lane| max(sizes[lane], 0.0)) + *inverse;
    let scale = signs / sizes;
    *inverse = scale;
    *diagonal = cleared(*diagonal, &signs);
    for (index, &slot) in neighbours.iter().enumerate() {
        let place = &mut front[front_index(plan.slots, slot.into(), pivot.slot)];
        let entry = Lanes::from_fn(|lane| if place[lane].abs() < MIN_ENTRY { 0.0 } else { place[lane] });
        *place = cleared(entry, &signs);
        multipliers[index] = entry * scale;
        let row = &mut front[usize::from(slot) * plan.slots..];
        for (&other, multiplier) in neighbours[..=index].iter().zip(&*multipliers) {
            row[usize::from(other)] -= entry * *multiplier;
        }
    }
}

#[multiversion(targets("x86_64+avx512f+avx512vl+avx512dq", "x86_64+avx2"))]
fn forward<F: FnMut(usize) -> Linearised>(newton: &mut Newton, is_solving: bool, mut linearise: F) {
    let problem = newton.problem;
    let Problem { matrix, plan, .. } = problem;
    newton.vector.copy_from_slice(&problem.right);
    newton.carried.fill(Lanes::ZERO);
    if is_solving {
        newton.inverses.fill(Lanes::all(REGULARISATION));
        newton.front.fill(Lanes::ZERO);
    }
    for (tile, side) in (matrix.tiles()..).zip(&mut newton.side) {
        *side = linearise(tile);
    }
    newton.add_side();
    let front = &mut newton.front[..];
    let carried = &mut newton.carried[..];
    let coefficients = &matrix.coefficients[..];
    for (index, stage) in plan.stages.iter().enumerate() {
        for tile in index * matrix.width..(index + 1) * matrix.width {
            let links = matrix.links(tile);
            if links.is_empty() {
                continue;
            }
            let Linearised { value, weight, drift } = linearise(tile);
            let moved = value + drift;
            for (count, link) in links.iter().enumerate() {
                let slot = link.slot as usize;
                let coefficient = coefficients[link.coefficients as usize];
                carried[slot] -= coefficient * moved;
                if is_solving {
                    let weighted = weight * coefficient;
                    let row = &mut front[slot * plan.slots..];
                    row[slot] += weighted * coefficient * Lanes::all(1.0 + RELATIVE_REGULARISATION);
                    for other in &links[..count] {
                        row[other.slot as usize] += weighted * coefficients[other.coefficients as usize];
                    }
                }
            }
        }
        if is_solving {
            stage.entries.iter().for_each(|entry| front[entry.index][entry.lane] += entry.value);
        }
        for index in stage.pivots.clone() {
            let pivot = &plan.pivots[index];
            let multipliers = &mut newton.multipliers[pivot.neighbours.clone()];
            if is_solving {
                eliminate(problem, pivot, front, &mut newton.inverses[index], multipliers);
            }
            let right = newton.vector[index] + carried[pivot.slot];
            let kept = cleared(carried[pivot.slot], &plan.signs[pivot.signs]);
            carried[pivot.slot] = kept;
            if !is_solving {
                newton.vector[index] = right - kept;
                continue;
            }
            newton.vector[index] = right * newton.inverses[index];
            for (&slot, multiplier) in plan.neighbours[pivot.neighbours.clone()].iter().zip(&*multipliers) {
                carried[usize::from(slot)] -= *multiplier * right;
            }
        }
    }
    for remainder in &plan.remainders {
        *newton.vector.at_mut(plan.border_address(remainder.position)) +=
            carried[remainder.slot][remainder.lane];
    }
    if is_solving {
        newton.solve_border();
    }
}

#[multiversion(targets("x86_64+avx512f+avx512vl+avx512dq", "x86_64+avx2"))]
fn backward<F: FnMut(usize, Lanes)>(newton: &mut Newton, is_solving: bool, mut receive: F) {
    let Problem { matrix, plan, .. } = newton.problem;
    let carried = &mut newton.carried[..];
    let coefficients = &matrix.coefficients[..];
    carried.fill(Lanes::ZERO);
    for remainder in &plan.remainders {
        carried[remainder.slot][remainder.lane] = newton.vector.at(plan.border_address(remainder.position));
    }
    for (index, stage) in plan.stages.iter().enumerate().rev() {
        for index in stage.pivots.clone().rev() {
            let pivot = &plan.pivots[index];
            let mut solution = newton.vector[index];
            if is_solving {
                let multipliers = &newton.multipliers[pivot.neighbours.clone()];
                for (&slot, multiplier) in plan.neighbours[pivot.neighbours.clone()].iter().zip(multipliers) {
                    solution -= *multiplier * carried[usize::from(slot)];
                }
                newton.vector[index] = solution;
            }
            carried[pivot.slot] = cleared(carried[pivot.slot], &plan.signs[pivot.signs]) + solution;
        }
        for tile in (index * matrix.width..(index + 1) * matrix.width).rev() {
            let links = matrix.links(tile);
            if links.is_empty() {
                continue;
            }
            let mut product = Lanes::ZERO;
            for link in links {
                product += coefficients[link.coefficients as usize] * carried[link.slot as usize];
            }
            receive(tile, product);
        }
    }
    for (tile, &product) in (matrix.tiles()..).zip(newton.side_products(is_solving).iter()) {
        receive(tile, product);
    }
}
