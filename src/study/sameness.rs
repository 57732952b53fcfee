//! Whether two runs gave the same figures, which shows that what set them apart has no effect.

use crate::results::json::figures;
use indexmap::IndexMap;
use serde::Serialize;

/// Two solves of one problem agree to this share of a figure.
const RELATIVE_TOLERANCE: f64 = 1e-9;
/// A figure that is a difference of costs, such as a margin of zero, has rounding errors of this share of the cost.
const COST_TOLERANCE: f64 = 1e-11;

/// Whether a figure is a result, and not the rounding error that a solve was left with.
pub fn is_result(name: &str) -> bool {
    name != "residual" && !name.starts_with("audit.")
}

pub fn is_same(first: f64, second: f64, cost: f64) -> bool {
    let tolerance = RELATIVE_TOLERANCE * first.abs().max(second.abs()) + COST_TOLERANCE * cost.abs();
    (first - second).abs() <= tolerance || !(first.is_finite() || second.is_finite())
}

/// The results of one run or one plan, by their dotted names.
pub struct Figures {
    cost: f64,
    values: IndexMap<String, f64>,
}

impl Figures {
    pub fn of(result: &impl Serialize) -> Self {
        let mut values = figures(result);
        values.retain(|name, _| is_result(name));
        let cost = values.get("hub_cost").or(values.get("total_cost")).copied().unwrap_or(0.0);
        Self { cost, values }
    }

    pub fn same_as(&self, other: &Self) -> bool {
        let matches = |(name, value): (&String, &f64)| {
            other.values.get(name).is_some_and(|found| is_same(*value, *found, self.cost))
        };
        is_same(self.cost, other.cost, self.cost)
            && self.values.len() == other.values.len()
            && self.values.iter().all(matches)
    }
}

/// A warning for each set of variants or scenarios whose figures are the same. Each has figures for each of its periods.
pub fn twins<'a>(noun: &str, all: impl IntoIterator<Item = (&'a String, Vec<Figures>)>) -> Vec<String> {
    let mut sets = Vec::<(Vec<Figures>, Vec<String>)>::new();
    for (name, figures) in all {
        let is_twin = |known: &[Figures]| known.iter().zip(&figures).all(|(known, own)| known.same_as(own));
        match sets.iter_mut().find(|(known, _)| is_twin(known)) {
            Some((_, names)) => names.push(format!("`{name}`")),
            None => sets.push((figures, vec![format!("`{name}`")])),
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
