//! Each fault of a device has its message, and a sound case has none.

use super::*;

const STREET: [&str; 5] = [
    r#"members = { attributes = "homes.csv" }"#,
    r#"device.roof = { kind = "solar", rating = 4, available = 0.5 }"#,
    r#"device.battery = { kind = "battery", capacity = 8, max_charge = 3 }"#,
    r#"device.car = { kind = "vehicle", energy.attribute = "car_kwh", arrive = 18, depart = 7, max_charge = 3 }"#,
    r#"device.pump = { kind = "heat-pump", max_input = 2, efficiency = 3, temperature = 5, set_point = 20, heat_loss = 0.2, heat_capacity = 7 }"#,
];

fn street(settings: &[&str]) -> Result<Model> {
    let homes = "member,car_kwh,odd,word\nann,8,1,2\nbo,30,-3,some\ncy,9,,3\n";
    try_model(&[&STREET, settings].concat(), &[("homes.csv", homes)])
}

#[test]
fn an_error_names_the_member_the_device_and_the_mend() {
    let faults: [(&[&str], &[&str]); 19] = [
        (&["tariff = { price = 0.2 }", "reference_price = none"], &["kind = \"flat\""]),
        (
            &["device.battery.round_trip_efficiency = 0.9"],
            &["`charge_efficiency` and `discharge_efficiency`"],
        ),
        (&["device.car.max_inputs = 3"], &["unknown key `max_inputs`", "`max_charge`"]),
        (
            &["device.car.max_charge = 2"],
            &["device `car` of member `bo` cannot get", "delivers 26", "above 2.308"],
        ),
        (&["device.pump.above = -2"], &["device `pump` of member `ann`", "upside down", "from 19 to 18"]),
        (
            &["device.pump.below = 22", "device.pump.above = 19"],
            &["upside down", "`below = 1` and `above = 2`"],
        ),
        (&[r#"device.car.energy.attribute = "car_kw""#], &["device `car`", "did you mean `car_kwh`?"]),
        (
            &[r#"device.roof.rating.attribute = "odd""#],
            &["member `bo`", "device `roof`", "negative", "homes.csv:3"],
        ),
        (&[r#"device.battery.cost.attribute = "word""#], &["member `bo` is no number", "device `battery`"]),
        (&["device.battery.rating = 3"], &["a key of the kind \"solar\"", "`capacity`"]),
        (&[r#"device.car.control = "thermostat""#], &["no such control", "\"timer\" or \"on-arrival\""]),
        (&[r#"device.battery.capacity = "car_kwh""#], &["{ attribute = \"car_kwh\" }"]),
        (&["device.battery.charge_efficiency = 95"], &["0.95 for 95 %"]),
        (&[r#"device.kind = "battery""#], &["[load.NAME.device.NAME]"]),
        (&["device.car.share = 30"], &["0.3 for 30 %"]),
        (
            &["members = none", "device.car.energy = 8", "device.car.share = 0.3"],
            &["one customer", "`members`"],
        ),
        (&["tariff = {}", "smoothing = 0"], &["smart device `battery` jumps"]),
        (&["tariff = {}", "reference_price = none"], &["follow the hub", "add `reference_price`"]),
        (&["time.start = none", r#"device.car.days = "weekday""#], &["need dates", "`time.start`"]),
    ];
    for (settings, words) in faults {
        let error = street(settings).unwrap_err().to_string();
        assert!(words.iter().all(|words| error.contains(words)), "{settings:?}: {error}");
    }
}

#[test]
fn a_slip_or_a_key_without_effect_has_one_warning() {
    let rules = [r#"device.pump.control = "thermostat""#, "device.pump.heat_capacity = none"];
    let slips: [(&[&str], &str); 16] = [
        (&["device.battery.capacity = 13500"], "kWh for member `ann`, whose mean consumption is only 1 kW"),
        (&["device.car.max_charge = 7400"], "`load.homes.device.car.max_charge` is 7400 kW"),
        (&["device.roof.rating = 4000"], "the case's unit, which is kW"),
        (&["tariff.non_bypassable = 2.5", "reference_price = 2"], "non_bypassable` is about 2.5"),
        (&["device.roof.available = 800"], "puts out 3200"),
        (&["device.pump.temperature = 278"], "kelvin"),
        (&["device.pump.temperature = 70"], "`temperature` is in °F"),
        (&["device.pump.set_point = 68"], "`set_point` is in °F"),
        (&["device.pump.cooling = true"], "never runs"),
        (&["device.pump.max_input = 0.5"], "the backup does 50 %"),
        (&["device.pump.below = 19", "device.pump.above = 22"], "from 1 to 42 °C"),
        (
            &[rules[0], rules[1], "device.pump.discomfort = 0.1"],
            "`discomfort` of `load.homes.device.pump` has no effect",
        ),
        (&["device.roof.enabled = false", "device.battery.charge_from_grid = false"], "never charges"),
        (&["baseline = -1", "tariff.export_price = 0.05"], "count twice"),
        (
            &[
                "device.battery.enabled = false",
                "device.car.enabled = false",
                rules[0],
                rules[1],
                "smoothing = 0.2",
            ],
            "`load.homes.smoothing` has no effect",
        ),
        (&["device.car.energy = 8", r#"device.car.days = "sunday""#], "never arrives"),
    ];
    for (settings, words) in slips {
        let model = street(settings).unwrap();
        assert_warns(&model, words);
        assert_eq!(model.warnings.len(), 1, "{:#?}", model.warnings);
    }
}

#[test]
fn a_load_that_responds_by_its_devices_alone_has_no_warning() {
    let sound: [&[&str]; 7] = [
        &["baseline = 0", "device.battery.capacity = 13500"],
        &["members = none", "baseline = 0.5", "device.car.energy = 4000", "device.car.max_charge = 700"],
        &["tariff = {}", "loop.max_iterations = 50"],
        &["tariff.export_price = 0.05", "tariff.incentive = { price = 0.1, hours = [18] }"],
        &[
            "tariff = { billing_period = \"day\", blocks = [{ up_to = 9, price = 0.1 }, { price = 0.2 }] }",
            r#"responds_to = "average""#,
        ],
        &["device.car.share = 0", "device.battery.capacity = 0", r#"members.group_by = "owns""#],
        &[
            "device.pump.efficiency = { mean = 3, deviation = 0.2 }",
            "device.battery.capacity.scale = 2",
            "baseline = none",
        ],
    ];
    for settings in sound {
        assert_eq!(street(settings).unwrap().warnings, Vec::<String>::new(), "{settings:?}");
    }
}
