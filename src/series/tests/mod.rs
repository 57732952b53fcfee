//! Tests of the reader: the same small series saved in many ways, which must all give its known values.

mod dialects;

use super::*;
use crate::error::Result;
use crate::time::parse_moment;
use proptest::prelude::*;

fn read_with(bytes: &[u8], options: Options) -> Result<Track> {
    let options = Options { column: options.column.or(Some("price".into())), ..options };
    let track = Track::read(&Tables::read(bytes, &Source::default())?, &options, None)?;
    track.check_gaps(0..track.values.len())?;
    Ok(track)
}

fn read(text: &str) -> Result<Track> {
    read_with(text.as_bytes(), Options::default())
}

const CLEAN: &str = "time,price\n2024-01-15 00:00,1.5\n2024-01-15 01:00,-2\n2024-01-15 02:00,1234.5\n";
const VALUES: [f64; 3] = [1.5, -2.0, 1234.5];

#[test]
fn layouts_give_the_clean_files_values() {
    for text in [
        CLEAN.replace('\n', "\r\n"),
        CLEAN.replace('\n', "\r"),
        CLEAN.replace('\n', "\n\n,\n"),
        CLEAN.replace(',', "\t"),
        CLEAN.replace(',', " | "),
        CLEAN.replace(',', "  "),
        CLEAN.replace(',', ";").replace('.', ","),
        CLEAN.replace(',', ";").replace('.', ",").replace("1234", "1.234"),
        CLEAN.replace("1234.5", "\"1,234.5\"").replace(",-", ",−"),
        CLEAN.replace("1234", "1\u{a0}234").replace("price", " PRICE\u{a0}"),
        CLEAN.replace("price\n", "Price [EUR/MWh]\n,EUR/MWh\n"),
        format!("sep=;\n{}", CLEAN.replace(',', ";")),
        format!("Prices for 2024\n# \"exported\n\n{CLEAN}Total,1234\nSource: a market\n"),
        "hour,price\n-,€\n0,１.５\n1,-2\n2,1234.5\nMax,1234.5\n".into(),
        "# hour price\n0 1.5\n1 -2\n2 1234.5\n".into(),
        "price\n1,5\n-2\n1234,5\n".into(),
        "hour,price\n2,1234.5\n1,-2\n0,1.5\n".into(),
        "time,price\n2024-01-15 02:00,1234.5\n2024-01-15 01:00,-2\n2024-01-15 00:00,1.5\n".into(),
    ] {
        assert_eq!(
            read(&text).unwrap_or_else(|error| panic!("{text}\n{error}")).values[..],
            VALUES,
            "{text}"
        );
    }
    let by_number = Options { column: Some("2".into()), ..Options::default() };
    assert_eq!(
        read_with(CLEAN.split_once('\n').unwrap().1.as_bytes(), by_number).unwrap().values[..],
        VALUES
    );
}

#[test]
fn encodings_give_the_clean_files_values() {
    let text = CLEAN.replace("price", "Wärme €");
    let wide = |mark: &str, bytes: fn(u16) -> [u8; 2]| {
        format!("{mark}{text}").encode_utf16().flat_map(bytes).collect::<Vec<u8>>()
    };
    let legacy = encoding_rs::WINDOWS_1252.encode(&text).0.into_owned();
    for bytes in [
        format!("\u{feff}{text}").into_bytes(),
        wide("\u{feff}", u16::to_le_bytes),
        wide("", u16::to_be_bytes),
        legacy,
    ] {
        assert_eq!(
            read_with(&bytes, Options { column: Some("Wärme €".into()), ..Options::default() })
                .unwrap()
                .values[..],
            VALUES
        );
    }
}

#[test]
fn stamps_in_every_style_start_at_the_same_time() {
    for (header, stamps) in [
        ("time", ["2024-01-15T00:00:00Z", "2024-01-15T01:00:00Z", "2024-01-15T02:00:00Z"]),
        (
            "time",
            [
                "15.01.2024 00:00 - 15.01.2024 01:00",
                "15.01.2024 01:00 - 15.01.2024 02:00",
                "15.01.2024 02:00 - 15.01.2024 03:00",
            ],
        ),
        ("time", ["1/15/2024 12:00 AM", "1/15/2024 1:00 AM", "1/15/2024 2:00 AM"]),
        ("time", ["15/01/24", "15/01/24 1:00", "15/01/24 2:00"]),
        ("time", ["15-Jan-2024 00:00", "15-Jan-2024 01:00", "15-Jan-2024 02:00"]),
        ("time", ["20240115:0000", "20240115:0100", "20240115:0200"]),
        ("time", ["45306", "45306.04167", "45306.08333"]),
        ("Hour Ending", ["01/15/2024 01:00", "01/15/2024 02:00", "01/15/2024 03:00"]),
        ("date,time", ["2024-01-15,00:00-01:00", "2024-01-15,01:00-02:00", "2024-01-15,02:00-03:00"]),
        ("date,hour", ["2024-01-15,0", ",1", ",2"]),
        ("date,hours", ["2024-01-15,00 - 01", "2024-01-15,01 - 02", "2024-01-15,02 - 03"]),
        ("date,hour", ["2024-01-15,1", "2024-01-15,2", "2024-01-15,3"]),
        ("year,month,day,hour", ["2024,1,15,0", "2024,1,15,1", "2024,1,15,2"]),
    ] {
        let track =
            read(&format!("{header},price\n{},1.5\n{},-2\n{},1234.5\n", stamps[0], stamps[1], stamps[2]))
                .unwrap();
        assert_eq!(track.span().unwrap(), ["2024-01-15 00:00", "2024-01-15 03:00"], "{stamps:?}");
        assert_eq!(track.values[..], VALUES);
    }
}

#[test]
fn a_workbook_gives_the_clean_files_values() {
    let mut workbook = rust_xlsxwriter::Workbook::new();
    workbook.add_worksheet().write(0, 0, "Notes").unwrap();
    let sheet = workbook.add_worksheet();
    let format = rust_xlsxwriter::Format::new().set_num_format("yyyy-mm-dd hh:mm");
    sheet.write_row(2, 1, ["time", "price"]).unwrap();
    for (row, value) in (3..).zip(VALUES) {
        sheet
            .write_with_format(row, 1, 45306.0 + f64::from(row - 3) / 24.0, &format)
            .unwrap()
            .write(row, 2, value)
            .unwrap();
    }
    let track = read_with(&workbook.save_to_buffer().unwrap(), Options::default()).unwrap();
    assert_eq!((track.span().unwrap()[0].as_str(), &track.values[..]), ("2024-01-15 00:00", &VALUES[..]));
}

#[test]
fn doubt_names_the_line_and_the_option() {
    for (text, line, option) in [
        (CLEAN.replace("2024-01-15", "03/09/2024"), 2, "date_order"),
        ("hour;price\n0;1.234\n1;2.500\n".into(), 2, "decimal"),
        (CLEAN.replace(",-2", ",N/A"), 3, "gaps"),
        (format!("{CLEAN}\n2024-01-15 04:00,1\n"), 6, "gaps"),
        (format!("{CLEAN}2024-01-15 02:00,1\n"), 5, "doubled"),
        (CLEAN.replace("1234.5", "1234,5"), 4, "quotation"),
        (CLEAN.replace("15 02:00", "45 02:00"), 4, "not a date"),
        ("hour,price\n0,1\n1,2\n2,3\n4,4\n".into(), 5, "missing"),
        (
            "time,zone,price\n2024-01-15 00:00,north,1\n2024-01-15 00:00,south,2\n".into(),
            3,
            "\"zone\" = \"north\"",
        ),
    ] {
        let message = read(&text).unwrap_err().in_file("f").to_string();
        assert!(message.contains(&format!("f:{line} ")) && message.contains(option), "{message}");
    }
}

fn day_of(date: &str, hours: impl Iterator<Item = usize>) -> Track {
    read(
        &hours.enumerate().fold("time,price\n".to_string(), |text, (row, hour)| {
            text + &format!("{date} {hour:02}:00,{row}\n")
        }),
    )
    .unwrap()
}

#[test]
fn days_of_23_and_25_hours_follow_the_local_clock() {
    for (track, steps, fourth_hour) in [
        (day_of("2024-03-31", (0..2).chain(3..24)), 23, 4),
        (day_of("2024-10-27", (0..3).chain(2..24)), 25, 2),
    ] {
        let axis = Frame::new(&Window::default(), &[("f".into(), &track)], None).unwrap().axis();
        assert_eq!((axis.steps(), axis.days.len(), axis.hour(3)), (steps, 1, fourth_hour));
    }
}

#[test]
fn tracks_align_by_their_stamps_and_keep_energy() {
    let hourly = day_of("2024-01-15", 0..24);
    let quarters = (0..8).fold("time,price\n".to_string(), |text, row| {
        text + &format!("2024-01-15T{:02}:{:02}Z,{row}\n", 4 + row / 4, row % 4 * 15)
    });
    let quarters = read(&quarters).unwrap();
    let tracks = [("a".to_string(), &hourly), ("b".to_string(), &quarters)];
    let window = |step| Window { step, zone: find_zone("Europe/Berlin").ok(), ..Window::default() };
    let frame = Frame::new(&window(None), &tracks, None).unwrap();
    assert_eq!([&hourly, &quarters].map(|track| frame.sample(track).unwrap().0), [[5.0, 6.0], [1.5, 5.5]]);
    assert_eq!(
        Frame::new(&window(Some(1800)), &tracks, None).unwrap().sample(&hourly).unwrap().0,
        [5.0, 5.0, 6.0, 6.0]
    );
    let later = day_of("2024-02-15", 0..24);
    let error =
        Frame::new(&window(None), &[("a".into(), &hourly), ("b".into(), &later)], None).err().unwrap();
    assert!(error.to_string().contains("do not overlap"));
}

#[test]
fn a_typical_year_fits_any_year_and_repeats_for_a_leap_day() {
    let days = jiff::civil::date(2001, 1, 1).series(jiff::Span::new().days(1)).take(365).enumerate();
    let text = days.fold("time,price\n".to_string(), |text, (row, day)| {
        text + &format!("{}-{},{row}\n", 2005 + day.month() as i32 * 7 % 5, day.strftime("%m-%d"))
    });
    let track = read(&text).unwrap();
    let window = Window { start: parse_moment("2024-02-28"), steps: Some(3), ..Window::default() };
    assert_eq!(
        Frame::new(&window, &[("f".into(), &track)], None).unwrap().sample(&track).unwrap().0,
        [58.0, 58.0, 59.0]
    );
}

#[test]
fn a_file_may_move_from_hours_to_quarter_hours() {
    let hours = (0..24).map(|hour| format!("2025-09-30 {hour:02}:00,{hour}\n"));
    let quarters = (0..24).map(|count| format!("2025-10-01 {:02}:{:02},100\n", count / 4, count % 4 * 15));
    let track =
        read(&hours.chain(quarters).fold("time,price\n".to_string(), |text, row| text + &row)).unwrap();
    assert_eq!(
        (track.step, track.values.len(), track.values.iter().sum::<f64>()),
        (Some(900), 120, 4.0 * 276.0 + 2400.0)
    );
    assert!(
        track.warnings[0].contains("held") && read("price\n1\n\n3\n").unwrap().warnings[0].contains("line 3")
    );
}

#[test]
fn filled_gaps_are_counted() {
    let track = read_with(
        CLEAN.replace(",-2", ",").as_bytes(),
        Options { gaps: Some(Gaps::Interpolate), ..Options::default() },
    )
    .unwrap();
    assert_eq!((track.check_gaps(0..3).unwrap().count, track.values[1]), (1, 618.0));
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 3000, rng_seed: proptest::test_runner::RngSeed::Fixed(6), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn arbitrary_and_mutated_files_give_finite_values_or_a_message(
        noise in proptest::collection::vec(any::<u8>(), 0..120),
        edits in proptest::collection::vec((0..CLEAN.len(), proptest::sample::select(b"0123456789,;.:-+/ \n\"#eTZ\xff".to_vec())), 1..6),
    ) {
        let mut mutated = CLEAN.as_bytes().to_vec();
        edits.into_iter().for_each(|(index, byte)| mutated[index] = byte);
        for bytes in [[b"PK\x03\x04", &noise[..]].concat(), noise, mutated] {
            match read_with(&bytes, Options::default()) {
                Ok(track) => prop_assert!(track.values.iter().all(|value| value.is_finite())),
                Err(error) => prop_assert!(error.to_string().contains("mend:"), "{error}"),
            }
        }
    }
}
