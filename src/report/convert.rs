//! Converts a figure from SVG to the formats that the user asked for.

use super::draw::has_glyphs;
use super::theme::POINTS_PER_INCH;
use crate::error::{Error, Result};
use resvg::usvg::fontdb::{Database, Source};
use resvg::{tiny_skia, usvg};
use std::cell::LazyCell;
use std::fmt::Display;
use std::sync::{Arc, LazyLock};

/// A larger image would take about a gigabyte of memory.
const MAX_PIXELS: f32 = 2e8;
const METRES_PER_INCH: f64 = 0.0254;

#[derive(Clone, Copy, Debug, PartialEq, clap::ValueEnum)]
pub enum Format {
    Svg,
    Png,
    Pdf,
}

static EMBEDDED_FONTS: LazyLock<Arc<Database>> = LazyLock::new(|| Arc::new(embedded_fonts()));

/// The system's fonts are slow to list, so they are loaded only for a font or a letter that the embedded ones lack.
static ALL_FONTS: LazyLock<Arc<Database>> = LazyLock::new(|| {
    let mut fonts = embedded_fonts();
    fonts.load_system_fonts();
    Arc::new(fonts)
});

fn embedded_fonts() -> Database {
    let mut fonts = Database::new();
    fonts.load_font_source(Source::Binary(Arc::new(dejavu::sans::regular())));
    fonts.load_font_source(Source::Binary(Arc::new(dejavu::serif::regular())));
    fonts.set_sans_serif_family("DejaVu Sans");
    fonts
}

fn is_embedded(font: &str) -> bool {
    ["serif", "sans-serif", "DejaVu Sans", "DejaVu Serif"].contains(&font)
}

/// Whether a font family is embedded in the program or installed on the system.
pub fn has_font(font: &str) -> bool {
    is_embedded(font) || ALL_FONTS.faces().any(|face| face.families.iter().any(|(family, _)| family == font))
}

fn cannot_draw(cause: impl Display) -> Error {
    Error::other(format!("cannot draw a figure: {cause}")).mend("lower --dpi, or use --no-figures")
}

/// Returns the file extension and the bytes of the figure in each of the `formats`.
pub fn convert(
    svg: &str,
    font: Option<&str>,
    formats: &[Format],
    dots_per_inch: u32,
) -> Result<Vec<(&'static str, Vec<u8>)>> {
    // The SVG is parsed at most once, and not at all if it is the only format.
    let parsed = LazyCell::new(|| {
        let fonts =
            if font.is_none_or(is_embedded) && has_glyphs(svg) { &EMBEDDED_FONTS } else { &ALL_FONTS };
        let options =
            usvg::Options { fontdb: Arc::clone(fonts), dpi: POINTS_PER_INCH as f32, ..Default::default() };
        usvg::Tree::from_str(svg, &options)
    });
    let tree = || parsed.as_ref().map_err(cannot_draw);
    let mut files = Vec::new();
    for format in formats {
        files.push(match format {
            Format::Svg => ("svg", svg.as_bytes().to_vec()),
            Format::Png => ("png", to_png(tree()?, dots_per_inch)?),
            Format::Pdf => (
                "pdf",
                svg2pdf::to_pdf(tree()?, Default::default(), Default::default()).map_err(cannot_draw)?,
            ),
        });
    }
    Ok(files)
}

fn to_png(tree: &usvg::Tree, dots_per_inch: u32) -> Result<Vec<u8>> {
    let scale = dots_per_inch as f32 / POINTS_PER_INCH as f32;
    let width = tree.size().width() * scale;
    let height = tree.size().height() * scale;
    let mut pixels = (width * height < MAX_PIXELS)
        .then(|| tiny_skia::Pixmap::new(width.round() as u32, height.round() as u32))
        .flatten()
        .ok_or_else(|| cannot_draw("it has too many pixels"))?;
    pixels.fill(tiny_skia::Color::WHITE);
    resvg::render(tree, tiny_skia::Transform::from_scale(scale, scale), &mut pixels.as_mut());

    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, pixels.width(), pixels.height());
    encoder.set_color(png::ColorType::Rgb);
    // The file states its resolution, so that a word processor shows it at the intended width.
    let per_metre = (f64::from(dots_per_inch) / METRES_PER_INCH).round() as u32;
    let resolution = png::PixelDimensions { xppu: per_metre, yppu: per_metre, unit: png::Unit::Meter };
    encoder.set_pixel_dims(Some(resolution));
    let rgb: Vec<u8> = pixels.data().chunks_exact(4).flat_map(|rgba| [rgba[0], rgba[1], rgba[2]]).collect();
    encoder.write_header().and_then(|mut writer| writer.write_image_data(&rgb)).map_err(cannot_draw)?;
    Ok(bytes)
}
