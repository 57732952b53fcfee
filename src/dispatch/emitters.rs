//! The flows that emit, and what they emit in each step.
//!
//! ```text
//! emitted_t = Δ · ( Σ factor_t · (import_t, source output_t or converter input_t) − Σ credit_t · export_t )
//! ```

use super::assembler::Block;
use super::component::Solved;
use super::components::Components;
use crate::hub::{Emissions, Hub, Series};
use std::collections::BTreeMap;

pub struct Emitter<'a> {
    pub flow: Block,
    pub emissions: &'a Emissions,
    /// It is 1, or −1 for an export, whose factors are credits.
    pub sign: f64,
}

pub fn emitters<'a>(hub: &'a Hub, components: &Components) -> Vec<Emitter<'a>> {
    let mut all = Vec::new();
    for (supply, columns) in hub.supplies.iter().zip(&components.supplies) {
        all.push(Emitter { flow: columns.import, emissions: &supply.emissions, sign: 1.0 });
        if let Some((export, flow)) = supply.export.as_ref().zip(columns.export) {
            all.push(Emitter { flow, emissions: &export.credit, sign: -1.0 });
        }
    }
    for (source, columns) in hub.sources.iter().zip(&components.sources) {
        all.push(Emitter { flow: columns.output, emissions: &source.emissions, sign: 1.0 });
    }
    for (converter, columns) in hub.converters.iter().zip(&components.converters) {
        let emissions = &converter.emissions;
        all.extend(columns.inputs.iter().map(|&flow| Emitter { flow, emissions, sign: 1.0 }));
    }
    all
}

/// The mass of each pollutant that is emitted in each step.
pub fn emitted_by_step<'a>(components: &Components, solved: Solved<'a>) -> BTreeMap<&'a str, Series> {
    let hub = solved.hub;
    let zeros = || vec![0.0; hub.steps()];
    let mut emitted: BTreeMap<&str, Series> =
        hub.trading.iter().map(|trading| (trading.pollutant.as_str(), zeros())).collect();
    for Emitter { flow, emissions, sign } in emitters(hub, components) {
        for (pollutant, factors) in &emissions.factors {
            let masses = emitted.entry(pollutant).or_insert_with(zeros);
            for ((mass, factor), power) in masses.iter_mut().zip(factors).zip(solved.of(flow)) {
                *mass += sign * hub.axis.hours() * factor * power;
            }
        }
    }
    emitted
}
