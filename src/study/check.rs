//! Describes a case without solving it.

use crate::case::Document;
use crate::demand::linked_loads;
use crate::dispatch::{Formulation, Purpose};
use crate::error::Result;
use crate::hub::{Carrier, Described, Hub, each_kind, span};
use crate::model::Model;
use crate::results::check::{Check, CheckedElasticity, CheckedSeries, matrix_file};
use crate::results::heading::{Command, Heading};
use crate::results::status::Status;
use crate::tariff::{Charges, Shape};
use crate::words::rounded;

/// The dispatch at the baseline, with perfect foresight.
fn formulation(model: &Model, honoured: f64) -> Formulation {
    let mut formulation = Formulation::new(&model.hub, &Purpose { honoured, ..Purpose::default() });
    formulation.set(&model.hub.baselines(), &[]);
    formulation
}

/// That dispatch as an LP file. A remote limit is written as a nearer one unless the optimum needs it.
pub fn lp_text(model: &Model) -> String {
    let plain = formulation(model, 0.0);
    let mut whole = model.clone();
    whole.settings.rolling = None;
    match plain
        .next_limit
        .map(|_| super::audited::dispatch(&mut Default::default(), &whole, &model.hub.baselines()))
    {
        Some(Ok(solved)) => formulation(model, solved.outcome.honoured).to_lp(),
        _ => plain.to_lp(),
    }
}

pub fn check(document: &Document, model: &Model) -> Result<Check> {
    if !document.variant_names().is_empty() {
        let (names, documents) = super::compare::variants(document)?;
        for (name, variant) in names.iter().zip(documents) {
            variant.model().map_err(|error| error.within(&format!("in variant `{name}`")))?;
        }
    }
    let hub = &*model.hub;
    let linked = linked_loads(hub, &model.customers);
    let mut elasticities = Vec::new();
    for (place, (load, customer)) in hub.loads.iter().zip(&model.customers).enumerate() {
        let (Some(elasticity), Some(reference)) = (&customer.elasticity, &customer.reference_price) else {
            continue;
        };
        let found = elasticity.diagnose(&hub.axis, &load.baseline, reference);
        let joint = linked.iter().find(|linked| linked.loads.contains(&place));
        elasticities.push(CheckedElasticity {
            load: load.name.clone(),
            file: matrix_file(elasticities.len()),
            note: elasticity.note.clone(),
            positive_self: found.positive_self,
            negative_cross: found.negative_cross,
            uniform_rise: found.uniform_rise.map(Some),
            conserves_energy: elasticity.conserve_energy || found.energy_leak < 1e-9,
            energy_leak: found.energy_leak,
            symmetric: found.symmetric && joint.is_none_or(|joint| joint.shape.symmetric),
            concave: found.concave && joint.is_none_or(|joint| joint.shape.concave),
            matrix: elasticity.matrix.to_owned(),
        });
    }
    let problem = formulation(model, 0.0).problem;
    Ok(Check {
        heading: Heading::new(Command::Check, model),
        status: Status::Valid,
        start: hub
            .axis
            .dated
            .then(|| crate::time::civil(hub.axis.local[0]).strftime("%Y-%m-%d %H:%M").to_string()),
        carriers: hub.carriers.clone(),
        components: components(model),
        variants: document.variant_names(),
        columns: problem.columns(),
        rows: problem.right.len(),
        rules: problem.layout.rules.len(),
        elasticities,
        series: series(document)?,
        warnings: model.all_warnings(),
    })
}

fn series(document: &Document) -> Result<Vec<CheckedSeries>> {
    let checked = document.file_series()?.into_iter().map(|found| {
        let (track, [start, end]) =
            (&found.track, found.track.span().map_or([None, None], |span| span.map(Some)));
        CheckedSeries {
            column: track.name.clone(),
            steps: track.values.len(),
            step_minutes: track.step.map(|step| step / 60),
            start,
            end,
            account: track.account.clone(),
            key: found.key,
            file: found.file,
        }
    });
    Ok(checked.collect())
}

/// Each component's name, carriers and main figures.
fn components(model: &Model) -> Vec<[String; 3]> {
    let hub: &Hub = &model.hub;
    let name = |carrier: Carrier| hub.carriers[carrier.0].clone();
    let mut rows = Vec::new();
    each_kind!(hub, |list| rows.extend(list.iter().flat_map(|component| component.describe(&hub.carriers))));
    let mut add = |kind: &str, component: &str, carriers: String, figures: String| {
        rows.push([format!("{kind}.{component}"), carriers, figures])
    };
    for (load, customer) in hub.loads.iter().zip(&model.customers) {
        let tariff = match &customer.tariff.shape {
            Shape::Dynamic => "dynamic".into(),
            Shape::Given(_) => "given".into(),
            Shape::Levels { .. } if customer.tariff.levels.iter().all(|level| level.name != "critical") => {
                format!("{}-level", customer.tariff.levels.len())
            }
            _ => "critical-peak".into(),
        };
        let charges = customer.tariff.charges.as_deref();
        let parts = [
            ("blocks", charges.is_some_and(Charges::has_blocks)),
            ("demand charges", charges.is_some_and(|charges| !charges.peaks.is_empty())),
            ("a revenue", customer.tariff.revenue.is_some()),
        ];
        let parts: Vec<&str> = parts.into_iter().filter_map(|(part, has)| has.then_some(part)).collect();
        let parts = if parts.is_empty() { String::new() } else { format!(" with {}", parts.join(" and ")) };
        let members = customer.population.as_ref().filter(|population| population.members.are_listed);
        let members = members
            .map(|population| format!("{} members, ", population.members.list.len()))
            .unwrap_or_default();
        let mut elastic = String::from(if customer.elasticity.is_some() { "elastic" } else { "inelastic" });
        for (other, strength) in customer.elasticity.iter().flat_map(|elasticity| &elasticity.between) {
            elastic += &format!(", between.{} = {}", hub.loads[*other].name, rounded(*strength));
        }
        let programmes: String =
            load.programmes.iter().map(|programme| format!(", {}", programme.kind.name())).collect();
        add(
            "load",
            &load.name,
            name(load.carrier),
            format!("{members}{}, {elastic}, {tariff} tariff{parts}{programmes}", span(&load.baseline)),
        );
    }
    rows
}
