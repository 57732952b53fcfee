//! The warning for a response beyond the evidence of pricing trials, and the results for a tariff's peak period.

use crate::support::*;
use elastihub::{Case, Solution};

const FLAG: &str = "response beyond the evidence";

/// A flat load of 100 on one day, whose price is 1 except in hours 17 to 20.
const TOWN: &str = "time = { start = '2025-01-06', step = '1h', steps = 24 }
supply.grid = { carrier = 'power', price = 0.5 }
[load.town]
carrier = 'power'
baseline = 100
reference_price = 1
elasticity.self = -0.1
tariff.periods = [{ name = 'peak', hours = [17, 18, 19, 20], price = 8 }, { name = 'rest', price = 1 }]";

/// A fixed charge moves no load, but makes the load a population of one.
const AS_POPULATION: &str = "load.town.tariff.fixed.day = 1";

pub fn is_flagged(solution: &Solution) -> bool {
    solution.flags().contains(&FLAG)
}

fn peak_price(price: f64) -> String {
    format!("load.town.tariff.periods.peak.price = {price}")
}

/// A list for a case, of `usual` in each of so many `steps`, apart from the `exceptions`.
fn series(steps: usize, usual: f64, exceptions: &[(usize, f64)]) -> String {
    let mut values = vec![usual; steps];
    exceptions.iter().for_each(|&(step, value)| values[step] = value);
    format!("{values:?}")
}

#[test]
fn the_warning_gives_both_forms_and_its_mends_end_it() {
    for population in [&[][..], &[AS_POPULATION]] {
        // The linear form gives 0.1 · 7, and the constant form 1 − 8^−0.1 = 0.188.
        let solution = solve(TOWN, population);
        solution.warns("reaches 8 times").warns("falls by 70 % in the linear form").warns("gives 19 %");
        assert!(is_flagged(&solution));
        for (advice, mend) in [
            ("form = \"constant\"", "load.town.elasticity.form = \"constant\""),
            ("elasticity = { preset = \"arcturus\" }", "load.town.elasticity = { preset = \"arcturus\" }"),
        ] {
            solution.warns(advice);
            assert_eq!(solve(TOWN, &[population, &[mend]].concat()).warnings(), [""; 0]);
        }
    }
}

/// The screens must hide no step. So the flag is compared with two runs, one in each form.
#[test]
fn the_flag_is_raised_just_where_the_two_forms_differ_by_a_tenth() {
    let mut outcomes = [0; 2];
    for settings in [
        &["load.town.elasticity.self = -0.02"][..],
        &["load.town.elasticity.self = -0.1", AS_POPULATION],
        &["load.town.elasticity.self = -0.6"],
        &["load.town.elasticity = { self = -0.01, cross = 0.02 }"],
        &["load.town.elasticity = { self = -0.01, cross = 0.02 }", AS_POPULATION],
        &["load.town.elasticity.conserve_energy = true"],
        &["load.town.elasticity.by_month = [4, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1]"],
        &["load.town.limits = [0.75, 1.2]"],
        &["load.town.tariff.tax = 0.2"],
    ] {
        for price in [-9.0, -2.0, 0.0, 1.5, 1.9, 2.1, 2.4, 2.7, 3.0, 3.2, 3.6, 5.0, 7.0, 12.0] {
            let price = peak_price(price);
            let [linear, constant] = ["linear", "constant"].map(|form| {
                let form = format!("load.town.elasticity.form = '{form}'");
                solve(TOWN, &[settings, &[&price, &form]].concat())
            });
            let mut pairs = linear.column("load.town.demand").iter().zip(constant.column("load.town.demand"));
            let differs =
                pairs.any(|(linear, constant)| (linear - 100.0).abs() - (constant - 100.0).abs() > 10.0);
            assert_eq!(is_flagged(&linear), differs, "{settings:?}, {price}");
            outcomes[usize::from(differs)] += 1;
        }
    }
    assert!(outcomes.iter().all(|count| *count > 30), "{outcomes:?}");
}

#[test]
fn a_dynamic_price_is_checked_under_every_rule_and_without_the_hub() {
    let spike = format!("supply.grid.price = {}", series(24, 1.0, &[(18, 6.0)]));
    for rule in RULES {
        let rule = format!("pricing.rule = '{rule}'");
        let solution = solve(TOWN, &[&spike, &rule, "load.town.tariff = { kind = 'dynamic' }"]);
        solution.warns("falls by 50 %").warns("gives 16 %");
        assert_eq!(solution.figure("loads.town.peak_period.price_ratio"), None);
    }
    let settings =
        [&spike, "load.town.tariff = { kind = 'flat', price = 1 }", "load.town.without_hub = 'grid'"];
    solve(TOWN, &settings).warns("without the hub, load `town` responds beyond");
}

#[test]
fn the_price_of_another_load_is_checked_too() {
    let heating = "load.heating = { carrier = 'power', baseline = 50, reference_price = 1, tariff = { kind = 'flat', price = 1 }, \
                   elasticity.between.town = 0.05 }";
    // The linear form gives 0.05 · 7, and the constant form 8^0.05 − 1 = 0.11.
    solve(TOWN, &[heating]).warns("`heating` responds beyond").warns("rises by 35 %").warns("gives 11 %");
}

#[test]
fn one_dear_hour_in_a_month_matters_only_if_it_sets_the_peak_or_is_a_named_period() {
    let price =
        format!("load.town.tariff = {{ kind = 'given', price = {} }}", series(720, 1.0, &[(18, 5.0)]));
    let month = "time.steps = 720";
    assert!(!is_flagged(&solve(TOWN, &[month, &price])));
    let baseline = format!("load.town.baseline = {}", series(720, 100.0, &[(18, 150.0)]));
    assert!(is_flagged(&solve(TOWN, &[month, &price, &baseline])));
    let critical = "load.town.tariff = { kind = 'critical-peak', dearest = 1, ratio = 10 }";
    assert!(is_flagged(&solve(TOWN, &[month, critical])));
}

#[test]
fn a_demand_charge_is_checked_member_by_member() {
    // Each member has a peak of its own, which hardly shows in the load of all.
    let desk = Desk::with_case(
        "supply.grid = { carrier = 'power', price = 0.5 }
        [load.town]
        carrier = 'power'
        members = { file = 'meters.csv', attributes = 'kinds.csv', weight = 'customers', elasticity_scale = 'scale' }
        reference_price = 1
        elasticity.self = -0.1
        tariff = { price = 1, demand_charges = [{ price = 4 }] }",
    );
    let mut meters = String::from("time,a,b,c\n");
    for step in 0..744 {
        let [a, b] = [10, 40].map(|peak| if step == peak { 5 } else { 1 });
        meters += &format!("2025-01-{:02} {:02}:00,{a},{b},1\n", step / 24 + 1, step % 24);
    }
    desk.write("meters.csv", meters);
    let warnings = |kinds: &str| {
        desk.write("kinds.csv", format!("member,customers,scale\n{kinds}"));
        desk.json("run hub.toml")["warnings"].to_string()
    };
    // The whole charge falls on one hour, whose price is then 5: 0.1 · 4 against 1 − 5^−0.1 = 0.149.
    let found = warnings("a,1,1\nb,1,1\nc,0,1");
    for words in ["reaches 5 times", "demand charge", "falls by 40 %", "gives 15 %"] {
        assert!(found.contains(words), "{found}");
    }
    for kinds in ["a,0,1\nb,0,1\nc,1,1", "a,1,0.2\nb,1,0.2\nc,1,1", "a,1,1\nb,1,1\nc,1000,1"] {
        assert!(!warnings(kinds).contains("beyond"), "{kinds}");
    }
}

#[test]
fn the_other_forms_warn_only_if_both_price_and_response_are_untried() {
    let constant = |own: f64, price: f64| {
        let elasticity = format!("load.town.elasticity = {{ self = {own}, form = 'constant' }}");
        solve(TOWN, &[&elasticity, &peak_price(price)])
    };
    // 1 − 100^−0.2 = 0.602.
    constant(-0.2, 100.0).warns("reaches 100 times").warns("falls by 60 %");
    assert!(!is_flagged(&constant(-0.05, 100.0)));
    assert!(!is_flagged(&constant(-0.3, 13.0)));
}

#[test]
fn the_papers_cases_are_not_flagged() {
    for command in ["compare responsive", "sweep responsive", "compare saadati"] {
        let summary = Desk::new().json(command);
        assert!(!summary["flags"].to_string().contains(FLAG), "{command}: {}", summary["warnings"]);
    }
    assert!(!is_flagged(&Case::load("population").unwrap().solve().unwrap()));
}

#[test]
fn the_peak_period_is_the_dearest_level_against_the_rest_of_its_days() {
    let results = |settings: &[&str]| {
        let solution = solve(TOWN, settings);
        ["hours", "price_ratio", "reference_ratio", "load_change"]
            .map(|name| solution.figure(&format!("loads.town.peak_period.{name}")).unwrap_or(f64::NAN))
    };
    let tariff = |text: &str| format!("load.town.tariff = {{ {text} }}");
    let three_levels = tariff(
        "periods = [{ name = 'peak', hours = [17, 18, 19, 20], days = 'weekday', price = 3 }, \
         { name = 'weekend', days = 'weekend', price = 0.1 }, \
         { name = 'night', hours = [0, 1, 2, 3, 4], price = 0.6 }, { name = 'day', price = 1.4 }]",
    );
    let in_blocks = tariff(
        "periods = [{ name = 'peak', hours = [17, 18, 19, 20], ratio = 2 }, { name = 'rest', ratio = 1 }], \
         blocks = [{ up_to = 1, price = 1 }, { price = 1.000001 }]",
    );
    let given = tariff(&format!("kind = 'given', price = {}", series(24, 1.0, &[(7, 2.0), (18, 2.0)])));
    let rebate = tariff("price = 1, tax = 0.25, incentive = { hours = [18], price = 1.25 }");
    let critical = tariff("kind = 'critical-peak', hours = [18], ratio = 2");
    let whole_day = tariff(&format!(
        "kind = 'given', price = {}",
        series(168, 1.0, &(24..48).map(|step| (step, 2.0)).collect::<Vec<_>>())
    ));
    let seasons =
        tariff("periods = [{ name = 'winter', months = [1], price = 2 }, { name = 'rest', price = 1 }]");
    let many_levels = tariff(&format!("kind = 'given', price = {:?}", (1..=24).collect::<Vec<_>>()));
    let metered =
        format!("load.town.reference_price = {}", series(24, 1.0, &[17, 18, 19, 20].map(|step| (step, 4.0))));
    // The critical price p collects the hub's 0.5: 23 · (1.1 − 0.05 p) · (p / 2 − 0.5) + (1.1 − 0.1 p) · (p − 0.5) = 0.
    let critical_price = (14.375 - f64::sqrt(14.375 * 14.375 - 4.0 * 0.675 * 13.2)) / 1.35;
    let none = [f64::NAN; 4];
    for (settings, expected) in [
        (&[][..], [4.0, 8.0, 1.0, -0.7]),
        (&["time.step = '15min'", "time.steps = 96"], [4.0, 8.0, 1.0, -0.7]),
        (&[&three_levels, "time.steps = 168"], [20.0, 3.0 / 1.2, 1.0, -0.2]),
        (&[&in_blocks], [4.0, 2.0, 1.0, -0.1]),
        (&[&given], [2.0, 2.0, 1.0, -0.1]),
        (&[&rebate], [1.0, 2.0, 1.0, -0.15]),
        (&[&critical], [1.0, 2.0, 1.0, -0.1 * (critical_price - 1.0)]),
        (&[&whole_day, "time.steps = 168"], [24.0, 2.0, 1.0, -0.1]),
        (&[&metered], [4.0, 8.0, 4.0, -0.1]),
        (&[&seasons, "time.steps = 1200"], none),
        (&[&many_levels], none),
        (&[&peak_price(1.0)], none),
        (&["load.town.tariff.periods.rest.price = 0"], none),
        (&["load.town.baseline = 0"], none),
        (&["loop.inelastic = true"], none),
    ] {
        let found = results(settings);
        let agrees = found.iter().zip(expected).all(|(found, expected)| is_close(*found, expected, 1e-5));
        assert!(agrees, "{settings:?}: {found:?}, not {expected:?}");
    }
}

#[test]
fn a_demand_charge_in_the_peak_period_is_noted() {
    for (hour, expected) in [(18, Some(1.0)), (3, None)] {
        let charge = format!("load.town.tariff.demand_charges = [{{ price = 1, hours = [{hour}] }}]");
        assert_eq!(solve(TOWN, &[&charge]).figure("loads.town.peak_period.has_demand_charge"), expected);
    }
}

#[test]
fn the_built_in_reform_responds_as_the_pilots_did_and_shares_its_homes() {
    let desk = Desk::new();
    desk.run("new reform --from reform");
    desk.run("new town --from population");
    assert_eq!(desk.read("reform/meters.csv"), desk.read("town/meters.csv"));
    assert!(desk.read("reform/case.toml").contains("arcturus") && !desk.path("town/reform.toml").exists());

    let summary = desk.json("compare reform/case.toml");
    assert_eq!(summary["warnings"].to_string(), "[]");
    let variants = summary["variants"].as_array().unwrap();
    assert_eq!(variants.len(), 5);
    for variant in &variants[1..] {
        assert_close(number(&variant["payments"]), number(&variants[0]["payments"]), 1e-6);
        let period = &variant["loads"]["homes"]["peak_period"];
        let pilots = -0.011 - 0.065 * number(&period["price_ratio"]).ln();
        assert_close(number(&period["load_change"]), pilots, 0.025);
    }
}

#[test]
fn under_choice_the_peak_period_is_that_of_those_who_chose_it() {
    let case = TOWN.replace("tariff.periods", "choice = { tariffs = ['flat', 'offer'], enrolment = 0.001, spread = 1e6 }\n[tariff]\nflat.price = 1\noffer.periods");
    let solution = solve(&case, &[]);
    solution.has("loads.town.peak_period.price_ratio", 8.0).has("loads.town.peak_period.load_change", -0.7);
    solution.warns("falls by 70 %").warns("gives 19 %");
    assert_close(solution.column("load.town.demand")[18], 100.0 - 0.07, 1e-9);
}

#[test]
fn a_sweep_has_the_peak_period_and_the_flag_of_each_run() {
    let desk = Desk::with_case(TOWN);
    let metric = "loads.town.peak_period.load_change";
    let vary = "load.town.tariff.periods.peak.price=1,2,8";
    desk.run(&format!("sweep hub.toml --vary {vary} --metric {metric} --no-figures --out out"));
    for (found, expected) in desk.numbers("out/runs.csv", metric).into_iter().zip([f64::NAN, -0.1, -0.7]) {
        assert_close(found, expected, 1e-9);
    }
    assert_eq!(desk.texts("out/runs.csv", "flags"), ["", "", FLAG]);
}

#[test]
fn the_figure_is_drawn_again_from_the_folder_and_the_audit_checks_its_numbers() {
    let desk = Desk::with_case(TOWN);
    let printed =
        desk.run("run hub.toml --no-figures --out out").split_whitespace().collect::<Vec<_>>().join(" ");
    // The lines give 0.011 + 0.065 · ln 8 and 0.011 + 0.111 · ln 8.
    for words in ["8 times", "70.0 % less", "14.6 %", "24.2 %", "second-hand"] {
        assert!(printed.contains(words), "{printed}");
    }
    desk.run("plot out");
    let file = "out/figures/trials.csv";
    let row = desk.texts(file, "series").iter().position(|name| name == "this run: town").unwrap();
    assert_close(desk.numbers(file, "x")[row], 8.0, 1e-9);
    assert_close(desk.numbers(file, "value")[row], 70.0, 1e-9);
    assert!(desk.read("out/figures/trials.svg").contains(FLAG));

    let summary: serde_json::Value = serde_json::from_str(&desk.read("out/summary.json")).unwrap();
    for name in ["hours", "price_ratio", "reference_ratio", "load_change"] {
        let mut changed = summary.clone();
        let value = &mut changed["loads"]["town"]["peak_period"][name];
        *value = (1.01 * number(value)).into();
        desk.write("out/summary.json", changed.to_string());
        let output = desk.command("audit out", &[]).output().unwrap();
        let said = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
        assert!(!output.status.success() && said.contains(&format!("peak_period.{name}")), "{said}");
    }
}

#[test]
fn an_elasticity_that_is_far_too_large_is_flagged_in_any_form() {
    // At a ratio of 8 the steeper line of the pilots falls by 24 %. The constant form falls by 1 − 8^self.
    let constant =
        |own: f64| solve(TOWN, &[&format!("load.town.elasticity = {{ self = {own}, form = 'constant' }}")]);
    constant(-0.5)
        .warns("it uses 65 % less in the peak period, where homes with smart devices used 24 % less");
    assert!(!is_flagged(&constant(-0.3)));
    assert!(is_flagged(&solve(TOWN, &["load.town.elasticity = { substitution = -0.8 }"])));
}

#[test]
fn a_response_to_a_demand_charge_is_said_to_be_unvalidated() {
    let desk = Desk::with_case(&TOWN.replace("self = -0.1", "preset = 'arcturus'"));
    let says_so = |settings: &str| {
        desk.run(&format!("run hub.toml --no-figures {settings}")).contains("responds to a demand charge")
    };
    let charge = "--set load.town.tariff.demand_charges=[{price=2}]";
    assert!(says_so(charge) && !says_so("") && !says_so(&format!("{charge} --inelastic")));
}

#[test]
fn the_warning_names_the_price_that_caused_the_change() {
    // The price furthest from its reference is the negative one, but the fall at the high one matters more.
    let text = "supply.grid = { carrier = 'power', price = [-2, 20, 20] }
        load.town = { carrier = 'power', baseline = [1, 10, 10], reference_price = 10, elasticity.self = -0.6 }";
    solve(text, &[])
        .warns("reaches 2 times its reference, and in the steps concerned its demand falls by 60 %");
}
