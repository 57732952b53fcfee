//! Measures how the CPU time of a `run` grows when a hub has ten times as many components of one kind.
//!
//!     cargo bench --bench growth

#[path = "../tests/suite/growth/hubs.rs"]
mod hubs;
mod timing;

use hubs::{Divided, Part};
use timing::{median, program};

const REPEATS: usize = 3;
const TENFOLD: &[usize] = &[4, 40, 400];
/// Some rows stop at 40, because a supply can have at most 48 demand charges, and the branch and bound for
/// 400 stores would run until its time limit.
const FEW: &[usize] = &[4, 40];

fn main() -> std::io::Result<()> {
    let scratch = tempfile::tempdir()?;
    println!(
        "| Parts | Steps | 4 of them, ms | 40, ms | 400, ms | Largest ratio |\n|---|--:|--:|--:|--:|--:|"
    );
    for steps in [24, 168] {
        let hub_with = |part: Part| Divided::new(part, 0, steps);
        let rows = [
            ("Stores", hub_with(Part::Stores), "traced", TENFOLD),
            ("Identical stores", Divided { is_identical: true, ..hub_with(Part::Stores) }, "traced", TENFOLD),
            ("Stores under marginal prices", hub_with(Part::Stores), "marginal", TENFOLD),
            (
                "Stores whose rules bind",
                Divided { rules_bind: true, ..hub_with(Part::Stores) },
                "traced",
                FEW,
            ),
            ("Demand charges", hub_with(Part::DemandCharges), "traced", FEW),
            ("Demand charges under marginal prices", hub_with(Part::DemandCharges), "marginal", FEW),
            ("Converters", hub_with(Part::Converters), "traced", TENFOLD),
            ("Supplies", hub_with(Part::Supplies), "traced", TENFOLD),
            ("Loads", hub_with(Part::Loads), "traced", TENFOLD),
        ];
        for (name, hub, rule, counts) in rows {
            let line = format!("run hub.toml --set pricing.rule={rule} --jobs 1 --no-figures");
            let mut times = Vec::new();
            for &count in counts {
                std::fs::write(scratch.path().join("hub.toml"), Divided { count, ..hub }.to_toml())?;
                times.push(1e3 * median(REPEATS, || program(scratch.path(), &line)));
            }
            let ratio = times.windows(2).map(|pair| pair[1] / pair[0]).fold(0.0, f64::max);
            let cells =
                [0, 1, 2].map(|index| times.get(index).map_or("–".into(), |time| format!("{time:.0}")));
            println!("| {name} | {steps} | {} | {ratio:.1} |", cells.join(" | "));
        }
    }
    Ok(())
}
