//! A solved dispatch in the hub's terms, and what it costs.

use super::assembler::{Block, balance_row};
use super::formulation::{Columns, Formulation};
use crate::hub::{Carrier, Emissions, Hub, ProgrammeKind, Series};
use crate::solver::Solution;

use crate::results::summary::Costs;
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
                let share = problem
                    .matrix
                    .column(column)
                    .iter()
                    .find(|entry| entry.0 == row)
                    .map_or(0.0, |entry| -entry.1);
                demand[step] = (demand[step] + share * values[column]).max(0.0);
            }
            let moved = |step: usize| {
                columns
                    .programmes
                    .iter()
                    .map(|moves| values[moves.up.at(step)] - values[moves.down.at(step)])
                    .sum::<f64>()
            };
            let left = |step: usize| {
                demand[step] + moved(step)
                    - columns.unserved.map_or(0.0, |unserved| values[unserved.at(step)])
            };
            served.push(
                (0..steps)
                    .map(|step| Some(left(step)).filter(|left| *left > 1e-9 * demand[step]).unwrap_or(0.0))
                    .collect(),
            );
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

    /// A converter's input, in whichever mode.
    pub fn input(&self, converter: usize) -> Series {
        (0..self.steps)
            .map(|step| {
                self.columns.converters[converter].inputs.iter().map(|input| self.of(*input)[step]).sum()
            })
            .collect()
    }

    /// A store's stock above its least level, before the first step and then after each. Of the part that no flow
    /// can draw on, at most `most_untouched` counts.
    pub fn stock(&self, storage: usize, most_untouched: f64) -> Series {
        let columns = &self.columns.storages[storage];
        let moving = self.of(columns.stock);
        let left_out = (columns.untouched[self.steps] - most_untouched).max(0.0);
        let moving =
            [columns.opening.unwrap_or(moving[self.steps - 1])].into_iter().chain(moving.iter().copied());
        moving.zip(&columns.untouched).map(|(moving, untouched)| moving + (untouched - left_out)).collect()
    }

    /// The dual of each row, by the name of its family and by step. Families that are all zeros are left out.
    pub fn multipliers(&self) -> Vec<(&str, Series)> {
        let (labels, duals) = (&self.columns.labels, &self.solution.duals);
        let mut families = Vec::new();
        for (place, label) in labels.iter().enumerate() {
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

    /// What each start of a converter costs, in the step of the start.
    pub fn start_costs(&self, hub: &Hub, converter: usize) -> Option<Series> {
        let switch = self.columns.converters[converter].switch?;
        Some(
            self.of(switch.starts)
                .iter()
                .map(|start| hub.converters[converter].start_cost * start / switch.unit)
                .collect(),
        )
    }

    /// Each set of emission factors with the flow that it applies to, which for an export's credit is negative.
    pub fn emitters<'a>(&self, hub: &'a Hub) -> Vec<(&'a Emissions, Series)> {
        let mut emitters = Vec::new();
        let mut add = |emissions: &'a Emissions, blocks: &[Block], sign: f64| {
            if !emissions.factors.is_empty() {
                let flow = |step: usize| sign * blocks.iter().map(|block| self.of(*block)[step]).sum::<f64>();
                emitters.push((emissions, (0..self.steps).map(flow).collect()));
            }
        };
        for (supply, columns) in hub.supplies.iter().zip(&self.columns.supplies) {
            add(&supply.emissions, &[columns.import], 1.0);
            if let Some(export) = &supply.export {
                add(&export.credit, columns.export.as_slice(), -1.0);
            }
        }
        for (source, output) in hub.sources.iter().zip(&self.columns.sources) {
            add(&source.emissions, &[*output], 1.0);
        }
        for (converter, columns) in hub.converters.iter().zip(&self.columns.converters) {
            add(&converter.emissions, &columns.inputs, 1.0);
        }
        emitters
    }

    pub fn costs(&self, hub: &Hub) -> Costs {
        let mut costs = Costs {
            emissions: self
                .emitters(hub)
                .iter()
                .map(|(emissions, flow)| hub.value(flow, &emissions.cost))
                .sum(),
            ..Costs::default()
        };
        for (supply, columns) in hub.supplies.iter().zip(&self.columns.supplies) {
            let import = self.of(columns.import);
            costs.purchases += hub.value(import, &supply.price);
            costs.exports -= supply
                .export
                .as_ref()
                .zip(columns.export)
                .map_or(0.0, |(export, block)| hub.value(self.of(block), &export.price));
            for charge in &supply.demand_charges {
                costs.demand_charges +=
                    charge.periods.iter().map(|period| charge.bill(period, import)).sum::<f64>();
            }
        }
        for (source, output) in hub.sources.iter().zip(&self.columns.sources) {
            costs.running += hub.value(self.of(*output), &source.cost);
        }
        for (place, converter) in hub.converters.iter().enumerate() {
            costs.running += hub.value(&self.input(place), &converter.cost);
            costs.starts += self.start_costs(hub, place).iter().flatten().sum::<f64>();
        }
        for (storage, columns) in hub.storages.iter().zip(&self.columns.storages) {
            costs.running +=
                storage.cost * (hub.energy(self.of(columns.charge)) + hub.energy(self.of(columns.discharge)));
        }
        for (dump, input) in hub.dumps.iter().zip(&self.columns.dumps) {
            costs.dumps += hub.value(self.of(*input), &dump.cost);
        }
        for (load, columns) in hub.loads.iter().zip(&self.columns.loads) {
            costs.lost_load += load
                .lost_load_price
                .as_ref()
                .zip(columns.unserved)
                .map_or(0.0, |(price, block)| hub.value(self.of(block), price));
            for (programme, moves) in load.programmes.iter().zip(&columns.programmes) {
                let rebounds = matches!(programme.kind, ProgrammeKind::Curtail { .. });
                costs.programme_rewards += programme.reward
                    * (hub.energy(self.of(moves.down))
                        + if rebounds { 0.0 } else { hub.energy(self.of(moves.up)) });
            }
        }
        costs
    }
}
