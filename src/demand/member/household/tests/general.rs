//! A household's problem as one plain quadratic programme, in the manual's units and with every limit stated, solved by
//! Clarabel. It shares no code with the households' solver, and takes from it only the flows of the rules.

use super::*;
use crate::cancel::CancelToken;
use crate::demand::device::{Battery, HeatPump, Vehicle};
use crate::solver::{Conic, Terms};
use crate::tariff::{Blocks, ExportCredit, Measure, NetMetering, PeakCharge, Surplus};
use std::ops::Range;
use std::time::Duration;

pub struct Optimum {
    pub surplus: f64,
    /// The power of each smart device other than panels, with its position.
    pub powers: Vec<(usize, Series)>,
}

struct Programme<'a> {
    case: &'a Case,
    conic: Conic,
    steps: usize,
    hours: f64,
    /// What the objective lacks of the true cost.
    constant: f64,
}

/// A sum of columns for each step.
type ByStep = Vec<Terms>;

pub fn optimum(case: &Case, by_rules: &Solved) -> Optimum {
    let steps = case.consumption.len();
    let mut programme =
        Programme { case, conic: Conic::default(), steps, hours: case.hours(), constant: 0.0 };
    let mut powers: Vec<(usize, ByStep)> = Vec::new();
    let mut fixed = vec![0.0; steps];
    let mut output = vec![0.0; steps];
    let mut from_panels: ByStep = vec![Vec::new(); steps];
    let mut fixed_from_panels = vec![0.0; steps];
    let mut other_exports: Series = case.consumption.iter().map(|load| (-load).max(0.0)).collect();
    let mut limits_exports = false;
    for (position, device) in case.devices.iter().enumerate() {
        match (&device.equipment, by_rules.operation(position)) {
            (Equipment::Solar(solar), _) => {
                (0..steps).for_each(|step| output[step] += solar.rating * solar.available[step])
            }
            (Equipment::Battery(battery), _) if device.control == Control::Smart => {
                let power = programme.battery(battery);
                (0..steps)
                    .filter(|_| !battery.charges_from_grid)
                    .for_each(|step| from_panels[step].push(power[step][0]));
                limits_exports |= !battery.may_export;
                powers.push((position, power));
            }
            (Equipment::Vehicle(vehicle), _) if device.control == Control::Smart => {
                powers.push((position, programme.vehicle(vehicle)))
            }
            (Equipment::HeatPump(pump), _) if device.control == Control::Smart => {
                powers.push((position, programme.heat_pump(pump)))
            }
            (Equipment::Battery(battery), Operation::Battery { charge, discharge, .. }) => {
                for step in 0..steps {
                    fixed[step] += charge[step] - discharge[step];
                    fixed_from_panels[step] += if battery.charges_from_grid { 0.0 } else { charge[step] };
                    other_exports[step] += discharge[step];
                    programme.constant += programme.hours * battery.cost * (charge[step] + discharge[step]);
                }
            }
            (_, operation) => operation.add_power(device, 1.0, &mut fixed),
        }
    }
    let mut imports = Vec::new();
    let mut exports = Vec::new();
    for step in 0..steps {
        let [import, export] = [(); 2].map(|()| programme.column(0.0, 100.0, 0.0));
        let generated = programme.column(0.0, output[step], 0.0);
        let mut balance =
            vec![(import, -1.0), (export, 1.0), (generated, -1.0), (programme.consumption(step), 1.0)];
        balance.extend(powers.iter().flat_map(|(_, power)| &power[step]));
        programme.conic.equal(balance, -fixed[step]);
        programme
            .conic
            .at_most(from_panels[step].iter().copied().chain([(generated, -1.0)]), -fixed_from_panels[step]);
        if limits_exports {
            programme.conic.at_most([(export, 1.0), (generated, -1.0)], other_exports[step]);
        }
        imports.push(import);
        exports.push(export);
    }
    programme.bill(&imports, &exports);
    let Programme { conic, constant, .. } = programme;
    let values = conic
        .clone()
        .solve(&CancelToken::default().deadline_after(Duration::from_secs(3600)))
        .unwrap()
        .values;
    let sum = |terms: &Terms| terms.iter().map(|(column, factor)| factor * values[*column]).sum::<f64>();
    let linear: f64 = conic.cost.iter().zip(&values).map(|(cost, value)| cost * value).sum();
    let curved: f64 =
        conic.curvature.iter().map(|(column, _, entry)| entry * values[*column].powi(2) / 2.0).sum();
    Optimum {
        surplus: -(linear + curved + constant),
        powers: powers.iter().map(|(position, power)| (*position, power.iter().map(sum).collect())).collect(),
    }
}

impl Programme<'_> {
    fn column(&mut self, lower: f64, upper: f64, cost: f64) -> usize {
        let column = self.conic.columns(1);
        self.conic.cost[column] = cost;
        if lower == upper {
            self.conic.equal([(column, 1.0)], lower);
            return column;
        }
        self.conic.at_most([(column, -1.0)], -lower);
        if upper.is_finite() {
            self.conic.at_most([(column, 1.0)], upper);
        }
        column
    }

    fn positive(&mut self, cost: f64) -> usize {
        self.column(0.0, f64::INFINITY, cost)
    }

    fn reference(&self) -> &[f64] {
        self.case.customer.reference_price.as_ref().unwrap()
    }

    fn smoothed(&mut self, upper: f64, cost: f64, rating: f64) -> usize {
        let mean_price = self.reference().iter().sum::<f64>() / self.steps as f64;
        let column = self.column(0.0, upper, self.hours * cost);
        self.conic.curvature.push((column, column, self.hours * self.case.smoothing * mean_price / rating));
        column
    }

    /// The benefit is the integral of the price `r · (1 + (c / b − 1) / elasticity)` from the baseline `b`.
    fn consumption(&mut self, step: usize) -> usize {
        let Case { customer, elasticity_scale, .. } = self.case;
        let baseline = self.case.consumption[step];
        let elasticity =
            customer.elasticity.as_ref().map_or(0.0, |stated| elasticity_scale * stated.matrix[(0, 0)]);
        if baseline <= 0.0 || elasticity == 0.0 {
            return self.column(baseline, baseline, 0.0);
        }
        let worth = self.hours * self.reference()[step];
        let [least, most] = customer.limits;
        let column = self.column(least * baseline, most * baseline, -worth * (1.0 - 1.0 / elasticity));
        self.conic.curvature.push((column, column, -worth / (baseline * elasticity)));
        self.constant += worth * baseline * (1.0 - 0.5 / elasticity);
        column
    }

    /// The charge is the first term of each step.
    fn battery(&mut self, battery: &Battery) -> ByStep {
        let levels: Vec<usize> = (0..self.steps).map(|_| self.column(0.0, battery.capacity, 0.0)).collect();
        let of_step = |step: usize| {
            let [charge, discharge] = [battery.max_charge, battery.max_discharge]
                .map(|most| self.smoothed(most, battery.cost, most));
            self.conic
                .at_most([(charge, 1.0 / battery.max_charge), (discharge, 1.0 / battery.max_discharge)], 1.0);
            let before = levels[(step + levels.len() - 1) % levels.len()];
            let flows = [
                (charge, self.hours * battery.charge_efficiency),
                (discharge, -self.hours / battery.discharge_efficiency),
            ];
            self.conic.equal(flows.into_iter().chain([(before, 1.0), (levels[step], -1.0)]), 0.0);
            vec![(charge, 1.0), (discharge, -1.0)]
        };
        (0..levels.len()).map(of_step).collect()
    }

    fn vehicle(&mut self, vehicle: &Vehicle) -> ByStep {
        let mut power = vec![Vec::new(); self.steps];
        for stay in vehicle.stays.iter() {
            let mut energy = Vec::new();
            for (step, share) in stay.plugged_in(self.steps) {
                let column = self.smoothed(share * vehicle.max_charge, 0.0, vehicle.max_charge);
                power[step].push((column, 1.0));
                energy.push((column, self.hours));
            }
            self.conic.equal(energy, stay.energy);
        }
        power
    }

    /// The columns of the house are its true degrees above the set point, also if it is cooled.
    fn heat_pump(&mut self, house: &HeatPump) -> ByStep {
        let degrees: Vec<usize> =
            (0..self.steps).map(|_| self.column(-house.below, house.above, 0.0)).collect();
        let kept = (-self.hours * house.heat_loss / house.heat_capacity).exp();
        let direction = if house.cools { -1.0 } else { 1.0 };
        let warming = direction * (1.0 - kept) / house.heat_loss;
        let of_step = |step: usize| {
            let [pump, backup] =
                [house.max_input, f64::INFINITY].map(|most| self.smoothed(most, 0.0, house.max_input));
            self.conic.curvature.push((degrees[step], degrees[step], 2.0 * self.hours * house.discomfort));
            let need = house.heat_loss * (direction * (house.set_point - house.temperature[step])).max(0.0);
            let before = degrees[(step + degrees.len() - 1) % degrees.len()];
            let terms = [
                (degrees[step], -1.0),
                (before, kept),
                (pump, warming * house.efficiency[step]),
                (backup, warming),
            ];
            self.conic.equal(terms, warming * need);
            vec![(pump, 1.0), (backup, 1.0)]
        };
        (0..degrees.len()).map(of_step).collect()
    }

    fn bill(&mut self, imports: &[usize], exports: &[usize]) {
        let charges = self.case.charges();
        let tariff = &self.case.customer.tariff;
        let price = tariff.quote(&[], &[]).price;
        let with_tax = 1.0 + charges.tax;
        let export_tax = if charges.taxes_imports_alone { 1.0 } else { with_tax };
        for step in 0..self.steps {
            let incentive = tariff.incentive.as_ref().map_or(0.0, |incentive| incentive[step]);
            let [paid, earned] = match &charges.exports {
                ExportCredit::None => [price[step], 0.0],
                ExportCredit::Price(earned) => [price[step], earned[step]],
                ExportCredit::RetailShare(share) => [price[step], share * price[step]],
                ExportCredit::NetMetering(_) => [charges.non_bypassable, 0.0],
            };
            self.conic.cost[imports[step]] = self.hours * (with_tax * paid + incentive);
            self.conic.cost[exports[step]] = -self.hours * (export_tax * earned + incentive);
        }
        if let Some(metering) = charges.net_metering() {
            let bypassable: Series =
                price.iter().map(|price| with_tax * (price - charges.non_bypassable)).collect();
            self.banks(metering, &bypassable, export_tax * metering.price, imports, exports);
        }
        for cycle in &charges.cycles {
            let energy: Terms = cycle.steps.clone().map(|step| (imports[step], self.hours)).collect();
            cycle.blocks.iter().for_each(|blocks| self.charge_through(blocks, &energy));
        }
        let peaks: Vec<usize> = charges.peaks.iter().map(|charge| self.peak(charge, imports)).collect();
        for (index, charge) in charges.peaks.iter().enumerate() {
            let billed = self.positive(0.0);
            self.conic.at_most([(peaks[index], 1.0), (billed, -1.0)], 0.0);
            if let Some(ratchet) = &charge.ratchet {
                for &other in &ratchet.others {
                    self.conic.at_most([(peaks[other], ratchet.share), (billed, -1.0)], 0.0);
                }
            }
            self.charge_through(&charge.blocks, &vec![(billed, 1.0)]);
        }
    }

    /// A period has one price in all cycles, above that of the true-up, so nothing is gained by keeping a bank unused.
    fn banks(
        &mut self,
        metering: &NetMetering,
        price: &[f64],
        true_up: f64,
        imports: &[usize],
        exports: &[usize],
    ) {
        let mut carried = vec![None; metering.nettings.len()];
        for (index, netting) in metering.nettings.iter().enumerate() {
            let steps: Vec<usize> =
                (0..self.steps).filter(|&step| metering.netting_of(step) == index).collect();
            let billed = self.positive(price[steps[0]]);
            let banked =
                self.positive(if matches!(netting.surplus, Surplus::Paid(_)) { -true_up } else { 0.0 });
            let net =
                steps.iter().flat_map(|&step| [(imports[step], self.hours), (exports[step], -self.hours)]);
            self.conic.equal(net.chain([(billed, -1.0), (banked, 1.0)]).chain(carried[index]), 0.0);
            if let Surplus::Banked(next) = netting.surplus {
                carried[next] = Some((banked, -1.0));
            }
        }
    }

    /// The cost of rising blocks is the highest of their lines.
    fn charge_through(&mut self, blocks: &Blocks, amount: &Terms) {
        let cost = self.positive(1.0 + self.case.charges().tax);
        for (price, start) in blocks.prices.iter().zip([0.0].iter().chain(&blocks.limits)) {
            let line = amount.iter().map(|(column, factor)| (*column, price * factor));
            self.conic.at_most(line.chain([(cost, -1.0)]), price * start - blocks.cost(*start));
        }
    }

    /// The peak is at least the mean of every set of intervals that could count. No ranking here counts more than two.
    fn peak(&mut self, charge: &PeakCharge, imports: &[usize]) -> usize {
        let sets: Vec<Vec<Range<usize>>> = match &charge.measure {
            Measure::HighestStep => charge.steps().map(|step| Vec::from_iter(Some(step..step + 1))).collect(),
            Measure::AtSystemPeak(system) => vec![system.intervals.clone()],
            Measure::MeanOfHighest(ranking) if ranking.count == 1 => {
                ranking.intervals.iter().map(|interval| vec![interval.clone()]).collect()
            }
            Measure::MeanOfHighest(ranking) => {
                let pairs = ranking.intervals.iter().flat_map(|first| {
                    ranking.intervals.iter().map(move |second| vec![first.clone(), second.clone()])
                });
                pairs
                    .filter(|pair| ranking.group_of(pair[0].start) < ranking.group_of(pair[1].start))
                    .collect()
            }
        };
        let peak = self.positive(0.0);
        for set in &sets {
            let mean = set.iter().flat_map(|interval| {
                interval.clone().map(|step| (imports[step], 1.0 / (set.len() * interval.len()) as f64))
            });
            self.conic.at_most(mean.chain([(peak, -1.0)]), 0.0);
        }
        peak
    }
}
