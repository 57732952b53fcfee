//! The headlines of one equilibrium: who pays more if it has a population, and otherwise how its loads change.

use super::{Headline, Notation, greatest, name_of};
use crate::report::findings::impacts::middle_threshold;
use crate::report::populations;
use crate::report::view::View;
use crate::results::flexibility::Flexibility;
use crate::results::json::{defined, or_nan};
use crate::results::members::MemberStatistics;
use crate::results::summary::{LoadOutcome, LoadSummary, Profile, Summary, without_noise};
use crate::words::rounded;

const BASELINE: &str = "in the baseline";
const REFERENCE: &str = "at the reference prices";
const WITHOUT_HUB: &str = "without the hub";

pub fn of_run(summary: &Summary, view: &View) -> Vec<Headline> {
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
            None => headlines.push(bills(summary, view)),
        }
        headlines.extend(device_saving(summary, view));
        headlines.extend(exports(summary, view));
    } else if let Some((load, members)) = population {
        let of_members = of_members(load, summary, view);
        headlines.extend([paying_more(members), mean_bill(members, view)].map(&of_members));
        headlines.extend(leaving_the_default(load, summary, view).or(steep_rises(members).map(&of_members)));
        headlines.extend(hardest_hit(members, view).map(&of_members));
        headlines.extend(peak);
    } else {
        headlines.extend(peak);
        let energy = energy(summary, view);
        headlines.extend(energy.has_changed().then_some(energy));
        headlines.extend(satisfaction(summary, view));
        headlines.push(bills(summary, view));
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
        headlines
            .push(Headline::money("Cost of the reserve", cost, view).named("reserve.cost").noting(covered));
    }
    if let Some(point) = greatest(&result.information_gap, |point| point.envelope) {
        let note = format!("of renewable output, for {} % more cost", rounded(100.0 * point.allowance));
        headlines.push(Headline::share("Largest error covered", point.envelope).noting(note));
    }
    headlines.push(hub_cost(summary, view));
    headlines.extend(peak(summary, view));
    headlines
}

fn unserved(summary: &Summary, view: &View) -> Option<Headline> {
    (without_noise(summary.unserved_energy, summary.energy()) > 0.0).then(|| {
        Headline::new("Demand not served", summary.unserved_energy, &view.energy).named("unserved_energy")
    })
}

/// The peak of the carrier on which it changes most, or of the largest if none changes.
fn peak(summary: &Summary, view: &View) -> Option<Headline> {
    let change = |profile: &Profile| {
        profile.baseline_peak.map_or(0.0, |before| without_noise(profile.peak - before, before).abs())
    };
    let changed = summary.carriers.iter().filter(|(_, profile)| change(profile) > 0.0);
    let (carrier, profile) = greatest(changed, |(_, profile)| change(profile))
        .or(greatest(&summary.carriers, |(_, profile)| profile.peak))?;
    let headline =
        Headline::new(format!("Peak of {}", name_of("carrier", carrier, view)), profile.peak, &view.power);
    let before = if summary.has_devices() { REFERENCE } else { BASELINE };
    Some(headline.named(format!("carriers.{carrier}.peak")).against(profile.baseline_peak, before))
}

fn energy(summary: &Summary, view: &View) -> Headline {
    let baseline: f64 = summary.loads.values().map(|load| load.baseline_energy).sum();
    Headline::new("Energy taken", summary.energy(), &view.energy).against(baseline, BASELINE)
}

/// The comfort of the load that moves most. Results of earlier releases have only its CSI.
fn satisfaction(summary: &Summary, view: &View) -> Option<Headline> {
    let lowest = |key: &str, label: &str, index: fn(&LoadOutcome) -> Option<f64>| {
        let (name, load) = greatest(&summary.loads, |(_, load)| -or_nan(index(&load.with_hub)))?;
        let label = format!("{label} of {}", name_of("load", name, view));
        let headline = Headline::new(label, defined(index(&load.with_hub))?, "");
        let without_hub = load.without_hub.as_ref().and_then(index);
        Some(headline.named(format!("loads.{name}.{key}")).beside(without_hub, WITHOUT_HUB))
    };
    match lowest("comfort_index", "Comfort index", |outcome| outcome.comfort_index) {
        Some(comfort) if without_noise(1.0 - comfort.value, 1.0) == 0.0 && !comfort.has_changed() => None,
        Some(comfort) => Some(Headline { notation: Notation::Index, ..comfort.noting("1 if no load moves") }),
        None => Some(lowest("csi", "CSI", |outcome| outcome.csi)?.noting("higher is better")),
    }
}

/// What the loads pay, of those that have something to compare it with if any has.
fn bills(summary: &Summary, view: &View) -> Headline {
    let compare = |label: &str, amounts: fn(&LoadSummary) -> Option<[f64; 2]>| {
        let loads: Vec<_> =
            summary.loads.iter().filter_map(|(name, load)| Some((name, amounts(load)?))).collect();
        let [now, before] = [0, 1].map(|side| loads.iter().map(|(_, amounts)| amounts[side]).sum::<f64>());
        let payers = match &loads[..] {
            [] => return None,
            [(name, _)] => name_of("load", name, view),
            _ if loads.len() == summary.loads.len() => "all loads".into(),
            _ => format!("{} of {} loads", loads.len(), summary.loads.len()),
        };
        Some(Headline::money(format!("Paid by {payers}"), now, view).against(before, label))
    };
    let like_for_like = |load: &LoadSummary| {
        let without_hub =
            load.without_hub.as_ref().filter(|_| load.parts_missing_without_hub().is_empty())?;
        Some([load.with_hub.payment, without_hub.payment])
    };
    compare(WITHOUT_HUB, like_for_like)
        .or_else(|| compare(REFERENCE, |load| Some([load.total_bill(), load.reference_bill()?])))
        .unwrap_or_else(|| Headline::money("Paid by all loads", summary.payments, view).named("payments"))
}

fn hub_cost(summary: &Summary, view: &View) -> Headline {
    let note = match without_noise(summary.hub_margin, summary.hub_cost) {
        0.0 => "just covered by what customers pay".into(),
        margin if margin > 0.0 => format!("customers pay the hub {} more", rounded(margin)),
        margin => format!("customers pay the hub {} less", rounded(-margin)),
    };
    Headline::money("The hub's cost", summary.hub_cost, view).named("hub_cost").noting(note)
}

fn emissions(summary: &Summary, view: &View) -> Option<Headline> {
    let (pollutant, mass) =
        greatest(&summary.emissions, |(_, mass)| **mass).filter(|(_, mass)| **mass > 0.0)?;
    let label = format!("Emissions of {}", name_of("pollutant", pollutant, view));
    Some(Headline::new(label, *mass, &view.mass).named(format!("emissions.{pollutant}")))
}

/// Returns the load with the most customers, of those with several members and a reference tariff.
pub fn largest_population(summary: &Summary) -> Option<(&String, &MemberStatistics)> {
    let compared =
        summary.populations().filter(|(_, members)| members.count > 1 && members.losers_share.is_some());
    greatest(compared, |(_, members)| members.customers)
}

/// Returns a function that makes a headline about members say whose they are.
fn of_members<'a>(load: &'a str, summary: &'a Summary, view: &'a View) -> impl Fn(Headline) -> Headline + 'a {
    move |mut headline| {
        if summary.loads.len() > 1 {
            headline.label += &format!(" ({})", name_of("load", load, view));
        }
        headline.name = format!("loads.{load}.members.{}", headline.name);
        headline
    }
}

/// This and the next three are named from within the statistics of the members.
fn paying_more(members: &MemberStatistics) -> Headline {
    let before = members.impacts.as_ref().and_then(|impacts| impacts.customers_paying_more_before_response);
    Headline::share("Customers who pay more", members.losers_share)
        .named("losers_share")
        .beside(before.map(|customers| 100.0 * customers / members.customers), "before they respond")
}

fn mean_bill(members: &MemberStatistics, view: &View) -> Headline {
    let impacts = members.impacts.as_ref();
    Headline::money("Mean bill a month", impacts.and_then(|impacts| impacts.bill_per_month), view)
        .named("bill_per_month")
        .against(impacts.and_then(|impacts| impacts.reference_bill_per_month), REFERENCE)
}

fn steep_rises(members: &MemberStatistics) -> Option<Headline> {
    let impacts = members.impacts.as_ref().filter(|_| members.losers_share > Some(0.0))?;
    let threshold = middle_threshold(&impacts.share_rising_over.percent)?;
    let share = impacts.share_rising_over.percent[threshold];
    let before = impacts.share_rising_over_before_response.percent.get(threshold).copied().flatten();
    let headline = Headline::share(format!("Bills that rise over {threshold} %"), share);
    let headline = headline.named(format!("share_rising_over.percent.{threshold}"));
    Some(headline.beside(before.map(|share| 100.0 * share), "before they respond"))
}

fn hardest_hit(members: &MemberStatistics, view: &View) -> Option<Headline> {
    let rise = |group: &MemberStatistics| {
        let impacts = group.impacts.as_ref()?;
        Some(without_noise(impacts.bill_change_per_month.mean?, impacts.bill_per_month?))
    };
    let groups = populations::groups(members, members.groups.len());
    let group = greatest(groups, |group| or_nan(rise(group.members)))?;
    let rise = rise(group.members).filter(|rise| *rise > 0.0)?;
    let name = view.group(group.name);
    let headline = Headline::money("Group hit hardest", rise, view).signed();
    Some(
        headline
            .named(format!("groups.{}.bill_change_per_month.mean", group.name))
            .noting(format!("a month on average, for `{name}`")),
    )
}

fn leaving_the_default(load: &str, summary: &Summary, view: &View) -> Option<Headline> {
    let (default, share) = summary.loads.get(load)?.choice.as_ref()?.shares.first()?;
    let note = format!("from the default tariff, {}", name_of("tariff", default, view));
    Some(Headline::share("Customers who switch", without_noise(1.0 - share, 1.0)).noting(note))
}

/// What the device that matters most saves its owner.
fn device_saving(summary: &Summary, view: &View) -> Option<Headline> {
    let devices = summary.households().flat_map(|(load, households)| {
        households.devices.iter().filter_map(move |(name, device)| Some((load, name, device.yearly_saving?)))
    });
    let (load, device, saving) =
        greatest(devices, |(_, _, saving)| saving.abs()).filter(|(_, _, saving)| *saving != 0.0)?;
    let headline =
        Headline::money(format!("Saved through {}", name_of("device", device, view)), saving, view);
    let headline = headline.named(format!("loads.{load}.devices.{device}.yearly_saving"));
    Some(headline.noting("a year for an owner, before its price"))
}

fn exports(summary: &Summary, view: &View) -> Option<Headline> {
    let exports: f64 = summary.households().map(|(_, households)| households.exports).sum();
    let imports: f64 = summary.households().map(|(_, households)| households.imports).sum();
    (without_noise(exports, imports) > 0.0)
        .then(|| Headline::new("Exported by customers", exports, &view.energy).beside(imports, "imported"))
}
