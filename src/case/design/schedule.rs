//! Which steps share a level.

use crate::case::Document;
use crate::case::schema::Period;
use crate::error::Result;
use crate::time::Axis;
use toml::{Table, Value};

#[derive(Clone, Debug)]
pub struct Schedule {
    /// Of the levels; empty if each step has its own.
    pub names: Vec<String>,
    /// By step, its level.
    pub of_step: Vec<usize>,
    /// As a tariff writes them, without prices.
    pub periods: Vec<Table>,
}

fn window(name: &str, hours: impl Iterator<Item = usize>) -> Table {
    let hours = Value::Array(hours.map(|hour| Value::Integer(hour as i64)).collect());
    Table::from_iter([("name".into(), name.into()), ("hours".into(), hours)])
}

impl Schedule {
    pub fn flat(steps: usize) -> Self {
        Self { names: vec!["flat".into()], of_step: vec![0; steps], periods: vec![window("flat", 0..24)] }
    }

    pub fn each_step(steps: usize) -> Self {
        Self { names: Vec::new(), of_step: (0..steps).collect(), periods: Vec::new() }
    }

    pub fn levels(&self) -> usize {
        if self.names.is_empty() { self.of_step.len() } else { self.names.len() }
    }

    pub(super) fn of_periods(
        axis: &Axis,
        periods: &[Period],
        document: &Document,
        warnings: &mut Vec<String>,
    ) -> Result<Self> {
        let steps = crate::case::tariff::steps_of_periods(axis, "design.periods", periods, warnings)?;
        let mut names: Vec<String> = Vec::new();
        for period in periods {
            if steps.contains_key(period.name.as_str()) && !names.contains(&period.name) {
                names.push(period.name.clone());
            } else if !names.contains(&period.name) {
                warnings.push(format!(
                    "the period `{}` has no step in this run, so it gets no level, and is left out",
                    period.name
                ));
            }
            if period.price.is_some() || period.ratio.is_some() || period.blocks.is_some() {
                warnings.push(format!("the `price`, `ratio` or `blocks` of period `{}` in `design.periods` has no effect, as its level is chosen", period.name));
            }
        }
        let mut of_step = vec![0; axis.steps()];
        for (level, name) in names.iter().enumerate() {
            steps[name.as_str()].iter().for_each(|&step| of_step[step] = level);
        }
        let timing = |(place, period): (usize, &Period)| {
            let field = |field: &str| {
                Some((field.to_string(), document.get(&format!("design.periods.{place}.{field}"))?.clone()))
            };
            let mut table = Table::from_iter([("name".into(), period.name.as_str().into())]);
            table.extend(["hours", "days", "months"].into_iter().filter_map(field));
            names.contains(&period.name).then_some(table)
        };
        let periods = periods.iter().enumerate().filter_map(timing).collect();
        Ok(Self { names, of_step, periods })
    }

    /// An hour in which no step starts goes with the one before it.
    pub(super) fn of_hours(axis: &Axis) -> Self {
        let hours: Vec<usize> =
            (0..axis.steps()).map(|step| (axis.calendar(step).rem_euclid(86_400) / 3600) as usize).collect();
        let starts: Vec<usize> = (0..24).filter(|hour| hours.contains(hour)).collect();
        let names: Vec<String> = starts.iter().map(|hour| format!("hour-{hour}")).collect();
        let ends = starts.iter().skip(1).copied().chain([starts[0] + 24]);
        let periods = names
            .iter()
            .zip(&starts)
            .zip(ends)
            .map(|((name, &start), end)| window(name, (start..end).map(|hour| hour % 24)));
        Self {
            of_step: hours.iter().map(|hour| starts.partition_point(|start| start < hour)).collect(),
            periods: periods.collect(),
            names,
        }
    }

    /// Joins the hours of a day: `groups` has the window of each.
    pub fn joined(&self, groups: &[usize]) -> Self {
        let count = groups.iter().max().map_or(0, |most| most + 1);
        let names: Vec<String> = (1..=count).map(|number| format!("window-{number}")).collect();
        // A window that crosses midnight is listed from its start.
        let first = groups.iter().position(|group| *group == 0).unwrap_or(0);
        let period = |(group, name): (usize, &String)| {
            let places = (0..groups.len())
                .map(|place| (first + place) % groups.len())
                .filter(|&place| groups[place] == group);
            let hours = places.filter_map(|place| self.periods[place]["hours"].as_array()).flatten();
            window(name, hours.filter_map(|hour| Some(hour.as_integer()? as usize)))
        };
        Self {
            of_step: self.of_step.iter().map(|&level| groups[level]).collect(),
            periods: names.iter().enumerate().map(period).collect(),
            names,
        }
    }

    /// The keys of a tariff with these levels.
    pub fn tariff(&self, levels: &[f64]) -> Table {
        if self.names.is_empty() {
            return Table::from_iter([
                ("kind".into(), "given".into()),
                ("price".into(), levels.to_vec().into()),
            ]);
        }
        let priced = |period: &Table| {
            let level = self.names.iter().position(|name| period["name"].as_str() == Some(name));
            Value::Table(
                period
                    .clone()
                    .into_iter()
                    .chain(level.map(|level| ("price".into(), levels[level].into())))
                    .collect(),
            )
        };
        Table::from_iter([
            ("kind".into(), "time-of-use".into()),
            ("periods".into(), Value::Array(self.periods.iter().map(priced).collect())),
        ])
    }
}
