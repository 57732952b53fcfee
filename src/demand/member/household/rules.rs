//! The flows that are fixed before a household responds: those of its panels, and of the devices that follow a rule.
//!
//! Panels, vehicles and heat pumps come first. Each self-consumption battery then sees the stated consumption, those
//! devices and the batteries before it, but no smart device.

use super::MemberProblem;
use crate::demand::device::{Battery, Control, Device, Equipment, HeatPump, Household, Operation, Vehicle};
use crate::demand::population::add_to;
use crate::hub::Series;
use crate::sorting::Order;
use crate::tariff::View;

/// To a timer, prices are equal if they differ by less than this share of the largest. The hub's prices have the
/// solver's rounding error, which must not decide when a vehicle starts.
const EQUAL_PRICES: f64 = 1e-6;

/// What the rules leave to the smart devices.
pub struct Fixed {
    /// For each of the household's devices, what it does if it follows a rule. Panels have none, as they may be curtailed.
    pub operations: Vec<Option<Operation>>,
    /// By step, the power that the panels and those devices draw together.
    pub power: Series,
    /// By step, the panels' available output. It is empty if there are none.
    pub panels: Series,
}

impl Fixed {
    /// `reference` gives the price by which the household decides in a step that has none.
    pub fn new(problem: &MemberProblem, household: &Household, reference: &dyn Fn(usize) -> f64) -> Self {
        let steps = household.consumption.len();
        let hours = problem.rates.hours;
        let mut panels = Series::new();
        let mut power = vec![0.0; steps];
        let mut operations = Vec::with_capacity(household.devices.len());
        for device in &household.devices {
            let operation = match (&device.equipment, device.control) {
                (Equipment::Solar(solar), _) => {
                    panels.resize(steps, 0.0);
                    add_to(&mut panels, solar.rating, &solar.available);
                    None
                }
                (Equipment::Battery(_), _) | (_, Control::Smart) => None,
                (Equipment::Vehicle(vehicle), Control::Timer) => {
                    let price = timer_price(problem, &household.consumption, reference);
                    Some(charge_in_cheapest_steps(vehicle, &price, hours))
                }
                _ => Some(ignoring_prices(device, steps, hours)),
            };
            operation.iter().for_each(|operation| operation.add_power(device, 1.0, &mut power));
            operations.push(operation);
        }
        add_to(&mut power, -1.0, &panels);
        let mut fixed = Self { operations, power, panels };
        for (position, device) in household.devices.iter().enumerate() {
            if let (Equipment::Battery(battery), Control::SelfConsumption) =
                (&device.equipment, device.control)
            {
                let operation = fixed.self_consumption(household, battery, hours);
                operation.add_power(device, 1.0, &mut fixed.power);
                fixed.operations[position] = Some(operation);
            }
        }
        fixed
    }

    /// Each self-consumption battery, with its charge and its discharge.
    pub fn batteries<'a>(
        &'a self,
        household: &'a Household,
    ) -> impl Iterator<Item = (&'a Battery, &'a Series, &'a Series)> {
        household.devices.iter().zip(&self.operations).filter_map(|pair| match (&pair.0.equipment, pair.1) {
            (Equipment::Battery(battery), Some(Operation::Battery { charge, discharge, .. })) => {
                Some((battery, charge, discharge))
            }
            _ => None,
        })
    }

    /// By step, the panels' output that is not promised to a battery which may charge from nothing else.
    pub fn spare_output(&self, household: &Household) -> Series {
        let mut spare = self.panels.clone();
        spare.resize(self.power.len(), 0.0);
        for (_, charge, _) in self.batteries(household).filter(|(battery, ..)| !battery.charges_from_grid) {
            spare.iter_mut().zip(charge).for_each(|(spare, charge)| *spare = (*spare - charge).max(0.0));
        }
        spare
    }

    fn self_consumption(&self, household: &Household, battery: &Battery, hours: f64) -> Operation {
        let steps = self.power.len();
        let spare = (!battery.charges_from_grid).then(|| self.spare_output(household));
        let stored_per_power = hours * battery.charge_efficiency;
        let drawn_per_power = hours / battery.discharge_efficiency;
        let opening_level = battery.capacity / 2.0;
        let mut level = opening_level;
        let mut charge = vec![0.0; steps];
        let mut discharge = vec![0.0; steps];
        for step in 0..steps {
            let shortfall = household.consumption[step] + self.power[step];
            if shortfall < 0.0 {
                let surplus = spare.as_ref().map_or(-shortfall, |spare| spare[step].min(-shortfall));
                charge[step] =
                    surplus.min(battery.max_charge).min((battery.capacity - level) / stored_per_power);
                level = (level + stored_per_power * charge[step]).min(battery.capacity);
            } else {
                discharge[step] = shortfall.min(battery.max_discharge).min(level / drawn_per_power);
                level = (level - drawn_per_power * discharge[step]).max(0.0);
            }
        }
        Operation::Battery { charge, discharge, opening_level, value: Series::new() }
    }
}

/// What a device does without regard to prices. A vehicle charges on arrival, a heat pump holds its set point, and a
/// battery stays idle.
pub fn ignoring_prices(device: &Device, steps: usize, hours: f64) -> Operation {
    match &device.equipment {
        Equipment::Solar(_) => Operation::Solar { curtailed: Series::new() },
        Equipment::Battery(_) => Operation::Battery {
            charge: vec![0.0; steps],
            discharge: vec![0.0; steps],
            opening_level: 0.0,
            value: Series::new(),
        },
        Equipment::Vehicle(vehicle) => charge_in_order(vehicle, steps, hours, |_| {}),
        Equipment::HeatPump(pump) => thermostat(pump),
    }
}

/// By step, the heat that must be moved to hold the set point.
pub fn heat_needed(pump: &HeatPump) -> Series {
    let direction = if pump.cools { -1.0 } else { 1.0 };
    let need = |outdoor: &f64| pump.heat_loss * (direction * (pump.set_point - outdoor)).max(0.0);
    pump.temperature.iter().map(need).collect()
}

fn thermostat(heat_pump: &HeatPump) -> Operation {
    let inputs = |(need, efficiency): (f64, &f64)| match need - efficiency * heat_pump.max_input {
        lacking if lacking > 0.0 => (heat_pump.max_input, lacking),
        _ if need > 0.0 => (need / efficiency, 0.0),
        _ => (0.0, 0.0),
    };
    let (pump, backup) =
        heat_needed(heat_pump).into_iter().zip(heat_pump.efficiency.iter()).map(inputs).unzip();
    Operation::HeatPump { pump, backup, opening_degrees: 0.0, value: Series::new() }
}

/// The tariff's import price, without demand charges. In blocks it is the marginal price at the stated `consumption`.
fn timer_price(problem: &MemberProblem, consumption: &[f64], reference: &dyn Fn(usize) -> f64) -> Series {
    let rates = &problem.rates;
    let mut price = problem.timer_price.unwrap_or(rates.price).to_vec();
    if rates.charges.has_blocks() {
        let slopes = rates.slopes(consumption, View::Marginal);
        for (cycle, slopes) in rates.charges.cycles.iter().zip(&slopes.blocks) {
            cycle
                .steps
                .clone()
                .for_each(|step| price[step] += slopes[usize::from(rates.charges.class[step])]);
        }
    }
    for (step, price) in price.iter_mut().enumerate().filter(|(_, price)| price.is_nan()) {
        *price = reference(step) / (1.0 + rates.charges.tax);
    }
    price
}

/// One step of a stay.
struct Slot {
    /// How many steps of the stay come before it.
    offset: usize,
    step: usize,
    most_power: f64,
}

fn charge_in_cheapest_steps(vehicle: &Vehicle, price: &[f64], hours: f64) -> Operation {
    let margin = EQUAL_PRICES * price.iter().fold(0.0, |largest, price| price.abs().max(largest));
    charge_in_order(vehicle, price.len(), hours, |mut slots| {
        slots.order_by(|first, second| price[first.step].total_cmp(&price[second.step]));
        while let Some(cheapest) = slots.first().map(|slot| price[slot.step]) {
            let count = slots.partition_point(|slot| price[slot.step] <= cheapest + margin).max(1);
            let (tied, dearer) = slots.split_at_mut(count);
            tied.order_by_key(|slot| slot.offset);
            slots = dearer;
        }
    })
}

/// Charges at full power until each stay has its energy. The steps are taken as they come, unless `reorder` moves them.
fn charge_in_order(
    vehicle: &Vehicle,
    horizon: usize,
    hours: f64,
    reorder: impl Fn(&mut [Slot]),
) -> Operation {
    let mut charging = Series::new();
    let mut slots = Vec::new();
    for stay in vehicle.stays.iter() {
        let slot = |(offset, (step, share)): (usize, (usize, f64))| Slot {
            offset,
            step,
            most_power: share * vehicle.max_charge,
        };
        slots.clear();
        slots.extend(stay.plugged_in(horizon).enumerate().map(slot));
        reorder(&mut slots);
        let start = charging.len();
        charging.resize(start + stay.steps, 0.0);
        let mut lacking = stay.energy / hours;
        for slot in &slots {
            let power = lacking.min(slot.most_power);
            charging[start + slot.offset] = power;
            lacking -= power;
        }
    }
    Operation::Vehicle { charging, value: Series::new() }
}
