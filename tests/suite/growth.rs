//! Tests hubs with many components of one kind. The solver treats them with other methods than small hubs,
//! and must get the same answers.

mod hubs;

use crate::support::*;
use hubs::{Divided, Part};

#[test]
fn a_store_that_is_cut_into_equal_parts_gives_the_same_prices() {
    let divided_into = |count: usize| {
        let hub = Divided { is_identical: true, ..Divided::new(Part::Stores, count, 30) };
        solve(&hub.to_toml(), &[])
    };
    let (whole, parts) = (divided_into(1), divided_into(60));
    assert!(whole.column("storage.s0.level")[29] > 1.0, "the store must open with a cost");
    parts.shows("carrier.power.price", whole.column("carrier.power.price"));
    parts.has("hub_cost", whole.get("hub_cost"));
}

#[test]
fn many_parts_of_each_kind_pass_the_audit_at_the_first_try() {
    for part in [Part::Stores, Part::DemandCharges, Part::Converters, Part::Supplies, Part::Loads] {
        let desk = Desk::with_case(&Divided::new(part, 40, 30).to_toml());
        for rule in RULES {
            let audit = &desk.json(&format!("run hub.toml --set pricing.rule={rule} --out {rule}"))["audit"];
            assert!(audit["passed"] == true && audit["solved_again"] == false, "{audit}");
            desk.run(&format!("audit {rule}"));
        }
    }
}

#[test]
fn demand_charges_that_share_their_rows_cost_what_separate_ones_do() {
    // A rolling horizon gives each charge its own constraints. With a single window it still sees the whole
    // horizon, so it serves as the reference.
    let stores = ["storage.s0.initial_level=0", "storage.s1.initial_level=0", "loop.inelastic=true"];
    let one_window = [&stores[..], &["solver.rolling={commit='48h',look_ahead='0h'}"]].concat();
    for (count, is_identical, period) in [(8, false, "day"), (12, false, "month"), (5, true, "month")] {
        let hub = Divided { is_identical, ..Divided::new(Part::DemandCharges, count, 48) }.to_toml();
        let hub = hub.replace("max = 400", &format!("max = 400\nbilling_period = '{period}'"));
        let desk = Desk::with_case(&hub);
        desk.run("check hub.toml --export model.lp");
        assert!(desk.read("model.lp").contains("shared_peak"));
        assert_close(solve(&hub, &stores).get("hub_cost"), solve(&hub, &one_window).get("hub_cost"), 1e-8);
    }
}

#[test]
fn ten_times_the_demand_charges_add_no_rows_for_each_step() {
    let rows = |count: usize, steps: usize| {
        let desk = Desk::with_case(&Divided::new(Part::DemandCharges, count, steps).to_toml());
        desk.run("check hub.toml --export model.lp");
        desk.read("model.lp").matches("row.").count()
    };
    let rows_per_day = |count: usize| rows(count, 72) - rows(count, 48);
    assert!((24..=rows_per_day(4)).contains(&rows_per_day(40)));
}
