//! The course of the loop.

use crate::report::figure::{Axis, AxisKind, Figure, Ink, Panel, Trace};
use crate::results::run::Run;

pub fn iteration_axis() -> Axis {
    Axis::new("iteration", AxisKind::Integer)
}

pub fn figure(run: &Run) -> Figure {
    let residuals = run.iterations.numbers("residual").unwrap_or_default();
    let traces = vec![
        Trace::numbered("residual", Ink::Series(0), residuals),
        Trace::numbered("tolerance", Ink::Reference, &vec![run.tolerance; run.iterations.rows().max(2)]),
    ];
    // A logarithmic axis cannot show zero, so the title says why there is no line.
    let is_zero = residuals.iter().all(|residual| *residual == 0.0);
    let title = if is_zero { "the residual is 0: no load moved" } else { "" };
    let y = Axis::new("load change (share of baseline)", AxisKind::Logarithmic);
    Figure::new("convergence", "Convergence of the loop", [Panel::lines(title, iteration_axis(), y, traces)])
}
