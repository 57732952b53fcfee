//! A case's elasticities as heat maps.

use crate::report::figure::{Figure, Map, Panel, Scale, ScaleKind};
use crate::report::view::View;
use crate::results::check::{Check, CheckedElasticity, HOURS};

pub fn matrices(check: &Check, view: &View) -> Figure {
    let hours: Vec<f64> = (0..HOURS).map(|hour| hour as f64).collect();
    let panel = |elasticity: &CheckedElasticity| {
        Panel::Map(Map {
            label: format!(
                "{}: elasticity (% of load for 1 % of price)",
                view.name("load", &elasticity.load)
            ),
            x: Scale::of("hour of the price (h)", ScaleKind::Hours),
            y: Scale::of("hour of the load (h)", ScaleKind::Hours),
            columns: hours.clone(),
            rows: hours.clone(),
            values: elasticity.matrix.iter().copied().collect(),
            diverging: true,
            missing: "",
        })
    };
    Figure::new("elasticity", "Elasticity matrices", check.elasticities.iter().map(panel))
}
