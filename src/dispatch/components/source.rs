//! Sources:
//!
//! ```text
//! 0 ≤ output_t ≤ rating · profile_t        fed to the carrier, at cost_t plus the cost of its emissions
//! output_t + curtailed_t = rating · profile_t        at curtailment_cost_t for each unit curtailed
//! ```
//!
//! Only a source with a curtailment cost has the second equation. That cost stays out of traced prices, where it would
//! raise the price in just the steps that have energy to spare.

use crate::dispatch::amount::Target;
use crate::dispatch::assembler::{Assembler, Block};
use crate::dispatch::component::{Account, ColumnWriter, Component, Solved};
use crate::dispatch::cost_flows::CostFlows;
use crate::dispatch::magnitude::{Extents, largest_finite};
use crate::hub::{Hub, Series, Source};

/// An output that falls short of what is available by less than this share of it does so by rounding.
const ROUNDING: f64 = 1e-9;

#[derive(Clone, Debug)]
pub struct SourceColumns {
    pub output: Block,
    /// Present if the source has a curtailment cost.
    curtailed: Option<Block>,
}

impl Component for Source {
    type Columns = SourceColumns;

    fn extents(&self, _: &Hub, extents: &mut Extents) {
        extents.limits.push(self.rating * largest_finite(&self.profile));
    }

    fn equations(&self, assembler: &mut Assembler) -> SourceColumns {
        let rating = assembler.purpose.rating(self);
        let price = |step: usize| self.cost[step] + self.emissions.cost[step];
        let available = |step: usize| rating.times(self.profile[step]);
        let output = assembler.flow(format!("source.{}.output", self.name), &price, &available);
        assembler.feed(output, self.carrier, &|_| 1.0);
        let curtailed = self.has_curtailment_cost().then(|| {
            let name = format!("source.{}.curtailed", self.name);
            let curtailed = assembler.auxiliary(name, &|step| self.curtailment_cost[step], &available);
            for step in 0..self.profile.len() {
                let row =
                    assembler.builder.row(step, 0.0, &[(output.at(step), 1.0), (curtailed.at(step), 1.0)]);
                assembler.add(Target::Right(row), available(step));
            }
            curtailed
        });
        SourceColumns { output, curtailed }
    }

    fn account(
        &self,
        &SourceColumns { output, curtailed }: &SourceColumns,
        solved: Solved,
        account: &mut Account,
    ) {
        account.costs.curtailment +=
            curtailed.map_or(0.0, |curtailed| solved.value(curtailed, &self.curtailment_cost));
        account.costs.running += solved.value(output, &self.cost);
        account.emit(solved.hub, &self.emissions, solved.of(output), 1.0);
    }

    fn trace(&self, &SourceColumns { output, .. }: &SourceColumns, solved: Solved, flows: &mut CostFlows) {
        flows.buy(self.carrier, solved.of(output), || self.emissions.added_to(&self.cost));
    }

    fn report(&self, columns: &SourceColumns, solved: Solved, report: &mut impl ColumnWriter) {
        let available = self.available();
        let output = solved.of(columns.output);
        report.begin("source", &self.name);
        report.add("available", &available);
        report.flow("output", output, self.carrier, true);
        let left = |(available, output): (&f64, &f64)| {
            if available - output > ROUNDING * available { available - output } else { 0.0 }
        };
        match columns.curtailed {
            Some(curtailed) => report.add("curtailed", solved.of(curtailed)),
            None => report.add("curtailed", &available.iter().zip(output).map(left).collect::<Series>()),
        }
    }
}
