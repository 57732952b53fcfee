//! The story of `flexibility`: how large an error in renewable output the hub can cover, and at what cost.

use super::{Story, run};
use crate::report::view::View;
use crate::results::flexibility::{Flexibility, InformationGapPoint};
use crate::results::run::HeldReserve;
use crate::sorting::Order;
use crate::words::rounded;

pub fn story(result: &Flexibility, view: &View) -> Story {
    let of_run = run::story(&result.run, view);
    let mut story = Story { cautions: of_run.cautions, checks: of_run.checks, ..Story::default() };
    story.scope.say(["Extra costs are measured from covering no error in renewable output.".into()]);
    story.answer.say(cover(&result.information_gap));
    story.answer.say(result.run.reserve.as_ref().and_then(|reserve| stated_reserve(reserve, view)));
    story.who.detail(of_run.who.all());
    story.why.detail(of_run.why.all());
    story
}

fn percent(share: f64) -> String {
    format!("{} %", rounded(100.0 * share))
}

/// Gives the least allowance that covers any error, and the least that covers the largest.
fn cover(points: &[InformationGapPoint]) -> Option<String> {
    let mut points = points.to_vec();
    points.order_by(|first, second| first.allowance.total_cmp(&second.allowance));
    let most = points.iter().map(|point| point.envelope).reduce(f64::max)?;
    let Some(first) = points.iter().find(|point| point.envelope > 0.0) else {
        let allowance = percent(points.last()?.allowance);
        return Some(format!(
            "With {allowance} more cost allowed, the hub can cover no error in its renewable output."
        ));
    };
    let largest = points.iter().find(|point| point.envelope == most)?;
    let price = |point: &InformationGapPoint| match point.allowance {
        0.0 => "at no extra cost".into(),
        allowance => format!("for at most {} more cost", percent(allowance)),
    };
    let further = (first.envelope < most).then(|| format!(", and of {} {}", percent(most), price(largest)));
    Some(format!(
        "The hub can cover an error of {} in the forecast of its renewable output {}{}.",
        percent(first.envelope),
        price(first),
        further.unwrap_or_default()
    ))
}

fn stated_reserve(reserve: &HeldReserve, view: &View) -> Option<String> {
    let errors = [(reserve.envelope, "renewable output"), (reserve.load_margin, "demand")];
    let covered = errors.iter().filter(|(share, _)| *share > 0.0);
    let covered: Vec<String> =
        covered.map(|(share, what)| format!("{} in {what}", percent(*share))).collect();
    let cost = view.cash(reserve.cost?);
    (!covered.is_empty()).then(|| {
        format!(
            "The case's own reserve, for an error of {}, costs {cost} more than none.",
            covered.join(" and ")
        )
    })
}
