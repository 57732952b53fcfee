//! One iteration of the loop, as four figures and a few sentences on what happens in it.

use super::{Framer, Picture};
use crate::error::{Error, Result};
use crate::model::PriceRule;
use crate::report::Gallery;
use crate::report::figures;
use crate::report::findings::without_double_stops;
use crate::report::view::View;
use crate::results::Answer;
use crate::results::json::or_nan;
use crate::results::run::{IterationSeries, LoadSeries, Run};
use crate::results::summary::without_noise;
use crate::words::round_towards;

/// Two demands that differ by less than this share of the baseline differ only by rounding.
const EXACT: f64 = 1e-10;
/// A residual above this multiple of the gap between the two demands measures something else.
const BEYOND_GAP: f64 = 1.01;

pub struct Iteration {
    /// The demand, the prices, the response and the residual, in the order of the loop.
    pub pictures: Vec<Picture>,
    pub sentence: String,
}

impl Framer {
    /// The run must have kept its iterations, which are counted from 1.
    pub fn iteration(&self, answer: &Answer, number: usize) -> Result<Iteration> {
        let disclosure = self.disclosure(answer)?;
        let run = disclosure.run();
        let Some(index) = run.course.iter().position(|series| series.iteration == number) else {
            return Err(missing(run, number));
        };
        let subject = self.focus.subject(run).map(|subject| subject.name);
        let gallery = Gallery::of(&disclosure.answer, &self.theme, &|view| {
            figures::of_iteration(run, index, subject, view)
        });
        Ok(Iteration {
            pictures: gallery
                .exhibits
                .into_iter()
                .map(|exhibit| Picture::new(exhibit, &self.theme))
                .collect(),
            sentence: without_double_stops(&describe(run, &run.course[index], &View::new(answer, None))),
        })
    }
}

fn missing(run: &Run, number: usize) -> Error {
    let last = run.summary.iterations;
    if (1..=last).contains(&number) {
        let kept = run.course.len().saturating_sub(1);
        Error::input(format!("iteration {number} was not kept, as all {last} would take too much memory"))
            .mend(format!("choose one of the first {kept}, or the last"))
    } else {
        Error::input(format!("the loop has no iteration {number}"))
            .mend(format!("choose one from 1 to {last}"))
    }
}

fn describe(run: &Run, series: &IterationSeries, view: &View) -> String {
    let number = series.iteration;
    let before = run.course.iter().find(|other| other.iteration + 1 == number);
    let is_as_before = |is_alike: fn(&LoadSeries, &LoadSeries) -> bool| {
        before.is_some_and(|before| {
            before.loads.iter().zip(&series.loads).all(|(then, now)| is_alike(then, now))
        })
    };
    let demand = if series.loads.iter().all(|load| are_alike(baseline(run, load), &load.dispatched)) {
        "the baseline"
    } else if number == 1 {
        "a demand that already allows for the customers' response"
    } else if is_as_before(|then, now| are_alike(&then.wanted, &now.dispatched)) {
        "what customers wanted in the iteration before"
    } else {
        "a new estimate of the demand, made from the iterations so far"
    };
    let costs = run.iterations.numbers("hub_cost").unwrap_or_default();
    let cost = view.cash(or_nan(costs.get(number - 1).copied()));
    let has_same_prices = is_as_before(|then, now| {
        then.price.as_ref().zip(now.price.as_ref()).is_some_and(|(then, now)| are_alike(then, now))
    });
    let prices = if has_same_prices { "At the same prices as before" } else { "At the prices that follow" };
    format!("The hub serves {demand}, at a cost of {cost}. {prices}, {}", outcome(run, series))
}

/// Says how far the two demands are apart, and what the loop does next. That distance is the residual, except that under
/// marginal prices the residual is the distance from the demand at the earlier prices if that is greater.
fn outcome(run: &Run, series: &IterationSeries) -> String {
    let steps = series.loads.iter().flat_map(|load| load.wanted.iter().zip(&load.dispatched));
    let gap: f64 = steps.map(|(wanted, served)| (wanted - served).abs()).sum();
    let size: f64 = series.loads.iter().flat_map(|load| baseline(run, load)).map(|power| power.abs()).sum();
    let is_exact = gap <= EXACT * size;
    let percent = |share: f64| round_towards(100.0 * share, 2, f64::round);
    let response = match gap / size {
        _ if is_exact => "customers want just that demand".into(),
        share if share.is_finite() => {
            format!("the demand that customers want differs from it by {} % of the baseline", percent(share))
        }
        _ => "customers want another demand".into(),
    };
    let residuals = run.iterations.numbers("residual").unwrap_or_default();
    let residual = or_nan(residuals.get(series.iteration - 1).copied());
    let is_from_prices = run.heading.price_rule == PriceRule::Marginal && residual * size > BEYOND_GAP * gap;
    let verdict = match (series.iteration == run.summary.iterations, run.summary.converged) {
        (true, true) if is_exact => "So this is the equilibrium.",
        (true, true) => "That is within the tolerance, so this is the equilibrium.",
        (true, false) => "The loop stops here, and has NOT CONVERGED: this is no equilibrium.",
        (false, _) if residual < run.tolerance => {
            "The loop goes on until each load by itself is within the tolerance, and no on-off choice is cheaper."
        }
        (false, _) if is_from_prices => &format!(
            "But the prices have moved: the demand served is {} % of the baseline away from that at the prices with \
             which this iteration began. That is the residual, so the loop goes on.",
            percent(residual)
        ),
        (false, _) => "That is above the tolerance, so the loop goes on.",
    };
    format!("{response}. {verdict}")
}

fn baseline<'a>(run: &'a Run, load: &LoadSeries) -> &'a [f64] {
    run.timeseries.numbers(&format!("load.{}.baseline", load.name)).unwrap_or_default()
}

/// A step without a value is like another without one.
fn are_alike(first: &[f64], second: &[f64]) -> bool {
    let size = first.iter().fold(0.0, |size: f64, value| size.max(value.abs()));
    let is_alike = |(first, second): (&f64, &f64)| {
        first.is_nan() == second.is_nan() && without_noise(first - second, size) == 0.0
    };
    first.iter().zip(second).all(is_alike)
}
