//! Dumps: `0 ≤ input ≤ max`, drawn from the carrier. What is dumped takes no cost with it.

use crate::dispatch::assembler::{Amount::Fixed, Assembler, Block};
use crate::dispatch::component::{Account, Component, Paths, Report, Solved};
use crate::dispatch::magnitude::Extents;
use crate::hub::{Dump, Hub};

impl Component for Dump {
    type Columns = Block;

    fn extents(&self, _: &Hub, _: &mut Extents) {}

    fn equations(&self, assembler: &mut Assembler) -> Block {
        let input = assembler.auxiliary(
            format!("dump.{}.input", self.name),
            |step| self.cost[step],
            |step| Fixed(self.max[step]),
        );
        assembler.cap_remote(input);
        assembler.feed(input, self.carrier, |_| -1.0);
        input
    }

    fn account(&self, &input: &Block, solved: Solved, account: &mut Account) {
        account.costs.dumps += solved.value(input, &self.cost);
    }

    fn trace(&self, &input: &Block, solved: Solved, paths: &mut Paths) {
        paths.dump(self.carrier, solved.of(input));
    }

    fn report(&self, &input: &Block, solved: Solved, report: &mut impl Report) {
        report.begin("dump", &self.name);
        report.flow("input", solved.of(input), self.carrier, false);
    }
}
