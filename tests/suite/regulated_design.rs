//! Tests a design's fixed charge, its limits by group and its limit on the system's peak, and designs under the
//! substitution form and the later terms of a tariff. The cases can be worked by hand.

use crate::support::*;
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use serde_json::Value;

/// Demand is 150 − 5·price in each hour, and costs 4 and 12. The run is a twelfth of a day.
const CASE: &str = "supply.grid = { carrier = 'power', price = [4, 12] }
load.town = { carrier = 'power', baseline = 100, reference_price = 10, elasticity.self = -0.5 }
design.periods = [{ name = 'night', hours = [0] }, { name = 'day' }]
";
const SUBSTITUTION: &str = "--set load.town.elasticity={form='substitution',substitution=-0.2,daily=-0.05}";

fn design_at(desk: &Desk, settings: &str) -> Value {
    desk.json(&format!("design hub.toml --out out {settings}"))["design"].take()
}

fn design(settings: &str) -> Value {
    design_at(&Desk::with_case(CASE), settings)
}

/// The same town as two customers who take a fifth and four fifths of its load, and a third who has no weight.
fn with_members() -> Desk {
    let members =
        "members = { file = 'meters.csv', attributes = 'who.csv', weight = 'homes', group_by = 'income' }";
    let desk = Desk::with_case(&CASE.replace("baseline = 100", members));
    desk.write("meters.csv", "small,large,gone\n20,80,1\n20,80,1\n");
    desk.write("who.csv", "member,homes,income\nsmall,1,low\nlarge,1,high\ngone,0,unknown\n");
    desk
}

#[track_caller]
fn assert_levels(design: &Value, expected: [f64; 2], tolerance: f64) {
    let found = ["night", "day"].map(|name| number(&design["levels"][name]));
    let agree = found.iter().zip(expected).all(|(found, expected)| is_close(*found, expected, tolerance));
    assert!(agree, "{found:?} is not {expected:?}");
}

#[track_caller]
fn assert_proven(design: &Value, levels: [f64; 2]) {
    assert_levels(design, levels, 1e-4);
    assert_eq!(design["proven"], true, "{}", design["doubts"]);
}

#[test]
fn a_fixed_charge_collects_the_margin_and_leaves_the_levels_at_cost() {
    for (unit, days) in [("day", 1.0), ("month", 30.0), ("year", 365.0)] {
        let found = design(&format!("--set design.margin=800 --set design.fixed.{unit}=[0,inf]"));
        assert_proven(&found, [4.0, 12.0]);
        assert_close(number(&found["fixed"][unit]), 800.0 * 12.0 * days, 1e-4);
        assert_close(number(&found["surplus_change"]), 500.0 - 800.0, 1e-6);
    }
    // With tax the demands are 125 and 75, which lose a benefit of 125, and the bill is 1.25 · (1400 + 800). The
    // chosen charge replaces the monthly one.
    let desk = Desk::with_case(CASE);
    let taxed = design_at(
        &desk,
        "--set design.margin=800 --set design.fixed.day=[0,1e5] --set load.town.tariff={price=10,tax=0.25,fixed.month=90}",
    );
    assert_proven(&taxed, [4.0, 12.0]);
    assert_close(number(&taxed["surplus_change"]), -125.0 - 750.0, 1e-6);
    assert_close(number(&taxed["limits"]["margin"]["marginal_cost"]), 1.25, 1e-4);
    assert_close(number(&taxed["tariffs"]["today"]["fixed_charge"]), 3.0, 1e-9);
    let again = desk.json("run out/designed.toml --out again");
    assert_close(number(&again["loads"]["town"]["bill"]["fixed"]), 800.0, 1e-4);
}

#[test]
fn each_end_of_the_fixed_charges_range_binds_and_has_its_cost() {
    // Levels that go the share k of the way to 30 earn 5000·k·(1 − k). A unit more then costs (1 − k) / (1 − 2k).
    let capped = design("--set design.margin=900 --set design.fixed.day=[0,1200]");
    assert_proven(&capped, [9.2, 15.6]);
    assert_eq!(capped["fixed"]["day"], 1200.0);
    assert_close(36.0 * number(&capped["limits"]["max_fixed"]["marginal_cost"]), 1.0, 1e-3);
    assert_close(number(&capped["limits"]["max_fixed"]["cost"]), 100.0, 1e-5);
    for high in [9000, 6600] {
        let forced = design(&format!("--set design.margin=0 --set design.fixed.day=[6600,{high}]"));
        assert_proven(&forced, [1.4, 10.2]);
        assert_eq!(forced["binding"], Value::from(vec!["margin", "min_fixed"]));
        assert_close(144.0 * number(&forced["limits"]["min_fixed"]["marginal_cost"]), 1.0, 1e-2);
    }
    let desk = Desk::with_case(CASE);
    let line = "design hub.toml --set design.margin=2000 --set design.fixed.day=[0,1200]";
    desk.refuses(3, line, &["`fixed.day` up to 1200", "`margin` = 13", "or `fixed.day` up to 9000"]);
}

#[test]
fn a_groups_bill_holds_back_the_fixed_charge() {
    // With a dual of 4/3 on the margin and 2/3 on the small bill, each level has demand − 40 = 20 · (level − cost).
    // Energy then earns 563.2, and the small customer pays 432 + 200 before it responds and 394.24 + 200 after.
    let desk = with_members();
    let common = "--set design.margin=963.2 --set design.fixed.day=[0,1e5]";
    let by_member = design_at(&desk, &format!("{common} --set design.max_bill_rise=0.58"));
    let by_group =
        design_at(&desk, &format!("{common} --set design.max_group_bill_rise={{low=0.58,high=0.5}}"));
    for (found, limit) in [(&by_member, "max_bill_rise"), (&by_group, "max_group_bill_rise.low")] {
        assert_proven(found, [7.6, 14.0]);
        assert_close(number(&found["fixed"]["day"]), 2400.0, 1e-4);
        assert_eq!(found["binding"], Value::from(vec!["margin", limit]));
        assert_close(number(&found["limits"][limit]["marginal_cost"]), 400.0 * 2.0 / 3.0, 1e-3);
    }
    let low = &by_group["groups"]["low"];
    assert_close(number(&low["bill_rise"]), 0.58, 1e-6);
    assert_close(number(&low["bill_rise_after_response"]), 0.4856, 1e-4);
    assert_close(number(&by_group["groups"]["high"]["bill_rise"]), 0.205, 1e-4);

    assert!(desk.run("audit out").contains("is sound"));
    let case = desk.read("out/case.toml");
    desk.write("out/case.toml", case.replace("0.58", "0.5"));
    desk.refuses(1, "audit out", &["beyond the 0.5 of `design.max_group_bill_rise.low`"]);
}

#[test]
fn a_groups_limit_has_a_frontier_a_table_and_a_nearest_value() {
    let desk = with_members();
    let common = "design hub.toml --set design.margin=800 --set design.fixed.day=[0,1e5]";
    let said = desk.run(&format!("{common} --out out --format svg --frontier max_group_bill_rise.low=0:1:3"));
    assert!(said.contains("fixed charge") && said.contains("rise before"), "{said}");
    assert_eq!(desk.texts("out/frontier.csv", "status"), ["infeasible", "converged", "converged"]);
    // With no limit the small customer pays 320 + 400, which is a rise of 0.8.
    let rises = desk.numbers("out/frontier.csv", "groups.low.bill_rise");
    assert!(is_close(rises[1], 0.5, 1e-6) && is_close(rises[2], 0.8, 1e-4), "{rises:?}");
    assert_close(desk.numbers("out/frontier.csv", "fixed.day")[2], 4800.0, 1e-4);
    assert!(desk.read("out/figures/frontier.svg").contains("fixed charge"));
    assert!(desk.run("audit out").contains("is sound"));

    // The least sum of levels that earns 800 is at 21 − √45 and 17 − √45, with no fixed charge.
    let least = (38.0 - 2.0 * 45_f64.sqrt()) / 20.0 - 1.0;
    let nearest = format!("`max_group_bill_rise.low` = {}", &least.to_string()[..6]);
    desk.refuses(
        3,
        &format!("{common} --set design.max_group_bill_rise.low=0"),
        &[&nearest, "`margin` = 800"],
    );
}

#[test]
fn a_minimum_bill_in_a_group_is_kept_within_the_groups_limit() {
    // The small customer pays its minimum of 500 whatever the design, so the large one may pay 1.15 · 2000 − 500.
    let desk = with_members();
    desk.write("who.csv", "member,homes,income\nsmall,1,all\nlarge,1,all\ngone,0,all\n");
    let found = design_at(
        &desk,
        "--set load.town.tariff={price=10,minimum.day=6000} --set design.margin=700 --set design.max_group_bill_rise.all=0.15",
    );
    assert!(80.0 * (number(&found["levels"]["night"]) + number(&found["levels"]["day"])) < 1800.01);
    assert!(number(&found["groups"]["all"]["bill_rise"]) < 0.150_001 && found["proven"] == false);
    assert!(number(&found["hub_margin"]) > 699.99);
    let line = "design hub.toml --set load.town.tariff={price=10,minimum.day=18000} --set design.max_group_bill_rise.all=0.15";
    desk.refuses(
        3,
        line,
        &["group `all`, which pays 3000", "`max_group_bill_rise.all` to at least 0.500000"],
    );
}

#[test]
fn the_systems_peak_counts_every_load_on_the_carrier() {
    // In each case the town may take 120 at night, so that level is 6. The hub gains 240, and gives it back by day.
    let levels = [6.0, 21.0 - 129_f64.sqrt()];
    let heat =
        "supply.gas = { carrier = 'heat', price = 1 }\nload.baths = { carrier = 'heat', baseline = 500 }\n";
    for (works, limit, margin) in [
        ("baseline = [30, 0], tariff = { kind = 'flat', price = 4 }", 150, 0),
        // This load takes 15 + 1.5 times the town's price.
        (
            "baseline = [30, 0], tariff = { kind = 'flat', price = 4 }, reference_price = 4, elasticity = { self = -0.1, between.town = 0.5 }",
            144,
            0,
        ),
        // The hub moves 6 into the night, and gains 48 by that.
        ("baseline = 30, tariff = { kind = 'flat', price = 8 }, shift = { up = 0.2, down = 0.2 }", 156, 48),
    ] {
        let desk = Desk::with_case(&format!("{CASE}{heat}load.works = {{ carrier = 'power', {works} }}"));
        let found =
            design_at(&desk, &format!("--set design.max_system_peak={limit} --set design.margin={margin}"));
        assert_proven(&found, levels);
        assert_eq!(found["binding"], Value::from(vec!["margin", "max_system_peak"]));
        assert_close(number(&found["tariffs"]["designed"]["system_peak"]), limit.into(), 1e-6);
        assert_eq!(
            found["sensitivity"][1]["broken_limits"].as_array().unwrap().last().unwrap(),
            "max_system_peak"
        );
        assert!(desk.run("audit out").contains("is sound"));
    }
}

#[test]
fn programmes_that_do_not_help_the_systems_peak_are_not_counted_on() {
    // The works are served 36 and 24 whatever the limit, which leaves the town 80 and 92.
    let works = "load.works = { carrier = 'power', baseline = 30, tariff = { kind = 'flat', price = 8 }, shift = { up = 0.2, down = 0.2 } }";
    let desk = Desk::with_case(&format!("{CASE}{works}"));
    let settings = "--set design.max_system_peak=116 --set design.margin=0";
    assert_proven(&design_at(&desk, settings), [14.0, 11.6]);
    // One level would be 12.8 if the hub moved no load.
    let found = design_at(&desk, &format!("{settings} --set design.periods=[{{name='all'}}]"));
    assert_close(number(&found["levels"]["all"]), 14.0, 1e-4);
    assert!(found["doubts"].to_string().contains("programmes move load"), "{found}");
    // At a cap of 20 the town takes 50, so 86 is the least peak of a run, although moving no load would give 80.
    let line = "design hub.toml --set design.max_system_peak=70 --set design.cap=20 --set design.margin=0";
    desk.refuses(3, line, &["`max_system_peak` = 86.0"]);
}

#[test]
fn bad_limits_are_refused_at_their_keys() {
    let desk = with_members();
    for (settings, words) in [
        ("--set design.fixed={}", &["design.fixed", "exactly one"][..]),
        ("--set design.fixed={day=[0,1],month=[0,1]}", &["design.fixed", "exactly one"]),
        ("--set design.fixed.year=[1]", &["design.fixed.year", "not a range"]),
        ("--set design.fixed.day=[2,1]", &["design.fixed.day", "above the highest"]),
        ("--set design.fixed.day=[nan,1]", &["design.fixed.day", "finite"]),
        ("--set design.max_system_peak=0", &["design.max_system_peak", "not positive"]),
        ("--set design.max_group_bill_rise.low=-2", &["design.max_group_bill_rise.low", "out of range"]),
        (
            "--set design.max_group_bill_rise.pensioners=0",
            &["max_group_bill_rise.pensioners", "`high`", "`low`"],
        ),
        ("--set design.max_group_bill_rise.unknown=0", &["max_group_bill_rise.unknown", "no members"]),
        ("--frontier max_fixed=0:1:2", &["--frontier", "give `design.fixed`"]),
        ("--frontier max_group_bill_rise=0:1:2", &["max_group_bill_rise.GROUP"]),
        ("--frontier max_group_bill_rise.lwo=0:1:2", &["--frontier", "`low`"]),
    ] {
        desk.refuses(2, &format!("design hub.toml {settings}"), words);
    }
    let line = "check hub.toml --set design.max_group_bill_rise.low=0";
    Desk::with_case(CASE).refuses(2, line, &["no designed load has `members`"]);
}

/// The change of surplus, and the demands, of the customer of [`SUBSTITUTION`] with a reference price of 10.
fn substitution_response(baseline: &[f64], prices: &[f64]) -> (f64, Vec<f64>) {
    let energy: f64 = baseline.iter().sum();
    let steps = || baseline.iter().zip(prices.iter().map(|price| price / 10.0));
    let index = steps().map(|(load, ratio)| load / energy * ratio.powf(0.8)).sum::<f64>().powf(1.25);
    let demand = steps().map(|(load, ratio)| load * (ratio / index).powf(-0.2) * index.powf(-0.05));
    (-10.0 * energy * (index.powf(0.95) - 1.0) / 0.95, demand.collect())
}

#[test]
fn under_the_substitution_form_the_levels_are_one_multiple_of_the_costs() {
    for multiple in [1.0, 1.5, 6.0] {
        let levels = [4.0 * multiple, 12.0 * multiple];
        let (surplus, demand) = substitution_response(&[100.0; 2], &levels);
        let margin = (multiple - 1.0) * (4.0 * demand[0] + 12.0 * demand[1]);
        let found = design(&format!("{SUBSTITUTION} --set design.margin={margin}"));
        assert_levels(&found, levels, 5e-3);
        assert_close(number(&found["surplus_change"]), surplus, 1e-5);
        assert_eq!(
            found["doubts"][0],
            "load `town` has an elasticity of substitution, and the proof covers only linear demand"
        );
        let (_, halved) = substitution_response(&[100.0; 2], &levels.map(|level| (10.0 * level).sqrt()));
        assert_close(number(&found["sensitivity"][0]["peak"]), halved[0], 1e-2);
    }
    // A peak far beyond the reach of the tangent at the reference price is met by a price many times as high.
    let peak = substitution_response(&[100.0; 2], &[200.0; 2]).1[0];
    assert_levels(&design(&format!("{SUBSTITUTION} --set design.max_system_peak={peak}")), [200.0; 2], 1e-3);
}

#[test]
fn a_refusal_under_the_substitution_form_has_the_nearest_value_of_each_limit() {
    // At the cap of 20 demand is the same in both hours, and energy earns 16 + 8 for each unit of it.
    let earned = 24.0 * substitution_response(&[100.0; 2], &[20.0; 2]).1[0];
    let line = format!("design hub.toml {SUBSTITUTION} --set design.cap=20 --set design.margin=2500");
    let margin = format!("is `margin` = {}", (earned + 100.0).floor());
    let fixed = format!("or `fixed.day` up to {}", (12.0 * (2500.0 - earned)).floor());
    let words = ["proves nothing", &margin, "or `cap` = 20.", &fixed];
    Desk::with_case(CASE).refuses(3, &format!("{line} --set design.fixed.day=[0,1200]"), &words);
}

#[test]
fn a_level_goes_below_the_end_of_the_response_only_to_return_a_margin() {
    // The night is free, and demand stops rising at a price of 1. A lower price would have to be made up by day.
    let common = format!("{SUBSTITUTION} --set supply.grid.price=[0,12]");
    let (_, demand) = substitution_response(&[100.0; 2], &[1.0, 20.0]);
    let margin = demand[0] + 8.0 * demand[1];
    assert_levels(&design(&format!("{common} --set design.margin={margin}")), [1.0, 20.0], 1e-4);
    assert_levels(&design(&format!("{common} --set design.margin=-1e6")), [0.0, 0.0], 1e-6);
}

#[test]
fn under_the_substitution_form_the_best_windows_are_found() {
    const STEPS: usize = 8;
    for seed in 0..4 {
        let random = &mut ChaCha8Rng::seed_from_u64(seed);
        let baseline = [0; STEPS].map(|_| random.random_range(20.0..100.0));
        let costs = [0; STEPS].map(|_| random.random_range(0.7..4.2_f64).exp());
        // With a free fixed charge, each window's best level is its mean cost, and the hub's margin is then zero.
        let surplus_with = |starts: u32| {
            let window = |step: usize| (starts & ((2 << step) - 1)).count_ones() % 3;
            let level = |step: usize| {
                let steps = || (0..STEPS).filter(move |&other| window(other) == window(step));
                steps().map(|step| baseline[step] * costs[step]).sum::<f64>()
                    / steps().map(|step| baseline[step]).sum::<f64>()
            };
            substitution_response(&baseline, &std::array::from_fn::<_, STEPS, _>(level)).0
        };
        let partitions = (0..1_u32 << STEPS).filter(|starts| starts.count_ones() == 3);
        let best = partitions.map(surplus_with).fold(f64::MIN, f64::max);
        let desk = Desk::with_case(&format!(
            "supply.grid = {{ carrier = 'power', price = {costs:?} }}
load.town = {{ carrier = 'power', baseline = {baseline:?}, reference_price = 10 }}
design = {{ windows = 3, margin = 500, fixed.day = [0, inf] }}"
        ));
        let found = design_at(&desk, SUBSTITUTION);
        assert_close(number(&found["surplus_change"]), best - 500.0, 2e-5);
        let hourly = substitution_response(&baseline, &costs).0;
        assert_close(number(&found["tariffs"]["hourly"]["surplus_change"]), hourly - 500.0, 2e-5);
    }
}

#[test]
fn elasticities_by_month_leave_a_linear_design_proven() {
    // February's factor makes the elasticity that of the plain case.
    let found = design(
        "--set time.start=2026-02-01 --set load.town.elasticity={self=-0.25,by_month=[1,2,1,1,1,1,1,1,1,1,1,1]} --set design.margin=800",
    );
    assert_proven(&found, [9.2, 15.6]);
}

#[test]
fn a_load_that_chooses_its_tariff_is_not_designed_for_but_may_stand_by() {
    let desk = Desk::with_case(&format!(
        "{CASE}tariff = {{ flat.price = 8, timed = {{ kind = 'given', price = [4, 12] }} }}
load.works = {{ carrier = 'power', baseline = 30, reference_price = 8, choice = {{ tariffs = ['flat', 'timed'], spread = 100 }} }}"
    ));
    desk.refuses(
        2,
        "design hub.toml --set design.loads=['town','works']",
        &["load.works.choice", "designed.toml"],
    );
    // The works pay their cost on either tariff.
    assert_proven(&design_at(&desk, "--set design.margin=800"), [9.2, 15.6]);
    assert!(desk.run("audit out").contains("is sound"));
    let following = design_at(&desk, "--set design.margin=800 --set tariff.timed={kind='dynamic'}");
    assert_levels(&following, [9.2, 15.6], 1e-2);
    assert!(following["doubts"].to_string().contains("`works` chooses among tariffs"), "{following}");
}

#[test]
fn periods_on_half_hours_and_dates_are_designed_and_written_out() {
    // The event is the second half hour, and the costs are those of the plain case.
    let desk = Desk::with_case(CASE);
    let found = design_at(
        &desk,
        "--set time={start='2026-02-01',step='30min'} --set design.margin=400 \
         --set design.periods=[{name='day',times=['00:30-01:00'],dates=['2026-02-01']},{name='night'}]",
    );
    assert_proven(&found, [9.2, 15.6]);
    assert!(desk.run("design out/case.toml --no-figures --out again").contains("00:30–01:00, 2026-02-01"));
}

#[test]
fn the_later_terms_of_a_bill_are_kept_and_a_network_charge_is_replaced() {
    let desk = with_members();
    desk.write("meters.csv", "small,large,gone\n20,80,1\n-20,80,1\n");
    let tariff =
        "{network_charge=[{name='all',price=2}],tax=0.25,tax_on='imports',export_price=3,billing_day=15}";
    let summary = desk.json(&format!(
        "design hub.toml --out out --set time.start=2026-03-01 --set load.town.tariff={tariff} \
         --set design.fixed.month=[0,inf] --set design.margin=800 --set design.max_group_bill_rise.low=9"
    ));
    assert!(summary["warnings"].to_string().contains("replace its `network_charge`"));
    assert_proven(&summary["design"], [4.0, 12.0]);
    // Imports are 125 and 60, at cost. The hub buys 20 of them for 3 and not 12, so the fixed charges need only be 620.
    let bill = &summary["loads"]["town"]["bill"];
    assert_close(number(&bill["fixed"]), 620.0, 1e-4);
    assert_close(number(&bill["tax"]), 0.25 * (500.0 + 720.0 + 620.0), 1e-4);
    assert!(desk.read("out/designed.toml").contains("billing_day = 15"));
}

#[test]
fn a_limit_that_forces_absurd_prices_is_named_and_a_share_of_two_is_doubted() {
    // With these elasticities only an enormous price takes a quarter off both hours.
    let line = format!("design hub.toml {SUBSTITUTION} --set design.max_peak=75 --set design.margin=0");
    let warnings = Desk::with_case(CASE).json(&line)["warnings"].to_string();
    assert!(
        warnings.contains("far beyond any pricing trial") && !warnings.contains("one unit"),
        "{warnings}"
    );
    let summary = with_members().json("design hub.toml --set design.max_group_bill_rise.low=2");
    assert!(summary["warnings"].to_string().contains("allows a rise of 200 %"));
}
