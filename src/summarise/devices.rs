//! The results of a load whose customers own devices: its totals, and its columns in `members.csv`.

use crate::demand::device::{Control, Device, DeviceFlows, DeviceTable, Devices, Equipment, Saving};
use crate::demand::impact::OWNS;
use crate::demand::{Accounts, Customer, Member, Members, Response, Statement};
use crate::equilibrium::devices_follow_hub;
use crate::hub::{Hub, Load};
use crate::results::devices::{DeviceSummary, HOURS_IN_A_YEAR, Households};
use crate::results::json::{defined, or_nan};
use crate::sheet::Sheet;
use crate::statistics::mean;

/// What a load's households do under the reference tariff, and in a response.
pub struct Flows<'a> {
    pub before: &'a DeviceFlows,
    pub after: &'a DeviceFlows,
}

impl<'a> Flows<'a> {
    /// It is `None` if the load has no devices.
    pub fn of(customer: &'a Customer, response: &'a Response) -> Option<Self> {
        Some(Self { before: customer.devices()?.at_reference.as_deref()?, after: response.devices.as_ref()? })
    }
}

/// The results with their names but no values, which gives a table its header.
pub fn blank(customer: &Customer) -> Option<Households> {
    let named = |table: &DeviceTable| (table.name.clone(), blank_device(table));
    let devices = customer.devices()?.tables.iter().map(named).collect();
    Some(Households { devices, smoothing: Some(0.0), ..Households::default() })
}

/// Names the results of a load's devices that a study shows if the user names none: the peak of its carrier, the
/// devices' cost and their savings. A load without devices has none.
pub fn main_results(hub: &Hub, load: &Load, customer: &Customer) -> Vec<String> {
    let Some(devices) = customer.devices() else { return Vec::new() };
    let mut names = vec![format!("carriers.{}.peak", hub.carriers[load.carrier.0])];
    let can_save = |table: &&DeviceTable| !matches!(table.control, Control::OnArrival | Control::Thermostat);
    let saving = |table: &DeviceTable| format!("loads.{}.devices.{}.yearly_saving", load.name, table.name);
    names.extend(devices.tables.iter().filter(can_save).map(saving));
    names.push(format!("loads.{}.device_cost", load.name));
    names
}

fn blank_device(table: &DeviceTable) -> DeviceSummary {
    DeviceSummary {
        kind: table.kind,
        control: table.control,
        owners: 0.0,
        energy: 0.0,
        baseline_energy: 0.0,
        yearly_saving: None,
        yearly_surplus_gain: None,
    }
}

pub fn results(
    hub: &Hub,
    customer: &Customer,
    response: &Response,
    accounts: &Accounts,
) -> Option<Households> {
    let flows = Flows::of(customer, response)?;
    let members = &customer.population()?.members.list;
    let total = |amount: fn(&Statement) -> Option<f64>| accounts.total(amount).unwrap_or(0.0);
    let of_table = |(index, table): (usize, &DeviceTable)| {
        let mean_saving = |part: fn(Saving) -> f64| {
            let savings = members.iter().zip(&accounts.statements).map(|(member, statement)| {
                (or_nan(saving(member, statement, index).map(part)), member.weight)
            });
            defined(runs_in_a_year(hub) * mean(savings))
        };
        let owners = members.iter().filter(|member| find(member, index).is_some());
        let results = DeviceSummary {
            owners: owners.fold(0.0, |sum, member| sum + member.weight),
            energy: hub.energy(&flows.after.power[index]),
            baseline_energy: hub.energy(&flows.before.power[index]),
            yearly_saving: mean_saving(|saving| saving.bill),
            yearly_surplus_gain: mean_saving(|saving| saving.surplus),
            ..blank_device(table)
        };
        (table.name.clone(), results)
    };
    let reference_benefit = |member: &Member| {
        member.household.as_ref().map_or(0.0, |household| member.weight * household.at_reference.benefit)
    };
    Some(Households {
        device_cost: total(|member| Some(member.devices.cost)),
        device_cost_change: total(|member| Some(member.devices.cost - member.devices.reference_cost)),
        reference_benefit: members.iter().map(reference_benefit).sum(),
        consumption: total(|member| Some(member.devices.consumption)),
        stated_consumption: members
            .iter()
            .map(|member| member.weight * hub.energy(member.consumption()))
            .sum(),
        follows_hub: devices_follow_hub(customer),
        smoothing: Some(customer.devices()?.smoothing).filter(|_| members.iter().any(chooses_times)),
        imports: total(|member| Some(member.devices.imports)),
        exports: total(|member| Some(member.devices.exports)),
        devices: customer.devices()?.tables.iter().enumerate().map(of_table).collect(),
    })
}

/// The columns of `members.csv` that say what each member owns, and what that does for it.
pub fn member_columns(hub: &Hub, members: &Members, devices: &Devices, statements: &[Statement]) -> Sheet {
    let mut sheet = Sheet::default();
    let households = members.list.iter().filter_map(|member| member.household.as_ref());
    sheet.add_texts(OWNS, households.map(|household| household.label(&devices.tables)));
    for (index, table) in devices.tables.iter().enumerate() {
        let size = |member: &Member| find(member, index).map_or(0.0, |(_, device)| device.equipment.size());
        sheet.add(format!("device.{}", table.name), members.list.iter().map(size));
    }
    let amounts = || statements.iter().map(|statement| &statement.devices);
    sheet.add("consumption", amounts().map(|amounts| amounts.consumption));
    sheet.add("imports", amounts().map(|amounts| amounts.imports));
    sheet.add("exports", amounts().map(|amounts| amounts.exports));
    sheet.add("device_cost", amounts().map(|amounts| amounts.cost));
    sheet.add("device_cost_change", amounts().map(|amounts| amounts.cost - amounts.reference_cost));
    for (index, table) in devices.tables.iter().enumerate() {
        let mut add = |name: &str, part: fn(Saving) -> f64| {
            let yearly = |(member, statement): (&Member, &Statement)| {
                runs_in_a_year(hub) * or_nan(saving(member, statement, index).map(part))
            };
            sheet.add(format!("{name}.{}", table.name), members.list.iter().zip(statements).map(yearly));
        };
        add("yearly_saving", |saving| saving.bill);
        add("yearly_surplus_gain", |saving| saving.surplus);
    }
    sheet
}

/// Whether a member owns a device that chooses its times by the prices. Panels only ever stop.
pub(super) fn chooses_times(member: &Member) -> bool {
    let mut devices = member.household.iter().flat_map(|household| &household.devices);
    devices.any(|device| device.control == Control::Smart && !matches!(device.equipment, Equipment::Solar(_)))
}

pub(super) fn runs_in_a_year(hub: &Hub) -> f64 {
    HOURS_IN_A_YEAR / (hub.axis.hours() * hub.steps() as f64)
}

/// A member's device of the table with this index, and its position among the household's devices.
fn find(member: &Member, table: usize) -> Option<(usize, &Device)> {
    member.household.as_ref()?.devices.iter().enumerate().find(|(_, device)| device.table == table)
}

fn saving(member: &Member, statement: &Statement, table: usize) -> Option<Saving> {
    let (position, _) = find(member, table)?;
    *statement.devices.savings.get(position)?
}
