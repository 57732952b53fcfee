//! A [`StampLayout`] is one way to tell each row's time: the columns of its date, and those of its time of
//! day. This file reads the stamps by a layout, together with what the headings and the neighbouring columns
//! say about them.

use super::dates::DateColumns;
use super::time_of_day::{TimeOfDayColumns, count_distinct_rows};
use super::view::TableView;
use crate::error::Result;
use crate::series::clock::MAX_OFFSET;
use crate::series::grid::Row;
use crate::series::keywords;
use crate::series::options::{DateOrder, StampMarks};
use crate::series::zone_names::{self, NamedZone};
use crate::time::abbreviation::Abbreviation;
use crate::time::stamp::{FieldOrder, Stamp, parse_offset};
use crate::time::{DAY, HOUR};
use std::collections::HashSet;

#[derive(Clone)]
pub struct StampLayout {
    pub dates: DateColumns,
    pub time_of_day: TimeOfDayColumns,
    /// What the stamps mark, if comparing them with other columns has shown it.
    pub marks: Option<StampMarks>,
    /// The stamps' zone, if comparing them with other columns has shown it.
    pub zone: Option<NamedZone>,
}

/// Each row's stamp, and what the table says of them all.
pub struct Stamps {
    /// A stamp for each row.
    pub each: Vec<Stamp>,
    /// The columns that the stamps were read from.
    pub columns: Vec<usize>,
    /// Which point of its step a stamp marks, if the table shows it.
    pub marks: Option<StampMarks>,
    pub zone: Option<NamedZone>,
    /// The order of day and month, if the heading gives it, as in `Date (MM/DD/YYYY)`.
    pub order: Option<DateOrder>,
    /// Whether the times are the numbers of periods. Unlike times of day, these may count straight on through
    /// a change of the clocks.
    pub is_numbered: bool,
    /// Whether the stamps name months, and no days.
    pub monthly: bool,
    /// The rows that the table marks as the second run of the repeated hour, in ascending order.
    pub repeats: Vec<usize>,
}

impl Stamps {
    /// Whether every stamp has an offset from UTC.
    pub fn have_offsets(&self) -> bool {
        self.each.iter().all(|stamp| stamp.time.offset.is_some())
    }

    /// Whether the stamps are days, with no times of day.
    pub fn are_days(&self) -> bool {
        !self.monthly && self.each.iter().all(|stamp| stamp.time.seconds == 0)
    }
}

impl StampLayout {
    /// Completes the `dates` with whichever columns give the time of day.
    pub fn find(view: &TableView, dates: DateColumns) -> Result<Self> {
        let time_of_day = match dates.are_months(view.rows) {
            true => TimeOfDayColumns::default(),
            false => TimeOfDayColumns::find(view, dates, &dates.read(view.rows)?),
        };
        Ok(Self { dates, time_of_day, marks: None, zone: None })
    }

    /// Completes the `dates` with the columns that the user listed.
    pub fn stated(view: &TableView, dates: DateColumns, time_of_day: &[usize]) -> Self {
        Self { dates, time_of_day: TimeOfDayColumns::stated(view, time_of_day), marks: None, zone: None }
    }

    pub fn columns(&self) -> impl Iterator<Item = usize> + use<> {
        self.dates.columns().chain(self.time_of_day.columns())
    }

    /// Whether the stamp is spread over several columns.
    pub fn is_composite(&self) -> bool {
        self.columns().count() > 1
    }

    /// What the stamps mark according to their headings. Under a heading with both words, such as "From –
    /// to", each cell is an interval and its start is read. In "Start date, Hour ending", the last heading
    /// decides.
    pub fn named_marks(&self, view: &TableView) -> Option<StampMarks> {
        let says = |words| self.columns().any(|column| view.table.is_named(column, words));
        let last_says_end = self.columns().last().is_some_and(|last| {
            view.table.is_named(last, keywords::END) && !view.table.is_named(last, keywords::START)
        });
        match (says(keywords::START) && !last_says_end, says(keywords::END)) {
            (true, _) => Some(StampMarks::Start),
            (_, true) => Some(StampMarks::End),
            _ => self.marks,
        }
    }

    /// Whether the parts of dates are only labels, and no calendar. Planning data often have a typical day
    /// for each month, or a few days of each season, and such rows are to be taken in order.
    pub fn shows_sample_days(&self, view: &TableView) -> bool {
        /// The longest run of days that may be a sample.
        const MAX_SAMPLE_DAYS: usize = 14;
        let (DateColumns::Parts { .. } | DateColumns::Partial(_), Ok(stamps)) =
            (self.dates, self.dates.read(view.rows))
        else {
            return false;
        };
        let has_year = stamps[0].date.year.is_some();
        let dates_repeat = count_distinct_rows(&stamps, view.rows, &[]) < stamps.len();
        if self.time_of_day == TimeOfDayColumns::default() {
            // No column completes these dates, so if they repeat they are labels. But whole dates and real
            // months that repeat are doubled stamps, which a later stage reports.
            let is_whole_date = has_year && self.dates.is_named(view.table, keywords::DAY);
            let has_hours = view.named(keywords::HOUR).next().is_some()
                || view.eligible.iter().any(|&column| view.holds_times(column));
            let are_real_months = self.dates.are_months(view.rows) && has_year && !has_hours;
            return dates_repeat && !is_whole_date && !are_real_months;
        }
        let mut days: Vec<i64> =
            stamps.iter().filter_map(|stamp| stamp.date.midnight(DateOrder::DayFirst)).collect();
        days.sort_unstable();
        days.dedup();
        // A run may skip a day, because dates with no year are taken in a leap year and may lack 29 February.
        let runs: Vec<usize> = days.chunk_by(|day, next| next - day <= 2 * DAY).map(<[i64]>::len).collect();
        // One run across the new year looks like two, at both ends of the year.
        let spans_new_year = runs.len() == 2 && days[days.len() - 1] - days[0] == 365 * DAY;
        let is_order_known = stamps.iter().all(|stamp| stamp.date.order == FieldOrder::Known);
        let are_short_runs =
            runs.len() > 1 && !spans_new_year && runs.iter().all(|run| *run <= MAX_SAMPLE_DAYS);
        !has_year && is_order_known && dates_repeat && are_short_runs
    }

    /// The rows that are marked as the second run of the repeated hour, by a letter as in `2B` or `02X`, or
    /// by a column of flags. A flag such as "DST" may instead be set all summer, so the marks count only if
    /// each marked row has an unmarked twin.
    fn marked_repeats(&self, stamps: &[Stamp], view: &TableView) -> Vec<usize> {
        let flag = view.named(keywords::REPEATED).next();
        let hours = self.time_of_day.period.or(self.time_of_day.clock);
        let is_marked = |row: &Row| {
            let is_set =
                |text: &str| ["y", "yes", "true", "1"].iter().any(|set| set.eq_ignore_ascii_case(text));
            flag.is_some_and(|flag| is_set(&row.text(flag)))
                || hours.is_some_and(|hours| row.text(hours).contains(['B', 'b', 'X', 'x', '*']))
        };
        let (marked, unmarked): (Vec<usize>, Vec<usize>) =
            (0..stamps.len()).partition(|&row| is_marked(view.rows[row]));
        let key = |row: &usize| (stamps[*row].date, stamps[*row].time.seconds);
        let mut without_twin: HashSet<_> = marked.iter().map(key).collect();
        for row in unmarked.iter().take_while(|_| !marked.is_empty()) {
            without_twin.remove(&key(row));
        }
        if without_twin.is_empty() { marked } else { Vec::new() }
    }

    /// Reads each row's stamp, and gathers what the table says about them all.
    pub fn read(&self, view: &TableView) -> Result<Stamps> {
        let table = view.table;
        let rows = view.rows;
        let mut each = self.dates.read(rows)?;
        let heading = self.columns().map(|column| table.name(column)).collect::<Vec<_>>().join(" ");
        let names_zone = |heading: &str| zone_names::in_heading(heading).is_some();
        // If another column gives the end of each step, on the same clock, these stamps are the starts.
        let has_end_beside = view.eligible.iter().any(|&column| {
            self.columns().all(|used| used != column)
                && (names_zone(&heading) || !names_zone(&table.name(column)))
                && table.is_named(column, keywords::END)
                && (table.date_columns.contains(&column) || view.holds_times(column))
                && !view.is_constant(column)
        });
        let marks = self.named_marks(view).or(has_end_beside.then_some(StampMarks::Start));
        let marks = self.time_of_day.read(&mut each, rows, marks)?;
        drop_false_offsets(&mut each);
        let zone = zone_of_rows(&mut each, view)
            .or_else(|| zone_names::in_heading(&heading))
            .or_else(|| self.zone.clone());
        let letters = heading.to_lowercase().replace(['/', '-', '.'], "");
        let order = [("mmdd", DateOrder::MonthFirst), ("ddmm", DateOrder::DayFirst)]
            .into_iter()
            .find(|(form, _)| letters.contains(form));
        Ok(Stamps {
            repeats: self.marked_repeats(&each, view),
            each,
            columns: self.columns().collect(),
            marks,
            zone,
            order: order.map(|(_, order)| order),
            is_numbered: self.time_of_day.period.is_some(),
            monthly: self.dates.are_months(rows),
        })
    }
}

/// In an interval such as `00:00-01:00`, the end was parsed as an offset from UTC. Such false offsets change
/// from row to row, and each lies shortly after its stamp.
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

/// The zone that the stamps themselves, or a column of zones beside them, name. If the names follow the
/// seasons, as EST and EDT do, they also give each stamp its offset.
fn zone_of_rows(stamps: &mut [Stamp], view: &TableView) -> Option<NamedZone> {
    let column = view
        .named(keywords::ZONE)
        .find(|&column| view.mostly(column, |text| zone_names::of_value(text, HOUR).is_some()));
    let text = |index: usize| column.map(|column| view.rows[index].text(column));
    for (index, stamp) in stamps.iter_mut().enumerate().filter(|(_, stamp)| stamp.time.offset.is_none()) {
        let Some(text) = text(index) else { break };
        let hours = text
            .parse::<f64>()
            .ok()
            .filter(|hours| hours.abs() <= (MAX_OFFSET / HOUR) as f64)
            .map(|hours| (hours * 60.0) as i64 * 60);
        stamp.time.offset =
            hours.or_else(|| parse_offset(text.trim_start_matches(['U', 'T', 'C', 'G', 'M'])));
        stamp.time.zone = stamp.time.zone.or_else(|| Abbreviation::parse(&text.to_lowercase()));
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
        Some(zone) => NamedZone::of_abbreviation(zone),
        None => zone_names::of_value(&text(0)?, HOUR),
    }
}
