//! The sentences on customers' own devices: their exports, and what each device saves.

use super::impacts::percentage;
use super::{assumptions, listed};
use crate::demand::device::{Control, Kind};
use crate::report::view::View;
use crate::results::compare::Comparison;
use crate::results::devices::{DeviceSummary, HOURS_IN_A_YEAR, Households};
use crate::results::heading::Heading;
use crate::results::run::Run;
use crate::results::summary::{Flow, LoadSummary, Moment, Profile, Summary, without_noise};
use crate::words::rounded;

/// At most this many loads, carriers or devices are described. The tables have them all.
const MAX_DESCRIBED: usize = 4;
/// A run within this share of a year's length is a year, which allows for a leap day.
const NEARLY_A_YEAR: f64 = 0.005;

/// Writes an hour of the day, such as 18.5, as `18:30`.
pub fn clock(hour: f64) -> String {
    let minutes = ((60.0 * hour).round() as i64).rem_euclid(24 * 60);
    format!("{:02}:{:02}", minutes / 60, minutes % 60)
}

/// Writes `at 19:00 on 2025-01-14`, with the number of the step in a run that has no dates.
pub fn at(moment: &Moment) -> String {
    match moment.time.as_deref().and_then(|time| time.split(' ').next()) {
        Some(date) => format!("at {} on {date}", clock(moment.hour)),
        None => format!("at {} (step {})", clock(moment.hour), moment.step),
    }
}

/// What the saving of such a device is measured against.
pub fn alternative(kind: Kind) -> &'static str {
    match kind {
        Kind::Solar | Kind::Battery => "having none",
        Kind::Vehicle => "charging on arrival",
        Kind::HeatPump => "a thermostat",
    }
}

fn owned_devices(summary: &Summary) -> impl Iterator<Item = &DeviceSummary> {
    let devices = summary.households().flat_map(|(_, households)| households.devices.values());
    devices.filter(|device| device.owners > 0.0)
}

/// Whether anyone owns a device that chooses its times by the prices. Panels only ever stop.
pub fn are_smart(summary: &Summary) -> bool {
    owned_devices(summary).any(|device| device.control == Control::Smart && device.kind != Kind::Solar)
}

/// Whether every load has devices and a tariff whose prices do not follow the hub's, so that the price rule sets no bill.
pub fn are_all_prices_stated(summary: &Summary) -> bool {
    let is_stated = |load: &LoadSummary| load.households.as_ref().is_some_and(|all| !all.follows_hub);
    summary.has_devices() && summary.loads.values().all(is_stated)
}

/// Says what becomes of each load's exports.
pub fn all_exports(run: &Run, view: &View) -> Vec<String> {
    let exports =
        run.summary.households().filter_map(|(name, households)| exports(run, name, households, view));
    exports.take(MAX_DESCRIBED).collect()
}

/// Says what the meters of a load export, and how much of that the hub has no use for.
fn exports(run: &Run, load: &str, households: &Households, view: &View) -> Option<String> {
    if without_noise(households.exports, households.imports) <= 0.0 {
        return None;
    }
    let energy = |field: &str| without_noise(export_energy(run, load, field), households.exports);
    let unit = &view.energy;
    let mut text = format!(
        "The meters of `{}` import {} {unit} and export {} {unit}.",
        view.name("load", load),
        rounded(households.imports),
        rounded(households.exports)
    );
    let curtailed = energy("export_curtailed");
    if curtailed > 0.0 {
        // Members first use one another's exports, and only the rest reaches the hub.
        let surplus = curtailed + energy("export_used");
        text += &format!(
            " Of the {} {unit} that reach the hub, it curtails {} %, although the bills count them all.",
            rounded(surplus),
            percentage(Some(curtailed / surplus))
        );
        let carrier = super::peaks::carrier_of(run, load);
        let sells =
            |flow: &Flow| flow.kind() == "supply" && !flow.into_carrier && carrier == Some(&flow.carrier);
        if !run.flows.iter().any(sells) {
            text += " To let the hub sell them, give a supply an `export.price`.";
        }
    }
    Some(text)
}

/// The energy of a load's column `export_used` or `export_curtailed`.
fn export_energy(run: &Run, load: &str, field: &str) -> f64 {
    let powers = run.timeseries.numbers(&format!("load.{load}.{field}")).unwrap_or_default();
    run.heading.step_hours * powers.iter().sum::<f64>()
}

/// The note for a figure of flows, which leaves out the exports that are curtailed on one `carrier`, or on any.
pub fn curtailment_note(run: &Run, carrier: Option<&str>, view: &View) -> Option<String> {
    let flows =
        run.flows.iter().filter(|flow| flow.into_carrier && carrier.is_none_or(|name| name == flow.carrier));
    let loads = flows.filter_map(|flow| flow.component.strip_prefix("load."));
    let curtailed: f64 = loads.map(|load| export_energy(run, load, "export_curtailed")).sum();
    let exports: f64 = run.summary.households().map(|(_, households)| households.exports).sum();
    (without_noise(curtailed, exports) > 0.0)
        .then(|| format!("not shown: {} {} of curtailed exports", rounded(curtailed), view.energy))
}

/// Says what each device saves its mean owner.
pub fn savings(run: &Run, view: &View) -> Vec<String> {
    let mut sentences = Vec::new();
    for (load, households) in run.summary.households().take(MAX_DESCRIBED) {
        let describe = |(name, device): (&String, &DeviceSummary)| {
            let saving = device.yearly_saving?;
            let verb = if saving < 0.0 { "loses" } else { "saves" };
            let name = view.name("device", name);
            Some(format!(
                "{verb} {} through `{name}` (against {})",
                view.cash(saving.abs()),
                alternative(device.kind)
            ))
        };
        let savings: Vec<String> = households.devices.iter().filter_map(describe).collect();
        if !savings.is_empty() {
            let owner = if run.summary.loads[load].members.is_some() { "the mean owner in " } else { "" };
            sentences.push(format!("In a year, {owner}`{}` {}.", view.name("load", load), listed(&savings)));
        }
    }
    sentences
}

/// Says what the savings and the smart devices of these runs take for granted.
pub fn caveats(summaries: &[&Summary], heading: &Heading) -> Option<String> {
    let devices = || summaries.iter().flat_map(|summary| owned_devices(summary));
    let mut sentences = Vec::new();
    if devices().any(|device| device.yearly_saving.is_some()) {
        sentences.push("An owner's saving leaves out the price of the device.".to_string());
        let mut households = summaries.iter().flat_map(|summary| summary.households());
        if households
            .any(|(_, all)| all.devices.values().filter(|device| device.yearly_saving.is_some()).count() > 1)
        {
            sentences.push(
                "Savings do not add up, as each is measured with the owner's other devices in place.".into(),
            );
        }
        if devices().any(|device| device.kind == Kind::HeatPump && device.yearly_saving.is_some()) {
            sentences.push(
                "A heat pump's saving includes letting the house drift within its band of temperatures."
                    .into(),
            );
        }
        let hours = heading.steps as f64 * heading.step_hours;
        if hours < (1.0 - NEARLY_A_YEAR) * HOURS_IN_A_YEAR {
            let length = crate::report::story::phrases::duration(hours);
            sentences
                .push(format!("Savings are scaled from {length} to a year, as if all seasons were alike."));
        }
    }
    if summaries.iter().any(|summary| are_smart(summary)) {
        sentences.push(
            "Smart devices here know all prices, loads and weather in advance, so real ones do less well."
                .into(),
        );
    }
    (!sentences.is_empty()).then(|| sentences.join(" "))
}

/// Says how much energy net metering has banked at the end of the run.
pub fn banked_energy(summary: &Summary, view: &View) -> Vec<String> {
    let banked = summary.loads.iter().filter_map(|(name, load)| {
        let energy = without_noise(load.banked_energy?, load.baseline_energy);
        (energy > 0.0).then(|| {
            format!(
                "When the run ends, net metering still has {} {} banked for `{}`. No bill or saving here counts that credit.",
                rounded(energy),
                view.energy,
                view.name("load", name)
            )
        })
    });
    banked.take(MAX_DESCRIBED).collect()
}

/// Names the variants with the lowest and the highest peak of each carrier, and says what the devices take for granted.
pub fn of_variants(comparison: &Comparison, view: &View) -> Vec<String> {
    let solved = || {
        comparison.variants.iter().filter_map(|compared| Some((&compared.variant.name, compared.summary()?)))
    };
    if !comparison.has_devices() {
        return Vec::new();
    }
    let extremes = |carrier: &String| {
        let converged = solved().filter(|(_, summary)| summary.converged);
        let peaks: Vec<_> =
            converged.filter_map(|(name, summary)| Some((name, summary.carriers.get(carrier)?))).collect();
        let lowest = peaks.iter().min_by(|(_, first), (_, second)| first.peak.total_cmp(&second.peak))?;
        let highest =
            peaks.iter().rev().max_by(|(_, first), (_, second)| first.peak.total_cmp(&second.peak))?;
        let describe = |(name, profile): &(&String, &Profile)| {
            let variant = view.name("variant", name);
            Some(format!(
                "`{variant}`, with {} {} {}",
                rounded(profile.peak),
                view.power,
                at(profile.peak_at.as_ref()?)
            ))
        };
        let carrier = view.name("carrier", carrier);
        let text = format!(
            "The peak on `{carrier}` is highest in {}, and lowest in {}.",
            describe(highest)?,
            describe(lowest)?
        );
        (rounded(lowest.1.peak) != rounded(highest.1.peak)).then_some(text)
    };
    let carriers = comparison.names(|summary| &summary.carriers);
    let mut sentences: Vec<String> = carriers.iter().filter_map(extremes).take(MAX_DESCRIBED).collect();
    let summaries: Vec<&Summary> = comparison.summaries().collect();
    sentences.extend(assumptions::peak_of_runs(comparison.summaries()));
    sentences.push("Welfare leaves out the price of buying devices.".into());
    sentences.extend(caveats(&summaries, &comparison.heading));
    sentences
}

#[test]
fn an_hour_is_written_as_the_clock_shows_it() {
    assert_eq!([0.0, 7.25, 23.999_999, 47.5].map(clock), ["00:00", "07:15", "00:00", "23:30"]);
}
