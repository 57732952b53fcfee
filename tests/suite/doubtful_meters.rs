//! Tests the warnings about meters that were not recording, and about panels that are read as customers.

use crate::support::*;
use serde_json::Value;

const CASE: &str = "supply.grid = { carrier = 'power', price = 0.1 }
[load.homes]
carrier = 'power'
members = { file = 'homes.csv', column = 'load_*' }
tariff = { kind = 'flat', price = 0.2 }
device.roof = { kind = 'solar', available = { file = 'homes.csv', column = 'pv_*' } }";

/// Six days of four homes. The loads of the `dark` homes are zero before noon. The panels of the `broken` homes give
/// nothing after the first day.
fn street(dark: &[usize], broken: &[usize]) -> Desk {
    let mut text = "time,load_1,pv_1,load_2,pv_2,load_3,pv_3,load_4,pv_4\n".to_string();
    for (day, hour) in (1..=6).flat_map(|day| (0..24).map(move |hour| (day, hour))) {
        text += &format!("2024-06-{day:02} {hour:02}:00");
        for home in 1..=4 {
            let load = if dark.contains(&home) && hour < 12 { 0.0 } else { 0.5 };
            let is_sunny = (8..16).contains(&hour) && (day == 1 || !broken.contains(&home));
            text += &format!(",{load},{}", if is_sunny { 1.5 } else { 0.0 });
        }
        text += "\n";
    }
    let desk = Desk::with_case(CASE);
    desk.write("homes.csv", text);
    desk.write("flat.toml", "price = 0.2\nexport_price = 0.05");
    desk
}

const NETTED: &str = "bill homes.csv --tariff flat.toml --imports load_* --generation pv_*";
const RUN: &str = "run hub.toml";

fn warnings(result: &Value, words: &str) -> Vec<String> {
    let all = result["warnings"].as_array().unwrap().iter().filter_map(Value::as_str);
    all.filter(|warning| warning.contains(words)).map(String::from).collect()
}

#[test]
fn a_meter_that_reads_zero_unlike_the_others_is_named_until_it_is_left_out() {
    let desk = street(&[2], &[3]);
    for line in [NETTED, RUN] {
        let found = warnings(&desk.json(line), "exactly zero");
        assert_eq!(found.len(), 2, "{found:?}");
        assert!(found[0].contains("hours on end for member `2` (50 % of the time),"), "{found:?}");
        assert!(found[1].contains("days on end for member `3` (89 % of the time),"), "{found:?}");
    }
    desk.write("weights.csv", "member,homes\n1,1\n2,0\n3,0\n4,1\n");
    let weighted = desk.json(&format!("{NETTED} --attributes weights.csv --weight homes"));
    assert_eq!(warnings(&weighted, "exactly zero"), [""; 0]);
}

#[test]
fn zeros_that_most_members_have_get_no_warning() {
    let desk = street(&[1, 2, 3], &[1, 2, 3, 4]);
    for line in [NETTED, RUN] {
        assert_eq!(warnings(&desk.json(line), "exactly zero"), [""; 0]);
    }
}

#[test]
fn panels_that_are_billed_as_customers_get_the_flags_that_net_them() {
    let desk = street(&[], &[]);
    let line = "bill homes.csv --tariff flat.toml";
    let found = warnings(&desk.json(line), "output of panels");
    assert!(found[0].contains("`--imports 'load_*'` and the option `--generation 'pv_*'`"), "{found:?}");
    assert_eq!(warnings(&desk.json(line), "exactly zero"), [""; 0]);
    // The name alone is no evidence.
    desk.write("homes.csv", desk.read("homes.csv").replace("pv_", "shop_").replace("load_", "solar_home_"));
    assert_eq!(warnings(&desk.json(line), "output of panels"), [""; 0]);
}
