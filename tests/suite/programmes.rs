//! Tests each demand-response programme against a small case that is worked by hand.

use crate::support::*;

/// Without a programme, this hub costs 10 × (90 + 50 + 50 + 10) = 2000.
const TOWN: &str = r#"
supply.grid = { carrier = "power", price = [90, 50, 50, 10] }
load.town = { carrier = "power", baseline = 10 }
"#;

/// The reward of 25 is paid on the way down and on the way up. Only the move from 90 to 10 saves more than
/// those 50.
#[test]
fn a_shift_moves_load_while_that_beats_the_reward() {
    let solution = solve(TOWN, &["load.town.shift={ up = 0.3, down = 0.2, cost = 25 }"]);
    solution
        .shows("load.town.served", &[8.0, 10.0, 10.0, 12.0])
        .has("margin.programme_rewards", -100.0)
        .has("hub_cost", 1940.0)
        .has("hub_margin", -100.0);
}

#[test]
fn a_shift_balances_within_each_day() {
    solve(TOWN, &["load.town.shift={ up = 0.2, down = 0.2 }", "time.step=12h"])
        .shows("load.town.served", &[8.0, 12.0, 8.0, 12.0]);
}

#[test]
fn short_shifts_cannot_be_chained_into_a_long_one() {
    let shift = |delay: &str| {
        solve(
            TOWN,
            &[
                &format!("load.town.shift={{ up = 0.2, down = 0.2, max_delay = '{delay}', cost = 0.1 }}"),
                "supply.grid.price=[90, 95, 96, 10]",
                "load.town.baseline=[10, 10, 10, 40]",
            ],
        )
    };
    // With a delay of one hour, only the third hour's load can move to the cheap last hour. The second hour's
    // load can only move back to the first.
    shift("1h").shows("load.town.served", &[12.0, 8.0, 8.0, 42.0]);
    shift("3h").shows("load.town.served", &[8.0, 8.0, 8.0, 46.0]);
}

#[test]
fn a_transfer_keeps_its_delay() {
    let transfer = |delay: u8| {
        solve(TOWN, &[&format!("load.town.transfer={{ up = 0.1, down = 0.2, delay = {delay} }}")])
    };
    transfer(2).shows("load.town.served", &[9.0, 9.0, 11.0, 11.0]);
    transfer(3).shows("load.town.served", &[9.0, 10.0, 10.0, 11.0]);
}

#[test]
fn a_curtailment_rebounds_by_the_hour() {
    let curtail = "load.town.curtail={ down = 0.2, cost = 30, rebound = [0.5, 0.25] }";
    // Curtailing a unit in the first hour saves its price of 90, and costs the reward of 30 and rebounds of
    // 25 and 12.5. In the second hour that comes to 50 − 30 − 25 − 2.5, which is a loss.
    solve(TOWN, &[curtail])
        .shows("load.town.served", &[8.0, 11.0, 10.5, 10.0])
        .has("costs.programme_rewards", 60.0);
    solve(TOWN, &[curtail, "time.step=30min", "supply.grid.price=[90, 9, 9, 9, 9]"])
        .shows("load.town.served", &[8.0, 10.0, 11.0, 10.0, 10.5]);
}

/// The first and last prices are 80 % from the mean of 50, which forces 0.1 × 80 % of the load to move even
/// at a loss.
#[test]
fn the_price_based_programme_forces_its_least_movement() {
    let programme = "load.town.price_based={ supply = 'grid', up = 0.3, down = 0.3, up_elasticity = 0.1, down_elasticity = 0.1 }";
    solve(TOWN, &[programme, "load.town.price_based.cost=100"])
        .shows("load.town.served", &[9.2, 10.0, 10.0, 10.8]);
    solve(TOWN, &[programme]).shows("load.town.served", &[7.0, 10.0, 10.0, 13.0]);
}

#[test]
fn programmes_are_shares_of_the_elastic_demand_under_each_rule() {
    for rule in RULES {
        let settings = [
            "load.town.shift={ up = 0.5, down = 0.5, cost = 30 }",
            "load.town.reference_price=50",
            "load.town.elasticity.self=-0.5",
            &format!("pricing.rule={rule}"),
        ];
        solve(TOWN, &settings)
            .shows("load.town.demand", &[6.0, 10.0, 10.0, 14.0])
            .shows("load.town.served", &[3.0, 10.0, 10.0, 17.0]);
    }
}
