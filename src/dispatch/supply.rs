//! Where energy enters and leaves the hub: supplies, sources and dumps.

use super::assembler::{Amount::Fixed, Assembler, Block, Target, UNLIMITED, sized};
use crate::hub::{DemandCharge, Dump, Source, Supply};
use crate::solver::Rule;

#[derive(Clone, Debug)]
pub struct SupplyColumns {
    pub import: Block,
    pub export: Option<Block>,
}

impl Assembler<'_> {
    /// `min ≤ import ≤ max`. With the buy-or-sell rule, `import · export = 0` and `min` holds while it imports.
    pub fn supply(&mut self, supply: &Supply) -> SupplyColumns {
        let name = format!("supply.{}", supply.name);
        let import = self.flow(
            format!("{name}.import"),
            |step| supply.price[step] + supply.emissions.cost[step],
            |step| Fixed(supply.max[step]),
        );
        self.feed(import, supply.carrier, |_| 1.0);
        let export = supply.export.as_ref().map(|export| {
            let block = self.flow(
                format!("{name}.export"),
                |step| -export.price[step] - export.credit.cost[step],
                |step| Fixed(export.max[step]),
            );
            self.feed(block, supply.carrier, |_| -1.0);
            block
        });
        match export.filter(|_| supply.export.as_ref().is_some_and(|export| export.exclusive)) {
            Some(export) => {
                self.rule(|step| Rule::EitherOr(import.at(step), export.at(step)));
                if supply.min.iter().any(|min| *min > 0.0) {
                    self.rule(|step| Rule::Threshold { column: import.at(step), minimum: supply.min[step] });
                }
            }
            None => (0..self.hub.steps())
                .for_each(|step| self.add(Target::Lower(import.at(step)), Fixed(supply.min[step]))),
        }
        for (place, charge) in supply.demand_charges.iter().enumerate() {
            self.demand_charge(&name, place + 1, import, charge);
        }
        SupplyColumns { import, export }
    }

    /// `peak_t = peak_(t−1) + rise_t ≥ import_t`, and each rise is charged. One column for a whole period's peak
    /// would make the factorisation dense, and could not roll.
    fn demand_charge(&mut self, name: &str, number: usize, import: Block, charge: &DemandCharge) {
        let price = charge.price / self.hub.axis.hours();
        let mut most = vec![Fixed(0.0); self.hub.steps()];
        for &step in charge.periods.iter().flatten() {
            most[step] = UNLIMITED;
        }
        let rise = self.auxiliary(format!("{name}.peak_rise.{number}"), |_| price, |step| most[step]);
        let peak = self.auxiliary(format!("{name}.peak.{number}"), |_| 0.0, |step| most[step]);
        self.label(format!("{name}.demand_charge.{number}"));
        for period in &charge.periods {
            for (place, &step) in period.iter().enumerate() {
                let row = self.builder.row(step, 0.0, &[(peak.at(step), 1.0), (rise.at(step), -1.0)]);
                if place > 0 {
                    self.builder.add(row, peak.at(period[place - 1]), -1.0);
                }
            }
        }
        self.label(format!("{name}.under_peak.{number}"));
        for &step in charge.periods.iter().flatten() {
            self.at_most(step, &[(import.at(step), 1.0), (peak.at(step), -1.0)], Fixed(0.0));
        }
    }

    /// `output ≤ rating · profile`.
    pub fn source(&mut self, source: &Source) -> Block {
        let rating = sized(self.purpose, source.size, source.rating, 1.0);
        let price = |step: usize| source.cost[step] + source.emissions.cost[step];
        let output = self
            .flow(format!("source.{}.output", source.name), price, |step| rating.times(source.profile[step]));
        self.feed(output, source.carrier, |_| 1.0);
        output
    }

    pub fn dump(&mut self, dump: &Dump) -> Block {
        let input = self.auxiliary(
            format!("dump.{}.input", dump.name),
            |step| dump.cost[step],
            |step| Fixed(dump.max[step]),
        );
        self.cap_remote(input);
        self.feed(input, dump.carrier, |_| -1.0);
        input
    }
}
