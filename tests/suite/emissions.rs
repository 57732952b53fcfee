//! Quotas, blocks and caps on emissions, in cases that are worked by hand.

use crate::support::*;
use serde_json::Value;

/// Coal emits one unit for each unit of energy. Green power avoids a unit for 30 in the first step, and for 60 in the
/// second.
const TOWN: &str = "time.steps = 2
supply.coal = { carrier = 'power', price = 20, emissions.co2 = 1 }
supply.green = { carrier = 'power', price = [50, 80] }
load.town = { carrier = 'power', baseline = 10 }
";
/// The first block ends at a total of 12, where 30 lies between its price and the next.
const KINK: &str = "emission_price.co2={ free = 4, blocks = [{ up_to = 8, price = 10 }, { price = 40 }] }";
const MARGINAL: &str = "pricing.rule=marginal";
/// With coal alone, demand is 10 − (price − 20) / 4.
const ELASTIC: [&str; 3] =
    ["supply.green.enabled=false", "load.town.reference_price=20", "load.town.elasticity.self=-0.5"];

#[track_caller]
fn refusal(settings: &[&str], words: &[&str]) {
    let message = case(TOWN, settings).solve().expect_err("the case was solved").to_string();
    assert!(words.iter().all(|word| message.contains(word)), "{words:?} not all in: {message}");
}

#[test]
fn what_is_left_of_a_quota_is_sold() {
    let quota = "emission_price.co2={ free = 30, price = 10 }";
    for rolling in ["solver.gap=1e-4", "solver.rolling={ commit = 1, look_ahead = 0 }"] {
        solve(TOWN, &[quota, rolling])
            .has("hub_cost", 300.0)
            .has("costs.emissions", -100.0)
            .has("emission_trading.co2.traded", -10.0)
            .has("emission_trading.co2.marginal_price", 10.0)
            .shows("carrier.power.price", &[15.0, 15.0])
            .has("hub_margin", 0.0);
    }
    solve(TOWN, &[quota, MARGINAL]).shows("carrier.power.price", &[30.0, 30.0]).has("hub_margin", 300.0);
    // A hub that emits nothing has nothing to spread the sale over, and keeps it.
    solve(TOWN, &[quota, "supply.coal.enabled=false"])
        .has("emissions.co2", 0.0)
        .has("hub_cost", 1000.0)
        .has("margin.price_rule", 300.0);
}

#[test]
fn emissions_end_at_a_kink_or_inside_a_block() {
    for rule in ["pricing.rule=traced", "pricing.rule=input-price"] {
        // The 12 units cost 80, so each unit of coal costs 20 + 80 / 12.
        solve(TOWN, &[KINK, rule])
            .shows("emissions.co2", &[2.0, 10.0])
            .has("hub_cost", 720.0)
            .has("emission_trading.co2.cost", 80.0)
            .has("emission_trading.co2.marginal_price", 30.0)
            .shows("carrier.power.price", &[136.0 / 3.0, 80.0 / 3.0])
            .has("hub_margin", 0.0);
    }
    solve(TOWN, &[KINK, MARGINAL]).shows("carrier.power.price", &[50.0, 50.0]);
    solve(TOWN, &[KINK, MARGINAL, "emission_price.co2.blocks.0.up_to=2"])
        .shows("emissions.co2", &[0.0, 10.0])
        .has("costs.emissions", 2.0 * 10.0 + 4.0 * 40.0)
        .has("emission_trading.co2.marginal_price", 40.0)
        .shows("carrier.power.price", &[50.0, 60.0]);
}

#[test]
fn a_cap_has_a_shadow_price_whose_rent_only_marginal_prices_collect() {
    let capped = ["emission_cap.co2=7", "emission_price.co2=10"];
    solve(TOWN, &capped)
        .has("hub_cost", 7.0 * 30.0 + 500.0 + 3.0 * 80.0)
        .has("emission_trading.co2.marginal_price", 60.0)
        .has("emission_trading.co2.cap_shadow_price", 50.0)
        .has("hub_margin", 0.0);
    solve(TOWN, &[capped[0], capped[1], MARGINAL]).has("hub_margin", 7.0 * 50.0);
    // The cap lies in the first block, and then in the second.
    solve(TOWN, &[KINK, capped[0]]).has("emission_trading.co2.cap_shadow_price", 50.0);
    solve(TOWN, &[KINK, capped[0], "emission_price.co2.blocks.0.up_to=1"])
        .has("emission_trading.co2.cap_shadow_price", 20.0);
    solve(TOWN, &["emission_cap.co2=0"]).has("hub_cost", 1300.0);
    for remote in ["emission_cap.co2=21", "emission_cap.co2=1e12"] {
        solve(TOWN, &[remote]).has("hub_cost", 400.0).has("emission_trading.co2.cap_shadow_price", 0.0);
    }
}

#[test]
fn demand_falls_to_meet_a_cap_that_the_baseline_cannot() {
    let with = |more: &[&'static str]| [&ELASTIC[..], &["emission_cap.co2=16"], more].concat();
    solve(TOWN, &with(&[MARGINAL]))
        .shows("load.town.demand", &[8.0, 8.0])
        .shows("load.town.price", &[28.0, 28.0])
        .has("emission_trading.co2.cap_shadow_price", 8.0);
    solve(TOWN, &with(&["emission_price.co2=10"])).has("emissions.co2", 15.0);
    refusal(&with(&[]), &["are 20", "marginal"]);
    refusal(&with(&[MARGINAL, "load.town.limits=[0.9, 1.1]"]), &["are 18"]);
}

#[test]
fn the_cap_that_a_refusal_names_works_whatever_cap_was_stated() {
    // The traced price is 30 − 40 / E, and E = 30 − price / 2, so E = (15 + √305) / 2 = 16.232.
    let terms = "emission_price.co2={ free = 4, price = 10 }";
    let with = |cap: &'static str| [&ELASTIC[..], &[terms, cap]].concat();
    for cap in ["emission_cap.co2=1", "emission_cap.co2=16.1", "emission_cap.co2=-1e9"] {
        refusal(&with(cap), &["are 16.2", "raise the cap to 16.2"]);
    }
    solve(TOWN, &with("emission_cap.co2=16.24")).has("emissions.co2", (15.0 + 305_f64.sqrt()) / 2.0);
}

#[test]
fn only_a_cap_at_the_edge_is_warned_of() {
    // Green power at 50 avoids only a thousandth of a unit, so the last units cost 30,000 each.
    let is_warned = |settings: &[&str]| {
        let solution = solve(TOWN, &[&[MARGINAL, "emission_cap.co2=19.995"], settings].concat());
        solution.warnings().iter().any(|text| text.contains("edge") && text.contains("30,000"))
    };
    assert!(is_warned(&["supply.green.emissions.co2=0.999"]));
    assert!(!is_warned(&["supply.green.emissions.co2=0.999", "pricing.rule=traced"]));
    for ordinary in ["supply.coal.price=20", "supply.coal.price=0.01"] {
        let solution = solve(TOWN, &[MARGINAL, "emission_cap.co2=19.995", ordinary]);
        assert!(solution.warnings().is_empty(), "{:?}", solution.warnings());
    }
}

#[test]
fn a_scale_moves_the_price_of_every_block() {
    // At 5 and 20, coal is cheaper throughout. At 35 and 140, green power is used in the first step and beyond 12.
    solve(TOWN, &[KINK, "emission_price.co2.scale=0.5"]).has("costs.emissions", 8.0 * 5.0 + 8.0 * 20.0);
    solve(TOWN, &[KINK, "emission_price.co2.scale=3.5"]).has("costs.emissions", 6.0 * 35.0);
    solve(TOWN, &["emission_price.co2=10", "emission_price.co2.scale=2"]).has("costs.emissions", 400.0);
    solve(TOWN, &[KINK, "emission_price.co2.scale=0"]).has("hub_cost", 400.0);
    refusal(&[KINK, "emission_price.co2.scale=-1"], &["co2.scale", "negative"]);
    refusal(&[KINK, "emission_price.co2.blocks.0.price=50"], &["fall", "`emission_price.co2.scale`"]);
    let widths =
        "emission_price.co2.blocks=[{ up_to = 8, price = 1 }, { up_to = 8, price = 2 }, { price = 3 }]";
    refusal(&[KINK, widths], &["from the end of the quota"]);
}

#[test]
fn credits_that_cancel_the_emissions_leave_prices_finite() {
    let settings = [
        "source.sun={ carrier = 'power', available = [0, 20] }",
        "supply.coal.export={ price = 0, emission_credit.co2 = 1 }",
        "emission_price.co2={ free = 5, price = 10 }",
    ];
    // The sale of the quota lowers the charge on the 10 units of coal from 10 to 5. The credits earn 100.
    solve(TOWN, &settings)
        .shows("emissions.co2", &[10.0, -10.0])
        .has("costs.emissions", -50.0)
        .shows("carrier.power.price", &[25.0, 0.0])
        .has("margin.exports", 100.0)
        .has("margin.price_rule", 0.0);
}

#[test]
fn a_converter_passes_on_its_share_under_traced_prices_only() {
    let boiler = "time = { step = '30min', steps = 2 }
        supply.gas = { carrier = 'gas', price = 20 }
        converter.boiler = { input = 'gas', output.heat = 0.5, emissions.co2 = 0.2 }
        load.homes = { carrier = 'heat', baseline = 10 }
        emission_price.co2 = { free = 3, price = 100 }";
    solve(boiler, &[])
        .shows("emissions.co2", &[2.0, 2.0])
        .shows("carrier.heat.price", &[50.0, 50.0])
        .has("hub_margin", 0.0);
    solve(boiler, &["pricing.rule=input-price"]).shows("carrier.heat.price", &[20.0, 20.0]);
}

#[test]
fn the_unit_of_mass_changes_nothing() {
    for (rule, unit) in RULES.into_iter().zip([1e-6, 1e9, 1e6]) {
        let solved = |unit: f64| {
            let terms = format!(
                "emission_price.co2={{ free = {:e}, blocks = [{{ up_to = {:e}, price = {:e} }}, {{ price = {:e} }}] }}",
                4.0 * unit,
                8.0 * unit,
                10.0 / unit,
                40.0 / unit
            );
            let factor = format!("supply.coal.emissions.co2={unit:e}");
            solve(
                TOWN,
                &[
                    &terms,
                    &factor,
                    &format!("pricing.rule={rule}"),
                    ELASTIC[1],
                    "load.town.elasticity.self=-0.1",
                ],
            )
        };
        let plain = solved(1.0);
        let other = solved(unit);
        other
            .has("hub_cost", plain.get("hub_cost"))
            .shows("load.town.price", plain.column("load.town.price"));
        let price = "emission_trading.co2.marginal_price";
        assert_close(other.get(price) * unit, plain.get(price), 1e-6);
    }
}

#[test]
fn bad_terms_get_their_cause_and_the_nearest_value() {
    refusal(&[KINK, "emission_price.co2.blocks.1.price=5"], &["fall", "blocks[1].price", "at least 10"]);
    refusal(&["emission_price.co2={ free = 4 }"], &["no price"]);
    refusal(&["emission_cap.c02=4"], &["nothing emits", "`co2`"]);
    refusal(&[KINK, "solver.rolling={ commit = 1, look_ahead = 0 }"], &["whole horizon", "marginal_price"]);
    let scarce = "supply.green.max=4";
    refusal(&[scarce, "emission_cap.co2=5", "units.mass=t"], &["cap of 5 t on `co2`", "are 12 t"]);
    solve(TOWN, &[scarce, "emission_cap.co2=12"]).has("emissions.co2", 12.0);
    // Each cap can be met alone.
    let two = ["supply.green.emissions.nox=2", "emission_cap={ co2 = 5, nox = 10 }"];
    refusal(&two, &["on `nox`", "within the cap on `co2` are 30"]);
    // The cap is not to blame for a shortfall, and does not add to it.
    refusal(&[scarce, "supply.coal.max=5", "emission_cap.co2=5"], &["shortfall of up to 1 "]);
}

#[test]
fn the_audit_names_a_changed_result_and_a_wrong_price() {
    let desk = Desk::with_case(&format!("{TOWN}{KINK}\nemission_cap.co2 = 11"));
    let summary = desk.json("run hub.toml --out out");
    desk.run("audit out");
    for name in ["free", "traded", "cost", "marginal_price", "cap", "cap_shadow_price"] {
        let mut wrong = summary.clone();
        let value = &mut wrong["emission_trading"]["co2"][name];
        *value = Value::from(1.001 * number(value));
        desk.write("out/summary.json", wrong.to_string());
        desk.refuses(1, "audit out", &[&format!("emission_trading.co2.{name}")]);
    }
    desk.write("out/summary.json", summary.to_string());
    // Under these terms the flows cost the same, but break the cap or are not the cheapest.
    let saved = desk.read("out/case.toml");
    for (cap, finding) in [("co2 = 10", "is exceeded"), ("co2 = 12", "does not fit")] {
        desk.write("out/case.toml", saved.replace("co2 = 11", cap));
        desk.refuses(1, "audit out", &[finding]);
    }
}

#[test]
fn a_sweep_varies_the_cap_the_quota_and_a_block() {
    let desk = Desk::with_case(&format!("{TOWN}{KINK}\nemission_cap.co2 = inf"));
    for (vary, costs) in [
        ("emission_cap.co2=7,20", [910.0, 720.0]),
        ("emission_price.co2.free=4,30", [720.0, 300.0]),
        ("emission_price.co2.blocks.0.price=10,35", [720.0, 910.0]),
    ] {
        desk.run(&format!("sweep hub.toml --vary {vary} --out out --no-figures"));
        for (found, expected) in desk.numbers("out/runs.csv", "hub_cost").into_iter().zip(costs) {
            assert_close(found, expected, 1e-7);
        }
    }
}

#[test]
fn a_plan_builds_what_the_cap_of_each_repeat_calls_for() {
    // A unit of wind costs 2000 a year and saves 10 · 2 · 20, so only the cap has it built: (20 − 8) / 2.
    let desk = Desk::with_case(&format!(
        "{TOWN}source.wind = {{ carrier = 'power', available = 1, size = {{ cost = 2000, max = 10 }} }}
        emission_price.co2 = {{ free = 10, price = 5 }}
        emission_cap.co2 = 8
        plan = {{ interest = 0, lifetime = 1, repeat = 10 }}"
    ));
    let plan = desk.json("plan hub.toml --set supply.green.enabled=false --out out");
    assert_close(number(&plan["sizes"]["source"]["wind"]), 6.0, 1e-5);
    assert_close(number(&plan["total_cost"]), 12_000.0 + 10.0 * (160.0 - 10.0), 1e-5);
    assert_close(number(&plan["bound"]), number(&plan["total_cost"]), 1e-4);
}

#[test]
fn a_sweep_whose_cap_lies_on_a_kink_passes_the_audit_of_its_folder() {
    // At a cap of 10 every shadow price from 0 to 20 is right.
    let desk = Desk::with_case(
        "supply.coal = { carrier = 'power', price = 20, emissions.co2 = 1 }
        supply.gas = { carrier = 'power', price = 32, max = 5, emissions.co2 = 0.4 }
        supply.wind = { carrier = 'power', price = 80, max = 5 }
        load.town = { carrier = 'power', baseline = [10], reference_price = 50 }",
    );
    desk.run("sweep hub.toml --vary emission_cap.co2=2:10:3 --out out --no-figures");
    assert!(desk.run("audit out").contains("is sound"));
}
