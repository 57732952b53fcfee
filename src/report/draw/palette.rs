//! Turns inks (the styles of data series; see `figure::Ink`) into colours, shades of grey and dash patterns.
//!
//! The colours are from the sets of Okabe and Ito and of Paul Tol, which readers with colour blindness can tell apart.
//! Their order alternates dark and light, so that neighbours also differ in print without colour, and the first six
//! have only one blue. Carriers and components get their colours from `view::inks` instead.

use crate::report::figure::Ink;
use crate::sorting::Order;
use plotters::style::RGBColor;

pub const BLACK: RGBColor = RGBColor(20, 20, 20);
pub const WHITE: RGBColor = RGBColor(255, 255, 255);
pub const GRID: RGBColor = RGBColor(225, 225, 225);

const SERIES: [u32; 10] =
    [0x0072B2, 0xE69F00, 0x117733, 0xCC79A7, 0x882255, 0xDDCC77, 0x332288, 0x56B4E9, 0xD55E00, 0x44AA99];
/// A reference's bar is paler than its line, so that it differs from the first series in print without colour.
const REFERENCE_AREA: u8 = 175;
const REFERENCE_LINE: u8 = 125;
const LINE_GREYS: [u8; 3] = [20, 120, 70];
const PLAIN_AREA_GREYS: [u8; 3] = [115, 228, 175];
const HATCHED_AREA_GREYS: [u8; 3] = [255, 190, 110];
/// The slopes of the lines in each kind of hatching.
const HATCHINGS: [&[f64]; 4] = [&[1.0], &[1.0, -1.0], &[0.0], &[-1.0]];
/// A line whose `lightness` is above this is hard to see on white, and is darkened to about `DARKENED_LINE`.
const PALE_LINE: f64 = 175.0;
const DARKENED_LINE: f64 = 165.0;

/// The lengths that are drawn and skipped in turn. An empty pattern is a solid line.
pub type Dashes = &'static [f64];

const DASHES: [Dashes; 5] = [&[], &[5.0, 2.0], &[1.2, 1.6], &[6.0, 1.8, 1.2, 1.8], &[3.0, 3.0]];
const SPARE_DASHES: [Dashes; 5] =
    [&[11.0, 2.0], &[5.0, 1.5, 1.0, 1.5, 1.0, 1.5], &[1.2, 4.0], &[8.0, 1.5, 3.0, 1.5], &[6.0, 5.0]];

/// The colour maps of heat maps: viridis, and blue through white to brown.
pub type ColourMap = [u32; 5];
pub const SEQUENTIAL: ColourMap = [0x440154, 0x3B528B, 0x21918C, 0x5EC962, 0xFDE725];
pub const DIVERGING: ColourMap = [0x08306B, 0x4F9BCB, 0xF7F7F7, 0xF1A340, 0x9C4A06];

fn from_hex(hex: u32) -> RGBColor {
    RGBColor((hex >> 16) as u8, (hex >> 8) as u8, hex as u8)
}

/// Returns the colour that lies this share of the way from one colour to another.
pub fn mix(from: RGBColor, to: RGBColor, share: f64) -> RGBColor {
    let channel =
        |from: u8, to: u8| (f64::from(from) + share * (f64::from(to) - f64::from(from))).round() as u8;
    RGBColor(channel(from.0, to.0), channel(from.1, to.1), channel(from.2, to.2))
}

/// Returns the perceived lightness from 0 to 255, with the weights of ITU-R BT.601.
pub fn lightness(RGBColor(red, green, blue): RGBColor) -> f64 {
    0.299 * f64::from(red) + 0.587 * f64::from(green) + 0.114 * f64::from(blue)
}

pub fn grey(level: u8) -> RGBColor {
    RGBColor(level, level, level)
}

pub fn area_colour(ink: Ink) -> RGBColor {
    match ink {
        Ink::Assigned { colour, .. } | Ink::Custom { colour, .. } => from_hex(colour.0),
        // After ten series the same hues return, first paler and then darker.
        Ink::Series(index) => {
            let (towards, share) = [(WHITE, 0.0), (WHITE, 0.55), (BLACK, 0.45)][index / SERIES.len() % 3];
            mix(from_hex(SERIES[index % SERIES.len()]), towards, share)
        }
        Ink::Reference => grey(REFERENCE_AREA),
        Ink::Faint => grey(185),
        Ink::Earlier => from_hex(0xBBD5E8),
        Ink::Main => BLACK,
        Ink::Alarm => from_hex(0xB84A00),
    }
}

pub fn line_colour(ink: Ink, is_grey: bool) -> RGBColor {
    let colour = area_colour(ink);
    match ink {
        Ink::Series(index) | Ink::Assigned { index, .. } | Ink::Custom { index, .. } if is_grey => {
            grey(LINE_GREYS[index % LINE_GREYS.len()])
        }
        Ink::Reference => grey(REFERENCE_LINE),
        Ink::Series(_) | Ink::Assigned { .. } if lightness(colour) > PALE_LINE => {
            mix(colour, BLACK, 1.0 - DARKENED_LINE / lightness(colour))
        }
        _ => colour,
    }
}

/// How an area is filled in greyscale.
pub struct GreyFill {
    pub colour: RGBColor,
    pub hatch_slopes: &'static [f64],
}

/// The first areas of a panel get plain greys. Later ones get every combination of a grey and a hatching.
pub fn grey_fill(index: usize) -> GreyFill {
    match index.checked_sub(PLAIN_AREA_GREYS.len()) {
        None => GreyFill { colour: grey(PLAIN_AREA_GREYS[index]), hatch_slopes: &[] },
        Some(index) => GreyFill {
            colour: grey(HATCHED_AREA_GREYS[index / HATCHINGS.len() % HATCHED_AREA_GREYS.len()]),
            hatch_slopes: HATCHINGS[index % HATCHINGS.len()],
        },
    }
}

/// Assigns dashes to the inks of a panel's lines. In greyscale, an ink whose usual dashes are taken gets spare ones.
pub fn assign_dashes(mut inks: Vec<Ink>, is_grey: bool) -> Vec<(Ink, Dashes)> {
    // These two inks look the same in every figure, so they choose first.
    inks.order_by_key(|ink| !matches!(ink, Ink::Main | Ink::Reference));
    let mut assigned: Vec<(Ink, Dashes)> = Vec::new();
    for ink in inks {
        // A faint line is told from the others by its shade, so it leaves its dashes free.
        let is_free = |dashes: &Dashes| {
            !is_grey
                || ink == Ink::Earlier
                || assigned
                    .iter()
                    .all(|(owner, taken)| [ink, Ink::Faint, Ink::Earlier].contains(owner) || taken != dashes)
        };
        let usual = usual_dashes(ink);
        let dashes = [usual].into_iter().chain(SPARE_DASHES).find(is_free).unwrap_or(usual);
        assigned.push((ink, dashes));
    }
    assigned
}

fn usual_dashes(ink: Ink) -> Dashes {
    match ink {
        // The patterns shift by one each time the hues repeat, so that lines of one hue differ.
        Ink::Series(index) | Ink::Assigned { index, .. } | Ink::Custom { index, .. } => {
            DASHES[(index + index / SERIES.len()) % DASHES.len()]
        }
        Ink::Reference => &[2.5, 1.5],
        Ink::Faint | Ink::Earlier | Ink::Main | Ink::Alarm => &[],
    }
}

/// Returns the colour at a position from 0 to 1 along a colour map.
pub fn shade(map: ColourMap, position: f64) -> RGBColor {
    let intervals = map.len() - 1;
    let position = position.clamp(0.0, 1.0) * intervals as f64;
    let below = (position as usize).min(intervals - 1);
    mix(from_hex(map[below]), from_hex(map[below + 1]), position - below as f64)
}
