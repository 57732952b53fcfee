//! Parses one piece of text as a date, a time of day, or both (a *stamp*), in the many ways that files write
//! them.
//!
//! The text alone cannot tell whether `03/09/2025` is in March or September. A [`Date`] therefore keeps the
//! two numbers as written, and the caller chooses a [`DateOrder`] once it has seen the whole column.

use super::abbreviation::Abbreviation;
use super::{DAY, HOUR, civil, midnight, placeholder_year};
use serde::Deserialize;

/// How to read a date such as 03/09/2025.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, clap::ValueEnum)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "kebab-case")]
pub enum DateOrder {
    DayFirst,
    MonthFirst,
}

/// A date as it was written, perhaps without a year.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Date {
    pub year: Option<i64>,
    /// The day and then the month if `order` is `Known`, and otherwise the two numbers in the order written.
    pub parts: [i64; 2],
    pub order: FieldOrder,
}

/// What the text of a date shows about the order of day and month.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum FieldOrder {
    /// The text settles it, as in `2025-09-03` or `3 Sep 2025`.
    Known,
    /// As in `03.09.2025`. This form is day first wherever it is used, unless the user says otherwise.
    Dotted,
    /// As in `03/09/2025`, which is day first in Europe and month first in the United States.
    Either,
}

/// A day of any year. The ordering is that of the calendar.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub struct MonthDay {
    pub month: i64,
    pub day: i64,
}

impl Date {
    pub fn known(year: Option<i64>, month: i64, day: i64) -> Self {
        Self { year, parts: [day, month], order: FieldOrder::Known }
    }

    /// The clock reading at the start of the day, if that day exists. A date with no year is taken in a leap
    /// year.
    pub fn midnight(self, order: DateOrder) -> Option<i64> {
        let MonthDay { month, day } = self.month_day(order);
        midnight(self.year.unwrap_or(placeholder_year(true)), month, day)
    }

    /// Whether the date exists in at least one order of day and month.
    fn exists(self) -> bool {
        self.midnight(DateOrder::DayFirst).or(self.midnight(DateOrder::MonthFirst)).is_some()
    }

    /// The month and the day. `order` applies only if the text does not settle it.
    pub fn month_day(self, order: DateOrder) -> MonthDay {
        let [first, second] = self.parts;
        if self.order != FieldOrder::Known && order == DateOrder::MonthFirst {
            MonthDay { month: first, day: second }
        } else {
            MonthDay { month: second, day: first }
        }
    }
}

/// A time of day as it was written.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Time {
    /// The seconds since midnight, rounded to the nearest minute. `24:00` is a whole day.
    pub seconds: i64,
    /// The seconds that the rounding took away. They tell a doubled stamp from two that are seconds apart.
    pub rounded_off: i8,
    /// The offset from UTC in seconds, if one was written.
    pub offset: Option<i64>,
    pub zone: Option<Abbreviation>,
}

impl Time {
    /// Rounds to the minute, because spreadsheets store 01:00 as 00:59:59.997.
    pub fn at(seconds: i64) -> Self {
        let rounded = (seconds + 30).div_euclid(60) * 60;
        Self { seconds: rounded, rounded_off: (seconds - rounded) as i8, ..Self::default() }
    }
}

/// The date and time of one row of a file.
#[derive(Clone, Copy, Debug)]
pub struct Stamp {
    pub date: Date,
    pub time: Time,
}

impl Stamp {
    /// The stamp of a clock reading.
    pub fn at(local: i64, offset: Option<i64>) -> Self {
        let day = civil(local);
        let date = Date::known(Some(day.year().into()), day.month().into(), day.day().into());
        Self { date, time: Time { offset, ..Time::at(local.rem_euclid(DAY)) } }
    }

    /// The stamp's clock reading, if its date exists in this `order`.
    pub fn local(&self, order: DateOrder) -> Option<i64> {
        Some(self.date.midnight(order)? + self.time.seconds)
    }
}

/// A clock reading, and its offset from UTC if one was written.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Moment {
    pub local: i64,
    pub offset: Option<i64>,
}

/// A number in a date or time, and how many digits it was written with. A month's name has no digits.
#[derive(Clone, Copy)]
struct Part {
    value: i64,
    digits: usize,
}

/// The text that is still to be parsed. Each method consumes what it recognises at the start.
struct Cursor<'a>(&'a str);

impl Cursor<'_> {
    fn number(&mut self) -> Option<Part> {
        let digits = self.0.bytes().take_while(u8::is_ascii_digit).count();
        let value = self.0[..digits].parse().ok()?;
        self.0 = &self.0[digits..];
        Some(Part { value, digits })
    }

    /// Consumes one character, if it is among `marks`.
    fn eat(&mut self, marks: &str) -> Option<char> {
        let mark = self.0.chars().next().filter(|mark| marks.contains(*mark))?;
        self.0 = &self.0[mark.len_utf8()..];
        Some(mark)
    }

    /// Consumes any run of spaces and `marks`.
    fn skip(&mut self, marks: &str) {
        self.0 = self.0.trim_start_matches(|c: char| c.is_whitespace() || marks.contains(c));
    }

    /// Consumes a run of letters, and returns it in lower case.
    fn word(&mut self) -> String {
        let (word, remainder) =
            self.0.split_at(self.0.find(|c: char| !c.is_alphabetic()).unwrap_or(self.0.len()));
        self.0 = remainder;
        word.to_lowercase()
    }

    /// Consumes a number or a month's name.
    fn part(&mut self) -> Option<Part> {
        self.number().or_else(|| Some(Part { value: month_named(&self.word())?, digits: 0 }))
    }
}

/// The number of a month, from its name in lower case. English and German names are known by their first
/// three letters. Names in other languages that begin differently may be shortened to three letters or more.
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
    // "jui" could be the French "juin" or "juillet".
    let is_distinct = word.chars().count() > 2 && word != "jui";
    let by_start = STARTS.iter().position(|starts| starts.split(' ').any(|start| word.starts_with(start)));
    let by_name =
        || NAMES.iter().position(|names| is_distinct && names.split(' ').any(|name| name.starts_with(word)));
    by_start.or_else(by_name).map(|month| month as i64 + 1)
}

/// Parses a date, and its time if it has one. Of an interval such as `15.01.2024 00:00 - 01:00` it gives the
/// start. Only a date with a time may lack its year.
pub fn parse_stamp(text: &str) -> Option<(Date, Option<Time>)> {
    let mut cursor = Cursor(text);
    // Skip an English or German weekday, as in `Mon, 15 Jan 2024`.
    if Cursor(text).part().is_none() {
        let weekday = cursor.word();
        ["mo", "tu", "we", "th", "fr", "sa", "su", "di", "mi", "do", "so"]
            .iter()
            .find(|start| weekday.starts_with(**start))?;
        cursor.skip(",.");
    }
    let from_date = cursor.0;
    let first = cursor.part()?;
    // Dates without separators, as in `20240115` or `202401151200`, begin with eight digits for the day.
    let date = if let 8 | 10 | 12 | 14 = first.digits {
        let day = first.value / 10_i64.pow(first.digits as u32 - 8);
        cursor.0 = from_date.get(8..)?;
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

/// Whether the text is a date with a time of day.
pub fn is_date_and_time(text: &str) -> bool {
    parse_stamp(text).is_some_and(|(_, time)| time.is_some())
}

/// Parses the remainder of a date whose `first` part has been consumed.
fn date_after(first: Part, cursor: &mut Cursor) -> Option<Date> {
    let mark = cursor.eat("-./ 年년")?;
    cursor.skip("");
    let second = cursor.part()?;
    let has_month_name = first.digits == 0 || second.digits == 0;

    // A time may follow at once, with no year. In `14.06. 23:10` the number before the colon is an hour, but
    // in `14.06.23:10`, where nothing sets it off, it is a year.
    let mut ahead = Cursor(cursor.0);
    ahead.skip(".,T");
    let after_number = ahead.0.trim_start_matches(|c: char| c.is_ascii_digit());
    let is_set_off = cursor.0.len() - ahead.0.len() > usize::from(cursor.0.starts_with('.'));
    if is_set_off && after_number.starts_with(':') && (1..=2).contains(&(ahead.0.len() - after_number.len()))
    {
        cursor.0 = ahead.0;
        return day_and_month(first, mark, second, None);
    }

    let next_mark = cursor
        .eat("-./, 月월")
        .filter(|next_mark| *next_mark == mark || has_month_name || !next_mark.is_ascii())?;
    // A shortened month may keep its point, as in `15-janv.-2024`.
    cursor.skip(if has_month_name && next_mark == '.' { "-" } else { "" });
    let third = cursor.number()?;
    // A month's name counts as 0 digits.
    match (first.digits, second.digits, third.digits) {
        (4, 0..=2, 1..=2) => Some(Date::known(Some(first.value), second.value, third.value)),
        (.., 4) => day_and_month(first, mark, second, Some(third.value)),
        (.., 2) => day_and_month(first, mark, second, Some(full_year(third.value))),
        _ => None,
    }
}

/// Puts a year of two digits between 1970 and 2069.
pub fn full_year(year: i64) -> i64 {
    match year {
        0..70 => 2000 + year,
        70..100 => 1900 + year,
        _ => year,
    }
}

/// The date of two parts that are a day and a month in either order, with `mark` between them.
fn day_and_month(first: Part, mark: char, second: Part, year: Option<i64>) -> Option<Date> {
    match (first.digits, second.digits, mark) {
        (0, 1..=2, _) => Some(Date::known(year, first.value, second.value)),
        (1..=2, 0, _) => Some(Date::known(year, second.value, first.value)),
        (1..=2, 1..=2, '.' | '-' | '/') => {
            let order = if mark == '.' { FieldOrder::Dotted } else { FieldOrder::Either };
            Some(Date { year, parts: [first.value, second.value], order })
        }
        _ => None,
    }
}

/// A date that lacks its day or its year.
#[derive(Clone, Copy, PartialEq)]
pub enum Partial {
    /// A month, held as its first day.
    Month(Date),
    DayOfAnyYear(Date),
}

/// Parses `2023-01`, `Jan 2023`, `2023M01`, `202301`, `January` or `Jan 15`. Some of these look like numbers
/// or names, so callers use this only on a column that seems to hold times.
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
        // Spreadsheets show a month as `Jan-23`.
        (0, Some((2, year)), Some('-')) => month(Some(full_year(year)), first.value),
        // `15.01.` is a day, but `15.01` is a number.
        (.., Some(mark)) if mark != '.' || text.ends_with('.') => {
            Partial::DayOfAnyYear(day_and_month(first, mark, second?, None)?)
        }
        _ => return None,
    };
    let (Partial::Month(date) | Partial::DayOfAnyYear(date)) = partial;
    (cursor.0.is_empty() && date.exists()).then_some(partial)
}

/// Parses a time of day that could not be a plain number, such as `13:30` or `1 PM`.
pub fn parse_time(text: &str) -> Option<Time> {
    time(text, false)
}

/// Parses a time of day and its zone. With `after_date`, forms such as `13`, `1330` and `13.30` count too,
/// since the date before them shows that they are no plain numbers.
fn time(text: &str, after_date: bool) -> Option<Time> {
    let mut cursor = Cursor(text);
    let Part { value: mut hour, digits } = cursor.number()?;
    let mut minute = 0;
    let mut second = 0;
    let mut is_surely_time = after_date;
    // The two runs of a repeated hour may be told apart as `2A:00` and `2B:00`.
    if cursor.0.get(1..2) == Some(":") {
        cursor.eat("ABab");
    }
    match digits {
        4 if after_date || cursor.0.trim_start() == "UTC" => {
            minute = hour % 100;
            hour /= 100;
            is_surely_time = true;
        }
        6 if after_date => {
            second = hour % 100;
            minute = hour / 100 % 100;
            hour /= 10_000;
        }
        1 | 2 if cursor.eat(if after_date { ":.h" } else { ":" }).is_some() => {
            minute = cursor.number().filter(|minute| minute.digits == 2)?.value;
            is_surely_time = true;
            if cursor.eat(":.").is_some() {
                second = cursor.number()?.value;
                // Fractions of a second are dropped.
                cursor.eat(".,").and_then(|_| cursor.number());
            }
        }
        1 | 2 => {
            // The hour may open an interval, as in `00 - 01`. If the file was decoded in the wrong code page,
            // the no-break spaces round the dash have become other characters.
            let is_space = |c: char| c.is_whitespace() || (!c.is_ascii() && c != '–');
            let end = cursor.0.trim_start_matches(is_space).strip_prefix(['-', '–']);
            let end = end.and_then(|end| end.trim_start_matches(is_space).parse::<i64>().ok());
            if end.is_some_and(|end| end % 24 == (hour + 1) % 24) {
                cursor.0 = "";
                is_surely_time = true;
            }
        }
        _ => return None,
    }
    cursor.skip("(");
    let remainder = cursor.0.chars().take(40).filter(|c| *c != '.').collect::<String>().to_lowercase();
    let mut cursor = Cursor(&remainder);
    let mut word = cursor.word();
    if (word == "am" || word == "pm") && hour <= 12 {
        hour = hour % 12 + if word == "pm" { 12 } else { 0 };
        is_surely_time = true;
        cursor.skip("(");
        word = cursor.word();
    }
    // Hour 25 occurs on the day when the clocks go back.
    if !is_surely_time || hour > 25 || minute > 59 || second > 60 {
        return None;
    }
    cursor.skip("");
    let offset = parse_offset(cursor.0).or(["z", "utc", "gmt"].contains(&word.as_str()).then_some(0));
    Some(Time { offset, zone: Abbreviation::parse(&word), ..Time::at(hour * HOUR + minute * 60 + second) })
}

/// Parses an offset from UTC such as `+01:00`, `-0500` or `+1` into seconds. Only a bracket, a space or a
/// slash may follow it.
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

/// Parses a date with an optional time, as a user writes it in a case. `None` unless the date has a year and
/// the order of day and month is certain.
pub fn parse_moment(text: &str) -> Option<Moment> {
    let (date, time) = parse_stamp(text.trim()).filter(|(date, _)| date.order != FieldOrder::Either)?;
    let time = time.unwrap_or_default();
    let [day, month] = date.parts;
    Some(Moment { local: midnight(date.year?, month, day)? + time.seconds, offset: time.offset })
}
