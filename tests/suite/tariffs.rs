//! Tests each kind of tariff that follows the hub's prices, against small cases that are worked by hand.

use crate::support::*;

/// The town's 4 units cost 10 + 20 + 2 × 70 = 170, which is 42.5 a unit. Every tariff that follows the hub
/// collects that sum, unless it has a markup, an adder or a cap.
const TOWN: &str = r#"
supply.grid = { carrier = "power", price = [10, 20, 70] }
load.town = { carrier = "power", baseline = [1, 1, 2], reference_price = 40 }
"#;

fn prices(tariff: &str) -> elastihub::Solution {
    solve(TOWN, &[&format!("load.town.tariff={{ {tariff} }}")])
}

#[test]
fn levels_are_means_weighted_by_consumption() {
    prices("kind = 'flat'").shows("load.town.price", &[42.5; 3]).has("hub_margin", 0.0);
    prices("kind = 'time-of-use', periods = [{ name = 'peak', hours = [2] }, { name = 'rest' }]")
        .shows("load.town.price", &[15.0, 15.0, 70.0]);
    prices("kind = 'critical-peak', hours = [1], ratio = 2").shows("load.town.price", &[34.0, 68.0, 34.0]);
    prices("kind = 'critical-peak', dearest = 1, ratio = 4").shows("load.town.price", &[17.0, 17.0, 68.0]);
    prices("kind = 'given', price = [1, 2, 3]").has("loads.town.payment", 9.0).has("margin.tariffs", -161.0);
}

#[test]
fn a_cap_costs_the_hub_unless_it_is_recovered() {
    prices("markup = 0.1, adder = 2, floor = 15, cap = 60").shows("load.town.price", &[15.0, 24.0, 60.0]);
    // The cap loses 10 on each of 2 units. Recovering that adds 10 to each of the other two prices.
    prices("cap = 60").has("loads.town.cross_subsidy", -20.0);
    prices("cap = 60, recover_cost = true")
        .shows("load.town.price", &[20.0, 30.0, 60.0])
        .has("hub_margin", 0.0);
    prices("cap = 30, recover_cost = true").shows("load.town.price", &[30.0; 3]).warns("recovers");
}

#[test]
fn periods_follow_weekdays_and_seasons() {
    // The five days run from a Thursday in May to a Monday in June. Each period's price is the mean over its
    // days.
    let tariff = "load.town.tariff={ kind = 'time-of-use', periods = [{ name = 'weekend', days = 'weekend' }, { name = 'summer', months = [6] }, { name = 'rest' }] }";
    let solution = solve(
        TOWN,
        &[
            tariff,
            "time={ start = '2024-05-30', step = '24h' }",
            "supply.grid.price=[1, 3, 10, 20, 7]",
            "load.town.baseline=1",
        ],
    );
    solution.shows("load.town.price", &[2.0, 2.0, 15.0, 15.0, 7.0]);
}

/// Together the loads cost 170 + 40 for 8 units, or 26.25 each. So the night load pays 105 for what costs 40.
#[test]
fn a_pool_shares_one_level_and_so_subsidises() {
    let night =
        "load.night={ carrier = 'power', baseline = [4, 0, 0], tariff = { kind = 'flat', pool = 'all' } }";
    let solution = solve(TOWN, &[night, "load.town.tariff={ kind = 'flat', pool = 'all' }"]);
    solution
        .shows("load.night.price", &[26.25; 3])
        .has("loads.night.cross_subsidy", 65.0)
        .has("loads.town.cross_subsidy", -65.0)
        .has("loads.town.bill_change", -55.0);
    solution.has("carriers.power.peak", 5.0).has("carriers.power.load_factor", 8.0 / 15.0);
}

/// The incentive raises the perceived price in the last hour by 50 %, so demand there falls by 25 %, from 2
/// to 1.5.
#[test]
fn an_incentive_is_paid_for_the_reduction_that_it_causes() {
    let solution = solve(
        TOWN,
        &[
            "load.town.tariff={ kind = 'given', price = 40, incentive = { hours = [2], price = 20 } }",
            "load.town.elasticity.self=-0.5",
        ],
    );
    solution
        .shows("load.town.demand", &[1.0, 1.0, 1.5])
        .has("loads.town.incentive", 10.0)
        .has("loads.town.payment", 130.0)
        .has("loads.town.surplus_change", 5.0);
}
