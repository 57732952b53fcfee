//! Checks a load's tables `[load.NAME.device.NAME]`, and gives each of its members a [`Household`].
//!
//! | File | Job |
//! |---|---|
//! | `kinds` | The keys and controls of each kind |
//! | `table` | The state in which one table is read, and the wording of its messages |
//! | `numbers`, `series`, `draw` | Give each owner its own value of a key |
//! | `share` | Chooses the owners |
//! | `solar`, `battery`, `vehicle`, `heat_pump` | Check each kind |
//! | `house_review` | Warns of likely slips in a heat pump or its house |
//! | `scale` | Warns of devices that are far too large for their owners |
//! | `sessions`, `names` | Pair the rows and columns of other files with the members |
//! | `stays` | Lays a vehicle's stays on the run's steps |
//! | `groups` | Groups the members by what they own |
//! | `terms` | Checks what the devices need of the tariffs |

mod battery;
mod draw;
mod groups;
mod heat_pump;
mod house_review;
mod kinds;
mod names;
mod numbers;
mod scale;
mod series;
mod sessions;
mod share;
mod solar;
mod stays;
mod table;
mod terms;
#[cfg(test)]
mod tests;
mod vehicle;

pub(super) use kinds::with_own_keys;

use super::reader::{Reader, check_group_count};
use super::schema::{self, Entry};
use crate::demand::Members;
use crate::demand::device::{Device, DeviceTable, Household, Kind};
use crate::error::{Error, Result};
use std::sync::Arc;
use table::TableReader;

/// Each table has its own columns and results, and each device adds a state to its owner's problem.
const MOST_DEVICES: usize = 16;

impl Reader<'_> {
    /// Gives the `members` of the load at `key` their households, and returns the tables of their devices.
    pub fn equip(
        &mut self,
        key: &str,
        load: &schema::Load,
        members: &mut Members,
    ) -> Result<Vec<DeviceTable>> {
        let entries = load.devices(key);
        if entries.len() > MOST_DEVICES {
            return Err(Error::input(format!(
                "the load has {} devices, and the limit is {MOST_DEVICES}",
                entries.len()
            ))
            .at_key(format!("{key}.device"))
            .mend("state devices of one kind in one table, and their differences as attributes"));
        }
        let mut tables = Vec::new();
        for entry in &entries {
            let control = kinds::check(self.document, entry)?;
            tables.push(DeviceTable { name: entry.name.into(), kind: entry.table.kind, control });
        }
        let attributes = self.attribute_sheets.remove(&format!("{key}.members"));
        let mut owned: Vec<Vec<Device>> = vec![Vec::new(); members.list.len()];
        // Panels come first, because a share of batteries goes to the homes that have them.
        let (panels, others): (Vec<usize>, Vec<usize>) =
            (0..tables.len()).partition(|&table| tables[table].kind == Kind::Solar);
        for index in panels.into_iter().chain(others) {
            let Entry { name, key, table } = &entries[index];
            let control = tables[index].control;
            let mut device = TableReader {
                reader: self,
                name,
                key,
                table,
                control,
                members: &members.list,
                are_listed: members.are_listed,
                any_baseline_exports: members.has_exports(),
                attributes: attributes.as_ref(),
                owned: &owned,
                owners: (0..members.list.len()).collect(),
                is_lack_of_owners_explained: false,
            };
            check_seed(&mut device)?;
            let equipment = match table.kind {
                Kind::Solar => solar::check(&mut device)?,
                Kind::Battery => battery::check(&mut device)?,
                Kind::Vehicle => vehicle::check(&mut device)?,
                Kind::HeatPump => heat_pump::check(&mut device)?,
            };
            warn_if_nobody_owns(&mut device);
            for (owner, equipment) in device.owners.into_iter().zip(equipment) {
                owned[owner].push(Device { table: index, control, equipment });
            }
        }
        let out_of_scale = scale::warnings(self, &entries, members, &owned);
        self.warnings.extend(out_of_scale);
        for (index, (member, mut devices)) in members.list.iter_mut().zip(owned).enumerate() {
            devices.sort_by_key(|device| device.table);
            member.household = Some(Arc::new(Household::new(index, Arc::clone(&member.baseline), devices)));
        }
        if let Some(table) = &load.members {
            groups::group_by_devices(table, &tables, members);
            check_group_count(&format!("{key}.members"), &members.reporting)?;
        }
        Ok(tables)
    }
}

fn check_seed(device: &mut TableReader) -> Result<()> {
    let Some(seed) = device.table.seed else { return Ok(()) };
    if seed.fract() != 0.0 {
        return Err(Error::input(format!("the seed {seed} is no whole number"))
            .at_key(device.key_of("seed"))
            .mend("write a whole number, such as 1"));
    }
    let stated = device.reader.document.get(device.key).and_then(toml::Value::as_table);
    let has_draw =
        stated.into_iter().flat_map(toml::Table::values).any(|value| value.get("deviation").is_some());
    if !has_draw && device.table.share.is_none() {
        device.warn_of_unused(&["seed"], "the device has no `share` and no number with a `deviation`");
    }
    Ok(())
}

/// A share or a size that is stated as zero is meant, as at the start of a sweep.
fn warn_if_nobody_owns(device: &mut TableReader) {
    let size_key = kinds::size_key(device.table.kind);
    let is_zero = |field: &str| device.reader.document.number(&device.key_of(field)) == Some(0.0);
    let is_meant = is_zero("share")
        || is_zero(size_key)
        || ["mean", "scale"].iter().any(|part| is_zero(&format!("{size_key}.{part}")));
    if device.owners.is_empty() && !is_meant && !device.is_lack_of_owners_explained {
        device.warn(format!(
            "nobody owns `{}`, as its `{size_key}` is zero or blank for every member",
            device.key
        ));
    }
}
