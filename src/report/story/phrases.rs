//! The phrases and sentences that several stories use.

use crate::report::view::View;
use crate::results::summary::LoadSummary;
use crate::words::rounded;

/// A paragraph names at most this many loads, carriers or metrics.
pub const MAX_NAMED: usize = 4;
/// A list of sentences or of values in a paragraph has at most this many items.
pub const MAX_LISTED: usize = 8;
/// Results of the first release have no audit.
pub const NOT_AUDITED: &str = "This result is from before the audit; `elastihub audit` checks it.";
/// A percentage below this would be printed as zero.
const NEGLIGIBLE_PERCENT: f64 = 5e-3;

/// Writes "1 run" or "3 runs".
pub fn count(count: usize, noun: &str) -> String {
    quantity(count as f64, noun)
}

fn quantity(amount: f64, noun: &str) -> String {
    let amount = rounded(amount);
    format!("{amount} {noun}{}", if amount == "1" { "" } else { "s" })
}

/// Writes a length of time in minutes, hours or days.
pub fn duration(hours: f64) -> String {
    match hours {
        ..1.0 => quantity(60.0 * hours, "minute"),
        _ if hours >= 48.0 && hours % 24.0 == 0.0 => quantity(hours / 24.0, "day"),
        _ => quantity(hours, "hour"),
    }
}

/// Describes `value` relative to `base`, as in "3.2 % more than".
pub fn relative_to(base: f64, value: f64) -> String {
    let percent = 100.0 * (value - base) / base.abs();
    if percent.abs() < NEGLIGIBLE_PERCENT || base == value {
        "the same as".into()
    } else if percent.is_finite() {
        let size = rounded((100.0 * percent.abs()).round() / 100.0);
        format!("{size} % {} than", if percent > 0.0 { "more" } else { "less" })
    } else {
        "against none in".into()
    }
}

pub fn gains_or_loses(change: f64, view: &View) -> String {
    format!("{} {}", if change < 0.0 { "loses" } else { "gains" }, view.cash(change.abs()))
}

pub fn pays_tax(load: &LoadSummary) -> bool {
    load.bill.is_some_and(|bill| bill.tax != 0.0)
}

/// Returns the words that follow a price or a payment of these loads. They are empty if none pays tax.
pub fn before_tax<'a>(loads: impl IntoIterator<Item = &'a LoadSummary>) -> &'static str {
    if loads.into_iter().any(pays_tax) { " before tax" } else { "" }
}
