//! The course of the loop: its residual, the hub's cost and the hub's prices in each iteration. If the run has followed
//! the plain loop too, each panel shows that beside it.

use crate::equilibrium::PlainEnding;
use crate::model::PriceRule;
use crate::report::figure::{Axis, AxisKind, Figure, Height, Ink, Mark, Panel, Trace};
use crate::report::largest;
use crate::report::view::View;
use crate::results::run::{PlainLoop, Run, price_column};
use crate::sheet::Sheet;
use crate::statistics::extent;

const THIS_RUN: Ink = Ink::Series(0);
const PLAIN_LOOP: Ink = Ink::Series(1);
/// With the residual and the cost, the prices of this many carriers fill a page.
const MAX_CARRIERS: usize = 3;
/// The axis of a cost or a price spans at least this share of its size, so that a trivial change looks flat.
const LEAST_SPAN: f64 = 0.02;
/// It also spans this multiple of what the values span, which keeps the dots of a low panel off its frame.
const HEADROOM: f64 = 1.3;
/// A residual of zero is marked at this share of the tolerance, or of the least other residual if that is lower.
const ZERO_LEVEL: f64 = 0.1;
/// The axis of the iterations extends beyond them by this share of their number.
const PADDING: f64 = 0.02;
/// The index of the symbol that points down.
const DOWNWARD_TRIANGLE: usize = 3;
const RESIDUAL_MEANING: &str = "Residual: how far the demand served is from the demand wanted at its prices";

pub fn figure(run: &Run, view: &View) -> Figure {
    let mut panels = vec![("The residual in each iteration".to_string(), residuals(run))];
    let cost = course(run, "hub_cost", "the hub's cost", &format!("cost ({})", view.money));
    panels.extend(cost.map(|panel| ("The hub's cost in each iteration".into(), panel)));
    let sizes = run.summary.carriers.iter().map(|(name, profile)| (name, profile.energy));
    for carrier in largest::select(sizes.collect(), MAX_CARRIERS).shown {
        let price = format!("hub's mean price of {}", view.name("carrier", carrier));
        let panel =
            course(run, &price_column(carrier), &format!("the {price}"), &format!("price ({})", view.price));
        panels.extend(panel.map(|panel| (format!("The {price} in each iteration"), panel)));
    }
    Figure {
        repeats_legends: false,
        ..Figure::of_subjects(
            "convergence",
            "Convergence of the loop between prices and demand, iteration by iteration",
            panels,
        )
    }
}

/// All panels have the same iterations, so that they line up.
fn iteration_axis(run: &Run) -> Axis {
    let last = last_iteration(run) as f64;
    let padding = PADDING * last;
    let range = (1.0 - padding, last + padding);
    Axis { range: Some(range), ..Axis::new("iteration", AxisKind::Integer) }
}

/// It is at least 2, as an axis needs a length.
fn last_iteration(run: &Run) -> usize {
    let plain = run.plain_loop.as_ref().map_or(0, |plain| plain.iterations);
    run.iterations.rows().max(plain).max(2)
}

/// Returns the lines of a column of the iterations. The run's own line is called `alone` if it is the only one.
fn lines(run: &Run, column: &str, alone: &str) -> Vec<Trace> {
    let line = |name: &str, ink: Ink, table: &Sheet| {
        Trace::numbered(name, ink, table.numbers(column).unwrap_or_default())
    };
    match &run.plain_loop {
        // The run's own line is the last, so that it lies on top.
        Some(plain) => {
            vec![line("plain loop", PLAIN_LOOP, &plain.table), line("this run", THIS_RUN, &run.iterations)]
        }
        None => vec![line(alone, THIS_RUN, &run.iterations)],
    }
}

fn residuals(run: &Run) -> Panel {
    let mut traces = lines(run, "residual", "residual");
    let zeros = zero_marks(&traces, run.tolerance);
    let ends = vec![1.0, last_iteration(run) as f64];
    traces.push(Trace::new("tolerance", Mark::Line, Ink::Reference, ends, vec![run.tolerance; 2]));
    traces.extend(zeros);
    traces.extend(run.plain_loop.as_ref().and_then(failure_mark));
    let y = Axis::new("residual (share of the baseline)", AxisKind::Logarithmic);
    let note = match &run.plain_loop {
        // One line then hides the other.
        Some(plain) if plain.table.numbers("residual") == run.iterations.numbers("residual") => {
            ". Both loops take the same course"
        }
        Some(_) => ". Plain: no acceleration and no damping",
        None => "",
    };
    Panel::lines(&format!("{RESIDUAL_MEANING}{note}"), iteration_axis(run), y, traces)
}

/// Returns a sentence on what the residual measures. Under marginal prices that is more than a panel's title can hold.
pub fn residual_note(run: &Run) -> String {
    let earlier = match run.heading.price_rule {
        PriceRule::Marginal => ", or from that at the prices before if this is further",
        _ => "",
    };
    format!("{RESIDUAL_MEANING}{earlier}. It is a share of the baseline of all loads.")
}

/// Returns the panel of the residuals, with a mark on that of one iteration.
pub fn residuals_at(run: &Run, iteration: usize) -> Panel {
    let mut panel = residuals(run);
    if let Panel::Lines(chart) = &mut panel {
        chart.title.clear();
        chart.y.label = "residual".into();
        let is_drawn = |(x, y): &(&f64, &f64)| **x == iteration as f64 && **y > 0.0;
        let own = chart.traces.iter().filter(|trace| trace.ink == THIS_RUN);
        let point = own.flat_map(|trace| trace.x.iter().zip(&trace.y)).find(is_drawn);
        let (x, y) = point.into_iter().unzip();
        chart.traces.push(Trace::new("this iteration", Mark::Symbols(0), Ink::Alarm, x, y));
    }
    panel
}

/// A logarithmic axis cannot show zero, so without a mark a loop that ends exactly would seem never to converge.
fn zero_marks(lines: &[Trace], tolerance: f64) -> Option<Trace> {
    let points = || lines.iter().flat_map(|line| line.x.iter().zip(&line.y));
    let least =
        points().map(|(_, residual)| *residual).filter(|residual| *residual > 0.0).fold(tolerance, f64::min);
    let x: Vec<f64> = points().filter(|(_, residual)| **residual == 0.0).map(|(x, _)| *x).collect();
    let y = vec![ZERO_LEVEL * least; x.len()];
    (!x.is_empty()).then(|| {
        Trace::new("exactly 0, which is below the axis", Mark::Symbols(DOWNWARD_TRIANGLE), THIS_RUN, x, y)
    })
}

/// Returns a cross on the last iteration of a plain loop that did not converge. Its entry in the legend says why.
fn failure_mark(plain: &PlainLoop) -> Option<Trace> {
    if plain.ending == PlainEnding::Converged {
        return None;
    }
    let reason = format!("the plain loop {}", plain.fate());
    let last = Vec::from_iter(plain.table.numbers("residual").and_then(<[f64]>::last).copied());
    Some(Trace::new(&reason, Mark::Crosses, Ink::Main, vec![plain.iterations as f64; last.len()], last))
}

/// Returns the panel of a cost or a price, unless no loop has two values of it.
fn course(run: &Run, column: &str, title: &str, label: &str) -> Option<Panel> {
    let traces = lines(run, column, "");
    if !traces.iter().any(|trace| trace.y.iter().filter(|value| value.is_finite()).count() > 1) {
        return None;
    }
    let (low, high) = extent(traces.iter().flat_map(|trace| trace.y.iter().copied()))?;
    let middle = (low + high) / 2.0;
    let reach = (LEAST_SPAN * middle.abs()).max(HEADROOM * (high - low)) / 2.0;
    let range = (reach > 0.0).then_some((middle - reach, middle + reach));
    let y = Axis { range, ..Axis::linear(label) };
    Some(Panel::lines(title, iteration_axis(run), y, traces).with_height(Height::Low))
}
