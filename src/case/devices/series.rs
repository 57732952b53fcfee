//! Reads a key that takes a series. All owners share it, unless it is a number that differs by member.

use super::numbers::Takes;
use super::table::TableReader;
use crate::case::allowed::Allowed;
use crate::case::schema::MemberSeries;
use crate::error::{Error, Result};
use crate::hub::Series;
use std::collections::HashMap;
use std::sync::Arc;

const KEYS_OF_NUMBER: [&str; 5] = ["attribute", "mean", "deviation", "scale", "convert"];
/// A drawn number is rounded to so many digits after its first, so that thousands of owners share a few hundred series.
const DRAWN_DIGITS: usize = 2;

impl TableReader<'_, '_> {
    /// The series of each owner, for the key `field`.
    pub fn series(
        &mut self,
        field: &str,
        stated: &Option<MemberSeries>,
        allowed: Allowed,
    ) -> Result<Vec<Arc<Series>>> {
        let key = self.key_of(field);
        let stated = stated.as_ref().ok_or_else(|| self.missing(field))?;
        if stated.member.is_some() {
            return Err(Error::input(
                "only the `available` of panels may be a file with a series for each member",
            )
            .at_key(format!("{key}.member"))
            .mend("remove this option, and choose one series with the option `where`"));
        }
        let Some(varied) = &stated.varied else {
            let values = Arc::new(self.reader.series(key, &stated.series, allowed)?);
            return Ok(vec![values; self.owners.len()]);
        };
        let written = self.reader.document.get(&key).and_then(toml::Value::as_table);
        if let Some(other) =
            written.and_then(|table| table.keys().find(|name| !KEYS_OF_NUMBER.contains(&name.as_str())))
        {
            return Err(Error::input(format!(
                "`{other}` is an option of a series, and this is a number for each member"
            ))
            .at_key(format!("{key}.{other}"))
            .mend("keep either the series, or the `attribute` or the `mean`"));
        }
        let numbers = self.varied_numbers(field, varied, Takes::required(allowed))?;
        let steps = self.reader.axis.steps();
        let factors = self.reader.scenario_factors(&key);
        let mut known = HashMap::new();
        let series = |mut number: f64| {
            if varied.is_drawn() {
                number = format!("{number:.DRAWN_DIGITS$e}").parse().unwrap_or(number);
            }
            let value =
                |step: usize| factors.map_or(number, |factors| number * factors[step % factors.len()]);
            let within_range = |value: f64| value.clamp(*allowed.range().start(), *allowed.range().end());
            let make = || Arc::new((0..steps).map(value).map(within_range).collect::<Series>());
            Arc::clone(known.entry(number.to_bits()).or_insert_with(make))
        };
        Ok(numbers.into_iter().map(series).collect())
    }
}

/// Applies `job` once to each different series among those of the owners, and gives its result for each owner.
pub fn for_each_shared<T: Clone>(series: &[Arc<Series>], mut job: impl FnMut(&Arc<Series>) -> T) -> Vec<T> {
    let mut known = HashMap::new();
    series
        .iter()
        .map(|series| known.entry(Arc::as_ptr(series)).or_insert_with(|| job(series)).clone())
        .collect()
}
