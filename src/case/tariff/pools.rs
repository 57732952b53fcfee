//! Checks the pools of a case. The loads in a pool share their tariff's levels, and recover their cost together.

use crate::case::keys::join;
use crate::demand::Customer;
use crate::error::{Error, Result};
use crate::hub::{Hub, Load};
use crate::tariff::{Shape, Tariff};

/// One level can recover a pool's cost only if all its loads are on one carrier and have the same periods.
pub fn check_pools(hub: &Hub, customers: &[Customer]) -> Result<()> {
    let loads = || hub.loads.iter().zip(customers.iter().map(|customer| &customer.tariff));
    // Stated prices are not shared, so they may differ.
    let shared_part = |shape: &Shape| match shape.clone() {
        Shape::Levels { periods, ratio, .. } => Shape::Levels { periods, ratio, stated: Vec::new() },
        other => other,
    };
    for (load, tariff) in loads().filter(|(_, tariff)| tariff.pool.is_some()) {
        let conflicts = |(other_load, other_tariff): &(&Load, &Tariff)| {
            other_tariff.pool == tariff.pool
                && (other_load.carrier != load.carrier
                    || (other_tariff.name != tariff.name
                        && shared_part(&other_tariff.shape) != shared_part(&tariff.shape)))
        };
        let Some((other_load, other_tariff)) = loads().find(conflicts) else { continue };
        let key = join("load", &load.name) + ".tariff";
        let loads = format!("loads `{}` and `{}`", load.name, other_load.name);
        return Err(match other_tariff.name == tariff.name {
            true => Error::input(format!(
                "{loads} share the levels of tariff `{}`, which follow the hub, and differ in carrier",
                tariff.name
            ))
            .at_key(key)
            .mend("give each carrier a tariff of its own"),
            false => {
                Error::input(format!("{loads} share a pool, and differ in carrier or in kind of tariff"))
                    .at_key(key + ".pool")
                    .mend("give them the same tariff, or separate pools")
            }
        });
    }
    Ok(())
}
