//! Tests the messages and exit statuses for bad input, and for hubs that are infeasible, unbounded or do not
//! converge.

use crate::support::*;
use proptest::prelude::*;

const HUB: &str = r#"time.series = "day.csv"

[supply.grid]
carrier = "outside"
price = [10, 20, 30]

[converter.transformer]
input = "outside"
output = { power = 0.95 }

[load.town]
carrier = "power"
baseline = "demand"
reference_price = 20
elasticity = { self = -0.1 }
"#;

fn desk(text: &str) -> Desk {
    let desk = Desk::with_case(text);
    desk.write("day.csv", "hour,demand\n0,5\n1,6\n2,9\n");
    desk
}

#[test]
fn bad_input_names_the_file_the_line_the_key_and_the_mend() {
    for (right, wrong, words) in [
        ("price = [", "prise = [", ["hub.toml:5", "supply.grid.prise", "did you mean `price`"]),
        ("0.95", "95", ["hub.toml:9", "converter.transformer.output.power", "0.95"]),
        ("20, 30]", "20]", ["hub.toml:5", "supply.grid.price", "2 values"]),
        ("20, 30]", "nan, 30]", ["hub.toml:5", "NaN", "step 1"]),
        ("reference_price = 20", "reference_price = 0", ["hub.toml:14", "reference_price", "above zero"]),
        (
            "carrier = \"power\"",
            "carrier = \"powr\"",
            ["hub.toml:12", "nothing feeds", "did you mean `power`"],
        ),
        ("\"demand\"", "\"demnad\"", ["hub.toml:13", "day.csv", "did you mean `demand`"]),
        ("\"day.csv\"", "\"day.csv\"\ntime.steps = 99999999999", ["hub.toml:2", "time.steps", "limit"]),
        ("day.csv", "night.csv", ["hub.toml:13", "night.csv", "cannot read"]),
        ("0.95", "0,95", ["hub.toml:9", "TOML", "decimal point"]),
        ("self = -0.1", "self = 'low'", ["hub.toml:15", "elasticity.self", "a number"]),
        ("self = -0.1", "preset = 'alami-2010'", ["hub.toml:15", "preset", "did you mean `aalami-2010`"]),
        ("time.series", "format = 2\ntime.series", ["hub.toml:1", "format 2", "newer"]),
    ] {
        let desk = desk(&HUB.replace(right, wrong));
        desk.refuses(2, "run hub.toml", &words);
        assert!(!desk.path("output").exists());
    }
    desk(HUB).refuses(2, "run hub.toml --set supply.gird.max=5", &["supply.gird", "did you mean `grid`"]);
    desk(HUB).refuses(2, "run hub.toml --set pricing.rule=margnal", &["did you mean `marginal`"]);
    desk(HUB).refuses(2, "run respnsive", &["did you mean `responsive`"]);
}

#[test]
fn only_a_stated_count_of_steps_may_cut_a_file_short() {
    let desk = desk(HUB);
    desk.write("long.csv", "price\n10\n20\n30\n40\n");
    let line = "run hub.toml --set supply.grid.price={file='long.csv'}";
    desk.refuses(2, line, &["long.csv", "4 rows", "3 steps"]);
    desk.refuses(0, &format!("{line} --set time.steps=3 --no-figures"), &["only its start"]);
}

#[test]
fn a_case_saved_on_windows_reads_the_same() {
    let cost = desk(HUB).json("run hub.toml")["hub_cost"].clone();
    let text = format!("\u{feff}{}", HUB.replace('\n', "\r\n"));
    for bytes in [text.clone().into_bytes(), text.encode_utf16().flat_map(u16::to_le_bytes).collect()] {
        let desk = desk(HUB);
        desk.write("hub.toml", bytes);
        assert_eq!(desk.json("run hub.toml")["hub_cost"], cost);
    }
}

#[test]
fn an_infeasible_hub_names_the_carrier_the_steps_and_the_amount() {
    let desk = desk(HUB);
    desk.refuses(
        3,
        "run hub.toml --inelastic --set converter.transformer.max_output.power=7",
        &["`power`", "shortfall of up to 2 ", "step 2"],
    );
    desk.refuses(
        3,
        "run hub.toml --inelastic --set converter.transformer.output.power=1 --set supply.grid.min=8",
        &["`power`", "surplus of up to 3 ", "steps 0 to 1"],
    );
    desk.refuses(
        3,
        "run hub.toml --set converter.transformer.max_output.power=9.5 --set load.town.reference_price=200",
        &["prices call for", "step 2"],
    );
    // This store could absorb the surplus only by charging and discharging at once, which is not allowed.
    let store = "--set storage.store={carrier='power',capacity=0.1,charge_efficiency=0.5,max_charge=50,max_discharge=50}";
    desk.refuses(3, &format!("run hub.toml --set supply.grid.min=8 {store}"), &["`power`", "surplus"]);
}

#[test]
fn an_unbounded_hub_names_the_flows() {
    desk(HUB).refuses(
        3,
        "run hub.toml --set supply.grid.price=-1 --set dump.waste.carrier=power",
        &["supply.grid.import", "dump.waste.input"],
    );
    let market = "--set supply.market={carrier='power',price=99,export.price=90}";
    desk(HUB).refuses(3, &format!("run hub.toml {market}"), &["supply.grid.import", "supply.market.export"]);
}

#[test]
fn a_run_that_did_not_converge_says_so_in_every_output() {
    let desk = Desk::new();
    let output = desk.exits(4, "run --set loop.max_iterations=2 --out out --format svg", &[]);
    assert!(String::from_utf8_lossy(&output.stdout).contains("NOT CONVERGED"));
    for file in ["summary.json", "report.html", "figures/load.svg", "tables/loads.md", "tables/loads.tex"] {
        assert!(desk.read(&format!("out/{file}")).contains("not converged"), "{file}");
    }
    assert_eq!(desk.numbers("out/timeseries.csv", "converged"), [0.0; 24]);
}

#[test]
fn a_search_that_runs_out_of_time_says_so_and_names_the_way_out() {
    let engine = "--set converter.chp.min_input=90 --set converter.chp.start_cost=50 --set storage.heat_tank.min_discharge=29 --set solver.time_limit=0.000001";
    let output = Desk::new().command(&format!("run --no-figures {engine}"), &[]).output().unwrap();
    let message = String::from_utf8_lossy(&output.stderr);
    assert!(message.contains("`solver.time_limit`"), "{message}");
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 600, rng_seed: proptest::test_runner::RngSeed::Fixed(2), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    #[ignore = "a long trial, which CI runs"]
    fn any_value_in_any_key_gives_an_answer_or_a_message(
        edits in proptest::collection::vec((
            proptest::sample::select(vec![
                "supply.grid.price", "supply.grid.max", "supply.grid.min", "supply.grid.export.price", "supply.grid.demand_charge", "converter.chp.output.heat",
                "converter.chp.max_input", "converter.chp.min_input", "converter.chp.max_ramp", "storage.battery.capacity", "storage.battery.initial_level",
                "storage.battery.self_discharge", "storage.battery.max_charge", "storage.battery.charge_efficiency", "load.electric.baseline",
                "load.heating.baseline", "load.electric.reference_price", "load.electric.elasticity.self", "load.electric.elasticity.cross", "load.electric.limits",
                "load.electric.tariff.cap", "load.electric.tariff.markup", "time.step", "time.steps", "time.start", "loop.damping", "solver.rolling.look_ahead",
            ]),
            proptest::sample::select(vec!["0", "1", "-1", "0.5", "1e-12", "1e12", "1e300", "inf", "nan", "[]", "[0, 1]", "''", "{}", "true", "2h", "2024-03-31", "none"]),
        ), 1..4),
        rule in proptest::sample::select(RULES.to_vec()),
    ) {
        let mut case = elastihub::Case::built_in("responsive").unwrap();
        let outcome = edits.iter().chain([&("pricing.rule", rule)]).try_for_each(|(key, value)| case.set(key, value).map(drop)).and_then(|()| case.solve());
        match outcome {
            Ok(solution) => prop_assert!(solution.figure("hub_cost").is_some_and(f64::is_finite)),
            Err(error) => prop_assert!(error.to_string().contains("mend:"), "{error}"),
        }
    }

    #[test]
    fn mutated_cases_and_matrices_give_an_answer_or_a_message(edits in proptest::collection::vec((0..HUB.len(), any::<u8>()), 1..4)) {
        let matrix = "-0.1,0.01\n0.02,-0.2\n".repeat(12);
        for (file, clean) in [("hub.toml", HUB), ("matrix.csv", &matrix)] {
            let desk = desk(&HUB.replace("self = -0.1", "file = 'matrix.csv'"));
            let mut bytes = clean.as_bytes().to_vec();
            edits.iter().for_each(|(index, byte)| bytes[index % clean.len()] = *byte);
            desk.write(file, bytes);
            if let Err(error) = elastihub::Case::load(desk.path("hub.toml")).and_then(|case| case.solve()) {
                prop_assert!(error.to_string().contains("mend:"), "{error}");
            }
        }
    }
}
