//! Says how a loop failed to converge, and what to try.

use super::implicit::Jump;
use super::{Iteration, Record};
use crate::case::Model;
use crate::case::schema::{Method, PriceRule};
use crate::words::rounded;

/// How many states back a cycle is looked for.
pub const MEMORY: usize = 9;

/// Names the load and the step whose response changes most across the jump.
fn describe(model: &Model, Jump { sides: [first, second] }: &Jump) -> String {
    let hub = &*model.hub;
    let change = |&(load, step): &(usize, usize)| {
        (first.responses[load].demand[step] - second.responses[load].demand[step]).abs()
            / hub.energy(&hub.loads[load].baseline).max(f64::MIN_POSITIVE)
    };
    let places = (0..hub.loads.len()).flat_map(|load| (0..hub.steps()).map(move |step| (load, step)));
    let (load, step) = places.max_by(|one, other| change(one).total_cmp(&change(other))).unwrap_or_default();
    let [from, to] = [first, second].map(|side| rounded(side.quotes[load].price[step]));
    let place = format!(
        "at a demand of {} {} in {}, the price of load `{}` jumps between {from} and {to}, and at either price customers want to be on the other side",
        rounded(first.dispatch.demand[load][step]),
        model.units.power,
        hub.axis.describe(&[step]),
        hub.loads[load].name
    );
    if model.settings.rule == PriceRule::Marginal && model.settings.rolling.is_some() {
        return format!(
            "{place}. A marginal price between the two might hold them there, but a rolling window cannot set one for a whole tariff period; go without `solver.rolling`, or use a dynamic tariff"
        );
    }
    format!(
        "there is no equilibrium where the loop is drawn to: {place}. A price jumps where a mode changes or a flow starts from nothing; a flat or capped tariff, or lower least rates, may remove that"
    )
}

/// Under the marginal rule the hub rations a demand that it cannot serve, and the price shows when that is in vain.
fn rationing(model: &Model, last: &Iteration) -> Option<String> {
    let hub = &*model.hub;
    for (load, customer) in
        model.customers.iter().enumerate().filter(|_| model.settings.rule == PriceRule::Marginal)
    {
        for (step, reference) in customer.reference_price.iter().flatten().enumerate() {
            let (price, wanted, given) = (
                last.hub_prices.carriers[hub.loads[load].carrier.0][step],
                last.responses[load].demand[step],
                last.dispatch.demand[load][step],
            );
            if price > 100.0 * reference && wanted > 1.001 * given {
                return Some(format!(
                    "there is no equilibrium in sight: even at a marginal price of {} in {}, load `{}` wants more than the hub can serve; raise a limit, or give the load a `lost_load_price`",
                    rounded(price),
                    hub.axis.describe(&[step]),
                    hub.loads[load].name
                ));
            }
        }
    }
    None
}

pub fn diagnose(
    model: &Model,
    iteration: &Iteration,
    jump: Option<&Jump>,
    history: &[Record],
    recent: &[Vec<f64>],
) -> String {
    let apart = |first: &[f64], second: &[f64]| {
        first.iter().zip(second).map(|(first, second)| (first - second).abs()).sum::<f64>()
    };
    let last = recent.len() - 1;
    let travelled: f64 = recent.windows(2).map(|pair| apart(&pair[0], &pair[1])).sum();
    let residuals: Vec<f64> = history.iter().rev().take(MEMORY).map(|record| record.residual).collect();
    let falling = residuals.windows(2).all(|pair| pair[0] < 0.995 * pair[1]);
    let period = (2..=last).find(|back| {
        apart(&recent[last], &recent[last - back]) < 0.05 * apart(&recent[last], &recent[last - 1])
    });
    let calmer = match model.settings.method {
        Method::Plain => "try `loop.method = \"anderson\"`, or `loop.damping = 0.5`",
        Method::Anderson => {
            "try a higher `loop.max_iterations`, tighter `limits` on the load, or a flat tariff"
        }
    };
    let behaviour = match period {
        _ if falling => "it was still drifting towards an equilibrium, without a cycle; raise `loop.max_iterations`".to_string(),
        _ if residuals[0] < 1e-9 => "it cycles in the solver's last digits; raise `loop.tolerance`".into(),
        Some(period) => format!("it cycles between {period} states; {calmer}"),
        None if apart(&recent[last], &recent[0]) < 0.6 * travelled => format!("it cycles back and forth; {calmer}"),
        None => "it drifts one way without settling; raise `loop.max_iterations`, set `limits` on the load, and check the elasticities' signs".into(),
    };
    let behaviour =
        jump.map(|jump| describe(model, jump)).or_else(|| rationing(model, iteration)).unwrap_or(behaviour);
    format!(
        "not converged after {} iteration(s), with a residual of {:.2e}: {behaviour}",
        history.len(),
        residuals[0]
    )
}
