//! Storages, whose columns hold the stock above the least level:
//!
//! ```text
//! level_t = level_(t−1) · retention + Δ · (η_charge · charge_t − discharge_t / η_discharge − standing_loss)
//! ```
//!
//! An exclusive store has `charge · discharge = 0`, and a rate with a minimum is zero or at least that.

use crate::dispatch::assembler::{Amount, Assembler, Block, Purpose, Target, sized};
use crate::dispatch::component::{Account, Component, Paths, Pool, Report, Solved};
use crate::dispatch::magnitude::Extents;
use crate::hub::{Hub, Series, Storage};
use crate::solver::Rule;

/// A pool this many times what passes through it keeps its mean cost to six digits, and a larger one loses them.
const LARGEST_POOL: f64 = 1e7;

#[derive(Clone, Debug)]
pub struct StorageColumns {
    pub charge: Block,
    pub discharge: Block,
    /// The stock above `untouched`.
    pub stock: Block,
    /// What no flow of the run can draw on, before the first step and then after each. Mostly zeros.
    pub untouched: Series,
    /// The column's value before the first step; `None` is that after the last.
    pub opening: Option<f64>,
}

/// A level or rate as stated, or in proportion to the planned capacity.
pub fn scaled(purpose: &Purpose, storage: &Storage, stated: f64) -> Amount {
    sized(purpose, storage.size, stated, stated / storage.capacity)
}

impl Component for Storage {
    type Columns = StorageColumns;

    fn extents(&self, hub: &Hub, extents: &mut Extents) {
        let hours = hub.axis.hours();
        extents
            .limits
            .push(((self.max_level - self.min_level) / hours).min(self.charge.max.max(self.discharge.max)));
        // The mean flow that takes it from its opening level to its closing one.
        let kept = self.final_level.unwrap_or(self.min_level);
        let change =
            self.final_level.zip(self.initial_level).map_or(0.0, |(last, first)| (last - first).abs());
        let upkeep = self.standing_loss
            + (1.0 - self.retention) * kept / hours
            + change / (hours * hub.steps() as f64);
        extents.needs[self.carrier.0] += upkeep + self.charge.min.max(self.discharge.min);
    }

    fn equations(&self, assembler: &mut Assembler) -> StorageColumns {
        let (name, hours, steps) =
            (format!("storage.{}", self.name), assembler.hub.axis.hours(), assembler.hub.steps());
        let purpose = assembler.purpose;
        let scaled = |stated: f64| scaled(purpose, self, stated);
        let range = self.max_level - self.min_level;
        let fixed_loss = hours * self.standing_loss + (1.0 - self.retention) * self.min_level;
        // A store that only charges or only discharges cannot pass more than it holds, which bounds an unstated rate.
        let limit = |stated: f64, held: f64| {
            if stated.is_infinite() && self.exclusive { held / hours } else { stated }
        };
        let most_charge =
            |step: usize| limit(self.charge.max, (range + fixed_loss) / self.charge.efficiency[step]);
        let most_discharge = |step: usize| limit(self.discharge.max, range * self.discharge.efficiency[step]);
        let charge =
            assembler.flow(format!("{name}.charge"), |_| self.cost, |step| scaled(most_charge(step)));
        let discharge =
            assembler.flow(format!("{name}.discharge"), |_| self.cost, |step| scaled(most_discharge(step)));
        let above_least = |level: Option<f64>| level.map(|level| level - self.min_level);
        let (opening, closing) = match self.initial_level {
            None if purpose.rolling => (Some(0.0), Some(0.0)),
            initial => (above_least(initial), above_least(self.final_level)),
        };
        let untouched = untouched(assembler, self, opening, discharge, fixed_loss);
        let opening = opening.map(|opening| opening - untouched[0]);
        let stock = assembler.stock(format!("{name}.stock"), |step| {
            scaled(closing.filter(|_| step + 1 == steps).unwrap_or(range) - untouched[step + 1])
        });
        assembler.add(
            Target::Lower(stock.at(steps - 1)),
            scaled(closing.map_or(0.0, |closing| closing - untouched[steps])),
        );
        assembler.feed(charge, self.charge_from, |_| -1.0);
        assembler.feed(discharge, self.carrier, |_| 1.0);

        assembler.label(format!("{name}.level"));
        for step in 0..steps {
            let flows = [
                (charge.at(step), -hours * self.charge.efficiency[step]),
                (discharge.at(step), hours / self.discharge.efficiency[step]),
            ];
            let row = assembler.builder.row(step, 0.0, &[flows[0], flows[1], (stock.at(step), 1.0)]);
            assembler.add(
                Target::Right(row),
                scaled(self.retention * untouched[step] - untouched[step + 1] - fixed_loss),
            );
            match opening.filter(|_| step == 0) {
                Some(opening) => assembler.add(Target::Right(row), scaled(self.retention * opening)),
                None => assembler.builder.add(row, stock.at((step + steps - 1) % steps), -self.retention),
            }
        }
        if self.exclusive {
            assembler.rule(|step| Rule::EitherOr(charge.at(step), discharge.at(step)));
        }
        if self.exclusive && purpose.sizing {
            // The two share the step. That follows from the rule, but a plan's bound is found without rules.
            assembler.label(format!("{name}.shared_step"));
            for step in (0..steps).filter(|&step| most_discharge(step) > 0.0) {
                let terms =
                    [(charge.at(step), 1.0), (discharge.at(step), most_charge(step) / most_discharge(step))];
                assembler.at_most(step, &terms, scaled(most_charge(step)));
            }
        }
        for (block, minimum) in [(charge, self.charge.min), (discharge, self.discharge.min)] {
            if minimum > 0.0 {
                assembler.rule(|step| Rule::Threshold { column: block.at(step), minimum });
            }
        }
        StorageColumns { charge, discharge, stock, untouched, opening }
    }

    fn account(&self, columns: &StorageColumns, solved: Solved, account: &mut Account) {
        account.costs.running +=
            self.cost * (solved.energy(columns.charge) + solved.energy(columns.discharge));
    }

    fn trace<'a>(&'a self, columns: &StorageColumns, solved: Solved<'a>, paths: &mut Paths<'a>) {
        let (moving, mut stock) = (solved.of(columns.stock), Vec::new());
        if paths.priced {
            let passed = solved.energy(columns.charge) + solved.energy(columns.discharge);
            let left_out = (columns.untouched[moving.len()] - LARGEST_POOL * passed).max(0.0);
            let opening = columns.opening.unwrap_or(moving[moving.len() - 1]);
            stock.extend(
                [opening]
                    .iter()
                    .chain(moving)
                    .zip(&columns.untouched)
                    .map(|(moving, untouched)| moving + (untouched - left_out)),
            );
        }
        paths.pools.push(Pool {
            storage: self,
            charge: solved.of(columns.charge),
            discharge: solved.of(columns.discharge),
            stock,
        });
    }

    fn report(&self, columns: &StorageColumns, solved: Solved, report: &mut impl Report) {
        report.begin("storage", &self.name);
        report.flow("charge", solved.of(columns.charge), self.charge_from, false);
        report.flow("discharge", solved.of(columns.discharge), self.carrier, true);
        let stocks = solved.of(columns.stock).iter().zip(&columns.untouched[1..]);
        report.add(
            "level",
            &stocks.map(|(stock, untouched)| stock + untouched + self.min_level).collect::<Series>(),
        );
    }
}

/// An opening stock far above all that the run can draw would bury the flows, so that part of it is set aside.
fn untouched(
    assembler: &Assembler,
    storage: &Storage,
    opening: Option<f64>,
    discharge: Block,
    fixed_loss: f64,
) -> Series {
    let (steps, hours) = (assembler.hub.steps(), assembler.hub.axis.hours());
    let drawn = |step: usize| {
        let most = assembler.builder.problem.upper[discharge.at(step)].min(assembler.magnitudes.ceiling);
        fixed_loss + hours * most / storage.discharge.efficiency[step]
    };
    let ends_high =
        |opening: f64| storage.final_level.is_none_or(|level| level - storage.min_level > opening / 2.0);
    let remote = |opening: &f64| {
        !assembler.purpose.sizing && *opening > 1e3 * hours * assembler.magnitudes.need && ends_high(*opening)
    };
    let Some(opening) = opening.filter(remote) else { return vec![0.0; steps + 1] };
    let most_drawn = 2.0 * (0..steps).map(drawn).sum::<f64>();
    let closing = storage.final_level.map_or(opening, |level| level - storage.min_level);
    (0..=steps)
        .map(|step| (opening.min(closing) * storage.retention.powi(step as i32) - most_drawn).max(0.0))
        .collect()
}
