//! The stories of studies. Each is given the findings that the terminal shows, where it builds on them.

use super::{Story, against, gains_or_loses, run};
use crate::report::findings::{cash, compared};
use crate::report::view::View;
use crate::results::bills::Bills;
use crate::results::compare::Comparison;
use crate::results::design::Design;
use crate::results::fit::Fit;
use crate::results::flexibility::Flexibility;
use crate::results::json::defined;
use crate::results::overview::{Audits, Overview};
use crate::results::plan::PlanFigures;
use crate::results::scenarios::{Scenarios, Spread};
use crate::results::status::converged_rows;
use crate::results::summary::Summary;
use crate::results::sweep::SweepResult;
use crate::statistics::{extent, mean};
use crate::words::rounded;
use indexmap::IndexMap;

const MOST_NAMED: usize = 4;

/// A figure of the summary, as a sentence would begin with it.
struct Subject {
    words: String,
    unit: String,
}

impl Subject {
    fn new(metric: &str, view: &View) -> Self {
        let label = view.describe(metric);
        let (name, unit) = label.rsplit_once(" (").unwrap_or((&label, ")"));
        let name = name.replace("CSI", "customer satisfaction index");
        let words = name
            .rsplit_once(": ")
            .map_or(format!("The {name}"), |(owner, figure)| format!("The {figure} of `{owner}`"));
        Self {
            words,
            unit: unit
                .strip_suffix(')')
                .filter(|unit| !["ratio", "count"].contains(unit))
                .unwrap_or("")
                .into(),
        }
    }

    fn amount(&self, value: f64) -> String {
        format!("{} {}", rounded(value), self.unit).trim_end().into()
    }
}

fn audits(audit: Option<Audits>) -> String {
    match audit {
        Some(Audits { failures: 0, .. }) => {
            "Every answer passed the audit, which shares no code with the solver.".into()
        }
        Some(Audits { failures, .. }) => format!("{failures} FAILED the audit."),
        None => "This result is from before the audit; `elastihub audit` checks it.".into(),
    }
}

pub fn soundness(overview: &Overview, count: usize) -> String {
    let ending = if overview.converged {
        format!("All {count} converged.")
    } else {
        format!("NOT ALL of the {count} converged; the tables mark them.")
    };
    format!("{ending} {}", audits(overview.audit))
}

pub fn flexibility(found: &Flexibility, view: &View) -> Story {
    let mut story = run::story(&found.run, view);
    let largest =
        found.information_gap.iter().max_by(|first, second| first.allowance.total_cmp(&second.allowance));
    story.what.splice(0..0, largest.map(|point| {
        let [allowance, envelope] = [point.allowance, point.envelope].map(|share| rounded(100.0 * share));
        format!("For {allowance} % more cost, the hub can bear an error of {envelope} % in its renewable output.")
    }));
    story
}

pub fn design(found: &Design, findings: Vec<String>, view: &View) -> Story {
    let mut story = run::story(&found.run, view);
    let levels = found
        .design
        .levels
        .iter()
        .take(8)
        .map(|(period, level)| format!("{} in `{}`", rounded(*level), view.name("period", period)));
    let levels = format!("Its levels, in {}, are {}.", view.price, levels.collect::<Vec<_>>().join(", "));
    let mut findings = findings.into_iter();
    story.what.splice(0..0, findings.next().into_iter().chain([levels]));
    story.trust.splice(0..0, findings.next());
    if !found.design.binding.is_empty() {
        story.why.insert(0, format!("The limits that bind are `{}`.", found.design.binding.join("`, `")));
    }
    story
}

pub fn comparison(comparison: &Comparison, view: &View) -> Story {
    let variants = &comparison.variants;
    let gap = variants.iter().filter_map(|compared| defined(compared.summary()?.gap)).fold(0.0, f64::max);
    let gap = if gap > 0.0 {
        format!("Each cost is within a gap of {} % of its optimum.", rounded(100.0 * gap))
    } else {
        "No search left a gap.".into()
    };
    let mut story = Story {
        what: compared(comparison, view),
        trust: vec![soundness(&comparison.overview, variants.len()), gap],
        ..Story::default()
    };
    // The best of the others is told against the first, even where it is worse.
    let others = variants.iter().skip(1).filter(|compared| {
        compared.same_as.is_none() && compared.summary().is_some_and(|summary| summary.converged)
    });
    let merits = others.filter_map(|compared| {
        Some((
            compared,
            if comparison.demand_responds() { compared.welfare_change } else { compared.saving }?,
        ))
    });
    let Some((best, _)) = merits.max_by(|first, second| first.1.total_cmp(&second.1)) else { return story };
    let Some((first, own)) = variants[0].summary().zip(best.summary()) else { return story };
    let [before, after] = [&variants[0], best].map(|compared| view.name("variant", &compared.variant.name));
    let mut gains: Vec<(&String, f64)> = own
        .loads
        .iter()
        .filter(|_| best.welfare_change.is_some())
        .filter_map(|(name, load)| Some((name, load.net_benefit() - first.loads.get(name)?.net_benefit())))
        .collect();
    gains.retain(|(_, gain)| gain.abs() > 1e-7 * first.hub_cost.abs());
    gains.sort_by(|first, second| second.1.abs().total_cmp(&first.1.abs()));
    let parties = gains
        .iter()
        .take(MOST_NAMED)
        .map(|(name, gain)| format!("`{}` {}, ", view.name("load", name), gains_or_loses(*gain, view)));
    let margin =
        Some(own.hub_margin - first.hub_margin).filter(|change| change.abs() > 1e-7 * first.hub_cost.abs());
    let hub = margin.map_or("keeps its margin".into(), |change| gains_or_loses(change, view));
    story.who.push(format!(
        "From `{before}` to `{after}`, {}{}the hub {hub}.",
        parties.collect::<String>(),
        if gains.is_empty() { "" } else { "and " }
    ));
    let public = own.public_revenue() - first.public_revenue();
    if public.abs() > 1e-7 * first.hub_cost.abs() {
        story.who.push(format!(
            "The public purse {} in taxes and emission charges.",
            gains_or_loses(public, view)
        ));
    }
    let energy = |summary: &Summary| summary.loads.values().map(|load| load.with_hub.energy).sum::<f64>();
    story.why.push(format!(
        "Under `{after}` the energy that customers take is {} under `{before}`, and the hub's cost is {} under `{before}`.",
        against(energy(first), energy(own)),
        against(first.hub_cost, own.hub_cost)
    ));
    story.why.extend(
        own.carriers
            .iter()
            .filter_map(|(carrier, profile)| {
                let [from, to] = [first.carriers.get(carrier)?.peak, profile.peak].map(rounded);
                (from != to).then(|| {
                    format!(
                        "The peak of `{}` goes from {from} to {to} {}.",
                        view.name("carrier", carrier),
                        view.power
                    )
                })
            })
            .take(MOST_NAMED),
    );
    story
}

pub fn sweep(sweep: &SweepResult, findings: Vec<String>, view: &View) -> Story {
    let (mut story, sheet) = (Story { trust: findings, ..Story::default() }, &sweep.extract);
    story.trust.push(audits(sweep.audit));
    let converged = converged_rows(sheet);
    for metric in sweep.setup.metrics.iter().take(8) {
        let values = sheet.numbers(metric).unwrap_or_default().iter().zip(&converged);
        let values: Vec<f64> =
            values.map(|(value, converged)| if *converged { *value } else { f64::NAN }).collect();
        let Some((least, most)) = extent(values.iter().copied()) else { continue };
        let (label, is_steady) =
            (Subject::new(metric, view), most - least <= 1e-6 * most.abs().max(least.abs()));
        if metric.starts_with("loads.") { &mut story.who } else { &mut story.what }.push(match is_steady {
            true => format!("{} stays at {}.", label.words, label.amount(least)),
            false => format!("{} runs from {} to {}.", label.words, rounded(least), label.amount(most)),
        });
        let swings = sweep
            .setup
            .keys
            .iter()
            .map(|key| (key, swing(sweep, key, &values)))
            .filter(|(_, swing)| swing.is_finite());
        if let Some((key, swing)) = swings
            .max_by(|first, second| first.1.total_cmp(&second.1))
            .filter(|_| !is_steady && story.why.len() < MOST_NAMED)
        {
            story.why.push(format!(
                "{} moves most with `{}`: by {}, on average over the other keys.",
                label.words,
                view.describe_key(key).trim_end_matches(" (ratio)"),
                label.amount(swing)
            ));
        }
    }
    if story.what.is_empty() {
        std::mem::swap(&mut story.what, &mut story.who);
    }
    story
}

/// How far apart the means of a figure are over a key's values, or over fifths of its range if it has many.
fn swing(sweep: &SweepResult, key: &str, values: &[f64]) -> f64 {
    let classes: Vec<String> =
        match sweep.extract.numbers(key).and_then(|all| Some((all, extent(all.iter().copied())?))) {
            Some((all, (low, high))) if sweep.setup.design != crate::results::sweep::DesignKind::Grid => {
                all.iter().map(|value| (4.999 * (value - low) / (high - low)).floor().to_string()).collect()
            }
            _ => sweep.extract.texts(key),
        };
    let mut groups = IndexMap::<String, Vec<(f64, f64)>>::new();
    classes
        .into_iter()
        .zip(values)
        .for_each(|(class, value)| groups.entry(class).or_default().push((*value, 1.0)));
    extent(groups.into_values().map(mean)).map_or(f64::NAN, |(least, most)| most - least)
}

pub fn scenarios(study: &Scenarios, findings: Vec<String>, view: &View) -> Story {
    let told = |ending: &str| {
        let tell = |Spread { metric, period, mean, low, high, .. }: &Spread| {
            let period = if study.periods > 1 {
                format!(" in `{}`", view.name("period", period))
            } else {
                String::new()
            };
            let (subject, [low, high]) =
                (Subject::new(metric, view), [low, high].map(|value| rounded(*value)));
            format!(
                "{}{period} is {} on average, and from {low} to {high} with a probability of 90 %.",
                subject.words,
                subject.amount(*mean)
            )
        };
        study
            .spread
            .iter()
            .filter(|spread| spread.metric.ends_with(ending))
            .take(MOST_NAMED)
            .map(tell)
            .collect()
    };
    Story {
        what: told("hub_cost"),
        who: told(".payment"),
        why: Vec::new(),
        trust: findings.into_iter().chain([audits(study.overview.audit)]).collect(),
    }
}

pub fn plan(plan: &PlanFigures, findings: Vec<String>, view: &View) -> Story {
    let size = |(asset, size): (crate::results::plan::Asset, f64)| {
        format!(
            "{} {} of `{}`",
            rounded(size),
            if asset.is_store() { &view.energy } else { &view.power },
            view.name(asset.kind, asset.name)
        )
    };
    let built: Vec<String> = plan.sizes.iter().filter(|(_, size)| *size > 0.0).map(size).collect();
    let mut findings = findings.into_iter();
    let mut what: Vec<String> = findings.next().into_iter().collect();
    what.push(if built.is_empty() {
        "Nothing is worth building.".into()
    } else {
        format!("It builds {}.", built.join(", "))
    });
    let mut why = vec![format!(
        "A year's investment is {}, and its operation costs {}.",
        cash(plan.investment_cost, view),
        cash(plan.operating_cost, view)
    )];
    let largest = plan
        .costs
        .named()
        .into_iter()
        .filter(|(_, cost)| *cost > 0.0)
        .max_by(|first, second| first.1.total_cmp(&second.1));
    why.extend(largest.map(|(name, cost)| {
        format!("The largest part of that is {}: {}.", name.replace('_', " "), cash(cost, view))
    }));
    Story { what, who: Vec::new(), why, trust: findings.chain([audits(plan.audit)]).collect() }
}

pub fn fit(fit: &Fit) -> Vec<String> {
    let tell = |(low, high): (f64, f64)| {
        let zero = if low <= 0.0 && high >= 0.0 { ", so the data do not show any response" } else { "" };
        format!("With 95 % confidence it lies between {} and {}{zero}.", rounded(low), rounded(high))
    };
    fit.terms.first().map(|term| tell(fit.interval(term))).into_iter().collect()
}

pub fn bills(bills: &Bills, view: &View) -> Vec<String> {
    let tell = |tariff: &crate::results::bills::Billed| {
        let (figures, first) =
            (tariff.against_first.as_ref()?, view.name("tariff", &bills.tariffs.first()?.name));
        Some(format!(
            "Under `{}`, {} pay less than under `{first}` and {} more.",
            view.name("tariff", &tariff.name),
            figures.winners?,
            figures.losers?
        ))
    };
    bills.tariffs.iter().filter_map(tell).take(8).collect()
}
