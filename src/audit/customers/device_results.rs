//! Checks what the results say of a load's devices: its columns, its cells of `members.csv`, and its totals.
//!
//! ```text
//! demand_t   = consumption_t + Σ device_t                     as closely as the loop has converged
//! baseline_t = baseline_consumption_t + Σ baseline_device_t
//! ```

use super::member::CheckedMember;
use super::member_table::{ExpectedCell, MemberTable};
use crate::audit::components::size_of_load;
use crate::audit::ledger::Ledger;
use crate::audit::tolerance::{Sum, TOLERANCE, TOTAL_TOLERANCE, max_abs};
use crate::demand::device::{Device, Devices, Equipment};
use crate::demand::{Member, Members};
use crate::hub::Series;
use crate::results::devices::{DeviceSummary, Stage};
use crate::tariff::Shape;

/// By step, the weighted sums over verified members.
pub struct DeviceSums {
    pub consumption: Series,
    /// For each of the load's device tables.
    power: Vec<Series>,
    /// The weighted sum of the households' sizes.
    size: f64,
}

fn devices_of(member: &Member) -> &[Device] {
    member.household.as_ref().map_or(&[], |household| &household.devices)
}

impl DeviceSums {
    pub fn new(devices: &Devices, steps: usize) -> Self {
        Self { consumption: vec![0.0; steps], power: vec![vec![0.0; steps]; devices.tables.len()], size: 0.0 }
    }

    pub fn add(&mut self, weight: f64, member: &Member, checked: &CheckedMember) {
        let Some(used) = &checked.devices else { return };
        let add = |sums: &mut [f64], values: &[f64]| {
            sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += weight * value);
        };
        add(&mut self.consumption, &used.consumption);
        for (device, power) in devices_of(member).iter().zip(&used.power) {
            add(&mut self.power[device.table], power);
        }
        self.size += weight * used.power_size;
    }

    /// Checks the columns of one `stage` against these sums over all members.
    pub fn check(&self, ledger: &mut Ledger, load: usize, devices: &Devices, stage: Stage) {
        let subject = ledger.load_subject(load);
        let allowance = TOTAL_TOLERANCE * self.size;
        ledger.expect(subject, &[stage.consumption_field()], allowance, |step| self.consumption[step]);
        for (table, power) in devices.tables.iter().zip(&self.power) {
            ledger.expect(subject, &[&stage.device_field(&table.name)], allowance, |step| power[step]);
        }
    }
}

/// A load's devices, with the names of their columns in `members.csv`.
pub struct DeviceColumns<'a> {
    devices: &'a Devices,
    pub by_table: Vec<TableColumns>,
}

pub struct TableColumns {
    size: String,
    pub saving: String,
    pub gain: String,
}

impl<'a> DeviceColumns<'a> {
    pub fn new(devices: &'a Devices) -> Self {
        let columns = |name: &str| TableColumns {
            size: format!("device.{name}"),
            saving: format!("yearly_saving.{name}"),
            gain: format!("yearly_surplus_gain.{name}"),
        };
        Self { devices, by_table: devices.tables.iter().map(|table| columns(&table.name)).collect() }
    }

    /// Returns the amounts that the row of a member should have, if it was `served` so.
    pub fn cells(
        &self,
        member: &Member,
        checked: &CheckedMember,
        served: &[f64],
        hours: f64,
        money_size: f64,
    ) -> Vec<ExpectedCell<'a>> {
        let Some((used, household)) = checked.devices.as_ref().zip(member.household.as_ref()) else {
            return Vec::new();
        };
        let energy = |sign: f64| hours * served.iter().map(|load| (sign * load).max(0.0)).sum::<f64>();
        let energy_size = hours * used.power_size;
        vec![
            ExpectedCell::new("consumption", used.consumed_energy, energy_size),
            ExpectedCell::new("imports", energy(1.0), energy_size),
            ExpectedCell::new("exports", energy(-1.0), energy_size),
            ExpectedCell::new("device_cost", used.cost, money_size),
            ExpectedCell::new(
                "device_cost_change",
                used.cost - household.at_reference.device_cost,
                money_size,
            ),
        ]
    }

    /// Checks the columns of `members.csv` that say what each member owns.
    pub fn check_ownership(&self, ledger: &mut Ledger, members: &Members, table: &MemberTable) {
        table.check_texts(ledger, "owns", |member| {
            let names: Vec<&str> =
                devices_of(member).iter().map(|device| &self.devices.tables[device.table].name[..]).collect();
            if names.is_empty() { "none".into() } else { names.join(" + ") }
        });
        for (index, member) in members.list.iter().enumerate() {
            let mut cells: Vec<_> =
                self.by_table.iter().map(|names| ExpectedCell::new(&names.size, 0.0, 0.0)).collect();
            for device in devices_of(member) {
                cells[device.table].value = match &device.equipment {
                    Equipment::Solar(solar) => solar.rating,
                    Equipment::Battery(battery) => battery.capacity,
                    Equipment::HeatPump(pump) => pump.max_input,
                    Equipment::Vehicle(vehicle) => {
                        vehicle.stays.iter().map(|stay| stay.energy / vehicle.stays.len() as f64).sum()
                    }
                };
            }
            table.check_row(ledger, index, &cells, TOTAL_TOLERANCE);
        }
    }

    /// Checks the load's present columns against the `sums` of all its members. Without those, it checks that the
    /// columns add up.
    pub fn check_columns(&self, ledger: &mut Ledger, load: usize, sums: Option<&DeviceSums>) {
        sums.iter().for_each(|sums| sums.check(ledger, load, self.devices, Stage::After));
        let subject = ledger.load_subject(load);
        let sizes: f64 = (0..ledger.hub.loads.len()).map(|load| size_of_load(ledger.model, load)).sum();
        for stage in Stage::BOTH.into_iter().filter(|&stage| stage == Stage::Before || sums.is_none()) {
            let mut total = ledger.column(subject, &[stage.consumption_field()]).into_owned();
            let mut size = max_abs(&total);
            for table in &self.devices.tables {
                let power = ledger.column(subject, &[&stage.device_field(&table.name)]);
                total.iter_mut().zip(power.iter()).for_each(|(sum, power)| *sum += power);
                size += max_abs(&power);
            }
            let lag = if stage == Stage::After { ledger.record.summary.residual * sizes } else { 0.0 };
            ledger.expect(subject, &[stage.net_field()], TOLERANCE * size + lag, |step| total[step]);
        }
    }

    /// Checks the load's totals. `cell` gives the number in one column of a member's row.
    pub fn check_summary(
        &self,
        ledger: &mut Ledger,
        load: usize,
        members: &Members,
        cell: &dyn Fn(&str, usize) -> Sum,
    ) {
        let subject = ledger.load_summary_subject(load);
        let results = ledger.record.summary.loads.get(subject.name);
        let Some(found) = results.and_then(|results| results.households.as_ref()) else {
            return ledger.findings.add(subject, "devices", "is missing from the summary".into());
        };
        for (name, found) in [
            ("device_cost", found.device_cost),
            ("device_cost_change", found.device_cost_change),
            ("consumption", found.consumption),
            ("imports", found.imports),
            ("exports", found.exports),
        ] {
            ledger.expect_total(subject, name, found, total(members, &|member| cell(name, member)));
        }
        let benefit = |member: usize| {
            Sum::of(
                members.list[member]
                    .household
                    .as_ref()
                    .map_or(0.0, |household| household.at_reference.benefit),
            )
        };
        ledger.expect_total(subject, "reference_benefit", found.reference_benefit, total(members, &benefit));
        let stated = |member: usize| {
            let consumption = members.list[member].consumption();
            ledger.cost(|step| consumption[step], |_| 1.0)
        };
        let stated = total(members, &stated);
        ledger.expect_total(subject, "stated_consumption", found.stated_consumption, stated);
        let mut tariffs = ledger.model.customers[load].tariffs();
        let has_hub_prices = tariffs.any(|tariff| !matches!(tariff.shape, Shape::Given(_)));
        if found.follows_hub != (has_hub_prices && !self.by_table.is_empty()) {
            ledger.findings.add(subject, "follows_hub", "is at odds with the tariff".into());
        }
        let smoothing = ledger.model.customers[load].devices().map(|devices| devices.smoothing);
        if found.smoothing.is_some() && found.smoothing != smoothing {
            ledger.findings.add(subject, "smoothing", "is not the case's".into());
        }
        if found.devices.len() > self.by_table.len() {
            ledger.findings.add(subject, "devices", "has more devices than the case".into());
        }
        for (index, table) in self.devices.tables.iter().enumerate() {
            match found.devices.get(&table.name) {
                Some(found) if found.kind == table.kind && found.control == table.control => {
                    self.check_device(ledger, load, index, found, members, cell)
                }
                _ => ledger.findings.add(
                    subject,
                    &format!("devices.{}", table.name),
                    "is not the case's".into(),
                ),
            }
        }
    }

    fn check_device(
        &self,
        ledger: &mut Ledger,
        load: usize,
        table: usize,
        found: &DeviceSummary,
        members: &Members,
        cell: &dyn Fn(&str, usize) -> Sum,
    ) {
        let name = &self.devices.tables[table].name;
        let [baseline_energy, energy] = Stage::BOTH.map(|stage| {
            let power = ledger.column(ledger.load_subject(load), &[&stage.device_field(name)]);
            ledger.cost(|step| power[step], |_| 1.0)
        });
        let owns = |member: usize| {
            Sum::of(f64::from(devices_of(&members.list[member]).iter().any(|device| device.table == table)))
        };
        let mean = |column: &str| {
            let is_known = |member: usize| !cell(column, member).net.is_nan();
            let sum = total(members, &|member| {
                if is_known(member) { cell(column, member) } else { Sum::default() }
            });
            let weight = total(members, &|member| Sum::of(f64::from(is_known(member)))).net;
            Sum { net: sum.net / weight, size: sum.size / weight }
        };
        let columns = &self.by_table[table];
        for (key, found, expected) in [
            ("owners", Some(found.owners), total(members, &owns)),
            ("energy", Some(found.energy), energy),
            ("baseline_energy", Some(found.baseline_energy), baseline_energy),
            ("yearly_saving", found.yearly_saving, mean(&columns.saving)),
            ("yearly_surplus_gain", found.yearly_surplus_gain, mean(&columns.gain)),
        ] {
            if expected.size != f64::INFINITY {
                let subject = ledger.load_summary_subject(load);
                ledger.expect_total(
                    subject,
                    &format!("devices.{name}.{key}"),
                    found.unwrap_or(f64::NAN),
                    expected,
                );
            }
        }
    }
}

/// Returns the sum of an amount over all customers. `amount` gives that of the member with an index.
pub fn total(members: &Members, amount: &dyn Fn(usize) -> Sum) -> Sum {
    let weighted = |(index, member): (usize, &Member)| {
        let Sum { net, size } = amount(index);
        Sum { net: member.weight * net, size: member.weight * size }
    };
    members.list.iter().enumerate().map(weighted).fold(Sum::default(), |sum, term| sum + term)
}
