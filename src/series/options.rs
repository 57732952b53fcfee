//! What the user may settle about a file.

use schemars::JsonSchema;
use serde::Deserialize;

/// Which end of its step a stamp marks.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, JsonSchema, clap::ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub enum StampMarks {
    Start,
    End,
}

/// How to fill missing values.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, JsonSchema, clap::ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub enum Gaps {
    Interpolate,
}

/// The decimal mark.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub enum Decimal {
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

/// What the user has settled about a file.
#[derive(Clone, Debug, Default)]
pub struct Options {
    pub column: Option<String>,
    pub filter: Vec<(String, String)>,
    pub timezone: Option<String>,
    pub stamp: Option<StampMarks>,
    pub gaps: Option<Gaps>,
    pub decimal: Option<Decimal>,
    pub date_order: Option<DateOrder>,
}
