//! One cell's date or time of day.

use super::options::DateOrder;
use super::zone_names::{Abbreviation, abbreviation};
use crate::time::{DAY, HOUR, civil, midnight};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Date {
    pub year: Option<i64>,
    /// Day and month, or the two in the order written if `order` is not known.
    pub parts: [i64; 2],
    pub order: Writing,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Writing {
    Known,
    /// `03.09.2025`, which is day first wherever it is used.
    Dotted,
    Either,
}

impl Date {
    pub fn known(year: Option<i64>, month: i64, day: i64) -> Self {
        Self { year, parts: [day, month], order: Writing::Known }
    }

    /// A date with no year is taken in one that has every day.
    pub fn midnight(self, order: DateOrder) -> Option<i64> {
        let [day, month] = self.read(order);
        midnight(self.year.unwrap_or(2000), month, day)
    }

    fn exists(self) -> bool {
        self.midnight(DateOrder::DayFirst).or(self.midnight(DateOrder::MonthFirst)).is_some()
    }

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
    /// From midnight, to the nearest minute; `24:00` is a whole day.
    pub seconds: i64,
    /// The seconds that this rounding took away.
    pub slip: i8,
    pub offset: Option<i64>,
    pub zone: Option<Abbreviation>,
}

impl Time {
    pub fn at(seconds: i64) -> Self {
        let rounded = (seconds + 30).div_euclid(60) * 60;
        Self { seconds: rounded, slip: (seconds - rounded) as i8, ..Self::default() }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Stamp {
    pub date: Date,
    pub time: Time,
}

impl Stamp {
    /// Of a clock reading in seconds from 1970.
    pub fn at(local: i64, offset: Option<i64>) -> Self {
        let day = civil(local);
        let date = Date::known(Some(day.year().into()), day.month().into(), day.day().into());
        Self { date, time: Time { offset, ..Time::at(local.rem_euclid(DAY)) } }
    }

    pub fn local(&self, order: DateOrder) -> Option<i64> {
        Some(self.date.midnight(order)? + self.time.seconds)
    }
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
        self.number().or_else(|| Some(Part { value: month_named(&self.word())?, digits: 0 }))
    }
}

/// In English and German by its first three letters, and in some other languages by any start of its name.
fn month_named(word: &str) -> Option<i64> {
    const STARTS: [&str; 12] = [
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
    const NAMES: [&str; 12] = [
        "enero gennaio jänner",
        "février fevereiro",
        "maart mrt",
        "avril abril",
        "maggio mei maj",
        "juin giugno",
        "juillet luglio",
        "août aout agosto",
        "settembre setembro",
        "ottobre outubro",
        "",
        "décembre diciembre dicembre",
    ];
    let is_long = word.chars().count() > 2 && word != "jui";
    let by_start = STARTS.iter().position(|starts| starts.split(' ').any(|start| word.starts_with(start)));
    let by_name =
        || NAMES.iter().position(|names| is_long && names.split(' ').any(|name| name.starts_with(word)));
    by_start.or_else(by_name).map(|month| month as i64 + 1)
}

/// A date, and its time if it has one. Of an interval, the start. Only a date with a time may lack its year.
pub fn parse_stamp(text: &str) -> Option<(Date, Option<Time>)> {
    let mut cursor = Cursor(text);
    if Cursor(text).part().is_none() {
        let weekday = cursor.word();
        ["mo", "tu", "we", "th", "fr", "sa", "su", "di", "mi", "do", "so"]
            .iter()
            .find(|start| weekday.starts_with(**start))?;
        cursor.skip(",.");
    }
    let whole = cursor.0;
    let first = cursor.part()?;
    let date = if let 8 | 10 | 12 | 14 = first.digits {
        let day = first.value / 10_i64.pow(first.digits as u32 - 8);
        cursor.0 = whole.get(8..)?;
        Date::known(Some(day / 10_000), day / 100 % 100, day % 100)
    } else {
        date_after(first, &mut cursor)?
    };
    if !date.exists() {
        return None;
    }
    cursor.skip("Tt,:_-日일");
    if cursor.0.is_empty() { Some((date, None)) } else { Some((date, Some(time(cursor.0, true)?))) }
}

fn date_after(first: Part, cursor: &mut Cursor) -> Option<Date> {
    let mark = cursor.eat("-./ 年년")?;
    cursor.skip("");
    let second = cursor.part()?;
    let is_named = first.digits == 0 || second.digits == 0;
    let mut rest = Cursor(cursor.0);
    rest.skip(".,T");
    let after_number = rest.0.trim_start_matches(|c: char| c.is_ascii_digit());
    // In `14.06.23:10` the number before the colon is a year, and in `14.06. 23:10` an hour.
    let is_set_off = cursor.0.len() - rest.0.len() > usize::from(cursor.0.starts_with('.'));
    if is_set_off && after_number.starts_with(':') && (1..=2).contains(&(rest.0.len() - after_number.len())) {
        cursor.0 = rest.0;
        return day_and_month(first, mark, second, None);
    }
    let next = cursor.eat("-./, 月월").filter(|next| *next == mark || is_named || !next.is_ascii())?;
    cursor.skip(if is_named && next == '.' { "-" } else { "" });
    let third = cursor.number()?;
    match (first.digits, second.digits, third.digits) {
        (4, 0..=2, 1..=2) => Some(Date::known(Some(first.value), second.value, third.value)),
        (.., 4) => day_and_month(first, mark, second, Some(third.value)),
        (.., 2) => day_and_month(first, mark, second, Some(full_year(third.value))),
        _ => None,
    }
}

pub fn full_year(year: i64) -> i64 {
    match year {
        0..70 => 2000 + year,
        70..100 => 1900 + year,
        _ => year,
    }
}

fn day_and_month(first: Part, mark: char, second: Part, year: Option<i64>) -> Option<Date> {
    match (first.digits, second.digits, mark) {
        (0, 1..=2, _) => Some(Date::known(year, first.value, second.value)),
        (1..=2, 0, _) => Some(Date::known(year, second.value, first.value)),
        (1..=2, 1..=2, '.' | '-' | '/') => {
            let order = if mark == '.' { Writing::Dotted } else { Writing::Either };
            Some(Date { year, parts: [first.value, second.value], order })
        }
        _ => None,
    }
}

/// Less than a whole date.
#[derive(Clone, Copy, PartialEq)]
pub enum Partial {
    /// Its first day.
    Month(Date),
    DayOfAnyYear(Date),
}

/// `2023-01`, `Jan 2023`, `2023M01`, `202301`, `January` or `Jan 15`: forms that only a column of times may be taken to hold.
pub fn parse_partial(text: &str) -> Option<Partial> {
    let mut cursor = Cursor(text);
    let first = cursor.part()?;
    let mark = cursor.eat("-./ Mm年");
    cursor.skip("");
    let second = cursor.part();
    cursor.skip(".月");
    let month = |year: Option<i64>, month: i64| Partial::Month(Date::known(year, month, 1));
    let partial = match (first.digits, second.map(|second| (second.digits, second.value)), mark) {
        (0, None, _) => month(None, first.value),
        (6, None, None) => month(Some(first.value / 100), first.value % 100),
        (4, Some((0..=2, number)), _) => month(Some(first.value), number),
        (0..=2, Some((4, year)), _) => month(Some(year), first.value),
        // As spreadsheets show a month.
        (0, Some((2, year)), Some('-')) => month(Some(full_year(year)), first.value),
        (.., Some(mark)) if mark != '.' || text.ends_with('.') => {
            Partial::DayOfAnyYear(day_and_month(first, mark, second?, None)?)
        }
        _ => return None,
    };
    let (Partial::Month(date) | Partial::DayOfAnyYear(date)) = partial;
    (cursor.0.is_empty() && date.exists()).then_some(partial)
}

/// A time of day that could not be a plain number.
pub fn parse_time(text: &str) -> Option<Time> {
    time(text, false)
}

fn time(text: &str, after_date: bool) -> Option<Time> {
    let mut cursor = Cursor(text);
    let Part { value: mut hour, digits } = cursor.number()?;
    let (mut minute, mut second, mut marked) = (0, 0, after_date);
    // The two runs of a repeated hour may be told apart as `2A:00` and `2B:00`.
    if cursor.0.get(1..2) == Some(":") {
        cursor.eat("ABab");
    }
    match digits {
        4 if after_date || cursor.0.trim_start() == "UTC" => {
            (hour, minute, marked) = (hour / 100, hour % 100, true)
        }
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
            // In a wrong code page, the no-break spaces round the dash are other signs.
            let is_space = |c: char| c.is_whitespace() || (!c.is_ascii() && c != '–');
            let end = cursor.0.trim_start_matches(is_space).strip_prefix(['-', '–']);
            let end = end.and_then(|end| end.trim_start_matches(is_space).parse::<i64>().ok());
            if end.is_some_and(|end| end % 24 == (hour + 1) % 24) {
                (cursor.0, marked) = ("", true);
            }
        }
        _ => return None,
    }
    cursor.skip("(");
    let rest = cursor.0.chars().take(40).filter(|c| *c != '.').collect::<String>().to_lowercase();
    let mut cursor = Cursor(&rest);
    let mut word = cursor.word();
    if (word == "am" || word == "pm") && hour <= 12 {
        (hour, marked) = (hour % 12 + if word == "pm" { 12 } else { 0 }, true);
        cursor.skip("(");
        word = cursor.word();
    }
    if !marked || hour > 25 || minute > 59 || second > 60 {
        return None;
    }
    cursor.skip("");
    let offset = parse_offset(cursor.0).or(["z", "utc", "gmt"].contains(&word.as_str()).then_some(0));
    // Rounded, as spreadsheets store 01:00 as 00:59:59.997.
    Some(Time { offset, zone: abbreviation(&word), ..Time::at(hour * HOUR + minute * 60 + second) })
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
    Some(Moment { local: midnight(date.year?, month, day)? + time.seconds, offset: time.offset })
}
