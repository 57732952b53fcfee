//! Reads Green Button XML, the North American standard (ESPI) for downloading meter data.
//!
//! The file is an Atom feed. Its entries are of three kinds, which links tie together: a `MeterReading` is
//! one channel of a meter, its `ReadingType` gives the unit and the direction of flow, and blocks hold its
//! `IntervalReading`s. A block belongs to the `MeterReading` whose address is a prefix of its own. Many
//! utilities leave links out, and then the order of the entries decides.

use super::channel::{Channel, Interval};
use super::green_button_zone::LocalTime;
use super::{ReadContext, first_text};
use crate::error::{Error, Result, shorten};
use crate::series::clock::Clock;
use crate::series::grid::{Cell, DeclaredClock, Grid};
use crate::series::limits::{Tally, check_memory_to_decode};
use crate::series::text::decode;
use indexmap::IndexMap;
use quick_xml::events::{BytesStart, Event};
use std::collections::HashMap;

/// The limit on how deeply elements are nested.
const MAX_DEPTH: usize = 64;
/// Longer addresses are truncated, to bound the cost of comparing their prefixes.
const MAX_LINK_BYTES: usize = 2000;

pub fn recognises(bytes: &[u8]) -> bool {
    let text = first_text(bytes);
    // A leading `<` is not enough, since some tables have headings such as `<DATE>`.
    ["<?xml", "<!"].iter().any(|start| text.starts_with(start))
        || (text.starts_with('<') && (text.contains("</") || text.contains("xmlns")))
}

/// What the readings of a channel measure, in ESPI's codes.
#[derive(Clone, Copy, Default)]
struct ReadingType {
    direction: i64,
    unit: i64,
    power_of_ten: i64,
    /// The duration of each reading that does not give its own.
    seconds: Option<i64>,
}

/// A reading as the feed gives it. One with no start follows the reading before it.
#[derive(Default)]
struct IntervalReading {
    line: usize,
    start: Option<f64>,
    seconds: Option<f64>,
    value: Option<f64>,
}

/// One entry of the feed. It is a `ReadingType` if it has a `kind`, and a block if it has `intervals`.
#[derive(Default)]
struct Entry {
    /// Its own address, from the link "self".
    address: String,
    /// The address of the collection that it is in, from the link "up".
    parent: String,
    related: Vec<String>,
    kind: Option<ReadingType>,
    /// Whether it is a `MeterReading`.
    is_meter_reading: bool,
    intervals: Vec<IntervalReading>,
}

/// What the parser has gathered so far.
#[derive(Default)]
struct Feed {
    entries: Vec<Entry>,
    /// The entry whose element is open.
    entry: Entry,
    /// The reading whose element is open.
    reading: IntervalReading,
    /// The start of the open block, until its first reading takes it.
    block_start: Option<f64>,
    local_time: LocalTime,
}

fn damaged(line: usize, cause: impl std::fmt::Display) -> Error {
    Error::input(format!("the XML is damaged: {}", shorten(&cause.to_string(), 200)))
        .at_line(line)
        .mend("download the file again")
}

/// Gives a sheet for each channel, with its stamps in UTC.
pub fn read(bytes: &[u8], context: &mut ReadContext) -> Result<Grid> {
    check_memory_to_decode(bytes)?;
    let feed = parse(&decode(bytes)?.0, &mut context.tally)?;
    let mut sheets = Vec::new();
    let mut warnings = Vec::new();
    let channels = joined(meter_readings(feed.entries)?, &mut warnings);
    let Some(first) = channels.iter().map(|channel| channel.intervals[0].start).min() else {
        return Err(Error::input("this is XML, but no Green Button feed with interval readings")
            .mend("download the data as CSV or as a workbook"));
    };
    let zone = feed.local_time.zone(first);
    for channel in channels {
        let mut sheet = channel.into_sheet(&mut context.tally, &mut warnings)?;
        for row in &mut sheet.rows[1..] {
            row.cells[0] = Cell::from_text(&format!("{}Z", row.text(0)));
        }
        sheets.push(sheet);
    }
    let is_local = feed.local_time.offset != 0 || feed.local_time.summer != 0;
    let declared = Some(DeclaredClock { clock: Clock::Known(zone), is_local, typical: false, warning: None });
    Ok(Grid { sheets, format: "a Green Button feed".into(), declared, warnings, ..Grid::default() })
}

/// Parses the XML in one pass. Entities are refused, as they could expand a small file to any size.
fn parse(text: &str, tally: &mut Tally) -> Result<Feed> {
    let mut reader = quick_xml::Reader::from_str(text);
    let mut feed = Feed::default();
    // The names of the open elements, and the line that the parser has reached.
    let mut path = Vec::<String>::new();
    let mut line = 1;
    let mut counted = 0;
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
            Event::Start(_) if path.len() == MAX_DEPTH => {
                return Err(damaged(line, format!("its elements are nested past the limit of {MAX_DEPTH}")));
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
    /// Handles an opening tag.
    fn open(&mut self, element: &BytesStart, tally: &mut Tally) -> Result<()> {
        let attribute = |name: &str| {
            let found = element.attributes().with_checks(false).flatten().find(|found| found.key.0 == name);
            found.map(|found| shorten(found.value.trim_end_matches('/'), MAX_LINK_BYTES)).unwrap_or_default()
        };
        match element.local_name().as_ref() {
            "link" => match (attribute("rel").as_str(), attribute("href")) {
                ("self", address) => self.entry.address = address,
                ("up", address) => self.entry.parent = address,
                (_, address) => self.entry.related.push(address),
            },
            "ReadingType" => self.entry.kind = Some(ReadingType::default()),
            "MeterReading" => self.entry.is_meter_reading = true,
            "IntervalReading" => {
                self.reading =
                    IntervalReading { start: self.block_start.take(), ..IntervalReading::default() }
            }
            _ => return Ok(()),
        }
        tally.cells += 4;
        tally.check()
    }

    /// Handles the text inside the elements on `path`. The caller adds the line to an error's cause.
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

    /// Handles a closing tag.
    fn close(&mut self, name: &str, line: usize) {
        match name {
            "IntervalReading" => {
                self.entry.intervals.push(IntervalReading { line, ..std::mem::take(&mut self.reading) })
            }
            "entry" => {
                let entry = std::mem::take(&mut self.entry);
                if entry.kind.is_some() || entry.is_meter_reading || !entry.intervals.is_empty() {
                    self.entries.push(entry);
                }
            }
            _ => {}
        }
    }
}

/// One `MeterReading` with all its intervals, of which there is at least one.
struct MeterReading {
    /// The address of its `UsagePoint`.
    usage_point: String,
    kind: ReadingType,
    intervals: Vec<Interval>,
}

/// The links between the entries of a feed. Each entry is known by its index.
struct Links {
    /// The `MeterReading` that an address belongs to: its own, or one that it lists for its blocks.
    meter_at: HashMap<String, usize>,
    /// The `ReadingType` of each `MeterReading` that links to one.
    kind_of: HashMap<usize, usize>,
}

impl Links {
    fn new(entries: &[Entry]) -> Self {
        let by_address = |test: fn(&Entry) -> bool| -> HashMap<String, usize> {
            let matching =
                entries.iter().enumerate().filter(|(_, entry)| test(entry) && !entry.address.is_empty());
            matching.map(|(index, entry)| (entry.address.clone(), index)).collect()
        };
        let kind_at = by_address(|entry| entry.kind.is_some());
        let mut meter_at = by_address(|entry| entry.is_meter_reading);
        let mut kind_of = HashMap::new();
        for (index, meter) in entries.iter().enumerate().filter(|(_, entry)| entry.is_meter_reading) {
            kind_of.extend(meter.related.iter().find_map(|address| Some((index, *kind_at.get(address)?))));
            let of_blocks = meter.related.iter().filter(|address| !kind_at.contains_key(*address));
            meter_at.extend(of_blocks.map(|address| (address.clone(), index)));
        }
        Self { meter_at, kind_of }
    }

    /// The `MeterReading` that has this address, or one of its four longest prefixes.
    fn owner(&self, address: &str) -> Option<usize> {
        let prefixes = address.rmatch_indices('/').map(|(end, _)| &address[..end]).take(4);
        [address].into_iter().chain(prefixes).find_map(|prefix| self.meter_at.get(prefix)).copied()
    }
}

/// Assigns each block of readings to its `MeterReading` and its `ReadingType`.
fn meter_readings(mut entries: Vec<Entry>) -> Result<Vec<MeterReading>> {
    let links = Links::new(&entries);
    // Without links, a block belongs to what was described last. That is safe unless several types come
    // before the first block.
    let first_block = entries.iter().position(|entry| !entry.intervals.is_empty()).unwrap_or(0);
    let count_kinds = |entries: &[Entry]| entries.iter().filter(|entry| entry.kind.is_some()).count();
    let has_one_kind = count_kinds(&entries) <= 1;
    let order_decides = has_one_kind || count_kinds(&entries[..=first_block]) == 1;
    let mut last_meter = None;
    let mut last_kind = entries.iter().position(|entry| entry.kind.is_some()).filter(|_| has_one_kind);
    let mut by_channel = IndexMap::new();
    for index in 0..entries.len() {
        let entry = &entries[index];
        last_meter = if entry.is_meter_reading { Some(index) } else { last_meter };
        last_kind = if entry.kind.is_some() { Some(index) } else { last_kind };
        let Some(line) = entry.intervals.first().map(|interval| interval.line) else { continue };
        let meter = links.owner(&entry.parent).or_else(|| links.owner(&entry.address)).or(last_meter);
        let kind = match meter.and_then(|meter| links.kind_of.get(&meter)) {
            Some(kind) => Some(*kind),
            None if order_decides => last_kind,
            None => {
                return Err(damaged(line, "no link says which of several reading types these readings have"));
            }
        };
        let codes = kind.and_then(|kind| entries[kind].kind).unwrap_or_default();
        let usage_point =
            meter.and_then(|meter| entries[meter].address.split("MeterReading").next()).unwrap_or_default();
        let new = || MeterReading { usage_point: usage_point.into(), kind: codes, intervals: Vec::new() };
        let intervals = &mut by_channel.entry((meter, kind)).or_insert_with(new).intervals;
        codes.add_intervals(std::mem::take(&mut entries[index].intervals), intervals)?;
    }
    Ok(by_channel.into_values().collect())
}

/// Turns the `MeterReading`s into channels. Some feeds have one for each billing period, so those of the same
/// usage point and type are joined, provided that they do not overlap in time.
fn joined(readings: Vec<MeterReading>, warnings: &mut Vec<String>) -> Vec<Channel> {
    let mut groups = IndexMap::<_, Vec<MeterReading>>::new();
    for reading in readings {
        let ReadingType { direction, unit, seconds, .. } = reading.kind;
        groups.entry((reading.usage_point.clone(), direction, unit, seconds)).or_default().push(reading);
    }
    let mut channels = Vec::new();
    let mut counts = HashMap::new();
    let mut names_by_kind = IndexMap::<_, Vec<String>>::new();
    for mut group in groups.into_values() {
        let span = |reading: &MeterReading| {
            let start = reading.intervals.iter().map(|interval| interval.start).min();
            let end = reading.intervals.iter().map(|interval| interval.start + interval.seconds).max();
            start.unwrap_or(0)..end.unwrap_or(0)
        };
        let mut spans: Vec<_> = group.iter().map(span).collect();
        spans.sort_unstable_by_key(|span| (span.start, span.end));
        if spans.windows(2).all(|pair| pair[0].end <= pair[1].start) {
            let later: Vec<Interval> = group.drain(1..).flat_map(|reading| reading.intervals).collect();
            group[0].intervals.extend(later);
        }
        for MeterReading { kind, intervals, .. } in group {
            let channel = kind.channel(intervals, &mut counts);
            names_by_kind.entry((kind.direction, kind.unit)).or_default().push(channel.name.clone());
            channels.push(channel);
        }
    }
    warnings.extend(names_by_kind.values().filter(|names| names.len() > 1).take(1).map(|names| {
        format!(
            "the feed has several channels of one kind, which are not added up: {}",
            super::sheet_choice::listed(names)
        )
    }));
    channels
}

impl ReadingType {
    /// Appends a block's `readings` to `intervals`, with their starts and durations filled in and their
    /// values scaled.
    fn add_intervals(self, readings: Vec<IntervalReading>, intervals: &mut Vec<Interval>) -> Result<()> {
        let factor = 10_f64.powi(self.power_of_ten.unsigned_abs().min(30) as i32);
        let scaled = |value: f64| if self.power_of_ten < 0 { value / factor } else { value * factor };
        let mut next = None;
        for IntervalReading { line, start, seconds, value } in readings {
            // A start must be before the year 2286, and a duration at most about 15 months.
            let (Some(start @ 0.0..1e10), Some(seconds @ 0.0..4e7)) =
                (start.or(next), seconds.or(self.seconds.map(|seconds| seconds as f64)))
            else {
                return Err(Error::input(
                    "nothing gives this reading's start and its duration, in seconds",
                )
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

    /// Names a channel by ESPI's codes for its direction and unit. `counts` numbers the channels that have
    /// the same direction.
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
            nmi: None,
            is_amount,
            intervals,
        }
    }
}
