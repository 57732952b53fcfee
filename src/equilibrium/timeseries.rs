//! An equilibrium step by step, and iteration by iteration.

use super::alone::Alone;
use super::outcome::Outcome;
use crate::dispatch::{Report, WAYS, flexibility};
use crate::hub::{Carrier, Hub, Series};
use crate::results::summary::Flow;
use crate::sheet::Sheet;

struct Writer<'a> {
    hub: &'a Hub,
    sheet: Sheet,
    /// `None` if they are not wanted.
    flows: Option<Vec<Flow>>,
    component: String,
}

impl Report for Writer<'_> {
    fn begin(&mut self, kind: &str, name: &str) {
        self.component = [kind, ".", name].concat();
    }

    fn add(&mut self, field: &str, values: &[f64]) {
        self.sheet.add([&self.component, ".", field].concat(), values.iter().copied());
    }

    fn flow(&mut self, field: &str, values: &[f64], carrier: Carrier, into_carrier: bool) {
        self.add(field, values);
        let Some(flows) = &mut self.flows else { return };
        let (component, carrier) = (self.component.clone(), self.hub.carriers[carrier.0].clone());
        flows.push(Flow {
            column: format!("{component}.{field}"),
            component,
            carrier,
            into_carrier,
            energy: self.hub.energy(values),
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
    let (sheet, flows) =
        write(Writer { hub, sheet: clock(hub), flows: Some(Vec::new()), component: String::new() }, outcome);
    (sheet, flows.unwrap_or_default())
}

/// The same table without its clock.
pub fn figures(hub: &Hub, outcome: &Outcome) -> Sheet {
    write(Writer { hub, sheet: Sheet::default(), flows: None, component: String::new() }, outcome).0
}

fn write(mut writer: Writer, outcome: &Outcome) -> (Sheet, Option<Vec<Flow>>) {
    let hub = writer.hub;
    let dispatch = &outcome.last.dispatch;
    dispatch.report(hub, &mut writer);
    add_loads(&mut writer, outcome);
    for (carrier, price) in hub.carriers.iter().zip(&outcome.last.hub_prices.carriers) {
        writer.begin("carrier", carrier);
        writer.add("price", price);
    }
    let Writer { mut sheet, flows, .. } = writer;
    if let Some(held) = &hub.reserve {
        let assets = flexibility::by_asset(hub, held, dispatch);
        for (way, way_name) in WAYS.iter().enumerate() {
            for asset in &assets {
                sheet.add(format!("{}.flexibility_{way_name}", asset.name), asset.ways[way].clone());
            }
            sheet.add(
                format!("reserve.{way_name}"),
                (0..hub.steps()).map(|step| assets.iter().map(|asset| asset.ways[way][step]).sum()),
            );
        }
        sheet.add("reserve.required", flexibility::required(hub, held, &dispatch.demand));
    }
    sheet.add("converged", vec![f64::from(outcome.trouble.is_none()); hub.steps()]);
    (sheet, flows)
}

fn add_loads(writer: &mut Writer, outcome: &Outcome) {
    let (hub, last) = (writer.hub, &outcome.last);
    let Alone { prices: direct_prices, responses: direct, .. } = &outcome.alone;
    for (place, (load, columns)) in hub.loads.iter().zip(&last.dispatch.columns.loads).enumerate() {
        writer.begin("load", &load.name);
        writer.add("baseline", &load.baseline);
        writer.add("demand", &last.dispatch.demand[place]);
        writer.flow("served", &last.dispatch.served[place], load.carrier, false);
        writer.add("price", outcome.price(place));
        if let Some(accounts) = &outcome.accounts[place] {
            writer.add("perceived_price", &accounts.perceived);
        }
        if let Some(price) = &outcome.customers[place].reference_price {
            writer.add("reference_price", price);
        }
        writer.add(
            "unserved",
            &columns
                .unserved
                .map_or_else(|| vec![0.0; hub.steps()], |unserved| last.dispatch.of(unserved).to_vec()),
        );
        writer.add(
            "clipped",
            &(0..hub.steps())
                .map(|step| f64::from(last.responses[place].is_clipped(step)))
                .collect::<Series>(),
        );
        for (programme, moves) in load.programmes.iter().zip(&columns.programmes) {
            writer.add(&format!("{}.up", programme.kind.name()), last.dispatch.of(moves.up));
            writer.add(&format!("{}.down", programme.kind.name()), last.dispatch.of(moves.down));
        }
        if outcome.customers[place].without_hub.is_some() {
            writer.add("without_hub.demand", &direct[place].demand);
            writer.add("without_hub.price", &direct_prices[place]);
        }
    }
}

/// The table of `multipliers.csv`.
pub fn multipliers(hub: &Hub, outcome: &Outcome) -> Sheet {
    let mut sheet = Sheet::default();
    sheet.add("step", (0..hub.steps()).map(|step| step as f64));
    for (name, values) in outcome.last.dispatch.multipliers() {
        sheet.add(name, values);
    }
    sheet
}

pub fn iterations(hub: &Hub, outcome: &Outcome) -> Sheet {
    let (mut sheet, history) = (Sheet::default(), &outcome.history);
    sheet.add("iteration", (1..=history.len()).map(|count| count as f64));
    sheet.add("residual", history.iter().map(|record| record.residual));
    sheet.add("hub_cost", history.iter().map(|record| record.cost));
    for (place, load) in hub.loads.iter().enumerate() {
        sheet.add(
            format!("loads.{}.energy", load.name),
            history.iter().map(|record| record.loads[place].energy),
        );
        sheet.add(
            format!("loads.{}.csi", load.name),
            history.iter().map(|record| record.loads[place].satisfaction.unwrap_or(f64::NAN)),
        );
    }
    sheet
}
