//! Green Button XML: an Atom feed whose entries describe meters and hold their readings.
//!
//! A block of readings belongs to the `MeterReading` whose address begins its own, and that links to its `ReadingType`.

use super::channel::{Channel, Interval};
use super::local_time::LocalTime;
use super::{Opening, first_text};
use crate::error::{Error, Result, shorten};
use crate::series::clock::Clock;
use crate::series::grid::{Cell, Declared, Grid};
use crate::series::room::{Tally, check_memory};
use crate::series::text::decode;
use indexmap::IndexMap;
use quick_xml::events::{BytesStart, Event};
use std::collections::HashMap;

const MOST_DEPTH: usize = 64;
/// Of addresses, which are compared by their parts.
const MOST_LINK_BYTES: usize = 2000;

pub fn recognises(bytes: &[u8]) -> bool {
    let text = first_text(bytes);
    // Some tables have headings such as <DATE>.
    ["<?xml", "<!"].iter().any(|start| text.starts_with(start))
        || (text.starts_with('<') && (text.contains("</") || text.contains("xmlns")))
}

/// The codes of a `ReadingType`.
#[derive(Clone, Copy, Default)]
struct Kind {
    direction: i64,
    unit: i64,
    power_of_ten: i64,
    /// Of each reading that does not give its own.
    seconds: Option<i64>,
}

/// An `IntervalReading`. One with no start follows the reading before it.
#[derive(Default)]
struct Reading {
    line: usize,
    start: Option<f64>,
    seconds: Option<f64>,
    value: Option<f64>,
}

#[derive(Default)]
struct Entry {
    own: String,
    up: String,
    related: Vec<String>,
    kind: Option<Kind>,
    is_meter: bool,
    intervals: Vec<Reading>,
}

#[derive(Default)]
struct Feed {
    entries: Vec<Entry>,
    entry: Entry,
    /// The one that is open.
    reading: Reading,
    /// The start of the open block, until its first reading takes it.
    block_start: Option<f64>,
    local_time: LocalTime,
}

fn damaged(line: usize, cause: impl std::fmt::Display) -> Error {
    Error::input(format!("the XML is damaged: {}", shorten(&cause.to_string(), 200)))
        .at_line(line)
        .mend("download the file again")
}

pub fn read(bytes: &[u8], opening: &mut Opening) -> Result<Grid> {
    check_memory(bytes.len() * if std::str::from_utf8(bytes).is_ok() { 2 } else { 6 })?;
    let feed = parse(&decode(bytes)?.0, &mut opening.tally)?;
    let (mut sheets, mut doubts) = (Vec::new(), Vec::new());
    let channels = joined(meter_readings(feed.entries)?, &mut doubts);
    let Some(first) = channels.iter().map(|channel| channel.intervals[0].start).min() else {
        return Err(Error::input("this is XML, but no Green Button feed with interval readings")
            .mend("download the data as CSV or as a workbook"));
    };
    let zone = feed.local_time.zone(first);
    for channel in channels {
        let mut sheet = channel.into_sheet(&mut opening.tally, &mut doubts)?;
        for row in &mut sheet.rows[1..] {
            row.cells[0] = Cell::from_text(&format!("{}Z", row.text(0)));
        }
        sheets.push(sheet);
    }
    let is_local = feed.local_time.offset != 0 || feed.local_time.summer != 0;
    let declared = Some(Declared { clock: Clock::Known(zone), is_local, typical: false, doubt: None });
    Ok(Grid { sheets, format: "a Green Button feed".into(), declared, doubts, ..Grid::default() })
}

fn parse(text: &str, tally: &mut Tally) -> Result<Feed> {
    let (mut reader, mut feed) = (quick_xml::Reader::from_str(text), Feed::default());
    let (mut path, mut line, mut counted) = (Vec::<String>::new(), 1, 0);
    loop {
        let event = reader.read_event();
        let position = (reader.buffer_position() as usize).clamp(counted, text.len());
        line += text.as_bytes()[counted..position].iter().filter(|byte| **byte == b'\n').count();
        counted = position;
        match event.map_err(|error| damaged(line, error))? {
            Event::DocType(_) => {
                return Err(Error::input(
                    "the XML declares a document type, and its entities are not expanded",
                )
                .at_line(line)
                .mend("remove the DOCTYPE; a Green Button feed has none"));
            }
            Event::Start(_) if path.len() == MOST_DEPTH => {
                return Err(damaged(line, format!("its elements are nested past the limit of {MOST_DEPTH}")));
            }
            Event::Start(element) => {
                feed.open(&element, tally)?;
                path.push(shorten(element.local_name().as_ref(), 40));
            }
            Event::Empty(element) => feed.open(&element, tally)?,
            Event::Text(content) => feed.take(&path, content.trim()).map_err(|cause| damaged(line, cause))?,
            Event::CData(content) => {
                feed.take(&path, content.trim()).map_err(|cause| damaged(line, cause))?
            }
            Event::GeneralRef(_) if path.iter().any(|name| name == "IntervalReading") => {
                return Err(damaged(line, "a reading holds an entity, which is not expanded"));
            }
            Event::End(_) => feed.close(&path.pop().unwrap_or_default(), line),
            Event::Eof if !path.is_empty() => return Err(damaged(line, "it ends before its elements do")),
            Event::Eof => {
                feed.close("entry", line);
                return Ok(feed);
            }
            _ => {}
        }
    }
}

impl Feed {
    fn open(&mut self, element: &BytesStart, tally: &mut Tally) -> Result<()> {
        let attribute = |name: &str| {
            let found = element.attributes().with_checks(false).flatten().find(|found| found.key.0 == name);
            found.map(|found| shorten(found.value.trim_end_matches('/'), MOST_LINK_BYTES)).unwrap_or_default()
        };
        match element.local_name().as_ref() {
            "link" => match (attribute("rel").as_str(), attribute("href")) {
                ("self", address) => self.entry.own = address,
                ("up", address) => self.entry.up = address,
                (_, address) => self.entry.related.push(address),
            },
            "ReadingType" => self.entry.kind = Some(Kind::default()),
            "MeterReading" => self.entry.is_meter = true,
            "IntervalReading" => {
                self.reading = Reading { start: self.block_start.take(), ..Reading::default() }
            }
            _ => return Ok(()),
        }
        tally.cells += 4;
        tally.check()
    }

    fn take(&mut self, path: &[String], text: &str) -> std::result::Result<(), String> {
        let [.., parent, name] = path else { return Ok(()) };
        let number = || text.parse::<f64>().ok().filter(|number| number.is_finite());
        let number =
            || number().ok_or_else(|| format!("`{}` in <{name}> is not a number", shorten(text, 40)));
        match (parent.as_str(), name.as_str(), &mut self.entry.kind) {
            _ if text.is_empty() => {}
            ("timePeriod", "start", _) => self.reading.start = Some(number()?),
            ("timePeriod", "duration", _) => self.reading.seconds = Some(number()?),
            ("IntervalReading", "value", _) => self.reading.value = Some(number()?),
            ("ReadingType", "flowDirection", Some(kind)) => kind.direction = number()? as i64,
            ("ReadingType", "uom", Some(kind)) => kind.unit = number()? as i64,
            ("ReadingType", "powerOfTenMultiplier", Some(kind)) => kind.power_of_ten = number()? as i64,
            ("ReadingType", "intervalLength", Some(kind)) => kind.seconds = Some(number()? as i64),
            ("interval", "start", _) => self.block_start = Some(number()?),
            ("LocalTimeParameters", "tzOffset", _) => {
                self.local_time.offset = number()?.clamp(-5e4, 5e4) as i64
            }
            ("LocalTimeParameters", "dstOffset", _) => {
                self.local_time.summer = number()?.clamp(-1e4, 1e4) as i64
            }
            ("LocalTimeParameters", "dstStartRule", _) => {
                self.local_time.start_rule = u32::from_str_radix(text, 16).ok()
            }
            ("LocalTimeParameters", "dstEndRule", _) => {
                self.local_time.end_rule = u32::from_str_radix(text, 16).ok()
            }
            _ => {}
        }
        Ok(())
    }

    fn close(&mut self, name: &str, line: usize) {
        match name {
            "IntervalReading" => {
                self.entry.intervals.push(Reading { line, ..std::mem::take(&mut self.reading) })
            }
            "entry" => {
                let entry = std::mem::take(&mut self.entry);
                if entry.kind.is_some() || entry.is_meter || !entry.intervals.is_empty() {
                    self.entries.push(entry);
                }
            }
            _ => {}
        }
    }
}

/// The intervals of one `MeterReading`; at least one.
struct MeterReading {
    /// The address of its `UsagePoint`.
    point: String,
    kind: Kind,
    intervals: Vec<Interval>,
}

fn meter_readings(mut entries: Vec<Entry>) -> Result<Vec<MeterReading>> {
    let addressed = |test: fn(&Entry) -> bool| -> HashMap<String, usize> {
        let places =
            (0..entries.len()).filter(|&place| test(&entries[place]) && !entries[place].own.is_empty());
        places.map(|place| (entries[place].own.clone(), place)).collect()
    };
    let (kinds, mut meters) = (addressed(|entry| entry.kind.is_some()), addressed(|entry| entry.is_meter));
    let mut kind_of = HashMap::new();
    for (place, meter) in entries.iter().enumerate().filter(|(_, entry)| entry.is_meter) {
        kind_of.extend(meter.related.iter().find_map(|address| Some((place, *kinds.get(address)?))));
        meters.extend(
            meter
                .related
                .iter()
                .filter(|address| !kinds.contains_key(*address))
                .map(|address| (address.clone(), place)),
        );
    }
    let first_kind = entries.iter().position(|entry| entry.kind.is_some());
    let first_block = entries.iter().position(|entry| !entry.intervals.is_empty()).unwrap_or(0);
    let count_kinds = |entries: &[Entry]| entries.iter().filter(|entry| entry.kind.is_some()).count();
    let has_one_kind = count_kinds(&entries) <= 1;
    let in_order = has_one_kind || count_kinds(&entries[..=first_block]) == 1;
    let mut found = IndexMap::new();
    // Without links, a block belongs to what was described last.
    let (mut last_meter, mut last_kind) = (None, first_kind.filter(|_| has_one_kind));
    for place in 0..entries.len() {
        let entry = &entries[place];
        last_meter = if entry.is_meter { Some(place) } else { last_meter };
        last_kind = if entry.kind.is_some() { Some(place) } else { last_kind };
        let Some(line) = entry.intervals.first().map(|interval| interval.line) else { continue };
        let owner = |address: &str| {
            let mut starts = address.rmatch_indices('/').map(|(end, _)| &address[..end]).take(4);
            meters.get(address).or_else(|| starts.find_map(|start| meters.get(start))).copied()
        };
        let meter = owner(&entry.up).or_else(|| owner(&entry.own)).or(last_meter);
        let kind = match meter.and_then(|meter| kind_of.get(&meter)) {
            Some(kind) => Some(*kind),
            None if in_order => last_kind,
            None => {
                return Err(damaged(line, "no link says which of several reading types these readings have"));
            }
        };
        let codes = kind.and_then(|kind| entries[kind].kind).unwrap_or_default();
        let point =
            meter.and_then(|meter| entries[meter].own.split("MeterReading").next()).unwrap_or_default();
        let new = || MeterReading { point: point.into(), kind: codes, intervals: Vec::new() };
        let intervals = &mut found.entry((meter, kind)).or_insert_with(new).intervals;
        codes.add_intervals(std::mem::take(&mut entries[place].intervals), intervals)?;
    }
    Ok(found.into_values().collect())
}

/// Some feeds have a `MeterReading` for each bill. Those of one point and kind that do not overlap are one channel.
fn joined(readings: Vec<MeterReading>, doubts: &mut Vec<String>) -> Vec<Channel> {
    let mut alike = IndexMap::<_, Vec<MeterReading>>::new();
    for one in readings {
        alike
            .entry((one.point.clone(), one.kind.direction, one.kind.unit, one.kind.seconds))
            .or_default()
            .push(one);
    }
    let (mut channels, mut counts) = (Vec::new(), HashMap::new());
    let mut namesakes = IndexMap::<_, Vec<String>>::new();
    for mut group in alike.into_values() {
        let span = |one: &MeterReading| {
            let spans =
                one.intervals.iter().map(|interval| (interval.start, interval.start + interval.seconds));
            spans.fold((i64::MAX, 0), |(start, end), own| (start.min(own.0), end.max(own.1)))
        };
        let mut spans: Vec<(i64, i64)> = group.iter().map(span).collect();
        spans.sort_unstable();
        if spans.windows(2).all(|pair| pair[0].1 <= pair[1].0) {
            let later: Vec<Interval> = group.drain(1..).flat_map(|one| one.intervals).collect();
            group[0].intervals.extend(later);
        }
        for MeterReading { kind, intervals, .. } in group {
            let channel = kind.channel(intervals, &mut counts);
            namesakes.entry((kind.direction, kind.unit)).or_default().push(channel.name.clone());
            channels.push(channel);
        }
    }
    doubts.extend(namesakes.values().filter(|names| names.len() > 1).take(1).map(|names| {
        format!(
            "the feed has several channels of one kind, which are not added up: {}",
            super::sheets::listed(names)
        )
    }));
    channels
}

impl Kind {
    fn add_intervals(self, readings: Vec<Reading>, intervals: &mut Vec<Interval>) -> Result<()> {
        let factor = 10_f64.powi(self.power_of_ten.unsigned_abs().min(30) as i32);
        let scaled = |value: f64| if self.power_of_ten < 0 { value / factor } else { value * factor };
        let mut next = None;
        for Reading { line, start, seconds, value } in readings {
            let (Some(start @ 0.0..1e10), Some(seconds @ 0.0..4e7)) =
                (start.or(next), seconds.or(self.seconds.map(|seconds| seconds as f64)))
            else {
                return Err(Error::input("nothing gives this reading's start and its duration, in seconds")
                    .at_line(line)
                    .mend("give it a timePeriod, or give its block an interval and its ReadingType an intervalLength"));
            };
            next = Some(start + seconds);
            intervals.push(Interval {
                line,
                start: start as i64,
                seconds: seconds as i64,
                value: value.map(scaled),
            });
        }
        Ok(())
    }

    /// `counts` numbers the channels that would have the same name.
    fn channel(self, intervals: Vec<Interval>, counts: &mut HashMap<&'static str, usize>) -> Channel {
        let direction = match self.direction {
            19 => "received",
            4 => "net",
            _ => "delivered",
        };
        let (unit, is_amount) = match self.unit {
            72 => ("Wh", true),
            38 => ("W", false),
            73 => ("varh", true),
            63 => ("var", false),
            71 => ("VAh", true),
            61 => ("VA", false),
            169 => ("therm", true),
            42 => ("m3", true),
            119 => ("ft3", true),
            _ => ("unit not known", true),
        };
        let count = counts.entry(direction).and_modify(|count| *count += 1).or_insert(1);
        let number = if *count > 1 { format!(" {count}") } else { String::new() };
        Channel {
            line: intervals[0].line,
            name: format!("{direction}{number} ({unit})"),
            meter: None,
            is_amount,
            intervals,
        }
    }
}
