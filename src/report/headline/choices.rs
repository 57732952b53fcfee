//! The headlines of the studies that choose: a tariff, a variant, or what to build.

use super::members::{largest_population, of_members};
use super::{Headline, REFERENCE, greatest, name_of};
use crate::model::Goal;
use crate::report::view::View;
use crate::results::compare::{Compared, Comparison};
use crate::results::design::Design;
use crate::results::json::or_nan;
use crate::results::plan::PlanSummary;
use crate::results::plan_variants::PlanVariants;
use crate::results::status::Status;
use crate::results::summary::{Summary, without_noise};
use crate::statistics::extent;
use crate::words::rounded;

/// Measures the gains from the case's own tariff, as the answer does, or else from the reference prices.
pub fn of_design(result: &Design, view: &View) -> Vec<Headline> {
    let design = &result.design;
    let designed = &design.tariffs.designed;
    let own = &design.tariffs.today;
    let under_own = &match &design.own_tariff {
        Some(name) => format!("under {}", name_of("tariff", name, view)),
        None if design.is_own_tariff_the_reference() => "today".into(),
        None => "under the case's own tariff".into(),
    };
    let amount = |amount: f64| without_noise(amount, designed.hub_cost.unwrap_or(0.0));
    let sound = own.surplus_change.zip(own.hub_margin).filter(|_| own.status == Status::Converged);
    let base = if sound.is_some() { under_own.as_str() } else { REFERENCE };
    let gain = |label: &str, gain: f64| {
        Headline::money(label, amount(gain), view).signed().noting(format!("from its value {base}"))
    };
    let surplus =
        gain("Change of customers' surplus", design.surplus_change - sound.map_or(0.0, |(own, _)| own));
    let margin = Headline::money("The hub's margin", amount(design.hub_margin), view)
        .beside(sound.map(|(_, own)| amount(own)), under_own);
    let welfare = sound
        .map_or(f64::NAN, |(surplus, margin)| design.surplus_change - surplus + design.hub_margin - margin);
    let welfare = gain("Change of welfare", welfare);
    let mut headlines = match design.objective() {
        Goal::Surplus => vec![surplus, margin],
        Goal::Margin => vec![margin, surplus],
        Goal::Welfare => vec![welfare, surplus, margin],
    };
    let peak_label = match &design.loads[..] {
        [load] => format!("Peak demand of {}", name_of("load", load, view)),
        _ => "Highest peak of a load".into(),
    };
    let peak = Headline::new(peak_label, designed.peak, &view.power);
    headlines.push(peak.against(own.peak, under_own));
    headlines.extend(price(result, view));
    headlines.push(bills_under_design(result, view));
    headlines
}

/// The worst change of a bill would misrepresent a population, in which one small bill may double while most fall.
fn bills_under_design(Design { design, run, .. }: &Design, view: &View) -> Headline {
    if let Some((load, members)) = largest_population(&run.summary) {
        let losers = Headline::share("Customers who pay more", members.losers_share);
        return of_members(load, &run.summary, view)(losers.noting(format!("than {REFERENCE}")));
    }
    let label = match &design.loads[..] {
        [load] if run.summary.populations().all(|(_, members)| members.count == 1) => {
            format!("Bill of {} if it did not respond", name_of("load", load, view))
        }
        _ => "Worst change of any one bill, if nobody responded".into(),
    };
    let rise = design.tariffs.designed.bill_rise.map(|rise| without_noise(rise, 1.0));
    Headline::share(label, rise).signed().noting(format!("against the bill {REFERENCE}"))
}

/// The range of the levels, or the mean of a price for every step. Several offers have no one price.
fn price(Design { design, run, .. }: &Design, view: &View) -> Option<Headline> {
    let is_taxed = run.summary.loads.values().any(|load| load.bill.is_some_and(|bill| bill.tax != 0.0));
    let label = |which: &str| format!("{which} designed price{}", if is_taxed { ", before tax" } else { "" });
    let mean = design.mean_price?;
    Some(match extent(design.levels.values().copied()).filter(|(low, high)| low < high) {
        Some((low, high)) => Headline::new(label("Highest"), high, &view.price)
            .noting(format!("the lowest is {}", rounded(low))),
        None => Headline::new(label("Mean"), mean, &view.price),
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
        let welfare = Headline::money(format!("Change of welfare {under_best}"), best.welfare_change, view);
        headlines.push(welfare.signed().noting(format!("against {}", name(first))));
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
        let others = variants.iter().filter(|other| other.variant.name != best.variant.name);
        let shares =
            others.filter_map(|other| Some((other, other.load(load)?.members.as_ref()?.losers_share?)));
        let mut note = format!("than {REFERENCE}");
        if let Some((other, share)) = greatest(shares, |(_, share)| *share).filter(|(_, share)| *share > 0.0)
        {
            note += &format!("; {} % under {}", Headline::share("", share).number(), name(other));
        }
        headlines.push(Headline::share(label, members.losers_share).noting(note));
    }
    let peaks = after.carriers.iter().map(|(carrier, profile)| {
        let label = format!("Peak demand for {} {under_best}", name_of("carrier", carrier, view));
        Headline::new(label, profile.peak, &view.power).against(first.peak(carrier), under_first)
    });
    headlines.extend(greatest(peaks, |peak| or_nan(peak.change()).abs()));
    let bills = |summary: &Summary| summary.loads.values().map(|load| load.total_bill()).sum::<f64>();
    let paid = Headline::money(format!("Sum of all bills {under_best}"), bills(after), view);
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
    headlines.push(gain.noting("a year, against a plan for the mean scenario"));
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
        cost("Investment cost", |plan| plan.investment_cost),
        cost("Operating cost", |plan| plan.operating_cost),
    ]
}

fn unserved(plan: &PlanSummary, view: &View) -> Option<Headline> {
    (plan.unserved_energy > 0.0)
        .then(|| Headline::new("Demand not served a year", plan.unserved_energy, &view.energy))
}
