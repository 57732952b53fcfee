//! The customers' satisfaction with and without the hub.

use super::convergence::iteration_axis;
use super::timeline::{WITH_HUB, WITHOUT_HUB};
use crate::report::figure::{Axis, BarGroup, Figure, Panel, Trace};
use crate::report::view::View;
use crate::results::json::{defined, or_nan};
use crate::results::run::Run;

/// Shows each load's satisfaction index over the iterations, and its final value with and without the hub.
pub fn figure(run: &Run, loads: &[&str], view: &View) -> Figure {
    let mut histories = Vec::new();
    let mut with_hub = BarGroup::new("with the hub", WITH_HUB, Vec::new());
    let mut without_hub = BarGroup::new("without the hub", WITHOUT_HUB, Vec::new());
    for &name in loads {
        let load = &run.summary.loads[name];
        let Some(csi) = defined(load.with_hub.csi) else { continue };
        let history = run.iterations.numbers(&format!("loads.{name}.csi")).unwrap_or_default();
        let ink = view.ink("load", name, histories.len());
        histories.push(Trace::numbered(&view.name("load", name), ink, history));
        with_hub.values.push(csi);
        without_hub.values.push(or_nan(load.without_hub.as_ref().and_then(|outcome| outcome.csi)));
    }
    let mut panels = Vec::new();
    if !histories.is_empty() {
        let label = view.describe_metric("csi");
        let categories = histories.iter().map(|trace| trace.name.clone()).collect();
        let groups = [with_hub, without_hub].into_iter().filter(BarGroup::has_values).collect();
        panels.push(Panel::lines("", iteration_axis(), Axis::linear(&label), histories));
        panels.push(Panel::bars("", &label, categories, groups));
    }
    Figure::new("csi", "Customer satisfaction index", panels)
}
