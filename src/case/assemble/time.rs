//! The table `[time]`, and lengths of time.

use crate::case::schema::{CaseFile, Length};
use crate::case::{Allowed, number};
use crate::error::{Error, Result, shorten};
use crate::series::{Window, find_zone, parse_moment};
use crate::time::{Axis, DAY, parse_duration};

pub fn window(file: &CaseFile) -> Result<Window> {
    let time = &file.time;
    let moment = |key: &str, value: &Option<toml::Value>| {
        let read = |value: &toml::Value| {
            let text = value.as_str().map_or_else(|| value.to_string(), String::from);
            parse_moment(&text).ok_or_else(|| {
                Error::input(format!("`{text}` is not a date"))
                    .at_key(key)
                    .mend("write \"2024-03-31\" or \"2024-03-31 06:00\"")
            })
        };
        value.as_ref().map(read).transpose()
    };
    Ok(Window {
        step: time
            .step
            .as_ref()
            .map(|step| seconds("time.step", &Length::Text(step.clone()), 1.0))
            .transpose()?
            .map(|step| step as i64),
        steps: time.steps,
        start: moment("time.start", &time.start)?,
        end: moment("time.end", &time.end)?,
        zone: time
            .timezone
            .as_deref()
            .map(find_zone)
            .transpose()
            .map_err(|error| error.at_key("time.timezone"))?,
    })
}

/// The midnights of the holidays, in order.
pub fn holidays(file: &CaseFile, axis: &Axis, warnings: &mut Vec<String>) -> Result<Vec<i64>> {
    let midnight = |(place, value): (usize, &toml::Value)| {
        let text = value.as_str().map_or_else(|| value.to_string(), String::from);
        parse_moment(&text).map(|moment| moment.local).filter(|local| local % DAY == 0).ok_or_else(|| {
            Error::input(format!("`{}` is not a date", shorten(&text, 40)))
                .at_key(format!("time.holidays[{place}]"))
                .mend("write \"2024-12-25\"")
        })
    };
    let mut holidays: Vec<i64> =
        file.time.holidays.iter().enumerate().map(midnight).collect::<Result<_>>()?;
    holidays.sort_unstable();
    let is_in_run =
        |day: &i64| axis.dated && (axis.local[0] - DAY + 1..=axis.local[axis.steps() - 1]).contains(day);
    if !holidays.is_empty() && !holidays.iter().any(is_in_run) {
        warnings.push("`time.holidays` has no effect, as none is a day of the run".into());
    }
    Ok(holidays)
}

/// A length in seconds, where a bare number counts in units of `unit` seconds.
pub fn seconds(key: &str, length: &Length, unit: f64) -> Result<f64> {
    match length {
        Length::Number(count) => Ok(number(key, *count, Allowed::Between(0.0, 1e7))? * unit),
        Length::Text(text) => parse_duration(text).map(|seconds| seconds as f64).ok_or_else(|| {
            Error::input(format!("`{text}` is not a length of time"))
                .at_key(key)
                .mend("write, for example, \"15min\" or \"2h\"")
        }),
    }
}
