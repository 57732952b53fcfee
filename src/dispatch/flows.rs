//! A solved dispatch in the hub's terms, and what it costs.

use super::assembler::{Block, balance_row};
use super::component::{Account, Component, Paths, Report, Solved};
use super::components::each_component;
use super::formulation::{Columns, Formulation};
use crate::hub::{Carrier, Hub, Series};
use crate::solver::Solution;

use std::sync::Arc;

#[derive(Clone, Debug)]
pub struct Dispatch {
    pub columns: Arc<Columns>,
    pub solution: Solution,
    pub cost: f64,
    /// By load.
    pub demand: Vec<Series>,
    pub served: Vec<Series>,
    steps: usize,
}

impl Dispatch {
    /// `demand` is what the formulation was given; any extra that it chose is added here.
    pub fn new(hub: &Hub, formulation: &Formulation, solution: Solution, mut demand: Vec<Series>) -> Self {
        let (problem, values, steps) = (&formulation.problem, &solution.values, hub.steps());
        let mut served = Vec::with_capacity(demand.len());
        for ((load, columns), demand) in hub.loads.iter().zip(&formulation.columns.loads).zip(&mut demand) {
            for (step, column) in
                columns.extra.iter().flat_map(|extra| (0..steps).map(|step| (step, extra.at(step))))
            {
                let row = balance_row(hub, load.carrier, step);
                let share =
                    problem.matrix.column(column).find(|entry| entry.0 == row).map_or(0.0, |entry| -entry.1);
                demand[step] = (demand[step] + share * values[column]).max(0.0);
            }
            served.push(columns.served(Solved { hub, values }, demand));
        }
        Self {
            columns: Arc::clone(&formulation.columns),
            cost: problem.linear_cost(values),
            solution,
            demand,
            served,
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

    /// The dual of each row, by the name of its family and by step. Families that are all zeros are left out.
    pub fn multipliers(&self) -> Vec<(&str, Series)> {
        let (labels, duals) = (&self.columns.labels, &self.solution.duals);
        let trees = self.columns.components.supplies.iter().flat_map(|supply| &supply.shared_peaks);
        let mut families: Vec<_> =
            trees.clone().flat_map(|tree| tree.multipliers(duals, self.steps)).collect();
        for (place, label) in labels.iter().enumerate() {
            if trees.clone().any(|tree| tree.rows.contains(&label.row)) {
                continue;
            }
            let rows = label.row..labels.get(place + 1).map_or(duals.len(), |next| next.row);
            if duals[rows.clone()].iter().any(|dual| *dual != 0.0) {
                let mut by_step = vec![0.0; self.steps];
                for row in rows {
                    by_step[self.columns.layout.row_step[row]] = duals[row];
                }
                families.push((label.name.as_str(), by_step));
            }
        }
        families
    }

    pub fn account(&self, hub: &Hub) -> Account {
        let (solved, mut account) = (Solved { hub, values: &self.solution.values }, Account::default());
        each_component!(hub, self.columns.components, |component, columns| component.account(
            columns,
            solved,
            &mut account
        ));
        for (load, columns) in hub.loads.iter().zip(&self.columns.loads) {
            columns.account(load, solved, &mut account);
        }
        account
    }

    /// Unless `priced`, the paths have only their flows.
    pub fn paths<'a>(&'a self, hub: &'a Hub, priced: bool) -> Paths<'a> {
        let (solved, mut paths) = (Solved { hub, values: &self.solution.values }, Paths::new(hub, priced));
        for (load, served) in hub.loads.iter().zip(&self.served) {
            paths.take(load.carrier, served);
        }
        each_component!(hub, self.columns.components, |component, columns| component
            .trace(columns, solved, &mut paths));
        paths
    }

    /// Every component's columns; the loads' depend on their customers too.
    pub fn report(&self, hub: &Hub, report: &mut impl Report) {
        let solved = Solved { hub, values: &self.solution.values };
        each_component!(hub, self.columns.components, |component, columns| component
            .report(columns, solved, report));
    }
}
