//! Measures the CPU time to read ten years of quarter-hourly data, against the time to read one year.
//!
//!     cargo bench --bench reading

mod timing;

use jiff::{SignedDuration, ZonedDateTime};
use std::fmt::Write;
use timing::{median, program};

/// Each layout has a name, the file's heading, and the `strftime` pattern with which its rows start.
const LAYOUTS: [(&str, &str, &str); 4] = [
    ("ISO stamps with offsets", "time,load", "%FT%T%:z,"),
    ("Local stamps with no zone", "time;load", "%d.%m.%Y %R;"),
    ("Date and time apart, month first", "date,time,load", "%m/%d/%Y,%I:%M %p,"),
    ("Year, month, day, hour and minute", "year,month,day,hour,minute,load", "%Y,%m,%d,%H,%M,"),
];

fn file(heading: &str, pattern: &str, years: i16) -> String {
    let mut time: ZonedDateTime = "2013-01-01T00:00[Europe/Berlin]".parse().expect("a moment");
    let mut text = format!("{heading}\n");
    while time.year() < 2013 + years {
        writeln!(text, "{}{}", time.strftime(pattern), 100 + text.len() % 89).expect("text grows");
        time = &time + SignedDuration::from_mins(15);
    }
    text
}

fn main() {
    let scratch = tempfile::tempdir().expect("a scratch folder");
    println!("| Layout | One year, ms | Ten years, ms | Ratio |\n|---|--:|--:|--:|");
    for (name, heading, pattern) in LAYOUTS {
        let [one, ten] = [1, 10].map(|years| {
            std::fs::write(scratch.path().join("data.csv"), file(heading, pattern, years)).expect("a file");
            median(7, || program(scratch.path(), "series data.csv --column load"))
        });
        println!("| {name} | {:.0} | {:.0} | {:.1} |", 1e3 * one, 1e3 * ten, ten / one);
    }
}
