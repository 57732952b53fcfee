//! Says how a loop failed to converge, and what to try.

use super::implicit::Jump;
use crate::equilibrium::outcome::{Iteration, State};
use crate::equilibrium::rules::Rule;
use crate::model::{Method, Model};
use crate::words::rounded;
use std::collections::VecDeque;

/// How many states back a cycle is looked for.
const MEMORY: usize = 9;

pub enum Ending {
    Settled,
    Unsettled { trail: Trail, jump: Option<Box<Jump>> },
}

/// The last states and their residuals, the newest first.
#[derive(Default)]
pub struct Trail {
    pub count: usize,
    states: VecDeque<State>,
    residuals: VecDeque<f64>,
}

impl Ending {
    pub fn trouble(&self, model: &Model, rule: &dyn Rule, last: &Iteration) -> Option<String> {
        let Self::Unsettled { trail, jump } = self else { return None };
        let cause = match jump {
            Some(jump) => describe(model, rule, jump),
            None => rule.obstacle(model, last).unwrap_or_else(|| trail.behaviour(model.settings.method)),
        };
        Some(format!(
            "not converged after {} iteration(s), with a residual of {:.2e}: {cause}",
            trail.count, last.residual.whole
        ))
    }
}

impl Trail {
    pub fn add(&mut self, state: &[f64], residual: f64) {
        self.count += 1;
        self.states.push_front(state.to_vec());
        self.states.truncate(MEMORY + 1);
        self.residuals.push_front(residual);
        self.residuals.truncate(MEMORY);
    }

    pub fn last(&self) -> Option<&State> {
        self.states.front()
    }

    fn behaviour(&self, method: Method) -> String {
        let apart = |first: usize, second: usize| -> f64 {
            self.states[first]
                .iter()
                .zip(&self.states[second])
                .map(|(first, second)| (first - second).abs())
                .sum()
        };
        let oldest = self.states.len() - 1;
        let travelled: f64 = (0..oldest).map(|back| apart(back, back + 1)).sum();
        let falling =
            (1..self.residuals.len()).all(|back| self.residuals[back - 1] < 0.995 * self.residuals[back]);
        let calmer = match method {
            Method::Plain => "try `loop.method = \"anderson\"`, or `loop.damping = 0.5`",
            Method::Anderson => {
                "try a higher `loop.max_iterations`, tighter `limits` on the load, or a flat tariff"
            }
        };
        match (2..=oldest).find(|&back| apart(0, back) < 0.05 * apart(0, 1)) {
            _ if falling => {
                "it was still drifting towards an equilibrium, without a cycle; raise `loop.max_iterations`"
                    .into()
            }
            _ if self.residuals[0] < 1e-9 => {
                "it cycles in the solver's last digits; raise `loop.tolerance`".into()
            }
            Some(period) => format!("it cycles between {period} states; {calmer}"),
            None if apart(0, oldest) < 0.6 * travelled => format!("it cycles back and forth; {calmer}"),
            None => {
                "it drifts one way without settling; raise `loop.max_iterations`, set `limits` on the load, \
                     and check the elasticities' signs"
                    .into()
            }
        }
    }
}

/// Names the load and the step whose response changes most across the jump.
fn describe(model: &Model, rule: &dyn Rule, Jump { sides: [first, second] }: &Jump) -> String {
    let (hub, mut load, mut step, mut widest) = (&*model.hub, 0, 0, 0.0);
    for (place, (one, other)) in first.responses.iter().zip(&second.responses).enumerate() {
        let size = hub.energy(&hub.loads[place].baseline).max(f64::MIN_POSITIVE);
        for (when, (one, other)) in one.demand.iter().zip(&other.demand).enumerate() {
            if (one - other).abs() / size >= widest {
                (load, step, widest) = (place, when, (one - other).abs() / size);
            }
        }
    }
    let [from, to] = [first, second].map(|side| rounded(side.quotes[load].price[step]));
    if from == to {
        return "its steps keep ending where the response changes abruptly; try `loop.damping = 0.3`, or tighter `limits` on the load".into();
    }
    let place = format!(
        "at a demand of {} {} in {}, the price of load `{}` jumps between {from} and {to}, \
         and at either price customers want to be on the other side",
        rounded(first.dispatch.demand[load][step]),
        model.units.power,
        hub.axis.describe(&[step]),
        hub.loads[load].name
    );
    match rule.hidden_in_jump(model) {
        Some(why) => format!("{place}. {why}"),
        None => format!(
            "there is no equilibrium where the loop is drawn to: {place}. A price jumps where a mode changes or a flow \
             starts from nothing; a flat or capped tariff, or lower least rates, may remove that"
        ),
    }
}
