//! What the user may settle about a file.

use crate::error::shorten;
use schemars::JsonSchema;
use serde::Deserialize;
use toml::Value;

/// Which point of its step a stamp marks.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, JsonSchema, clap::ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub enum StampMarks {
    Start,
    End,
    Middle,
}

impl StampMarks {
    /// From the start of a step to its stamp, in the whole minutes that stamps are rounded to.
    pub fn lead(self, step: i64) -> i64 {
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
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, JsonSchema, clap::ValueEnum)]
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

// By hand, because a derived schema leaves out the aliases.
impl JsonSchema for Decimal {
    fn schema_name() -> std::borrow::Cow<'static, str> {
        "Decimal".into()
    }

    fn json_schema(_: &mut schemars::SchemaGenerator) -> schemars::Schema {
        schemars::json_schema!({
            "description": "The decimal mark.", "type": "string", "enum": ["point", "comma", ".", ","],
        })
    }
}

/// How to read a date such as 03/09/2025.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, JsonSchema, clap::ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub enum DateOrder {
    DayFirst,
    MonthFirst,
}

/// What the user has settled about where a file's table is.
#[derive(Clone, Debug, Default)]
pub struct Source {
    pub sheet: Option<String>,
    /// A line of the file, from 1.
    pub header_row: Option<usize>,
    /// Whether each row is a day, with a column for each of its intervals.
    pub day_per_row: Option<bool>,
}

/// What the user has settled about a column.
#[derive(Clone, Debug, Default)]
pub struct Options {
    pub column: Option<String>,
    /// A column that comes several times may have any of its values.
    pub filter: Vec<(String, String)>,
    pub time_column: Option<String>,
    pub year: Option<i64>,
    pub missing: Vec<String>,
    pub cumulative: Option<bool>,
    /// `None` leaves it to the column's unit.
    pub energy_per_step: Option<bool>,
    /// Keeps blank runs at the ends, so that all columns of a file have the same steps.
    pub keeps_blank_ends: bool,
    pub timezone: Option<String>,
    pub stamp: Option<StampMarks>,
    pub gaps: Option<Gaps>,
    pub decimal: Option<Decimal>,
    pub date_order: Option<DateOrder>,
}

/// Text as a TOML value, for a message that names an option.
pub fn quoted(text: &str) -> String {
    format!("\"{}\"", shorten(text, 400).replace('\\', "\\\\").replace('"', "\\\"").replace('`', "\\u0060"))
}

/// Messages name an option as a case writes it, after the word "option". This spells each as a flag.
pub fn as_flags(message: &str) -> String {
    let mut parts = message.split("option `");
    let mut spelled = parts.next().unwrap_or_default().to_string();
    for part in parts {
        let flags =
            part.split_once('`').and_then(|(setting, rest)| Some(format!("{}`{rest}", flags(setting)?)));
        spelled += &format!("option `{}", flags.as_deref().unwrap_or(part));
    }
    spelled
}

fn flags(setting: &str) -> Option<String> {
    let flag = |key: &str| format!("--{}", key.replace('_', "-"));
    if setting.chars().all(|c| c.is_ascii_lowercase() || c == '_') {
        return Some(flag(setting));
    }
    let (key, value) = setting.parse::<toml::Table>().ok()?.into_iter().next()?;
    let text = |value: &Value| value.as_str().map_or_else(|| value.to_string(), String::from);
    let with = |text: String| {
        let is_plain =
            !text.is_empty() && text.chars().all(|c| c.is_alphanumeric() || "-+_./:=,".contains(c));
        // Other values that begin with a hyphen would be taken for flags.
        let is_joined = text.starts_with('-') && !["missing", "timezone"].contains(&key.as_str());
        let flag = flag(&key) + if is_joined { "=" } else { " " };
        if is_plain { flag + &text } else { format!("{flag}'{}'", text.replace('\'', "'\\''")) }
    };
    Some(match &value {
        Value::Boolean(true) => flag(&key),
        Value::Boolean(false) => format!("{}=false", flag(&key)),
        Value::Table(pairs) => {
            let of_pair = |(name, value): (&String, &Value)| {
                let values = value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice);
                values.iter().map(|value| with(format!("{name}={}", text(value)))).collect::<Vec<_>>()
            };
            pairs.iter().flat_map(of_pair).collect::<Vec<_>>().join(" ")
        }
        other => with(text(other)),
    })
}
