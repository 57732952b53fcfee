//! States each smart device as flows of a [`Chain`], and reads its [`Operation`] from the solution.
//!
//! The chain's objective is the cost divided by the step's length Δ, so that every dual is money for a unit of energy.
//! With `σ = smoothing · mean price`, each flow `x` with the rated power `X` costs `σ · x² / (2 X)`.
//!
//! ```text
//! battery     level_t = level_(t−1) + charge efficiency · charge_t − discharge_t / discharge efficiency      level = energy / Δ
//! vehicle     Σ_(t in stay) charging_t = energy / Δ
//! heat pump   level_t = k · level_(t−1) + efficiency_t · pump_t + backup_t − need_t                          level = θ / h
//!             k = exp(−Δ · heat loss / heat capacity)        h = (1 − k) / heat loss        discomfort · θ² is a cost
//! ```

use super::rules::heat_needed;
use crate::demand::device::{Battery, HeatPump, Operation, Stay, Vehicle};
use crate::hub::Series;
use crate::solver::chain::{ByStep, Chain, ChainSolution, Feed, Flow, Quotas, Run, Store};
use std::mem::take;

/// The `sign` of a flow that supplies the household, and that of one which draws from it.
pub const SUPPLIES: f64 = 1.0;
pub const DRAWS: f64 = -1.0;

/// Where a smart device is in the chain.
pub enum Placed<'a> {
    Battery(PlacedBattery<'a>),
    /// Each stay has a place among the quotas.
    Vehicle {
        vehicle: &'a Vehicle,
        places: Vec<StayPlace>,
    },
    HeatPump {
        pump: usize,
        backup: usize,
        store: usize,
        degrees_per_level: f64,
    },
}

#[derive(Clone, Copy)]
pub struct PlacedBattery<'a> {
    pub battery: &'a Battery,
    pub charge: usize,
    pub discharge: usize,
    store: usize,
}

pub struct StayPlace {
    quotas: usize,
    run: usize,
}

/// Adds smart devices to a chain.
pub struct Placer<'c, 'a> {
    pub chain: &'c mut Chain<'a>,
    pub steps: usize,
    pub hours: f64,
    /// `σ` of the module's equations.
    pub smoothing_price: f64,
}

/// Adds a flow to the chain, and returns its index.
pub fn add_flow<'a>(chain: &mut Chain<'a>, flow: Flow<'a>) -> usize {
    chain.flows.push(flow);
    chain.flows.len() - 1
}

/// A flow from zero up to `upper`, with a linear `cost`.
pub fn linear_flow<'a>(sign: f64, upper: ByStep<'a>, cost: ByStep<'a>) -> Flow<'a> {
    Flow { sign, lower: ByStep::Same(0.0), upper, cost, curvature: ByStep::Same(0.0) }
}

impl<'a> Placer<'_, 'a> {
    fn flow(&mut self, sign: f64, upper: ByStep<'a>, cost: f64, rating: f64) -> usize {
        let curvature = ByStep::Same(self.smoothing_price / rating);
        add_flow(self.chain, Flow { curvature, ..linear_flow(sign, upper, ByStep::Same(cost)) })
    }

    fn store(&mut self, store: Store<'a>) -> usize {
        self.chain.stores.push(store);
        self.chain.stores.len() - 1
    }

    /// `spare_output` gives the most that it may charge in each step if it must not charge from the grid.
    pub fn battery(&mut self, battery: &'a Battery, spare_output: impl FnOnce() -> Series) -> Placed<'a> {
        let most_charge = match battery.charges_from_grid {
            true => ByStep::Same(battery.max_charge),
            false => {
                ByStep::Each(spare_output().into_iter().map(|spare| spare.min(battery.max_charge)).collect())
            }
        };
        let charge = self.flow(DRAWS, most_charge, battery.cost, battery.max_charge);
        let discharge =
            self.flow(SUPPLIES, ByStep::Same(battery.max_discharge), battery.cost, battery.max_discharge);
        let store = self.store(Store {
            feeds: vec![
                Feed { flow: charge, gain: ByStep::Same(battery.charge_efficiency) },
                Feed { flow: discharge, gain: ByStep::Same(-1.0 / battery.discharge_efficiency) },
            ],
            retention: 1.0,
            drain: ByStep::Same(0.0),
            lower: 0.0,
            upper: battery.capacity / self.hours,
            curvature: 0.0,
        });
        Placed::Battery(PlacedBattery { battery, charge, discharge, store })
    }

    /// The runs of one flow must not overlap, so a stay that shares a step with another goes on a further flow.
    pub fn vehicle(&mut self, vehicle: &'a Vehicle) -> Placed<'a> {
        let mut lanes: Vec<Lane> = Vec::new();
        let mut places = Vec::with_capacity(vehicle.stays.len());
        for stay in vehicle.stays.iter() {
            let lane = lanes.iter().position(|lane| lane.has_room_for(stay)).unwrap_or_else(|| {
                lanes.push(Lane { upper: vec![0.0; self.steps], runs: Vec::new() });
                lanes.len() - 1
            });
            places.push(StayPlace { quotas: self.chain.quotas.len() + lane, run: lanes[lane].runs.len() });
            lanes[lane].add(stay, vehicle.max_charge, self.hours);
        }
        for Lane { upper, runs } in lanes {
            let flow = self.flow(DRAWS, ByStep::Each(upper.into()), 0.0, vehicle.max_charge);
            self.chain.quotas.push(Quotas { flow, runs });
        }
        Placed::Vehicle { vehicle, places }
    }

    pub fn heat_pump(&mut self, heat_pump: &'a HeatPump) -> Placed<'a> {
        let HeatPump { max_input, heat_loss, heat_capacity, below, above, .. } = *heat_pump;
        let exponent = -self.hours * heat_loss / heat_capacity;
        let degrees_per_level = -exponent.exp_m1() / heat_loss;
        // A house that is cooled is ahead when it is below its set point.
        let [behind, ahead] = if heat_pump.cools { [above, below] } else { [below, above] };
        let pump = self.flow(DRAWS, ByStep::Same(max_input), 0.0, max_input);
        let backup = self.flow(DRAWS, ByStep::Same(f64::INFINITY), 0.0, max_input);
        let store = self.store(Store {
            feeds: vec![
                Feed { flow: pump, gain: ByStep::Each(heat_pump.efficiency[..].into()) },
                Feed { flow: backup, gain: ByStep::Same(1.0) },
            ],
            retention: exponent.exp(),
            drain: ByStep::Each(heat_needed(heat_pump).into()),
            lower: -behind / degrees_per_level,
            upper: ahead / degrees_per_level,
            curvature: 2.0 * heat_pump.discomfort * degrees_per_level.powi(2),
        });
        Placed::HeatPump { pump, backup, store, degrees_per_level }
    }
}

/// The stays of a vehicle that share one flow, in the order of their first steps.
struct Lane {
    upper: Series,
    runs: Vec<Run>,
}

impl Lane {
    fn has_room_for(&self, stay: &Stay) -> bool {
        let (Some(first), Some(last)) = (self.runs.first(), self.runs.last()) else { return true };
        stay.first_step >= last.first + last.steps
            && stay.first_step + stay.steps <= first.first + self.upper.len()
    }

    fn add(&mut self, stay: &Stay, max_charge: f64, hours: f64) {
        let mut most = 0.0;
        for (step, share) in stay.plugged_in(self.upper.len()) {
            self.upper[step] = share * max_charge;
            most += share * max_charge;
        }
        // Rounding must not make a stay infeasible that needs all of its time.
        self.runs.push(Run {
            first: stay.first_step,
            steps: stay.steps,
            total: (stay.energy / hours).min(most),
        });
    }
}

impl PlacedBattery<'_> {
    /// A battery without losses gains nothing by charging and discharging at once, but without any cost it loses nothing
    /// either, and a solver may then return both. This keeps their difference.
    pub fn net_out(&self, solution: &mut ChainSolution) {
        if self.battery.charge_efficiency * self.battery.discharge_efficiency < 1.0 {
            return;
        }
        let Ok([charge, discharge]) = solution.flows.get_disjoint_mut([self.charge, self.discharge]) else {
            return;
        };
        for (charge, discharge) in charge.iter_mut().zip(discharge) {
            let both = charge.min(*discharge);
            *charge -= both;
            *discharge -= both;
        }
    }
}

impl Placed<'_> {
    /// Takes the device's series out of the `solution`.
    pub fn operation(&self, chain: &Chain, solution: &mut ChainSolution, hours: f64) -> Operation {
        let last = chain.steps() - 1;
        match *self {
            Self::Battery(PlacedBattery { charge, discharge, store, .. }) => Operation::Battery {
                charge: take(&mut solution.flows[charge]),
                discharge: take(&mut solution.flows[discharge]),
                opening_level: hours * solution.stores[store].level[last],
                value: take(&mut solution.stores[store].value),
            },
            Self::Vehicle { vehicle, ref places } => {
                let mut charging = Series::with_capacity(vehicle.stays.iter().map(|stay| stay.steps).sum());
                for (stay, place) in vehicle.stays.iter().zip(places) {
                    let flow = &solution.flows[chain.quotas[place.quotas].flow];
                    charging.extend(stay.plugged_in(chain.steps()).map(|(step, _)| flow[step]));
                }
                let value =
                    places.iter().map(|place| solution.quota_values[place.quotas][place.run]).collect();
                Operation::Vehicle { charging, value }
            }
            Self::HeatPump { pump, backup, store, degrees_per_level } => Operation::HeatPump {
                pump: take(&mut solution.flows[pump]),
                backup: take(&mut solution.flows[backup]),
                opening_degrees: degrees_per_level * solution.stores[store].level[last],
                value: take(&mut solution.stores[store].value),
            },
        }
    }
}

/// The smart devices' smoothing, wear and discomfort, divided by Δ. Their flows are the chain's first `device_flows`.
pub fn cost_of_devices(chain: &Chain, device_flows: usize, solution: &ChainSolution) -> f64 {
    let of_flow = |(flow, powers): (&Flow, &Series)| cost_of(powers, flow.cost.at(0), flow.curvature.at(0));
    let stores = chain.stores.iter().zip(&solution.stores).filter(|(store, _)| store.curvature > 0.0);
    let discomfort: f64 = stores.map(|(store, solved)| cost_of(&solved.level, 0.0, store.curvature)).sum();
    chain.flows[..device_flows].iter().zip(&solution.flows).map(of_flow).sum::<f64>() + discomfort
}

/// `Σ cost · x + ½ · curvature · x²`, in four partial sums so that the compiler can vectorise it.
pub fn cost_of(amounts: &[f64], cost: f64, curvature: f64) -> f64 {
    let of_amount = |amount: &f64| amount * (cost + 0.5 * curvature * amount);
    let (chunks, rest) = amounts.as_chunks::<4>();
    let mut sums = [0.0; 4];
    for chunk in chunks {
        sums.iter_mut().zip(chunk).for_each(|(sum, amount)| *sum += of_amount(amount));
    }
    sums.into_iter().chain(rest.iter().map(of_amount)).sum()
}
