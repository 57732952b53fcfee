//! A heading that gives each interval of the day a column.

use super::grid::Row;
use super::names::{self, words};
use super::options::StampMarks;
use super::stamp::{parse_stamp, parse_time};
use crate::time::{DAY, HOUR};

/// Fewer times in a row may be hours that were picked from the day.
const FEWEST_TIMES: usize = 6;

#[derive(Clone, Debug)]
pub struct Intervals {
    pub columns: Vec<Interval>,
    pub marks: Option<StampMarks>,
    /// Whether the headings number the intervals, and do not give their times.
    pub counted: bool,
}

#[derive(Clone, Debug)]
pub struct Interval {
    pub column: usize,
    /// From midnight to its stamp.
    pub seconds: i64,
    /// Whether only the day on which the clocks go back has it.
    pub is_extra: bool,
}

/// A heading's time or number, and the text round it, which all the intervals share.
#[derive(Clone)]
struct Label {
    value: i64,
    is_time: bool,
    around: String,
}

fn label(text: &str) -> Option<Label> {
    let start =
        text.find(|c: char| c.is_ascii_digit()).filter(|_| text.len() < 60 && parse_stamp(text).is_none())?;
    let (before, rest) = text.split_at(start);
    let around = before.trim().to_lowercase();
    if let Some(time) = parse_time(rest) {
        return Some(Label { value: time.seconds, is_time: true, around });
    }
    let after = rest.trim_start_matches(|c: char| c.is_ascii_digit());
    let value = rest[..rest.len() - after.len()].parse().ok()?;
    // The repeated hour is marked as in `3B`, `2X`, `2*` or `2 (DST)`.
    let unit = words(after).into_iter().filter(|word| !["a", "b", "x", "dst"].contains(&word.as_str()));
    (!after.contains(char::is_numeric)).then(|| Label {
        value,
        is_time: false,
        around: around + &unit.collect::<String>(),
    })
}

impl Intervals {
    pub fn of(heading: &Row) -> Option<Self> {
        if heading.cells.len() < FEWEST_TIMES || heading.texts().any(|text| parse_stamp(&text).is_some()) {
            return None;
        }
        let labels: Vec<(usize, Label)> =
            heading.texts().enumerate().filter_map(|(column, text)| Some((column, label(&text)?))).collect();
        let mut kinds: Vec<&(usize, Label)> = labels.iter().collect();
        kinds.sort_by_key(|(_, label)| (label.is_time, &label.around));
        let alike = kinds
            .chunk_by(|(_, one), (_, other)| (one.is_time, &one.around) == (other.is_time, &other.around));
        let mut found =
            alike.filter_map(|run| if run[0].1.is_time { Self::timed(run) } else { Self::numbered(run) });
        // Of two quantities side by side, neither is the series.
        found.next().filter(|_| found.next().is_none())
    }

    fn timed(run: &[&(usize, Label)]) -> Option<Self> {
        let mut times: Vec<i64> = run.iter().map(|(_, label)| label.value).collect();
        let last = times.len().checked_sub(1).filter(|_| run.len() >= FEWEST_TIMES)?;
        if times[last] == 0 {
            times[last] = DAY;
        }
        let (first, step) = (times[0], times[1] - times[0]);
        let irregular = times.windows(2).filter(|pair| pair[1] - pair[0] != step).count();
        // A repeated hour turns back once.
        if step <= 0 || irregular > 1 || times[last] - first + step != DAY {
            return None;
        }
        let marks = if first == step { StampMarks::End } else { StampMarks::Start };
        Some(Self::new(run, &times, Some(marks).filter(|_| first == 0 || first == step), false))
    }

    fn numbered(run: &[&(usize, Label)]) -> Option<Self> {
        let (first, last, around) = (run[0].1.value, run[run.len() - 1].1.value, &run[0].1.around);
        let is_of_time = around.trim_matches(|c: char| !c.is_alphabetic()).is_empty()
            || ["h", "p", "q", "t", "i", "v", "value", "kwh", "시"]
                .contains(&around.trim_matches(|c: char| !c.is_alphabetic()))
            || names::HOUR.are_in(around)
            || names::PERIOD.are_in(around);
        let rises = |pair: &[&(usize, Label)]| pair[1].1.value - pair[0].1.value == 1;
        let step = match last - first + 1 {
            24 | 25 => HOUR,
            48 | 50 => HOUR / 2,
            96 | 100 => HOUR / 4,
            144 | 150 => HOUR / 6,
            288 | 300 => HOUR / 12,
            _ => return None,
        };
        let has_extra_hour = run.len() as i64 * step <= DAY + HOUR;
        if !is_of_time
            || first > 1
            || !has_extra_hour
            || run.windows(2).filter(|pair| !rises(pair)).count() > 1
        {
            return None;
        }
        let times: Vec<i64> = run.iter().map(|(_, label)| label.value.min(400) * step).collect();
        Some(Self::new(run, &times, Some(if first == 1 { StampMarks::End } else { StampMarks::Start }), true))
    }

    fn new(run: &[&(usize, Label)], times: &[i64], marks: Option<StampMarks>, counted: bool) -> Self {
        let interval = |(place, (column, _)): (usize, &&(usize, Label))| Interval {
            column: *column,
            seconds: times[place],
            is_extra: times[place] >= times[0] + DAY || times[..place].contains(&times[place]),
        };
        Self { columns: run.iter().enumerate().map(interval).collect(), marks, counted }
    }

    pub fn contains(&self, column: usize) -> bool {
        self.columns.iter().any(|interval| interval.column == column)
    }
}
