//! Reads a file of charging sessions. Each row says whose vehicle was plugged in, when, until when, and how much
//! energy it took. The rows need no order, and [`columns`] finds which column says what.
//!
//! A cell that is blank or cannot be read leaves its part of the session unknown. The caller decides what becomes of
//! such a session, and reports it.

mod columns;

use super::clock::{find_zone, nearest_instant};
use super::column::{NumberReader, UnitFinder, filtered};
use super::grid::{Location, Row};
use super::options::{DateOrder, Options};
use super::tables::{Table, Tables};
use super::unit::Unit;
use crate::error::{Result, shorten};
use crate::provenance::TOTALS;
use crate::time::DAY;
use crate::time::stamp::{FieldOrder, Moment, Stamp, parse_stamp};
pub use columns::SessionColumns;
use columns::{Layout, StampColumns};
use jiff::tz::TimeZone;

pub struct Session<'a> {
    row: &'a Row,
    pub plug_in: Option<Moment>,
    pub plug_out: Option<Moment>,
    pub energy: Option<f64>,
}

pub struct Sessions<'a> {
    table: &'a Table,
    layout: Layout,
    /// In the order of the file. There is at least one.
    pub list: Vec<Session<'a>>,
    /// The heading of the energy, and the unit that the file states for it.
    pub energy_heading: String,
    pub unit: Option<Unit>,
    pub warnings: Vec<String>,
}

impl Session<'_> {
    pub fn location(&self) -> &Location {
        &self.row.location
    }

    pub fn text(&self, column: usize) -> std::borrow::Cow<'_, str> {
        self.row.text(column)
    }
}

impl<'a> Sessions<'a> {
    /// Of the `options`, those apply that say how to read rows, numbers and dates.
    pub fn read(tables: &'a Tables, named: &SessionColumns, options: &Options) -> Result<Self> {
        let (table, _) = tables.with_column(None, &options.filter)?;
        let mut warnings = Vec::new();
        let mut provenance = tables.provenance(table, &mut warnings);
        let rows = filtered(table, all_rows(table), &options.filter, &mut provenance)?;
        // Beside serial numbers, a name such as Max makes a row look like a total.
        if let Some(totals) =
            provenance.left_out.iter().find(|rows| rows.why == TOTALS && table.date_columns.is_empty())
        {
            warnings.push(format!(
                "rows such as that on line {} are taken for totals, and are left out",
                totals.line
            ));
        }
        table.check_widths(&rows, tables.separator)?;
        let units = UnitFinder::new(table, &rows);
        let layout = Layout::find(table, &rows, named, &units)?;
        let unit = units.of(Some(layout.energy))?;
        let numbers = NumberReader::new(&rows, layout.energy..layout.energy + 1, tables.separator, options)?;

        let stamps: Vec<[Option<Stamp>; 2]> =
            rows.iter().map(|row| [layout.plug_in.read(row), layout.plug_out.read(row)]).collect();
        let order = options.date_order.map_or_else(|| date_order(&rows, &stamps), Ok)?;
        let stated_zone = options.timezone.as_deref().map(find_zone).transpose()?;
        let zone_of =
            |columns: StampColumns| stated_zone.clone().or(columns.is_utc(table).then_some(TimeZone::UTC));
        let zones = [zone_of(layout.plug_in), zone_of(layout.plug_out)];
        let has_one_date = layout.plug_in.date == layout.plug_out.date;
        let session = |(&row, [first, mut last]): (&&'a Row, [Option<Stamp>; 2])| {
            // Beside one date, a plug-out at an earlier time of day is on the next day.
            if let (Some(first), Some(last), true) = (first, &mut last, has_one_date) {
                last.time.seconds += if last.time.seconds < first.time.seconds { DAY } else { 0 };
            }
            Session {
                row,
                plug_in: first.and_then(|stamp| moment(stamp, order, zones[0].as_ref())),
                plug_out: last.and_then(|stamp| moment(stamp, order, zones[1].as_ref())),
                energy: numbers.number(row, layout.energy).ok().flatten(),
            }
        };
        let list = rows.iter().zip(stamps).map(session).collect();
        let sessions =
            Self { table, energy_heading: table.label(layout.energy), layout, list, unit, warnings };
        sessions.check_most_are_sound()?;
        Ok(sessions)
    }

    /// A few faulty sessions are usual. If most have one fault, the file has been misread.
    fn check_most_are_sound(&self) -> Result<()> {
        type Test = fn(&Session) -> bool;
        let is_reversed: Test = |session| {
            session.plug_in.zip(session.plug_out).is_some_and(|(first, last)| last.local < first.local)
        };
        let faults: [(Test, String, &str); 3] = [
            (
                |session| session.plug_in.is_none(),
                format!(
                    "have no date with a year and a time of day in column `{}`",
                    self.table.label(self.layout.plug_in.date)
                ),
                "write them as 2024-03-31 18:30, or name the column with the option `plug_in`",
            ),
            (
                |session| session.energy.is_none(),
                format!("have no number in column `{}`", self.energy_heading),
                "write numbers without a unit, or name the column with the option `energy`",
            ),
            (
                is_reversed,
                "end before they begin".into(),
                "name the columns with the option `plug_in` and the option `plug_out`",
            ),
        ];
        for (has_fault, fault, mend) in faults {
            let faulty: Vec<&Session> = self.list.iter().filter(|session| has_fault(session)).collect();
            if 2 * faulty.len() > self.list.len() {
                return Err(faulty[0].row.error(format!("most sessions {fault}")).mend(mend));
            }
        }
        Ok(())
    }
}

/// The table's rows, after any first rows that were taken for a part of its heading because their plug-in is missing.
fn all_rows(table: &Table) -> Vec<&Row> {
    let heading_line = table.location().line;
    let is_session = |row: &&Row| {
        row.location.line > heading_line
            && !row.is_comment()
            && row.texts().any(|text| parse_stamp(&text).is_some())
    };
    table.notes.iter().filter(is_session).chain(&table.rows).collect()
}

/// The order of day and month in which more of the dates exist.
fn date_order(rows: &[&Row], stamps: &[[Option<Stamp>; 2]]) -> Result<DateOrder> {
    let is_open =
        |stamp: &Stamp| stamp.date.order == FieldOrder::Either && stamp.date.parts[0] != stamp.date.parts[1];
    let Some(first_open) = stamps.iter().position(|pair| pair.iter().flatten().any(is_open)) else {
        return Ok(DateOrder::DayFirst);
    };
    let existing =
        |order| stamps.iter().flatten().flatten().filter(|stamp| stamp.local(order).is_some()).count();
    match existing(DateOrder::DayFirst).cmp(&existing(DateOrder::MonthFirst)) {
        std::cmp::Ordering::Greater => Ok(DateOrder::DayFirst),
        std::cmp::Ordering::Less => Ok(DateOrder::MonthFirst),
        std::cmp::Ordering::Equal => {
            let row = rows[first_open];
            let date = row.texts().find(|text| parse_stamp(text).is_some()).unwrap_or_default();
            Err(row.error(format!("`{}` may have its day or its month first", shorten(&date, 40))).mend(
                "set the option `date_order = \"day-first\"`, or the option `date_order = \"month-first\"`",
            ))
        }
    }
}

/// The moment of a stamp, if its date exists and has a year. An offset in the stamp comes before the file's `zone`.
fn moment(stamp: Stamp, order: DateOrder, zone: Option<&TimeZone>) -> Option<Moment> {
    let local = stamp.date.year.and(stamp.local(order))?;
    let written = stamp.time.offset.or_else(|| stamp.time.zone?.offset());
    Some(Moment { local, offset: written.or_else(|| Some(local - nearest_instant(zone?, local))) })
}
