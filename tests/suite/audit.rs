//! Tests `audit` on result folders: a sound folder passes, and a changed value in any column or in the
//! summary is found and named.

use crate::support::*;
use serde_json::Value;

/// A hub whose time series has every kind of column.
const EVERYTHING: &str = r#"
time.steps = 6
emission_price.co2 = 20
reserve = { carrier = "power", envelope = 0.1 }
[supply.grid]
carrier = "power"
price = [30, 35, 90, 120, 60, 40]
max = 60
emissions.co2 = [0.2, 0.2, 0.4, 0.5, 0.3, 0.2]
export = { price = 25, max = 10, emission_credit.co2 = 0.1 }
demand_charges = [{ price = 15, hours = [0, 1, 4] }]
[supply.gas]
carrier = "gas"
price = 20
[source.sun]
carrier = "power"
available = [0, 5, 20, 70, 10, 0]
[converter.chp]
input = "gas"
output = { power = 0.4, heat = 0.45 }
max_input = 50
min_input = 10
start_cost = 30
max_ramp = 25
min_up_time = 2
[converter.pump]
input = "power"
output = { heat = 3, cold = 2 }
exclusive = true
max_input = 8
[storage.battery]
carrier = "power"
capacity = 30
max_charge = 10
max_discharge = 10
charge_efficiency = 0.9
[dump.vent]
carrier = "heat"
[load.homes]
carrier = "power"
baseline = [30, 32, 40, 45, 42, 35]
reference_price = 55
elasticity.self = -0.2
without_hub = "grid"
tariff = { kind = "time-of-use", periods = [{ name = "peak", hours = [2, 3] }, { name = "rest" }], markup = 0.1 }
shift = { up = 0.1, down = 0.1, cost = 1, max_delay = 2 }
[load.heating]
carrier = "heat"
baseline = [20, 18, 10, 8, 15, 22]
lost_load_price = 500
transfer = { up = 0.2, down = 0.2, delay = 1 }
curtail = { down = 0.1, cost = 3, rebound = [0.5] }
[load.cooling]
carrier = "cold"
baseline = [0, 0, 4, 6, 0, 0]
[variant.dear]
"supply.gas.price" = 30
[variant.cheap]
"supply.gas.price" = 10
"#;

/// Audits a folder that must fail, and returns the message.
fn complaint(desk: &Desk, folder: &str) -> String {
    String::from_utf8(desk.exits(1, &format!("audit {folder}"), &[]).stderr).unwrap()
}

/// Returns the CSV table with one cell raised by 0.1 % plus 0.01, so that a zero changes too.
pub fn changed(table: &str, row: usize, name: &str) -> String {
    let mut rows: Vec<Vec<String>> = csv::ReaderBuilder::new()
        .has_headers(false)
        .from_reader(table.as_bytes())
        .deserialize()
        .map(Result::unwrap)
        .collect();
    let index = rows[0].iter().position(|header| header == name).unwrap();
    rows[row + 1][index] = (1.001 * rows[row + 1][index].parse().unwrap_or(0.0) + 0.01).to_string();
    let mut writer = csv::Writer::from_writer(Vec::new());
    rows.iter().for_each(|row| writer.write_record(row).unwrap());
    String::from_utf8(writer.into_inner().unwrap()).unwrap()
}

#[test]
fn a_changed_value_in_any_column_is_named_with_its_step() {
    for rule in RULES {
        let desk = Desk::with_case(EVERYTHING);
        desk.json(&format!("run hub.toml --set pricing.rule={rule} --out out"));
        assert!(desk.run("audit out").contains("is sound"));
        let table = desk.read("out/timeseries.csv");
        let names: Vec<&str> = table.lines().next().unwrap().split(',').collect();
        assert!(names.len() > 60);
        for name in names {
            desk.write("out/timeseries.csv", changed(&table, 3, name));
            let message = complaint(&desk, "out");
            assert!(message.contains("step 3") || message.contains("steps"), "{rule}, {name}: {message}");
        }
    }
}

#[test]
fn a_changed_figure_of_the_summary_is_named() {
    let desk = Desk::with_case(EVERYTHING);
    let summary = desk.json("run hub.toml --out out");
    for name in [
        "hub_cost",
        "gap",
        "step_hours",
        "audit.bound",
        "reserve.envelope",
        "payments",
        "hub_margin",
        "residual",
        "unserved_energy",
        "costs.purchases",
        "costs.demand_charges",
        "costs.starts",
        "costs.emissions",
        "emissions.co2",
        "supplies.grid.peak",
        "carriers.heat.energy",
        "loads.homes.payment",
        "loads.homes.energy",
        "loads.homes.csi",
        "loads.homes.comfort_index",
        "loads.homes.spending_index",
        "loads.homes.without_hub.comfort_index",
        "loads.homes.without_hub.spending_index",
        "loads.homes.cost_to_serve",
        "loads.homes.surplus_change",
        "loads.homes.benefit_change",
        "loads.homes.without_hub.payment",
        "margin.exports",
    ] {
        let mut wrong = summary.clone();
        let value = wrong.pointer_mut(&format!("/{}", name.replace('.', "/"))).unwrap();
        *value = Value::from(1.001 * number(value) + 0.01);
        desk.write("out/summary.json", wrong.to_string());
        let message = complaint(&desk, "out");
        assert!(
            message.contains(if name.starts_with("margin") {
                "margin"
            } else {
                name.rsplit('.').next().unwrap()
            }),
            "{name}: {message}"
        );
    }
}

const STORE: &str = "supply.grid = { carrier = 'power', price = [10, 50] }
storage.battery = { carrier = 'power', capacity = 5, max_charge = 5, initial_level = 0 }
load.site = { carrier = 'power', baseline = 10 }";

#[test]
fn a_dispatch_that_keeps_every_rule_but_is_not_the_cheapest_is_named() {
    // Solve with a smaller charger, and then swap in the case with the full one. The saved dispatch is still
    // feasible for that case, but no longer optimal.
    let desk = Desk::with_case(STORE);
    desk.json("run hub.toml --set storage.battery.max_charge=4 --out out");
    desk.write("out/case.toml", STORE);
    assert!(complaint(&desk, "out").contains("`storage.battery.charge` in step 0 is not optimal"));
    std::fs::remove_file(desk.path("out/multipliers.csv")).unwrap();
    assert!(complaint(&desk, "out").contains("another dispatch of the same demand costs"));
}

#[test]
fn an_engine_that_is_wrongly_off_is_found_by_a_new_search() {
    let hub = "supply = { grid = { carrier = 'power', price = 50 }, gas = { carrier = 'gas', price = 10 } }
converter.engine = { input = 'gas', output.power = 1, max_input = 10, min_input = 2, start_cost = 10 }
load.site = { carrier = 'power', baseline = [10, 10] }";
    let desk = Desk::with_case(hub);
    desk.json("run hub.toml --set converter.engine.start_cost=1e4 --out out");
    desk.write("out/case.toml", hub);
    assert!(complaint(&desk, "out").contains("another dispatch of the same demand costs"));
}

#[test]
fn each_rule_between_steps_or_modes_is_checked() {
    let engine = "supply.grid = { carrier = 'power', price = [50, 5, 50, 5] }
supply.gas = { carrier = 'gas', price = 10 }
converter.engine = { input = 'gas', output.power = 1, max_input = 10, min_input = 2 }
storage.battery = { carrier = 'power', capacity = 1, initial_level = 0 }
load.site = { carrier = 'power', baseline = 10, shift = { up = 0.1, down = 0.1, cost = 1 } }";
    for (old, new, named) in [
        ("min_input = 2", "min_input = 2, max_ramp = 3", "max_ramp"),
        ("min_input = 2", "min_input = 2, min_up_time = 2", "min_up_time"),
        ("min_input = 2", "min_input = 2, min_down_time = 2", "min_down_time"),
        ("max_input = 10, min_input = 2", "max_input = 20, min_input = 11", "min_input"),
        ("capacity = 1,", "capacity = 2, min_charge = 1.5,", "least rate"),
        ("initial_level = 0", "initial_level = 0, final_level = 1", "storage.battery.level"),
        ("up = 0.1", "up = 0.05", "load.site.shift"),
        ("supply.gas = { carrier = 'gas',", "supply.gas = { max = 3, carrier = 'gas',", "supply.gas.import"),
    ] {
        let desk = Desk::with_case(engine);
        desk.json("run hub.toml --out out");
        desk.write("out/case.toml", engine.replace(old, new));
        let message = complaint(&desk, "out");
        assert!(message.contains(named), "{new}: {message}");
    }
}

#[test]
fn every_study_is_audited_and_a_changed_row_is_named() {
    let sampled = "--set uncertainty={samples=3,errors.sun={key='source.sun.available',deviation=0.1}}";
    let planned = "--set plan={interest=0.05,lifetime=10} --set source.sun.size={cost=9e6,max=2,step=1}";
    for (command, file) in [
        ("compare hub.toml".to_string(), "compare.csv"),
        ("sweep hub.toml --vary supply.gas.price=10,20,30".into(), "runs.csv"),
        (format!("scenarios hub.toml {sampled}"), "scenarios.csv"),
        (format!("plan hub.toml {planned}"), "scenarios.csv"),
        ("flexibility hub.toml --allowance 0.01".into(), "information_gap.csv"),
    ] {
        let desk = Desk::with_case(EVERYTHING);
        assert_eq!(desk.json(&format!("{command} --out out"))["audit"]["passed"], true, "{command}");
        desk.run("audit out");
        desk.write(&format!("out/{file}"), changed(&desk.read(&format!("out/{file}")), 0, "hub_cost"));
        assert!(complaint(&desk, "out").contains("hub_cost"), "{command}");
    }
}

#[test]
fn a_folder_of_the_old_results_is_sound_and_an_empty_one_is_no_result() {
    let desk = Desk::new();
    desk.exits(0, "audit", &[&root().join("tests/format-1/run").to_string_lossy()]);
    desk.refuses(2, "audit .", &["summary.json"]);
}

#[test]
fn what_a_study_derives_from_its_rows_is_audited_too() {
    let desk = Desk::with_case(STORE);
    desk.json("sweep hub.toml --vary load.site.baseline=5:15 --vary storage.battery.capacity=1:5 --sobol 4 --metric hub_cost --out swept");
    desk.write("swept/sobol.csv", changed(&desk.read("swept/sobol.csv"), 0, "total"));
    assert!(complaint(&desk, "swept").contains("sobol.csv"));
    desk.json("plan hub.toml --set plan={interest=0,lifetime=1} --set storage.battery.size={cost=1,max=7} --out planned");
    desk.run("audit planned");
    desk.write(
        "planned/sized.toml",
        desk.read("planned/sized.toml").replace("baseline = 10", "baseline = 11"),
    );
    assert!(complaint(&desk, "planned").contains("sized.toml"));
}
