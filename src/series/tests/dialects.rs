//! A randomised test of the reader. It writes one series in random combinations of the ways that publishers
//! write theirs, and the reader must return the same values at the same instants, or refuse the file.
//! `ELASTIHUB_FUZZ` raises the number of trials.

use super::*;
use crate::series::fuzz::for_each_seed;
use crate::time::HOUR;
use jiff::tz::TimeZone;
use jiff::{SignedDuration, ZonedDateTime};
use rand::RngExt;
use rand::rngs::ChaCha8Rng;
use rand::seq::{IndexedRandom, SliceRandom};
use std::cell::Cell;
use std::io::Write;

/// The series that is written and must come back. It covers whole local days.
struct Truth {
    zone: TimeZone,
    step: SignedDuration,
    starts: Vec<ZonedDateTime>,
    values: Vec<f64>,
}

impl Truth {
    fn new(random: &mut ChaCha8Rng) -> Self {
        // Each zone with a day or two before its changes of the clocks, and some other days.
        let (name, days) = *[
            ("Europe/Berlin", ["2023-03-25", "2023-10-28"]),
            ("Europe/London", ["2024-03-30", "2024-10-27"]),
            ("America/Chicago", ["2023-03-11", "2023-11-04"]),
            ("Australia/Sydney", ["2023-04-01", "2023-09-30"]),
            ("Asia/Kolkata", ["2023-03-25", "2022-02-27"]),
        ]
        .choose(random)
        .unwrap();
        let day = *[days[0], days[0], days[1], days[1], "2023-12-30", "2024-02-28", "2023-07-04"]
            .choose(random)
            .unwrap();
        let zone = TimeZone::get(name).unwrap();
        let first = day.parse::<jiff::civil::Date>().unwrap().to_zoned_datetime(zone.clone()).unwrap();
        let end = &first + jiff::Span::new().days(random.random_range(1..5));
        let step = SignedDuration::from_mins(*[15, 30, 60, 60].choose(random).unwrap());
        let starts: Vec<ZonedDateTime> = std::iter::successors(Some(first), |start| Some(start + step))
            .take_while(|start| *start < end)
            .collect();
        let values = starts.iter().map(|_| f64::from(random.random_range(400..40_000)) / 4.0).collect();
        Self { zone, step, starts, values }
    }

    /// The number of the step within its day, counted from 0 through the hours that the day really has.
    fn period(&self, start: &ZonedDateTime) -> i64 {
        start.duration_since(&start.start_of_day().unwrap()).as_secs() / self.step.as_secs()
    }
}

/// A table that is being written, and the options that its user would know to give.
#[derive(Default)]
struct Draft {
    above: Vec<Vec<String>>,
    heading: Vec<String>,
    rows: Vec<Vec<String>>,
    options: Options,
    source: Source,
}

fn cells(line: &str) -> Vec<String> {
    line.split('|').map(String::from).collect()
}

const DATES: [&str; 7] = ["%Y-%m-%d", "%d.%m.%Y", "%m/%d/%Y", "%d/%m/%Y", "%d-%b-%Y", "%Y/%m/%d", "%Y%m%d"];

/// Writes the stamps of a table with a row for each step, in one of 14 forms. For a register, `starts` has
/// one more entry than there are steps.
fn long(truth: &Truth, starts: &[ZonedDateTime], random: &mut ChaCha8Rng, draft: &mut Draft) {
    let date = *DATES.choose(random).unwrap();
    let time = *["%H:%M", "%H:%M:%S", "%I:%M %p"].choose(random).unwrap();
    let is_register = starts.len() > truth.starts.len();
    let marks = *[StampMarks::Start, StampMarks::Start, StampMarks::End, StampMarks::Middle]
        .choose(random)
        .filter(|_| !is_register)
        .unwrap_or(&StampMarks::Start);
    let lag = match marks {
        StampMarks::Start => SignedDuration::ZERO,
        StampMarks::End => truth.step,
        StampMarks::Middle => truth.step / 2,
    };
    let time = if marks == StampMarks::Middle { "%H:%M:%S" } else { time };
    let form = random.random_range(0..if is_register { 9 } else { 14 });
    // Stamps in UTC do not show where the local days end, so the user must say what they mark.
    let is_hidden = form < 5 || marks == StampMarks::Middle && form > 6;
    draft.options.stamp = Some(marks)
        .filter(|_| form < 9 && marks != StampMarks::Start && (is_hidden || random.random_bool(0.3)));
    let mut heading = "";
    for start in starts {
        let stamp = start + lag;
        let end = start + truth.step;
        let local = |pattern: &str| stamp.strftime(pattern).to_string();
        let utc = stamp.with_time_zone(TimeZone::UTC);
        let minutes = truth.step.as_mins();
        let row;
        (heading, row) = match form {
            0 => ("time", local("%FT%T%:z")),
            1 => ("timestamp", utc.strftime("%FT%TZ").to_string()),
            2 => ("unix time", stamp.timestamp().as_second().to_string()),
            3 => (
                "HourUTC|HourHere",
                format!("{}|{}", utc.strftime("%F %T"), local(&format!("{date} {time}"))),
            ),
            4 => ("time|time_gmt", format!("{}|{}", local(&format!("{date} {time}")), utc.strftime("%F %T"))),
            5 => ("time", local(&format!("{date} {time}"))),
            6 => ("Date|Time|Last updated", local(&format!("{date}|{time}|2025-01-20 10:00"))),
            7 => ("YEAR|MO|DY|HR|MN", local("%Y|%-m|%-d|%-H|%-M")),
            8 => ("year|doy|hour|minute", local("%Y|%j|%-H|%-M")),
            9 => (
                "from|to",
                format!(
                    "{}|{}",
                    start.strftime(&format!("{date} {time}")),
                    end.strftime(&format!("{date} {time}"))
                ),
            ),
            10 => (
                "MTU",
                format!(
                    "{} - {}",
                    start.strftime(&format!("{date} %R")),
                    end.strftime(&format!("{date} %R"))
                ),
            ),
            11 => ("Date|Period", format!("{}|{}", start.strftime(date), truth.period(start) + 1)),
            12 => (
                "Date|Hour Ending|Interval",
                format!(
                    "{}|{}|{}",
                    start.strftime(date),
                    start.hour() + 1,
                    i64::from(start.minute()) / minutes + 1
                ),
            ),
            _ => ("Time|Time Zone", start.strftime(&format!("{date} {time}|%Z")).to_string()),
        };
        draft.rows.push(cells(&row));
    }
    // Whole minutes cannot give the middle of a quarter hour.
    if matches!(form, 7 | 8) && marks == StampMarks::Middle && truth.step.as_mins() == 15 {
        draft.rows.iter_mut().for_each(|row| {
            *row.last_mut().unwrap() = (row[row.len() - 1].parse::<i64>().unwrap() + 1).to_string()
        });
    }
    draft.heading = cells(heading);
}

/// Writes a row for each day, with enough columns for a day of 25 hours.
fn wide(truth: &Truth, numbers: &[String], random: &mut ChaCha8Rng, draft: &mut Draft) {
    let count = 25 * HOUR / truth.step.as_secs();
    let date = *DATES.choose(random).unwrap();
    let prefix = ["", "H", "Period "].choose(random).unwrap();
    draft.heading =
        ["Date".into()].into_iter().chain((1..=count).map(|period| format!("{prefix}{period}"))).collect();
    for (start, number) in truth.starts.iter().zip(numbers) {
        if truth.period(start) == 0 {
            draft.rows.push(vec![start.strftime(date).to_string()]);
        }
        draft.rows.last_mut().unwrap().push(number.clone());
    }
}

/// Writes the series as a table, with random titles, order of rows and other series beside it.
fn draft(truth: &Truth, has_commas: bool, random: &mut ChaCha8Rng) -> Draft {
    let mut draft = Draft::default();
    let mut starts = truth.starts.clone();
    let mut values = truth.values.clone();
    let is_wide = random.random_bool(0.15);
    if !is_wide && random.random_bool(0.15) {
        starts.push(&starts[starts.len() - 1] + truth.step);
        values.insert(0, 1e6);
        (1..values.len()).for_each(|step| values[step] += values[step - 1]);
        draft.options.cumulative = Some(true);
    }
    let number = |value: &f64| format!("{value:.2}").replace('.', if has_commas { "," } else { "." });
    let numbers: Vec<String> = values.iter().map(number).collect();
    if is_wide {
        wide(truth, &numbers, random, &mut draft);
    } else {
        long(truth, &starts, random, &mut draft);
        draft.heading.extend(cells("Site|Kind|Lüfter [kW]|Other"));
        draft.options.column = Some("Lüfter".into());
        let sites: &[&str] =
            if random.random_bool(0.3) { &["north|in", "north|out", "south|in"] } else { &["north|in"] };
        draft.options.filter = [("Site", "north"), ("Kind", "in")]
            .map(|(name, value)| (name.into(), value.into()))[..random.random_range(0..4).min(2)]
            .to_vec();
        let with_site = |row: &Vec<String>, site: &str, number: &str| {
            [row.clone(), cells(&format!("{site}|{number}|7"))].concat()
        };
        let of_step = |(row, own): (&Vec<String>, &String)| {
            sites
                .iter()
                .map(|site| with_site(row, site, if *site == "north|in" { own } else { "5" }))
                .collect::<Vec<_>>()
        };
        draft.rows = draft.rows.iter().zip(&numbers).flat_map(of_step).collect();
    }
    match random.random_range(0..6) {
        0 => draft.rows.reverse(),
        1 => draft.rows.shuffle(random),
        _ => {}
    }
    draft.above = match random.random_range(0..6) {
        0 => vec![cells("Meter readings"), cells("# exported by hand")],
        1 => vec![cells("latitude|longitude|height|name"), cells("48|11|520|A place")],
        2 if !is_wide => {
            ["when|wind|gusts", "2020-01-01 00:00|4|6", "2020-01-01 01:00|5|7", "2020-01-01 02:00|3|8"]
                .map(cells)
                .into()
        }
        _ => Vec::new(),
    };
    draft.options.timezone = truth.zone.iana_name().map(String::from).filter(|_| random.random_bool(0.4));
    draft
}

/// Saves the table as text or as a workbook, in one part or several, and perhaps compressed.
fn saved(draft: &mut Draft, has_commas: bool, random: &mut ChaCha8Rng) -> Vec<u8> {
    let length = draft.rows.len().div_ceil(*[1, 1, 2, 3].choose(random).unwrap());
    let mut parts: Vec<Vec<Vec<String>>> =
        draft.rows.chunks(length).map(|rows| [std::slice::from_ref(&draft.heading), rows].concat()).collect();
    parts[0].splice(0..0, draft.above.clone());
    if random.random_bool(0.2) {
        parts.last_mut().unwrap().push(cells("Total|123456"));
    }
    let separator = *[";", "\t", if has_commas { ";" } else { "," }].choose(random).unwrap();
    let encoding = *[encoding_rs::UTF_8, encoding_rs::WINDOWS_1252].choose(random).unwrap();
    let text = |rows: &[Vec<String>]| {
        encoding
            .encode(&rows.iter().map(|row| row.join(separator) + "\r\n").collect::<String>())
            .0
            .into_owned()
    };
    match random.random_range(0..12) {
        0 => {
            let mut workbook = rust_xlsxwriter::Workbook::new();
            for part in &parts {
                workbook.add_worksheet().write_row_matrix(0, 0, part).unwrap();
            }
            draft.source.sheet = Some("*".into());
            workbook.save_to_buffer().unwrap()
        }
        1 => {
            let mut archive = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
            for (index, part) in parts.iter().enumerate() {
                archive
                    .start_file(format!("part {index}.csv"), zip::write::SimpleFileOptions::default())
                    .unwrap();
                archive.write_all(&text(part)).unwrap();
            }
            draft.source.sheet = Some("*".into()).filter(|_| random.random_bool(0.8));
            archive.finish().unwrap().into_inner()
        }
        2 => {
            let mut packed = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
            packed.write_all(&text(&parts.concat())).unwrap();
            packed.finish().unwrap()
        }
        _ => text(&parts.concat()),
    }
}

#[test]
#[ignore = "a long trial, which CI runs"]
fn a_series_in_any_dialect_comes_back_at_the_same_instants_or_is_refused() {
    let tried = Cell::new(0);
    let read = Cell::new(0);
    for_each_seed(|random| {
        let truth = Truth::new(random);
        let has_commas = random.random_bool(0.3);
        let mut draft = draft(&truth, has_commas, random);
        let bytes = saved(&mut draft, has_commas, random);
        let shown = || {
            format!(
                "{:?} {:?} {:?}\n{:?}\n{:?}",
                truth.starts[0],
                truth.step,
                draft.options,
                draft.heading,
                &draft.rows[..draft.rows.len().min(4)]
            )
        };
        let result = Tables::read(&bytes, &draft.source).and_then(|tables| {
            let track = Track::read(&tables, &draft.options, Some(&truth.zone))?;
            let window = Window { zone: Some(truth.zone.clone()), ..Window::default() };
            let frame = Frame::new(&window, &[("file".into(), &track)], None)?;
            Ok((frame.start, frame.step, frame.sample(&track)?.0, track.provenance))
        });
        tried.set(tried.get() + 1);
        match result {
            Ok((start, step, values, provenance)) => {
                let expected = (truth.starts[0].timestamp().as_second(), truth.step.as_secs());
                assert_eq!(((start, step), values), (expected, truth.values.clone()), "{}", shown());
                assert!(provenance.rows + provenance.rows_left_out() > draft.rows.len() + draft.above.len());
                read.set(read.get() + 1);
            }
            Err(error) => assert!(error.to_string().contains("mend:"), "{error}"),
        }
    });
    println!("{} of {} were read", read.get(), tried.get());
    assert!(read.get() * 4 > tried.get() * 3, "only {} of {} were read", read.get(), tried.get());
}
