//! The table of test cases for `advice.rs`: each message of the series reader that offers an option, with a
//! file that provokes it.

use super::Offer;
use crate::files::{lines, stamp};
use crate::formats::{meter_days, weather, zip};
use std::ops::Range;

const MIDNIGHT: &str = "2024-01-15 00:00";
const FILLED: &[(&str, &str)] = &[("gaps", "interpolate")];
const COLUMN: &[(&str, &str)] = &[("column", "v")];

/// The load in each hour from [`MIDNIGHT`]. Hour 5 lies half way between its neighbours.
fn load(hour: i64) -> f64 {
    (1 + hour % 4) as f64
}

fn loads(hours: Range<i64>) -> Vec<f64> {
    hours.map(load).collect()
}

/// A file with a stamp and a load for each of these hours.
fn table(heading: &str, hours: Range<i64>) -> String {
    lines(heading, hours, |hour| format!("{},{}", stamp(hour * 60), load(hour)))
}

/// A day of loads, in which the cell of hour 5 is replaced.
fn with_cell(cell: &str) -> String {
    table("time,v", 0..24).replace("05:00,2", &format!("05:00,{cell}"))
}

/// A test case in which the advice leads to the loads of the first day. Callers override what differs.
fn offer(says: &'static str, key: &'static str, file: impl Into<Vec<u8>>) -> Offer {
    Offer { says, key, file: file.into(), start: MIDNIGHT, values: loads(0..24), ..Offer::default() }
}

pub fn all() -> Vec<Offer> {
    [tables(), rows(), numbers(), stamps(), zones(), cases(), members()].into_iter().flatten().collect()
}

fn tables() -> Vec<Offer> {
    let day = table("time,v", 0..24);
    let other = lines("time,v", 0..24, |hour| stamp(hour * 60) + ",9");
    let halves = [0..12, 12..24].map(|hours| table("time,v", hours));
    let renamed = other.replace("time,v", "when,w");
    let last_year = other.replace("2024", "2023");
    let all = &[("sheet", "*")];
    vec![
        offer("join them all", "sheet", zip(&[("a.csv", &halves[0]), ("b.csv", &halves[1])])),
        Offer {
            value: Some("b.csv"),
            ..offer("name one with", "sheet", zip(&[("a.csv", &other), ("b.csv", &day)]))
        },
        Offer {
            given: all,
            ..offer("a second table", "sheet", zip(&[("a.csv", &other), ("it's b.csv", &day)]))
        },
        Offer {
            given: all,
            ..offer("a second table", "sheet", zip(&[("a.csv", &last_year), ("-b.csv", &day)]))
        },
        Offer {
            given: all,
            ..offer("choose one as with", "sheet", zip(&[("a.csv", &renamed), ("b.csv", &day)]))
        },
        Offer {
            given: &[("sheet", "*"), ("column", "v")],
            ..offer("another table", "sheet", zip(&[("a.csv", &renamed), ("b.csv", &day)]))
        },
        offer("a second table", "header_row", other.clone() + &day),
        offer("a second table", "header_row", last_year + &day),
        offer("choose one as with", "header_row", renamed.clone() + &day),
        Offer { given: COLUMN, ..offer("another table", "header_row", renamed + &day) },
        offer("correct or remove it", "header_row", day + &table("logger,restarted", 24..30)),
        Offer {
            value: Some("v"),
            ..offer(
                "several columns",
                "column",
                lines("time,w,,v", 0..24, |hour| format!("{},9,,{}", stamp(hour * 60), load(hour))),
            )
        },
    ]
}

fn rows() -> Vec<Offer> {
    let long = |heading: &str, own: &str, other: &str| {
        let both = |hour| format!("{0};{own};{1}\n{0};{other};9", stamp(hour * 60), load(hour));
        Offer { given: COLUMN, ..offer("pick one series", "where", lines(heading, 0..24, both)) }
    };
    let (hours, values): (String, String) =
        (0..24).map(|hour| (format!(";{}", hour + 1), format!(";{}", load(hour)))).unzip();
    let across = format!("{hours}\nNorth (EUR){values}\nSouth{}\n", ";9".repeat(24));
    let slots = lines("date,n,v", 0..24, |hour| {
        format!("2024-01-15,{},{}\n2024-01-16,{0},{1}", hour + 1, load(hour))
    });
    vec![
        long("time;site;v", "north", "south"),
        Offer { says: "give all rows one unit", ..long("time;unit;v", "kW", "kWh") },
        long("time;a=b;v", "O'Hara \"east\"", "c=d"),
        long("time;-site;v", "", "south"),
        long("time;;v", &"long name ".repeat(12), "south"),
        long("time;name;name;v", "a;b", "a;c"),
        offer("pick one series", "where", format!("15/01/2024\n{across}")),
        Offer { start: "", ..offer("pick one as with", "where", across) },
        Offer { given: COLUMN, values: loads(0..48), ..offer("numbers shorter steps", "time_column", slots) },
    ]
}

fn numbers() -> Vec<Offer> {
    let marked = lines("time;v", 0..24, |hour| format!("{};{}.000", stamp(hour * 60), load(hour)));
    let readings: Vec<f64> = (0..=24).map(|hour| 9000.0 + loads(0..hour).iter().sum::<f64>()).collect();
    let register = |readings: &[f64]| {
        lines("time,v", (0..).zip(readings), |(hour, reading)| format!("{},{reading}", stamp(hour * 60)))
    };
    let with = |values: &[(usize, f64)]| {
        let mut all = loads(0..24);
        values.iter().for_each(|(hour, value)| all[*hour] = *value);
        all
    };
    let mut false_reading = readings.clone();
    let mut restarted = readings.clone();
    false_reading[5] = 7.0;
    restarted[6..].iter_mut().for_each(|reading| *reading -= 9000.0);
    let sparse = lines("time,v", 0..9, |half| {
        format!("{},{}", stamp(half * 30), ["2", "", "4", ""][half as usize % 4])
    });
    vec![
        offer("is ambiguous: its mark", "decimal", marked.clone()),
        Offer {
            values: (0..24).map(|hour| 1e3 * load(hour)).collect(),
            ..offer(", or the option", "decimal", marked)
        },
        offer("fill them in", "gaps", with_cell("")),
        Offer { given: FILLED, ..offer("correct the cell", "missing", with_cell("-no data-")) },
        Offer { given: FILLED, ..offer("make it a gap", "missing", with_cell("-9999")) },
        Offer { values: with(&[(5, 9999.0)]), ..offer("or keep it", "missing", with_cell("9999")) },
        offer("take their differences", "cumulative", register(&readings)),
        Offer {
            values: readings.clone(),
            ..offer("the values themselves", "cumulative", register(&readings))
        },
        Offer {
            given: &[("cumulative", "true"), ("gaps", "interpolate")],
            values: with(&[(4, 1.5), (5, 1.5)]),
            ..offer("if that is no reading", "missing", register(&false_reading))
        },
        Offer {
            given: &[("cumulative", "true")],
            ..offer("if the meter began again", "gaps", register(&restarted))
        },
        Offer {
            values: vec![2.0, 3.0, 4.0, 3.0, 2.0, 3.0, 4.0, 3.0, 2.0],
            ..offer("the blanks between", "gaps", sparse)
        },
    ]
}

fn stamps() -> Vec<Offer> {
    let stamped = |heading: &str, written: fn(i64) -> String| {
        lines(heading, 0..24, |hour| format!("{},{}", written(hour), load(hour)))
    };
    let either = stamped("time,v", |hour| format!("01/02/2024 {hour:02}:00"));
    let two_days = lines("time,v", 0..48, |hour| {
        format!("01/0{}/2024 {:02}:00,{}", 2 + hour / 24, hour % 24, load(hour))
    });
    let opened = stamped(&format!("time,v\n{MIDNIGHT},"), |hour| stamp(hour * 60 + 60));
    let rivals = stamped("\"a, b\",c,v", |hour| format!("{},{}", stamp(hour * 60), stamp(hour * 60 + 4000)));
    let parts = stamped("site,year,month,day,hour,v", |hour| format!("north,2024,1,15,{hour}"));
    let next_year = "start = '2025-01-15', end = '2025-01-16'";
    vec![
        Offer { start: "2024-02-01 00:00", ..offer("is ambiguous: nothing", "date_order", either.clone()) },
        Offer { start: "2024-01-02 00:00", ..offer(", or the option", "date_order", either) },
        Offer {
            start: "2024-01-02 00:00",
            values: loads(0..48),
            ..offer("only then are the steps even", "date_order", two_days)
        },
        offer("stamps are taken to mark", "stamp", stamped("time,v", |hour| stamp(hour * 60 + 60))),
        offer("stamps are taken to mark", "stamp", stamped("time,v", |hour| stamp(hour * 60 + 30))),
        offer("only bounds them", "stamp", opened),
        Offer {
            values: loads(0..5),
            ..offer(
                "the day before's",
                "stamp",
                lines("bis,v", 0..5, |day| format!("2024-01-{},{}", 15 + day, load(day))),
            )
        },
        Offer {
            values: loads(1..9),
            ..offer("taken as the starts of steps", "stamp", table("time,v", 1..9))
        },
        offer("name the right one", "time_column", rivals),
        Offer { given: &[("time_column", "site")], ..offer("list their parts", "time_column", parts) },
        Offer {
            time: Some(next_year),
            start: "2025-01-15 00:00",
            ..offer("lay it on the run's year", "year", table("time,v", 0..24))
        },
    ]
}

fn zones() -> Vec<Offer> {
    let on = |heading: &str, day: &str, hours: Vec<i64>, suffix: &str| {
        lines(heading, (0..).zip(hours), |(row, hour)| format!("{day} {hour:02}:00{suffix},{}", load(row)))
    };
    let berlin = |says, start, file: String| Offer {
        value: Some("Europe/Berlin"),
        start,
        ..offer(says, "timezone", file)
    };
    let autumn = || (0..3).chain(2..23).collect::<Vec<i64>>();
    let padded = on("time,v", "2024-03-31", (0..24).collect(), "").replace("02:00,3", "02:00,0");
    vec![
        Offer {
            given: &[("timezone", "America/Chicago")],
            start: "2024-03-10 00:00",
            values: [loads(0..2), vec![9.0], loads(3..24)].concat(),
            ..offer(
                "ignores summer time",
                "timezone",
                on("time,v", "2024-03-10", (0..24).collect(), "").replace("02:00,3", "02:00,9"),
            )
        },
        berlin(
            "its clock changes as that of",
            "2024-10-27 00:00",
            on("time (UTC+1),v", "2024-10-27", autumn(), ""),
        ),
        berlin("contradict the clock", "2024-10-27 00:00", on("time,v", "2024-10-27", autumn(), "+02:00")),
        berlin(
            "standard time in summer",
            "2024-07-01 00:00",
            on("time (CET),v", "2024-07-01", (0..24).collect(), ""),
        ),
        Offer {
            values: [loads(0..2), loads(3..24)].concat(),
            ..berlin("may be no reading", "2024-03-31 00:00", padded)
        },
        Offer {
            given: &[("timezone", "Australia/Perth")],
            values: vec![0.5; 48],
            ..offer(
                "in that place's standard time",
                "timezone",
                meter_days(&[("20240115", 0.5, "A")]).replace("kWh", "kW"),
            )
        },
        Offer {
            given: &[("column", "7"), ("cumulative", "false")],
            start: "2018-01-01 00:00",
            values: (1..=24).map(f64::from).collect(),
            ..offer("as PVGIS writes them", "timezone", weather(-5, "Irradiance Time Offset (h):0"))
        },
    ]
}

fn cases() -> Vec<Offer> {
    let a_year_early = |says, key| Offer {
        given: COLUMN,
        time: Some(""),
        prices: Some(table("time,v", 0..24)),
        ..offer(says, key, table("time,v", 0..24).replace("2024", "2023"))
    };
    let counted = lines("hour,v", 0..48, |hour| format!("{hour},{}", load(hour)));
    vec![
        a_year_early("lay the earlier on the later one's year", "year"),
        a_year_early("use files that cover", "time_column"),
        Offer {
            time: Some("step = '30min'"),
            start: "",
            values: loads(0..48),
            ..offer("a column that counts hours", "time_column", counted)
        },
    ]
}

fn members() -> Vec<Offer> {
    let of_members = |says, key, file: String| Offer { has_members: true, ..offer(says, key, file) };
    let long = |own: &str, other: &str| {
        lines("time,id,v", 0..24, |hour| {
            format!("{0},{own},{1}\n{0},{other},1", stamp(hour * 60), load(hour) - 1.0)
        })
    };
    let (hours, values): (String, String) =
        (0..24).map(|hour| (format!(",{}", hour + 1), format!(",{}", load(hour)))).unzip();
    let days = format!("date{hours}\n2024-01-15{values}\n2024-01-16{values}\n");
    let numbered = lines("7,8,9", 0..24, |hour| format!("{},1,0", load(hour) - 1.0));
    let priced = lines("time,v,spot price", 0..24, |hour| format!("{},{},0.3", stamp(hour * 60), load(hour)));
    vec![
        of_members("several members", "member", long("a", "b")),
        Offer { value: Some("id"), ..of_members("names each row's member", "member", long("7", "8")) },
        Offer { values: loads(0..48), ..of_members("one member's days", "day_per_row", days.clone()) },
        Offer {
            given: &[("scale", "1")],
            values: vec![60.0; 2],
            ..of_members("confirms it, and", "day_per_row", days)
        },
        Offer { start: "", ..of_members("no line names the members", "header_row", numbered) },
        Offer { value: Some("v"), ..of_members("if it is none", "column", priced) },
    ]
}
