//! Measures and wraps text in the embedded font.

use crate::error::shorten;
use std::sync::LazyLock;

pub const SIZE: f64 = 7.5;
pub const LINE: f64 = 9.5;

static FONT: LazyLock<Option<ttf_parser::Face>> =
    LazyLock::new(|| ttf_parser::Face::parse(dejavu::sans::regular(), 0).ok());

/// In ems.
fn advance(letter: char) -> Option<f64> {
    let font = FONT.as_ref()?;
    Some(f64::from(font.glyph_hor_advance(font.glyph_index(letter)?)?) / f64::from(font.units_per_em()))
}

pub fn has_glyphs(text: &str) -> bool {
    text.chars().all(|letter| letter.is_ascii() || advance(letter).is_some())
}

pub fn width(text: &str) -> f64 {
    SIZE * text.chars().map(|letter| advance(letter).unwrap_or(1.05)).sum::<f64>()
}

pub fn widest<'a>(texts: impl IntoIterator<Item = &'a String>) -> f64 {
    texts.into_iter().map(|text| width(text)).fold(0.0, f64::max)
}

/// Lines no wider than `room`, broken after a space or a mark where there is one, and cut short past `most`.
pub fn wrap(text: &str, room: f64, most: usize) -> Vec<String> {
    let (mut lines, mut line) = (Vec::new(), String::new());
    for letter in shorten(text, 600).chars().filter(|letter| !matches!(letter, '\u{fffe}' | '\u{ffff}')) {
        if letter != ' '
            && !line.is_empty()
            && width(&line) + width(letter.encode_utf8(&mut [0; 4])) > room + 1e-6
        {
            let cut = line.rfind(' ').or_else(|| line.rfind(['_', '.', '-', '/'])).filter(|cut| *cut > 0);
            let rest = line.split_off(cut.map_or(line.len(), |cut| cut + 1));
            lines.push(std::mem::replace(&mut line, rest).trim_end().to_string());
        }
        line.push(letter);
    }
    lines.extend(Some(line).filter(|line| !line.is_empty()));
    if lines.len() > most {
        lines.truncate(most);
        let last = &mut lines[most - 1];
        while width(last) + width("…") > room && last.pop().is_some() {}
        last.push('…');
    }
    lines
}
