//! Tests how `scenarios` carries the uncertainty of an elasticity to an interval on any result.

use super::trial::Trial;
use super::{FIT, assert_warns, desk_with};
use crate::support::*;
use serde_json::Value;

/// The price is twice the reference, so the peak is `100 · 2^self` in the constant form, and `100 · (1 + self)` in the
/// linear one.
pub const TOWN: &str = "supply.grid = { carrier = 'power', price = 100 }
[load.town]
carrier = 'power'
baseline = [100]
reference_price = 50
";
pub const SCENARIOS: &str = "scenarios hub.toml --out spread";

fn town_with(elasticity: &str) -> Desk {
    Desk::with_case(&format!("{TOWN}elasticity = {elasticity}"))
}

/// A linear self-elasticity with this standard error.
fn uncertain(value: f64, error: f64) -> String {
    format!("{{ self = {value}, covariance = {{ terms = ['self'], matrix = [[{}]] }} }}", error * error)
}

#[track_caller]
fn interval(result: &Value, metric: &str) -> [f64; 2] {
    let found = result["intervals"].as_array().unwrap().iter().find(|interval| interval["metric"] == metric);
    ["low", "high"].map(|end| number(&found.unwrap()[end]))
}

#[test]
fn the_file_of_a_fit_is_all_that_scenarios_needs() {
    let desk = desk_with(Trial { days: 40, ..Trial::USUAL });
    let fit = desk.json(FIT);
    desk.write("hub.toml", format!("{TOWN}elasticity.file = 'out/elasticity.toml'"));
    let result = desk.json(SCENARIOS);
    assert_eq!(result["warnings"], serde_json::json!([]));
    // The peak rises with the elasticity, so the ends of its interval are those of the fit's, which has Student's t.
    let error = number(&fit["standard_error"]);
    for (peak, end) in interval(&result, "carriers.power.peak").into_iter().zip(["low", "high"]) {
        assert_close((peak / 100.0).log2(), number(&fit["terms"][0][end]), 0.08 * error);
    }
    assert!(desk.run("audit spread").contains("is sound"));
    desk.run("plot spread --format svg");
    let report = desk.page("spread");
    assert!(
        report.contains("with a probability of 95 %")
            && report.contains("not cover the form of the response")
    );
    let figure = desk.read("spread/figures/intervals.csv");
    let marked = |series: &str| -> Vec<f64> {
        let rows = figure.lines().filter_map(|line| line.split_once(&format!(",{series},")));
        rows.map(|(_, cells)| cells.split(',').next().unwrap().parse().unwrap()).collect()
    };
    assert_close(marked("median")[0], 100.0 * number(&fit["self"]).exp2(), 1e-4);
    for (mark, end) in
        marked("ends of the 95 % interval")[..2].iter().zip(interval(&result, "carriers.power.peak"))
    {
        assert_close(*mark, end, 1e-9);
    }
    desk.write(
        "spread/summary.json",
        desk.read("spread/summary.json").replacen("\"low\": ", "\"low\": 1", 1),
    );
    desk.refuses(1, "audit spread", &["the `low` of `carriers.power.peak`"]);
}

#[test]
fn draws_have_the_stated_correlation_and_loads_with_one_fit_share_them() {
    let desk = town_with(
        "{ file = 'fit.toml' }\n[load.farm]\ncarrier = 'power'\nbaseline = 10\nreference_price = 50\nelasticity = { file = 'fit.toml', self_scale = 2 }",
    );
    desk.write(
        "fit.toml",
        "form = 'substitution'\nsubstitution = -0.3\ndaily = -0.2\ncovariance = { terms = ['substitution', 'daily'], matrix = [[4e-4, -1.2e-4], [-1.2e-4, 1e-4]] }",
    );
    assert_eq!(desk.json(SCENARIOS)["fits"][0]["keys"].as_array().unwrap().len(), 2);
    let column = |name: &str| desk.numbers("spread/scenarios.csv", name);
    let [substitution, daily] =
        ["substitution", "daily"].map(|term| column(&format!("load.town.elasticity.{term}")));
    let moment = |term: &dyn Fn(usize) -> f64| (0..daily.len()).map(term).sum::<f64>() / daily.len() as f64;
    assert_close(1e4 * moment(&|row| (substitution[row] + 0.3).powi(2)), 4.0, 0.04);
    assert_close(1e4 * moment(&|row| (daily[row] + 0.2).powi(2)), 1.0, 0.04);
    assert_close(1e4 * moment(&|row| (substitution[row] + 0.3) * (daily[row] + 0.2)), -1.2, 0.04);
    // With one step, the day's index is the price, so only `daily` acts.
    for ((daily, town), farm) in daily.iter().zip(column("loads.town.peak")).zip(column("loads.farm.peak")) {
        assert_close(town, 100.0 * daily.exp2(), 1e-6);
        assert_close(farm, 10.0 * (2.0 * daily).exp2(), 1e-6);
    }
}

#[test]
fn a_draw_of_the_wrong_sign_is_no_response_and_is_counted() {
    // The estimate is one standard error from zero, so 15.9 % of the draws are positive.
    let result = town_with(&uncertain(-0.05, 0.05)).json(SCENARIOS);
    assert_close(number(&result["fits"][0]["wrong_sign_share"]), 0.159, 0.005);
    assert_warns(&result, "`self` came out positive");
    let [low, high] = interval(&result, "carriers.power.peak");
    assert_close(low, 95.0 - 1.96 * 5.0, 0.003);
    assert_close(high, 100.0, 1e-6);
}

#[test]
fn an_estimate_that_is_itself_positive_is_drawn_around_what_a_run_gives() {
    // With one step only `daily` acts, so the peak is `100 · 2^daily`.
    let desk = town_with(
        "{ substitution = -0.02, daily = 0.1, covariance = { terms = ['substitution', 'daily'], matrix = [[4e-4, 0], [0, 1e-4]] } }",
    );
    assert_close(number(&desk.json("run hub.toml")["loads"]["town"]["peak"]), 100.0 * 0.1_f64.exp2(), 1e-6);
    let result = desk.json(SCENARIOS);
    let [low, high] = interval(&result, "carriers.power.peak").map(|peak| (peak / 100.0).log2());
    assert_close(low, 0.1 - 0.0196, 0.002);
    assert_close(high, 0.1 + 0.0196, 0.002);
    assert_warns(&result, "positive `daily`");
    assert_warns(&result, "`substitution` came out positive");
    assert_close(number(&result["fits"][0]["wrong_sign_shares"][0]), 0.159, 0.005);
    assert_eq!(result["fits"][0]["wrong_sign_shares"][1], 0.0);
}

#[test]
fn an_interval_says_if_it_has_no_width_or_too_few_samples() {
    let desk = town_with(&uncertain(-0.2, 0.02));
    let warnings = |flags: &str| desk.json(&format!("{SCENARIOS} {flags}"))["warnings"].to_string();
    assert_eq!(warnings("--set uncertainty.samples=200"), "[]");
    let few =
        warnings("--set uncertainty.samples=199 --metric loads.town.peak --metric loads.town.average_price");
    assert!(few.contains("199 samples are too few") && few.contains("to 200 or more"), "{few}");
    assert!(few.contains("the draws do not move `loads.town.average_price`;"), "{few}");
    desk.run("plot spread --format svg");
    let report = desk.page("spread");
    assert!(report.contains("the draws do not move it") && !report.contains("between 100 and 100"));
}

#[test]
fn the_rates_stay_as_they_were_set_for_the_estimate() {
    // At the estimate, a price of 100 sells 80 and meets the revenue. The payment then follows the demand.
    let desk = town_with(&format!("{}\ntariff = {{ price = 90, revenue = 8000 }}", uncertain(-0.2, 0.02)));
    let result = desk.json(&format!("{SCENARIOS} --metric loads.town.payment"));
    assert_eq!(result["rates_held"], true);
    let [low, high] = interval(&result, "loads.town.payment");
    assert_close(low, 8000.0 - 1.96 * 200.0, 0.002);
    assert_close(high, 8000.0 + 1.96 * 200.0, 0.002);
}

#[test]
fn levels_that_follow_the_hubs_prices_stay_too() {
    // The flat level is the mean of 40 and 100, weighted by demand. The two steps have different references, so their
    // weights change with the elasticity.
    let desk = Desk::with_case(&format!(
        "supply.grid = {{ carrier = 'power', price = [40, 100] }}\n[load.town]\ncarrier = 'power'\nbaseline = 100\n\
         reference_price = [80, 40]\ntariff = {{ kind = 'flat', markup = 0.1, adder = 2 }}\nelasticity = {}",
        uncertain(-0.3, 0.05)
    ));
    let stated = number(&desk.json("run hub.toml")["loads"]["town"]["average_price"]);
    let line = format!("{SCENARIOS} --metric loads.town.average_price --set uncertainty.samples=64");
    let held = desk.json(&line);
    assert_eq!(held["levels_held"], true);
    interval(&held, "loads.town.average_price").into_iter().for_each(|end| assert_close(end, stated, 1e-6));
    let [low, high] = interval(
        &desk.json(&format!("{line} --set uncertainty.hold_levels=false")),
        "loads.town.average_price",
    );
    assert!(low < stated - 0.5 && high > stated + 0.5, "{low} {stated} {high}");
}

#[test]
fn members_who_choose_get_intervals_by_group_under_rates_that_stay() {
    let desk = Desk::with_case(&format!(
        "supply.grid = {{ carrier = 'power', price = [0.05, 0.2] }}
        tariff.today.kind = 'flat'
        tariff.offer = {{ kind = 'given', price = [0.05, 0.3] }}
        [load.homes]
        carrier = 'power'
        members = {{ file = 'meters.csv', attributes = 'homes.csv', group_by = 'income' }}
        reference_price = 0.15
        choice = {{ tariffs = ['today', 'offer'], spread = 500, revenue = 1.5 }}
        elasticity = {}",
        uncertain(-0.2, 0.04)
    ));
    desk.write("meters.csv", "time,a,b\n2025-01-01 00:00,1,5\n2025-01-01 01:00,3,2\n");
    desk.write("homes.csv", "member,income\na,low\nb,high\n");
    let stated = desk.json("run hub.toml --out run");
    let result = desk.json(&format!("{SCENARIOS} --set uncertainty.samples=64"));
    assert!(result["rates_held"] == true && result["levels_held"] == true, "{}", result["warnings"]);
    let change = number(&stated["loads"]["homes"]["members"]["groups"]["low"]["bill_change"]["mean"]);
    let [low, high] = interval(&result, "loads.homes.members.groups.low.bill_change.mean");
    assert!(low < change && change < high, "{low} {change} {high}");
    // Only the estimate itself meets the revenue.
    let payments = desk.numbers("spread/scenarios.csv", "loads.homes.payment");
    assert!(
        payments.iter().any(|payment| *payment < 1.499) && payments.iter().any(|payment| *payment > 1.501)
    );
    assert!(desk.run("audit spread").contains("is sound"));
}

#[test]
fn a_factor_on_a_preset_gives_an_interval_too() {
    let desk = town_with("{ preset = 'arcturus' }");
    let line = "uncertainty.errors.response = { key = \"load.town.elasticity\", deviation = 0.2 }";
    desk.refuses(2, &format!("{SCENARIOS} --metric loads.town.peak"), &[line]);
    desk.write("hub.toml", format!("{line}\n{}", desk.read("hub.toml")));
    assert_warns(&desk.json(&format!("{SCENARIOS} --metric loads.town.peak")), "--all-samples");
    let result = desk.json(&format!("{SCENARIOS} --metric loads.town.peak --all-samples"));
    // The preset's `daily` is −0.03. The quantiles of 1000 random factors are good to about 0.02.
    let factors = interval(&result, "loads.town.peak").map(|peak| (peak / 100.0).log2() / -0.03);
    assert_close(factors[0], 1.0 + 1.96 * 0.2, 0.04);
    assert_close(factors[1], 1.0 - 1.96 * 0.2, 0.05);
    desk.refuses(2, &format!("{SCENARIOS} --metric loads.town.peek"), &["did you mean `loads.town.peak`"]);
    desk.refuses(
        2,
        &format!("{SCENARIOS} --set uncertainty.errors.response.deviation=none"),
        &["no `covariance`"],
    );
}

#[test]
fn the_case_can_reduce_the_draws_or_go_without_them() {
    let desk = town_with(&uncertain(-0.2, 0.02));
    let count = |settings: &str| desk.json(&format!("{SCENARIOS} {settings}"))["scenarios"].as_u64().unwrap();
    assert_eq!(count("--set uncertainty.samples=50"), 50);
    assert_eq!(count("--set uncertainty.samples=50 --set uncertainty.keep=5"), 5);
    assert!(desk.run("audit spread").contains("is sound"));
    assert_eq!(count("--set uncertainty.errors.fit={key='load.town.elasticity',enabled=false}"), 1);
    assert_warns(&desk.json(&format!("{SCENARIOS} --set scenario.only.probability=1")), "is not drawn from");
}

#[test]
fn a_faulty_covariance_is_refused_at_its_line() {
    let desk = town_with("{ file = 'fit.toml' }");
    for (terms, matrix, words) in [
        ("['self', 'earlier.1']", "[[1, 0], [0, 1]]", "did you mean `earlier.0`"),
        ("['self', 'self']", "[[1, 0], [0, 1]]", "named twice"),
        ("['self']", "[[1, 0], [0, 1]]", "1 × 1"),
        ("['self']", "[[nan]]", "finite"),
        ("['self']", "[[-1]]", "no covariance"),
        ("['self', 'earlier.0']", "[[1, 2], [2, 1]]", "no covariance"),
        ("['self', 'earlier.0']", "[[1, 0.5], [0, 1]]", "no covariance"),
    ] {
        desk.write(
            "fit.toml",
            format!("self = -0.1\nearlier = [0.01]\n[covariance]\nterms = {terms}\nmatrix = {matrix}"),
        );
        desk.refuses(2, "run hub.toml", &["fit.toml", "line", "covariance.", words]);
    }
}
