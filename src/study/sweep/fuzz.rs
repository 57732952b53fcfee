//! Feeds seeded random text to `--set` and `--vary`, which must give a model or an error with advice, and never panic.
//!
//! `ELASTIHUB_FUZZ` sets the number of inputs that each test tries.

use super::points::Points;
use crate::case::files::Origin;
use crate::case::{Document, keys};
use crate::error::Result;
use crate::series::fuzz::{for_each_seed, mutated, pick};

const CASE: &str = r#"
supply.grid = { carrier = "power", price = [10, 20, 30], demand_charges = [{ price = 1, hours = [1] }] }
converter.engine = { input = "power", output.heat = 3, max_input = 5, min_input = 1 }
storage."a.b" = { carrier = "heat", capacity = 4 }
load.site = { carrier = "heat", baseline = 1, reference_price = 9, elasticity.self = -0.1 }
"#;

const KEYS: &str = "supply.grid.price supply.grid.price[1] supply.grid.price.scale supply.grid.demand_charges.0.hours \
    storage.\"a.b\".capacity storage.'a.b'.size converter.engine.min_up_time converter.engine.output.heat time.step \
    time.steps time.start time.end time.timezone load.site.limits load.site.tariff load.site.elasticity.band \
    load.site.transfer load.site.curtail solver.rolling solver.time_limit reserve";
const VALUES: &str = "1 0.5 -1 [1,2,3] [0.5,2] none 2h 2024-03-31T06:00 Europe/Berlin {hours=3} {cost=1,step=1,max=9} \
    {values=[1,2,3],scale=2} {kind='time-of-use',periods=[{name='a',hours=[1]},{name='b'}]} {commit=1,look_ahead=1} \
    {kind='critical-peak',dearest=1,ratio=2} {kind='given',price=1,cap=2,floor=1} {up=1,down=1,delay=1} \
    {down=1,rebound=[1]} {carrier='heat',envelope=0.1}";
const RANGES: &str =
    "0:1:3 1:9 -1e308:1e308:3 1e-320:1e-310:2 5:5:1 1,2,3 a,b [1,2],[3] {a=1},{a=2} 2h,30min";

fn case() -> Document {
    Document::parse(CASE.as_bytes(), "case".into(), "case", Origin::BuiltIn("responsive".into())).unwrap()
}

fn assert_error_has_advice(outcome: Result<()>, input: &str) {
    if let Err(error) = outcome {
        assert!(error.to_string().contains("mend:"), "{input:?}: {error}");
    }
}

#[test]
fn fuzzed_settings_give_a_model_or_a_message() {
    let valid = case();
    for_each_seed(|random| {
        let mut document = valid.clone();
        let mut input = String::new();
        let mut apply = || {
            for edits in [0, 1] {
                let (key, value) = (pick(random, KEYS), pick(random, VALUES));
                let (key, value) = (mutated(random, key, edits), mutated(random, value, 2));
                input += &format!("{key}={value} ");
                // A name survives being quoted into a key.
                assert_eq!(keys::split(&keys::join("load", &key)), ["load", &key], "{key:?}");
                document.set(&key, keys::parse_value(&value))?;
                document.model()?;
            }
            Ok(())
        };
        assert_error_has_advice(apply(), &input);
    });
}

#[test]
fn fuzzed_ranges_give_finite_points_or_a_message() {
    let valid = case();
    for_each_seed(|random| {
        let (key, range) = (pick(random, KEYS), pick(random, RANGES));
        let (key, range) = (mutated(random, key, 1), mutated(random, range, 3));
        let sampling = pick(random, "seed seed samples sobol");
        let mut document = valid.clone();
        let mut apply = || {
            document
                .set("sweep.vary", toml::Table::from_iter([(key.clone(), range.clone().into())]).into())?;
            document.set(&format!("sweep.{sampling}"), 4.into())?;
            let points = Points::new(&mut document)?;
            for run in [0, points.runs / 2, points.runs - 1] {
                let is_finite = points.point(run)[0].as_float().is_none_or(f64::is_finite);
                assert!(is_finite || !range.contains(':') || range.contains(','), "{range:?}");
            }
            document.portable()?;
            points.trial_models(&document).map(drop)
        };
        assert_error_has_advice(apply(), &format!("{key}={range}"));
    });
}
