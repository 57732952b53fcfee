//! Divides a tariff's [`Terms`] among the billing periods of a run. Each billing period becomes a [`Cycle`], with its
//! own fixed charge, minimum, blocks and demand charges.

use super::exports::{export_credit, last_steps_of_month};
use super::peaks::Schedule;
use super::terms::{EnergyBlocks, ExportTerms, Terms};
use crate::case::schema::{BillingPeriod, PerTime};
use crate::tariff::{Blocks, Charges, Cycle, YearlyMinimum};
use crate::time::{Axis, DAY, civil, month_from_day, written};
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
    /// 30 days, and a year 365. Otherwise it lasts from one `billing_day` to the next.
    fn of(axis: &Axis, months: &[Range<usize>], billing_day: i8, steps: &Range<usize>) -> Self {
        let first_month = months.partition_point(|month| month.end <= steps.start);
        let end_month = months.partition_point(|month| month.start < steps.end);
        let mut length = Self::default();
        for month in &months[first_month..end_month] {
            let start = axis.calendar(month.start.max(steps.start));
            let end = axis.calendar(month.end.min(steps.end) - 1) + axis.step_seconds;
            let days = (end - start) as f64 / DAY as f64;
            let date = civil(start);
            let whole_month = month_from_day(start, billing_day);
            length.days += days;
            length.months +=
                days / if axis.dated { ((whole_month.end - whole_month.start) / DAY) as f64 } else { 30.0 };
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

/// Where a billing period lies in the calendar.
pub struct CycleCalendar {
    length: CalendarLength,
    /// The months whose monthly prices it takes. That is the month in which it starts, unless the tariff has a
    /// `billing_day`.
    pub months: Vec<MonthShare>,
}

pub struct MonthShare {
    /// The month, from 0 for January.
    pub month: usize,
    /// Its share of the billing period's steps.
    pub share: f64,
}

impl CycleCalendar {
    fn of(axis: &Axis, months: &[Range<usize>], billing_day: i8, steps: &Range<usize>) -> Self {
        let first_month = &months[months.partition_point(|month| month.end <= steps.start)];
        let split = if billing_day > 1 { first_month.end.min(steps.end) } else { steps.end };
        let share = |part: Range<usize>| MonthShare {
            month: usize::from(axis.month(part.start)) - 1,
            share: part.len() as f64 / steps.len() as f64,
        };
        let parts = [steps.start..split, split..steps.end].into_iter().filter(|part| !part.is_empty());
        Self {
            length: CalendarLength::of(axis, months, billing_day, steps),
            months: parts.map(share).collect(),
        }
    }

    pub fn days(&self) -> f64 {
        self.length.days
    }
}

/// A warning if the run starts or ends within a billing month, and the tariff at `key` has blocks or demand charges.
/// They are not prorated, so the bill then looks too cheap or too dear.
pub fn part_month_warning(key: &str, terms: &Terms, axis: &Axis) -> Option<String> {
    let has_blocks = terms.blocks.iter().any(|blocks| !blocks.per_day);
    let effect = match (has_blocks, !terms.demand_charges.is_empty()) {
        _ if terms.billing_period != BillingPeriod::Month => return None,
        (false, false) => return None,
        (true, false) => "allows a whole month's blocks",
        (false, true) => "bills a whole month's demand charges",
        (true, true) => "allows a whole month's blocks and bills a whole month's demand charges",
    };
    let months = axis.months();
    let is_part = |steps: &&Range<usize>| {
        CalendarLength::of(axis, &months, terms.billing_day, steps).months <= 1.0 - MONTH_ROUNDING
    };
    let periods = terms.billing_periods(axis);
    let first = periods.first().filter(is_part);
    let last = periods[1..].last().filter(is_part);
    first.or(last)?;
    let month = if terms.billing_day == 1 { "month" } else { "billing month" };
    let rule = format!("`{key}` {effect} for such a part");
    if !axis.dated {
        return Some(format!("the run covers only part of a {month} of 30 days, and {rule}"));
    }
    // The time at which the steps before `step` end.
    let boundary = |step: usize| {
        let time = if step < axis.steps() {
            axis.calendar(step)
        } else {
            axis.calendar(step - 1) + axis.step_seconds
        };
        written(time).trim_end_matches(" 00:00").to_string()
    };
    let span = |part: &Range<usize>| format!("from {} until {}", boundary(part.start), boundary(part.end));
    let spans: Vec<String> = first.into_iter().chain(last).map(span).collect();
    let mut mend = String::new();
    if periods.len() > spans.len() {
        let start = first.map(|part| format!("`time.start` to \"{}\"", boundary(part.end)));
        // To cut off the period with the true-up would leave the banks unpaid.
        let has_true_up = |part: &Range<usize>| {
            matches!(terms.exports, ExportTerms::NetMetering(true_up)
                if last_steps_of_month(axis, true_up.month).iter().any(|step| part.contains(step)))
        };
        let end = last
            .filter(|part| !has_true_up(part))
            .map(|part| format!("`time.end` to \"{}\"", boundary(part.start)));
        let settings: Vec<String> = start.into_iter().chain(end).collect();
        if !settings.is_empty() {
            let aim = if settings.len() == spans.len() {
                "bill only whole months"
            } else {
                "start with a whole month"
            };
            mend = format!("; to {aim}, set {}", settings.join(" and "));
        }
    }
    Some(format!("the run covers only part of a {month} {}, and {rule}{mend}", spans.join(" and ")))
}

/// The parts of a bill beyond a price for each step, or `None` if the terms have no such parts.
pub fn charges(terms: &Terms, axis: &Axis) -> Option<Charges> {
    let has_charges = !terms.blocks.is_empty()
        || !terms.demand_charges.is_empty()
        || terms.exports != ExportTerms::None
        || terms.non_bypassable != 0.0
        || terms.tax != 0.0
        || terms.fixed.is_stated()
        || terms.minimum.is_stated();
    if !has_charges {
        return None;
    }
    let periods = terms.billing_periods(axis);
    let months = axis.months();
    let calendars: Vec<CycleCalendar> =
        periods.iter().map(|steps| CycleCalendar::of(axis, &months, terms.billing_day, steps)).collect();
    let lengths: Vec<CalendarLength> = calendars.iter().map(|calendar| calendar.length).collect();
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
        non_bypassable: terms.non_bypassable,
        tax: terms.tax,
        taxes_imports_alone: terms.taxes_imports_alone,
        ..Charges::none(axis.steps())
    };
    for blocks in &terms.blocks {
        add_energy_blocks(&mut charges, blocks, &calendars);
    }
    for demand in &terms.demand_charges {
        let system_load = terms.system_load.as_ref();
        Schedule { axis, demand, calendars: &calendars, system_load }.add_to(&mut charges);
    }
    charges.exports = export_credit(terms, &charges, axis);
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

fn add_energy_blocks(charges: &mut Charges, energy: &EnergyBlocks, calendars: &[CycleCalendar]) {
    for (cycle, calendar) in charges.cycles.iter_mut().zip(calendars) {
        let first = energy.steps.partition_point(|step| *step < cycle.steps.start);
        let end = energy.steps.partition_point(|step| *step < cycle.steps.end);
        if first == end {
            continue;
        }
        let days = if energy.per_day { calendar.days() } else { 1.0 };
        let added =
            calendar.months.iter().map(|part| part.share * energy.added_by_month[part.month]).sum::<f64>();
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
