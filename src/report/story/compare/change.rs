//! Says who gains and who loses in the move from the first variant to another, and why.

use crate::report::findings::{assumptions, listed};
use crate::report::story::phrases::{MAX_NAMED, count, relative_to};
use crate::report::view::View;
use crate::results::summary::{Summary, without_noise};
use crate::sorting::Order;
use crate::words::{money, rounded};

/// At most this many loads are named among the winners, and as many among the losers.
const MAX_ON_A_SIDE: usize = 3;

/// The move from the variant labelled `from` to the variant labelled `to`.
pub struct Change<'a> {
    pub from: String,
    pub to: String,
    pub before: &'a Summary,
    pub after: &'a Summary,
    pub has_same_customers: bool,
}

impl Change<'_> {
    fn significant(&self, gain: f64) -> f64 {
        without_noise(gain, self.before.hub_cost.abs().max(self.before.payments.abs()))
    }

    /// Returns each load's gain, the largest in size first. There are none if the customers differ.
    fn gains(&self) -> Vec<(&String, f64)> {
        let mut gains = Vec::new();
        for (name, load) in self.after.loads.iter().filter(|_| self.has_same_customers) {
            let earlier = self.before.loads.get(name);
            gains.extend(
                earlier.map(|earlier| (name, self.significant(load.net_benefit() - earlier.net_benefit()))),
            );
        }
        gains.order_by(|(_, first), (_, second)| second.abs().total_cmp(&first.abs()));
        gains
    }

    /// The gains of the loads, the hub and the government add up to the gain of welfare.
    pub fn winners_and_losers(&self, view: &View) -> Option<String> {
        let Self { from, to, before, after, .. } = self;
        let gains = self.gains();
        let others = [
            ("the hub", self.significant(after.hub_margin - before.hub_margin)),
            ("the government", self.significant(after.public_revenue() - before.public_revenue())),
        ];
        let side = |sign: f64| {
            let loads: Vec<_> = gains.iter().filter(|(_, gain)| sign * gain > 0.0).collect();
            let (named, rest) = loads.split_at(loads.len().min(MAX_ON_A_SIDE));
            let of_load = |(name, gain): &&(&String, f64)| (format!("`{}`", view.name("load", name)), *gain);
            let mut parties: Vec<(String, f64)> = named.iter().map(of_load).collect();
            parties.push((count(rest.len(), "other load"), rest.iter().map(|(_, gain)| gain).sum()));
            parties.extend(others.map(|(name, gain)| (name.into(), gain)));
            parties.retain(|(_, gain)| sign * gain > 0.0);
            let parts = parties.iter().map(|(name, gain)| format!("{name} (by {})", view.cash(gain.abs())));
            (!parties.is_empty()).then(|| listed(&parts.collect::<Vec<_>>()))
        };
        // Customers may lose within a load that gains as a whole.
        let is_whole_story = self.has_same_customers && after.populations().next().is_none();
        let effect = match (side(1.0), side(-1.0)) {
            (Some(winners), Some(losers)) => format!("benefits {winners}, at the expense of {losers}"),
            (Some(winners), None) if is_whole_story => format!("benefits {winners}, and nobody loses"),
            (Some(winners), None) => format!("benefits {winners}"),
            (None, Some(losers)) => format!("is worse for {losers}"),
            (None, None) if is_whole_story => "leaves every load and the hub as well off as before".into(),
            (None, None) => return None,
        };
        Some(format!("The move from `{from}` to `{to}` {effect}."))
    }

    /// Says what part the devices' costs have in the loads' gains, if those costs include the smoothing.
    pub fn device_costs(&self, view: &View) -> Option<String> {
        let Self { before, after, .. } = self;
        (self.has_same_customers && (before.has_smoothing_cost() || after.has_smoothing_cost()))
            .then_some(())?;
        let gain = self.gains().iter().map(|(_, gain)| gain).sum();
        let cost_change = after.device_cost() - before.device_cost();
        assumptions::device_costs("What the customers gain or lose", gain, cost_change, before.payments, view)
    }

    pub fn causes(&self, view: &View) -> Vec<String> {
        let Self { from, to, before, after, .. } = self;
        // A net energy may be near zero, and a percentage of it would then say nothing.
        let exports =
            |summary: &Summary| summary.households().any(|(_, households)| households.exports > 0.0);
        let energy = match exports(before) || exports(after) || before.energy() <= 0.0 {
            true => format!(
                "{} {} net, against {}",
                rounded(after.energy()),
                view.energy,
                rounded(before.energy())
            ),
            false => relative_to(before.energy(), after.energy()),
        };
        // A percentage of an income would be misread.
        let cost = match before.hub_cost.min(after.hub_cost) <= 0.0 {
            true => format!("{}, against {}", view.cash(after.hub_cost), money(before.hub_cost)),
            false => relative_to(before.hub_cost, after.hub_cost),
        };
        let totals = format!(
            "Under `{to}` the energy that customers take is {energy} under `{from}`, and the hub's cost is {cost} under \
             `{from}`."
        );
        let peaks = after.carriers.iter().filter_map(|(carrier, profile)| {
            let [old, new] = [before.carriers.get(carrier)?.peak, profile.peak].map(rounded);
            let carrier = view.name("carrier", carrier);
            (old != new).then(|| {
                format!(
                    "The peak of `{carrier}` is {new} {} under `{to}`, and {old} under `{from}`.",
                    view.power
                )
            })
        });
        [totals].into_iter().chain(peaks.take(MAX_NAMED)).collect()
    }
}
