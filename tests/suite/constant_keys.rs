//! A key that takes one number says so when it is given a series.

use crate::support::*;

const HUB: &str = r#"
supply.grid = { carrier = "power", price = [10, 50] }
storage.store = { carrier = "power", capacity = 4 }
load.town = { carrier = "power", baseline = [10, 10], device.cell = { kind = "battery", capacity = 1, max_charge = 1 } }
"#;

fn message(setting: &str) -> String {
    case(HUB, &[setting]).solve().unwrap_err().to_string()
}

#[test]
fn every_form_of_a_series_is_refused_as_one() {
    for key in [
        "storage.store.capacity",
        "storage.store.final_level",
        "storage.store.size.cost",
        "time.steps",
        "load.town.device.cell.capacity",
    ] {
        for series in ["[1, 2]", "'price'", "{ daily = [1] }", "{ file = 'a.csv', column = 'b' }"] {
            let message = message(&format!("{key}={series}"));
            assert!(
                message.contains("takes one number and cannot vary in time") && message.contains(key),
                "{message}"
            );
        }
    }
}

#[test]
fn a_key_within_a_table_of_several_forms_is_found() {
    let message =
        message("tariff.a.demand_charges=[{ price = 1, ratchet = { months = [1], share = [1, 2] } }]");
    assert!(message.contains("cannot vary in time") && message.contains("ratchet.share"), "{message}");
}

#[test]
fn the_message_lists_the_keys_that_can_vary() {
    let message = message("storage.store.standing_loss=[1, 2]");
    let listed = "only `min_level`, `max_level`, `max_charge`, `max_discharge`, `charge_efficiency`, `discharge_efficiency`, `drain` can";
    assert!(message.contains(listed), "{message}");
}

#[test]
fn other_slips_are_not_taken_for_a_series() {
    for setting in [
        "storage.store.capacity='4'",
        "storage.store.exclusive=[1, 0]",
        "storage.store.carrier=[1, 2]",
        "storage.store.drain={ daily = 'a' }",
        "storage.store.drain={ column = [1, 2] }",
    ] {
        assert!(!message(setting).contains("vary"), "{}", message(setting));
    }
}
