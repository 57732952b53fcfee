//! Converts between the text of a flag and its value.

use crate::case::keys::split_setting;
use clap::ValueEnum;

pub fn name_and_value(text: &str) -> Result<(String, String), String> {
    let (name, value) = split_setting(text).ok_or("write a name, `=` and a value")?;
    Ok((name.into(), value.into()))
}

/// The word by which a flag names one of its choices.
pub fn choice_name(choice: &impl ValueEnum) -> String {
    choice.to_possible_value().map(|value| value.get_name().into()).unwrap_or_default()
}
