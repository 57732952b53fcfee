//! Chooses the default controls among the candidates, by running the case at the ends of each one's range.
//!
//! A control that changes no result is dropped, and an end at which the case has no answer is pulled in. A case that is
//! too large for some fifty runs at start-up is only checked to be valid input at the ends.

use super::candidates::{self, Candidate, Untried};
use super::subject::{Adjustable, Offered, Subject};
use crate::cancel::CancelToken;
use crate::case::keys;
use crate::demand::Customer;
use crate::equilibrium::{Engine, Extras};
use crate::explore::protocol::Setting;
use crate::hub::each_kind;
use crate::model::Model;
use crate::results::json::named_numbers;
use crate::results::summary::Summary;
use crate::sorting::Order;
use crate::study::audited;
use std::collections::HashMap;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

/// With the variant, that is a dozen, which fit on a screen.
const MOST_CONTROLS: usize = 11;
const MOST_CANDIDATES: usize = 40;
/// The largest case that is run, in components and members times steps. It takes some tens of milliseconds.
const LARGEST_CASE: usize = 10_000;
/// Either-or rules can make even a small case slow. After this time the remaining candidates are taken untried. Unit
/// tests may be unoptimised, and their results must not depend on the clock.
const TIME_LIMIT: Duration = Duration::from_secs(if cfg!(test) { 3600 } else { 2 });
/// A result must change by this share of itself, which is well above the loop's tolerance.
const LEAST_EFFECT: f64 = 1e-4;
/// A result near zero must also change by this share of the hub's cost.
const NOISE: f64 = 1e-7;

/// The default controls, with the most telling first.
pub fn select(subject: &Subject) -> Vec<Adjustable> {
    let mut candidates = candidates::of(subject);
    candidates.order_by_key(|candidate| candidate.rank);
    candidates.truncate(MOST_CANDIDATES);
    with_time_limit(|cancel| {
        let mut trials = Trials::new(subject, cancel);
        if matches!(trials.start, Outcome::Failed) {
            // What can mend a start that has no answer matters most.
            let (mending, others): (Vec<_>, Vec<_>) =
                candidates.into_iter().partition(|one| trials.mends(one));
            candidates = mending.into_iter().chain(others).collect();
        }
        candidates.iter().filter_map(|candidate| trials.fitted(candidate)).take(MOST_CONTROLS).collect()
    })
}

/// If `key` is a cap on emissions and the case is small enough to run, how much of that pollutant it emits.
pub fn emissions_under_cap(subject: &Subject, key: &str) -> Option<f64> {
    let parts = keys::split(key);
    let pollutant = parts.get(1).filter(|_| parts[0] == "emission_cap")?;
    with_time_limit(|cancel| match Trials::new(subject, cancel).start {
        Outcome::Solved(summary) => summary.emissions.get(pollutant).copied().filter(|mass| *mass > 0.0),
        _ => None,
    })
}

/// Whether the case is too large to be tried. One that needs an installed solver counts as such.
fn is_large(model: &Model) -> bool {
    let mut parts = model.hub.loads.len();
    each_kind!(&*model.hub, |list| parts += list.len());
    let size = parts * model.hub.steps() + model.customers.iter().map(Customer::search_size).sum::<usize>();
    size > LARGEST_CASE || model.settings.limits.program.is_some()
}

/// Runs `work` with a token that is cancelled once the time is up.
fn with_time_limit<T>(work: impl FnOnce(&CancelToken) -> T) -> T {
    let cancel = &CancelToken::default();
    std::thread::scope(|scope| {
        let (_working, finished) = channel::<()>();
        scope.spawn(move || {
            if finished.recv_timeout(TIME_LIMIT) == Err(RecvTimeoutError::Timeout) {
                cancel.cancel();
            }
        });
        work(cancel)
    })
}

#[derive(Clone)]
enum Outcome {
    Invalid,
    /// The case is valid, and was not run.
    Untried,
    Failed,
    Solved(Box<Summary>),
}

struct Trials<'a> {
    subject: &'a Subject,
    is_large: bool,
    cancel: &'a CancelToken,
    start: Outcome,
    /// By the key and its value.
    outcomes: HashMap<[String; 2], Outcome>,
}

impl<'a> Trials<'a> {
    /// Runs the start.
    fn new(subject: &'a Subject, cancel: &'a CancelToken) -> Self {
        let is_large = is_large(&subject.model);
        let trials = Self { subject, is_large, cancel, outcomes: HashMap::new(), start: Outcome::Untried };
        Self { start: trials.run(subject.model.clone()), ..trials }
    }

    fn run(&self, mut model: Model) -> Outcome {
        if self.is_large || self.cancel.is_cancelled() {
            return Outcome::Untried;
        }
        model.settings.limits.cancel = self.cancel.clone();
        match audited::solve(&mut Engine::default(), &model, Extras::default()) {
            _ if self.cancel.is_cancelled() => Outcome::Untried,
            Ok(answer) => Outcome::Solved(answer.summary.into()),
            Err(_) => Outcome::Failed,
        }
    }

    fn outcome(&mut self, key: &str, value: &str) -> Outcome {
        let setting = [key.to_string(), value.to_string()];
        if let Some(known) = self.outcomes.get(&setting) {
            return known.clone();
        } else if self.is_large && self.cancel.is_cancelled() {
            // With thousands of members, even checking the case takes long.
            return Outcome::Untried;
        }
        let outcome =
            self.subject.effective_model_with(key, value).map_or(Outcome::Invalid, |model| self.run(model));
        self.outcomes.insert(setting, outcome.clone());
        outcome
    }

    fn mends(&mut self, Candidate { key, .. }: &Candidate) -> bool {
        let extremes = self.subject.unchecked(key).map_or(Vec::new(), |adjustable| adjustable.extremes());
        extremes.iter().any(|value| matches!(self.outcome(key, value), Outcome::Solved(_)))
    }

    /// The candidate's control, unless it has no effect.
    fn fitted(&mut self, Candidate { key, untried, .. }: &Candidate) -> Option<Adjustable> {
        let mut adjustable = self.subject.unchecked(key).ok()?;
        if self.is_large || self.cancel.is_cancelled() {
            match (untried, &mut adjustable.values, &adjustable.start) {
                (Untried::Nothing, ..) => return None,
                (Untried::Within(safe), Offered::Range(stops), Setting::Number(start)) => {
                    *stops = stops.narrowed(*start, |value| safe.contains(&value))?;
                }
                _ => {}
            }
        }
        // A price rule under which the loop fails is worth seeing, but a slider's end should have an answer.
        let is_choice = matches!(adjustable.values, Offered::Choices(_));
        let adjustable = adjustable.narrowed(|value| match (self.outcome(key, value), &self.start) {
            (Outcome::Invalid, _) => false,
            (Outcome::Failed, Outcome::Solved(_)) => is_choice,
            (Outcome::Solved(moved), Outcome::Solved(start)) => {
                is_choice || moved.converged || !start.converged
            }
            _ => true,
        })?;
        let has_effect =
            adjustable.extremes().iter().any(|value| match (self.outcome(key, value), &self.start) {
                (Outcome::Solved(moved), Outcome::Solved(start)) => differ(start, &moved),
                (Outcome::Failed, Outcome::Solved(_)) => false,
                _ => true,
            });
        has_effect.then_some(adjustable)
    }
}

/// Whether the hub's cost, its emissions or any result of a load differs.
fn differ(first: &Summary, second: &Summary) -> bool {
    let numbers = |summary: &Summary| {
        let of_loads = named_numbers(&summary.loads).into_values();
        of_loads.chain(summary.emissions.values().copied()).chain([summary.hub_cost]).collect::<Vec<f64>>()
    };
    let noise = NOISE * first.hub_cost.abs();
    let [first, second] = [first, second].map(numbers);
    let differs = |(first, second): (&f64, &f64)| (first - second).abs() > LEAST_EFFECT * first.abs() + noise;
    first.len() != second.len() || first.iter().zip(&second).any(differs)
}
