//! Tells whether two runs gave the same results, which shows that the difference between their inputs has no effect.

use crate::results::json::named_numbers;
use indexmap::IndexMap;
use serde::Serialize;

/// Two solves of one problem agree to this share of each result.
const RELATIVE_TOLERANCE: f64 = 1e-9;
/// A result that is a difference of costs, such as a margin of zero, has a rounding error of this share of the total
/// cost.
const COST_TOLERANCE: f64 = 1e-11;

/// Tells whether a value of the summary is a result, as opposed to a measure of the solve's accuracy.
pub fn is_result(name: &str) -> bool {
    name != "residual" && !name.starts_with("audit.")
}

/// Tells whether two values agree up to rounding, in a run with this total `cost`. Two undefined values agree.
pub fn is_same(first: f64, second: f64, cost: f64) -> bool {
    let tolerance = RELATIVE_TOLERANCE * first.abs().max(second.abs()) + COST_TOLERANCE * cost.abs();
    (first - second).abs() <= tolerance || !(first.is_finite() || second.is_finite())
}

/// The results of one run or one plan, by their dotted names.
pub struct ResultValues {
    cost: f64,
    values: IndexMap<String, f64>,
}

impl ResultValues {
    pub fn of(result: &impl Serialize) -> Self {
        let mut values = named_numbers(result);
        values.retain(|name, _| is_result(name));
        let cost = values.get("hub_cost").or(values.get("total_cost")).copied().unwrap_or(0.0);
        Self { cost, values }
    }

    pub fn same_as(&self, other: &Self) -> bool {
        let matches = |(name, value): (&String, &f64)| {
            other.values.get(name).is_some_and(|other| is_same(*value, *other, self.cost))
        };
        is_same(self.cost, other.cost, self.cost)
            && self.values.len() == other.values.len()
            && self.values.iter().all(matches)
    }
}

/// Returns a warning for each set of variants or scenarios with the same results. Each candidate is a name, with the
/// results of each of its periods.
pub fn duplicate_warnings<'a>(
    noun: &str,
    candidates: impl IntoIterator<Item = (&'a String, Vec<ResultValues>)>,
) -> Vec<String> {
    let mut sets = Vec::<(Vec<ResultValues>, Vec<String>)>::new();
    for (name, results) in candidates {
        let is_duplicate =
            |known: &[ResultValues]| known.iter().zip(&results).all(|(known, new)| known.same_as(new));
        match sets.iter_mut().find(|(known, _)| is_duplicate(known)) {
            Some((_, names)) => names.push(format!("`{name}`")),
            None => sets.push((results, vec![format!("`{name}`")])),
        }
    }
    let warning = |(_, names): (_, Vec<String>)| {
        let (last, others) = names.split_last().filter(|(_, others)| !others.is_empty())?;
        Some(format!(
            "the {noun} {} and {last} give the same figures, so what sets them apart has no effect on these",
            others.join(", ")
        ))
    };
    sets.into_iter().filter_map(warning).collect()
}
