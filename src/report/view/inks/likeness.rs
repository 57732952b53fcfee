//! Measures how alike two colours look: to every reader, and in a print without colour.
//!
//! Distances are in Ottosson's space Oklab, in which black and white lie 1 apart. Colour blindness is simulated with the
//! matrices of Machado, Oliveira and Fernandes (2009) for its two common kinds, at full severity.

use crate::report::figure::Colour;

type Matrix = [[f64; 3]; 3];

/// These act on linear red, green and blue: normal sight, protanopia and deuteranopia.
const SIGHTS: [Matrix; 3] = [
    [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]],
    [[0.152286, 1.052583, -0.204868], [0.114503, 0.786281, 0.099216], [-0.003882, -0.048116, 1.051998]],
    [[0.367322, 0.860646, -0.227968], [0.280085, 0.672501, 0.047413], [-0.011820, 0.042940, 0.968881]],
];
const TO_CONES: Matrix =
    [[0.412221, 0.536333, 0.051446], [0.211903, 0.680700, 0.107397], [0.088302, 0.281719, 0.629979]];
const TO_OKLAB: Matrix =
    [[0.210454, 0.793618, -0.004072], [1.977998, -2.428592, 0.450594], [0.025904, 0.782772, -0.808676]];

/// A colour as each of the `SIGHTS` sees it: its lightness, and then its two coordinates of hue.
pub struct Look([[f64; 3]; 3]);

fn times(matrix: &Matrix, vector: [f64; 3]) -> [f64; 3] {
    matrix.map(|row| row.iter().zip(vector).map(|(factor, value)| factor * value).sum())
}

fn distance(first: &[f64], second: &[f64]) -> f64 {
    first.iter().zip(second).map(|(first, second)| (first - second).powi(2)).sum::<f64>().sqrt()
}

/// Undoes the gamma of sRGB.
fn linear(channel: u8) -> f64 {
    let share = f64::from(channel) / 255.0;
    if share <= 0.04045 { share / 12.92 } else { libm::pow((share + 0.055) / 1.055, 2.4) }
}

impl Look {
    pub fn of(colour: Colour) -> Self {
        let [_, red, green, blue] = colour.0.to_be_bytes();
        Self(SIGHTS.map(|sight| {
            let seen = times(&sight, [red, green, blue].map(linear)).map(|light| light.clamp(0.0, 1.0));
            times(&TO_OKLAB, times(&TO_CONES, seen).map(libm::cbrt))
        }))
    }

    pub fn lightness(&self) -> f64 {
        self.0[0][0]
    }

    /// The distance for the reader who sees the least of it.
    pub fn colour_distance(&self, other: &Self) -> f64 {
        self.0.iter().zip(&other.0).map(|(own, other)| distance(own, other)).fold(f64::INFINITY, f64::min)
    }

    /// The distance for a reader with normal sight.
    pub fn plain_distance(&self, other: &Self) -> f64 {
        distance(&self.0[0], &other.0[0])
    }

    /// The distance apart from lightness. It is small between a dark blue and a light one.
    pub fn hue_distance(&self, other: &Self) -> f64 {
        distance(&self.0[0][1..], &other.0[0][1..])
    }

    pub fn grey_distance(&self, other: &Self) -> f64 {
        (self.lightness() - other.lightness()).abs()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn black_and_white_are_one_apart_and_a_red_and_a_green_can_look_alike() {
        let [black, white, red, green] = [0, 0xFFFFFF, 0xD55E00, 0x117733].map(|hex| Look::of(Colour(hex)));
        assert!((black.colour_distance(&white) - 1.0).abs() < 1e-3);
        assert!(black.hue_distance(&white) < 1e-3);
        assert!(red.hue_distance(&green) > 0.2 && red.colour_distance(&green) < 0.05);
    }
}
