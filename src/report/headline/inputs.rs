//! The headlines of the commands that solve no hub: `bill`, `fit` and `check`.

use super::{Headline, greatest, name_of};
use crate::report::view::View;
use crate::results::bills::Bills;
use crate::results::check::Check;
use crate::results::fit::Fit;
use crate::words::rounded;

/// Sets the cheapest of the other tariffs against the first.
pub fn of_bills(bills: &Bills, view: &View) -> Vec<Headline> {
    let customers = bills.customers.unwrap_or(bills.members as f64);
    let a_month = |total: f64| bills.months.map(|months| total / customers / months);
    let count = Headline::new("Customers billed", customers, "");
    let Some(other) = greatest(bills.tariffs.iter().skip(1), |tariff| -tariff.bill.total) else {
        let total = Headline::money("Total bill", bills.bill.total, view);
        return vec![total, Headline::money("Mean bill a month", a_month(bills.bill.total), view), count];
    };
    let [under_first, under_other] =
        [&bills.tariffs[0], other].map(|tariff| format!("under {}", name_of("tariff", &tariff.name, view)));
    let total = Headline::money(format!("Total bill {under_other}"), other.bill.total, view);
    let mean = Headline::money(format!("Mean bill a month {under_other}"), a_month(other.bill.total), view);
    let losers =
        other.against_first.as_ref().filter(|_| bills.members > 1).and_then(|members| members.losers_share);
    vec![
        total.against(bills.bill.total, &under_first),
        Headline::share(format!("Customers who pay more {under_other}"), losers)
            .noting(format!("than {under_first}")),
        mean.against(a_month(bills.bill.total), &under_first),
        count,
    ]
}

pub fn of_fit(fit: &Fit) -> Vec<Headline> {
    let labels: &[&str] = match (fit.substitution, fit.daily) {
        (None, _) => &["Own-price elasticity"],
        (Some(_), None) => &["Elasticity of substitution"],
        (Some(_), Some(_)) => &["Elasticity of substitution", "Daily elasticity"],
    };
    let mut headlines = Vec::new();
    for (label, term) in labels.iter().zip(fit.elasticities()) {
        let (low, high) = fit.interval(term);
        let note = format!("95 % interval: {} to {}", rounded(low), rounded(high));
        headlines.push(Headline::new(*label, term.value, "").noting(note));
    }
    let explained = Headline::share("Variation explained", fit.r_squared_within);
    headlines.push(explained.noting("of the load's departures from what is usual"));
    let strength = Headline::new("Strength of the instrument", fit.first_stage_f, "");
    headlines.push(strength.noting("the F statistic of the first stage"));
    let steps = Headline::count("Steps fitted", fit.observations);
    headlines.push(steps.noting(format!("on {} days", fit.days)));
    headlines
}

pub fn of_check(check: &Check) -> Vec<Headline> {
    let step = format!("of {} h each", rounded(check.heading.step_hours));
    let mut headlines = vec![
        Headline::count("Warnings", check.warnings.len()),
        Headline::count("Steps", check.heading.steps).noting(step),
        Headline::count("Components", check.components.len()),
        Headline::count("Carriers", check.carriers.len()),
    ];
    headlines.extend((!check.variants.is_empty()).then(|| Headline::count("Variants", check.variants.len())));
    headlines
}
