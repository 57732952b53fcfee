//! Turns stamps into clock readings. That means giving a year to the dates of a typical year, finding which
//! way the file runs, and deciding which day a midnight belongs to.

use crate::error::Result;
use crate::series::grid::Row;
use crate::series::options::DateOrder;
use crate::sorting::Order;
use crate::statistics::commonest;
use crate::time::stamp::{MonthDay, Stamp};
use crate::time::{DAY, midnight, placeholder_year};

const LEAP_DAY: MonthDay = MonthDay { month: 2, day: 29 };

/// What the clock showed for one row. The day is kept apart from the time, because 24:00 and hour 25 belong
/// to the day that they are written with.
pub struct ClockReading {
    pub row: usize,
    /// The clock reading at the start of the row's day.
    pub midnight: i64,
    /// The seconds since then.
    pub seconds: i64,
}

impl ClockReading {
    pub fn local(&self) -> i64 {
        self.midnight + self.seconds
    }
}

pub struct ClockReadings {
    /// The readings in the order of the file, or in the reverse order if the file runs backwards.
    pub each: Vec<ClockReading>,
    /// Whether the rows are mostly in time order. Only then does their order tell apart the two runs of a
    /// repeated hour.
    pub are_ordered: bool,
    /// Whether the dates stand for those of any year.
    pub typical: bool,
    /// Whether the dates were given the year that the user named, so that its changes of the clocks apply.
    pub is_in_named_year: bool,
}

impl ClockReadings {
    /// Moves these `rows`, which must be ascending, behind all others. Of two equal readings, the later is
    /// taken as the second run of a repeated hour.
    pub fn put_last(&mut self, rows: &[usize]) {
        if !rows.is_empty() {
            self.each.order_by_key(|reading| rows.binary_search(&reading.row).is_ok());
        }
    }
}

/// The clock reading of each stamp. `source` has the rows for messages, and `year` is the user's option.
pub fn readings(
    stamps: &[Stamp],
    source: &[&Row],
    order: DateOrder,
    year: Option<i64>,
) -> Result<ClockReadings> {
    let is_yearless = stamps.iter().any(|stamp| stamp.date.year.is_none());
    let typical = is_yearless || has_mixed_years(stamps, order, year.is_some());
    // A lone 00:00 on 29 February only ends the 28th, in a February that was taken from a leap year.
    let is_on_leap_day = |stamp: &Stamp| stamp.date.month_day(order) == LEAP_DAY;
    let is_daily = stamps.iter().all(|stamp| stamp.time.seconds == 0);
    let has_leap_day =
        stamps.iter().any(|stamp| is_on_leap_day(stamp) && (stamp.time.seconds > 0 || is_daily));
    // A typical year may run from July to June. Its second part then gets the next year, which must be the
    // leap year if that part has the leap day.
    let new_year = if typical { new_year(stamps, order) } else { None };
    let is_leap_day_later =
        has_leap_day && new_year.is_some_and(|row| stamps[row..].iter().any(is_on_leap_day));
    let named_year = year
        .filter(|year| is_yearless && new_year.is_none() && midnight(*year, 2, 29).is_some() == has_leap_day);
    let first_year = named_year.unwrap_or(placeholder_year(has_leap_day) - i64::from(is_leap_day_later));

    let mut each = Vec::with_capacity(stamps.len());
    for (row, stamp) in stamps.iter().enumerate() {
        let given_year = first_year + i64::from(new_year.is_some_and(|first| row >= first));
        let year = stamp.date.year.filter(|_| !typical).unwrap_or(given_year);
        let MonthDay { month, day } = stamp.date.month_day(order);
        let end_of_february = || midnight(year, 3, 1).filter(|_| typical && is_on_leap_day(stamp));
        let Some(midnight) = midnight(year, month, day).or_else(end_of_february) else {
            return Err(source[row]
                .location
                .error(format!("there is no day {day} in month {month}"))
                .mend("correct the date, or set the option `date_order`"));
        };
        each.push(ClockReading { row, midnight, seconds: stamp.time.seconds });
    }

    let count = |sign: i64| {
        each.windows(2).filter(|pair| (pair[1].local() - pair[0].local()).signum() == sign).count()
    };
    let rises = count(1);
    let falls = count(-1);
    if falls > rises {
        each.reverse();
    }
    // The rows count as ordered if at most one in five goes against the others.
    let are_ordered = rises.min(falls) * 5 <= rises + falls;
    if are_ordered {
        settle_midnights(&mut each);
    }
    Ok(ClockReadings { each, are_ordered, typical, is_in_named_year: named_year.is_some() })
}

/// Whether the dates are those of a typical meteorological year, which takes each month from a different real
/// year.
///
/// Going from January to December, the year of a real run of months jumps at most once. If the user has named
/// a year, even one jump counts, unless it is the step back of a run such as July to June.
fn has_mixed_years(stamps: &[Stamp], order: DateOrder, is_year_named: bool) -> bool {
    let mut years: [Vec<Option<i64>>; 13] = Default::default();
    for stamp in stamps {
        years[stamp.date.month_day(order).month.clamp(0, 12) as usize].push(stamp.date.year);
    }
    let mut year_of_each_month = Vec::new();
    for years in years.iter().filter(|years| !years.is_empty()) {
        match commonest(years.iter().flatten().copied()) {
            Some((year, count)) if count * 10 >= years.len() * 9 => year_of_each_month.push(year),
            _ => return false,
        }
    }
    let jumps: Vec<i64> =
        year_of_each_month.windows(2).map(|pair| pair[1] - pair[0]).filter(|jump| *jump != 0).collect();
    jumps.len() > 1 || (is_year_named && jumps.iter().any(|jump| *jump != -1))
}

/// The row at which a typical year passes from December to January. That must happen only once, and the file
/// must end before the date on which it began.
fn new_year(stamps: &[Stamp], order: DateOrder) -> Option<usize> {
    let key = |row: usize| (stamps[row].date.month_day(order), stamps[row].time.seconds);
    let month = |row: usize| stamps[row].date.month_day(order).month;
    let mut turns = (1..stamps.len()).filter(|&row| month(row) < month(row - 1));
    let row = turns.next().filter(|&row| month(row - 1) == 12 && month(row) == 1)?;
    (turns.next().is_none() && key(stamps.len() - 1) < key(0)).then_some(row)
}

/// Corrects midnights that are written at the wrong end of their day. Some files begin a day with 24:00,
/// 01:00, 02:00, and others end it with 22:00, 23:00, 00:00 under the same date. The order of the rows shows
/// what is meant.
fn settle_midnights(readings: &mut [ClockReading]) {
    for day in
        readings.chunk_by_mut(|reading, next| reading.midnight == next.midnight).filter(|day| day.len() > 2)
    {
        let last = day.len() - 1;
        let rises = |part: &[ClockReading]| part[0].seconds < part[part.len() - 1].seconds;
        let step = day[2].seconds - day[1].seconds;
        if day[0].seconds == DAY && rises(&day[1..]) && day[1].seconds == step && day[last].seconds < DAY {
            day[0].seconds = 0;
        } else if day[last].seconds == 0
            && day[0].seconds > 0
            && rises(&day[..last])
            && 2 * day[last - 1].seconds - day[last - 2].seconds == DAY
        {
            day[last].seconds = DAY;
        }
    }
}
