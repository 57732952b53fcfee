//! Divides a tariff's [`Terms`] among the billing periods of a run. Each billing period becomes a [`Cycle`], with its
//! own fixed charge, minimum, blocks and demand charges.

use super::terms::{DemandWindow, EnergyBlocks, Lookback, Terms};
use crate::case::schema::{BillingPeriod, PerTime};
use crate::tariff::{Blocks, Charges, Cycle, PeakCharge, Ratchet, YearlyMinimum};
use crate::time::{Axis, DAY, civil};
use std::collections::BTreeSet;
use std::ops::Range;

/// Sums of parts of months are exact to within this.
const MONTH_ROUNDING: f64 = 1e-9;
/// Twelve months that straddle a leap year differ from one year by less than this.
const LEAP_YEAR_TOLERANCE: f64 = 0.005;

/// One length of time, measured in each of three units of the calendar.
#[derive(Clone, Copy, Default)]
struct CalendarLength {
    days: f64,
    months: f64,
    years: f64,
}

impl CalendarLength {
    /// The length of some `steps`. `months` has the steps of each month of the run. In a run without dates a month has
    /// 30 days, and a year 365.
    fn of(axis: &Axis, months: &[Range<usize>], steps: &Range<usize>) -> Self {
        let first_month = months.partition_point(|month| month.end <= steps.start);
        let end_month = months.partition_point(|month| month.start < steps.end);
        let mut length = Self::default();
        for month in &months[first_month..end_month] {
            let start = axis.calendar(month.start.max(steps.start));
            let end = axis.calendar(month.end.min(steps.end) - 1) + axis.step_seconds;
            let days = (end - start) as f64 / DAY as f64;
            let date = civil(start);
            length.days += days;
            length.months += days / if axis.dated { date.days_in_month().into() } else { 30.0 };
            length.years += days / if axis.dated { date.days_in_year().into() } else { 365.0 };
        }
        length
    }

    /// What the daily and the monthly amounts come to over this length, for those that are stated.
    fn daily_and_monthly(self, amounts: &PerTime) -> impl Iterator<Item = f64> {
        amounts
            .day
            .map(|daily| daily * self.days)
            .into_iter()
            .chain(amounts.month.map(|monthly| monthly * self.months))
    }
}

/// Whether the run covers only part of a month for which blocks or demand charges hold in full. They are not prorated,
/// so the bill then looks too cheap or too dear.
pub fn bills_part_of_month_in_full(terms: &Terms, axis: &Axis) -> bool {
    let months = axis.months();
    let is_whole = |steps| CalendarLength::of(axis, &months, steps).months > 1.0 - MONTH_ROUNDING;
    let is_not_prorated =
        !terms.demand_charges.is_empty() || terms.blocks.iter().any(|blocks| !blocks.per_day);
    terms.billing_period == BillingPeriod::Month && is_not_prorated && !months.iter().all(is_whole)
}

/// The parts of a bill beyond a price for each step, or `None` if the terms have no such parts.
pub fn charges(terms: &Terms, axis: &Axis) -> Option<Charges> {
    let has_amount = |amounts: &PerTime| amounts.day.or(amounts.month).or(amounts.year).is_some();
    let has_charges = !terms.blocks.is_empty()
        || !terms.demand_charges.is_empty()
        || !terms.export_price.is_empty()
        || terms.tax != 0.0
        || has_amount(&terms.fixed)
        || has_amount(&terms.minimum);
    if !has_charges {
        return None;
    }
    let periods = terms.billing_period.steps(axis);
    let months = axis.months();
    let lengths: Vec<CalendarLength> =
        periods.iter().map(|steps| CalendarLength::of(axis, &months, steps)).collect();
    let cycle = |(steps, length): (&Range<usize>, &CalendarLength)| Cycle {
        steps: steps.clone(),
        fixed: length.daily_and_monthly(&terms.fixed).sum::<f64>()
            + terms.fixed.year.unwrap_or(0.0) * length.years,
        minimum: length.daily_and_monthly(&terms.minimum).fold(f64::NEG_INFINITY, f64::max),
        ..Cycle::default()
    };
    let mut charges = Charges {
        cycles: periods.iter().zip(&lengths).map(cycle).collect(),
        yearly_minimums: terms
            .minimum
            .year
            .map(|amount| yearly_minimums(amount, &lengths))
            .unwrap_or_default(),
        export_price: terms.export_price.clone(),
        tax: terms.tax,
        ..Charges::none(axis.steps())
    };
    for blocks in &terms.blocks {
        add_energy_blocks(&mut charges, blocks, axis, &lengths);
    }
    for window in &terms.demand_charges {
        add_demand_charge(&mut charges, window, axis, &lengths);
    }
    Some(charges)
}

/// A minimum bill for each twelve months from the start of the run. A shorter remainder gets its share of the amount.
fn yearly_minimums(amount: f64, lengths: &[CalendarLength]) -> Vec<YearlyMinimum> {
    let mut minimums = Vec::new();
    let mut first_cycle = 0;
    let mut sum = CalendarLength::default();
    for (cycle, length) in lengths.iter().enumerate() {
        sum.months += length.months;
        sum.years += length.years;
        if sum.months > 12.0 - MONTH_ROUNDING || cycle + 1 == lengths.len() {
            let is_whole_year =
                (sum.months - 12.0).abs() < MONTH_ROUNDING && (sum.years - 1.0).abs() < LEAP_YEAR_TOLERANCE;
            let share = if is_whole_year { 1.0 } else { sum.years };
            minimums.push(YearlyMinimum { cycles: first_cycle..cycle + 1, amount: amount * share });
            first_cycle = cycle + 1;
            sum = CalendarLength::default();
        }
    }
    minimums
}

/// The month in which a cycle starts, from 0 for January.
fn month_index(axis: &Axis, cycle: &Cycle) -> usize {
    usize::from(axis.month(cycle.steps.start)) - 1
}

fn add_energy_blocks(charges: &mut Charges, energy: &EnergyBlocks, axis: &Axis, lengths: &[CalendarLength]) {
    for (cycle, length) in charges.cycles.iter_mut().zip(lengths) {
        let first = energy.steps.partition_point(|step| *step < cycle.steps.start);
        let end = energy.steps.partition_point(|step| *step < cycle.steps.end);
        if first == end {
            continue;
        }
        let days = if energy.per_day { length.days } else { 1.0 };
        let added = energy.added_by_month[month_index(axis, cycle)];
        cycle.blocks.push(Blocks {
            limits: energy.blocks.limits.iter().map(|limit| limit * days).collect(),
            prices: energy.blocks.prices.iter().map(|price| price + added).collect(),
            ..energy.blocks
        });
        // `class[step]` is 1 + the index in `cycle.blocks` of the blocks that price the step, or 0 if none do.
        for &step in &energy.steps[first..end] {
            charges.class[step] = cycle.blocks.len() as u8;
        }
    }
}

fn add_demand_charge(charges: &mut Charges, demand: &DemandWindow, axis: &Axis, lengths: &[CalendarLength]) {
    let months: Vec<usize> = charges.cycles.iter().map(|cycle| month_index(axis, cycle)).collect();
    // The index in `charges.peaks` of this charge in each cycle. A cycle with no step in the window has none.
    let mut peak_of_cycle = vec![None; months.len()];
    for (index, cycle) in charges.cycles.iter_mut().enumerate() {
        let mut window = Vec::<Range<usize>>::new();
        for step in cycle.steps.clone().filter(|&step| demand.inside[step]) {
            match window.last_mut().filter(|run| run.end == step) {
                Some(run) => run.end += 1,
                None => window.push(step..step + 1),
            }
        }
        if window.is_empty() {
            continue;
        }
        let stated = &demand.blocks[months[index] % demand.blocks.len()];
        let days = if demand.per_day { lengths[index].days } else { 1.0 };
        let blocks =
            Blocks { prices: stated.prices.iter().map(|price| price * days).collect(), ..stated.clone() };
        peak_of_cycle[index] = Some(charges.peaks.len());
        if demand.scales_energy_blocks {
            cycle.billed_demand = peak_of_cycle[index];
        }
        charges.peaks.push(PeakCharge { cycle: index, window, blocks, ratchet: None });
    }

    let Some(Lookback { share, periods, months: is_counted, wraps }) = demand.lookback else { return };
    for (cycle, peak) in peak_of_cycle.iter().enumerate() {
        let Some(peak) = *peak else { continue };
        // A month before the run is replaced by the same month of the run's first year: (cycle − back) mod 12.
        let earlier =
            |back: usize| cycle.checked_sub(back).or_else(|| wraps.then(|| (cycle + 12 * back - back) % 12));
        let others: BTreeSet<usize> = (1..=periods)
            .filter_map(earlier)
            .filter(|&other| other != cycle && other < months.len() && is_counted[months[other]])
            .filter_map(|other| peak_of_cycle[other])
            .collect();
        charges.peaks[peak].ratchet =
            (!others.is_empty()).then(|| Ratchet { share, others: others.into_iter().collect() });
    }
}
