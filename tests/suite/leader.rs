//! The hub as price leader: designs for its margin or for welfare, of several offers, and within limits that vary in
//! time. `ELASTIHUB_SEEDS=FIRST..END` tries other random hubs.

use crate::mixed::seeds;
use crate::support::*;
use elastihub::{Case, Solution};
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use rayon::prelude::*;
use serde_json::Value;

/// The exit status of a design that has no best tariff.
const NO_BEST: i32 = 3;

/// Demand is 150 − price in each of two hours, in which energy costs 20 and 60.
const TOWN: &str = "supply.grid = { carrier = 'power', price = [20, 60] }
load.town = { carrier = 'power', baseline = [100, 100], reference_price = 50, elasticity.self = -0.5 }
design = { objective = 'margin', periods = 'step' }";

/// In one hour, each load's demand is 140 − its own price + 0.2 times the other's. Power costs 20, and heat 60.
const SUBSTITUTES: &str = "supply.grid = { carrier = 'power', price = [20] }
supply.boiler = { carrier = 'heat', price = 60 }
load.power = { carrier = 'power', baseline = 100, reference_price = 50, elasticity = { self = -0.5, between.heat = 0.1 } }
load.heat = { carrier = 'heat', baseline = 100, reference_price = 50, elasticity = { self = -0.5, between.power = 0.1 } }
design = { objective = 'margin', periods = 'step', offer.power = {}, offer.heat = {} }";

/// A design's summary, and the run of the case that it writes.
struct Designed {
    summary: Value,
    run: Solution,
}

/// `settings` are separated by spaces.
fn command(settings: &str) -> String {
    settings
        .split_whitespace()
        .fold("design hub.toml --out out".into(), |line, setting| line + " --set " + setting)
}

impl Designed {
    #[track_caller]
    fn new(hub: &str, settings: &str) -> Self {
        let desk = Desk::with_case(hub);
        let summary = desk.json(&command(settings));
        Self { summary, run: Case::load(desk.path("out/designed.toml")).unwrap().solve().unwrap() }
    }

    fn is_proven(&self) -> bool {
        self.summary["design"]["proven"] == true
    }

    #[track_caller]
    fn proves(&self, load: &str, prices: &[f64], margin: f64) -> &Self {
        assert!(self.is_proven(), "{}", self.summary["design"]["doubts"]);
        self.run.shows(&format!("load.{load}.price"), prices);
        assert!((self.run.get("hub_margin") - margin).abs() < 0.05, "{}", self.run.get("hub_margin"));
        self
    }

    #[track_caller]
    fn warns(&self, words: &str) {
        let warnings = self.summary["warnings"].to_string();
        assert!(warnings.contains(words), "{warnings}");
    }
}

#[track_caller]
fn refuses(hub: &str, settings: &str, status: i32, words: &[&str]) {
    Desk::with_case(hub).refuses(status, &command(settings), words);
}

#[test]
fn a_monopoly_prices_halfway_between_its_cost_and_the_price_at_which_demand_ends() {
    Designed::new(TOWN, "").proves("town", &[85.0, 105.0], 65.0 * 65.0 + 45.0 * 45.0);
    Designed::new(TOWN, "design.periods=[{name='all'}]").proves("town", &[95.0, 95.0], 2.0 * 55.0 * 55.0);
    Designed::new(TOWN, "design.margin=1e6")
        .proves("town", &[85.0, 105.0], 6250.0)
        .warns("`design.margin` has no effect");
}

#[test]
fn welfare_is_highest_at_marginal_cost_and_the_lowest_fixed_charge() {
    let design = Designed::new(TOWN, "design.objective=welfare");
    design
        .proves("town", &[20.0, 60.0], 0.0)
        .run
        .has("loads.town.surplus_change", 30.0 * 115.0 - 10.0 * 95.0);
    let with_fixed = Designed::new(TOWN, "design.objective=welfare design.fixed.day=[120,inf]");
    with_fixed.proves("town", &[20.0, 60.0], 10.0).warns("low end of `design.fixed`");
}

#[test]
fn series_and_a_mean_limit_the_prices() {
    Designed::new(TOWN, "design.cap=[70,inf] design.floor=[0,110]").proves("town", &[70.0, 110.0], 6000.0);
    // One price for both steps must keep the lower cap.
    Designed::new(TOWN, "design.periods=[{name='all'}] design.cap=[200,70]").proves(
        "town",
        &[70.0, 70.0],
        4800.0,
    );
    // The margin is 6250 − 2 (95 − mean)².
    let design = Designed::new(TOWN, "design.max_mean_price=90");
    let limit = &design.proves("town", &[80.0, 100.0], 6200.0).summary["design"]["limits"]["max_mean_price"];
    assert_close(number(&limit["marginal_cost"]), 20.0, 1e-4);
    assert_close(number(&limit["cost"]), 50.0, 1e-4);
}

#[test]
fn substitutes_are_priced_together() {
    // Both demands end where both prices are 175, and each price is halfway from its cost to there.
    let design = Designed::new(SUBSTITUTES, "design.cap=139.9");
    design.proves("power", &[97.5], 77.5 * 66.0 + 57.5 * 42.0).proves("heat", &[117.5], 7530.0);
    // With heat held at 100, the margin has the slope 188 − 2 · price in the price of power.
    let capped = Designed::new(SUBSTITUTES, "design.cap=150 design.offer.heat.cap=100");
    capped.proves("power", &[94.0], 74.0 * 66.0 + 40.0 * 58.8);
    assert_eq!(capped.summary["design"]["binding"], serde_json::json!(["heat.cap"]));
    Designed::new(SUBSTITUTES, "design.objective=welfare design.cap=139.9")
        .proves("power", &[20.0], 0.0)
        .proves("heat", &[60.0], 0.0);
}

#[test]
fn offers_with_different_taxes_are_proven_to_give_the_most_surplus() {
    let taxed = "design.objective=surplus design.margin=2000 load.heat.tariff.tax=0.2";
    let design = Designed::new(SUBSTITUTES, taxed);
    assert!(design.is_proven(), "{}", design.summary["design"]["doubts"]);
    design.run.has("hub_margin", 2000.0);
}

#[test]
fn a_price_goes_to_its_cap_where_demand_that_stays_at_its_limit_earns_more() {
    // Demand stops at 30 once the price is 120. At 130 that earns 3300 and 2100, against 4225 and 2025.
    let clipped = |cap: &str| Designed::new(TOWN, &format!("load.town.limits=[0.3,2] design.cap={cap}"));
    clipped("125").proves("town", &[85.0, 105.0], 6250.0);
    clipped("130").proves("town", &[85.0, 130.0], 6325.0);
    clipped("400").proves("town", &[400.0, 400.0], 21_600.0);
    let uncapped = clipped("inf");
    assert!(!uncapped.is_proven());
    uncapped.warns("without bound; a cap of 119.9 would rule that out");
    let cap = &clipped("130").summary["design"]["limits"]["cap"];
    assert!(cap["binds"] == true && cap["cost"].is_null(), "{cap}");
}

#[test]
fn substitutes_without_caps_are_not_proven_and_every_missing_cap_is_named() {
    // With heat at 1000, power sells 160 at a price of 180.
    let prices = ["load.heat.tariff={kind='given',price=1000}", "load.power.tariff={kind='given',price=180}"];
    case(SUBSTITUTES, &prices).solve().unwrap().has("hub_margin", 160.0 * 160.0);
    for (objective, margin) in [("margin", 7530.0), ("welfare", 0.0)] {
        let design = Designed::new(SUBSTITUTES, &format!("design.objective={objective}"));
        assert!(!design.is_proven());
        assert!((design.run.get("hub_margin") - margin).abs() < 0.05);
        design.warns("the offers `power` and `heat` have no `cap`");
        design.warns("the best of the tariffs that keep all demand within");
        design.warns("a cap of 140 for `power`, and a cap of 140 for `heat` would together rule that out");
    }
    assert!(Designed::new(SUBSTITUTES, "design.cap=140").is_proven());
    Designed::new(SUBSTITUTES, "design.offer.power.cap=120").warns("offer `heat` has no `cap`");
}

#[test]
fn members_without_a_cap_are_proven_only_if_their_demand_ends_at_one_price() {
    let members = "members = { file = 'meters.csv', attributes = 'who.csv', elasticity_scale = 'scale' }";
    for (scale, is_proven) in [(1.0, true), (0.05, false)] {
        let desk = Desk::with_case(&TOWN.replace("baseline = [100, 100]", members));
        desk.write("meters.csv", "a,b\n50,50\n50,50\n");
        desk.write("who.csv", format!("member,scale\na,1\nb,{scale}\n"));
        let design = &desk.json(&command(""))["design"];
        assert_eq!(design["proven"], is_proven, "{}", design["doubts"]);
        assert_eq!(
            design["doubts"].to_string().contains("a cap of 149.9"),
            !is_proven,
            "{}",
            design["doubts"]
        );
    }
}

#[test]
fn under_a_mean_the_largest_clipped_demands_pay_the_cap() {
    // Demand stops at 80 % once the price is 70. Within that, a pair of hours earns 11,600, at 70 and 60. At 100 and 30
    // it earns 80 · 160 + 10 · 120.
    let baseline = format!("{:?}", [200, 100].repeat(6));
    let hub = TOWN.replace("[100, 100]", &baseline).replace("[20, 60]", "20");
    let settings = "load.town.limits=[0.8,1.3] design.max_mean_price=65";
    let design = Designed::new(&hub, &format!("{settings} design.cap=100"));
    design.run.shows("load.town.price", &[100.0, 30.0].repeat(6)).has("hub_margin", 6.0 * 14_000.0);
    design.warns("a cap of 69.99 and a floor of 20.01 would rule that out");
    assert!(Designed::new(&hub, &format!("{settings} design.cap=69.99 design.floor=20.01")).is_proven());
}

#[test]
fn a_cap_in_another_unit_draws_a_warning() {
    let warnings =
        |cap: &str| Designed::new(TOWN, &format!("design.cap={cap}")).summary["warnings"].to_string();
    assert!(warnings("1200").contains("`design.cap` is about 1200, and the reference price is about 50"));
    assert!(!warnings("[1200,900]").contains("one unit"));
}

#[test]
fn an_inelastic_load_pays_its_cap() {
    let hub = TOWN.replace(", elasticity.self = -0.5", "");
    Designed::new(&hub, "design.loads=['town'] design.cap=[70,90]").proves("town", &[70.0, 90.0], 8000.0);
    Designed::new(TOWN, "loop.inelastic=true design.loads=['town'] design.cap=70")
        .proves("town", &[70.0; 2], 6000.0);
    refuses(&hub, "design.loads=['town']", NO_BEST, &["load `town` buys no less", "`design.cap`"]);
    // It is the cause even if its price moves another load's demand, which is not concave either.
    for objective in ["margin", "welfare"] {
        let settings = format!("load.heat.elasticity=none design.objective={objective}");
        refuses(SUBSTITUTES, &settings, NO_BEST, &["load `heat` buys no less", "`design.offer.heat.cap`"]);
    }
}

#[test]
fn a_margin_without_a_bound_is_refused_with_its_cause() {
    refuses(TOWN, "design.fixed.day=[0,inf]", NO_BEST, &["design.fixed.day", "no upper end"]);
    refuses(TOWN, "load.town.elasticity.conserve_energy=true", NO_BEST, &["only shifts"]);
    refuses(TOWN, "load.town.elasticity.form=constant", NO_BEST, &["falls too little", "below −1"]);
    // The sales are concave as long as `between` is no larger than the self-elasticity.
    let strong = "load.power.elasticity.between.heat=0.8 load.heat.elasticity.between.power=0.8";
    refuses(SUBSTITUTES, strong, NO_BEST, &["grows without bound", "elasticity.between.heat` = 0.499"]);
    let caps = "set all of `design.offer.power.cap`, `design.offer.heat.cap`";
    refuses(SUBSTITUTES, strong, NO_BEST, &[caps, "as those values are approached"]);
    let capped = Designed::new(SUBSTITUTES, &format!("{strong} design.cap=100"));
    assert!(!capped.is_proven());
    capped.run.has("hub_margin", 130.0 * (80.0 + 40.0));
    capped.warns("elasticity.between.power` = 0.499");
}

#[test]
fn a_constant_elasticity_gives_the_markup_of_lerner() {
    let design = Designed::new(TOWN, "load.town.elasticity={self=-2,form='constant'}");
    assert!(!design.is_proven());
    assert_close(design.run.get("hub_margin"), 20.0 * 100.0 / 0.64 + 60.0 * 100.0 / 5.76, 1e-4);
}

#[test]
fn limits_and_offers_that_conflict_are_refused_with_the_nearest_value() {
    for (hub, settings, words) in [
        (TOWN, "design.floor=[10,80] design.cap=[50,70]", &["design.cap", "in step 1", "to 80"][..]),
        (
            TOWN,
            "design.floor=[10,60] design.cap=[50,70] design.periods=[{name='all'}]",
            &["period `all`", "to 60"],
        ),
        (TOWN, "design.floor=[10,80] design.max_mean_price=40", &["design.max_mean_price", "at least 45"]),
        (TOWN, "design.cap=[1,2,3]", &["design.cap", "3 values"]),
        (TOWN, "design.periods=hourly", &["design.periods", "step"]),
        (
            SUBSTITUTES,
            "design.offer.heat.floor=80 design.cap=70",
            &["design.cap", "`design.offer.heat.floor`"],
        ),
        (SUBSTITUTES, "design.offer.heat.loads=['power']", &["load `power` is in two offers"]),
        (SUBSTITUTES, "design.offer.gas.cap=1", &["design.offer.gas", "no load `gas`"]),
    ] {
        refuses(hub, settings, 2, words);
    }
    // A peak of 60 takes a price of 90.
    refuses(
        TOWN,
        "design.cap=[70,100] design.max_peak=60",
        NO_BEST,
        &["`max_peak` = 80.0", "`cap` higher by 20.0"],
    );
}

const STEPS: usize = 8;

/// One offer of a random design. It has the name of its load.
struct RandomOffer {
    name: &'static str,
    /// It has a price for every step if this is `None`.
    windows: Option<usize>,
    floor: f64,
    caps: [f64; STEPS],
    max_mean: f64,
}

impl RandomOffer {
    /// Some caps are so high that demand is clipped below them.
    fn new(name: &'static str, reference: f64, random: &mut ChaCha8Rng) -> Self {
        let highest = [1.6, 2.2, 4.5][random.random_range(0..3)];
        Self {
            name,
            windows: [None, None, Some(1), Some(2), Some(3)][random.random_range(0..5)],
            floor: random.random_range(0.0..0.6) * reference,
            caps: [0; STEPS].map(|_| random.random_range(0.8..1.0) * highest * reference),
            max_mean: if random.random_bool(0.4) { 1.2 * reference } else { f64::INFINITY },
        }
    }

    fn table(&self) -> String {
        let Self { name, windows, floor, caps, max_mean } = self;
        let periods = windows.map_or("periods = 'step'".into(), |windows| format!("windows = {windows}"));
        format!(
            "design.offer.{name} = {{ {periods}, floor = {floor:?}, cap = {caps:?}, max_mean_price = {max_mean:?} }}\n"
        )
    }

    fn allows(&self, prices: &[f64]) -> bool {
        prices.iter().zip(self.caps).all(|(price, cap)| (self.floor..=cap).contains(price))
            && prices.iter().sum::<f64>() / STEPS as f64 <= self.max_mean * (1.0 + 1e-6)
            && starts_of(prices).len() <= self.windows.unwrap_or(STEPS)
    }

    /// Prices within the limits. Each is up to `distance` times the cap away from the one of `centre`.
    fn prices_near(&self, centre: &[f64], distance: f64, random: &mut ChaCha8Rng) -> Vec<f64> {
        let mut starts = match self.windows {
            None => (0..STEPS).collect(),
            Some(_) if random.random_bool(0.5) => starts_of(centre),
            Some(windows) => (0..windows).map(|_| random.random_range(0..STEPS)).collect(),
        };
        starts.extend(starts.is_empty().then_some(0));
        let start_of =
            |step: usize| *starts.iter().min_by_key(|start| (step + STEPS - **start) % STEPS).unwrap();
        let moves = self.caps.map(|cap| random.random_range(-distance..distance) * cap);
        let price = |start: usize| {
            let caps = (0..STEPS).filter(|&step| start_of(step) == start).map(|step| self.caps[step]);
            (centre[start] + moves[start]).clamp(self.floor, caps.fold(f64::MAX, f64::min))
        };
        let prices: Vec<f64> = (0..STEPS).map(start_of).map(price).collect();
        let mean = prices.iter().sum::<f64>() / STEPS as f64;
        let shrink =
            if mean > self.max_mean { (self.max_mean - self.floor) / (mean - self.floor) } else { 1.0 };
        prices.iter().map(|price| self.floor + shrink * (price - self.floor)).collect()
    }
}

/// The steps in which the price changes.
fn starts_of(prices: &[f64]) -> Vec<usize> {
    (0..STEPS).filter(|&step| prices[step] != prices[(step + STEPS - 1) % STEPS]).collect()
}

/// A hub with a limited grid, a CHP unit and a store, whose two loads are substitutes.
fn random_hub(random: &mut ChaCha8Rng) -> String {
    let [price, power, heat] = [20.0..110.0, 50.0..130.0, 30.0..80.0]
        .map(|range| format!("{:.1?}", [0; STEPS].map(|_| random.random_range(range.clone()))));
    let [grid, capacity, own, cross, between, least, tax] =
        [40.0..120.0, 1.0..200.0, -0.7..-0.3, 0.0..0.004, 0.0..0.04, -0.3..0.4, -0.2..0.2]
            .map(|range| random.random_range::<f64, _>(range));
    format!(
        "time.step = '3h'
supply.grid = {{ carrier = 'power', price = {price}, max = {grid} }}
supply.peaker = {{ carrier = 'power', price = 200 }}
supply.gas = {{ carrier = 'gas', price = 25 }}
converter.chp = {{ input = 'gas', output = {{ power = 0.35, heat = 0.45 }}, max_input = 60 }}
converter.boiler = {{ input = 'gas', output.heat = 0.9 }}
storage.battery = {{ carrier = 'power', capacity = {capacity}, max_charge = 20, max_discharge = 20, charge_efficiency = 0.9, exclusive = false }}
load.power = {{ carrier = 'power', baseline = {power}, reference_price = 70, elasticity = {{ self = {own}, cross = {cross}, between.heat = {between} }}, limits = [{least:?}, 1.6], tariff = {{ kind = 'given', price = 70, tax = {tax:?} }} }}
load.heat = {{ carrier = 'heat', baseline = {heat}, reference_price = 30, elasticity = {{ self = -0.4, between.power = {between} }}, tariff = {{ kind = 'given', price = 30 }} }}\n",
        least = least.max(0.0),
        tax = tax.max(0.0),
    )
}

/// Returns whether the design was proven. One that is not must still be the best of its neighbours.
fn check_against_random_prices(seed: u64) -> bool {
    let random = &mut ChaCha8Rng::seed_from_u64(seed);
    let hub = random_hub(random);
    let offers = [RandomOffer::new("power", 70.0, random), RandomOffer::new("heat", 30.0, random)];
    let objective = if seed.is_multiple_of(3) { "welfare" } else { "margin" };
    let text = format!("{hub}design.objective = '{objective}'\n{}{}", offers[0].table(), offers[1].table());
    let design = Designed::new(&text, "");
    let value = |run: &Solution| {
        let surplus = run.get("loads.power.surplus_change") + run.get("loads.heat.surplus_change");
        run.get("hub_margin") + if objective == "welfare" { surplus } else { 0.0 }
    };
    let best = value(&design.run);
    let designed = |offer: &RandomOffer| design.run.column(&format!("load.{}.price", offer.name)).to_vec();
    let designed = offers.each_ref().map(designed);
    assert!(offers.iter().zip(&designed).all(|(offer, prices)| offer.allows(prices)), "seed {seed}\n{text}");

    let mut rival = case(&hub, &[]);
    let distances = if design.is_proven() { &[2.0, 0.5, 0.05, 0.003][..] } else { &[0.003] };
    for &distance in distances.iter().cycle().take(12 * distances.len()) {
        for (offer, centre) in offers.iter().zip(&designed) {
            let prices = offer.prices_near(centre, distance, random);
            rival.set(&format!("load.{}.tariff.price", offer.name), format!("{prices:?}")).unwrap();
        }
        let found = value(&rival.solve().unwrap());
        let allowed_gap = if design.is_proven() { 1e-4 } else { 1e-2 };
        assert!(found <= best + allowed_gap * best.abs(), "seed {seed}: {found} beats {best}\n{text}");
    }
    design.is_proven()
}

#[test]
fn no_random_prices_within_the_limits_beat_the_leaders() {
    let proven: Vec<bool> = seeds(0..12).into_par_iter().map(check_against_random_prices).collect();
    assert!(2 * proven.iter().filter(|is_proven| **is_proven).count() > proven.len(), "{proven:?}");
}

#[test]
fn limits_that_only_clipped_demand_can_meet_are_not_called_infeasible() {
    // The hub needs a price of 90 in the second hour. The mean then leaves 10 for the first, where demand stops at 100.
    let settings = "supply.grid.max=[200,60] load.town.limits=[0,1] design.max_mean_price=50 \
        load.town.tariff={kind='flat',price=100}";
    let designed = Designed::new(TOWN, settings);
    designed.run.shows("load.town.price", &[10.0, 90.0]);
    assert_close(designed.run.get("hub_margin"), -10.0 * 100.0 + 30.0 * 60.0, 1e-4);
    assert!(!designed.is_proven());
}
