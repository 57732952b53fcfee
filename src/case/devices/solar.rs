//! Checks a device of the kind "solar".

use super::numbers::Takes;
use super::table::TableReader;
use crate::case::allowed::Allowed::NonNegative;
use crate::case::components::pv_profile;
use crate::demand::device::{Equipment, Solar};
use crate::error::{Error, Result};
use std::sync::Arc;

pub fn check(device: &mut TableReader) -> Result<Vec<Equipment>> {
    let table = device.table;
    let ratings = match (&table.rating, &table.available) {
        (None, Some(_)) => vec![1.0; device.members.len()],
        _ => device.numbers("rating", &table.rating, Takes::Size)?,
    };
    let ratings = device.choose_owners(&ratings)?;
    let available = match (&table.available, &table.pv) {
        (Some(_), None) => device.series("available", &table.available, NonNegative)?,
        (None, Some(pv)) => {
            let key = device.key_of("pv");
            vec![Arc::new(pv_profile(device.reader, &key, pv)?); ratings.len()]
        }
        _ => {
            return Err(Error::input(format!("device `{}` takes one of `available` and `pv`", device.name))
                .at_key(device.key)
                .mend("give just one; `available` is the output for each unit of `rating`"));
        }
    };
    let panels = ratings.into_iter().zip(available).map(|(rating, available)| Solar { rating, available });
    Ok(panels.map(Equipment::Solar).collect())
}
