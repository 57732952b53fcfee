//! Works out the time zone of a Green Button feed from its `LocalTimeParameters`: an offset from UTC, and two
//! packed rules for when summer time starts and ends.

use crate::series::clock::{fixed_zone, standard_offset, usual_zones};
use crate::time::{DAY, HOUR, offset_at};
use jiff::tz::TimeZone;

/// This value, in place of a rule, means that there is no summer time.
const NO_RULE: u32 = 0xffff_ffff;
/// The second Sunday of March and the first Sunday of November, at 02:00. They are assumed for an American
/// offset whose rules are missing or invalid.
const NORTH_AMERICAN_RULES: [u32; 2] = [0x360e_2000, 0xb40e_2000];

#[derive(Clone, Copy, Default)]
pub struct LocalTime {
    /// The offset of standard time from UTC, in seconds.
    pub offset: i64,
    /// The seconds that summer time adds to it.
    pub summer: i64,
    pub start_rule: Option<u32>,
    pub end_rule: Option<u32>,
}

impl LocalTime {
    /// The feed's zone. Its readings are in UTC, so the zone only decides how they are shown. `first` is the
    /// instant of the earliest reading.
    pub fn zone(self, first: i64) -> TimeZone {
        if self.summer == 0 || [self.start_rule, self.end_rule].contains(&Some(NO_RULE)) {
            return fixed_zone(self.offset);
        }
        let stated = self.start_rule.zip(self.end_rule).and_then(|rules| self.by_rules(rules.into()));
        let by_rules =
            stated.or_else(|| self.by_rules(NORTH_AMERICAN_RULES).filter(|_| self.offset < -2 * HOUR));
        // A named zone reads better in messages, so prefer one with the same offsets throughout a year.
        let mut noons = (0..366).map(|day| (first / DAY + day) * DAY + DAY / 2 - self.offset);
        let fits = |zone: &TimeZone| match &by_rules {
            Some(by_rules) => noons.clone().all(|noon| offset_at(zone, noon) == offset_at(by_rules, noon)),
            None => {
                standard_offset(zone, first) == self.offset
                    && noons.any(|noon| offset_at(zone, noon) != self.offset)
            }
        };
        usual_zones().find(fits).or(by_rules).unwrap_or_else(|| fixed_zone(self.offset))
    }

    /// The zone with these rules, by way of a POSIX `TZ` string.
    fn by_rules(self, [start, end]: [u32; 2]) -> Option<TimeZone> {
        // POSIX counts offsets westwards.
        let [standard, summer] = [self.offset, self.offset + self.summer].map(|offset| posix_time(-offset));
        TimeZone::posix(&format!("STD{standard}DST{summer},{},{}", posix_rule(start)?, posix_rule(end)?)).ok()
    }
}

fn posix_time(seconds: i64) -> String {
    let size = seconds.abs();
    format!("{}{}:{:02}:{:02}", if seconds < 0 { "-" } else { "" }, size / HOUR, size / 60 % 60, size % 60)
}

/// Translates ESPI's `DstRuleType` into a POSIX rule. From the lowest, its bits hold the seconds, the hour,
/// the weekday, the day of the month, an operator and the month.
///
/// Operator 0 means that day of the month, 1 means the weekday on or after that day, 2 to 6 mean the first to
/// fifth such weekday of the month, and 7 means the last.
fn posix_rule(rule: u32) -> Option<String> {
    const DAYS_BEFORE_MONTH: [i64; 12] = [0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334];
    const LAST_WEEK: i64 = 5;
    let bits = |lowest: u32, count: u32| i64::from(rule >> lowest & ((1 << count) - 1));
    let time = bits(12, 5) * HOUR + bits(0, 12);
    let weekday = bits(17, 3);
    let day = bits(20, 5);
    let month = bits(28, 4);
    let days_before = DAYS_BEFORE_MONTH.get(usize::try_from(month - 1).ok()?)?;
    Some(match bits(25, 3) {
        0 | 1 if day == 0 => return None,
        0 => format!("J{}/{}", days_before + day, posix_time(time)),
        // POSIX has no "on or after". But "Friday on or after the 23rd" is one day after the fourth Thursday,
        // which it can express.
        1 => {
            let later = (day - 1) % 7;
            let earlier = (weekday - later).rem_euclid(7);
            format!("M{month}.{}.{earlier}/{}", (day - 1) / 7 + 1, posix_time(time + later * DAY))
        }
        operator => {
            format!("M{month}.{}.{}/{}", (operator - 1).min(LAST_WEEK), weekday % 7, posix_time(time))
        }
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::time::midnight;

    #[test]
    fn rules_give_the_hours_of_the_zone_that_has_them() {
        for (name, hours, rules) in [
            ("America/Chicago", -6, NORTH_AMERICAN_RULES),
            // Sunday on or after 8 March, and on or after 1 November.
            ("America/Denver", -7, [0x328e_2000, 0xb21e_2000]),
            ("Europe/Berlin", 1, [0x3e0e_2000, 0xae0e_3000]),
            // Friday on or after 23 March.
            ("Asia/Jerusalem", 2, [0x337a_2000, 0xae0e_2000]),
            ("Australia/Sydney", 10, [0xa40e_2000, 0x440e_3000]),
        ] {
            let own = LocalTime { offset: hours * HOUR, summer: HOUR, ..LocalTime::default() }
                .by_rules(rules)
                .unwrap();
            let zone = TimeZone::get(name).unwrap();
            for instant in
                (midnight(2021, 1, 1).unwrap()..midnight(2025, 1, 1).unwrap()).step_by(HOUR as usize)
            {
                assert_eq!(offset_at(&own, instant), offset_at(&zone, instant), "{name} at {instant}");
            }
        }
    }
}
