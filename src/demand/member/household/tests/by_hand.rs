//! Cases worked by hand. An elasticity of −0.5 takes 5 % off the consumption for each unit of price above 10.

use super::*;
use crate::demand::Form;
use crate::demand::device::{Battery, HeatPump, Solar, Stay, Vehicle};
use crate::demand::elasticity::tests::uniform;
use crate::tariff::tests::{blocks, in_blocks, peak_charge, two_cycles};
use crate::tariff::{Blocks, ExportCredit, NetMetering};
use Control::*;

#[track_caller]
fn assert_near(found: &[f64], expected: &[f64]) {
    assert!(distance(found, expected) < 1e-6, "{found:?} is not {expected:?}");
}

impl Case {
    fn elastic(mut self, form: Form) -> Self {
        self.customer.elasticity = Some(uniform(form, -0.5, 0.0));
        self
    }

    #[track_caller]
    fn has_load(&self, load: &[f64]) -> Solved {
        let solved = self.solve();
        assert!(solved.choice.has_settled);
        assert_near(&solved.choice.demand, load);
        solved
    }
}

fn paying(export_price: f64, steps: usize) -> Charges {
    Charges { exports: ExportCredit::Price(vec![export_price; steps]), ..Charges::none(steps) }
}

fn panels(output: &[f64]) -> Equipment {
    Equipment::Solar(Solar { rating: 1.0, available: output.to_vec().into() })
}

fn lossless(capacity: f64) -> Battery {
    Battery {
        capacity,
        max_charge: 10.0,
        max_discharge: 10.0,
        charge_efficiency: 1.0,
        discharge_efficiency: 1.0,
        cost: 0.0,
        charges_from_grid: true,
        may_export: true,
    }
}

fn stay(first_step: usize, steps: usize, energy: f64) -> Stay {
    Stay { first_step, steps, first_share: 1.0, last_share: 1.0, energy }
}

fn car(stays: &[Stay]) -> Equipment {
    Equipment::Vehicle(Vehicle { max_charge: 4.0, stays: stays.into() })
}

/// It needs 4 units of heat in both steps, and keeps half of its excess degrees from one step to the next.
fn house() -> HeatPump {
    HeatPump {
        max_input: 10.0,
        efficiency: vec![2.0; 2].into(),
        temperature: vec![16.0; 2].into(),
        set_point: 20.0,
        heat_loss: 1.0,
        heat_capacity: 1.0 / 2.0_f64.ln(),
        below: 0.0,
        above: 1.0,
        discomfort: 0.0,
        cools: false,
    }
}

/// Two billing cycles of two steps, with a true-up after the second.
fn net_metered(mut charges: Charges, price: f64) -> Charges {
    charges.exports = ExportCredit::NetMetering(NetMetering::new(&charges, &[0; 4], &[false, true], price));
    charges
}

#[test]
fn a_home_with_panels_sees_the_import_price_the_export_price_or_one_between() {
    let case = Case::new(&[10.0; 3], &[12.0; 3], paying(4.0, 3)).with(Smart, panels(&[2.0, 11.0, 20.0]));
    let solved = case.clone().elastic(Form::Linear).has_load(&[7.0, 0.0, -7.0]);
    assert_near(&solved.choice.perceived, &[12.0, 8.0, 4.0]);
    // The constant form consumes 10 · √(10 / price).
    let solved = case.elastic(Form::Constant).has_load(&[
        (1000.0_f64 / 12.0).sqrt() - 2.0,
        0.0,
        250.0_f64.sqrt() - 20.0,
    ]);
    assert_near(&solved.choice.perceived, &[12.0, 1000.0 / 121.0, 4.0]);
}

#[test]
fn panels_are_curtailed_only_where_that_strictly_pays() {
    let charges = Charges { exports: ExportCredit::Price(vec![0.0, -1.0, -1.0, -3.0]), ..Charges::none(4) };
    let case = Case::new(&[2.0; 4], &[5.0, 5.0, 0.0, -3.0], charges).with(Smart, panels(&[5.0; 4]));
    case.has_load(&[-3.0, 0.0, 0.0, 2.0]);
    // A battery that is too dear to use sends the same home to the chain's solver.
    case.with(Smart, Equipment::Battery(Battery { cost: 50.0, ..lossless(1.0) }))
        .has_load(&[-3.0, 0.0, 0.0, 2.0]);
}

#[test]
fn an_export_price_above_the_import_price_is_decided_as_that_and_billed_truly() {
    let case =
        Case::new(&[10.0], &[12.0], paying(20.0, 1)).with(Smart, panels(&[20.0])).elastic(Form::Linear);
    let solved = case.has_load(&[-11.0]);
    assert!(solved.schedule().has_capped_export_price);
    assert_near(&[solved.bill], &[-220.0]);
}

#[test]
fn a_smoothed_battery_moves_energy_until_its_marginal_costs_meet_the_spread() {
    // Each of its two flows costs 1 + 2 · 10 · x / 10 at the margin, so a spread of 14 moves 3.
    let battery = Equipment::Battery(Battery { cost: 1.0, ..lossless(100.0) });
    let case = Case { smoothing: 2.0, minutes: 30, ..Case::new(&[5.0; 2], &[6.0, 20.0], Charges::none(2)) };
    let solved = case.with(Smart, battery).has_load(&[8.0, 2.0]);
    assert_near(&[solved.schedule().device_cost], &[0.5 * 2.0 * (3.0 + 9.0)]);
    let Operation::Battery { value, .. } = solved.operation(0) else { panic!() };
    assert_near(value, &[13.0; 2]);
}

#[test]
fn a_battery_keeps_to_the_panels_and_off_the_grid_if_it_must() {
    let charges = Charges { exports: ExportCredit::RetailShare(1.0), ..Charges::none(2) };
    let home = Case::new(&[1.0; 2], &[5.0, 20.0], charges).with(Smart, panels(&[3.0, 0.0]));
    let with = |battery: Battery| home.clone().with(Smart, Equipment::Battery(battery));
    with(lossless(6.0)).has_load(&[4.0, -5.0]);
    with(Battery { may_export: false, ..lossless(6.0) }).has_load(&[-1.0, 0.0]);
    let from_panels = Battery { charges_from_grid: false, ..lossless(6.0) };
    with(from_panels.clone()).has_load(&[1.0, -2.0]);
    with(from_panels.clone()).with(Smart, Equipment::Battery(from_panels)).has_load(&[1.0, -2.0]);
}

#[test]
fn at_a_negative_price_a_battery_wastes_energy_within_its_joint_limit() {
    // It gives back a quarter of its charge, and the two flows add up to 10.
    let battery = Battery { charge_efficiency: 0.5, discharge_efficiency: 0.5, ..lossless(6.0) };
    Case::new(&[1.0], &[-2.0], Charges::none(1))
        .with(Smart, Equipment::Battery(battery))
        .has_load(&[1.0 + 8.0 - 2.0]);
}

#[test]
fn a_self_consumption_battery_starts_half_full_and_sees_the_rules_but_no_smart_device() {
    let battery = Battery { charge_efficiency: 0.5, cost: 0.1, ..lossless(4.0) };
    let case = Case::new(&[1.0; 4], &[10.0; 4], Charges::none(4))
        .with(SelfConsumption, Equipment::Battery(battery))
        .with(Smart, panels(&[0.0, 9.0, 0.0, 0.0]))
        .with(OnArrival, car(&[stay(2, 2, 5.0)]))
        .with(Smart, car(&[stay(0, 1, 3.0)]));
    let solved = case.has_load(&[3.0, -2.0, 1.0, 2.0]);
    assert_near(&case.power(&solved, 0), &[-1.0, 6.0, -4.0, 0.0]);
    assert_near(&[solved.schedule().device_cost], &[1.1]);
}

#[test]
fn a_vehicle_charges_on_arrival_by_its_timer_or_smoothly() {
    // The stay starts halfway through step 2, and passes the end.
    let vehicle = car(&[Stay { first_share: 0.5, ..stay(2, 4, 5.0) }]);
    let home =
        Case { smoothing: 0.1, ..Case::new(&[0.0; 4], &[5.0, 5.0 - 1e-8, 20.0, 20.0], Charges::none(4)) };
    home.clone().with(OnArrival, vehicle.clone()).has_load(&[0.0, 0.0, 2.0, 3.0]);
    home.clone().with(Timer, vehicle.clone()).has_load(&[4.0, 1.0, 0.0, 0.0]);
    let solved = home.with(Smart, vehicle).has_load(&[2.5, 2.5, 0.0, 0.0]);
    let Operation::Vehicle { charging, value } = solved.operation(0) else { panic!() };
    assert_near(charging, &[0.0, 0.0, 2.5, 2.5]);
    assert_near(value, &[5.0 + 2.5 / 4.0]);
}

#[test]
fn stays_that_share_a_step_each_have_their_own_limit_in_it() {
    let stays = [Stay { last_share: 0.25, ..stay(0, 2, 3.0) }, Stay { first_share: 0.5, ..stay(1, 2, 3.0) }];
    Case::new(&[0.0; 3], &[9.0, 1.0, 9.0], Charges::none(3))
        .with(Smart, car(&stays))
        .has_load(&[2.0, 3.0, 1.0]);
}

#[test]
fn a_house_is_heated_or_cooled_ahead_of_a_dear_step() {
    // One degree takes 2 more units of heat, and saves 1 in the next step.
    let home = Case::new(&[0.0; 2], &[1.0, 10.0], Charges::none(2));
    home.clone().with(Smart, Equipment::HeatPump(house())).has_load(&[3.0, 1.5]);
    let cooled =
        HeatPump { cools: true, temperature: vec![24.0; 2].into(), below: 1.0, above: 0.0, ..house() };
    home.clone().with(Smart, Equipment::HeatPump(cooled)).has_load(&[3.0, 1.5]);
    // That degree saves 4, so a discomfort of 4 stops it at a half.
    let solved = home
        .clone()
        .with(Smart, Equipment::HeatPump(HeatPump { discomfort: 4.0, ..house() }))
        .has_load(&[2.5, 1.75]);
    assert_near(&[solved.schedule().device_cost], &[1.0]);
    home.with(Thermostat, Equipment::HeatPump(HeatPump { max_input: 1.5, ..house() })).has_load(&[2.5; 2]);
}

#[test]
fn a_battery_levels_the_peak_and_the_steps_share_the_demand_charge() {
    let charges = Charges { peaks: vec![peak_charge(0, 0..2, Blocks::single(6.0))], ..Charges::none(2) };
    let case = Case::new(&[8.0, 2.0], &[10.0, 12.0], charges).with(Smart, Equipment::Battery(lossless(9.0)));
    assert_near(&case.has_load(&[5.0; 2]).choice.perceived, &[14.0; 2]);
}

#[test]
fn a_home_stops_on_the_limit_of_a_block_or_answers_the_average_price() {
    let case = |limit: f64| {
        let charges = in_blocks(2, blocks(&[limit], &[8.0, 14.0]));
        Case::new(&[10.0; 2], &[0.0; 2], charges).with(Smart, panels(&[4.0, 0.0])).elastic(Form::Linear)
    };
    assert_near(&case(15.0).has_load(&[5.5, 9.5]).choice.perceived, &[11.0; 2]);
    // 16 units cost 32/3 · 8 + 16/3 · 14, which is 10 each.
    Case { view: View::Average, ..case(32.0 / 3.0) }.has_load(&[6.0, 10.0]);
}

#[test]
fn banked_energy_is_worth_the_later_price_the_true_up_or_what_uses_it_up() {
    let case = |sun: f64| {
        let case = Case::new(&[10.0; 4], &[12.0; 4], net_metered(two_cycles(), 2.0));
        case.with(Smart, panels(&[sun, 0.0, 0.0, 0.0])).elastic(Form::Linear)
    };
    case(30.0).has_load(&[-21.0, 9.0, 9.0, 9.0]);
    case(48.0).has_load(&[-36.0, 12.0, 12.0, 12.0]);
    case(60.0).has_load(&[-46.0, 14.0, 14.0, 14.0]);
}

#[test]
fn a_home_cannot_buy_a_cheap_block_to_bank_it() {
    // The first cycle has room in its cheap block, and the second stops on the limit. A bank would level their prices.
    let mut charges = Charges { class: vec![1; 4], ..two_cycles() };
    charges.cycles.iter_mut().for_each(|cycle| cycle.blocks.push(blocks(&[19.0], &[8.0, 14.0])));
    let case = Case::new(&[10.0; 4], &[0.0; 4], net_metered(charges, 0.0));
    let solved = case
        .with(Smart, panels(&[15.0, 0.0, 0.0, 0.0]))
        .elastic(Form::Linear)
        .has_load(&[-4.0, 11.0, 9.5, 9.5]);
    assert_near(&solved.choice.perceived, &[8.0, 8.0, 11.0, 11.0]);
}

#[test]
fn a_member_without_devices_uses_up_its_bank_too() {
    let case = Case::new(&[-36.0, 10.0, 10.0, 10.0], &[12.0; 4], net_metered(two_cycles(), 2.0))
        .elastic(Form::Linear);
    case.posed(false, |problem, member| {
        let choice = problem.choose(member);
        assert!(choice.has_settled && choice.schedule.is_none());
        assert_near(&choice.demand, &[-36.0, 12.0, 12.0, 12.0]);
        assert_near(&choice.perceived, &[6.0; 4]);
    });
}

#[test]
fn in_a_step_with_no_price_a_household_decides_by_its_reference_price() {
    let home = Case::new(&[1.0; 3], &[11.0, f64::NAN, 9.0], Charges::none(3));
    for control in [Smart, Timer] {
        home.clone().with(control, car(&[stay(0, 3, 6.0)])).has_load(&[1.0, 3.0, 5.0]);
    }
}
