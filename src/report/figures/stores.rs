//! The panels of the stores on a carrier: their levels, the limits that vary, and their drains.

use super::flows::Flows;
use super::timeline::{Series, Timeline};
use crate::report::figure::{Height, Ink, Panel, Trace};
use crate::report::view::View;
use crate::results::run::Run;

/// Returns the names, such as `storage.fleet`, of the stores that hold the carrier.
fn stores<'f>(flows: &'f Flows, carrier: &str) -> impl Iterator<Item = &'f String> {
    let discharges = flows.all.iter().filter(|flow| flow.kind() == "storage" && flow.into_carrier);
    discharges.filter(move |flow| flow.carrier == carrier).map(|flow| &flow.component)
}

/// Tells whether a store of the carrier has a drain or limits that vary, which the carrier's flows do not show.
pub fn has_own_demand(time: &Timeline, flows: &Flows, carrier: &str) -> bool {
    let has = |store: &String, field: &str| time.values(&format!("{store}.{field}")).is_some();
    stores(flows, carrier).any(|store| has(store, "drain") || has(store, "min_level"))
}

/// A store whose limits vary has a panel of its own, and the others share one. A last, low panel has all their drains.
pub fn panels(run: &Run, time: &Timeline, flows: &Flows, carrier: &str, view: &View) -> Vec<Panel> {
    let level_panel = |mut traces: Vec<Trace>| {
        // An invisible stepped trace gives the levels the same time axis as the flows above them.
        traces.first()?;
        traces.push(time.stepped("", Ink::Main, vec![f64::NAN; time.hours().len()]));
        time.panel("", &format!("level ({})", view.energy), traces)
    };
    let mut panels = Vec::new();
    let mut shared = Vec::new();
    let mut drains = Vec::new();
    for store in stores(flows, carrier) {
        let name = view.component(store);
        let line = |field: &str, name: &str, ink: Ink| {
            time.through_ends(name, ink, &format!("{store}.{field}"), None)
        };
        let opening = store.strip_prefix("storage.").and_then(|name| run.opening_levels.get(name)).copied();
        let Some(level) = time.through_ends(&name, flows.ink(store), &format!("{store}.level"), opening)
        else {
            continue;
        };
        match line("min_level", "its limits", Ink::Reference).zip(line("max_level", "", Ink::Reference)) {
            Some((least, most)) => panels.extend(level_panel(vec![level, least, most])),
            None => shared.push(level),
        }
        drains.push(Series::new(&format!("{name} drain"), flows.ink(store), &format!("{store}.drain")));
    }
    let drain_panel = time.panel("", &format!("drain ({})", view.power), time.stack(1.0, &drains));
    level_panel(shared)
        .into_iter()
        .chain(panels)
        .chain(drain_panel.map(|panel| panel.with_height(Height::Low)))
        .collect()
}
