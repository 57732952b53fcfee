//! Measurements beside the response that was fitted to them.

use crate::report::figure::{BarGroup, Bars, Curves, Figure, Ink, Mark, Panel, Scale, ScaleKind, Trace};
use crate::results::fit::Fit;
use crate::sheet::Sheet;
use crate::statistics::{extent, mean};

const MOST_POINTS: usize = 1200;
/// Of steps with about the same price.
const CLASSES: usize = 15;
const HOURS_SHOWN: f64 = 168.0;

pub fn figures(fit: &Fit) -> Vec<Figure> {
    let elasticities = &fit.terms[..fit.terms.len().min(1 + fit.earlier.len() + fit.later.len())];
    let estimates = BarGroup {
        intervals: elasticities.iter().map(|term| fit.interval(term)).collect(),
        ..BarGroup::new("", Ink::Series(3), elasticities.iter().map(|term| term.value))
    };
    let terms = Panel::Bars(Bars {
        x: Scale::linear("elasticity (% of load for 1 % of price), with its 95 % interval"),
        categories: elasticities
            .iter()
            .map(|term| if term.name == "self" { "own price".into() } else { term.name.clone() })
            .collect(),
        groups: vec![estimates],
        ..Bars::default()
    });
    vec![
        Figure::new(
            "fit",
            "The response to price, with the calendar and the other terms taken out",
            fit.data.as_ref().and_then(|data| response(fit, data)),
        ),
        Figure::new("fit_terms", "The estimates", [terms]),
        Figure::new(
            "fit_load",
            "Measured and fitted load",
            fit.data.as_ref().and_then(|data| load(fit, data)),
        ),
    ]
}

fn response(fit: &Fit, data: &Sheet) -> Option<Panel> {
    let pairs = data.numbers("price_change")?.iter().zip(data.numbers("load_change")?);
    let mut points: Vec<(f64, f64)> =
        pairs.map(|(x, y)| (100.0 * x, 100.0 * y)).filter(|(x, y)| (x + y).is_finite()).collect();
    points.sort_by(|first, second| first.0.total_cmp(&second.0));
    let (least, most) = extent(points.iter().map(|point| point.0))?;
    let (low, high) = fit.interval(fit.terms.first()?);
    let trace = |name: &str, mark: Mark, ink: Ink, (x, y): (Vec<f64>, Vec<f64>)| Trace {
        name: name.into(),
        mark,
        ink,
        x,
        y,
    };
    let along = [least, 0.0, most];
    let edge = |pick: fn(f64, f64) -> f64| along.map(|x| pick(low * x, high * x)).to_vec();
    let centre = |class: &[(f64, f64)]| {
        (mean(class.iter().map(|point| (point.0, 1.0))), mean(class.iter().map(|point| (point.1, 1.0))))
    };
    let sample = points.iter().copied().step_by(points.len().div_ceil(MOST_POINTS));
    let line = (0..=50).map(|part| least + (most - least) * f64::from(part) / 50.0).map(|x| (x, fit.own * x));
    let explained =
        fit.r_squared_within.map(|share| format!("; R² {share:.3} beyond the calendar")).unwrap_or_default();
    Some(Panel::Curves(Curves {
        title: format!("self-elasticity {:.3}, 95 % interval {low:.3} to {high:.3}{explained}", fit.own)
            .replace(" -", " −"),
        x: Scale::linear("log price, against its usual level (%)"),
        y: Scale::linear("log load, against usual (%)"),
        traces: vec![
            trace(
                if points.len() > MOST_POINTS { "a sample of the steps" } else { "steps" },
                Mark::Points,
                Ink::Series(3),
                sample.unzip(),
            ),
            trace(
                "95 % interval",
                Mark::Band(0.0, edge(f64::min)),
                Ink::Alarm,
                (along.into(), edge(f64::max)),
            ),
            trace("fitted response", Mark::Line, Ink::Alarm, line.unzip()),
            trace(
                "means of like prices",
                Mark::Crosses,
                Ink::Main,
                points.chunks(points.len().div_ceil(CLASSES)).map(centre).unzip(),
            ),
        ],
    }))
}

/// The first week with a fitted value.
fn load(fit: &Fit, data: &Sheet) -> Option<Panel> {
    let (fitted, hours) = (data.numbers("fitted")?, fit.step_hours.filter(|hours| *hours > 0.0)?);
    let start = fitted.iter().position(|value| value.is_finite())?;
    let steps = start..fitted.len().min(start + (HOURS_SHOWN / hours).max(14.0) as usize);
    let trace = |name: &str, ink: Ink, values: &[f64]| Trace {
        name: name.into(),
        mark: Mark::Steps(hours),
        ink,
        x: (0..steps.len()).map(|step| step as f64 * hours).collect(),
        y: values[steps.clone()].to_vec(),
    };
    Some(Panel::Curves(Curves {
        title: fit
            .r_squared
            .map(|share| format!("R² {share:.3} of the logarithm of load, over all steps"))
            .unwrap_or_default(),
        x: Scale::of(format!("time from {} (h)", data.texts("time").get(start)?), ScaleKind::Hours),
        y: Scale::linear("load (in the file's unit)"),
        traces: vec![
            trace("measured", Ink::Reference, data.numbers("measured")?),
            trace("fitted", Ink::Series(0), fitted),
        ],
    }))
}
