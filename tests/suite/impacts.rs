//! Tests bill impacts on cases worked by hand: percentages, months, thresholds, groups and peaks, in a run and in `bill`.

mod alignment;
mod channels;

use crate::audit::changed;
use crate::files::lines;
use crate::support::*;
use serde_json::Value;

const OLD: &str = "price = 0.1, export_price = 0.05";
const NEW: &str = "price = 0.11, export_price = 0.05, fixed.month = 3";
const MEMBERS: &str = "load.homes.members";

/// January and February 2025 by the day. `steady` takes 1 kW, `winter` 2 kW in January alone, `empty` nothing, and
/// `solar` exports 1 kW. Their bills under the old tariff and their changes are:
///
/// | Member | Customers | Old bill | Change | A month | Percent |
/// |---|--:|--:|--:|--:|--:|
/// | steady | 10 | 141.6 | 20.16 | 10.08 | 14.2 |
/// | winter | 5 | 148.8 | 20.88 | 10.44 | 14.0 |
/// | empty | 3 | 0 | 6 | 3 | none |
/// | solar | 2 | −70.8 | 6 | 3 | 8.5 |
fn two_months() -> Desk {
    let desk = Desk::with_case(&format!(
        "time.step = '24h'
        supply.grid = {{ carrier = 'power', price = 0.05 }}
        tariff = {{ old = {{ {OLD} }}, new = {{ {NEW} }} }}
        [load.homes]
        carrier = 'power'
        members = {{ file = 'meters.csv', energy_per_step = false, attributes = 'who.csv', weight = 'n', group_by = 'income' }}
        reference_price.tariff = 'old'
        tariff = 'new'"
    ));
    let row = |day: usize| match day {
        ..31 => format!("2025-01-{:02},1,2,0,-1", day + 1),
        _ => format!("2025-02-{:02},1,0,0,-1", day - 30),
    };
    desk.write("meters.csv", lines("date,steady,winter,empty,solar", 0..59, row));
    desk.write(
        "who.csv",
        "member,n,income,roof\nsteady,10,low,low\nwinter,5,high,1.50\nempty,3,low,\nsolar,2,high,low\n",
    );
    desk.write("old.toml", OLD.replace(", ", "\n"));
    desk.write("new.toml", NEW.replace(", ", "\n"));
    desk
}

fn members(desk: &Desk, settings: &str) -> Value {
    desk.json(&format!("run hub.toml --out out {settings}"))["loads"]["homes"]["members"].clone()
}

#[track_caller]
fn assert_results(results: &Value, expected: &[(&str, f64)]) {
    for (name, expected) in expected {
        let found = results.pointer(&format!("/{name}")).unwrap_or_else(|| panic!("no {name} in {results}"));
        assert!(
            is_close(found.as_f64().unwrap_or(f64::NAN), *expected, 1e-7),
            "{name} is {found}, not {expected}"
        );
    }
}

#[track_caller]
fn assert_column(desk: &Desk, file: &str, name: &str, expected: &[f64]) {
    let found = desk.numbers(file, name);
    let agree = found.len() == expected.len()
        && found.iter().zip(expected).all(|(found, expected)| is_close(*found, *expected, 1e-7));
    assert!(agree, "{name} is {found:?}, not {expected:?}");
}

fn group_names(members: &Value) -> Vec<&str> {
    members["groups"].as_object().unwrap().keys().map(String::as_str).collect()
}

/// What a run and `bill` must both find for [`two_months`].
const IMPACTS: [(&str, f64); 16] = [
    ("customers", 20.0),
    ("months", 2.0),
    ("customers_paying_more", 20.0),
    ("customers_without_percent", 3.0),
    ("reference_bill_per_month", 2018.4 / 40.0),
    ("total_bill_change_percent", 100.0 * 336.0 / 2018.4),
    ("bill_change_per_month/mean", 8.4),
    ("bill_change_percent/p05", 600.0 / 70.8),
    ("bill_change_percent/median", 2016.0 / 141.6),
    ("share_rising_over/percent/5", 1.0),
    ("share_rising_over/percent/10", 0.9),
    ("share_rising_over/percent/20", 0.15),
    ("share_rising_over/per_month/10", 0.75),
    ("share_rising_over/per_month/20", 0.0),
    ("groups/low/total_bill_change_percent", 100.0 * 219.6 / 1416.0),
    ("groups/high/share_rising_over/percent/10", 5.0 / 7.0),
];

#[test]
fn changes_are_stated_in_customers_in_percent_and_by_the_month() {
    let desk = two_months();
    assert_results(&members(&desk, ""), &IMPACTS);
    assert_column(&desk, "out/members.csv", "bill_change_per_month", &[10.08, 10.44, 3.0, 3.0]);
    assert_column(
        &desk,
        "out/members.csv",
        "bill_change_percent",
        &[2016.0 / 141.6, 2088.0 / 148.8, f64::NAN, 600.0 / 70.8],
    );
    let said =
        desk.run("run hub.toml --out out --no-figures").split_whitespace().collect::<Vec<_>>().join(" ");
    for words in [
        "4 meters stand for the 20 customers of `homes`",
        "from 50.46 to 58.86",
        "(+16.6 %)",
        "by over 10 % for 90.0 %",
    ] {
        assert!(said.contains(words), "no `{words}` in {said}");
    }

    // A rise that is exactly on a threshold is not over it.
    let stated =
        members(&desk, &format!("--set {MEMBERS}.rise_thresholds={{percent=14.1,per_month=[10.08,3,2.5]}}"));
    let expected =
        [("percent/14.1", 0.65), ("per_month/2.5", 1.0), ("per_month/3", 0.75), ("per_month/10.08", 0.25)];
    assert_results(&stated["share_rising_over"], &expected);
    // The 14 days from 25 January are 7/31 of one month and a quarter of the next, and pay that much of the fixed charge.
    let part = members(&desk, "--set time.start=2025-01-25 --set time.end=2025-02-08");
    assert_results(&part, &[("months", 7.0 / 31.0 + 0.25), ("bill_change_per_month/p05", 3.0)]);
}

#[test]
fn each_month_has_its_own_bills() {
    let desk = two_months();
    let monthly = format!("--set {MEMBERS}.monthly=true");
    let expected = [("by_month/2025-02/bill_change/mean", 3.0 + 3.36), ("worst_month_change/p95", 17.88)];
    assert_results(&members(&desk, &monthly), &expected);
    let column = |name: &str, expected: [f64; 4]| assert_column(&desk, "out/members.csv", name, &expected);
    column("reference_bill.2025-01", [74.4, 148.8, 0.0, -37.2]);
    column("bill.2025-02", [76.92, 3.0, 3.0, -30.6]);

    // One bill for both months: its energy falls where it is used, and the rest is spread over the 59 days.
    let one_bill =
        "--set tariff.new={price=0.1,tax=0.5,billing_period='horizon',demand_charges=[{price=59}]}";
    members(&desk, &format!("{monthly} {one_bill}"));
    column("bill.2025-02", [1.5 * (67.2 + 28.0), 1.5 * 56.0, 0.0, 0.0]);
    desk.run("audit out");

    // With a response, blocks, a minimum and an incentive, the months still add up to the bill.
    members(
        &desk,
        &format!(
            "{monthly} --set load.homes.elasticity.self=-0.2 --set load.homes.reference_price=0.1 --set \
         tariff.new={{blocks=[{{up_to=700,price=0.1}},{{price=0.2}}],minimum.year=400,tax=0.1,billing_day=15,incentive={{price=0.02,hours=[0]}}}}"
        ),
    );
    for result in ["bill", "reference_bill"] {
        let [january, february] =
            ["01", "02"].map(|month| desk.numbers("out/members.csv", &format!("{result}.2025-{month}")));
        column(result, std::array::from_fn(|member| january[member] + february[member]));
    }
}

#[test]
fn several_groupings_stand_side_by_side() {
    let desk = two_months();
    assert_eq!(
        group_names(&members(&desk, &format!("--set {MEMBERS}.group_by=['income']"))),
        ["high", "low"]
    );
    let both = members(&desk, &format!("--set {MEMBERS}.group_by=['roof','income']"));
    assert_eq!(group_names(&both), ["income:high", "income:low", "roof:(blank)", "roof:1.50", "roof:low"]);
    assert_results(&both["groups"], &[("income:low/customers", 13.0), ("roof:low/customers", 12.0)]);
    assert_eq!(desk.texts("out/members.csv", "group.roof"), ["low", "1.50", "(blank)", "low"]);
    desk.run("audit out");
    desk.run(&format!(
        "sweep hub.toml --out swept --no-figures --set {MEMBERS}.group_by=['roof','income'] --vary tariff.new.fixed.month=0,3 \
         --metric loads.homes.members.groups.income:high.share_rising_over.percent.5"
    ));
    assert_column(
        &desk,
        "swept/runs.csv",
        "loads.homes.members.groups.income:high.share_rising_over.percent.5",
        &[5.0 / 7.0, 1.0],
    );
}

#[test]
fn bands_of_consumption_go_by_imports_and_by_customers() {
    let desk = two_months();
    let bands = |bands: &str| {
        let summary = desk.json(&format!(
            "run hub.toml --out out --set {MEMBERS}.group_by=consumption --set {MEMBERS}.consumption_bands={bands}"
        ));
        (desk.texts("out/members.csv", "group"), summary["warnings"].to_string())
    };
    // The members import 708, 744, 0 and 0 a month. The middle customer of `steady` is the 10th of 20.
    let (quarters, warnings) = bands("4");
    assert_eq!(quarters, ["50-75%", "75-100%", "0-25%", "0-25%"]);
    assert!(warnings.contains("`25-50%` of `load.homes.members` have no members"), "{warnings}");
    let (limited, warnings) = bands("[708,740]");
    assert_eq!(limited, ["708-740", "740+", "0-708", "0-708"]);
    assert!(!warnings.contains("no members"), "{warnings}");
}

#[test]
fn slips_in_the_keys_are_named() {
    let desk = two_months();
    for (setting, words) in [
        ("group_by=['income','incom']", &["members.group_by", "no column `incom`", "income"][..]),
        ("rise_thresholds.percent=[-5]", &["rise_thresholds.percent"]),
        ("rise_thresholds.month=5", &["per_month"]),
        ("residual=load", &["members.residual", "peak"]),
        ("group_by=consumption --set load.homes.members.consumption_bands=[500,200]", &["do not rise"]),
        ("group_by=consumption --set load.homes.members.consumption_bands=500", &["2 to 100", "[200, 500]"]),
    ] {
        desk.refuses(2, &format!("run hub.toml --set {MEMBERS}.{setting}"), words);
    }
    desk.write(
        "who.csv",
        "member,n,income,roof\nsteady,10,low,\nwinter,0,high,\nempty,3,low,\nsolar,0,high,\n",
    );
    let summary = desk.json(&format!(
        "run hub.toml --set {MEMBERS}.group_by=['income','roof'] --set {MEMBERS}.consumption_bands=3"
    ));
    let warnings = summary["warnings"].to_string();
    for words in [
        "`income:high` of `load.homes.members` have no members with a weight",
        "`roof` is blank",
        "has no effect",
    ] {
        assert!(warnings.contains(words), "no `{words}` in {warnings}");
    }
}

#[test]
fn a_carrier_peaks_before_and_after_the_response_and_each_load_has_its_part() {
    // The price of the second hour doubles, so the homes take 10 in place of 20 then, and the peak moves to the third.
    let case = "time.start = '2025-03-01 16:00'
        supply.grid = { carrier = 'power', price = 1 }
        load.works = { carrier = 'power', baseline = [5, 4, 9] }
        load.homes = { carrier = 'power', baseline = [10, 20, 12], reference_price = 1, elasticity.self = -0.5, tariff = { kind = 'given', price = [1, 2, 1] } }";
    let run = solve(case, &[]);
    run.has("carriers.power.baseline_peak", 24.0).has("carriers.power.baseline_peak_at.hour", 17.0);
    run.has("carriers.power.peak_at.step", 2.0).has("carriers.power.peak_change_percent", -12.5);
    run.has("loads.homes.baseline_at_peak", 20.0)
        .has("loads.homes.load_at_peak", 12.0)
        .has("loads.works.load_at_peak", 9.0);
    // Where two steps share the peak, the first is its time, and the parts are means over both.
    solve(case, &["load.works.baseline = [11, 4, 9]"])
        .has("carriers.power.peak_at.step", 0.0)
        .has("loads.works.load_at_peak", 10.0);
}

#[test]
fn customers_who_choose_are_counted_on_the_tariff_that_they_take() {
    let desk = Desk::with_case(
        "supply.grid = { carrier = 'power', price = 0.5 }
        tariff = { today.price = 1, offer = { kind = 'given', price = [0.5, 2] } }
        [load.homes]
        carrier = 'power'
        members = { file = 'meters.csv', monthly = true, residual = 'energy' }
        reference_price.tariff = 'today'
        choice = { tariffs = ['today', 'offer'], spread = 4380 }",
    );
    desk.write("meters.csv", "early,late\n4,2\n1,3\n");
    // On the offer `early` saves 1 and `late` pays 2 more, which is 40 %. The spread is 1 over the run.
    let [early, late] = [1.0_f64, -2.0].map(|saving| 1.0 / (1.0 + (-saving).exp()));
    let expected = [
        ("customers_paying_less", early),
        ("customers_paying_more", late),
        ("share_rising_over/percent/20", late / 2.0),
    ];
    assert_results(&members(&desk, ""), &expected);
    assert!(desk.run("run hub.toml --no-figures").contains("6.0 % pay more and 36.6 % less"));
    assert_column(&desk, "out/members.csv", "bill_change.offer", &[-1.0, 2.0]);
    assert_column(&desk, "out/members.csv", "bill.1", &[5.0 - early, 5.0 + 2.0 * late]);
    assert_every_change_is_found(&desk, "members.csv");
}

const BILL: &str = "bill meters.csv --energy-per-step=false --step 24h --tariff old.toml --tariff new.toml --out out --attributes who.csv";

#[test]
fn bill_takes_weights_and_groups() {
    let desk = two_months();
    let bills = desk.json(&format!("{BILL} --weight n --group-by income --monthly"));
    assert_results(&bills["tariffs"][1]["against_first"], &IMPACTS);
    let expected = [
        ("total", 2018.4),
        ("customers", 20.0),
        ("tariffs/0/cheapest_for_customers", 20.0),
        ("tariffs/0/groups/high/bill/total", 744.0 - 141.6),
        ("tariffs/1/by_month/2025-02", 769.2 + 24.0 - 61.2),
    ];
    assert_results(&bills, &expected);
    assert_eq!(desk.texts("out/bills.csv", "roof")[2..4], ["1.50"; 2]);
    std::fs::rename(desk.path("who.csv"), desk.path("kept.csv")).unwrap();
    assert_every_change_is_found(&desk, "bills.csv");
    desk.run("plot out --format svg");
    assert!(desk.path("out/figures/bill_change_by_month.svg").exists());
    std::fs::remove_dir_all(desk.path("out/inputs")).unwrap();
    assert!(desk.run("audit out").contains("no copy of the meters"));

    std::fs::rename(desk.path("kept.csv"), desk.path("who.csv")).unwrap();
    let flags = "--group-by roof,consumption --consumption-bands 720, --rise-percent 14.1";
    let against = &desk.json(&format!("{BILL} {flags}"))["tariffs"][1]["against_first"];
    assert_results(
        against,
        &[("groups/consumption:720+/count", 1.0), ("share_rising_over/percent/14.1", 0.5)],
    );
    desk.refuses(2, &format!("{BILL} --weight homes"), &["--weight", "no column `homes`"]);
    desk.refuses(2, &format!("{BILL} --rise-per-month -1"), &["--rise-per-month"]);
    desk.refuses(2, "bill meters.csv --tariff old.toml --group-by income", &["--attributes"]);
}

/// Changes each column of results in the table of the folder `out`, and expects the audit to object each time.
#[track_caller]
fn assert_every_change_is_found(desk: &Desk, table: &str) {
    let file = format!("out/{table}");
    let text = desk.read(&file);
    desk.run("audit out");
    for name in text.lines().next().unwrap().split(',').skip_while(|name| *name != "weight") {
        desk.write(&file, changed(&text, 1, name));
        assert!(
            !elastihub::audit(desk.path("out"), &Default::default()).unwrap().passed,
            "{name} is not checked"
        );
    }
    desk.write(&file, text);
}

/// The JSON pointer of every number under `value`.
fn numbers_in(pointer: &str, value: &Value) -> Vec<String> {
    match value {
        Value::Object(fields) => {
            fields.iter().flat_map(|(key, field)| numbers_in(&format!("{pointer}/{key}"), field)).collect()
        }
        _ => Vec::from_iter(value.is_number().then(|| pointer.into())),
    }
}

#[test]
fn the_audit_finds_a_change_of_any_impact_and_plot_draws_the_same_report() {
    let desk = two_months();
    let settings = format!(
        "--set {MEMBERS}.monthly=true --set {MEMBERS}.residual=peak --set load.homes.elasticity.self=-0.2"
    );
    desk.run(&format!("run hub.toml --out out --format svg {settings}"));
    let report = desk.read("out/report.html");
    desk.run("plot out --format svg");
    assert!(
        report == desk.read("out/report.html")
            && report.contains("the bill alignment test")
            && !report.contains("NaN")
    );
    assert_every_change_is_found(&desk, "members.csv");

    let summary: Value = serde_json::from_str(&desk.read("out/summary.json")).unwrap();
    let mut pointers = numbers_in("/carriers", &summary["carriers"]);
    pointers.extend(["baseline_at_peak", "load_at_peak"].map(|name| format!("/loads/homes/{name}")));
    pointers.extend(numbers_in("/loads/homes/members", &summary["loads"]["homes"]["members"]));
    // One group stands for both, and the median for the other quantiles.
    pointers.retain(|pointer| {
        !["/groups/high", "/p05", "/p25", "/p75", "/p95"].iter().any(|part| pointer.contains(part))
    });
    assert!(pointers.len() > 100);
    for pointer in pointers {
        let mut wrong = summary.clone();
        let value = wrong.pointer_mut(&pointer).unwrap();
        *value = value.as_u64().map_or((1.01 * number(value) + 0.01).into(), |count| (count + 1).into());
        desk.write("out/summary.json", wrong.to_string());
        assert!(
            !elastihub::audit(desk.path("out"), &Default::default()).unwrap().passed,
            "{pointer} is not checked"
        );
    }
    let mut stripped = summary;
    stripped["loads"]["homes"]["members"].as_object_mut().unwrap().remove("months");
    desk.write("out/summary.json", stripped.to_string());
    desk.refuses(1, "audit out", &["members.months"]);
}

#[test]
fn the_alignment_test_warns_of_capacity_that_is_billed_for_a_part_of_a_month() {
    let desk = Desk::with_case(
        "time = { start = '2025-01-31', step = '24h' }
        supply.grid = { carrier = 'power', price = 0.5, demand_charge = 10 }
        load.homes = { carrier = 'power', members = { file = 'meters.csv', residual = 'customer' }, tariff = { kind = 'flat', price = 1 } }",
    );
    desk.write("meters.csv", "a,b\n4,2\n1,3\n5,7\n");
    let warns = |settings: &str| {
        desk.json(&format!("run hub.toml {settings}"))["warnings"]
            .to_string()
            .contains("in full for 2 months")
    };
    assert!(
        warns("")
            && !warns("--set supply.grid.billing_period=horizon")
            && !warns("--set supply.grid.billing_period=day")
    );
}
