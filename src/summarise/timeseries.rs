//! The tables of a run that have a row for each time step or for each iteration.

use super::devices::Flows;
use crate::demand::impact::tests_alignment;
use crate::dispatch::{ColumnWriter, Direction, flexibility};
use crate::equilibrium::{Outcome, Record};
use crate::hub::{Carrier, Hub, Series, Storage};
use crate::results::devices::Stage;
use crate::results::run::price_column;
use crate::results::summary::Flow;
use crate::sheet::Sheet;
use indexmap::IndexMap;
use std::collections::HashSet;

/// A sweep builds a table for each run, and making room for so many columns at once is measurably faster.
const USUAL_COLUMNS: usize = 64;

/// Collects the columns that each component reports.
struct Writer<'a> {
    hub: &'a Hub,
    sheet: Sheet,
    /// The columns that are flows into or out of a carrier. It is `None` if the caller does not need that list.
    flows: Option<Vec<Flow>>,
    /// The start of the names of the columns that are being added, such as `storage.battery`.
    component: String,
}

impl ColumnWriter for Writer<'_> {
    fn begin(&mut self, kind: &str, name: &str) {
        self.component = [kind, ".", name].concat();
    }

    fn add(&mut self, field: &str, values: &[f64]) {
        self.sheet.add([&self.component, ".", field].concat(), values.iter().copied());
    }

    fn flow(&mut self, field: &str, values: &[f64], carrier: Carrier, into_carrier: bool) {
        self.add(field, values);
        let Some(flows) = &mut self.flows else { return };
        flows.push(Flow {
            column: format!("{}.{field}", self.component),
            component: self.component.clone(),
            carrier: self.hub.carriers[carrier.0].clone(),
            into_carrier,
            energy: self.hub.energy(values),
            barred: false,
            drained: 0.0,
        });
    }
}

/// The columns that say when each step is.
pub fn clock(hub: &Hub) -> Sheet {
    let mut sheet = Sheet::default();
    sheet.add("step", (0..hub.steps()).map(|step| step as f64));
    if hub.axis.dated {
        sheet.add_texts("time", hub.axis.labels());
    }
    sheet.add(
        "day",
        hub.axis.days.iter().enumerate().flat_map(|(day, steps)| steps.clone().map(move |_| day as f64)),
    );
    sheet.add("hour", hub.axis.local.iter().map(|local| local.rem_euclid(86_400) as f64 / 3600.0));
    sheet
}

/// The table of `timeseries.csv`, and the flows in it.
pub fn steps(hub: &Hub, outcome: &Outcome) -> (Sheet, Vec<Flow>) {
    let mut writer = Writer { hub, sheet: clock(hub), flows: Some(Vec::new()), component: String::new() };
    write(&mut writer, outcome);
    let mut flows = writer.flows.unwrap_or_default();
    let barred: HashSet<String> = hub.storages.iter().filter_map(barred_column).collect();
    for flow in &mut flows {
        flow.barred = barred.contains(&flow.column);
        flow.take_drain(&writer.sheet, hub.axis.hours());
    }
    (writer.sheet, flows)
}

/// Returns the column of the direction that a store can never take, if it can take the other.
fn barred_column(store: &Storage) -> Option<String> {
    let direction = match [&store.charge, &store.discharge].map(|rate| rate.max.iter().any(|max| *max > 0.0))
    {
        [true, false] => "discharge",
        [false, true] => "charge",
        _ => return None,
    };
    Some(format!("storage.{}.{direction}", store.name))
}

/// The same table without the columns of `clock`, which the audit does not need.
pub fn steps_without_clock(hub: &Hub, outcome: &Outcome) -> Sheet {
    let mut writer = Writer {
        hub,
        sheet: Sheet { columns: IndexMap::with_capacity(USUAL_COLUMNS) },
        flows: None,
        component: String::new(),
    };
    write(&mut writer, outcome);
    writer.sheet
}

fn write(writer: &mut Writer, outcome: &Outcome) {
    let hub = writer.hub;
    let dispatch = &outcome.last.dispatch;
    dispatch.report(hub, writer);
    add_loads(writer, outcome);
    for (index, (carrier, price)) in hub.carriers.iter().zip(&outcome.last.hub_prices.carriers).enumerate() {
        writer.begin("carrier", carrier);
        writer.add("price", price);
        let mut loads = hub.loads.iter().zip(&outcome.customers);
        if loads.any(|(load, customer)| load.carrier.0 == index && tests_alignment(customer)) {
            // A carrier that has no flow has no marginal price either.
            let duals = dispatch.marginal_price(hub, Carrier(index));
            let where_priced = |(dual, price): (&f64, &f64)| if price.is_nan() { f64::NAN } else { *dual };
            writer.add("marginal_price", &duals.iter().zip(price).map(where_priced).collect::<Series>());
        }
    }
    let sheet = &mut writer.sheet;
    for (pollutant, masses) in dispatch.emissions(hub) {
        sheet.add(format!("emissions.{pollutant}"), masses);
    }
    if let Some(reserve) = &hub.reserve {
        let assets = flexibility::by_asset(hub, reserve, dispatch);
        for direction in Direction::BOTH {
            let name = direction.name();
            for asset in &assets {
                let column = format!("{}.flexibility_{name}", asset.name);
                sheet.add(column, asset.flexibility(direction).iter().copied());
            }
            let total =
                |step: usize| assets.iter().map(|asset| asset.flexibility(direction)[step]).sum::<f64>();
            sheet.add(format!("reserve.{name}"), (0..hub.steps()).map(total));
        }
        sheet.add("reserve.required", flexibility::required(hub, reserve, &dispatch.demand));
    }
    sheet.add("converged", vec![f64::from(outcome.not_converged.is_none()); hub.steps()]);
}

fn add_loads(writer: &mut Writer, outcome: &Outcome) {
    let hub = writer.hub;
    let last = &outcome.last;
    for (index, (load, columns)) in hub.loads.iter().zip(&last.dispatch.columns.loads).enumerate() {
        writer.begin("load", &load.name);
        writer.add("baseline", &load.baseline);
        writer.add("demand", &last.dispatch.demand[index]);
        writer.flow("served", &last.dispatch.served[index], load.carrier, false);
        writer.add("price", outcome.price(index));
        // Where the response is a formula, the perceived price is only the price with tax and incentives, and is
        // left out.
        if !outcome.customers[index].has_closed_form() {
            writer.add("perceived_price", &outcome.accounts[index].perceived_price);
        }
        if let Some(price) = &outcome.customers[index].reference_price {
            writer.add("reference_price", price);
        }
        match columns.unserved {
            Some(unserved) => writer.add("unserved", last.dispatch.of(unserved)),
            None => writer.add("unserved", &vec![0.0; hub.steps()]),
        }
        let clipped = (0..hub.steps()).map(|step| f64::from(last.responses[index].is_clipped(step)));
        writer.add("clipped", &clipped.collect::<Series>());
        for (programme, moves) in load.programmes.iter().zip(&columns.programmes) {
            writer.add(&format!("{}.up", programme.kind.name()), last.dispatch.of(moves.up));
            writer.add(&format!("{}.down", programme.kind.name()), last.dispatch.of(moves.down));
        }
        add_devices(writer, outcome, index);
        add_tariffs_on_offer(writer, outcome, index);
        if let Some(direct) = &outcome.without_hub.loads[index] {
            writer.add("without_hub.demand", &direct.response.demand);
            writer.add("without_hub.price", &direct.price);
        }
    }
}

/// Adds the parts of a load's net load, under the reference tariff and under its own.
fn add_devices(writer: &mut Writer, outcome: &Outcome, load: usize) {
    let customer = &outcome.customers[load];
    let Some(flows) = Flows::of(customer, &outcome.last.responses[load]) else { return };
    for (stage, flows) in [(Stage::Before, flows.before), (Stage::After, flows.after)] {
        writer.add(stage.consumption_field(), &flows.consumption);
        let tables = customer.devices().into_iter().flat_map(|devices| &devices.tables);
        for (table, power) in tables.zip(&flows.power) {
            writer.add(&stage.device_field(&table.name), power);
        }
    }
}

/// Adds each tariff's price, and the net load of the customers who chose it, before and after they respond.
fn add_tariffs_on_offer(writer: &mut Writer, outcome: &Outcome, load: usize) {
    let Some(choices) = &outcome.last.responses[load].choices else { return };
    let on_each = outcome.accounts[load].by_tariff.iter().zip(&choices.net_loads);
    for (tariff, (on_tariff, net_load)) in outcome.customers[load].tariffs().zip(on_each) {
        let meters = on_tariff.baseline_imports.iter().zip(&on_tariff.baseline_exports);
        let baseline: Series = meters.map(|(import, export)| import - export).collect();
        let prefix = format!("choice.{}", tariff.name);
        writer.add(&format!("{prefix}.baseline"), &baseline);
        writer.add(&format!("{prefix}.demand"), net_load);
        writer.add(&format!("{prefix}.price"), &on_tariff.accounts.energy_price);
    }
}

/// The table of `multipliers.csv`: the duals of the dispatch, by which the audit proves it optimal.
pub fn multipliers(hub: &Hub, outcome: &Outcome) -> Sheet {
    let mut sheet = Sheet::default();
    sheet.add("step", (0..hub.steps()).map(|step| step as f64));
    for (name, values) in outcome.last.dispatch.multipliers() {
        sheet.add(name, values);
    }
    sheet
}

/// The table of `iterations.csv`, or of `plain_iterations.csv`.
pub fn iterations(hub: &Hub, history: &[Record]) -> Sheet {
    let mut sheet = Sheet::default();
    sheet.add("iteration", (1..=history.len()).map(|count| count as f64));
    sheet.add("residual", history.iter().map(|record| record.residual));
    sheet.add("hub_cost", history.iter().map(|record| record.hub_cost));
    for (index, load) in hub.loads.iter().enumerate() {
        sheet.add(
            format!("loads.{}.energy", load.name),
            history.iter().map(|record| record.loads[index].energy),
        );
        sheet.add(
            format!("loads.{}.csi", load.name),
            history.iter().map(|record| record.loads[index].satisfaction.unwrap_or(f64::NAN)),
        );
    }
    for (carrier, name) in hub.carriers.iter().enumerate() {
        let loads: Vec<usize> =
            (0..hub.loads.len()).filter(|&load| hub.loads[load].carrier.0 == carrier).collect();
        let mean_price = |record: &Record| {
            let served: f64 = loads.iter().map(|&load| record.loads[load].served).sum();
            let value: f64 = loads.iter().map(|&load| record.loads[load].served_value).sum();
            if served > 0.0 { value / served } else { f64::NAN }
        };
        if !loads.is_empty() {
            sheet.add(price_column(name), history.iter().map(mean_price));
        }
    }
    sheet
}
