//! Integrates several curves at once from 0 to 1, each clipped to the same limits.
//!
//! The method is adaptive Simpson's rule. Each parabola is fitted to the unclipped curve and then clipped
//! exactly, so the corner at a limit needs no extra samples.

use crate::hub::Series;

/// The error allowed in one interval, as a share of the whole integral so far.
const TOLERANCE: f64 = 1e-6;
/// This limit bounds the work on a curve that is only rounding noise.
const MAX_HALVINGS: usize = 12;
/// The range is first divided into panels, each of which ends this many times further from 0 than the one before.
const PANEL_GROWTH: f64 = 4.0;
/// The first panel is at least this wide, which bounds the number of panels.
const NARROWEST_PANEL: f64 = 1e-30;

pub struct Curves<'a> {
    /// Gives every curve's value before the limits, at a point from 0 to 1.
    pub sample: &'a dyn Fn(f64) -> Series,
    pub limits: [f64; 2],
    /// How much each curve's error counts. No weight is negative.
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
    /// The mean of each curve. `1 / steepness` estimates the distance from 0 over which the curves first
    /// bend. After a price spike nearly all of the area may lie that close to 0, where panels of equal width
    /// would miss it.
    pub fn means(&self, steepness: f64) -> Series {
        let mut total = vec![0.0; self.weights.len()];
        let mut start = 0.0;
        let mut end = (2.0 / steepness).clamp(NARROWEST_PANEL, 1.0);
        let mut first = (self.sample)(start);
        while start < 1.0 {
            let middle = (self.sample)((start + end) / 2.0);
            let last = (self.sample)(end);
            let panel = Interval { start, width: end - start, samples: [&first, &middle, &last] };
            let rough = self.areas(panel);
            let tolerance = TOLERANCE * (self.weighted(&total) + self.weighted(&rough));
            self.refine(panel, &rough, tolerance, MAX_HALVINGS, &mut total);
            start = end;
            end = (end * PANEL_GROWTH).min(1.0);
            first = last;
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

    /// Adds the areas over `whole` to `total`. It halves the interval until that changes the `rough` areas by
    /// less than the tolerance.
    fn refine(&self, whole: Interval, rough: &[f64], tolerance: f64, halvings: usize, total: &mut [f64]) {
        let [first, middle, last] = whole.samples;
        let width = whole.width / 2.0;
        let quarters = [0.5, 1.5].map(|share| (self.sample)(whole.start + share * width));
        let left = Interval { start: whole.start, width, samples: [first, &quarters[0], middle] };
        let right = Interval { start: whole.start + width, width, samples: [middle, &quarters[1], last] };
        let left_areas = self.areas(left);
        let right_areas = self.areas(right);
        let changes: Series =
            (0..rough.len()).map(|curve| left_areas[curve] + right_areas[curve] - rough[curve]).collect();
        if halvings > 0 && self.weighted(&changes) > tolerance {
            self.refine(left, &left_areas, tolerance, halvings - 1, total);
            self.refine(right, &right_areas, tolerance, halvings - 1, total);
            return;
        }
        for curve in 0..total.len() {
            // Richardson extrapolation: halving leaves a sixteenth of the error, which is a fifteenth of the change.
            total[curve] += rough[curve] + changes[curve] * 16.0 / 15.0;
        }
    }
}

/// The mean of the parabola through three evenly spaced values, held within the limits.
fn clipped_mean([first, middle, last]: [f64; 3], limits: [f64; 2]) -> f64 {
    let curvature = 2.0 * (first - 2.0 * middle + last);
    Parabola { start: first, slope: last - first - curvature, curvature }.clipped_mean(limits)
}

/// `start + slope · x + curvature · x²`, for x from 0 to 1.
pub struct Parabola {
    pub start: f64,
    pub slope: f64,
    pub curvature: f64,
}

impl Parabola {
    pub fn clipped_mean(&self, [least, most]: [f64; 2]) -> f64 {
        let Self { start, slope, curvature } = *self;
        let end = start + slope + curvature;
        // The parabola is never further than this from its chord.
        let sag = curvature.abs() / 4.0;
        if start.min(end) - sag >= least && start.max(end) + sag <= most {
            return start + slope / 2.0 + curvature / 3.0;
        }
        // Between two crossings it is wholly inside the limits or wholly outside, so clipping that piece's
        // mean is exact.
        let [first, second] = self.crossings(least);
        let [third, fourth] = self.crossings(most);
        let mut corners = [0.0, first, second, third, fourth, 1.0];
        corners.sort_unstable_by(f64::total_cmp);
        let mut mean = 0.0;
        for pair in corners.windows(2) {
            let width = pair[1] - pair[0];
            let centre = (pair[0] + pair[1]) / 2.0;
            let piece = start + centre * (slope + centre * curvature) + curvature * width * width / 12.0;
            mean += width * piece.clamp(least, most);
        }
        mean
    }

    /// The two values of x at which it equals `level`. One that does not exist between 0 and 1 is given as 1.
    fn crossings(&self, level: f64) -> [f64; 2] {
        let above = self.start - level;
        // This form of the roots loses no digits as the curvature goes to zero.
        let root = (self.slope * self.slope - 4.0 * self.curvature * above).sqrt();
        let half_sum = -(self.slope + root.copysign(self.slope)) / 2.0;
        [above / half_sum, half_sum / self.curvature].map(|at| if at > 0.0 && at < 1.0 { at } else { 1.0 })
    }
}
