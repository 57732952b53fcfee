//! The options by which a user settles what the reader would otherwise infer. The manual describes each under
//! the same name.

use crate::error::shorten;
pub use crate::time::stamp::DateOrder;
use serde::Deserialize;

/// Which point of its step a stamp marks.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, clap::ValueEnum)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "kebab-case")]
pub enum StampMarks {
    Start,
    End,
    Middle,
}

impl StampMarks {
    /// The seconds from the start of a step to its stamp. The middle is rounded to a whole minute, as stamps
    /// are.
    pub fn lag(self, step: i64) -> i64 {
        match self {
            Self::Start => 0,
            Self::End => step,
            Self::Middle => (step / 2 + 30) / 60 * 60,
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Start => "start",
            Self::End => "end",
            Self::Middle => "middle",
        }
    }
}

/// How to fill missing values.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, clap::ValueEnum)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "kebab-case")]
pub enum Gaps {
    Interpolate,
}

/// The decimal mark.
#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub enum Decimal {
    #[default]
    #[serde(alias = ".")]
    #[value(alias = ".")]
    Point,
    #[serde(alias = ",")]
    #[value(alias = ",")]
    Comma,
}

// This is written by hand, because a derived schema leaves out the aliases.
#[cfg(test)]
impl schemars::JsonSchema for Decimal {
    fn schema_name() -> std::borrow::Cow<'static, str> {
        "Decimal".into()
    }

    fn json_schema(_: &mut schemars::SchemaGenerator) -> schemars::Schema {
        schemars::json_schema!({
            "description": "The decimal mark.", "type": "string", "enum": ["point", "comma", ".", ","],
        })
    }
}

/// The options that say where in a file its table is.
#[derive(Clone, Debug, Default)]
pub struct Source {
    /// The sheet of a workbook, or the file in an archive. A `*` stands for any text, and joins all that
    /// match.
    pub sheet: Option<String>,
    /// The line that names the columns, counted from 1.
    pub header_row: Option<usize>,
    /// Whether each row is a day, with a column for each of its intervals.
    pub day_per_row: Option<bool>,
}

/// The options that say how to read one series from a table. `None` leaves a matter to the reader.
#[derive(Clone, Debug, Default)]
pub struct Options {
    /// The column of the values, by its name or its number.
    pub column: Option<String>,
    /// The option `where`: pairs of a column and the value that a row must have in it. If a column is listed
    /// several times, any of its values will do.
    pub filter: Vec<(String, String)>,
    /// The columns that tell the time, separated by commas, or "none".
    pub time_column: Option<String>,
    /// The year to move the series to.
    pub year: Option<i64>,
    /// Further texts or numbers that stand for a missing value.
    pub missing: Vec<String>,
    /// Whether the values are the readings of a register, whose differences are the series.
    pub cumulative: Option<bool>,
    /// Whether each value is the energy in its step, and not a power. By default the column's unit decides.
    pub energy_per_step: Option<bool>,
    /// Whether to keep blank rows at the ends, so that all columns of a file have the same steps. Only the
    /// program sets this.
    pub keeps_blank_ends: bool,
    /// The time zone of the file's stamps.
    pub timezone: Option<String>,
    pub stamp: Option<StampMarks>,
    pub gaps: Option<Gaps>,
    pub decimal: Option<Decimal>,
    pub date_order: Option<DateOrder>,
}

/// Writes text as a TOML string, for a message that suggests an option. A backquote is escaped, because the
/// message puts the option between backquotes.
pub fn quoted(text: &str) -> String {
    format!("\"{}\"", shorten(text, 400).replace('\\', "\\\\").replace('"', "\\\"").replace('`', "\\u0060"))
}
