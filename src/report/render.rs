//! From SVG to the formats asked for.

use super::style::Format;
use crate::error::{Error, Result};
use resvg::{tiny_skia, usvg};
use std::sync::{Arc, LazyLock};

const MOST_PIXELS: f32 = 2e8;

fn fonts(with_system: bool) -> Arc<usvg::fontdb::Database> {
    let mut fonts = usvg::fontdb::Database::new();
    fonts.load_font_source(usvg::fontdb::Source::Binary(Arc::new(dejavu::sans::regular())));
    fonts.load_font_source(usvg::fontdb::Source::Binary(Arc::new(dejavu::serif::regular())));
    fonts.set_sans_serif_family("DejaVu Sans");
    if with_system {
        fonts.load_system_fonts();
    }
    Arc::new(fonts)
}

// The system's fonts are slow to list, and needed only for a font or a script that the embedded ones lack.
static OWN: LazyLock<Arc<usvg::fontdb::Database>> = LazyLock::new(|| fonts(false));
static ALL: LazyLock<Arc<usvg::fontdb::Database>> = LazyLock::new(|| fonts(true));

fn is_embedded(font: &str) -> bool {
    ["serif", "sans-serif", "DejaVu Sans", "DejaVu Serif"].contains(&font)
}

pub fn has_font(font: &str) -> bool {
    is_embedded(font) || ALL.faces().any(|face| face.families.iter().any(|family| family.0 == font))
}

/// Each format's extension and bytes.
pub fn convert(
    svg: &str,
    font: Option<&str>,
    formats: &[Format],
    dots_per_inch: u32,
) -> Result<Vec<(&'static str, Vec<u8>)>> {
    let failed = |cause: String| {
        Error::other(format!("cannot draw a figure: {cause}")).mend("lower --dpi, or use --no-figures")
    };
    let fontdb =
        Arc::clone(if font.is_none_or(is_embedded) && super::draw::has_glyphs(svg) { &OWN } else { &ALL });
    let tree = std::cell::LazyCell::new(|| {
        usvg::Tree::from_str(svg, &usvg::Options { fontdb, dpi: 72.0, ..Default::default() })
    });
    let tree = || tree.as_ref().map_err(|error| failed(error.to_string()));
    let convert = |format: &Format| match format {
        Format::Svg => Ok(("svg", svg.as_bytes().to_vec())),
        Format::Pdf => Ok((
            "pdf",
            svg2pdf::to_pdf(tree()?, Default::default(), Default::default())
                .map_err(|error| failed(error.to_string()))?,
        )),
        Format::Png => {
            let scale = dots_per_inch as f32 / 72.0;
            let (width, height) = (tree()?.size().width() * scale, tree()?.size().height() * scale);
            let pixels = (width * height < MOST_PIXELS)
                .then(|| tiny_skia::Pixmap::new(width.round() as u32, height.round() as u32))
                .flatten();
            let mut pixels = pixels.ok_or_else(|| failed("it has too many pixels".into()))?;
            pixels.fill(tiny_skia::Color::WHITE);
            resvg::render(tree()?, tiny_skia::Transform::from_scale(scale, scale), &mut pixels.as_mut());
            Ok(("png", encode(&pixels, dots_per_inch).map_err(|error| failed(error.to_string()))?))
        }
    };
    formats.iter().map(convert).collect()
}

/// With its resolution, so that a word processor places it at the journal's width.
fn encode(
    pixels: &tiny_skia::Pixmap,
    dots_per_inch: u32,
) -> std::result::Result<Vec<u8>, png::EncodingError> {
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, pixels.width(), pixels.height());
    let per_metre = (f64::from(dots_per_inch) / 0.0254).round() as u32;
    encoder.set_color(png::ColorType::Rgb);
    encoder.set_pixel_dims(Some(png::PixelDimensions {
        xppu: per_metre,
        yppu: per_metre,
        unit: png::Unit::Meter,
    }));
    let opaque: Vec<u8> =
        pixels.data().chunks_exact(4).flat_map(|pixel| [pixel[0], pixel[1], pixel[2]]).collect();
    encoder.write_header()?.write_image_data(&opaque)?;
    Ok(bytes)
}
