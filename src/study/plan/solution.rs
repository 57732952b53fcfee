//! Finds the best plan by the case's method, and works out its figures.

use super::exact::Optimum;
use super::ranges::{self, Found};
use super::sizing::{Assessment, Sizing};
use super::{genetic, mean_value};
use crate::case::schema::PlanMethod;
use crate::error::Result;
use crate::progress::Progress;
use crate::results::overview::Audits;
use crate::results::plan::{
    AgainstExact, Asset, ByAsset, ExactSearch, GeneticSearch, InformationValues, PlanFigures, Search,
};
use crate::results::summary::Costs;
use crate::study::ensemble::Ensemble;
use crate::study::run::TIMED_OUT;
use crate::study::tally::Tally;
use crate::words::rounded;
use indexmap::{IndexMap, IndexSet};

pub struct Solution {
    pub best: Assessment,
    pub figures: PlanFigures,
    /// Of a genetic search.
    pub history: Option<Vec<f64>>,
}

/// One plan in the making, with what its reader must be told.
struct Planner<'a> {
    sizing: &'a Sizing,
    ensemble: &'a Ensemble,
    progress: &'a Progress,
    flags: IndexSet<String>,
    warnings: IndexSet<String>,
}

pub fn solve(
    sizing: &Sizing,
    ensemble: &Ensemble,
    value_information: bool,
    progress: &Progress,
) -> Result<Solution> {
    let sizing = &Sizing { time_limit: sizing.time_limit.restarted(), ..sizing.clone() };
    let planner =
        Planner { sizing, ensemble, progress, flags: IndexSet::new(), warnings: sizing.warnings.clone() };
    match sizing.method {
        PlanMethod::Exact => planner.exact(value_information),
        PlanMethod::RealCoded | PlanMethod::BinaryCoded => planner.genetic(),
    }
}

impl Planner<'_> {
    fn is_elastic(&self) -> bool {
        self.ensemble.periods.iter().any(|period| {
            !period.model.settings.inelastic
                && period.model.customers.iter().any(|customer| customer.elasticity.is_some())
        })
    }

    /// Says what was left undone at the time limit.
    fn note_time_limit(&mut self, warning: &str) {
        self.flags.insert(TIMED_OUT.into());
        self.warnings.insert(warning.into());
    }

    fn exact(mut self, value_information: bool) -> Result<Solution> {
        let Found { optimum, widened } = ranges::optimise(self.sizing, self.progress)?;
        let Optimum { mut best, bound, solved_by } = optimum;
        let time_limit = &self.sizing.time_limit;
        let is_timed_out = time_limit.was_reached();
        let mut information = None;
        if value_information && self.sizing.probabilities.len() > 1 {
            information = information_values(&widened, self.ensemble, &mut best, self.progress)?;
            if information.is_none() {
                self.note_time_limit(
                    "the values of information are left out, as their searches did not end within `solver.time_limit`",
                );
            }
        }
        let gap = Some(share_above(&best, bound)).filter(|gap| *gap > 1e-9).unwrap_or(0.0);
        if gap > self.sizing.gap.max(1e-8) * (1.0 + 1e-6) {
            self.flags.insert(format!("gap {} %", rounded(100.0 * gap)));
            let cause = match self.sizing.members[0].model.settings.rolling {
                _ if is_timed_out => {
                    self.flags.insert(TIMED_OUT.into());
                    "the search for sizes reached `solver.time_limit`, and these are the best that it had"
                }
                Some(_) => {
                    "its sizes and its bound are found with the whole horizon in view, and then costed on `solver.rolling`"
                }
                None => "its bound ignores the either-or rules, or the search reached its limit",
            };
            self.warnings.insert(format!("the plan stopped at a gap of {} %: {cause}", rounded(100.0 * gap)));
        }
        if is_timed_out && ranges::any_is_narrowed(&widened) {
            self.note_time_limit(
                "the search reached `solver.time_limit` before it could rule out sizes far above the load, so its bound leaves those out",
            );
        }
        if self.is_elastic() {
            self.warnings.insert("the exact plan holds demand at its baseline; use --method real-coded to size with the price response inside".into());
        }
        let search = Search::Exact(ExactSearch { gap, bound: bound.min(best.objective), solved_by });
        Ok(Solution { figures: self.figures(&best, search, information), best, history: None })
    }

    fn genetic(mut self) -> Result<Solution> {
        let searched = ranges::for_search(self.sizing, &mut self.warnings, self.progress)?;
        let (best, history) = genetic::search(&searched, self.progress)?;
        if searched.time_limit.was_reached() {
            self.note_time_limit(&format!(
                "the genetic search stopped at `solver.time_limit` in generation {}, with the best plan that it had",
                history.len()
            ));
        }
        let against_exact = if self.is_elastic() {
            self.flags.insert("no proof of optimality".into());
            self.warnings
                .insert("a genetic search has no bound, so a better plan may exist; try other seeds".into());
            None
        } else {
            self.against_exact(&best)?
        };
        let search = GeneticSearch {
            gap: (),
            generations: history.len(),
            customer_benefit: best.benefit,
            against_exact,
        };
        Ok(Solution {
            figures: self.figures(&best, Search::Genetic(search), None),
            best,
            history: Some(history),
        })
    }

    fn against_exact(&mut self, best: &Assessment) -> Result<Option<AgainstExact>> {
        let Some(exact) = exact_objective(self.sizing, self.progress)? else {
            self.note_time_limit(
                "the distance from the exact plan is left out, as that plan was not found within `solver.time_limit`",
            );
            return Ok(None);
        };
        let scale = exact.abs().max(1e-6 * best.investment).max(f64::MIN_POSITIVE);
        Ok(Some(AgainstExact { exact_objective: exact, above_exact: (best.objective - exact) / scale }))
    }

    fn figures(
        self,
        best: &Assessment,
        search: Search,
        information: Option<InformationValues>,
    ) -> PlanFigures {
        let Self { sizing, ensemble, mut flags, mut warnings, .. } = self;
        let (mut costs, mut emissions, mut unserved_energy) = (Costs::default(), IndexMap::new(), 0.0);
        for (member, summary) in sizing.members.iter().zip(&best.summaries) {
            let weight = member.repeat * sizing.probabilities[member.scenario];
            costs = costs.plus(weight, &summary.costs);
            unserved_energy += weight * summary.unserved_energy;
            for (pollutant, mass) in &summary.emissions {
                *emissions.entry(pollutant.clone()).or_default() += weight * mass;
            }
            flags.extend(summary.flags.iter().filter(|flag| !flag.starts_with("gap ")).cloned());
        }
        if unserved_energy > 0.0 {
            warnings.insert(format!(
                "the plan sheds {} {}h of load a year, on average",
                rounded(unserved_energy),
                ensemble.periods[0].model.units.power
            ));
        }
        let mut tally = Tally::default();
        for (member, summary) in sizing.members.iter().zip(&best.summaries) {
            tally.add(&member.name, summary.warnings.iter().map(String::as_str));
        }
        let of_case = ensemble.periods.iter().flat_map(|period| period.model.all_warnings());
        warnings.extend(of_case.filter(|text| !tally.has(text)).chain(tally.warnings("runs")));
        let (mut sizes, mut investments) = (ByAsset::default(), ByAsset::default());
        for ((size, chosen), cost) in sizing.sizes.iter().zip(&best.sizes).zip(&sizing.yearly_costs) {
            let asset = Asset { kind: size.kind, name: &size.name };
            sizes.insert(asset, *chosen);
            investments.insert(asset, chosen * cost);
        }
        PlanFigures {
            converged: true,
            audit: Some(Audits::with_failures(
                best.summaries.iter().filter(|summary| !summary.audit.passed).count(),
            )),
            method: sizing.method,
            total_cost: best.investment + best.operating,
            investment_cost: best.investment,
            operating_cost: best.operating,
            objective: best.objective,
            conditional_value_at_risk: best.tail,
            sizes,
            investments,
            costs,
            emissions,
            unserved_energy,
            scenarios: ensemble.scenarios.len(),
            periods: ensemble.periods.len(),
            search,
            information,
            reduction: ensemble.reduction,
            flags: flags.into_iter().collect(),
            warnings: warnings.into_iter().collect(),
        }
    }
}

/// Earnings may cancel the investment, and a share of the little that is left would be rounding noise.
fn share_above(plan: &Assessment, bound: f64) -> f64 {
    (plan.objective - bound) / plan.objective.abs().max(1e-3 * plan.investment)
}

/// The objective of the exact plan; `None` if the time limit leaves it unknown.
fn exact_objective(sizing: &Sizing, progress: &Progress) -> Result<Option<f64>> {
    if sizing.time_limit.cuts_short() {
        return Ok(None);
    }
    let found = ranges::optimise(sizing, progress);
    if sizing.time_limit.was_reached() { Ok(None) } else { Ok(Some(found?.optimum.best.objective)) }
}

/// `None` if the time is up first. The plan for the mean replaces `best` if it turns out cheaper.
fn information_values(
    sizing: &Sizing,
    ensemble: &Ensemble,
    best: &mut Assessment,
    progress: &Progress,
) -> Result<Option<InformationValues>> {
    if sizing.time_limit.cuts_short() {
        return Ok(None);
    }
    progress.say("planning for the mean".into());
    // A plan for the mean may be unable to serve some scenario at all; its value is then unbounded, and left empty.
    let for_mean = mean_value::sizes(sizing, ensemble).and_then(|sizes| sizing.assess(&sizes).ok());
    if let Some(better) = for_mean.as_ref().filter(|plan| plan.objective < best.objective) {
        *best = better.clone();
    }
    let mut foreseen = Vec::new();
    for scenario in 0..sizing.probabilities.len() {
        progress.say(format!("planning with scenario {} known", scenario + 1));
        let Some(alone) = exact_objective(&sizing.only(scenario), &Progress::new(false))? else {
            return Ok(None);
        };
        foreseen.push(alone.min(best.investment + best.by_scenario[scenario]));
    }
    let perfect =
        sizing.weights(&foreseen).iter().zip(&foreseen).map(|(weight, cost)| weight * cost).sum::<f64>();
    let for_mean = for_mean.map(|plan| plan.objective);
    Ok(Some(InformationValues {
        perfect_information_cost: perfect,
        mean_value_cost: for_mean,
        value_of_perfect_information: (best.objective - perfect).max(0.0),
        value_of_stochastic_solution: for_mean.map(|cost| cost - best.objective),
    }))
}
