//! The figures of `fit`: the measurements, and the response that was fitted to them.

use super::timeline::HOURS_PER_WEEK;
use crate::demand::fit::FittedForm;
use crate::report::figure::{Axis, AxisKind, BarGroup, Figure, Ink, Mark, Panel, Trace};
use crate::results::fit::{Fit, Term};
use crate::sorting::Order;
use crate::statistics::{extent, mean};
use crate::words::rounded;

/// A scatter of more points than this is thinned out.
const MAX_POINTS: usize = 1200;
/// The steps are sorted by price into this many bins of equal count, and the mean of each is marked.
const BINS: usize = 15;
/// The fitted response is straight, but needs this many segments because `draw::lines` puts dots on a shorter line.
const LINE_SEGMENTS: u32 = 50;
/// Measured and fitted load are shown for a week, or for this many steps if that is longer.
const MIN_STEPS_SHOWN: f64 = 14.0;

pub fn figures(fit: &Fit) -> Vec<Figure> {
    let title = "The response to price, with the load's usual pattern and the other terms taken out";
    vec![
        Figure::new("fit", title, response(fit)),
        Figure::new("fit_terms", "The estimated elasticities, with their intervals", [estimates(fit)]),
        Figure::new("fit_load", "Measured and fitted load", load(fit)),
    ]
}

fn method_words(fit: &Fit) -> String {
    format!("by {}", fit.method().estimator().replace('`', ""))
}

/// Shows the elasticities, which are the first terms of the regression, with their confidence intervals.
fn estimates(fit: &Fit) -> Panel {
    let terms = || fit.elasticities().iter();
    let name = |term: &Term| if term.name == "self" { "own price".into() } else { term.name.clone() };
    let mut bars = BarGroup::new("", Ink::Series(7), terms().map(|term| term.value).collect());
    bars.intervals = terms().map(|term| fit.interval(term)).collect();
    let label = "elasticity (% of load for 1 % of price), with its 95 % interval";
    Panel::bars(&method_words(fit), label, terms().map(name).collect(), vec![bars])
}

/// Plots the change of load against the change of price, both in per cent. The slope is the first elasticity.
fn response(fit: &Fit) -> Option<Panel> {
    let data = fit.data.as_ref()?;
    let pairs = data.numbers("price_change")?.iter().zip(data.numbers("load_change")?);
    let mut points: Vec<(f64, f64)> = pairs
        .map(|(price, load)| (100.0 * price, 100.0 * load))
        .filter(|(x, y)| (x + y).is_finite())
        .collect();
    points.order_by(|(first, _), (second, _)| first.total_cmp(second));
    let (prices, loads): (Vec<f64>, Vec<f64>) = points.into_iter().unzip();
    let (min_price, max_price) = extent(prices.iter().copied())?;

    let thinned =
        |values: &[f64]| values.iter().copied().step_by(values.len().div_ceil(MAX_POINTS)).collect();
    let name = if prices.len() > MAX_POINTS { "a sample of the steps" } else { "steps" };
    let scatter = Trace::new(name, Mark::Points, Ink::Series(7), thinned(&prices), thinned(&loads));

    // The lines for the two ends of the interval cross at the origin, so the band has the shape of a bow tie.
    let slope = fit.terms.first()?;
    let (low, high) = fit.interval(slope);
    let corners = [min_price, 0.0, max_price];
    let edge = |pick: fn(f64, f64) -> f64| corners.map(|x| pick(low * x, high * x)).to_vec();
    let band = Mark::Band { width: 0.0, base: edge(f64::min) };
    let interval = Trace::new("95 % interval", band, Ink::Alarm, corners.into(), edge(f64::max));

    let along =
        |index: u32| min_price + (max_price - min_price) * f64::from(index) / f64::from(LINE_SEGMENTS);
    let (x, y) = (0..=LINE_SEGMENTS).map(along).map(|x| (x, slope.value * x)).unzip();
    let line = Trace::new("fitted response", Mark::Line, Ink::Alarm, x, y);

    let bin_means = |values: &[f64]| {
        values
            .chunks(values.len().div_ceil(BINS))
            .map(|bin| mean(bin.iter().map(|value| (*value, 1.0))))
            .collect()
    };
    let means = Trace::new(
        "mean of steps with a similar price",
        Mark::Crosses,
        Ink::Main,
        bin_means(&prices),
        bin_means(&loads),
    );

    let method = fit.method();
    let (name, price) = match method.form {
        FittedForm::Constant => ("self-elasticity", "change of price from its usual level"),
        FittedForm::Substitution => ("substitution", "change of price, less that of the whole day's prices"),
    };
    let cause = if method.instrument.is_some() { ", as far as the instrument causes it" } else { "" };
    let load = match method.control_group {
        Some(_) => "change of load, less that of the control group (%)",
        None => "change of load from its usual level (%)",
    };
    let mut title =
        format!("{name} {:.3}, 95 % interval {low:.3} to {high:.3}, {}", slope.value, method_words(fit));
    title.extend(fit.r_squared_within.map(|share| format!("; R² {share:.3} without the usual pattern")));
    title.extend(fit.first_stage_f.map(|statistic| format!("; first stage's F {}", rounded(statistic))));
    Some(Panel::lines(
        &title.replace(" -", " −"),
        Axis::linear(&format!("{price}{cause} (%, as 100 × the change of the logarithm)")),
        Axis::linear(load),
        vec![scatter, interval, line, means],
    ))
}

/// Shows the measured and the fitted load for the first week that has fitted values.
fn load(fit: &Fit) -> Option<Panel> {
    let data = fit.data.as_ref()?;
    let fitted = data.numbers("fitted")?;
    let width = fit.step_hours.filter(|hours| *hours > 0.0)?;
    let start = fitted.iter().position(|value| value.is_finite())?;
    let steps = start..fitted.len().min(start + (HOURS_PER_WEEK / width).max(MIN_STEPS_SHOWN) as usize);
    let trace = |name: &str, ink: Ink, values: &[f64]| {
        let hours = (0..steps.len()).map(|step| step as f64 * width).collect();
        Trace::new(name, Mark::Steps { width }, ink, hours, values[steps.clone()].to_vec())
    };
    let title = fit.r_squared.map(|share| format!("R² {share:.3} of the logarithm of load, over all steps"));
    Some(Panel::lines(
        &title.unwrap_or_default(),
        Axis::new(&format!("time from {} (h)", data.texts("time").get(start)?), AxisKind::Hours),
        Axis::linear("load (in the file's unit)"),
        vec![
            trace("measured", Ink::Reference, data.numbers("measured")?),
            trace("fitted", Ink::Series(0), fitted),
        ],
    ))
}
