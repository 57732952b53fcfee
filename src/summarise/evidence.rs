//! Decides whether the steps that are beyond the evidence of pricing trials matter, and words the warning.
//!
//! `demand/evidence.rs` finds those steps, and a milder demand for each. They matter if that demand would change one of
//! the load's results noticeably. Their energy alone would be a poor test, as a few steps can set a bill or a peak.

use super::devices::Flows;
use super::peak_period::PeakSteps;
use crate::demand::evidence::{ARCTURUS, Extrapolation, unit_value};
use crate::demand::{Accounts, Customer, Form, Response};
use crate::equilibrium::Outcome;
use crate::hub::{Hub, Series};
use crate::results::peak_period::PeakPeriod;
use crate::statistics::peak;
use crate::words::{rounded, with_decimals};

pub const BEYOND_EVIDENCE: &str = "response beyond the evidence";
pub const BEYOND_EVIDENCE_WITHOUT_HUB: &str = "response beyond the evidence without the hub";

/// The steps matter if they change the value of the load's energy at its perceived prices by this share. That value
/// is about the part of its bill that depends on use, with any demand charges.
const SHARE_OF_VALUE: f64 = 0.01;
/// They also matter if they change the load's peak, or the sum of its members' own peaks, by this share.
const SHARE_OF_PEAK: f64 = 0.02;
/// And they matter if they change the load in a tariff's named peak period by this share of its baseline.
const SHARE_OF_PEAK_PERIOD: f64 = 0.1;
/// The comparison without the hub is a side result, so it gets a warning only from three times the reference price.
const LEAST_DEVIATION_WITHOUT_HUB: f64 = 2.0;
/// Steps whose own price is nearer to its reference than this share were moved by another price, which is named instead.
const LEAST_OWN_DEVIATION: f64 = 0.25;

/// In any form, a fall of load in the peak period is beyond the evidence if it is over this share, and is over this many
/// times that of the steeper Arcturus line. Trials differ from each other by about that factor.
const LEAST_DOUBTED_FALL: f64 = 0.4;
const MOST_TIMES_THE_PILOTS: f64 = 2.0;

/// The warning for elasticities that are too large for any form, if the load's response to its peak price shows that.
pub fn excessive_fall(name: &str, period: &PeakPeriod) -> Option<String> {
    let ratio = (period.price_ratio / period.reference_ratio.unwrap_or(1.0)).max(1.0);
    let [_, steeper] = ARCTURUS.map(|line| line.reduction(ratio));
    let fall = -period.load_change;
    (fall > LEAST_DOUBTED_FALL.max(MOST_TIMES_THE_PILOTS * steeper) && !period.has_demand_charge).then(|| {
        format!(
            "load `{name}` responds beyond the evidence of pricing trials: it uses {} % less in the peak period, where homes with smart devices used {} % less at such a price ratio; check the size of its elasticities, and the unit of its prices",
            with_decimals(100.0 * fall, 0),
            with_decimals(100.0 * steeper, 0)
        )
    })
}

/// The warning for one load, if it needs one.
pub fn warning(hub: &Hub, outcome: &Outcome, load: usize) -> Option<String> {
    let name = &hub.loads[load].name;
    let customer = &outcome.customers[load];
    let baseline = &hub.loads[load].baseline;
    let accounts = &outcome.accounts[load];
    let is_peak_period_changed = || {
        PeakSteps::of_load(hub, outcome, load).is_some_and(|steps| {
            let on_tariff = accounts.by_tariff.get(steps.option).map_or(accounts, |on| &on.accounts);
            let difference = &on_tariff.extrapolation.difference;
            steps.tariff.levels.len() > 1
                && !difference.is_empty()
                && steps.share_of_baseline(difference).abs() > SHARE_OF_PEAK_PERIOD
        })
    };
    if !accounts.extrapolation.difference.is_empty()
        && (matters(customer, baseline, accounts, &outcome.last.responses[load]) || is_peak_period_changed())
    {
        let has_demand_charge =
            customer.tariffs().flat_map(|tariff| &tariff.charges).any(|charges| !charges.peaks.is_empty());
        return Some(describe(name, customer, &accounts.extrapolation, has_demand_charge));
    }
    None
}

/// The same for the comparison without the hub, which is a result too.
pub fn warning_without_hub(hub: &Hub, outcome: &Outcome, load: usize) -> Option<String> {
    let name = &hub.loads[load].name;
    let customer = &outcome.customers[load];
    let baseline = &hub.loads[load].baseline;
    let direct = outcome.without_hub.loads[load].as_ref()?;
    let extrapolation = &direct.accounts.extrapolation;
    (extrapolation.largest_deviation.abs() >= LEAST_DEVIATION_WITHOUT_HUB
        && matters(customer, baseline, &direct.accounts, &direct.response))
    .then(|| format!("without the hub, {}", describe(name, customer, extrapolation, false)))
}

fn matters(customer: &Customer, baseline: &[f64], accounts: &Accounts, response: &Response) -> bool {
    let Extrapolation { difference, peak_difference, falls, rises, .. } = &accounts.extrapolation;
    let prices = accounts.perceived_price.iter().zip(customer.reference_price.iter().flatten());
    // Devices can take the imports and the peaks to zero, so their owners' consumption sets the scale.
    let consumption = Flows::of(customer, response).map(|flows| &flows.before.consumption[..]);
    let used = consumption.unwrap_or_else(|| customer.baseline_imports(baseline)).iter().zip(prices);
    let value: f64 =
        used.map(|(load, (price, reference))| load.max(0.0) * unit_value(*price, *reference)).sum();
    let least_peak = consumption.map_or(0.0, peak);
    let milder: Series = response.net_load.iter().zip(difference).map(|(load, more)| load + more).collect();
    let load_peak = peak(&response.net_load);
    let own_peaks = accounts.total(|member| Some(member.peak)).unwrap_or(0.0);
    falls.value + rises.value > SHARE_OF_VALUE * value
        || (peak(&milder) - load_peak).abs() > SHARE_OF_PEAK * load_peak.max(least_peak)
        || peak_difference.abs() > SHARE_OF_PEAK * own_peaks.max(least_peak)
}

fn describe(name: &str, customer: &Customer, sums: &Extrapolation, has_demand_charge: bool) -> String {
    let (movement, verb) =
        if sums.falls.value >= sums.rises.value { (sums.falls, "falls") } else { (sums.rises, "rises") };
    let [change, milder_change] = [movement.demand, movement.milder]
        .map(|demand| with_decimals(100.0 * (demand / movement.baseline - 1.0).abs(), 0));
    let is_own_doing = movement.deviation.abs() >= LEAST_OWN_DEVIATION;
    let deviation = if is_own_doing { movement.deviation } else { sums.largest_deviation };
    let ratio = rounded((10.0 * (1.0 + deviation)).round() / 10.0);
    let cause = if has_demand_charge { ", counting its demand charge" } else { "" };
    let whose = if customer.listed_members().is_some() { "its members' demand" } else { "its demand" };
    let opening = format!(
        "load `{name}` responds beyond the evidence of pricing trials: a price reaches {ratio} times its reference{cause}, and in the steps concerned {whose} {verb} by {change} %"
    );
    if customer.elasticity.as_ref().is_some_and(|elasticity| elasticity.form == Form::Linear) {
        format!(
            "{opening} in the linear form, where the constant form gives {milder_change} % at the same prices; add form = \"constant\" to its elasticity, or for homes use the substitution form, with elasticity = {{ preset = \"arcturus\" }}"
        )
    } else {
        format!(
            "{opening}, where the trials suggest {milder_change} % at most; to hold it there, give the load limits = [0.67, 1.5]"
        )
    }
}
