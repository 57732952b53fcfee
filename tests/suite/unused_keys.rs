//! Tests that every key which a case accepts either has an effect or draws a warning that names it.

use crate::support::*;

const HUB: &str = r#"
supply = { grid = { carrier = "power", price = [10, 20, 30, 40] }, gas = { carrier = "gas", price = 5 } }
converter.engine = { input = "gas", output.power = 0.4, max_input = 2 }
source.sun = { carrier = "power", rating = 0.1, solar_heat.irradiance = 500 }
storage.tank = { carrier = "power", capacity = 1 }
load.site = { carrier = "power", baseline = [1, 2, 3, 4], reference_price = 25 }
"#;

/// Solves the hub with these space-separated settings, and returns its warnings about keys without effect.
fn warnings(settings: &str) -> Vec<String> {
    let solution = solve(HUB, &settings.split_whitespace().collect::<Vec<_>>());
    let about_keys = |warning: &&str| {
        ["no effect", "no step", "never", "is a list"].iter().any(|words| warning.contains(words))
    };
    solution.warnings().into_iter().filter(about_keys).map(String::from).collect()
}

#[test]
fn a_key_with_no_effect_is_named_until_it_has_one() {
    let elastic = "load.site.elasticity.self=-0.1";
    let day = format!("[{}]", ["1"; 24].join(","));
    let late = format!("{elastic} load.site.elasticity.later=[{}0.01]", "0,".repeat(23));
    let daily =
        format!("time.step=30min dump.out={{carrier='gas',max={{daily={day},energy_per_step=true}}}}");
    let twin = "load.twin={carrier='power',baseline=1,tariff={kind='flat',pool='all'}}";
    // Each row has some settings, the key that they leave without effect, and further settings that give it
    // one.
    for (settings, key, mend) in [
        (
            "load.site.tariff={kind='flat',ratio=3,hours=[2]}",
            "tariff.ratio",
            "load.site.tariff.kind=critical-peak",
        ),
        ("load.site.tariff={price=20}", "tariff.price", "load.site.tariff.kind=given"),
        ("load.site.tariff.periods=[{name='all'}]", "tariff.periods", "load.site.tariff.kind=time-of-use"),
        (
            "load.site.tariff={kind='critical-peak',ratio=3,hours=[9]}",
            "tariff.ratio",
            "load.site.tariff.hours=[3]",
        ),
        ("load.site.tariff.pool=all", "tariff.pool", &format!("load.site.tariff.kind=flat {twin}")),
        ("load.site.tariff={kind='flat',pool='all'}", "tariff.pool", twin),
        ("load.site.tariff.recover_cost=true", "recover_cost", "load.site.tariff.cap=35"),
        ("load.site.tariff.incentive={hours=[1],price=5}", "tariff.incentive", elastic),
        ("load.site.limits=[0.5,2]", "site.limits", elastic),
        ("loop.damping=0.9", "loop.damping", elastic),
        (&late, "elasticity.later", "load.site.elasticity.later=[0.01]"),
        (
            "load.site.elasticity={preset='hirth-2024',cross_per='hour'}",
            "cross_per",
            "load.site.elasticity={preset='aalami-2010',cross_per='period'}",
        ),
        ("load.site.elasticity={self=-0.1,cross_scale=2}", "cross_scale", "load.site.elasticity.cross=0.001"),
        ("load.site.transfer={up=0.1,down=0.1,delay=4}", "`delay`", "load.site.transfer.delay=3"),
        ("load.site.curtail={down=0.1,rebound=[0,0,0,1]}", "`rebound`", "load.site.curtail.rebound=[1]"),
        ("load.site.shift={up=0.1,down=0.1,max_delay=30}", "max_delay", "load.site.shift.max_delay=1"),
        ("load.site.shift={up=0,down=0.1}", "`up`", "load.site.shift.up=0.1"),
        ("supply.grid.billing_period=day", "billing_period", "supply.grid.demand_charge=1"),
        ("supply.gas.price.gaps=interpolate", "price.gaps", "supply.gas.price.gaps=none"),
        (&daily, "energy_per_step", "dump.out.max={values=1,energy_per_step=true}"),
        ("time.timezone=Europe/Berlin", "time.timezone", "time.start=2025-01-01"),
        ("time.series=absent.csv", "time.series", "time.series=none"),
        ("converter.engine.initially_on=false", "initially_on", "converter.engine.max_ramp=1"),
        (
            "converter.engine.cost_weight.power=2",
            "cost_weight",
            "converter.engine.output.heat=0.4 dump.air.carrier=heat",
        ),
        (
            "converter.engine.exclusive=true",
            "exclusive",
            "converter.engine.output.heat=0.4 dump.air.carrier=heat",
        ),
        (
            "converter.engine.min_input=1 converter.engine.min_up_time=1",
            "min_up_time",
            "converter.engine.min_up_time=2",
        ),
        (
            "converter.engine.min_input=1 converter.engine.size={cost=1,max=0.5}",
            "min_input",
            "converter.engine.size.max=5",
        ),
        ("storage.tank.min_charge=2", "min_charge", "storage.tank.min_charge=0.5"),
        ("storage.tank.size={cost=1,optional=true}", "size.optional", "storage.tank.size.min=1"),
        (
            "source.sun.solar_heat.optical_efficiency=0.8",
            "optical_efficiency",
            "source.sun.solar_heat={irradiance=500,optical_efficiency=0.8,heat_loss=1,temperature=0,fluid_temperature=9}",
        ),
        ("reserve={carrier='power',envelope=0.1,confidence=0.9}", "confidence", "reserve.load_error=0.01"),
        ("reserve={carrier='power',envelope=0.1,sources=[]}", "envelope", "reserve.sources=['sun']"),
        (
            "reserve={carrier='power',envelope=0.1,storages=[],duration=2}",
            "duration",
            "reserve.storages=['tank']",
        ),
        ("solver.rolling.look_ahead=2", "look_ahead", "solver.rolling.commit=2"),
        ("units=['MW','EUR']", "units", "units={power='MW'}"),
    ] {
        let found = warnings(settings);
        assert!(found.iter().any(|warning| warning.contains(key)), "{settings}: {found:?}");
        assert_eq!(warnings(&format!("{settings} {mend}")), Vec::<String>::new(), "{settings} {mend}");
    }
}

#[test]
fn a_period_that_gets_no_step_is_named_unless_it_lies_outside_the_run() {
    let tariff = |periods: &str| {
        format!("load.site.tariff={{kind='time-of-use',periods=[{periods},{{name='rest'}}]}}")
    };
    for (settings, why) in [
        (tariff("{name='day',hours=[1,2,3]},{name='supper',hours=[2]}"), "`day`"),
        (tariff("{name='supper',hours=[]}"), "empty"),
        (tariff("{name='supper',hours=[3]}") + " time.step=2h", "time.step"),
    ] {
        let found = warnings(&settings);
        assert!(found.len() == 1 && found[0].contains("`supper`") && found[0].contains(why), "{found:?}");
    }
    let sound = tariff(
        "{name='supper',hours=[2]},{name='day',hours=[1,2,3]},{name='late',hours=[22]},{name='end',days='weekend'}",
    );
    assert_eq!(warnings(&(sound + " time.start=2025-01-01")), Vec::<String>::new());
}

#[test]
fn options_that_a_file_or_a_design_cannot_use_are_named() {
    let desk = Desk::with_case(HUB);
    desk.write("plain.csv", "load\n1\n2\n3\n4\n");
    for option in ["sheet='a'", "timezone='UTC'", "stamp='end'", "date_order='day-first'"] {
        let line = format!("check hub.toml --set load.site.baseline={{file='plain.csv',{option}}}");
        desk.refuses(0, &line, &[&format!("`{}` has no effect", option.split('=').next().unwrap())]);
    }
    desk.refuses(0, "sweep hub.toml --vary supply.gas.price=1,2 --seed 3 --no-figures", &["--seed"]);
}

#[test]
fn the_built_in_cases_and_their_variants_give_no_warning() {
    let desk = Desk::new();
    for name in ["responsive", "akkas", "shayanfar", "saadati", "mansouri", "tariffs", "year"] {
        let base = desk.json(&format!("check {name}"));
        assert_eq!(base["warnings"].to_string(), "[]", "{name}");
        for variant in base["variants"].as_array().unwrap().iter().filter_map(|variant| variant.as_str()) {
            let found = desk.json(&format!("check {name} --variant {variant}"));
            assert_eq!(found["warnings"].to_string(), "[]", "{name} {variant}");
        }
    }
}
