//! The HTML report as a brief: what it opens with, what it leaves out, and what it moves to the appendix.

use crate::support::*;

/// The price doubles in the second hour, so the load falls there from 200 to 180 MW.
const TOWN: &str = "units = { power = 'MW', currency = 'USD' }
supply.grid = { carrier = 'power', price = [30, 60] }
[load.town]
carrier = 'power'
baseline = [100, 200]
reference_price = 30
elasticity.self = -0.1
";

/// A case with long names, a carrier for each of many loads, many variants and many warnings.
pub fn crowded() -> String {
    let mut case = format!("name = '{}'\n", "A study with a very long title, ".repeat(8));
    for number in 0..14 {
        let carrier = format!("the_network_of_district_number_{number}");
        case += &format!(
            "supply.grid_{number} = {{ carrier = '{carrier}', price = [20, 90, 30] }}\n\
             [load.the_homes_and_the_shops_of_district_{number}]\ncarrier = '{carrier}'\nbaseline = {}\n\
             reference_price = 30\nelasticity.self = -0.{}\n[variant.the_reform_of_district_{number}]\n\
             'supply.grid_{number}.price' = 35\n",
            100_000 * (number + 1),
            50 + number
        );
    }
    let (keys, tables): (Vec<_>, Vec<_>) =
        case.lines().partition(|line| line.starts_with("name") || line.starts_with("supply"));
    [keys, tables].concat().join("\n")
}

/// Returns what stands between each `start` and the next `end`.
fn between<'a>(html: &'a str, start: &str, end: &str) -> Vec<&'a str> {
    html.split(start).skip(1).map(|rest| rest.split(end).next().unwrap()).collect()
}

/// Returns the text of each cell in the tables' columns of numbers.
pub fn cells(html: &str) -> Vec<&str> {
    between(html, "<td>", "</td>")
}

fn text_of(html: &str) -> String {
    html.split('<').map(|piece| piece.split_once('>').map_or(piece, |(_, text)| text)).collect()
}

fn report_of(desk: &Desk, line: &str) -> String {
    desk.run(&format!("{line} --out out --format svg"));
    desk.read("out/report.html")
}

fn headlines(report: &str) -> Vec<String> {
    between(between(report, "<ul class=\"headlines\">", "</ul>")[0], "<li>", "</li>")
        .into_iter()
        .map(text_of)
        .collect()
}

#[test]
fn a_hub_opens_with_its_change_of_load_and_leaves_out_what_says_nothing() {
    let desk = Desk::with_case(TOWN);
    let report = report_of(&desk, "run hub.toml");
    let expected = [
        "Paid by town 13,800 USD 53.3 % more than at the reference prices (9000)",
        "Energy used 280 MWh 6.7 % less than in the baseline (300)",
        "Peak demand for power 180 MW 10.0 % less than in the baseline (200)",
        "Comfort index of town 0.933 ",
        "The hub&#39;s cost 13,800 USD just covered",
    ];
    let found = headlines(&report);
    assert!(
        found.len() == 5 && found.iter().zip(expected).all(|(found, start)| found.starts_with(start)),
        "{found:?}"
    );
    let order = [
        "class=\"answer\"",
        "class=\"headlines\"",
        "Figure 1.",
        "Table 1.",
        "Assumptions",
        "How far to trust it",
        ">Appendix<",
    ];
    assert!(order.map(|part| report.find(part).expect(part)).is_sorted());
    assert!(between(&report, "class=\"lead\"", "</figure>")[0].contains("change of load (MW)"));
    let captions = between(&report, "<figcaption>", "</figcaption>").concat();
    assert!(
        ["Energy flows", "The balance of", "Convergence"].iter().all(|title| !captions.contains(title)),
        "{captions}"
    );
    for name in ["hub", "sankey", "balance_power", "convergence"] {
        assert!(desk.path(&format!("out/figures/{name}.svg")).exists(), "{name}");
    }
}

#[test]
fn a_hub_that_is_compared_with_none_opens_with_that_comparison() {
    // Billed straight at 90 throughout, the load falls by a fifth, to 80 and 160 MW.
    let desk = Desk::with_case(&format!(
        "supply.retail = {{ carrier = 'power', price = 90 }}\n{TOWN}without_hub = 'retail'"
    ));
    let found = headlines(&report_of(&desk, "run hub.toml"));
    let expected = [
        "Paid by town 13,800 USD 36.1 % less than without the hub (21,600)",
        "Energy used by town 280 MWh 16.7 % more than without the hub (240)",
        "Peak demand of town 180 MW 12.5 % more than without the hub (160)",
        "Comfort index of town 0.933  against 0.800 without the hub; 1 if no load moves",
    ];
    assert_eq!(found[..4], expected);
}

#[test]
fn a_population_opens_with_who_pays_more() {
    // At 60 and then 20, against 30 throughout, the bills go from 120 to 200, 120 to 80, 120 to 80 and 240 to 160.
    let desk = Desk::with_case(
        "supply.grid = { carrier = 'power', price = 10 }\n[load.homes]\ncarrier = 'power'\nmembers.file = 'meters.csv'\n\
         reference_price = 30\ntariff = { kind = 'given', price = [60, 20] }",
    );
    desk.write("meters.csv", "hour,a,b,c,d\n0,3,0,0,0\n1,1,4,4,8\n");
    let report = report_of(&desk, "run hub.toml");
    let found = headlines(&report);
    assert!(found[0].starts_with("Customers who pay more 25 %"), "{found:?}");
    assert!(found[1].contains("13.3 % less than at the reference prices"), "{found:?}");
    assert!(between(&report, "class=\"lead\"", "</figcaption>")[0].contains("Who pays more"));
}

#[test]
fn a_composed_figure_follows_the_lead() {
    let desk = Desk::with_case(&format!("{TOWN}[style.panels.mine]\nfigures = ['load', 'convergence']"));
    assert!(report_of(&desk, "run hub.toml").contains("Figure 3.</strong> Mine."));
}

#[test]
fn a_crowded_report_keeps_every_warning_and_splits_its_wide_tables() {
    let desk = Desk::with_case(&crowded());
    let report = report_of(&desk, "compare hub.toml");
    let summary: serde_json::Value = serde_json::from_str(&desk.read("out/summary.json")).unwrap();
    let warnings = summary["warnings"].as_array().unwrap().len();
    let listed = between(&report, "<ul class=\"warnings\">", "</ul>").concat().matches("<li>").count();
    assert!(warnings >= 14 && listed >= warnings.min(40), "{listed} of {warnings}");
    assert!(between(&report, "class=\"caution\"", "</p>")[0].contains("clipped"));
    let (body, _) = report.split_once(">Appendix<").unwrap();
    assert!(
        ["class=\"warnings\"", "Assumptions", "How far to trust it"].iter().all(|part| body.contains(part))
    );
    assert!(report.contains("Warnings, continued") && report.contains("further columns"));
}

#[test]
fn a_designs_headline_has_the_base_of_its_answer() {
    // The case's own tariff is not the reference, so the gains from the two differ.
    let desk = Desk::with_case(&format!("{TOWN}[design]\nperiods = 'step'"));
    let report = report_of(&desk, "design hub.toml --frontier max_peak=170:190:2");
    let summary: serde_json::Value = serde_json::from_str(&desk.read("out/summary.json")).unwrap();
    let surplus = |outcome: &serde_json::Value| outcome["surplus_change"].as_f64().unwrap();
    let own = surplus(&summary["design"]["tariffs"]["today"]);
    let tile = &headlines(&report)[0];
    let shown: f64 = between(tile, "surplus ", " ")[0].replace(',', "").parse().unwrap();
    assert!(own < -1000.0 && (shown - (surplus(&summary["design"]) - own)).abs() < 0.5, "{tile}");
    let (body, _) = report.split_once(">Appendix<").unwrap();
    assert!(body.contains("one limit moves") && body.contains("Designed tariff"));
}

#[test]
fn a_hubs_first_screen_has_its_satisfaction_too() {
    let report = report_of(&Desk::with_case(TOWN), "run hub.toml");
    let lead = between(&report, "class=\"pair\"", "<section")[0];
    assert!(lead.contains("change of load (MW)") && lead.contains("Comfort"));
}
