//! Tests `bill` with tariffs that are written as TOML, against bills that are worked by hand.

use crate::files::lines;
use crate::support::*;
use jiff::civil::DateTime;
use serde_json::Value;

/// Returns an hourly meter file that starts on Sunday, 1 January 2023.
pub fn meter(days: usize, load: impl Fn(DateTime) -> f64) -> String {
    let hours =
        jiff::civil::date(2023, 1, 1).at(0, 0, 0, 0).series(jiff::Span::new().hours(1)).take(24 * days);
    lines("time,home", hours, |time| format!("{},{}", time.strftime("%F %R"), load(time)))
}

/// A load of 1 kW, except for 5 kW in one hour of 10 January.
pub fn one_peak(time: DateTime) -> f64 {
    if (time.day_of_year(), time.hour()) == (10, 18) { 5.0 } else { 1.0 }
}

pub fn desk(meter: &str, name: &str, tariff: &str) -> Desk {
    let desk = Desk::new();
    desk.write("meter.csv", meter);
    desk.write(name, tariff);
    desk
}

/// Asserts a bill's energy charge, demand charge, fixed charge, top-up to the minimum, tax and total, in that
/// order.
#[track_caller]
pub fn assert_parts(bill: &Value, expected: [f64; 6]) {
    for (part, expected) in ["energy", "demand", "fixed", "minimum", "tax", "total"].into_iter().zip(expected)
    {
        assert!(is_close(number(&bill[part]), expected, 1e-9), "`{part}` is not {expected} in {bill}");
    }
}

fn bill(meter: &str, tariff: &str, flags: &str) -> Value {
    desk(meter, "plan.toml", tariff).json(&format!("bill meter.csv --tariff plan.toml --column home {flags}"))
}

#[test]
fn every_part_of_a_bill_is_as_worked_by_hand() {
    let tariff = "blocks = [{ up_to = 500, price = 0.1 }, { price = 0.2 }]\ndemand_charges = [{ price = 3, ratchet = 0.8 }]\n\
        fixed = { day = 0.5, month = 2, year = 365 }\nminimum = { month = 200 }\ntax = 0.1";
    // January uses 748 kWh, which cost 50 + 49.6, and February 672 kWh, which cost 50 + 34.4. The billed
    // demand is 5 kW in January, and 0.8 × 5 kW in February because of the ratchet. The fixed charges are for
    // 59 days, 2 months and 59/365 of a year. Both months are topped up to the minimum of 200, and taxed.
    assert_parts(
        &bill(&meter(59, one_peak), tariff, ""),
        [99.6 + 84.4, 15.0 + 12.0, 29.5 + 4.0 + 59.0, 96.5, 40.0, 440.0],
    );
}

#[test]
fn part_of_a_month_pays_its_share_of_the_fixed_charge_and_all_of_its_peak() {
    let tariff = "price = 0\nfixed.month = 31\nminimum.year = 3650\ndemand_charges = [{ blocks = [{ up_to = 2, price = 1 }, { price = 10 }] }]";
    let found = bill(&meter(10, one_peak), tariff, "");
    // The peak of 5 kW costs 2 × 1 + 3 × 10. Ten days bear 10/31 of the monthly charge, and 10/365 of the
    // minimum.
    assert_parts(&found, [0.0, 32.0, 10.0, 58.0, 0.0, 100.0]);
    assert!(found["warnings"].to_string().contains("part of a month"));
}

#[test]
fn a_period_with_blocks_pays_its_share_of_the_whole_energy() {
    let periods = |night: &str| {
        format!(
            "billing_period = 'day'\nperiods = [{{ name = 'night', hours = [0, 1, 2, 3, 4, 5], {night} }}, {{ name = 'day', price = 3 }}]"
        )
    };
    let (day, blocks) = (meter(1, |_| 1.0), "blocks = [{ up_to = 12, price = 1 }, { price = 2 }]");
    // The day's 24 kWh would cost 12 × 1 + 12 × 2 in the blocks, and the night has a quarter of that energy.
    // The other 18 kWh cost 3 each.
    assert_close(number(&bill(&day, &periods(blocks), "")["total"]), 36.0 / 4.0 + 54.0, 1e-12);
    // If every period states a price, the tariff's own blocks are charged in addition.
    assert_close(
        number(&bill(&day, &format!("{blocks}\n{}", periods("price = 1")), "")["total"]),
        36.0 + 6.0 + 54.0,
        1e-12,
    );
}

#[test]
fn holidays_count_as_weekend_unless_a_period_names_them() {
    let week = meter(7, |_| 1.0 / 24.0);
    let total = |periods: &str, flags: &str| {
        number(
            &bill(&week, &format!("periods = [{periods}, {{ name = 'rest', price = 1 }}]"), flags)["total"],
        )
    };
    // Each day uses 1 kWh, so the total is the sum of the seven days' prices. 2 January is a Monday.
    let weekend = "{ name = 'weekend', days = 'weekend', price = 10 }";
    assert_close(total(weekend, ""), 25.0, 1e-12);
    assert_close(total(weekend, "--holiday 2023-01-02"), 34.0, 1e-12);
    assert_close(
        total(
            &format!("{weekend}, {{ name = 'feast', days = 'holiday', price = 100 }}"),
            "--holiday 2023-01-02",
        ),
        124.0,
        1e-12,
    );
    assert_close(
        total("{ name = 'some', days = ['Mon', 'friday'], price = 10 }", "--holiday 2023-01-02"),
        16.0,
        1e-12,
    );
}

#[test]
fn exports_earn_their_own_price_and_fill_no_block() {
    let day = meter(1, |time| if time.hour() < 4 { -3.0 } else { 1.0 });
    let tariff = "billing_period = 'day'\nblocks = [{ up_to = 10, price = 1 }, { price = 2 }]\n";
    // The 20 kWh of imports cost 10 × 1 + 10 × 2. The 12 kWh of exports earn nothing, or 36 at a price of 3.
    assert_close(number(&bill(&day, tariff, "")["energy"]), 30.0, 1e-12);
    assert_close(number(&bill(&day, &format!("{tariff}export_price = 3"), "")["total"]), -6.0, 1e-12);
}

#[test]
fn a_month_with_a_change_of_the_clocks_is_one_month() {
    let first: jiff::ZonedDateTime = "2023-10-01T00:00[Europe/Berlin]".parse().unwrap();
    let quarters = (0..745 * 4).map(|quarter| &first + jiff::SignedDuration::from_mins(15 * quarter));
    let energies = lines("time,home", quarters, |time| format!("{},0.5", time.strftime("%FT%R%:z")));
    let found = bill(
        &energies,
        "price = 1\nfixed = { month = 7, day = 1 }\ndemand_charges = [{ price = 1 }]",
        "--energy-per-step",
    );
    // October has 745 hours at 2 kW. Its fixed charge is 7 for the month and 1 for each of its 31 days.
    assert_parts(&found, [1490.0, 2.0, 38.0, 0.0, 0.0, 1530.0]);
}

#[test]
fn every_column_is_billed_under_every_tariff_and_names_stay_text() {
    let meters =
        lines("time,007,=1+1,<b>", 0..24, |hour| format!("2023-01-01 {hour:02}:00,1,10,{}", hour % 2));
    let desk = desk(&meters, "flat.toml", "price = 1");
    desk.write("club.toml", "price = 0.5\nfixed.day = 20");
    desk.run("bill meter.csv --tariff flat.toml --tariff club.toml --out out --format svg");
    assert_eq!(desk.texts("out/bills.csv", "member"), ["007", "007", "'=1+1", "'=1+1", "<b>", "<b>"]);
    assert_eq!(desk.numbers("out/bills.csv", "total"), [24.0, 32.0, 240.0, 140.0, 12.0, 26.0]);
    assert_eq!(desk.numbers("out/bills.csv", "cheapest"), [1.0, 0.0, 0.0, 1.0, 1.0, 0.0]);
    let drawn = desk.read("out/figures/bill_changes.svg");
    desk.run("plot out --format svg");
    assert_eq!(desk.read("out/figures/bill_changes.svg"), drawn);
}

#[test]
fn a_bad_tariff_is_refused_with_its_place_and_its_mend() {
    for (tariff, words) in [
        (
            "\nblocks = [{ up_to = 9, price = 1 }, { up_to = 5, price = 2 }, { price = 3 }]",
            &["out of order", "plan.toml:2", "blocks[1].up_to"][..],
        ),
        ("blocks = [{ up_to = 9, price = 1 }]", &["no price", "last block"]),
        ("periods = [{ name = 'a', hours = [0], price = 1 }]", &["hour 1", "no period"]),
        ("periods = [{ name = 'a', price = 1, ratio = 2 }]", &["one of `price`, `ratio` and `blocks`"]),
        ("periods = [{ name = 'a', days = 'fryday', price = 1 }]", &["friday"]),
        ("periods = [{ name = 'a', ratio = 2 }]", &["no hub", "plan.toml"]),
        ("price = 1\ntax = 19", &["percentage", "plan.toml:2"]),
        ("price = 1\nfixed = 5", &["`month`"]),
        ("price = 1\ndemand_charges = [{ hours = [1] }]", &["either `price` or `blocks`"]),
        ("price = 1\nrevenue = 5", &["needs a case"]),
        ("prise = 1", &["`price`", "plan.toml:1"]),
    ] {
        desk(&meter(1, |_| 1.0), "plan.toml", tariff).refuses(2, "bill meter.csv --tariff plan.toml", words);
    }
    let gap = meter(1, |time| if time.hour() == 5 { f64::NAN } else { 1.0 });
    desk(&gap, "plan.toml", "price = 1").refuses(
        2,
        "bill meter.csv --tariff plan.toml",
        &["meter.csv:7", "--gaps interpolate"],
    );
}

#[test]
fn a_longer_step_is_honoured_and_columns_that_are_no_loads_are_doubted() {
    let desk = Desk::new();
    desk.write("plan.toml", "price = 0\ndemand_charges = [{ price = 1 }]");
    let rows: String =
        (0..8).map(|step| format!("2025-01-01 0{}:{:02},{step},101\n", step / 4, step % 4 * 15)).collect();
    desk.write("meters.csv", format!("time,a (Wh),meter\n{rows}"));
    let summary = desk.json("bill meters.csv --tariff plan.toml --step 1h --out out");
    // The second hour uses 4 + 5 + 6 + 7 Wh, so the hourly peak is 0.022 kW.
    assert_close(desk.numbers("out/bills.csv", "demand")[0], 0.022, 1e-12);
    let warnings = summary["warnings"].to_string();
    assert!(
        warnings.contains("`a (Wh)` is in Wh, and is converted")
            && warnings.contains("`meter` is taken as a member's load"),
        "{warnings}"
    );
}
