//! The planning problem, and what a set of sizes really costs: each member is solved as the ordinary case it then is.

use super::availability;
use super::member::Member;
use super::repetition::Repetition;
use crate::cancel::TimeLimit;
use crate::case::Document;
use crate::case::keys::join;
use crate::case::schema::{PlanMethod, Risk};
use crate::equilibrium::{Engine, timeseries};
use crate::error::{Error, Result};
use crate::hub::Size;
use crate::model::Model;
use crate::results::status::Status;
use crate::results::summary::{Flow, Summary};
use crate::study::audited::Audited;
use crate::study::rows;
use indexmap::{IndexMap, IndexSet};
use rayon::prelude::*;
use std::sync::{Arc, Mutex, PoisonError};

#[derive(Clone)]
pub struct Sizing {
    /// With a stand-in for each `max` that is missing or far out of reach.
    pub sizes: Vec<Size>,
    pub stated_max: Vec<f64>,
    /// For each converter whose limit varies, the limit at which all of its size is available.
    pub full_limits: Vec<Option<f64>>,
    /// The largest sum of the loads' peaks, which sets the scale of the sizes.
    pub total_peak: f64,
    pub repetition: Repetition,
    pub warnings: IndexSet<String>,
    /// What a unit of each size costs a year.
    pub yearly_costs: Vec<f64>,
    pub members: Vec<Member>,
    pub probabilities: Vec<f64>,
    pub risk: Option<Risk>,
    pub gap: f64,
    /// For the whole plan, with its values of information.
    pub time_limit: TimeLimit,
    pub method: PlanMethod,
    pub population: usize,
    pub generations: usize,
    pub seed: u64,
    /// Those not in use, each with what its last solve left.
    pub engines: Arc<Mutex<Vec<Engine>>>,
}

/// All amounts are for a year.
#[derive(Clone)]
pub struct Assessment {
    pub sizes: Vec<f64>,
    pub investment: f64,
    pub operating: f64,
    /// What customers gain over their baseline, where demand moves.
    pub benefit: f64,
    /// Operating cost less benefit.
    pub by_scenario: Vec<f64>,
    pub tail: Option<f64>,
    pub objective: f64,
    pub summaries: Vec<Summary>,
}

impl Sizing {
    /// The problem of someone who knows that this scenario will come.
    pub fn only(&self, scenario: usize) -> Self {
        let members = self
            .members
            .iter()
            .filter(|member| member.scenario == scenario)
            .map(|member| Member { scenario: 0, ..member.clone() });
        Self { members: members.collect(), probabilities: vec![1.0], risk: None, ..self.clone() }
    }

    pub fn investment(&self, sizes: &[f64]) -> f64 {
        sizes.iter().zip(&self.yearly_costs).map(|(size, cost)| size * cost).sum()
    }

    /// Each scenario's yearly total of a figure given for each member.
    pub fn by_scenario(&self, figures: impl Iterator<Item = f64>) -> Vec<f64> {
        let mut totals = vec![0.0; self.probabilities.len()];
        for (member, figure) in self.members.iter().zip(figures) {
            totals[member.scenario] += member.repeat * figure;
        }
        totals
    }

    /// The weights whose sum over `costs` is the mean of the dearest `1 − level` of the probability.
    fn tail_weights(&self, costs: &[f64], level: f64) -> Vec<f64> {
        let mut order: Vec<usize> = (0..costs.len()).collect();
        order.sort_by(|&first, &second| costs[second].total_cmp(&costs[first]));
        let (mut weights, mut left) = (vec![0.0; costs.len()], 1.0 - level);
        for scenario in order {
            let taken = self.probabilities[scenario].min(left);
            (weights[scenario], left) = (taken / (1.0 - level), left - taken);
        }
        weights
    }

    /// The scenarios' weights in the objective: their probabilities, tilted towards the tail by any risk aversion.
    pub fn weights(&self, costs: &[f64]) -> Vec<f64> {
        let Some(Risk { level, weight }) = self.risk else { return self.probabilities.clone() };
        self.tail_weights(costs, level)
            .iter()
            .zip(&self.probabilities)
            .map(|(tail, probability)| weight * tail + (1.0 - weight) * probability)
            .collect()
    }

    /// The nearest sizes that can be built.
    pub fn buildable(&self, sizes: &[f64]) -> Vec<f64> {
        let nearest = |(size, &wanted): (&Size, &f64)| match size.step {
            _ if size.optional && wanted < size.min / 2.0 => 0.0,
            Some(step) => (size.min + ((wanted - size.min) / step).round().max(0.0) * step).min(size.max),
            None if wanted < size.min + 1e-9 * size.max.min(1e3 * self.total_peak) => size.min,
            None => wanted.min(size.max),
        };
        self.sizes.iter().zip(sizes).map(nearest).collect()
    }

    /// The case with these sizes as its stated capacities.
    pub fn apply(&self, document: &Document, sizes: &[f64]) -> Result<Document> {
        let mut sized = document.clone();
        for ((size, chosen), full_limit) in self.sizes.iter().zip(sizes).zip(&self.full_limits) {
            let key = join(size.kind, &size.name);
            if let Some(full_limit) = full_limit {
                availability::scale(&mut sized, size, chosen / full_limit)?;
                continue;
            }
            for replaced in ["size", "max_input", "max_output"]
                .map(|field| join(&key, field))
                .iter()
                .filter(|key| document.get(key).is_some())
            {
                sized.set(replaced, "none".into())?;
            }
            for (path, factor) in &size.settings {
                sized.set(
                    &path.iter().fold(key.clone(), |key, part| join(&key, part)),
                    (factor * chosen).into(),
                )?;
            }
        }
        Ok(sized)
    }

    fn solve(&self, model: &Model) -> Result<Audited> {
        let idle = || self.engines.lock().unwrap_or_else(PoisonError::into_inner);
        let mut engine = idle().pop().unwrap_or_default();
        let solved = rows::solve(&mut engine, model);
        idle().push(engine);
        solved
    }

    /// The flows of an average year.
    pub fn flows(&self, sizes: &[f64]) -> Result<Vec<Flow>> {
        let mut yearly = IndexMap::<String, Flow>::new();
        let solve = |member: &Member| {
            let model = self.apply(&member.document, sizes)?.model()?;
            Ok(timeseries::steps(&model.hub, &self.solve(&model)?.outcome).1)
        };
        for (member, flows) in
            self.members.iter().zip(self.members.par_iter().map(solve).collect::<Result<Vec<_>>>()?)
        {
            for flow in flows {
                let energy = flow.energy * member.repeat * self.probabilities[member.scenario];
                yearly.entry(flow.column.clone()).or_insert(Flow { energy: 0.0, ..flow }).energy += energy;
            }
        }
        Ok(yearly.into_values().collect())
    }

    pub fn assess(&self, sizes: &[f64]) -> Result<Assessment> {
        let solve = |member: &Member| {
            let model = self.apply(&member.document, sizes)?.model()?;
            let summary =
                self.solve(&model).map_err(|error| error.within(&format!("in {}", member.name)))?.summary;
            if Status::of(&summary) != Status::Converged {
                return Err(Error::other(format!("in {}: {}", member.name, summary.warnings[0])));
            }
            Ok(summary)
        };
        let summaries = self.members.par_iter().map(solve).collect::<Result<Vec<_>>>()?;
        let weighted = |weights: &[f64], totals: &[f64]| {
            weights.iter().zip(totals).map(|(weight, total)| weight * total).sum::<f64>()
        };
        let benefit = |summary: &Summary| summary.loads.values().map(|load| load.benefit_change).sum::<f64>();
        let by_scenario =
            self.by_scenario(summaries.iter().map(|summary| summary.hub_cost - benefit(summary)));
        Ok(Assessment {
            sizes: sizes.to_vec(),
            investment: self.investment(sizes),
            operating: weighted(
                &self.probabilities,
                &self.by_scenario(summaries.iter().map(|summary| summary.hub_cost)),
            ),
            benefit: weighted(&self.probabilities, &self.by_scenario(summaries.iter().map(benefit))),
            tail: self.risk.map(|risk| weighted(&self.tail_weights(&by_scenario, risk.level), &by_scenario)),
            objective: self.investment(sizes) + weighted(&self.weights(&by_scenario), &by_scenario),
            by_scenario,
            summaries,
        })
    }
}
