use super::*;
use crate::case::files::Origin;
use crate::explore::protocol::ControlKind;
use std::io::Read;

const TOWN: &str = r#"
units = { power = "kW", currency = "EUR" }
supply.grid = { carrier = "power", price = [40, 80], max = 150 }
supply.backup = { carrier = "power", price = 9000, max = 0 }
storage.tank = { carrier = "power", capacity = 20, min_level = 7, max_charge = 15 }
load.town = { carrier = "power", baseline = [100, 60], reference_price = 50, elasticity.self = -0.2 }
[variant]
dear.supply.grid.price = [70, 90]
fixed."load.town.elasticity" = "none"
planned.plan.interest = 0.1
"#;

fn parsed(text: &str) -> Document {
    Document::parse(text.as_bytes(), "town.toml".into(), "town", Origin::Folder("".into())).unwrap()
}

fn varied(text: &str, vary: &[&str]) -> Result<Controls> {
    let vary: Vec<String> = vary.iter().map(ToString::to_string).collect();
    Controls::new(parsed(text), &vary, Invocation { case: "town.toml".into(), ..Invocation::default() })
}

fn keys_of(controls: &[Control]) -> Vec<&str> {
    controls.iter().map(|control| control.key.as_str()).collect()
}

fn ends(control: &Control) -> [f64; 2] {
    let ControlKind::Slider { low, high, .. } = control.kind else { panic!("{control:?}") };
    [low, high]
}

fn choices(control: &Control) -> Vec<&str> {
    let ControlKind::Choice { choices } = &control.kind else { panic!("{control:?}") };
    choices.iter().map(|choice| choice.value.as_str()).collect()
}

fn state(set: serde_json::Value) -> State {
    State { variant: None, set: serde_json::from_value(set).unwrap() }
}

#[test]
fn defaults_have_an_effect_and_end_where_the_case_does() {
    let controls = varied(&TOWN.replace("variant]", "variant]\nsame = {}"), &[]).unwrap();
    let listed = controls.list(None, &[]).unwrap();
    let control = |key: &str| listed.iter().find(|control| control.key == key);
    assert_eq!(choices(&listed[0]), ["same", "dear", "fixed"]);
    assert_eq!(listed[0].start, Setting::Choice("same".into()));
    assert_eq!(listed[1].label, "Town: price elasticity");
    assert!(control("supply.backup.price").is_none());
    assert_eq!(control("supply.grid.price.scale").unwrap().label, "Grid: factor on the price");
    assert_eq!(ends(control("storage.tank.capacity").unwrap()), [7.0, 40.0]);

    // With no response, the first hour needs 100 s of a supply of 150 and a swing of 13 in the store: s ≤ 1.63.
    let fixed = controls.list(Some("fixed"), &[]).unwrap();
    assert_eq!(
        ends(fixed.iter().find(|control| control.key == "load.town.baseline.scale").unwrap()),
        [0.5, 1.62]
    );
    assert!(fixed[1].key == "load.town.elasticity.self" && fixed[1].unset);
}

#[test]
fn what_mends_an_infeasible_start_comes_first() {
    let controls =
        varied(&TOWN.replace("max = 150", "max = 60").replace(", elasticity.self = -0.2", ""), &[]);
    let ranked = controls.unwrap().for_grid(None).unwrap();
    assert!(keys_of(&ranked[..4]).contains(&"supply.grid.max"), "{:?}", keys_of(&ranked));
}

#[test]
fn each_form_of_elasticity_gets_the_keys_that_it_takes() {
    for (elasticity, expected) in [
        ("{ self = -0.2, cross = 0.004 }", &["self", "cross"][..]),
        ("{ self = -0.2, self_scale = 0 }", &["self_scale"]),
        ("{ substitution = -0.1, daily = -0.02 }", &["substitution", "daily"]),
        ("{ preset = 'arcturus' }", &["self_scale"]),
        ("{ preset = 'hirth-2024' }", &["self_scale"]),
        ("{ preset = 'aalami-2010' }", &["self_scale", "cross_scale"]),
    ] {
        let text = format!(
            "time.steps = 24\nsupply.grid = {{ carrier = 'power', price = 60 }}
            load.town = {{ carrier = 'power', baseline = 9, reference_price = 50, elasticity = {elasticity} }}"
        );
        let listed = varied(&text, &[]).unwrap().list(None, &[]).unwrap();
        let found = keys_of(&listed).into_iter().filter_map(|key| key.strip_prefix("load.town.elasticity."));
        // Under one price all day, nothing is substituted.
        let expected = expected.iter().copied().filter(|key| *key != "substitution");
        assert_eq!(found.collect::<Vec<_>>(), expected.collect::<Vec<_>>(), "{elasticity}");
    }
}

#[test]
fn a_request_sets_only_numbers_and_listed_choices() {
    let controls = varied(TOWN, &[]).unwrap();
    let accepted = state(serde_json::json!({ "loop.max_iterations": 30.0, "pricing.rule": "marginal" }));
    assert_eq!(controls.apply(&accepted).unwrap().model().unwrap().settings.max_iterations, 30);
    for (key, value) in [
        ("supply.grid.price", "prices.csv".into()),
        ("supply.grid.price.file", "prices.csv".into()),
        ("supply.grid.price.file", 1.into()),
        ("supply.grid.price.column", 2.into()),
        ("supply.grid.price.header_row", 2.into()),
        ("supply.grid.price", "{ file = 'prices.csv' }".into()),
        ("supply.grid.max", "none".into()),
        ("supply.grid.max", "12".into()),
        ("supply.grid", 1.into()),
        ("load.town.elasticity.preset", "arcturus".into()),
        ("pricing.rule", "dearest".into()),
        ("storage.enabled", "false".into()),
        ("storage.absent.enabled", "true".into()),
        ("solver.program", "cbc".into()),
        ("\"solver\".'program'", "cbc".into()),
        ("solver.time_limit", 1e6.into()),
        ("time.steps", 100_000.into()),
        ("variant.dear.supply.grid.max", 1.into()),
        ("variant", "dear".into()),
        ("", serde_json::Value::from(1)),
    ] {
        let refused = state(serde_json::json!({ key: value }));
        let error = controls.apply(&refused).unwrap_err();
        assert!(error.to_string().starts_with("the page cannot change"), "{key}: {error}");
        assert!(controls.command(&refused).is_empty() && controls.changed_case(&refused).is_err());
    }
    let infinite = [("supply.grid.max".to_string(), Setting::Number(f64::INFINITY))].into();
    assert!(controls.apply(&State { variant: None, set: infinite }).is_err());
    assert!(controls.list(Some("absent"), &[]).is_err());
}

#[test]
fn the_command_has_the_flags_and_then_the_moves() {
    let set = vec![("supply.grid.max".into(), "140".into()), ("storage.tank.cost".into(), "1".into())];
    let invocation =
        Invocation { case: "my town.toml".into(), variant: Some("dear".into()), set, flags: Vec::new() };
    let controls = Controls::new(parsed(TOWN), &[], invocation).unwrap();
    let mut moved = state(serde_json::json!({ "supply.grid.max": 1e-7, "load.\"it's a=b\".baseline": 2.0 }));
    let expected =
        r#"--set storage.tank.cost=1 --set supply.grid.max=1e-7 --set 'load."it'\''s a=b".baseline=2'"#;
    assert_eq!(controls.command(&moved), format!("elastihub run 'my town.toml' --variant dear {expected}"));
    moved.variant = Some(String::new());
    assert_eq!(controls.command(&moved), format!("elastihub run 'my town.toml' {expected}"));
    assert_eq!(choices(&controls.control(None, "variant").unwrap()), ["", "dear", "fixed"]);

    for name in ["a=b", "say \"x\"", "\"=", "a\\", "a.b\\", "東京"] {
        let key = keys::join("load", name);
        let setting = keys::setting(&key, "1=2");
        let (read, value) = keys::split_setting(&setting).unwrap();
        assert_eq!((keys::respelt(read), value), (key, "1=2"));
    }
}

#[test]
fn vary_takes_the_forms_of_a_sweep_and_keeps_the_start() {
    let vary = [
        "supply.grid.price",
        "storage.tank.capacity=30:10",
        "load.town.elasticity.self=-0.5:0:3",
        "load.town.tariff.cap=70,60",
        "storage.tank.enabled=true,false",
        "variant=dear",
    ];
    let controls = varied(TOWN, &vary).unwrap();
    let named = controls.for_grid(None).unwrap();
    assert_eq!((named[0].key.as_str(), ends(&named[0])), ("supply.grid.price.scale", [0.5, 2.0]));
    assert_eq!(ends(&named[1]), [10.0, 30.0]);
    assert!(
        matches!(&named[2].kind, ControlKind::Points { points, .. } if *points == [-0.5, -0.25, -0.2, 0.0])
    );
    assert_eq!((&named[3].start, named[3].unset), (&Setting::Number(70.0), false));
    assert_eq!([choices(&named[4]), choices(&named[5])], [["true", "false"], ["", "dear"]]);
    let command = controls.command(&state(serde_json::json!({ "storage.tank.enabled": "false" })));
    assert_eq!(
        command,
        "elastihub run town.toml --set load.town.tariff.cap=70 --set storage.tank.enabled=false"
    );
}

#[test]
fn a_bad_vary_is_refused_with_its_cause() {
    for (vary, cause) in [
        ("storage.tank.capasity", "`capacity`"),
        ("storage.tnak.capacity=1:2", "`tank`"),
        ("storage.tank.capacity=-5:30", "negative"),
        ("storage.tank.capacity=1,2", "min_level"),
        ("storage.tank.capacity=5:5", "empty"),
        ("storage.tank.capacity=-1e308:1e308", "too large"),
        ("storage.tank.capacity=10:20:5000", "at most 1000"),
        ("storage.tank.max_charge=none,3", "variant"),
        ("storage.tank.carrier", "--vary storage.tank.carrier=A,B"),
        ("storage.tank.capacity=7,5:9,5", "decimal comma; for a range, write 7.5:9.5"),
        ("load.town.tariff.price", "no effect"),
        ("load.town.baseline.file=a.csv,b.csv", "names a file"),
        ("solver.program=cbc,glpk", "names a program"),
        ("plan.interest=0:1", "only `plan`"),
        ("pricing.rule=traced,dearest", "dearest"),
        ("variant=dear,cheap", "no variant `cheap`"),
    ] {
        let error = varied(TOWN, &[vary]).err().unwrap_or_else(|| panic!("{vary}")).to_string();
        assert!(error.contains(cause) && error.contains(vary), "{vary}: {error}");
    }
}

#[test]
fn search_finds_stated_keys_defaults_and_keys_with_no_value() {
    let controls = varied(TOWN, &[]).unwrap();
    let first =
        |text: &str| controls.search(None, text).into_iter().next().unwrap_or_else(|| panic!("{text}"));
    assert_eq!(first("TANK charge").key, "storage.tank.max_charge");
    assert_eq!(first("supply.grid.price").key, "supply.grid.price.scale");
    assert_eq!(ends(&first("tank min level")), [0.0, 14.0]);
    let efficiency = first("discharge efficiency");
    assert_eq!((efficiency.start, efficiency.unset), (Setting::Number(1.0), false));
    let cap = first("price cap");
    assert!(cap.unset && cap.start == Setting::Number(ends(&cap)[1]));
    for absent in ["time limit", "interest", "header", "substitution", "no such words"] {
        assert_eq!(keys_of(&controls.search(None, absent)), [""; 0], "{absent}");
    }
    let added =
        ["loop.damping", "storage.absent.capacity", "tariff.absent.price", "loop.damping"].map(String::from);
    let listed = controls.list(None, &added).unwrap();
    assert_eq!(listed.len(), controls.list(None, &[]).unwrap().len() + 1);
}

#[test]
fn a_changed_case_holds_the_change_and_its_data() {
    let moved = state(serde_json::json!({ "supply.gas.price": 31.5 }));
    let controls =
        Controls::new(Document::built_in("responsive").unwrap(), &[], Invocation::default()).unwrap();
    let (name, bytes) = controls.changed_case(&moved).unwrap();
    assert_eq!(name, "responsive-changed.zip");
    let mut archive = zip::ZipArchive::new(std::io::Cursor::new(bytes)).unwrap();
    let mut read = |path: &str| {
        let mut text = String::new();
        archive.by_name(&format!("responsive-changed/{path}")).unwrap().read_to_string(&mut text).unwrap();
        text
    };
    let mut changed = parsed(&read("case.toml"));
    changed.attach("inputs/day.csv", read("inputs/day.csv").into());
    assert!(changed.model().unwrap().hub.supplies.iter().any(|supply| supply.price[0] == 31.5));
    assert_eq!(varied(TOWN, &[]).unwrap().changed_case(&State::default()).unwrap().0, "town-changed.toml");
}

const REFORM: &str = r#"
time.steps = 24
supply.grid = { carrier = "power", price = 0.1 }
tariff.flat = { price = 0.3, fixed.month = 10 }
variant.opt-in.load.homes.choice = { tariffs = ["flat", "tou"], enrolment = 0.2, spread = 50 }
[tariff.tou]
periods = [{ name = "peak", hours = [18, 19], price = 0.45 }, { name = "rest", price = 0.24 }]
fixed.month = 12
revenue.tariff = "flat"
[load.homes]
carrier = "power"
members = { file = "meters.csv", attributes = "homes.csv" }
reference_price.tariff = "flat"
elasticity.preset = "arcturus"
tariff = "tou"
device.roof = { kind = "solar", rating.attribute = "size", available = 0.1 }
"#;

#[test]
fn a_tariff_study_leads_with_the_offered_levels_and_words_them_truly() {
    let mut document = parsed(REFORM);
    let rows = (0..24).map(|hour| format!("2024-06-03 {hour:02}:00,1,{}\n", 1 + hour / 18));
    document.attach("meters.csv", format!("time,a,b\n{}", rows.collect::<String>()).into());
    document.attach("homes.csv", "member,size\na,2\nb,0\n".into());
    let controls = Controls::new(document, &[], Invocation::default()).unwrap();
    let share = "load.homes.device.roof.share";
    for variant in [None, Some("opt-in")] {
        for listed in [controls.list(variant, &[]).unwrap(), controls.for_grid(variant).unwrap()] {
            assert_eq!(listed[1].key, "tariff.tou.periods.peak.price");
            assert!(listed[1].label.ends_with("peak price, before scaling to the revenue"));
            assert!(listed[1].help.starts_with("Customers do not pay this price"));
            assert!(!keys_of(&listed).contains(&share));
        }
    }
    assert!(controls.control(None, share).unwrap().label.ends_with("at most"));
    assert!(controls.control(None, "tariff.flat.price").unwrap().label.ends_with("also as the reference"));
    for (text, key) in [
        ("standing charge", "tariff.tou.fixed.month"),
        ("peak hours", "tariff.tou.periods.peak.price"),
        ("preset", "load.homes.elasticity.preset"),
        ("solar", share),
    ] {
        assert!(keys_of(&controls.search(None, text)).contains(&key), "{text}");
    }
}

const CAMPUS: &str = r#"
supply.grid = { carrier = "power", price = [40, 80], emissions.co2 = 2, demand_charge = 5 }
supply.gas = { carrier = "gas", price = 900 }
converter.chp = { input = "gas", output = { power = 0.36, heat = 0.48 } }
dump.air = { carrier = "heat" }
storage.tank = { carrier = "power", capacity = 20, enabled = false }
load."St Mary's" = { carrier = "power", baseline = [100, 60], reference_price = 50, elasticity.self = 0 }
[variant]
quoted."load.St Mary's.elasticity.self" = -0.3
nested.load."St Mary's".elasticity.self = -0.3
twice = { "supply.gas.price" = 1, supply.gas.price = 2 }
"#;

#[test]
fn everyday_words_find_keys_with_ranges_that_suit_them() {
    let controls = varied(CAMPUS, &[]).unwrap();
    let first =
        |text: &str| controls.search(None, text).into_iter().next().unwrap_or_else(|| panic!("{text}"));
    assert_eq!(first("carbon price").key, "emission_price.co2");
    assert_eq!(choices(&first("form")), ["linear", "constant"]);
    assert_eq!(first("tank").start, Setting::Choice("false".into()));
    assert!(!keys_of(&controls.search(None, "ratio")).contains(&"loop.max_iterations"));
    // The grid serves all 160 units, and so emits 320.
    assert_eq!(ends(&first("carbon cap")), [220.0, 340.0]);
    assert_eq!(ends(&first("cop heat"))[1], 1.0 - 0.36);
    assert!(ends(&first("grid price offset"))[0] < 0.0);
    assert!(
        matches!(first("demand charge").kind, ControlKind::Slider { unit, .. } if unit.ends_with("a month"))
    );
    assert!(
        matches!(first("loop tolerance").kind, ControlKind::Points { points, .. } if points.contains(&1e-3))
    );
    let enabled = controls.apply(&state(serde_json::json!({ "storage.tank.enabled": "true" })));
    assert_eq!(enabled.unwrap().model().unwrap().hub.storages.len(), 1);
}

#[test]
fn a_variant_has_each_key_once_or_a_warning() {
    let moved = state(serde_json::json!({ "load.St Mary's.elasticity.self": -0.5 }));
    let changed = varied(CAMPUS, &[]).unwrap().changed_case(&moved).unwrap().1;
    let changed = parsed(&String::from_utf8(changed).unwrap());
    let is_warned = |name: &str| {
        changed.variant(name).unwrap().model().unwrap().warnings.iter().any(|text| text.contains("twice"))
    };
    for name in ["quoted", "nested"] {
        let settings = keys::settings(changed.get(&format!("variant.{name}")).unwrap().as_table().unwrap());
        assert!(matches!(&settings[..], [(_, value)] if value.as_float() == Some(-0.5)), "{settings:?}");
        assert!(!is_warned(name));
    }
    assert!(is_warned("twice"));
}
