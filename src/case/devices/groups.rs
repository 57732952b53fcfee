//! Groups a load's members by what they own.

use crate::case::schema::{self, Labels};
use crate::demand::Members;
use crate::demand::device::DeviceTable;
use crate::demand::impact::{Grouping, OWNS};

/// Adds the grouping, unless `group_by` is an empty list, or names an attribute that has the grouping's name.
pub fn group_by_devices(table: &schema::Members, tables: &[DeviceTable], members: &mut Members) {
    let is_turned_off = table.group_by.as_ref().map(Labels::texts).is_some_and(|names| names.is_empty());
    if is_turned_off || members.reporting.groupings.iter().any(|grouping| grouping.name == OWNS) {
        return;
    }
    let households = members.list.iter().filter_map(|member| member.household.as_ref());
    let labels: Vec<String> = households.map(|household| household.label(tables)).collect();
    members.reporting.groupings.push(Grouping::by_attribute(OWNS, &labels));
}
