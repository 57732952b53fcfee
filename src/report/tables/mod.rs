//! Chooses each command's summary tables.

pub mod cells;
mod design;
mod hub;
pub mod members;
mod plans;
mod studies;

use super::table::Table;
use super::units::Units;
use crate::results::Answer;

/// The terminal shows the main tables, and the report `all`.
pub fn tables(answer: &Answer, all: bool) -> Vec<Table> {
    let units = &Units::of(answer);
    let (mut main, mut more) = (Vec::new(), Vec::new());
    match answer {
        Answer::Run(run) => {
            let summary = &run.summary;
            main.push(hub::loads(summary, units));
            let one = &vec![(None, summary)];
            main.extend([members::bills(one, units), members::members(one, units)]);
            let is_adjusted = summary.tariffs.values().any(|tariff| tariff.scale.or(tariff.adder).is_some());
            (if is_adjusted { &mut main } else { &mut more }).push(members::levels(one, units));
            more.push(hub::classes(summary, units));
            more.push(hub::costs(summary, units));
            more.push(hub::margin(run, units));
            more.push(hub::profiles(summary, units));
        }
        Answer::Flexibility(flexibility) => {
            main.push(hub::loads(&flexibility.run.summary, units));
            main.push(hub::information_gap(&flexibility.information_gap, units));
            more.push(hub::costs(&flexibility.run.summary, units));
        }
        Answer::Design(found) => {
            let (figures, summary) = (&found.design, &found.run.summary);
            main.extend(
                [design::levels, design::rivals, design::limits, design::sensitivity]
                    .map(|table| table(figures, units)),
            );
            main.extend(design::frontier(found, units));
            main.push(members::members(&vec![(None, summary)], units));
            more.extend([hub::loads(summary, units), hub::costs(summary, units)]);
        }
        Answer::Compare(comparison) => {
            main.push(studies::variants(comparison, units));
            let list = if studies::has_several_elastic_loads(comparison) { &mut main } else { &mut more };
            list.push(hub::classes_by_variant(comparison, units));
            let all = &members::of_variants(comparison);
            main.push(members::members(all, units));
            more.extend([members::bills(all, units), members::levels(all, units)]);
        }
        Answer::Sweep(sweep) => main.extend([studies::ranges(sweep, units), studies::indices(sweep, units)]),
        Answer::Scenarios(scenarios) => main.push(studies::spread(&scenarios.spread, units)),
        Answer::Plan(plan) => {
            main.extend([plans::sizes(&plan.figures, units), plans::yearly(&plan.figures, units)]);
            more.push(plans::costs(&plan.figures, units));
        }
        Answer::PlanVariants(variants) => main.push(plans::variants(variants, units)),
        Answer::Check(check) => main.push(hub::components(check)),
        Answer::Bill(bills) => {
            main.extend([members::of_meters(bills, units), members::against_first(bills, units)])
        }
        Answer::Fit(fit) => main.push(studies::terms(fit)),
    }
    if all {
        main.extend(more);
    }
    main.into_iter().filter(|table| !table.rows.is_empty()).map(Table::without_empty_columns).collect()
}
