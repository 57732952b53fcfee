//! One cell's date or time of day.

use super::axis::{HOUR, midnight};
use super::options::DateOrder;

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

#[derive(Clone, Copy, Debug)]
pub struct Stamp {
    pub date: Date,
    pub time: Time,
}

/// A clock reading in seconds from 1970, and the offset from UTC if one was written.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Moment {
    pub local: i64,
    pub offset: Option<i64>,
}

/// A number, and how many digits it was written with: none for a month's name.
#[derive(Clone, Copy)]
struct Part {
    value: i64,
    digits: usize,
}

struct Cursor<'a>(&'a str);

impl Cursor<'_> {
    fn number(&mut self) -> Option<Part> {
        let digits = self.0.bytes().take_while(u8::is_ascii_digit).count();
        let value = self.0[..digits].parse().ok()?;
        self.0 = &self.0[digits..];
        Some(Part { value, digits })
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

    /// A number, or a month's name.
    fn part(&mut self) -> Option<Part> {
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
        self.number().or_else(|| {
            let word = self.word();
            MONTHS
                .iter()
                .position(|names| names.split(' ').any(|name| word.starts_with(name)))
                .map(|month| Part { value: month as i64 + 1, digits: 0 })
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
    let date = if let 8 | 10 | 12 | 14 = first.digits {
        let day = first.value / 10_i64.pow(first.digits as u32 - 8);
        cursor.0 = text.get(8..)?;
        Date { year: day / 10_000, parts: [day % 100, day / 100 % 100], order: Writing::Known }
    } else {
        let mark = cursor.eat("-./ ")?;
        cursor.skip("");
        let second = cursor.part()?;
        cursor.eat("-./, ").filter(|other| *other == mark || first.digits == 0 || second.digits == 0)?;
        cursor.skip("");
        let third = cursor.number()?;
        let year = if third.digits == 2 {
            third.value + if third.value < 70 { 2000 } else { 1900 }
        } else {
            third.value
        };
        match (first.digits, second.digits, third.digits) {
            (4, 0..=2, 1..=2) => {
                Date { year: first.value, parts: [third.value, second.value], order: Writing::Known }
            }
            (0, 1..=2, 2 | 4) => Date { year, parts: [second.value, first.value], order: Writing::Known },
            (1..=2, 0, 2 | 4) => Date { year, parts: [first.value, second.value], order: Writing::Known },
            (1..=2, 1..=2, 2 | 4) if mark != ' ' => Date {
                year,
                parts: [first.value, second.value],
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
    let Part { value: mut hour, digits } = cursor.number()?;
    let (mut minute, mut second, mut marked) = (0, 0, after_date);
    match digits {
        4 if after_date => (hour, minute) = (hour / 100, hour % 100),
        6 if after_date => (hour, minute, second) = (hour / 10_000, hour / 100 % 100, hour % 100),
        1 | 2 if cursor.eat(if after_date { ":.h" } else { ":" }).is_some() => {
            (minute, marked) = (cursor.number().filter(|minute| minute.digits == 2)?.value, true);
            if cursor.eat(":.").is_some() {
                second = cursor.number()?.value;
                cursor.eat(".,").and_then(|_| cursor.number());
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
    let (hours, minutes) = match cursor.number()? {
        Part { value: both, digits: 4 } => (both / 100, both % 100),
        Part { value: hours, digits: 1 | 2 } => {
            (hours, cursor.eat(":").and_then(|_| cursor.number()).map_or(0, |minutes| minutes.value))
        }
        _ => return None,
    };
    let ends = cursor.0.is_empty() || cursor.0.starts_with([')', ']', '[', ' ', '/']);
    (ends && hours <= 24 && minutes < 60).then(|| sign * (hours * HOUR + minutes * 60))
}

/// `None` unless the date is unambiguous.
pub fn parse_moment(text: &str) -> Option<Moment> {
    let (date, time) = parse_stamp(text.trim()).filter(|(date, _)| date.order != Writing::Either)?;
    let time = time.unwrap_or_default();
    let [day, month] = date.parts;
    Some(Moment { local: midnight(date.year, month, day)? + time.seconds, offset: time.offset })
}
