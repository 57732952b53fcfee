//! The periods of a time-of-use tariff.

use crate::case::Allowed::Between;
use crate::case::build::Reader;
use crate::case::number;
use crate::case::schema::{Days, Period};
use crate::error::{Error, Result};

/// All that decides a period.
#[derive(Clone, Copy)]
struct Slot {
    hour: usize,
    weekend: bool,
    month: u8,
}

fn fits(period: &Period, Slot { hour, weekend, month }: Slot) -> bool {
    period.hours.as_ref().is_none_or(|hours| hours.contains(&hour))
        && period.days.is_none_or(|days| (days == Days::Weekend) == weekend)
        && period.months.as_ref().is_none_or(|months| months.contains(&month))
}

/// The first period that fits each slot of a year.
struct Calendar(Vec<Option<usize>>);

impl Calendar {
    fn slots() -> impl Iterator<Item = Slot> {
        (0..12 * 48).map(|place| Slot {
            hour: place % 24,
            weekend: place % 48 >= 24,
            month: (place / 48 + 1) as u8,
        })
    }

    fn new(periods: &[Period]) -> Self {
        Self(Self::slots().map(|slot| periods.iter().position(|period| fits(period, slot))).collect())
    }

    fn owner(&self, slot: Slot) -> Option<usize> {
        self.0[(usize::from(slot.month) - 1) * 48 + usize::from(slot.weekend) * 24 + slot.hour]
    }
}

impl Reader<'_> {
    /// The steps of each period. Entries that share a name share a level.
    pub fn periods(&mut self, key: &str, periods: &[Period]) -> Result<Vec<Vec<usize>>> {
        let axis = &self.axis;
        if !axis.dated && periods.iter().any(|period| period.days.is_some() || period.months.is_some()) {
            return Err(Error::input("weekdays and seasons need dates, and the series have none")
                .at_key(key)
                .mend("set `time.start`"));
        }
        for period in periods {
            hour_set(key, period.hours.as_deref())?;
            for &month in period.months.iter().flatten() {
                number(key, month.into(), Between(1.0, 12.0))?;
            }
        }
        let calendar = Calendar::new(periods);
        let mut members = indexmap::IndexMap::<&str, Vec<usize>>::new();
        let (mut taken, mut touched) = (vec![false; periods.len()], vec![false; periods.len()]);
        for step in 0..axis.steps() {
            let slot =
                Slot { hour: axis.hour(step), weekend: axis.is_weekend(step), month: axis.month(step) };
            let place = calendar.owner(slot).ok_or_else(|| {
                Error::input(format!(
                    "{}, in hour {}, belongs to no period",
                    axis.describe(&[step]),
                    slot.hour
                ))
                .at_key(key)
                .mend("cover every hour; a last period with only a `name` takes the rest")
            })?;
            members.entry(&periods[place].name).or_default().push(step);
            taken[place] = true;
            for other in axis.overlaps(step).filter_map(|(hour, _)| calendar.owner(Slot { hour, ..slot })) {
                touched[other] |= periods[other].name != periods[place].name;
            }
        }
        for (place, period) in periods.iter().enumerate().filter(|(place, _)| !taken[*place]) {
            let why = if touched[place] {
                "no step starts in its hours; shorten `time.step`".into()
            } else if calendar.0.contains(&Some(place)) {
                // Its time lies outside this run.
                continue;
            } else {
                let mut owners = Calendar::slots()
                    .filter(|slot| fits(period, *slot))
                    .filter_map(|slot| calendar.owner(slot))
                    .peekable();
                let is_empty = owners.peek().is_none();
                match owners.find(|owner| periods[*owner].name != period.name) {
                    Some(owner) => format!(
                        "earlier periods, such as `{}`, take all its time; list it before them",
                        periods[owner].name
                    ),
                    None if is_empty => "its list of `hours` or `months` is empty".into(),
                    None => continue,
                }
            };
            self.warnings.push(format!("the period `{}` of `{key}` gets no step, as {why}", period.name));
        }
        Ok(members.into_values().collect())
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
