//! Blank rows that are no gaps: those between the values of a coarser series, and one that only bounds the span.

use super::grid::Row;
use super::options::{Options, StampMarks};
use super::stamp::Stamp;
use super::timing::{Columns, Stamps, plain};
use crate::time::{DAY, HOUR};

/// The steps of a series that may stand beside a finer one.
const COARSE_STEPS: [i64; 3] = [DAY, HOUR, HOUR / 2];
/// Fewer values may fall on whole hours by chance.
const FEWEST_VALUES: usize = 4;
/// Of the columns among which a register is looked for.
const MOST_SEARCHED: usize = 20;
/// How far a value may be from its register's gain, as a share of it, where the two are rounded apart.
const ROUNDING: f64 = 0.01;

pub struct Spare {
    /// For each row, whether it is a step of the series.
    pub is_kept: Vec<bool>,
    /// What the blank shows the stamps to mark.
    pub marks: Option<StampMarks>,
    /// For the account of the rows.
    pub why: &'static str,
    pub doubt: Option<String>,
}

/// `values` are those of the rows of `columns`.
pub fn find(columns: &Columns, stamps: &Stamps, values: &[Option<f64>], options: &Options) -> Option<Spare> {
    if options.cumulative == Some(true) || stamps.counted || values.iter().flatten().count() < FEWEST_VALUES {
        return None;
    }
    // With the option `gaps`, the user asks for the finer steps.
    between_values(stamps, values)
        .filter(|_| options.gaps.is_none())
        .or_else(|| at_an_end(columns, stamps, values, options.stamp.or(stamps.marks)))
}

/// A value on every whole hour and on no other stamp is an hourly series.
fn between_values(stamps: &Stamps, values: &[Option<f64>]) -> Option<Spare> {
    let fits = |step: &i64| {
        let is_on_step = |stamp: &Stamp| stamp.time.seconds % step == 0;
        stamps.each.iter().zip(values).all(|(stamp, value)| is_on_step(stamp) == value.is_some())
    };
    let step = COARSE_STEPS.into_iter().find(fits).filter(|_| values.contains(&None))?;
    Some(Spare {
        is_kept: values.iter().map(Option::is_some).collect(),
        marks: None,
        why: "blank between the values",
        doubt: Some(format!(
            "there is a value only every {} minutes, which is taken as the step; if the blanks between are missing values, set the option `gaps = \"interpolate\"`",
            step / 60
        )),
    })
}

/// N steps lie between N + 1 stamps. If the earliest has no value the stamps are ends, and if the latest, starts.
fn at_an_end(
    columns: &Columns,
    stamps: &Stamps,
    values: &[Option<f64>],
    stated: Option<StampMarks>,
) -> Option<Spare> {
    let last = values.len() - 1;
    let inwards = match [0, 1, last - 1, last].map(|row| values[row].is_some()) {
        [false, true, _, true] => [0, 1, 2],
        [true, _, true, false] => [last, last - 1, last - 2],
        _ => return None,
    };
    let seconds = |row: usize| stamps.each[row].time.seconds;
    let to_next = (seconds(inwards[1]) - seconds(inwards[0])).rem_euclid(DAY);
    let marks = if to_next < DAY / 2 { StampMarks::End } else { StampMarks::Start };
    let spans_whole_days = seconds(0) % DAY == 0 && seconds(last) % DAY == 0;
    let is_gain_of = |column: &usize| {
        let reading = |row: &Row| plain(&row.text(*column));
        inwards.windows(2).all(|pair| {
            let gain = reading(columns.rows[pair[1]]).zip(reading(columns.rows[pair[0]]));
            gain.zip(values[pair[1]])
                .is_some_and(|((one, other), value)| ((one - other).abs() - value).abs() < ROUNDING * value)
        })
    };
    let is_shown = spans_whole_days || columns.open.iter().take(MOST_SEARCHED).any(is_gain_of);
    (is_shown && to_next > 0 && stated.is_none_or(|stated| stated == marks)).then(|| Spare {
        is_kept: (0..values.len()).map(|row| row != inwards[0]).collect(),
        marks: Some(marks),
        why: "blank at the ends",
        doubt: stated.is_none().then(|| format!(
            "stamps are taken to mark the {0}s of steps, as {1} has no value and only bounds them; the option `stamp = \"{0}\"` confirms it",
            marks.name(),
            columns.rows[inwards[0]].place
        )),
    })
}
