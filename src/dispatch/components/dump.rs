//! Dumps:
//!
//! ```text
//! 0 ≤ input_t ≤ max_t        drawn from the carrier, at cost_t
//! ```
//!
//! In traced prices, dumped energy takes no cost with it, so the carrier's other users bear that cost.

use crate::dispatch::amount::Amount::Fixed;
use crate::dispatch::assembler::{Assembler, Block};
use crate::dispatch::component::{Account, ColumnWriter, Component, Solved};
use crate::dispatch::cost_flows::{CostFlows, add_to_carrier};
use crate::dispatch::magnitude::Extents;
use crate::hub::{Dump, Hub};

impl Component for Dump {
    type Columns = Block;

    fn extents(&self, _: &Hub, _: &mut Extents) {}

    fn equations(&self, assembler: &mut Assembler) -> Block {
        let name = format!("dump.{}.input", self.name);
        let input = assembler.auxiliary(name, &|step| self.cost[step], &|step| Fixed(self.max[step]));
        assembler.cap_finite_limits(input);
        assembler.feed(input, self.carrier, &|_| -1.0);
        input
    }

    fn account(&self, &input: &Block, solved: Solved, account: &mut Account) {
        account.costs.dumps += solved.value(input, &self.cost);
    }

    fn trace(&self, &input: &Block, solved: Solved, flows: &mut CostFlows) {
        add_to_carrier(&mut flows.dumped, self.carrier, solved.of(input));
    }

    fn report(&self, &input: &Block, solved: Solved, report: &mut impl ColumnWriter) {
        report.begin("dump", &self.name);
        report.flow("input", solved.of(input), self.carrier, false);
    }
}
