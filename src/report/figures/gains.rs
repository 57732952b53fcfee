//! Who gains and who loses in one run: each load, the hub and the public purse.

use super::timeline::{Earlier, WITH_HUB, WITHOUT_HUB};
use crate::report::figure::{BarGroup, Figure, Ink, Panel};
use crate::report::largest::{self, MAX_SHOWN, others_label};
use crate::report::view::{View, with_unit};
use crate::results::json::or_nan;
use crate::results::summary::{LoadSummary, Summary, without_noise};

/// One load, or the smaller ones together.
struct Party<'a> {
    label: String,
    loads: Vec<&'a str>,
}

impl Party<'_> {
    /// It is NaN if any of the loads has no such amount.
    fn total(&self, summary: &Summary, amount: fn(&LoadSummary) -> Option<f64>) -> f64 {
        self.loads.iter().map(|name| or_nan(summary.loads.get(*name).and_then(amount))).sum()
    }
}

/// The first panel has gains against the reference prices. The hub, the public and a load without such prices have
/// nothing to gain against, so their totals are kept apart in a second panel.
pub fn figure(summary: &Summary, earlier: Option<Earlier>, view: &View) -> Figure {
    let gaining = parties(summary, view, |load| load.with_hub.surplus_change.is_some());
    let paying = parties(summary, view, |load| load.with_hub.surplus_change.is_none());
    let is_compared = summary.loads.values().any(|load| load.without_hub.is_some());
    let name = match earlier {
        _ if is_compared => "with the hub",
        Some(_) => "now",
        None => "",
    };
    let bars = |amounts: &dyn Fn(&Summary) -> Vec<f64>| {
        let amounts = |summary: &Summary| -> Vec<f64> {
            let clean = |amount: f64| {
                if amount.is_nan() { amount } else { without_noise(amount, summary.costs.turnover()) }
            };
            amounts(summary).into_iter().map(clean).collect()
        };
        let mut groups = vec![BarGroup::new(name, WITH_HUB, amounts(summary))];
        groups.extend(
            earlier.map(|Earlier { run, label }| BarGroup::new(label, Ink::Earlier, amounts(&run.summary))),
        );
        groups
    };

    let mut figure = Figure { repeats_legends: false, ..Figure::new("gains", "Who gains and who loses", []) };
    if !gaining.is_empty() {
        let mut gains = bars(&|summary| {
            gaining.iter().map(|party| party.total(summary, |load| load.with_hub.surplus_change)).collect()
        });
        let direct = |party: &Party| party.total(summary, |load| load.without_hub.as_ref()?.surplus_change);
        let without_hub = BarGroup::new("without the hub", WITHOUT_HUB, gaining.iter().map(direct).collect());
        gains.extend(Some(without_hub).filter(BarGroup::has_values));
        let rows = gaining.iter().map(|party| party.label.clone()).collect();
        let title = "Against the reference prices";
        figure.panels.push(Panel::bars(title, &with_unit("gain in surplus", &view.money), rows, gains));
    }

    let has_public = summary.public_revenue() != 0.0
        || earlier.is_some_and(|earlier| earlier.run.summary.public_revenue() != 0.0);
    let mut rows: Vec<String> = paying.iter().map(|party| format!("paid by {}", party.label)).collect();
    rows.push("the hub's margin".into());
    rows.extend(has_public.then(|| "public revenue".into()));
    let totals = bars(&|summary| {
        let bills = paying.iter().map(|party| party.total(summary, |load| Some(load.total_bill())));
        bills.chain([summary.hub_margin]).chain(has_public.then(|| summary.public_revenue())).collect()
    });
    if totals.iter().any(BarGroup::has_nonzero_values) {
        let title = "Whole amounts, not changes";
        figure.panels.push(Panel::bars(title, &with_unit("total", &view.money), rows, totals));
        figure.notes.push("The hub's margin is what customers pay it, less its cost.".into());
        figure.notes.extend(has_public.then(|| "Public revenue is taxes and emission charges.".into()));
    }
    figure
}

fn parties<'a>(summary: &'a Summary, view: &View, is_wanted: fn(&LoadSummary) -> bool) -> Vec<Party<'a>> {
    let loads = summary.loads.iter().filter(|(_, load)| is_wanted(load));
    // The baselines give the sizes, so that a response cannot change who is shown.
    let sizes = loads.map(|(name, load)| (name.as_str(), load.stated_energy()));
    let selection = largest::select(sizes.collect(), MAX_SHOWN);
    let single = |name: &&'a str| Party { label: view.name("load", name), loads: vec![*name] };
    let mut parties: Vec<Party> = selection.shown.iter().map(single).collect();
    if !selection.others.is_empty() {
        parties.push(Party { label: others_label(selection.others.len(), "load"), loads: selection.others });
    }
    parties
}
