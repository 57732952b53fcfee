//! The [`TableReader`], which reads one table `[load.NAME.device.NAME]` for all the members of its load.

use super::draw::uniform;
use crate::case::reader::{AttributeSheet, Reader};
use crate::case::schema;
use crate::demand::Member;
use crate::demand::device::{Control, Device, Equipment};
use crate::error::{Error, shorten};

pub struct TableReader<'r, 'a> {
    pub reader: &'r mut Reader<'a>,
    /// The device's name, and its table's dotted key.
    pub name: &'r str,
    pub key: &'r str,
    pub table: &'r schema::Device,
    pub control: Control,
    pub members: &'r [Member],
    /// Whether the load has `members`. Otherwise it is one customer.
    pub are_listed: bool,
    pub any_baseline_exports: bool,
    pub attributes: Option<&'r AttributeSheet>,
    /// The devices that each member has from the tables read so far. Panels are read first.
    pub owned: &'r [Vec<Device>],
    /// The indices of the members who own the device, in order. They are all the members until the sizes are known.
    /// A list of the owners' numbers has one for each of these.
    pub owners: Vec<usize>,
    /// Whether a warning has said why nobody may own the device.
    pub is_lack_of_owners_explained: bool,
}

impl TableReader<'_, '_> {
    pub fn key_of(&self, field: &str) -> String {
        format!("{}.{field}", self.key)
    }

    pub fn warn(&mut self, warning: String) {
        self.reader.warnings.push(warning);
    }

    /// The error for a required key that the table lacks.
    pub fn missing(&self, field: &str) -> Error {
        Error::missing_key(field).at_key(self.key).mend(format!("add `{field} = …`"))
    }

    /// Names the device of the owner at this `position` for a message.
    pub fn subject(&self, position: usize) -> String {
        let owner = shorten(&self.members[self.owners[position]].name, 80);
        format!("device `{}` of {} `{owner}`", self.name, if self.are_listed { "member" } else { "load" })
    }

    /// Names the devices of the owners at these `positions`, by the first of them. `None` if there are none.
    pub fn subjects(&self, positions: &[usize]) -> Option<String> {
        let first = self.subject(*positions.first()?);
        Some(match positions.len() - 1 {
            0 => first,
            others => format!("{first} (the first of {})", others + 1),
        })
    }

    /// The positions of the owners for whom the `test` holds.
    pub fn owners_where(&self, test: impl Fn(usize) -> bool) -> Vec<usize> {
        (0..self.owners.len()).filter(|&position| test(position)).collect()
    }

    /// A uniform number that depends on the `names` and on the device's `seed` alone.
    pub fn uniform(&self, names: [&str; 3]) -> f64 {
        match self.table.seed.filter(|seed| *seed != 0.0) {
            Some(seed) => uniform(&[names[0], names[1], names[2], &seed.to_string()]),
            None => uniform(&names),
        }
    }

    pub fn has_panels(&self, member: usize) -> bool {
        self.owned[member].iter().any(|device| matches!(device.equipment, Equipment::Solar(_)))
    }

    /// Whether the stated baseline of the owner at this `position` is negative in some step.
    pub fn exports_at_baseline(&self, position: usize) -> bool {
        self.any_baseline_exports
            && self.members[self.owners[position]].baseline.iter().any(|load| *load < 0.0)
    }

    pub fn states(&self, field: &str) -> bool {
        self.reader.document.get(&self.key_of(field)).is_some()
    }

    /// Warns of those among the `fields` that the table states, as they have no effect for the `reason`.
    pub fn warn_of_unused(&mut self, fields: &[&str], reason: &str) {
        let is_stated = |field: &&&str| self.states(field);
        let stated: Vec<String> = fields.iter().filter(is_stated).map(|field| format!("`{field}`")).collect();
        if !stated.is_empty() {
            let verb = if stated.len() == 1 { "has" } else { "have" };
            self.warn(format!("{} of `{}` {verb} no effect, as {reason}", stated.join(", "), self.key));
        }
    }
}
