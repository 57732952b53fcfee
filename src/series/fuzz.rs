//! Feeds seeded random input to the parsers, which must give a sound result or a message, and never panic.
//! `ELASTIHUB_FUZZ` raises the number of trials in each test.

use super::*;
use crate::time::stamp::{parse_offset, parse_stamp, parse_time};
use crate::time::{HOUR, MAX_STEPS, civil, parse_duration, parse_moment};
use rand::rngs::ChaCha8Rng;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};

/// Digits and numbers at the edges of what a type, a clock or a calendar holds.
const NUMBERS: &str = "0 1 2 9 00 01 12 13 23 24 25 29 31 59 60 99 100 365 1800 1970 2024 2299 9999 0000 45306 \
    20240229 202402291200 1700000000 1700000000000 2147483648 4294967296 9223372036854775807 99999999999999999999 \
    1e308 1e-320 1e999 nan inf １２";
const MARKS: &str =
    "- + . , : ; / ( ) [ ] { } = ' \" # \\ | T Z e h − – ’ € ₺ ä İ 工 \u{a0} \u{feff} \u{1f} \0 \t \n \r";
const WORDS: &str =
    "jan Mär dec Mon so am pm utc GMT CEST min d total sep= NA time date hour end local year month day";

/// Runs `check` on each seed's generator, and names the seed of a panic.
pub fn for_each_seed(check: impl Fn(&mut ChaCha8Rng)) {
    let count = std::env::var("ELASTIHUB_FUZZ").map_or(2000, |count| count.parse().unwrap());
    for seed in 0..count {
        let run = std::panic::AssertUnwindSafe(|| check(&mut ChaCha8Rng::seed_from_u64(seed)));
        assert!(std::panic::catch_unwind(run).is_ok(), "seed {seed}");
    }
}

/// One of the `words`, which are separated by spaces.
pub fn pick<'a>(random: &mut ChaCha8Rng, words: &'a str) -> &'a str {
    words.split(' ').collect::<Vec<_>>().choose(random).unwrap()
}

/// `text` with up to `max_edits` pieces inserted, removed or replaced.
pub fn mutated(random: &mut ChaCha8Rng, text: &str, max_edits: usize) -> String {
    let mut letters: Vec<char> = text.chars().collect();
    for _ in 0..random.random_range(0..=max_edits) {
        let start = random.random_range(0..=letters.len());
        let end = (start + random.random_range(0..5)).min(letters.len());
        let words = *[NUMBERS, NUMBERS, MARKS, MARKS, WORDS, " "].choose(random).unwrap();
        let piece = match pick(random, words) {
            "" if random.random() => " ",
            piece => piece,
        };
        letters.splice(start..end, piece.chars());
    }
    letters.into_iter().collect()
}

#[test]
fn fuzzed_stamps_give_a_moment_of_the_calendar_or_nothing() {
    let samples = [
        "2024-03-31T02:30:00+01:00",
        "Mon, 15 Jan 2024 1:00 PM",
        "31.03.24 00 - 01",
        "20240115:0000",
        "03/09/2024 24:00",
        "12:30:59.997Z",
        "-05:00",
        "1.5 hours",
        "UTC+10",
    ];
    for_each_seed(|random| {
        let sample = samples.choose(random).unwrap();
        let text = mutated(random, sample, 4);
        let times = parse_stamp(&text).and_then(|(_, time)| time).into_iter().chain(parse_time(&text));
        for time in times {
            assert!((0..=26 * HOUR).contains(&time.seconds), "{text:?}");
        }
        assert!(
            parse_moment(&text).is_none_or(|moment| (1800..=2300).contains(&civil(moment.local).year())),
            "{text:?}"
        );
        assert!(parse_offset(&text).is_none_or(|offset| offset.abs() < 25 * HOUR), "{text:?}");
        assert!(parse_duration(&text).is_none_or(|seconds| seconds >= 0), "{text:?}");
        assert!(find_zone(&text).err().is_none_or(|error| error.to_string().contains("mend:")));
    });
}

#[test]
fn fuzzed_numbers_are_finite_and_written_ones_come_back() {
    for_each_seed(|random| {
        let sample = pick(random, "1,234.5 1.234,5 (12.5) 1'000 €-3 1,23,456 5- 1e5 ");
        let text = mutated(random, sample, 4);
        for decimal in [Decimal::Point, Decimal::Comma] {
            assert!(number::parse(&text, decimal).is_none_or(f64::is_finite), "{text:?}");
        }
        let value = Some(f64::from_bits(random.random())).filter(|value| value.is_finite()).unwrap_or(0.5);
        assert_eq!(number::parse(&format!("{value:e}").replace('.', ","), Decimal::Comma), Some(value));
    });
}

/// A sound table in one of several layouts, which spans a change of the clocks.
fn table(random: &mut ChaCha8Rng) -> String {
    let layout = random.random_range(0..8);
    let minutes = *[1, 15, 60, 60, 180, 1440].choose(random).unwrap();
    let headers =
        ["time", "date,hour", "year,month,day,hour", "time", "unix", "Hour Ending", "utc,local", "hour"];
    let mut text = format!("{},price\n", headers[layout]);
    for row in 0..random.random_range(1..30) {
        let seconds = 1_711_836_000 + row * minutes * 60;
        let formats = ["%FT%RZ", "%d.%m.%Y,%H", "%Y,%m,%d,%H", "%R", "", "%m/%d/%Y %R", "%F %R,%F %R", "%H"];
        let stamp = if layout == 4 {
            seconds.to_string()
        } else {
            civil(seconds).strftime(formats[layout]).to_string()
        };
        text += &format!("{stamp},{}.5\n", row - 3);
    }
    text.replace(',', [",", ",", ";", "\t", " "].choose(random).unwrap())
}

#[test]
fn fuzzed_tables_give_finite_steps_within_the_limits_or_a_message() {
    for_each_seed(|random| {
        let sound = table(random);
        let text = mutated(random, &sound, 4);
        let zone =
            |random: &mut ChaCha8Rng| ["Europe/Berlin", "+10:00"].get(random.random_range(0..5)).copied();
        let options = Options {
            column: Some("price".into()),
            timezone: zone(random).map(String::from),
            gaps: random.random::<bool>().then_some(Gaps::Interpolate),
            ..Options::default()
        };
        let window = Window {
            step: [900, HOUR, 24 * HOUR].get(random.random_range(0..6)).copied(),
            zone: zone(random).and_then(|name| find_zone(name).ok()),
            ..Window::default()
        };
        let read = || {
            let track = Track::read(
                &Tables::read(text.as_bytes(), &Source::default())?,
                &options,
                window.zone.as_ref(),
            )?;
            let frame = Frame::new(&window, &[("file".into(), &track)], Some(track.values.len()))?;
            assert!(frame.common_parts(&[frame.parts_for(&track)?]) >= 1);
            frame.sample(&track).map(|(values, _)| (values, frame.axis()))
        };
        match read() {
            Ok((values, axis)) => {
                assert!(values.len() == axis.steps() && values.len() <= MAX_STEPS, "{text:?}");
                assert!(values.iter().all(|value| value.is_finite()), "{text:?}");
            }
            Err(error) => assert!(error.to_string().contains("mend:"), "{text:?}: {error}"),
        }
    });
}
