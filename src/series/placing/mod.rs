//! Turns stamps into instants: settles the order of day and month, the step, and the changes of the clock.

mod calendar;
mod clocks;
mod pace;
mod zoning;

pub use clocks::{PlacedRow, Trial};

use super::clock::{Clock, find_zone};
use super::grid::{Declared, Row};
use super::options::{DateOrder, Options, StampMarks};
use super::stamp::{Stamp, Writing};
use super::timing::{Local, Stamps};
use super::zone_names::NamedZone;
use crate::error::Result;
use crate::statistics::commonest;
use crate::time::{DAY, civil};
use calendar::{Reading, Readings};
use clocks::Placer;
use jiff::tz::TimeZone;
use pace::Pace;
use zoning::Zoning;

/// Rows in time order.
pub struct Placed {
    pub trial: Trial,
    /// In seconds; if `monthly`, it and the instants count months from the year 0.
    pub step: i64,
    pub monthly: bool,
    pub marks: StampMarks,
    pub typical: bool,
    /// Whether the clock is the local one, if the file's format says.
    pub is_local: Option<bool>,
    /// What was inferred, and might be wrong.
    pub doubts: Vec<String>,
}

/// What the caller knows of the rows.
pub struct Rows<'a> {
    pub stamps: &'a Stamps,
    pub local: Option<&'a Local>,
    pub declared: Option<&'a Declared>,
    /// The zone that the lines above the table name.
    pub noted: Option<NamedZone>,
    pub values: &'a [Option<f64>],
    pub source: &'a [&'a Row],
}

pub fn place(rows: &Rows, options: &Options, case_zone: Option<&TimeZone>) -> Result<Placed> {
    let is_doubtful =
        |stamp: &Stamp| stamp.date.order == Writing::Either && stamp.date.parts[0] != stamp.date.parts[1];
    let (read, stated) =
        (|order| read_in_order(rows, order, options, case_zone), options.date_order.or(rows.stamps.order));
    let Some(doubtful) = rows.stamps.each.iter().position(is_doubtful).filter(|_| stated.is_none()) else {
        return read(stated.unwrap_or(DateOrder::DayFirst));
    };
    let exists = |order| rows.stamps.each.iter().all(|stamp| stamp.date.midnight(order).is_some());
    match [DateOrder::DayFirst, DateOrder::MonthFirst].map(exists) {
        [false, true] => return read(DateOrder::MonthFirst),
        [_, false] => return read(DateOrder::DayFirst),
        _ => {}
    }
    // A few days are likelier than the first days of as many months.
    let faults =
        |placed: &Placed| placed.trial.faults + usize::from(placed.monthly && rows.values.len() < 12);
    let (mut placed, order) = match (read(DateOrder::DayFirst), read(DateOrder::MonthFirst)) {
        (Err(error), Err(_)) => return Err(error),
        (Ok(days), Ok(months)) if faults(&days) < faults(&months) => (days, "day"),
        (Ok(days), Ok(months)) if faults(&months) < faults(&days) => (months, "month"),
        (Ok(days), Err(_)) if faults(&days) == 0 => (days, "day"),
        (Err(_), Ok(months)) if faults(&months) == 0 => (months, "month"),
        (Err(error), Ok(_)) | (Ok(_), Err(error)) => return Err(error),
        _ => {
            let [first, second] = rows.stamps.each[doubtful].date.parts;
            let cause = format!(
                "the date {first:02}/{second:02} is ambiguous: nothing shows whether the day or the month comes first"
            );
            return Err(rows.source[doubtful].place.error(cause).mend(
                "set the option `date_order = \"day-first\"`, or the option `date_order = \"month-first\"`",
            ));
        }
    };
    placed.doubts.push(format!(
        "dates are read {order} first, because only then are the steps even; the option `date_order = \"{order}-first\"` confirms it"
    ));
    Ok(placed)
}

fn read_in_order(
    rows: &Rows,
    order: DateOrder,
    options: &Options,
    case_zone: Option<&TimeZone>,
) -> Result<Placed> {
    let stamps = rows.stamps;
    let mut readings = calendar::readings(&stamps.each, rows.source, order, options.year)?;
    let (pace, includes_ends) = Pace::new(&mut readings.each);
    let typical = readings.typical || rows.declared.is_some_and(|declared| declared.typical);
    let stated_zone = options.timezone.as_deref().map(find_zone).transpose()?;
    let stated_marks = options.stamp.or(stamps.marks);
    if let Some(shown) = pace.months().or(stamps.monthly.then_some(StampMarks::Start)) {
        return Ok(by_months(rows, &readings, shown, stated_marks, stated_zone));
    }
    pace.check_regular(rows.source[0])?;

    let is_register = options.cumulative == Some(true);
    let (marks, doubt) = match stated_marks {
        Some(marks) => (marks, None),
        // A register is read at an instant.
        None if is_register => (StampMarks::Start, None),
        None => inferred_marks(rows, &readings, &pace, includes_ends),
    };
    readings.put_last(&stamps.repeats);
    let (step, mut doubts) = (pace.step, Vec::from_iter(doubt));
    let placer = Placer {
        readings: &readings.each,
        values: rows.values,
        step,
        lead: pace.lead(marks),
        counted: stamps.counted,
        are_starts: stamps.marks == Some(StampMarks::Start) && marks == StampMarks::Start,
        trusts_clock: false,
    };
    let mut trial = Zoning {
        rows,
        readings: &readings,
        placer,
        span: pace.span(),
        stated: stated_zone.as_ref(),
        case_zone,
        doubts: &mut doubts,
    }
    .settle()?;
    if let Some(row) = trial.repeated.filter(|_| !readings.are_ordered && stamps.repeats.is_empty()) {
        return Err(rows.source[row]
            .error("this time came twice as the clocks went back, and the rows are in no order that tells which is the first")
            .mend("sort the rows by time, or give each stamp its offset from UTC"));
    }
    if let Some(row) = placer.doubtful_extra_hour(&trial).filter(|_| rows.local.is_none()) {
        doubts.push(format!(
            "hour 25 on {} is taken as the last of its day; if it is the repeated hour, give it that hour's number and an X, as 2X",
            rows.source[row].place
        ));
    }
    if !is_register {
        trial.extend_coarse_edge(step, marks == StampMarks::End);
    }
    let is_local = rows.declared.map(|declared| declared.is_local);
    Ok(Placed { trial, step, monthly: false, marks, typical, is_local, doubts })
}

/// By how the days begin and end. Beside stamps in UTC, they are those of the local clock.
fn inferred_marks(
    rows: &Rows,
    readings: &Readings,
    pace: &Pace,
    includes_ends: bool,
) -> (StampMarks, Option<String>) {
    let Some(Local { stamps: local, .. }) = rows.local else {
        let closes_days = includes_ends || readings.each.iter().any(|reading| reading.seconds == DAY);
        return pace.marks(pace.span(), closes_days, rows.stamps.each[0].time.offset);
    };
    if local.counted && local.marks == Some(StampMarks::End) {
        return pace::taken_as_starts(StampMarks::End, "the periods beside them are numbered by their ends");
    }
    let on_local_clock = |edge: i64| {
        let reading = readings.each.iter().find(|reading| reading.local() == edge);
        reading.map_or(edge, |reading| local.each[reading.row].time.seconds)
    };
    let closes_days = includes_ends || local.each.iter().any(|stamp| stamp.time.seconds == DAY);
    pace.marks(pace.span().map(on_local_clock), closes_days, None)
}

/// `shown` is the point of its month that a stamp lies at. A first day may also be stated to close the month before.
fn by_months(
    rows: &Rows,
    readings: &Readings,
    shown: StampMarks,
    stated: Option<StampMarks>,
    zone: Option<TimeZone>,
) -> Placed {
    let month = |reading: &Reading| {
        let day = civil(reading.local());
        i64::from(day.year()) * 12 + i64::from(day.month()) - 1
    };
    let mut months: Vec<i64> = readings.each.iter().map(month).collect();
    months.sort_unstable();
    let usual = commonest(months.windows(2).map(|pair| pair[1] - pair[0]).filter(|apart| *apart > 0));
    let step = usual.map(|usual| usual.0).filter(|step| [3, 6, 12].contains(step)).unwrap_or(1);
    let (marks, lead) = match (shown, stated) {
        (StampMarks::Start, Some(StampMarks::End)) if !rows.stamps.monthly => (StampMarks::End, step),
        (StampMarks::End, _) => (shown, step - 1),
        _ => (shown, 0),
    };
    let placer = Placer {
        readings: &readings.each,
        values: rows.values,
        step,
        lead: 1,
        counted: false,
        are_starts: false,
        trusts_clock: false,
    };
    let trial = placer.in_time_order(Clock::Calendar(zone), |reading| Some(month(reading) - lead));
    Placed {
        trial,
        step,
        monthly: true,
        marks,
        typical: readings.typical,
        is_local: None,
        doubts: Vec::new(),
    }
}
