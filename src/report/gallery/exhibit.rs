//! A figure that is ready to be saved: its picture, its caption and its numbers.

use super::captions;
use crate::report::draw;
use crate::report::figure::{Figure, Panel, is_of_comparison_without_hub};
use crate::report::figure_data::{self, figure_data};
use crate::report::theme::{Appearance, CautionPlace};
use crate::sheet::Sheet;

/// One figure with the appearance in which it is drawn.
#[derive(Clone)]
pub struct Exhibit {
    pub figure: Figure,
    /// The same figure with names as the case writes them. Its data file uses these, so that programs can match them.
    pub(super) unlabelled: Figure,
    pub appearance: Appearance,
    /// All flags of the result.
    pub(super) flags: Vec<String>,
}

impl Exhibit {
    /// Returns a figure of no single result, which therefore has no flags and no labels of the user's.
    pub fn plain(figure: Figure, appearance: Appearance) -> Self {
        let mut exhibit = Self { unlabelled: figure.clone(), figure, appearance, flags: Vec::new() };
        exhibit.drop_marks_that_do_not_apply();
        exhibit
    }

    /// Whether the style moves the caution out of the picture, so that the user needs the caption.
    pub fn needs_caption(&self) -> bool {
        self.appearance.caution == Some(CautionPlace::Caption)
    }

    /// A picture that does not show its caution still has it in its description.
    pub fn svg(&self) -> String {
        if self.needs_caption() {
            draw::with_description(&draw::svg_for_paper(&self.figure, "", &self.appearance), &self.caption())
        } else {
            draw::svg_for_paper(&self.figure, &self.own_flags(), &self.appearance)
        }
    }

    /// The flags that bear on this figure as a sentence, if there are any.
    pub fn caution(&self) -> Option<String> {
        let flags = self.own_flags();
        (!flags.is_empty()).then(|| format!("{}.", draw::caution(&flags)))
    }

    /// The flags that bear on what the figure shows, joined by semicolons. A schematic shows no result.
    fn own_flags(&self) -> String {
        if self.figure.panels.iter().all(|panel| matches!(panel, Panel::Diagram(_))) {
            return String::new();
        }
        let is_compared = self.unlabelled.panels.iter().any(shows_case_without_hub);
        let flags = self.flags.iter().filter(|flag| is_compared || !is_of_comparison_without_hub(flag));
        flags.map(String::as_str).collect::<Vec<_>>().join("; ")
    }

    /// Unmarks the runs whose flags concern a comparison that the panel does not show. The data file keeps the flags.
    pub(super) fn drop_marks_that_do_not_apply(&mut self) {
        for (panel, unlabelled) in self.figure.panels.iter_mut().zip(&self.unlabelled.panels) {
            if !shows_case_without_hub(unlabelled) {
                for flags in panel.flags() {
                    flags.kinds.retain(|kind| !is_of_comparison_without_hub(kind));
                }
            }
        }
    }

    /// The title, the captions of any lettered panels, the notes and the caution.
    pub fn caption(&self) -> String {
        let mut sentences = captions::sentences(&self.figure);
        sentences.extend(self.caution());
        sentences.join(" ")
    }

    pub fn data(&self) -> Sheet {
        let mut sheet = figure_data(&self.unlabelled);
        figure_data::add_notes(&mut sheet, &self.figure, &self.flags.join("; "));
        sheet
    }
}

/// Whether a series or a quantity of an unlabelled panel is that without the hub. A metric has it in its key.
fn shows_case_without_hub(panel: &Panel) -> bool {
    let texts: Vec<&String> = match panel {
        Panel::Lines(chart) => {
            // The legend of a cross quotes the flags of its run.
            let series = chart.traces.iter().filter(|trace| trace.y.iter().any(|value| value.is_finite()));
            series.map(|trace| &trace.name).chain([&chart.x.label, &chart.y.label]).collect()
        }
        Panel::Bars(chart) => {
            chart.groups.iter().map(|group| &group.name).chain([&chart.title, &chart.x.label]).collect()
        }
        Panel::HeatMap(map) => vec![&map.title],
        Panel::Diagram(_) | Panel::Sankey { .. } => Vec::new(),
    };
    let names = ["without the hub", "without hub", "without_hub"];
    texts.iter().any(|text| names.iter().any(|name| text.contains(name)))
}
