//! Corrects the values, the slopes and the curvature of the linear model, so that it agrees with trials.

use super::{AffineSeries, LinearModel};
use crate::case::design::Prices;
use crate::hub::Series;
use crate::solver::{Matrix, Quadratic};
use crate::study::design::trial::Trial;

/// Trials around a tariff, from which slopes are measured.
pub struct Differences {
    /// In `by_level[k]`, level `k` differs by `increment`.
    pub by_level: Vec<Trial>,
    pub increment: f64,
    /// A trial with another fixed charge, if the design chooses one.
    pub by_fixed: Option<Trial>,
}

impl AffineSeries {
    /// Shifts it so that it gives the `actual` power at these levels.
    fn match_values(&mut self, levels: &[f64], actual: &[f64]) {
        for (step, predicted) in self.at(levels).into_iter().enumerate() {
            self.offset[step] += actual[step] - predicted;
        }
    }
}

impl LinearModel {
    /// Replaces the slopes by finite differences, and keeps the curvature. The values are wrong afterwards, until
    /// [`Self::match_values`] is called.
    pub fn match_slopes(&mut self, centre: &Trial, differences: &Differences) {
        let Differences { ref by_level, increment, ref by_fixed } = *differences;
        let matched = |function: &Quadratic, result: fn(&Trial) -> f64| {
            // A forward difference is corrected by its second-order term.
            let slope = |(level, trial): (usize, &Trial)| {
                let diagonal = function.curvature.nonzero(level).find(|(row, _)| *row == level);
                let curvature = diagonal.map_or(0.0, |(_, value)| value);
                (result(trial) - result(centre)) / increment - 0.5 * curvature * increment
            };
            let gradient: Vec<f64> = by_level.iter().enumerate().map(slope).collect();
            function.clone().with_value_and_gradient(&centre.prices.levels, 0.0, &gradient)
        };
        self.surplus = matched(&self.surplus, |trial| trial.surplus);
        self.payments = matched(&self.payments, |trial| trial.payments);
        if let Some(trial) = by_fixed {
            let increment = trial.prices.fixed - centre.prices.fixed;
            self.surplus_per_fixed = (trial.surplus - centre.surplus) / increment;
            self.payments_per_fixed = (trial.payments - centre.payments) / increment;
        }
        let slopes = |series: &dyn Fn(&Trial) -> &Series| {
            let mut entries = Vec::new();
            for (level, trial) in by_level.iter().enumerate() {
                for (step, (moved, power)) in series(trial).iter().zip(series(centre)).enumerate() {
                    let slope = (moved - power) / increment;
                    entries.extend((slope != 0.0).then_some((step, level, slope)));
                }
            }
            Matrix::from_triplets(series(centre).len(), by_level.len(), entries)
        };
        for (index, load) in self.loads.iter_mut().enumerate() {
            load.net.slopes = slopes(&|trial| &trial.demand[index]);
            if let Some(consumption) = &mut load.consumption {
                consumption.slopes = slopes(&|trial| &trial.consumption[index]);
            }
        }
        for (index, rest) in self.system_rests.iter_mut().enumerate() {
            rest.slopes = slopes(&|trial| &trial.system_rests[index]);
        }
        for bill in &mut self.bills {
            bill.match_slopes(centre, by_level, by_fixed.as_ref());
        }
        // Clipping is already part of the measured slopes.
        self.drop_demand_limits();
    }

    /// Multiplies the curvature of the payments by `factor`, and keeps their value and slopes at these levels.
    pub fn scale_curvature_of_payments(&mut self, factor: f64, levels: &[f64]) {
        let tangent = self.payments.tangent(levels);
        self.payments = tangent.plus(factor, &self.payments.plus(-1.0, &tangent));
        self.margin_weight /= factor;
    }

    /// Shifts each function so that it gives the trial's value at the trial's prices. The dispatch LP lacks the cost of
    /// the either-or rules, so that cost is taken off the payments instead.
    pub fn match_values(&mut self, trial: &Trial) {
        let Prices { levels, fixed } = &trial.prices;
        self.surplus.constant += trial.surplus - self.surplus_at(&trial.prices);
        let payments = self.payments.at(levels) + self.payments_per_fixed * fixed;
        self.payments.constant += trial.payments - trial.cost_of_rules - payments;
        for (index, load) in self.loads.iter_mut().enumerate() {
            let predicted = load.net.at(levels);
            for (step, &actual) in trial.demand[index].iter().enumerate() {
                // A run shows net exports as a demand of zero, which agrees with any prediction below zero.
                let predicted = if actual == 0.0 { predicted[step].max(0.0) } else { predicted[step] };
                load.net.offset[step] += actual - predicted;
            }
            if let Some(consumption) = &mut load.consumption {
                consumption.match_values(levels, &trial.consumption[index]);
            }
            load.added_peak = trial.added_peaks[index];
        }
        for (rest, actual) in self.system_rests.iter_mut().zip(&trial.system_rests) {
            rest.match_values(levels, actual);
        }
        let no_slopes = vec![0.0; levels.len()];
        self.welfare_term =
            self.welfare_term.take().map(|term| term.with_value_and_gradient(levels, 0.0, &no_slopes));
        self.are_moves_measured = true;
        self.bills.iter_mut().for_each(|bill| bill.match_value(trial));
    }
}
