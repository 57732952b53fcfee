//! Finds the three ways to price that are set side by side. Each is run and audited as an ordinary case.
//!
//! | Benchmark | Tariff |
//! |---|---|
//! | monopoly | The design's family of tariffs, searched for the most margin within the design's limits |
//! | cost-recovering | The same, searched for the most surplus with a margin of at least zero |
//! | marginal | The equilibrium in which the designed loads pay the hub's marginal price in each step |

use super::comparison::{Missing, best_alone};
use super::context::Context;
use super::family::{Candidate, Family};
use super::held_down;
use super::own_tariff::at_marginal_prices;
use super::profiles::Curves;
use super::trial;
use crate::case::design::Limits;
use crate::equilibrium::Extras;
use crate::model::{Goal, Limit};
use crate::results::design::{Benchmark, TariffOutcome};
use crate::results::status::Status;

pub struct Found {
    pub benchmark: Benchmark,
    pub outcome: TariffOutcome,
    /// There are none if there is no such tariff.
    pub curves: Option<Curves>,
    pub is_timed_out: bool,
}

/// The benchmarks for a `design` that was found within `limits`. There are none unless the case states an objective or
/// has offers, as each costs a search or a run.
pub fn find(family: &Family, design: &Candidate, limits: Limits) -> Vec<Found> {
    let context = family.context;
    if !context.spec.states_objective && !context.spec.has_offers() {
        return Vec::new();
    }
    let best_within = |benchmark: Benchmark, own_limits: Limits| {
        let is_design = Benchmark::of_design(limits.goal, limits.get(Limit::Margin)) == Some(benchmark);
        let result = if is_design { Ok(design.clone()) } else { best_alone(family, own_limits) };
        match result.map_err(Missing::from) {
            Ok(tariff) => Found {
                benchmark,
                outcome: TariffOutcome {
                    held_down_by: held_down::names(family, &tariff, own_limits),
                    ..tariff.results(context)
                },
                curves: Some(Curves::of_tariff(context, &tariff)),
                is_timed_out: tariff.is_timed_out,
            },
            Err(missing) => Found::missing(benchmark, &missing),
        }
    };
    family.context.each(Benchmark::ALL, |benchmark| match benchmark {
        Benchmark::Monopoly => best_within(benchmark, limits.for_goal(Goal::Margin)),
        Benchmark::CostRecovering => {
            best_within(benchmark, limits.for_goal(Goal::Surplus).with(Limit::Margin, 0.0))
        }
        Benchmark::Marginal => marginal(context, design, limits.without(Limit::Margin))
            .unwrap_or_else(|status| Found::missing(benchmark, &Missing::Ended(status))),
    })
}

impl Found {
    fn missing(benchmark: Benchmark, missing: &Missing) -> Self {
        let is_timed_out = matches!(missing, Missing::OutOfTime);
        Self { benchmark, outcome: missing.outcome(), curves: None, is_timed_out }
    }
}

/// The outcome of marginal prices, with the names of the `limits` that they break.
fn marginal(context: &Context, design: &Candidate, limits: Limits) -> Result<Found, Status> {
    let run = at_marginal_prices(&context.template)
        .and_then(|model| trial::run(&model, Extras::default()))
        .map_err(|error| Status::of_error(error.kind()))?;
    if !run.summary.audit.passed {
        return Err(Status::Failed);
    }
    let curves = Curves::of_run(context, &run.outcome);
    let results = curves.with_mean_prices(context.results_of(&context.model, &run));
    let outcome = context.with_broken_limits(limits, results, &curves.as_tariff(context, design, 0.0));
    Ok(Found { benchmark: Benchmark::Marginal, outcome, curves: Some(curves), is_timed_out: false })
}
