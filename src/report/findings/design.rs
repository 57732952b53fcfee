//! The sentences on a design: what it achieves, how it compares with the benchmarks, and what is proven of it.

use super::{assumptions, customers, devices, list_names, listed, optimality_gap};
use crate::model::Goal;
use crate::report::trials;
use crate::report::view::View;
use crate::results::design::{Benchmark, Design, DesignSummary, TariffOutcome};
use crate::results::status::Status;
use crate::results::summary::{Summary, without_noise};
use crate::words::rounded;

pub fn sentences(result: &Design, view: &View) -> Vec<String> {
    let mut sentences = vec![outcome(result, view), proof(result)];
    sentences.extend(share_of_hourly_gain(&result.design));
    sentences.extend(benchmarks(result, view));
    sentences.extend(meaning_of_welfare(result, view));
    sentences.extend(devices::of_hub(&result.run, view));
    sentences.extend(customers(&result.run.summary, view));
    sentences.extend(devices::savings(&result.run, view));
    sentences.extend(trials::sentences(&result.run.summary, view));
    sentences.extend(optimality_gap(&result.run));
    sentences
}

/// Writes a difference of money as "12 EUR more", "12 EUR less" or "no more". `scale` is the size of the payments.
fn more_or_less(difference: f64, scale: f64, view: &View) -> String {
    match without_noise(difference, scale) {
        0.0 => "no more".into(),
        loss if loss < 0.0 => format!("{} less", view.cash(-loss)),
        gain => format!("{} more", view.cash(gain)),
    }
}

/// Says what the design achieves, beginning with its objective.
pub fn outcome(Design { design, run, .. }: &Design, view: &View) -> String {
    let scale = run.summary.payments;
    let cash = |amount: f64| view.cash(without_noise(amount, scale));
    let own_tariff = match &design.own_tariff {
        Some(name) => format!("tariff `{name}`"),
        None if design.is_own_tariff_the_reference() => "today's tariff".into(),
        None => "the case's own tariff".into(),
    };
    let own_value = design.tariffs.today.value_of(design.objective());
    let against_own =
        own_value.map(|own| format!(", against {} under {own_tariff}", cash(own))).unwrap_or_default();
    let origin = if design.is_own_tariff_the_reference() { &own_tariff } else { "the reference price" };
    let loads = list_names(&design.loads);
    let surplus = cash(design.surplus_change);
    let margin = cash(design.hub_margin);
    let mut text = match design.objective() {
        Goal::Surplus => {
            let gain = |own: f64| more_or_less(design.surplus_change - own, scale, view);
            let comparison = own_value
                .filter(|_| !design.is_own_tariff_the_reference())
                .map(|own| format!(", which is {} than {own_tariff} leaves", gain(own)))
                .unwrap_or_default();
            let device_costs = device_costs(design, &run.summary, view).unwrap_or_default();
            format!(
                "The design changes the surplus of {loads} by {surplus} from {origin}{comparison}.{device_costs} The hub keeps {margin}."
            )
        }
        Goal::Margin => format!(
            "The design earns the hub a margin of {margin}{against_own}. The surplus of {loads} changes by {surplus} from {origin}."
        ),
        Goal::Welfare => format!(
            "The design gives a welfare of {}{against_own}. The hub keeps {margin}, and the surplus of {loads} changes by {surplus} from {origin}.",
            cash(design.surplus_change + design.hub_margin)
        ),
    };
    if let Some((unit, charge)) = design.fixed_charge() {
        let own = design.tariffs.today.fixed_charge.map(|own| format!(", in place of {}", view.cash(own)));
        text += &format!(
            " Each customer's fixed charge is {} a {unit}{}.",
            view.cash(charge),
            own.unwrap_or_default()
        );
    }
    text
}

/// Says how much of the design's gain over the case's own tariff is due to the devices' costs. The text begins with a
/// space.
fn device_costs(design: &DesignSummary, summary: &Summary, view: &View) -> Option<String> {
    let today = &design.tariffs.today;
    let gain = design.surplus_change - today.surplus_change?;
    let cost_change = design.tariffs.designed.device_cost_change? - today.device_cost_change?;
    let text = assumptions::device_costs("That difference", gain, cost_change, summary.payments, view)?;
    summary.has_smoothing_cost().then(|| format!(" {text}"))
}

pub fn proof(result: &Design) -> String {
    let proof = &result.design.proof;
    let does_better = match result.design.objective() {
        Goal::Surplus => "does better",
        Goal::Margin => "earns more",
        Goal::Welfare => "gives more welfare",
    };
    match proof.gap {
        _ if proof.proven => {
            format!("It is proven that no tariff of this kind within the limits {does_better}.")
        }
        Some(gap) => {
            format!(
                "No tariff of this kind within the limits does better by more than {} %.",
                rounded(100.0 * gap)
            )
        }
        None => format!("It is NOT PROVEN to be the best, as {}.", proof.doubts.join(", and ")),
    }
}

fn share_of_hourly_gain(design: &DesignSummary) -> Option<String> {
    let share = design.share_of_hourly_gain.filter(|_| !design.is_per_step())?;
    Some(format!(
        "It has {:.1} % of the {} that the best price found for every step gains over the best flat tariff.",
        100.0 * share,
        design.objective().name()
    ))
}

/// Says who gains and who loses under the other two benchmarks against marginal prices, or why one does not exist.
pub fn benchmarks(Design { design, run, .. }: &Design, view: &View) -> Vec<String> {
    let Some(marginal) = &design.tariffs.marginal else { return Vec::new() };
    let describe = |benchmark: Benchmark| {
        let outcome = design.tariffs.benchmark(benchmark)?;
        if !outcome.has_results() {
            return Some(why_missing(benchmark, outcome.status));
        }
        if benchmark == Benchmark::Marginal || marginal.status != Status::Converged {
            return None;
        }
        let scale = run.summary.payments;
        let change = |goal: Goal| Some(outcome.value_of(goal)? - marginal.value_of(goal)?);
        let changes = [change(Goal::Margin)?, change(Goal::Surplus)?, change(Goal::Welfare)?];
        let forced_margin = outcome.positive_margin().filter(|_| benchmark == Benchmark::CostRecovering);
        let (opening, prices) = match forced_margin {
            Some(margin) => (
                format!(
                    "No cost-recovering prices were found that earn as little as zero: within the limits, those best for customers still leave the hub {}. ",
                    view.cash(margin)
                ),
                "these".into(),
            ),
            None => (String::new(), benchmark.label().to_string()),
        };
        if changes.iter().all(|change| without_noise(*change, scale) == 0.0) {
            return Some(format!(
                "{opening}The hub and the customers fare the same under {prices} as under marginal prices."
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
            "{opening}Against marginal prices,{caveat} {prices} prices give the hub {margin} and the customers {surplus}, so there is {welfare} welfare."
        ))
    };
    Benchmark::ALL.into_iter().filter_map(describe).collect()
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
            "The design's welfare, which is the surplus plus the margin, is {}. The run's `welfare_change` is {}, as it {}.",
            view.cash(design.surplus_change + design.hub_margin),
            view.cash(whole),
            changes.join(", and ")
        )
    })
}
