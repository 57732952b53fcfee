//! The numbers and words in the figures of a hub with a loop, a further input, curtailment and a one-way store.

use crate::support::*;

/// In the first step the reactor takes its 30 of hydrogen and 60 of CO₂, and gives 15 of gas, while 110 of wind are
/// curtailed. The engine burns 400 of gas in the second, and the other 385 are bought.
const LOOP: &str = r#"
pricing.rule = "marginal"
emission_price.co2 = { free = 10, blocks = [{ up_to = 5, price = 1 }, { up_to = 20, price = 2 }, { price = 3 }] }
supply.pipe = { carrier = "gas", price = 10, emissions.co2 = 0.1 }
supply.bottles = { carrier = "co2", price = 0.5 }
source.wind = { carrier = "power", available = [190, 0] }
converter.a_engine = { input = "gas", output.power = 0.25 }
converter.b_cell = { input = "power", output.h2 = 0.5 }
converter.c_reactor = { input = "h2", other_inputs.co2 = 2, output.gas = 0.5, max_input = 30 }
storage.holder = { carrier = "gas", capacity = 15 }
storage.fleet = { carrier = "power", capacity = 5, max_charge = 5, max_discharge = 0 }
load.town = { carrier = "power", baseline = [20, 100] }
"#;

/// Returns the texts of a figure in the order in which they are drawn, with a bar between them.
fn texts(desk: &Desk, figure: &str) -> String {
    let svg = desk.read(&format!("out/figures/{figure}.svg"));
    let inner = svg.split("</text>").filter_map(|part| Some(part.rsplit_once('>')?.1.trim()));
    inner.collect::<Vec<_>>().join("|")
}

fn values(desk: &Desk, figure: &str, series: &str) -> Vec<f64> {
    let file = format!("out/figures/{figure}.csv");
    let rows = desk.texts(&file, "series").into_iter().zip(desk.numbers(&file, "value"));
    rows.filter(|(name, _)| name == series).map(|(_, value)| value).collect()
}

#[test]
fn the_figures_of_a_run_add_up() {
    let desk = Desk::with_case(LOOP);
    desk.run("run hub.toml --out out --format svg");
    let sankey = texts(&desk, "sankey").replace('|', " ");
    for label in ["c reactor 30 → 15 ", "gas 415 ", "to gas 15 ", "from c reactor 15 "] {
        assert!(sankey.contains(label), "{label} in {sankey}");
    }
    let hub = texts(&desk, "hub");
    assert!(["fleet", "holder", "H₂"].iter().all(|name| hub.matches(name).count() == 1), "{hub}");
    assert_eq!(values(&desk, "hub", "holder").len(), 1);
    assert!(values(&desk, "hub", "fleet").is_empty(), "the fleet cannot discharge");
    let prices = texts(&desk, "prices");
    assert!(prices.contains("input: pipe") && !prices.contains("bottles"), "{prices}");
    assert!(prices.contains("leave out the cost of emissions"), "{prices}");
    assert_close(values(&desk, "balance_power", "wind curtailed")[0], 110.0, 1e-6);
    assert_eq!(values(&desk, "emissions", "end of a block"), [15.0]);
    assert!(desk.read("out/tables/customers.md").contains("lies above its mean cost"));

    desk.run("audit out");
    let mut summary: serde_json::Value = serde_json::from_str(&desk.read("out/summary.json")).unwrap();
    assert_eq!(summary["emission_trading"]["co2"]["block_ends"], serde_json::json!([15.0, 30.0]));
    summary["emission_trading"]["co2"]["block_ends"][1] = 31.into();
    desk.write("out/summary.json", summary.to_string());
    desk.refuses(1, "audit out", &["block_ends"]);
}

#[test]
fn a_sweep_counts_blocks_as_a_reader_does() {
    let desk = Desk::with_case(LOOP);
    desk.run("sweep hub.toml --vary emission_price.co2.blocks.2.price=3,4 --metric hub_cost --out out --format svg");
    assert!(texts(&desk, "sweep_hub_cost").contains("price of the third block"));
}
