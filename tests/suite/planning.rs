//! Sizing against enumeration, hand-worked optima and published costs.

use crate::support::*;

/// The engine saves 40 on each unit of energy that it makes, and a unit of its size costs 60 a year. The best size is 10,
/// at a total cost of 1340.
pub const ENGINE: &str = r#"
plan = { interest = 0, lifetime = 10, repeat = 1 }
supply = { grid = { carrier = "power", price = 50 }, gas = { carrier = "gas", price = 5 } }
converter.engine = { input = "gas", output.power = 0.5, size = { cost = 600, max = 100, output = "power" } }
load.town = { carrier = "power", baseline = [4, 10, 20] }
"#;

const SCENARIOS: &str = r#"
scenario.low = { probability = 0.6, set."load.town.baseline" = [2, 2, 2] }
scenario.high = { probability = 0.4, set."load.town.baseline" = [12, 12, 12] }
"#;

#[test]
fn a_continuous_size_is_the_one_worked_by_hand() {
    // A unit pays if it runs in two of the three hours.
    let desk = Desk::with_case(ENGINE);
    for (flags, size, cost) in [
        ("", 10.0, 1340.0),
        ("--set plan.risk={level=0.5,weight=0.5}", 10.0, 1340.0),
        ("--set converter.engine.size.max=none", 10.0, 1340.0),
        ("--set converter.engine.size.min=30 --set converter.engine.size.optional=true", 0.0, 1700.0),
        ("--set converter.engine.size.min=12 --set converter.engine.size.optional=true", 12.0, 1380.0),
    ] {
        let plan = desk.json(&format!("plan hub.toml --out plan {flags}"));
        assert_close(number(&plan["sizes"]["converter"]["engine"]), size, 1e-4);
        assert_close(number(&plan["total_cost"]), cost, 1e-6);
        assert_close(
            number(&desk.json("run plan/sized.toml")["hub_cost"]),
            number(&plan["operating_cost"]),
            1e-9,
        );
    }
}

#[test]
fn the_values_of_information_are_those_worked_by_hand() {
    let desk = Desk::with_case(&(ENGINE.to_string() + SCENARIOS));
    let plan = desk.json("plan hub.toml");
    // The best size, 2, costs 120 + 0.6 × 60 + 0.4 × 1560. The size for the mean, 6, costs 360 + 36 + 0.4 × 1080.
    // With foresight the cost is 0.6 × 180 + 0.4 × 1080.
    for (name, expected) in [
        ("total_cost", 780.0),
        ("mean_value_cost", 828.0),
        ("perfect_information_cost", 540.0),
        ("value_of_stochastic_solution", 48.0),
        ("value_of_perfect_information", 240.0),
    ] {
        assert_close(number(&plan[name]), expected, 1e-5);
    }
    // Risk aversion raises the dear scenario's weight to 0.7. A unit saves 120 there, and 0.7 × 120 is more than it costs.
    assert_close(
        number(
            &desk.json("plan hub.toml --set plan.risk={level=0.6,weight=0.5}")["sizes"]["converter"]["engine"],
        ),
        12.0,
        1e-4,
    );
}

#[test]
fn sizes_that_cannot_serve_the_load_are_cut_off() {
    let desk = Desk::with_case(&(ENGINE.to_string() + SCENARIOS));
    let plan = desk.json("plan hub.toml --set supply.grid.max=3 --set converter.engine.size.step=2");
    assert_eq!(
        (number(&plan["sizes"]["converter"]["engine"]), plan["mean_value_cost"].is_null()),
        (10.0, true)
    );
    desk.refuses(
        3,
        "plan hub.toml --set supply.grid.max=3 --set converter.engine.size.max=5",
        &["largest sizes", "shortfall"],
    );
}

const STEPPED: &str = r#"
plan = { interest = 0, lifetime = 1, repeat = 1 }
solver.gap = 0
supply = { grid = { carrier = "power", price = [20, -40, -30, 90, 60, 25] }, gas = { carrier = "gas", price = 12 } }
converter.engine = { input = "gas", output.power = 0.4, size = { cost = 32, max = 30, step = 10 } }
source.sun = { carrier = "power", available = [0, 0.3, 1, 0.8, 0.2, 0], size = { cost = 55, min = 4, max = 12, step = 4, optional = true } }
load.town = { carrier = "power", baseline = [6, 7, 9, 14, 12, 8] }
[storage.store]
carrier = "power"
capacity = 10
min_level = 1
initial_level = 2
max_charge = 10
max_discharge = 5
charge_efficiency = 0.7
discharge_efficiency = 0.7
size = { cost = 68, max = 20, step = 5 }
"#;

#[test]
fn stepped_sizes_equal_exhaustive_enumeration_though_rules_bind() {
    for store_cost in [40.0, 68.0, 85.0, 110.0] {
        let mut cheapest = f64::INFINITY;
        for (engine, sun, store) in (0..80).map(|point| {
            (f64::from(point % 4) * 10.0, f64::from(point / 4 % 4) * 4.0, f64::from(point / 16) * 5.0)
        }) {
            let shares = [
                ("capacity", 1.0),
                ("min_level", 0.1),
                ("initial_level", 0.2),
                ("max_charge", 1.0),
                ("max_discharge", 0.5),
            ];
            let mut settings =
                shares.map(|(key, share)| format!("storage.store.{key}={}", share * store)).to_vec();
            settings.extend([
                format!("converter.engine.max_input={engine}"),
                format!("source.sun.rating={sun}"),
                "storage.store.size=none".into(),
            ]);
            let operating =
                solve(STEPPED, &settings.iter().map(String::as_str).collect::<Vec<_>>()).get("hub_cost");
            cheapest = cheapest.min(operating + 32.0 * engine + 55.0 * sun + store_cost * store);
        }
        let desk = Desk::with_case(STEPPED);
        for method in ["exact", "binary-coded", "real-coded"] {
            let plan = desk
                .json(&format!("plan hub.toml --set storage.store.size.cost={store_cost} --method {method}"));
            assert_close(number(&plan["total_cost"]), cheapest, 1e-6);
            assert!(number(&plan[if method == "exact" { "gap" } else { "above_exact" }]) < 1e-6);
        }
    }
}

#[test]
fn with_elastic_demand_the_search_counts_the_customers_benefit() {
    // Under marginal prices demand is 20 − price / 5, and a unit of engine is worth its cost of 20 at a price of 30.
    let elastic = "--set load.town={carrier='power',baseline=[10],reference_price=50,elasticity.self=-1} --set pricing.rule=marginal";
    let line =
        format!("plan hub.toml {elastic} --set converter.engine.size.cost=200 --method real-coded --seed 3");
    let desk = Desk::with_case(ENGINE);
    let plan = desk.json(&line);
    assert_close(number(&plan["sizes"]["converter"]["engine"]), 14.0, 0.01);
    assert_close(number(&plan["customer_benefit"]), 4.0 * 40.0, 0.02);
    assert_eq!(desk.json(&format!("{line} --jobs 1"))["sizes"], plan["sizes"]);
}

#[test]
fn the_investment_costs_of_mansouris_table_5_follow_from_its_sizes() {
    let assets = [
        "absorption_chiller",
        "heat_pump",
        "electric_heater",
        "boiler",
        "chp",
        "battery",
        "heat_tank",
        "transformer",
    ];
    let desk = Desk::new();
    for (sizes, published) in [
        ([323.32, 50.0, 104.8, 80.14, 452.81, 50.0, 50.0, 291.17], 171_207.041),
        ([323.32, 50.0, 62.68, 114.69, 453.48, 69.54, 50.0, 349.37], 177_272.76),
        ([323.32, 50.0, 50.0, 113.49, 454.84, 82.97, 50.0, 380.15], 179_850.74),
        ([323.32, 50.0, 53.04, 160.89, 469.85, 83.26, 65.62, 316.7], 182_407.93),
        ([350.0, 50.0, 100.0, 100.0, 450.0, 50.0, 50.0, 300.0], 175_341.82),
        ([350.0, 50.0, 50.0, 150.0, 450.0, 100.0, 50.0, 350.0], 182_813.77),
        ([350.0, 50.0, 100.0, 100.0, 500.0, 100.0, 100.0, 300.0], 190_186.09),
    ] {
        let fix = |(asset, size): (&&str, f64)| {
            let kind = if ["battery", "heat_tank"].contains(asset) { "storage" } else { "converter" };
            format!(" --set {kind}.{asset}.size.min={size} --set {kind}.{asset}.size.max={size}")
        };
        let plan = desk.json(&format!(
            "plan mansouri --variant case-1{}",
            assets.iter().zip(sizes).map(fix).collect::<String>()
        ));
        assert!(
            (number(&plan["investment_cost"]) - published).abs() < 1.0,
            "{} is not {published}",
            plan["investment_cost"]
        );
    }
}

#[test]
fn a_single_lp_and_decomposition_agree() {
    let desk = Desk::new();
    let [single, decomposed] = ["", "--set plan.risk={level=0.5,weight=0}"]
        .map(|flags| desk.json(&format!("plan mansouri --variant case-1 {flags}")));
    assert_eq!([&single["solved_by"], &decomposed["solved_by"]], ["one linear programme", "decomposition"]);
    assert_close(number(&single["total_cost"]), number(&decomposed["total_cost"]), 1e-5);
}

#[test]
fn the_stepped_stochastic_plan_closes_its_gap_and_lies_between_its_bounds() {
    let plan = Desk::new().json("plan mansouri --variant case-10");
    assert!(number(&plan["gap"]) < 1e-3 && plan["scenarios"] == 10 && plan["periods"] == 4);
    assert!(
        ["perfect_information_cost", "total_cost", "mean_value_cost"]
            .map(|name| number(&plan[name]))
            .is_sorted_by(|low, high| low < high)
    );
}
