//! Finds the best plan by the case's method, and works out the results and warnings that are reported with it.

use super::exact::{LEAST_GAP, Optimum};
use super::ranges::{self, ExactPlan};
use super::sizing::{Assessment, Sizing};
use super::{genetic, information};
use crate::case::schema::PlanMethod;
use crate::demand::Customer;
use crate::error::Result;
use crate::hub::{Costs, Size};
use crate::model::Model;
use crate::progress::Progress;
use crate::results::overview::Audits;
use crate::results::plan::{
    AgainstExact, Asset, ByAsset, ExactSearch, GeneticSearch, InformationValues, PlanSummary, Search,
};
use crate::results::status::is_gap_flag;
use crate::results::summary::TIMED_OUT;
use crate::study::ensemble::Ensemble;
use crate::study::message_counts::Tally;
use crate::study::run::unused_plain_loop;
use crate::words::rounded;
use indexmap::{IndexMap, IndexSet};

/// A smaller relative gap is reported as zero.
const GAP_NOISE: f64 = 1e-9;
/// A gap that exceeds the allowed one by less than this share of it is rounding, and draws no warning.
const GAP_ROUNDING: f64 = 1e-6;
/// A size within this share of its `max` is at it.
const SIZE_ROUNDING: f64 = 1e-6;
// Earnings may cancel the investment, and a share of the little that is left would be noise. So the gap, and the
// distance of a genetic plan from the exact one, are relative to at least these shares of the investment.
const LEAST_GAP_BASE: f64 = 1e-3;
const LEAST_DISTANCE_BASE: f64 = 1e-6;

pub struct Solution {
    pub best: Assessment,
    pub summary: PlanSummary,
    /// The best objective of each generation, if the search was genetic.
    pub history: Option<Vec<f64>>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Detail {
    PlanOnly,
    /// An exact plan over several scenarios also gets its values of information, which take a further plan for each.
    WithInformationValues,
}

/// Runs a method, and collects the flags and warnings that arise on the way.
struct Planner<'a> {
    sizing: &'a Sizing,
    ensemble: &'a Ensemble,
    progress: &'a Progress,
    flags: IndexSet<String>,
    warnings: IndexSet<String>,
}

pub fn solve(sizing: &Sizing, ensemble: &Ensemble, detail: Detail, progress: &Progress) -> Result<Solution> {
    let sizing = &Sizing { time_limit: sizing.time_limit.restarted(), ..sizing.clone() };
    let planner =
        Planner { sizing, ensemble, progress, flags: IndexSet::new(), warnings: sizing.warnings.clone() };
    match sizing.method {
        PlanMethod::Exact => planner.exact(detail),
        PlanMethod::RealCoded | PlanMethod::BinaryCoded => planner.genetic(),
    }
}

impl Planner<'_> {
    fn is_elastic(&self) -> bool {
        self.ensemble.periods.iter().any(|period| {
            let Model { customers, settings, .. } = &period.model;
            let is_elastic = |customer: &Customer| customer.elasticity.is_some() && !settings.inelastic;
            customers.iter().any(|customer| is_elastic(customer) || customer.devices().is_some())
        })
    }

    /// Says what was left undone at the time limit.
    fn note_time_limit(&mut self, warning: &str) {
        self.flags.insert(TIMED_OUT.into());
        self.warnings.insert(warning.into());
    }

    fn exact(mut self, detail: Detail) -> Result<Solution> {
        let ExactPlan { optimum, widened } = ranges::exact_plan(self.sizing, self.progress)?;
        let Optimum { mut best, bound, solved_by } = optimum;
        let is_timed_out = self.sizing.time_limit.was_reached();
        let mut information = None;
        if detail == Detail::WithInformationValues && self.sizing.probabilities.len() > 1 {
            information = information::values(&widened, &mut best, self.progress)?;
            if information.is_none() {
                self.note_time_limit(
                    "the values of information are left out, as their searches did not end within `solver.time_limit`",
                );
            }
        }
        let gap = (best.objective - bound) / best.objective.abs().max(LEAST_GAP_BASE * best.investment);
        let gap = if gap > GAP_NOISE { gap } else { 0.0 };
        if gap > self.sizing.gap.max(LEAST_GAP) * (1.0 + GAP_ROUNDING) {
            let percent = rounded(100.0 * gap);
            self.flags.insert(format!("gap {percent} %"));
            let cause = if is_timed_out {
                self.flags.insert(TIMED_OUT.into());
                "the search for sizes reached `solver.time_limit`, and these are the best that it had"
            } else if self.sizing.cases[0].model.settings.rolling.is_some() {
                "its sizes and its bound are found with the whole horizon in view, and then costed on `solver.rolling`"
            } else {
                "its bound ignores the either-or rules, or the search reached its limit"
            };
            self.warnings.insert(format!("the plan stopped at a gap of {percent} %: {cause}"));
        }
        if is_timed_out && !ranges::narrowed(&widened).is_empty() {
            self.note_time_limit(
                "the search reached `solver.time_limit` before it could rule out sizes far above the load, so its bound leaves those out",
            );
        }
        if self.is_elastic() {
            self.warnings.insert("the exact plan holds demand at its baseline; use --method real-coded to size with the price response inside".into());
        }
        let search = Search::Exact(ExactSearch { gap, bound: bound.min(best.objective), solved_by });
        Ok(Solution { summary: self.summarise(&best, search, information), best, history: None })
    }

    fn genetic(mut self) -> Result<Solution> {
        let searched = ranges::for_genetic_search(self.sizing, &mut self.warnings, self.progress)?;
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
            summary: self.summarise(&best, Search::Genetic(search), None),
            best,
            history: Some(history),
        })
    }

    /// Compares a genetic plan with the exact one, which solves the same problem if demand does not respond.
    fn against_exact(&mut self, best: &Assessment) -> Result<Option<AgainstExact>> {
        let Some(exact) = ranges::exact_objective(self.sizing, self.progress)? else {
            self.note_time_limit(
                "the distance from the exact plan is left out, as that plan was not found within `solver.time_limit`",
            );
            return Ok(None);
        };
        let scale = exact.abs().max(LEAST_DISTANCE_BASE * best.investment).max(f64::MIN_POSITIVE);
        Ok(Some(AgainstExact { exact_objective: exact, above_exact: (best.objective - exact) / scale }))
    }

    fn summarise(
        self,
        best: &Assessment,
        search: Search,
        information: Option<InformationValues>,
    ) -> PlanSummary {
        let Self { sizing, ensemble, mut flags, mut warnings, .. } = self;
        let mut costs = Costs::default();
        let mut emissions = IndexMap::new();
        let mut unserved_energy = 0.0;
        let mut tally = Tally::default();
        for (case, summary) in sizing.cases.iter().zip(&best.summaries) {
            let weight = sizing.expected_repeats(case);
            costs = costs.plus(weight, &summary.costs);
            unserved_energy += weight * summary.unserved_energy;
            for (pollutant, mass) in &summary.emissions {
                *emissions.entry(pollutant.clone()).or_default() += weight * mass;
            }
            tally.add(&case.name, summary.warnings.iter().map(String::as_str));
            // The plan reports a gap of its own, which covers those of its runs.
            flags.extend(summary.flags.iter().filter(|flag| !is_gap_flag(flag)).cloned());
        }
        if unserved_energy > 0.0 {
            warnings.insert(format!(
                "the plan sheds {} {}h of load a year, on average",
                rounded(unserved_energy),
                ensemble.periods[0].model.units.power
            ));
        }
        warnings.extend(ensemble.periods.iter().filter_map(|period| unused_plain_loop(&period.model)));
        // The warnings about the case itself are added, unless its runs have given them already.
        let case_warnings = ensemble.periods.iter().flat_map(|period| period.model.all_warnings());
        warnings.extend(case_warnings.filter(|text| !tally.has(text)).chain(tally.warnings("runs")));
        let mut sizes = ByAsset::default();
        let mut investments = ByAsset::default();
        for ((size, chosen), cost) in sizing.sizes.iter().zip(&best.sizes).zip(&sizing.yearly_costs) {
            let asset = Asset { kind: size.kind, name: &size.name };
            sizes.insert(asset, *chosen);
            investments.insert(asset, chosen * cost);
        }
        for ((size, &chosen), &max) in sizing.sizes.iter().zip(&best.sizes).zip(&sizing.stated_max) {
            if max > size.min && chosen >= (1.0 - SIZE_ROUNDING) * max {
                let Size { kind, name, .. } = size;
                warnings.insert(format!(
                    "the size of `{kind}.{name}` is at its `max` of {}, so a larger one may be better still",
                    rounded(max)
                ));
            }
        }
        PlanSummary {
            converged: true,
            audit: Some(Audits::with_failures(
                best.summaries.iter().filter(|summary| !summary.audit.passed).count(),
            )),
            method: sizing.method,
            total_cost: best.investment + best.operating,
            investment_cost: best.investment,
            operating_cost: best.operating,
            objective: best.objective,
            conditional_value_at_risk: best.cvar,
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
