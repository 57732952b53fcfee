//! What a figure says of itself: its caption, its cautions and its legend, and that it fits on a page.

use crate::support::*;
use elastihub::{Picture, Report, Style};

/// Without the hub the price is five times the reference, and demand is clipped. With it, the price is the reference.
const TOWN: &str = r#"
supply.local = { carrier = "power", price = 10 }
supply.grid = { carrier = "power", price = 50 }
storage.battery = { carrier = "power", capacity = 1 }
load.town = { carrier = "power", baseline = [4, 6], reference_price = 10, elasticity.self = -0.5 }
"#;
const COMPARED: &str = "load.town.without_hub = 'grid'";

fn picture(report: &Report, figure: &str, style: &str) -> Picture {
    report.picture(figure, &Style::from_toml(style).unwrap()).unwrap()
}

#[test]
fn a_flag_of_the_comparison_is_only_on_figures_that_show_it() {
    let desk = Desk::with_case(&TOWN.replace("elasticity.self", "without_hub = 'grid', elasticity.self"));
    let warns =
        |figure: &str| desk.read(&format!("out/figures/{figure}.svg")).contains("clipped without the hub");
    desk.run("run hub.toml --out out --format svg");
    assert_eq!(["load", "csi", "purchases", "hub"].map(warns), [true, true, false, false]);
    let metrics = "--metric hub_cost --metric loads.town.without_hub.payment";
    desk.run(&format!("sweep hub.toml --vary supply.local.price=9,10 {metrics} --out out --format svg"));
    assert_eq!(["sweep_town_without_hub_payment", "sweep_hub_cost"].map(warns), [true, false]);
    assert!(desk.texts("out/figures/sweep_hub_cost.csv", "flags")[0].contains("clipped without the hub"));
    assert!(desk.read("out/report.html").contains("clipped without the hub"));
}

#[test]
fn a_study_says_that_a_doubtful_response_is_that_without_the_hub() {
    let text = TOWN.replace("elasticity.self = -0.5", "without_hub = 'grid', elasticity.self = -0.15");
    let scenarios: String = (0..8)
        .map(|number| {
            let price = if number < 6 { 50 } else { 10 };
            format!("scenario.s{number} = {{ probability = 0.125, set.'supply.grid.price' = {price} }}\n")
        })
        .collect();
    let desk = Desk::with_case(&(text + &scenarios));
    let result = desk.json("scenarios hub.toml --out out --format svg");
    assert_eq!(result["flags"][0], "6 of 8 scenarios: response beyond the evidence without the hub");
    desk.run("plot out --format svg");
    assert!(!desk.read("out/figures/bills.svg").contains("Warning"));
}

#[test]
fn a_taxed_price_is_set_against_its_reference_with_the_tax() {
    let desk = Desk::with_case(TOWN);
    desk.run("run hub.toml --set load.town.tariff={price=8,tax=0.25} --out out --format svg");
    let file = "out/figures/prices.csv";
    let rows = desk.texts(file, "label").into_iter().zip(desk.numbers(file, "value"));
    let with_tax: Vec<f64> =
        rows.filter(|(label, _)| label.ends_with("with tax")).map(|(_, price)| price).collect();
    assert_eq!(with_tax, [10.0; 4]);
}

#[test]
fn a_legend_speaks_of_the_hub_only_in_a_comparison_and_a_style_relabels_it_either_way() {
    for (settings, words) in [(&[][..], "modified load"), (&[COMPARED], "with the hub")] {
        let report = solve(TOWN, settings);
        let label = |style: &str| picture(&report, "load", style).data.texts("label").remove(0);
        assert_eq!(label(""), words);
        assert_eq!(label("labels.'with the hub' = 'EH'"), "EH");
    }
    let csi = picture(&solve(TOWN, &[COMPARED]), "csi", "labels.'Comfort index' = 'Convenience'");
    assert!(csi.svg.contains("Convenience") && csi.caption.contains("Comfort is 1 if no load moved"));
}

#[test]
fn each_composed_panel_has_a_caption_of_its_own() {
    let style = "panels.p.figures = ['convergence', 'balance_power/2']\nfigure.convergence.title = ''";
    assert_eq!(
        picture(&solve(TOWN, &[]), "p", style).caption,
        "(a) The residual in each iteration. (b) The level of stored power."
    );
}

#[test]
fn figures_of_many_loads_fit_on_a_page() {
    let load = |number: usize| {
        format!(
            "load.l{number} = {{ carrier = 'power', baseline = 1, reference_price = 12, elasticity.self = -0.2 }}\n"
        )
    };
    let variant = |price: usize| format!("variant.v{price}.supply.local.price = {price}\n");
    let loads: String = (0..5).map(load).collect();
    let desk = Desk::with_case(&format!("{TOWN}{loads}{}", (6..10).map(variant).collect::<String>()));
    desk.run("compare hub.toml --width single --out out --format svg");
    for figure in ["csi", "csi_2", "load", "prices"] {
        let svg = desk.read(&format!("out/figures/{figure}.svg"));
        let (points, _) = svg.split_once(" height=\"").unwrap().1.split_once("pt").unwrap();
        assert!(points.parse::<f64>().unwrap() <= 9.0 * 72.0, "{figure}: {points}");
    }
}

#[test]
fn risk_has_one_mark_for_a_tail_of_one_value_and_no_panel_for_a_certain_payment() {
    let desk = Desk::with_case(
        "supply.grid = { carrier = 'power', price = 10 }
         load.town = { carrier = 'power', baseline = [1] }
         load.farm = { carrier = 'power', baseline = [3] }
         scenario.mild = { probability = 0.5 }
         scenario.cold = { probability = 0.5, set.'load.town.baseline' = [2] }",
    );
    desk.run("scenarios hub.toml --set style.caution='caption' --out out --format svg");
    let mut series = desk.texts("out/figures/bills.csv", "series");
    series.dedup();
    assert_eq!(series, ["", "mean", "value at risk (VaR) and CVaR at 95 %"]);
    let caption = desk.read("out/figures/bills.txt");
    assert!(caption.contains("over 2 scenarios") && caption.contains("is 30 in every scenario"), "{caption}");
}

#[test]
fn lines_get_a_white_edge_over_dark_areas_only() {
    let case = elastihub::Case::built_in("saadati").unwrap().variant("reserve").unwrap();
    let solution = case.solve().unwrap();
    let white_lines = |colour: &str| {
        let style = format!("colours = {{ gas_turbine = '{colour}', battery = '#eedd66' }}");
        let svg = solution.picture("flexibility", &Style::from_toml(&style).unwrap()).unwrap().svg;
        let document = roxmltree::Document::parse(&svg).unwrap();
        let lines = document.descendants().filter(|node| node.has_tag_name("polyline"));
        lines.filter(|node| node.attribute("stroke") == Some("#FFFFFF")).count()
    };
    // The requirement is one line upward and one downward.
    assert_eq!(white_lines("#221144"), 2);
    assert_eq!(white_lines("#aaccee"), 0);
}
