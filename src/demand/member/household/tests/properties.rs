//! What must hold for any home on any tariff.

use super::general::optimum;
use super::random::{Scope, random_case};
use super::*;
use crate::demand::member::search::Search;
use crate::tariff::ExportCredit;
use std::ops::Range;

/// Fails with the seeds for which `check` gives a complaint.
fn for_seeds(seeds: Range<u64>, scope: Scope, check: impl Fn(&Case) -> Result<(), String>) {
    let complaint = |seed: u64| Some(format!("seed {seed}: {}", check(&random_case(seed, scope)).err()?));
    let complaints: Vec<String> = seeds.filter_map(complaint).collect();
    assert!(complaints.is_empty(), "{}", complaints.join("\n"));
}

fn require(holds: bool, complaint: impl FnOnce() -> String) -> Result<(), String> {
    if holds { Ok(()) } else { Err(complaint()) }
}

fn settled(case: &Case) -> Result<Solved, String> {
    let solved = case.solve();
    require(solved.choice.has_settled, || "it has not settled".into())?;
    Ok(solved)
}

fn agrees_with_the_general_solver(case: &Case) -> Result<(), String> {
    let solved = settled(case)?;
    let best = optimum(case, &solved);
    let gap = best.surplus - solved.surplus;
    require(gap.abs() < 1e-6 * (100.0 + solved.bill.abs()), || format!("its surplus is {gap} short"))?;
    // Without smoothing the flows are not unique.
    for (position, power) in best.powers.iter().filter(|_| case.smoothing > 0.0) {
        let error = distance(&case.power(&solved, *position), power);
        require(error < 5e-3, || format!("device {position} is off by {error}"))?;
    }
    Ok(())
}

/// The consumption is the response to the perceived price, and that price is a slope of the true bill.
fn meets_its_conditions(case: &Case) -> Result<(), String> {
    let solved = settled(case)?;
    let Choice { demand, perceived, reference, .. } = &solved.choice;
    let consumption = &solved.schedule().consumption;
    let mut load = consumption.clone();
    (0..case.devices.len())
        .for_each(|position| solved.operation(position).add_power(&case.devices[position], 1.0, &mut load));
    require(distance(&load, demand) < 1e-9, || "its flows do not add up".into())?;
    case.posed(false, |problem, member| {
        let response = problem.elasticity.as_ref().map_or(case.consumption.clone(), |elasticity| {
            Search { problem, elasticity, form: elasticity.hourly.form, member, reference }
                .respond(perceived.clone())
                .demand
        });
        let error = distance(&response, consumption);
        require(error < 1e-6, || format!("its consumption is {error} from its response"))?;
        // Blocks that widen with the peak may reward a higher one, which a household ignores.
        if case.view == View::Average || case.charges().cycles[0].billed_demand.is_some() {
            return Ok(());
        }
        let limits_exports = case
            .devices
            .iter()
            .any(|device| matches!(&device.equipment, Equipment::Battery(battery) if !battery.may_export));
        let bill = case.bill(problem, demand);
        for step in 0..demand.len() {
            let slopes = [-1e-4, 1e-4].map(|change| {
                let mut moved = demand.clone();
                moved[step] += change;
                (case.bill(problem, &moved) - bill) / (change * case.hours())
            });
            // An import in one period may widen another's falling blocks, and so cost less than an export earns.
            let may_be_capped = case.charges().class.iter().any(|class| *class != case.charges().class[0]);
            let may_be_held = (limits_exports || may_be_capped) && demand[step] < 1e-4;
            let least = if may_be_held { f64::NEG_INFINITY } else { slopes[0].min(slopes[1]) };
            let is_slope = (least - 0.01..slopes[0].max(slopes[1]) + 0.01).contains(&perceived[step]);
            require(is_slope, || {
                format!("the price {} of step {step} is outside {slopes:?}", perceived[step])
            })?;
        }
        Ok(())
    })
}

/// The rule's flows are open to the smart device too, at their smoothing cost. A battery must also end as it began, so it
/// may have to buy back its opening stock, or to waste a closing one.
fn gains_on_its_rule(case: &Case) -> Result<(), String> {
    let smart = settled(case)?;
    let reference = case.customer.reference_price.as_ref().unwrap();
    let smoothing_price =
        case.hours() * case.smoothing * reference.iter().sum::<f64>() / reference.len() as f64;
    let smoothing = |flow: &[f64], rating: f64| {
        smoothing_price * flow.iter().map(|power| power * power).sum::<f64>() / (2.0 * rating)
    };
    // A battery's rule would see the device under its own rule, and change too.
    if case.devices.iter().any(|device| device.control == Control::SelfConsumption) {
        return Ok(());
    }
    for (position, device) in
        case.devices.iter().enumerate().filter(|(_, device)| device.control == Control::Smart)
    {
        let rules: &[Control] = match device.equipment {
            Equipment::Solar(_) => &[],
            // Under its rule a battery lifts this limit from the meter.
            Equipment::Battery(ref battery) if !battery.may_export => &[],
            Equipment::Battery(_) => &[Control::SelfConsumption],
            Equipment::Vehicle(_) => &[Control::Timer, Control::OnArrival],
            Equipment::HeatPump(_) => &[Control::Thermostat],
        };
        for &rule in rules {
            let mut other = case.clone();
            other.devices[position].control = rule;
            let ruled = settled(&other)?;
            let allowance = match (&device.equipment, ruled.operation(position)) {
                (Equipment::Vehicle(vehicle), Operation::Vehicle { charging, .. }) => {
                    smoothing(charging, vehicle.max_charge)
                }
                (Equipment::HeatPump(house), Operation::HeatPump { pump, backup, .. }) => {
                    smoothing(pump, house.max_input) + smoothing(backup, house.max_input)
                }
                (Equipment::Battery(battery), Operation::Battery { charge, discharge, .. }) => {
                    let Operation::Battery { value, .. } = smart.operation(position) else { unreachable!() };
                    let stock = value[0].abs().max(value[value.len() - 1].abs()) * battery.capacity / 2.0;
                    stock
                        + smoothing(charge, battery.max_charge)
                        + smoothing(discharge, battery.max_discharge)
                }
                _ => unreachable!(),
            };
            let loss = ruled.surplus - smart.surplus;
            require(loss < allowance + 1e-5, || format!("device {position} loses {loss} against {rule:?}"))?;
        }
    }
    Ok(())
}

/// The same case, with every power times `power` and every price times `price`.
fn in_other_units(case: &Case, power: f64, price: f64) -> Case {
    let times = |factor: f64, values: &mut [f64]| values.iter_mut().for_each(|value| *value *= factor);
    let mut other = case.clone();
    times(power, &mut other.consumption);
    let mut charges = case.charges().clone();
    let energy_blocks = charges.cycles.iter_mut().flat_map(|cycle| &mut cycle.blocks);
    for blocks in energy_blocks.chain(charges.peaks.iter_mut().map(|charge| &mut charge.blocks)) {
        times(if blocks.per_peak { 1.0 } else { power }, &mut blocks.limits);
        times(price, &mut blocks.prices);
    }
    charges.non_bypassable *= price;
    match &mut charges.exports {
        ExportCredit::Price(prices) => times(price, prices),
        ExportCredit::NetMetering(metering) => metering.price *= price,
        _ => {}
    }
    let Customer { tariff, reference_price, .. } = &mut other.customer;
    tariff.charges = Some(charges.into());
    let crate::tariff::Shape::Given(prices) = &mut tariff.shape else { unreachable!() };
    [prices]
        .into_iter()
        .chain(&mut tariff.incentive)
        .chain(reference_price)
        .for_each(|prices| times(price, prices));
    for device in &mut other.devices {
        let sizes = match &mut device.equipment {
            Equipment::Solar(solar) => vec![&mut solar.rating],
            Equipment::Battery(battery) => {
                battery.cost *= price;
                vec![&mut battery.capacity, &mut battery.max_charge, &mut battery.max_discharge]
            }
            Equipment::Vehicle(vehicle) => {
                let energies = Arc::make_mut(&mut vehicle.stays).iter_mut().map(|stay| &mut stay.energy);
                energies.chain([&mut vehicle.max_charge]).collect()
            }
            Equipment::HeatPump(house) => {
                house.discomfort *= price;
                vec![
                    &mut house.max_input,
                    &mut house.heat_loss,
                    &mut house.heat_capacity,
                    &mut house.discomfort,
                ]
            }
        };
        sizes.into_iter().for_each(|size| *size *= power);
    }
    other
}

fn ignores_its_units(case: &Case) -> Result<(), String> {
    let solved = settled(case)?;
    for (power, price) in [(1e-4, 1e2), (1e3, 1e-5)] {
        let other = settled(&in_other_units(case, power, price))?;
        let gap = other.surplus / (power * price) - solved.surplus;
        require(gap.abs() < 1e-6 * (100.0 + solved.bill.abs()), || format!("its surplus moves by {gap}"))?;
        let consumption: Series = other.schedule().consumption.iter().map(|load| load / power).collect();
        let error = distance(&consumption, &solved.schedule().consumption);
        require(error < 1e-5, || format!("its consumption moves by {error}"))?;
    }
    Ok(())
}

#[test]
fn random_homes_do_what_a_general_solver_finds_best() {
    for_seeds(0..200, Scope::Quadratic, agrees_with_the_general_solver);
}

#[test]
fn under_any_tariff_and_elasticity_a_home_responds_to_a_slope_of_its_bill() {
    for_seeds(0..300, Scope::Anything, meets_its_conditions);
}

#[test]
fn a_smart_device_loses_no_more_against_its_rule_than_its_smoothing_and_its_opening_stock() {
    for_seeds(0..60, Scope::Quadratic, gains_on_its_rule);
}

#[test]
fn other_units_give_the_same_answer() {
    for_seeds(0..30, Scope::Quadratic, ignores_its_units);
}
