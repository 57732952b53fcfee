//! Checks the table `[reserve]`, and finds the components that hold the reserve and the sources that it covers.

use crate::case::allowed::Allowed::{Between, Positive, Share};
use crate::case::allowed::number;
use crate::case::reader::{find, seconds};
use crate::case::schema;
use crate::error::{Error, Result};
use crate::hub::{Carrier, Converter, Hub, Reserve};
use crate::statistics::normal_quantile;
use crate::time::HOUR;

/// A confidence of 1 would need an infinite reserve.
const MOST_CONFIDENCE: f64 = 0.999_999;

pub fn check(table: &schema::Reserve, hub: &Hub) -> Result<Reserve> {
    let carrier = Carrier(find("reserve.carrier", "carrier", &table.carrier, hub.carriers.iter())?);
    let confidence = number("reserve.confidence", table.confidence, Between(0.0, MOST_CONFIDENCE))?;
    let load_error = number("reserve.load_error", table.load_error, Share)?;
    if load_error > 0.0 && confidence == 0.0 {
        return Err(Error::input("a load error needs a `confidence`")
            .at_key("reserve.load_error")
            .mend("add, for example, confidence = 0.95"));
    }
    let hour = HOUR as f64;
    let duration =
        table.duration.as_ref().map_or(Ok(hour), |duration| seconds("reserve.duration", duration, hour))?;

    // A converter with no limit would offer an infinite reserve.
    let feeds_with_limit = |converter: &Converter| {
        let mode = converter.modes.iter().find(|mode| mode.efficiency_to(carrier).is_some());
        mode.is_some_and(|mode| mode.max_input.iter().all(|limit| limit.is_finite()))
    };
    let converters = hub
        .converters
        .iter()
        .map(|converter| Candidate { name: &converter.name, is_eligible: feeds_with_limit(converter) });
    let storages = hub.storages.iter().map(|storage| Candidate {
        name: &storage.name,
        is_eligible: storage.carrier == carrier && storage.charge_from == carrier,
    });
    // The user may name a source on any carrier, as one that feeds the reserve's carrier through an inverter.
    let sources = hub.sources.iter().map(|source| Candidate {
        name: &source.name,
        is_eligible: table.sources.is_some() || source.carrier == carrier,
    });
    Ok(Reserve {
        carrier,
        envelope: number("reserve.envelope", table.envelope, Share)?,
        // The load's error goes both ways, so the margin is the two-sided quantile.
        load_margin: if confidence > 0.0 {
            load_error * normal_quantile((1.0 + confidence) / 2.0)
        } else {
            0.0
        },
        duration: number("reserve.duration", duration / hour, Positive)?,
        converters: choose("reserve.converters", &table.converters, converters.collect())?,
        storages: choose("reserve.storages", &table.storages, storages.collect())?,
        sources: choose("reserve.sources", &table.sources, sources.collect())?,
    })
}

/// A component, and whether it can take part in the reserve.
struct Candidate<'a> {
    name: &'a String,
    is_eligible: bool,
}

/// The indices of the `named` candidates, which must all be eligible. With no list of names, all the eligible ones are
/// chosen.
fn choose(key: &str, named: &Option<Vec<String>>, candidates: Vec<Candidate>) -> Result<Vec<usize>> {
    let eligible =
        candidates.iter().filter(|candidate| candidate.is_eligible).map(|candidate| candidate.name);
    for name in named.iter().flatten() {
        find(key, "asset that can take part, called", name, eligible.clone())?;
    }
    let is_chosen = |candidate: &Candidate| {
        candidate.is_eligible && named.as_ref().is_none_or(|named| named.contains(candidate.name))
    };
    Ok((0..candidates.len()).filter(|&index| is_chosen(&candidates[index])).collect())
}
