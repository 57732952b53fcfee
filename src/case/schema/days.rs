//! The key `days`: a set of days of the week, written as a name or a list of names.

use serde::de::{self, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer};

/// The first eight names are in the order of their bits in [`Days`].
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

/// A bit for each day of the week from Monday, and then one for holidays.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Days(u8);

impl Days {
    const WEEKDAYS: Self = Self(0b0001_1111);
    const WEEKEND: Self = Self(0b0110_0000);
    const HOLIDAYS: Self = Self(0b1000_0000);

    /// Whether the set has this day of the week, counted from 0 for Monday.
    pub fn has(self, day: u8) -> bool {
        self.0 & (1 << day) != 0
    }

    /// Whether the set has a date that falls on this `weekday`. A holiday counts as a day of the weekend.
    pub fn has_date(self, weekday: u8, is_holiday: bool) -> bool {
        const SATURDAY: u8 = 5;
        const SUNDAY: u8 = 6;
        self.has(if is_holiday && weekday < SATURDAY { SUNDAY } else { weekday })
            || (is_holiday && self.has_holidays())
    }

    pub fn has_holidays(self) -> bool {
        self.0 & Self::HOLIDAYS.0 != 0
    }
}

impl<'de> Deserialize<'de> for Days {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(DaysVisitor)
    }
}

struct DaysVisitor;

impl<'de> Visitor<'de> for DaysVisitor {
    type Value = Days;

    fn expecting(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        out.write_str("text such as \"weekday\", \"weekend\", \"holiday\" or \"monday\", or a list of them")
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<Days, E> {
        let word = text.trim().to_lowercase();
        // A plural is accepted. So is an abbreviation of three letters or more, except of "weekday" and "weekend".
        let matches = |name: &&str| {
            word.trim_end_matches('s') == *name
                || (word.len() >= 3 && !name.starts_with("week") && name.starts_with(&word))
        };
        match NAMES.iter().position(matches) {
            Some(index) if NAMES[index] == "weekday" => Ok(Days::WEEKDAYS),
            Some(index) if NAMES[index] == "weekend" => Ok(Days::WEEKEND),
            Some(index) => Ok(Days(1 << index)),
            None => Err(E::unknown_variant(text, &NAMES)),
        }
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<Days, A::Error> {
        let mut all = 0;
        while let Some(Days(days)) = items.next_element()? {
            all |= days;
        }
        Ok(Days(all))
    }
}

#[cfg(test)]
impl schemars::JsonSchema for Days {
    fn schema_name() -> std::borrow::Cow<'static, str> {
        "Days".into()
    }

    fn json_schema(_: &mut schemars::SchemaGenerator) -> schemars::Schema {
        let name = serde_json::json!({ "type": "string", "examples": NAMES });
        schemars::json_schema!({ "description": "A kind of day or a day's name, or a list of them.", "anyOf": [name, { "type": "array", "items": name }] })
    }
}
