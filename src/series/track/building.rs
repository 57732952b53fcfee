//! From a column's stamped values to a track.

use super::slots::{self, Slot};
use super::{Track, gaps, meaning, years};
use crate::error::{Error, Result, shorten};
use crate::series::clock::{find_zone, standard_offset};
use crate::series::options::{Options, StampMarks};
use crate::series::placing::{self, Placed, Rows};
use crate::series::stamp::parse_stamp;
use crate::series::stamped::StampedValues;
use crate::series::tables::Tables;
use crate::series::timing::{Stamps, Timing, Undated};
use crate::series::zone_names;
use crate::time::{DAY, HOUR};
use jiff::tz::TimeZone;

struct Builder<'a> {
    read: &'a StampedValues<'a>,
    options: &'a Options,
    track: Track,
    slots: Vec<Slot>,
}

/// `None` for rows with no dates.
pub fn place(
    tables: &Tables,
    read: &StampedValues,
    options: &Options,
    case_zone: Option<&TimeZone>,
) -> Result<Option<Placed>> {
    let Timing::Stamped { stamps, local } = &*read.timing else { return Ok(None) };
    let rows = Rows {
        stamps,
        local: local.as_ref(),
        declared: tables.declared.as_ref(),
        noted: zone_names::in_notes(&read.table.notes),
        values: &read.values,
        source: &read.rows,
    };
    placing::place(&rows, options, case_zone).map(Some)
}

pub fn build(
    read: &StampedValues,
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
        name: read.name(),
        is_register: options.cumulative == Some(true),
        fill_gaps: options.gaps.is_some(),
        is_filtered: !options.filter.is_empty(),
        in_case_zone: case_zone.is_some() && stated_zone.as_ref() == case_zone,
        decimal: read.decimal,
        account: read.account.clone(),
        doubts: read.doubts.clone(),
        ..Track::default()
    }
    .with_unit(read.unit.clone(), options);
    let mut builder = Builder { read, options, track, slots: Vec::new() };
    match &*read.timing {
        Timing::Stamped { stamps, .. } => placed.map_or(Ok(()), |placed| builder.dated(stamps, placed))?,
        Timing::Undated(undated) => builder.undated(undated)?,
    }
    let Builder { mut track, slots, .. } = builder;
    track.gaps = gaps::list(&slots, &read.rows);
    // Only a message about a gap needs them, and a file may have a part for each of its members.
    if !track.gaps.is_empty() {
        track.parts = read.table.parts.iter().map(|part| part.0.clone()).collect();
    }
    track.values = slots.iter().map(|slot| slot.value).collect::<Vec<_>>().into();
    track.account.clock = track.describe_clock();
    Ok(track)
}

impl Builder<'_> {
    fn is_cumulative(&self) -> bool {
        self.options.cumulative == Some(true)
    }

    /// Once the stamps are known to be sound.
    fn check_values(&mut self) -> Result<()> {
        let read = self.read;
        read.damage.clone().map_or(Ok(()), Err)?;
        if self.slots.iter().all(|slot| slot.is_gap) {
            return Err(read.rows[0]
                .error(format!("column `{}` holds no number", self.track.name))
                .mend("choose another column"));
        }
        if !self.options.missing.iter().any(|mark| mark.eq_ignore_ascii_case("none")) {
            self.track.doubts.extend(meaning::check_sentinels(read)?);
        }
        if self.options.cumulative.is_none() {
            self.track.doubts.extend(meaning::check_register(&self.slots, read)?);
        }
        Ok(())
    }

    fn fill(&mut self) -> Result<()> {
        gaps::interpolate(&mut self.slots);
        if self.is_cumulative() {
            self.slots = meaning::differences(&self.slots, &self.read.rows, self.track.fill_gaps)?;
            // A restart leaves a step with no value; the gaps between readings keep theirs.
            let mut restarts: Vec<Slot> =
                self.slots.iter().map(|slot| Slot { is_gap: slot.value.is_nan(), ..*slot }).collect();
            gaps::interpolate(&mut restarts);
            self.slots.iter_mut().zip(restarts).for_each(|(slot, filled)| slot.value = filled.value);
        }
        Ok(())
    }

    /// A wide table's rows each hold many values, and stay read.
    fn leave_out(&mut self, rows: &[usize], why: &str) {
        if let (Some(first), Some(_)) = (rows.iter().min(), self.read.column) {
            self.track.account.take_back(rows.len(), &self.read.rows[*first].place, why);
        }
    }

    fn describe_stamps(&mut self, columns: &[usize], marks: Option<StampMarks>, ends: [usize; 2]) {
        let (read, account) = (self.read, &mut self.track.account);
        let mut names: Vec<String> = columns.iter().map(|&column| read.table.label(column)).collect();
        names.extend(read.column.is_none().then(|| "the headings".to_string()));
        account.time_column = Some(names.join(", ")).filter(|names| !names.is_empty());
        account.stamp = marks.map(|marks| marks.name().into());
        let written = |row: usize| {
            shorten(
                &columns.iter().map(|&column| read.rows[row].text(column)).collect::<Vec<_>>().join(" "),
                80,
            )
        };
        [account.first_stamp, account.last_stamp] =
            ends.map(|row| Some(written(row)).filter(|stamp| !stamp.is_empty()));
    }

    fn undated(&mut self, undated: &Undated) -> Result<()> {
        let (read, options) = (self.read, self.options);
        self.slots = read.values.iter().enumerate().map(|(row, value)| Slot::new(*value, row)).collect();
        if undated.reversed {
            self.slots.reverse();
        }
        let ends = [self.slots[0].row, self.slots[self.slots.len() - 1].row];
        self.describe_stamps(
            undated.column.as_slice(),
            undated.daily.as_ref().map(|daily| daily.marks),
            ends,
        );
        self.check_values()?;
        self.fill()?;
        if let Some(daily) = &undated.daily {
            let lead = if self.is_cumulative() { daily.marks.lead(daily.step) } else { 0 };
            (self.track.start, self.track.step) = ((daily.first + lead) % DAY, Some(daily.step));
        }
        self.track.stride = undated.stride;
        self.track.hour_count = undated.hour_count;
        for (option, given) in [
            ("timezone", options.timezone.is_some()),
            ("stamp", options.stamp.is_some() && undated.daily.is_none()),
            ("date_order", options.date_order.is_some()),
            ("year", options.year.is_some()),
        ] {
            if given {
                self.track
                    .doubts
                    .push(format!("the option `{option}` has no effect, as no dates were found"));
            }
        }
        let first_sheet = &read.rows[0].place.sheet;
        if let Some(next) = read
            .rows
            .iter()
            .find_map(|row| row.place.sheet.as_ref().filter(|_| row.place.sheet != *first_sheet))
        {
            self.track.doubts.push(format!(
                "the rows have no dates, so the parts are joined in the order in which the file has them: `{}`, then `{next}`",
                first_sheet.as_deref().unwrap_or_default()
            ));
        }
        // In a single column an empty line may be an empty cell, and nothing else would show it.
        let skips_a_line = |pair: &&[&_]| {
            let [above, below] = [pair[0], pair[1]].map(|row: &crate::series::grid::Row| &row.place);
            read.table.width == 1 && above.sheet == below.sheet && below.line > above.line + 1
        };
        if let Some(pair) = read.rows.windows(2).find(skips_a_line) {
            let line = pair[0].place.line + 1;
            self.track
                .doubts
                .push(format!("line {line} has no value and was skipped; write NA there if one is missing"));
        }
        Ok(())
    }

    fn dated(&mut self, stamps: &Stamps, placed: &Placed) -> Result<()> {
        let read = self.read;
        let (slots, first_held) = slots::lay_out(placed, stamps, read, !self.is_cumulative())?;
        self.slots = slots;
        self.check_values()?;
        if first_held.is_some() && self.track.is_energy {
            slots::share_held(&mut self.slots);
        }
        self.note_placing(placed, first_held);
        let is_bare_day = placed.step == DAY && !placed.monthly && self.has_bare_dates(stamps);
        if is_bare_day
            && placed.marks == StampMarks::End
            && self.options.stamp.is_none()
            && !self.is_cumulative()
        {
            self.track.doubts.push("each date is taken as the midnight at which its step ends, so that its value is the day before's; if it is that day's own, set the option `stamp = \"start\"`, and otherwise the option `stamp = \"end\"`".into());
        }
        let start = placed.trial.rows[0].instant + self.trim_ends(placed) as i64 * placed.step;
        let ends = [self.slots[0].row, self.slots[self.slots.len() - 1].row];
        self.describe_stamps(&stamps.columns, Some(placed.marks), ends);
        self.fill()?;

        let lead = if self.is_cumulative() { self.first_reading(placed, stamps) } else { 0 };
        let (track, mut year) = (&mut self.track, self.options.year);
        (track.start, track.step, track.typical) = (start + lead, Some(placed.step), placed.typical);
        if placed.monthly {
            // Before they become days, so that February keeps its total.
            if let Some(year) = year.take_if(|_| self.slots.len() as i64 * placed.step <= 12) {
                (track.start, track.typical) = (year * 12 + track.start.rem_euclid(12), false);
            }
            (track.start, self.slots) =
                years::months_as_days(&self.slots, track.start, placed.step, track.is_energy);
            (track.step, track.months) = (Some(DAY), Some(placed.step));
        }
        track.clock = Some(placed.trial.clock.clone());
        track.is_local = placed.is_local;
        year.map_or(Ok(()), |year| self.lay_on(year))
    }

    fn has_bare_dates(&self, stamps: &Stamps) -> bool {
        parse_stamp(&self.read.rows[0].text(stamps.columns[0])).is_none_or(|(_, time)| time.is_none())
    }

    /// From the start of the first row's step to when its register was read: at its stamp, or at the end of a bare date.
    fn first_reading(&mut self, placed: &Placed, stamps: &Stamps) -> i64 {
        let at_stamp = match placed.monthly {
            true => placed.step * i64::from(placed.marks == StampMarks::End),
            false => placed.marks.lead(placed.step),
        };
        let is_bare_day = placed.step % DAY == 0 && self.has_bare_dates(stamps);
        match self.options.stamp {
            Some(StampMarks::End) if stamps.monthly => placed.step,
            Some(StampMarks::End) if is_bare_day => at_stamp + DAY,
            Some(StampMarks::End | StampMarks::Middle) => {
                self.track.doubts.push("the option `stamp` has no effect, as a register is read at the time of its stamp; of an interval, that is the start".into());
                at_stamp
            }
            _ => at_stamp,
        }
    }

    fn note_placing(&mut self, placed: &Placed, first_held: Option<usize>) {
        let (read, skipped) = (self.read, &placed.trial.skipped);
        self.track.doubts.extend(placed.doubts.iter().cloned());
        self.leave_out(skipped, "at a time that did not exist");
        if let Some(&row) = skipped.iter().find(|&&row| read.values[row].is_some()) {
            self.track.doubts.push(format!("{} holds a value at a time that did not exist, as the clocks went forward; it only pads the day, and is left out", read.rows[row].place));
        }
        if let Some(row) = first_held {
            self.track.is_mixed = true;
            self.track.doubts.push(format!(
                "from {} the steps are longer than {} minutes, and each value is {}",
                read.rows[row].place,
                placed.step / 60,
                if self.track.is_energy { "shared among its parts" } else { "held" }
            ));
        }
    }

    /// Takes away long blank runs at the ends, as there is nothing beyond to fill them from. Gives how many steps at the start.
    fn trim_ends(&mut self, placed: &Placed) -> usize {
        let step = if placed.monthly { 30 * DAY } else { placed.step };
        let [leading, trailing] = [
            self.slots.iter().take_while(|slot| slot.is_gap).count(),
            self.slots.iter().rev().take_while(|slot| slot.is_gap).count(),
        ]
        .map(|count| {
            let is_cut =
                self.is_cumulative() || (!self.options.keeps_blank_ends && gaps::is_long(count, step));
            if is_cut { count } else { 0 }
        });
        let kept = leading..self.slots.len() - trailing;
        let is_cut = |instant: i64| {
            !kept.contains(&(((instant - placed.trial.rows[0].instant) / placed.step) as usize))
        };
        let cut: Vec<usize> =
            placed.trial.rows.iter().filter(|one| is_cut(one.instant)).map(|one| one.row).collect();
        self.leave_out(&cut, "blank at the ends");
        for (count, end) in
            [(leading, "first"), (trailing, "last")].into_iter().filter(|(count, _)| *count > 0)
        {
            self.track.doubts.push(format!(
                "the {end} {count} step(s) of column `{}` are blank, and are left out",
                self.track.name
            ));
        }
        self.slots = self.slots[kept].to_vec();
        leading
    }

    /// In standard time, which keeps the sun in its place where the clocks change on other days.
    fn lay_on(&mut self, year: i64) -> Result<()> {
        let track = &mut self.track;
        let ahead = track.clock.as_ref().map_or(0, |clock| standard_offset(&clock.zone(), track.start));
        let laid = years::lay_on(year, &self.slots, track.start + ahead, track.step.unwrap_or(HOUR))?;
        (track.start, track.typical, self.slots) = (laid.start - ahead, false, laid.slots);
        if laid.repeats_a_day && track.months.is_none() {
            track.doubts.push(format!("29 February {year} repeats the day before, as the file has none"));
        }
        if track.months.is_none() && !track.is_mixed {
            self.leave_out(&laid.dropped.iter().map(|slot| slot.row).collect::<Vec<_>>(), "of 29 February");
        }
        Ok(())
    }
}
