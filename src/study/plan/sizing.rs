//! The planning problem, and what a set of sizes really costs: each member is solved as the ordinary case it then is.

use super::repetition::Repetition;
use super::{availability, ranges};
use crate::case::Allowed::{Between, Positive, Share};
use crate::case::keys::join;
use crate::case::schema::{Plan, PlanMethod, Risk};
use crate::case::{Document, Model, number};
use crate::equilibrium::Engine;
use crate::equilibrium::timeseries;
use crate::error::{Error, Result};
use crate::hub::Size;
use crate::results::summary::Flow;
use crate::results::summary::Summary;
use crate::study::ensemble::Ensemble;
use crate::study::rows;
use indexmap::{IndexMap, IndexSet};
use rayon::prelude::*;
use std::sync::Arc;

const MOST_SIZES: usize = 60;
/// Beyond this, investments dwarf the operating costs by more than a solver's digits.
const MOST_ANNUITY: f64 = 1e15;

/// One period of one scenario.
#[derive(Clone)]
pub struct Member {
    pub name: String,
    pub scenario: usize,
    pub repeat: f64,
    pub document: Document,
    pub model: Model,
}

#[derive(Clone)]
pub struct Sizing {
    /// With a stand-in for each `max` that is missing or far out of reach.
    pub sizes: Vec<Size>,
    pub stated_max: Vec<f64>,
    /// For each converter whose limit varies, the limit at which all of its size is available.
    full_limits: Vec<Option<f64>>,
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
    pub method: PlanMethod,
    pub population: usize,
    pub generations: usize,
    pub seed: u64,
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

/// The share of an investment that is paid each year.
fn annuity(interest: f64, years: f64) -> f64 {
    // 1 − (1 + interest)^−years, in a form that keeps its digits however small either is.
    let growth = years * interest.ln_1p();
    if growth < 1e-200 { 1.0 / years } else { interest / -(-growth).exp_m1() }
}

fn unused_keys(document: &Document, table: &Plan, ensemble: &Ensemble) -> IndexSet<String> {
    let mut warnings = IndexSet::new();
    for key in ["plan.population", "plan.generations", "plan.seed"] {
        if table.method == PlanMethod::Exact && document.get(key).is_some() {
            warnings.insert(format!(
                "`{key}` has no effect, as it is for the genetic searches; choose one with --method"
            ));
        }
    }
    if table.risk.is_some() && ensemble.scenarios.len() == 1 {
        warnings.insert("`plan.risk` has no effect, as there is only one scenario".into());
    }
    warnings
}

impl Sizing {
    pub fn new(document: &Document, ensemble: &Ensemble) -> Result<Self> {
        Self::build(document, ensemble).map_err(|error| document.locate(error))
    }

    fn build(document: &Document, ensemble: &Ensemble) -> Result<Self> {
        let missing = || {
            Error::input("the case has no table [plan]")
                .at_key("plan")
                .mend("add it, with `interest` and `lifetime`")
        };
        let (table, first) = (document.schema()?.plan.ok_or_else(missing)?, &ensemble.periods[0].model);
        let lifetime = number("plan.lifetime", table.lifetime, Positive)?;
        let annuity = annuity(number("plan.interest", table.interest, Share)?, lifetime);
        if annuity > MOST_ANNUITY {
            return Err(Error::input(format!(
                "a lifetime of {lifetime:e} years is too short to spread a cost over"
            ))
            .at_key("plan.lifetime")
            .mend("give it in years"));
        }
        let (repetition, mut warnings) =
            (Repetition::new(ensemble, lifetime), unused_keys(document, &table, ensemble));
        let sizes =
            repetition.close_stores(&ensemble.periods[0].document, &mut warnings)?.model()?.hub.sizes.clone();
        if !(1..=MOST_SIZES).contains(&sizes.len()) {
            let cause =
                format!("the case has {} sizes to choose, and a plan needs 1 to {MOST_SIZES}", sizes.len());
            return Err(Error::input(cause)
                .at_key("plan")
                .mend("give a converter, storage or source `size = { cost, max }`"));
        }
        let mut members = Vec::new();
        for (place, scenario) in ensemble.scenarios.iter().enumerate() {
            for (period, document) in ensemble.periods.iter().zip(&scenario.documents) {
                let mut document = repetition.close_stores(document, &mut warnings)?;
                repetition.share_bills(&mut document, period, &mut warnings)?;
                if table.method == PlanMethod::Exact {
                    document.set("loop.inelastic", true.into())?;
                }
                members.push(Member {
                    name: format!("{}, {}", scenario.name, period.name),
                    scenario: place,
                    repeat: period.repeat,
                    model: document.model()?,
                    document,
                });
            }
        }
        if let Some(odd) = members.iter().find(|member| member.model.hub.sizes != sizes) {
            return Err(Error::input(format!("`{}` changes what is to be built", odd.name))
                .at_key("plan")
                .mend("sizes and their costs must be the same in every scenario and period"));
        }
        let full_limits = availability::read(&mut members, ensemble, &mut warnings);
        if let Some(risk) = table.risk {
            number("plan.risk.level", risk.level, Between(0.0, 0.9999))?;
            number("plan.risk.weight", risk.weight, Share)?;
        }
        let mut sizing = Self {
            yearly_costs: sizes.iter().map(|size| annuity * size.cost).collect(),
            population: number(
                "plan.population",
                table.population.unwrap_or(10 * sizes.len().max(2)) as f64,
                Between(4.0, 2000.0),
            )? as usize,
            generations: number(
                "plan.generations",
                table.generations.unwrap_or(200) as f64,
                Between(1.0, 5000.0),
            )? as usize,
            stated_max: sizes.iter().map(|size| size.max).collect(),
            sizes,
            full_limits,
            total_peak: ranges::total_peak(&members),
            repetition,
            warnings,
            members,
            probabilities: ensemble.scenarios.iter().map(|scenario| scenario.probability).collect(),
            risk: table.risk,
            gap: first.settings.limits.gap,
            method: table.method,
            seed: table.seed,
        };
        ranges::start(&mut sizing)?;
        sizing.enlist_in_reserve()?;
        Ok(sizing)
    }

    /// A converter holds reserve only if it has a limit, which a sized one need not state.
    fn enlist_in_reserve(&mut self) -> Result<()> {
        let largest: Vec<f64> = self.sizes.iter().map(|size| size.max).collect();
        for place in 0..self.members.len() {
            if self.members[place].model.hub.reserve.is_some()
                && let Ok(sized) = self.apply(&self.members[place].document, &largest)?.model()
            {
                Arc::make_mut(&mut self.members[place].model.hub).reserve.clone_from(&sized.hub.reserve);
            }
        }
        Ok(())
    }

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
        self.members
            .iter()
            .zip(figures)
            .for_each(|(member, figure)| totals[member.scenario] += member.repeat * figure);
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

    /// The flows of an average year.
    pub fn flows(&self, sizes: &[f64]) -> Result<Vec<Flow>> {
        let mut yearly = IndexMap::<String, Flow>::new();
        let solve = |member: &Member| {
            let model = self.apply(&member.document, sizes)?.model()?;
            Ok(timeseries::steps(&model.hub, &rows::solve(&mut Engine::default(), &model)?.1).1)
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
        let solve = |engine: &mut Engine, member: &Member| {
            let model = self.apply(&member.document, sizes)?.model()?;
            let (summary, _) =
                rows::solve(engine, &model).map_err(|error| error.within(&format!("in {}", member.name)))?;
            if rows::status_of(&summary) != rows::CONVERGED {
                return Err(Error::other(format!("in {}: {}", member.name, summary.warnings[0])));
            }
            let benefit: f64 = summary.loads.values().map(|load| load.benefit_change).sum();
            Ok((summary, benefit))
        };
        let solved = self.members.par_iter().map_init(Engine::default, solve).collect::<Result<Vec<_>>>()?;
        let weighted = |weights: &[f64], totals: &[f64]| {
            weights.iter().zip(totals).map(|(weight, total)| weight * total).sum::<f64>()
        };
        let by_scenario =
            self.by_scenario(solved.iter().map(|(summary, benefit)| summary.hub_cost - benefit));
        Ok(Assessment {
            sizes: sizes.to_vec(),
            investment: self.investment(sizes),
            operating: weighted(
                &self.probabilities,
                &self.by_scenario(solved.iter().map(|solved| solved.0.hub_cost)),
            ),
            benefit: weighted(&self.probabilities, &self.by_scenario(solved.iter().map(|solved| solved.1))),
            tail: self.risk.map(|risk| weighted(&self.tail_weights(&by_scenario, risk.level), &by_scenario)),
            objective: self.investment(sizes) + weighted(&self.weights(&by_scenario), &by_scenario),
            by_scenario,
            summaries: solved.into_iter().map(|solved| solved.0).collect(),
        })
    }
}
