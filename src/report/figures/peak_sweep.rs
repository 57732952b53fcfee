//! The figure of a carrier's peak in a sweep: its size beside the peak under the reference tariff, and its time of day.

use crate::report::figure::{Axis, AxisKind, Flags, Ink, Mark, Panel, Trace};
use crate::report::peak_sweep::{Curve, PeakSweep, Point};
use crate::report::view::View;
use crate::results::sweep::VARIANT;
use crate::words::rounded;

/// The axis of the time of day has a little room beyond midnight, so that no point lies on the frame.
const HOURS_SHOWN: (f64, f64) = (-1.0, 25.0);

pub fn panels(sweep: &PeakSweep, flags: &Flags, view: &View) -> Vec<Panel> {
    let mut sizes = Vec::new();
    let mut hours = Vec::new();
    let mut baselines = Vec::<Trace>::new();
    for (index, curve) in sweep.curves.iter().enumerate() {
        let (name, ink) = match &curve.variant {
            Some(variant) => (view.name(VARIANT, variant), view.ink(VARIANT, variant, index)),
            None => ("after".into(), Ink::Series(0)),
        };
        let flags = flags.pick(&curve.points.iter().map(|point| point.run).collect::<Vec<_>>());
        sizes.push(Trace { flags, ..trace(curve, &name, Mark::Line, ink, |point| point.peak) });
        hours.push(trace(curve, &name, Mark::Symbols(index), ink, |point| point.hour));
        // Variants often share their baseline, which is then drawn once.
        let mut baseline = trace(curve, "before (reference tariff)", Mark::Line, Ink::Reference, |point| {
            point.baseline_peak
        });
        if baselines.iter().all(|earlier| {
            earlier.y.iter().map(|peak| rounded(*peak)).ne(baseline.y.iter().map(|peak| rounded(*peak)))
        }) {
            if !baselines.is_empty() {
                baseline.name = format!("{name}, before");
                baseline.ink = Ink::Series(sweep.curves.len() + index);
            }
            hours.insert(
                0,
                trace(curve, &baseline.name, Mark::Line, baseline.ink, |point| point.baseline_hour),
            );
            baselines.push(baseline);
        }
    }
    sizes.splice(0..0, baselines);
    sizes.extend(sweep.curves.iter().filter_map(overtaking));
    let x = Axis::linear(&view.describe_key(sweep.key));
    let time = Axis { range: Some(HOURS_SHOWN), ..Axis::new("time of the peak (h)", AxisKind::Hours) };
    vec![
        Panel::lines("", x.clone(), Axis::linear(&view.describe_metric(sweep.metric)), sizes),
        Panel::lines("", x, time, hours),
    ]
}

fn trace(curve: &Curve, name: &str, mark: Mark, ink: Ink, value: fn(&Point) -> f64) -> Trace {
    let (x, y) = curve.points.iter().map(|point| (point.key, value(point))).unzip();
    Trace::new(name, mark, ink, x, y)
}

/// Marks the first run in which the peak has overtaken the old one.
fn overtaking(curve: &Curve) -> Option<Trace> {
    let point = curve.crossings().map(|pair| &pair[1]).find(|point| point.is_above_the_old_peak())?;
    let name = format!("above the old peak at {}", rounded(point.key));
    Some(Trace::new(&name, Mark::Symbols(0), Ink::Alarm, vec![point.key], vec![point.peak]))
}
