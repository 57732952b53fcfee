//! The two standard measures of what uncertainty costs a plan.
//!
//! ```text
//! value of perfect information     = objective − mean over the scenarios of the best objective for that scenario alone
//! value of the stochastic solution = objective of the sizes that are best for the mean scenario − objective
//! ```
//!
//! Under `plan.risk` the first mean weights the scenarios as the objective does, with more on the dearest.

use super::benders::Benders;
use super::ranges;
use super::sizing::{Assessment, Sizing};
use crate::error::Result;
use crate::hub::Hub;
use crate::progress::Progress;
use crate::results::plan::InformationValues;
use crate::solver::dot;
use std::sync::Arc;

/// The sizes for the mean are enlarged by this share, so that rounding cannot leave them just short of a load.
const PADDING: f64 = 1e-9;

/// Returns `None` if the time runs out first. The plan for the mean replaces `best` if it turns out to be cheaper.
pub fn values(
    sizing: &Sizing,
    best: &mut Assessment,
    progress: &Progress,
) -> Result<Option<InformationValues>> {
    if sizing.time_limit.cuts_short() {
        return Ok(None);
    }
    progress.say("planning for the mean".into());
    // The plan for the mean may be unable to serve some scenario at all. Its cost is then left empty.
    let for_mean = sizes_for_mean(sizing).and_then(|sizes| sizing.assess(&sizes).ok());
    let mean_value_cost = for_mean.as_ref().map(|plan| plan.objective);
    if let Some(cheaper) = for_mean.filter(|plan| plan.objective < best.objective) {
        *best = cheaper;
    }
    let mut with_foresight = Vec::new();
    for scenario in 0..sizing.probabilities.len() {
        progress.say(format!("planning with scenario {} known", scenario + 1));
        let Some(alone) = ranges::exact_objective(&sizing.only(scenario), &Progress::new(false))? else {
            return Ok(None);
        };
        // That search stops at a gap, so the sizes of `best` can be the better ones for this scenario too.
        with_foresight.push(alone.min(best.investment + best.by_scenario[scenario]));
    }
    let perfect_information_cost = dot(&sizing.weights(&with_foresight), &with_foresight);
    Ok(Some(InformationValues {
        perfect_information_cost,
        mean_value_cost,
        value_of_perfect_information: (best.objective - perfect_information_cost).max(0.0),
        value_of_stochastic_solution: mean_value_cost.map(|cost| cost - best.objective),
    }))
}

/// The best sizes for a scenario that has the mean of every series, and is otherwise like the likeliest one. There is
/// no such scenario if the others differ in their components or their steps.
fn sizes_for_mean(sizing: &Sizing) -> Option<Vec<f64>> {
    let probabilities = &sizing.probabilities;
    let likeliest =
        (0..probabilities.len()).max_by(|&a, &b| probabilities[a].total_cmp(&probabilities[b]))?;
    let mut mean = sizing.only(likeliest);
    let periods = mean.cases.len();
    for (period, mean_case) in mean.cases.iter_mut().enumerate() {
        for series_of in [Hub::series_mut, Hub::linking_factors_mut] {
            let mut sums = series_of(Arc::make_mut(&mut mean_case.model.hub));
            for sum in &mut sums {
                sum.fill(0.0);
            }
            for case in sizing.cases.iter().skip(period).step_by(periods) {
                let mut hub = (*case.model.hub).clone();
                let all_series = series_of(&mut hub);
                if !all_series.iter().map(|series| series.len()).eq(sums.iter().map(|sum| sum.len())) {
                    return None;
                }
                for (sum, series) in sums.iter_mut().zip(all_series) {
                    for (sum, value) in sum.iter_mut().zip(series.iter()) {
                        *sum += probabilities[case.scenario] * value;
                    }
                }
            }
        }
    }
    let (solution, _) = Benders::new(&mean, &Progress::new(false)).solve().ok()??;
    let padded: Vec<f64> = solution.sizes.iter().map(|size| size * (1.0 + PADDING)).collect();
    Some(sizing.buildable(&padded))
}
