//! Decides what becomes of a component's stated limits when `plan` sizes it.
//!
//! The size replaces a constant limit. But if a converter's limit varies, over the steps or between operating cases, it
//! is read as availability. The largest value of the limit is then its *full limit*, and in each step
//!
//! ```text
//! planned limit = size · stated limit / full limit
//! ```

use super::operating_case::OperatingCase;
use crate::case::Document;
use crate::case::keys::join;
use crate::error::Result;
use crate::hub::{Hub, Series, Size};
use crate::study::ensemble::Ensemble;
use crate::words::rounded;
use indexmap::IndexSet;
use std::sync::Arc;
use toml::Value;

/// Limits that differ by less than this share are the same limit, rounded differently.
const ROUNDING: f64 = 1e-9;

/// Puts the availability of each sized converter whose limit varies into the operating cases' hubs, and warns of the
/// limits that other sizes replace. Returns the full limit of each size, if it has one.
pub fn apply(
    cases: &mut [OperatingCase],
    ensemble: &Ensemble,
    warnings: &mut IndexSet<String>,
) -> Vec<Option<f64>> {
    let sizes = cases[0].model.hub.sizes.clone();
    let mut full_limits = Vec::new();
    for (index, size) in sizes.iter().enumerate() {
        let full_limit = full_limit(cases, ensemble, index);
        full_limits.push(full_limit);
        let Some(full_limit) = full_limit else {
            warn_of_replaced_limits(cases, index, warnings);
            continue;
        };
        warnings.insert(format!(
            "the limit `{}` varies, so it is read as availability: all of the planned size where it is {}, and in proportion elsewhere",
            sized_keys(size).join("`, `"),
            rounded(full_limit)
        ));
        for case in cases.iter_mut() {
            let converters = &mut Arc::make_mut(&mut case.model.hub).converters;
            let sized = converters.iter_mut().filter(|converter| converter.size == Some(index));
            for mode in sized.flat_map(|converter| &mut converter.modes) {
                mode.input_per_size = mode.max_input.iter().map(|limit| limit / full_limit).collect();
            }
        }
    }
    full_limits
}

/// Multiplies a converter's stated limits by `factor`, and removes its `size`.
pub fn scale_limits(document: &mut Document, size: &Size, factor: f64) -> Result<()> {
    document.set(&(join(size.kind, &size.name) + ".size"), "none".into())?;
    for key in sized_keys(size) {
        scale_series(document, &key, factor)?;
    }
    Ok(())
}

/// Restates a storage's limits, which the case gives for the `stated` capacity, for the `chosen` one.
pub fn scale_storage_limits(document: &mut Document, size: &Size, stated: f64, chosen: f64) -> Result<()> {
    for field in ["min_level", "max_level", "max_charge", "max_discharge"] {
        let key = join(&join(size.kind, &size.name), field);
        match document.number(&key) {
            Some(limit) if limit == 0.0 || limit.is_infinite() => {}
            Some(limit) => document.set(&key, (limit / stated * chosen).into())?,
            None => scale_series(document, &key, chosen / stated)?,
        }
    }
    Ok(())
}

/// Multiplies the series at `key` by `factor`, in whatever form it is written.
fn scale_series(document: &mut Document, key: &str, factor: f64) -> Result<()> {
    // The case itself lacks a limit that only its periods or scenarios state.
    if document.get(key).is_none() {
        return Ok(());
    }
    let scale = format!("{key}.scale");
    if document.get(&scale).is_none() {
        // A first scale near 1000 would be taken for a change of unit, and would stop the file's unit being converted.
        document.set(&scale, 1.0.into())?;
    }
    for option in [scale, format!("{key}.offset")] {
        if let Some(stated) = document.number(&option) {
            document.set(&option, (stated * factor).into())?;
        }
    }
    Ok(())
}

/// The keys of the case that a size sets, in the order of [`Size::settings`].
pub fn sized_keys(size: &Size) -> Vec<String> {
    let key =
        |path: &Vec<String>| path.iter().fold(join(size.kind, &size.name), |key, part| join(&key, part));
    size.settings.iter().map(|(path, _)| key(path)).collect()
}

/// The keys of the limits that the case states for a sized converter.
fn stated_keys(document: &Document, size: &Size) -> Vec<String> {
    let component = join(size.kind, &size.name);
    let input = format!("{component}.max_input");
    let output = format!("{component}.max_output");
    let carriers = document.get(&output).and_then(Value::as_table).into_iter().flat_map(toml::Table::keys);
    let mut keys: Vec<String> = carriers.map(|carrier| join(&output, carrier)).collect();
    keys.extend(document.get(&input).is_some().then_some(input));
    keys
}

/// The stated limits of the converter that has the size with this index, in the units of that size. There is a series
/// for each mode, without the steps in which the mode cannot run. `None` means that the size is not a converter's.
fn stated_limits(hub: &Hub, index: usize) -> Option<Vec<Series>> {
    let converter = hub.converters.iter().find(|converter| converter.size == Some(index))?;
    let by_mode = converter.modes.iter().map(|mode| {
        let usable = mode.max_input.iter().zip(&mode.input_per_size).filter(|(_, per_size)| **per_size > 0.0);
        usable.map(|(limit, per_size)| limit / per_size).collect()
    });
    Some(by_mode.collect())
}

/// Whether any of the `limits` differs from the first value of `reference`.
fn differs(limits: &[f64], reference: &[f64]) -> bool {
    let is_far = |first: &f64| {
        limits.iter().any(|limit| *limit < first * (1.0 - ROUNDING) || *limit > first * (1.0 + ROUNDING))
    };
    reference.first().is_some_and(is_far)
}

/// A size has a full limit if its converter's stated limits vary, and in every operating case they are finite and are
/// exactly the keys that the size sets.
fn full_limit(cases: &[OperatingCase], ensemble: &Ensemble, index: usize) -> Option<f64> {
    let size = &cases[0].model.hub.sizes[index];
    let sized_keys = sized_keys(size);
    let first = stated_limits(&cases[0].model.hub, index)?;
    let mut varies = false;
    for case in cases {
        let stated = stated_keys(&case.document, size);
        if stated.len() != sized_keys.len() || !sized_keys.iter().all(|key| stated.contains(key)) {
            return None;
        }
        for (limits, first) in stated_limits(&case.model.hub, index)?.iter().zip(&first) {
            if limits.iter().any(|limit| limit.is_infinite()) {
                return None;
            }
            varies |= differs(limits, first);
        }
    }
    // Sampled scenarios, which have random `factors`, scatter around the stated limit and must not raise the full
    // limit.
    let unsampled = cases.iter().filter(|case| case.document.factors.is_empty()).map(|case| &case.model);
    let models = unsampled.chain(ensemble.periods.iter().map(|period| &period.model));
    let largest =
        models.filter_map(|model| stated_limits(&model.hub, index)).flatten().flatten().fold(0.0, f64::max);
    (varies && largest > 0.0 && largest.is_finite()).then_some(largest)
}

/// Warns of each stated limit that the size replaces, unless it is just the constant capacity that `run` would use.
fn warn_of_replaced_limits(cases: &[OperatingCase], index: usize, warnings: &mut IndexSet<String>) {
    let size = &cases[0].model.hub.sizes[index];
    let sized_keys = sized_keys(size);
    for case in cases {
        let varies_in_time = || {
            stated_limits(&case.model.hub, index)
                .into_iter()
                .flatten()
                .any(|limits| differs(&limits, &limits))
        };
        for key in stated_keys(&case.document, size).iter().chain(&sized_keys) {
            let value = case.document.get(key);
            let is_constant = value.is_none_or(|value| value.is_integer() || value.is_float());
            let why = if !sized_keys.contains(key) {
                "it is not the limit that `size` chooses"
            } else if value != cases[0].document.get(key) {
                "it differs between the periods or scenarios"
            } else if !is_constant && varies_in_time() {
                "it varies over the steps"
            } else {
                continue;
            };
            warnings.insert(format!(
                "`{key}` has no effect on the plan: the planned size replaces it, though {why}"
            ));
        }
    }
}
