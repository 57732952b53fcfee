//! Checks a demand-response programme, by which the hub moves a load `up` or `down` by limited shares of its demand.
//!
//! ```text
//! shift, price_based   Σ_t up_t = Σ_t down_t                       in each day
//! transfer             up_(t + delay) = down_t
//! curtail              up_t = Σ_k rebound_k · down_(t − delay_k)
//! ```
//!
//! A price-based programme must move at least its `forced` share. For a shift with a `max_delay`, see
//! [`check_max_delay`].

use super::modes::check_either_or;
use crate::audit::findings::Subject;
use crate::audit::ledger::{Flow, Ledger};
use crate::audit::tolerance::{TOLERANCE, max_abs};
use crate::hub::{Programme, ProgrammeKind};

/// A load's equations may miss by this share of its peak demand.
const DEMAND_NOISE: f64 = 1e-8;
/// The equations of [`check_max_delay`] hold running sums of the moves, and may also miss by this share of their peaks.
const BACKLOG_NOISE: f64 = 0.1 * TOLERANCE;

#[derive(Clone, Copy)]
pub struct Moves {
    pub up: Flow,
    pub down: Flow,
}

/// A load's reported demand, of which the hub may move or shed shares.
pub struct Demand<'a, 'v> {
    pub subject: Subject<'a>,
    pub values: &'v [f64],
    /// Under marginal prices, the dispatch takes its limits as shares of the previous iteration's demand. This is how
    /// far that demand may be from the reported one. Under other price rules it is zero.
    pub lag: f64,
}

impl<'a> Demand<'a, '_> {
    pub fn noise(&self) -> f64 {
        DEMAND_NOISE * max_abs(self.values)
    }

    /// Enters a reported column whose lower and upper bounds are `shares` of the demand.
    pub fn enter_share(
        &self,
        ledger: &mut Ledger<'a>,
        field: &[&'static str],
        shares: impl Fn(usize) -> (f64, f64),
        price: impl Fn(usize) -> f64,
    ) -> Flow {
        let values = ledger.column(self.subject, field);
        let bound = |share: f64, step: usize| {
            if !share.is_finite() {
                return share;
            }
            // A value that is within the lag of a bound is taken to be on it.
            let bound = share * self.values[step];
            if (values[step] - bound).abs() <= share * self.lag { values[step] } else { bound }
        };
        let bounds = |step: usize| {
            let (lower, upper) = shares(step);
            (bound(lower, step), bound(upper, step))
        };
        ledger.enter(self.subject, field[0], &values, bounds, price)
    }
}

pub fn check<'a>(ledger: &mut Ledger<'a>, programme: &Programme, demand: &Demand<'a, '_>) -> Moves {
    let name = programme.kind.name();
    let steps = ledger.steps;
    let Moves { up, down } = enter_moves(ledger, programme, demand);
    let constraint = ledger.linking_constraint(demand.subject, name, &[name]);
    let noise = demand.noise();
    match &programme.kind {
        ProgrammeKind::Shift { max_delay: Some(delay) } => {
            check_either_or(ledger, up, down);
            check_max_delay(ledger, demand, Moves { up, down }, *delay);
        }
        ProgrammeKind::Shift { max_delay: None } | ProgrammeKind::PriceBased { .. } => {
            for day in &ledger.hub.axis.days {
                let mut row = ledger.row(constraint, day.start, noise);
                for step in day.clone() {
                    ledger.add(&mut row, up, step, 1.0);
                    ledger.add(&mut row, down, step, -1.0);
                }
                ledger.check_equal(row, 0.0);
            }
        }
        ProgrammeKind::Transfer { delay } => {
            check_either_or(ledger, up, down);
            for step in 0..steps.saturating_sub(*delay) {
                let mut row = ledger.row(constraint, step, noise);
                ledger.add(&mut row, down, step, 1.0);
                ledger.add(&mut row, up, step + delay, -1.0);
                ledger.check_equal(row, 0.0);
            }
        }
        ProgrammeKind::Curtail { rebound } => {
            for step in 0..steps {
                let mut row = ledger.row(constraint, step, noise);
                ledger.add(&mut row, up, step, 1.0);
                for &(delay, share) in rebound.iter().filter(|(delay, _)| *delay <= step) {
                    ledger.add(&mut row, down, step - delay, -share);
                }
                ledger.check_equal(row, 0.0);
            }
        }
    }
    ledger.fix_if_rolling(up, 0..steps);
    ledger.fix_if_rolling(down, 0..steps);
    Moves { up, down }
}

/// Enters the moves with their bounds. No load may be moved from before the horizon or to beyond it.
fn enter_moves<'a>(ledger: &mut Ledger<'a>, programme: &Programme, demand: &Demand<'a, '_>) -> Moves {
    const NONE: (f64, f64) = (0.0, 0.0);
    let steps = ledger.steps;
    let up_shares = |step: usize| match &programme.kind {
        ProgrammeKind::Transfer { delay } if step < *delay => NONE,
        ProgrammeKind::Curtail { .. } => (0.0, f64::INFINITY),
        ProgrammeKind::PriceBased { forced } if forced[step] < 0.0 => NONE,
        ProgrammeKind::PriceBased { forced } => (forced[step], programme.up),
        _ => (0.0, programme.up),
    };
    let down_shares = |step: usize| match &programme.kind {
        ProgrammeKind::Transfer { delay } if step + delay >= steps => NONE,
        ProgrammeKind::Curtail { rebound } if rebound.iter().any(|(delay, _)| step + delay >= steps) => NONE,
        ProgrammeKind::PriceBased { forced } if forced[step] > 0.0 => NONE,
        ProgrammeKind::PriceBased { forced } => (-forced[step], programme.down),
        _ => (0.0, programme.down),
    };
    // The rebound of curtailed load earns no reward.
    let up_reward =
        if matches!(programme.kind, ProgrammeKind::Curtail { .. }) { 0.0 } else { programme.reward };
    let name = programme.kind.name();
    Moves {
        up: demand.enter_share(ledger, &[name, "up"], up_shares, |_| up_reward),
        down: demand.enter_share(ledger, &[name, "down"], down_shares, |_| programme.reward),
    }
}

/// Checks that no load is shifted by more than `delay` steps. The backlog of a day is split into load that is still
/// `owed` and load that was served `ahead`, and both are zero at the day's end:
///
/// ```text
/// owed_t − ahead_t = owed_(t−1) − ahead_(t−1) + down_t − up_t
/// owed_t  ≤ Σ down over the last `delay` steps
/// ahead_t ≤ Σ up   over the last `delay` steps
/// ```
fn check_max_delay<'a>(
    ledger: &mut Ledger<'a>,
    demand: &Demand<'a, '_>,
    Moves { up, down }: Moves,
    delay: usize,
) {
    const RULE: &str = "shift.max_delay";
    let days = &ledger.hub.axis.days;
    let mut backlog = vec![0.0; ledger.steps];
    let mut upper = vec![f64::INFINITY; ledger.steps];
    for day in days {
        let mut sum = 0.0;
        for (step, backlog) in (day.start..).zip(&mut backlog[day.start..day.end - 1]) {
            sum += ledger.at(down, step) - ledger.at(up, step);
            *backlog = sum;
        }
        upper[day.end - 1] = 0.0;
    }
    let [owed, ahead] = [1.0, -1.0].map(|sign: f64| {
        let values: Vec<f64> = backlog.iter().map(|backlog| (sign * backlog).max(0.0)).collect();
        ledger.enter(demand.subject, RULE, &values, |step| (0.0, upper[step]), |_| 0.0)
    });
    let [carry_over, later, earlier] = ["max_delay", "max_delay_later", "max_delay_earlier"]
        .map(|label| ledger.linking_constraint(demand.subject, RULE, &["shift", label]));
    let noise = demand.noise() + BACKLOG_NOISE * (ledger.peak(up) + ledger.peak(down));
    for day in days {
        for step in day.clone() {
            let mut row = ledger.row(carry_over, step, noise);
            for (flow, coefficient) in [(owed, 1.0), (ahead, -1.0), (down, -1.0), (up, 1.0)] {
                ledger.add(&mut row, flow, step, coefficient);
            }
            if step > day.start {
                ledger.add(&mut row, owed, step - 1, -1.0);
                ledger.add(&mut row, ahead, step - 1, 1.0);
            }
            ledger.check_equal(row, 0.0);
            for (constraint, outstanding, moved) in [(later, owed, down), (earlier, ahead, up)] {
                let mut row = ledger.row(constraint, step, noise);
                ledger.add(&mut row, outstanding, step, 1.0);
                for recent in (day.start..=step).rev().take(delay) {
                    ledger.add(&mut row, moved, recent, -1.0);
                }
                ledger.check_at_most(row, 0.0);
            }
        }
    }
    ledger.fix_if_rolling(owed, 0..ledger.steps);
    ledger.fix_if_rolling(ahead, 0..ledger.steps);
}
