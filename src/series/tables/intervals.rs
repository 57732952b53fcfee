//! Recognises a heading that gives each interval of the day a column, as in `Date, 00:30, 01:00, …, 24:00` or
//! `Date, H1, …, H24`. In such a table each row is one day.

use crate::series::grid::Row;
use crate::series::keywords::{self, words};
use crate::series::options::StampMarks;
use crate::series::text::is_among;
use crate::sorting::Order;
use crate::time::stamp::{parse_stamp, parse_time};
use crate::time::{DAY, HOUR};

/// A heading with fewer times than this may just list some chosen hours.
const MIN_TIMES: usize = 6;

/// The columns that together cover a whole day.
#[derive(Clone, Debug)]
pub struct Intervals {
    pub columns: Vec<Interval>,
    /// Which point of its interval each heading marks, if the headings show it.
    pub marks: Option<StampMarks>,
    /// Whether the headings number the intervals, and do not give their times.
    pub is_numbered: bool,
}

#[derive(Clone, Debug)]
pub struct Interval {
    pub column: usize,
    /// The seconds from midnight to the time in its heading.
    pub seconds: i64,
    /// Whether the column is for the extra hour, which only the day on which the clocks go back has.
    pub is_repeated_hour: bool,
}

/// A cell of the heading that holds a time or a number.
struct Label {
    column: usize,
    /// The time in seconds from midnight, or the number.
    value: i64,
    is_time: bool,
    /// The text round the value, such as "hour". All the intervals of a day have the same.
    affix: String,
}

fn label(column: usize, text: &str) -> Option<Label> {
    let start =
        text.find(|c: char| c.is_ascii_digit()).filter(|_| text.len() < 60 && parse_stamp(text).is_none())?;
    let (before, from_digit) = text.split_at(start);
    let affix = before.trim().to_lowercase();
    if let Some(time) = parse_time(from_digit) {
        return Some(Label { column, value: time.seconds, is_time: true, affix });
    }
    let after = from_digit.trim_start_matches(|c: char| c.is_ascii_digit());
    let value = from_digit[..from_digit.len() - after.len()].parse().ok()?;
    // The marks of the repeated hour, as in `3B`, `2X`, `2*` or `2 (DST)`, are no part of the shared text.
    let suffix: String = words(after).into_iter().filter(|word| !is_among("a b x dst", word)).collect();
    (!after.contains(char::is_numeric)).then(|| Label {
        column,
        value,
        is_time: false,
        affix: affix + &suffix,
    })
}

impl Intervals {
    /// The intervals of a heading, if it has exactly one set of them. With two, such as prices beside
    /// volumes, neither is taken for the series.
    pub fn of(heading: &Row) -> Option<Self> {
        if heading.cells.len() < MIN_TIMES || heading.texts().any(|text| parse_stamp(&text).is_some()) {
            return None;
        }
        let mut labels: Vec<Label> =
            heading.texts().enumerate().filter_map(|(column, text)| label(column, &text)).collect();
        labels.order_by(|left, right| (left.is_time, &left.affix).cmp(&(right.is_time, &right.affix)));
        let sets = labels.chunk_by(|left, right| left.is_time == right.is_time && left.affix == right.affix);
        let mut whole_days =
            sets.filter_map(|set| if set[0].is_time { Self::timed(set) } else { Self::numbered(set) });
        whole_days.next().filter(|_| whole_days.next().is_none())
    }

    /// The intervals of labels that are evenly spaced times, and cover a day.
    fn timed(labels: &[Label]) -> Option<Self> {
        if labels.len() < MIN_TIMES {
            return None;
        }
        let mut times: Vec<i64> = labels.iter().map(|label| label.value).collect();
        let last = times.len() - 1;
        // The midnight that ends the day may be written 00:00.
        if times[last] == 0 {
            times[last] = DAY;
        }
        let first = times[0];
        let step = times[1] - first;
        // The times may turn back once, for the repeated hour.
        let irregular = times.windows(2).filter(|pair| pair[1] - pair[0] != step).count();
        if step <= 0 || irregular > 1 || times[last] - first + step != DAY {
            return None;
        }
        let marks = match first {
            0 => Some(StampMarks::Start),
            _ => (first == step).then_some(StampMarks::End),
        };
        Some(Self::new(labels, &times, marks, false))
    }

    /// The intervals of labels that count from 0 or 1 through the hours, or shorter periods, of a day.
    fn numbered(labels: &[Label]) -> Option<Self> {
        let Label { value: first, ref affix, .. } = labels[0];
        let last = labels[labels.len() - 1].value;
        // Other words, as in "House 1" to "House 24", number something else.
        let word = affix.trim_matches(|c: char| !c.is_alphabetic());
        let is_of_time = word.is_empty()
            || is_among("h p q t i v value kwh 시", word)
            || keywords::HOUR.are_in(affix)
            || keywords::PERIOD.are_in(affix);
        // The larger count of each pair is that of a day of 25 hours.
        let step = match last - first + 1 {
            24 | 25 => HOUR,
            48 | 50 => HOUR / 2,
            96 | 100 => HOUR / 4,
            144 | 150 => HOUR / 6,
            288 | 300 => HOUR / 12,
            _ => return None,
        };
        let fits_longest_day = labels.len() as i64 * step <= DAY + HOUR;
        let irregular = labels.windows(2).filter(|pair| pair[1].value - pair[0].value != 1).count();
        if !is_of_time || first > 1 || !fits_longest_day || irregular > 1 {
            return None;
        }
        // The cap keeps a stray huge number from overflowing.
        let times: Vec<i64> = labels.iter().map(|label| label.value.min(400) * step).collect();
        // Hour 1 is the one that ends at 01:00.
        let marks = if first == 1 { StampMarks::End } else { StampMarks::Start };
        Some(Self::new(labels, &times, Some(marks), true))
    }

    fn new(labels: &[Label], times: &[i64], marks: Option<StampMarks>, is_numbered: bool) -> Self {
        let interval = |(index, label): (usize, &Label)| Interval {
            column: label.column,
            seconds: times[index],
            is_repeated_hour: times[index] >= times[0] + DAY || times[..index].contains(&times[index]),
        };
        Self { columns: labels.iter().enumerate().map(interval).collect(), marks, is_numbered }
    }

    /// The first and the last of the columns.
    pub fn span(&self) -> [usize; 2] {
        [self.columns[0].column, self.columns[self.columns.len() - 1].column]
    }
}
