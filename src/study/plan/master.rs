//! The master problem of Benders' decomposition: the best sizes under the planes found so far.

use super::relaxation::{Cut, Plane};
use super::sizing::Sizing;
use crate::solver::Failure;
use crate::solver::mixed::{Effort, Mixed, Row};
use std::time::Duration;

/// The least and the most of each size.
pub type Region = Vec<(f64, f64)>;

pub struct Master<'a> {
    sizing: &'a Sizing,
    pub cuts: Vec<Cut>,
}

impl<'a> Master<'a> {
    pub fn new(sizing: &'a Sizing) -> Self {
        Self { sizing, cuts: Vec::new() }
    }

    /// The best sizes in `region`, buildable ones if `whole`, and a bound on the objective there.
    pub fn solve(&self, region: &Region, whole: bool) -> Result<(Vec<f64>, f64), Failure> {
        let sizing = self.sizing;
        let costs =
            || self.cuts.iter().filter_map(|cut| if let Cut::Cost(plane) = cut { Some(plane) } else { None });
        // Scaled so that the solver's absolute tolerances are far below any gap that is asked for.
        let money = costs()
            .map(|plane| plane.value.abs() + sizing.investment(&plane.at))
            .min_by(f64::total_cmp)
            .unwrap_or(1.0)
            .max(1e-300)
            / 1e3;
        let unit = sizing.members[0]
            .model
            .hub
            .loads
            .iter()
            .map(|load| crate::statistics::peak(&load.baseline))
            .sum::<f64>()
            .max(1e-300)
            / 100.0;
        let mut mixed = Mixed::default();
        for ((least, most), cost) in region.iter().zip(&sizing.yearly_costs) {
            mixed.variable(cost * unit / money, least / unit, most / unit, false);
        }
        let lowest = |plane: &Plane| {
            let falls = region
                .iter()
                .zip(plane.at.iter().zip(&plane.gradient))
                .map(|((least, most), (at, slope))| (slope * (least - at)).min(slope * (most - at)));
            plane.value + falls.sum::<f64>()
        };
        let floor = costs().map(lowest).max_by(f64::total_cmp);
        let operating = mixed.variable(1.0, floor.unwrap_or(0.0) / money, f64::INFINITY, false);
        for cut in &self.cuts {
            let (Cut::Cost(plane) | Cut::Shortfall(plane)) = cut;
            let is_cost = matches!(cut, Cut::Cost(_));
            let scale = if is_cost {
                money
            } else {
                unit * plane.gradient.iter().fold(1e-9_f64, |most, slope| most.max(slope.abs()))
            };
            let slopes = plane
                .gradient
                .iter()
                .map(|slope| slope * unit / scale)
                .enumerate()
                .filter(|term| term.1.abs() > 1e-11);
            let right =
                plane.gradient.iter().zip(&plane.at).map(|(slope, at)| slope * at).sum::<f64>() - plane.value;
            mixed.at_most(slopes.chain(is_cost.then_some((operating, -1.0))).collect(), right / scale);
        }
        for (place, size) in sizing
            .sizes
            .iter()
            .enumerate()
            .filter(|(_, size)| whole && (size.optional || size.step.is_some()))
        {
            let built = mixed.variable(0.0, f64::from(!size.optional), 1.0, size.optional);
            let most =
                size.step.map_or((size.max - size.min) / unit, |step| ((size.max - size.min) / step).round());
            let above = mixed.variable(0.0, 0.0, most, size.step.is_some());
            mixed.rows.push(Row {
                terms: vec![
                    (place, 1.0),
                    (built, -size.min / unit),
                    (above, -size.step.map_or(1.0, |step| step / unit)),
                ],
                right: 0.0,
                equal: true,
            });
            mixed.at_most(vec![(above, 1.0), (built, -most)], 0.0);
        }
        let found = mixed.solve(Effort { gap: 0.0, time: Duration::from_secs(600), nodes: 200_000 })?;
        let sizes = found
            .values
            .iter()
            .zip(region)
            .map(|(value, (least, most))| (value * unit).clamp(*least, *most))
            .collect();
        Ok((sizes, if floor.is_some() { found.bound * money } else { f64::NEG_INFINITY }))
    }
}
