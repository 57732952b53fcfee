//! What the figures of a hub show, worked by hand: which prices, from which first level, in which colours and order.

use crate::support::*;
use elastihub::{Report, Style};
use serde_json::Value;

/// Nothing is listed by the alphabet. The town gets 10 from the engine and the rest from the grid, and the baths get the
/// engine's 20 and the rest from the network. So the grid cannot reach the baths, nor the network the town.
const HUB: &str = r#"
supply.pipe = { carrier = "gas", price = 1 }
supply.network = { carrier = "heat", price = 5 }
supply.grid = { carrier = "power", price = [8, 12], export = { price = 3, max = 4 } }
converter.engine = { input = "gas", output = { power = 0.25, heat = 0.5 }, max_input = 40, cost = 0.1 }
load.town = { carrier = "power", baseline = [30, 50] }
load.baths = { carrier = "heat", baseline = [25, 35] }
"#;

/// Returns the `x` and the `value` of each point of a series, in the panels whose names begin with `panel`.
fn points(report: &Report, figure: &str, style: &str, panel: &str, series: &str) -> Vec<(String, f64)> {
    let data = report.picture(figure, &Style::from_toml(style).unwrap()).unwrap().data;
    let [panels, names, x] = ["panel", "series", "x"].map(|column| data.texts(column));
    let rows = (0..data.rows()).filter(|&row| panels[row].starts_with(panel) && names[row] == series);
    rows.map(|row| (x[row].clone(), data.numbers("value").unwrap()[row])).collect()
}

#[track_caller]
fn assert_points(found: &[(String, f64)], expected: &[(&str, f64)]) {
    let agree = |((x, value), (expected_x, expected)): (&(String, f64), &(&str, f64))| {
        x == expected_x && is_close(*value, *expected, 1e-5)
    };
    assert!(found.len() == expected.len() && found.iter().zip(expected).all(agree), "{found:?}");
}

/// Returns the distinct texts of a column of a figure's data, in the panels whose names begin with `panel`.
fn distinct(report: &Report, figure: &str, panel: &str, column: &str) -> Vec<String> {
    let data = report.picture(figure, &Style::default()).unwrap().data;
    let rows = data.texts("panel").into_iter().zip(data.texts(column));
    let mut texts: Vec<String> =
        rows.filter(|(name, _)| name.starts_with(panel)).map(|(_, text)| text).collect();
    texts.dedup();
    texts
}

fn inputs(report: &Report, load: &str) -> Vec<String> {
    let series = distinct(report, "prices", load, "series");
    series.iter().filter_map(|name| name.strip_prefix("input: ")).map(String::from).collect()
}

#[test]
fn a_price_is_shown_beside_those_of_the_supplies_that_can_reach_its_load() {
    let run = solve(HUB, &[]);
    assert_eq!(inputs(&run, "town"), ["pipe", "grid"]);
    assert_eq!(inputs(&run, "baths"), ["pipe", "network"]);
    // A converter that never runs is still a way to the load.
    let idle = r#"converter.rod = { input = "power", output.heat = 0.01 }"#;
    assert_eq!(inputs(&solve(HUB, &[idle]), "baths"), ["pipe", "network", "grid"]);
}

#[test]
fn of_many_supplies_those_that_the_load_uses_most_are_shown() {
    // The first is the largest, but the mill takes all but 1 of it.
    let mut text = String::from(
        r#"supply.bulk = { carrier = "gas", price = 0.1 }
           converter.engine = { input = "gas", output.power = 1, max_input = 1 }
           load.mill = { carrier = "gas", baseline = [900, 900] }
           load.town = { carrier = "power", baseline = [100, 100] }"#,
    );
    for (name, price, max) in [("e", 1, 2), ("d", 2, 30), ("c", 3, 20), ("b", 4, 10), ("a", 5, 99)] {
        text += &format!("\nsupply.{name} = {{ carrier = \"power\", price = {price}, max = {max} }}");
    }
    let run = solve(&text, &[]);
    assert_eq!(inputs(&run, "town"), ["d", "c", "b", "a"]);
    assert!(
        distinct(&run, "prices", "town", "panel")[0].contains("of the 6 supplies that can reach it, the 4")
    );
}

/// The store fills when the price is 1, and empties when it is 9.
const STORE: &str = r#"
supply.grid = { carrier = "power", price = [9, 1, 9, 1] }
storage.tank = { carrier = "power", capacity = 10, min_level = 2 }
load.town = { carrier = "power", baseline = 20 }
"#;

#[test]
fn a_level_begins_at_the_start_of_the_first_step() {
    let levels = |settings: &[&str], style: &str| {
        points(&solve(STORE, settings), "balance_power", style, "level", "tank")
    };
    assert_points(&levels(&[], ""), &[("0", 10.0), ("1", 2.0), ("2", 10.0), ("3", 2.0), ("4", 10.0)]);
    assert_points(&levels(&["storage.tank.initial_level = 7"], "")[..2], &[("0", 7.0), ("1", 2.0)]);
    assert_points(&levels(&[], "window = [1, 3]"), &[("1", 2.0), ("2", 10.0), ("3", 2.0)]);
    let rolling = ["solver.rolling = { commit = 1, look_ahead = 2 }"];
    assert_points(&levels(&rolling, "")[..3], &[("0", 2.0), ("1", 2.0), ("2", 10.0)]);
}

#[test]
fn the_levels_of_small_stores_are_summed() {
    let mut text = STORE.replace("baseline = 20", "baseline = 900");
    for size in 11..=20 {
        text += &format!("storage.tank{size} = {{ carrier = \"power\", capacity = {size} }}\n");
    }
    // The two smallest hold 10 and 11 when they are full, and 2 and 0 when they are empty.
    let levels = points(&solve(&text, &[]), "balance_power", "", "level", "2 other storages");
    assert_points(&levels[..3], &[("0", 21.0), ("1", 2.0), ("2", 21.0)]);
}

#[test]
fn a_comparison_shows_comfort_and_spending_in_each_variant() {
    let text = r#"supply.grid = { carrier = "power", price = 8 }
        load.town = { carrier = "power", baseline = [10, 10], reference_price = 8, elasticity.self = -0.5 }
        variant = { fair = {}, dear = { "supply.grid.price" = 12 } }"#;
    let comparison = case(text, &[]).compare().unwrap();
    // A price that is 50 % higher cuts the load by 25 %, and so raises the bill by 12.5 %.
    assert_points(&points(&comparison, "csi", "", "Comfort", ""), &[("fair", 1.0), ("dear", 0.75)]);
    assert_points(&points(&comparison, "csi", "", "Spending", ""), &[("fair", 1.0), ("dear", 0.875)]);
}

#[test]
fn the_audit_notices_a_wrong_opening_level_and_a_wrong_cost_of_a_supply() {
    let desk = Desk::with_case(STORE);
    desk.run("run hub.toml --out out --no-figures");
    desk.run("audit out");
    let sound: Value = serde_json::from_str(&desk.read("out/summary.json")).unwrap();
    for (pointer, expected) in
        [("/opening_levels/tank", 10.0), ("/supplies/grid/cost", 2.0 * (12.0 * 9.0 + 28.0))]
    {
        let mut summary = sound.clone();
        let value = summary.pointer_mut(pointer).unwrap();
        assert_close(number(value), expected, 1e-6);
        *value = (1.01 * expected).into();
        desk.write("out/summary.json", summary.to_string());
        desk.refuses(1, "audit out", &[&pointer[1..].replace('/', ".")]);
    }
}

/// With a town of 2, the hub buys no power, and exports 4 of the 6 that 24 of gas make.
const VARIANTS: &str = r#"
variant.today = {}
variant.empty = { "load.town.baseline" = 2, "load.baths.baseline" = [12, 13] }
"#;

#[test]
fn the_parts_of_the_cost_add_up_in_each_variant() {
    let desk = Desk::with_case(&format!("{HUB}{VARIANTS}"));
    desk.run("compare hub.toml --out out --format svg");
    let report = Report::open(desk.path("out")).unwrap();
    let parts = [
        ("purchases: pipe", 80.0, 48.0),
        ("purchases: network", 100.0, 5.0),
        ("purchases: grid", 640.0, 0.0),
        ("exports", 0.0, -24.0),
        ("running", 8.0, 4.8),
    ];
    assert_eq!(distinct(&report, "compare_costs", "hub cost", "series"), parts.map(|(name, ..)| name));
    for (name, today, empty) in parts {
        assert_points(
            &points(&report, "compare_costs", "", "hub cost", name),
            &[("today", today), ("empty", empty)],
        );
        assert_points(&points(&report, "compare_costs", "", "change", name), &[("empty", empty - today)]);
    }
    let costs = desk.numbers("out/compare.csv", "hub_cost");
    assert_close(costs[0], parts.iter().map(|part| part.1).sum(), 1e-6);
    assert_close(costs[1], parts.iter().map(|part| part.2).sum(), 1e-6);
    let table = desk.read("out/tables/costs.md");
    assert!(["640.00", "24.00", "828.00", "is a revenue"].iter().all(|text| table.contains(text)), "{table}");
}

/// Returns the colour of the swatch before each entry of a legend that has this text.
fn swatches(svg: &str, entry: &str) -> Vec<String> {
    let document = roxmltree::Document::parse(svg).unwrap();
    let mut colours = Vec::new();
    let mut last_fill = None;
    for node in document.descendants() {
        if node.has_tag_name("text") {
            let is_entry = node.text().is_some_and(|text| text.trim() == entry);
            colours.extend(last_fill.take().filter(|_| is_entry).map(String::from));
        } else if let Some(fill) = node.attribute("fill").filter(|fill| *fill != "none") {
            last_fill = Some(fill);
        }
    }
    colours
}

#[test]
fn a_carrier_and_its_load_have_one_colour_in_all_figures() {
    let text = format!("{HUB}{VARIANTS}");
    let comparison = case(&text, &[]).compare().unwrap();
    let run = solve(HUB, &[]);
    let colours = |style: &str| {
        let svg = |report: &Report, name: &str| {
            report.picture(name, &Style::from_toml(style).unwrap()).unwrap().svg
        };
        let mut colours = vec![swatches(&svg(&comparison, "compare"), "heat")[0].clone()];
        colours.extend(swatches(&svg(&comparison, "winners"), "baths"));
        colours.extend(swatches(&svg(&run, "balance_heat"), "baths"));
        assert!(colours.len() >= 3, "{colours:?}");
        assert!(!colours.contains(&swatches(&svg(&comparison, "winners"), "town")[0]));
        colours.dedup();
        colours
    };
    assert_eq!(colours(""), ["#D55E00"]);
    assert_eq!(colours("colours.\"carrier.heat\" = \"#123456\""), ["#123456"]);
}

fn names(summary: &Value, key: &str) -> Vec<String> {
    summary[key].as_object().unwrap().keys().cloned().collect()
}

#[test]
fn results_keep_the_order_of_the_case_which_changes_no_number() {
    let annex = r#"load.annex = { carrier = "power", baseline = 1 }"#;
    let run = solve(HUB, &[annex]);
    let summary: Value = serde_json::from_str(&run.summary_json()).unwrap();
    assert_eq!(names(&summary, "loads"), ["town", "baths", "annex"]);
    assert_eq!(names(&summary, "supplies"), ["pipe", "network", "grid"]);
    assert_eq!(names(&summary, "carriers"), ["power", "heat"]);
    let reopened = Report::from_files(run.files()).unwrap();
    for report in [&*run, &reopened] {
        let panels = distinct(report, "prices", "", "panel");
        assert!(panels.iter().zip(["town", "baths", "annex"]).all(|(panel, load)| panel.starts_with(load)));
        assert_eq!(distinct(report, "purchases", "", "series"), ["pipe", "network", "grid"]);
        let text = report.to_string();
        assert!(text.rfind("  town ").unwrap() < text.rfind("  annex ").unwrap(), "{text}");
    }
    let reversed: Vec<&str> = HUB.lines().chain([annex]).rev().collect();
    let reversed: Value = serde_json::from_str(&solve(&reversed.join("\n"), &[]).summary_json()).unwrap();
    assert_eq!(names(&reversed, "loads"), ["annex", "baths", "town"]);
    assert_eq!(reversed, summary, "objects are equal whatever the order of their keys");
}

#[test]
fn a_style_relabels_and_recolours_groups_and_is_warned_of_unknown_ones() {
    let desk = Desk::with_case(
        r#"supply.grid = { carrier = "power", price = [1, 3] }
           [load.homes]
           carrier = "power"
           reference_price = 2
           members = { file = "meters.csv", energy_per_step = false, attributes = "who.csv", group_by = ["income", "roof"] }"#,
    );
    desk.write("meters.csv", "a,b,c\n1,2,5\n4,3,1\n");
    desk.write("who.csv", "member,income,roof\na,low,low\nb,high,low\nc,high,steep\n");
    desk.run("run hub.toml --out out --no-figures");
    let style = r##"labels = { "group.income:low" = "Poorer", "group.steep" = "Gabled", "group.roof" = "Roof", "group.hihg" = "x" }
                    colours = { "group.high" = "#123456" }"##;
    let report = Report::open(desk.path("out")).unwrap();
    let picture = report.picture("member_groups", &Style::from_toml(style).unwrap()).unwrap();
    for text in ["income: Poorer", "income: high", "Roof: low", "Roof: Gabled", "#123456"] {
        assert!(picture.svg.contains(text), "{text}");
    }
    assert!(picture.data.texts("x").contains(&"income:low".into()));
    assert!(matches!(&picture.warnings[..], [only] if only.contains("group.hihg")), "{:?}", picture.warnings);
}
