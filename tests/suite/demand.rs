//! Tests the response of demand to prices, the convergence of the equilibrium loop, and the fitting of
//! elasticities.

use crate::support::*;
use elastihub::Case;
use rand::{RngExt, SeedableRng};

/// Solves a day with a baseline of 100, and a price that is 10 % above the reference in hour 5 only.
fn spike(settings: &[&str]) -> elastihub::Solution {
    let prices: Vec<f64> = (0..24).map(|hour| if hour == 5 { 55.0 } else { 50.0 }).collect();
    let text = format!(
        "time.steps = 24\nsupply.grid = {{ carrier = 'power', price.daily = {prices:?} }}\nload.town = {{ carrier = 'power', baseline = 100, reference_price = 50 }}"
    );
    solve(&text, settings)
}

fn by_hour(demand: impl Fn(usize) -> f64) -> Vec<f64> {
    (0..24).map(demand).collect()
}

#[test]
fn cross_elasticity_couples_the_hours_of_a_day_whatever_the_step() {
    let elasticity = "load.town.elasticity={ self = -0.2, cross = 0.005 }";
    // Hour 5 changes by −0.2 × 10 %, and each other hour by 0.005 × 10 %.
    let day = by_hour(|hour| if hour == 5 { 98.0 } else { 100.05 });
    spike(&[elasticity])
        .shows("load.town.demand", &day)
        .has("loads.town.csi", (4.0 + 23.0 * 0.0025_f64).powf(-0.5))
        .has("loads.town.surplus_change", -5.0 * 99.0);
    let quarters: Vec<f64> = day.iter().flat_map(|demand| [*demand; 4]).collect();
    spike(&[elasticity, "time.step=15min", "time.steps=96"])
        .shows("load.town.demand", &quarters)
        .has("loads.town.csi", (4.0 + 23.0 * 0.0025_f64).powf(-0.5));
    spike(&[elasticity, "time.steps=29"]).shows("load.town.demand", &[&day[..], &[100.0; 5]].concat());
    spike(&[elasticity, "time.step=3h", "time.steps=8"]).has("loads.town.energy", day.iter().sum());
}

#[test]
fn a_period_matrix_divides_its_cross_entries() {
    let preset = "load.town.elasticity.preset=aalami-2010";
    // per: f64| { | The preset has three periods, and hour 5 is in the first, which lasts 9 hours. The other
    // two periods have cross elasticities of 0.010 and 0.012 to it, which by default are divided among those
    // 9 hours.
    let response = |per: f64| {
        by_hour(|hour| {
            [[100.0, 99.0][usize::from(hour == 5)], 100.0 + 0.10 / per, 100.0 + 0.12 / per]
                [usize::from(hour > 8) + usize::from(hour > 18)]
        })
    };
    assert!(spike(&[preset]).shows("load.town.demand", &response(9.0)).warnings().is_empty());
    spike(&[preset, "load.town.elasticity.cross_per=hour"])
        .shows("load.town.demand", &response(1.0))
        .warns("uniform price rise");
}

#[test]
fn bands_move_load_in_their_direction() {
    for (direction, gaining, gain) in
        [("later", vec![6, 7], 1.0), ("earlier", vec![3, 4], 1.0), ("both", vec![3, 4, 6, 7], 0.5)]
    {
        let band = format!(
            "load.town.elasticity={{ self = -0.2, band = {{ hours = 2, direction = '{direction}' }} }}"
        );
        spike(&[&band]).shows(
            "load.town.demand",
            &by_hour(|hour| if hour == 5 { 98.0 } else { 100.0 + gain * f64::from(gaining.contains(&hour)) }),
        );
    }
}

#[test]
fn energy_can_be_conserved_within_limits() {
    // Hour 5 would lose 24, and conserving energy gives 1 back to each of the 24 hours.
    let conserving = "load.town.elasticity={ self = -2.4, conserve_energy = true }";
    spike(&[conserving]).shows("load.town.demand", &by_hour(|hour| if hour == 5 { 77.0 } else { 101.0 }));
    spike(&[conserving, "load.town.limits=[0.9, 1.1]"])
        .has("loads.town.energy", 2400.0)
        .has("clipped_steps", 1.0)
        .warns("clipped");
}

#[test]
fn constant_elasticity_is_defined_at_any_price() {
    // Demand is 100 × (price / 50)^−0.5, where a price counts as at least a tenth of the reference.
    let settings = ["load.town.elasticity={ self = -0.5, form = 'constant' }", "time.steps=3"];
    spike(&[settings[0], settings[1], "supply.grid.price=[200, 0, -9]"])
        .shows("load.town.demand", &[50.0, 1e5_f64.sqrt(), 1e5_f64.sqrt()])
        .warns("tenth");
    // The loss is the integral of 100 × (p / 50)^−0.5 over p from 50 to 200.
    spike(&[settings[0], settings[1], "supply.grid.price=[200, 50, 50]"])
        .has("loads.town.surplus_change", -10_000.0);
}

#[test]
fn a_load_responds_to_another_carriers_price() {
    for rule in RULES {
        let rooms = "load.rooms={ carrier = 'heat', baseline = 10, reference_price = 20, elasticity.between.town = 0.3 }";
        let solution =
            spike(&["supply.heat={ carrier = 'heat', price = 20 }", rooms, &format!("pricing.rule={rule}")]);
        solution.shows("load.rooms.demand", &by_hour(|hour| if hour == 5 { 10.3 } else { 10.0 }));
    }
}

#[test]
fn a_matrix_file_reads_alike_with_any_labels() {
    let desk = Desk::new();
    let entry = |load: usize, price: usize| {
        if load == price { -0.2 } else { 0.001 * ((load + 2 * price) % 7) as f64 }
    };
    let row = |load: usize| (0..24).map(|price| entry(load, price).to_string()).collect::<Vec<_>>().join(",");
    let plain: String = (0..24).map(|load| row(load) + "\n").collect();
    let labelled = (0..24).rev().fold(
        format!(",{}\n", (0..24).map(|hour| hour.to_string()).collect::<Vec<_>>().join(",")),
        |text, load| format!("{text}{load},{}\n", row(load)),
    );
    let spreadsheet = format!(
        "\u{feff}Elasticities\r\n{}",
        labelled.replace(',', ";").replace('.', ",").replace('\n', "\r\n")
    );
    for text in [plain, labelled, spreadsheet] {
        desk.write("matrix.csv", text);
        spike(&[&format!("load.town.elasticity.file={:?}", desk.path("matrix.csv"))])
            .shows("load.town.demand", &by_hour(|hour| 100.0 + 10.0 * entry(hour, 5)));
    }
}

#[test]
fn check_explains_a_matrix() {
    let desk = Desk::new();
    let matrix = |settings: &str| {
        desk.json(&format!("check --set load.electric.baseline=100 {settings}"))["elasticities"][0].clone()
    };
    let sound = matrix(&format!("--set load.electric.elasticity.cross={}", 0.2 / 23.0));
    assert!(
        ["conserves_energy", "symmetric", "concave"].iter().all(|property| sound[property] == true),
        "{sound}"
    );
    assert_close(number(&matrix("")["uniform_rise"][0]), -0.2 + 23.0 * 0.005, 1e-9);
    assert_eq!(matrix("--set load.electric.elasticity.cross=0.01")["concave"], false);
    assert_eq!(matrix("--set load.electric.elasticity.self=0.2")["positive_self"], 24);
}

/// Demand is 18 − 0.12 × price. It exceeds the cheap supply's 10 at a price of 20 and is zero at 200, so a
/// marginal price settles in between, at the 200/3 that makes it exactly 10.
const SCARCE: &str = r#"
supply = { cheap = { carrier = "power", price = 20, max = 10 }, dear = { carrier = "power", price = 200 } }
load.town = { carrier = "power", baseline = [12], reference_price = 50, elasticity.self = -0.5 }
"#;

#[test]
fn a_marginal_price_settles_on_a_step_of_the_supply_curve() {
    solve(SCARCE, &["pricing.rule=marginal"])
        .shows("load.town.demand", &[10.0])
        .shows("load.town.price", &[200.0 / 3.0]);
    solve(SCARCE, &["pricing.rule=marginal", "supply.dear.enabled=false"])
        .shows("load.town.price", &[200.0 / 3.0]);
}

#[test]
fn the_gain_is_the_slope_worked_by_hand() {
    // The traced price is 200 − 1800 / demand, and demand is 18 − 0.12 × price. They meet at a demand of 12
    // and a price of 50. The price's slope there is 1800 / 12² = 12.5, so the loop gain is 0.12 × 12.5.
    let start = [
        "load.town.baseline=[13.5]",
        "load.town.reference_price=37.5",
        "load.town.elasticity.self=-0.3333333333333333",
    ];
    solve(SCARCE, &start).shows("load.town.demand", &[12.0]).has("loop_gain", 1.5);
    let cycling = case(SCARCE, &[&start[..], &["loop.method=plain"]].concat()).solve().unwrap();
    assert!(!cycling.warns("cycles between 2").converged());
    solve(SCARCE, &[&start[..], &["loop.method=plain", "loop.damping=0.5"]].concat())
        .shows("load.town.demand", &[12.0]);
    assert!(
        !case(SCARCE, &[&start[..], &["loop.method=plain", "loop.damping=1e-9"]].concat())
            .solve()
            .unwrap()
            .warns("drifts")
            .converged()
    );
}

#[test]
fn the_gain_is_the_rate_at_which_the_plain_loop_converges() {
    // These cases have gains near 1, because only a slow loop runs long enough for its slowest mode to
    // dominate.
    for (file, self_elasticity) in [("responsive", -0.8), ("responsive", -1.0), ("cycling-traced", -0.7)] {
        let mut case = Case::load(root().join(format!("tests/reference/{file}.toml"))).unwrap();
        let solution = case
            .set("load.electric.elasticity.self", self_elasticity)
            .unwrap()
            .set("loop", "{ method = 'plain', tolerance = 1e-9, max_iterations = 500 }")
            .unwrap()
            .solve()
            .unwrap();
        let residuals = solution.column("residual");
        let rate = (residuals[residuals.len() - 1] / residuals[residuals.len() - 7]).powf(1.0 / 6.0);
        assert_close(rate / solution.get("loop_gain"), 1.0, 0.05);
    }
}

#[test]
fn a_load_priced_out_entirely_is_quoted_the_marginal_price() {
    let solution = solve(SCARCE, &["supply.cheap.enabled=false"]);
    solution
        .shows("load.town.demand", &[0.0])
        .shows("carrier.power.price", &[f64::NAN])
        .shows("load.town.price", &[200.0])
        .warns("clipped");
}

/// Returns meter data with a self elasticity of −0.2, an elasticity of 0.05 to the previous hour's price, and
/// a coefficient of 0.03 on `warmth`. Unless prices are `varying`, they are the same every day.
fn measurements(varying: bool) -> String {
    let mut random = rand::rngs::ChaCha8Rng::seed_from_u64(4);
    let mut text = "time,load,price,warmth\n".to_string();
    for day in jiff::civil::date(2024, 1, 1).series(jiff::Span::new().days(1)).take(200) {
        let prices: Vec<f64> = (0..24)
            .map(|hour| (20.0 + f64::from(hour)) * if varying { random.random_range(0.5..2.0) } else { 1.0 })
            .collect();
        for hour in 0..24_usize {
            let (warmth, earlier) =
                (random.random_range(0.0..10.0), hour.checked_sub(1).map_or(1.0, |hour| prices[hour]));
            let load = (5.0 + hour as f64)
                * prices[hour].powf(-0.2)
                * earlier.powf(0.05)
                * f64::exp(0.03 * warmth + random.random_range(-0.05..0.05));
            text += &format!("{day} {hour:02}:00,{load},{},{warmth}\n", prices[hour]);
        }
    }
    text
}

#[test]
fn fit_recovers_planted_elasticities_and_writes_a_usable_file() {
    let desk = Desk::new();
    desk.write("meter.csv", measurements(true));
    let fit = desk.json("fit meter.csv --load load --price price --control warmth --cross 1 --out fit");
    for (term, planted) in fit["terms"].as_array().unwrap().iter().zip([-0.2, 0.05, 0.0, 0.03]) {
        let error = number(&term["standard_error"]);
        assert!((number(&term["value"]) - planted).abs() < 3.0 * error && error < 0.002, "{term}");
    }
    let demand = spike(&[&format!("load.town.elasticity.file={:?}", desk.path("fit/elasticity.toml"))])
        .column("load.town.demand")
        .to_vec();
    assert_close(demand[5], 100.0 * 1.1_f64.powf(number(&fit["self"])), 1e-9);
    assert_close(demand[6], 100.0 * 1.1_f64.powf(number(&fit["earlier"][0])), 1e-9);
    desk.write("fixed.csv", measurements(false));
    desk.refuses(2, "fit fixed.csv --load load --price price", &["never varies"]);
}
