//! One figure of a frame, which can be drawn for the page or saved as a file.

use super::Offer;
use crate::error::{Error, Result};
use crate::report::figure::Panel;
use crate::report::{Exhibit, Format, Theme, Width, convert};
use clap::ValueEnum;
use serde::Serialize;

/// A picture of one column is about a thousand pixels wide at this resolution, which suits slides and print.
const DOTS_PER_INCH: u32 = 300;

#[derive(Clone)]
pub struct Picture(pub(super) Exhibit);

/// A figure as the page shows it.
#[derive(Clone, Debug, Serialize)]
pub struct Drawing {
    pub name: String,
    pub title: String,
    /// The sentences that follow the title. They end with the run's caution, which a file has in its picture.
    pub caption: String,
    pub svg: String,
    /// Whether it is two columns wide.
    pub wide: bool,
}

impl Picture {
    /// A figure is one column wide unless it needs two, or the command line gives the width.
    pub(super) fn new(mut exhibit: Exhibit, theme: &Theme) -> Self {
        let figure = &exhibit.figure;
        let is_composed_grid = !figure.captions.is_empty() && figure.columns > 1;
        let has_diagram =
            figure.panels.iter().any(|panel| matches!(panel, Panel::Diagram(_) | Panel::Sankey { .. }));
        let needed = if is_composed_grid || has_diagram { Width::Double } else { Width::Single };
        exhibit.appearance.width = Some(theme.width.unwrap_or(needed).points());
        Self(exhibit)
    }

    pub fn name(&self) -> &str {
        &self.0.figure.name
    }

    pub(super) fn offer(&self) -> Offer {
        Offer { name: self.name().into(), title: self.0.figure.title.clone() }
    }

    pub fn drawn(&self) -> Drawing {
        let Self(exhibit) = self;
        let caption: Vec<String> = exhibit.figure.notes.iter().cloned().chain(exhibit.caution()).collect();
        Drawing {
            name: self.name().into(),
            title: exhibit.figure.title.clone(),
            caption: caption.join(" "),
            svg: exhibit.svg_for_screen(),
            wide: exhibit.appearance.width > Some(Width::Single.points()),
        }
    }

    /// Returns the file that a run would save with this `extension`.
    pub fn file(&self, extension: &str) -> Result<Vec<u8>> {
        let Self(exhibit) = self;
        if extension == "csv" {
            return Ok(exhibit.data().to_csv());
        }
        let format = Format::from_str(extension, false)
            .map_err(|_| Error::input("a figure has no such format").mend("ask for svg, png, pdf or csv"))?;
        let files = convert(&exhibit.svg(), exhibit.appearance.font.as_deref(), &[format], DOTS_PER_INCH)?;
        Ok(files.into_iter().flat_map(|(_, bytes)| bytes).collect())
    }
}
