//! The panels of the stores on a carrier: their levels, the limits that vary, and their drains.

use super::flows::Flows;
use super::timeline::{Series, Timeline};
use crate::report::figure::{Height, Ink, Panel, Trace};
use crate::report::view::View;
use crate::results::run::Run;
use crate::results::summary::Flow;

/// Returns the discharge of each store that holds the carrier. One of them may stand for several small stores.
pub fn discharges<'f>(flows: &'f Flows, carrier: &str) -> impl Iterator<Item = &'f Flow> {
    let all = flows.all.iter().filter(|flow| flow.kind() == "storage" && flow.into_carrier);
    all.filter(move |flow| flow.carrier == carrier)
}

/// What one store holds, or several together.
struct Levels {
    /// The level before the first step, which results of earlier releases lack.
    opening: Option<f64>,
    at_ends: Vec<f64>,
}

impl Levels {
    fn of(discharge: &Flow, run: &Run, flows: &Flows) -> Option<Self> {
        let columns =
            flows.sums.get(&discharge.column).map_or(std::slice::from_ref(&discharge.column), Vec::as_slice);
        let mut sum = Self { opening: Some(0.0), at_ends: vec![0.0; run.timeseries.rows()] };
        for column in columns {
            let store = column.strip_prefix("storage.")?.strip_suffix(".discharge")?;
            let levels = run.timeseries.numbers(&format!("storage.{store}.level"))?;
            sum.at_ends.iter_mut().zip(levels).for_each(|(sum, level)| *sum += level);
            sum.opening = sum.opening.zip(run.opening_levels.get(store)).map(|(sum, level)| sum + level);
        }
        Some(sum)
    }

    fn is_cyclic(&self) -> bool {
        self.opening.as_ref() == self.at_ends.last()
    }
}

/// A store whose limits vary has a panel of its own, and the others share one. A last, low panel has all their drains.
/// Each comes with its subject.
pub fn panels(run: &Run, time: &Timeline, flows: &Flows, carrier: &str, view: &View) -> Vec<(String, Panel)> {
    let level_panel = |mut traces: Vec<Trace>| {
        // An invisible stepped trace gives the levels the same time axis as the flows above them.
        traces.push(time.stepped("", Ink::Main, vec![f64::NAN; time.hours().len()]));
        time.panel("", &format!("level ({})", view.energy), traces)
    };
    let mut panels = Vec::new();
    let mut shared = Vec::new();
    let mut drains = Vec::new();
    for discharge in discharges(flows, carrier) {
        let store = &discharge.component;
        let name = view.component(store);
        let Some(levels) = Levels::of(discharge, run, flows) else { continue };
        let level = |dashes: usize| {
            time.through_ends(&name, flows.ink(store).patterned(dashes), &levels.at_ends, levels.opening)
        };
        let limit = |field: &str, name: &str| {
            let limits = time.all_values(&format!("{store}.{field}"))?;
            // Only the opening level of a cyclic store has limits: those of the last step.
            let opening = limits.last().copied().filter(|_| levels.is_cyclic());
            Some(time.through_ends(name, Ink::Reference, limits, opening))
        };
        match limit("min_level", "its limits").zip(limit("max_level", "")) {
            Some((least, most)) => panels.extend(level_panel(vec![level(0), least, most])),
            None => shared.push(level(shared.len())),
        }
        drains.push(Series::new(&format!("{name} drain"), flows.ink(store), &format!("{store}.drain")));
    }
    if !shared.is_empty() {
        panels.splice(0..0, level_panel(shared));
    }
    let drain_panel = time.panel("", &format!("drain ({})", view.power), time.stack(1.0, &drains));
    let carrier = view.name("carrier", carrier);
    let levels = panels.into_iter().map(|panel| (format!("The level of stored {carrier}"), panel));
    let drains =
        drain_panel.map(|panel| (format!("The drain on stored {carrier}"), panel.with_height(Height::Low)));
    levels.chain(drains).collect()
}
