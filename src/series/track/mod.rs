//! Stamped values on even steps, with their gaps filled.

mod building;
mod gaps;
mod meaning;
mod slots;
mod template;
mod years;

pub use gaps::Filled;
pub use template::Template;
pub use years::{is_one_year, years_later};

use super::account::Account;
use super::clock::{Clock, zone_name};
use super::grid::{Place, Row};
use super::options::{Decimal, Options};
use super::stamped::StampedValues;
use super::table::Table;
use super::tables::Tables;
use super::timing::HourCount;
use super::unit::Unit;
use crate::error::Result;
use crate::time::{DAY, HOUR, offset_at, written, written_offset};
use jiff::tz::TimeZone;
use std::sync::Arc;

#[derive(Clone, Debug, Default)]
pub struct Track {
    pub name: String,
    /// With gaps interpolated; `checked` says whether they may be used.
    pub values: Arc<Vec<f64>>,
    pub gaps: Vec<gaps::Gap>,
    fill_gaps: bool,
    pub step: Option<i64>,
    /// The instant of the first step on `clock`; without a clock, its time of day.
    pub start: i64,
    pub clock: Option<Clock>,
    /// Whether `clock` is the local one, if the file's format says.
    pub is_local: Option<bool>,
    /// Whether its dates stand for those of any year.
    pub typical: bool,
    /// Whether its option `timezone` names the case's own zone.
    pub in_case_zone: bool,
    /// As the file states it.
    pub unit: Option<Unit>,
    /// Whether the values are taken as the energy in each step.
    pub is_energy: bool,
    /// Whether they are the differences of a register's readings.
    is_register: bool,
    pub hour_count: Option<HourCount>,
    /// The step of a column that counts time in an unknown unit.
    pub stride: Option<f64>,
    /// How many months each of the file's rows covers, where its values were spread over days.
    months: Option<i64>,
    /// Whether part of the file has longer steps, whose values were repeated.
    is_mixed: bool,
    is_filtered: bool,
    /// Where the table's heading comes again.
    parts: Vec<Place>,
    pub decimal: Decimal,
    pub account: Account,
    /// What was inferred, and might be wrong.
    pub doubts: Vec<String>,
}

impl Track {
    pub fn read(tables: &Tables, options: &Options, case_zone: Option<&TimeZone>) -> Result<Self> {
        let (table, column) = tables.with_column(options.column.as_deref(), &options.filter)?;
        let read = |count: usize| {
            Self::of_rows(
                tables,
                table,
                table.rows[..count].iter().collect(),
                column,
                None,
                options,
                case_zone,
            )
        };
        let whole = read(table.rows.len());
        // Under a heading that the user chose, later tables come too only if they carry the first one on.
        let is_broken = |track: &Self| {
            track.gaps.iter().any(|gap| gaps::is_long(gap.steps.len(), track.step.unwrap_or(HOUR)))
        };
        let first_part = table
            .parts
            .first()
            .filter(|(heading, _)| tables.is_chosen && heading.sheet == table.place().sheet);
        match first_part.filter(|_| whole.as_ref().map_or(true, is_broken)) {
            Some((heading, count)) => read(*count).map(|mut track| {
                track.doubts.push(format!(
                    "the tables from {heading} on do not continue the chosen one, and are left out"
                ));
                track
            }),
            None => whole,
        }
    }

    /// From some rows of a table, in which the column of `names` says whose each row is.
    pub(super) fn of_rows(
        tables: &Tables,
        table: &Table,
        rows: Vec<&Row>,
        column: Option<usize>,
        names: Option<usize>,
        options: &Options,
        case_zone: Option<&TimeZone>,
    ) -> Result<Self> {
        let read = StampedValues::read(tables, table, rows, [column, names], options)?;
        building::build(
            &read,
            building::place(tables, &read, options, case_zone)?.as_ref(),
            options,
            case_zone,
        )
    }

    /// What turns an energy in each of the file's steps into a power. `step` stands in where the file has none.
    pub fn per_hour(&self, step: i64) -> f64 {
        HOUR as f64 / self.step.unwrap_or(step) as f64
    }

    /// Whether the file says that its values are energies, however they are taken.
    pub fn seems_energy(&self) -> bool {
        self.is_register || self.unit.as_ref().is_some_and(Unit::is_energy)
    }

    /// Gives it its unit, which settles whether it is energy unless the user has.
    fn with_unit(mut self, unit: Option<Unit>, options: &Options) -> Self {
        self.unit = unit;
        self.is_energy = options.energy_per_step.unwrap_or(self.seems_energy());
        self
    }

    /// The seconds that one of the file's values covers, with 30 days for a month.
    pub fn resolution(&self) -> Option<i64> {
        self.months.map(|months| months * 30 * DAY).or(self.step)
    }

    pub fn is_by_months(&self) -> bool {
        self.months.is_some()
    }

    /// The same rows with their count taken as hours, if they make whole days so and would not with the case's `step`.
    pub fn by_counted_hours(&self, step: i64) -> Option<Self> {
        let (hours, rows) = (self.hour_count?, self.values.len() as i64);
        let is_settled = rows * hours.step % DAY == 0 && (hours.is_time_of_day || rows * step % DAY != 0);
        (is_settled && hours.step != step).then(|| Self {
            step: Some(hours.step),
            stride: None,
            hour_count: None,
            ..self.clone()
        })
    }

    /// What the file's clock shows at the start of a step.
    pub fn local(&self, step: usize) -> i64 {
        let instant = self.start + step as i64 * self.step.unwrap_or(HOUR);
        instant + self.clock.as_ref().map_or(0, |clock| offset_at(&clock.zone(), instant))
    }

    /// The seconds that the values cover. `step` stands in where the file has none.
    pub(super) fn length(&self, step: i64) -> i64 {
        self.values.len() as i64 * self.step.unwrap_or(step)
    }

    /// The first step's start and the last one's end, for the user.
    pub fn span(&self) -> Option<[String; 2]> {
        self.clock.as_ref().map(|_| [0, self.values.len()].map(|step| written(self.local(step))))
    }

    fn describe_clock(&self) -> String {
        let mut clock = match &self.clock {
            None => "none; rows are taken in order".into(),
            Some(Clock::Plain) => "local, with no clock change".into(),
            Some(Clock::Calendar(None)) => "local days".into(),
            Some(Clock::Shown(zone)) => {
                format!("local, changing on the days that {} does", zone.iana_name().unwrap_or("the case"))
            }
            Some(Clock::Standard(offset)) => {
                format!("standard time all year, at UTC{}", written_offset(*offset))
            }
            Some(Clock::Known(zone) | Clock::Calendar(Some(zone))) => zone_name(zone, self.start),
        };
        if let Some(months) = self.months {
            clock += &format!("; each row is {months} month(s), and holds for all their days");
        }
        if self.typical { clock + "; a typical year, whose dates stand for those of any year" } else { clock }
    }
}
