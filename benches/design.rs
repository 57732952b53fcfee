//! Measures the CPU time and the peak memory of whole `design` commands, beside one solve of the same dispatch by HiGHS
//! with no warm start. A command includes the other tariffs with which a design is compared, but no figures.
//!
//!     ELASTIHUB_DATA=../shared cargo bench --bench design
//!
//! It needs Python with highspy. Without `ELASTIHUB_DATA`, the generated year takes the place of the real one.

mod side_by_side;
mod timing;

use side_by_side::{Bench, Times, side_by_side};
use timing::median;

const PERIODS: &str = "--set design={periods=[{name='night',hours=[22,23,0,1,2,3,4,5,6]},{name='peak',hours=[17,18,19,20]},{name='day'}]}";
const HOURLY_OFFERS: &str = "--set load.heating.reference_price=25 --set load.heating.elasticity.self=-0.1 \
    --set design={objective='margin',periods='step',offer.electric={floor=25,cap=100,max_mean_price=60},offer.heating={floor=12,cap=45,max_mean_price=30}}";
/// The exit codes of a design that is found, and of one that is refused as infeasible.
const FOUND: i32 = 0;
const REFUSED: i32 = 3;

/// A case, and how often each time is measured on it.
struct Case<'a> {
    bench: &'a Bench<'a>,
    line: &'a str,
    repeats: usize,
}

impl Case<'_> {
    fn print_row(&self, name: &str, settings: &str, exit_code: i32) {
        let Self { bench, line: case, repeats } = *self;
        let line = format!("design {case} {settings}");
        let command = format!("{line} --no-figures --out out");
        let times = side_by_side(3, || Times {
            yardstick: bench.cold_highs(case, repeats),
            ours: median(repeats, || timing::program_ending(bench.folder, &command, exit_code)),
        });
        let Times { yardstick, ours } = times;
        println!(
            "| {name} | {yardstick:.4} | {ours:.3} | {:.1} | {:.0} |",
            times.ratio(),
            bench.memory(&line)
        );
    }
}

fn main() {
    let scratch = tempfile::tempdir().expect("a scratch folder");
    let bench = &Bench { folder: scratch.path() };
    println!("| Design | Cold HiGHS, s | Ours, s | Ratio | Memory, MB |\n|---|--:|--:|--:|--:|");

    let year = Case { bench, line: &side_by_side::year(), repeats: 1 };
    year.print_row("A year, three given periods", PERIODS, FOUND);
    for limit in ["margin=1e9", "max_peak=8", "cap=10"] {
        year.print_row(
            &format!("Refused, at `{limit}`"),
            &format!("{PERIODS} --set design.{limit}"),
            REFUSED,
        );
    }
    year.print_row("A year, three windows", "", FOUND);

    let responsive = Case { bench, line: "responsive", repeats: 7 };
    responsive.print_row("`responsive`, hourly prices of two carriers", HOURLY_OFFERS, FOUND);
    responsive.print_row("`responsive`, three given periods", PERIODS, FOUND);
    responsive.print_row("`responsive`, six windows", "--set design.windows=6", FOUND);

    let best_tariff = Case { bench, line: "best-tariff", repeats: 7 };
    best_tariff.print_row("`best-tariff`, three windows", "", FOUND);
    best_tariff.print_row("With a peak that leaves more than the margin", "--set design.max_peak=56", FOUND);
    best_tariff.print_row("Refused, at `max_peak=30`", "--set design.max_peak=30", REFUSED);
}
