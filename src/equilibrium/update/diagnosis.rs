//! Tells the user how a loop failed to converge, and what to try.

use super::implicit::Jump;
use crate::demand::device::{Control, DeviceTable, Kind};
use crate::equilibrium::iteration::{Iteration, State};
use crate::equilibrium::packing::size_of;
use crate::equilibrium::rules::{Rule, devices_follow_hub};
use crate::model::{Method, Model};
use crate::words::rounded;
use std::collections::{BTreeMap, VecDeque};

/// The longest cycle that is looked for, in iterations.
const LONGEST_CYCLE: usize = 9;
/// A residual counts as falling if each is below this share of the one before.
const FALLING: f64 = 0.995;
/// A residual below this is within the solver's rounding.
const ROUNDING: f64 = 1e-9;
/// The loop has come back to an earlier state if it is nearer to it than this share of its last move.
const RETURNED: f64 = 0.05;
/// The loop goes back and forth if it ends up less far away than this share of the distance that it travelled.
const BACK_AND_FORTH: f64 = 0.6;
/// A negative price may be the cause if it was quoted within this many iterations of the end.
const LATELY: usize = 30;

pub enum Ending {
    Converged,
    NotConverged { recent: RecentStates, jump: Option<Box<Jump>>, course: Course },
}

/// How a loop failed. With momentum the states always swing, so only the residual's long course tells.
#[derive(Clone, Copy)]
pub enum Course {
    InRecentStates,
    Slow,
    Stalled,
}

/// The last few states and their residuals, the newest first.
#[derive(Default)]
pub struct RecentStates {
    /// The number of all iterations, including those that are no longer kept.
    pub iterations: usize,
    states: VecDeque<State>,
    residuals: VecDeque<f64>,
    /// For each load, the last iteration in which it was quoted a price below zero.
    last_negative_price: BTreeMap<usize, usize>,
}

impl Ending {
    /// The message for a loop that did not converge.
    pub fn diagnosis(&self, model: &Model, rule: &dyn Rule, last: &Iteration) -> Option<String> {
        let Self::NotConverged { recent, jump, course } = self else { return None };
        let cause = match jump {
            Some(jump) => describe_jump(model, rule, jump),
            None => {
                rule.cause_of_failure(model, last).unwrap_or_else(|| match course {
                Course::InRecentStates => recent.describe(model.settings.method),
                Course::Slow => "it was stopped while the devices were still settling; raise `loop.max_iterations` or `loop.tolerance`, \
                    and check that the devices' sizes are in the case's units".into(),
                Course::Stalled => "the devices keep moving their load from step to step, and more iterations are unlikely to help; \
                    try `loop.damping = 0.5`, or a tariff with a few periods".into(),
            })
            }
        };
        Some(format!(
            "not converged after {} iteration(s), with a residual of {:.2e}: {cause}{}",
            recent.iterations,
            last.residual.overall,
            recent.advice_on_panels(model).or_else(|| advice_on_smoothing(model)).unwrap_or_default()
        ))
    }
}

/// A further sentence, if some load has smart devices that answer the hub's prices.
fn advice_on_smoothing(model: &Model) -> Option<String> {
    let is_smart = |table: &DeviceTable| table.control == Control::Smart && table.kind != Kind::Solar;
    model.hub.loads.iter().zip(&model.customers).find_map(|(load, customer)| {
        let devices = customer.devices().filter(|_| devices_follow_hub(customer))?;
        devices.tables.iter().any(is_smart).then(|| {
            format!(
                ". Smart devices move much load for a small change in price; a `load.{}.smoothing` above {} makes them gentler",
                load.name,
                rounded(devices.smoothing)
            )
        })
    })
}

impl RecentStates {
    pub fn add(&mut self, state: &[f64], iteration: &Iteration) {
        self.iterations += 1;
        for (load, quote) in iteration.quotes.iter().enumerate() {
            if quote.all().flat_map(|quote| &quote.price).any(|price| *price < 0.0) {
                self.last_negative_price.insert(load, self.iterations);
            }
        }
        self.states.push_front(state.to_vec());
        self.states.truncate(LONGEST_CYCLE + 1);
        self.residuals.push_front(iteration.residual.overall);
        self.residuals.truncate(LONGEST_CYCLE);
    }

    pub fn newest(&self) -> Option<&State> {
        self.states.front()
    }

    /// A further sentence, if a load with panels has lately been quoted a price below zero that follows the hub.
    fn advice_on_panels(&self, model: &Model) -> Option<String> {
        let has_panels = |load: usize| {
            let customer = &model.customers[load];
            let mut tables = customer.devices().into_iter().flat_map(|devices| &devices.tables);
            devices_follow_hub(customer) && tables.any(|table| table.kind == Kind::Solar)
        };
        let mut loads = self.last_negative_price.iter();
        let (&load, _) = loads.find(|&(&load, &last)| last + LATELY > self.iterations && has_panels(load))?;
        Some(format!(
            ". The panels of load `{}` all switch off when its price falls below zero, which may leave no equilibrium; \
             `floor = 0` in its tariff prevents that",
            model.hub.loads[load].name
        ))
    }

    /// The distance between two states, each given by how many iterations ago it was.
    fn distance(&self, first: usize, second: usize) -> f64 {
        self.states[first]
            .iter()
            .zip(&self.states[second])
            .map(|(first, second)| (first - second).abs())
            .sum()
    }

    fn is_falling(&self) -> bool {
        (1..self.residuals.len()).all(|ago| self.residuals[ago - 1] < FALLING * self.residuals[ago])
    }

    /// The number of iterations after which the loop has come back to the same state, if it has.
    fn period(&self) -> Option<usize> {
        (2..self.states.len()).find(|&ago| self.distance(0, ago) < RETURNED * self.distance(0, 1))
    }

    fn goes_back_and_forth(&self) -> bool {
        let oldest = self.states.len() - 1;
        let travelled: f64 = (0..oldest).map(|ago| self.distance(ago, ago + 1)).sum();
        self.distance(0, oldest) < BACK_AND_FORTH * travelled
    }

    /// Whether the loop swings without closing in.
    pub fn oscillates(&self) -> bool {
        !self.is_falling() && (self.period().is_some() || self.goes_back_and_forth())
    }

    /// Says whether the loop was still converging, cycling or drifting.
    fn describe(&self, method: Method) -> String {
        if self.is_falling() {
            return "it was still drifting towards an equilibrium, without a cycle; raise `loop.max_iterations`".into();
        }
        if self.residuals[0] < ROUNDING {
            return "it cycles in the solver's last digits; raise `loop.tolerance`".into();
        }
        let advice = match method {
            Method::Plain => "try `loop.method = \"anderson\"`, or `loop.damping = 0.5`",
            Method::Anderson => {
                "try a higher `loop.max_iterations`, tighter `limits` on the load, or a flat tariff"
            }
        };
        if let Some(period) = self.period() {
            return format!("it cycles between {period} states; {advice}");
        }
        if self.goes_back_and_forth() {
            return format!("it cycles back and forth; {advice}");
        }
        "it drifts one way without settling; raise `loop.max_iterations`, set `limits` on the load, \
         and check the elasticities' signs"
            .into()
    }
}

/// The load and the step whose response changes most across a jump, as a share of the load's size.
fn largest_change(model: &Model, Jump { near, far }: &Jump) -> (usize, usize) {
    let hub = &*model.hub;
    let mut load_and_step = (0, 0);
    let mut largest = 0.0;
    for load in 0..hub.loads.len() {
        let size = size_of(model, load).max(f64::MIN_POSITIVE);
        for step in 0..hub.steps() {
            let change = (near.responses[load].demand[step] - far.responses[load].demand[step]).abs() / size;
            if change >= largest {
                load_and_step = (load, step);
                largest = change;
            }
        }
    }
    load_and_step
}

fn describe_jump(model: &Model, rule: &dyn Rule, jump: &Jump) -> String {
    let (load, step) = largest_change(model, jump);
    let [from, to] = [&jump.near, &jump.far].map(|side| rounded(side.quotes[load].price[step]));
    if from == to {
        return "its steps keep ending where the response changes abruptly; try `loop.damping = 0.3`, or tighter `limits` on the load".into();
    }
    let description = format!(
        "at a demand of {} {} in {}, the price of load `{}` jumps between {from} and {to}, \
         and at either price customers want to be on the other side",
        rounded(jump.near.dispatch.demand[load][step]),
        model.units.power,
        model.hub.axis.describe(&[step]),
        model.hub.loads[load].name
    );
    match rule.advice_at_jump(model) {
        Some(advice) => format!("{description}. {advice}"),
        None => format!(
            "there is no equilibrium where the loop is drawn to: {description}. A price jumps where a mode changes or a flow \
             starts from nothing; a flat or capped tariff, or lower least rates, may remove that"
        ),
    }
}
