//! One way to tell each row's time: the columns of its date, and those that complete it.

use super::columns::Columns;
use super::dates::Dates;
use super::within::{Within, distinct};
use crate::error::Result;
use crate::series::grid::Row;
use crate::series::names;
use crate::series::options::{DateOrder, StampMarks};
use crate::series::stamp::{Stamp, Writing, parse_offset};
use crate::series::zone_names::{self, NamedZone};
use crate::time::{DAY, HOUR};
use std::collections::HashSet;

#[derive(Clone)]
pub struct Layout {
    pub dates: Dates,
    pub within: Within,
    /// What the other columns show of it.
    pub marks: Option<StampMarks>,
    pub zone: Option<NamedZone>,
}

/// Each row's stamp, and what the table says of them all.
pub struct Stamps {
    pub each: Vec<Stamp>,
    pub columns: Vec<usize>,
    pub marks: Option<StampMarks>,
    pub zone: Option<NamedZone>,
    pub order: Option<DateOrder>,
    /// Whether times are numbers of periods, which may count on through a change of the clocks.
    pub counted: bool,
    pub monthly: bool,
    /// The rows that are marked as the second run of a repeated hour, in order.
    pub repeats: Vec<usize>,
}

impl Stamps {
    pub fn have_offsets(&self) -> bool {
        self.each.iter().all(|stamp| stamp.time.offset.is_some())
    }
}

impl Layout {
    pub fn find(columns: &Columns, dates: Dates) -> Result<Self> {
        let within = match dates.are_months(columns.rows) {
            true => Within::default(),
            false => Within::find(columns, dates, &dates.read(columns.rows)?),
        };
        Ok(Self { dates, within, marks: None, zone: None })
    }

    pub fn stated(columns: &Columns, dates: Dates, within: &[usize]) -> Self {
        Self { dates, within: Within::stated(columns, within), marks: None, zone: None }
    }

    pub fn columns(&self) -> impl Iterator<Item = usize> + use<> {
        self.dates.columns().chain(self.within.columns())
    }

    pub fn dates_are_filled(&self, row: &Row) -> bool {
        self.dates.columns().any(|column| !row.text(column).is_empty())
    }

    pub fn is_composite(&self) -> bool {
        self.columns().count() > 1
    }

    /// By the headings. "From – to" names an interval, which is read by its start.
    pub fn named_marks(&self, columns: &Columns) -> Option<StampMarks> {
        let says = |words| self.columns().any(|column| columns.table.is_named(column, words));
        let last_says_end = self.columns().last().is_some_and(|last| {
            columns.table.is_named(last, names::END) && !columns.table.is_named(last, names::START)
        });
        match (says(names::START) && !last_says_end, says(names::END)) {
            (true, _) => Some(StampMarks::Start),
            (_, true) => Some(StampMarks::End),
            _ => self.marks,
        }
    }

    /// Whether parts of dates only label the rows, as for a typical day of each month, and are no calendar.
    pub fn shows_sample_days(&self, columns: &Columns) -> bool {
        let has_year = |stamps: &[Stamp]| stamps[0].date.year.is_some();
        let (Dates::Parts { .. } | Dates::Partial(_), Ok(stamps)) =
            (self.dates, self.dates.read(columns.rows))
        else {
            return false;
        };
        let repeats = distinct(&stamps, columns.rows, &[]) < stamps.len();
        if self.within == Within::default() {
            let is_named_in_full = has_year(&stamps) && self.dates.is_named(columns.table, names::DAY);
            let has_hours = columns.named(names::HOUR).next().is_some()
                || columns.open.iter().any(|&column| columns.holds_times(column));
            let are_real_months = self.dates.are_months(columns.rows) && has_year(&stamps) && !has_hours;
            return repeats && !is_named_in_full && !are_real_months;
        }
        let mut days: Vec<i64> =
            stamps.iter().filter_map(|stamp| stamp.date.midnight(DateOrder::DayFirst)).collect();
        days.sort_unstable();
        days.dedup();
        // The day after 28 February may be either.
        let runs: Vec<usize> = days.chunk_by(|day, next| next - day <= 2 * DAY).map(<[i64]>::len).collect();
        let wraps = days.len() > 1 && runs.len() == 2 && days[days.len() - 1] - days[0] == 365 * DAY;
        let is_plain = stamps.iter().all(|stamp| stamp.date.order == Writing::Known);
        !has_year(&stamps)
            && is_plain
            && repeats
            && runs.len() > 1
            && !wraps
            && runs.iter().all(|run| *run <= 14)
    }

    /// By `2B` or `02X`, or by a flag. One that stands for summer time is also on rows that have no twin.
    fn marked_repeats(&self, stamps: &[Stamp], columns: &Columns) -> Vec<usize> {
        let (flag, hours) = (columns.named(names::REPEATED).next(), self.within.count.or(self.within.clock));
        let is_marked = |row: &Row| {
            let is_set =
                |text: &str| ["y", "yes", "true", "1"].iter().any(|set| set.eq_ignore_ascii_case(text));
            flag.is_some_and(|flag| is_set(&row.text(flag)))
                || hours.is_some_and(|hours| row.text(hours).contains(['B', 'b', 'X', 'x', '*']))
        };
        let (marked, others): (Vec<usize>, Vec<usize>) =
            (0..stamps.len()).partition(|&row| is_marked(columns.rows[row]));
        let key = |row: &usize| (stamps[*row].date, stamps[*row].time.seconds);
        let mut lone: HashSet<_> = marked.iter().map(key).collect();
        for row in others.iter().take_while(|_| !marked.is_empty()) {
            lone.remove(&key(row));
        }
        if lone.is_empty() { marked } else { Vec::new() }
    }

    pub fn read(&self, columns: &Columns) -> Result<Stamps> {
        let (table, rows) = (columns.table, columns.rows);
        let mut each = self.dates.read(rows)?;
        let heading = self.columns().map(|column| table.name(column)).collect::<Vec<_>>().join(" ");
        let names_zone = |heading: &str| zone_names::in_heading(heading).is_some();
        let has_end_beside = columns.open.iter().any(|&column| {
            self.columns().all(|own| own != column)
                && (names_zone(&heading) || !names_zone(&table.name(column)))
                && table.is_named(column, names::END)
                && (table.date_columns.contains(&column) || columns.holds_times(column))
                && !columns.is_constant(column)
        });
        let marks = self.named_marks(columns).or(has_end_beside.then_some(StampMarks::Start));
        let marks = self.within.read(&mut each, rows, marks)?;
        drop_false_offsets(&mut each);
        let zone = zone_of_rows(&mut each, columns)
            .or_else(|| zone_names::in_heading(&heading))
            .or_else(|| self.zone.clone());
        let letters = heading.to_lowercase().replace(['/', '-', '.'], "");
        let order = [("mmdd", DateOrder::MonthFirst), ("ddmm", DateOrder::DayFirst)]
            .into_iter()
            .find(|(form, _)| letters.contains(form));
        Ok(Stamps {
            repeats: self.marked_repeats(&each, columns),
            each,
            columns: self.columns().collect(),
            marks,
            zone,
            order: order.map(|order| order.1),
            counted: self.within.count.is_some(),
            monthly: self.dates.are_months(rows),
        })
    }
}

/// In `00:00-01:00` the second time looks like an offset, but no offset changes from row to row.
fn drop_false_offsets(stamps: &mut [Stamp]) {
    let closes_step = |stamp: &&Stamp| {
        stamp.time.offset.is_some_and(|offset| {
            offset <= 0 && (1..=4 * HOUR).contains(&(-offset - stamp.time.seconds).rem_euclid(DAY))
        })
    };
    let varies = stamps.iter().any(|stamp| stamp.time.offset != stamps[0].time.offset);
    if varies && stamps.iter().filter(closes_step).count() * 10 >= stamps.len() * 9 {
        for stamp in stamps {
            stamp.time.offset = None;
        }
    }
}

/// The zone that each stamp, or a column beside it, names. Names that follow the seasons become the stamps' offsets.
fn zone_of_rows(stamps: &mut [Stamp], columns: &Columns) -> Option<NamedZone> {
    let column = columns
        .named(names::ZONE)
        .find(|&column| columns.mostly(column, |text| zone_names::of_value(text, HOUR as f64).is_some()));
    let text = |place: usize| column.map(|column| columns.rows[place].text(column));
    for (place, stamp) in stamps.iter_mut().enumerate().filter(|(_, stamp)| stamp.time.offset.is_none()) {
        let Some(text) = text(place) else { break };
        let hours = text
            .parse::<f64>()
            .ok()
            .filter(|hours| hours.abs() <= 14.0)
            .map(|hours| (hours * 60.0) as i64 * 60);
        stamp.time.offset =
            hours.or_else(|| parse_offset(text.trim_start_matches(['U', 'T', 'C', 'G', 'M'])));
        stamp.time.zone = stamp.time.zone.or_else(|| zone_names::abbreviation(&text.to_lowercase()));
    }
    let summer = stamps.iter().find_map(|stamp| stamp.time.zone.filter(|zone| zone.is_summer()));
    if summer.is_some()
        && stamps.iter().all(|stamp| stamp.time.zone.is_some_and(|zone| zone.offset().is_some()))
    {
        for stamp in stamps.iter_mut() {
            stamp.time.offset = stamp.time.offset.or(stamp.time.zone.and_then(|zone| zone.offset()));
        }
    }
    match summer.or_else(|| stamps.iter().find_map(|stamp| stamp.time.zone)) {
        Some(zone) => zone.named(),
        None => zone_names::of_value(&text(0)?, HOUR as f64),
    }
}
