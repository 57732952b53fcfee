//! The sizes against which a household's flows and prices are judged, so that no tolerance depends on a unit.
//!
//! At an optimum a variable is at its bound, or else its reduced cost is zero. Where both hold at once, an
//! interior-point method leaves each at about the square root of its accuracy. So with both as shares of their sizes,
//! the audit asks for
//!
//! ```text
//! (distance from the bound − TOLERANCE)⁺ · (reduced cost − TOLERANCE)⁺ ≤ GAP
//! ```

use crate::audit::customers::interval::Interval;
use crate::audit::tolerance::{NOISE, TOLERANCE, max_abs, within};
use crate::demand::device::{Battery, Equipment, Household, Vehicle};

/// The most that the product above may be. It is the accuracy of the members' solver.
const GAP: f64 = 1e-9;

#[derive(Clone, Copy)]
pub struct Sizes {
    /// The peak of the stated consumption, plus the power of all devices.
    pub power: f64,
    /// The mean sizes of the perceived price and of the reference price together.
    pub price: f64,
}

/// Returns the mean absolute value of those that are not NaN.
pub fn mean_size(values: &[f64]) -> Option<f64> {
    let mut sum = 0.0;
    let mut count = 0_usize;
    for value in values.iter().filter(|value| !value.is_nan()) {
        sum += value.abs();
        count += 1;
    }
    (count > 0).then(|| sum / count as f64)
}

/// A rating may stand for no limit, so a battery counts with no more power than fills it in one step.
pub fn battery_power(battery: &Battery, hours: f64) -> f64 {
    battery.max_charge.max(battery.max_discharge).min(battery.capacity / (hours * battery.charge_efficiency))
}

/// Likewise, a vehicle counts with no more power than charges it in one step.
pub fn vehicle_power(vehicle: &Vehicle, hours: f64) -> f64 {
    vehicle.max_charge.min(vehicle.stays.iter().map(|stay| stay.energy / hours).fold(0.0, f64::max))
}

impl Sizes {
    pub fn new(household: &Household, perceived: &[f64], mean_reference: f64, hours: f64) -> Self {
        let of_devices = household.devices.iter().map(|device| match &device.equipment {
            Equipment::Solar(solar) => solar.rating * max_abs(&solar.available),
            Equipment::Battery(battery) => battery_power(battery, hours),
            Equipment::Vehicle(vehicle) => vehicle_power(vehicle, hours),
            Equipment::HeatPump(pump) => pump.max_input,
        });
        let or_one = |size: f64| if size > 0.0 { size } else { 1.0 };
        Self {
            power: or_one(max_abs(&household.consumption) + of_devices.sum::<f64>()),
            price: or_one(mean_size(perceived).unwrap_or(0.0) + mean_reference),
        }
    }

    /// The size of a device's own `amount`, with the rounding of the household's balance in which it is a term.
    pub fn of_part(self, amount: f64) -> f64 {
        amount + NOISE / TOLERANCE * self.power
    }

    /// The size of the prices in a step with this perceived price and this value of a device.
    pub fn of_prices(self, perceived: f64, value: f64) -> f64 {
        self.price + value.abs() + if perceived.is_nan() { 0.0 } else { perceived.abs() }
    }
}

/// Returns the largest reduced cost that a variable may have at this `distance` from its lower bound. Both are shares
/// of their sizes. It is infinite at the bound.
pub fn most_reduced_cost(distance: f64) -> f64 {
    if distance > TOLERANCE { TOLERANCE + GAP / (distance - TOLERANCE) } else { f64::INFINITY }
}

/// Returns the reduced costs that prove a `value` between 0 and `upper` optimal, as shares of their size.
pub fn reduced_costs(value: f64, upper: f64, size: f64) -> Interval {
    Interval { low: -most_reduced_cost((upper - value) / size), high: most_reduced_cost(value / size) }
}

/// Returns the multipliers that a row with this `slack` may have. Both are shares of their sizes.
pub fn multipliers(slack: f64) -> Interval {
    Interval { low: 0.0, high: most_reduced_cost(slack) }
}

/// Tells whether a `value` is between 0 and `upper`. A NaN is not.
pub fn is_between(value: f64, upper: f64, size: f64) -> bool {
    within(-value, TOLERANCE * size) && within(value - upper, TOLERANCE * size)
}

pub fn is_near(value: f64, expected: f64, size: f64) -> bool {
    within((value - expected).abs(), TOLERANCE * size)
}
