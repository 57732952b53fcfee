//! Storages, in terms of the stock above the least level:
//!
//! `level_t = level_(t−1) · retention + Δ · (η_charge · charge_t − discharge_t / η_discharge − standing_loss)`

use super::assembler::{Amount, Assembler, Block, Purpose, Target, sized};
use crate::hub::{Series, Storage};
use crate::solver::Rule;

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

impl Assembler<'_> {
    pub fn storage(&mut self, storage: &Storage) -> StorageColumns {
        let (name, hours, steps) =
            (format!("storage.{}", storage.name), self.hub.axis.hours(), self.hub.steps());
        let purpose = self.purpose;
        let scaled = |stated: f64| scaled(purpose, storage, stated);
        let range = storage.max_level - storage.min_level;
        let fixed_loss = hours * storage.standing_loss + (1.0 - storage.retention) * storage.min_level;
        // A store that only charges or only discharges cannot pass more than it holds, which bounds an unstated rate.
        let limit = |stated: f64, held: f64| {
            if stated.is_infinite() && storage.exclusive { held / hours } else { stated }
        };
        let most_charge =
            |step: usize| limit(storage.charge.max, (range + fixed_loss) / storage.charge.efficiency[step]);
        let most_discharge =
            |step: usize| limit(storage.discharge.max, range * storage.discharge.efficiency[step]);
        let charge = self.flow(format!("{name}.charge"), |_| storage.cost, |step| scaled(most_charge(step)));
        let discharge =
            self.flow(format!("{name}.discharge"), |_| storage.cost, |step| scaled(most_discharge(step)));
        let above_least = |level: Option<f64>| level.map(|level| level - storage.min_level);
        let (opening, closing) = match storage.initial_level {
            None if purpose.rolling => (Some(0.0), Some(0.0)),
            initial => (above_least(initial), above_least(storage.final_level)),
        };
        let untouched = self.untouched(storage, opening, discharge, fixed_loss);
        let opening = opening.map(|opening| opening - untouched[0]);
        let stock = self.stock(format!("{name}.stock"), |step| {
            scaled(closing.filter(|_| step + 1 == steps).unwrap_or(range) - untouched[step + 1])
        });
        self.add(
            Target::Lower(stock.at(steps - 1)),
            scaled(closing.map_or(0.0, |closing| closing - untouched[steps])),
        );
        self.feed(charge, storage.charge_from, |_| -1.0);
        self.feed(discharge, storage.carrier, |_| 1.0);

        self.label(format!("{name}.level"));
        for step in 0..steps {
            let flows = [
                (charge.at(step), -hours * storage.charge.efficiency[step]),
                (discharge.at(step), hours / storage.discharge.efficiency[step]),
            ];
            let row = self.builder.row(step, 0.0, &[flows[0], flows[1], (stock.at(step), 1.0)]);
            self.add(
                Target::Right(row),
                scaled(storage.retention * untouched[step] - untouched[step + 1] - fixed_loss),
            );
            match opening.filter(|_| step == 0) {
                Some(opening) => self.add(Target::Right(row), scaled(storage.retention * opening)),
                None => self.builder.add(row, stock.at((step + steps - 1) % steps), -storage.retention),
            }
        }
        if storage.exclusive {
            self.rule(|step| Rule::EitherOr(charge.at(step), discharge.at(step)));
        }
        if storage.exclusive && purpose.sizing {
            // The two share the step. That follows from the rule, but a plan's bound is found without rules.
            self.label(format!("{name}.shared_step"));
            for step in (0..steps).filter(|&step| most_discharge(step) > 0.0) {
                let terms =
                    [(charge.at(step), 1.0), (discharge.at(step), most_charge(step) / most_discharge(step))];
                self.at_most(step, &terms, scaled(most_charge(step)));
            }
        }
        for (block, minimum) in [(charge, storage.charge.min), (discharge, storage.discharge.min)] {
            if minimum > 0.0 {
                self.rule(|step| Rule::Threshold { column: block.at(step), minimum });
            }
        }
        StorageColumns { charge, discharge, stock, untouched, opening }
    }

    /// An opening stock far above all that the run can draw would bury the flows, so that part of it is set aside.
    fn untouched(
        &self,
        storage: &Storage,
        opening: Option<f64>,
        discharge: Block,
        fixed_loss: f64,
    ) -> Series {
        let (steps, hours) = (self.hub.steps(), self.hub.axis.hours());
        let drawn = |step: usize| {
            let most = self.builder.problem.upper[discharge.at(step)].min(self.magnitudes.ceiling);
            fixed_loss + hours * most / storage.discharge.efficiency[step]
        };
        let ends_high =
            |opening: f64| storage.final_level.is_none_or(|level| level - storage.min_level > opening / 2.0);
        let remote = |opening: &f64| {
            !self.purpose.sizing && *opening > 1e3 * hours * self.magnitudes.need && ends_high(*opening)
        };
        let Some(opening) = opening.filter(remote) else { return vec![0.0; steps + 1] };
        let most_drawn = 2.0 * (0..steps).map(drawn).sum::<f64>();
        let closing = storage.final_level.map_or(opening, |level| level - storage.min_level);
        (0..=steps)
            .map(|step| (opening.min(closing) * storage.retention.powi(step as i32) - most_drawn).max(0.0))
            .collect()
    }
}
