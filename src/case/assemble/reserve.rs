//! The reserve, and who holds it.

use super::find;
use crate::case::Allowed::{Between, Positive, Share};
use crate::case::{number, schema};
use crate::error::{Error, Result};
use crate::hub::{Carrier, Hub, Reserve};
use crate::statistics::normal_quantile;

pub fn build(table: &schema::Reserve, hub: &Hub) -> Result<Reserve> {
    let carrier = Carrier(find("reserve.carrier", "carrier", &table.carrier, hub.carriers.iter())?);
    let limited = |converter: &crate::hub::Converter| {
        let mut modes = converter.modes.iter().filter(|mode| mode.yield_on(carrier).is_some());
        modes.next().is_some_and(|mode| mode.max_input.iter().all(|limit| limit.is_finite()))
    };
    let converters =
        hub.converters.iter().filter(|converter| limited(converter)).map(|converter| &converter.name);
    let storages = hub
        .storages
        .iter()
        .filter(|storage| storage.carrier == carrier && storage.charge_from == carrier)
        .map(|storage| &storage.name);
    let on_carrier: Vec<String> = hub
        .sources
        .iter()
        .filter(|source| source.carrier == carrier)
        .map(|source| source.name.clone())
        .collect();
    let sources = Some(table.sources.clone().unwrap_or(on_carrier));
    let all_sources = || hub.sources.iter().map(|source| &source.name);
    let confidence = number("reserve.confidence", table.confidence, Between(0.0, 0.999_999))?;
    let load_error = number("reserve.load_error", table.load_error, Share)?;
    if load_error > 0.0 && confidence == 0.0 {
        return Err(Error::input("a load error needs a `confidence`")
            .at_key("reserve.load_error")
            .mend("add, for example, confidence = 0.95"));
    }
    let seconds = table
        .duration
        .as_ref()
        .map_or(Ok(3600.0), |duration| super::time::seconds("reserve.duration", duration, 3600.0))?;
    Ok(Reserve {
        carrier,
        envelope: number("reserve.envelope", table.envelope, Share)?,
        // Errors go both ways, so that it is their size that must be covered with this confidence.
        load_margin: if confidence > 0.0 {
            load_error * normal_quantile((1.0 + confidence) / 2.0)
        } else {
            0.0
        },
        duration: number("reserve.duration", seconds / 3600.0, Positive)?,
        converters: chosen(
            "converters",
            &table.converters,
            converters.collect(),
            hub.converters.iter().map(|converter| &converter.name),
        )?,
        storages: chosen(
            "storages",
            &table.storages,
            storages.collect(),
            hub.storages.iter().map(|storage| &storage.name),
        )?,
        sources: chosen("sources", &sources, all_sources().collect(), all_sources())?,
    })
}

/// The places among `all` of the `wanted` names, which must be `able`; by default of all that are able.
fn chosen<'a>(
    field: &str,
    wanted: &Option<Vec<String>>,
    able: Vec<&'a String>,
    all: impl Iterator<Item = &'a String>,
) -> Result<Vec<usize>> {
    for name in wanted.iter().flatten() {
        find(&format!("reserve.{field}"), "asset that can take part, called", name, able.iter().copied())?;
    }
    let takes_part =
        |name: &String| able.contains(&name) && wanted.as_ref().is_none_or(|wanted| wanted.contains(name));
    Ok(all.enumerate().filter(|(_, name)| takes_part(name)).map(|(place, _)| place).collect())
}
