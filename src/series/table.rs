//! One table: its header, its rows of data, and what surrounds them.

use super::account::{Account, COMMENTS};
use super::grid::{Cell, Place, Row};
use super::names::{self, Leniency, Wanted, Words};
use super::number::is_number;
use super::sections::is_datum;
use super::shape::{Shape, fill_dates_down, is_total};
use super::stamp::parse_stamp;
use super::text::folded;
use super::wide::Intervals;
use crate::error::{Error, Result, shorten};
use encoding_rs::Encoding;

/// How many lines above a table are kept, for what they may say of it.
pub const MOST_NOTES: usize = 60;

#[derive(Debug, Default)]
pub struct Table {
    /// The rows that may name the columns, the likeliest first.
    pub headers: Vec<Row>,
    pub rows: Vec<Row>,
    /// Columns that hold dates, from the left.
    pub date_columns: Vec<usize>,
    pub width: usize,
    pub intervals: Option<Intervals>,
    /// The lines above its first row.
    pub notes: Vec<Row>,
    /// The line over its heading, and the one under it.
    pub title: Option<String>,
    pub units: Option<String>,
    /// Where its heading comes again, and how many rows lie before each.
    pub parts: Vec<(Place, usize)>,
    /// The first row below it that looks like one of its own.
    pub stray: Option<Place>,
    /// Whether it holds data, and not a few lines that describe the data.
    pub is_main: bool,
    /// Of the rows that surround its data.
    pub account: Account,
    pub guessed_encoding: Option<&'static Encoding>,
}

/// Goes before a column's number where the bare number is a heading.
const BY_NUMBER: &str = "column ";

/// The number in `3` or `column 3`.
pub fn column_number(name: &str) -> Option<usize> {
    name.trim().trim_start_matches(BY_NUMBER).parse().ok()
}

/// A line's words, by which it is compared with another.
pub fn caption(row: &Row) -> String {
    shorten(&folded(&row.texts().take(200).collect::<Vec<_>>().join("|")), 2000)
}

impl Table {
    /// The table in a section; the rows come back if there is none. With `is_headed` the first row is its heading.
    pub fn find(mut rows: Vec<Row>, is_headed: bool) -> std::result::Result<Self, Vec<Row>> {
        let wide = rows.iter().take(if is_headed { 1 } else { 40 }).enumerate().find_map(|(place, row)| {
            // Data may count from 1 to 24 too, but is then not followed by other data only.
            let has_word = is_headed || place == 0 || row.texts().any(|text| !is_datum(&text));
            Some((place, Intervals::of(row).filter(|_| has_word && place + 1 < rows.len())?))
        });
        let heading = wide.as_ref().map(|wide| wide.0).or(is_headed.then_some(0));
        let below = heading.map_or(0, |heading| heading + 1);
        fill_dates_down(&mut rows[below..]);
        let shape = Shape::of(&rows[below..]);
        let Some(body) = shape.body(&rows[below..]) else { return Err(rows) };
        let footer = rows.split_off(below + body.end);
        let mut data = rows.split_off(below + body.start);
        let headers: Vec<Row> = heading
            .map(|place| rows[place].clone())
            .into_iter()
            .chain(shape.headers(&rows[below..]))
            .collect();

        let heading_line = headers.first().map_or(0, |header| header.place.line);
        let title = rows.iter().rfind(|row| row.place.line < heading_line).map(caption);
        let gives_units = |row: &&Row| {
            row.place.line > heading_line
                && row.cells.len() > 1
                && !row.is_comment()
                && row.texts().any(|text| text.contains(char::is_alphabetic))
        };
        let units = rows.iter().find(gives_units).map(caption);

        let mut account = Account::default();
        if let Some(first) = rows.first() {
            account.leave_out(rows.len(), &first.place, "of titles and headings");
        }
        data.retain(|row| {
            let why = match row {
                _ if row.is_comment() => COMMENTS,
                _ if is_total(row) => "of totals",
                _ if headers.iter().any(|header| header.cells == row.cells) => "of titles and headings",
                _ => return true,
            };
            account.leave_out(1, &row.place, why);
            false
        });
        if let Some(first) = footer.first() {
            account.leave_out(footer.len(), &first.place, "below the table");
        }
        let looks_like_data = |row: &&Row| {
            let numbers = row.texts().filter(|text| is_number(text)).count();
            row.cells.len() >= shape.width && numbers > 0 && !row.is_comment() && !is_total(row)
        };
        let mut date_columns = shape.date_columns;
        date_columns.sort_unstable();
        Ok(Self {
            width: headers.first().map_or(0, |header| header.cells.len()).max(shape.width),
            headers,
            rows: data,
            date_columns,
            title,
            units,
            intervals: wide.map(|wide| wide.1),
            notes: rows.split_off(rows.len().saturating_sub(MOST_NOTES)),
            stray: footer.iter().find(looks_like_data).map(|row| row.place.clone()),
            account,
            ..Self::default()
        })
    }

    /// Of a format whose layout is fixed: a heading, and then data.
    pub fn declared(mut rows: Vec<Row>) -> Self {
        let heading = rows.remove(0);
        let date_columns = heading.texts().position(|name| name == "start").into_iter().collect();
        Self { width: heading.cells.len(), headers: vec![heading], rows, date_columns, ..Self::default() }
    }

    /// How many values a series from it could have.
    pub fn length(&self) -> usize {
        self.rows.len() * self.intervals.as_ref().map_or(1, |intervals| intervals.columns.len())
    }

    /// Of its heading, or else of its first row.
    pub fn place(&self) -> Place {
        self.headers.first().or(self.rows.first()).map(|row| row.place.clone()).unwrap_or_default()
    }

    /// The one date that the lines above name, and whether a line holds nothing else.
    pub fn title_date(&self) -> Option<(String, bool)> {
        let is_day =
            |text: &str| !is_number(text) && parse_stamp(text).is_some_and(|(_, time)| time.is_none());
        let lines = self.notes.iter().filter(|row| row.cells.len() < 12);
        let lines: Vec<String> =
            lines.map(|row| shorten(&row.texts().collect::<Vec<_>>().join(", "), 200)).collect();
        if let Some(line) = lines.iter().rfind(|line| is_day(line)) {
            return Some((line.clone(), true));
        }
        // Not the day on which the file was made.
        let fields = lines.iter().flat_map(|line| line.split(", "));
        let words = fields.filter(|field| !names::REVISED.are_in(field)).flat_map(str::split_whitespace);
        let mut days =
            words.map(|word| word.trim_matches(|c: char| !c.is_alphanumeric())).filter(|word| is_day(word));
        let first = days.next()?;
        days.all(|day| day == first).then(|| (first.to_string(), false))
    }

    /// Gives every row the same date, in a column of its own.
    pub fn add_date(&mut self, date: &str) {
        for (row, text) in self
            .rows
            .iter_mut()
            .map(|row| (row, date))
            .chain(self.headers.first_mut().map(|row| (row, "date in the title")))
        {
            row.cells.resize(self.width, Cell::empty());
            row.cells.push(Cell::from_text(text));
        }
        self.date_columns.push(self.width);
        self.width += 1;
    }

    /// Adds a later table with the same heading.
    pub fn append(&mut self, later: Self) {
        self.parts.push((later.place(), self.rows.len()));
        self.rows.extend(later.rows);
        self.stray = self.stray.take().or(later.stray);
        for left in later.account.left_out {
            self.account.leave_out(left.rows, &Place { line: left.line, sheet: None }, &left.why);
        }
    }

    /// A decimal comma in a comma-separated row shifts every cell after it.
    pub fn check_widths(&self, rows: &[&Row], separator: Option<u8>) -> Result<()> {
        let named = self
            .headers
            .iter()
            .filter(|row| !row.is_comment())
            .map(|row| row.cells.len())
            .max()
            .filter(|named| *named > 1);
        let width = named.unwrap_or(self.width);
        match rows.iter().find(|row| row.cells.len() > width && is_number(&row.text(width))) {
            Some(row) if matches!(separator, Some(b',' | b' ')) => Err(row
                .error(format!("the row has {} cells, and the table has {width} columns", row.cells.len()))
                .mend(
                    "name every column, and put quotation marks round any number that holds the separator",
                )),
            _ => Ok(()),
        }
    }

    pub fn name(&self, column: usize) -> String {
        let name = |header: &Row| {
            // A `#` before the first name opens a comment, unless it numbers a meter or other names have one too.
            let text = header.text(column);
            let is_commented = column == 0
                && text.strip_prefix('#').is_some_and(|rest| !rest.starts_with(char::is_numeric))
                && !header.texts().skip(1).any(|other| other.starts_with('#'));
            shorten(if is_commented { text.trim_start_matches('#').trim() } else { &text }, 400)
        };
        self.headers.first().map(name).unwrap_or_default()
    }

    /// Its name, or else its number.
    pub fn label(&self, column: usize) -> String {
        Some(self.name(column)).filter(|name| !name.is_empty()).unwrap_or_else(|| (column + 1).to_string())
    }

    /// What an option must say to mean this column: its name, unless that is another's too or cannot be typed.
    pub fn key(&self, column: usize) -> String {
        let means_it = |key: &String| {
            !key.contains(['=', ',', '"']) && self.column(key).is_ok_and(|found| found == column)
        };
        let plain = [self.label(column), (column + 1).to_string()].into_iter().find(means_it);
        plain.unwrap_or_else(|| format!("{BY_NUMBER}{}", column + 1))
    }

    pub fn names(&self) -> impl Iterator<Item = String> {
        (0..self.width).map(|column| self.name(column))
    }

    pub fn is_named(&self, column: usize, words: Words) -> bool {
        words.are_in(&self.name(column))
    }

    /// A column by its name, if one of the headers has it.
    pub fn column_named(&self, wanted: &Wanted, leniency: Leniency) -> Result<Option<usize>> {
        for header in self.headers.iter().filter(|header| header.cells.len() * 2 > self.width) {
            let mut found =
                (0..header.cells.len()).filter(|&column| wanted.is(&header.text(column), leniency));
            match (found.next(), found.next()) {
                (Some(first), Some(second)) => {
                    let cause = format!(
                        "columns {} and {} are both called `{}`",
                        first + 1,
                        second + 1,
                        shorten(wanted.text, 80)
                    );
                    return Err(header
                        .error(cause)
                        .mend("give the column's whole name, or its number counted from 1"));
                }
                (Some(column), None) => return Ok(Some(column)),
                _ => {}
            }
        }
        Ok(None)
    }

    /// A column by its name, forgiving more at each try, or by its number from 1.
    pub fn column(&self, name: &str) -> Result<usize> {
        let wanted = Wanted::new(name, self.guessed_encoding);
        for leniency in Leniency::ALL {
            if let Some(column) = self.column_named(&wanted, leniency)? {
                return Ok(column);
            }
        }
        let number = column_number(name).filter(|number| (1..=self.width).contains(number));
        number.map(|number| number - 1).ok_or_else(|| self.no_column(name, self.names()))
    }

    /// `known` are the names to choose from.
    pub fn no_column(&self, name: &str, known: impl Iterator<Item = String>) -> Error {
        let cause = format!("there is no column `{}`", shorten(name, 80));
        let Some(header) = self.headers.first() else {
            return Error::input(cause)
                .mend(format!("the file has no header; give the column's number, 1 to {}", self.width));
        };
        let mut mend = crate::error::suggest(name, known.filter(|name| !name.is_empty()));
        if self.intervals.is_some() {
            mend = "the table has a column for each interval of the day, and all are read without the option `column`".into();
        } else if let Some(encoding) = self.guessed_encoding.filter(|_| !name.is_ascii()) {
            mend += &format!(
                " The encoding was guessed to be {}; if names look wrong, save the file as UTF-8",
                encoding.name()
            );
        } else if self.notes.len() > 1 && !mend.starts_with("did you") {
            mend += "; if another line names the columns, give it as the option `header_row`";
        }
        header.place.error(cause).mend(mend)
    }
}
