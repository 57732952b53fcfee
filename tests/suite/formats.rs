//! Tests the reading of archives (gzip and ZIP), meter formats (NEM12 and Green Button) and weather files
//! (EPW), including damaged and malicious files.

use crate::files::{lines, read, refused, stamp};
use std::io::Write;

pub fn gzip(contents: impl AsRef<[u8]>) -> Vec<u8> {
    let mut packed = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    packed.write_all(contents.as_ref()).unwrap();
    packed.finish().unwrap()
}

pub fn zip(files: &[(&str, &str)]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    for (name, contents) in files {
        archive.start_file(*name, zip::write::SimpleFileOptions::default()).unwrap();
        archive.write_all(contents.as_bytes()).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

/// Returns a day of hourly values that add up to 36, starting `day_number` days after 15 January 2024.
fn day(day_number: i64) -> String {
    lines("time,v", 0..24, |hour| format!("{},{}", stamp(day_number * 1440 + hour * 60), 1 + hour % 2))
}

#[test]
fn archives_give_what_they_hold() {
    read(gzip(day(0)), "").spans("2024-01-15 00:00", 24, 60).sums_to(36.0);
    let two = zip(&[("README.txt", "1\n2\n3"), ("b.csv", &day(1)), ("a.csv", &day(0))]);
    refused(&two, "", &["a.csv", "--sheet"]);
    read(&two, "--sheet b.csv").spans("2024-01-16 00:00", 24, 60);
    read(gzip(&two), "--sheet *").spans("2024-01-15 00:00", 48, 60).with_no_doubt();
    read(zip(&[("b.csv", "v\n3\n1\n"), ("a.csv", "v\n2\n4\n")]), "--sheet *")
        .sums_to(10.0)
        .notes("`b.csv`, then `a.csv`");

    let with = |first: String, second: String| zip(&[("a.csv", &first), ("b.csv", &second)]);
    refused(with(day(0), day(1).replace(',', ";")), "--sheet *", &["differ in their format"]);
    let zoned = |zone: &str, day_number| format!("Time zone: {zone}\n{}", day(day_number));
    refused(with(zoned("UTC", 0), zoned("Europe/Berlin", 1)), "--sheet *", &["several tables"]);
}

/// Returns one day of an EPW file at `offset` hours from UTC. Each hour's temperature is the number of that
/// hour.
pub fn weather(offset: i64, comment: &str) -> String {
    let heading = format!(
        "LOCATION,A place,,,,,45,8,{offset},200\nDESIGN CONDITIONS,0\nCOMMENTS 2,{comment}\nDATA PERIODS,1,1,Data,Sunday,1/1,1/1"
    );
    lines(&heading, 1..=24, |hour| format!("2018,1,1,{hour},0,?,{hour}{}", ",7".repeat(28)))
}

#[test]
fn a_weather_file_with_the_comment_of_pvgis_is_in_utc() {
    let (link, pvgis) = (weather(1, ""), weather(1, "Irradiance Time Offset (h):-0.82"));
    let flags = "--column 7 --cumulative=false --timezone Europe/Rome";
    read(link, flags).spans("2018-01-01 00:00", 24, 60).with_no_doubt();
    read(pvgis, flags).spans("2018-01-01 01:00", 24, 60).with_no_doubt();
}

/// Returns a NEM12 file of half hours. Each day is given by its date, its constant value, and the fields that
/// follow its values.
pub fn meter_days(days: &[(&str, f64, &str)]) -> String {
    let day = |(date, value, trailer): &(&str, f64, &str)| {
        format!("200,1234567890,E1,1,E1,N1,M,kWh,30,\n300,{date}{},{trailer}", format!(",{value}").repeat(48))
    };
    lines("100,NEM12,202401160000,A,B", days, day) + "900\n"
}

#[test]
fn the_latest_version_of_a_meter_day_holds() {
    let (estimate, actual) =
        (("20240115", 0.5, "E52,,,20240116020000,"), ("20240115", 0.25, "A,,,20240120020000,"));
    for days in [[estimate, actual], [actual, estimate], [actual, actual]] {
        read(meter_days(&days), "").spans("2024-01-15 00:00", 48, 30).sums_to(12.0);
    }
    let with_no_reading = ("20240115", 0.5, "V,,,20240116020000,\n400,1,48,N,,");
    read(meter_days(&[actual, with_no_reading]), "").sums_to(12.0);
    refused(meter_days(&[("20240115", 0.5, "E52,,,,"), actual]), "", &["line 3", "UpdateDateTime"]);
}

#[test]
fn a_place_converts_market_time_and_loses_no_reading() {
    let summer = meter_days(&[("20240115", 0.5, "A")]);
    read(&summer, "--timezone Australia/Sydney").spans("2024-01-15 01:00", 48, 30);
    read(&summer, "--timezone Australia/Adelaide").spans("2024-01-15 00:30", 48, 30);
    read(&summer, "--timezone +11:00").spans("2024-01-15 00:00", 48, 30).notes("UTC+10:00");
    let spring = meter_days(&[("20231001", 0.5, "A")]);
    read(spring, "--timezone Australia/Sydney").spans("2023-10-01 00:00", 48, 30).sums_to(24.0);
}

/// Returns a Green Button feed whose readings have no times of their own. `rules` are the coded start and end
/// of summer time. Each of `blocks` is a `MeterReading`, given by its usage point and its start in Unix time.
fn linked_feed(offset: i64, rules: [&str; 2], blocks: &[(u8, i64)]) -> String {
    let [start, end] = rules;
    let heading = format!(
        "<feed xmlns='http://www.w3.org/2005/Atom'><entry><LocalTimeParameters><dstEndRule>{end}</dstEndRule>\
         <dstOffset>3600</dstOffset><dstStartRule>{start}</dstStartRule><tzOffset>{}</tzOffset></LocalTimeParameters></entry>\
         <entry><link rel='self' href='ReadingType/1'/><ReadingType><intervalLength>3600</intervalLength><uom>72</uom>\
         </ReadingType></entry>",
        offset * 3600
    );
    let block = |(number, (point, start)): (usize, &(u8, i64))| {
        let link = format!("UsagePoint/{point}/MeterReading/{number}");
        format!(
            "<entry><link rel='self' href='{link}'/><link rel='related' href='ReadingType/1'/><MeterReading/></entry>\
             <entry><link rel='up' href='{link}/IntervalBlock'/><IntervalBlock><interval><start>{start}</start></interval>\
             {}</IntervalBlock></entry>",
            "<IntervalReading><value>10</value></IntervalReading>".repeat(24)
        )
    };
    lines(&heading, blocks.iter().enumerate(), block) + "</feed>"
}

#[test]
fn a_green_button_feed_keeps_its_own_rules_and_joins_the_bills_of_one_meter() {
    // This is 2022-03-21 12:00 UTC, when summer time had begun in the United States, but not in Mexico or
    // Europe.
    const NOON: i64 = 1_647_864_000;
    const DAY: i64 = 86_400;
    let american = ["360E2000", "B40E2000"];
    for (offset, rules, start) in [
        (-6, american, "07:00"),
        (-4, american, "09:00"),
        (-10, american, "03:00"),
        (-6, ["00000000"; 2], "07:00"),
        (-6, ["440E2000", "AE0E2000"], "06:00"),
        (-7, ["FFFFFFFF"; 2], "05:00"),
        (1, ["3E0E2000", "AE0E3000"], "13:00"),
    ] {
        read(linked_feed(offset, rules, &[(1, NOON)]), "").spans(&format!("2022-03-21 {start}"), 24, 60);
    }
    let bills = linked_feed(-6, american, &[(1, NOON + DAY), (1, NOON), (1, NOON + 2 * DAY)]);
    read(bills, "--column delivered").spans("2022-03-21 07:00", 72, 60).sums_to(720.0);
    for blocks in [[(1, NOON), (2, NOON + DAY)], [(1, NOON), (1, NOON)]] {
        read(linked_feed(-6, american, &blocks), "--column delivered").sums_to(240.0).notes("delivered 2");
    }
    let no_length = linked_feed(-6, american, &[(1, NOON)]).replace("intervalLength", "other");
    refused(no_length, "", &["intervalLength"]);
}

#[test]
fn a_weather_file_is_a_typical_year_of_hours_that_end() {
    let heading = "LOCATION,A place,,,,,48.1,11.6,1.0,520\nDESIGN CONDITIONS,0\nTYPICAL/EXTREME PERIODS,0\n\
        GROUND TEMPERATURES,0\nHOLIDAYS/DAYLIGHT SAVINGS,No,0,0,0\nCOMMENTS 1,\nCOMMENTS 2,\n\
        DATA PERIODS,1,1,Data,Sunday,1/1,1/1";
    let weather = lines(heading, 1..=24, |hour| {
        format!("1995,1,1,{hour},60,?,{}{}", if hour == 9 { "99.9" } else { "-2.5" }, ",7".repeat(28))
    });
    refused(&weather, "--column 7", &["--gaps"]);
    let shown = read(&weather, "--column 7 --gaps interpolate --year 2023").spans("2023-01-01 00:00", 24, 60);
    assert_eq!(
        shown.sums_to(-60.0).0["column"].as_str().map(|name| name.starts_with("Dry Bulb")),
        Some(true)
    );
}

#[test]
fn a_meter_file_gives_one_channel_in_market_time() {
    let channel = |name: &str, value: &str| {
        format!(
            "200,1234567890,E1B1,1,{name},N1,M,kWh,30,\n300,20240115{},A,,,\n",
            format!(",{value}").repeat(48)
        )
    };
    let meter = format!("100,NEM12,202401160000,A,B\n{}{}900\n", channel("E1", "0.5"), channel("B1", "0.25"));
    refused(&meter, "", &["E1", "B1", "--column"]);
    read(&meter, "--column B1").spans("2024-01-15 00:00", 48, 30).sums_to(12.0).notes("--energy-per-step");
    read(&meter, "--column E1 --energy-per-step").sums_to(48.0).with_no_doubt();
    refused(meter.replacen(",0.5", "", 1), "--column E1", &["47 values"]);
}

fn feed(value: &str) -> String {
    let reading = |hour: i64| {
        format!(
            "<IntervalReading><timePeriod><duration>3600</duration><start>{}</start></timePeriod><value>{value}</value></IntervalReading>",
            1_705_276_800 + hour * 3600
        )
    };
    format!(
        "<feed xmlns='http://www.w3.org/2005/Atom'><entry><ReadingType><uom>72</uom><powerOfTenMultiplier>-1</powerOfTenMultiplier>\
         </ReadingType></entry><entry><IntervalBlock>{}</IntervalBlock></entry></feed>",
        (0..24).map(reading).collect::<String>()
    )
}

#[test]
fn a_green_button_feed_is_scaled_by_its_power_of_ten() {
    read(feed("25"), "").spans("2024-01-15 00:00", 24, 60).sums_to(60.0);
}

#[test]
fn hostile_and_foreign_files_are_refused_by_their_cause() {
    refused(format!("<!DOCTYPE feed [<!ENTITY a '25'>]>{}", feed("&a;")), "", &["entities are not expanded"]);
    refused(feed("&a;"), "", &["entity"]);
    refused(format!("<?xml version='1.0'?>{}", "<a>".repeat(1000)), "", &["nested"]);
    refused(gzip(gzip(gzip(day(0)))), "", &["within each other"]);
    // Gzip streams can be concatenated, so a small file can unpack to any size.
    refused(gzip("1".repeat(1 << 20)).repeat(201), "", &["unpacked", "200 MB"]);
    refused(gzip("\n".repeat(1 << 20)).repeat(25), "", &["past the limit"]);
    refused(&gzip(day(0))[..60], "", &["cannot unpack"]);
    refused(b"PAR1\0\0\0\0PAR1", "", &["Parquet", "csv"]);
}
