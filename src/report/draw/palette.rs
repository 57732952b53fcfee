//! Colours that readers with colour blindness can tell apart, in an order that alternates dark and light for print
//! in grey. They are from Okabe and Ito's set and Paul Tol's.

use crate::report::figure::Ink;
use plotters::style::RGBColor;

pub const BLACK: RGBColor = RGBColor(20, 20, 20);
pub const WHITE: RGBColor = RGBColor(255, 255, 255);
pub const GRID: RGBColor = RGBColor(225, 225, 225);

const SERIES: [u32; 10] =
    [0x0072B2, 0xE69F00, 0x117733, 0x56B4E9, 0x882255, 0xDDCC77, 0x332288, 0xCC79A7, 0xD55E00, 0x44AA99];
const DASHES: [&[f64]; 5] = [&[], &[5.0, 2.0], &[1.2, 1.6], &[6.0, 1.8, 1.2, 1.8], &[3.0, 3.0]];
const SPARE_DASHES: [&[f64]; 5] =
    [&[11.0, 2.0], &[5.0, 1.5, 1.0, 1.5, 1.0, 1.5], &[1.2, 4.0], &[8.0, 1.5, 3.0, 1.5], &[6.0, 5.0]];

fn from_hex(hex: u32) -> RGBColor {
    RGBColor((hex >> 16) as u8, (hex >> 8) as u8, hex as u8)
}

pub fn mix(from: RGBColor, to: RGBColor, share: f64) -> RGBColor {
    let part = |from: u8, to: u8| (f64::from(from) + share * (f64::from(to) - f64::from(from))).round() as u8;
    RGBColor(part(from.0, to.0), part(from.1, to.1), part(from.2, to.2))
}

/// For lines and for areas in print without colour.
const LINE_GREYS: [u8; 3] = [20, 120, 70];
const AREA_GREYS: [u8; 3] = [115, 228, 175];

pub fn lightness(RGBColor(red, green, blue): RGBColor) -> f64 {
    0.299 * f64::from(red) + 0.587 * f64::from(green) + 0.114 * f64::from(blue)
}

pub fn grey(level: u8) -> RGBColor {
    RGBColor(level, level, level)
}

pub fn area(ink: Ink) -> RGBColor {
    match ink {
        Ink::Chosen(colour, _) => from_hex(colour.0),
        // Past ten series the same hues return, paler and then darker.
        Ink::Series(place) => {
            let (towards, share) = [(WHITE, 0.0), (WHITE, 0.55), (BLACK, 0.45)][place / SERIES.len() % 3];
            mix(from_hex(SERIES[place % SERIES.len()]), towards, share)
        }
        Ink::Reference => grey(125),
        Ink::Main => BLACK,
        Ink::Alarm => from_hex(0xB84A00),
    }
}

/// A colour that is fine for an area may be too pale for a line.
pub fn line(ink: Ink, is_grey: bool) -> RGBColor {
    let colour = area(ink);
    match ink {
        Ink::Series(place) | Ink::Chosen(_, place) if is_grey => grey(LINE_GREYS[place % LINE_GREYS.len()]),
        Ink::Series(_) if lightness(colour) > 175.0 => mix(colour, BLACK, 1.0 - 165.0 / lightness(colour)),
        _ => colour,
    }
}

/// A grey, and the slopes of the strokes that tell areas of one grey apart.
pub fn grey_area(place: usize) -> (RGBColor, &'static [f64]) {
    let Some(place) = place.checked_sub(AREA_GREYS.len()) else { return (grey(AREA_GREYS[place]), &[]) };
    (grey([255, 190, 110][place / 4 % 3]), [&[1.0][..], &[1.0, -1.0], &[0.0], &[-1.0]][place % 4])
}

/// The dashes of each line of a plot. In grey no two inks share theirs, while there are others to be had.
pub fn distinct_dashes(inks: &[Ink], is_grey: bool) -> Vec<&'static [f64]> {
    let mut given: Vec<(Ink, &'static [f64])> = Vec::new();
    let (fixed, free): (Vec<Ink>, Vec<Ink>) =
        inks.iter().partition(|ink| matches!(ink, Ink::Main | Ink::Reference));
    for ink in fixed.into_iter().chain(free) {
        let is_free =
            |pattern: &&[f64]| !is_grey || given.iter().all(|other| other.0 == ink || other.1 != *pattern);
        let pattern = [dashes(ink)].into_iter().chain(SPARE_DASHES).find(is_free);
        given.push((ink, pattern.unwrap_or(dashes(ink))));
    }
    inks.iter().filter_map(|ink| given.iter().find(|other| other.0 == *ink)).map(|own| own.1).collect()
}

fn dashes(ink: Ink) -> &'static [f64] {
    match ink {
        Ink::Series(place) | Ink::Chosen(_, place) => DASHES[(place + place / SERIES.len()) % DASHES.len()],
        Ink::Reference => &[2.5, 1.5],
        Ink::Main | Ink::Alarm => &[],
    }
}

/// The colour at a share from 0 to 1: from dark to light, or from blue through white to brown.
pub fn shade(share: f64, diverging: bool) -> RGBColor {
    let stops = if diverging {
        [0x08306B, 0x4F9BCB, 0xF7F7F7, 0xF1A340, 0x9C4A06]
    } else {
        [0x440154, 0x3B528B, 0x21918C, 0x5EC962, 0xFDE725]
    };
    let place = share.clamp(0.0, 1.0) * 4.0;
    let first = (place as usize).min(3);
    mix(from_hex(stops[first]), from_hex(stops[first + 1]), place - first as f64)
}
