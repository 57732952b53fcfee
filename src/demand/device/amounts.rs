//! What the accounts keep of households' schedules: the flows of a whole load, and the amounts of each member.

use super::{Control, Equipment, Household, Operation, Schedule};
use crate::demand::population::add_to;
use crate::hub::Series;

/// The sums over a load's members, by step. Together they are its net load.
#[derive(Clone, Debug)]
pub struct DeviceFlows {
    pub consumption: Series,
    /// For each of the load's device tables, the power that is drawn. It is negative where the devices supply.
    pub power: Vec<Series>,
    /// For each table of self-consumption batteries, what they supply from their opening charge, as a sum of powers
    /// over the steps. It is negative if they end fuller than they began.
    pub from_opening_charge: Vec<f64>,
    /// How many members decided as if exports earned no more than imports cost, although they do.
    pub members_with_capped_export_price: usize,
}

impl DeviceFlows {
    pub fn zeros(tables: usize, steps: usize) -> Self {
        Self {
            consumption: vec![0.0; steps],
            power: vec![vec![0.0; steps]; tables],
            from_opening_charge: vec![0.0; tables],
            members_with_capped_export_price: 0,
        }
    }

    pub fn add(&mut self, weight: f64, household: &Household, schedule: &Schedule) {
        add_to(&mut self.consumption, weight, &schedule.consumption);
        for (device, operation) in household.devices.iter().zip(&schedule.operations) {
            operation.add_power(device, weight, &mut self.power[device.table]);
            if let (
                Control::SelfConsumption,
                Equipment::Battery(battery),
                Operation::Battery { charge, discharge, .. },
            ) = (device.control, &device.equipment, operation)
            {
                let returned =
                    battery.charge_efficiency * battery.discharge_efficiency * charge.iter().sum::<f64>();
                self.from_opening_charge[device.table] += weight * (discharge.iter().sum::<f64>() - returned);
            }
        }
        self.members_with_capped_export_price += usize::from(schedule.has_capped_export_price);
    }

    pub fn join(&mut self, other: &Self) {
        add_to(&mut self.consumption, 1.0, &other.consumption);
        self.power.iter_mut().zip(&other.power).for_each(|(sums, power)| add_to(sums, 1.0, power));
        add_to(&mut self.from_opening_charge, 1.0, &other.from_opening_charge);
        self.members_with_capped_export_price += other.members_with_capped_export_price;
    }
}

/// The amounts of one customer over the run. They are all zero if its load has no devices.
#[derive(Clone, Debug, Default)]
pub struct DeviceStatement {
    /// Its devices' costs, now and under the reference tariff.
    pub cost: f64,
    pub reference_cost: f64,
    /// The energy that it uses apart from its devices.
    pub consumption: f64,
    /// The energy that it is served, and the energy that it exports.
    pub imports: f64,
    pub exports: f64,
    /// One for each of the household's devices. It is empty if the savings were not asked for.
    pub savings: Vec<Option<Saving>>,
}

/// What a device gives its owner over the run, against [`Household::alternative_to`] it, at the same prices. Both
/// households are billed for what they ask for.
#[derive(Clone, Copy, Debug, Default)]
pub struct Saving {
    /// How much lower the bill is, after any incentive.
    pub bill: f64,
    /// How much higher the surplus is, which also counts the devices' costs and the benefit of consumption.
    pub surplus: f64,
}

impl DeviceStatement {
    /// Adds `share` times the statement of the same member on another tariff. A saving that is missing on one tariff
    /// is missing from the sum.
    pub fn add(&mut self, share: f64, other: &Self) {
        self.cost += share * other.cost;
        self.reference_cost = other.reference_cost;
        self.consumption += share * other.consumption;
        self.imports += share * other.imports;
        self.exports += share * other.exports;
        self.savings.resize(other.savings.len(), Some(Saving::default()));
        for (sum, saving) in self.savings.iter_mut().zip(&other.savings) {
            *sum = sum.zip(*saving).map(|(sum, saving)| Saving {
                bill: sum.bill + share * saving.bill,
                surplus: sum.surplus + share * saving.surplus,
            });
        }
    }
}
