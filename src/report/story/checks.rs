//! The sentences on how far a run can be trusted.

use super::Paragraph;
use super::phrases::NOT_AUDITED;
use crate::report::findings;
use crate::results::json::or_nan;
use crate::results::run::Run;
use crate::results::summary::Optimality;

pub fn of_run(run: &Run) -> Paragraph {
    let summary = &run.summary;
    let convergence = format!(
        "The loop {} after {} iteration{}, at a residual of {} against a tolerance of {:.0e}.",
        if summary.converged { "converged" } else { "had NOT CONVERGED" },
        summary.iterations,
        if summary.iterations == 1 { "" } else { "s" },
        format!("{:.1e}", or_nan(summary.residual)).replace("0.0e0", "0"),
        run.tolerance
    );
    let gap = findings::optimality_gap(run).unwrap_or("The search left no gap.".into());
    let audit = match (summary.audit.passed, summary.audit.optimality) {
        (false, _) if summary.audit.findings.is_empty() => NOT_AUDITED,
        (false, _) => "The answer FAILED its audit.",
        (true, Optimality::Proved) => {
            "The audit, which shares no code with the solver, passed, and proved the dispatch the cheapest."
        }
        (true, Optimality::InItsModes) => {
            "The audit passed, and proved the dispatch the cheapest in its either-or modes."
        }
        (true, Optimality::InEachWindow) => {
            "The audit passed; on a rolling horizon only each window is an optimum."
        }
        (true, Optimality::Unchecked) => {
            "The audit passed, but could not check that the dispatch is the cheapest."
        }
    };
    [convergence, gap, audit.into()].into_iter().chain(findings::loop_gain(run)).collect()
}
