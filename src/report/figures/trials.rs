//! The figure that sets a run's response to its peak price beside what pricing trials found.

use crate::demand::evidence::ARCTURUS;
use crate::report::figure::{Axis, AxisKind, Figure, Ink, Mark, Panel, Trace};
use crate::report::trials::{PeakResponse, TRIALS, TRIED_RATIOS};
use crate::report::view::{LabelledRun, View};

/// With the two of the trials, this many points use up the shapes of [`Mark::Symbols`].
const MAX_POINTS: usize = 6;
/// A line of so many points looks smooth, and is drawn without dots.
const LINE_POINTS: u32 = 55;
/// Above this price ratio the axis is logarithmic, so that the trials are not squeezed into a corner.
const MOST_LINEAR_RATIO: f64 = 50.0;

/// Has a point for each load of each run that responds to a peak price, and no panel if there is none.
pub fn figure(runs: &[LabelledRun], view: &View) -> Figure {
    let mut points = Vec::new();
    for (index, run) in runs.iter().enumerate() {
        let mut responses = PeakResponse::all(run.summary);
        responses.retain(|response| !response.is_shielded);
        for response in &responses {
            let load = response.label(view);
            let mut name = match &run.label {
                None => format!("this run: {load}"),
                Some(label) if responses.len() == 1 => label.clone(),
                Some(label) => format!("{label}: {load}"),
            };
            if response.has_demand_charge() {
                name += " (with a demand charge too)";
            }
            let ink = match run.variant {
                Some(variant) => view.ink("variant", variant, index),
                None => view.ink("load", response.load, points.len()),
            };
            points.push(point(&name, points.len(), ink, response.price_ratio, response.reduction()));
        }
    }
    let mut title = String::from("The response beside pricing trials");
    if points.len() > MAX_POINTS {
        title += &format!(" (the first {MAX_POINTS} of {})", points.len());
        points.truncate(MAX_POINTS);
    }
    Figure::new("trials", &title, (!points.is_empty()).then(|| panel(points)))
}

fn point(name: &str, shape: usize, ink: Ink, price_ratio: f64, reduction: f64) -> Trace {
    Trace::new(name, Mark::Symbols(shape), ink, vec![price_ratio], vec![100.0 * reduction])
}

fn panel(points: Vec<Trace>) -> Panel {
    let [least, most] = TRIED_RATIOS;
    let ratio = |index: u32| least + (most - least) * f64::from(index) / f64::from(LINE_POINTS - 1);
    let ratios: Vec<f64> = (0..LINE_POINTS).map(ratio).collect();
    let mut traces = Vec::new();
    for (line, ink) in ARCTURUS.iter().zip([Ink::Main, Ink::Reference]) {
        let percents = ratios.iter().map(|ratio| 100.0 * line.reduction(*ratio)).collect();
        traces.push(Trace::new(line.name, Mark::Line, ink, ratios.clone(), percents));
    }
    for (index, trial) in TRIALS.iter().enumerate() {
        traces.push(point(trial.name, MAX_POINTS + index, Ink::Main, trial.price_ratio, trial.reduction));
    }
    let is_wide = points.iter().any(|point| point.x[0] > MOST_LINEAR_RATIO);
    let kind = if is_wide { AxisKind::Logarithmic } else { AxisKind::Linear };
    traces.extend(points);
    // An invisible point makes the axes begin at a flat price and no response.
    traces.push(Trace::new("", Mark::Line, Ink::Reference, vec![1.0], vec![0.0]));
    Panel::lines(
        "The trials were with homes, and their results are quoted second-hand",
        Axis::new("peak price ÷ price in other hours", kind),
        Axis::linear("fall of load in the peak period (%)"),
        traces,
    )
}
