//! The rows of the dispatch LP, and those that tie demand to the levels.

use super::ConeProblem;
use super::assembly::{Assembly, MAX_SCALED_BOUND, Method};
use crate::model::Limit;
use crate::solver::Terms;
use crate::study::design::context::Context;
use crate::study::design::scales::Scales;

impl Assembly<'_> {
    pub fn add_dispatch(&mut self) {
        if !self.problem.has_dispatch {
            return;
        }
        let cost_column = self.conic.columns(1);
        self.cost_column = Some(cost_column);
        if self.method == Method::CuttingPlanes {
            return;
        }
        let Context { dispatch, model, responding, scales, .. } = self.problem.context;
        let Scales { power, money, .. } = *scales;
        let by_row = dispatch.matrix.transposed();
        for (row, side) in dispatch.right.iter().enumerate() {
            self.conic.equal(by_row.nonzero(row), side / power);
        }
        let costs = self.problem.context.capped_costs().map(|cost| cost * power / money).enumerate();
        self.conic.equal(costs.chain([(cost_column, -1.0)]), 0.0);

        let flows = responding.len() * model.hub.steps()..dispatch.columns();
        let (fixed, free): (Vec<usize>, Vec<usize>) =
            flows.partition(|&column| dispatch.upper[column] <= dispatch.lower[column]);
        for column in fixed {
            self.conic.equal([(column, 1.0)], dispatch.lower[column] / power);
        }
        for column in free {
            self.conic.at_most([(column, -1.0)], -dispatch.lower[column] / power);
            if dispatch.upper[column] < MAX_SCALED_BOUND * power {
                self.conic.at_most([(column, 1.0)], dispatch.upper[column] / power);
            }
        }
    }

    /// Ties demand to the levels, and keeps it within the loads' own `limits`.
    pub fn add_demand(&mut self) {
        let ConeProblem { context, model, .. } = self.problem;
        let Scales { price, power, .. } = context.scales;
        let steps = context.model.hub.steps();
        let first_level = self.first_level;
        self.demand_rows = vec![0; model.loads.len() * steps];
        for (index, load) in model.loads.iter().enumerate() {
            let baseline = &context.model.hub.loads[context.responding[index]].baseline;
            let slopes_by_step = load.net.slopes.transposed();
            let column = |step: usize| index * steps + step;
            let response = |step: usize| {
                slopes_by_step
                    .nonzero(step)
                    .map(|(level, slope)| (first_level + level, slope * price / power))
            };
            let response_less_demand = |step: usize| response(step).chain([(column(step), -1.0)]);
            for step in (0..steps).filter(|&step| !load.has_exports[step]) {
                let row = self.conic.equal(response_less_demand(step), -load.net.offset[step] / power);
                self.demand_rows[column(step)] = row;
            }
            for (step, baseline) in baseline.iter().enumerate() {
                // The net demand is `terms + offset`. Without exports it equals the variable `d_lt`, which is sparser.
                let (terms, offset): (Terms, f64) = if load.has_exports[step] {
                    let row = self.conic.at_most(response_less_demand(step), -load.net.offset[step] / power);
                    self.demand_rows[column(step)] = row;
                    self.conic.at_most([(column(step), -1.0)], 0.0);
                    (response(step).collect(), load.net.offset[step])
                } else {
                    (vec![(column(step), 1.0)], 0.0)
                };
                for (sign, bound) in [(-1.0, load.least[step]), (1.0, load.most[step])] {
                    if bound.abs() < MAX_SCALED_BOUND * power {
                        let signed: Terms =
                            terms.iter().map(|&(column, factor)| (column, sign * factor)).collect();
                        let side = sign * (bound - offset) / power;
                        self.add_limit_row(Limit::DemandLimits, &signed, side, baseline / power);
                    }
                }
            }
        }
    }
}
