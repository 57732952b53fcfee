//! Each test solves a small case, saves it, and reads the assumptions from the folder.

use super::*;
use crate::api::{Case, Report, Sweep};

const TOWN: &str = "
    time.steps = 24
    supply.grid = { carrier = 'power', price = 10 }
    load.town = { carrier = 'power', baseline = 5, reference_price = 10, elasticity.self = -0.2 }
    load.mill = { carrier = 'power', baseline = 3 }
    load.farm = { carrier = 'power', baseline = 2 }
";

fn case(more: &str) -> Case {
    Case::from_toml(&format!("{TOWN}\n{more}")).unwrap()
}

fn assumed(report: &Report) -> Vec<Assumption> {
    let results = Report::from_files(report.files()).unwrap().results;
    of(&results, &View::new(&results.answer, None))
}

fn said(report: &Report, topic: &str) -> String {
    let all = assumed(report);
    all.iter().find(|entry| entry.topic == topic).unwrap_or_else(|| panic!("{all:#?}")).text.clone()
}

#[track_caller]
fn assert_says(text: &str, parts: &[&str]) {
    for part in parts {
        assert!(text.contains(part), "`{part}` is not in: {text}");
    }
}

#[test]
fn the_numbers_are_those_after_presets_bands_and_scales() {
    let mut case = case("");
    case.set("load.town.elasticity", "{ preset = 'shift-later', self_scale = 2, cross_scale = 3 }").unwrap();
    let report = case.solve().unwrap();
    // The preset has -0.1, which its band spreads over three hours.
    assert_says(
        &said(&report, "Load: town"),
        &[
            "Own-price elasticity: -0.2.",
            "Cross-price elasticity: 0.1, to each hour's price up to 3 h earlier.",
            "the preset `shift-later`, scaled. Illustrative",
        ],
    );
    assert_eq!(said(&report, "Loads: mill and farm"), "No response to prices.");
    case.set("loop.inelastic", "true").unwrap();
    assert!(said(&case.solve().unwrap(), "Load: town").starts_with("The response to prices is switched off"));
}

#[test]
fn traced_prices_state_how_a_joint_cost_is_split() {
    let mut case = case(
        "supply.gas = { carrier = 'gas', price = 3 }
        converter.chp = { input = 'gas', output = { power = 0.4, heat = 0.5 } }
        converter.boiler = { input = 'gas', output.heat = 0.9 }
        load.flats = { carrier = 'heat', baseline = 4 }",
    );
    let prices = |case: &Case| said(&case.solve().unwrap(), "Prices");
    assert_says(&prices(&case), &["The cost of `chp` is split among the outputs by their useful energy."]);
    case.set("converter.chp.cost_weight.heat", 0.2).unwrap();
    assert_says(&prices(&case), &["`chp` (weighted ", "0.2 for `heat`", "1 for `power`"]);
    let swept = case.sweep(&Sweep::new().vary("converter.chp.cost_weight.heat", "0.5,1")).unwrap();
    assert_says(&said(&swept, "Prices"), &["`chp` (with the weights that the sweep varies)"]);
    case.set("pricing.rule", "marginal").unwrap();
    assert!(!prices(&case).contains("split"));
}

#[test]
fn variants_are_named_only_where_they_differ() {
    let variants = "variant.first = {}
        variant.second = { 'supply.grid.price' = 11 }
        variant.keen = { 'load.town.elasticity.self' = -0.4 }";
    let text = said(&case(variants).compare().unwrap(), "Load: town");
    assert_says(
        &text,
        &["For `first` and `second`: Own-price elasticity: -0.2.", "For `keen`: Own-price elasticity: -0.4."],
    );
    assert_eq!(text.matches("The reference price").count(), 1);
    assert_says(&text, &["In every case: The reference price is 10 "]);
}

#[test]
fn a_sweep_gives_the_range_that_it_ran_and_not_the_value_of_the_case() {
    let sweep = Sweep::new()
        .vary("load.town.elasticity.self", "-0.5,-0.3")
        .vary("load.town.elasticity.self_scale", "0.5,1.5")
        .vary("load.town.elasticity.form", "linear,constant");
    assert_says(
        &said(&case("").sweep(&sweep).unwrap(), "Load: town"),
        &[
            "Own-price elasticity: from -0.75 to -0.15.",
            "Demand is linear",
            "Demand has a constant elasticity",
        ],
    );
}

#[test]
fn a_file_is_read_from_the_result_alone() {
    let mut case = case("");
    case.attach("fitted.toml", b"substitution = -0.13\ndaily = -0.02".to_vec());
    case.set("load.town.elasticity", "{ file = 'fitted.toml' }").unwrap();
    let report = case.solve().unwrap();
    assert_says(
        &said(&report, "Load: town"),
        &["hours of a day: -0.13.", "mean price: -0.02.", "`inputs/fitted.toml`"],
    );
    let files = report.files().into_iter().filter(|(name, _)| !name.starts_with("inputs/"));
    assert_says(&said(&Report::from_files(files.collect()).unwrap(), "Load: town"), &["could not be read"]);
}

#[test]
fn tariffs_are_stated_with_their_solved_prices_and_the_hubs_rule_only_if_it_sets_a_price() {
    let mut case = Case::from_toml(
        "time.steps = 24
        units = { power = 'kW', currency = 'CHF' }
        supply.grid = { carrier = 'power', price = 0.1 }
        load.town = { carrier = 'power', baseline = 5, reference_price = { tariff = 'old' }, tariff = 'new' }
        tariff.old = { price = 0.3, fixed.day = 24, tax = 0.1 }
        [tariff.new]
        periods = [{ name = 'night', hours = [22, 23, 0, 1], ratio = 4 }, { name = 'rest', ratio = 1 }]
        demand_charges = [{ price = 2 }]
        billing_period = 'day'
        tax = 0.1
        revenue = { tariff = 'old' }",
    )
    .unwrap();
    let report = case.solve().unwrap();
    assert_eq!(
        said(&report, "Tariff: old"),
        "The price of energy at all times is 0.3 CHF/kWh. Fixed charge: 24.00 CHF a day. Tax: 10 % on top of the bill."
    );
    // The old tariff collects 36 + 24. The demand charge takes 10, and 50 = 5 × (4 × 4 + 20) × the base price.
    assert_says(
        &said(&report, "Tariff: new"),
        &[
            "4 times the base price in `night` (22:00–02:00) and the base price in `rest` (all other times)",
            "Demand charge: 2 CHF per kW on the customer's peak in each day.",
            "collects what `old` collects",
            "1.111 CHF/kWh in `night`",
            "0.2778 CHF/kWh in `rest`",
        ],
    );
    assert!(assumed(&report).iter().all(|entry| !["Prices", "Operation"].contains(&entry.topic.as_str())));
    case.set("tariff.new.revenue", "cost").unwrap();
    assert_says(&said(&case.solve().unwrap(), "Prices"), &["average cost"]);
}

#[test]
fn only_the_kinds_of_elasticity_in_use_are_explained() {
    let mut case = case("");
    let own = said(&case.solve().unwrap(), "Elasticities");
    assert!(own.contains("own-price") && !own.contains("cross-price") && !own.contains("substitution"));
    case.set("load.town.elasticity", "{ substitution = -0.1, daily = -0.02 }").unwrap();
    let substitution = said(&case.solve().unwrap(), "Elasticities");
    assert!(substitution.contains("substitution") && !substitution.contains("own-price"));
}
