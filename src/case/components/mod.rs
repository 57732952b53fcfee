//! Checks the tables of the hub's components and loads, and builds the [`Hub`] from them. Each kind has its own file.

mod carriers;
mod converter;
mod dump;
mod emissions;
mod levels;
mod load;
mod reserve;
mod size;
mod source;
mod storage;
mod supply;

pub use source::pv_profile;

use super::reader::Reader;
use super::schema::{ComponentTable, Entry, Named, enabled};
use crate::error::Result;
use crate::hub::Hub;

pub fn hub(reader: &mut Reader) -> Result<Hub> {
    let file = reader.file;
    reader.carriers = carriers::check(file, &mut reader.warnings)?;
    let trading = emissions::check_terms(file, &mut reader.warnings)?;
    let mut hub = Hub {
        supplies: check_all(reader, "supply", &file.supply, supply::check)?,
        sources: check_all(reader, "source", &file.source, source::check)?,
        converters: check_all(reader, "converter", &file.converter, converter::check)?,
        storages: check_all(reader, "storage", &file.storage, storage::check)?,
        dumps: check_all(reader, "dump", &file.dump, dump::check)?,
        loads: Vec::new(),
        reserve: None,
        trading,
        axis: reader.axis.clone(),
        carriers: reader.carriers.clone(),
        sizes: std::mem::take(&mut reader.sizes),
    };
    // Loads and the reserve come last, because they refer to the components by name.
    for entry in file.loads() {
        hub.loads.push(load::check(reader, &entry, &hub.supplies)?);
    }
    if let Some(table) = file.reserve.as_ref().filter(|table| table.enabled) {
        hub.reserve = Some(reserve::check(table, &hub)?);
    }
    Ok(hub)
}

/// Checks each enabled table of one kind.
fn check_all<Table: ComponentTable, Component>(
    reader: &mut Reader,
    kind: &str,
    tables: &Named<Table>,
    check: fn(&mut Reader, &Entry<Table>) -> Result<Component>,
) -> Result<Vec<Component>> {
    let mut components = Vec::new();
    for entry in enabled(kind, tables) {
        components.push(check(reader, &entry)?);
    }
    Ok(components)
}
