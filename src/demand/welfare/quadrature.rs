//! The mean from 0 to 1 of curves that are held within limits.
//!
//! Simpson's rule, with each parabola clipped before it is integrated, so that the corner at a limit costs no samples.

use crate::hub::Series;

/// The error allowed in one interval, as a share of the whole integral so far.
const TOLERANCE: f64 = 1e-6;
/// Bounds the work on a curve that is only rounding noise.
const MOST_HALVINGS: usize = 12;
/// Each panel ends this many times further out than the last.
const PANEL_GROWTH: f64 = 4.0;

pub struct Curves<'a> {
    /// Every curve's value before the limits, at a point from 0 to 1.
    pub sample: &'a dyn Fn(f64) -> Series,
    pub limits: [f64; 2],
    /// How much each curve's error counts; none is negative.
    pub weights: &'a [f64],
}

/// The curves at the start, the middle and the end of an interval.
#[derive(Clone, Copy)]
struct Interval<'a> {
    start: f64,
    width: f64,
    samples: [&'a [f64]; 3],
}

impl Curves<'_> {
    /// `pace` is about the inverse of the distance from 0 over which the curves first bend. After a price spike all
    /// of the demand may lie that close to 0, where even panels would step over it.
    pub fn means(&self, pace: f64) -> Series {
        let mut total = vec![0.0; self.weights.len()];
        let (mut start, mut end) = (0.0, (2.0 / pace).clamp(1e-30, 1.0));
        let mut first = (self.sample)(start);
        while start < 1.0 {
            let (middle, last) = ((self.sample)((start + end) / 2.0), (self.sample)(end));
            let panel = Interval { start, width: end - start, samples: [&first, &middle, &last] };
            let rough = self.areas(panel);
            let tolerance = TOLERANCE * (self.weighted(&total) + self.weighted(&rough));
            self.refine(panel, &rough, tolerance, MOST_HALVINGS, &mut total);
            (start, end, first) = (end, (end * PANEL_GROWTH).min(1.0), last);
        }
        total
    }

    fn weighted(&self, areas: &[f64]) -> f64 {
        areas.iter().zip(self.weights).map(|(area, weight)| area.abs() * weight).sum()
    }

    fn areas(&self, Interval { width, samples: [first, middle, last], .. }: Interval) -> Series {
        let area =
            |curve: usize| width * clipped_mean([first[curve], middle[curve], last[curve]], self.limits);
        (0..first.len()).map(area).collect()
    }

    fn refine(&self, whole: Interval, rough: &[f64], tolerance: f64, halvings: usize, total: &mut [f64]) {
        let ([first, middle, last], width) = (whole.samples, whole.width / 2.0);
        let quarters = [0.5, 1.5].map(|share| (self.sample)(whole.start + share * width));
        let left = Interval { start: whole.start, width, samples: [first, &quarters[0], middle] };
        let right = Interval { start: whole.start + width, width, samples: [middle, &quarters[1], last] };
        let (left_areas, right_areas) = (self.areas(left), self.areas(right));
        let gains: Series =
            (0..rough.len()).map(|curve| left_areas[curve] + right_areas[curve] - rough[curve]).collect();
        if halvings > 0 && self.weighted(&gains) > tolerance {
            self.refine(left, &left_areas, tolerance, halvings - 1, total);
            self.refine(right, &right_areas, tolerance, halvings - 1, total);
            return;
        }
        for curve in 0..total.len() {
            // Halving leaves a sixteenth of the error, which is a fifteenth of the gain.
            total[curve] += rough[curve] + gains[curve] * 16.0 / 15.0;
        }
    }
}

/// The mean of the parabola through three evenly spaced values, held within the limits.
fn clipped_mean([first, middle, last]: [f64; 3], limits: [f64; 2]) -> f64 {
    let bend = 2.0 * (first - 2.0 * middle + last);
    Parabola { start: first, slope: last - first - bend, bend }.clipped_mean(limits)
}

/// `start + slope · x + bend · x²`, for x from 0 to 1.
pub struct Parabola {
    pub start: f64,
    pub slope: f64,
    pub bend: f64,
}

impl Parabola {
    pub fn clipped_mean(&self, [least, most]: [f64; 2]) -> f64 {
        let Self { start, slope, bend } = *self;
        let (end, sag) = (start + slope + bend, bend.abs() / 4.0);
        if start.min(end) - sag >= least && start.max(end) + sag <= most {
            return start + slope / 2.0 + bend / 3.0;
        }
        let ([first, second], [third, fourth]) = (self.crossings(least), self.crossings(most));
        let mut corners = [0.0, first, second, third, fourth, 1.0];
        corners.sort_unstable_by(f64::total_cmp);
        let mut mean = 0.0;
        for pair in corners.windows(2) {
            let (width, centre) = (pair[1] - pair[0], (pair[0] + pair[1]) / 2.0);
            let piece = start + centre * (slope + centre * bend) + bend * width * width / 12.0;
            mean += width * piece.clamp(least, most);
        }
        mean
    }

    /// Where it passes `level`, with 1 for each crossing that is not between 0 and 1.
    fn crossings(&self, level: f64) -> [f64; 2] {
        let above = self.start - level;
        // This form of the roots loses no digits as the bend goes to zero.
        let root = (self.slope * self.slope - 4.0 * self.bend * above).sqrt();
        let half_sum = -(self.slope + root.copysign(self.slope)) / 2.0;
        [above / half_sum, half_sum / self.bend].map(|at| if at > 0.0 && at < 1.0 { at } else { 1.0 })
    }
}
