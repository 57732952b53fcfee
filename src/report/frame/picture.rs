//! One figure of a frame, which can be drawn for the page or saved as a file.

use super::Offer;
use crate::error::{Error, Result};
use crate::report::figure::{BarChart, Figure, LineChart, Panel};
use crate::report::{Exhibit, Format, Theme, Width, convert, draw};
use clap::ValueEnum;
use serde::Serialize;

/// A picture of one column is about a thousand pixels wide at this resolution, which suits slides and print.
const DOTS_PER_INCH: u32 = 300;
/// These figures' own titles are too long for one line of a column, and so open their captions.
const SHORT_TITLES: [(&str, &str); 5] = [
    ("prices", "Prices"),
    ("load_change", "The change of load"),
    ("csi", "Customer satisfaction"),
    ("devices", "Load by device"),
    ("convergence", "Convergence"),
];

/// On the page, these titles and entries of a legend get plainer words, unless a style has already replaced them.
const PLAIN_WORDS: [(&str, &str); 5] = [
    ("Baseline and modified load", "The load and its baseline"),
    ("modified load", "load now"),
    ("reference", "reference price"),
    ("output: the customer's price", "the customer's price"),
    ("in surplus, with running costs and benefit", "also counting running costs and comfort"),
];
/// This begins the entry for the price of a supply.
const OF_SUPPLY: &str = "input: ";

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

    /// Figures of several loads, and the pages of a long figure, share a title. Their first panels tell them apart.
    pub(super) fn offer(&self, others: &[Self], shown: &[Self]) -> Offer {
        let figure = &self.0.figure;
        let namesakes = others.iter().chain(shown).filter(|other| other.0.figure.title == figure.title);
        let detail = match &figure.panels[..] {
            _ if namesakes.count() == 1 => String::new(),
            [Panel::Lines(LineChart { title, .. }) | Panel::Bars(BarChart { title, .. }), ..]
                if !title.is_empty() =>
            {
                format!(" ({title}, …)")
            }
            _ => format!(" ({})", figure.name),
        };
        Offer { name: figure.name.clone(), title: format!("{}{detail}", figure.title) }
    }

    pub fn drawn(&self) -> Drawing {
        let Self(exhibit) = self;
        let figure = &in_plain_words(exhibit.figure.clone());
        let short = SHORT_TITLES.iter().find(|(name, _)| *name == figure.name && figure.captions.is_empty());
        let short = short.map(|(_, title)| *title).filter(|title| *title != figure.title);
        let in_full = short.map(|_| format!("{}.", figure.title));
        let caption: Vec<String> =
            in_full.into_iter().chain(figure.notes.clone()).chain(exhibit.caution()).collect();
        Drawing {
            name: self.name().into(),
            title: short.unwrap_or(&figure.title).into(),
            caption: caption.join(" "),
            svg: draw::svg_for_screen(figure, &exhibit.appearance),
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

fn in_plain_words(mut figure: Figure) -> Figure {
    let entries = figure.panels.iter_mut().flat_map(Panel::legend).map(|(text, _)| text);
    for text in entries.chain([&mut figure.title]) {
        if let Some((_, plain)) = PLAIN_WORDS.iter().find(|(words, _)| words == text) {
            *text = plain.to_string();
        } else if let Some(supply) = text.strip_prefix(OF_SUPPLY) {
            *text = format!("price of {supply}");
        }
    }
    figure
}
