//! Tests tariffs in the format of the US Utility Rate Database. The records are made up, one for each of its
//! rules, and their bills are worked by hand.

use crate::bills::{assert_parts, desk, meter, one_peak};
use crate::support::*;
use serde_json::{Value, json};

/// Returns a record with these fields. By default it has one energy period for all hours, at a rate of zero.
fn record(fields: Value) -> Value {
    let mut record = json!({ "energyratestructure": [[{ "rate": 0 }]], "energyweekdayschedule": schedule(|_| 0), "energyweekendschedule": schedule(|_| 0) });
    record.as_object_mut().unwrap().extend(fields.as_object().unwrap().clone());
    record
}

fn schedule(period: fn(usize) -> usize) -> Value {
    json!(vec![(0..24).map(period).collect::<Vec<_>>(); 12])
}

fn bill(days: usize, record: &Value) -> Value {
    desk(&meter(days, one_peak), "rate.json", &record.to_string())
        .json("bill meter.csv --tariff rate.json --column home")
}

#[test]
fn tiers_go_by_the_month_the_day_or_the_billed_demand() {
    // January uses 748 kWh with a peak of 5 kW, so the first tier holds 20, 20 × 31 or 20 × 5 kWh. The fuel
    // adjustment adds 748 × 0.25 = 187.
    for (unit, first) in [("kWh", 20.0), ("kWh daily", 620.0), ("kWh/kW", 100.0)] {
        let tiers = json!([[{ "max": 20, "unit": unit, "rate": 0.5, "adj": 0.5 }, { "max": 30, "unit": unit, "rate": 2 }]]);
        let found = bill(
            31,
            &record(json!({ "energyratestructure": tiers, "fueladjustmentsmonthly": vec![0.25; 12] })),
        );
        assert_close(number(&found["total"]), first + 2.0 * (748.0 - first) + 187.0, 1e-12);
    }
}

#[test]
fn demand_is_billed_flat_and_by_period_and_looks_back_round_the_year() {
    let fields = json!({
        "flatdemandstructure": [[{ "rate": 1 }], [{ "max": 1, "rate": 0 }, { "rate": 10 }]],
        "flatdemandmonths": [0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1],
        "demandratestructure": [[{ "rate": 0 }], [{ "rate": 0.5 }]],
        "demandrateunit": "kW daily",
        "demandweekdayschedule": schedule(|hour| usize::from(hour < 6)),
        "demandweekendschedule": schedule(|_| 0),
        "lookbackpercent": 0.6,
        "lookbackrange": 2,
        "fixedchargefirstmeter": 120,
        "fixedchargeunits": "$/year",
        "annualmincharge": 400,
    });
    // The flat charge bills 5 kW in January, 0.6 × 5 kW in February and March by the look-back, and 1 kW in
    // each of the next eight months. December's first kW is free. The night period adds 0.5 a day for 365
    // days.
    let (found, demand) = (bill(365, &record(fields)), 5.0 + 6.0 + 8.0 + 182.5);
    assert_parts(&found, [0.0, demand, 120.0, 280.0 - demand, 0.0, 400.0]);
    assert!(found["warnings"].to_string().contains("`lookbackpercent` is not applied to the time-of-use"));
}

#[test]
fn the_bulk_download_and_the_wrapper_give_the_same_bill() {
    let bulk = json!({ "items": [{
        "energyRateStrux": [{ "energyRateTiers": [{ "rate": 1 }] }, { "energyRateTiers": [{ "rate": "2" }] }],
        "energyWeekdaySched": schedule(|_| 1),
        "energyWeekendSched": schedule(|_| 0),
        "fixedChargeFirstMeter": 1,
        "fixedChargeUnits": "$/day",
    }] });
    // Five weekdays cost 24 × 2 each, and two weekend days 24 × 1.
    assert_parts(&bill(7, &bulk), [288.0, 0.0, 7.0, 0.0, 0.0, 295.0]);
}

#[test]
fn a_records_rule_for_exports_is_applied_or_named() {
    let with_sell = |mut fields: Value| {
        fields["energyratestructure"] = json!([[{ "rate": 1, "sell": 0.25 }]]);
        record(fields)
    };
    // The day imports 16 kWh and exports 8.
    let exporting = meter(1, |time| if time.hour() < 8 { -1.0 } else { 1.0 });
    for (fields, own_keys, total, named) in [
        (json!({ "dgrules": "Net Metering" }), "", 8.0, Some("`sell` is not applied")),
        (json!({ "usenetmetering": true }), "", 8.0, Some("`usenetmetering` is applied")),
        (json!({ "dgrules": "Net Metering" }), "net_metering.true_up = 3", 8.0, None),
        (json!({ "dgrules": "Net Metering" }), "net_metering = false", 14.0, None),
        (json!({ "dgrules": "Net Metering" }), "export_price.retail = 0.5", 12.0, None),
        (json!({ "dgrules": "Net Billing Instantaneous" }), "", 14.0, None),
        (json!({ "dgrules": "Net Billing Hourly" }), "", 14.0, None),
        (json!({ "dgrules": "Buy All Sell All" }), "", 14.0, Some("`dgrules` is not applied")),
        (json!({ "dgrules": 7 }), "", 14.0, Some("`dgrules` is not applied")),
    ] {
        let record = with_sell(fields);
        let desk = desk(&exporting, "rate.json", &record.to_string());
        desk.write("plan.toml", format!("urdb = 'rate.json'\n{own_keys}"));
        let found = desk.json("bill meter.csv --tariff plan.toml --column home");
        let warnings = found["warnings"].as_array().unwrap();
        assert!(found["total"] == total && warnings.len() == usize::from(named.is_some()), "{found}");
        assert!(named.is_none_or(|words| warnings[0].as_str().unwrap().contains(words)), "{found}");
    }
    // Nothing is said to a customer who never exports.
    let importing = bill(1, &with_sell(json!({ "dgrules": "Net Metering" })));
    assert_eq!([&importing["warnings"], &importing["banked_energy"]], [&json!([]), &Value::Null]);
}

#[test]
fn what_is_not_applied_is_named_and_what_cannot_be_is_refused() {
    let flat = json!([[{ "rate": 1 }]]);
    for (fields, name) in [
        (json!({ "coincidentratestructure": flat }), "coincidentratestructure"),
        (json!({ "demandratchetpercentage": vec![0.5; 12] }), "demandratchetpercentage"),
        (json!({ "flatdemandstructure": flat, "flatdemandunit": "kVA" }), "kVA"),
        (json!({ "flatdemandstructure": flat, "demandwindow": 15 }), "demandwindow"),
    ] {
        assert!(bill(31, &record(fields))["warnings"].to_string().contains(name), "{name}");
    }

    let mixed = json!([[{ "max": 1, "unit": "kWh/kW" }, { "max": 9, "unit": "kWh" }, { "rate": 1 }]]);
    for (record, words) in [
        (json!({ "fixedchargefirstmeter": 5 }), "no rates"),
        (record(json!({ "energyratestructure": mixed })), "mixes"),
        (
            record(json!({ "energyweekendschedule": schedule(|_| 3) })),
            "`energyweekendschedule` names period 3",
        ),
        (record(json!({ "lookbackpercent": 80 })), "fraction"),
        (json!({ "items": [{}, {}] }), "2 records"),
    ] {
        desk(&meter(1, |_| 1.0), "rate.json", &record.to_string()).refuses(
            2,
            "bill meter.csv --tariff rate.json",
            &["rate.json", words],
        );
    }
}

#[test]
fn a_case_bills_a_record_as_the_command_does_and_carries_it_to_its_folder() {
    let rate = record(
        json!({ "energyratestructure": [[{ "max": 500, "rate": 0.1 }, { "rate": 0.2 }]], "flatdemandstructure": [[{ "rate": 3 }]] }),
    );
    let desk = desk(&meter(31, one_peak), "rate.json", &rate.to_string());
    let case = "units = { power = 'kW', currency = 'USD' }\nsupply.grid = { carrier = 'power', price = 0.1 }\n\
        load.home = { carrier = 'power', baseline.file = 'meter.csv', tariff = { urdb = 'rate.json', tax = 0.5 } }";
    desk.write("hub.toml", case);
    desk.run("run hub.toml --out out --no-figures");
    std::fs::remove_file(desk.path("rate.json")).unwrap();
    assert_parts(
        &desk.json("run out --out again")["loads"]["home"]["bill"],
        [99.6, 15.0, 0.0, 0.0, 57.3, 171.9],
    );
    desk.refuses(2, "run out --set units.power=MW", &["in kW"]);
}
