//! Chooses among several columns of dates, or refuses if the file does not show which is the time of its
//! values.
//!
//! Besides its stamp, a row often has the end of its step, the same time on another clock, or the time at
//! which it was published. These are told apart by their headings, and by how their times differ from each
//! other. The preferred candidate is called `main`, and the others are its *rivals*.

use super::dates::DateColumns;
use super::layout::{StampLayout, Stamps};
use super::view::TableView;
use super::{Dated, LocalLayout};
use crate::error::{Error, Result};
use crate::series::clock::MAX_OFFSET;
use crate::series::keywords;
use crate::series::keywords::Keywords;
use crate::series::options::{DateOrder, Options, StampMarks, quoted};
use crate::series::zone_names::NamedZone;
use crate::sorting::Order;
use crate::statistics::commonest;
use crate::time::stamp::FieldOrder;
use crate::time::{DAY, HOUR};

/// Each candidate is read in full, so their number is limited.
const MAX_CANDIDATES: usize = 12;

/// All the ways in which the table gives dates, the most trusted first: written dates, then serial numbers,
/// then dates in parts. Months and days with no year count only if there is nothing else.
pub fn candidates(view: &TableView) -> Vec<DateColumns> {
    let is_filled = |column: &usize| view.mostly(*column, |text| !text.is_empty());
    let mut written: Vec<usize> =
        view.eligible.iter().copied().filter(|column| view.table.date_columns.contains(column)).collect();
    if written.iter().any(is_filled) {
        written.retain(is_filled);
    }
    let mut all: Vec<DateColumns> = written
        .into_iter()
        .map(DateColumns::Written)
        .chain(DateColumns::serials(view))
        .take(MAX_CANDIDATES)
        .collect();
    let parts = DateColumns::parts(view);
    let partial = DateColumns::partial(view).filter(|_| all.is_empty());
    all.extend(
        parts.filter(|parts| !parts.are_months(view.rows)).or(partial).or(parts.filter(|_| all.is_empty())),
    );
    all
}

/// One way to tell the time, with what it gives for the sampled rows.
struct Candidate {
    layout: StampLayout,
    stamps: Stamps,
    sequence: Sequence,
}

/// The clock readings of the rows, and how regular they are.
#[derive(Default)]
struct Sequence {
    readings: Vec<i64>,
    /// The commonest spacing.
    step: i64,
    /// How many rows come exactly one step after another row.
    regular_rows: usize,
}

impl Sequence {
    /// `None` if some date does not exist in this `order` of day and month.
    fn new(stamps: &Stamps, order: DateOrder) -> Option<Self> {
        let readings: Vec<i64> = stamps.each.iter().map(|stamp| stamp.local(order)).collect::<Option<_>>()?;
        let mut sorted = readings.clone();
        sorted.sort_unstable();
        let spacings = sorted.windows(2).map(|pair| pair[1] - pair[0]).filter(|spacing| *spacing > 0);
        let (step, regular_rows) = commonest(spacings).unwrap_or((HOUR, 0));
        Some(Self { readings, step, regular_rows })
    }
}

impl Candidate {
    /// Reads the `dates` in the likelier order of day and month. `first_day` is the first row's day according
    /// to another column, whose order is not in doubt.
    fn new(view: &TableView, dates: DateColumns, options: &Options, first_day: Option<i64>) -> Result<Self> {
        let layout = StampLayout::find(view, dates)?;
        let stamps = layout.read(view)?;
        let orders =
            options.date_order.map_or(vec![DateOrder::DayFirst, DateOrder::MonthFirst], |order| vec![order]);
        let likelihood = |sequence: &Sequence| {
            let agrees = first_day.is_some_and(|day| (sequence.readings[0] - day).abs() < 3 * DAY);
            (agrees, sequence.regular_rows, -sequence.step)
        };
        let sequences = orders.into_iter().filter_map(|order| Sequence::new(&stamps, order));
        let sequence = sequences.max_by_key(likelihood).unwrap_or_default();
        Ok(Self { layout, stamps, sequence })
    }

    fn is_named(&self, view: &TableView, words: Keywords) -> bool {
        self.layout.dates.is_named(view.table, words)
    }

    /// Whether the headings say that these are the ends of steps.
    fn is_end(&self, view: &TableView) -> bool {
        self.layout.named_marks(view) == Some(StampMarks::End)
    }

    /// Whether the periods are numbered by their ends, as hours 1 to 24 are.
    fn is_numbered_to_midnight(&self) -> bool {
        self.stamps.is_numbered
            && self.stamps.marks == Some(StampMarks::End)
            && self.stamps.each.iter().any(|stamp| stamp.time.seconds == DAY)
    }

    /// Whether the stamps are in UTC or state their offset from it, and so fix their instants.
    fn is_absolute(&self) -> bool {
        self.stamps.have_offsets() || matches!(self.stamps.zone, Some(NamedZone::Offset(_)))
    }

    /// How far `other` is usually ahead of this one. `None` unless nine rows in ten have that shift, give or
    /// take the hour of summer time.
    fn shift_to(&self, other: &Self) -> Option<i64> {
        let pairs = other.sequence.readings.iter().zip(&self.sequence.readings);
        let shifts: Vec<i64> = pairs.map(|(shifted, reading)| shifted - reading).collect();
        let (usual, _) = commonest(shifts.iter().copied())?;
        let agreeing = shifts.iter().filter(|shift| [0, HOUR].contains(&(*shift - usual).abs())).count();
        (agreeing * 10 >= shifts.len() * 9).then_some(usual)
    }

    /// Stamps that equal a rival's hours 1 to 24 must mark the ends of steps too.
    fn marks_by_rivals(&self, rivals: &[Self]) -> Option<StampMarks> {
        let agrees = |rival: &Self| rival.is_numbered_to_midnight() && self.shift_to(rival) == Some(0);
        (!self.stamps.is_numbered && rivals.iter().any(agrees)).then_some(StampMarks::End)
    }
}

/// The columns that give the time of the values, or `None` if the table has no dates.
pub fn choose(view: &TableView, options: &Options) -> Result<Option<Dated>> {
    let all = candidates(view);
    let mut rivals = match all[..] {
        [] => return Ok(None),
        [only] => return Ok(Some(StampLayout::find(view, only)?.into())),
        _ => regular_candidates(view, &all, options)?,
    };
    // A start is preferred to an end, and a whole date to one in parts.
    let is_whole = |candidate: &Candidate| !matches!(candidate.layout.dates, DateColumns::Parts { .. });
    let is_start =
        |candidate: &Candidate| !candidate.is_named(view, keywords::END) || !candidate.is_end(view);
    let mut main = rivals
        .remove(rivals.iter().position(|candidate| is_start(candidate) && is_whole(candidate)).unwrap_or(0));
    rivals.retain(is_whole);

    // If the rivals give both starts and ends, those of the same kind as the main stamps come first.
    let wants_ends = main.is_end(view) && !main.stamps.is_numbered;
    rivals.order_by_key(|rival| (rival.is_end(view) != wants_ends, rival.stamps.is_numbered));
    main.layout.marks = main.marks_by_rivals(&rivals);
    if let Some(dated) = on_two_clocks(view, &main, &rivals) {
        return Ok(Some(dated));
    }
    for rival in &rivals {
        explain_rival(view, &mut main, rival)?;
    }
    Ok(Some(main.layout.into()))
}

/// Reads `all` the candidates, and keeps those with at least about three quarters as many regular rows as the
/// most regular one. At least one is kept.
fn regular_candidates(view: &TableView, all: &[DateColumns], options: &Options) -> Result<Vec<Candidate>> {
    let first_dates = all.iter().filter_map(|dates| Some(dates.read(&view.rows[..1]).ok()?[0].date));
    let first_day = first_dates
        .filter(|date| date.order != FieldOrder::Either)
        .find_map(|date| date.midnight(DateOrder::DayFirst));
    let read = |dates: &DateColumns| Candidate::new(view, *dates, options, first_day);
    // Only the most trusted candidate reports a cell that it cannot read.
    let mut kept = vec![read(&all[0])?];
    kept.extend(all[1..].iter().filter_map(|dates| read(dates).ok()));

    // A column such as "Last updated" is the time of the values only if no other column advances.
    let regular_rows = |candidate: &Candidate| candidate.sequence.regular_rows;
    let is_not_revision = |candidate: &Candidate| !candidate.is_named(view, keywords::REVISED);
    if kept.iter().any(|candidate| is_not_revision(candidate) && regular_rows(candidate) > 0) {
        kept.retain(is_not_revision);
    }
    let most_regular = kept.iter().map(regular_rows).max().unwrap_or(0);
    kept.retain(|candidate| {
        let rows = regular_rows(candidate);
        (rows + 1) * 4 >= most_regular * 3 && (rows > 0 || most_regular == 0)
    });
    Ok(kept)
}

/// Pairs the main stamps with a rival that gives the same times on another clock, as in files with both UTC
/// and local time. The stamps in UTC then fix the instants, and the local ones show the zone.
fn on_two_clocks(view: &TableView, main: &Candidate, rivals: &[Candidate]) -> Option<Dated> {
    // The extra hour allows for one rival marking starts and the other ends.
    let is_zone_apart =
        |rival: &&Candidate| main.shift_to(rival).is_some_and(|shift| shift.abs() <= MAX_OFFSET + HOUR);
    let mut zone_apart = rivals.iter().filter(is_zone_apart);
    if !main.is_absolute()
        && let Some(absolute) = zone_apart.clone().find(|rival| rival.is_absolute())
    {
        let marks = main.stamps.marks.filter(|_| !main.stamps.is_numbered).or(main.layout.marks);
        return Some(Dated {
            layout: StampLayout { marks, ..absolute.layout.clone() },
            local: Some(LocalLayout { layout: main.layout.clone(), is_shown: true }),
        });
    }
    let is_named_local = |candidate: &Candidate| candidate.is_named(view, keywords::LOCAL);
    let is_local = |rival: &Candidate| match main.is_absolute() {
        true => !rival.is_absolute() || is_named_local(rival),
        // Stamps with no zone that differ from a column called "local" are in UTC.
        false => is_named_local(rival) && !is_named_local(main) && main.shift_to(rival) != Some(0),
    };
    let local = zone_apart.find(|rival| rival.is_end(view) == main.is_end(view) && is_local(rival))?;
    Some(Dated {
        layout: StampLayout {
            zone: Some(NamedZone::of_offset(0)),
            marks: local.marks_by_rivals(rivals),
            ..main.layout.clone()
        },
        local: Some(LocalLayout { layout: local.layout.clone(), is_shown: is_named_local(local) }),
    })
}

/// Accepts a rival if it is plainly related to the main stamps, and refuses the table otherwise. A rival that
/// gives the starts of the steps shows that the main stamps are their ends.
fn explain_rival(view: &TableView, main: &mut Candidate, rival: &Candidate) -> Result<()> {
    let shift = main.shift_to(rival);
    let step = main.sequence.step;
    let has_own_clock = |candidate: &Candidate| {
        candidate.is_absolute()
            || candidate.stamps.zone.is_some()
            || candidate.is_named(view, keywords::LOCAL)
    };
    if shift.is_some() && (has_own_clock(main) || has_own_clock(rival)) {
        return Ok(());
    }
    if shift == Some(-step) && rival.stamps.marks == Some(StampMarks::Start) {
        main.layout.marks = Some(StampMarks::End);
        return Ok(());
    }
    let is_same_or_end = rival.is_end(view) || shift == Some(0) || shift == Some(step);
    // Files often give both a whole stamp and a date with an hour beside it.
    let is_other_form = rival.layout.is_composite() != main.layout.is_composite()
        && shift.is_none_or(|shift| shift.abs() <= step);
    if is_same_or_end || is_other_form {
        return Ok(());
    }
    // Numbered periods may count from another time than midnight, as on a trading day, so a whole stamp is
    // offered first.
    let by_likelihood = if main.stamps.is_numbered { [rival, &*main] } else { [&*main, rival] };
    let columns = by_likelihood.map(|candidate| candidate.stamps.columns[0]);
    let [first, second] = columns.map(|column| view.table.label(column));
    let cause = format!(
        "columns `{first}` and `{second}` give different times, and either could be that of the values"
    );
    let likelier = quoted(&view.table.key(columns[0]));
    Err(Error::input(cause)
        .at_line(view.table.location().line)
        .mend(format!("name the right one, as with the option `time_column = {likelier}`")))
}
