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

/// A load without a reference price has nothing to gain against, so a second panel shows its bill.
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
        let mut groups = vec![BarGroup::new(name, WITH_HUB, amounts(summary))];
        groups.extend(
            earlier.map(|Earlier { run, label }| BarGroup::new(label, Ink::Earlier, amounts(&run.summary))),
        );
        groups
    };

    let has_public = [Some(summary), earlier.map(|earlier| &earlier.run.summary)]
        .iter()
        .flatten()
        .any(|summary| summary.public_revenue() != 0.0);
    let mut rows: Vec<String> = gaining.iter().map(|party| party.label.clone()).collect();
    rows.push("the hub's margin".into());
    rows.extend(has_public.then(|| "public revenue".into()));
    let mut gains = bars(&|summary| {
        let of_loads = gaining.iter().map(|party| party.total(summary, |load| load.with_hub.surplus_change));
        let all = of_loads.chain([summary.hub_margin]).chain(has_public.then(|| summary.public_revenue()));
        all.map(|gain| if gain.is_nan() { gain } else { without_noise(gain, summary.costs.turnover()) })
            .collect()
    });
    let direct = |party: &Party| party.total(summary, |load| load.without_hub.as_ref()?.surplus_change);
    let mut without_hub = BarGroup::new("without the hub", WITHOUT_HUB, gaining.iter().map(direct).collect());
    without_hub.values.resize(rows.len(), f64::NAN);
    gains.extend(Some(without_hub).filter(BarGroup::has_values));

    let mut figure = Figure { repeats_legends: false, ..Figure::new("gains", "Who gains and who loses", []) };
    if !gaining.is_empty() || gains.iter().any(BarGroup::has_nonzero_values) {
        figure.panels.push(Panel::bars("", &with_unit("gain", &view.money), rows, gains));
        figure.notes.push(gains_note(!gaining.is_empty(), has_public));
    }
    if !paying.is_empty() {
        let bill = |party: &Party, summary: &Summary| party.total(summary, |load| Some(load.total_bill()));
        let bills = bars(&|summary| paying.iter().map(|party| bill(party, summary)).collect());
        let rows = paying.iter().map(|party| party.label.clone()).collect();
        figure.panels.push(Panel::bars("", &with_unit("bill", &view.money), rows, bills));
        figure.notes.push("For a load without a reference price, the bill is shown.".into());
    }
    figure
}

fn gains_note(has_loads: bool, has_public: bool) -> String {
    let sentences = [
        has_loads.then_some("A load's gain is its surplus against its reference prices."),
        Some("The hub's margin is what customers pay it, less its cost."),
        has_public.then_some("Public revenue is taxes and emission charges."),
    ];
    sentences.into_iter().flatten().collect::<Vec<_>>().join(" ")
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
