//! The tables about customers: their tariffs and bills, the cost of serving them, and who wins and loses among the
//! members of a population.

use super::cells::{amount, count, customers, header, number};
use super::impacts::by_group;
use super::run::satisfaction_cells;

use crate::report::populations::Population;
use crate::report::table::{Cell, NO_VALUE, Table};
use crate::report::view::{LabelledRun, View, with_unit};
use crate::results::bills::Bills;
use crate::results::compare::Comparison;
use crate::results::summary::{LoadSummary, Summary, without_noise};
use crate::tariff::Bill;

/// A table lists at most this many price levels for a run. `summary.json` has them all.
const MAX_ROWS: usize = 24;
const COST_TO_SERVE: &str = "The cost is that of the energy at the hub's own price";

/// Returns an empty table for a list of runs. If they are variants, it begins with a column for their labels.
pub fn table_of_runs(
    name: &'static str,
    title: &str,
    runs: &[LabelledRun],
    header: Vec<String>,
    text_columns: usize,
) -> Table {
    let mut table = Table::new(name, title, header, text_columns);
    if runs.iter().any(|run| run.variant.is_some()) {
        table.header.insert(0, "variant".into());
        table.text_columns += 1;
    }
    table
}

/// Returns the cells of text for a row of a `table_of_runs`: the variant's label, if any, and then `labels`.
pub fn row_labels(run: &LabelledRun, labels: &[String]) -> Vec<String> {
    run.label.iter().chain(labels).cloned().collect()
}

pub fn levels(runs: &[LabelledRun], view: &View) -> Table {
    let header = vec!["tariff".into(), "period".into(), with_unit("price", &view.price)];
    let mut table = table_of_runs("levels", "The tariffs' prices of energy, before tax", runs, header, 2);
    table.add_detail("A period with blocks has the price of its first block");
    for run in runs {
        let tariffs = run.summary.tariff_prices();
        let levels =
            tariffs.iter().flat_map(|tariff| tariff.prices.levels.iter().map(move |level| (tariff, level)));
        for (tariff, (period, level)) in levels.take(MAX_ROWS) {
            let labels = [view.tariff(tariff, run.summary), view.name("period", period)];
            table.add_row(&row_labels(run, &labels), &[number(*level)]);
        }
    }
    table
}

/// Returns the parts of each load's bill. The table has no rows if every bill is for energy alone.
pub fn bills(runs: &[LabelledRun], view: &View) -> Table {
    let header = header(&["load"], &Bill::PARTS, view);
    let mut table = table_of_runs("bills", "The parts of each load's bill", runs, header, 1);
    let mut has_other_charges = false;
    for run in runs {
        for (name, load) in &run.summary.loads {
            let Some(bill) = load.bill else { continue };
            has_other_charges |= bill.energy != bill.total;
            table.add_row(&row_labels(run, &[view.name("load", name)]), &bill_cells(&bill));
        }
    }
    if !has_other_charges {
        table.rows.clear();
    }
    table
}

/// A part that is zero is shown as a dash, so that the column of a part that no bill has is dropped.
fn bill_cells(bill: &Bill) -> Vec<Cell> {
    let [parts @ .., total] = bill.parts();
    let parts = parts.map(|part| if part == 0.0 { NO_VALUE.into() } else { amount(part) });
    parts.into_iter().chain([amount(total)]).collect()
}

/// Returns the counts of members, and the mean amounts over the run, of each population and of its largest groups.
pub fn members(populations: &[Population], view: &View) -> Table {
    let header = header(
        &["customers", "meters", "meters paying less", "meters paying more"],
        &["change at old use", "change of bill", "surplus", "payment less cost"],
        view,
    );
    let title = "The meters, and the mean customer's amounts over the whole run";
    let mut table = by_group("members", title, header, populations, view, &|members| {
        Some(vec![
            customers(members.customers),
            count(Some(members.count)),
            count(members.winners),
            count(members.losers),
            number(members.structural_change.mean),
            number(members.bill_change.mean),
            number(members.surplus_change.mean),
            number(members.cross_subsidy.mean),
        ])
    });
    table.add_detail("The change at old use is that of the bill if nobody responded");
    table.add_detail(COST_TO_SERVE);
    table
}

fn cost_to_serve_table(labels: &[&str], view: &View) -> Table {
    let header = header(labels, &["payment", "cost", "payment less cost", "change of bill"], view);
    let mut table =
        Table::new("customers", "What each load pays, and what it costs to serve", header, labels.len());
    table.add_note(COST_TO_SERVE);
    table.add_detail("A change of bill is from the bill at the reference prices");
    table
}

/// Explains a margin that lies in the hub's price itself, as it would otherwise seem to come from nowhere.
fn note_other_margin<'a>(table: &mut Table, mut summaries: impl Iterator<Item = &'a Summary>) {
    if summaries.any(|summary| without_noise(summary.margin.price_rule, summary.payments) > 0.0) {
        table.add_note(
            "The hub's price lies above its mean cost, as a marginal price often does, so the hub has a margin \
             even where payment and cost are equal",
        );
    }
}

fn cost_to_serve_cells(load: &LoadSummary) -> Vec<Cell> {
    vec![
        number(load.with_hub.payment),
        number(load.cost_to_serve),
        number(load.cross_subsidy),
        number(load.with_hub.bill_change),
    ]
}

pub fn cost_to_serve(summary: &Summary, view: &View) -> Table {
    let mut table = cost_to_serve_table(&["load"], view);
    table.says_nothing =
        summary.loads.values().all(|load| load.cross_subsidy == 0.0 && load.with_hub.bill_change.is_none());
    note_other_margin(&mut table, [summary].into_iter());
    for (name, load) in &summary.loads {
        table.add_row(&[view.name("load", name)], &cost_to_serve_cells(load));
    }
    table
}

pub fn cost_to_serve_by_variant(comparison: &Comparison, view: &View) -> Table {
    let mut table = cost_to_serve_table(&["variant", "load"], view);
    table.title = "What each load pays and costs to serve, and how its customers fare".into();
    table.header.extend(header(&["comfort index", "spending index", "CSI"], &["surplus"], view));
    note_other_margin(&mut table, comparison.summaries());
    for compared in &comparison.variants {
        for (name, load) in compared.summary().iter().flat_map(|summary| &summary.loads) {
            let labels = [view.name("variant", &compared.variant.name), view.name("load", name)];
            table.add_row(
                &labels,
                &[cost_to_serve_cells(load), satisfaction_cells(&load.with_hub).into()].concat(),
            );
        }
    }
    table
}

/// Returns, for the command `bill`, the parts of all members' bills under each tariff.
pub fn metered_bills(bills: &Bills, view: &View) -> Table {
    let has_bank = bills.tariffs.iter().any(|tariff| tariff.banked_energy.is_some());
    let mut header = header(&["tariff"], &Bill::PARTS, view);
    header.extend(has_bank.then(|| "banked energy".into()));
    let mut table = Table::new(
        "bills",
        if bills.members > 1 { "The bill of all customers together" } else { "The parts of the bill" },
        header,
        1,
    );
    for tariff in &bills.tariffs {
        let mut cells = bill_cells(&tariff.bill);
        cells.extend(has_bank.then(|| number(tariff.banked_energy)));
        table.add_row(&[view.name("tariff", &tariff.name)], &cells);
    }
    table
}

/// Returns, for the command `bill`, how the members fare under each tariff compared with the first.
pub fn metered_members(bills: &Bills, view: &View) -> Table {
    let title = "Customers who pay less and more than under the first tariff";
    let header =
        header(&["tariff", "cheapest for", "pay less", "pay more"], &["low", "median", "high"], view);
    let mut table = Table::new("members", title, header, 1);
    table.add_note("Low, median, high: the change of a bill over the whole time, where 5 % lie below the low one and 5 % above the \
         high one. Of equally cheap tariffs, the earlier counts as cheapest");
    if bills.tariffs.len() > 1 && bills.members > 1 {
        for tariff in &bills.tariffs {
            let members = tariff.against_first.clone().unwrap_or_default();
            // Results of earlier releases count only members, each of which is then one customer.
            let customers =
                |stated: Option<f64>, members: Option<usize>| stated.map_or(count(members), customers);
            let impacts = members.impacts.unwrap_or_default();
            let cells = [
                customers(tariff.cheapest_for_customers, Some(tariff.cheapest_for)),
                customers(impacts.customers_paying_less, members.winners),
                customers(impacts.customers_paying_more, members.losers),
                number(members.bill_change.p05),
                number(members.bill_change.median),
                number(members.bill_change.p95),
            ];
            table.add_row(&[view.name("tariff", &tariff.name)], &cells);
        }
    }
    table
}
