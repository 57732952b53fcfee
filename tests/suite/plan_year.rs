//! Plans whose horizon stands for a year, and plans with extreme numbers.

use crate::planning::ENGINE;
use crate::support::*;
use serde_json::Value;

/// A flat load of 10 costs 8760 a year, and own plant saves only the demand charge.
const SITE: &str = r#"
time.steps = 24
plan = { interest = 0, lifetime = 1 }
supply.grid = { carrier = "power", price = 0.1 }
source.own = { carrier = "power", available = 1, cost = 0.1, size = { cost = 500, max = 10 } }
load.site = { carrier = "power", baseline = 10 }
"#;

/// Asserts the total cost, and that the warnings hold `words`, or that there are none if it is empty.
#[track_caller]
fn plan(desk: &Desk, settings: &str, cost: f64, words: &str) -> Value {
    let flags: String = settings.split_whitespace().map(|setting| format!(" --set {setting}")).collect();
    let plan = desk.json(&format!("plan hub.toml --out plan{flags}"));
    let (found, warnings) = (number(&plan["total_cost"]), plan["warnings"].to_string());
    assert!(is_close(found, cost, 1e-5), "{settings}: {found} is not {cost}");
    assert!(
        if words.is_empty() { warnings == "[]" } else { warnings.contains(words) },
        "{settings}: {warnings}"
    );
    plan
}

#[test]
fn the_annuity_keeps_its_digits() {
    let desk = Desk::with_case(ENGINE);
    for settings in [
        "plan.interest=1e-17",
        "plan.interest=1e-13",
        "plan.interest=5e-324",
        "plan.interest=0.1 plan.lifetime=1e15",
    ] {
        plan(&desk, settings, 1340.0, "");
    }
    plan(&desk, "plan.interest=0.1 plan.lifetime=1e-9", 1700.0, "");
    desk.refuses(2, "plan hub.toml --set plan.lifetime=1e-300", &["plan.lifetime", "in years"]);
}

#[test]
fn a_demand_charge_is_billed_as_often_as_the_year_has_billing_periods() {
    let desk = Desk::with_case(SITE);
    let seasons = "period.winter={repeat=91.25,set.'load.site.baseline'=20} period.rest.repeat=273.75";
    for (settings, cost, words) in [
        ("time.steps=1", 8760.0 + 12.0 * 200.0, ""),
        ("time.steps=168 time.start=2025-01-29", 8760.0 + 12.0 * 200.0, ""),
        ("time.steps=28 time.step=24h time.start=2025-02-01", 8760.0 + 12.0 * 200.0, ""),
        ("time.steps=28 time.step=24h plan.repeat=12", 8064.0 + 12.0 * 200.0, ""),
        ("time.steps=365 time.step=24h time.start=2025-01-01", 8760.0 + 12.0 * 200.0, ""),
        ("plan.repeat=1", 24.0 + 200.0, ""),
        ("plan.method=binary-coded plan.generations=40", 8760.0 + 12.0 * 200.0, ""),
        ("supply.grid.demand_charges=[{price=5,hours=[18]}]", 8760.0 + 12.0 * 250.0, ""),
        (
            "supply.grid.demand_charges=[{price=5,months=[6,7]}] time.start=2025-07-01",
            11160.0 + 2.0 * 50.0,
            "",
        ),
        ("supply.grid.demand_charge=1 supply.grid.billing_period=day time.steps=6", 8760.0 + 3650.0, ""),
        ("supply.grid.demand_charge=1 supply.grid.billing_period=horizon", 8760.0 + 3650.0, "365 times"),
        (seasons, 1.25 * 8760.0 + 3.0 * 400.0 + 9.0 * 200.0, "own peak"),
    ] {
        plan(&desk, &format!("supply.grid.demand_charge=20 {settings}"), cost, words);
    }
    // The sized case is an ordinary one, with the whole charge for its one month.
    plan(&desk, "supply.grid.demand_charge=20", 11160.0, "");
    assert_close(number(&desk.json("run plan/sized.toml")["hub_cost"]), 224.0, 1e-6);
}

#[test]
fn a_sized_store_gets_no_free_stock_at_each_repeat() {
    let desk = Desk::with_case(SITE);
    let store = "storage.tank={carrier='power',capacity=24,initial_level=24}";
    let sized = format!("{store} storage.tank.size={{cost=10,max=500}}");
    for end in ["free", "6"] {
        let found = plan(&desk, &format!("{sized} storage.tank.final_level={end}"), 8760.0, "where it began");
        assert!(number(&found["sizes"]["storage"]["tank"]) < 1e-4);
    }
    plan(&desk, &sized, 8760.0, "");
    plan(
        &desk,
        &format!("{store} storage.tank.final_level=free"),
        8760.0 - 365.0 * 2.4,
        "opening stock free",
    );
}

#[test]
fn huge_limits_and_prices_change_no_plan() {
    let desk = Desk::with_case(ENGINE);
    let store = "supply.grid.price=[10,50,90] storage.tank={carrier='power',capacity=1,size.cost=100}";
    for far in ["1e9", "1e15", "1e30"] {
        let max = format!("converter.engine.size.max={far}");
        plan(&desk, &max, 1340.0, "");
        plan(&desk, &format!("{max} converter.engine.size.step=2"), 1340.0, "");
        plan(&desk, &format!("{max} plan.method=real-coded"), 1340.0, "only up to 80");
        plan(&desk, &format!("supply.grid.max={far} converter.engine.max_ramp={far}"), 1340.0, "");
        // All 34 units are bought at 10, and 30 of them are stored at 10 a year.
        plan(&desk, &format!("{store} storage.tank.size.max={far} storage.tank.max_charge={far}"), 640.0, "");
    }
    for step in ["", "converter.engine.size.step=2"] {
        plan(&desk, &format!("load.town.lost_load_price=1e15 {step}"), 1340.0, "");
    }
    // The best size is 10,000 times the peak load, which is far beyond the first range.
    plan(&desk, "source.sun={carrier='power',available=0.0001,size.cost=0.001}", 20.0, "");
    // Each further unit of size exports in three hours, and so earns 3 × 30 − 60.
    plan(
        &desk,
        "converter.engine.size.max=1e9 supply.grid.export.price=40",
        1360.0 - 3e10,
        "far above the loads",
    );
    desk.refuses(
        3,
        "plan hub.toml --set converter.engine.size.max=1e30 --set supply.grid.export.price=40",
        &["unbounded"],
    );
}

#[test]
fn a_sized_converter_keeps_its_outages_and_names_what_it_loses() {
    let desk = Desk::with_case(ENGINE);
    plan(&desk, "converter.engine.max_output.power=7", 1340.0, "");
    // If the engine is out of service in the last hour, only 4 units of its size run in two hours.
    let found = plan(&desk, "converter.engine.max_output.power=[8,8,0]", 1700.0 - 4.0 * 20.0, "availability");
    assert_close(
        number(&desk.json("run plan/sized.toml")["hub_cost"]),
        number(&found["operating_cost"]),
        1e-6,
    );
    // If it is out of service in a tenth of the years, a unit that runs in two hours still saves 72.
    let outage =
        "scenario={up.probability=0.9,down={probability=0.1,set.'converter.engine.max_output.power'=0}}";
    plan(
        &desk,
        &format!("converter.engine.max_output.power=7 {outage}"),
        600.0 + 0.9 * 740.0 + 170.0,
        "availability",
    );
    plan(&desk, "converter.engine.max_input=3", 1340.0, "`converter.engine.max_input` has no effect");
    // At its least input the engine would make 12.5, which only the load of the last hour can take.
    plan(&desk, "converter.engine.min_input=25", 1700.0, "gap");
}

#[test]
fn keys_of_other_kinds_of_plan_are_named() {
    let desk = Desk::with_case(ENGINE);
    for (key, value) in
        [("population", "9"), ("generations", "9"), ("seed", "9"), ("risk", "{level=0.5,weight=1}")]
    {
        plan(&desk, &format!("plan.{key}={value}"), 1340.0, &format!("`plan.{key}` has no effect"));
    }
}
