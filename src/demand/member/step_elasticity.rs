//! An [`Elasticity`] prepared for the steps of one run, so that applying it to many members is fast.

use crate::demand::elasticity::substitution::{Consumer, SubstitutionDemand};
use crate::demand::elasticity::{Elasticity, Form, HOURS};
use crate::hub::Series;
use crate::time::{Axis, DAY, HOUR};
use std::sync::OnceLock;

pub struct StepElasticity<'a> {
    /// The elasticities as they are stated, by the hour.
    pub hourly: &'a Elasticity,
    axis: &'a Axis,
    /// The demand function of the substitution form, for which `own` and [`Self::apply`] are only estimates.
    pub substitution: Option<SubstitutionDemand>,
    /// The elasticity of each step to its own price.
    pub own: Series,
    pub has_cross_terms: bool,
    /// Whether each step's demand is a straight line in its own price alone, and never rises with it.
    pub is_falling_line: bool,
    /// The hour of the day of each step, or `None` if some step spans several hours.
    hours: Option<Vec<u8>>,
    /// The columns of the matrix, with zeros in place of its diagonal.
    cross_columns: [[f64; HOURS]; HOURS],
    cross_sizes: OnceLock<Series>,
}

impl<'a> StepElasticity<'a> {
    pub fn new(hourly: &'a Elasticity, axis: &'a Axis) -> Self {
        let cross_columns: [[f64; HOURS]; HOURS] = std::array::from_fn(|price| {
            std::array::from_fn(|load| if load == price { 0.0 } else { hourly.matrix[(load, price)] })
        });
        let hour = |local: &i64| {
            (local.rem_euclid(HOUR) + axis.step_seconds <= HOUR).then(|| (local.rem_euclid(DAY) / HOUR) as u8)
        };
        let own: Series = (0..axis.steps()).map(|step| hourly.own(axis, step)).collect();
        let has_cross_terms = cross_columns.iter().flatten().any(|entry| *entry != 0.0);
        let is_line = hourly.form == Form::Linear && !has_cross_terms && !hourly.conserve_energy;
        Self {
            substitution: SubstitutionDemand::new(hourly, axis),
            is_falling_line: is_line && own.iter().all(|own| *own <= 0.0),
            own,
            has_cross_terms,
            cross_sizes: OnceLock::new(),
            hours: axis.local.iter().map(hour).collect(),
            hourly,
            axis,
            cross_columns,
        }
    }

    /// The factor of a step's month, which `own` and the methods here include.
    pub fn factor(&self, step: usize) -> f64 {
        self.hourly.factor(self.axis, step)
    }

    /// By step, the sum of the sizes of its elasticities to the prices of other steps.
    pub fn cross_sizes(&self) -> &[f64] {
        self.cross_sizes.get_or_init(|| {
            let sizes =
                Elasticity { matrix: self.hourly.matrix.mapv(f64::abs).into(), ..self.hourly.clone() };
            let all = sizes.apply(self.axis, &vec![1.0; self.own.len()]);
            all.iter().enumerate().map(|(step, all)| (all - sizes.own(self.axis, step)).max(0.0)).collect()
        })
    }

    /// The relative change of each step's demand for a small `deviation` of each price from its `reference`, under any
    /// form. It leaves out a member's scale.
    pub fn tangent(&self, deviation: &[f64], baseline: &[f64], reference: &[f64]) -> Series {
        let Some(demand) = &self.substitution else { return self.apply(deviation) };
        let spending: Series =
            Consumer { baseline, reference, scale: 1.0 }.spending(0..baseline.len()).collect();
        demand.tangent(deviation, &spending)
    }

    /// The price effect in each step. It equals that of [`Elasticity::apply`], but for rounding.
    pub fn apply(&self, deviation: &[f64]) -> Series {
        let mut effect: Series =
            self.own.iter().zip(deviation).map(|(own, deviation)| own * deviation).collect();
        if !self.has_cross_terms {
            return effect;
        }
        let Some(hours) = &self.hours else { return self.hourly.apply(self.axis, deviation) };
        for day in &self.axis.days {
            let weight = self.factor(day.start) * self.axis.hours();
            let mut by_hour = [0.0; HOURS];
            for step in day.clone() {
                by_hour[usize::from(hours[step])] += weight * deviation[step];
            }
            let mut cross = [0.0; HOURS];
            for (column, deviation) in self.cross_columns.iter().zip(by_hour) {
                cross.iter_mut().zip(column).for_each(|(cross, entry)| *cross += entry * deviation);
            }
            day.clone().for_each(|step| effect[step] += cross[usize::from(hours[step])]);
        }
        effect
    }
}
