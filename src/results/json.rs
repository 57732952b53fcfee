//! Results as JSON, and their figures under dotted names. A number that is not finite is written as `null`.

use indexmap::IndexMap;
use serde::{Deserialize, Deserializer, Serialize};
use serde_json::Value;

pub fn to_json(value: &impl Serialize) -> Value {
    serde_json::to_value(value).unwrap_or_default()
}

/// As `summary.json` and `--json` show it.
pub fn pretty(value: &impl Serialize) -> String {
    format!("{:#}\n", to_json(value))
}

/// An enum's variant as the files spell it.
pub fn word(variant: impl Serialize) -> String {
    if let Value::String(word) = to_json(&variant) { word } else { String::new() }
}

/// For a figure that may be undefined.
pub fn number_or_null<'de, D: Deserializer<'de>>(input: D) -> Result<f64, D::Error> {
    Ok(Option::deserialize(input)?.unwrap_or(f64::NAN))
}

/// The figure as a saved result would give it back, so that a report is the same from either.
pub fn defined(figure: impl Into<Option<f64>>) -> Option<f64> {
    figure.into().filter(|figure| figure.is_finite())
}

/// NaN for an undefined figure, which a table shows as a dash and a figure leaves out.
pub fn or_nan(figure: impl Into<Option<f64>>) -> f64 {
    defined(figure).unwrap_or(f64::NAN)
}

/// A truth is 0 or 1, and anything else that is no number is NaN.
pub fn number(value: &Value) -> f64 {
    value.as_f64().or(value.as_bool().map(f64::from)).unwrap_or(f64::NAN)
}

/// Visits each number of a result under its dotted name.
pub fn visit_figures(result: &impl Serialize, mut visit: impl FnMut(&str, f64)) {
    flatten(&to_json(result), &mut String::new(), &mut visit);
}

pub fn figures(result: &impl Serialize) -> IndexMap<String, f64> {
    let mut figures = IndexMap::new();
    visit_figures(result, |name, figure| _ = figures.insert(name.to_string(), figure));
    figures
}

fn flatten(value: &Value, name: &mut String, visit: &mut impl FnMut(&str, f64)) {
    match value {
        Value::Object(fields) => {
            for (field, value) in fields {
                let length = name.len();
                name.extend([if length == 0 { "" } else { "." }, field]);
                flatten(value, name, visit);
                name.truncate(length);
            }
        }
        Value::Null if name.ends_with(".without_hub") => {}
        Value::Number(_) | Value::Bool(_) | Value::Null => visit(name, number(value)),
        Value::String(_) | Value::Array(_) => {}
    }
}
