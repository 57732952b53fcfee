//! What the terminal and the report say of a run and of a bill, and in which order, on cases that are worked by hand.

use crate::support::*;

/// With the hub the town pays 20 in both hours, where the grid would ask 30. It takes 10 · (1 + 0.3 / 3) = 11 in each.
const TOWN: &str = r#"
units = { power = "kW", currency = "EUR" }
time.start = "2025-03-01"
supply.grid = { carrier = "power", price = 30 }

[load.town]
carrier = "power"
baseline = [10, 10]
reference_price = 30
elasticity = { self = -0.3, cross = 0 }
tariff = { kind = "given", price = 20 }
"#;

/// A flat 2 becomes 1 and then 3. That saves the 3 early risers 2 each, and costs the one night owl 2.
const HOMES: &str = r#"
units = { power = "kW", currency = "EUR" }
supply.grid = { carrier = "power", price = 1 }

[load.homes]
carrier = "power"
members = { file = "meters.csv", attributes = "who.csv", weight = "count", group_by = "habit" }
reference_price = 2
tariff = { kind = "given", price = [1, 3] }
"#;

fn homes() -> Desk {
    let desk = Desk::with_case(HOMES);
    desk.write("meters.csv", "time,a,b\n2025-03-01 00:00,3,1\n2025-03-01 01:00,1,3\n");
    desk.write("who.csv", "member,habit,count\na,early,3\nb,late,1\n");
    desk
}

fn in_one_line(text: &str) -> String {
    text.split_whitespace().collect::<Vec<_>>().join(" ")
}

fn assert_in_order(printed: &str, parts: &[&str]) {
    let text = in_one_line(printed);
    let mut rest = text.as_str();
    for part in parts {
        let Some((_, after)) = rest.split_once(part) else {
            panic!("no `{part}` in its place in\n{printed}")
        };
        rest = after;
    }
}

fn assert_silent_on(printed: &str, parts: &[&str]) {
    for part in parts {
        assert!(!in_one_line(printed).contains(part), "`{part}` is in\n{printed}");
    }
}

#[test]
fn a_hub_is_told_by_its_bill_its_load_and_its_satisfaction_and_then_checked() {
    let printed = Desk::with_case(TOWN).run("run hub.toml --no-figures --set load.town.without_hub=grid");
    assert_in_order(
        &printed,
        &[
            "2 hours on 2025-03-01, in steps of 1 hour.",
            "buying straight from `grid`",
            "`town` pays 440.00 EUR, which is 26.7 % less than without it.",
            "It takes 10.0 % more energy, and its peak is 10.0 % higher.",
            "comfort index is 0.900 (1.000 without the hub), and its spending index is 1.267 (1.000",
            "cost is 660.00 EUR for 22 kWh, and customers pay it 440.00 EUR, which is 220.00 EUR less.",
            // The row of changes ends with the peak, and has none for the CSI.
            "change +10.0 % -26.7 % -33.3 % +10.0 % (",
            // The surplus is 10 · (10 + 11) / 2 in each hour, and the CSI 1 / √2.
            "town with hub 0.900 1.267 0.7071 210",
            "surplus: what customers gain against their reference prices",
            "CSI: customer satisfaction index",
            "Converged: prices and demand agree",
            "audit",
        ],
    );
    assert_silent_on(&printed, &["loop gain", "residual", "welfare"]);
}

#[test]
fn what_says_nothing_is_left_out() {
    let plain =
        "supply.grid = { carrier = 'power', price = 3 }\nload.town = { carrier = 'power', baseline = [4] }";
    let printed = Desk::with_case(plain).run("run hub.toml --no-figures");
    assert_in_order(
        &printed,
        &["1 hour, in one step.", "cost is 12.00", "pay it the same amount", "Converged at once"],
    );
    assert_silent_on(&printed, &["with hub", "margin", "–", "Terms", "index", "baseline", "loop gain"]);

    let printed = Desk::with_case(TOWN).run("run hub.toml --no-figures");
    assert_in_order(&printed, &["26.7 % less than at its reference prices, and takes 10.0 % more energy."]);
    assert_silent_on(&printed, &["with hub", "without"]);
}

#[test]
fn cautions_come_before_the_answer() {
    let desk = Desk::with_case(TOWN);
    let printed =
        desk.run("run hub.toml --no-figures --set supply.grid.max=9 --set load.town.lost_load_price=99");
    assert_in_order(
        &printed,
        &["Caution: load shed.", "4 kWh of demand unserved", "`town` pays", "shed: not served"],
    );

    let output = desk.exits(4, "run hub.toml --no-figures --set loop.max_iterations=1", &[]);
    let parts = ["no equilibrium", "`town` pays", "residual: how far", "NOT CONVERGED", "after 1 iteration of"];
    assert_in_order(&String::from_utf8_lossy(&output.stdout), &parts);
}

#[test]
fn a_population_is_told_by_who_pays_more() {
    let printed = homes().run("run hub.toml --no-figures");
    assert_in_order(
        &printed,
        &[
            "2 meters stand for the 4 customers of `homes`",
            "Of the 4 customers of `homes`, 1 pays more and 3 less than at their reference prices.",
            // The bills of 8 become 6, 6, 6 and 10.
            "a month (-12.5 %).",
            "rises most for `late`",
            "falls most for `early`",
            "by over 10 % for 25.0 % of customers",
            "customers pay more rise >10% per month change",
        ],
    );
    // Nobody responds, so there is no other change to set beside this one.
    assert_silent_on(&printed, &["at old use", "If nobody responded", "member"]);

    let unchanged = homes().run("run hub.toml --no-figures --set load.homes.tariff.price=2");
    assert_in_order(&unchanged, &["none pay more or less", "mean bill stays at"]);
    assert_silent_on(&unchanged, &["By group", "rise"]);

    let unrelated = homes().run("run hub.toml --no-figures --set load.homes.reference_price=none");
    assert_in_order(&unrelated, &["The mean bill of `homes` is"]);
    assert_silent_on(&unrelated, &["pay more", "baseline"]);
}

#[test]
fn labels_reach_every_sentence_and_table_of_the_report() {
    let desk = homes();
    let labels = "style.labels = { homes = 'Dwellings', 'group.late' = 'Owls', 'group.early' = 'Larks' }";
    desk.write("hub.toml", format!("{labels}\n{HOMES}"));
    desk.run("run hub.toml --format svg --out out");
    let report = desk.read("out/report.html").replace("<code>", "`").replace("</code>", "`");
    assert_in_order(
        &report,
        &["customers of `Dwellings`", "rises most for `Owls`", "falls most for `Larks`"],
    );
    assert_silent_on(&report, &["`homes`", "`late`", ">homes<", "· late", "· early"]);
    assert_in_order(&desk.read("out/tables/impacts.md"), &["Dwellings", "· Larks", "· Owls"]);
}

#[test]
fn a_bill_names_the_cheapest_tariffs_and_who_pays_more() {
    let desk = homes();
    desk.write("flat.toml", "price = 2");
    desk.write("same.toml", "price = 2");
    desk.write("timed.toml", "periods = [{ name = 'a', hours = [0], price = 1 }, { name = 'b', price = 3 }]");
    let bill = |tariffs: &str| {
        desk.run(&format!("bill meters.csv --attributes who.csv --weight count --no-figures {tariffs}"))
    };
    assert_in_order(
        &bill("--tariff flat.toml --tariff timed.toml"),
        &[
            "2 hours from 2025-03-01",
            "`timed` is cheapest for all customers together: 28.00, which is 12.5 % less than under `flat`.",
            "1 pays more and 3 less than under `flat`",
        ],
    );
    let first_wins = bill("--tariff timed.toml --tariff flat.toml");
    assert_in_order(&first_wins, &["`timed` is cheapest", "less than under `flat`", "3 pay more and 1 less"]);
    assert_in_order(&bill("--tariff flat.toml --tariff same.toml"), &["is 32.00 under every tariff"]);
    assert_silent_on(&bill("--tariff flat.toml"), &["cheapest", "demand", "tax"]);
}
