//! Which hours, days and months a period or a window has.

use crate::case::Allowed::Between;
use crate::case::number;
use crate::error::{Error, Result};
use crate::time::{Axis, DAY, HOUR, civil};
use schemars::JsonSchema;
use serde::de::{self, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer};

const NAMES: [&str; 10] = [
    "monday",
    "tuesday",
    "wednesday",
    "thursday",
    "friday",
    "saturday",
    "sunday",
    "holiday",
    "weekday",
    "weekend",
];
const SUNDAY: u8 = 6;

/// A bit for each day from Monday, and then one for holidays.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Days(u8);

/// All that decides whether an hour is in a period.
#[derive(Clone, Copy)]
pub struct Slot {
    pub hour: usize,
    /// From 0 for Monday. A holiday in the week is a Sunday.
    pub day: u8,
    pub is_holiday: bool,
    pub month: u8,
}

impl Slot {
    /// Of a reading of the local clock.
    pub fn at(axis: &Axis, reading: i64) -> Self {
        let (date, is_holiday) = (civil(reading), axis.is_holiday(reading));
        let day = date.weekday().to_monday_zero_offset() as u8;
        Self {
            hour: date.hour() as usize,
            day: if is_holiday && day < 5 { SUNDAY } else { day },
            is_holiday,
            month: date.month() as u8,
        }
    }

    pub fn is_weekend(self) -> bool {
        self.day >= 5
    }

    /// Each hour that any part of a step is in.
    pub fn all_of(axis: &Axis, step: usize) -> impl Iterator<Item = Self> {
        let start = axis.local[step] - axis.local[step].rem_euclid(HOUR);
        // A step of a day keeps its date when the clocks change; a shorter one may run into the next.
        let is_day = axis.hours() >= 24.0 && axis.hour(step) == 0;
        let slot = move |(later, (hour, _))| Self {
            hour,
            ..Self::at(axis, if is_day { axis.calendar(step) } else { start + later * HOUR })
        };
        (0..).zip(axis.overlaps(step)).map(slot)
    }
}

/// The readings of the local clock at which the `period` of an hour changes, over the run's first year.
pub fn changes<T: PartialEq>(axis: &Axis, period: impl Fn(Slot) -> T) -> Vec<i64> {
    let start = axis.calendar(0);
    let end = (axis.calendar(axis.steps() - 1) + axis.step_seconds).min(start + 366 * DAY);
    let hours = (start - start.rem_euclid(HOUR)..end).step_by(HOUR as usize);
    let periods: Vec<(i64, T)> = hours.map(|reading| (reading, period(Slot::at(axis, reading)))).collect();
    periods.windows(2).filter(|pair| pair[0].1 != pair[1].1).map(|pair| pair[1].0).collect()
}

/// The three keys as a period or a window writes them.
#[derive(Clone, Copy)]
pub struct Hours<'a> {
    pub hours: Option<&'a [usize]>,
    pub days: Option<Days>,
    pub months: Option<&'a [u8]>,
}

impl Hours<'_> {
    pub fn check(&self, axis: &Axis, keys: [&str; 3]) -> Result<()> {
        let [key, hours_key, months_key] = keys;
        if !axis.dated && (self.days.is_some() || self.months.is_some()) {
            return Err(Error::input("weekdays and seasons need dates, and the series have none")
                .at_key(key)
                .mend("set `time.start`"));
        }
        for &month in self.months.into_iter().flatten() {
            number(months_key, month.into(), Between(1.0, 12.0))?;
        }
        hour_set(hours_key, self.hours).map(drop)
    }

    pub fn name_holidays(&self) -> bool {
        self.days.is_some_and(|days| days.0 & 1 << 7 != 0)
    }

    /// Whatever the day.
    pub fn have_time(&self, slot: Slot) -> bool {
        self.hours.is_none_or(|hours| hours.contains(&slot.hour))
            && self.months.is_none_or(|months| months.contains(&slot.month))
    }

    pub fn have(&self, slot: Slot) -> bool {
        let has_day = self.days.is_none_or(|days| days.0 & 1 << slot.day != 0)
            || (slot.is_holiday && self.name_holidays());
        has_day && self.have_time(slot)
    }

    /// By step. One is inside if any part of it is, since its power holds all through it.
    pub fn window(&self, axis: &Axis, key: &str) -> Result<Vec<bool>> {
        self.check(axis, [key, &format!("{key}.hours"), &format!("{key}.months")])?;
        Ok((0..axis.steps()).map(|step| Slot::all_of(axis, step).any(|slot| self.have(slot))).collect())
    }
}

/// Which hours of the day are listed; all, with no list.
pub fn hour_set(key: &str, hours: Option<&[usize]>) -> Result<[bool; 24]> {
    match hours.and_then(|hours| hours.iter().find(|hour| **hour > 23)) {
        Some(hour) => {
            Err(Error::input(format!("there is no hour {hour}")).at_key(key).mend("hours count from 0 to 23"))
        }
        None => Ok(std::array::from_fn(|hour| hours.is_none_or(|hours| hours.contains(&hour)))),
    }
}

impl<'de> Deserialize<'de> for Days {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> std::result::Result<Self, D::Error> {
        deserializer.deserialize_any(DaysVisitor)
    }
}

struct DaysVisitor;

impl<'de> Visitor<'de> for DaysVisitor {
    type Value = Days;

    fn expecting(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        out.write_str("text such as \"weekday\", \"weekend\", \"holiday\" or \"monday\", or a list of them")
    }

    fn visit_str<E: de::Error>(self, text: &str) -> std::result::Result<Days, E> {
        let word = text.trim().to_lowercase();
        let is_it = |name: &&str| {
            word.trim_end_matches('s') == *name
                || (word.len() >= 3 && !name.starts_with("week") && name.starts_with(&word))
        };
        match NAMES.iter().position(is_it) {
            Some(8) => Ok(Days(0b001_1111)),
            Some(9) => Ok(Days(0b110_0000)),
            Some(day) => Ok(Days(1 << day)),
            None => Err(E::unknown_variant(text, &NAMES)),
        }
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> std::result::Result<Days, A::Error> {
        let mut all = 0;
        while let Some(Days(days)) = items.next_element()? {
            all |= days;
        }
        Ok(Days(all))
    }
}

impl JsonSchema for Days {
    fn schema_name() -> std::borrow::Cow<'static, str> {
        "Days".into()
    }

    fn json_schema(_: &mut schemars::SchemaGenerator) -> schemars::Schema {
        let name = serde_json::json!({ "type": "string", "examples": NAMES });
        schemars::json_schema!({ "description": "A kind of day or a day's name, or a list of them.", "anyOf": [name, { "type": "array", "items": name }] })
    }
}
