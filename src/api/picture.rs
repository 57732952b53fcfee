//! Figures, and the style that they are drawn in.

use super::Table;
use crate::case::files::Origin;
use crate::case::{Allowed, Document, number};
use crate::error::Result;
use crate::report::{self, Format};
use std::path::Path;

const POINTS_PER_INCH: u32 = 72;

/// Labels, colours, fonts, ranges and panels, as a style file has them. Its keys override the case's own `[style]`.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Style(pub(super) Option<Document>);

impl Style {
    /// Opens a style file.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        Document::open_style(path.as_ref(), None).map(Some).map(Self)
    }

    /// Reads a style from its text.
    pub fn from_toml(text: &str) -> Result<Self> {
        Document::parse(text.as_bytes(), "the style's text".into(), "style", Origin::Folder("".into()))
            .map(Some)
            .map(Self)
    }
}

/// A figure, as [`Report::picture`](super::Report::picture) draws it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Picture {
    /// The figure, as SVG.
    pub svg: String,
    /// Its title and any caution, which a style with `caution = "caption"` leaves out of the picture.
    pub caption: String,
    /// The numbers that the figure shows.
    pub data: Table,
    /// A warning for each key of the style that had no effect.
    pub warnings: Vec<String>,
}

impl Picture {
    /// Converts the [`svg`](Picture::svg) of a picture to PNG, at 30 to 1200 dots per inch.
    pub fn png_of(svg: &str, dots_per_inch: u32) -> Result<Vec<u8>> {
        number("dpi", dots_per_inch.into(), Allowed::Between(30.0, 1200.0))?;
        convert(svg, Format::Png, dots_per_inch)
    }

    /// Converts the [`svg`](Picture::svg) of a picture to PDF, with its font embedded.
    pub fn pdf_of(svg: &str) -> Result<Vec<u8>> {
        convert(svg, Format::Pdf, POINTS_PER_INCH)
    }
}

fn convert(svg: &str, format: Format, dots_per_inch: u32) -> Result<Vec<u8>> {
    // Only the SVG is given, so the font to load is the first that the SVG names.
    let font = svg.split_once("font-family=\"").and_then(|(_, fonts)| fonts.split(',').next());
    Ok(report::convert(svg, font, &[format], dots_per_inch)?
        .pop()
        .map(|(_, bytes)| bytes)
        .unwrap_or_default())
}
