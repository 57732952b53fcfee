//! Measures the time from a changed number to its audited answer, with a session and without, and a session's memory
//! over very many moves.
//!
//!     cargo bench --bench explore [-- time | memory | stopping]

use elastihub::{Case, Session, Watch};
use std::process::{self, Command};
use std::time::{Duration, Instant};

/// An hour of dragging at ten moves a second on a day, and half a minute of it on a year.
const LONG_DRAGS: [(&str, usize); 2] = [("responsive", 36_000), ("year", 120)];
/// The fractional parts of its multiples never repeat, so no move finds the answer of an earlier one.
const GOLDEN_RATIO: f64 = 1.618_033_988_749_895;

const ELASTICITY: &str = "load.electric.elasticity.self";
const PRICE: &str = "supply.gas.price";
const SIZE: &str = "storage.battery.capacity";
const KEYS: [&str; 3] = [ELASTICITY, PRICE, SIZE];
/// A move takes a key up to this share away from its value in the case.
const WIDEST_MOVE: f64 = 0.25;

/// Makes the move with this `number`, which changes one `key` from its value at the `start`.
fn move_key(case: &mut Case, start: &Case, key: &str, number: usize) -> elastihub::Result<()> {
    let value: f64 = start.get(key).and_then(|text| text.parse().ok()).expect("a number of the case");
    let place = 2.0 * (number as f64 * GOLDEN_RATIO).fract() - 1.0;
    case.set(key, value * (1.0 + WIDEST_MOVE * place)).map(drop)
}

fn milliseconds<T>(job: impl FnOnce() -> T) -> (f64, T) {
    let start = Instant::now();
    let result = job();
    (1e3 * start.elapsed().as_secs_f64(), result)
}

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

/// The memory that this process holds now. Its peak would not do, as Linux starts that at the peak of `cargo`.
fn megabytes() -> f64 {
    let listing = Command::new("ps").args(["-o", "rss=", "-p", &process::id().to_string()]).output();
    let listing = String::from_utf8(listing.expect("`ps` runs").stdout).expect("it prints text");
    listing.trim().parse::<f64>().expect("it prints kibibytes") * 1024.0 / 1e6
}

/// Returns the median times of so many `moves`, cold and warm. The two alternate, so that a busy machine slows both.
fn cold_and_warm(start: &Case, key: &str, moves: usize) -> elastihub::Result<[f64; 2]> {
    let mut case = start.clone();
    let mut session = Session::new();
    session.solve(&case)?;
    let mut cold_times = Vec::new();
    let mut warm_times = Vec::new();
    for number in 0..moves {
        move_key(&mut case, start, key, number)?;
        let (cold_time, cold) = milliseconds(|| case.solve());
        let (warm_time, warm) = milliseconds(|| session.solve(&case));
        let [cold, warm] = [cold?, warm?].map(|solution| solution.figure("hub_cost").expect("a cost"));
        assert!((warm - cold).abs() <= 1e-9 * cold.abs(), "{key}: {warm} is not {cold}");
        cold_times.push(cold_time);
        warm_times.push(warm_time);
    }
    Ok([median(cold_times), median(warm_times)])
}

fn time() -> elastihub::Result<()> {
    println!("| Case, cold → warm in ms | An elasticity | A price | A size |\n|---|--:|--:|--:|");
    let day = Case::built_in("responsive")?;
    let year = Case::built_in("year")?;
    let marginal = |case: &Case| case.clone().set("pricing.rule", "marginal").cloned();
    for (name, case, moves) in [
        ("`responsive`", day.clone(), 501),
        ("The same under marginal prices", marginal(&day)?, 501),
        ("`year`", year.clone(), 7),
        ("The same on a rolling horizon", year.variant("rolling")?, 3),
        ("The same under marginal prices", marginal(&year)?, 3),
    ] {
        let mut cells = Vec::new();
        for key in KEYS {
            let [cold, warm] = cold_and_warm(&case, key, moves)?;
            let decimals = if cold < 10.0 { 2 } else { 0 };
            cells.push(format!("{cold:.decimals$} → {warm:.decimals$}"));
        }
        println!("| {name} | {} |", cells.join(" | "));
    }
    Ok(())
}

fn memory() -> elastihub::Result<()> {
    println!("| Case | Moves | Memory in MB after a tenth | After half | After all |\n|---|--:|--:|--:|--:|");
    for (name, moves) in LONG_DRAGS {
        let start = Case::built_in(name)?;
        let mut case = start.clone();
        let mut session = Session::new();
        let mut sizes = Vec::new();
        for number in 1..=moves {
            move_key(&mut case, &start, KEYS[number % KEYS.len()], number)?;
            session.solve(&case)?;
            if [moves / 10, moves / 2, moves].contains(&number) {
                sizes.push(format!("{:.1}", megabytes()));
            }
        }
        println!("| `{name}` | {moves} | {} |", sizes.join(" | "));
    }
    Ok(())
}

/// Stops solves of the year at moments spread over their length, and measures how long they take to end.
fn stopping() -> elastihub::Result<()> {
    const MOMENTS: usize = 11;
    println!("| Price rule | Longest time to stop, ms |\n|---|--:|");
    for rule in ["traced", "marginal"] {
        let start = Case::built_in("year")?;
        let mut case = start.clone();
        case.set("pricing.rule", rule)?;
        let mut session = Session::new();
        let (length, _) = milliseconds(|| session.solve(&case));
        let mut delays = Vec::new();
        for moment in 0..MOMENTS {
            move_key(&mut case, &start, PRICE, moment)?;
            let watch = Watch::new();
            let watched = case.clone().watched_by(&watch);
            delays.push(std::thread::scope(|scope| {
                let solving = scope.spawn(|| session.solve(&watched));
                std::thread::sleep(Duration::from_secs_f64(length / 1e3 * moment as f64 / MOMENTS as f64));
                watch.stop();
                milliseconds(|| solving.join()).0
            }));
        }
        let longest = delays.iter().copied().fold(0.0, f64::max);
        println!("| {rule} | {longest:.0} |");
    }
    Ok(())
}

fn main() -> elastihub::Result<()> {
    let named: Vec<String> = std::env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    // Memory comes first, as the peak of an earlier table would hide its own.
    let tables: [(&str, fn() -> _); 3] = [("memory", memory), ("time", time), ("stopping", stopping)];
    for (_, table) in
        tables.iter().filter(|(name, _)| named.is_empty() || named.iter().any(|word| word == name))
    {
        table()?;
        println!();
    }
    Ok(())
}
