use super::*;
use crate::case::files::Origin;
use crate::results::run::{IterationSeries, LoadSeries};

/// The first 10 units cost 40 and the others 100, so the traced price of a demand `d` is `100 − 600 / d`.
const TOWN: &str = r#"
    loop.method = "plain"
    supply.cheap = { carrier = "power", price = 40, max = 10 }
    supply.dear = { carrier = "power", price = 100, max = 100 }
    load.town = { carrier = "power", baseline = [20], reference_price = 50, elasticity.self = -0.5 }
"#;

fn town() -> Document {
    Document::parse(TOWN.as_bytes(), "town.toml".into(), "town", Origin::Folder("".into())).unwrap()
}

fn solve(session: &mut Session, document: &Document, keep: Keep) -> Result<Run> {
    session.solve(document, &Progress::new(false), keep)
}

#[track_caller]
fn assert_shows(series: &IterationSeries, expected: [f64; 3]) {
    let LoadSeries { dispatched, hub_price, price, wanted, .. } = &series.loads[0];
    assert_eq!(price.as_ref(), Some(hub_price));
    let found = [dispatched[0], hub_price[0], wanted[0]];
    assert!(found.iter().zip(expected).all(|(found, expected)| (found - expected).abs() < 1e-4), "{found:?}");
}

#[test]
fn the_course_has_each_iterations_demand_price_and_response() {
    let mut session = Session::default();
    assert!(solve(&mut session, &town(), Keep::Answer).unwrap().course.is_empty());
    let Run { course, summary, .. } = solve(&mut session, &town(), Keep::Iterations).unwrap();
    assert!(course.iter().map(|series| series.iteration).eq(1..=summary.iterations));
    assert_shows(&course[0], [20.0, 70.0, 16.0]);
    assert_shows(&course[1], [16.0, 62.5, 17.5]);
    // Customers want 30 − price / 5, so the equilibrium solves d² − 10 d − 120 = 0.
    let demand = 5.0 + 145.0_f64.sqrt();
    assert_shows(&course[course.len() - 1], [demand, 100.0 - 600.0 / demand, demand]);
}

#[test]
fn a_very_long_course_keeps_its_first_iterations_and_its_last() {
    let mut document = town();
    // There is room for 100 iterations of so many steps, and the damping keeps the loop from settling in 103.
    document.set("load.town.baseline", vec![20; 10_000].into()).unwrap();
    document.set("loop.damping", 0.05.into()).unwrap();
    document.set("loop.max_iterations", 103.into()).unwrap();
    let run = solve(&mut Session::default(), &document, Keep::Iterations).unwrap();
    assert!(run.course.iter().map(|series| series.iteration).eq((1..=100).chain([103])));
    assert_eq!(run.timeseries.numbers("load.town.demand").unwrap(), run.course[100].loads[0].dispatched);
}

#[test]
fn the_solver_stays_warm_on_a_long_horizon_unless_that_could_change_the_answer() {
    let mut session = Session::default();
    let mut is_warm_after = |key: &str, value: toml::Value| {
        let mut document = town();
        document.set("load.town.baseline", vec![20; 2000].into()).unwrap();
        document.set(key, value).unwrap();
        solve(&mut session, &document, Keep::Answer).ok();
        session.engine.prepare_exact_run()
    };
    assert!(is_warm_after("supply.dear.price", 90.into()));
    assert!(is_warm_after("supply.dear.max", "invalid".into()));
    assert!(!is_warm_after("loop.max_iterations", 2.into()));
    assert!(is_warm_after("supply.cheap.max", 12.into()));
    assert!(!is_warm_after("pricing.rule", "marginal".into()));
    assert!(!is_warm_after("load.town.baseline", vec![20; 24].into()));
}
