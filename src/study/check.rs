//! The `check` command, which validates and describes a case without solving it, and can export its dispatch problem.

use crate::case::Document;
use crate::demand::device::Kind;
use crate::demand::{Customer, linked_loads};
use crate::dispatch::{Formulation, Purpose};
use crate::error::Result;
use crate::hub::{Described, Hub, Load, Trading, each_kind, range_text};
use crate::model::Model;
use crate::results::case_order::CaseOrder;
use crate::results::check::{Check, CheckedElasticity, CheckedSeries, matrix_file};
use crate::results::heading::{Command, Heading};
use crate::results::json::word;
use crate::results::status::Status;
use crate::sorting::Order;
use crate::tariff::{Charges, Shape, Tariff};
use crate::words::rounded;
use std::borrow::Cow;

/// An elasticity matrix counts as conserving energy if its `energy_leak` is below this, which is only rounding.
const MAX_ENERGY_LEAK: f64 = 1e-9;

/// Builds the dispatch problem at the baseline, over the whole horizon. Limits far above the loads are replaced by a
/// lower ceiling (see `dispatch/magnitude.rs`), except those up to `kept_limit`.
fn formulation(model: &Model, kept_limit: f64) -> Formulation {
    let mut formulation =
        Formulation::new(&model.hub, &Purpose { needed_flow: kept_limit, ..Purpose::default() });
    formulation.set(&model.hub.baselines(), &[]);
    formulation
}

/// Returns the dispatch problem at the baseline as the text of an LP file.
pub fn lp_text(model: &Model) -> Result<String> {
    // The baseline of a load with devices is known only once they have answered the reference tariff.
    let has_devices = model.customers.iter().any(|customer| customer.devices().is_some());
    let model = &*if has_devices { super::calibration::calibrated(model)? } else { Cow::Borrowed(model) };
    let with_ceilings = formulation(model, 0.0);
    // If a limit was replaced by a ceiling, only a solve can tell whether the optimum needs the limit as stated.
    if with_ceilings.next_limit.is_some() {
        let mut whole = model.clone();
        whole.settings.rolling = None;
        if let Ok(solved) = super::audited::dispatch(&mut Default::default(), &whole, &model.hub.baselines())
        {
            return Ok(formulation(model, solved.outcome.needed_flow).to_lp());
        }
    }
    Ok(with_ceilings.to_lp())
}

pub fn check(document: &Document, model: &Model) -> Result<Check> {
    if !document.variant_names().is_empty() {
        let (names, documents) = super::compare::variants(document)?;
        for (name, variant) in names.iter().zip(documents) {
            variant.model().map_err(|error| error.within(&format!("in variant `{name}`")))?;
        }
    }
    let hub = &*model.hub;
    let problem = formulation(model, 0.0).problem;
    let order = CaseOrder::of(document.table());
    let mut elasticities = elasticities(model);
    order.sort("load", &mut elasticities, |elasticity| &elasticity.load);
    Ok(Check {
        heading: Heading::new(Command::Check, model),
        status: Status::Valid,
        start: hub
            .axis
            .dated
            .then(|| crate::time::civil(hub.axis.local[0]).strftime("%Y-%m-%d %H:%M").to_string()),
        carriers: hub.carriers.clone(),
        components: components(model, &order),
        variants: document.variant_names(),
        columns: problem.columns(),
        rows: problem.right.len(),
        rules: problem.layout.rules.len(),
        elasticities,
        series: series(document)?,
        warnings: model.all_warnings(),
    })
}

/// Diagnoses the elasticity matrix of each elastic load.
fn elasticities(model: &Model) -> Vec<CheckedElasticity> {
    let hub = &*model.hub;
    let linked = linked_loads(hub, &model.customers);
    let mut elasticities = Vec::new();
    for (index, (load, customer)) in hub.loads.iter().zip(&model.customers).enumerate() {
        let (Some(elasticity), Some(reference)) = (&customer.elasticity, &customer.reference_price) else {
            continue;
        };
        let diagnosis = elasticity.diagnose(&hub.axis, &load.baseline, reference);
        // Loads that respond to each other's prices must also be symmetric and concave as a group.
        let joint = linked.iter().find(|linked| linked.loads.contains(&index));
        elasticities.push(CheckedElasticity {
            load: load.name.clone(),
            file: matrix_file(elasticities.len()),
            note: elasticity.note.clone(),
            substitution: elasticity.substitution.map(|numbers| numbers.within),
            daily: elasticity.substitution.map(|numbers| numbers.daily),
            by_month: elasticity.by_month,
            positive_self: diagnosis.positive_self,
            negative_cross: diagnosis.negative_cross,
            uniform_rise: diagnosis.uniform_rise.map(Some),
            conserves_energy: elasticity.conserve_energy
                || (elasticity.substitution.is_none() && diagnosis.energy_leak < MAX_ENERGY_LEAK),
            energy_leak: diagnosis.energy_leak,
            symmetric: diagnosis.symmetric && joint.is_none_or(|joint| joint.integrability.symmetric),
            concave: diagnosis.concave && joint.is_none_or(|joint| joint.integrability.concave),
            matrix: diagnosis.matrix,
        });
    }
    elasticities
}

/// Describes each series that the case reads from a file.
fn series(document: &Document) -> Result<Vec<CheckedSeries>> {
    let checked = document.file_series()?.into_iter().map(|series| {
        let track = &series.track;
        let [start, end] = track.span().map_or([None, None], |span| span.map(Some));
        CheckedSeries {
            column: track.name.clone(),
            members: series.members,
            steps: track.values.len(),
            step_minutes: track.step.map(|step| step / 60),
            start,
            end,
            provenance: track.provenance.clone(),
            key: series.key,
            file: series.file,
        }
    });
    Ok(checked.collect())
}

/// Returns a row for each component, with its name, its carriers and its main parameters.
fn components(model: &Model, order: &CaseOrder) -> Vec<[String; 3]> {
    let hub: &Hub = &model.hub;
    let mut rows: Vec<[String; 3]> = Vec::new();
    each_kind!(hub, |list| rows.extend(list.iter().flat_map(|component| component.describe(&hub.carriers))));
    rows.order_by_key(|[component, ..]| order.component_place(component));
    rows.extend(hub.trading.iter().map(Trading::describe));
    let mut loads: Vec<_> = hub.loads.iter().zip(&model.customers).collect();
    order.sort("load", &mut loads, |(load, _)| &load.name);
    for (load, customer) in loads {
        let carrier = hub.carriers[load.carrier.0].clone();
        rows.push([format!("load.{}", load.name), carrier.clone(), describe_load(hub, load, customer)]);
        let mut tables: Vec<_> =
            customer.devices().into_iter().flat_map(|devices| &devices.tables).enumerate().collect();
        order.sort(&format!("load.{}.device", load.name), &mut tables, |(_, table)| &table.name);
        for (index, table) in tables {
            let text = format!(
                "{}, {}, {}",
                word(table.kind),
                word(table.control),
                describe_owners(customer, index, table.kind)
            );
            rows.push([format!("load.{}.device.{}", load.name, table.name), carrier.clone(), text]);
        }
    }
    rows
}

/// Says how many customers own the device of the table with this index, and how large theirs are.
fn describe_owners(customer: &Customer, table: usize, kind: Kind) -> String {
    let mut owners = 0.0;
    let mut sizes = Vec::new();
    for member in customer.population().iter().flat_map(|population| &population.members.list) {
        let mut devices = member.household.iter().flat_map(|household| &household.devices);
        if let Some(device) = devices.find(|device| device.table == table) {
            owners += member.weight;
            sizes.push(device.equipment.size());
        }
    }
    let size = match kind {
        Kind::Solar => "rating",
        Kind::Battery => "capacity",
        Kind::Vehicle => "energy for a stay",
        Kind::HeatPump => "max_input",
    };
    let who = format!("owned by {} of {} customer(s)", rounded(owners), rounded(customer.customer_count()));
    if sizes.is_empty() { who } else { format!("{who}, {size} {}", range_text(&sizes)) }
}

fn describe_load(hub: &Hub, load: &Load, customer: &Customer) -> String {
    let mut parts = Vec::new();
    parts.extend(customer.listed_members().map(|members| format!("{} members", members.list.len())));
    parts.push(range_text(&load.baseline));
    parts.push(if customer.elasticity.is_some() { "elastic" } else { "inelastic" }.into());
    for (other, strength) in customer.elasticity.iter().flat_map(|elasticity| &elasticity.between) {
        parts.push(format!("between.{} = {}", hub.loads[*other].name, rounded(*strength)));
    }
    let tariffs = customer.tariffs().map(describe_tariff).collect::<Vec<_>>().join(" or ");
    parts.push(if customer.menu.is_some() { format!("a choice of {tariffs}") } else { tariffs });
    parts.extend(load.programmes.iter().map(|programme| programme.kind.name().into()));
    parts.join(", ")
}

fn describe_tariff(tariff: &Tariff) -> String {
    let kind = match &tariff.shape {
        Shape::Dynamic => "dynamic".into(),
        Shape::Given(_) if tariff.levels.iter().any(|level| level.name == "critical") => {
            "critical-peak".into()
        }
        Shape::Given(_) if tariff.levels.len() > 1 => "time-of-use".into(),
        Shape::Given(prices) if prices.iter().all(|price| *price == prices[0]) => "flat".into(),
        Shape::Given(_) => "given".into(),
        Shape::Levels { .. } if tariff.levels.iter().all(|level| level.name != "critical") => {
            format!("{}-level", tariff.levels.len())
        }
        _ => "critical-peak".into(),
    };
    let charges = tariff.charges.as_deref();
    let extras = [
        ("blocks", charges.is_some_and(Charges::has_blocks)),
        ("demand charges", charges.is_some_and(|charges| !charges.peaks.is_empty())),
        ("net metering", tariff.has_net_metering()),
        ("a revenue", tariff.revenue.is_some()),
    ];
    let extras: Vec<&str> = extras.into_iter().filter_map(|(name, has)| has.then_some(name)).collect();
    if extras.is_empty() {
        format!("{kind} tariff")
    } else {
        format!("{kind} tariff with {}", extras.join(" and "))
    }
}
