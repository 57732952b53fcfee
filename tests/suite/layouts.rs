//! Tests the reading of meter files in the many layouts that their publishers use.

use crate::files::{lines, read, refused, stamp};
use crate::formats::gzip;
use crate::support::{Desk, assert_close, number};

/// Bills the file at a price of 1. Returns the members' names, their total energy, and the warnings.
#[track_caller]
fn billed(contents: impl AsRef<[u8]>, flags: &str) -> (Vec<String>, f64, String) {
    let desk = desk(contents);
    let bill = desk.json(&format!("bill meters --tariff flat.toml --out out {flags}"));
    (desk.texts("out/bills.csv", "member"), number(&bill["total"]), bill["warnings"].to_string())
}

fn desk(contents: impl AsRef<[u8]>) -> Desk {
    let desk = Desk::new();
    desk.write("meters", contents);
    desk.write("flat.toml", "price = 1");
    desk
}

/// Returns the cells of the heading and of one row, for `count` homes. With 700 homes and 300 hours, a file
/// is large enough to be streamed.
fn homes(count: usize, separator: char, value: &str) -> (String, String) {
    (
        (0..count).map(|home| format!("{separator}home {home}")).collect(),
        format!("{separator}{value}").repeat(count),
    )
}

#[test]
fn codes_flags_and_remarks_are_named_and_not_billed_in_small_files_and_in_large() {
    for count in [2, 700] {
        let (names, values) = homes(count, ',', "0.250");
        let heading = format!("Contador,time{names},quality,estimated,checked,spare,what happened");
        let text = lines(&heading, 0..300, |hour| {
            let remark = if hour == 250 { "read by hand" } else { "" };
            format!("007654321,{}{values},{},{},true,,{remark}", stamp(hour * 60), hour % 3 * 64, hour % 2)
        });
        let (members, energy, warnings) = billed(&text, "");
        assert_eq!((members.len(), energy), (count, 75.0 * count as f64));
        for name in ["Contador", "quality", "estimated", "checked", "spare", "what happened"] {
            assert!(warnings.contains(&format!("`{name}`")), "{name}: {warnings}");
        }
        // A column with words in its first rows and numbers later is a damaged meter, and not a column of
        // remarks.
        let late = lines(&format!("time,late{names}"), 0..300, |hour| {
            format!("{},{}{values}", stamp(hour * 60), if hour < 100 { "off" } else { "1" })
        });
        desk(late).refuses(2, "bill meters --tariff flat.toml", &["meters:2", "--missing off"]);
    }
}

#[test]
fn a_mark_in_late_rows_is_judged_as_one_in_the_first() {
    let (names, values) = homes(1000, ';', "500");
    let with_late = |late: &str| {
        lines(&format!("time;last{names}"), 0..300, |hour| {
            format!("{};{}{values}", stamp(hour * 60), if hour == 290 { late } else { "0" })
        })
    };
    desk(with_late("1.230")).refuses(2, "bill meters --tariff flat.toml", &["meters:292", "ambiguous"]);
    assert_close(billed(gzip(with_late("1.230,5")), "").1, 150_001_230.5, 1e-12);
    let long = lines("time;a;b", 0..2100, |row| {
        format!("{};1;{}", stamp(row), if row > 2050 { "1.230" } else { "5" })
    });
    desk(long).refuses(2, "bill meters --tariff flat.toml", &["ambiguous"]);
}

#[test]
fn numbered_columns_are_members_where_the_rows_have_times() {
    let (names, values) = ((1..=24).map(|number| format!(",{number}")).collect::<String>(), ",1".repeat(24));
    let stamped = lines(&format!("time{names}"), 23..71, |hour| format!("{}{values}", stamp(hour * 60)));
    let in_parts = lines(&format!("date,hour{names}"), 23..71, |hour| {
        format!("{},{}{values}", &stamp(hour * 60)[..10], hour % 24)
    });
    for text in [&stamped, &in_parts] {
        let (members, energy, warnings) = billed(text, "");
        assert_eq!((members.len(), energy, warnings.as_str()), (24, 24.0 * 48.0, "[]"));
    }
    read(&stamped, "--column 5").spans("2024-01-15 23:00", 48, 60).with_no_doubt();
    let days = lines(&format!("year,month,day{names}"), 1..4, |day| format!("2024,1,{day}{values}"));
    assert_eq!(billed(days, "").1, 72.0);
    refused("time,a\n2024-01-15,1\n2024-01-16,2\n", "--day-per-row true", &["not the intervals"]);
}

#[test]
fn a_table_that_is_stated_in_full_keeps_every_column_and_its_heading() {
    let text = lines("#1,hour,when,status,#2", 0..24, |hour| format!("1,2,{},1,3", stamp(hour * 60)));
    for time in ["when", "3"] {
        let (members, energy, warnings) =
            billed(&text, &format!("--day-per-row false --header-row 1 --time-column {time}"));
        assert_eq!((members.join(" "), energy), ("#1 hour status #2".into(), 168.0));
        assert!(warnings.contains("`status` is taken as a member"), "{warnings}");
    }
}

#[test]
fn names_may_have_a_hash_and_cells_a_list() {
    let wide = lines("time,#1,#2,note", 0..4, |hour| format!("{},1,2,read; by hand", stamp(hour * 60)));
    let long =
        lines("id,time,kW", 0..8, |row| format!("#{},{},{}", 1 + row / 4, stamp(row % 4 * 60), 1 + row / 4));
    for (text, option) in [(wide, ""), (long, ", member = 'id'")] {
        let desk = desk(text);
        desk.write("about.csv", "member,count,has,place\n#1,10,car|pump,\"a, b\"\n#2,20,pump|oven,c\n");
        desk.write("more.csv", "member,count,has\n#1,10,car|pump\n#2,20,pump|oven\n");
        for about in ["about.csv", "more.csv"] {
            let members = format!("{{ file = 'meters', attributes = '{about}', weight = 'count'{option} }}");
            desk.write("hub.toml", format!("supply.grid = {{ carrier = 'power', price = 1 }}\nload.homes = {{ carrier = 'power', members = {members} }}"));
            assert_close(number(&desk.json("run hub.toml --out out")["hub_cost"]), 200.0, 1e-6);
        }
    }
    let tagged = lines("id,count,has", 1..4, |id| format!("{id},{},1|2|3", 5 * (id % 2)));
    read(tagged, "--column count").sums_to(10.0);
}

#[test]
fn a_small_file_may_have_tens_of_thousands_of_members() {
    let (names, values) = homes(21_000, ',', "1.5");
    let text = lines(&format!("time{names}"), 0..2, |hour| format!("{}{values}", stamp(hour * 60)));
    assert_eq!(billed(text, "").1, 63_000.0);
}

#[test]
fn a_heading_that_says_until_marks_the_ends_of_steps() {
    for heading in ["until", "To", "Zeit bis", "fin", "Hasta", "tot", "valid_until", "Endzeit", "até"] {
        let text = lines(&format!("{heading},v"), 5..17, |hour| format!("{},{}", stamp(hour * 60), hour % 3));
        read(text, "").spans("2024-01-15 04:00", 12, 60).with_no_doubt();
    }
}

#[test]
fn blanks_between_hours_are_no_change_of_the_clocks() {
    // The clocks went forward in Europe on this day.
    let text = lines("start,hourly", 0..96, |quarter| {
        let value = if quarter % 4 == 0 { (1 + quarter % 12).to_string() } else { "-".into() };
        format!("2024-03-31 {},{value}", &stamp(quarter * 15)[11..])
    });
    read(&text, "").spans("2024-03-31 00:00", 24, 60).sums_to(120.0);
    read(&text, "--gaps interpolate").spans("2024-03-31 00:00", 96, 15);
}

#[test]
fn a_blank_first_row_beside_a_register_opens_the_first_step() {
    let text = |first: i64, hours: Vec<i64>| {
        lines("time,register,use", hours, |hour| {
            let used = if hour == 0 { String::new() } else { (1 + hour % 2 * 2).to_string() };
            format!("{},{},{used}", stamp((first + hour) * 60), 500 + 2 * hour + hour % 2)
        })
    };
    for flags in ["--column use", "--column use --gaps interpolate", "--column use --stamp end"] {
        read(text(0, (0..=24).collect()), flags).spans("2024-01-15 00:00", 24, 60).sums_to(48.0);
        read(text(7, (0..=10).rev().collect()), flags).spans("2024-01-15 07:00", 10, 60).sums_to(20.0);
    }
    let plain = lines("time,use", 0..10, |hour| {
        format!("{},{}", stamp(420 + hour * 60), if hour == 0 { "" } else { "2" })
    });
    refused(plain, "", &["gap"]);
}

#[test]
fn a_step_may_start_on_the_clock_of_the_step_before_it() {
    let quarters = |day: &str, ends: Vec<i64>| {
        let clock = |quarter: i64| stamp(quarter * 15)[11..].to_string();
        lines("date,start,end,v", ends.windows(2), |pair| {
            format!("{day},{},{},2", clock(pair[0]), clock(pair[1]))
        })
    };
    let autumn = quarters("2022-11-06", (0..=8).chain(5..=24).collect());
    let spring = quarters("2022-03-13", (0..=8).chain(13..=24).collect());
    for flags in ["", "--timezone America/Chicago"] {
        read(&autumn, flags).spans("2022-11-06 00:00", 28, 15).with_no_doubt();
        read(&spring, flags).spans("2022-03-13 00:00", 20, 15).with_no_doubt();
    }
}

#[test]
fn hours_are_read_in_any_code_page_or_named_as_unread() {
    let with = |dash: &[u8]| {
        let row = |hour: u8| {
            [format!("15-01-2018;{hour:02}").as_bytes(), dash, format!("{:02};2,5\r", hour + 1).as_bytes()]
                .concat()
        };
        b"Date;Hours;v\r".iter().copied().chain((0..24).flat_map(row)).collect::<Vec<u8>>()
    };
    for dash in [&b"\xca-\xca"[..], b"\xff-\xff", "Â\u{a0}-Â\u{a0}".as_bytes()] {
        read(with(dash), "").spans("2018-01-15 00:00", 24, 60).sums_to(60.0);
    }
    refused(with(b" ~ "), "", &["`00 ~ 01`", "not a time"]);
}
