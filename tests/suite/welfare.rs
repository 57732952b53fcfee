//! Tests the change in welfare, which is the customers' benefit less the hub's real cost. Transfers of money,
//! such as bills, taxes and rewards, must not change it.

use crate::mixed::seeds;
use crate::support::*;
use rand::rngs::ChaCha8Rng;
use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
use serde_json::Value;

const TOWN: &str = "supply.grid = { carrier = 'power', price = [40, 100], emissions.co2 = 1 }
load.town = { carrier = 'power', baseline = [10, 10], reference_price = 70 }
";

/// Returns the welfare that the `second` variant gains over the `first`. Each is written as the keys of an
/// inline table.
#[track_caller]
fn welfare(text: &str, settings: &[&str], first: &str, second: &str) -> Option<f64> {
    let text = format!("{text}\nvariant.first = {{ {first} }}\nvariant.second = {{ {second} }}");
    case(&text, settings).compare().unwrap().welfare_change("second")
}

#[track_caller]
fn assert_gain(settings: &[&str], first: &str, second: &str, expected: f64) {
    assert_close(welfare(TOWN, settings, first, second).unwrap(), expected, 1e-5);
}

#[test]
fn a_shift_saves_the_same_whoever_keeps_the_saving() {
    let flat = "'load.town.tariff' = { kind = 'flat', price = 70 }";
    let shift = "'load.town.shift' = { up = 0.2, down = 0.2 }";
    // Shifting 2 units from a cost of 100 to one of 40 saves 120.
    assert_gain(&[], flat, &format!("{flat}, {shift}"), 120.0);
    assert_gain(&[], flat, shift, 120.0);
    assert_gain(&[], flat, "'load.town.shift' = { up = 0.2, down = 0.2, cost = 10 }", 120.0);
    // The prices are 30 from the reference, so demand moves by 3/7 each way and gains two triangles of 30 ×
    // (3/7) / 2. A fifth of the dear hour's demand is then shifted, which saves 60 a unit.
    let moved = 3.0 / 7.0;
    assert_gain(&["load.town.elasticity.self=-0.1"], flat, shift, 30.0 * moved + 12.0 * (10.0 - moved));
}

#[test]
fn shed_load_costs_its_price_once() {
    let settings = ["load.town.lost_load_price=500", "load.town.tariff={kind='flat',price=90}"];
    assert_gain(&settings, "", "'supply.grid.max' = 8", 2.0 * (40.0 + 100.0) - 4.0 * 500.0);
}

#[test]
fn curtailed_energy_costs_what_it_was_worth() {
    // Only the dear hour is curtailed, by 2 units that cost 100 each and have a value of 70 to the customers.
    for reward in [45, 60] {
        assert_gain(&[], "", &format!("'load.town.curtail' = {{ down = 0.2, cost = {reward} }}"), 60.0);
    }
    // Elastic customers who pay the cost value their last units at that cost, so curtailing them gains
    // nothing.
    let curtail = "'load.town.curtail' = { down = 0.2, cost = 45 }";
    assert_gain(&["load.town.elasticity.self=-0.1"], "", curtail, 0.0);
    // Of the 2 units that are curtailed at a cost of 100, one returns at a cost of 40. The other, valued at
    // 70, is lost.
    let rebound = "'load.town.curtail' = { down = 0.2, cost = 45, rebound = [0.5] }";
    assert_gain(&["supply.grid.price=[100, 40]"], "", rebound, 200.0 - 40.0 - 70.0);
    // Without a reference price, the reward is taken as the value of the curtailed energy.
    let unpriced = TOWN.replace(", reference_price = 70", "");
    assert_close(welfare(&unpriced, &[], "", curtail).unwrap(), 2.0 * (100.0 - 45.0), 1e-5);
}

#[test]
fn a_carbon_price_a_tax_and_an_incentive_cost_only_their_triangles() {
    // Each raises the perceived price from 50 to 70, so demand falls by 0.8 and each hour loses 20 × 0.8 / 2.
    let settings = ["supply.grid.price=50", "load.town.reference_price=50", "load.town.elasticity.self=-0.2"];
    for second in [
        "'emission_price.co2' = 20",
        "'load.town.tariff' = { kind = 'dynamic', tax = 0.4 }",
        "'load.town.tariff' = { kind = 'dynamic', incentive = { hours = [0, 1], price = 20 } }",
    ] {
        assert_gain(&settings, "", second, -16.0);
    }
}

#[test]
fn benefits_from_other_reference_prices_are_not_compared() {
    let text = TOWN.replace("70", "{ tariff = 'today' }, elasticity.self = -0.1")
        + "tariff.today = { kind = 'given', price = 70 }";
    assert_eq!(welfare(&text, &[], "", "'tariff.today.fixed.day' = 50"), Some(0.0));
    // The reference bill is the same, but the demand curves differ, so the benefits cannot be compared.
    assert_eq!(welfare(&text, &[], "", "'tariff.today.price' = [60, 80]"), None);
    // An inelastic load has no demand curve, so its reference price does not matter. It saves 10 × (100 −
    // 40).
    assert_gain(&[], "", "'load.town.reference_price' = 20, 'supply.grid.price' = 40", 600.0);
}

#[test]
fn a_hub_that_only_passes_supplies_on_changes_nothing() {
    let text = "supply.grid = { carrier = 'power', price = [80, 120] }
supply.district = { carrier = 'heat', price = [40, 60] }
load.heating = { carrier = 'heat', baseline = 20, reference_price = 40, elasticity.self = -0.2 }
load.town = { carrier = 'power', baseline = 10, reference_price = 100, without_hub = 'grid', elasticity = { self = -0.2, between.heating = 0.1 } }";
    for setting in [
        "name='plain'",
        "load.heating.without_hub=district",
        "load.town.tariff={kind='dynamic',fixed.day=1e-9}",
    ] {
        let solution = solve(text, &[setting]);
        solution.has("loads.town.without_hub.energy", 20.5);
        for name in ["energy", "payment", "surplus_change", "csi"] {
            solution
                .has(&format!("loads.town.without_hub.{name}"), solution.get(&format!("loads.town.{name}")));
        }
    }
}

/// Writes a hub with an elastic load, an inelastic population, programmes and load shedding. All its variants
/// but the last only transfer money: the prices lie 20 apart, so no reward or carbon price here changes the
/// dispatch.
fn random_case(random: &mut ChaCha8Rng) -> Desk {
    let mut prices = [30, 50, 70, 90, 110, 130];
    prices.shuffle(random);
    let mut programme = || match random.random_range(0..4) {
        0 => ("shift", "up = 0.2, down = 0.2"),
        1 => ("transfer", "up = 0.2, down = 0.2, delay = 2"),
        2 => ("curtail", "down = 0.1"),
        _ => (
            "price_based",
            "supply = 'grid', up = 0.3, down = 0.3, up_elasticity = 0.05, down_elasticity = 0.05",
        ),
    };
    let [(of_town, town_keys), (of_homes, homes_keys)] = [programme(), programme()];
    let form = ["linear", "constant"][random.random_range(0..2)];
    let mut list = |low: f64, high: f64| [0; 6].map(|_| random.random_range(low..high).round());
    let [town, offer, other, first, second] =
        [(20.0, 40.0), (50.0, 110.0), (10.0, 200.0), (5.0, 15.0), (5.0, 15.0)]
            .map(|(low, high)| list(low, high));
    let [grid_limit, money, reward] =
        [(40.0, 70.0), (1.0, 60.0), (0.0, 4.0)].map(|(low, high)| random.random_range(low..high));
    let desk = Desk::with_case(&format!(
        "supply.grid = {{ carrier = 'power', price = {prices:?}, max = {grid_limit}, emissions.co2 = 0.5 }}
tariff.today = {{ kind = 'flat', price = 75 }}
[load.town]
carrier = 'power'
baseline = {town:?}
reference_price = {{ tariff = 'today' }}
elasticity = {{ self = -0.3, form = '{form}' }}
tariff = {{ kind = 'given', price = {offer:?} }}
lost_load_price = 900
{of_town} = {{ {town_keys}, cost = 1 }}
[load.homes]
carrier = 'power'
members.file = 'meters.csv'
reference_price = 80
lost_load_price = 1100
tariff.kind = 'dynamic'
{of_homes} = {{ {homes_keys}, cost = 1 }}
[variant]
base = {{}}
fixed = {{ 'load.town.tariff.fixed.day' = {money}, 'load.homes.tariff.fixed.day' = {reward} }}
reference = {{ 'tariff.today.fixed.day' = {money} }}
tax = {{ 'load.homes.tariff.tax' = 0.2 }}
tariff = {{ 'load.homes.tariff' = {{ kind = 'given', price = {other:?}, demand_charges = [{{ price = {money} }}] }} }}
carbon = {{ 'emission_price.co2' = {money} }}
rewards = {{ 'load.town.{of_town}.cost' = {reward}, 'load.homes.{of_homes}.cost' = {reward} }}
real = {{ 'load.town.tariff.price' = {other:?}, 'emission_price.co2' = {money}, 'load.town.tariff.tax' = 0.1 }}"
    ));
    let rows = (0..6).map(|hour| format!("2026-01-01 0{hour}:00,{},{}\n", first[hour], second[hour]));
    desk.write("meters.csv", format!("time,north,south\n{}", rows.collect::<String>()));
    desk
}

/// Adds up the gains of the customers, the hub and the state, which is a second way to compute welfare.
fn sum_over_parties(variant: &Value) -> f64 {
    let of_load = |load: &Value| {
        let programmes =
            number(&load["programmes"]["reward"]) - number(&load["programmes"]["curtailed_value"]);
        number(&load["surplus_change"]) + programmes + number(&load["bill"]["tax"])
    };
    let loads: f64 = variant["loads"].as_object().unwrap().values().map(of_load).sum();
    loads + number(&variant["hub_margin"]) + number(&variant["costs"]["emissions"])
}

#[test]
fn moving_money_never_changes_welfare() {
    let mut shed = 0.0;
    for seed in seeds(0..12) {
        let desk = random_case(&mut ChaCha8Rng::seed_from_u64(seed));
        let comparison = desk.json("compare hub.toml --out out");
        let variants = comparison["variants"].as_array().unwrap();
        let (real, transfers) = variants.split_last().unwrap();
        for variant in transfers {
            assert!(number(&variant["welfare_change"]).abs() < 0.01, "seed {seed}: {variant}");
        }
        assert_close(
            number(&real["welfare_change"]),
            sum_over_parties(real) - sum_over_parties(&variants[0]),
            1e-6,
        );
        for load in variants.iter().flat_map(|variant| variant["loads"].as_object().unwrap().values()) {
            let net_benefit = number(&load["benefit_change"]) - number(&load["bill_change"]);
            assert!(is_close(number(&load["surplus_change"]), net_benefit, 1e-9), "seed {seed}: {load}");
        }
        // These members do not respond, so they have no benefit to gain.
        let [surplus, bill] =
            ["surplus_change", "bill_change"].map(|name| desk.numbers("out/members.csv", name));
        assert!(
            surplus.iter().zip(bill).all(|(surplus, bill)| is_close(*surplus, -bill, 1e-6)),
            "seed {seed}"
        );
        shed += number(&variants[0]["unserved_energy"]);
    }
    assert!(shed > 0.0);
}

#[test]
fn the_audit_holds_each_part_of_the_account() {
    let desk = Desk::with_case(TOWN);
    let settings = "--set load.town.elasticity.self=-0.1 --set load.town.without_hub=grid --set load.town.curtail={down=0.2,cost=45}";
    let summary = desk.json(&format!("run hub.toml --out out {settings}"));
    for name in [
        "surplus_change",
        "benefit_change",
        "programmes.reward",
        "programmes.curtailed_value",
        "without_hub.surplus_change",
    ] {
        let mut wrong = summary.clone();
        let value = wrong.pointer_mut(&format!("/loads/town/{}", name.replace('.', "/"))).unwrap();
        *value = (number(value) + 5.0).into();
        desk.write("out/summary.json", wrong.to_string());
        desk.refuses(1, "audit out", &[name.trim_start_matches("without_hub.")]);
    }
}

#[test]
fn a_run_gives_its_cost_and_its_welfare_without_the_emission_charge() {
    let desk = Desk::with_case(TOWN);
    let summary = desk.json("run hub.toml --out out --set emission_price.co2=5");
    // The energy costs 1400, which is also the reference bill, and the charge of 100 is only a transfer.
    assert_close(number(&summary["hub_cost"]), 1500.0, 1e-9);
    assert_close(number(&summary["cost_without_emissions"]), 1400.0, 1e-9);
    assert_eq!(number(&summary["welfare_change"]), 0.0);
    for name in ["cost_without_emissions", "welfare_change"] {
        let mut wrong = summary.clone();
        wrong[name] = (number(&summary[name]) + 0.1).into();
        desk.write("out/summary.json", wrong.to_string());
        desk.refuses(1, "audit out", &[name]);
    }
    // Prices of 40 and 100 move demand by 3/7 each way, which gains two triangles of 30 × (3/7) / 2.
    let elastic = desk.json("run hub.toml --set load.town.elasticity.self=-0.1");
    assert_close(number(&elastic["welfare_change"]), 30.0 * 3.0 / 7.0, 1e-5);
}

#[test]
fn load_that_is_shed_for_less_than_its_price_is_warned_of() {
    let hub = "supply.grid = { carrier = 'power', price = 50, max = 8 }
        load.town = { carrier = 'power', baseline = [10, 6], tariff = { kind = 'flat', price = 110 } }";
    for (value, is_warned) in [(100, true), (110, false), (1000, false)] {
        let run = crate::support::solve(hub, &[&format!("load.town.lost_load_price={value}")]);
        assert_eq!(
            run.warnings().iter().any(|warning| warning.contains("understates")),
            is_warned,
            "{value}"
        );
    }
}
