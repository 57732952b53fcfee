//! Tests the mixed-integer dispatch on "tight" hubs, where minimum rates, start costs and either-or rules
//! leave few feasible schedules. The expected optima come from HiGHS.

use crate::support::*;
use std::process::Command;

/// The default relative optimality gap, at which the solver stops.
const GAP: f64 = 1e-4;

/// A random generator that is written out here, so that a new release of `rand` cannot change the hubs whose
/// optima are stated below.
struct SplitMix64(u64);

impl SplitMix64 {
    fn between(&mut self, low: u64, high: u64) -> u64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mut mixed = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        mixed = (mixed ^ (mixed >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        low + (mixed ^ (mixed >> 31)) % (high - low + 1)
    }

    fn one_in(&mut self, count: u64) -> bool {
        self.between(1, count) == 1
    }

    fn percent_of(&mut self, whole: u64, low: u64, high: u64) -> u64 {
        whole * self.between(low, high) / 100
    }

    fn series(&mut self, steps: usize, low: u64, high: u64) -> Vec<u64> {
        (0..steps).map(|_| self.between(low, high)).collect()
    }

    fn converter(&mut self, name: &str, input: &str, output: &str, max_input: u64) -> String {
        let min_input = self.percent_of(max_input, 30, 62);
        let start_cost = 200 * self.between(0, 2);
        let mut text = format!(
            "[converter.{name}]\ninput = '{input}'\noutput = {{ {output} }}\n\
             max_input = {max_input}\nmin_input = {min_input}\nstart_cost = {start_cost}\n"
        );
        for key in ["min_up_time", "min_down_time"] {
            if self.one_in(4) {
                text += &format!("{key} = '{}h'\n", self.between(2, 4));
            }
        }
        if self.one_in(4) {
            text += &format!("max_ramp = {}\n", self.percent_of(max_input, 30, 70));
        }
        text
    }

    fn storage(&mut self, name: &str, carrier: &str, capacity: u64) -> String {
        let rate = self.between(20, 36);
        let charge = self.percent_of(rate, 20, 58);
        let discharge = self.percent_of(rate, 20, 58);
        format!(
            "[storage.{name}]\ncarrier = '{carrier}'\ncapacity = {capacity}\n\
             max_charge = {rate}\nmax_discharge = {rate}\nmin_charge = {charge}\nmin_discharge = {discharge}\n\
             charge_efficiency = 0.9\ndischarge_efficiency = 0.9\n"
        )
    }
}

/// Returns a hub with a CHP unit, a boiler and a heat store, often a battery and sometimes a heat pump, all
/// with minimum rates. Heat cannot be dumped, and loads and prices jump from hour to hour. Some of the hubs
/// that have no price for lost load are infeasible.
fn tight_hub(seed: u64, steps: usize) -> String {
    let mut random = SplitMix64(seed);
    let mut text = format!(
        "format = 1\n[supply.gas]\ncarrier = 'gas'\nprice = {}\n\
         [supply.grid]\ncarrier = 'electricity'\nprice = {:?}\nmax = {}\nexport = {{ price = {}, max = {} }}\n",
        random.between(24, 34),
        random.series(steps, 20, 110),
        random.between(95, 135),
        random.between(25, 40),
        random.between(20, 40),
    );
    let chp = random.between(60, 90);
    let boiler = random.between(45, 70);
    let pump = random.between(6, 12);
    text += &random.converter("chp", "gas", "electricity = 0.35, heat = 0.45", chp);
    text += &random.converter("boiler", "gas", "heat = 0.9", boiler);
    if random.one_in(4) {
        text += &random.converter("heat_pump", "electricity", "heat = 3", pump);
    }
    let tank = random.between(45, 90);
    let battery = random.between(25, 60);
    text += &random.storage("tank", "heat", tank);
    if random.one_in(2) {
        text += &random.storage("battery", "electricity", battery);
    }
    let lost_load_key =
        ["", "", "lost_load_price = 3000\n", "lost_load_price = 100000\n"][random.between(0, 3) as usize];
    text += &format!(
        "[load.power]\ncarrier = 'electricity'\nbaseline = {:?}\n{lost_load_key}",
        random.series(steps, 20, 90)
    );
    text + &format!(
        "[load.heating]\ncarrier = 'heat'\nbaseline = {:?}\n{lost_load_key}",
        random.series(steps, 8, 70)
    )
}

/// The cost and the relative optimality gap that a run reports.
struct Answer {
    cost: f64,
    gap: f64,
}

impl Answer {
    fn of(text: &str, settings: &[&str]) -> Self {
        let solution = solve(text, settings);
        Self { cost: solution.get("hub_cost"), gap: solution.get("gap") }
    }

    /// Asserts that the optimum lies between the cost and the bound that the gap claims.
    #[track_caller]
    fn assert_brackets(&self, optimum: f64) -> &Self {
        let Self { cost, gap } = self;
        let rounding = 1e-7 * optimum;
        assert!(*cost >= optimum - rounding, "{cost} is below the optimum {optimum}");
        assert!(cost * (1.0 - gap) <= optimum + rounding, "a gap of {gap} at {cost} rules out {optimum}");
        self
    }

    /// Asserts that the answer is within the default gap of the optimum.
    #[track_caller]
    fn assert_reaches(&self, optimum: f64) {
        assert!(self.assert_brackets(optimum).gap <= GAP, "the gap is {}", self.gap);
    }
}

/// Pairs of a seed and the optimal cost that HiGHS proves for its hub of 24 steps.
const OPTIMA: [(u64, f64); 8] = [
    (0, 95_844.642_053),
    (2, 104_001.831_001),
    (3, 112_814.522_222),
    (5, 91_716.696_781),
    (9, 89_970.380_453),
    (12, 84_644.237_790),
    (17, 89_720.808_342),
    (28, 106_338.132_540),
];

#[test]
fn tight_days_reach_their_optima() {
    for (seed, optimum) in OPTIMA {
        Answer::of(&tight_hub(seed, 24), &[]).assert_reaches(optimum);
    }
}

#[test]
fn a_search_that_stops_at_a_wide_gap_still_states_a_true_one() {
    let mut stopped_short = false;
    for (seed, optimum) in OPTIMA {
        let answer = Answer::of(&tight_hub(seed, 24), &["solver.gap=0.3"]);
        assert!(answer.assert_brackets(optimum).gap <= 0.3);
        stopped_short |= answer.cost > optimum * (1.0 + GAP);
    }
    assert!(stopped_short, "every search found the optimum, so no bound was put to the test");
}

#[test]
fn a_search_repeats_exactly() {
    let [first, second] = [0, 1].map(|_| solve(&tight_hub(17, 24), &[]));
    for name in ["storage.tank.level", "converter.chp.input"] {
        assert_eq!(first.column(name), second.column(name));
    }
}

#[test]
fn a_tight_week_reaches_its_optimum() {
    Answer::of(&tight_hub(504, 168), &["solver.time_limit=1h"]).assert_reaches(752_372.683_488);
}

#[test]
fn stores_that_burn_off_a_surplus_reach_the_optimum() {
    let desk = Desk::new();
    let summary =
        desk.json("run --inelastic --set supply.grid.min=219 --set dump.x={carrier='electricity',cost=1000}");
    Answer { cost: number(&summary["hub_cost"]), gap: number(&summary["gap"]) }
        .assert_reaches(2_787_090.734_995);
}

#[test]
fn a_gap_is_put_down_to_time_only_if_time_ran_out() {
    // This horizon is just too long to be solved as one MILP, so a gap remains even with plenty of time.
    let steps = if cfg!(feature = "highs") { 1620 } else { 300 };
    let line = format!(
        "run year --inelastic --set time.steps={steps} --set supply.grid.export.price=200 --set solver.gap=1e-9"
    );
    for (limit, advice) in [("1e-6", "a longer `solver.time_limit`"), ("1h", "time was not the limit")] {
        let warnings =
            Desk::new().json(&format!("{line} --set solver.time_limit={limit}"))["warnings"].to_string();
        assert!(warnings.contains(advice), "{warnings}");
    }
}

#[test]
fn a_lost_load_price_that_means_never_changes_nothing() {
    let (seed, optimum) = OPTIMA[1];
    for price in ["1e9", "1e15"] {
        let settings = ["power", "heating"].map(|load| format!("load.{load}.lost_load_price={price}"));
        Answer::of(&tight_hub(seed, 24), &[&settings[0], &settings[1]]).assert_reaches(optimum);
    }
}

#[test]
fn a_day_that_only_its_least_rates_make_infeasible_is_called_so() {
    // The boiler is off or gives at least 36. In the second step that is 28 more than the load of 8, and the
    // tank can take only 20. Nor can the tank serve that load alone, until its minimum discharge is lowered
    // from 10 to 8.
    let text = "format = 1
        supply.gas = { carrier = 'gas', price = 30 }
        converter.boiler = { input = 'gas', output = { heat = 0.9 }, max_input = 60, min_input = 40 }
        storage.tank = { carrier = 'heat', capacity = 90, max_charge = 20, max_discharge = 20, min_discharge = 10 }
        load.heating = { carrier = 'heat', baseline = [30, 8, 40, 38] }";
    let error = case(text, &[]).solve().err().unwrap();
    assert_eq!(error.kind(), elastihub::ErrorKind::Infeasible, "{error}");
    solve(text, &["storage.tank.min_discharge=8"]);
}

#[test]
fn a_missing_program_is_refused_though_no_search_is_needed() {
    let desk = Desk::new();
    for (program, words) in
        [("cbc", "coinor-cbc"), ("glpk", "glpk-utils"), ("gurobi", "gurobi_cl"), ("cplex", "CPLEX")]
    {
        let mut command = desk.command(&format!("run akkas --set solver.program={program}"), &[]);
        let output = command.env("PATH", desk.path("")).output().unwrap();
        let message = String::from_utf8_lossy(&output.stderr);
        assert_eq!(output.status.code(), Some(2), "{message}");
        assert!(message.contains("solver.program") && message.contains(words), "{message}");
    }
}

#[test]
#[cfg(unix)]
fn each_program_is_given_the_time_limit_and_its_failure_is_reported() {
    use std::os::unix::fs::PermissionsExt;
    let desk = Desk::with_case(&tight_hub(0, 24));
    for (program, command, limit) in [
        ("cbc", "cbc", "seconds 80"),
        ("glpk", "glpsol", "--tmlim 80"),
        ("gurobi", "gurobi_cl", "TimeLimit=80"),
        ("cplex", "cplex", "set timelimit 80"),
    ] {
        desk.write(command, "#!/bin/sh\necho \"$@\" > arguments\nexit 7\n");
        std::fs::set_permissions(desk.path(command), std::fs::Permissions::from_mode(0o755)).unwrap();
        let line = format!("run hub.toml --set solver.program={program} --set solver.time_limit=101s");
        let output = desk.command(&line, &[]).env("PATH", desk.path("")).output().unwrap();
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.code() == Some(1) && message.contains(command), "{message}");
        assert!(desk.read("arguments").contains(limit), "{}", desk.read("arguments"));
    }
}

#[test]
#[ignore = "needs cbc and glpsol"]
fn a_run_through_an_installed_program_reaches_the_optimum() {
    let (seed, optimum) = OPTIMA[0];
    for program in ["solver.program=cbc", "solver.program=glpk"] {
        Answer::of(&tight_hub(seed, 24), &[program]).assert_reaches(optimum);
    }
}

/// Runs `program` in the test's folder, and returns its standard output.
fn printed(desk: &Desk, program: &str, arguments: &[&str]) -> String {
    let output = Command::new(program).args(arguments).current_dir(desk.path("")).output().unwrap();
    assert!(output.status.success(), "{output:?}");
    String::from_utf8(output.stdout).unwrap()
}

/// Returns the optimal cost that HiGHS finds for `hub.toml`, or infinity if it is infeasible.
fn optimum_by_highs(desk: &Desk) -> f64 {
    let script = "import highspy; h = highspy.Highs(); h.silent(); h.readModel('model.lp'); \
        h.setOptionValue('mip_rel_gap', 1e-8); h.run(); \
        print({'kOptimal': h.getObjectiveValue(), 'kInfeasible': 'inf'}[h.getModelStatus().name])";
    desk.run("check hub.toml --export model.lp --no-figures");
    printed(desk, "python3", &["-c", script]).trim().parse().unwrap()
}

#[test]
#[ignore = "needs Python with highspy"]
fn tight_days_agree_with_highs() {
    for seed in 1000..1020 {
        let text = tight_hub(seed, 24);
        match optimum_by_highs(&Desk::with_case(&text)) {
            f64::INFINITY => Desk::with_case(&text).refuses(3, "run hub.toml", &[]),
            optimum => Answer::of(&text, &[]).assert_reaches(optimum),
        }
    }
}

#[test]
#[ignore = "needs Python with highspy, cbc and glpsol"]
fn other_solvers_read_an_export_whose_limits_mean_none() {
    let name = "engine_".repeat(15);
    let text = format!(
        "format = 1
        supply.grid = {{ carrier = 'electricity', price = [30, 40, 90, 120], max = 1e30, export = {{ price = 35, max = 5 }} }}
        supply.gas = {{ carrier = 'gas', price = 20, max = 1e15 }}
        converter.{name} = {{ input = 'gas', output = {{ electricity = 0.4 }}, max_input = 50, min_input = 9, max_ramp = 1e30 }}
        load.site = {{ carrier = 'electricity', baseline = [30, 40, 50, 60] }}"
    );
    // In the last two hours the grid costs more than the engine's 50, so the engine gives its full 20. The
    // grid supplies everything else.
    let optimum = 30.0 * 30.0 + 40.0 * 40.0 + 2.0 * 20.0 * 50.0 + 30.0 * 90.0 + 40.0 * 120.0;
    let desk = Desk::with_case(&text);
    assert_close(optimum_by_highs(&desk), optimum, 1e-9);
    let cbc = printed(&desk, "cbc", &["model.lp", "solve", "solution", "cbc.txt"]);
    assert!(!cbc.contains("###"), "{cbc}");
    assert!(desk.read("cbc.txt").starts_with(&format!("Optimal - objective value {optimum}.0")));
    printed(&desk, "glpsol", &["--lp", "model.lp", "-o", "glpk.txt"]);
    assert!(desk.read("glpk.txt").contains(&format!("cost = {optimum} (MINimum)")));
}
