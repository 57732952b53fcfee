//! The headlines of the studies that choose: a tariff, a variant, or what to build.

use super::members::largest_population;
use super::{Headline, greatest, name_of};
use crate::model::Goal;
use crate::report::view::View;
use crate::results::compare::{Compared, Comparison};
use crate::results::design::DesignSummary;
use crate::results::json::or_nan;
use crate::results::plan::PlanSummary;
use crate::results::plan_variants::PlanVariants;
use crate::results::status::Status;
use crate::results::summary::{Summary, without_noise};
use crate::statistics::extent;
use crate::words::rounded;

pub fn of_design(design: &DesignSummary, view: &View) -> Vec<Headline> {
    let designed = &design.tariffs.designed;
    let own = &design.tariffs.today;
    let under_own = &match &design.own_tariff {
        Some(name) => format!("under {}", name_of("tariff", name, view)),
        None if design.is_own_tariff_the_reference() => "today".into(),
        None => "under the case's own tariff".into(),
    };
    let amount = |amount: f64| without_noise(amount, designed.hub_cost.unwrap_or(0.0));
    let mut surplus = Headline::money("Customers' surplus", amount(design.surplus_change), view)
        .signed()
        .noting("measured from the reference prices");
    if !design.is_own_tariff_the_reference() {
        surplus = surplus.beside(own.surplus_change.map(amount), under_own);
    }
    let margin = Headline::money("The hub's margin", amount(design.hub_margin), view)
        .beside(own.hub_margin.map(amount), under_own);
    let welfare = Headline::money("Surplus plus margin", design.welfare.map(amount), view)
        .beside(own.welfare.map(amount), under_own);
    let mut headlines = match design.objective() {
        Goal::Surplus => vec![surplus, margin],
        Goal::Margin => vec![margin, surplus],
        Goal::Welfare => vec![welfare, surplus, margin],
    };
    let peak_label = match &design.loads[..] {
        [load] => format!("Peak of {}", name_of("load", load, view)),
        _ => "Highest peak of a load".into(),
    };
    let peak = Headline::new(peak_label, designed.peak, &view.power);
    headlines.push(peak.against(own.peak, under_own));
    headlines.extend(price(design, view));
    let rise = designed.bill_rise.map(|rise| without_noise(rise, 1.0));
    let label = if design.loads.len() > 1 { "Worst change of bill" } else { "Change of bill" };
    let rise = Headline::share(label, rise);
    headlines.push(rise.signed().noting("from the reference, before any response"));
    headlines
}

/// The range of the levels, or the mean of a price for every step. Several offers have no one price.
fn price(design: &DesignSummary, view: &View) -> Option<Headline> {
    let mean = design.mean_price?;
    Some(match extent(design.levels.values().copied()).filter(|(low, high)| low < high) {
        Some((low, high)) => Headline::new("Highest price", high, &view.price)
            .noting(format!("the lowest is {}", rounded(low))),
        None => Headline::new("Mean price", mean, &view.price),
    })
}

/// Sets the best of the other variants against the first.
pub fn of_comparison(comparison: &Comparison, view: &View) -> Vec<Headline> {
    let variants = &comparison.variants;
    let distinct = variants.iter().filter(|compared| compared.same_as.is_none()).count();
    let count = Headline::count("Variants compared", variants.len());
    let count = if distinct < variants.len() { count.noting(format!("{distinct} distinct")) } else { count };
    let Some((first, before)) = variants.first().and_then(|first| Some((first, first.summary()?))) else {
        return vec![count];
    };
    let name = |compared: &Compared| name_of("variant", &compared.variant.name, view);
    let Some((best, after)) = comparison.best_alternative().and_then(|best| Some((best, best.summary()?)))
    else {
        let cost = Headline::money(format!("The hub's cost under {}", name(first)), before.hub_cost, view);
        return vec![cost, count];
    };
    let under_best = &format!("under {}", name(best));
    let under_first = &format!("under {}", name(first));
    let mut headlines = Vec::new();
    if comparison.demand_responds() {
        let welfare = Headline::money(format!("Welfare {under_best}"), best.welfare_change, view);
        headlines.push(welfare.signed().noting(format!("measured from {}", name(first))));
    }
    let cost = Headline::money(format!("The hub's cost {under_best}"), after.hub_cost, view);
    headlines.push(cost.against(before.hub_cost, under_first));
    if let Some((load, members)) = largest_population(after) {
        let whose = if after.loads.len() > 1 {
            format!(" of {}", name_of("load", load, view))
        } else {
            String::new()
        };
        let label = format!("Customers{whose} who pay more {under_best}");
        headlines.push(Headline::share(label, members.losers_share).noting("than at the reference prices"));
    }
    let peaks = after.carriers.iter().map(|(carrier, profile)| {
        let label = format!("Peak of {} {under_best}", name_of("carrier", carrier, view));
        Headline::new(label, profile.peak, &view.power).against(first.peak(carrier), under_first)
    });
    headlines.extend(greatest(peaks, |peak| or_nan(peak.change()).abs()));
    let bills = |summary: &Summary| summary.loads.values().map(|load| load.total_bill()).sum::<f64>();
    let paid = Headline::money(format!("All bills {under_best}"), bills(after), view);
    // Bills that only pass the cost on would repeat it.
    if without_noise(bills(after) - after.hub_cost, after.hub_cost) != 0.0 {
        headlines.push(paid.against(bills(before), under_first));
    }
    let emissions = after.emissions.iter().map(|(pollutant, mass)| {
        let label = format!("Emissions of {} {under_best}", name_of("pollutant", pollutant, view));
        Headline::new(label, *mass, &view.mass).against(first.emission(pollutant), under_first)
    });
    headlines.extend(greatest(emissions.filter(Headline::has_changed), |mass| mass.value));
    headlines.push(count);
    headlines
}

pub fn of_plan(plan: &PlanSummary, view: &View) -> Vec<Headline> {
    let mut headlines = Vec::from(yearly_costs(plan, None, view));
    if plan.investment_cost >= 0.0 && plan.operating_cost > 0.0 {
        for part in &mut headlines[1..] {
            part.note = format!("{:.0} % of the total", 100.0 * part.value / plan.total_cost);
        }
    }
    headlines.extend(unserved(plan, view));
    let gain = plan.information.and_then(|values| values.value_of_stochastic_solution);
    let gain = gain.map(|gain| without_noise(gain, plan.total_cost));
    let gain = Headline::money("Gain from planning for uncertainty", gain, view);
    headlines.push(gain.noting("a year, against a plan for the mean"));
    headlines
}

/// Sets the cheapest plan against the first.
pub fn of_plans(plans: &PlanVariants, view: &View) -> Vec<Headline> {
    let count = Headline::count("Variants planned", plans.variants.len());
    let converged = plans.variants.iter().filter(|variant| variant.status == Status::Converged);
    let solved = converged.filter_map(|variant| Some((&variant.name, variant.summary.as_ref()?)));
    let Some((name, cheapest)) = greatest(solved, |(_, plan)| -plan.total_cost) else { return vec![count] };
    let first = plans.variants.first().filter(|first| first.name != *name);
    let first = first.and_then(|first| Some((first.name.as_str(), first.summary.as_ref()?)));
    let mut headlines = Vec::from(yearly_costs(cheapest, first, view));
    headlines.extend(unserved(cheapest, view));
    for headline in &mut headlines {
        headline.label += &format!(" under {}", name_of("variant", name, view));
    }
    headlines.push(count);
    headlines
}

/// The total cost and its two parts, each against that of the `other` variant if there is one.
fn yearly_costs(plan: &PlanSummary, other: Option<(&str, &PlanSummary)>, view: &View) -> [Headline; 3] {
    let cost = |label: &str, amount: fn(&PlanSummary) -> f64| {
        let headline = Headline::money(format!("{label} a year"), amount(plan), view);
        match other {
            Some((name, other)) => {
                headline.against(amount(other), &format!("under {}", name_of("variant", name, view)))
            }
            None => headline,
        }
    };
    [
        cost("Total cost", |plan| plan.total_cost),
        cost("Investment", |plan| plan.investment_cost),
        cost("Operation", |plan| plan.operating_cost),
    ]
}

fn unserved(plan: &PlanSummary, view: &View) -> Option<Headline> {
    (plan.unserved_energy > 0.0)
        .then(|| Headline::new("Demand not served a year", plan.unserved_energy, &view.energy))
}
