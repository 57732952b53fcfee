//! The tables of customers' own devices: what each device does and saves, and the bills by what people own.

use super::cells::{self, amount, header, number};
use super::customers::{row_labels, table_of_runs};
use crate::demand::device::Kind;
use crate::demand::impact::OWNS;
use crate::report::findings::devices::alternative;

use crate::report::largest;
use crate::report::table::Table;
use crate::report::view::{LabelledRun, View, with_unit};
use crate::results::json::word;
use crate::results::summary::without_noise;
use crate::sheet::Sheet;
use crate::sorting::Order;
use indexmap::IndexMap;

/// A table lists at most this many devices, or sets of devices, for a load. The result's files have them all.
const MAX_ROWS: usize = 16;

/// Returns each device's owners, energy and saving. The column of the loads is left out if only one has devices.
pub fn devices(runs: &[LabelledRun], view: &View) -> Table {
    let title = "What the customers' devices draw and save";
    let columns = vec![
        "load".into(),
        "device".into(),
        "control".into(),
        "compared with".into(),
        "owners".into(),
        with_unit("net energy", &view.energy),
        with_unit("yearly saving", &view.money),
    ];
    let mut table = table_of_runs("devices", title, runs, columns, 4);
    table.add_note("Net energy is what all of them draw over the run, less what they supply. The saving is the mean owner's");
    table.add_detail("Savings leave out the price of the device, and do not add up");
    for run in runs {
        for (load, households) in run.summary.households() {
            for (name, device) in households.devices.iter().take(MAX_ROWS) {
                let against = device.yearly_saving.map_or("", |_| alternative(device.kind));
                // Panels only ever stop, so there is nothing to say of their control.
                let control = if device.kind == Kind::Solar { String::new() } else { word(device.control) };
                let labels = [view.name("load", load), view.name("device", name), control, against.into()];
                let energy = without_noise(device.energy, households.imports + households.exports);
                let cells = [cells::customers(device.owners), number(energy), amount(device.yearly_saving)];
                table.add_row(&row_labels(run, &labels), &cells);
            }
        }
    }
    without_sole_name(table, 4)
}

/// Removes a column of loads or carriers if it has one name throughout. It is the first of the last `texts` columns of text.
pub fn without_sole_name(mut table: Table, texts: usize) -> Table {
    let column = table.text_columns - texts;
    if table.rows.iter().all(|row| row[column] == table.rows[0][column]) {
        table.remove_column(column);
    }
    table.is_compact = true;
    table
}

/// The columns of `members.csv` whose means [`bills_by_devices`] shows.
const MEANS: [&str; 4] = ["imports", "exports", "reference_bill", "bill"];

/// The sums over the customers who own the same devices.
#[derive(Default)]
struct Owners {
    customers: f64,
    /// One for each of [`MEANS`].
    sums: [f64; MEANS.len()],
}

/// Returns the mean month of the customers with each set of devices. `members` is `members.csv`.
pub fn bills_by_devices(members: Option<&Sheet>, runs: &[LabelledRun], view: &View) -> Table {
    let title = "The mean customer's month, by the devices that they own";
    let mut columns = vec!["load".into(), "devices".into(), "customers".into()];
    columns.extend(["imports", "exports"].map(|name| with_unit(name, &view.energy)));
    columns.extend(header(&[], &["old bill", "new bill"], view));
    let mut table = table_of_runs("bills_by_devices", title, runs, columns, 2);
    table.add_detail("The old bill is that of the same devices under the reference tariff");
    let Some(members) = members else { return table };
    let by_load = owners(members);
    for run in runs {
        for (load, population) in run.summary.populations() {
            let key = (run.variant.unwrap_or_default().to_string(), load.clone());
            let Some((sets, impacts)) = by_load.get(&key).zip(population.impacts.as_ref()) else { continue };
            let mut sets =
                largest::select(sets.iter().map(|set| (set, set.1.customers)).collect(), MAX_ROWS).shown;
            // Those who own least come first.
            sets.order_by_key(|(name, _)| {
                (name.as_str() != "none", name.matches('+').count(), name.as_str())
            });
            for (name, Owners { customers, sums }) in sets {
                let [imports, exports, before, after] = sums.map(|sum| sum / customers / impacts.months);
                let exports = Some(without_noise(exports, imports)).filter(|exports| *exports > 0.0);
                let cells = [
                    cells::customers(*customers),
                    number(imports),
                    number(exports),
                    amount(before),
                    amount(after),
                ];
                table.add_row(&row_labels(run, &[view.name("load", load), view.group_alone(name)]), &cells);
            }
        }
    }
    without_sole_name(table, 2)
}

/// Sums the members by their variant and load, and then by what they own.
fn owners(members: &Sheet) -> IndexMap<(String, String), IndexMap<String, Owners>> {
    let [variants, loads, sets] = ["variant", "load", OWNS].map(|name| members.texts(name));
    let columns = MEANS.map(|name| members.numbers(name).unwrap_or_default());
    let weights = members.numbers("weight").unwrap_or_default();
    let mut by_load = IndexMap::<_, IndexMap<String, Owners>>::new();
    for (row, ((load, set), weight)) in loads.into_iter().zip(sets).zip(weights).enumerate() {
        if set.is_empty() || *weight == 0.0 {
            continue;
        }
        let variant = variants.get(row).cloned().unwrap_or_default();
        let owners = by_load.entry((variant, load)).or_default().entry(set).or_default();
        owners.customers += weight;
        for (sum, column) in owners.sums.iter_mut().zip(columns) {
            *sum += weight * column.get(row).unwrap_or(&f64::NAN);
        }
    }
    by_load
}
