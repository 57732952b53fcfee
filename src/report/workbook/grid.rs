//! What goes on a sheet, apart from how it looks: a table, with lines of text above and below it.

use std::borrow::Cow;

/// Reading a table from disk and writing a cell fail with errors of different crates, which all end as one message.
pub type Outcome<T = ()> = Result<T, Box<dyn std::error::Error>>;

/// Takes the cells of one row.
pub type RowVisitor<'v> = dyn FnMut(&[Cell]) -> Outcome + 'v;

/// Calls a visitor with each row in turn.
pub type Rows<'a> = Box<dyn Fn(&mut RowVisitor) -> Outcome + 'a>;

pub struct Grid<'a> {
    /// What its sheet should be called.
    pub name: String,
    /// What the list of sheets says of it.
    pub description: String,
    pub role: Role,
    pub above: Vec<Line>,
    pub columns: Vec<Column>,
    /// The number of leading columns that identify a row. Every part of a split table repeats them.
    pub keys: usize,
    pub rows: Rows<'a>,
    pub below: Vec<Line>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    Summary,
    /// A table of the report.
    Printed,
    /// A CSV table.
    Data,
}

pub struct Column {
    /// The heading has the unit, if there is one.
    pub heading: String,
    pub notation: Notation,
}

/// How numbers are shown. Their stored values are never rounded.
#[derive(Clone, Copy, PartialEq)]
pub enum Notation {
    /// With about four significant digits.
    Measured,
    /// To the cent, or with four significant digits if the amounts are small.
    Money,
    Scientific,
    /// With all digits and no thousands separators, for indices and for the user's own numbers.
    Plain,
    /// The numbers are days since the spreadsheet's epoch.
    Time,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Cell<'a> {
    Empty,
    Text(Cow<'a, str>),
    /// A finite number in the format of its column.
    Number(f64),
    /// A finite number with a format code of its own.
    Formatted(f64, String),
}

impl<'a> Cell<'a> {
    pub fn text(text: impl Into<Cow<'a, str>>) -> Self {
        let text = text.into();
        if text.is_empty() { Self::Empty } else { Self::Text(text) }
    }

    /// A number that is not finite is an empty cell, as it is in the CSV files.
    pub fn number(value: f64) -> Self {
        if value.is_finite() { Self::Number(value) } else { Self::Empty }
    }
}

/// A row outside the table.
pub enum Line {
    Blank,
    Title(String),
    Heading(String),
    Text(String),
    Caution(String),
    /// A term in the first column, and what is said of it in the others.
    Entry {
        term: String,
        text: String,
    },
    /// The same, where the term is the name of a sheet.
    Link {
        sheet: String,
        text: String,
    },
    /// A label, a number with its format code, its unit and a remark.
    Headline {
        label: String,
        value: f64,
        code: String,
        unit: String,
        remark: String,
    },
}

impl Column {
    pub fn new(heading: impl Into<String>, notation: Notation) -> Self {
        Self { heading: heading.into(), notation }
    }
}

/// Returns the rows of a table that is held in memory.
pub fn held(rows: Vec<Vec<Cell<'_>>>) -> Rows<'_> {
    Box::new(move |visit| rows.iter().try_for_each(|row| visit(row)))
}

/// Turns the backticks around the names in a sentence into quotation marks.
pub fn quoted(sentence: &str) -> String {
    let part =
        |(index, part): (usize, &str)| if index % 2 == 1 { format!("“{part}”") } else { part.into() };
    sentence.split('`').enumerate().map(part).collect()
}
