//! Sources:
//!
//! ```text
//! 0 ≤ output_t ≤ rating · profile_t        fed to the carrier, at cost_t plus the cost of its emissions
//! ```

use crate::dispatch::assembler::{Assembler, Block};
use crate::dispatch::component::{Account, ColumnWriter, Component, Solved};
use crate::dispatch::cost_flows::CostFlows;
use crate::dispatch::magnitude::{Extents, largest_finite};
use crate::hub::{Hub, Series, Source};

impl Component for Source {
    type Columns = Block;

    fn extents(&self, _: &Hub, extents: &mut Extents) {
        extents.limits.push(self.rating * largest_finite(&self.profile));
    }

    fn equations(&self, assembler: &mut Assembler) -> Block {
        let rating = assembler.purpose.rating(self);
        let price = |step: usize| self.cost[step] + self.emissions.cost[step];
        let available = |step: usize| rating.times(self.profile[step]);
        let output = assembler.flow(format!("source.{}.output", self.name), &price, &available);
        assembler.feed(output, self.carrier, &|_| 1.0);
        output
    }

    fn account(&self, &output: &Block, solved: Solved, account: &mut Account) {
        account.costs.running += solved.value(output, &self.cost);
        account.emit(solved.hub, &self.emissions, solved.of(output), 1.0);
    }

    fn trace(&self, &output: &Block, solved: Solved, flows: &mut CostFlows) {
        flows.buy(self.carrier, solved.of(output), || self.emissions.added_to(&self.cost));
    }

    fn report(&self, &output: &Block, solved: Solved, report: &mut impl ColumnWriter) {
        report.begin("source", &self.name);
        report.add("available", &self.profile.iter().map(|share| share * self.rating).collect::<Series>());
        report.flow("output", solved.of(output), self.carrier, true);
    }
}
