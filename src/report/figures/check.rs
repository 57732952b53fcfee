//! The figure of `check`, which shows each load's elasticity matrix as a heat map.

use crate::report::figure::{Axis, AxisKind, ColourScale, Figure, HeatMap, MapStyle, Panel};
use crate::report::view::View;
use crate::results::check::{Check, CheckedElasticity, HOURS};

pub fn elasticities(check: &Check, view: &View) -> Figure {
    let hours: Vec<f64> = (0..HOURS).map(|hour| hour as f64).collect();
    let panel = |elasticity: &CheckedElasticity| {
        let load = view.name("load", &elasticity.load);
        // The elasticities of the substitution form change with the prices.
        let place = if elasticity.substitution.is_some() { " at the reference prices" } else { "" };
        let title = format!("{load}: elasticity{place} (% of load for 1 % of price)");
        let x = (Axis::new("hour of the price (h)", AxisKind::Hours), hours.clone());
        let y = (Axis::new("hour of the load (h)", AxisKind::Hours), hours.clone());
        let map = HeatMap::new(title, x, y, elasticity.matrix.iter().copied().collect());
        // The diagonal stands out, but it is what the reader looks for, and so must not be clipped.
        let style = MapStyle { scale: Some(ColourScale::Linear), ..MapStyle::default() };
        Panel::HeatMap(HeatMap { diverging: true, style, ..map })
    };
    Figure::new(
        "elasticity",
        "The elasticity of each hour's load to each hour's price",
        check.elasticities.iter().map(panel),
    )
}
