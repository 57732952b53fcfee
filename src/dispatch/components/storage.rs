//! Storages:
//!
//! ```text
//! level_t = level_(t−1) · retention + Δ · (η_charge · charge_t − discharge_t / η_discharge − standing_loss − drain_t)
//! min_level_t ≤ level_t ≤ max_level_t        0 ≤ charge_t ≤ charge.max_t        0 ≤ discharge_t ≤ discharge.max_t
//! ```
//!
//! Charge is drawn from one carrier and discharge is fed to one, and each unit of either has the running
//! cost. The level before the first step is `initial_level`, or for a cyclic storage the level after the last
//! step. There are two either-or rules: an exclusive storage has `charge_t · discharge_t = 0`, and a rate
//! with a minimum is either zero or at least that.
//!
//! The columns do not hold the level itself, but `stock_t = level_t − lowest − set_aside_t`. That keeps
//! them near the size of the flows, whatever the size of the storage. `lowest` is the least level of any step, and
//! `set_aside` is the part of a huge initial level that the run can never use, which is usually zero.

use crate::dispatch::amount::{Amount::Fixed, Target};
use crate::dispatch::assembler::{Assembler, Block};
use crate::dispatch::component::{Account, ColumnWriter, Component, Solved};
use crate::dispatch::cost_flows::{CostFlows, Pool};
use crate::dispatch::magnitude::Extents;
use crate::hub::{Hub, Series, Storage};
use crate::solver::Rule;
use crate::statistics::peak;

/// In traced prices, the energy that is set aside counts only up to this many times the storage's throughput.
/// With more, the mean cost of its content would be lost in rounding.
const LARGEST_POOL: f64 = 1e7;
/// Part of an opening stock is set aside only if the stock would cover the hub's need for more than this many
/// steps.
const REMOTE_STOCK_STEPS: f64 = 1e3;

#[derive(Clone, Debug)]
pub struct StorageColumns {
    pub charge: Block,
    pub discharge: Block,
    pub stock: Block,
    /// The energy that is set aside, before the first step and then after each.
    pub set_aside: Series,
    /// The stock before the first step. `None` means that it equals the stock after the last step.
    opening: Option<f64>,
}

impl Component for Storage {
    type Columns = StorageColumns;

    fn extents(&self, hub: &Hub, extents: &mut Extents) {
        let hours = hub.axis.hours();
        let horizon = hours * hub.steps() as f64;
        let range = self.highest_level() - self.lowest_level();
        extents.limits.push((range / hours).min(peak(&self.charge.max).max(peak(&self.discharge.max))));
        // `upkeep` is the mean flow that makes up its losses, follows its limits, and takes it from its initial to its
        // final level.
        let kept_level = peak(&self.min_level).max(self.final_level.unwrap_or(0.0));
        let change =
            self.final_level.zip(self.initial_level).map_or(0.0, |(last, first)| (last - first).abs());
        let forced_rise = peak(&self.min_level)
            - self.max_level.iter().copied().chain(self.initial_level).fold(f64::INFINITY, f64::min);
        let upkeep = self.standing_loss
            + (1.0 - self.retention) * kept_level / hours
            + change.max(forced_rise) / horizon;
        extents.needs[self.carrier.0] += upkeep + peak(&self.drain) + self.charge.min.max(self.discharge.min);
    }

    fn equations(&self, assembler: &mut Assembler) -> StorageColumns {
        let Assembler { hub, purpose, .. } = *assembler;
        let name = format!("storage.{}", self.name);
        let hours = hub.axis.hours();
        let steps = hub.steps();
        let scaled = |stated: f64| purpose.storage_amount(self, stated);
        let lowest = self.lowest_level();
        let range = self.highest_level() - lowest;
        // This much is lost in each step even when the stock is zero.
        let fixed_loss = hours * self.standing_loss + (1.0 - self.retention) * lowest;
        // An exclusive storage cannot move more in one step than it holds, which gives a limit to a rate that
        // has none.
        let is_implied = |stated: f64| stated.is_infinite() && self.exclusive;
        let limit =
            |stated: f64, most_energy: f64| if is_implied(stated) { most_energy / hours } else { stated };
        let most_charge =
            |step: usize| limit(self.charge.max[step], (range + fixed_loss) / self.charge.efficiency[step]);
        let most_discharge =
            |step: usize| limit(self.discharge.max[step], range * self.discharge.efficiency[step]);
        // Such a storage can also charge what is drained in the same step, whatever its size.
        let for_drain = |step: usize| {
            Fixed(if is_implied(self.charge.max[step]) {
                self.drain[step] / self.charge.efficiency[step]
            } else {
                0.0
            })
        };
        let charge = assembler.flow_within(
            format!("{name}.charge"),
            &|_| self.cost,
            &[&|step| scaled(most_charge(step)), &for_drain],
        );
        let discharge =
            assembler.flow(format!("{name}.discharge"), &|_| self.cost, &|step| scaled(most_discharge(step)));
        // The levels before the first step and after the last, where they are fixed. A rolling horizon cannot
        // be cyclic. A storage with a demand of its own may be unable to get back down to its least level, and so may
        // end above it.
        let (first_level, last_level) = match self.initial_level {
            None if purpose.rolling => {
                let least = Some(self.min_level[steps - 1]);
                (least, least.filter(|_| !self.has_own_demand()))
            }
            initial => (initial, self.final_level),
        };
        let opening = first_level.map(|level| level - lowest);
        let set_aside = set_aside(assembler, self, opening, discharge, fixed_loss);
        let opening = opening.map(|opening| opening - set_aside[0]);
        let stock_at = |limit: &Series, step: usize| {
            last_level.filter(|_| step + 1 == steps).unwrap_or(limit[step]) - lowest - set_aside[step + 1]
        };
        let stock = assembler.stock(format!("{name}.stock"), &|step| scaled(stock_at(&self.max_level, step)));
        for step in 0..steps {
            assembler.add(Target::Lower(stock.at(step)), scaled(stock_at(&self.min_level, step).max(0.0)));
        }
        assembler.feed(charge, self.charge_from, &|_| -1.0);
        assembler.feed(discharge, self.carrier, &|_| 1.0);

        assembler.label(format!("{name}.level"));
        for step in 0..steps {
            let terms = [
                (charge.at(step), -hours * self.charge.efficiency[step]),
                (discharge.at(step), hours / self.discharge.efficiency[step]),
                (stock.at(step), 1.0),
            ];
            let row = assembler.builder.row(step, 0.0, &terms);
            assembler.add(
                Target::Right(row),
                scaled(self.retention * set_aside[step] - set_aside[step + 1] - fixed_loss),
            );
            assembler.add(Target::Right(row), Fixed(-hours * self.drain[step]));
            match opening.filter(|_| step == 0) {
                Some(opening) => assembler.add(Target::Right(row), scaled(self.retention * opening)),
                None => assembler.builder.add(row, stock.at((step + steps - 1) % steps), -self.retention),
            }
        }
        if self.exclusive {
            assembler.rule(&|step| Rule::EitherOr(charge.at(step), discharge.at(step)));
        }
        if self.exclusive && purpose.sizing {
            // charge / most_charge + discharge / most_discharge ≤ 1. The either-or rule implies this row, but
            // it tightens the LP relaxation, from which a plan takes its lower bound.
            assembler.label(format!("{name}.shared_step"));
            for step in (0..steps).filter(|&step| most_discharge(step) > 0.0) {
                let terms =
                    [(charge.at(step), 1.0), (discharge.at(step), most_charge(step) / most_discharge(step))];
                let row = assembler.at_most(step, &terms, scaled(most_charge(step)));
                assembler.add(Target::Right(row), for_drain(step));
            }
        }
        for (block, minimum) in [(charge, self.charge.min), (discharge, self.discharge.min)] {
            if minimum > 0.0 {
                assembler.rule(&|step| Rule::SemiContinuous { column: block.at(step), minimum });
            }
        }
        StorageColumns { charge, discharge, stock, set_aside, opening }
    }

    fn account(&self, columns: &StorageColumns, solved: Solved, account: &mut Account) {
        account.costs.running +=
            self.cost * (solved.energy(columns.charge) + solved.energy(columns.discharge));
    }

    fn trace<'a>(&'a self, columns: &StorageColumns, solved: Solved<'a>, flows: &mut CostFlows<'a>) {
        let mut stock = Vec::new();
        let mut losses = Vec::new();
        if flows.has_costs() {
            let active = solved.of(columns.stock);
            let throughput = solved.energy(columns.charge) + solved.energy(columns.discharge);
            let left_out = (columns.set_aside[active.len()] - LARGEST_POOL * throughput).max(0.0);
            let opening = columns.opening.unwrap_or(active[active.len() - 1]);
            let parts = [&opening].into_iter().chain(active).zip(&columns.set_aside);
            stock.extend(parts.map(|(active, set_aside)| active + (set_aside - left_out)));
            if self.is_drained() {
                let below_stock = self.lowest_level() + left_out;
                let share_per_hour = (1.0 - self.retention) / solved.hub.axis.hours();
                let before = stock[..active.len()].iter();
                losses
                    .extend(before.map(|stock| self.standing_loss + share_per_hour * (stock + below_stock)));
            }
        }
        flows.pools.push(Pool {
            storage: self,
            charge: solved.of(columns.charge),
            discharge: solved.of(columns.discharge),
            stock,
            losses,
        });
    }

    fn report(&self, columns: &StorageColumns, solved: Solved, report: &mut impl ColumnWriter) {
        report.begin("storage", &self.name);
        report.flow("charge", solved.of(columns.charge), self.charge_from, false);
        report.flow("discharge", solved.of(columns.discharge), self.carrier, true);
        let stocks = solved.of(columns.stock).iter().zip(&columns.set_aside[1..]);
        let lowest = self.lowest_level();
        let levels: Series = stocks.map(|(stock, set_aside)| stock + set_aside + lowest).collect();
        report.add("level", &levels);
        if self.has_varying_levels() {
            report.add("min_level", &self.min_level);
            report.add("max_level", &self.max_level);
        }
        if self.is_drained() {
            report.add("drain", &self.drain);
        }
    }
}

/// The part of a huge `opening` stock that is left out of the columns, where it would drown the flows in
/// rounding error. It is what would remain even if twice the most that the run can draw were drawn.
fn set_aside(
    assembler: &Assembler,
    storage: &Storage,
    opening: Option<f64>,
    discharge: Block,
    fixed_loss: f64,
) -> Series {
    let steps = assembler.hub.steps();
    let hours = assembler.hub.axis.hours();
    let drawn = |step: usize| {
        let most = assembler.builder.problem.upper[discharge.at(step)].min(assembler.magnitudes.ceiling);
        fixed_loss + hours * (storage.drain[step] + most / storage.discharge.efficiency[step])
    };
    let lowest = storage.lowest_level();
    let ends_high = |opening: f64| storage.final_level.is_none_or(|level| level - lowest > opening / 2.0);
    let is_remote = |opening: &f64| {
        !assembler.purpose.sizing
            && *opening > REMOTE_STOCK_STEPS * hours * assembler.magnitudes.need
            && ends_high(*opening)
    };
    let Some(opening) = opening.filter(is_remote) else { return vec![0.0; steps + 1] };
    let most_drawn = 2.0 * (0..steps).map(drawn).sum::<f64>();
    // No more can be set aside than the lowest of the upper limits leaves.
    let upper_limits = storage.max_level.iter().copied().chain(storage.final_level);
    let kept = upper_limits.fold(opening, |kept, level| kept.min(level - lowest));
    (0..=steps).map(|step| (kept * storage.retention.powi(step as i32) - most_drawn).max(0.0)).collect()
}
