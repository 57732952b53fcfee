//! For tests: how far a solution is from the optimality conditions of its chain.

use super::scales::Scales;
use super::{Chain, ChainSolution, Variable};

/// The worst breach of a condition, as a share of the typical size of its terms.
#[derive(Clone, Debug, Default)]
pub struct Breach {
    pub size: f64,
    pub place: String,
}

impl Breach {
    fn note(&mut self, size: f64, place: impl FnOnce() -> String) {
        let size = if size.is_nan() { f64::INFINITY } else { size.abs() };
        if size > self.size {
            *self = Self { size, place: place() };
        }
    }
}

/// The move that a projected gradient step would make. It is zero only within the bounds, and where the reduced cost
/// is zero or presses against a bound.
fn projected(value: f64, [lower, upper]: [f64; 2], unit: f64, reduced_cost: f64) -> f64 {
    if reduced_cost.is_nan() || value.is_nan() {
        return f64::NAN;
    }
    reduced_cost.min((value - lower) / unit).max((value - upper) / unit)
}

impl Chain<'_> {
    pub fn cost_of(&self, solution: &ChainSolution) -> f64 {
        let mut cost = 0.0;
        for (flow, values) in self.flows.iter().zip(&solution.flows) {
            for (step, value) in values.iter().enumerate() {
                cost += value * (flow.cost.at(step) + 0.5 * flow.curvature.at(step) * value);
            }
        }
        for (store, solved) in self.stores.iter().zip(&solution.stores) {
            cost += solved.level.iter().map(|level| 0.5 * store.curvature * level * level).sum::<f64>();
        }
        let side = self.side.columns.iter().zip(&solution.side_values);
        cost + side.map(|(column, value)| column.cost * value).sum::<f64>()
    }

    /// The size against which a difference between two costs is measured.
    pub fn typical_cost(&self) -> f64 {
        let scales = Scales::of(self);
        scales.flow * scales.price * self.steps() as f64
    }

    /// Checks the rows, the bounds, the reduced costs and complementary slackness.
    pub fn worst_breach(&self, solution: &ChainSolution) -> Breach {
        let steps = self.steps();
        let scales = Scales::of(self);
        let mut worst = Breach::default();
        let mut reduced = vec![vec![0.0; steps]; self.flows.len()];
        for (step, right) in self.right.iter().enumerate() {
            let mut supplied = 0.0;
            for (index, flow) in self.flows.iter().enumerate() {
                let value = solution.flows[index][step];
                supplied += flow.sign * value;
                reduced[index][step] =
                    flow.cost.at(step) + flow.curvature.at(step) * value - flow.sign * solution.price[step];
            }
            worst.note((supplied - right) / scales.flow, || format!("the balance of step {step}"));
        }
        self.check_stores(solution, &scales, &mut reduced, &mut worst);
        for (quotas, values) in self.quotas.iter().zip(&solution.quota_values) {
            assert_eq!(quotas.runs.len(), values.len());
            for (run, value) in quotas.runs.iter().zip(values) {
                let total: f64 = run.steps_within(steps).map(|step| solution.flows[quotas.flow][step]).sum();
                worst.note((total - run.total) / scales.flow, || format!("the total of {run:?}"));
                run.steps_within(steps).for_each(|step| reduced[quotas.flow][step] -= value);
            }
        }
        self.check_side(solution, &scales, &mut reduced, &mut worst);
        for (index, flow) in self.flows.iter().enumerate() {
            for (step, &value) in solution.flows[index].iter().enumerate() {
                let bounds = [flow.lower.at(step), flow.upper.at(step)];
                let size = projected(value, bounds, scales.flow, reduced[index][step] / scales.price);
                worst.note(size, || format!("flow {index} in step {step}"));
            }
        }
        worst
    }

    fn check_stores(
        &self,
        solution: &ChainSolution,
        scales: &Scales,
        reduced: &mut [Vec<f64>],
        worst: &mut Breach,
    ) {
        let steps = self.steps();
        for (index, store) in self.stores.iter().enumerate() {
            let solved = &solution.stores[index];
            assert_eq!(solved.value.len(), steps);
            let unit = scales.levels[index];
            for (step, &value) in solved.value.iter().enumerate() {
                let mut level =
                    store.retention * solved.level[(step + steps - 1) % steps] - store.drain.at(step);
                for feed in &store.feeds {
                    level += feed.gain.at(step) * solution.flows[feed.flow][step];
                    reduced[feed.flow][step] -= feed.gain.at(step) * value;
                }
                worst.note((level - solved.level[step]) / unit, || format!("store {index}'s row {step}"));
                let reduced_cost = store.curvature * solved.level[step] + value
                    - store.retention * solved.value[(step + 1) % steps];
                let share = reduced_cost * unit / (scales.flow * scales.price);
                let size = projected(solved.level[step], [store.lower, store.upper], unit, share);
                worst.note(size, || format!("store {index}'s level {step}"));
            }
        }
    }

    fn check_side(
        &self,
        solution: &ChainSolution,
        scales: &Scales,
        reduced: &mut [Vec<f64>],
        worst: &mut Breach,
    ) {
        let mut side_reduced: Vec<f64> = self.side.columns.iter().map(|column| column.cost).collect();
        for (index, row) in self.side.rows.iter().enumerate() {
            let dual = solution.side_duals[index];
            let mut sum = 0.0;
            let mut largest = f64::MIN_POSITIVE;
            for &(variable, factor) in &row.terms {
                let (value, reduced_cost) = match variable {
                    Variable::Flow { flow, step } => (solution.flows[flow][step], &mut reduced[flow][step]),
                    Variable::Side(column) => (solution.side_values[column], &mut side_reduced[column]),
                };
                sum += factor * value;
                largest = largest.max(factor.abs());
                *reduced_cost -= factor * dual;
            }
            let lower = if row.is_equation { row.right } else { f64::NEG_INFINITY };
            let size =
                projected(sum, [lower, row.right], largest * scales.flow, dual * largest / scales.price);
            worst.note(size, || format!("side row {index}"));
        }
        for (index, column) in self.side.columns.iter().enumerate() {
            let bounds = [column.lower, column.upper];
            let share = side_reduced[index] / scales.price;
            let size = projected(solution.side_values[index], bounds, scales.flow, share);
            worst.note(size, || format!("side column {index}"));
        }
    }
}
