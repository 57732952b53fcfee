//! Finds blank rows that are not gaps in the series, because they are no steps of it at all. There are two
//! kinds: the rows between the values of an hourly series in a table of quarter hours, and a first or last
//! row that only marks where the span begins or ends.

use crate::provenance::BLANK_ENDS;
use crate::series::grid::Row;
use crate::series::options::{Options, StampMarks};
use crate::series::time_columns::{Stamps, TableView, parse_decimal};
use crate::time::stamp::Stamp;
use crate::time::{DAY, HOUR};

/// The steps that a series may have in a table of shorter ones.
const COARSE_STEPS: [i64; 3] = [DAY, HOUR, HOUR / 2];
/// Fewer values than this might all fall on whole hours by chance.
const MIN_VALUES: usize = 4;
/// How many columns are searched for a register.
const MAX_SEARCHED_COLUMNS: usize = 20;
/// By what share a value may differ from the rise in its register, since the file rounds each separately.
const ROUNDING: f64 = 0.01;

pub struct SpareRows {
    /// For each row, whether it is a step of the series.
    pub is_kept: Vec<bool>,
    /// What the stamps must mark, if the blank row shows that.
    pub marks: Option<StampMarks>,
    /// The reason to record for the rows that are left out.
    pub why: &'static str,
    pub warning: Option<String>,
}

/// Looks for spare rows, of either kind. `values` has an entry for each row of `view`.
pub fn find(
    view: &TableView,
    stamps: &Stamps,
    values: &[Option<f64>],
    options: &Options,
) -> Option<SpareRows> {
    if options.cumulative == Some(true) || stamps.is_numbered || values.iter().flatten().count() < MIN_VALUES
    {
        return None;
    }
    // A user who sets the option `gaps` wants the blanks filled, and so wants the shorter steps.
    between_values(stamps, values)
        .filter(|_| options.gaps.is_none())
        .or_else(|| at_an_end(view, stamps, values, options.stamp.or(stamps.marks)))
}

/// If there is a value on every whole hour and on no other stamp, the series is hourly. The same goes for
/// days and half hours.
fn between_values(stamps: &Stamps, values: &[Option<f64>]) -> Option<SpareRows> {
    let fits = |step: &i64| {
        let is_on_step = |stamp: &Stamp| stamp.time.seconds % step == 0;
        stamps.each.iter().zip(values).all(|(stamp, value)| is_on_step(stamp) == value.is_some())
    };
    let step = COARSE_STEPS.into_iter().find(fits).filter(|_| values.contains(&None))?;
    Some(SpareRows {
        is_kept: values.iter().map(Option::is_some).collect(),
        marks: None,
        why: "blank between the values",
        warning: Some(format!(
            "there is a value only every {} minutes, which is taken as the step; if the blanks between are missing values, set the option `gaps = \"interpolate\"`",
            step / 60
        )),
    })
}

/// A meter export may give N steps as N + 1 stamps, of which one has no value. If that is the earliest, the
/// stamps mark the ends of steps, and if it is the latest, their starts.
///
/// The blank could also be a missing value, so there must be more evidence: the stamps run from midnight to
/// midnight, or the values are the gains of a register in another column.
fn at_an_end(
    view: &TableView,
    stamps: &Stamps,
    values: &[Option<f64>],
    stated: Option<StampMarks>,
) -> Option<SpareRows> {
    let last = values.len() - 1;
    // The blank row and the two rows next to it.
    let inwards = match [0, 1, last - 1, last].map(|row| values[row].is_some()) {
        [false, true, _, true] => [0, 1, 2],
        [true, _, true, false] => [last, last - 1, last - 2],
        _ => return None,
    };
    let seconds = |row: usize| stamps.each[row].time.seconds;
    // The file may run backwards, so only the times show whether the blank row is the earliest.
    let to_next = (seconds(inwards[1]) - seconds(inwards[0])).rem_euclid(DAY);
    let marks = if to_next < DAY / 2 { StampMarks::End } else { StampMarks::Start };
    let spans_whole_days = seconds(0) % DAY == 0 && seconds(last) % DAY == 0;
    let is_gain_of = |column: &usize| {
        let number_in = |row: &Row| parse_decimal(&row.text(*column));
        inwards.windows(2).all(|pair| {
            let readings = number_in(view.rows[pair[1]]).zip(number_in(view.rows[pair[0]]));
            readings.zip(values[pair[1]]).is_some_and(|((reading, neighbour), value)| {
                ((reading - neighbour).abs() - value).abs() < ROUNDING * value
            })
        })
    };
    let has_evidence = spans_whole_days || view.eligible.iter().take(MAX_SEARCHED_COLUMNS).any(is_gain_of);
    (has_evidence && to_next > 0 && stated.is_none_or(|stated| stated == marks)).then(|| SpareRows {
        is_kept: (0..values.len()).map(|row| row != inwards[0]).collect(),
        marks: Some(marks),
        why: BLANK_ENDS,
        warning: stated.is_none().then(|| {
            format!(
                "stamps are taken to mark the {0}s of steps, as {1} has no value and only bounds them; the option `stamp = \"{0}\"` confirms it",
                marks.name(),
                view.rows[inwards[0]].location
            )
        }),
    })
}
