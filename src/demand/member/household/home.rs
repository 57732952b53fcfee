//! A household as a [`Chain`]. Its devices are placed once. Its meter and its consumption are stated anew for each
//! trial of the search, and the dual of this row is the perceived price:
//!
//! ```text
//! import_t − export_t = consumption_t + curtailed_t + Σ smart devices' power_t + Σ fixed power_t
//! ```

use super::MemberProblem;
use super::consumption::{Consumption, Line};
use super::prices::StepPrices;
use super::rules::{Fixed, ignoring_prices};
use super::smart::{
    DRAWS, Placed, PlacedBattery, Placer, SUPPLIES, add_flow, cost_of, cost_of_devices, linear_flow,
};
use crate::demand::device::{Control, Equipment, Household, Operation, Schedule};
use crate::demand::population::add_to;
use crate::hub::Series;
use crate::solver::chain::{ByStep, Chain, ChainSolution, Side};
use crate::statistics::peak;

/// Where an export earns the import price, a solver could import and export any amount at once. Exports are then bounded
/// by this multiple of the most that a household can supply, which its net load never reaches.
const LOOSE_BOUND: f64 = 2.0;

pub struct Home<'a> {
    household: &'a Household,
    hours: f64,
    fixed: Fixed,
    /// For each of the household's devices, its place in the chain if it is smart.
    placed: Vec<Option<Placed<'a>>>,
    /// The devices' flows are the first so many of the chain's.
    device_flows: usize,
    /// By step, what the smart batteries that must not charge from the grid may take. It is empty if there are none.
    pub spare_output: Series,
    /// By step, the most that the meter may export. It is empty unless a smart battery must not export.
    pub export_limit: Series,
    /// Under net metering the meter has a flow for exports even if there can be none, as the banks set its price.
    is_net_metered: bool,
}

/// The flows of one trial that are not those of a smart device. Those that cannot run are left out.
pub struct Meter {
    pub import: usize,
    pub export: Option<usize>,
    pub consumption: Option<usize>,
    pub curtailment: Option<usize>,
    /// By step, the consumption that is not in its flow.
    fixed_consumption: Series,
}

impl<'a> Home<'a> {
    /// Returns the home, and a chain that holds its smart devices.
    pub fn new(
        problem: &MemberProblem,
        household: &'a Household,
        fixed: Fixed,
        mean_price: f64,
    ) -> (Self, Chain<'a>) {
        let hours = problem.rates.hours;
        let mut chain = Chain::default();
        let smoothing_price = problem.devices.map_or(0.0, |devices| devices.smoothing) * mean_price;
        let mut placer = Placer { chain: &mut chain, steps: fixed.power.len(), hours, smoothing_price };
        let placed = household.devices.iter().map(|device| match &device.equipment {
            _ if device.control != Control::Smart => None,
            Equipment::Solar(_) => None,
            Equipment::Battery(battery) => Some(placer.battery(battery, || fixed.spare_output(household))),
            Equipment::Vehicle(vehicle) => Some(placer.vehicle(vehicle)),
            Equipment::HeatPump(pump) => Some(placer.heat_pump(pump)),
        });
        let mut home = Self {
            placed: placed.collect(),
            device_flows: chain.flows.len(),
            household,
            hours,
            fixed,
            spare_output: Series::new(),
            export_limit: Series::new(),
            is_net_metered: problem.rates.charges.net_metering().is_some(),
        };
        if home.batteries().any(|placed| !placed.battery.charges_from_grid) {
            home.spare_output = home.fixed.spare_output(household);
        }
        if home.batteries().any(|placed| !placed.battery.may_export) {
            home.export_limit = home.exports_apart_from_smart_batteries();
        }
        (home, chain)
    }

    pub fn has_smart_devices(&self) -> bool {
        self.device_flows > 0
    }

    pub fn batteries(&self) -> impl Iterator<Item = PlacedBattery<'a>> {
        self.placed.iter().filter_map(|placed| match placed {
            Some(Placed::Battery(battery)) => Some(*battery),
            _ => None,
        })
    }

    /// A battery that follows a rule has its discharge fixed, and would export it if the consumption fell.
    fn exports_apart_from_smart_batteries(&self) -> Series {
        let mut exports: Series = self.household.consumption.iter().map(|load| (-load).max(0.0)).collect();
        add_to(&mut exports, 1.0, &self.fixed.panels);
        self.fixed
            .batteries(self.household)
            .for_each(|(_, _, discharge)| add_to(&mut exports, 1.0, discharge));
        exports
    }

    /// Whether an export price was capped in a step in which the household could have exported.
    pub fn meets_cap(&self, prices: &StepPrices, load: &[f64]) -> bool {
        let most_discharge = self.most_discharge();
        prices.capped_steps.iter().any(|&step| load[step] < most_discharge)
    }

    /// The most that the smart batteries can supply together.
    fn most_discharge(&self) -> f64 {
        self.batteries().map(|placed| placed.battery.max_discharge).sum()
    }

    /// The net load at the stated consumption, if the smart devices ignored prices.
    pub fn starting_load(&self) -> Series {
        let mut load = self.fixed.power.clone();
        add_to(&mut load, 1.0, &self.household.consumption);
        for (device, _) in
            self.household.devices.iter().zip(&self.placed).filter(|(_, placed)| placed.is_some())
        {
            ignoring_prices(device, load.len(), self.hours).add_power(device, 1.0, &mut load);
        }
        load
    }

    /// Replaces all of the `chain` but its smart devices.
    pub fn state_meter(
        &self,
        chain: &mut Chain<'a>,
        prices: &StepPrices<'a>,
        consumption: &Consumption,
        line: &Line,
    ) -> Meter {
        chain.flows.truncate(self.device_flows);
        chain.side = Side::default();
        let mut fixed_consumption = vec![0.0; self.fixed.power.len()];
        let consumption = consumption.flow(line, &mut fixed_consumption);
        chain.right =
            self.fixed.power.iter().zip(&fixed_consumption).map(|(power, load)| power + load).collect();
        let import = linear_flow(SUPPLIES, ByStep::Same(f64::INFINITY), prices.import.clone());
        let export = self
            .most_export(&chain.right, prices)
            .map(|most| linear_flow(DRAWS, most, prices.export_cost.clone()));
        let curtailment =
            self.most_curtailment(prices).map(|most| linear_flow(DRAWS, most, ByStep::Same(0.0)));
        Meter {
            import: add_flow(chain, import),
            export: export.map(|flow| add_flow(chain, flow)),
            consumption: consumption.map(|flow| add_flow(chain, flow)),
            curtailment: curtailment.map(|flow| add_flow(chain, flow)),
            fixed_consumption,
        }
    }

    /// `fixed_load` is the net load apart from all flows of the chain.
    fn most_export(&self, fixed_load: &[f64], prices: &StepPrices) -> Option<ByStep<'static>> {
        if !self.export_limit.is_empty() {
            let is_possible = self.export_limit.iter().any(|limit| *limit > 0.0);
            return is_possible.then(|| ByStep::Each(self.export_limit.clone().into()));
        }
        let surplus = fixed_load.iter().fold(0.0, |most, load| if -load > most { -load } else { most });
        let most = surplus + self.most_discharge();
        if most == 0.0 && !self.is_net_metered {
            return None;
        }
        if prices.has_spread {
            return Some(ByStep::Same(f64::INFINITY));
        }
        // The surplus may be no more than a rounding error, and the bound must stay well clear of it.
        let size = peak(&self.household.consumption).max(peak(&self.fixed.panels));
        Some(ByStep::Same(LOOSE_BOUND * most.max(size))).filter(|_| most.max(size) > 0.0)
    }

    fn most_curtailment(&self, prices: &StepPrices) -> Option<ByStep<'static>> {
        if self.fixed.panels.is_empty() || prices.negative_steps.is_empty() {
            return None;
        }
        let spare = self.fixed.spare_output(self.household);
        let mut most = vec![0.0; spare.len()];
        prices.negative_steps.iter().for_each(|&step| most[step] = spare[step]);
        most.iter().any(|most| *most > 0.0).then(|| ByStep::Each(most.into()))
    }

    /// Chooses among equally good solutions, and returns the net load.
    pub fn tidy(
        &self,
        chain: &Chain,
        meter: &Meter,
        prices: &StepPrices,
        solution: &mut ChainSolution,
    ) -> Series {
        self.batteries().for_each(|battery| battery.net_out(solution));
        let mut load = chain.right.clone();
        for (index, (flow, powers)) in chain.flows.iter().zip(&solution.flows).enumerate() {
            if index != meter.import && Some(index) != meter.export {
                add_to(&mut load, -flow.sign, powers);
            }
        }
        // Curtailing the panels to import at a price of zero does not strictly pay. Under net metering the price of
        // the step is not all that an import costs.
        if let Some(flow) = meter.curtailment.filter(|_| !self.is_net_metered || chain.side.rows.is_empty()) {
            for (step, (curtailed, load)) in solution.flows[flow].iter_mut().zip(&mut load).enumerate() {
                if prices.import.at(step) == 0.0 {
                    let needless = curtailed.min(load.max(0.0));
                    *curtailed -= needless;
                    *load -= needless;
                }
            }
        }
        // With nothing to export and nothing drawn, any lower price would fit too, but is not a slope of the bill.
        if meter.export.is_none() && self.export_limit.is_empty() {
            for (step, price) in solution.price.iter_mut().enumerate() {
                *price = price.max(-prices.export_cost.at(step));
            }
        }
        load
    }

    /// Takes the devices' series out of the `solution`.
    pub fn schedule(self, chain: &Chain, meter: Meter, solution: &mut ChainSolution) -> Schedule {
        let device_cost =
            self.hours * (cost_of_devices(chain, self.device_flows, solution) + self.wear_under_rules());
        let mut consumption = meter.fixed_consumption;
        meter.consumption.iter().for_each(|&flow| add_to(&mut consumption, 1.0, &solution.flows[flow]));
        let curtailed = meter.curtailment.map(|flow| std::mem::take(&mut solution.flows[flow]));
        let curtailed =
            curtailed.filter(|curtailed| curtailed.iter().any(|power| *power > 0.0)).unwrap_or_default();
        let Fixed { operations, panels, .. } = self.fixed;
        let devices = self.household.devices.iter().zip(operations).zip(&self.placed);
        let operations = devices.filter_map(|((device, by_rule), placed)| match &device.equipment {
            Equipment::Solar(solar) => {
                // The arrays share the curtailment in proportion to their output.
                let part = |((curtailed, all), own): ((&f64, &f64), &f64)| match *all > 0.0 {
                    true => curtailed * (solar.rating * own / all),
                    false => 0.0,
                };
                let steps = curtailed.iter().zip(&panels).zip(solar.available.iter());
                Some(Operation::Solar { curtailed: steps.map(part).collect() })
            }
            _ => by_rule.or_else(|| Some(placed.as_ref()?.operation(chain, solution, self.hours))),
        });
        Schedule {
            consumption,
            operations: operations.collect(),
            device_cost,
            has_capped_export_price: false,
        }
    }

    /// The schedule of the [`Self::starting_load`], which stands in if no problem could be solved.
    pub fn starting_schedule(self) -> Schedule {
        let steps = self.fixed.power.len();
        let device_cost = self.hours * self.wear_under_rules();
        let with_values = |mut operation: Operation, stays: usize| {
            match &mut operation {
                Operation::Solar { .. } => {}
                Operation::Vehicle { value, .. } => value.resize(stays, 0.0),
                Operation::Battery { value, .. } | Operation::HeatPump { value, .. } => {
                    value.resize(steps, 0.0)
                }
            }
            operation
        };
        let operations = self.household.devices.iter().zip(self.fixed.operations).map(|(device, by_rule)| {
            let stays =
                if let Equipment::Vehicle(vehicle) = &device.equipment { vehicle.stays.len() } else { 0 };
            by_rule.unwrap_or_else(|| with_values(ignoring_prices(device, steps, self.hours), stays))
        });
        let consumption = self.household.consumption.to_vec();
        Schedule {
            consumption,
            operations: operations.collect(),
            device_cost,
            has_capped_export_price: false,
        }
    }

    fn wear_under_rules(&self) -> f64 {
        let batteries = self.fixed.batteries(self.household);
        let wear = batteries.map(|(battery, charge, discharge)| {
            cost_of(charge, battery.cost, 0.0) + cost_of(discharge, battery.cost, 0.0)
        });
        // The sum of no numbers is −0.
        wear.sum::<f64>() + 0.0
    }
}
