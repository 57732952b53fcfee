//! The sentences on monopoly, cost-recovering and marginal prices, which a design sets side by side.

use crate::model::Goal;
use crate::report::findings::listed;
use crate::report::story::studies::more_or_less;
use crate::report::view::View;
use crate::results::design::{Benchmark, Design, DesignSummary, TariffOutcome};
use crate::results::status::Status;
use crate::results::summary::without_noise;

/// Says why a way to price does not exist, or is not what its name promises.
pub fn missing(design: &DesignSummary, view: &View) -> Vec<String> {
    let describe = |benchmark: Benchmark| {
        let outcome = design.tariffs.benchmark(benchmark)?;
        if !outcome.has_results() {
            return Some(why_missing(benchmark, outcome.status));
        }
        let margin = outcome.positive_margin().filter(|_| benchmark == Benchmark::CostRecovering)?;
        Some(format!(
            "No prices were found within the limits that only recover the cost: those best for customers still leave \
             the hub {}.",
            view.cash(margin)
        ))
    };
    Benchmark::ALL.into_iter().filter_map(describe).collect()
}

/// Says who gains and who loses under the other two benchmarks against marginal prices.
pub fn against_marginal_prices(Design { design, run, .. }: &Design, view: &View) -> Vec<String> {
    let is_sound = |outcome: &&TariffOutcome| outcome.status == Status::Converged;
    let describe = |benchmark: Benchmark| {
        let marginal = design.tariffs.marginal.as_ref().filter(is_sound)?;
        let outcome = design.tariffs.benchmark(benchmark).filter(is_sound)?;
        let scale = run.summary.payments;
        let change = |goal: Goal| Some(outcome.value_of(goal)? - marginal.value_of(goal)?);
        let changes = [change(Goal::Margin)?, change(Goal::Surplus)?, change(Goal::Welfare)?];
        let prices = benchmark.label();
        if changes.iter().all(|change| without_noise(*change, scale) == 0.0) {
            return Some(format!(
                "The hub and the customers fare the same under {prices} as under marginal prices."
            ));
        }
        // Only prices that a monopoly may not ask can earn more than its own.
        let is_monopoly_beaten = benchmark == Benchmark::Monopoly && without_noise(changes[0], scale) < 0.0;
        let caveat = if !marginal.broken_limits.is_empty() {
            " which break the limits,"
        } else if is_monopoly_beaten && !design.is_per_step() {
            " which need not keep to the periods,"
        } else {
            ""
        };
        let [margin, surplus, welfare] = changes.map(|change| more_or_less(change, scale, view));
        Some(format!(
            "Against marginal prices,{caveat} {prices} prices give the hub {margin} and the customers {surplus}, so \
             there is {welfare} welfare."
        ))
    };
    [Benchmark::Monopoly, Benchmark::CostRecovering].into_iter().filter_map(describe).collect()
}

fn why_missing(benchmark: Benchmark, status: Status) -> String {
    let label = benchmark.label();
    match (benchmark, status) {
        (Benchmark::Monopoly, Status::Unbounded) => {
            "There are no monopoly prices, as the margin grows without bound; a `cap` would hold it.".into()
        }
        (Benchmark::CostRecovering, Status::Infeasible) => {
            "There are no cost-recovering prices, as none were found within the limits that cover the hub's cost.".into()
        }
        (Benchmark::Marginal, Status::Infeasible) => {
            "There are no marginal prices, as the hub cannot serve the demand at them.".into()
        }
        _ => format!("The {label} prices are unknown, as they could not be worked out for this case."),
    }
}

/// Says what a design's `welfare` leaves out of the run's `welfare_change`, if it is reported and leaves out anything.
pub fn meaning_of_welfare(Design { design, run, .. }: &Design, view: &View) -> Option<String> {
    design.tariffs.has_benchmarks().then_some(())?;
    let TariffOutcome { welfare, public_revenue, .. } = design.tariffs.designed;
    let summary = &run.summary;
    let whole = summary.welfare_change?;
    let emission_payments = summary.costs.emissions;
    let parts = [
        (public_revenue? - emission_payments, "tax"),
        (
            emission_payments,
            if emission_payments < 0.0 { "the hub's income from emissions" } else { "emission payments" },
        ),
        (whole - welfare? - public_revenue?, "other loads and programmes"),
    ];
    let with_sign = |(verb, sign): (&str, f64)| {
        let parts = parts.iter().filter(|(amount, _)| sign * without_noise(*amount, summary.payments) > 0.0);
        let parts: Vec<String> =
            parts.map(|(amount, name)| format!("{} for {name}", view.cash(amount.abs()))).collect();
        (!parts.is_empty()).then(|| format!("{verb} {}", listed(&parts)))
    };
    let changes: Vec<String> =
        [("adds", 1.0), ("subtracts", -1.0)].into_iter().filter_map(with_sign).collect();
    (!changes.is_empty()).then(|| {
        format!(
            "The design's welfare is {}. The result `welfare_change` of its run is {}, as it {}.",
            view.cash(design.surplus_change + design.hub_margin),
            view.cash(whole),
            changes.join(", and ")
        )
    })
}
