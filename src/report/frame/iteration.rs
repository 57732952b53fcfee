//! One iteration of the loop, as four figures and a few sentences on what happens in it.

use super::{Framer, Picture};
use crate::error::{Error, Result};
use crate::report::Gallery;
use crate::report::figures;
use crate::report::findings::without_double_stops;
use crate::report::view::View;
use crate::results::Answer;
use crate::results::run::{IterationSeries, LoadSeries, Run};
use crate::results::summary::without_noise;
use crate::words::rounded;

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
    let logged = |column: &str| {
        run.iterations.numbers(column).and_then(|values| values.get(number - 1).copied()).unwrap_or(f64::NAN)
    };
    let is_baseline = |load: &LoadSeries| {
        let baseline = run.timeseries.numbers(&format!("load.{}.baseline", load.name));
        baseline.is_some_and(|baseline| are_alike(baseline, &load.dispatched))
    };
    let before = run.course.iter().find(|other| other.iteration + 1 == number);
    let pairs = || before.into_iter().flat_map(|before| before.loads.iter().zip(&series.loads));
    let demand = if series.loads.iter().all(is_baseline) {
        "the baseline"
    } else if number == 1 {
        "a demand that already allows for the customers' response"
    } else if before.is_some() && pairs().all(|(before, now)| are_alike(&before.wanted, &now.dispatched)) {
        "what customers wanted in the iteration before"
    } else {
        "a new estimate of the demand, which it makes from the iterations so far"
    };
    let has_same_price = |(before, now): (&LoadSeries, &LoadSeries)| {
        before.price.as_ref().zip(now.price.as_ref()).is_some_and(|(before, now)| are_alike(before, now))
    };
    let prices = match before.is_some() && pairs().all(has_same_price) {
        true => "The prices stay as they were, and at them",
        false => "At the prices that follow,",
    };
    let residual = logged("residual");
    let response = match residual {
        0.0 => "customers want just that demand".into(),
        _ => format!(
            "the demand that customers want differs from it by {} % of the baseline",
            rounded(100.0 * residual)
        ),
    };
    let verdict = match (number == run.summary.iterations, run.summary.converged) {
        (true, true) if residual == 0.0 => "So this is the equilibrium.",
        (true, true) => "That is within the tolerance, so this is the equilibrium.",
        (true, false) => "The loop stops here, and has NOT CONVERGED: this is no equilibrium.",
        (false, _) if residual > run.tolerance => "That is above the tolerance, so the loop goes on.",
        (false, _) => {
            "That is within the tolerance, but the prices or the hub's on-off choices have yet to settle."
        }
    };
    let cost = view.cash(logged("hub_cost"));
    format!("The hub serves {demand}, at a cost of {cost}. {prices} {response}. {verdict}")
}

/// A step without a value is like another without one.
fn are_alike(first: &[f64], second: &[f64]) -> bool {
    let is_alike = |(first, second): (&f64, &f64)| {
        first.is_nan() == second.is_nan() && without_noise(first - second, *first) == 0.0
    };
    first.iter().zip(second).all(is_alike)
}
