//! Builds a [`Track`] from the stamped values of a column, and collects the warnings on the way.

use super::slots::{self, Slot};
use super::{Track, gaps, register, sentinels, years};
use crate::error::{Error, Result, shorten};
use crate::provenance::BLANK_ENDS;
use crate::series::clock::{find_zone, standard_offset};
use crate::series::column::{StampedValues, no_numbers};
use crate::series::grid::Row;
use crate::series::instants::{self, Input, Placed};
use crate::series::options::{Options, StampMarks};
use crate::series::tables::Tables;
use crate::series::time_columns::{Stamps, Timing, Undated};
use crate::series::zone_names;
use crate::time::stamp::is_date_and_time;
use crate::time::{DAY, HOUR};
use jiff::tz::TimeZone;

/// A track under construction. Its values stay in `slots` until the end.
struct Builder<'a> {
    stamped: &'a StampedValues<'a>,
    options: &'a Options,
    track: Track,
    slots: Vec<Slot>,
}

/// Puts the rows in time order, by stage 5. `None` if they have no dates.
pub fn place(
    tables: &Tables,
    stamped: &StampedValues,
    options: &Options,
    case_zone: Option<&TimeZone>,
) -> Result<Option<Placed>> {
    let Timing::Stamped { stamps, local } = &*stamped.timing else { return Ok(None) };
    let input = Input {
        stamps,
        local: local.as_ref(),
        declared: tables.declared.as_ref(),
        noted: zone_names::in_notes(&stamped.table.notes),
        values: &stamped.values,
        source: &stamped.rows,
    };
    instants::place(&input, options, case_zone).map(Some)
}

/// Builds the track. `placed` is the result of [`place`], which many columns may share.
pub fn build(
    stamped: &StampedValues,
    placed: Option<&Placed>,
    options: &Options,
    case_zone: Option<&TimeZone>,
) -> Result<Track> {
    if let Some(year) = options.year.filter(|year| !(1801..2299).contains(year)) {
        return Err(
            Error::input(format!("the option `year` is {year}")).mend("give a year from 1801 to 2298")
        );
    }
    let stated_zone = options.timezone.as_deref().map(find_zone).transpose()?;
    let track = Track {
        name: stamped.name(),
        is_register: options.cumulative == Some(true),
        fill_gaps: options.gaps.is_some(),
        is_filtered: !options.filter.is_empty(),
        in_case_zone: case_zone.is_some() && stated_zone.as_ref() == case_zone,
        decimal: stamped.decimal,
        provenance: stamped.provenance.clone(),
        warnings: stamped.warnings.clone(),
        ..Track::default()
    }
    .with_unit(stamped.unit.clone(), options);
    let mut builder = Builder { stamped, options, track, slots: Vec::new() };
    match &*stamped.timing {
        Timing::Stamped { stamps, .. } => placed.map_or(Ok(()), |placed| builder.dated(stamps, placed))?,
        Timing::Undated(undated) => builder.undated(undated)?,
    }
    let Builder { mut track, slots, .. } = builder;
    track.gaps = gaps::list(&slots, &stamped.rows);
    // Only a message about a gap needs these, and a file may repeat its heading thousands of times.
    if !track.gaps.is_empty() {
        track.later_headings = stamped.table.parts.iter().map(|part| part.heading.clone()).collect();
    }
    track.values = slots.iter().map(|slot| slot.value).collect::<Vec<_>>().into();
    track.provenance.clock = track.describe_clock();
    Ok(track)
}

impl Builder<'_> {
    /// Checks the values. This comes after the checks of the stamps, whose faults are reported first.
    fn check_values(&mut self) -> Result<()> {
        let stamped = self.stamped;
        stamped.cell_error.clone().map_or(Ok(()), Err)?;
        if self.slots.iter().all(|slot| slot.is_gap) {
            return Err(no_numbers(stamped.rows[0], &self.track.name));
        }
        if !self.options.missing.iter().any(|mark| mark.eq_ignore_ascii_case("none")) {
            self.track.warnings.extend(sentinels::check(stamped)?);
        }
        if self.options.cumulative.is_none() {
            self.track.warnings.extend(register::check(&self.slots, stamped)?);
        }
        Ok(())
    }

    /// Fills the gaps, and turns a register's readings into their differences.
    fn fill(&mut self) -> Result<()> {
        gaps::interpolate(&mut self.slots);
        if self.track.is_register {
            self.slots = register::differences(&self.slots, &self.stamped.rows, self.track.fill_gaps)?;
            // Where the register restarted, a step has no value yet. Only those steps are interpolated now,
            // since the other gaps already have their share of the register's gain.
            let mut restarts: Vec<Slot> =
                self.slots.iter().map(|slot| Slot { is_gap: slot.value.is_nan(), ..*slot }).collect();
            gaps::interpolate(&mut restarts);
            self.slots.iter_mut().zip(restarts).for_each(|(slot, filled)| slot.value = filled.value);
        }
        Ok(())
    }

    /// Records that these rows gave no value after all. In a table with a row for each day, a row has other
    /// values too, and still counts as read.
    fn leave_out(&mut self, rows: &[usize], why: &str) {
        if let (Some(first), Some(_)) = (rows.iter().min(), self.stamped.column) {
            self.track.provenance.discard(rows.len(), self.stamped.rows[*first].location.line, why);
        }
    }

    /// Records the stamps' columns, what they mark, and the stamps of the first and the last slot.
    fn describe_stamps(&mut self, columns: &[usize], marks: Option<StampMarks>) {
        let stamped = self.stamped;
        let provenance = &mut self.track.provenance;
        let mut names: Vec<String> = columns.iter().map(|&column| stamped.table.label(column)).collect();
        names.extend(stamped.column.is_none().then(|| "the headings".to_string()));
        provenance.time_column = Some(names.join(", ")).filter(|names| !names.is_empty());
        provenance.stamp = marks.map(|marks| marks.name().into());
        let written = |row: usize| {
            shorten(
                &columns.iter().map(|&column| stamped.rows[row].text(column)).collect::<Vec<_>>().join(" "),
                80,
            )
        };
        let ends = [self.slots[0].row, self.slots[self.slots.len() - 1].row];
        [provenance.first_stamp, provenance.last_stamp] =
            ends.map(|row| Some(written(row)).filter(|stamp| !stamp.is_empty()));
    }

    /// Builds the track from rows with no dates, each of which is one step.
    fn undated(&mut self, undated: &Undated) -> Result<()> {
        self.slots =
            self.stamped.values.iter().enumerate().map(|(row, value)| Slot::new(*value, row)).collect();
        if undated.reversed {
            self.slots.reverse();
        }
        self.describe_stamps(undated.column.as_slice(), undated.daily.as_ref().map(|daily| daily.marks));
        self.check_values()?;
        self.fill()?;
        if let Some(daily) = &undated.daily {
            // A register's first step starts when it was first read, which is at the stamp itself.
            let lag = if self.track.is_register { daily.marks.lag(daily.step) } else { 0 };
            self.track.start = (daily.first + lag) % DAY;
            self.track.step = Some(daily.step);
        }
        self.track.stride = undated.stride;
        self.track.hour_count = undated.hour_count;
        self.warn_without_dates(undated);
        Ok(())
    }

    /// Warns of options that need dates, and of faults that only dates could rule out.
    fn warn_without_dates(&mut self, undated: &Undated) {
        let Self { stamped, options, .. } = *self;
        let warnings = &mut self.track.warnings;
        for (option, is_given) in [
            ("timezone", options.timezone.is_some()),
            ("stamp", options.stamp.is_some() && undated.daily.is_none()),
            ("date_order", options.date_order.is_some()),
            ("year", options.year.is_some()),
        ] {
            if is_given {
                warnings.push(format!("the option `{option}` has no effect, as no dates were found"));
            }
        }
        let first_sheet = &stamped.rows[0].location.sheet;
        let other_sheet = stamped
            .rows
            .iter()
            .find_map(|row| row.location.sheet.as_ref().filter(|_| row.location.sheet != *first_sheet));
        if let Some(next) = other_sheet {
            warnings.push(format!(
                "the rows have no dates, so the parts are joined in the order in which the file has them: `{}`, then `{next}`",
                first_sheet.as_deref().unwrap_or_default()
            ));
        }
        // In a file of one column, a missing value is an empty line, and skipping it shifts all later values.
        let skips_a_line = |pair: &&[&Row]| {
            let [above, below] = [&pair[0].location, &pair[1].location];
            stamped.table.width == 1 && above.sheet == below.sheet && below.line > above.line + 1
        };
        if let Some(pair) = stamped.rows.windows(2).find(skips_a_line) {
            let line = pair[0].location.line + 1;
            warnings
                .push(format!("line {line} has no value and was skipped; write NA there if one is missing"));
        }
    }

    /// Builds the track from rows that have been `placed` in time order.
    fn dated(&mut self, stamps: &Stamps, placed: &Placed) -> Result<()> {
        let is_register = self.track.is_register;
        // A register's reading must not be held through a longer step. The steps between are gaps instead.
        let (slots, first_held) = slots::lay_out(placed, stamps, self.stamped, !is_register)?;
        self.slots = slots;
        self.check_values()?;
        if first_held.is_some() && self.track.is_energy {
            slots::share_held(&mut self.slots);
        }
        self.note_placing(placed, first_held);
        // Under a heading such as "to", 15 January may mean "until that day begins" or "including that day".
        let are_bare_days = placed.step == DAY && !placed.monthly && self.has_bare_dates(stamps);
        if are_bare_days && placed.marks == StampMarks::End && self.options.stamp.is_none() && !is_register {
            self.track
                .warnings
                .push("each date is taken as the midnight at which its step ends, so that its value is the day before's; if it is that day's own, set the option `stamp = \"start\"`, and otherwise the option `stamp = \"end\"`".into());
        }
        let start = placed.trial.rows[0].instant + self.trim_ends(placed) as i64 * placed.step;
        self.describe_stamps(&stamps.columns, Some(placed.marks));
        self.fill()?;

        self.track.start = start + if is_register { self.first_reading_lag(placed, stamps) } else { 0 };
        self.track.step = Some(placed.step);
        self.track.typical = placed.typical;
        self.track.clock = Some(placed.trial.clock.clone());
        self.track.is_local = placed.is_local;
        let mut year = self.options.year;
        if placed.monthly {
            let track = &mut self.track;
            // Months are moved to another year before they become days, so that February keeps its total.
            if let Some(year) = year.take_if(|_| self.slots.len() as i64 * placed.step <= 12) {
                track.start = year * 12 + track.start.rem_euclid(12);
                track.typical = false;
            }
            (track.start, self.slots) =
                years::months_as_days(&self.slots, track.start, placed.step, track.is_energy);
            track.step = Some(DAY);
            track.months = Some(placed.step);
        }
        year.map_or(Ok(()), |year| self.move_to_year(year))
    }

    /// Whether the dates are written without a time of day.
    fn has_bare_dates(&self, stamps: &Stamps) -> bool {
        !is_date_and_time(&self.stamped.rows[0].text(stamps.columns[0]))
    }

    /// The time from the start of the first row's step to when the register was first read. That is at its
    /// stamp, or at the end of a bare date or month if the user says so.
    fn first_reading_lag(&mut self, placed: &Placed, stamps: &Stamps) -> i64 {
        let at_stamp = match placed.monthly {
            true => placed.step * i64::from(placed.marks == StampMarks::End),
            false => placed.marks.lag(placed.step),
        };
        let is_bare_day = placed.step % DAY == 0 && self.has_bare_dates(stamps);
        match self.options.stamp {
            Some(StampMarks::End) if stamps.monthly => placed.step,
            Some(StampMarks::End) if is_bare_day => at_stamp + DAY,
            Some(StampMarks::End | StampMarks::Middle) => {
                self.track
                    .warnings
                    .push("the option `stamp` has no effect, as a register is read at the time of its stamp; of an interval, that is the start".into());
                at_stamp
            }
            _ => at_stamp,
        }
    }

    /// Passes on the warnings of stage 5, and adds those about padding and about longer steps.
    fn note_placing(&mut self, placed: &Placed, first_held: Option<usize>) {
        let stamped = self.stamped;
        let skipped = &placed.trial.skipped;
        self.track.warnings.extend(placed.warnings.iter().cloned());
        self.leave_out(skipped, "at a time that did not exist");
        if let Some(&row) = skipped.iter().find(|&&row| stamped.values[row].is_some()) {
            self.track.warnings.push(format!(
                "{} holds a value at a time that did not exist, as the clocks went forward; it only pads the day, and is left out",
                stamped.rows[row].location
            ));
        }
        if let Some(row) = first_held {
            self.track.has_mixed_steps = true;
            self.track.warnings.push(format!(
                "from {} the steps are longer than {} minutes, and each value is {}",
                stamped.rows[row].location,
                placed.step / 60,
                if self.track.is_energy { "shared among its parts" } else { "held" }
            ));
        }
    }

    /// Removes long runs of blanks at either end, since there is no value beyond them to interpolate to. A
    /// register loses any blanks at its ends. Returns how many steps were removed at the start.
    fn trim_ends(&mut self, placed: &Placed) -> usize {
        let step = if placed.monthly { 30 * DAY } else { placed.step };
        let [leading, trailing] = [
            self.slots.iter().take_while(|slot| slot.is_gap).count(),
            self.slots.iter().rev().take_while(|slot| slot.is_gap).count(),
        ]
        .map(|count| {
            let is_trimmed =
                self.track.is_register || (!self.options.keeps_blank_ends && gaps::is_long(count, step));
            if is_trimmed { count } else { 0 }
        });
        let kept = leading..self.slots.len() - trailing;
        let is_trimmed = |instant: i64| {
            !kept.contains(&(((instant - placed.trial.rows[0].instant) / placed.step) as usize))
        };
        let trimmed: Vec<usize> = placed
            .trial
            .rows
            .iter()
            .filter(|placed_row| is_trimmed(placed_row.instant))
            .map(|placed_row| placed_row.row)
            .collect();
        self.leave_out(&trimmed, BLANK_ENDS);
        for (count, end) in
            [(leading, "first"), (trailing, "last")].into_iter().filter(|(count, _)| *count > 0)
        {
            self.track.warnings.push(format!(
                "the {end} {count} step(s) of column `{}` are blank, and are left out",
                self.track.name
            ));
        }
        self.slots = self.slots[kept].to_vec();
        leading
    }

    /// Applies the option `year`. The values keep their dates and their standard time, so that the sun stays
    /// in position although the clocks change on other days.
    fn move_to_year(&mut self, year: i64) -> Result<()> {
        let track = &mut self.track;
        let offset = track.clock.as_ref().map_or(0, |clock| standard_offset(&clock.zone(), track.start));
        let moved = years::move_to_year(year, &self.slots, track.start + offset, track.step.unwrap_or(HOUR))?;
        track.start = moved.start - offset;
        track.typical = false;
        self.slots = moved.slots;
        if moved.repeats_a_day && track.months.is_none() {
            track.warnings.push(format!("29 February {year} repeats the day before, as the file has none"));
        }
        if track.months.is_none() && !track.has_mixed_steps {
            self.leave_out(&moved.dropped.iter().map(|slot| slot.row).collect::<Vec<_>>(), "of 29 February");
        }
        Ok(())
    }
}
