//! The sentences that rank the variants of a comparison, by welfare and by cost.

use super::assumptions::{self, INCLUDE_SMOOTHING};
use super::{MAX_LIST, devices, list_names};
use crate::report::view::View;
use crate::results::compare::{Compared, Comparison, is_same};
use crate::results::overview::Variant;
use crate::results::status::Status;

pub fn comparison(comparison: &Comparison, view: &View) -> Vec<String> {
    let variants = &comparison.variants;
    let mut sentences = Vec::new();
    // Where demand responds, welfare comes first, because a lower cost may only mean that customers went without.
    if comparison.demand_responds() && variants.len() > 1 {
        sentences = ranking(comparison, view).unwrap_or_default();
        sentences.extend(avoided_curtailment(comparison, view));
        sentences.extend(welfare_caveats(comparison, view));
    }
    let runs = variants.iter().map(|compared| &compared.variant);
    sentences.extend(cheapest(runs, |summary| summary.hub_cost, view));
    let same_result = |original: &Compared| {
        let alike = [original].into_iter().chain(comparison.duplicates_of(original));
        let names: Vec<String> = alike.map(|compared| name(compared, view)).collect();
        (names.len() > 1).then(|| format!("{} give the same result.", list_names(&names)))
    };
    sentences.extend(variants.iter().filter_map(same_result).take(MAX_LIST));
    sentences.extend(devices::of_variants(comparison, view));
    sentences
}

fn name(compared: &Compared, view: &View) -> String {
    view.name("variant", &compared.variant.name)
}

/// Names the variant with the most welfare, and says what part the devices' costs have in that.
fn ranking(comparison: &Comparison, view: &View) -> Option<Vec<String>> {
    let (best, gain) = comparison.best_for_welfare()?;
    let first = &comparison.variants[0];
    if let Some(sentences) = ranking_without_device_costs(comparison, best, view) {
        return Some(sentences);
    }
    let costs =
        if comparison.has_devices() { "the hub's and the devices' costs" } else { "the hub's real cost" };
    let welfare = format!("welfare, which is the customers' benefit less {costs}");
    if gain <= 0.0 {
        return Some(vec![format!("No variant gives more {welfare}, than `{}`.", name(best, view))]);
    }
    let [winner, loser] = [best, first].map(|compared| name(compared, view));
    let headline = format!("`{winner}` gives the most {welfare}: {} more than `{loser}`.", view.cash(gain));
    let cost_change = comparison.welfare_without_device_costs(best)? - gain;
    let part = assumptions::device_costs("That", gain, cost_change, first.summary()?.payments, view);
    Some([headline].into_iter().chain(part.filter(|_| comparison.has_smoothing_cost())).collect())
}

/// Returns `None` unless the `best` variant beats another only through the devices' costs. The smoothing is among
/// those, and an assumption must not pick the winner unseen.
fn ranking_without_device_costs(
    comparison: &Comparison,
    best: &Compared,
    view: &View,
) -> Option<Vec<String>> {
    let converged =
        comparison.variants.iter().filter(|compared| compared.variant.status == Status::Converged);
    let gains: Vec<(&Compared, f64)> = converged
        .filter_map(|compared| Some((compared, comparison.welfare_without_device_costs(compared)?)))
        .collect();
    let most = gains.iter().map(|(_, gain)| *gain).reduce(f64::max)?;
    let leaders = gains.iter().filter(|(_, gain)| comparison.is_same_amount(*gain, most));
    let leaders: Vec<&Compared> = leaders.map(|(compared, _)| *compared).collect();
    let best_gain = best.welfare_change?;
    let stays_best = |leader: &&Compared| {
        leader.welfare_change.is_some_and(|gain| comparison.is_same_amount(gain, best_gain))
    };
    if !comparison.has_smoothing_cost() || leaders.iter().all(stays_best) {
        return None;
    }
    const WELFARE: &str = "welfare, which is the customers' benefit less the hub's cost";
    let first = name(&comparison.variants[0], view);
    let names = list_names(&leaders.iter().map(|leader| name(leader, view)).collect::<Vec<_>>());
    let verb = if leaders.len() == 1 { "gives" } else { "give" };
    let without = if leaders.len() == comparison.variants.len() {
        format!("all variants give the same {WELFARE}")
    } else if most > 0.0 {
        format!("{names} {verb} the most {WELFARE}: {} more than `{first}`", view.cash(most))
    } else {
        format!("{names} {verb} the most {WELFARE}")
    };
    let with = match best_gain > 0.0 {
        true => {
            format!("`{}` gives the most: {} more than `{first}`", name(best, view), view.cash(best_gain))
        }
        false => format!("none gives more than `{}`", name(best, view)),
    };
    Some(vec![
        format!("Without the devices' costs, {without}."),
        format!("Those costs decide the ranking, and {INCLUDE_SMOOTHING}. With them, {with}."),
    ])
}

/// Says how much of the winner's gain is curtailment cost that it avoids. Many cases state that cost only to steer the
/// dispatch, and the gain is then overstated.
fn avoided_curtailment(comparison: &Comparison, view: &View) -> Option<String> {
    let (best, gain) = comparison.best_for_welfare()?;
    let avoided = comparison.variants[0].summary()?.costs.curtailment - best.summary()?.costs.curtailment;
    (gain > 0.0 && avoided > 0.0 && !comparison.is_same_amount(avoided, 0.0)).then(|| {
        format!(
            "The gain of `{}` includes {} of avoided `curtailment_cost`, which welfare counts as a real cost. If \
             it is only a penalty that nobody bears, leave it out of the case.",
            name(best, view),
            view.cash(avoided)
        )
    })
}

fn welfare_caveats(comparison: &Comparison, view: &View) -> Vec<String> {
    let mut sentences = Vec::new();
    if comparison.prices_emissions() {
        sentences.push(
            "Welfare counts emission charges as a transfer, and counts no harm from the emissions.".into(),
        );
    }
    let is_incomparable =
        |compared: &&Compared| compared.summary().is_some() && compared.welfare_change.is_none();
    let incomparable: Vec<String> =
        comparison.variants.iter().filter(is_incomparable).map(|compared| name(compared, view)).collect();
    if !incomparable.is_empty() && comparison.variants[0].summary().is_some() {
        let needs = if comparison.has_devices() { ", vehicles, heat pumps" } else { "" };
        sentences.push(format!(
            "The welfare of {} cannot be compared, as the loads, baselines{needs} or reference prices differ from the \
             first's.",
            list_names(&incomparable)
        ));
    }
    sentences
}

/// Names the cheapest of the variants that converged. Rounding must not pick one, so all that tie are named.
pub fn cheapest<'a, T: 'a>(
    variants: impl ExactSizeIterator<Item = &'a Variant<T>>,
    cost: fn(&T) -> f64,
    view: &View,
) -> Option<String> {
    let count = variants.len();
    let converged = variants.filter(|variant| variant.status == Status::Converged);
    let mut costs: Vec<(&String, f64)> =
        converged.filter_map(|variant| Some((&variant.name, cost(variant.summary.as_ref()?)))).collect();
    let least = costs.iter().map(|(_, cost)| *cost).reduce(f64::min)?;
    costs.retain(|(_, cost)| is_same(least, *cost, 0.0));
    if count > 1 && costs.len() == count {
        return Some(format!("All {count} variants cost the hub the same: {}.", view.cash(least)));
    }
    let names: Vec<String> = costs.iter().map(|(name, _)| view.name("variant", name)).collect();
    let verb = if names.len() == 1 { "costs" } else { "cost" };
    Some(format!("Of {count} variants, {} {verb} the hub least: {}.", list_names(&names), view.cash(least)))
}
