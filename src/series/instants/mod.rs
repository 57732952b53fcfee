//! Stage 5 of the reader: turns each row's stamp into the instant at which its step starts.
//!
//! A stamp rarely says everything, and what it leaves open is settled in this order:
//!
//! 1. This file settles the order of day and month, by trying both if necessary.
//! 2. [`calendar`] gives a year to the dates of a typical year, and turns stamps into clock readings.
//! 3. [`spacing`] finds the length of a step, and whether a stamp marks its start, middle or end.
//! 4. [`clock_choice`] finds the time zone. It tries the possible ones by [`trial`], and keeps the one under
//!    which the rows are most evenly spaced.

mod calendar;
mod clock_choice;
mod offsets;
mod spacing;
mod trial;

pub use trial::{PlacedRow, Trial};

use super::clock::{Clock, find_zone};
use super::grid::{DeclaredClock, Row};
use super::options::{DateOrder, Options, StampMarks};
use super::time_columns::{Local, Stamps};
use super::zone_names::NamedZone;
use crate::error::Result;
use crate::statistics::commonest;
use crate::time::stamp::{FieldOrder, Stamp};
use crate::time::{DAY, civil};
use calendar::{ClockReading, ClockReadings};
use clock_choice::ClockChooser;
use jiff::tz::TimeZone;
use spacing::Spacing;
use trial::Placer;

/// The result of this stage: the rows in time order, and what was settled on the way.
pub struct Placed {
    /// The best trial, which has the rows and their clock.
    pub trial: Trial,
    /// The length of a step in seconds. If `monthly`, it is in months, and the rows' instants count months
    /// from the year 0.
    pub step: i64,
    pub monthly: bool,
    pub marks: StampMarks,
    /// Whether the dates stand for those of any year.
    pub typical: bool,
    /// Whether the clock is the local one, if the file's format says.
    pub is_local: Option<bool>,
    pub warnings: Vec<String>,
}

/// What the earlier stages know about the rows. `stamps`, `values` and `source` have an entry for each row.
pub struct Input<'a> {
    pub stamps: &'a Stamps,
    pub local: Option<&'a Local>,
    pub declared: Option<&'a DeclaredClock>,
    /// The zone that the lines above the table name.
    pub noted: Option<NamedZone>,
    pub values: &'a [Option<f64>],
    /// The rows of the file, for messages.
    pub source: &'a [&'a Row],
}

/// Puts the rows in time order. `case_zone`, the zone that the case names, is a first guess at the file's.
pub fn place(input: &Input, options: &Options, case_zone: Option<&TimeZone>) -> Result<Placed> {
    let stamps = &input.stamps.each;
    let read = |order| place_in_order(input, order, options, case_zone);
    if let Some(stated) = options.date_order.or(input.stamps.order) {
        return read(stated);
    }
    let is_ambiguous =
        |stamp: &Stamp| stamp.date.order == FieldOrder::Either && stamp.date.parts[0] != stamp.date.parts[1];
    let Some(ambiguous) = stamps.iter().position(is_ambiguous) else { return read(DateOrder::DayFirst) };
    // A day past the 12th rules out one order.
    let all_exist = |order| stamps.iter().all(|stamp| stamp.date.midnight(order).is_some());
    if !all_exist(DateOrder::MonthFirst) {
        return read(DateOrder::DayFirst);
    }
    if !all_exist(DateOrder::DayFirst) {
        return read(DateOrder::MonthFirst);
    }
    // Otherwise the order with the more even steps wins. 01/01, 01/02 and 01/03 are even in both, but are
    // more likely a few days than the first days of a few months.
    let penalty = |placed: &Placed| placed.trial.penalty + usize::from(placed.monthly && stamps.len() < 12);
    let (mut placed, order) = match (read(DateOrder::DayFirst), read(DateOrder::MonthFirst)) {
        (Ok(by_day), Ok(by_month)) if penalty(&by_day) < penalty(&by_month) => (by_day, "day"),
        (Ok(by_day), Ok(by_month)) if penalty(&by_month) < penalty(&by_day) => (by_month, "month"),
        (Ok(by_day), Err(_)) if penalty(&by_day) == 0 => (by_day, "day"),
        (Err(_), Ok(by_month)) if penalty(&by_month) == 0 => (by_month, "month"),
        (Err(error), _) | (_, Err(error)) => return Err(error),
        (Ok(_), Ok(_)) => {
            let [first, second] = stamps[ambiguous].date.parts;
            let cause = format!(
                "the date {first:02}/{second:02} is ambiguous: nothing shows whether the day or the month comes first"
            );
            return Err(input.source[ambiguous].location.error(cause).mend(
                "set the option `date_order = \"day-first\"`, or the option `date_order = \"month-first\"`",
            ));
        }
    };
    placed.warnings.push(format!("dates are read {order} first, because only then are the steps even; the option `date_order = \"{order}-first\"` confirms it"));
    Ok(placed)
}

/// Puts the rows in time order, for one `order` of day and month.
fn place_in_order(
    input: &Input,
    order: DateOrder,
    options: &Options,
    case_zone: Option<&TimeZone>,
) -> Result<Placed> {
    let stamps = input.stamps;
    let mut readings = calendar::readings(&stamps.each, input.source, order, options.year)?;
    let spacing = Spacing::new(&mut readings.each);
    let typical = readings.typical || input.declared.is_some_and(|declared| declared.typical);
    let stated_zone = options.timezone.as_deref().map(find_zone).transpose()?;
    let stated_marks = options.stamp.or(stamps.marks);
    if let Some(shown) = spacing.months().or(stamps.monthly.then_some(StampMarks::Start)) {
        return Ok(place_months(input, &readings, shown, stated_marks, stated_zone));
    }
    spacing.check_regular(input.source[0])?;

    let is_register = options.cumulative == Some(true);
    let (marks, warning) = match stated_marks {
        Some(marks) => (marks, None),
        // A register is read at an instant, so its stamps mark no point of a step.
        None if is_register => (StampMarks::Start, None),
        None => inferred_marks(input, &readings, &spacing),
    };
    readings.put_last(&stamps.repeats);
    let step = spacing.step;
    let mut warnings = Vec::from_iter(warning);
    let placer = Placer {
        readings: &readings.each,
        values: input.values,
        step,
        lag: spacing.lag(marks),
        is_numbered: stamps.is_numbered,
        are_starts: stamps.marks == Some(StampMarks::Start) && marks == StampMarks::Start,
        trusts_clock: false,
    };
    let [earliest, latest] = spacing.span();
    let mut trial = ClockChooser {
        input,
        readings: &readings,
        placer,
        earliest,
        latest,
        stated: stated_zone.as_ref(),
        case_zone,
        warnings: &mut warnings,
    }
    .settle()?;
    if let Some(row) = trial.repeated.filter(|_| !readings.are_ordered && stamps.repeats.is_empty()) {
        return Err(input.source[row]
            .error("this time came twice as the clocks went back, and the rows are in no order that tells which is the first")
            .mend("sort the rows by time, or give each stamp its offset from UTC"));
    }
    if let Some(row) = placer.doubtful_extra_hour(&trial).filter(|_| input.local.is_none()) {
        warnings.push(format!(
            "hour 25 on {} is taken as the last of its day; if it is the repeated hour, give it that hour's number and an X, as 2X",
            input.source[row].location
        ));
    }
    if !is_register {
        trial.extend_coarse_edge(step, marks == StampMarks::End);
    }
    let is_local = input.declared.map(|declared| declared.is_local);
    Ok(Placed { trial, step, monthly: false, marks, typical, is_local, warnings })
}

/// Infers what the stamps mark from how the days begin and end, and gives a warning if it might be wrong. If
/// the stamps are in UTC with local ones beside them, the local days are what counts.
fn inferred_marks(
    input: &Input,
    readings: &ClockReadings,
    spacing: &Spacing,
) -> (StampMarks, Option<String>) {
    let Some(Local { stamps: local, .. }) = input.local else {
        let has_end_of_day = readings.each.iter().any(|reading| reading.seconds == DAY);
        return spacing.marks(spacing.span(), has_end_of_day, input.stamps.each[0].time.offset);
    };
    if local.is_numbered && local.marks == Some(StampMarks::End) {
        return spacing::taken_as_starts(
            StampMarks::End,
            "the periods beside them are numbered by their ends",
        );
    }
    let on_local_clock = |endpoint: i64| {
        let reading = readings.each.iter().find(|reading| reading.local() == endpoint);
        reading.map_or(endpoint, |reading| local.each[reading.row].time.seconds)
    };
    let has_end_of_day = local.each.iter().any(|stamp| stamp.time.seconds == DAY);
    spacing.marks(spacing.span().map(on_local_clock), has_end_of_day, None)
}

/// Puts rows that stand for months in order. `shown` is where in its month each stamp lies. The user or the
/// heading may have `stated` that stamps are ends, and then the first day of a month closes the month before.
fn place_months(
    input: &Input,
    readings: &ClockReadings,
    shown: StampMarks,
    stated: Option<StampMarks>,
    zone: Option<TimeZone>,
) -> Placed {
    let month = |reading: &ClockReading| {
        let day = civil(reading.local());
        i64::from(day.year()) * 12 + i64::from(day.month()) - 1
    };
    let mut months: Vec<i64> = readings.each.iter().map(month).collect();
    months.sort_unstable();
    let usual = commonest(months.windows(2).map(|pair| pair[1] - pair[0]).filter(|apart| *apart > 0));
    // The rows may also be quarters, half years or years.
    let step = usual.map(|(step, _)| step).filter(|step| [3, 6, 12].contains(step)).unwrap_or(1);
    // `lag` is the number of months from the start of a step to its stamp.
    let (marks, lag) = match (shown, stated) {
        (StampMarks::Start, Some(StampMarks::End)) if !input.stamps.monthly => (StampMarks::End, step),
        (StampMarks::End, _) => (shown, step - 1),
        _ => (shown, 0),
    };
    let placer = Placer {
        readings: &readings.each,
        values: input.values,
        step,
        lag: 1,
        is_numbered: false,
        are_starts: false,
        trusts_clock: false,
    };
    let trial = placer.in_time_order(Clock::Calendar(zone), &mut |reading| Some(month(reading) - lag));
    Placed {
        trial,
        step,
        monthly: true,
        marks,
        typical: readings.typical,
        is_local: None,
        warnings: Vec::new(),
    }
}
