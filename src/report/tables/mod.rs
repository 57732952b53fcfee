//! Chooses each command's summary tables.

pub mod cells;
mod design;
mod hub;
pub mod members;
mod plans;
mod studies;

use super::table::Table;
use super::theme::Theme;
use super::view::View;
use crate::results::Answer;

/// The report has them all, in the words of its `theme`. The terminal has none, and shows the main ones.
pub fn tables(answer: &Answer, theme: Option<&Theme>) -> Vec<Table> {
    let view = &View::of(answer, theme);
    let (mut main, mut more) = (Vec::new(), Vec::new());
    match answer {
        Answer::Run(run) => {
            let summary = &run.summary;
            main.push(hub::loads(summary, view));
            let one = &vec![(None, summary)];
            main.extend([members::bills(one, view), members::members(one, view)]);
            let is_adjusted = summary.tariffs.values().any(|tariff| tariff.scale.or(tariff.adder).is_some());
            (if is_adjusted { &mut main } else { &mut more }).push(members::levels(one, view));
            more.push(hub::classes(summary, view));
            more.push(hub::costs(summary, view));
            more.push(hub::margin(run, view));
            more.push(hub::profiles(summary, view));
        }
        Answer::Flexibility(flexibility) => {
            main.push(hub::loads(&flexibility.run.summary, view));
            main.push(hub::information_gap(&flexibility.information_gap, view));
            more.push(hub::costs(&flexibility.run.summary, view));
        }
        Answer::Design(found) => {
            let (figures, summary) = (&found.design, &found.run.summary);
            main.extend(
                [design::levels, design::rivals, design::limits, design::sensitivity]
                    .map(|table| table(figures, view)),
            );
            main.extend(design::frontier(found, view));
            main.push(members::members(&vec![(None, summary)], view));
            more.extend([hub::loads(summary, view), hub::costs(summary, view)]);
        }
        Answer::Compare(comparison) => {
            main.push(studies::variants(comparison, view));
            let list = if studies::has_several_elastic_loads(comparison) { &mut main } else { &mut more };
            list.push(hub::classes_by_variant(comparison, view));
            let all = &members::of_variants(comparison, view);
            main.push(members::members(all, view));
            more.extend([members::bills(all, view), members::levels(all, view)]);
        }
        Answer::Sweep(sweep) => main.extend([studies::ranges(sweep, view), studies::indices(sweep, view)]),
        Answer::Scenarios(scenarios) => main.push(studies::spread(&scenarios.spread, view)),
        Answer::Plan(plan) => {
            main.extend([plans::sizes(&plan.figures, view), plans::yearly(&plan.figures, view)]);
            more.push(plans::costs(&plan.figures, view));
        }
        Answer::PlanVariants(variants) => main.push(plans::variants(variants, view)),
        Answer::Check(check) => main.push(hub::components(check)),
        Answer::Bill(bills) => {
            main.extend([members::of_meters(bills, view), members::against_first(bills, view)])
        }
        Answer::Fit(fit) => main.push(studies::terms(fit)),
    }
    if theme.is_some() {
        main.extend(more);
    }
    main.into_iter().filter(|table| !table.rows.is_empty()).map(Table::without_empty_columns).collect()
}
