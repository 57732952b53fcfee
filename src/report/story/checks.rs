//! The sentences on how far a run can be trusted: its cautions, which come first, and its checks, which come last.

use super::Paragraph;
use super::phrases::{NOT_AUDITED, count};
use crate::model::PriceRule;
use crate::report::findings::devices::are_smart;
use crate::report::view::View;
use crate::results::json::defined;
use crate::results::run::Run;
use crate::results::summary::{Optimality, Summary};
use crate::words::rounded;

/// A loop gain below this would be printed as zero, and says nothing.
const NO_GAIN: f64 = 5e-4;

/// Says what the gravest flags mean for the numbers that follow.
pub fn cautions(summary: &Summary, view: &View) -> Paragraph {
    let mut paragraph = Paragraph::default();
    if !summary.converged {
        paragraph.say([
            "The numbers below are no equilibrium: at these prices, customers would want another demand."
                .into(),
        ]);
    }
    if summary.unserved_energy > 0.0 {
        paragraph.say([format!(
            "The hub leaves {} {} of demand unserved. It is not billed, and no surplus counts its loss.",
            rounded(summary.unserved_energy),
            view.energy
        )]);
    }
    paragraph
}

pub fn of_run(run: &Run) -> Paragraph {
    let summary = &run.summary;
    let mut paragraph = Paragraph::default();
    let iterations = format!("{} of pricing and response", count(summary.iterations, "iteration"));
    let residual = defined(summary.residual).filter(|residual| *residual > 0.0).map(|residual| {
        format!("The residual is {residual:.1e}, and the tolerance for it is {:e}.", run.tolerance)
    });
    if !summary.converged {
        paragraph.say([format!("NOT CONVERGED: prices and demand still disagree after {iterations}.")]);
        paragraph.say(residual);
    } else if summary.iterations == 1 && !has_response(summary) {
        paragraph.say(["Converged at once, as prices move no demand.".into()]);
    } else {
        paragraph.say([format!("Converged: prices and demand agree after {iterations}.")]);
        paragraph.detail(residual);
    }
    let gap = defined(summary.gap).filter(|gap| *gap > 0.0);
    paragraph.say(gap.map(|gap| {
        format!("The hub's cost may be up to {} % above the least possible.", rounded(100.0 * gap))
    }));
    paragraph.say([audit(summary).into()]);
    let plain_loop = run.plain_loop.as_ref();
    paragraph.say(
        plain_loop
            .map(|plain| format!("The plain loop, with no acceleration and no damping, {}.", plain.fate())),
    );
    add_loop_gain(run, &mut paragraph);
    paragraph
}

/// Whether any customers use their energy otherwise because of its prices.
pub fn has_response(summary: &Summary) -> bool {
    summary.has_devices() || summary.loads.values().any(|load| load.with_hub.csi.is_some())
}

fn audit(summary: &Summary) -> &'static str {
    match (summary.audit.passed, summary.audit.optimality) {
        (false, _) if summary.audit.findings.is_empty() => NOT_AUDITED,
        (false, _) => "The result FAILED its audit: it breaks the model's equations, so do not use it.",
        (true, Optimality::Proved) => {
            "The built-in audit, separate from the solver, confirmed the arithmetic, and that the hub serves this demand at least cost."
        }
        (true, Optimality::InItsModes) => {
            "The built-in audit, separate from the solver, confirmed the arithmetic, and that the hub's cost is the least for its on-off choices."
        }
        (true, Optimality::InEachWindow) => {
            "The built-in audit, separate from the solver, confirmed the arithmetic. The hub plans a window of time ahead, so its cost is the \
             least only within each window."
        }
        (true, Optimality::Unchecked) => {
            "The built-in audit, separate from the solver, confirmed the arithmetic, but could not check that the hub's cost is the least."
        }
    }
}

/// Says whether customers who react to yesterday's prices would find this equilibrium.
fn add_loop_gain(run: &Run, paragraph: &mut Paragraph) {
    let Some(gain) = defined(run.loop_gain).filter(|gain| *gain >= NO_GAIN) else { return };
    let has_following_devices = run.summary.households().any(|(_, households)| households.follows_hub);
    // Under marginal prices the gain leaves out each load's response within the step, so it does not answer the question.
    if run.heading.price_rule == PriceRule::Marginal && !has_following_devices {
        return;
    }
    let outcome = match gain >= 1.0 {
        true if has_following_devices && are_smart(&run.summary) => {
            "Devices that followed yesterday's prices would herd into the hours that were cheap, and never settle"
        }
        true => "Customers who followed yesterday's prices would oscillate or run away, and not settle",
        false if !run.summary.converged => return,
        // The gain is local, and devices respond very differently further from the equilibrium.
        false if has_following_devices => {
            "Customers who followed yesterday's prices would return here if slightly disturbed"
        }
        false => "Customers who followed yesterday's prices would settle here too",
    };
    paragraph
        .say([format!("{outcome}: each day multiplies a small disturbance by {gain:.3} (the loop gain).")]);
}
