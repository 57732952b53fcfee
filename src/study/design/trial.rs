//! A tariff run through the ordinary loop and the audit.

use super::task::Task;
use crate::case::design::{Limit, Limits, Schedule};
use crate::equilibrium::{Engine, Extras};
use crate::error::Result;
use crate::hub::Series;
use crate::model::Model;
use crate::results::design::Standing;
use crate::results::status::Status;
use crate::solver::Solver;
use crate::statistics::{extent, peak};
use crate::study::audited::{self, Audited};

/// By how much of its size a limit may be missed, for the solvers' last digits.
pub const TOLERANCE: f64 = 1e-6;

#[derive(Clone)]
pub struct Trial {
    pub levels: Vec<f64>,
    pub standing: Standing,
    pub surplus: f64,
    pub payments: f64,
    /// What either-or rules and a rolling horizon add to the cost.
    pub cost_of_rules: f64,
    /// Of each responding load, with how far the peak that is served lies above that of the demand.
    pub demand: Vec<Series>,
    pub lifts: Vec<f64>,
    pub is_clipped: bool,
}

impl Task<'_> {
    pub fn trial(&self, schedule: &Schedule, levels: &[f64]) -> Result<Trial> {
        self.trial_of(&self.draft.with(schedule, levels).model()?, levels)
    }

    pub fn trial_of(&self, model: &Model, levels: &[f64]) -> Result<Trial> {
        let run = audited::solve(
            &mut Engine::default(),
            model,
            Extras { marginal_costs: true, ..Extras::default() },
        )?;
        let dispatch = &run.outcome.last.dispatch;
        let mut cost_of_rules = 0.0;
        if run.outcome.review.rules_bind || model.settings.rolling.is_some() {
            let mut free = self.formulation.clone();
            free.set(&dispatch.demand, &[]);
            cost_of_rules = Solver::new(true)
                .solve(&free.problem)
                .map_or(0.0, |found| dispatch.cost - free.problem.linear_cost(&found.values));
        }
        let standing = self.standing(model, &run);
        let figures = |load: &usize| &run.summary.loads[&model.hub.loads[*load].name];
        Ok(Trial {
            levels: levels.into(),
            surplus: standing.surplus_change.unwrap_or(0.0),
            standing,
            payments: run.summary.payments,
            cost_of_rules,
            demand: self.responding.iter().map(|&load| dispatch.demand[load].clone()).collect(),
            lifts: self
                .responding
                .iter()
                .map(|&load| peak(&dispatch.served[load]) - peak(&dispatch.demand[load]))
                .collect(),
            is_clipped: self.responding.iter().any(|load| figures(load).with_hub.clipped_steps > 0),
        })
    }

    /// The figures of the designed loads in any run.
    pub fn standing(&self, model: &Model, Audited { summary, outcome, .. }: &Audited) -> Standing {
        let (hub, loads) = (&*model.hub, &self.brief.loads);
        let figures = || loads.iter().map(|&load| &summary.loads[&hub.loads[load].name].with_hub);
        let mut rises = Vec::new();
        for &load in loads {
            let counted = outcome.accounts[load].statements.iter().filter(|member| member.weight > 0.0);
            rises.extend(counted.filter_map(|member| Some((member.unmoved_bill, member.reference_bill?))));
        }
        let rises = rises
            .into_iter()
            .filter(|(_, before)| *before != 0.0)
            .map(|(bill, before)| (bill - before) / before.abs());
        Standing {
            status: Status::of(summary),
            surplus_change: figures().map(|load| load.surplus_change).sum(),
            hub_margin: Some(summary.hub_margin),
            hub_cost: Some(summary.hub_cost),
            peak: figures().map(|load| load.peak).reduce(f64::max),
            csi: figures().filter_map(|load| load.csi).reduce(f64::min),
            bill_rise: rises.reduce(f64::max),
            broken_limits: Vec::new(),
            flags: summary.flags.clone(),
        }
    }

    /// A tariff's own figure for a limit, and its room to that limit as a share.
    pub fn room(
        &self,
        (limit, value): (Limit, f64),
        standing: &Standing,
        levels: &[f64],
    ) -> Option<(f64, f64)> {
        let (lowest, highest) = extent(levels.iter().copied())?;
        let below = |figure: f64, size: f64| (figure, (value - figure) / size);
        Some(match limit {
            Limit::Margin => {
                below(standing.hub_margin?, -0.1 * self.units.money.max(standing.hub_cost?.abs()))
            }
            Limit::MinCsi => below(standing.csi?, -value),
            Limit::MaxPeak => below(standing.peak?, value),
            Limit::Floor => below(lowest, -self.units.price),
            Limit::Cap => below(highest, self.units.price),
            Limit::MaxRatio => (highest / lowest, (value * lowest - highest) / (value * self.units.price)),
            Limit::MaxBillRise => below(standing.bill_rise?, 1.0),
            Limit::DemandLimits => return None,
        })
    }

    pub fn broken(&self, limits: Limits, standing: &Standing, levels: &[f64]) -> Vec<Limit> {
        let is_broken = |limit: &(Limit, f64)| {
            self.room(*limit, standing, levels).is_some_and(|(_, room)| room < -TOLERANCE)
        };
        limits.stated().filter(is_broken).map(|(limit, _)| limit).collect()
    }

    pub fn accepts(&self, limits: Limits, trial: &Trial) -> bool {
        trial.standing.status == Status::Converged
            && self.broken(limits, &trial.standing, &trial.levels).is_empty()
    }

    /// Levels that the solver left a hair off the floor or the cap go onto it.
    pub fn tidied(&self, limits: Limits, levels: &[f64]) -> Vec<f64> {
        let (floor, cap) = (
            limits.get(Limit::Floor).unwrap_or(f64::NEG_INFINITY),
            limits.get(Limit::Cap).unwrap_or(f64::INFINITY),
        );
        let hair = 2e-8 * self.units.price;
        levels
            .iter()
            .map(|&level| {
                if level < floor + hair {
                    floor
                } else if level > cap - hair {
                    cap
                } else {
                    level
                }
            })
            .collect()
    }
}
