//! Checks a case's table `[plan]`, and builds the planning problem from it.

use super::operating_case::OperatingCase;
use super::repetition::Repetition;
use super::sizing::Sizing;
use super::{availability, emission_terms, ranges};
use crate::case::Allowed::{Between, Positive, Share};
use crate::case::schema::{Plan, PlanMethod};
use crate::case::{Document, number};
use crate::error::{Error, Result};
use crate::statistics::peak;
use crate::study::calibration::with_devices_held;
use crate::study::ensemble::Ensemble;
use crate::study::run::stated_time_limit;
use indexmap::IndexSet;
use std::sync::Arc;

const MAX_SIZES: usize = 60;
/// With a larger annuity, the investments would dwarf the operating costs by more than a solver's digits.
const MAX_ANNUITY: f64 = 1e15;
/// Below this `years · ln(1 + interest)`, interest counts as zero, as the annuity's formula would be zero over zero.
const LEAST_GROWTH: f64 = 1e-200;
const DEFAULT_INDIVIDUALS_PER_SIZE: usize = 10;

pub fn sizing(document: &Document, ensemble: &Ensemble) -> Result<Sizing> {
    build(document, ensemble).map_err(|error| document.locate(error))
}

fn build(document: &Document, ensemble: &Ensemble) -> Result<Sizing> {
    let table = document.schema()?.plan.ok_or_else(|| {
        Error::input("the case has no table [plan]")
            .at_key("plan")
            .mend("add it, with `interest` and `lifetime`")
    })?;
    let lifetime = number("plan.lifetime", table.lifetime, Positive)?;
    let annuity = annuity(number("plan.interest", table.interest, Share)?, lifetime);
    if annuity > MAX_ANNUITY {
        let cause = format!("a lifetime of {lifetime:e} years is too short to spread a cost over");
        return Err(Error::input(cause).at_key("plan.lifetime").mend("give it in years"));
    }
    let first = &ensemble.periods[0];
    let repetition = Repetition::new(ensemble, lifetime);
    let mut warnings = unused_keys(document, &table, ensemble);
    let sizes = repetition.close_stores(&first.document, &mut warnings)?.model()?.hub.sizes.clone();
    if !(1..=MAX_SIZES).contains(&sizes.len()) {
        let cause =
            format!("the case has {} sizes to choose, and a plan needs 1 to {MAX_SIZES}", sizes.len());
        return Err(Error::input(cause)
            .at_key("plan")
            .mend("give a converter, storage or source `size = { cost, max }`"));
    }
    let mut cases = operating_cases(ensemble, &repetition, table.method, &mut warnings)?;
    if let Some(different) = cases.iter().find(|case| case.model.hub.sizes != sizes) {
        return Err(Error::input(format!("`{}` changes what is to be built", different.name))
            .at_key("plan")
            .mend("sizes and their costs must be the same in every scenario and period"));
    }
    warnings.extend(emission_terms::warnings(&cases[..ensemble.periods.len()]));
    let full_limits = availability::apply(&mut cases, ensemble, &mut warnings);
    if let Some(risk) = table.risk {
        number("plan.risk.level", risk.level, Between(0.0, 0.9999))?;
        number("plan.risk.weight", risk.weight, Share)?;
    }
    let population = table.population.unwrap_or(DEFAULT_INDIVIDUALS_PER_SIZE * sizes.len().max(2));
    number("plan.population", population as f64, Between(4.0, 2000.0))?;
    let generations = table.generations.unwrap_or(200);
    number("plan.generations", generations as f64, Between(1.0, 5000.0))?;

    let mut sizing = Sizing {
        stated_max: sizes.iter().map(|size| size.max).collect(),
        yearly_costs: sizes.iter().map(|size| annuity * size.cost).collect(),
        sizes,
        full_limits,
        total_peak: total_peak(&cases),
        cases,
        probabilities: ensemble.scenarios.iter().map(|scenario| scenario.probability).collect(),
        risk: table.risk,
        repetition,
        warnings,
        gap: first.model.settings.limits.gap,
        time_limit: stated_time_limit(&first.document, &first.model),
        method: table.method,
        population,
        generations,
        seed: table.seed,
        idle_engines: Arc::default(),
    };
    ranges::set_first(&mut sizing)?;
    add_sized_converters_to_reserve(&mut sizing)?;
    Ok(sizing)
}

/// The share of an investment that is paid each year: `interest / (1 − (1 + interest)^−years)`. It is computed in a
/// form that keeps its digits however small either argument is.
fn annuity(interest: f64, years: f64) -> f64 {
    let growth = years * interest.ln_1p();
    if growth < LEAST_GROWTH { 1.0 / years } else { interest / -(-growth).exp_m1() }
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

fn operating_cases(
    ensemble: &Ensemble,
    repetition: &Repetition,
    method: PlanMethod,
    warnings: &mut IndexSet<String>,
) -> Result<Vec<OperatingCase>> {
    let mut cases = Vec::new();
    for (index, scenario) in ensemble.scenarios.iter().enumerate() {
        for (period, document) in ensemble.periods.iter().zip(&scenario.documents) {
            let mut document = repetition.close_stores(document, warnings)?;
            repetition.prorate_demand_charges(&mut document, period, warnings)?;
            // The exact method's bound holds only for a fixed demand.
            if method == PlanMethod::Exact {
                document.set("loop.inelastic", true.into())?;
            }
            cases.push(OperatingCase {
                name: match (ensemble.scenarios.len(), ensemble.periods.len()) {
                    (1, 1) => "the plan's operation".into(),
                    (1, _) => period.name.clone(),
                    (_, 1) => scenario.name.clone(),
                    _ => format!("{} in {}", scenario.name, period.name),
                },
                scenario: index,
                repeat: period.repeat,
                model: with_devices_held(document.model()?)?,
                document,
            });
        }
    }
    Ok(cases)
}

fn total_peak(cases: &[OperatingCase]) -> f64 {
    let total = |case: &OperatingCase| {
        let hub = &case.model.hub;
        let drains = hub.storages.iter().map(|storage| &storage.drain);
        hub.loads.iter().map(|load| &load.baseline).chain(drains).map(|demand| peak(demand)).sum::<f64>()
    };
    let largest = cases.iter().map(total).fold(0.0, f64::max);
    if largest > 0.0 { largest } else { 1.0 }
}

/// A converter holds reserve only if it has a limit, and a sized one need not state any. So each operating case takes
/// its reserve from a copy of itself in which the sizes are stated.
fn add_sized_converters_to_reserve(sizing: &mut Sizing) -> Result<()> {
    let largest = sizing.largest();
    for index in 0..sizing.cases.len() {
        let case = &sizing.cases[index];
        if case.model.hub.reserve.is_some()
            && let Ok(sized) = sizing.with_sizes(&case.document, &largest)?.model()
        {
            Arc::make_mut(&mut sizing.cases[index].model.hub).reserve.clone_from(&sized.hub.reserve);
        }
    }
    Ok(())
}
