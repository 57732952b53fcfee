//! Measures the wall time and the memory of whole `design` commands. That includes the other tariffs with
//! which a design is compared, but not the drawing of figures.
//!
//!     ELASTIHUB_DATA=../shared cargo bench --bench design

mod timing;

use nix::sys::resource::{UsageWho, getrusage};
use std::time::Instant;
use timing::{median, program};

const PERIODS: &str = "--set design={periods=[{name='night',hours=[22,23,0,1,2,3,4,5,6]},{name='peak',hours=[17,18,19,20]},{name='day'}]}";

fn main() -> std::io::Result<()> {
    let scratch = tempfile::tempdir()?;
    let mut jobs = vec![
        ("best-tariff, three given periods", format!("best-tariff {PERIODS}"), 21),
        ("responsive, three given periods", format!("responsive {PERIODS}"), 21),
        ("best-tariff, three windows", "best-tariff".into(), 7),
        ("responsive, three windows", "responsive".into(), 7),
        ("responsive, six windows", "responsive --set design.windows=6".into(), 3),
        (
            "best-tariff, three windows, a peak that leaves more than the margin",
            "best-tariff --set design.max_peak=56".into(),
            3,
        ),
    ];
    if let Ok(data) = std::env::var("ELASTIHUB_DATA") {
        let year = std::path::Path::new(&data).join("reference/year.toml").canonicalize()?;
        jobs.push(("The real year, three given periods", format!("{} {PERIODS}", year.display()), 1));
    }
    println!("| Design | Time, s | Most memory so far, MB |\n|---|--:|--:|");
    for (name, line, repeats) in jobs {
        let seconds = median(repeats, || {
            let start = Instant::now();
            program(scratch.path(), &format!("design {line} --no-figures"));
            start.elapsed().as_secs_f64()
        });
        println!("| {name} | {seconds:.3} | {} |", getrusage(UsageWho::RUSAGE_CHILDREN)?.max_rss() / 1024);
    }
    Ok(())
}
