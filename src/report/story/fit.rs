//! The story of `fit`: how strongly the load responds to its price, and how well that is founded.

use super::Story;
use super::phrases::{count, duration};
use crate::results::fit::{Fit, Term};
use crate::words::{round_towards, rounded};

/// The rule of thumb for the F statistic of the first stage, below which an instrument is weak.
const WEAK_INSTRUMENT: f64 = 10.0;

pub fn story(fit: &Fit) -> Story {
    let method = fit.method();
    let mut story = Story::default();
    let length = fit.step_hours.map(|hours| format!(" of {}", duration(hours))).unwrap_or_default();
    story.scope.say([format!(
        "{}{length} on {}, fitted by {}.",
        count(fit.observations, "step"),
        count(fit.days, "day"),
        method.estimator()
    )]);
    story.answer.say(fit.elasticities().iter().filter_map(|term| describe(fit, term)));

    story.why.say(method.control_group.as_ref().map(|group| {
        format!("The fit assumes that only the price moves the two loads apart, and that the price of `{group}` kept to its usual pattern.")
    }));
    story.why.say(method.instrument.as_ref().map(|instrument| {
        format!("The fit assumes that `{instrument}` moves the load only through the price, which the data cannot test.")
    }));
    story.why.say([
        "The intervals allow for chance in these measurements, but not for other customers or other prices."
            .into(),
    ]);

    story.checks.say(fit.first_stage_f.map(|statistic| {
        format!(
            "The instrument moves the price {} (the first stage's F is {}, and should be at least {WEAK_INSTRUMENT}).",
            if statistic < WEAK_INSTRUMENT { "only WEAKLY" } else { "strongly enough" },
            rounded(statistic)
        )
    }));
    story.checks.say(fit.r_squared.zip(fit.r_squared_within).map(|(overall, within)| {
        let month = if method.month_effects { "month, " } else { "" };
        format!(
            "The share of the variation that the fit explains (R²) is {overall:.3} for the load, and {within:.3} for its \
             departures from what is usual for the {month}kind of day and time of day."
        )
    }));
    story
}

/// Returns `None` for a cross-elasticity, which only the table has.
fn describe(fit: &Fit, term: &Term) -> Option<String> {
    let (name, cause, effect) = match term.name.as_str() {
        "self" => ("self-elasticity", "a step's price", "its load"),
        "substitution" => {
            ("elasticity of substitution", "the ratio of two steps' prices", "the ratio of their loads")
        }
        "daily" => ("daily elasticity", "every price of a day", "the day's load"),
        _ => return None,
    };
    let (low, high) = fit.interval(term);
    let estimate = format!(
        "the {name} is {:.5}, with a 95 % interval from {} to {}",
        term.value,
        rounded(low),
        rounded(high)
    );
    Some(match low > 0.0 || high < 0.0 {
        true => format!(
            "When {cause} rises by 1 %, {effect} {} by about {} %: {estimate}.",
            if term.value < 0.0 { "falls" } else { "rises" },
            round_towards(term.value.abs(), 2, f64::round)
        ),
        false => format!("The data do not show that {effect} responds to {cause}: {estimate}."),
    })
}
