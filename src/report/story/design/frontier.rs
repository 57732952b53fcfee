//! The sentence on what a design's frontier shows: what one limit costs, and where no tariff meets it.

use super::aim;
use crate::model::Goal;
use crate::report::limits::{self, Unit};
use crate::report::view::View;
use crate::results::design::Design;
use crate::results::status::Status;
use crate::results::summary::without_noise;
use crate::sorting::Order;

pub fn sentence(Design { design, frontier, run, .. }: &Design, view: &View) -> Option<String> {
    let sheet = frontier.as_ref()?;
    let key = &design.frontier.as_ref()?.key;
    let kind = limits::kind(key);
    let unit = Unit::of(kind, design, view);
    let values = sheet.numbers(key)?;
    let objective = sheet.numbers(match design.objective() {
        Goal::Surplus => "surplus_change",
        Goal::Margin => "hub_margin",
        Goal::Welfare => "welfare",
    })?;
    let statuses = sheet.texts("status");
    let mut loosest_first: Vec<usize> = (0..values.len()).collect();
    let tightness = |row: &usize| if kind.is_lower_bound() { values[*row] } else { -values[*row] };
    loosest_first.order_by(|first, second| tightness(first).total_cmp(&tightness(second)));
    let rows = |status: Status| -> Vec<usize> {
        loosest_first.iter().copied().filter(|&row| Status::parse(&statuses[row]) == Some(status)).collect()
    };
    let at = |row: usize| unit.amount(values[row]);
    let clean = |amount: f64| without_noise(amount, run.summary.payments);
    let aim = aim(design);
    let cost = match rows(Status::Converged)[..] {
        [] => None,
        [only] => Some(format!("at {} the {aim} is {}", at(only), view.cash(clean(objective[only])))),
        [loosest, .., tightest] => {
            let effect = match clean(objective[tightest] - objective[loosest]) {
                0.0 => format!("leaves the {aim} as it is"),
                change => {
                    let verb = if change < 0.0 { "lowers" } else { "raises" };
                    format!("{verb} the {aim} by {}", view.cash(change.abs()))
                }
            };
            Some(format!("tightening it from {} to {} {effect}", at(loosest), at(tightest)))
        }
    };
    let unmet =
        rows(Status::Infeasible).first().map(|&row| format!("no tariff was found that meets {}", at(row)));
    let clauses: Vec<String> = cost.into_iter().chain(unmet).collect();
    (!clauses.is_empty()).then(|| {
        format!("The frontier varies the {}: {}.", limits::describe(key, view), clauses.join(", and "))
    })
}
