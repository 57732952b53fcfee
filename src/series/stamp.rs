//! One cell's date or time of day.

use super::axis::{HOUR, midnight};
use super::track::DateOrder;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Date {
    pub year: i64,
    /// Day and month, or the two in the order written if `order` is not known.
    pub parts: [i64; 2],
    pub order: Writing,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Writing {
    Known,
    /// `03.09.2025`, which is day first wherever it is used.
    Dotted,
    Either,
}

impl Date {
    /// Day and month.
    pub fn read(self, order: DateOrder) -> [i64; 2] {
        if self.order != Writing::Known && order == DateOrder::MonthFirst {
            [self.parts[1], self.parts[0]]
        } else {
            self.parts
        }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Time {
    /// From midnight; `24:00` is a whole day.
    pub seconds: i64,
    pub offset: Option<i64>,
}

struct Cursor<'a>(&'a str);

impl Cursor<'_> {
    /// A number and its count of digits.
    fn digits(&mut self) -> Option<(i64, usize)> {
        let count = self.0.bytes().take_while(u8::is_ascii_digit).count();
        let number = self.0[..count].parse().ok()?;
        self.0 = &self.0[count..];
        Some((number, count))
    }

    fn eat(&mut self, marks: &str) -> Option<char> {
        let mark = self.0.chars().next().filter(|mark| marks.contains(*mark))?;
        self.0 = &self.0[mark.len_utf8()..];
        Some(mark)
    }

    fn skip(&mut self, marks: &str) {
        self.0 = self.0.trim_start_matches(|c: char| c.is_whitespace() || marks.contains(c));
    }

    fn word(&mut self) -> String {
        let (word, rest) = self.0.split_at(self.0.find(|c: char| !c.is_alphabetic()).unwrap_or(self.0.len()));
        self.0 = rest;
        word.to_lowercase()
    }

    /// A part of a date; a month's name has no digits.
    fn part(&mut self) -> Option<(i64, usize)> {
        const MONTHS: [&str; 12] = [
            "jan",
            "feb",
            "mar mär mrz",
            "apr",
            "may mai",
            "jun",
            "jul",
            "aug",
            "sep",
            "oct okt",
            "nov",
            "dec dez",
        ];
        self.digits().or_else(|| {
            let word = self.word();
            MONTHS
                .iter()
                .position(|names| names.split(' ').any(|name| word.starts_with(name)))
                .map(|month| (month as i64 + 1, 0))
        })
    }
}

/// A date, and its time if it has one. Of an interval, the start.
pub fn parse_stamp(text: &str) -> Option<(Date, Option<Time>)> {
    let mut cursor = Cursor(text);
    if Cursor(text).part().is_none() {
        let weekday = cursor.word();
        ["mo", "tu", "we", "th", "fr", "sa", "su", "di", "mi", "do", "so"]
            .iter()
            .find(|start| weekday.starts_with(**start))?;
        cursor.skip(",.");
    }
    let first = cursor.part()?;
    let date = if let (number, count @ (8 | 10 | 12 | 14)) = first {
        let day = number / 10_i64.pow(count as u32 - 8);
        cursor.0 = text.get(8..)?;
        Date { year: day / 10_000, parts: [day % 100, day / 100 % 100], order: Writing::Known }
    } else {
        let mark = cursor.eat("-./ ")?;
        cursor.skip("");
        let second = cursor.part()?;
        cursor.eat("-./, ").filter(|other| *other == mark || first.1 == 0 || second.1 == 0)?;
        cursor.skip("");
        let third = cursor.digits()?;
        let year = if third.1 == 2 { third.0 + if third.0 < 70 { 2000 } else { 1900 } } else { third.0 };
        match (first.1, second.1, third.1) {
            (4, 0..=2, 1..=2) => Date { year: first.0, parts: [third.0, second.0], order: Writing::Known },
            (0, 1..=2, 2 | 4) => Date { year, parts: [second.0, first.0], order: Writing::Known },
            (1..=2, 0, 2 | 4) => Date { year, parts: [first.0, second.0], order: Writing::Known },
            (1..=2, 1..=2, 2 | 4) if mark != ' ' => Date {
                year,
                parts: [first.0, second.0],
                order: if mark == '.' { Writing::Dotted } else { Writing::Either },
            },
            _ => return None,
        }
    };
    let exists = |order| midnight(date.year, date.read(order)[1], date.read(order)[0]).is_some();
    if !exists(DateOrder::DayFirst) && !exists(DateOrder::MonthFirst) {
        return None;
    }
    cursor.skip("Tt,:_-");
    if cursor.0.is_empty() { Some((date, None)) } else { Some((date, Some(time(cursor.0, true)?))) }
}

/// A time of day that could not be a plain number.
pub fn parse_time(text: &str) -> Option<Time> {
    time(text, false)
}

fn time(text: &str, after_date: bool) -> Option<Time> {
    let mut cursor = Cursor(text);
    let (mut hour, count) = cursor.digits()?;
    let (mut minute, mut second, mut marked) = (0, 0, after_date);
    match count {
        4 if after_date => (hour, minute) = (hour / 100, hour % 100),
        6 if after_date => (hour, minute, second) = (hour / 10_000, hour / 100 % 100, hour % 100),
        1 | 2 if cursor.eat(if after_date { ":.h" } else { ":" }).is_some() => {
            (minute, marked) = (cursor.digits().filter(|minute| minute.1 == 2)?.0, true);
            if cursor.eat(":.").is_some() {
                second = cursor.digits()?.0;
                cursor.eat(".,").and_then(|_| cursor.digits());
            }
        }
        // An interval of whole hours, as `00 - 01`.
        1 | 2 => {
            let end =
                cursor.0.trim_start().strip_prefix(['-', '–']).and_then(|end| end.trim().parse::<i64>().ok());
            if end.is_some_and(|end| end % 24 == (hour + 1) % 24) {
                (cursor.0, marked) = ("", true);
            }
        }
        _ => return None,
    }
    cursor.skip("");
    let rest = cursor.0.to_lowercase().replace('.', "");
    let mut cursor = Cursor(&rest);
    let mut word = cursor.word();
    if (word == "am" || word == "pm") && hour <= 12 {
        (hour, marked) = (hour % 12 + if word == "pm" { 12 } else { 0 }, true);
        cursor.skip("");
        word = cursor.word();
    }
    if !marked || hour > 25 || minute > 59 || second > 60 {
        return None;
    }
    let offset = parse_offset(cursor.0).or(["z", "utc", "gmt"].contains(&word.as_str()).then_some(0));
    // Spreadsheets store 01:00 as 00:59:59.997.
    Some(Time { seconds: hour * HOUR + (minute + (second + 30) / 60) * 60, offset })
}

/// Seconds in `+01:00`, `-0500` or `+1`, with nothing but a bracket after it.
pub fn parse_offset(text: &str) -> Option<i64> {
    let mut cursor = Cursor(text);
    let sign = if cursor.eat("+-")? == '-' { -1 } else { 1 };
    let (hours, minutes) = match cursor.digits()? {
        (both, 4) => (both / 100, both % 100),
        (hours, 1 | 2) => {
            (hours, cursor.eat(":").and_then(|_| cursor.digits()).map_or(0, |minutes| minutes.0))
        }
        _ => return None,
    };
    let ends = cursor.0.is_empty() || cursor.0.starts_with([')', ']', '[', ' ', '/']);
    (ends && hours <= 24 && minutes < 60).then(|| sign * (hours * HOUR + minutes * 60))
}

/// The clock reading and any offset of an unambiguous date and time.
pub fn parse_moment(text: &str) -> Option<(i64, Option<i64>)> {
    let (date, time) = parse_stamp(text.trim()).filter(|(date, _)| date.order != Writing::Either)?;
    let time = time.unwrap_or_default();
    Some((midnight(date.year, date.parts[1], date.parts[0])? + time.seconds, time.offset))
}
