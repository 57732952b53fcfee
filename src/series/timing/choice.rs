//! Chooses among several columns of dates, or refuses where the file does not settle it.

use super::Dated;
use super::columns::Columns;
use super::dates::Dates;
use super::layout::{Layout, Stamps};
use crate::error::{Error, Result};
use crate::series::clock::{Clock, fixed_zone};
use crate::series::names;
use crate::series::options::{DateOrder, Options, StampMarks, quoted};
use crate::series::stamp::Writing;
use crate::series::zone_names::NamedZone;
use crate::statistics::commonest;
use crate::time::{DAY, HOUR};

const MOST_CANDIDATES: usize = 12;

/// Written dates go before serial numbers, and those before dates in parts.
pub fn candidates(columns: &Columns) -> Vec<Dates> {
    let is_filled = |column: &usize| columns.mostly(*column, |text| !text.is_empty());
    let mut written: Vec<usize> =
        columns.open.iter().copied().filter(|column| columns.table.date_columns.contains(column)).collect();
    if written.iter().any(is_filled) {
        written.retain(is_filled);
    }
    let mut found: Vec<Dates> = written
        .into_iter()
        .map(Dates::Written)
        .chain(Dates::serials(columns))
        .take(MOST_CANDIDATES)
        .collect();
    let (parts, partial) = (Dates::parts(columns), Dates::partial(columns).filter(|_| found.is_empty()));
    found.extend(
        parts
            .filter(|parts| !parts.are_months(columns.rows))
            .or(partial)
            .or(parts.filter(|_| found.is_empty())),
    );
    found
}

struct Candidate {
    layout: Layout,
    stamps: Stamps,
    /// Each row's clock reading.
    readings: Vec<i64>,
    step: i64,
    /// How many rows are one step after another.
    even: usize,
}

impl Candidate {
    /// `near` is the first row's day by a column that shows the order of day and month.
    fn new(columns: &Columns, dates: Dates, options: &Options, near: Option<i64>) -> Result<Self> {
        let layout = Layout::find(columns, dates)?;
        let stamps = layout.read(columns)?;
        let in_order = |order| {
            let readings: Vec<i64> =
                stamps.each.iter().map(|stamp| stamp.local(order)).collect::<Option<_>>()?;
            let mut sorted = readings.clone();
            sorted.sort_unstable();
            let (step, even) =
                commonest(sorted.windows(2).map(|pair| pair[1] - pair[0]).filter(|step| *step > 0))
                    .unwrap_or((HOUR, 0));
            Some((even, -step, readings))
        };
        let orders =
            options.date_order.map_or(vec![DateOrder::DayFirst, DateOrder::MonthFirst], |order| vec![order]);
        let (even, step, readings) = orders
            .into_iter()
            .filter_map(in_order)
            .max_by_key(|read| (near.is_some_and(|near| (read.2[0] - near).abs() < 3 * DAY), read.0, read.1))
            .unwrap_or_default();
        Ok(Self { layout, stamps, readings, step: -step, even })
    }

    fn counts_to_midnight(&self) -> bool {
        self.stamps.counted
            && self.stamps.marks == Some(StampMarks::End)
            && self.stamps.each.iter().any(|stamp| stamp.time.seconds == DAY)
    }

    fn is_universal(&self) -> bool {
        self.stamps.have_offsets() || matches!(self.stamps.zone, Some(NamedZone::Offset(_)))
    }

    /// By how much `other` is usually ahead, if it only ever differs from that by a change of the clocks.
    fn shift_to(&self, other: &Self) -> Option<i64> {
        let shifts: Vec<i64> =
            other.readings.iter().zip(&self.readings).map(|(other, own)| other - own).collect();
        let (shift, _) = commonest(shifts.iter().copied())?;
        (shifts.iter().filter(|one| [0, HOUR].contains(&(*one - shift).abs())).count() * 10
            >= shifts.len() * 9)
            .then_some(shift)
    }
}

/// `None` if there are no dates.
pub fn choose(columns: &Columns, options: &Options) -> Result<Option<Dated>> {
    let (table, all) = (columns.table, candidates(columns));
    let first_dates = all.iter().filter_map(|dates| Some(dates.read(&columns.rows[..1]).ok()?[0].date));
    let near = first_dates
        .filter(|date| date.order != Writing::Either)
        .find_map(|date| date.midnight(DateOrder::DayFirst));
    let (first, others) = match all[..] {
        [] => return Ok(None),
        [only] => return Ok(Some(Layout::find(columns, only)?.into())),
        [first, ..] => (Candidate::new(columns, first, options, near)?, &all[1..]),
    };
    let mut rivals: Vec<Candidate> = [first]
        .into_iter()
        .chain(others.iter().filter_map(|&dates| Candidate::new(columns, dates, options, near).ok()))
        .collect();
    let is_revised = |candidate: &Candidate| candidate.layout.dates.is_named(table, names::REVISED);
    let is_end = |candidate: &Candidate| candidate.layout.named_marks(columns) == Some(StampMarks::End);
    if rivals.iter().any(|candidate| !is_revised(candidate) && candidate.even > 0) {
        rivals.retain(|candidate| !is_revised(candidate));
    }
    let most_even = rivals.iter().map(|candidate| candidate.even).max().unwrap_or(0);
    rivals.retain(|candidate| {
        (candidate.even + 1) * 4 >= most_even * 3 && (candidate.even > 0 || most_even == 0)
    });
    let is_whole = |candidate: &Candidate| !matches!(candidate.layout.dates, Dates::Parts { .. });
    let is_start =
        |candidate: &Candidate| !candidate.layout.dates.is_named(table, names::END) || !is_end(candidate);
    let mut main = rivals.remove(rivals.iter().position(|one| is_start(one) && is_whole(one)).unwrap_or(0));
    rivals.retain(is_whole);

    // A rival on another clock, with ends beside ends and starts beside starts where there is that choice.
    rivals.sort_by_key(|rival| {
        (is_end(rival) != (is_end(&main) && !main.stamps.counted), rival.stamps.counted)
    });
    // Stamps that agree with hours numbered 1 to 24 are ends too.
    let is_counted_end = |one: &Candidate| {
        let agrees = |other: &Candidate| other.counts_to_midnight() && one.shift_to(other) == Some(0);
        (!one.stamps.counted && rivals.iter().any(agrees)).then_some(StampMarks::End)
    };
    main.layout.marks = is_counted_end(&main);
    let is_zone_apart =
        |rival: &&Candidate| main.shift_to(rival).is_some_and(|shift| shift.abs() <= 15 * HOUR);
    let is_local = |candidate: &Candidate| candidate.layout.dates.is_named(table, names::LOCAL);
    if let Some(universal) =
        rivals.iter().filter(is_zone_apart).find(|rival| rival.is_universal() && !main.is_universal())
    {
        let marks = main.stamps.marks.filter(|_| !main.stamps.counted).or(main.layout.marks);
        return Ok(Some(Dated {
            layout: Layout { marks, ..universal.layout.clone() },
            local: Some((main.layout, true)),
        }));
    }
    let is_beside = |rival: &&Candidate| {
        let differs = main.shift_to(rival) != Some(0) && !is_local(&main);
        is_end(rival) == is_end(&main)
            && (if main.is_universal() {
                !rival.is_universal() || is_local(rival)
            } else {
                is_local(rival) && differs
            })
    };
    if let Some(local) = rivals.iter().filter(is_zone_apart).find(is_beside) {
        let zone = Some(NamedZone::Offset(Clock::Known(fixed_zone(0))));
        return Ok(Some(Dated {
            layout: Layout { zone, marks: is_counted_end(local), ..main.layout },
            local: Some((local.layout.clone(), is_local(local))),
        }));
    }
    for rival in &rivals {
        let shift = main.shift_to(rival);
        let has_own_clock =
            |one: &Candidate| one.is_universal() || one.stamps.zone.is_some() || is_local(one);
        let is_other_clock = shift.is_some() && (has_own_clock(&main) || has_own_clock(rival));
        if shift == Some(-main.step) && rival.stamps.marks == Some(StampMarks::Start) && !is_other_clock {
            main.layout.marks = Some(StampMarks::End);
        } else if !(is_other_clock
            || is_end(rival)
            || shift == Some(0)
            || shift == Some(main.step)
            || (rival.layout.is_composite() != main.layout.is_composite()
                && shift.is_none_or(|shift| shift.abs() <= main.step)))
        {
            // A trading day may begin at another time than midnight, so a whole stamp is the safer.
            let likelier = if main.stamps.counted { [rival, &main] } else { [&main, rival] };
            let [first, second] = likelier.map(|one| table.label(one.stamps.columns[0]));
            return Err(Error::input(format!("columns `{first}` and `{second}` give different times, and either could be that of the values"))
                .at_line(table.place().line)
                .mend(format!("name the right one, as with the option `time_column = {}`", quoted(&table.key(likelier[0].stamps.columns[0])))));
        }
    }
    Ok(Some(main.layout.into()))
}
