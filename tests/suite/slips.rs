//! Tests the messages about likely mistakes in a case, such as a misplaced decimal point or a wrong unit, and
//! that a sound case gets none.

use crate::support::*;

const HUB: &str = r#"
supply = { grid = { carrier = "electricity", price = [100, 110, 150, 9000] }, gas = { carrier = "gas", price = 36 } }
converter.heat_pump = { input = "electricity", output.heat = 4.5 }
converter.chiller = { input = "electricity", output.cooling = 7 }
converter.absorber = { input = "heat", output.cooling = 1.4 }
converter.burner = { input = "gas", output.heat = 1.08 }
storage.battery = { carrier = "electricity", capacity = 20 }
load.homes = { carrier = "heat", baseline = 3, reference_price = 30 }
load.shops = { carrier = "cooling", baseline = 1 }
load.site = { carrier = "electricity", baseline = 5, reference_price = 120, elasticity.self = -0.2 }
"#;

#[test]
fn a_slip_of_the_point_or_the_unit_is_named() {
    let desk = Desk::with_case(HUB);
    assert_eq!(desk.json("check hub.toml")["warnings"].to_string(), "[]");
    let panel = "irradiance=500,temperature=9,open_circuit_voltage=40,short_circuit_current=9,voltage_coefficient=0.12,nominal_temperature=45";
    for (setting, key) in [
        ("converter.burner.output.heat=9", "converter.burner.output"),
        ("converter.burner.output.heat=0.009", "converter.burner.output"),
        ("converter.burner.output={heat=0.9,electricity=0.4}", "converter.burner.output"),
        ("converter.OldBoiler2={input='electricity',output.heat=2}", "converter.OldBoiler2.output"),
        ("converter.unit={input='electricity',output.heat=9}", "converter.unit.output"),
        ("converter.absorber.output.cooling=7", "converter.absorber.output"),
        ("converter.stack={input='heat',output.electricity=2}", "converter.stack.output"),
        ("converter.heat_pump.reversible=true", "converter.heat_pump.output"),
        ("load.site.reference_price=0.12", "load.site.reference_price"),
        ("load.homes.reference_price=3000", "load.homes.reference_price"),
        ("load.site.tariff={kind='given',price=0.12}", "load.site.tariff.price"),
        ("load.site.tariff.cap=0.3", "load.site.tariff.cap"),
        ("load.site.tariff.markup=5", "load.site.tariff.markup"),
        ("load.site.lost_load_price=10", "load.site.lost_load_price"),
        ("load.site.elasticity.self=-20", "load.site.elasticity.self"),
        ("supply.grid.export.price=0.08", "supply.grid.export.price"),
        ("supply.gas.price=0.036", "supply.gas.price"),
        (
            &format!(
                "source.roof={{carrier='electricity',rating=1,pv={{{panel},current_coefficient=0.05}}}}"
            ),
            "current_coefficient",
        ),
    ] {
        let warnings = desk.json(&format!("check hub.toml --set {setting}"))["warnings"].to_string();
        assert!(warnings.contains(&format!("{key}`")), "{setting}: {warnings}");
    }
}

fn refusal(settings: &[&str]) -> String {
    case(HUB, settings).solve().expect_err(settings[0]).to_string()
}

#[test]
fn an_error_blames_a_key_that_was_written() {
    let price_based =
        "load.site.price_based={up=0.1,down=0.1,supply='gas',up_elasticity=1,down_elasticity=1}";
    for (settings, key) in [
        (&["storage.battery.initial_level=30"][..], "storage.battery.initial_level"),
        (
            &["storage.battery.initial_level=1", "storage.battery.min_level=2"],
            "storage.battery.initial_level",
        ),
        (&[price_based, "supply.gas.price=0"], "load.site.price_based.supply"),
    ] {
        let message = refusal(settings);
        assert!(message.contains(&format!("key:  {key}\n")), "{message}");
    }
}

#[test]
fn a_value_of_the_wrong_kind_is_described_without_rust() {
    assert!(refusal(&["format='1'"]).contains("write a whole number, zero or more, without quotation marks"));
    let rust = [
        "u8", "u32", "u64", "usize", "i64", "f64", "struct", "enum", "variant", "map", "sequence", "string",
        "Option", "Vec",
    ];
    for key in [
        "format",
        "time.steps",
        "sweep.seed",
        "pricing.rule",
        "units",
        "loop.inelastic",
        "storage.battery.capacity",
        "storage.battery.final_level",
        "load.site.limits",
        "load.site.tariff.hours",
        "supply.grid.export",
        "supply.grid.demand_charges",
        "solver.time_limit",
        "converter.burner.output",
        "name",
    ] {
        for value in
            ["'1'", "-1", "1.5", "true", "[1.5]", "[{price=1,months=[300]}]", "{a=1,b=2}", "{}", "2024-01-01"]
        {
            let Err(error) = case(HUB, &[&format!("{key}={value}"), "load.site.baseline=[1]"]).solve() else {
                continue;
            };
            let message = error.to_string();
            let mut words = message.split(|letter: char| !letter.is_alphanumeric());
            assert!(
                !words.any(|word| rust.contains(&word)) && !message.contains("__"),
                "{key}={value}: {message}"
            );
        }
    }
}

#[test]
fn the_schema_allows_every_spelling_that_is_read() {
    let desk = Desk::with_case(HUB);
    let schema: serde_json::Value = serde_json::from_str(&desk.run("schema")).unwrap();
    desk.write("load.csv", "hour;load\n0;1\n1;2\n2;3\n3;4\n");
    for mark in [".", ",", "point", "comma"] {
        desk.json(&format!(
            "check hub.toml --set load.site.baseline={{file='load.csv',column='load',decimal='{mark}'}}"
        ));
        assert!(schema["$defs"]["Decimal"]["enum"].as_array().unwrap().contains(&mark.into()));
    }
    // A date needs no quotation marks, and has no type in JSON.
    desk.json("check hub.toml --set time.start=2025-01-01");
    assert_eq!(["start", "end"].map(|key| &schema["$defs"]["Time"]["properties"][key]), [true, true]);
}

#[test]
#[cfg(target_os = "linux")]
#[ignore = "a long trial, which CI runs"]
fn a_table_too_large_is_refused_before_memory_runs_out() {
    let desk = Desk::new();
    let mut workbook = rust_xlsxwriter::Workbook::new();
    let (sheet, long) = (workbook.add_worksheet(), "a".repeat(30_000));
    for row in 0..30_000 {
        sheet.write(row, 0, &long).unwrap();
    }
    desk.write("texts.xlsx", workbook.save_to_buffer().unwrap());
    desk.write("rows.csv", "1\n".repeat(10_000_001));
    desk.write("memory.csv", "1\n".repeat(5_000_000));
    desk.write("columns.csv", "1;".repeat(102_000));
    desk.write("line.csv", "1 ".repeat(5_000_000));
    desk.write("sound.csv", "1\n".repeat(200_000));
    for name in ["texts.xlsx", "rows.csv", "memory.csv", "columns.csv", "line.csv", "sound.csv"] {
        let output = std::process::Command::new("sh")
            .args(["-c", "ulimit -c 0; ulimit -v 500000; exec \"$0\" series \"$1\"", PROGRAM])
            .arg(desk.path(name))
            .output()
            .unwrap();
        let (message, is_sound) = (String::from_utf8_lossy(&output.stderr), name == "sound.csv");
        assert_eq!(output.status.code(), Some(if is_sound { 0 } else { 2 }), "{name}: {message}");
        assert!(is_sound || message.contains("limit"), "{name}: {message}");
    }
}
