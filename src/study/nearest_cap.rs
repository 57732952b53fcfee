//! Finds the least emission cap that works, for the message about one that does not.
//!
//! A failed dispatch knows only the least emissions at its own demand. A cap moves prices and so demand, and only a
//! whole run can tell whether it works. This bisects on such runs, so the cap that it names has been tried.

use super::audited;
use crate::dispatch::unmet_cap;
use crate::equilibrium::{Engine, Extras};
use crate::error::{Error, Reason, Result};
use crate::model::Model;
use crate::progress::Progress;
use crate::words::round_towards;
use std::time::Duration;

/// The caps that are tried have this many significant digits.
const DIGITS: i32 = 4;
/// This is a step of one to ten in the last of those digits, as a share of the number.
const LAST_DIGIT: f64 = 1e-3;
/// The first cap that works is sought at these shares above the emissions without a cap.
const ROOMS: [f64; 3] = [0.0, LAST_DIGIT, 0.1];
/// Four digits take about 14 bisections. A least cap near zero would take ever more.
const MOST_BISECTIONS: usize = 24;
/// No bisection starts after this time, so that a long horizon is refused quickly too.
const SEARCH_TIME: Duration = Duration::from_secs(5);

/// Replaces the error for an unmet cap by one with a cap that works, if demand responds. Any other error is kept.
pub fn with_nearest_cap(model: &Model, error: Error, progress: &Progress) -> Error {
    let Some(Reason::UnmetCap { trading, least }) = error.reason() else { return error };
    if model.settings.inelastic || !model.customers.iter().any(|customer| customer.responds()) {
        return error;
    }
    let found = Search { model, trading, progress }.narrow(least);
    if let Err(interrupted) = model.settings.limits.cancel.check() {
        return interrupted;
    }
    let Bracket { fails, works, is_tight } = match found {
        Ok(Some(bracket)) => bracket,
        Ok(None) => return error.mend("raise the cap, and mend the run without it, which does not settle"),
        Err(other) => {
            let pollutant = &model.hub.trading[trading].pollutant;
            return other.within(&format!("even without the cap on `{pollutant}`"));
        }
    };
    let mut mend = format!("give the hub a cleaner supply, or raise the cap to {works} or more");
    if !is_tight {
        mend += &format!(" (the search stopped early, so a cap between {fails} and that may work too)");
    }
    if model.demand_lags_prices() {
        mend += "; or set `pricing.rule = \"marginal\"`, under which a cap raises prices until demand falls to meet it";
    }
    unmet_cap(model, trading, "with which an equilibrium was found", works).mend(mend)
}

struct Search<'a> {
    model: &'a Model,
    /// The index of the capped pollutant in the hub's `trading`.
    trading: usize,
    progress: &'a Progress,
}

/// Two caps that have been tried.
struct Bracket {
    fails: f64,
    works: f64,
    /// Whether nothing worth trying is left between them.
    is_tight: bool,
}

impl Search<'_> {
    /// The emissions under a `cap`, or `None` if the run does not converge or fails its audit.
    fn emissions(&self, cap: f64) -> Result<Option<f64>> {
        self.progress.say(format!("the cap cannot be met; trying {cap}"));
        let model = self.model.with_cap(self.trading, cap);
        let summary = audited::solve(&mut Engine::default(), &model, Extras::default())?.summary;
        let emitted = summary.emissions.get(&model.hub.trading[self.trading].pollutant).copied();
        Ok(emitted.filter(|_| summary.converged && summary.audit.passed))
    }

    fn works(&self, cap: f64) -> bool {
        matches!(self.emissions(cap), Ok(Some(_)))
    }

    /// A cap that works, just above the emissions without one. The loop may need a little room.
    fn near_uncapped(&self) -> Result<Option<f64>> {
        let Some(uncapped) = self.emissions(f64::INFINITY)? else { return Ok(None) };
        let roomier = ROOMS.map(|room| round_towards(uncapped + room * uncapped.abs(), DIGITS, f64::ceil));
        Ok(roomier.into_iter().find(|&cap| self.works(cap)))
    }

    /// Brackets the least cap. Under marginal or stated prices the `guess` of the failed dispatch is mostly right, and
    /// one cap just below it confirms that.
    fn narrow(&self, guess: f64) -> Result<Option<Bracket>> {
        let deadline = self.model.settings.limits.cancel.deadline_after(SEARCH_TIME);
        let mut fails = self.model.hub.trading[self.trading].cap;
        let mut works = guess;
        if !self.model.demand_lags_prices() && self.works(guess) {
            let below = round_towards(guess - LAST_DIGIT * guess.abs(), DIGITS, f64::round);
            if below <= fails || below == guess || !self.works(below) {
                return Ok(Some(Bracket { fails, works, is_tight: true }));
            }
        } else {
            let start = self.near_uncapped()?.or_else(|| self.works(guess).then_some(guess));
            let Some(cap) = start else { return Ok(None) };
            works = cap;
        }
        for _ in 0..MOST_BISECTIONS {
            // A stated cap far below zero says little, so no step goes down by more than the size of the cap that works.
            let lowest = if works == 0.0 { fails } else { fails.max(works - 2.0 * works.abs()) };
            let middle = round_towards(f64::midpoint(lowest, works), DIGITS, f64::round);
            if middle <= fails || middle >= works {
                return Ok(Some(Bracket { fails, works, is_tight: true }));
            }
            if deadline.has_passed() {
                break;
            }
            if self.works(middle) { works = middle } else { fails = middle }
        }
        Ok(Some(Bracket { fails, works, is_tight: false }))
    }
}
