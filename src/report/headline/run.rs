//! The headlines of one equilibrium: who pays more if it has a population, and otherwise how its loads change.

use super::members::{
    hardest_hit, largest_population, leaving_the_default, mean_bill, of_members, paying_more, steep_rises,
};
use super::{Headline, Notation, REFERENCE, greatest, name_of};
use crate::demand::device::Kind;
use crate::report::findings::change::Loads;
use crate::report::findings::devices::alternative;
use crate::report::view::View;
use crate::results::flexibility::Flexibility;
use crate::results::json::{defined, or_nan};
use crate::results::run::Run;
use crate::results::summary::{LoadOutcome, LoadSummary, Profile, Summary, without_noise};
use crate::words::rounded;

const BASELINE: &str = "in the baseline";
const WITHOUT_HUB: &str = "without the hub";

pub fn of_run(run: &Run, view: &View) -> Vec<Headline> {
    let summary = &run.summary;
    let mut headlines = Vec::from_iter(unserved(summary, view));
    let peak = peak(summary, view);
    let population = largest_population(summary);
    if summary.has_devices() {
        headlines.extend(peak);
        match population {
            Some((load, members)) => {
                headlines.extend(
                    [paying_more(members), mean_bill(members, view)].map(of_members(load, summary, view)),
                );
            }
            None => headlines.extend(bills(summary, view)),
        }
        headlines.extend(device_saving(summary, view));
        headlines.extend(exports(summary, view));
    } else if let Some((load, members)) = population {
        let of_members = of_members(load, summary, view);
        headlines.extend([paying_more(members), mean_bill(members, view)].map(&of_members));
        headlines.extend(leaving_the_default(load, summary, view).or(steep_rises(members).map(&of_members)));
        headlines.extend(hardest_hit(members, view).map(&of_members));
        headlines.extend(peak);
    } else if let Some(loads) = Loads::compared_with_no_hub(summary) {
        headlines.extend(against_no_hub(&loads, run, view));
    } else {
        let loads = Loads(summary.loads.iter().collect());
        headlines.extend(bills(summary, view));
        headlines.push(energy(summary, view));
        headlines.extend(peak);
        headlines.extend(satisfaction(&loads, view));
    }
    headlines.push(hub_cost(summary, view));
    headlines.extend(emissions(summary, view));
    headlines
}

pub fn of_flexibility(result: &Flexibility, view: &View) -> Vec<Headline> {
    let summary = &result.run.summary;
    let mut headlines = Vec::from_iter(unserved(summary, view));
    if let Some(reserve) = &result.run.reserve {
        let covered =
            format!("to cover an error of {} % in renewable output", rounded(100.0 * reserve.envelope));
        let cost = reserve.cost.map(|cost| without_noise(cost, summary.hub_cost));
        headlines.push(Headline::money("Cost of the reserve", cost, view).noting(covered));
    }
    if let Some(point) = greatest(&result.information_gap, |point| point.envelope) {
        let note = format!("of renewable output, for {} % more cost", rounded(100.0 * point.allowance));
        headlines.push(Headline::share("Largest forecast error covered", point.envelope).noting(note));
    }
    headlines.push(hub_cost(summary, view));
    headlines.extend(peak(summary, view));
    headlines
}

fn unserved(summary: &Summary, view: &View) -> Option<Headline> {
    (without_noise(summary.unserved_energy, summary.energy()) > 0.0)
        .then(|| Headline::new("Demand not served", summary.unserved_energy, &view.energy))
}

/// The peak of the carrier on which it changes most, or of the largest if none changes.
fn peak(summary: &Summary, view: &View) -> Option<Headline> {
    let change = |profile: &Profile| {
        profile.baseline_peak.map_or(0.0, |before| without_noise(profile.peak - before, before).abs())
    };
    let changed = summary.carriers.iter().filter(|(_, profile)| change(profile) > 0.0);
    let (carrier, profile) = greatest(changed, |(_, profile)| change(profile))
        .or(greatest(&summary.carriers, |(_, profile)| profile.peak))?;
    let headline = Headline::new(
        format!("Peak demand for {}", name_of("carrier", carrier, view)),
        profile.peak,
        &view.power,
    );
    let before = if summary.has_devices() { REFERENCE } else { BASELINE };
    Some(headline.against(profile.baseline_peak, before))
}

fn energy(summary: &Summary, view: &View) -> Headline {
    let baseline: f64 = summary.loads.values().map(|load| load.baseline_energy).sum();
    Headline::new("Energy used", summary.energy(), &view.energy).against(baseline, BASELINE)
}

/// The comfort of the load that moves most. Results of earlier releases have only its CSI.
fn satisfaction(loads: &Loads, view: &View) -> Option<Headline> {
    let lowest = |label: &str, index: fn(&LoadOutcome) -> Option<f64>| {
        let (name, load) = greatest(&loads.0, |(_, load)| -or_nan(index(&load.with_hub)))?;
        let label = format!("{label} of {}", name_of("load", name, view));
        let headline = Headline::new(label, defined(index(&load.with_hub))?, "");
        let without_hub = load.without_hub.as_ref().and_then(index);
        Some(headline.beside(without_hub, WITHOUT_HUB))
    };
    match lowest("Comfort index", |outcome| outcome.comfort_index) {
        Some(comfort) if without_noise(1.0 - comfort.value, 1.0) == 0.0 && !comfort.has_changed() => None,
        Some(comfort) => Some(Headline { notation: Notation::Index, ..comfort.noting("1 if no load moves") }),
        None => Some(lowest("CSI", |outcome| outcome.csi)?.noting("higher is better")),
    }
}

/// What the hub changes for the loads that could buy straight from a supply.
fn against_no_hub(loads: &Loads, run: &Run, view: &View) -> Vec<Headline> {
    let who = who(loads, &run.summary, view);
    let both = |headline: Headline, amount: fn(&LoadOutcome) -> f64| {
        let headline = Headline { value: loads.total(|load| Some(amount(&load.with_hub))), ..headline };
        headline.against(loads.total(|load| load.without_hub.as_ref().map(amount)), WITHOUT_HUB)
    };
    let paid = both(Headline::money(format!("Paid by {who}"), None, view), |outcome| outcome.payment);
    let is_alike = loads.0.iter().all(|(_, load)| load.parts_missing_without_hub().is_empty());
    let mut headlines = vec![
        if is_alike { paid } else { paid.noting("not like for like") },
        both(Headline::new(format!("Energy used by {who}"), None, &view.energy), |outcome| outcome.energy),
    ];
    if let Some([before, after]) = loads.peaks(run) {
        headlines.push(
            Headline::new(format!("Peak demand of {who}"), after, &view.power).against(before, WITHOUT_HUB),
        );
    }
    headlines.extend(satisfaction(loads, view));
    headlines
}

/// What the loads that have reference prices pay.
fn bills(summary: &Summary, view: &View) -> Option<Headline> {
    let loads = Loads(summary.loads.iter().filter(|(_, load)| load.reference_bill().is_some()).collect());
    (!loads.0.is_empty()).then(|| {
        let label = format!("Paid by {}", who(&loads, summary, view));
        let paid = Headline::money(label, loads.total(|load| Some(load.total_bill())), view);
        paid.against(loads.total(LoadSummary::reference_bill), REFERENCE)
    })
}

fn who(loads: &Loads, summary: &Summary, view: &View) -> String {
    match &loads.0[..] {
        [(name, _)] => name_of("load", name, view),
        all if all.len() == summary.loads.len() => "all loads".into(),
        [(first, _), (second, _)] => {
            format!("{} and {}", name_of("load", first, view), name_of("load", second, view))
        }
        some => format!("{} of {} loads", some.len(), summary.loads.len()),
    }
}

fn hub_cost(summary: &Summary, view: &View) -> Headline {
    let note = match without_noise(summary.hub_margin, summary.hub_cost) {
        0.0 => "just covered by what customers pay".into(),
        margin if margin > 0.0 => format!("customers pay {} more than this", view.cash(margin)),
        margin => format!("customers pay {} less than this", view.cash(-margin)),
    };
    Headline::money("The hub's cost", summary.hub_cost, view).noting(note)
}

fn emissions(summary: &Summary, view: &View) -> Option<Headline> {
    let (pollutant, mass) =
        greatest(&summary.emissions, |(_, mass)| **mass).filter(|(_, mass)| **mass > 0.0)?;
    let label = format!("Emissions of {}", name_of("pollutant", pollutant, view));
    let note = if view.mass.is_empty() { "in the unit of the case's emission factors" } else { "" };
    Some(Headline::new(label, *mass, &view.mass).noting(note))
}

/// What the device that matters most saves its owner.
fn device_saving(summary: &Summary, view: &View) -> Option<Headline> {
    let devices = summary.households().flat_map(|(_, households)| &households.devices);
    let savings = devices.filter_map(|(name, device)| Some((name, device.kind, device.yearly_saving?)));
    let (device, kind, saving) =
        greatest(savings, |(.., saving)| saving.abs()).filter(|(.., saving)| *saving != 0.0)?;
    let (means, base) = match kind {
        Kind::Solar | Kind::Battery => ("having", "not counting what it costs to buy".into()),
        Kind::Vehicle | Kind::HeatPump => ("timing", format!("against {}", alternative(kind))),
    };
    let label = format!("Saved by {means} {}", name_of("device", device, view));
    Some(Headline::money(label, saving, view).noting(format!("a year for an owner, {base}")))
}

fn exports(summary: &Summary, view: &View) -> Option<Headline> {
    let exports: f64 = summary.households().map(|(_, households)| households.exports).sum();
    let imports: f64 = summary.households().map(|(_, households)| households.imports).sum();
    (without_noise(exports, imports) > 0.0)
        .then(|| Headline::new("Exported by customers", exports, &view.energy).beside(imports, "imported"))
}
