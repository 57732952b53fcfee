//! Ranks the variants of a comparison by welfare, and says what that ranking takes for granted.

use crate::report::findings::assumptions::{self, INCLUDE_SMOOTHING};
use crate::report::findings::list_names;
use crate::report::story::ranking::{Entry, Ranking};
use crate::report::story::studies::more_or_less;
use crate::report::view::View;
use crate::results::compare::{Compared, Comparison};

/// Returns `None` unless at least two variants have the `merit`.
fn rank(comparison: &Comparison, merit: impl Fn(&Compared) -> Option<f64>, view: &View) -> Option<Ranking> {
    let merits = comparison.variants.iter().map(|compared| (&compared.variant, merit(compared)));
    Ranking::new(merits, comparison.turnover(), view).filter(Ranking::has_rivals)
}

/// Where demand responds, welfare decides, because a lower cost may only mean that customers went without.
pub fn ranking(comparison: &Comparison, view: &View) -> Option<Ranking> {
    rank(comparison, |compared| compared.welfare_change, view).filter(|_| comparison.demand_responds())
}

/// Names the variants with the most welfare, and says what part the devices' costs have in that.
pub fn sentences(comparison: &Comparison, ranking: &Ranking, view: &View) -> Vec<String> {
    let first = view.name("variant", &comparison.variants[0].variant.name);
    let claim = |ranking: &Ranking| {
        let subject = ranking.leaders_with("give");
        if ranking.runner_up().is_none() {
            return format!("{subject} the same welfare");
        }
        let over_first = format!("{} than `{first}`", more_or_less(ranking.best().merit, 0.0, view));
        format!("{subject} the most welfare: {}", ranking.lead(Some(over_first), 1.0, view))
    };
    if !comparison.has_smoothing_cost() {
        return vec![ranking.sentence(&claim(ranking))];
    }
    // The smoothing is among the devices' costs, and an assumption must not pick the winner unseen.
    let without_costs = rank(comparison, |compared| comparison.welfare_without_device_costs(compared), view);
    let still_leads = |entry: &Entry| ranking.leaders().iter().any(|leader| leader.index == entry.index);
    if let Some(without) = without_costs.filter(|without| !without.leaders().iter().all(still_leads)) {
        return vec![
            format!("Without the devices' costs, {}.", claim(&without)),
            format!(
                "Those costs decide the ranking, and {INCLUDE_SMOOTHING}. With them, {}.",
                claim(ranking)
            ),
        ];
    }
    [ranking.sentence(&claim(ranking))].into_iter().chain(device_costs(comparison, ranking, view)).collect()
}

fn device_costs(comparison: &Comparison, ranking: &Ranking, view: &View) -> Option<String> {
    let Entry { index, merit, .. } = ranking.best();
    let cost_change = comparison.welfare_without_device_costs(&comparison.variants[*index])? - merit;
    let payments = comparison.variants[0].summary()?.payments;
    let subject = format!("The gain of `{}`", ranking.best().label);
    assumptions::device_costs(&subject, *merit, cost_change, payments, view)
}

/// Says how much of the winner's gain is curtailment cost that it avoids. Many cases state that cost only to steer the
/// dispatch, and the gain is then overstated.
pub fn avoided_curtailment(comparison: &Comparison, ranking: &Ranking, view: &View) -> Option<String> {
    let Entry { index, label, merit } = ranking.best();
    let cost = |index: usize| Some(comparison.variants[index].summary()?.costs.curtailment);
    let avoided = cost(0)? - cost(*index)?;
    (*merit > 0.0 && avoided > 0.0 && !comparison.is_same_amount(avoided, 0.0)).then(|| {
        format!(
            "The gain of `{label}` includes {} of avoided `curtailment_cost`; leave that out of the case if nobody \
             really bears it.",
            view.cash(avoided)
        )
    })
}

pub fn emissions(comparison: &Comparison) -> Option<String> {
    comparison.prices_emissions().then(|| {
        "Welfare counts no harm from emissions, and no cost for their charges, which only move money to the \
         government."
            .into()
    })
}

/// Names the variants whose customers differ from the first's, so that neither welfare nor cost ranks them fairly.
pub fn incomparable(comparison: &Comparison, view: &View) -> Option<String> {
    comparison.variants[0].summary()?;
    let is_incomparable =
        |compared: &&Compared| compared.summary().is_some() && compared.welfare_change.is_none();
    let others = comparison.variants.iter().filter(is_incomparable);
    let names: Vec<String> = others.map(|compared| view.name("variant", &compared.variant.name)).collect();
    let needs = if comparison.has_devices() { ", vehicles, heat pumps" } else { "" };
    (!names.is_empty()).then(|| {
        let names = list_names(&names);
        match comparison.demand_responds() {
            true => format!(
                "The welfare of {names} cannot be compared, as the loads, baselines{needs} or reference prices differ \
                 from the first's."
            ),
            false => format!("The demand in {names} differs from the first's, so the costs are not like for like."),
        }
    })
}
