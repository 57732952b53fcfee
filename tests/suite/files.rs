//! Tests the reading of time series from files as publishers write them, grouped by the kind of mistake that
//! a reader could make. The values are chosen so that a misplaced row changes the result. Other tests use the
//! helpers here too.

use crate::support::Desk;
use serde_json::Value;

/// The JSON that the command `series` prints for a file, with assertions that can be chained.
pub struct Shown(pub Value);

#[track_caller]
pub fn read(contents: impl AsRef<[u8]>, flags: &str) -> Shown {
    let desk = Desk::new();
    desk.write("data", contents);
    Shown(serde_json::from_str(&desk.run(&format!("series data --json {flags}"))).unwrap())
}

#[track_caller]
pub fn refused(contents: impl AsRef<[u8]>, flags: &str, words: &[&str]) {
    let desk = Desk::new();
    desk.write("data", contents);
    desk.refuses(2, &format!("series data {flags}"), words);
}

impl Shown {
    #[track_caller]
    pub fn spans(self, start: &str, steps: u64, minutes: u64) -> Self {
        let found = (self.0["start"].as_str(), self.0["steps"].as_u64(), self.0["step_minutes"].as_u64());
        assert_eq!(found, (Some(start), Some(steps), Some(minutes)), "{}", self.0);
        self
    }

    #[track_caller]
    pub fn sums_to(self, sum: f64) -> Self {
        assert!((self.0["sum"].as_f64().unwrap() - sum).abs() < 1e-9 * sum.abs(), "{}", self.0);
        self
    }

    #[track_caller]
    pub fn notes(self, words: &str) -> Self {
        assert!(self.0["notes"].to_string().contains(words), "no `{words}` in {}", self.0);
        self
    }

    #[track_caller]
    pub fn with_no_doubt(self) -> Self {
        assert_eq!(self.0["notes"].as_array().unwrap().len(), 0, "{}", self.0);
        self
    }
}

/// Returns the text of a file with this heading, and a line for each of the `rows`.
pub fn lines<T>(heading: &str, rows: impl IntoIterator<Item = T>, row: impl Fn(T) -> String) -> String {
    rows.into_iter().fold(format!("{heading}\n"), |text, one| text + &row(one) + "\n")
}

/// Returns the time stamp that lies `minutes` after the start of 15 January 2024.
pub fn stamp(minutes: i64) -> String {
    format!("2024-01-{} {:02}:{:02}", 15 + minutes / 1440, minutes / 60 % 24, minutes % 60)
}

/// Returns the file's values in the order in which a case in the time zone `zone` receives them.
#[track_caller]
fn in_run(contents: &str, zone: &str, options: &str) -> Vec<f64> {
    let desk = Desk::with_case(&format!(
        "time.timezone = '{zone}'\nsupply.grid = {{ carrier = 'power', price = 1 }}\n\
         load.home = {{ carrier = 'power', baseline = {{ file = 'data', column = 'load', {options} }} }}"
    ));
    desk.write("data", contents);
    desk.run("run hub.toml --out out --no-figures");
    desk.numbers("out/timeseries.csv", "load.home.demand")
}

fn counting(count: u32) -> Vec<f64> {
    (1..=count).map(f64::from).collect()
}

#[test]
fn dates_in_parts_are_not_dropped() {
    let day = |heading: &str, row: fn(i64) -> String| {
        read(lines(heading, 0..24, |hour| format!("{},{}", row(hour), 1 + hour % 2)), "--column v")
            .spans("2023-02-01 00:00", 24, 60)
            .sums_to(36.0)
    };
    day("YEAR,DOY,HR,v", |hour| format!("2023,32,{hour}"));
    day("Date,Hour Ending,v", |hour| format!("2023-02-01,{}", hour + 1));
    day("Year Month Day Hour Minutes in YYYY,MM,DD,HH24,MI format in Local standard time,v", |hour| {
        format!("2023,02,01,{hour:02},00")
    });
    day("Data,Hora UTC,v", |hour| format!("2023/02/01,{hour:02}00 UTC"));

    let merged = lines("Date,Hour,Block,v", 0..96, |quarter| {
        let hour = if quarter % 4 == 0 { (quarter / 4 + 1).to_string() } else { String::new() };
        let date = if quarter == 0 { "15-01-2024" } else { "" };
        format!("{date},{hour},{} - {},2", &stamp(quarter * 15)[11..], &stamp(quarter * 15 + 15)[11..])
    });
    read(merged, "--column v").spans("2024-01-15 00:00", 96, 15);

    let hours: String = (1..=24).map(|hour| format!(";{hour}")).collect();
    let titled = format!("A market;Issued: 14/01/2024;;15/01/2024\n\n{hours}\nPrice{}\n", ";2,5".repeat(24));
    read(titled, "").spans("2024-01-15 00:00", 24, 60).sums_to(60.0);
}

#[test]
fn no_data_is_invented() {
    let blank_end =
        lines("time,v", 0..48, |hour| format!("{},{}", stamp(hour * 60), if hour < 24 { "2" } else { "" }));
    read(blank_end, "--gaps interpolate").spans("2024-01-15 00:00", 24, 60).notes("blank");

    let months = lines("month,v", 1..=12, |month| format!("2024-{month:02},{}", 10 + month % 2));
    read(&months, "").spans("2024-01-01 00:00", 366, 1440);
    // Each month's energy is spread over the days that the month has in 2023, so the total of 126 is kept.
    read(&months, "--year 2023 --energy-per-step").spans("2023-01-01 00:00", 365, 1440).sums_to(126.0 / 24.0);

    let table = |title: &str| lines(&format!("{title}\nhour,v"), 0..24, |hour| format!("{hour},2"));
    let houses = table("House A") + &table("House B");
    refused(&houses, "--column v", &["several tables", "--header-row"]);
    read(&houses, "--column v --header-row 2").sums_to(48.0);

    let in_unit = |unit: &str, day: i64| {
        lines(&format!("time,v\nlocal,{unit}"), 0..24, |hour| format!("{},2", stamp(day * 1440 + hour * 60)))
    };
    read(in_unit("kW", 0) + &in_unit("kW", 1), "").spans("2024-01-15 00:00", 48, 60);
    refused(in_unit("kW", 0) + &in_unit("MW", 1), "", &["several tables"]);
}

#[test]
fn longer_steps_keep_their_energy_and_their_place() {
    // The file has a day of hours with the value 4, and then a day of quarter hours with the value 1.
    let starts = || (0..24).map(|hour| (hour * 60, 60)).chain((96..192).map(|quarter| (quarter * 15, 15)));
    let by_starts = lines("from,v", starts(), |(start, length)| format!("{},{}", stamp(start), length / 15));
    let by_ends =
        lines("to,v", starts(), |(start, length)| format!("{},{}", stamp(start + length), length / 15));
    for text in [by_starts, by_ends] {
        read(&text, "").spans("2024-01-15 00:00", 192, 15).sums_to(96.0 * 5.0).notes("held");
        read(&text, "--energy-per-step").sums_to(192.0 * 4.0).notes("shared");
    }
}

#[test]
fn marks_and_registers_are_not_values() {
    let marked = lines("time,v", 0..24, |hour| {
        format!(
            "{},{}",
            stamp(hour * 60),
            [(5, -999), (9, -9999)].iter().find(|mark| mark.0 == hour).map_or(3, |mark| mark.1)
        )
    });
    refused(&marked, "", &["-999 ", "--missing -999"]);
    refused(&marked, "--missing=-999 --gaps interpolate", &["--missing -9999"]);
    refused(&marked, "--missing=-999 --missing=-9999", &["--gaps interpolate"]);
    read(&marked, "--missing=-999 --missing=-9999 --gaps interpolate").sums_to(72.0);
    read(&marked, "--missing none").sums_to(66.0 - 999.0 - 9999.0);

    let register = |restart: i64| {
        lines("time,kWh", 0..=48, |hour| {
            format!("{},{}", stamp(hour * 60), if hour < restart { 9000 } else { 0 } + hour * hour)
        })
    };
    refused(register(99), "", &["--cumulative"]);
    read(register(99), "--cumulative").spans("2024-01-15 00:00", 48, 60).sums_to(48.0 * 48.0);
    read(register(30), "").notes("--cumulative");

    let days = lines("date,kWh", 15..=20, |day| format!("2024-01-{day},{}", day * day));
    read(&days, "--cumulative").spans("2024-01-15 00:00", 5, 1440);
    read(&days, "--cumulative --stamp end").spans("2024-01-16 00:00", 5, 1440);
    let months = lines("month,kWh", 1..=3, |month| format!("2024-{month:02},{}", month * month));
    read(&months, "--cumulative --stamp end").spans("2024-02-01 00:00", 60, 1440);
}

#[test]
fn each_way_of_numbering_a_clock_change_gives_the_hours_in_order() {
    let day = |date: &str, hours: &[&str], last: u32| {
        let all = hours.iter().map(|hour| hour.to_string()).chain((4..=last).map(|hour| hour.to_string()));
        lines("date,hour,load", all.zip(1..), |(hour, value)| format!("{date},{hour},{value}"))
    };
    let zone = "America/Chicago";
    let autumn = [["1", "2", "2", "3"], ["1", "2", "02X", "3"], ["1", "2", "25", "3"]];
    for hours in autumn {
        assert_eq!(in_run(&day("2023-11-05", &hours, 24), zone, ""), counting(25), "{hours:?}");
    }
    for (hours, last) in [(&["1", "2"][..], 24), (&["1", "3"], 24), (&["1", "2", "3"], 23)] {
        assert_eq!(in_run(&day("2023-03-12", hours, last), zone, ""), counting(23), "{hours:?}");
    }
    read(day("2023-11-05", &["1", "2", "3"], 25), "--timezone America/Chicago").notes("hour 25");

    // The flag, and not the order of the rows, says which of the two repeated hours comes first.
    let hours =
        [(1, 'N', 1), (2, 'Y', 3), (2, 'N', 2)].into_iter().chain((3..=24).map(|hour| (hour, 'N', hour + 1)));
    let flagged = lines("date,hour ending,repeated hour flag,load", hours, |(hour, flag, value)| {
        format!("2023-11-05,{hour},{flag},{value}")
    });
    assert_eq!(in_run(&flagged, zone, ""), counting(25));

    // One file may number its hours by the clock at their end in spring, and by the clock at their start in
    // autumn.
    let dates = jiff::civil::date(2023, 3, 12).series(jiff::Span::new().days(1)).take(239);
    let year = dates.flat_map(|date| {
        let second = match (date.month(), date.day()) {
            (3, 12) => 0,
            (11, 5) => 2,
            _ => 1,
        };
        [1].into_iter().chain(std::iter::repeat_n(2, second)).chain(3..=24).map(move |hour| (date, hour))
    });
    let year = lines("date,hour,load", year, |(date, hour)| format!("{date},{hour},{}", 1 + hour % 2));
    read(year, "--timezone America/Chicago").spans("2023-03-12 00:00", 239 * 24, 60);
}

#[test]
fn a_message_names_the_true_cause_and_the_option_as_the_user_would_write_it() {
    let long = lines("time,site,kind,v", 0..16, |row| {
        format!(
            "{},{},{},2",
            stamp(row / 4 * 60),
            ["a", "b"][row as usize % 2],
            ["x", "y"][row as usize / 2 % 2]
        )
    });
    refused(&long, "", &["doubled", "--where site=a --where kind=x"]);
    read(&long, "--where site=a --where kind=x").spans("2024-01-15 00:00", 4, 60);
    let desk = Desk::with_case(
        "supply.grid = { carrier = 'power', price = { file = 'data' } }\nload.home = { carrier = 'power', baseline = 1 }",
    );
    desk.write("data", &long);
    desk.refuses(2, "check hub.toml", &["where = { \"site\" = \"a\", \"kind\" = \"x\" }"]);

    let with = |line: &str| {
        lines(
            "time,v",
            0..24,
            |hour| if hour == 12 { line.into() } else { format!("{},2", stamp(hour * 60)) },
        )
    };
    refused(with("ERROR,timeout"), "", &[":14", "stamps go on"]);
    refused(with("2024-01-15 11:00,2"), "", &["the same throughout"]);
    refused(with("2024-01-15 12:00,2\n2024-01-15 12:07,2"), "", &["extra one"]);
}

#[test]
fn the_right_heading_and_its_own_stamps_are_found() {
    let table = |name: &str, first: i64, value: i64| {
        lines(&format!("time,{name}"), 0..24, |hour| format!("{},{value}", stamp((first + hour) * 60)))
    };
    let fields = "latitude,longitude,elevation\n48.1,11.6,520\n\n".to_string() + &table("wind", 0, 2);
    assert_eq!(read(fields, "--column wind").sums_to(48.0).0["header_row"], 4);

    let two = table("wind", 0, 2) + &table("sun", 24, 3);
    read(&two, "--column sun").spans("2024-01-16 00:00", 24, 60).sums_to(72.0).notes("another table");
    read(&two, "--header-row 1").sums_to(48.0).with_no_doubt();

    let beside = |heading: &str, row: fn(String, String) -> String| {
        let text = lines(heading, 0..24, |hour| row(stamp(hour * 60), stamp(1440 + hour * 60)));
        read(&text, "--column a").spans("2024-01-15 00:00", 24, 60);
        read(&text, "--column b").spans("2024-01-16 00:00", 24, 60);
    };
    beside("time,a,time,b", |one, other| format!("{one},1,{other},2"));
    beside("a,time,b,time", |one, other| format!("1,{one},2,{other}"));
}

#[test]
fn steps_start_when_the_file_means_them_to() {
    let day = |heading: &str, flags: &str, row: fn(i64) -> String| {
        read(
            lines(heading, 0..24, |hour| format!("{},{}", row(hour * 60), 1 + hour % 2)),
            &format!("--column v {flags}"),
        )
    };
    let midnight = "2024-01-15 00:00";
    day("time,v", "", |start| stamp(start + 60)).spans(midnight, 24, 60).notes("--stamp end");
    day("Eindtijd,v", "", |start| stamp(start + 60)).spans(midnight, 24, 60).with_no_doubt();
    day("time,v", "", |start| stamp(start + 30)).spans(midnight, 24, 60).notes("--stamp middle");
    day("time,v", "--stamp middle", |start| stamp(start + 10)).spans(midnight, 24, 60);
    // Local time is six hours behind UTC here, and both columns mark the ends of the steps.
    let both = |start| format!("{},{}", stamp(start + 60), stamp(start + 420));
    day("time,time_utc,v", "", both).spans(midnight, 24, 60);
    day("Interval,GMTIntervalEnd,v", "", both).spans(midnight, 24, 60);
    day("UTC time,Local date,Hour,Local time,v", "", |start| {
        format!("{},2024-01-15,{},{}", stamp(start + 420), start / 60 + 1, stamp(start + 60))
    })
    .spans(midnight, 24, 60);
    read(lines("time,v", 1..9, |hour| format!("{},2", stamp(hour * 60))), "").notes("--stamp end");

    // This trading day begins at 08:00, so its interval numbers disagree with its time stamps.
    let trading = lines("Trading Date,Interval Number,Trading Interval,v", 0..48, |half| {
        format!("2024-01-15,{},{},2", half + 1, stamp(480 + half * 30))
    });
    refused(&trading, "--column v", &["--time-column 'Trading Interval'"]);
    read(&trading, "--column v --time-column 3").spans("2024-01-15 08:00", 48, 30);
    assert!(read(&trading, "--column v --time-column none").0["start"].is_null());
}

#[test]
fn years_are_laid_date_for_date_and_sheets_are_joined() {
    let dates = jiff::civil::date(2020, 2, 27).series(jiff::Span::new().days(1)).take(5);
    let leap = lines("date,load", dates, |date| format!("{date},{}", date.day()));
    let found = in_run(&leap, "UTC", "year = 2023");
    assert_eq!(found, [27.0, 28.0, 1.0, 2.0]);

    let mut workbook = rust_xlsxwriter::Workbook::new();
    workbook.add_worksheet().write(0, 0, "Read me").unwrap();
    for day in [1, 0] {
        let sheet = workbook.add_worksheet().write_row(0, 0, ["time", "v"]).unwrap();
        for hour in 0..24 {
            sheet
                .write(hour + 1, 0, stamp(day * 1440 + i64::from(hour) * 60))
                .unwrap()
                .write(hour + 1, 1, 2 + hour % 2)
                .unwrap();
        }
    }
    let workbook = workbook.save_to_buffer().unwrap();
    refused(&workbook, "", &["--sheet '*'"]);
    read(&workbook, "--sheet *").spans("2024-01-15 00:00", 48, 60).sums_to(120.0);
}

#[test]
fn check_shows_what_was_decided_and_accounts_for_every_row() {
    let desk = Desk::with_case(
        "supply.grid = { carrier = 'power', price = { file = 'data' } }\nload.home = { carrier = 'power', baseline = 1 }",
    );
    desk.write(
        "data",
        lines("Prices\nend (UTC),v", 1..=24, |hour| format!("{},2", stamp(hour * 60))) + "Total,48\n",
    );
    let shown = desk.run("check hub.toml");
    for words in [
        "line 2",
        "end (UTC)",
        "at the end",
        "2024-01-16 00:00",
        "24 read",
        "2 of titles",
        "1 below the table",
    ] {
        assert!(
            shown.split_whitespace().collect::<Vec<_>>().join(" ").contains(words),
            "no `{words}` in {shown}"
        );
    }
}
