//! Chooses the tables for each kind of result. The files of this folder fill them with formatted text.

mod cells;
mod choice;
mod compare;
mod costs;
mod customers;
mod design;
mod devices;
mod emissions;
mod impacts;
mod pareto;
mod plan;
mod run;
mod studies;
mod study_choice;
mod sweep;

use super::populations::Population;
use super::table::Table;
use super::theme::Theme;
use super::view::{LabelledRun, View};
use crate::results::Answer;
use crate::results::run::Run;
use crate::sheet::Sheet;

/// Returns the main tables, with names as the case writes them.
pub fn for_terminal(answer: &Answer) -> Vec<Table> {
    let mut tables = without_blanks(choose(answer, &View::new(answer, None)).main);
    tables.retain(|table| !table.says_nothing);
    tables
}

/// Returns all tables, with the labels of the theme.
pub fn for_report(answer: &Answer, theme: &Theme) -> Vec<Table> {
    let Chosen { mut main, details } = choose(answer, &View::new(answer, Some(theme)));
    main.iter_mut().for_each(|table| table.is_main = true);
    main.extend(details);
    without_blanks(main)
}

fn without_blanks(tables: Vec<Table>) -> Vec<Table> {
    tables.into_iter().filter(|table| !table.rows.is_empty()).map(Table::without_empty_columns).collect()
}

#[derive(Default)]
struct Chosen {
    main: Vec<Table>,
    /// The tables that only the report has.
    details: Vec<Table>,
}

fn choose(answer: &Answer, view: &View) -> Chosen {
    let mut main = Vec::new();
    let mut details = Vec::new();
    match answer {
        Answer::Run(result) => return of_run(result, view),
        Answer::Flexibility(result) => return study_choice::flexibility(result, view),
        Answer::Design(result) => return study_choice::design(result, view),
        Answer::Compare(comparison) => return study_choice::comparison(comparison, view),
        Answer::Sweep(sweep) => return study_choice::sweep(sweep, view),
        Answer::Scenarios(scenarios) => return study_choice::scenarios(scenarios, view),
        Answer::Plan(result) => return study_choice::plan(&result.summary, view),
        Answer::PlanVariants(plans) => main.push(plan::variants(plans, view)),
        Answer::Check(check) => main.push(studies::components(check)),
        Answer::Bill(bills) => {
            main = vec![customers::metered_bills(bills, view)];
            // The terminal shows the groups once: by their impacts if tariffs are compared, and otherwise by their bills.
            let populations = &Population::of_bills(bills, view);
            let has_groups = bills.tariffs.iter().any(|tariff| !tariff.groups.is_empty());
            // Of two tariffs, the sentences and the table of the groups say who pays more.
            let list = if has_groups && bills.tariffs.len() == 2 { &mut details } else { &mut main };
            list.push(customers::metered_members(bills, view));
            let list = if has_groups { &mut main } else { &mut details };
            list.push(impacts::overview(populations, false, view));
            let list = if populations.is_empty() { &mut main } else { &mut details };
            list.push(impacts::group_bills(bills, view));
            details.extend(impacts::details(populations, view));
        }
        Answer::Fit(fit) => main.push(studies::estimates(fit)),
    }
    Chosen { main, details }
}

fn of_run(result: &Run, view: &View) -> Chosen {
    let summary = &result.summary;
    let runs = &LabelledRun::single(summary);
    let mut main = Vec::new();
    let mut details = Vec::new();
    add_impacts(runs, view, &mut main, &mut details);
    main.push(choice::tariffs_taken(runs, view));
    // The sentences tell a single customer's savings.
    let has_populations = summary.populations().next().is_some();
    let list = if has_populations { &mut main } else { &mut details };
    list.push(devices::devices(runs, view));
    // The bill impacts of a population say more than its totals do.
    let are_told = summary.loads.values().all(|load| load.members.is_some() && load.without_hub.is_none());
    let list = if are_told { &mut details } else { &mut main };
    list.extend([run::loads(summary, view), run::satisfaction(summary, view), customers::bills(runs, view)]);
    main.push(emissions::trading(runs, view));
    // Price levels are a main result only if they were adjusted to meet a revenue target.
    let is_adjusted =
        summary.tariff_prices().iter().any(|tariff| tariff.prices.scale.or(tariff.prices.adder).is_some())
            || summary.choices().any(|(_, choice)| choice.scale != 1.0);
    let list = if is_adjusted { &mut main } else { &mut details };
    list.push(customers::levels(runs, view));
    details.extend([
        devices::bills_by_devices(result.members.as_ref(), runs, view),
        customers::cost_to_serve(summary, view),
        run::costs(summary, view),
        run::margin(result, view),
        run::totals(summary, view),
        run::sources(summary, view),
    ]);
    Chosen { main, details }
}

/// Adds the tables of the runs' bill impacts and peaks. The terminal shows the overview, and a single run's alignment test.
fn add_impacts(runs: &[LabelledRun], view: &View, main: &mut Vec<Table>, details: &mut Vec<Table>) {
    let populations = &Population::of_runs(runs, view);
    main.push(impacts::overview(populations, true, view));
    if runs.len() == 1 || view.has_theme() {
        main.push(impacts::alignment(populations, view));
    }
    details.extend(impacts::details(populations, view));
    details.push(customers::members(populations, view));
    // Devices can move a peak to another time of day, which a comparison's first table does not show.
    let list = if view.has_theme() && runs.len() > 1 && runs.iter().any(|run| run.summary.has_devices()) {
        main
    } else {
        details
    };
    list.push(impacts::peaks(runs, view));
}

fn add_devices(members: Option<&Sheet>, runs: &[LabelledRun], view: &View, list: &mut Vec<Table>) {
    list.extend([devices::bills_by_devices(members, runs, view), devices::devices(runs, view)]);
}
