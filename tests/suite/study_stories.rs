//! What each study says first. Every amount here can be worked by hand.

use crate::support::*;

/// In each of two hours the town's demand is 15 − price / 8, and its energy costs the hub 40.
const TOWN: &str = "units = { power = 'MW', currency = 'EUR' }
supply.grid = { carrier = 'power', price = 40, emissions.co2 = 0.5 }
load.town = { carrier = 'power', baseline = [10, 10], reference_price = 40, elasticity.self = -0.5, tariff = { kind = 'flat', price = 60 } }
";

/// What a command prints, without its line breaks and its padding.
fn printed(desk: &Desk, command: &str) -> String {
    let output = desk.command(command, &[]).output().unwrap();
    let text = String::from_utf8(output.stdout).unwrap();
    assert!(!text.is_empty(), "{}", String::from_utf8_lossy(&output.stderr));
    assert!(text.lines().all(|line| line.chars().count() <= 80), "{text}");
    text.split_whitespace().collect::<Vec<_>>().join(" ")
}

#[track_caller]
fn assert_says(text: &str, sentences: &[&str]) {
    for sentence in sentences {
        assert!(text.contains(sentence), "`{sentence}` is not in: {text}");
    }
}

#[test]
fn a_comparison_names_all_winners_of_a_tie_and_who_loses() {
    // At 60 the town takes 7.5, and at 20 it takes 12.5. Either way each hour loses a triangle of 25 against a price of 40.
    let variants = "[variant]
        dear = { 'load.town.tariff.price' = 80 }
        cheap = { 'load.town.tariff.price' = 20 }
        broken = { 'supply.grid.max' = 1 }
        same = { 'load.town.tariff.price' = 60 }";
    let desk = Desk::with_case(&format!("{TOWN}{variants}"));
    let text = printed(&desk, "compare hub.toml --no-figures");
    assert_says(
        &text,
        &[
            "The ranking leaves out `broken` (infeasible).",
            // At 80 it takes 5, and each hour loses 100.
            "Of the 3 variants that can be ranked, `cheap` and `same` give the most welfare: 150.00 EUR more than `dear`.",
            // The surplus is 4 · demand² in each hour, and the margin goes from 400 to −500.
            "from `dear` to `cheap` benefits `town` (by 1050.00 EUR), at the expense of the hub (by 900.00 EUR).",
            "Of 4 variants, 3 converged (1 infeasible).",
        ],
    );
    assert!(!text.contains("as written"), "{text}");
    let without_base = printed(&desk, "compare hub.toml --set variant.same=none --out out --no-figures");
    assert_says(&without_base, &["The case as written is left out", "`cheap` gives the most welfare"]);
    assert!(desk.run("audit out").contains("is sound"));
}

#[test]
fn a_design_says_its_tariff_and_who_gains_against_the_cases_own() {
    let desk = Desk::with_case(&format!(
        "{TOWN}design = {{ periods = [{{ name = 'all' }}], objective = 'welfare' }}"
    ));
    // The best price is the cost. The surplus rises from 2 · 225 to 2 · 400, and the margin of 2 · 150 goes.
    assert_says(
        &printed(&desk, "design hub.toml --no-figures"),
        &[
            "The designed tariff charges 40 EUR/MWh at all times.",
            "Against the case's own tariff, customers gain 350.00 EUR of surplus, and the hub's margin falls by 300.00 EUR \
             to 0 EUR, so welfare rises by 50.00 EUR.",
        ],
    );
    assert_says(
        &printed(&desk, "design hub.toml --no-figures --set design.floor=80"),
        &[
            "customers lose 250.00 EUR",
            "welfare falls by 150.00 EUR. That tariff does not meet the price floor",
        ],
    );
    // A dearer supply raises the best price to 80, which halves the demand.
    let sweep = printed(&desk, "sweep hub.toml --design --vary supply.grid.price=40,80 --no-figures");
    assert_says(&sweep, &["co2: emissions (as in the case) 5 "]);
}

#[test]
fn a_sweep_says_how_far_a_result_moves_and_with_which_key() {
    let desk = Desk::with_case(TOWN);
    let prices = "sweep hub.toml --no-figures --metric hub_margin --vary load.town.tariff.price";
    // The margin is 2 · (price − cost) · (15 − price / 8), which is greatest at 80.
    for (values, sentence) in [
        ("=40,60", "The hub's margin rises from 0 to 300 EUR as `load.town.tariff.price` goes from 40 to 60"),
        ("=100,80,40", "ranges from 0 at `load.town.tariff.price` = 40 to 400 EUR at 80."),
        (
            "=40,60 --vary supply.grid.price=39,40",
            "ranges from 0 to 315 EUR. It moves most with `load.town.tariff.price`, and on average rises",
        ),
    ] {
        assert_says(&printed(&desk, &format!("{prices}{values}")), &[sentence]);
    }
}

#[test]
fn labels_reach_the_sentences_and_tables_of_every_study() {
    let studies = "variant = { v_one = {}, v_two = { 'load.l_one.tariff.price' = 50 } }
        design = { periods = [{ name = 'p_one', hours = [0] }, { name = 'p_two' }], max_peak = 7.4, margin = 0 }
        [style.labels]
        l_one = 'Townsfolk'
        v_one = 'Before'
        v_two = 'After'
        p_one = 'Night'
        p_two = 'Day'
        'load.l_one.tariff.price' = 'Retail price'";
    let desk = Desk::with_case(&format!(
        "{}{studies}",
        TOWN.replace("town", "l_one").replace(", price = 40", ", price = [40, 70]")
    ));
    for (command, labels) in [
        ("compare", &["Townsfolk", "Before", "After"][..]),
        ("design", &["Townsfolk", "Night", "Day"]),
        (
            "sweep --vary variant=all --vary load.l_one.tariff.price=50,60 --pareto hub_cost,max:loads.l_one.energy",
            &["Townsfolk", "Retail price"],
        ),
    ] {
        desk.run(&format!("{command} hub.toml --out out --format svg"));
        let page = desk.read("out/report.html");
        // The case as it was run, and the warnings, keep the names that the user must type.
        let body = page.split("Appendix").next().unwrap().split("<pre>").next().unwrap();
        assert_says(body, labels);
        for name in ["l one", "v one", "v two", "p one", "<code>v_", "<code>p_", "<td>l_one"] {
            assert!(!body.contains(name), "`{name}` is in the page of {command}");
        }
    }
}

#[test]
fn a_frontier_says_what_its_limit_costs_and_where_no_tariff_meets_it() {
    let desk = Desk::with_case(&format!(
        "{TOWN}design = {{ periods = [{{ name = 'all' }}], objective = 'welfare', cap = 90 }}"
    ));
    // A peak of 5 needs a price of 80, which loses a triangle of 100 in each hour. A peak of 1 needs more than the cap.
    assert_says(
        &printed(&desk, "design hub.toml --no-figures --frontier max_peak=1:13:4"),
        &[
            "tightening it from 13 MW to 5 MW lowers the welfare by 200.00 EUR",
            "no tariff was found that meets 1 MW",
        ],
    );
}

#[test]
fn samples_are_described_by_the_range_that_was_asked_for() {
    let command = "sweep hub.toml --no-figures --vary supply.grid.price=20:30 --samples 4 --metric emissions.co2 \
                   --metric loads.town.without_hub.payment --set load.town.without_hub=grid";
    assert_says(
        &printed(&Desk::with_case(TOWN), command),
        &[
            "`supply.grid.price` from 20 to 30",
            "The payment of `town` without the hub ranges",
            "amount of emissions of `co2`",
        ],
    );
}
