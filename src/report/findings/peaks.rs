//! The sentences on how the peak of each carrier changes from that of the baseline.

use super::change::percent_apart;
use super::devices::at;
use super::listed;
use crate::report::view::View;
use crate::results::devices::Stage;
use crate::results::heading::Command;
use crate::results::run::Run;
use crate::results::summary::{Moment, Profile};
use crate::sorting::Order;
use crate::words::rounded;

/// At most this many carriers or supplies are described. The tables have them all.
const MAX_DESCRIBED: usize = 3;
/// A device is named as a part of a peak from this share of it on.
const NOTABLE_SHARE: f64 = 0.05;

pub fn carrier_of<'a>(run: &'a Run, load: &str) -> Option<&'a str> {
    let flow = run.flows.iter().find(|flow| flow.component.strip_prefix("load.") == Some(load))?;
    Some(&flow.carrier)
}

/// Describes the carriers whose peak changes or whose customers own devices, with the greatest change first.
pub fn of_carriers(run: &Run, view: &View) -> Vec<String> {
    let size =
        |carrier: &Profile| carrier.peak_change_percent.filter(|size| size.is_finite()).unwrap_or(0.0).abs();
    let mut carriers: Vec<_> = run.summary.carriers.iter().collect();
    carriers.order_by(|(_, first), (_, second)| size(second).total_cmp(&size(first)));
    // The sentences around it may compare with having no hub or with another tariff, and this one must not be read so.
    let has_other_basis = run.heading.command == Command::Design
        || run.summary.loads.values().any(|load| load.without_hub.is_some());
    let opening = if has_other_basis { "Against the baseline, the" } else { "The" };
    let describe = |(name, carrier): (&String, &Profile)| {
        let has_devices = run.summary.households().any(|(load, _)| carrier_of(run, load) == Some(name));
        let change = change(carrier, has_devices, run.heading.steps, &view.power)?;
        let devices = devices_at_peak(run, name, carrier, view).unwrap_or_default();
        Some(format!("{opening} peak load on `{}` {change}.{devices}", view.name("carrier", name)))
    };
    carriers.into_iter().filter_map(describe).take(MAX_DESCRIBED).collect()
}

/// Returns `None` for a peak that keeps its size and its time, unless that `is_news`.
fn change(carrier: &Profile, is_news: bool, steps: usize, unit: &str) -> Option<String> {
    let before = carrier.baseline_peak?;
    let after = carrier.peak;
    let from = at(carrier.baseline_peak_at.as_ref()?);
    let to = at(carrier.peak_at.as_ref()?);
    let describe = |power: f64, when: &str| match power > 0.0 {
        true => format!("{} {unit} {when}", rounded(power)),
        false => "zero (nothing is drawn from the hub)".into(),
    };
    let old = describe(before, &from);
    let new = describe(after, &to);
    if old == new {
        return is_news.then(|| format!("is {new}, as in the baseline"));
    } else if rounded(before) == rounded(after) {
        return Some(format!("stays at {} {unit}, but comes {to} and not {from}", rounded(after)));
    }
    let verb = if after > before { "rises" } else { "falls" };
    let size = percent_apart(before, after).filter(|_| before > 0.0);
    let size = size.map(|size| format!(" by {size},")).unwrap_or_default();
    Some(match from == to && before.min(after) > 0.0 {
        true => {
            let time = if steps > 1 { format!(", and stays {to}") } else { String::new() };
            format!("{verb}{size} from {} to {} {unit}{time}", rounded(before), rounded(after))
        }
        false => format!("{verb}{size} from {old} to {new}"),
    })
}

/// A sentence, with a space before it, on the devices that have a notable part in a carrier's peak.
fn devices_at_peak(run: &Run, name: &str, carrier: &Profile, view: &View) -> Option<String> {
    let Moment { step, .. } = carrier.peak_at.as_ref().filter(|_| carrier.peak > 0.0)?;
    let loads: Vec<_> =
        run.summary.households().filter(|(load, _)| carrier_of(run, load) == Some(name)).collect();
    let mut parts = Vec::new();
    for (load, households) in &loads {
        let owner =
            if loads.len() > 1 { format!(" of `{}`", view.name("load", load)) } else { String::new() };
        for device in households.devices.keys() {
            let column =
                run.timeseries.numbers(&format!("load.{load}.{}", Stage::After.device_field(device)));
            let power = *column?.get(*step)?;
            if power.abs() >= NOTABLE_SHARE * carrier.peak {
                let verb = if power > 0.0 { "draws" } else { "supplies" };
                let device = view.name("device", device);
                parts.push(format!("`{device}`{owner} {verb} {} {}", rounded(power.abs()), view.power));
            }
        }
    }
    (!parts.is_empty()).then(|| format!(" At that time {}.", listed(&parts)))
}

/// With a store or its own generation, what the hub buys can peak above or below what its customers take.
pub fn of_purchases(run: &Run, view: &View) -> Vec<String> {
    let summary = &run.summary;
    let is_a_loads_peak =
        |peak: f64| summary.carriers.values().any(|carrier| rounded(carrier.peak) == rounded(peak));
    let supplies =
        summary.supplies.iter().filter(|(_, supply)| supply.peak > 0.0 && !is_a_loads_peak(supply.peak));
    let describe = |(name, supply): (&String, &Profile)| {
        let name = view.name("supply", name);
        format!("What the hub buys from `{name}` peaks at {} {}.", rounded(supply.peak), view.power)
    };
    supplies.take(MAX_DESCRIBED).map(describe).collect()
}

#[test]
fn a_peak_is_described_truly_whether_it_moves_grows_or_vanishes() {
    let describe = |before: f64, after: f64, step: usize| {
        let moment = |step: usize| Some(Moment { step, hour: step as f64, time: None });
        let carrier = Profile {
            peak: after,
            peak_at: moment(step),
            baseline_peak: Some(before),
            baseline_peak_at: moment(1),
            ..Profile::default()
        };
        change(&carrier, false, 3, "kW").unwrap_or_default()
    };
    assert_eq!(describe(4.0, 4.0, 1), "");
    assert_eq!(describe(4.0, 5.0, 1), "rises by 25.0 %, from 4 to 5 kW, and stays at 01:00 (step 1)");
    assert_eq!(describe(4.0, 4.0, 2), "stays at 4 kW, but comes at 02:00 (step 2) and not at 01:00 (step 1)");
    assert_eq!(
        describe(0.0, 4.0, 1),
        "rises from zero (nothing is drawn from the hub) to 4 kW at 01:00 (step 1)"
    );
}
