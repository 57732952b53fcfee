//! What becomes of a component's stated limits when `plan` sizes it.
//!
//! The size replaces a constant limit. A converter's limit that varies, over the steps or between periods and scenarios,
//! says when the converter is available, and keeps its proportion to the size.

use super::member::Member;
use crate::case::Document;
use crate::case::keys::join;
use crate::error::Result;
use crate::hub::{Converter, Hub, Series, Size};
use crate::study::ensemble::Ensemble;
use crate::words::rounded;
use indexmap::IndexSet;
use std::sync::Arc;
use toml::Value;

/// The keys that a size sets.
fn sized_keys(size: &Size) -> Vec<String> {
    let key =
        |path: &Vec<String>| path.iter().fold(join(size.kind, &size.name), |key, part| join(&key, part));
    size.settings.iter().map(|(path, _)| key(path)).collect()
}

/// The keys of the limits that a converter states.
fn stated_keys(document: &Document, size: &Size) -> Vec<String> {
    let parent = join(size.kind, &size.name);
    let (input, output) = (format!("{parent}.max_input"), format!("{parent}.max_output"));
    let carriers = document.get(&output).and_then(Value::as_table).into_iter().flat_map(toml::Table::keys);
    let mut keys: Vec<String> = carriers.map(|carrier| join(&output, carrier)).collect();
    keys.extend(document.get(&input).is_some().then_some(input));
    keys
}

fn converter_of(hub: &Hub, size: usize) -> Option<&Converter> {
    hub.converters.iter().find(|converter| converter.size == Some(size))
}

/// For each mode, the size that its stated limit amounts to in each step in which it can run.
fn stated_sizes(converter: &Converter) -> Vec<Series> {
    let sizes = converter.modes.iter().map(|mode| {
        let usable = mode.max_input.iter().zip(&mode.input_per_size).filter(|(_, per_size)| **per_size > 0.0);
        usable.map(|(limit, per_size)| limit / per_size).collect()
    });
    sizes.collect()
}

/// Gives, for each size of a converter whose limit varies, the limit at which all of the size is available; and puts
/// that availability into the members' hubs.
pub fn read(
    members: &mut [Member],
    ensemble: &Ensemble,
    warnings: &mut IndexSet<String>,
) -> Vec<Option<f64>> {
    let sizes = members[0].model.hub.sizes.clone();
    let mut full_limits = Vec::new();
    for (place, size) in sizes.iter().enumerate() {
        let full_limit = full_limit(members, ensemble, place);
        match full_limit {
            Some(full_limit) => {
                warnings.insert(format!(
                    "the limit `{}` varies, so it is read as availability: all of the planned size where it is {}, and in proportion elsewhere",
                    sized_keys(size).join("`, `"),
                    rounded(full_limit)
                ));
                for member in members.iter_mut() {
                    let converters = &mut Arc::make_mut(&mut member.model.hub).converters;
                    let own = converters.iter_mut().filter(|converter| converter.size == Some(place));
                    for mode in own.flat_map(|converter| &mut converter.modes) {
                        mode.input_per_size = mode.max_input.iter().map(|limit| limit / full_limit).collect();
                    }
                }
            }
            None => note_lost_limits(members, place, warnings),
        }
        full_limits.push(full_limit);
    }
    full_limits
}

fn full_limit(members: &[Member], ensemble: &Ensemble, place: usize) -> Option<f64> {
    let size = &members[0].model.hub.sizes[place];
    let own_keys = sized_keys(size);
    let states_just_these = |member: &Member| {
        let stated = stated_keys(&member.document, size);
        stated.len() == own_keys.len() && own_keys.iter().all(|key| stated.contains(key))
    };
    if !members.iter().all(states_just_these) {
        return None;
    }
    let (first, mut varies) = (stated_sizes(converter_of(&members[0].model.hub, place)?), false);
    for member in members {
        for (sizes, first) in stated_sizes(converter_of(&member.model.hub, place)?).iter().zip(&first) {
            if sizes.iter().any(|size| size.is_infinite()) {
                return None;
            }
            varies |= first
                .first()
                .is_some_and(|first| sizes.iter().any(|size| (size - first).abs() > 1e-9 * first));
        }
    }
    // Sampled errors scatter around the stated limit, and do not raise it.
    let stated =
        members.iter().filter(|member| member.document.factors.is_empty()).map(|member| &member.model);
    let models = stated.chain(ensemble.periods.iter().map(|period| &period.model));
    let sizes = models.filter_map(|model| converter_of(&model.hub, place)).flat_map(stated_sizes).flatten();
    Some(sizes.fold(0.0, f64::max)).filter(|full| varies && *full > 0.0 && full.is_finite())
}

/// Names what the size replaces, unless that is only the one constant capacity that `run` uses.
fn note_lost_limits(members: &[Member], place: usize, warnings: &mut IndexSet<String>) {
    let (first, size) = (&members[0].document, &members[0].model.hub.sizes[place]);
    let own_keys = sized_keys(size);
    for member in members {
        let stated = stated_keys(&member.document, size);
        for key in stated.iter().chain(&own_keys) {
            let value = member.document.get(key);
            let is_plain = value.is_none_or(|value| value.is_integer() || value.is_float());
            let why = if !own_keys.contains(key) {
                "it is not the limit that `size` chooses"
            } else if value != first.get(key) {
                "it differs between the periods or scenarios"
            } else if !is_plain && converter_of(&member.model.hub, place).is_some_and(varies_in_time) {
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

fn varies_in_time(converter: &Converter) -> bool {
    stated_sizes(converter).iter().any(|sizes| {
        sizes.iter().any(|size| *size < sizes[0] * (1.0 - 1e-9) || *size > sizes[0] * (1.0 + 1e-9))
    })
}

/// Multiplies a converter's stated limits, and takes its `size` away.
pub fn scale(document: &mut Document, size: &Size, factor: f64) -> Result<()> {
    document.set(&(join(size.kind, &size.name) + ".size"), "none".into())?;
    for key in sized_keys(size) {
        if document.get(&key).is_none() {
            // Only the periods or scenarios state this limit.
            continue;
        }
        for (option, default) in [("scale", Some(1.0)), ("offset", None)] {
            let key = format!("{key}.{option}");
            if let Some(stated) = document.number(&key).or(default) {
                document.set(&key, (stated * factor).into())?;
            }
        }
    }
    Ok(())
}
