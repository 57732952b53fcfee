//! The table of who takes which tariff, where customers may choose.

use super::cells::{header, number};
use super::customers::{row_labels, table_of_runs};
use super::devices::without_sole_name;
use crate::report::table::Table;
use crate::report::view::{LabelledRun, View};

pub fn tariffs_taken(runs: &[LabelledRun], view: &View) -> Table {
    let header = header(
        &["load", "tariff", "customers", "share (%)"],
        &["change of bill", "at old use", "surplus"],
        view,
    );
    let mut table = table_of_runs("choice", "Who takes which tariff", runs, header, 2);
    table.add_note(
        "Amounts are for the mean customer over the whole run. At old use: the change if nobody responded",
    );
    for run in runs {
        for (load, choice) in run.summary.choices() {
            for (position, (name, tariff)) in choice.tariffs.iter().enumerate() {
                let label = view.name("tariff", name) + if position == 0 { " (default)" } else { "" };
                let cells = [
                    number(tariff.customers),
                    number(choice.shares.get(name).map(|share| 100.0 * share)),
                    number(tariff.bill_change),
                    number(tariff.structural_change),
                    number(tariff.surplus_change),
                ];
                table.add_row(&row_labels(run, &[view.name("load", load), label]), &cells);
            }
        }
    }
    without_sole_name(table, 2)
}
