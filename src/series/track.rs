//! Stamped values on even steps, with their gaps filled.

use super::axis::{HOUR, offset_at, written};
use super::clock::{Clock, find_zone};
use super::grid::Row;
use super::number;
use super::options::{Decimal, Options};
use super::placing::{self, Placed, PlacedRow};
use super::stamped::StampedValues;
use super::table::Table;
use super::timing::Timing;
use crate::error::{Error, Result};
use jiff::tz::TimeZone;
use std::ops::Range;

const MOST_FILE_STEPS: i64 = 6_000_000;

#[derive(Clone, Debug)]
pub struct Track {
    pub name: String,
    /// With gaps interpolated; `checked` says whether they may be used.
    pub values: Vec<f64>,
    /// The step of each gap, and the line at or after it.
    pub gaps: Vec<(usize, usize)>,
    fill_gaps: bool,
    pub step: Option<i64>,
    /// The instant of the first step on `clock`; without a clock, its time of day.
    pub start: i64,
    pub clock: Option<Clock>,
    pub typical: bool,
    /// Whether its option `timezone` names the case's own zone.
    pub in_case_zone: bool,
    pub decimal: Decimal,
    /// Whether part of the file has longer steps, whose values were repeated.
    mixed: bool,
    /// What was inferred, and might be wrong.
    pub doubts: Vec<String>,
}

impl Track {
    pub fn read(table: &Table, options: &Options, case_zone: Option<&TimeZone>) -> Result<Self> {
        let StampedValues { name, rows, values, timing, decimal } = StampedValues::read(table, options)?;
        let stated_zone = options.timezone.as_deref().and_then(|name| find_zone(name).ok());
        let mut track = Self {
            name,
            values: Vec::new(),
            gaps: Vec::new(),
            fill_gaps: options.gaps.is_some(),
            step: None,
            start: 0,
            clock: None,
            typical: false,
            in_case_zone: case_zone.is_some() && stated_zone.as_ref() == case_zone,
            decimal,
            mixed: false,
            doubts: Vec::new(),
        };
        match timing {
            Timing::Stamped { stamps, heading, marks_end } => {
                let known = placing::Rows {
                    stamps: &stamps,
                    heading: &heading,
                    marks_end,
                    values: &values,
                    source: &rows,
                };
                track.lay_out(placing::place(&known, options, case_zone)?, table, &rows, &values)?;
            }
            Timing::Daily { first, step, reversed } => {
                (track.start, track.step) = (first, Some(step));
                track.take_in_order(&rows, &values, reversed, options);
            }
            Timing::Absent { reversed } => track.take_in_order(&rows, &values, reversed, options),
        }
        if track.gaps.len() == track.values.len() {
            return Err(rows[0]
                .error(format!("column `{}` holds no number", track.name))
                .mend("choose another column"));
        }
        // In a single column an empty line may be an empty cell, and nothing else would show it.
        if let Some(pair) = rows.windows(2).find(|pair| table.width == 1 && pair[1].line > pair[0].line + 1) {
            track.doubts.push(format!(
                "line {} has no value and was skipped; write NA there if one is missing",
                pair[0].line + 1
            ));
        }
        if table.ignored_sheet {
            track.doubts.push("the option `sheet` has no effect, as this is no workbook".into());
        }
        track.interpolate();
        Ok(track)
    }

    fn push(&mut self, value: Option<f64>, line: usize) {
        if value.is_none() {
            self.gaps.push((self.values.len(), line));
        }
        self.values.push(value.unwrap_or(f64::NAN));
    }

    /// For rows without dates.
    fn take_in_order(&mut self, rows: &[&Row], values: &[Option<f64>], reversed: bool, options: &Options) {
        for step in 0..rows.len() {
            let row = if reversed { rows.len() - 1 - step } else { step };
            self.push(values[row], rows[row].line);
        }
        for (option, given) in [
            ("timezone", options.timezone.is_some()),
            ("stamp", options.stamp.is_some()),
            ("date_order", options.date_order.is_some()),
        ] {
            if given {
                self.doubts.push(format!("the option `{option}` has no effect, as no dates were found"));
            }
        }
    }

    fn lay_out(
        &mut self,
        placed: Placed,
        table: &Table,
        rows: &[&Row],
        values: &[Option<f64>],
    ) -> Result<()> {
        if let Some(row) = placed.impossible {
            let mend = "if the file ignores summer time, give its fixed offset as the option `timezone`, such as \"+01:00\"";
            return Err(rows[row]
                .error("this time does not exist, as the clocks went forward".into())
                .mend(mend));
        }
        let step = placed.step;
        self.start = placed.rows.first().map_or(0, |first| first.instant);
        self.step = Some(step);
        self.clock = Some(placed.clock);
        self.typical = placed.typical;
        self.doubts = placed.doubts;
        let mut previous = rows[0];
        for (count, PlacedRow { instant, row }) in placed.rows.into_iter().enumerate() {
            let (value, row) = (values[row], rows[row]);
            let place = (instant - self.start) / step;
            if (instant - self.start) % step != 0 {
                let cause = format!("this stamp is off the file's steps of {} minutes", step / 60);
                return Err(row.error(cause).mend("correct the stamp; a file must keep one step throughout"));
            }
            if place > MOST_FILE_STEPS {
                return Err(row
                    .error(format!("this stamp is more than {MOST_FILE_STEPS} steps after the first"))
                    .mend("correct the stamp"));
            }
            if (place as usize) < self.values.len() {
                return Err(doubled(table, previous, row));
            }
            let held = self.values.last().copied().filter(|value| placed.holds[count - 1] && !value.is_nan());
            if held.is_some() && !std::mem::replace(&mut self.mixed, true) {
                self.doubts.push(format!(
                    "from line {} the steps are longer than {} minutes, and each value is held",
                    previous.line,
                    step / 60
                ));
            }
            while self.values.len() < place as usize {
                self.push(held, row.line);
            }
            self.push(value, row.line);
            previous = row;
        }
        Ok(())
    }

    fn interpolate(&mut self) {
        let missing: Vec<usize> = self.gaps.iter().map(|&(step, _)| step).collect();
        for run in missing.chunk_by(|step, next| step + 1 == *next) {
            let before = run[0].checked_sub(1).map(|step| self.values[step]);
            let after = self.values.get(run[0] + run.len()).copied();
            let (before, after) = (before.or(after).unwrap_or(0.0), after.or(before).unwrap_or(0.0));
            for (count, &step) in run.iter().enumerate() {
                let share = (count + 1) as f64 / (run.len() + 1) as f64;
                self.values[step] = before + (after * share - before * share);
            }
        }
    }

    /// How many of the given steps were filled, or an error if they should not have been.
    pub fn checked(&self, steps: Range<usize>) -> Result<usize> {
        let gaps: Vec<_> = self.gaps.iter().filter(|(step, _)| steps.contains(step)).collect();
        match gaps.first() {
            Some(&&(step, line)) if !self.fill_gaps => {
                let when = if self.clock.is_some() {
                    format!("at {}", written(self.local(step)))
                } else {
                    format!("in step {step}")
                };
                let cause = format!(
                    "column `{}` has a gap: {} value(s) are missing or NaN, the first {when}",
                    self.name,
                    gaps.len()
                );
                Err(Error::input(cause)
                    .at_line(line)
                    .mend("fill them in, or set the option `gaps = \"interpolate\"`"))
            }
            _ => Ok(gaps.len()),
        }
    }

    /// What turns an energy in each of the file's steps into a power. `step` stands in where the file has none.
    pub fn per_hour(&self, step: i64) -> Result<f64> {
        if self.mixed {
            return Err(Error::input("the file's steps differ in length, so `energy_per_step` is ambiguous")
                .mend("split the file, or give power"));
        }
        Ok(HOUR as f64 / self.step.unwrap_or(step) as f64)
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

    pub fn describe_clock(&self) -> String {
        let clock = match &self.clock {
            None => "none; rows are taken in order".into(),
            Some(Clock::Plain) => "local, with no clock change".into(),
            Some(Clock::Shown(zone)) => {
                format!("local, changing on the days that {} does", zone.iana_name().unwrap_or("the case"))
            }
            Some(Clock::Known(zone)) => zone.iana_name().map_or_else(
                || format!("UTC{:+}", offset_at(zone, self.start) as f64 / HOUR as f64),
                String::from,
            ),
        };
        if self.typical { clock + "; a typical year, as its months come from different years" } else { clock }
    }
}

fn doubled(table: &Table, first: &Row, second: &Row) -> Error {
    let label = (0..table.width)
        .find(|&column| first.text(column) != second.text(column) && !number::is_number(&first.text(column)));
    let mend = match label.filter(|column| !table.date_columns.contains(column)) {
        Some(column) => format!("pick one series with the option `where`: where = {{ {:?} = {:?} }}", table.name(column), first.text(column)),
        None => "remove one of the rows; pick one series with the option `where`, or give the option `timezone` if the clocks went back".into(),
    };
    second.error(format!("this stamp is doubled: line {} has it too", first.line)).mend(mend)
}
