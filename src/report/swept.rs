//! The keys and the metrics of a sweep, as its sentences and its tables show them.

use super::view::View;
use crate::results::pareto;
use crate::results::sweep::{SweepResult, VARIANT};
use crate::statistics::extent;
use crate::words::rounded;

/// A metric whose range is below this share of its size varies only within the loop's tolerance.
const FLAT_TOLERANCE: f64 = 1e-6;
/// A setting with at most this many characters was probably typed so, and is not rounded.
const TYPED_LENGTH: usize = 8;

/// The values that a metric takes in the runs that converged.
pub struct Range<'a> {
    pub metric: &'a str,
    /// A run without a value has NaN.
    pub values: Vec<f64>,
    pub least: f64,
    pub most: f64,
}

impl<'a> Range<'a> {
    /// Returns `None` if no run has the metric, as a load that does not respond has no CSI.
    pub fn new(sweep: &SweepResult, metric: &'a str) -> Option<Self> {
        let values = sweep.converged_values(metric)?;
        let (least, most) = extent(values.iter().copied())?;
        Some(Self { metric, values, least, most })
    }

    /// Whether it moves too little for the printed digits to show, or only by noise.
    pub fn is_flat(&self) -> bool {
        let Self { least, most, .. } = *self;
        most - least <= FLAT_TOLERANCE * most.abs().max(least.abs()) || rounded(least) == rounded(most)
    }
}

/// Joins the parts of a label such as "town: peak (kW)", so that it can stand within a sentence.
pub fn as_phrase(label: &str) -> String {
    label.replace(": ", " ")
}

/// Splits a label such as "town: peak (kW)" into the words "town peak" and the text that follows a value.
pub fn name_and_unit(label: &str) -> (String, String) {
    let (name, unit) = match label.strip_suffix(')').and_then(|label| label.rsplit_once(" (")) {
        Some((name, "ratio" | "count" | "as in the case")) => (name, String::new()),
        Some((name, unit)) => (name, format!(" {unit}")),
        None => (label, String::new()),
    };
    (as_phrase(name), unit)
}

/// The same for a varied key.
pub fn key(key: &str, view: &View) -> (String, String) {
    name_and_unit(&view.describe_key(key))
}

/// Formats the value of a varied key in a run.
pub fn setting(sweep: &SweepResult, key: &str, run: usize, view: &View) -> String {
    let value = pareto::setting(&sweep.extract, key, run);
    match (value.as_f64(), value.as_str()) {
        (Some(number), _) if number.to_string().len() <= TYPED_LENGTH => number.to_string(),
        (Some(number), _) => rounded(number),
        (_, Some(name)) if key == VARIANT => view.name(VARIANT, name),
        (_, text) => text.unwrap_or_default().into(),
    }
}
