//! The planning problem, and the *assessment* of a set of sizes, which gives their true objective.
//!
//! An assessment writes the sizes into each operating case, and runs it as an ordinary, audited case.

use super::availability;
use super::operating_case::OperatingCase;
use super::repetition::Repetition;
use crate::cancel::TimeLimit;
use crate::case::Document;
use crate::case::keys::join;
use crate::case::schema::{PlanMethod, Risk};
use crate::equilibrium::Engine;
use crate::error::{Error, Result};
use crate::hub::Size;
use crate::model::Model;
use crate::parallel;
use crate::results::status::Status;
use crate::results::summary::{Flow, LoadSummary, Summary};
use crate::solver::dot;
use crate::sorting::Order;
use crate::study::audited::Audited;
use crate::study::calibration::with_devices_held;
use crate::study::rows;
use crate::summarise::timeseries;
use indexmap::{IndexMap, IndexSet};
use std::sync::{Arc, Mutex, PoisonError};

/// A continuous size that exceeds its `min` by less than this share of its `max` is set to `min`, as that is rounding.
const SIZE_NOISE: f64 = 1e-9;
/// In that test, `max` counts as no more than this multiple of the peak load.
const NOISE_BASE_CAP: f64 = 1e3;

#[derive(Clone)]
pub struct Sizing {
    /// What is to be sized. Each `max` here is the end of the range that is being searched.
    pub sizes: Vec<Size>,
    /// The `max` that the case states for each size, which may be infinite.
    pub stated_max: Vec<f64>,
    /// What a unit of each size costs a year.
    pub yearly_costs: Vec<f64>,
    /// For the size of a converter whose stated limit varies, the limit at which all of the size is available.
    pub full_limits: Vec<Option<f64>>,
    /// Every period of the first scenario, then every period of the second, and so on.
    pub cases: Vec<OperatingCase>,
    /// The probability of each scenario.
    pub probabilities: Vec<f64>,
    pub risk: Option<Risk>,
    /// The largest sum of the peaks of the loads and drains in any operating case, which is the scale of the sizes.
    pub total_peak: f64,
    pub repetition: Repetition,
    pub warnings: IndexSet<String>,
    /// The relative gap at which the exact method stops.
    pub gap: f64,
    /// This limit covers the whole plan, including its values of information.
    pub time_limit: TimeLimit,
    pub method: PlanMethod,
    /// The number of individuals in a genetic search.
    pub population: usize,
    pub generations: usize,
    pub seed: u64,
    /// The engines that no thread is using. They are kept for the warm starts that their last solves left in them.
    pub idle_engines: Arc<Mutex<Vec<Engine>>>,
}

/// What a set of sizes costs. All amounts are for one year.
#[derive(Clone)]
pub struct Assessment {
    pub sizes: Vec<f64>,
    pub investment: f64,
    /// The expected operating cost.
    pub operating: f64,
    /// The expected change in the customers' benefit, which is zero unless demand responds.
    pub benefit: f64,
    /// The operating cost less the benefit, in each scenario.
    pub by_scenario: Vec<f64>,
    /// The conditional value at risk of those amounts, if the plan is averse to risk.
    pub cvar: Option<f64>,
    pub objective: f64,
    /// The summary of each operating case's run.
    pub summaries: Vec<Summary>,
}

impl Sizing {
    /// The problem of a planner who knows that this scenario will come.
    pub fn only(&self, scenario: usize) -> Self {
        let cases = self.cases.iter().filter(|case| case.scenario == scenario);
        let cases = cases.map(|case| OperatingCase { scenario: 0, ..case.clone() }).collect();
        Self { cases, probabilities: vec![1.0], risk: None, ..self.clone() }
    }

    /// The end of each size's range.
    pub fn largest(&self) -> Vec<f64> {
        self.sizes.iter().map(|size| size.max).collect()
    }

    pub fn investment(&self, sizes: &[f64]) -> f64 {
        dot(sizes, &self.yearly_costs)
    }

    /// How many times an operating case occurs in an average year.
    pub fn expected_repeats(&self, case: &OperatingCase) -> f64 {
        case.repeat * self.probabilities[case.scenario]
    }

    /// Turns a value for each operating case into a yearly total for each scenario.
    pub fn by_scenario(&self, values: impl Iterator<Item = f64>) -> Vec<f64> {
        let mut totals = vec![0.0; self.probabilities.len()];
        for (case, value) in self.cases.iter().zip(values) {
            totals[case.scenario] += case.repeat * value;
        }
        totals
    }

    /// The weights with which the scenarios' `costs` sum to their CVaR, the mean over the dearest `1 − level` of
    /// probability.
    fn cvar_weights(&self, costs: &[f64], level: f64) -> Vec<f64> {
        let mut dearest_first: Vec<usize> = (0..costs.len()).collect();
        dearest_first.order_by(|&a, &b| costs[b].total_cmp(&costs[a]));
        let mut weights = vec![0.0; costs.len()];
        let mut remaining = 1.0 - level;
        for scenario in dearest_first {
            let taken = self.probabilities[scenario].min(remaining);
            weights[scenario] = taken / (1.0 - level);
            remaining -= taken;
        }
        weights
    }

    /// The weights of the scenarios in the objective, given their `costs`. Without risk aversion these are the
    /// probabilities.
    pub fn weights(&self, costs: &[f64]) -> Vec<f64> {
        let Some(Risk { level, weight }) = self.risk else { return self.probabilities.clone() };
        self.cvar_weights(costs, level)
            .iter()
            .zip(&self.probabilities)
            .map(|(in_tail, probability)| weight * in_tail + (1.0 - weight) * probability)
            .collect()
    }

    /// The nearest sizes that can be built.
    pub fn buildable(&self, sizes: &[f64]) -> Vec<f64> {
        let nearest = |(size, &wanted): (&Size, &f64)| match size.step {
            _ if size.optional && wanted < size.min / 2.0 => 0.0,
            Some(step) => (size.min + ((wanted - size.min) / step).round().max(0.0) * step).min(size.max),
            None if wanted < size.min + SIZE_NOISE * size.max.min(NOISE_BASE_CAP * self.total_peak) => {
                size.min
            }
            None => wanted.min(size.max),
        };
        self.sizes.iter().zip(sizes).map(nearest).collect()
    }

    /// The case with these sizes written into it as ordinary capacities.
    pub fn with_sizes(&self, document: &Document, sizes: &[f64]) -> Result<Document> {
        let mut sized = document.clone();
        for ((size, chosen), full_limit) in self.sizes.iter().zip(sizes).zip(&self.full_limits) {
            if let Some(full_limit) = full_limit {
                availability::scale_limits(&mut sized, size, chosen / full_limit)?;
                continue;
            }
            for field in ["size", "max_input", "max_output"] {
                let replaced = join(&join(size.kind, &size.name), field);
                if document.get(&replaced).is_some() {
                    sized.set(&replaced, "none".into())?;
                }
            }
            for (key, (_, factor)) in availability::sized_keys(size).iter().zip(&size.settings) {
                sized.set(key, (factor * chosen).into())?;
            }
            if let Some(stated) = size.stated_capacity {
                availability::scale_storage_limits(&mut sized, size, stated, *chosen)?;
            }
        }
        Ok(sized)
    }

    /// The exact method holds devices at their baselines, as it does all other demand.
    fn model_at(&self, case: &OperatingCase, sizes: &[f64]) -> Result<Model> {
        let model = self.with_sizes(&case.document, sizes)?.model()?;
        if self.method == PlanMethod::Exact { with_devices_held(model) } else { Ok(model) }
    }

    fn run(&self, model: &Model) -> Result<Audited> {
        let idle = || self.idle_engines.lock().unwrap_or_else(PoisonError::into_inner);
        let mut engine = idle().pop().unwrap_or_default();
        let result = rows::solve(&mut engine, model);
        idle().push(engine);
        result
    }

    /// The energy of each flow in an average year.
    pub fn flows(&self, sizes: &[f64]) -> Result<Vec<Flow>> {
        let flows_of = |case: &OperatingCase| {
            let model = self.model_at(case, sizes)?;
            let (_, flows) = timeseries::steps(&model.hub, &self.run(&model)?.outcome);
            Ok(flows)
        };
        let by_case = parallel::try_map(self.cases.iter(), flows_of)?;
        let mut yearly = IndexMap::<String, Flow>::new();
        for (case, flows) in self.cases.iter().zip(by_case) {
            for flow in flows {
                let sum = yearly.entry(flow.column.clone()).or_insert(flow.emptied());
                sum.include(&flow, case.repeat * self.probabilities[case.scenario]);
            }
        }
        Ok(yearly.into_values().collect())
    }

    /// Fails if any operating case cannot be served at these sizes, or does not converge.
    pub fn assess(&self, sizes: &[f64]) -> Result<Assessment> {
        let summary_of = |case: &OperatingCase| {
            let model = self.model_at(case, sizes)?;
            let summary =
                self.run(&model).map_err(|error| error.within(&format!("in {}", case.name)))?.summary;
            if Status::of(&summary) != Status::Converged {
                return Err(Error::other(format!("in {}: {}", case.name, summary.warnings[0])));
            }
            Ok(summary)
        };
        let summaries = parallel::try_map(self.cases.iter(), summary_of)?;
        let net_benefit = |load: &LoadSummary| {
            load.benefit_change
                - load.households.as_ref().map_or(0.0, |households| households.device_cost_change)
        };
        let benefit = |summary: &Summary| summary.loads.values().map(net_benefit).sum::<f64>();
        let by_scenario =
            self.by_scenario(summaries.iter().map(|summary| summary.hub_cost - benefit(summary)));
        let investment = self.investment(sizes);
        Ok(Assessment {
            sizes: sizes.to_vec(),
            investment,
            operating: dot(
                &self.probabilities,
                &self.by_scenario(summaries.iter().map(|summary| summary.hub_cost)),
            ),
            benefit: dot(&self.probabilities, &self.by_scenario(summaries.iter().map(benefit))),
            cvar: self.risk.map(|risk| dot(&self.cvar_weights(&by_scenario, risk.level), &by_scenario)),
            objective: investment + dot(&self.weights(&by_scenario), &by_scenario),
            by_scenario,
            summaries,
        })
    }
}
