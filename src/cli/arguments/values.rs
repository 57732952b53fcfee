//! Converts between the text of a flag and its value.

use clap::ValueEnum;

/// Splits `NAME=VALUE` at the first `=` outside quotation marks, because a quoted name may contain one.
pub fn name_and_value(text: &str) -> Result<(String, String), String> {
    let is_outside_quotes = |index: &usize| text[..*index].matches('"').count().is_multiple_of(2);
    let mut signs = text.match_indices('=').map(|(index, _)| index);
    let index = signs.find(is_outside_quotes).ok_or("write a name, `=` and a value")?;
    Ok((text[..index].trim().into(), text[index + 1..].into()))
}

/// The word by which a flag names one of its choices.
pub fn choice_name(choice: &impl ValueEnum) -> String {
    choice.to_possible_value().map(|value| value.get_name().into()).unwrap_or_default()
}
