//! From stamps to what the clock showed: settles the years of a typical year, and to which day a midnight belongs.

use crate::error::Result;
use crate::series::grid::Row;
use crate::series::options::DateOrder;
use crate::series::stamp::Stamp;
use crate::statistics::commonest;
use crate::time::{DAY, TYPICAL_YEARS, midnight};

/// What the clock showed for a row.
#[derive(Clone)]
pub struct Reading {
    pub row: usize,
    pub midnight: i64,
    pub seconds: i64,
}

impl Reading {
    pub fn local(&self) -> i64 {
        self.midnight + self.seconds
    }
}

pub struct Readings {
    /// In the file's order, or its reverse if the file runs backwards.
    pub each: Vec<Reading>,
    /// Whether the rows are in an order, which tells the two runs of a repeated hour apart.
    pub are_ordered: bool,
    pub typical: bool,
    /// Whether the year is one that the user named, with its own changes of the clocks.
    pub is_in_named_year: bool,
}

impl Readings {
    /// Of two equal readings the later is the second run of its hour. `rows` are in order.
    pub fn put_last(&mut self, rows: &[usize]) {
        if !rows.is_empty() {
            self.each.sort_by_key(|reading| rows.binary_search(&reading.row).is_ok());
        }
    }
}

/// `year` is the one that the user named.
pub fn readings(stamps: &[Stamp], source: &[&Row], order: DateOrder, year: Option<i64>) -> Result<Readings> {
    let is_yearless = stamps.iter().any(|stamp| stamp.date.year.is_none());
    let typical = is_yearless || has_mixed_years(stamps, order, year.is_some());
    // February's last stamp may be the midnight that closes the 28th.
    let is_daily = stamps.iter().all(|stamp| stamp.time.seconds == 0);
    let has_leap_day =
        stamps.iter().any(|stamp| stamp.date.read(order) == [29, 2] && (stamp.time.seconds > 0 || is_daily));
    let new_year = if typical { new_year(stamps, order) } else { None };
    let named = year
        .filter(|year| is_yearless && new_year.is_none() && midnight(*year, 2, 29).is_some() == has_leap_day);
    let february_comes_later =
        new_year.is_some_and(|row| stamps[row..].iter().any(|stamp| stamp.date.read(order) == [29, 2]));
    let first_year = named.unwrap_or(
        TYPICAL_YEARS[usize::from(has_leap_day)] - i64::from(has_leap_day && february_comes_later),
    );
    let mut each = Vec::with_capacity(stamps.len());
    for (row, stamp) in stamps.iter().enumerate() {
        let year = stamp
            .date
            .year
            .filter(|_| !typical)
            .unwrap_or(first_year + i64::from(new_year.is_some_and(|first| row >= first)));
        let [day, month] = stamp.date.read(order);
        let closes_february = || midnight(year, 3, 1).filter(|_| typical && [day, month] == [29, 2]);
        let Some(midnight) = midnight(year, month, day).or_else(closes_february) else {
            return Err(source[row]
                .place
                .error(format!("there is no day {day} in month {month}"))
                .mend("correct the date, or set the option `date_order`"));
        };
        each.push(Reading { row, midnight, seconds: stamp.time.seconds });
    }
    let count = |sign: i64| {
        each.windows(2).filter(|pair| (pair[1].local() - pair[0].local()).signum() == sign).count()
    };
    let (rises, falls) = (count(1), count(-1));
    if falls > rises {
        each.reverse();
    }
    let are_ordered = rises.min(falls) * 5 <= rises + falls;
    if are_ordered {
        settle_midnights(&mut each);
    }
    Ok(Readings { each, are_ordered, typical, is_in_named_year: named.is_some() })
}

/// A typical year takes each month from one year, and not all from the same. A real run of months passes only one new year.
fn has_mixed_years(stamps: &[Stamp], order: DateOrder, is_year_named: bool) -> bool {
    let mut years: [Vec<Option<i64>>; 13] = Default::default();
    for stamp in stamps {
        years[stamp.date.read(order)[1].clamp(0, 12) as usize].push(stamp.date.year);
    }
    let mut of_months = Vec::new();
    for years in years.iter().filter(|years| !years.is_empty()) {
        match commonest(years.iter().flatten().copied()) {
            Some((year, count)) if count * 10 >= years.len() * 9 => of_months.push(year),
            _ => return false,
        }
    }
    let jumps: Vec<i64> =
        of_months.windows(2).map(|pair| pair[1] - pair[0]).filter(|jump| *jump != 0).collect();
    jumps.len() > 1 || (is_year_named && jumps.iter().any(|jump| *jump != -1))
}

/// The row at which days of no year pass from December to January, if they do so once and end before they began.
fn new_year(stamps: &[Stamp], order: DateOrder) -> Option<usize> {
    let key = |row: usize| {
        let [day, month] = stamps[row].date.read(order);
        (month, day, stamps[row].time.seconds)
    };
    let mut returns = (1..stamps.len()).filter(|&row| key(row).0 < key(row - 1).0);
    let row = returns.next().filter(|&row| key(row - 1).0 == 12 && key(row).0 == 1)?;
    (returns.next().is_none() && key(stamps.len() - 1) < key(0)).then_some(row)
}

/// A midnight is at the end of its day at which the rows' order puts it, whether it is written 00:00 or 24:00.
fn settle_midnights(readings: &mut [Reading]) {
    for day in readings.chunk_by_mut(|one, next| one.midnight == next.midnight).filter(|day| day.len() > 2) {
        let last = day.len() - 1;
        let rises = |part: &[Reading]| part[0].seconds < part[part.len() - 1].seconds;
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
