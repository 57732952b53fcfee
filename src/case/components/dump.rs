//! Checks a table `[dump.NAME]`.

use crate::case::allowed::Allowed::{Any, Limit};
use crate::case::reader::Reader;
use crate::case::schema::{Dump, Entry};
use crate::error::Result;
use crate::hub;

pub fn check(reader: &mut Reader, entry: &Entry<Dump>) -> Result<hub::Dump> {
    let Entry { name, key, table } = entry;
    Ok(hub::Dump {
        name: name.to_string(),
        carrier: reader.carrier(&table.carrier),
        max: reader.series_or(format!("{key}.max"), &table.max, f64::INFINITY, Limit)?,
        cost: reader.series_or(format!("{key}.cost"), &table.cost, 0.0, Any)?,
    })
}
