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
            "`town` takes 10.0 % more energy, and its peak is 10.0 % higher.",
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
fn a_bill_with_tax_says_so() {
    // The tax lifts the price to the reference of 30, so the town takes its baseline.
    let printed = Desk::with_case(TOWN).run("run hub.toml --no-figures --set load.town.tariff.tax=0.5");
    assert_in_order(&printed, &["400.00 EUR before tax", "With tax, `town` pays 600.00 EUR"]);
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
    let parts =
        ["no equilibrium", "`town` pays", "residual: how far", "NOT CONVERGED", "after 1 iteration of"];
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
    assert_silent_on(&printed, &["Old use", "If nobody responded", "member"]);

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

/// The sentences of a report, with names in backticks and no other markup.
fn page(desk: &Desk, command: &str) -> String {
    desk.run(&format!("{command} --format svg --out out"));
    let report = desk.read("out/report.html").replace("<code>", "`").replace("</code>", "`");
    report.split('<').map(|piece| piece.split_once('>').map_or(piece, |(_, text)| text)).collect()
}

#[test]
fn prices_and_payments_say_whether_they_include_tax() {
    // With its tax the price is 25, so the town takes 10 · (1 + 0.3 / 6) = 10.5 in each hour.
    let text = page(&Desk::with_case(TOWN), "run hub.toml --set load.town.tariff.tax=0.25");
    assert_in_order(&text, &["customers pay it 420.00 EUR before tax"]);
    assert_in_order(&text, &["20 EUR/kWh on average before tax", "25 with tax, against a reference of 30"]);
    assert_in_order(&text, &["the supplier, which buys"]);
}

#[test]
fn the_period_with_the_highest_price_is_named() {
    let periods = "load.town.tariff={periods=[{name='night',hours=[0],price=40},{name='peak',price=20}]}";
    let printed = Desk::with_case(TOWN).run(&format!("run hub.toml --no-figures --set {periods}"));
    assert_in_order(
        &printed,
        &["In the period `night`, at 2 times the price of other hours, `town` uses 10.0 % less"],
    );
}

#[test]
fn demand_charges_for_part_of_a_month_are_pointed_out() {
    let desk = Desk::with_case(TOWN);
    let charged = "run hub.toml --set supply.grid.demand_charge=10";
    let parts =
        ["Demand charges make up 110.00 EUR", "in full for 1 month, although the run covers only 2 hours"];
    assert_in_order(&page(&desk, charged), &parts);
    let text = page(&desk, &format!("{charged} --set supply.grid.billing_period=horizon"));
    assert_silent_on(&text, &["billed in full"]);
}

#[test]
fn a_saving_through_equipment_says_that_it_leaves_out_the_building() {
    let variants = "source.sun = { carrier = 'power', available = 5 }\n";
    let desk = Desk::with_case(&format!(
        "{variants}{TOWN}[variant.base]\n[variant.other]\n'source.sun.available' = 8"
    ));
    let run = desk.run("run hub.toml --no-figures --set load.town.without_hub=grid");
    assert_in_order(&run, &["without it. That leaves out the cost of building the hub."]);
    assert_in_order(&desk.run("compare hub.toml --no-figures"), &["leaves out the cost of building"]);
    desk.write(
        "hub.toml",
        format!("{variants}{TOWN}[variant.base]\n[variant.other]\n'supply.grid.price' = 8"),
    );
    assert_silent_on(&desk.run("compare hub.toml --no-figures"), &["building"]);
}

#[test]
fn a_comparison_says_who_pays_more_under_every_variant_that_changes_bills() {
    let desk = homes();
    let variants = "[variant]
        flat = { 'load.homes.tariff.price' = 2 }
        evening = {}
        morning = { 'load.homes.tariff.price' = [3, 1] }";
    desk.write("hub.toml", format!("{HOMES}{variants}"));
    let printed = desk.run("compare hub.toml --no-figures");
    assert_in_order(&printed, &["reference prices is 25.0 % under `evening` and 75.0 % under `morning`."]);
}

#[test]
fn a_group_whose_mean_and_majority_disagree_says_so() {
    // The three small users pay 2 more each, and the large one 20 less.
    let desk = homes();
    desk.write("meters.csv", "time,a,b,c\n2025-03-01 00:00,1,30,1\n2025-03-01 01:00,3,10,2\n");
    desk.write("who.csv", "member,habit,count\na,mixed,3\nb,mixed,1\nc,late,1\n");
    let printed = desk.run("run hub.toml --no-figures");
    assert_in_order(&printed, &["falls most for `mixed`", "(though 75.0 % of them pay more)"]);
}

#[test]
fn labels_reach_the_cautions_and_the_warnings() {
    let labels = "style.labels = { town = 'Old Town', 'variant.tight' = 'Weak grid' }";
    let variants = "lost_load_price = 99\n[variant.base]\n[variant.tight]\n'supply.grid.max' = 9";
    let text = page(&Desk::with_case(&format!("{labels}{TOWN}{variants}")), "compare hub.toml");
    assert_in_order(&text, &["Caution: Weak grid: load shed.", "(Weak grid): load `Old Town` is shed"]);
}

#[test]
fn a_meter_that_runs_backwards_is_not_taken_for_clipped_demand() {
    let desk = homes();
    let response =
        "elasticity.preset = 'arcturus'\ndevice.roof = { kind = 'solar', available = [0, 0.5], rating = 1 }";
    desk.write("hub.toml", format!("{HOMES}{response}"));
    // In the first hour `a` exports, and so sees a price of zero, but has no consumption that could respond.
    desk.write("meters.csv", "time,a,b\n2025-03-01 00:00,-3,1\n2025-03-01 01:00,2,3\n");
    assert_silent_on(&desk.run("run hub.toml --no-figures"), &["clipped"]);
    // Here its panels cover all that it consumes, which does respond.
    desk.write("meters.csv", "time,a,b\n2025-03-01 00:00,3,1\n2025-03-01 01:00,0.1,3\n");
    assert_in_order(&desk.run("run hub.toml --no-figures"), &["Caution: demand clipped"]);
}

#[test]
fn a_shortened_table_keeps_the_group_that_fares_worst_and_the_report_has_all() {
    // Six groups fit under each of four variants, and `h` is the smallest of eight.
    let desk = homes();
    desk.write("hub.toml", format!("{HOMES}[variant]\nw = {{}}\nx = {{}}\ny = {{}}\nz = {{}}"));
    desk.write("meters.csv", "a,b,c,d,e,f,g,h\n1,1,1,1,1,1,1,1\n2,2,2,2,2,2,2,9\n");
    desk.write("who.csv", "member,habit,count\na,a,9\nb,b,8\nc,c,7\nd,d,6\ne,e,5\nf,f,4\ng,g,3\nh,h,1\n");
    let printed = desk.run("compare hub.toml --format svg --out out");
    assert_in_order(&printed, &["w (7 of 8 groups)", "· f", "· h", "x (7 of 8 groups)"]);
    assert_eq!(desk.read("out/tables/impacts.md").matches("· g").count(), 4);
}
