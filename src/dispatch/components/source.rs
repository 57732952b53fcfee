//! Sources: `0 ≤ output ≤ rating · profile`, fed to the carrier.

use crate::dispatch::assembler::{Assembler, Block, sized};
use crate::dispatch::component::{Account, Component, Paths, Report, Solved};
use crate::dispatch::magnitude::{Extents, most};
use crate::hub::{Hub, Series, Source};

impl Component for Source {
    type Columns = Block;

    fn extents(&self, _: &Hub, extents: &mut Extents) {
        extents.limits.push(self.rating * most(&self.profile));
    }

    fn equations(&self, assembler: &mut Assembler) -> Block {
        let rating = sized(assembler.purpose, self.size, self.rating, 1.0);
        let price = |step: usize| self.cost[step] + self.emissions.cost[step];
        let output = assembler
            .flow(format!("source.{}.output", self.name), price, |step| rating.times(self.profile[step]));
        assembler.feed(output, self.carrier, |_| 1.0);
        output
    }

    fn account(&self, &output: &Block, solved: Solved, account: &mut Account) {
        account.costs.running += solved.value(output, &self.cost);
        account.emit(solved.hub, &self.emissions, solved.of(output), 1.0);
    }

    fn trace(&self, &output: &Block, solved: Solved, paths: &mut Paths) {
        paths.buy(self.carrier, solved.of(output), || self.emissions.added_to(&self.cost));
    }

    fn report(&self, &output: &Block, solved: Solved, report: &mut impl Report) {
        report.begin("source", &self.name);
        report.add("available", &self.profile.iter().map(|share| share * self.rating).collect::<Series>());
        report.flow("output", solved.of(output), self.carrier, true);
    }
}
