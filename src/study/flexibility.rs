//! How much uncertainty a cost allowance can bear, with the equilibrium's demand held.

use super::{reserve, run};
use crate::case::{Allowed, Document, number};
use crate::error::{Error, Result};
use crate::progress::Progress;
use crate::results::flexibility::{Affordable, Flexibility};
use crate::results::heading::Command;
use crate::results::{Answer, Results};
use rayon::prelude::*;

/// A run, and the largest envelope for each allowance: a share of the cost at an envelope of zero.
pub fn flexibility(document: &Document, allowances: &[f64], progress: &Progress) -> Result<Results> {
    let model = document.model()?;
    let Some(held) = &model.hub.reserve else {
        return Err(document.locate(
            Error::input("the case has no reserve")
                .at_key("reserve")
                .mend("add a table [reserve] with `carrier`"),
        ));
    };
    for allowance in allowances {
        number("--allowance", *allowance, Allowed::Between(0.0, 10.0))?;
    }
    let (run, outcome) = run::solve(&model, Command::Flexibility, progress)?;
    let cost =
        |envelope: f64| reserve::cost(&model, &outcome.last.dispatch.demand, envelope, held.load_margin);
    let base = cost(0.0)?.ok_or_else(|| Error::other("the dispatch with no envelope could not be solved"))?;
    progress.count_to(allowances.len(), 0);
    let information_gap = allowances
        .par_iter()
        .map(|allowance| largest_envelope(*allowance, base, cost))
        .inspect(|_| progress.advance())
        .collect::<Result<_>>()?;
    Ok(Results::new(Answer::Flexibility(Flexibility { run, information_gap }.into()), document.portable()?))
}

/// By bisection, as the cost rises with the envelope.
fn largest_envelope(
    allowance: f64,
    base: f64,
    cost: impl Fn(f64) -> Result<Option<f64>>,
) -> Result<Affordable> {
    let budget = base + (allowance + 1e-9) * base.abs();
    let mut best = Affordable { allowance, envelope: 0.0, hub_cost: base };
    let (mut envelope, mut ceiling) = (1.0, 1.0);
    while ceiling - best.envelope > 1e-5 {
        match cost(envelope)? {
            Some(hub_cost) if hub_cost <= budget => best = Affordable { allowance, envelope, hub_cost },
            _ => ceiling = envelope,
        }
        envelope = (best.envelope + ceiling) / 2.0;
    }
    Ok(best)
}
