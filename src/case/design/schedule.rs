//! Says which time steps share a level (an energy price) in a designed tariff, and writes that tariff as TOML.

use crate::case::Document;
use crate::case::schema::Period;
use crate::case::tariff::steps_of_periods;
use crate::error::Result;
use crate::hub::Series;
use crate::time::{Axis, DAY, HOUR};
use std::ops::Range;
use toml::{Table, Value};

/// The periods of every offer. The levels of all offers form one vector, with one offer after another.
#[derive(Clone, Debug)]
pub struct Schedule {
    pub offers: Vec<OfferSchedule>,
}

impl Schedule {
    /// The schedule in which each offer has a single level.
    pub fn flat(offers: usize, steps: usize) -> Self {
        Self { offers: vec![OfferSchedule::flat(steps); offers] }
    }

    pub fn per_step(offers: usize, steps: usize) -> Self {
        Self { offers: vec![OfferSchedule::per_step(steps); offers] }
    }

    /// Whether any offer has a level for every step.
    pub fn is_per_step(&self) -> bool {
        self.offers.iter().any(OfferSchedule::is_per_step)
    }

    /// Whether the windows of any offer are still to be chosen.
    pub fn has_windows(&self) -> bool {
        self.offers.iter().any(|offer| offer.windows.is_some())
    }

    pub fn level_count(&self) -> usize {
        self.offers.iter().map(OfferSchedule::level_count).sum()
    }

    /// Where the levels of an offer are among all levels.
    pub fn levels_of(&self, offer: usize) -> Range<usize> {
        let first = self.offers[..offer].iter().map(OfferSchedule::level_count).sum();
        first..first + self.offers[offer].level_count()
    }

    /// For each step, the index among all levels of the one that an offer charges.
    pub fn level_of_step(&self, offer: usize) -> impl Iterator<Item = usize> + Clone {
        let first = self.levels_of(offer).start;
        self.offers[offer].level_of_step.iter().map(move |level| first + level)
    }

    /// An offer's price in each step. `levels` has those of all offers.
    pub fn by_step(&self, offer: usize, levels: &[f64]) -> Series {
        self.level_of_step(offer).map(|level| levels[level]).collect()
    }

    /// An offer's part of `groups`, which gives the group of each level, with its own groups numbered from zero.
    pub fn groups_of(&self, offer: usize, groups: &[usize]) -> Vec<usize> {
        let groups = &groups[self.levels_of(offer)];
        let first = groups.iter().min().copied().unwrap_or(0);
        groups.iter().map(|group| group - first).collect()
    }

    /// Joins the hours of each offer that has windows. `groups` gives the window of each level.
    pub fn joined(&self, groups: &[usize]) -> Self {
        let joined = |(index, offer): (usize, &OfferSchedule)| match offer.windows {
            Some(_) => offer.joined(&self.groups_of(index, groups)),
            None => offer.clone(),
        };
        Self { offers: self.offers.iter().enumerate().map(joined).collect() }
    }
}

/// The periods of one offer, whose levels are counted from zero here.
#[derive(Clone, Debug)]
pub struct OfferSchedule {
    /// The name of each level. There are no names if every step has a level of its own.
    pub names: Vec<String>,
    pub level_of_step: Vec<usize>,
    /// The periods as a time-of-use tariff writes them, but without prices. Periods of one name share a level.
    pub periods: Vec<Table>,
    /// If this is set, the levels are the hours of the day, and the design joins them into this many *windows*.
    pub windows: Option<usize>,
}

impl OfferSchedule {
    fn flat(steps: usize) -> Self {
        let periods = vec![daily_period("flat", 0..24)];
        Self { names: vec!["flat".into()], level_of_step: vec![0; steps], periods, windows: None }
    }

    pub fn per_step(steps: usize) -> Self {
        Self { names: Vec::new(), level_of_step: (0..steps).collect(), periods: Vec::new(), windows: None }
    }

    pub fn is_per_step(&self) -> bool {
        self.names.is_empty()
    }

    pub fn level_count(&self) -> usize {
        if self.is_per_step() { self.level_of_step.len() } else { self.names.len() }
    }

    /// The schedule of the periods at `key`, without those that have no step on this axis.
    pub(super) fn of_periods(
        axis: &Axis,
        key: &str,
        periods: &[Period],
        document: &Document,
        warnings: &mut Vec<String>,
    ) -> Result<Self> {
        let steps_by_name = steps_of_periods(axis, key, periods, warnings)?;
        let mut schedule = Self {
            names: Vec::new(),
            level_of_step: vec![0; axis.steps()],
            periods: Vec::new(),
            windows: None,
        };
        for (index, period) in periods.iter().enumerate() {
            let name = period.name.as_str();
            if let Some(steps) = steps_by_name.get(name) {
                if !schedule.names.contains(&period.name) {
                    for &step in steps {
                        schedule.level_of_step[step] = schedule.names.len();
                    }
                    schedule.names.push(name.into());
                }
                let mut table = Table::from_iter([("name".into(), name.into())]);
                for field in ["hours", "times", "days", "months", "dates"] {
                    if let Some(value) = document.get(&format!("{key}.{index}.{field}")) {
                        table.insert(field.into(), value.clone());
                    }
                }
                schedule.periods.push(table);
            } else {
                warnings.push(format!(
                    "the period `{name}` has no step in this run, so it gets no level, and is left out"
                ));
            }
            if period.price.is_some() || period.ratio.is_some() || period.blocks.is_some() {
                warnings.push(format!("the `price`, `ratio` or `blocks` of period `{name}` in `{key}` has no effect, as its level is chosen"));
            }
        }
        Ok(schedule)
    }

    /// A level for each hour of the day in which a step starts. Any other hour belongs to the level before it.
    pub(super) fn of_hours(axis: &Axis) -> Self {
        let hour_of_step: Vec<usize> =
            (0..axis.steps()).map(|step| (axis.calendar(step).rem_euclid(DAY) / HOUR) as usize).collect();
        let starts: Vec<usize> = (0..24).filter(|hour| hour_of_step.contains(hour)).collect();
        let names: Vec<String> = starts.iter().map(|hour| format!("hour-{hour}")).collect();
        let period = |level: usize| {
            let end = starts.get(level + 1).copied().unwrap_or(starts[0] + 24);
            daily_period(&names[level], (starts[level]..end).map(|hour| hour % 24))
        };
        Self {
            level_of_step: hour_of_step
                .iter()
                .map(|hour| starts.partition_point(|start| start < hour))
                .collect(),
            periods: (0..starts.len()).map(period).collect(),
            names,
            windows: None,
        }
    }

    /// Joins the levels of a schedule made by [`Self::of_hours`] into windows.
    fn joined(&self, window_of_level: &[usize]) -> Self {
        let windows = window_of_level.iter().max().map_or(0, |last| last + 1);
        let names: Vec<String> = (1..=windows).map(|number| format!("window-{number}")).collect();
        // Listing hours from the start of window 0 keeps them in order in a later window that crosses midnight.
        let first = window_of_level.iter().position(|window| *window == 0).unwrap_or(0);
        let period = |window: usize| {
            let hours = (first..window_of_level.len())
                .chain(0..first)
                .filter(|&level| window_of_level[level] == window)
                .filter_map(|level| self.periods[level]["hours"].as_array())
                .flatten();
            daily_period(&names[window], hours.filter_map(|hour| Some(hour.as_integer()? as usize)))
        };
        Self {
            level_of_step: self.level_of_step.iter().map(|&level| window_of_level[level]).collect(),
            periods: (0..windows).map(period).collect(),
            names,
            windows: None,
        }
    }

    /// The table of a tariff that charges these levels.
    pub fn tariff(&self, levels: &[f64]) -> Table {
        if self.is_per_step() {
            return given_tariff(levels);
        }
        let mut periods = self.periods.clone();
        for period in &mut periods {
            if let Some(level) = self.names.iter().position(|name| period["name"].as_str() == Some(name)) {
                period.insert("price".into(), levels[level].into());
            }
        }
        Table::from_iter([("kind".into(), "time-of-use".into()), ("periods".into(), periods.into())])
    }
}

/// The table of a tariff that states a price for each step.
pub(super) fn given_tariff(prices: &[f64]) -> Table {
    Table::from_iter([("kind".into(), "given".into()), ("price".into(), prices.to_vec().into())])
}

fn daily_period(name: &str, hours: impl Iterator<Item = usize>) -> Table {
    let hours = Value::Array(hours.map(|hour| Value::Integer(hour as i64)).collect());
    Table::from_iter([("name".into(), name.into()), ("hours".into(), hours)])
}
