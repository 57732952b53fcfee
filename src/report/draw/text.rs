//! Measures and wraps text in the font that is embedded in the program.

use crate::error::shorten;
use crate::report::wrap::break_lines;
use std::sync::LazyLock;

pub const FONT_SIZE: f64 = 7.5;
pub const LINE_HEIGHT: f64 = 9.5;
/// The width in ems that is assumed for a letter that the font lacks. Most of those are East Asian, and square.
const UNKNOWN_LETTER_WIDTH: f64 = 1.05;
/// Text that is exactly as wide as its space must not wrap because of rounding.
const ROUNDING: f64 = 1e-6;
/// A label is widened up to this, to keep its words whole.
const MAX_NEEDED_WIDTH: f64 = 80.0;

static FONT: LazyLock<Option<ttf_parser::Face>> =
    LazyLock::new(|| ttf_parser::Face::parse(dejavu::sans::regular(), 0).ok());

/// Returns the width of a letter in ems, or `None` if the font lacks it.
fn advance(letter: char) -> Option<f64> {
    let font = FONT.as_ref()?;
    Some(f64::from(font.glyph_hor_advance(font.glyph_index(letter)?)?) / f64::from(font.units_per_em()))
}

/// Whether the embedded font has every letter of the text.
pub fn has_glyphs(text: &str) -> bool {
    text.chars().all(|letter| letter.is_ascii() || advance(letter).is_some())
}

/// Returns the width of any letter in ems.
pub fn letter_width(letter: char) -> f64 {
    advance(letter).unwrap_or(UNKNOWN_LETTER_WIDTH)
}

pub fn width(text: &str) -> f64 {
    FONT_SIZE * text.chars().map(letter_width).sum::<f64>()
}

pub fn max_width<'a>(texts: impl IntoIterator<Item = &'a String>) -> f64 {
    texts.into_iter().map(|text| width(text)).fold(0.0, f64::max)
}

/// Breaks text into lines no wider than `max_width`. Text beyond `max_lines` is replaced by an ellipsis.
pub fn wrap(text: &str, max_width: f64, max_lines: usize) -> Vec<String> {
    // XML does not allow these two characters.
    let text = shorten(text, 600).replace(['\u{fffe}', '\u{ffff}'], "");
    let mut lines = break_lines(&text, &|line, letter| {
        width(line) + width(letter.encode_utf8(&mut [0; 4])) > max_width + ROUNDING
    });
    lines.pop_if(|last| last.is_empty());
    if lines.len() > max_lines {
        lines.truncate(max_lines);
        let last = &mut lines[max_lines - 1];
        while width(last) + width("…") > max_width && last.pop().is_some() {}
        last.push('…');
    }
    lines
}

/// Wraps like `wrap`, but lets lines be wider than `max_width` where a word would be broken or the text cut short.
pub fn wrap_words(text: &str, max_width: f64, max_lines: usize) -> Vec<String> {
    let longest_word = text.split(' ').map(width).fold(0.0, f64::max);
    // Wrapping leaves each line at least half full, on average.
    let needed = longest_word.max(2.0 * width(text) / max_lines as f64);
    wrap(text, max_width.max(needed.min(MAX_NEEDED_WIDTH)), max_lines)
}
