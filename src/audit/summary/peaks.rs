//! Checks when each carrier peaks, before and after the response, and each load's part in that.
//!
//! A carrier is at its peak in every step whose power is within a millionth of the highest. The first of them is the
//! peak's time, and a load's part is its mean over all of them.

use crate::audit::findings::Subject;
use crate::audit::ledger::Ledger;
use crate::audit::tolerance::{Sum, TOLERANCE};
use crate::hub::{Carrier, Series};
use crate::results::devices::Stage;
use crate::results::summary::{Moment, Profile};
use crate::time::{DAY, HOUR, written};
use std::borrow::Cow;

/// The sum of the loads of one carrier.
pub struct CarrierLoad {
    pub power: Series,
    pub peak: f64,
    peak_steps: Vec<usize>,
}

fn net_load<'a>(ledger: &mut Ledger<'a>, load: usize, stage: Stage) -> Cow<'a, [f64]> {
    match stage {
        Stage::Before => ledger.column(ledger.load_subject(load), &["baseline"]),
        Stage::After => ledger.net_load(load),
    }
}

impl CarrierLoad {
    /// Sums the net loads of the carrier at one `stage`.
    pub fn new(ledger: &mut Ledger, carrier: Carrier, stage: Stage) -> Self {
        let mut power = vec![0.0; ledger.steps];
        let loads = &ledger.hub.loads;
        for load in (0..loads.len()).filter(|&load| loads[load].carrier == carrier) {
            let column = net_load(ledger, load, stage);
            power.iter_mut().zip(column.iter()).for_each(|(sum, power)| *sum += power);
        }
        let peak = power.iter().copied().fold(0.0, f64::max);
        let peak_steps = (0..power.len()).filter(|&step| power[step] >= (1.0 - TOLERANCE) * peak).collect();
        Self { power, peak, peak_steps }
    }

    /// Returns the part that a load or a member has in the peak.
    pub fn part(&self, load: &[f64]) -> f64 {
        self.peak_steps.iter().map(|&step| load[step] / self.peak_steps.len() as f64).sum()
    }
}

/// Results of earlier releases have none of these, and then nothing is checked.
pub fn check(ledger: &mut Ledger, carrier: Carrier, found: &Profile, served: &CarrierLoad) {
    if found.peak_at.is_none() && found.baseline_peak.is_none() {
        return;
    }
    let subject = Subject::new("carriers", &ledger.hub.carriers[carrier.0]);
    let baseline = CarrierLoad::new(ledger, carrier, Stage::Before);
    let or_nan = |value: Option<f64>| value.unwrap_or(f64::NAN);
    ledger.expect_total(subject, "baseline_peak", or_nan(found.baseline_peak), Sum::of(baseline.peak));
    let change = Sum::of(100.0 * served.peak / baseline.peak) - Sum::of(100.0);
    ledger.expect_total(subject, "peak_change_percent", or_nan(found.peak_change_percent), change);
    check_moment(ledger, subject, "peak_at", found.peak_at.as_ref(), served);
    check_moment(ledger, subject, "baseline_peak_at", found.baseline_peak_at.as_ref(), &baseline);

    for (index, load) in ledger.hub.loads.iter().enumerate().filter(|(_, load)| load.carrier == carrier) {
        let Some(found) = ledger.record.summary.loads.get(&load.name) else { continue };
        for (name, found, sum, stage) in [
            ("baseline_at_peak", found.baseline_at_peak, &baseline, Stage::Before),
            ("load_at_peak", found.load_at_peak, served, Stage::After),
        ] {
            let part = sum.part(&net_load(ledger, index, stage));
            ledger.expect_total(ledger.load_summary_subject(index), name, or_nan(found), Sum::of(part));
        }
    }
}

fn check_moment(
    ledger: &mut Ledger,
    subject: Subject,
    name: &str,
    found: Option<&Moment>,
    sum: &CarrierLoad,
) {
    let axis = &ledger.hub.axis;
    let step = sum.peak_steps.first().copied().unwrap_or(0);
    let is_right = found.is_some_and(|found| {
        let seconds = axis.local[step].rem_euclid(DAY) as f64;
        found.step == step
            && (found.hour * HOUR as f64).round() == seconds
            && found.time == axis.dated.then(|| written(axis.local[step]))
    });
    if !is_right {
        ledger.findings.add_at(subject, name, step, "is not the first step of the peak".into());
    }
}
