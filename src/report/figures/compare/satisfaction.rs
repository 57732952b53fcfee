//! The figure of each load's indices of comfort and spending, and of its CSI, in each variant.

use super::{Charts, WHOLE_HUB};
use crate::report::figure::{Axis, BarGroup, Dots, Figure, Panel};
use crate::report::figures::satisfaction::{
    COMFORT, CSI, INDEX_DECIMALS, LEAST_REACH, SPENDING, UNCHANGED, csi_axis, notes,
};
use crate::results::json::or_nan;
use crate::results::summary::{LoadOutcome, LoadSummary, without_noise};
use crate::statistics::extent;

/// The axis reaches this far beyond the outermost values.
const PADDING: f64 = 0.02;
/// A panel of this many rows and headings fills most of a page.
const MAX_ROWS_PER_PANEL: usize = 40;

/// One index of one load, with its value in each variant.
struct Section {
    heading: String,
    values: Vec<f64>,
}

fn values(sections: &[Section]) -> impl Iterator<Item = f64> {
    sections.iter().flat_map(|section| &section.values).copied()
}

impl Charts<'_> {
    pub(super) fn satisfaction(&self) -> Figure {
        let mut bounded = self.sections(COMFORT, |outcome| outcome.comfort_index);
        bounded.extend(self.sections(SPENDING, |outcome| outcome.spending_index));
        bounded.retain(|section| {
            section.values.iter().any(|value| without_noise(value - UNCHANGED, UNCHANGED).abs() > 0.0)
        });
        let mut panels = Vec::new();
        if let Some((least, most)) = extent(values(&bounded)) {
            let low = (least - PADDING).min(UNCHANGED - LEAST_REACH);
            let high = (most + PADDING).max(UNCHANGED + LEAST_REACH);
            let axis = Axis { range: Some((low, high)), ..Axis::linear("index (higher is better)") };
            let dots = Dots { neutral: Some(UNCHANGED), decimals: Some(INDEX_DECIMALS), ..Dots::default() };
            panels.extend(self.panels("The indices of comfort and spending", &bounded, &axis, &dots));
        }
        let csi = self.sections(CSI, |outcome| outcome.csi);
        if let Some(axis) = csi_axis(values(&csi), self.view) {
            panels.extend(self.panels(
                "The customer satisfaction index (CSI)",
                &csi,
                &axis,
                &Dots::default(),
            ));
        }
        let loads: Vec<&LoadSummary> =
            self.comparison.summaries().flat_map(|summary| summary.loads.values()).collect();
        let figure = Figure::of_subjects("csi", "Customer satisfaction in each variant", panels);
        Figure { notes: notes(&loads), ..figure }
    }

    /// Returns a section for each load that has the index. A sum of small loads has none.
    fn sections(&self, name: &str, index: fn(&LoadOutcome) -> Option<f64>) -> Vec<Section> {
        let name = self.view.reworded("legend", name, name);
        let mut sections = Vec::new();
        for group in self.loads() {
            let [load] = &group.names[..] else { continue };
            let values = self.variants.iter().map(|compared| index(&compared.load(load)?.with_hub));
            let values = values.map(or_nan).collect();
            sections.push(Section { heading: format!("{name} of {}", group.label), values });
        }
        sections.retain(|section| section.values.iter().any(|value| value.is_finite()));
        sections
    }

    /// Returns as few panels as hold the sections, each with its subject.
    fn panels(&self, subject: &str, sections: &[Section], axis: &Axis, dots: &Dots) -> Vec<(String, Panel)> {
        let rows = self.variants.len();
        let panel = |sections: &[Section]| {
            let headings =
                sections.iter().enumerate().map(|(place, section)| (place * rows, section.heading.clone()));
            let dots = Dots { headings: headings.collect(), ..dots.clone() };
            let categories =
                sections.iter().flat_map(|_| &self.variants).map(|compared| self.label(compared));
            let group = BarGroup::new("", WHOLE_HUB, values(sections).collect());
            (
                format!("{subject} in each variant"),
                Panel::dots(axis.clone(), categories.collect(), vec![group], dots),
            )
        };
        sections.chunks((MAX_ROWS_PER_PANEL / (rows + 1)).max(1)).map(panel).collect()
    }
}
