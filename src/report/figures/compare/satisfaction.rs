//! The figure of each load's indices of comfort and spending in each variant. The overview has the CSI.

use super::{Charts, Group};
use crate::report::figure::{Axis, BarGroup, Dots, Figure, Panel};
use crate::report::figures::satisfaction::{INDEX_DECIMALS, LEAST_REACH, UNCHANGED};
use crate::results::json::or_nan;
use crate::results::summary::{LoadOutcome, without_noise};
use crate::statistics::extent;

/// The axis reaches this far beyond the outermost values.
const PADDING: f64 = 0.02;

impl Charts<'_> {
    pub(super) fn satisfaction(&self) -> Figure {
        let mut panels: Vec<Panel> = self.loads().iter().filter_map(|load| self.indices(load)).collect();
        // The loads share an axis, so that they can be compared too.
        let ends =
            panels.iter_mut().filter_map(|panel| panel.x_axis()?.range).flat_map(|(low, high)| [low, high]);
        let range = extent(ends);
        panels.iter_mut().filter_map(Panel::x_axis).for_each(|axis| axis.range = range);
        Figure::new("csi", "Customer satisfaction in each variant", panels)
    }

    /// Returns `None` for a sum of small loads, and for a load that no variant changes.
    fn indices(&self, load: &Group) -> Option<Panel> {
        let [name] = &load.names[..] else { return None };
        let mut dots = Dots { neutral: Some(UNCHANGED), decimals: Some(INDEX_DECIMALS), ..Dots::default() };
        let mut categories = Vec::new();
        let mut values = Vec::new();
        let mut add_section = |quantity: &str, meaning: &str, index: fn(&LoadOutcome) -> Option<f64>| {
            let by_variant = self
                .variants
                .iter()
                .map(|compared| compared.load(name).and_then(|load| index(&load.with_hub)));
            let by_variant: Vec<f64> = by_variant.map(or_nan).collect();
            if by_variant.iter().any(|value| without_noise(value - UNCHANGED, UNCHANGED) != 0.0) {
                dots.headings.insert(values.len(), format!("{quantity} index of {}: {meaning}", load.label));
                categories.extend(self.variants.iter().map(|compared| self.label(compared)));
                values.extend(by_variant);
            }
        };
        add_section("Comfort", "1 if no load moved", |outcome| outcome.comfort_index);
        add_section("Spending", "1 if the bill is that at the reference price", |outcome| {
            outcome.spending_index
        });
        let (least, most) = extent(values.iter().copied())?;
        let range =
            ((least - PADDING).min(UNCHANGED - LEAST_REACH), (most + PADDING).max(UNCHANGED + LEAST_REACH));
        let axis = Axis { range: Some(range), ..Axis::linear("index (higher is better)") };
        Some(Panel::dots(axis, categories, vec![BarGroup::new("", load.ink, values)], dots))
    }
}
