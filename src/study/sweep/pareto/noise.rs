//! Estimates how much of each run's result may be solver noise.
//!
//! ```text
//! noise = max(LEAST_NOISE, PER_RESIDUAL · residual) · max(|value|, size of its terms)
//! ```
//!
//! Each run has its own, so that one with a huge cost does not blur the differences between the others.

use super::front::Estimate;
use crate::error::Result;
use crate::results::pareto::Objective;
use crate::results::saved::SavedTable;

/// The solvers are accurate to this share of a result, even where the loop is exact.
const LEAST_NOISE: f64 = 1e-6;
/// Two runs may each be off by the loop's error in demand, and a peak or a price by more than the mean error.
const PER_RESIDUAL: f64 = 4.0;
/// A result that should be zero has no size of its own. It gets this share of the largest value in any run as its noise.
const NOISE_OF_ZERO: f64 = 1e-10;

/// These amounts of money are differences of sums as large as the hub's turnover. Amounts for one customer are not.
const DIFFERENCES: [&str; 10] = [
    "hub_cost",
    "cost_without_emissions",
    "hub_margin",
    "welfare",
    "welfare_change",
    "surplus_change",
    "benefit_change",
    "bill_change",
    "cross_subsidy",
    "device_cost_change",
];

/// Returns the size of the terms from which a result was computed, in a run with this `turnover`. It is zero where the
/// result's own size will do.
fn size_of_terms(result: &str, turnover: f64) -> f64 {
    let (owner, field) = result.rsplit_once('.').unwrap_or(("", result));
    match field {
        // The user names the pollutants and the periods.
        _ if owner == "emissions" || owner.ends_with(".levels") => 0.0,
        _ if owner == "margin" || (DIFFERENCES.contains(&field) && !owner.contains(".members")) => turnover,
        _ if field.ends_with("_percent") => 100.0,
        _ if field.ends_with("_share")
            || ["relative_change", "load_change", "comfort_index", "spending_index"].contains(&field) =>
        {
            1.0
        }
        _ => 0.0,
    }
}

/// Returns an objective's value in each of the `compared` runs, with the sign that makes less of it better.
pub fn estimates(runs: &SavedTable, objective: &Objective, compared: &[usize]) -> Result<Vec<Estimate>> {
    let values = runs.numbers(&objective.result)?;
    let costs = runs.numbers("hub_cost")?;
    let payments = runs.numbers("payments")?;
    let residuals = runs.numbers("residual")?;
    let least = NOISE_OF_ZERO * compared.iter().map(|&run| values[run].abs()).fold(0.0, f64::max);
    // A satisfaction index is the inverse of a change of demand, so the smaller that is, the less accurate the index.
    let load_of_index = objective.result.strip_suffix(".csi");
    let changes = load_of_index.and_then(|load| runs.sheet.numbers(&format!("{load}.relative_change")));
    let terms = |run: usize| match changes {
        Some(changes) if changes[run] > 0.0 => values[run] / changes[run],
        _ => size_of_terms(&objective.result, costs[run].abs().max(payments[run].abs())),
    };
    let estimate = |&run: &usize| {
        let share = LEAST_NOISE.max(PER_RESIDUAL * residuals[run]);
        let noise = share * values[run].abs().max(terms(run));
        Estimate { value: objective.sign() * values[run], noise: noise.max(least) }
    };
    Ok(compared.iter().map(estimate).collect())
}
