//! The story of a comparison. It explains how the best of the other variants differs from the first, even if the first
//! is better still.

use super::phrases::{MAX_NAMED, gains_or_loses, peak_change, relative_to, reliability};
use super::{Paragraph, Story};
use crate::report::findings;
use crate::report::view::View;
use crate::results::compare::{Compared, Comparison};
use crate::results::json::defined;
use crate::results::summary::{Summary, without_noise};
use crate::sorting::Order;
use crate::words::{money, rounded};

pub fn story(comparison: &Comparison, view: &View) -> Story {
    let variants = &comparison.variants;
    let gap = variants.iter().filter_map(|compared| defined(compared.summary()?.gap)).fold(0.0, f64::max);
    let gap = if gap > 0.0 {
        format!("Each cost is within a gap of {} % of its optimum.", rounded(100.0 * gap))
    } else {
        "No search left a gap.".into()
    };
    let mut story = Story {
        answer: Paragraph::from_iter(findings::comparison(comparison, view)),
        checks: Paragraph::from_iter([reliability(&comparison.overview, variants.len()), gap]),
        ..Story::default()
    };
    if let Some(best) = best_alternative(comparison)
        && let Some((before, after)) = variants[0].summary().zip(best.summary())
    {
        let [from, to] = [&variants[0], best].map(|compared| view.name("variant", &compared.variant.name));
        let change = Change { from, to, before, after, has_same_customers: best.welfare_change.is_some() };
        story.who.detail(change.winners_and_losers(view));
        story.why.detail(change.causes(view));
    }
    story
}

/// Returns the best converged variant after the first: by welfare if demand responds, and otherwise by cost. The devices'
/// costs are left out, as the smoothing would favour variants in which nothing moves. With devices, a tie goes to the
/// lowest peaks.
fn best_alternative(comparison: &Comparison) -> Option<&Compared> {
    let responds = comparison.demand_responds();
    let has_devices = comparison.has_devices();
    let is_candidate = |compared: &&Compared| {
        compared.same_as.is_none() && compared.summary().is_some_and(|summary| summary.converged)
    };
    let gain = |compared: &Compared| match responds {
        true if has_devices => comparison.welfare_without_device_costs(compared),
        true => compared.welfare_change,
        false => compared.saving,
    };
    let candidates = comparison.variants.iter().skip(1).filter(is_candidate);
    let gains = candidates.filter_map(|compared| Some((compared, gain(compared)?)));
    let (best, most) = gains.clone().max_by(|(_, first), (_, second)| first.total_cmp(second))?;
    let peaks = |compared: &Compared| -> f64 {
        compared
            .summary()
            .iter()
            .flat_map(|summary| summary.carriers.values())
            .map(|carrier| carrier.peak)
            .sum()
    };
    let tied = gains.filter(|(_, gain)| has_devices && comparison.is_same_amount(*gain, most));
    let lowest =
        tied.map(|(compared, _)| compared).min_by(|first, second| peaks(first).total_cmp(&peaks(second)));
    lowest.or(Some(best))
}

/// The move from the variant labelled `from` to the variant labelled `to`.
struct Change<'a> {
    from: String,
    to: String,
    before: &'a Summary,
    after: &'a Summary,
    has_same_customers: bool,
}

impl Change<'_> {
    fn winners_and_losers(&self, view: &View) -> Vec<String> {
        let Self { from, to, before, after, .. } = self;
        let significant = |gain: f64| Some(without_noise(gain, before.hub_cost)).filter(|gain| *gain != 0.0);
        let mut gains = Vec::new();
        for (name, load) in after.loads.iter().filter(|_| self.has_same_customers) {
            let gain = before
                .loads
                .get(name)
                .and_then(|earlier| significant(load.net_benefit() - earlier.net_benefit()));
            gains.extend(gain.map(|gain| (name, gain)));
        }
        gains.order_by(|(_, first), (_, second)| second.abs().total_cmp(&first.abs()));

        let mut text = format!("From `{from}` to `{to}`, ");
        for (name, gain) in gains.iter().take(MAX_NAMED) {
            text += &format!("`{}` {}, ", view.name("load", name), gains_or_loses(*gain, view));
        }
        text += if gains.is_empty() { "the hub " } else { "and the hub " };
        text += &significant(after.hub_margin - before.hub_margin)
            .map_or("keeps its margin".into(), |gain| gains_or_loses(gain, view));
        let public = significant(after.public_revenue() - before.public_revenue()).map(|gain| {
            format!("The public purse {} in taxes and emission charges.", gains_or_loses(gain, view))
        });
        let device_costs = findings::assumptions::device_costs(
            "That",
            gains.iter().map(|(_, gain)| gain).sum(),
            after.device_cost() - before.device_cost(),
            before.payments,
            view,
        );
        let has_smoothing = before.has_smoothing_cost() || after.has_smoothing_cost();
        let device_costs = device_costs.filter(|_| has_smoothing && self.has_same_customers);
        [text + "."].into_iter().chain(device_costs).chain(public).collect()
    }

    fn causes(&self, view: &View) -> Vec<String> {
        let Self { from, to, before, after, .. } = self;
        // A net energy may be near zero, and a percentage of it would then say nothing.
        let exports =
            |summary: &&Summary| summary.households().any(|(_, households)| households.exports > 0.0);
        let energy = match [*before, *after].iter().any(exports) {
            true => format!(
                "{} {} net, against {}",
                rounded(after.energy()),
                view.energy,
                rounded(before.energy())
            ),
            false => relative_to(before.energy(), after.energy()),
        };
        // A percentage of an income would be misread.
        let cost = match before.hub_cost.min(after.hub_cost) < 0.0 {
            true => format!("{}, against {}", view.cash(after.hub_cost), money(before.hub_cost)),
            false => relative_to(before.hub_cost, after.hub_cost),
        };
        let totals = format!(
            "Under `{to}` the energy that customers take is {energy} under `{from}`, and the hub's cost is {cost} under \
             `{from}`."
        );
        let peaks = after.carriers.iter().filter_map(|(carrier, profile)| {
            let peak_before = before.carriers.get(carrier)?.peak;
            peak_change(&view.name("carrier", carrier), peak_before, profile.peak, view)
        });
        [totals].into_iter().chain(peaks.take(MAX_NAMED)).collect()
    }
}
