//! The periods of a time-of-use tariff.

use super::days::{Hours, Slot, changes};
use crate::case::schema::Period;
use crate::error::{Error, Result};
use crate::time::Axis;
use indexmap::IndexMap;

/// One for each hour of a weekday and of a weekend, in each month.
const MOST_PERIODS: usize = 600;
/// The seven days, and holidays on a Saturday and on any other.
const DAYS: [(u8, bool); 9] = [
    (0, false),
    (1, false),
    (2, false),
    (3, false),
    (4, false),
    (5, false),
    (6, false),
    (5, true),
    (6, true),
];

fn hours_of(period: &Period) -> Hours<'_> {
    Hours { hours: period.hours.as_deref(), days: period.days, months: period.months.as_deref() }
}

/// The first period that fits. A holiday counts as weekend, unless a period names it for that hour.
fn owner(periods: &[Period], slot: Slot) -> Option<usize> {
    let names_it = |hours: Hours| hours.name_holidays() && hours.have_time(slot);
    let is_named = slot.is_holiday && periods.iter().map(hours_of).any(names_it);
    periods
        .iter()
        .map(hours_of)
        .position(|hours| hours.have(slot) && (!is_named || hours.days.is_none() || hours.name_holidays()))
}

fn all_slots() -> impl Iterator<Item = Slot> {
    let of_month = |month: u8| {
        DAYS.into_iter()
            .flat_map(move |(day, is_holiday)| (0..24).map(move |hour| Slot { hour, day, is_holiday, month }))
    };
    (1..=12).flat_map(of_month)
}

/// The readings of the local clock at which one period gives way to another.
pub fn changes_of_periods(axis: &Axis, periods: &[Period]) -> Vec<i64> {
    changes(axis, |slot| owner(periods, slot).map(|place| &periods[place].name))
}

/// The steps of each period, by its name. Entries that share a name share a level.
pub fn steps_of_periods<'p>(
    axis: &Axis,
    key: &str,
    periods: &'p [Period],
    warnings: &mut Vec<String>,
) -> Result<IndexMap<&'p str, Vec<usize>>> {
    if periods.len() > MOST_PERIODS {
        return Err(Error::input(format!("a tariff has at most {MOST_PERIODS} periods"))
            .at_key(key)
            .mend("give a `price` for each step instead"));
    }
    periods.iter().try_for_each(|period| hours_of(period).check(axis, [key; 3]))?;
    let mut known = std::collections::HashMap::new();
    let mut owner_of = |slot: Slot| {
        *known
            .entry((slot.hour, slot.day, slot.is_holiday, slot.month))
            .or_insert_with(|| owner(periods, slot))
    };
    let mut members = IndexMap::<&str, Vec<usize>>::new();
    let (mut taken, mut touched) = (vec![false; periods.len()], vec![false; periods.len()]);
    for step in 0..axis.steps() {
        let slot = Slot::at(axis, axis.calendar(step));
        let place = owner_of(slot).ok_or_else(|| {
            Error::input(format!("{}, in hour {}, belongs to no period", axis.describe(&[step]), slot.hour))
                .at_key(key)
                .mend("cover every hour; a last period with no `hours`, `days` or `months` takes the rest")
        })?;
        members.entry(&periods[place].name).or_default().push(step);
        taken[place] = true;
        for other in axis.overlaps(step).filter_map(|(hour, _)| owner_of(Slot { hour, ..slot })) {
            touched[other] |= periods[other].name != periods[place].name;
        }
    }
    for (place, period) in periods.iter().enumerate().filter(|(place, _)| !taken[*place]) {
        let owners: Vec<usize> =
            all_slots().filter(|slot| hours_of(period).have(*slot)).filter_map(&mut owner_of).collect();
        let why = match owners.iter().find(|owner| periods[**owner].name != period.name) {
            _ if touched[place] => "no step starts in its hours; shorten `time.step`".into(),
            _ if hours_of(period).name_holidays() && axis.holidays.is_empty() => {
                "`time.holidays` lists none".into()
            }
            // Its time lies outside this run.
            _ if owners.contains(&place) => continue,
            Some(&owner) => format!(
                "earlier periods, such as `{}`, take all its time; list it before them",
                periods[owner].name
            ),
            None if owners.is_empty() => "its list of `hours` or `months` is empty".into(),
            None => continue,
        };
        warnings.push(format!("the period `{}` of `{key}` gets no step, as {why}", period.name));
    }
    Ok(members)
}
