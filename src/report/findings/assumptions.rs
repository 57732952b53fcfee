//! The sentences on results that rest on an assumption about devices: on their smoothing, or on who owns them.

use super::list_names;
use crate::case::keys;
use crate::report::view::View;
use crate::results::devices::load_of_smoothing;
use crate::results::summary::{LoadSummary, Summary, without_noise};
use crate::results::sweep::SweepResult;
use crate::sheet::Sheet;
use indexmap::IndexSet;

/// The devices' costs are named as a part of a difference from this share of it on.
const MATERIAL_SHARE: f64 = 0.1;
pub const INCLUDE_SMOOTHING: &str = "include the smoothing, which is an assumption";

/// Says that the peaks of these runs rest on the smoothing, if they have smart devices.
pub fn peak_of_runs<'a>(summaries: impl IntoIterator<Item = &'a Summary>) -> Option<String> {
    let households = summaries.into_iter().flat_map(Summary::households);
    peak(households.filter_map(|(load, households)| Some((load, households.smoothing?))).collect())
}

/// The same for a table of runs, if any of the `metrics` is about a peak.
pub fn peak_of_table<'a>(runs: &Sheet, mut metrics: impl Iterator<Item = &'a String>) -> Option<String> {
    metrics.find(|metric| metric.contains(".peak"))?;
    let smoothing = |column: &String| runs.numbers(column)?.iter().copied().find(|value| value.is_finite());
    let columns = runs.columns.keys();
    peak(columns.filter_map(|column| Some((load_of_smoothing(column)?, smoothing(column)?))).collect())
}

/// `smoothings` has each load with smart devices, and its smoothing.
fn peak(smoothings: Vec<(&str, f64)>) -> Option<String> {
    let loads: IndexSet<&str> = smoothings.iter().map(|(load, _)| *load).collect();
    let names: Vec<String> = loads.iter().map(|load| keys::join("load", load) + ".smoothing").collect();
    let assumption = match smoothings.iter().any(|(_, smoothing)| *smoothing > 0.0) {
        true => "spreading their power over equally cheap hours",
        false => "choosing arbitrarily among equally cheap hours",
    };
    (!names.is_empty()).then(|| {
        format!("Peaks rest on smart devices {assumption}; vary {} to see how much.", list_names(&names))
    })
}

pub fn of_sweep(sweep: &SweepResult) -> Vec<String> {
    let varied = &sweep.setup.keys;
    let varies = |field: &str| varied.iter().any(|key| key.ends_with(field));
    let peak = peak_of_table(&sweep.extract, sweep.setup.metrics.iter()).filter(|_| !varies(".smoothing"));
    let mut devices = varied.iter().filter_map(|key| key.strip_suffix(".share"));
    let draw = devices.find(|device| device.contains(".device.") && !varies(".seed")).map(|device| {
        format!("Who owns the device is one draw, and another gives other results; run it again with another `{device}.seed`.")
    });
    peak.into_iter().chain(draw).collect()
}

/// Says how much the devices' costs change, if that is a material part of a `difference` of surplus or welfare.
/// The sentence begins with the `subject`, which names that difference. `scale` is the size of the bills.
pub fn device_costs(
    subject: &str,
    difference: f64,
    cost_change: f64,
    scale: f64,
    view: &View,
) -> Option<String> {
    (without_noise(cost_change, scale).abs() > MATERIAL_SHARE * difference.abs()).then(|| {
        format!(
            "{subject} counts a {} of {} in the devices' costs. They {INCLUDE_SMOOTHING}.",
            if cost_change < 0.0 { "fall" } else { "rise" },
            view.cash(cost_change.abs())
        )
    })
}

/// The same for a load's surplus against its reference tariff.
pub fn surplus(name: &str, load: &LoadSummary, view: &View) -> Option<String> {
    let households = load.households.as_ref().filter(|households| households.smoothing > Some(0.0))?;
    let subject = format!("The surplus of `{}`", view.name("load", name));
    let scale = load.with_hub.payment.abs().max(households.device_cost);
    device_costs(&subject, load.with_hub.surplus_change?, households.device_cost_change, scale, view)
}
