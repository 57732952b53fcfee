//! Checks a case's `[plan]`, and builds the planning problem from it.

use super::member::Member;
use super::repetition::Repetition;
use super::sizing::Sizing;
use super::{availability, ranges};
use crate::case::Allowed::{Between, Positive, Share};
use crate::case::schema::{Plan, PlanMethod};
use crate::case::{Document, number};
use crate::error::{Error, Result};
use crate::study::ensemble::Ensemble;
use crate::study::run::stated_time_limit;
use indexmap::IndexSet;
use std::sync::Arc;

const MOST_SIZES: usize = 60;
/// Beyond this, investments dwarf the operating costs by more than a solver's digits.
const MOST_ANNUITY: f64 = 1e15;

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
            time_limit: stated_time_limit(&ensemble.periods[0].document, first),
            method: table.method,
            seed: table.seed,
            engines: Arc::default(),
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
}
