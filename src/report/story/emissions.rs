//! The sentences on the pollutants that have a quota, blocks or a cap.

use super::phrases::MAX_LISTED;
use crate::report::view::View;
use crate::results::summary::{Summary, without_noise};
use crate::results::trading::TradingSummary;
use crate::words::rounded;

pub fn sentences(summary: &Summary, view: &View) -> Vec<String> {
    let mass = |amount: f64| format!("{} {}", rounded(amount), view.mass).trim_end().to_string();
    let of_pollutant = |(pollutant, trading): (&String, &TradingSummary)| {
        let emitted = summary.emissions.get(pollutant).copied().unwrap_or(f64::NAN);
        let mut text = format!("The hub emits {} of `{}`", mass(emitted), view.name("pollutant", pollutant));
        let quota = format!("its free quota of {}", mass(trading.free));
        let cash = view.cash(trading.cost.abs());
        let traded = without_noise(trading.traded, trading.free);
        text += &if trading.free == 0.0 {
            if trading.cost > 0.0 { format!(", for which it pays {cash}.") } else { ".".into() }
        } else if traded > 0.0 {
            format!(", and pays {cash} for the {} beyond {quota}.", mass(traded))
        } else if traded < 0.0 {
            format!(", and sells the {} that are left of {quota} for {cash}.", mass(-traded))
        } else {
            format!(", which is just {quota}.")
        };
        if let Some((cap, price)) = trading.cap.zip(trading.cap_shadow_price) {
            text += &match price > 0.0 {
                true => format!(
                    " The cap of {} binds: a higher one would save {} {} (its shadow price).",
                    mass(cap),
                    rounded(price),
                    view.emission_price()
                ),
                false => format!(" A higher cap than its {} would save nothing.", mass(cap)),
            };
        }
        text
    };
    summary.emission_trading.iter().take(MAX_LISTED).map(of_pollutant).collect()
}
