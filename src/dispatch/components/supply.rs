//! Supplies:
//!
//! ```text
//! min_t ≤ import_t ≤ max_t           fed to the carrier, at price_t plus the cost of its emissions
//!     0 ≤ export_t ≤ export.max_t    drawn from the carrier, earning export.price_t plus the emission credit
//! ```
//!
//! An exclusive export adds the either-or rule `import_t · export_t = 0`, and `min` then holds only in steps
//! with an import. `demand_charges.rs` prices the peaks of the import.

use super::demand_charges::{SharedPeaks, add_demand_charges};
use crate::dispatch::amount::{Amount::Fixed, Target};
use crate::dispatch::assembler::{Assembler, Block};
use crate::dispatch::component::{Account, ColumnWriter, Component, Solved};
use crate::dispatch::cost_flows::CostFlows;
use crate::dispatch::magnitude::{Extents, largest_finite};
use crate::hub::{Hub, Supply};
use crate::solver::Rule;

#[derive(Clone, Debug)]
pub struct SupplyColumns {
    pub import: Block,
    pub export: Option<Block>,
    /// Present if the supply has so many overlapping demand charges that they share a tree of peaks.
    pub shared_peaks: Option<SharedPeaks>,
}

impl Component for Supply {
    type Columns = SupplyColumns;

    fn extents(&self, _: &Hub, extents: &mut Extents) {
        extents.limits.push(largest_finite(&self.max));
        extents.limits.extend(self.export.as_ref().map(|export| largest_finite(&export.max)));
        extents.needs[self.carrier.0] += largest_finite(&self.min);
    }

    fn equations(&self, assembler: &mut Assembler) -> SupplyColumns {
        let name = format!("supply.{}", self.name);
        let price = |step: usize| self.price[step] + self.emissions.cost[step];
        let import = assembler.flow(format!("{name}.import"), &price, &|step| Fixed(self.max[step]));
        assembler.feed(import, self.carrier, &|_| 1.0);
        let export = self.export.as_ref().map(|export| {
            let price = |step: usize| -export.price[step] - export.credit.cost[step];
            let block = assembler.flow(format!("{name}.export"), &price, &|step| Fixed(export.max[step]));
            assembler.feed(block, self.carrier, &|_| -1.0);
            block
        });
        let is_exclusive = self.export.as_ref().is_some_and(|export| export.exclusive);
        if is_exclusive && let Some(export) = export {
            assembler.rule(&|step| Rule::EitherOr(import.at(step), export.at(step)));
            if self.min.iter().any(|min| *min > 0.0) {
                assembler
                    .rule(&|step| Rule::SemiContinuous { column: import.at(step), minimum: self.min[step] });
            }
        } else {
            for (step, &min) in self.min.iter().enumerate() {
                assembler.add(Target::Lower(import.at(step)), Fixed(min));
            }
        }
        let shared_peaks = add_demand_charges(assembler, &name, import, &self.demand_charges);
        SupplyColumns { import, export, shared_peaks }
    }

    fn account(&self, columns: &SupplyColumns, solved: Solved, account: &mut Account) {
        let import = solved.of(columns.import);
        account.costs.purchases += solved.value(columns.import, &self.price);
        account.emit(solved.hub, &self.emissions, import, 1.0);
        for charge in &self.demand_charges {
            account.costs.demand_charges +=
                charge.periods.iter().map(|period| charge.bill(period, import)).sum::<f64>();
        }
        if let Some((export, block)) = self.export.as_ref().zip(columns.export) {
            account.costs.exports -= solved.value(block, &export.price);
            account.export_credits += solved.value(block, &export.credit.cost);
            account.emit(solved.hub, &export.credit, solved.of(block), -1.0);
        }
    }

    fn trace(&self, columns: &SupplyColumns, solved: Solved, flows: &mut CostFlows) {
        let import = solved.of(columns.import);
        flows.buy(self.carrier, import, || self.full_price(solved.hub.axis.hours(), import));
        if let Some(export) = columns.export {
            flows.take(self.carrier, solved.of(export));
        }
    }

    fn report(&self, columns: &SupplyColumns, solved: Solved, report: &mut impl ColumnWriter) {
        report.begin("supply", &self.name);
        report.add("price", &self.price);
        report.flow("import", solved.of(columns.import), self.carrier, true);
        match columns.export {
            Some(export) => report.flow("export", solved.of(export), self.carrier, false),
            None => report.add("export", &vec![0.0; self.price.len()]),
        }
    }
}
