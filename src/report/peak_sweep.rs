//! A carrier's peak along the one number that a sweep varies: where it moves to another time of day, and where it
//! overtakes the peak under the reference tariff. The sentences here and the sweep's figure share it.

use super::findings::devices::clock;
use super::story::phrases::count;
use super::swept;
use super::view::View;
use crate::results::sweep::{PeakColumns, SweepResult, VARIANT};
use crate::sorting::Order;
use crate::words::rounded;
use indexmap::IndexMap;

/// A peak is above the old one if it exceeds it by this share, which the printed digits show.
const HIGHER: f64 = 1e-3;
/// A peak has moved to another time of day if it is this many hours from where it was. Less is the same evening's peak.
const MOVED_HOURS: f64 = 2.0;
/// At most this many variants are described and drawn.
const MAX_VARIANTS: usize = 6;

pub struct PeakSweep<'a> {
    pub metric: &'a str,
    carrier: &'a str,
    /// The key that is varied, apart from the variant.
    pub key: &'a str,
    pub curves: Vec<Curve>,
}

/// The runs of one variant that converged, in the order of the key.
pub struct Curve {
    /// It is `None` if the sweep does not vary the variant.
    pub variant: Option<String>,
    pub points: Vec<Point>,
}

pub struct Point {
    pub run: usize,
    pub key: f64,
    pub peak: f64,
    pub hour: f64,
    pub baseline_peak: f64,
    pub baseline_hour: f64,
}

impl<'a> PeakSweep<'a> {
    /// Returns `None` unless the `metric` is a carrier's peak, and one number is varied, perhaps in each variant.
    pub fn new(sweep: &'a SweepResult, metric: &'a str) -> Option<Self> {
        let columns = PeakColumns::of(metric).filter(|_| sweep.setup.shard.is_none())?;
        let keys: Vec<&String> = sweep.setup.keys.iter().filter(|key| *key != VARIANT).collect();
        let [key] = keys[..] else { return None };
        let peaks = sweep.converged_values(metric)?;
        let values = sweep.extract.numbers(key)?;
        let hours = sweep.extract.numbers(&columns.hour)?;
        let baseline_peaks = sweep.extract.numbers(&columns.baseline_peak)?;
        let baseline_hours = sweep.extract.numbers(&columns.baseline_hour)?;
        let variants = sweep.extract.texts(VARIANT);
        let mut by_variant = IndexMap::<Option<String>, Vec<Point>>::new();
        for (run, &peak) in peaks.iter().enumerate().filter(|(_, peak)| peak.is_finite()) {
            by_variant.entry(variants.get(run).cloned()).or_default().push(Point {
                run,
                key: values[run],
                peak,
                hour: hours[run],
                baseline_peak: baseline_peaks[run],
                baseline_hour: baseline_hours[run],
            });
        }
        let curve = |(variant, mut points): (Option<String>, Vec<Point>)| {
            points.order_by(|first, second| first.key.total_cmp(&second.key));
            Curve { variant, points }
        };
        let curves: Vec<Curve> = by_variant.into_iter().map(curve).collect();
        let is_readable = curves.len() <= MAX_VARIANTS && curves.iter().any(|curve| curve.points.len() > 1);
        is_readable.then_some(Self { metric, carrier: columns.carrier, key, curves })
    }

    fn sentence(&self, curve: &Curve, view: &View) -> String {
        let variant = curve.variant.as_ref().map(|name| format!(" in `{}`", view.name(VARIANT, name)));
        let mut text = format!(
            "As `{}` rises, the peak on `{}`{} {}.",
            swept::key(self.key, view).0,
            view.name("carrier", self.carrier),
            variant.unwrap_or_default(),
            curve.against_the_old_peak(view)
        );
        text.extend(curve.first_move());
        text
    }
}

impl Point {
    pub fn is_above_the_old_peak(&self) -> bool {
        self.peak > (1.0 + HIGHER) * self.baseline_peak
    }
}

impl Curve {
    /// The pairs of neighbouring points between which the peak passes the old one, in either direction.
    pub fn crossings(&self) -> impl Iterator<Item = &[Point]> {
        self.points
            .windows(2)
            .filter(|pair| pair[0].is_above_the_old_peak() != pair[1].is_above_the_old_peak())
    }

    fn against_the_old_peak(&self, view: &View) -> String {
        const OLD_PEAK: &str = "the peak under the reference tariff";
        let Some([from, to]) = self.crossings().next() else {
            let is_above = self.points.iter().any(Point::is_above_the_old_peak);
            return format!(
                "is above {OLD_PEAK} at {} of the values tried",
                if is_above { "all" } else { "none" }
            );
        };
        let mut text = format!(
            "{} {OLD_PEAK} between {} and {}. At {} it is {} {} at {}, against {} at {}",
            if to.is_above_the_old_peak() { "overtakes" } else { "stops exceeding" },
            rounded(from.key),
            rounded(to.key),
            rounded(to.key),
            rounded(to.peak),
            view.power,
            clock(to.hour),
            rounded(to.baseline_peak),
            clock(to.baseline_hour)
        );
        if let more @ 1.. = self.crossings().count() - 1 {
            text += &format!("; the two change places {}", count(more, "more time"));
        }
        text
    }

    /// Says where the peak first leaves the time of day that it has at the key's least value.
    fn first_move(&self) -> Option<String> {
        let first = self.points.first()?.hour;
        let has_moved =
            |point: &Point| ((point.hour - first + 12.0).rem_euclid(24.0) - 12.0).abs() > MOVED_HOURS;
        let [from, to] = self.points.windows(2).find(|pair| has_moved(&pair[1]))? else { return None };
        Some(format!(
            " Its time of day moves from {} to {} between {} and {}.",
            clock(from.hour),
            clock(to.hour),
            rounded(from.key),
            rounded(to.key)
        ))
    }
}

/// Describes each carrier's peak that is among the sweep's metrics.
pub fn sentences(sweep: &SweepResult, view: &View) -> Vec<String> {
    let mut sentences = Vec::new();
    for peaks in sweep.setup.metrics.iter().filter_map(|metric| PeakSweep::new(sweep, metric)) {
        sentences.extend(peaks.curves.iter().map(|curve| peaks.sentence(curve, view)));
    }
    sentences
}
