//! One convex programme over the levels, the demand and the dispatch together.

use super::outlook::Outlook;
use super::task::{Task, Units};
use crate::cancel::Deadline;
use crate::case::design::{Limit, Limits};
use crate::solver::{Conic, Failure, Matrix, Point, Quadratic, Terms};

/// A cost above this many times the reference price is cut to it. That keeps the solver's digits, and can only flatter the margin.
const DEAREST: f64 = 1e4;
/// Bounds beyond this many times the load are left out, for the same reason.
const REMOTE: f64 = 1e6;
/// Stands for no time limit, where only the user can stop a solve.
const A_YEAR: std::time::Duration = std::time::Duration::from_secs(365 * 86_400);

#[derive(Clone, Copy)]
pub enum Aim<'a> {
    /// The surplus, and the margin beyond its target at the outlook's weight: the least concave bound on the surplus.
    Weighted,
    /// The most of a concave function of the levels.
    Most(&'a Quadratic),
    /// The least that this limit must give way.
    Loosen(Limit),
}

#[derive(Clone, Copy)]
pub struct Programme<'a> {
    pub task: &'a Task<'a>,
    pub outlook: &'a Outlook,
    /// With no margin among them, a programme that is told to leaves out the hub as well.
    pub limits: Limits,
    pub has_hub: bool,
    /// By level, the group whose value it takes.
    pub groups: Option<&'a [usize]>,
    /// The least and the most of each group, or level.
    pub within: Option<&'a [Vec<f64>; 2]>,
    /// When a solve is given up, though there is then nothing to show for it.
    pub cutoff: Option<&'a Deadline>,
}

#[derive(Clone)]
pub struct Optimum {
    pub levels: Vec<f64>,
    /// Of the aim, in money. A limit that gives way by one of its units counts as minus the task's money.
    pub value: f64,
    /// By limit, what the aim gains for each unit that it gives way.
    pub worth: [f64; 8],
    /// With `groups`, the Lagrangian of all but the limits on the levels themselves. No grouping has more of the aim than of this.
    pub lagrangian: Option<Quadratic>,
}

struct Assembly<'a> {
    programme: &'a Programme<'a>,
    conic: Conic,
    /// Each row of a limit, with how far its side moves for a unit that the limit gives way.
    yielding: Vec<(Limit, usize, f64)>,
    /// The first column of the levels; the demand and the dispatch come before.
    levels: usize,
    /// By a load's place in the outlook, the row of its satisfaction, and the radius.
    spheres: Vec<(usize, usize, f64)>,
    /// The objective is multiplied by this, so that a step's multipliers are about 1.
    stretch: f64,
}

impl Task<'_> {
    /// The unit in which a limit gives way. The index does so by the length of the change, and the ratio by a price.
    pub fn unit_of(&self, limit: Limit) -> f64 {
        match limit {
            Limit::Margin => self.units.money,
            Limit::MinCsi => {
                self.units.power * (self.model.hub.steps() as f64 * self.model.hub.axis.hours()).sqrt()
            }
            Limit::MaxPeak => self.units.power,
            Limit::Floor | Limit::Cap | Limit::MaxRatio => self.units.price,
            Limit::MaxBillRise | Limit::DemandLimits => 1.0,
        }
    }
}

impl<'a> Programme<'a> {
    pub fn new(task: &'a Task<'a>, outlook: &'a Outlook, limits: Limits) -> Self {
        Self { task, outlook, limits, has_hub: true, groups: None, within: None, cutoff: None }
    }

    pub fn solve(&self, aim: Aim) -> Result<Optimum, Failure> {
        let never = self.task.model.settings.limits.cancel.deadline_after(A_YEAR);
        let cutoff = self.cutoff.unwrap_or(&never);
        if cutoff.has_passed() {
            return Err(Failure::TooLarge);
        }
        let (Units { price, money, .. }, count) = (self.task.units, self.outlook.surplus.size());
        let steps = self.task.model.hub.steps();
        let mut conic = Conic::default();
        conic.columns(if self.has_hub {
            self.task.dispatch.columns()
        } else {
            self.outlook.loads.len() * steps
        });
        let mut own = Assembly {
            programme: self,
            levels: conic.columns(count),
            conic,
            yielding: Vec::new(),
            spheres: Vec::new(),
            stretch: steps as f64,
        };
        let cost = own.dispatch();
        own.demand();
        let links = own.limits_on_levels();
        own.bills();
        own.peaks_and_satisfaction();
        let margin_row =
            self.limits.get(Limit::Margin).zip(cost).map(|(target, cost)| own.margin(target, cost));

        let target = self.limits.get(Limit::Margin).unwrap_or(0.0);
        let (objective, weight) = match aim {
            Aim::Weighted => {
                (self.outlook.surplus.plus(self.outlook.weight, &self.outlook.payments), self.outlook.weight)
            }
            Aim::Most(function) => (function.clone(), 0.0),
            Aim::Loosen(_) => (Quadratic::zero(count), 0.0),
        };
        let give = own.aim(aim, &objective, cost.map(|cost| (cost, weight)));
        let Assembly { conic, yielding, levels: first, spheres, stretch, .. } = own;
        let Point { values, savings } = conic.solve(cutoff)?;

        let levels: Vec<f64> = values[first..first + count].iter().map(|level| level * price).collect();
        let value = objective.at(&levels)
            - weight * (target + cost.map_or(0.0, |cost| values[cost] * money))
            - give.map_or(0.0, |give| values[give] * money);
        let mut worth = [0.0; 8];
        for (limit, row, factor) in yielding {
            worth[limit as usize] += savings[row] * factor * money / stretch / self.task.unit_of(limit);
        }
        worth[Limit::Margin as usize] += weight;
        let lagrangian = self.groups.map(|_| {
            let mut curved =
                objective.plus(margin_row.map_or(0.0, |row| savings[row] / stretch), &self.outlook.payments);
            for &(load, row, radius) in spheres.iter().filter(|_| !matches!(aim, Aim::Loosen(Limit::MinCsi)))
            {
                let weight =
                    savings[row] * money / stretch / radius / (steps as f64 * self.task.units.power.powi(2));
                curved = curved.plus(-weight, &squares(&self.outlook.loads[load].slopes));
            }
            curved.through(
                &levels,
                value,
                &links.iter().map(|&row| savings[row] * money / stretch / price).collect::<Vec<_>>(),
            )
        });
        Ok(Optimum { levels, value, worth, lagrangian })
    }
}

/// Half the sum of the squares of `slopes × levels`.
fn squares(slopes: &Matrix) -> Quadratic {
    let (count, mut entries) = (slopes.columns(), Vec::new());
    for one in 0..count {
        let mut column = vec![0.0; slopes.rows];
        slopes.subtract(one, -1.0, &mut column);
        entries.extend((0..count).map(|other| (one, other, slopes.dot(other, &column))));
    }
    Quadratic::new(0.0, vec![0.0; count], entries)
}

impl Assembly<'_> {
    fn limited(
        &mut self,
        limit: Limit,
        terms: impl IntoIterator<Item = (usize, f64)>,
        side: f64,
        factor: f64,
    ) -> usize {
        let row = self.conic.at_most(terms, side);
        self.yielding.push((limit, row, factor));
        row
    }

    /// Gives the column of its cost.
    fn dispatch(&mut self) -> Option<usize> {
        let task = Some(self.programme.task).filter(|_| self.programme.has_hub)?;
        let (problem, Units { price, power, money }) = (&task.dispatch, task.units);
        let (by_row, cost) = (problem.matrix.transposed(), self.conic.columns(1));
        for (row, side) in problem.right.iter().enumerate() {
            self.conic.equal(by_row.nonzero(row), side / power);
        }
        let dearest = DEAREST * price * task.model.hub.axis.hours() * task.model.hub.steps() as f64;
        let costs = problem.cost.iter().map(|cost| cost.min(dearest) * power / money).enumerate();
        self.conic.equal(costs.chain([(cost, -1.0)]), 0.0);
        let columns = task.responding.len() * task.model.hub.steps()..problem.columns();
        let (fixed, free): (Vec<usize>, Vec<usize>) =
            columns.partition(|&column| problem.upper[column] <= problem.lower[column]);
        fixed
            .into_iter()
            .for_each(|column| _ = self.conic.equal([(column, 1.0)], problem.lower[column] / power));
        for column in free {
            self.conic.at_most([(column, -1.0)], -problem.lower[column] / power);
            if problem.upper[column] < REMOTE * power {
                self.conic.at_most([(column, 1.0)], problem.upper[column] / power);
            }
        }
        Some(cost)
    }

    fn demand(&mut self) {
        let (Programme { task, outlook, .. }, first_level) = (*self.programme, self.levels);
        let (Units { price, power, .. }, steps) = (task.units, task.model.hub.steps());
        for (place, load) in outlook.loads.iter().enumerate() {
            let (by_step, baseline) =
                (load.slopes.transposed(), &task.model.hub.loads[task.responding[place]].baseline);
            let moved = |step: usize| {
                by_step.nonzero(step).map(|(level, slope)| (first_level + level, slope * price / power))
            };
            let tied = |step: usize| moved(step).chain([(place * steps + step, -1.0)]);
            for step in (0..steps).filter(|&step| !load.may_spill[step]) {
                self.conic.equal(tied(step), -load.offset[step] / power);
            }
            for step in 0..steps {
                let (mut own, mut offset): (Terms, _) = (vec![(place * steps + step, 1.0)], 0.0);
                if load.may_spill[step] {
                    self.conic.at_most(tied(step), -load.offset[step] / power);
                    self.conic.at_most([(place * steps + step, -1.0)], 0.0);
                    (own, offset) = (moved(step).collect(), load.offset[step]);
                }
                for (sign, ends) in [-1.0, 1.0]
                    .into_iter()
                    .zip(&load.range)
                    .filter(|(_, ends)| ends[step].abs() < REMOTE * power)
                {
                    let terms = own.iter().map(|&(column, factor)| (column, sign * factor));
                    self.limited(
                        Limit::DemandLimits,
                        terms,
                        sign * (ends[step] - offset) / power,
                        baseline[step] / power,
                    );
                }
            }
        }
    }

    /// Gives the rows that tie each level to its group.
    fn limits_on_levels(&mut self) -> Vec<usize> {
        let (Programme { limits, groups, within, outlook, .. }, price) =
            (*self.programme, self.programme.task.units.price);
        let count =
            groups.map_or(outlook.surplus.size(), |groups| groups.iter().max().map_or(0, |most| most + 1));
        let first = if groups.is_some() { self.conic.columns(count) } else { self.levels };
        let link = |(level, group): (usize, &usize)| {
            self.conic.equal([(self.levels + level, 1.0), (first + group, -1.0)], 0.0)
        };
        let links = groups.into_iter().flatten().enumerate().map(link).collect();
        let ratio = limits.get(Limit::MaxRatio).map(|ratio| (ratio, self.conic.columns(1)));
        for (place, column) in (first..first + count).enumerate() {
            for (limit, sign) in [(Limit::Floor, -1.0), (Limit::Cap, 1.0)] {
                if let Some(end) = limits.get(limit).filter(|end| sign * end < REMOTE * price) {
                    self.limited(limit, [(column, sign)], sign * end / price, 1.0);
                }
            }
            if let Some((ratio, lowest)) = ratio {
                self.conic.at_most([(lowest, 1.0), (column, -1.0)], 0.0);
                self.limited(Limit::MaxRatio, [(column, 1.0), (lowest, -ratio)], 0.0, 1.0);
            }
            for (sign, ends) in [-1.0, 1.0].into_iter().zip(within.into_iter().flatten()) {
                self.conic.at_most([(column, sign)], sign * ends[place] / price);
            }
        }
        links
    }

    fn bills(&mut self) {
        let (Programme { task, outlook, limits, .. }, first) = (*self.programme, self.levels);
        let Some(share) = limits.get(Limit::MaxBillRise) else { return };
        for bill in &outlook.bills {
            let size = bill.energy.iter().map(|term| term.1 * task.units.price).sum::<f64>()
                + bill.reference.abs()
                + bill.rest.abs();
            if size > 0.0 {
                let terms = bill
                    .energy
                    .iter()
                    .map(|&(level, energy)| (first + level, energy * task.units.price / size));
                // A bill that no level moves must not be over its limit by rounding.
                let side = (bill.reference + share * bill.reference.abs() - bill.rest) / size + 1e-9;
                self.limited(Limit::MaxBillRise, terms, side, bill.reference.abs() / size);
            }
        }
    }

    fn peaks_and_satisfaction(&mut self) {
        let Programme { task, outlook, limits, .. } = *self.programme;
        let (power, steps) = (task.units.power, task.model.hub.steps());
        for (place, &load) in task.responding.iter().enumerate().filter(|(_, load)| task.is_designed(**load))
        {
            let (columns, own) = (place * steps..(place + 1) * steps, &outlook.loads[place]);
            if let Some(most) = limits.get(Limit::MaxPeak).filter(|most| *most < REMOTE * power) {
                columns.clone().for_each(|column| {
                    _ = self.limited(Limit::MaxPeak, [(column, 1.0)], (most - own.lift) / power, 1.0)
                });
            }
            let radius = limits.get(Limit::MinCsi).map(|least| 1.0 / least / task.unit_of(Limit::MinCsi));
            if let Some(radius) = radius.filter(|radius| *radius < REMOTE) {
                let (baseline, factor) = (&task.model.hub.loads[load].baseline, 1.0 / (steps as f64).sqrt());
                let changes = columns
                    .zip(baseline)
                    .map(|(column, load)| (vec![(column, factor)], factor * load / power));
                let row = self.conic.cone([(Vec::new(), radius)].into_iter().chain(changes));
                self.yielding.push((Limit::MinCsi, row, 1.0));
                self.spheres.extend((!own.may_spill.contains(&true)).then_some((place, row, radius)));
            }
        }
    }

    /// The payments are their tangent at the reference price, less half a sum of squares, which a cone bounds.
    fn margin(&mut self, target: f64, cost: usize) -> usize {
        let (payments, Units { price, money, .. }) =
            (&self.programme.outlook.payments, self.programme.task.units);
        let (first, bend) = (self.levels, self.conic.columns(1));
        let tangent = payments.tangent(&vec![price; payments.size()]);
        let root = |root: Terms| {
            let terms: Terms = root
                .into_iter()
                .map(|(level, factor)| (first + level, factor * price / money.sqrt()))
                .collect();
            let side = terms.iter().map(|term| term.1).sum();
            (terms, side)
        };
        let ends = [0.5, -0.5].map(|side| (vec![(bend, -1.0)], side));
        self.conic.cone(ends.into_iter().chain(payments.roots().into_iter().flatten().map(root)));
        let terms =
            tangent.linear.iter().enumerate().map(|(level, slope)| (first + level, -slope * price / money));
        self.limited(
            Limit::Margin,
            terms.chain([(bend, 1.0), (cost, 1.0)]),
            (tangent.constant - target) / money,
            1.0,
        )
    }

    /// Gives the column by which a limit gives way.
    fn aim(&mut self, aim: Aim, objective: &Quadratic, cost: Option<(usize, f64)>) -> Option<usize> {
        let (Units { price, money, .. }, first, stretch) =
            (self.programme.task.units, self.levels, self.stretch);
        for (level, slope) in objective.linear.iter().enumerate() {
            self.conic.cost[first + level] = -stretch * slope * price / money;
        }
        let bends = objective.curvature.triplets().map(|(row, column, value)| {
            (first + row, first + column, -stretch * value * price * price / money)
        });
        self.conic.curvature.extend(bends);
        cost.into_iter().for_each(|(column, weight)| self.conic.cost[column] = stretch * weight);
        let Aim::Loosen(limit) = aim else { return None };
        let give = self.conic.columns(1);
        self.conic.cost[give] = stretch;
        self.conic.at_most([(give, -1.0)], 0.0);
        self.yielding
            .iter()
            .filter(|own| own.0 == limit)
            .for_each(|&(_, row, factor)| self.conic.add(row, give, -factor));
        Some(give)
    }
}
