//! A tariff's checked terms, from its keys or from a record, and how they fall on the billing periods of a run.

use super::table::PerTime;
use crate::case::schema::BillingPeriod;
use crate::tariff::{Blocks, Charges, Cycle, Level, PeakCharge, Ratchet, Shape, YearlyMinimum};
use crate::time::{Axis, DAY, civil};
use std::ops::Range;

/// A class is a byte.
pub const MOST_SETS_OF_BLOCKS: usize = 200;

pub struct Terms {
    pub shape: Shape,
    pub levels: Vec<Level>,
    pub blocks: Vec<EnergyBlocks>,
    pub billing_period: BillingPeriod,
    pub windows: Vec<Window>,
    pub fixed: PerTime,
    pub minimum: PerTime,
    pub export_price: Vec<f64>,
    pub tax: f64,
    /// The readings of the local clock at which one period gives way to another.
    pub period_changes: Vec<i64>,
    /// The seconds over which a peak is measured, if it says.
    pub demand_interval: Option<i64>,
}

/// Blocks that price some steps in place of a price of their own.
pub struct EnergyBlocks {
    /// In order.
    pub steps: Vec<usize>,
    pub blocks: Blocks,
    /// Whether the limits are for each day of the billing period.
    pub per_day: bool,
    /// What is added to the prices in each month.
    pub by_month: [f64; 12],
}

/// A demand charge.
pub struct Window {
    pub inside: Vec<bool>,
    /// One for all months, or one for each.
    pub blocks: Vec<Blocks>,
    /// Whether the prices are for each day of the billing period.
    pub per_day: bool,
    pub lookback: Option<Lookback>,
    /// Whether its billed demand is the one that blocks for each unit of demand go by.
    pub sets_blocks: bool,
}

#[derive(Clone, Copy)]
pub struct Lookback {
    pub share: f64,
    pub periods: usize,
    /// The months whose peaks count.
    pub months: [bool; 12],
    /// Whether the run's first year stands in for the one before it.
    pub wraps: bool,
}

/// A length of time on the local clock, as a count of each.
#[derive(Clone, Copy, Default)]
pub struct Length {
    pub days: f64,
    pub months: f64,
    years: f64,
}

impl Length {
    /// Without dates a month has 30 days, and a year 365.
    pub fn of(axis: &Axis, months: &[Range<usize>], steps: &Range<usize>) -> Self {
        let mut length = Self::default();
        for month in &months[months.partition_point(|month| month.end <= steps.start)
            ..months.partition_point(|month| month.start < steps.end)]
        {
            let [first, last] =
                [month.start.max(steps.start), month.end.min(steps.end) - 1].map(|step| axis.calendar(step));
            let (days, date) = ((last + axis.step_seconds - first) as f64 / DAY as f64, civil(first));
            let (in_month, in_year) = if axis.dated {
                (date.days_in_month().into(), date.days_in_year().into())
            } else {
                (30.0, 365.0)
            };
            length = Self {
                days: length.days + days,
                months: length.months + days / in_month,
                years: length.years + days / in_year,
            };
        }
        length
    }
}

impl BillingPeriod {
    pub fn steps(self, axis: &Axis) -> Vec<Range<usize>> {
        match self {
            Self::Day => axis.days.clone(),
            Self::Month => axis.months(),
            Self::Horizon => std::iter::once(0..axis.steps()).collect(),
        }
    }
}

impl Terms {
    pub fn new(shape: Shape, levels: Vec<Level>) -> Self {
        Self {
            shape,
            levels,
            blocks: Vec::new(),
            billing_period: BillingPeriod::Month,
            windows: Vec::new(),
            fixed: PerTime::default(),
            minimum: PerTime::default(),
            export_price: Vec::new(),
            tax: 0.0,
            period_changes: Vec::new(),
            demand_interval: None,
        }
    }

    /// `None` if the bill is only a price for each step.
    pub fn charges(&self, axis: &Axis) -> Option<Charges> {
        let has_amount = |amounts: &PerTime| amounts.day.or(amounts.month).or(amounts.year).is_some();
        let is_plain = self.blocks.is_empty()
            && self.windows.is_empty()
            && self.export_price.is_empty()
            && self.tax == 0.0;
        if is_plain && !has_amount(&self.fixed) && !has_amount(&self.minimum) {
            return None;
        }
        let (periods, months) = (self.billing_period.steps(axis), axis.months());
        let lengths: Vec<Length> = periods.iter().map(|steps| Length::of(axis, &months, steps)).collect();
        let cycle = |(steps, length): (&Range<usize>, &Length)| {
            let times = |amounts: &PerTime| {
                [amounts.day.map(|day| day * length.days), amounts.month.map(|month| month * length.months)]
            };
            let fixed = times(&self.fixed).into_iter().flatten().sum::<f64>()
                + self.fixed.year.unwrap_or(0.0) * length.years;
            Cycle {
                steps: steps.clone(),
                fixed,
                minimum: times(&self.minimum).into_iter().flatten().fold(f64::NEG_INFINITY, f64::max),
                ..Cycle::default()
            }
        };
        let mut charges = Charges {
            cycles: periods.iter().zip(&lengths).map(cycle).collect(),
            yearly_minimums: self
                .minimum
                .year
                .map(|amount| yearly_minimums(amount, &lengths))
                .unwrap_or_default(),
            export_price: self.export_price.clone(),
            tax: self.tax,
            ..Charges::none(axis.steps())
        };
        self.blocks.iter().for_each(|blocks| blocks.add_to(&mut charges, axis, &lengths));
        self.windows.iter().for_each(|window| window.add_to(&mut charges, axis, &lengths));
        Some(charges)
    }
}

/// For each twelve months from the start.
fn yearly_minimums(amount: f64, lengths: &[Length]) -> Vec<YearlyMinimum> {
    let (mut years, mut start, mut sum) = (Vec::new(), 0, Length::default());
    for (place, length) in lengths.iter().enumerate() {
        (sum.months, sum.years) = (sum.months + length.months, sum.years + length.years);
        if sum.months > 12.0 - 1e-9 || place + 1 == lengths.len() {
            let share = if (sum.months - 12.0).abs() < 1e-9 && (sum.years - 1.0).abs() < 0.005 {
                1.0
            } else {
                sum.years
            };
            years.push(YearlyMinimum { cycles: start..place + 1, amount: amount * share });
            (start, sum) = (place + 1, Length::default());
        }
    }
    years
}

impl EnergyBlocks {
    fn add_to(&self, charges: &mut Charges, axis: &Axis, lengths: &[Length]) {
        for (cycle, length) in charges.cycles.iter_mut().zip(lengths) {
            let [first, end] = [cycle.steps.start, cycle.steps.end]
                .map(|edge| self.steps.partition_point(|step| *step < edge));
            if first == end {
                continue;
            }
            let (days, added) = (
                if self.per_day { length.days } else { 1.0 },
                self.by_month[usize::from(axis.month(cycle.steps.start)) - 1],
            );
            let limits = self.blocks.limits.iter().map(|limit| limit * days).collect();
            cycle.blocks.push(Blocks {
                limits,
                prices: self.blocks.prices.iter().map(|price| price + added).collect(),
                ..self.blocks
            });
            self.steps[first..end].iter().for_each(|&step| charges.class[step] = cycle.blocks.len() as u8);
        }
    }
}

impl Window {
    fn add_to(&self, charges: &mut Charges, axis: &Axis, lengths: &[Length]) {
        let months: Vec<usize> =
            charges.cycles.iter().map(|cycle| usize::from(axis.month(cycle.steps.start)) - 1).collect();
        let mut places = vec![None; months.len()];
        for (place, cycle) in charges.cycles.iter_mut().enumerate() {
            let mut window = Vec::<Range<usize>>::new();
            for step in cycle.steps.clone().filter(|&step| self.inside[step]) {
                match window.last_mut().filter(|run| run.end == step) {
                    Some(run) => run.end += 1,
                    None => window.push(step..step + 1),
                }
            }
            if window.is_empty() {
                continue;
            }
            let (stated, days) = (
                &self.blocks[months[place] % self.blocks.len()],
                if self.per_day { lengths[place].days } else { 1.0 },
            );
            let blocks =
                Blocks { prices: stated.prices.iter().map(|price| price * days).collect(), ..stated.clone() };
            places[place] = Some(charges.peaks.len());
            cycle.billed_demand = places[place].filter(|_| self.sets_blocks).or(cycle.billed_demand);
            charges.peaks.push(PeakCharge { cycle: place, window, blocks, ratchet: None });
        }
        let Some(Lookback { share, periods, months: counted, wraps }) = self.lookback else { return };
        for (cycle, own) in places.iter().enumerate().filter_map(|(cycle, own)| Some((cycle, (*own)?))) {
            let earlier = |back: usize| {
                cycle.checked_sub(back).or_else(|| wraps.then(|| (cycle + 12 * back - back) % 12))
            };
            let cycles = (1..=periods)
                .filter_map(earlier)
                .filter(|&other| other != cycle && other < months.len() && counted[months[other]]);
            let others: std::collections::BTreeSet<usize> =
                cycles.filter_map(|other| places[other]).collect();
            charges.peaks[own].ratchet =
                (!others.is_empty()).then(|| Ratchet { share, others: others.into_iter().collect() });
        }
    }
}
