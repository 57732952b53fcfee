//! Tests net metering, retail export prices and non-bypassable charges, in `bill` and in runs.

use super::{assert_part, bill, evening, warns};
use crate::bills::{desk, meter};
use crate::support::*;
use jiff::civil::DateTime;
use serde_json::Value;

/// A home that exports 1 kW all through June, which is 720 kWh, and otherwise imports 0.1 kW.
fn sunny_june(time: DateTime) -> f64 {
    if time.month() == 6 { -1.0 } else { 0.1 }
}

fn banked(bill: &Value) -> f64 {
    number(&bill["banked_energy"])
}

#[test]
fn a_true_up_comes_whenever_its_month_ends_within_the_run() {
    let tariff = |month: u8| format!("price = 1\nnet_metering = {{ true_up = {month}, price = 0.5 }}");
    // The 151 days before June use 362.4 kWh, and the 184 after it 441.6.
    let year = meter(365, sunny_june);
    assert_part(&bill(&year, &tariff(12)), "total", 362.4 - 0.5 * 278.4);
    assert_part(&bill(&year, &tariff(6)), "total", 362.4 - 0.5 * 720.0 + 441.6);
    // After a true-up in March, June's surplus waits for the next March, whose 91 days use 218.4 kWh more.
    let early = bill(&year, &tariff(3));
    assert_close(banked(&early), 278.4, 1e-9);
    assert_part(&early, "total", 362.4);
    let longer = bill(&meter(365 + 91, sunny_june), &tariff(3));
    assert_part(&longer, "total", 362.4 - 0.5 * 60.0);
    assert_eq!(banked(&longer), 0.0);
    // A run that stops a day short of the true-up pays nothing, and says so.
    let short = bill(&meter(364, sunny_june), &tariff(12));
    assert_close(banked(&short), 280.8, 1e-9);
    assert!(warns(&short, "net_metering.price` has no effect") && !warns(&early, "no effect"));
}

#[test]
fn a_year_that_lacks_its_last_hour_has_its_true_up() {
    let year = meter(365, sunny_june);
    let (short, _) = year.trim_end().rsplit_once('\n').unwrap();
    let found = bill(short, "blocks = [{ up_to = 900, price = 1 }, { price = 2 }]\nnet_metering.price = 0.5");
    assert_part(&found, "total", 362.4 - 0.5 * 278.5);
    assert_eq!(banked(&found), 0.0);
    assert!(warns(&found, "only part of a month") && !warns(&found, "--end"), "{found}");
}

#[test]
fn a_levy_or_a_credit_in_cents_has_a_warning() {
    for key in ["non_bypassable", "export_price", "net_metering.price"] {
        let is_doubted = |value: f64| {
            warns(&bill(&meter(1, |_| -1.0), &format!("price = 0.3\n{key} = {value}")), "in one unit")
        };
        assert!(is_doubted(2.5) && !is_doubted(0.6), "{key}");
    }
}

#[test]
fn the_billing_period_in_which_the_month_ends_has_the_true_up() {
    let year = meter(365, sunny_june);
    let total = |keys: &str| {
        let found = bill(&year, &format!("price = 1\nnet_metering = {{ true_up = 6, price = 0.5 }}\n{keys}"));
        assert!(!warns(&found, "no effect"), "{found}");
        number(&found["total"])
    };
    // From 11 May to 10 July, 21 + 10 days of imports are netted with June's exports.
    assert_close(total("billing_day = 11"), 2.4 * (335.0 - 31.0) - 0.5 * (720.0 - 2.4 * 31.0), 1e-9);
    assert_close(total("billing_period = 'day'"), 804.0 - 360.0, 1e-9);
    assert_close(total("billing_period = 'horizon'"), 804.0 - 720.0, 1e-9);
}

#[test]
fn named_periods_network_periods_and_critical_hours_each_have_a_bank() {
    // Each day exports 12 kWh before noon, and imports 24 kWh after it.
    let days = meter(2, |time| if time.hour() < 12 { -1.0 } else { 2.0 });
    for (tariff, total, surplus) in [
        ("price = 1", 24.0, 0.0),
        (
            "periods = [{ name = 'a', times = ['00:00-12:00'], price = 1 }, { name = 'b', price = 1 }]",
            48.0,
            24.0,
        ),
        (
            "price = 1\nnetwork_charge = [{ name = 'a', times = ['00:00-12:00'], price = 0 }, { name = 'b', price = 1 }]",
            96.0,
            24.0,
        ),
        ("price = 1\nratio = 3\nhours = [0]", 26.0, 2.0),
    ] {
        let found = bill(&days, &format!("{tariff}\nnet_metering = true"));
        assert_eq!([number(&found["total"]), banked(&found)], [total, surplus], "{tariff}");
    }
}

#[test]
fn the_bank_is_reported_for_each_tariff_and_the_folder_passes_its_audit() {
    let tariffs = "[tariff.netted]\nprice = 1\nnet_metering = true\nbilling_day = 11\ntax = 0.1\nnon_bypassable = 0.1\n\
        [tariff.retail]\nblocks = [{ up_to = 9, price = 1 }, { price = 2 }]\nexport_price.retail = 0.5";
    let desk = desk(&meter(181, sunny_june), "plans.toml", tariffs);
    let said = desk.run("bill meter.csv --tariff plans.toml --monthly --no-figures --out out");
    // The billing month from 11 May nets 21 days of imports with June's exports.
    assert!(said.contains("is still banked at the end"), "{said}");
    let found = desk.numbers("out/bills.csv", "banked_energy");
    assert!(is_close(found[0], 720.0 - 50.4, 1e-9) && found[1] == 0.0, "{found:?}");
    assert_close(desk.numbers("out/bills.csv", "total.2023-06")[1], -360.0, 1e-9);
    desk.run("audit out");
}

#[test]
fn mistaken_terms_for_exports_are_refused_with_a_mend() {
    for (keys, words) in [
        ("net_metering = true\nexport_price = 0.1", ["export_price", "keep one"]),
        ("net_metering.true_up = 13", ["net_metering.true_up", "1 to 12"]),
        ("net_metering.price = -1", ["net_metering.price", "-1"]),
        ("net_metering.trueup = 3", ["trueup", "true_up"]),
        ("net_metering = 12", ["net_metering", "true_up = 12"]),
        ("export_price.retail = 80", ["export_price.retail", "0 to 5"]),
        ("export_price = { retail = 1, scale = 2 }", ["scale", "retail"]),
        ("export_price = { scale = 2, retail = 1 }", ["export_price", "retail"]),
        ("non_bypassable = -0.1", ["non_bypassable", "-0.1"]),
    ] {
        desk(&meter(1, |_| 1.0), "plan.toml", &format!("price = 1\n{keys}")).refuses(
            2,
            "bill meter.csv --tariff plan.toml",
            &words,
        );
    }
}

#[test]
fn a_non_bypassable_charge_comes_after_the_cap_and_customers_respond_to_it() {
    // The hub's 4, 8, 12 and 6 are capped at 8, and then raised by 2.
    evening("cap = 8\nnon_bypassable = 2", &[])
        .shows("load.home.price", &[6.0, 10.0, 10.0, 8.0])
        .shows("load.home.demand", &[12.0, 10.0, 10.0, 11.0]);
    evening("blocks = [{ up_to = 1, price = 1 }, { price = 4 }]\nnon_bypassable = 2", &[])
        .shows("load.home.demand", &[12.0; 4])
        .has("loads.home.payment", 48.0 * 6.0 - 3.0);
}

/// The home exports 6 in the second hour, and does not respond.
const EXPORTING: [&str; 2] = ["load.home.baseline=[10, -6, 10, 10]", "load.home.elasticity.self=0"];

#[test]
fn credits_follow_the_prices_that_meet_a_revenue() {
    let meeting =
        |keys: &str| evening(&format!("price = 1\nnon_bypassable = 1\nrevenue = 138\n{keys}"), &EXPORTING);
    // The 30 units imported pay 30 for the non-bypassable charge. The other 108 fall on 30 − 6 / 2, or on 30 − 6.
    meeting("export_price.retail = 0.5").has("tariffs.plan.scale", 4.0);
    meeting("export_price.retail = 0.5\nadjust = 'adder'").has("tariffs.plan.adder", 3.0);
    meeting("net_metering = true").has("tariffs.plan.scale", 4.5);
    meeting("net_metering = true\nadjust = 'adder'").has("tariffs.plan.adder", 3.5);
    meeting("net_metering = true\nadjust = 'fixed'").has("tariffs.plan.fixed", 84.0);
}

#[test]
fn under_the_hubs_prices_an_export_is_worth_the_price_of_its_step() {
    let neighbour = "load.shop={ carrier = 'power', baseline = 20 }";
    for credit in ["net_metering = true", "export_price.retail = 1"] {
        evening(credit, &[EXPORTING[0], EXPORTING[1], neighbour]).has("loads.home.payment", 220.0 - 48.0);
    }
}

#[test]
fn a_design_counts_retail_credits_and_non_bypassable_charges() {
    let case = |keys: &str| {
        let text = super::EVENING.replace("[10, 10, 10, 10]", "[10, -6, 10, 10]");
        Desk::with_case(&format!(
            "{text}\n[tariff.plan]\nprice = 10\n{keys}\n[load.shop]\ncarrier = 'power'\nbaseline = 20\n\
            [design]\nloads = ['home']\nperiods = [{{ name = 'flat' }}]\nmargin = 0"
        ))
    };
    // At an import price p the home takes 15 − p / 2 in three hours, which cost the hub 22 a unit. Its export of 6 is
    // spilled, and earns a share s of p − 2. The hub breaks even where (15 − p / 2) · (3 p − 22) = 6 s · (p − 2).
    for (credit, share) in [("export_price.retail = 0.5", 0.5), ("net_metering = true", 1.0)] {
        let linear = 56.0 - 6.0 * share;
        let price = (linear - f64::sqrt(linear * linear - 6.0 * (330.0 - 12.0 * share))) / 3.0;
        let desk = case(&format!("non_bypassable = 2\n{credit}"));
        let design = desk.json("design hub.toml")["design"].take();
        assert_close(number(&design["levels"]["flat"]), price - 2.0, 1e-5);
        assert_eq!(design["proven"], share < 1.0, "{design}");
    }
}

#[test]
fn a_design_does_not_take_equal_levels_with_banks_of_their_own_for_the_flat_tariff() {
    // Today the export of 6 takes 60 off the bill. In a period of its own it earns nothing, so the bill rises at any
    // level above the floor.
    let desk = Desk::with_case(
        "supply.grid = { carrier = 'power', price = [4, 4] }
        tariff.plan = { price = 10, net_metering = true }
        design = { periods = [{ name = 'night', hours = [0] }, { name = 'day' }], floor = 10, max_bill_rise = 0 }
        [load.home]
        carrier = 'power'
        baseline = [10, -6]
        reference_price.tariff = 'plan'
        elasticity.self = -0.5
        tariff = 'plan'",
    );
    desk.refuses(3, "design hub.toml --no-figures", &["max_bill_rise"]);
}

#[test]
fn a_design_holds_the_prices_and_the_banks_of_another_load() {
    let text =
        super::EVENING.replace("[10, 10, 10, 10]", "[10, -6, 10, 10]").replace("elasticity.self = -0.5", "");
    let desk = Desk::with_case(&format!(
        "{text}
        [tariff.plan]
        periods = [{{ name = 'early', hours = [16, 17], ratio = 1 }}, {{ name = 'late', ratio = 2 }}]
        net_metering = true
        non_bypassable = 1
        revenue = 910
        [load.shop]
        carrier = 'power'
        baseline = 20
        reference_price = 10
        elasticity.self = -0.1
        [design]
        windows = 1"
    ));
    let designed = desk.json("design hub.toml");
    assert_close(number(&designed["loads"]["home"]["payment"]), 910.0, 1e-6);
}

/// The tariff of the home in the bill tests of NREL's System Advisor Model (SAM).
const SAM_PERIODS: &str = "periods = [
    { name = 'summer-peak', days = 'weekday', times = ['15:00-20:00'], months = [5, 6, 7, 8, 9, 10], price = 0.25 },
    { name = 'winter-peak', days = 'weekday', times = ['15:00-20:00'], price = 0.2 },
    { name = 'winter-noon', days = 'weekday', times = ['10:00-15:00'], months = [11, 12, 1, 2, 3, 4], price = 0.05 },
    { name = 'rest', price = 0.1 },
]";

#[test]
#[ignore = "needs ELASTIHUB_DATA"]
fn real_data_give_the_bills_of_the_system_advisor_model() {
    let desk = Desk::new();
    let home = std::fs::read(crate::real_data::data("data/homes/sam_net_metering_home.csv")).unwrap();
    desk.write("home.csv", home);
    let total = |keys: &str, flags: &str| {
        desk.write("plan.toml", format!("{SAM_PERIODS}\n{keys}"));
        number(&desk.json(&format!("bill home.csv --tariff plan.toml {flags}"))["total"])
    };
    let with_panels = "--imports load_kw --generation pv_kw";
    assert!((total("", "--column load_kw") - 771.776).abs() < 5e-4);
    assert!((total("export_price.retail = 1", with_panels) + 150.023).abs() < 5e-4);
    // SAM gives −11.9, as it hands a period's bank to the period that takes over its hours in the next season.
    assert!((total("net_metering = { true_up = 12, price = 0.02789 }", with_panels) + 7.98).abs() < 5e-3);
}
