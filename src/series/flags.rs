//! Rewrites the reader's messages for the command line.
//!
//! A message names an option as a case file writes it, in backquotes after the word "option". A user of the
//! command line needs the flag instead, so `date_order = "day-first"` becomes `--date-order day-first`.
use toml::Value;

/// Spells every option that the message names as a flag.
pub fn as_flags(message: &str) -> String {
    let mut parts = message.split("option `");
    let mut spelled = parts.next().unwrap_or_default().to_string();
    for part in parts {
        let flags = part
            .split_once('`')
            .and_then(|(setting, remainder)| Some(format!("{}`{remainder}", flags(setting)?)));
        spelled += &format!("option `{}", flags.as_deref().unwrap_or(part));
    }
    spelled
}

/// The flags for one setting, which is a bare key or `key = value` in TOML, quoted for a shell where
/// necessary.
fn flags(setting: &str) -> Option<String> {
    let flag = |key: &str| format!("--{}", key.replace('_', "-"));
    if setting.chars().all(|c| c.is_ascii_lowercase() || c == '_') {
        return Some(flag(setting));
    }
    let (key, value) = setting.parse::<toml::Table>().ok()?.into_iter().next()?;
    let text = |value: &Value| value.as_str().map_or_else(|| value.to_string(), String::from);
    let with_value = |text: String| {
        let is_plain =
            !text.is_empty() && text.chars().all(|c| c.is_alphanumeric() || "-+_./:=,".contains(c));
        // A value that begins with a hyphen would be taken for a flag, unless it is written `--key=-value`.
        // The flags `--missing` and `--timezone` accept such values as they are.
        let is_joined = text.starts_with('-') && !["missing", "timezone"].contains(&key.as_str());
        let flag = flag(&key) + if is_joined { "=" } else { " " };
        if is_plain { flag + &text } else { format!("{flag}'{}'", text.replace('\'', "'\\''")) }
    };
    Some(match &value {
        Value::Boolean(true) => flag(&key),
        Value::Boolean(false) => format!("{}=false", flag(&key)),
        Value::Table(pairs) => {
            let pair_flags = |(name, value): (&String, &Value)| {
                let values = value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice);
                values.iter().map(|value| with_value(format!("{name}={}", text(value)))).collect::<Vec<_>>()
            };
            pairs.iter().flat_map(pair_flags).collect::<Vec<_>>().join(" ")
        }
        other => with_value(text(other)),
    })
}
