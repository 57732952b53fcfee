//! Tests one customer's response to its whole bill, and tariffs that must collect a given revenue, against
//! cases that are worked by hand.

use crate::support::*;
use elastihub::{ErrorKind, Solution};

/// Demand is the baseline × (1.5 − price / 2), where the price is the marginal one that the customer
/// perceives.
const HOME: &str = "supply.grid = { carrier = 'power', price = 0.5 }
load.home = { carrier = 'power', baseline = [100], reference_price = 1, elasticity.self = -0.5, tariff = 'plan' }
tariff.plan.billing_period = 'horizon'";

#[track_caller]
fn under(settings: &[&str]) -> Solution {
    solve(HOME, settings)
}

fn blocks(limit: f64, [first, second]: [f64; 2]) -> String {
    format!("tariff.plan.blocks = [{{ up_to = {limit}, price = {first} }}, {{ price = {second} }}]")
}

/// Demand is 125 at the first block's price, and 75 at the second's. A limit between the two holds demand at
/// the limit, and the perceived price is the one at which the customer would choose that amount.
#[test]
fn a_customer_ends_inside_a_block_or_on_its_threshold() {
    under(&[&blocks(130.0, [0.5, 1.5])]).shows("load.home.demand", &[125.0]);
    under(&[&blocks(70.0, [0.5, 1.5])])
        .shows("load.home.demand", &[75.0])
        .has("loads.home.bill.energy", 42.5);
    under(&[&blocks(110.0, [0.5, 1.5])])
        .shows("load.home.demand", &[110.0])
        .shows("load.home.perceived_price", &[0.8])
        .has("loads.home.benefit_change", 9.0)
        .has("loads.home.surplus_change", 9.0 + 45.0);
    under(&[&blocks(110.0, [0.5, 1.5]), "load.home.elasticity.form = constant"])
        .shows("load.home.perceived_price", &[1.0 / 1.21]);
}

#[test]
fn of_two_answers_under_falling_blocks_the_one_nearer_the_baseline_is_taken() {
    under(&[&blocks(100.0, [1.2, 0.5])]).shows("load.home.demand", &[90.0]);
    under(&[&blocks(100.0, [1.6, 0.8])]).shows("load.home.demand", &[110.0]);
}

#[test]
fn peaks_are_shaved_to_the_level_whose_prices_add_up_to_the_charge() {
    let three = ["load.home.baseline = [10, 8, 4]", "tariff.plan.price = 1"];
    let with =
        |charge: &str| under(&[&three[..], &[&format!("tariff.plan.demand_charges = [{charge}]")]].concat());
    // Holding a step with baseline b at the peak P takes a surcharge of 2 (1 − P/b). The surcharges add up to
    // the demand charge, so 2 (1 − P/10) + 2 (1 − P/8) = 1.
    with("{ price = 1 }")
        .shows("load.home.demand", &[20.0 / 3.0, 20.0 / 3.0, 4.0])
        .has("loads.home.bill.demand", 20.0 / 3.0);
    with("{ price = 1, hours = [1, 2] }").shows("load.home.demand", &[10.0, 4.0, 4.0]);
    with("{ blocks = [{ up_to = 9, price = 0 }, { price = 5 }] }")
        .shows("load.home.demand", &[9.0, 8.0, 4.0])
        .has("loads.home.bill.demand", 0.0);
    under(&[
        three[0],
        three[1],
        "tariff.plan.demand_charges = [{ price = 9 }]",
        "load.home.limits = [0.9, 1]",
    ])
    .shows("load.home.demand", &[9.0, 8.0, 4.0])
    .warns("clipped");
}

#[test]
fn a_ratchet_puts_later_charges_on_the_earlier_peak() {
    let days = [
        "time.step = '24h'",
        "load.home.baseline = [10, 2]",
        "tariff.plan = { price = 1, billing_period = 'day' }",
    ];
    // The first day's peak also sets the second day's bill, so it bears 4.8 + 0.5 × 4.8. Over 24 hours that
    // adds 0.3 to its price.
    under(&[&days[..], &["tariff.plan.demand_charges = [{ price = 4.8, ratchet = 0.5 }]"]].concat())
        .shows("load.home.demand", &[8.5, 2.0]);
}

#[test]
fn customers_who_go_by_the_average_see_mean_prices() {
    // The bill for the energy E is 1.5 E − 40, so demand at the average price solves E = 150 − 50 (1.5 E −
    // 40) / E.
    under(&[&blocks(40.0, [0.5, 1.5]), "load.home.responds_to = average"])
        .shows("load.home.demand", &[(75.0 + 13_625_f64.sqrt()) / 2.0]);
    let charged = [
        "load.home.baseline = [30, 10]",
        "tariff.plan.price = 1",
        "tariff.plan.demand_charges = [{ price = 0.4 }]",
    ];
    under(&[&charged[..], &["load.home.responds_to = average"]].concat())
        .shows("load.home.demand", &[25.5, 8.5]);
}

#[test]
fn tax_moves_demand_and_fixed_charges_do_not() {
    under(&["tariff.plan = { price = 1, tax = 0.2, fixed.day = 240 }"])
        .shows("load.home.demand", &[90.0])
        .has("loads.home.payment", 100.0)
        .has("loads.home.bill.total", 120.0)
        .has("hub_margin", 55.0);
    under(&["tariff.plan = { price = 1, minimum.day = 4800 }"])
        .has("loads.home.bill.minimum", 100.0)
        .warns("as if there were none");
}

#[test]
fn stated_levels_and_ratios_stand_beside_levels_that_follow_the_hub() {
    // Periods `b` and `c` share their cost of 2 + 7 in the ratio 2 to 1. Period `d` pays its own cost.
    let periods = "[{ name = 'a', hours = [0], price = 3 }, { name = 'b', hours = [1], ratio = 2 }, { name = 'c', hours = [2], ratio = 1 }, { name = 'd' }]";
    for rule in RULES {
        let settings = [
            "load.home.baseline = [1, 1, 1, 1]",
            "supply.grid.price = [1, 2, 7, 5]",
            "loop.inelastic = true",
        ];
        under(
            &[
                &settings[..],
                &[&format!("tariff.plan = {{ periods = {periods} }}"), &format!("pricing.rule = {rule}")],
            ]
            .concat(),
        )
        .shows("load.home.price", &[3.0, 6.0, 3.0, 5.0])
        .has("tariffs.plan.levels.b", 6.0);
    }
}

#[test]
fn a_revenue_is_met_at_the_lower_root_or_the_most_is_named() {
    for rule in RULES {
        let with =
            |keys: &str| under(&[&format!("tariff.plan = {{ {keys} }}"), &format!("pricing.rule = {rule}")]);
        // The revenue at the price p is 50 p (3 − p). It is 108 at both 1.2 and 1.8, and at most 112.5.
        for keys in [
            "price = 2, revenue = 108",
            "kind = 'flat', revenue = 108",
            "price = 2, revenue = 108, adjust = 'adder'",
            "revenue = 108, adjust = 'adder'",
        ] {
            with(keys).shows("load.home.price", &[1.2]).has("payments", 108.0);
        }
        with("price = 1, revenue = 130, adjust = 'fixed'")
            .has("tariffs.plan.fixed", 30.0)
            .has("loads.home.bill.fixed", 30.0);
        with("price = 2, revenue = 'cost'").shows("load.home.price", &[0.5]).has("hub_margin", 0.0);
        with("price = 2, revenue = 108, minimum.day = 2400").shows("load.home.price", &[1.2]);
    }
    under(&[
        "tariff.plan = { price = 7, revenue.tariff = 'old' }",
        "tariff.old = { price = 1, fixed.day = 192, tax = 0.5 }",
    ])
    .shows("load.home.price", &[1.2]);
    // Once demand is at its lower limit of 10, customers pay any price, so 20 collects 200.
    under(&["tariff.plan = { price = 1, revenue = 200 }", "load.home.limits = [0.1, 2]"])
        .shows("load.home.price", &[20.0]);
    for (keys, words) in [
        ("price = 1, revenue = 113", "most that can be had is 112.50"),
        ("price = 1, fixed.day = 2400, revenue = 60", "least that can be had is 100.00"),
    ] {
        let error = case(HOME, &[&format!("tariff.plan = {{ {keys} }}")]).solve().unwrap_err();
        assert!(error.kind() == ErrorKind::Infeasible && error.to_string().contains(words), "{error}");
    }
}

#[test]
fn loads_on_one_tariff_meet_its_revenue_together() {
    under(&[
        "tariff.plan = { price = 1, revenue = 168 }",
        "load.shop = { carrier = 'power', baseline = 50, tariff = 'plan' }",
    ])
    .shows("load.shop.price", &[1.2])
    .has("loads.home.payment", 108.0);
}

#[test]
fn keys_that_a_tariff_cannot_use_are_named() {
    under(&["tariff.plan = { price = 1, adjust = 'adder' }"]).warns("`tariff.plan.adjust` has no effect");
    under(&["tariff.plan.price = 1"]).warns("`tariff.plan.billing_period` has no effect");
    under(&["tariff.plan = { price = 1 }", "load.home.responds_to = average"])
        .warns("`load.home.responds_to` has no effect");
    under(&["load.home.tariff = { kind = 'flat' }"]).warns("`tariff.plan` has no effect");
    for (setting, words) in [
        ("load.home.tariff = plam", "did you mean `plan`"),
        ("tariff.plan.revenue = { tariff = 'plan' }", "depends on itself"),
        ("load.home.reference_price = { tariff = 'plan', scale = 2 }", "unknown key `scale`"),
    ] {
        assert!(case(HOME, &[setting]).solve().unwrap_err().to_string().contains(words), "{setting}");
    }
}

#[test]
fn two_charges_on_their_thresholds_share_a_step_rightly() {
    // The first charge holds both steps at 8, which takes a surcharge of 0.4 on each. To bring the second
    // step down to 7 would take 0.6, and the second charge has only 0.5, which gives 7.5.
    let charges = "tariff.plan.demand_charges = [{ blocks = [{ up_to = 8, price = 0 }, { price = 0.9 }] },
        { hours = [1], blocks = [{ up_to = 7, price = 0 }, { price = 0.5 }] }]";
    under(&["load.home.baseline = [10, 10]", "tariff.plan.price = 1", charges])
        .shows("load.home.demand", &[8.0, 7.5]);
}

#[test]
fn a_revenue_is_found_beyond_a_first_top_and_the_most_is_named_from_afar() {
    // Above a price of 3 only the firm still buys. It pays p (10.1 − 0.1 p), which is 244 at 40, and at most
    // 255.025.
    let firm = "load.firm = { carrier = 'power', baseline = 10, reference_price = 1, elasticity.self = -0.01, tariff = 'plan' }";
    under(&[firm, "tariff.plan = { price = 1, revenue = 244 }"]).shows("load.firm.price", &[40.0]);
    let error_message = |more: &[&str]| case(HOME, more).solve().unwrap_err().to_string();
    assert!(error_message(&[firm, "tariff.plan = { price = 1, revenue = 256 }"]).contains("255.0"));
    assert!(error_message(&["tariff.plan = { price = 1, revenue = 1e8 }"]).contains("112.50"));
}
