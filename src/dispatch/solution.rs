//! A solved dispatch in the hub's terms, and what it costs.

use super::assembler::{Block, balance_row};
use super::component::{Account, ColumnWriter, Component, Solved};
use super::components::each_component;
use super::cost_flows::{CostFlows, Detail};
use super::emitters::emitted_by_step;
use super::formulation::{Columns, Formulation};
use super::mean_charge::add_surcharges;
use super::next_unit::price_next_units;
use super::trading::extra_cost;
use crate::hub::{Carrier, Hub, Series, asked_for};
use crate::solver::Solution;
use std::collections::BTreeMap;
use std::sync::Arc;

#[derive(Clone, Debug)]
pub struct Dispatch {
    pub columns: Arc<Columns>,
    pub solution: Solution,
    /// The hub's cost, which is the linear part of the objective.
    pub cost: f64,
    /// The demand of each load, and what is served of it after the programmes and any shedding.
    pub demand: Vec<Series>,
    pub served: Vec<Series>,
    /// What each load is served, less any surplus that it exports.
    pub net: Vec<Series>,
    /// What the hub takes of each load's surplus. It is empty for a load that may not export.
    pub export_used: Vec<Series>,
    steps: usize,
}

/// What a pollutant's quota, blocks and cap add to the first block's price.
pub struct BeyondPlainPrice {
    /// What they add to the cost of all that is emitted.
    pub cost: f64,
    /// What they add to the cost of one more unit.
    pub price: f64,
}

impl Dispatch {
    /// `demand` is what the formulation was given. Any response that the dispatch chose itself is added to it
    /// here.
    pub fn new(
        hub: &Hub,
        formulation: &Formulation,
        mut solution: Solution,
        mut demand: Vec<Series>,
    ) -> Self {
        let problem = &formulation.problem;
        let values = &solution.values;
        let steps = hub.steps();
        let mut served = Vec::with_capacity(demand.len());
        let mut export_used = Vec::with_capacity(demand.len());
        let solved = Solved { hub, values };
        for ((load, columns), demand) in hub.loads.iter().zip(&formulation.columns.loads).zip(&mut demand) {
            let mut used = columns.export_used.map_or(Vec::new(), |used| solved.of(used).to_vec());
            for (step, column) in
                columns.extra.iter().flat_map(|extra| (0..steps).map(|step| (step, extra.at(step))))
            {
                let row = balance_row(hub, load.carrier, step);
                let entry = problem.matrix.column(column).find(|&(entry_row, _)| entry_row == row);
                let share = entry.map_or(0.0, |(_, coefficient)| -coefficient);
                let given = demand[step];
                let chosen = given + share * values[column];
                demand[step] = if load.may_export { chosen } else { chosen.max(0.0) };
                // A change that the dispatch chose is in the balance, so the hub takes all that it adds to a surplus.
                if let Some(used) = used.get_mut(step) {
                    *used += asked_for(-chosen) - asked_for(-given);
                }
            }
            served.push(columns.served(solved, demand));
            export_used.push(used);
        }
        let net = |(served, demand): (&Series, &Series)| {
            served.iter().zip(demand).map(|(served, demand)| served - asked_for(-demand)).collect()
        };
        let cost = problem.linear_cost(values);
        price_next_units(hub, formulation, &demand, &mut solution);
        Self {
            net: served.iter().zip(&demand).map(net).collect(),
            columns: Arc::clone(&formulation.columns),
            cost,
            solution,
            demand,
            served,
            export_used,
            steps,
        }
    }

    pub fn of(&self, block: Block) -> &[f64] {
        &self.solution.values[block.at(0)..block.at(self.steps)]
    }

    /// The cost of one more unit of a carrier in each step.
    pub fn marginal_price(&self, hub: &Hub, carrier: Carrier) -> Series {
        (0..self.steps)
            .map(|step| self.solution.duals[balance_row(hub, carrier, step)] / hub.axis.hours())
            .collect()
    }

    /// The duals of each *family* of rows, which is the rows that share a label, by name and by step. They are for
    /// the audit. Families whose duals are all zero are left out.
    pub fn multipliers(&self) -> Vec<(&str, Series)> {
        let labels = &self.columns.labels;
        let duals = &self.solution.duals;
        // Demand charges that share a tree report the duals that separate rows would have had, and not the
        // tree's own.
        let trees = self.columns.components.supplies.iter().flat_map(|supply| &supply.shared_peaks);
        let mut families: Vec<_> =
            trees.clone().flat_map(|tree| tree.multipliers(duals, self.steps)).collect();
        for (index, label) in labels.iter().enumerate() {
            if trees.clone().any(|tree| tree.rows.contains(&label.row)) {
                continue;
            }
            let rows = label.row..labels.get(index + 1).map_or(duals.len(), |next| next.row);
            if duals[rows.clone()].iter().any(|dual| *dual != 0.0) {
                let mut by_step = vec![0.0; self.steps];
                // The dual of a pollutant's total is reported for the user's unit of mass.
                let total = self.columns.totals.iter().flatten().find(|total| total.row == label.row);
                let unit = total.map_or(1.0, |total| total.unit);
                for row in rows {
                    by_step[self.columns.layout.row_step[row]] = duals[row] / unit;
                }
                families.push((label.name.as_str(), by_step));
            }
        }
        families
    }

    pub fn account(&self, hub: &Hub) -> Account {
        let solved = Solved { hub, values: &self.solution.values };
        let mut account = Account::default();
        each_component!(hub, self.columns.components, |component, columns| component.account(
            columns,
            solved,
            &mut account
        ));
        for (load, columns) in hub.loads.iter().zip(&self.columns.loads) {
            columns.account(load, solved, &mut account);
        }
        for (trading, total) in hub.trading.iter().zip(&self.columns.totals) {
            account.costs.emissions += extra_cost(trading, total.as_ref(), solved);
            account.emissions.entry(trading.pollutant.clone()).or_default();
        }
        account
    }

    /// The outcome of the terms with this `index` in the hub's `trading`.
    pub fn trading(&self, hub: &Hub, index: usize) -> BeyondPlainPrice {
        let total = self.columns.totals[index].as_ref();
        BeyondPlainPrice {
            cost: extra_cost(&hub.trading[index], total, Solved { hub, values: &self.solution.values }),
            price: total.map_or(0.0, |total| total.extra_price(&self.solution)),
        }
    }

    /// The mass of each pollutant that is emitted in each step.
    pub fn emissions<'a>(&'a self, hub: &'a Hub) -> BTreeMap<&'a str, Series> {
        emitted_by_step(&self.columns.components, Solved { hub, values: &self.solution.values })
    }

    pub fn cost_flows<'a>(&'a self, hub: &'a Hub, detail: Detail) -> CostFlows<'a> {
        let solved = Solved { hub, values: &self.solution.values };
        let mut flows = CostFlows::new(hub, detail);
        for (load, served) in hub.loads.iter().zip(&self.served) {
            flows.take(load.carrier, served);
        }
        each_component!(hub, self.columns.components, |component, columns| component
            .trace(columns, solved, &mut flows));
        if flows.has_costs() {
            add_surcharges(&self.columns, solved, &mut flows);
        }
        flows
    }

    /// Writes the result columns of every component, and what becomes of the loads' exports. The other columns of
    /// loads need the customers too, and are written in `summarise/timeseries.rs`.
    pub fn report(&self, hub: &Hub, report: &mut impl ColumnWriter) {
        let solved = Solved { hub, values: &self.solution.values };
        each_component!(hub, self.columns.components, |component, columns| component
            .report(columns, solved, report));
        for (index, load) in hub.loads.iter().enumerate().filter(|(_, load)| load.may_export) {
            let used = &self.export_used[index];
            let pairs = self.demand[index].iter().zip(used);
            let curtailed: Series =
                pairs.map(|(demand, used)| (asked_for(-demand) - used).max(0.0)).collect();
            report.begin("load", &load.name);
            report.flow("export_used", used, load.carrier, true);
            report.add("export_curtailed", &curtailed);
        }
    }
}
