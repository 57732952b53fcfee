//! Reads meters that each have several [`Channels`], and nets the channels of each into one track.
//!
//! | The file has | The options give |
//! |---|---|
//! | A column for each channel of each meter | Patterns for the headings, such as `load_*` |
//! | A column for each channel, and the rows of one meter or of many | The headings |
//! | A column that names each row's channel | That column, and the names in it |

use super::unused::{self, ChannelUse};
use super::{Meters, Request, ZeroShares, check_size, listed, long_table};
use crate::error::{Error, Result, shorten};
use crate::parallel;
use crate::series::channels::{Channel, Channels, Direction};
use crate::series::clock::{Clock, is_region};
use crate::series::options::Options;
use crate::series::tables::{Table, Tables};
use crate::series::track::{Netting, Part, Track};
use crate::series::typed_name::{Leniency, TypedName};
use crate::words::rounded;
use indexmap::IndexMap;
use std::collections::HashSet;
use std::sync::Arc;

/// Netting gets a warning if it takes more than this share off the imports.
const NOTABLE_OFFSET: f64 = 1e-3;

/// The channels of each meter, by the meter's name.
type PartsByMeter = IndexMap<String, Vec<Part>>;

/// Refuses options that contradict each other.
pub fn check(request: &Request) -> Result<()> {
    let Channels { list, column } = request.channels;
    let refuse = |cause: &str, mend: &str| Err(Error::input(cause).mend(mend));
    if !list.iter().any(|channel| channel.direction == Direction::Import) {
        return refuse(
            "the option `imports` is missing",
            "name with it the channels that a customer draws on",
        );
    }
    let is_repeated = |(index, channel): &(usize, &Channel)| {
        list[..*index].iter().any(|earlier| earlier.name.eq_ignore_ascii_case(&channel.name))
    };
    if let Some((_, channel)) = list.iter().enumerate().find(is_repeated) {
        return refuse(
            &format!("the channel `{}` is named twice", shorten(&channel.name, 80)),
            "name it once",
        );
    }
    if column.is_none() && request.options.column.is_some() {
        return refuse("the option `imports` stands in place of the option `column`", "keep one of them");
    }
    if list.iter().any(Channel::is_pattern) {
        if column.is_some() || request.meter.is_some() {
            return refuse(
                "a `*` stands for a member's name in the headings of a wide file, and this is a long one",
                "write the channels' names in full",
            );
        }
        if !request.channels.are_patterns() {
            return refuse(
                "some channels have a `*` for the member's name, and some have none",
                "write a `*` in each of them, as in \"*_import\" and \"*_export\"",
            );
        }
    }
    Ok(())
}

/// Whether the file has a channel of this name.
pub fn exists(name: &str, tables: &Tables, request: &Request) -> bool {
    let Options { column, filter, .. } = request.options;
    let Some(heading) = &request.channels.column else {
        return tables.with_column(Some(name), filter).is_ok();
    };
    tables.with_column(column.as_deref(), filter).is_ok_and(|(table, _)| {
        let typed = TypedName::new(name, table.guessed_encoding);
        let is_in = |column| table.rows.iter().any(|row| typed.is(&row.text(column), Leniency::Spelling));
        table.column(heading).is_ok_and(is_in)
    })
}

pub fn read(tables: &Tables, request: &Request) -> Result<Meters> {
    let mut warnings = Vec::new();
    let by_meter = match &request.channels.column {
        _ if request.channels.are_patterns() => {
            return join_columns(Meters::of_tables(tables, request)?, request);
        }
        Some(column) => from_rows_on_one_clock(tables, column, request, &mut warnings)?,
        None => from_columns(tables, request)?,
    };
    let example = by_meter.values().flatten().next().map(|part| &part.track);
    let channels = example.and_then(|example| match &request.channels.column {
        Some(column) => unused::among_rows(tables, column, request, example),
        None => Some(unused::among_columns(tables, request, example)),
    });
    net(by_meter, warnings, channels.unwrap_or_default())
}

/// Joins the `columns` of a wide table, each of which fits one of the patterns.
pub fn join_columns(columns: Meters, request: &Request) -> Result<Meters> {
    let channels = request.channels;
    let mut by_meter = PartsByMeter::new();
    let used = columns.tracks.iter().map(|track| track.name.clone()).collect();
    let has_units = columns.tracks.iter().any(|track| track.unit.is_some());
    for track in columns.tracks {
        let Some((channel, meter)) = channels.find(&track.name) else {
            return Err(Error::input(
                "a `*` stands for a member's name, and this file has no column for each member",
            )
            .mend("write the channels' names in full"));
        };
        let parts = by_meter.entry(meter.into()).or_default();
        parts.push(Part { direction: channels.list[channel].direction, track: Arc::unwrap_or_clone(track) });
    }
    // Without units, only a member's name in its heading shows that a column is a channel.
    let members: HashSet<&str> = by_meter.keys().map(String::as_str).collect();
    let mut unused = columns.channels.unused;
    unused.retain(|heading| has_units || unused::names_a_member(heading, &members));
    net(by_meter, columns.warnings, ChannelUse { used, unused })
}

/// A day register has no rows in the hours in which the clocks change, so by itself it shows no summer time. If another
/// channel of its meter does, the file is read again on that clock.
fn from_rows_on_one_clock(
    tables: &Tables,
    column: &str,
    request: &Request,
    warnings: &mut Vec<String>,
) -> Result<PartsByMeter> {
    let by_meter = from_rows(tables, column, request, warnings)?;
    let disagree = |parts: &&Vec<Part>| {
        parts.iter().any(|part| part.track.provenance.clock != parts[0].track.provenance.clock)
    };
    let changing = by_meter.values().filter(disagree).flatten().find_map(|part| match &part.track.clock {
        Some(Clock::ChangesLike(zone) | Clock::Known(zone)) if is_region(zone) => Some((&part.track, zone)),
        _ => None,
    });
    let Some((model, zone)) = changing.filter(|_| request.options.timezone.is_none()) else {
        return Ok(by_meter);
    };
    let options = Options { timezone: zone.iana_name().map(String::from), ..request.options.clone() };
    let mut new_warnings = Vec::new();
    // If a channel does not fit that clock, the clocks really differ, and netting says so.
    let Ok(mut on_one_clock) =
        from_rows(tables, column, &Request { options: &options, ..*request }, &mut new_warnings)
    else {
        return Ok(by_meter);
    };
    // The zone was only inferred, so the tracks must claim no more of it than the model does.
    for Part { track, .. } in on_one_clock.values_mut().flatten() {
        track.clock.clone_from(&model.clock);
        track.provenance.clock.clone_from(&model.provenance.clock);
        track.in_case_zone = model.in_case_zone;
    }
    *warnings = new_warnings;
    Ok(on_one_clock)
}

/// Reads each channel from the rows that have its name in `column`.
fn from_rows(
    tables: &Tables,
    column: &str,
    request: &Request,
    warnings: &mut Vec<String>,
) -> Result<PartsByMeter> {
    let mut by_meter = PartsByMeter::new();
    for Channel { name, direction } in &request.channels.list {
        let mut options = request.options.clone();
        options.filter.push((column.into(), name.clone()));
        let meters = Meters::of_tables(tables, &Request { options: &options, ..*request })?;
        warnings.extend(meters.warnings);
        for track in meters.tracks {
            let mut track = Arc::unwrap_or_clone(track);
            let meter = std::mem::replace(&mut track.name, name.clone());
            by_meter.entry(meter).or_default().push(Part { direction: *direction, track });
        }
    }
    Ok(by_meter)
}

/// The channels that are columns of one table.
struct TableChannels<'a> {
    table: &'a Table,
    columns: Vec<usize>,
    directions: Vec<Direction>,
}

/// Reads each channel from the column of its name. A meter format has a table for each.
fn from_columns(tables: &Tables, request: &Request) -> Result<PartsByMeter> {
    let filter = &request.options.filter;
    let mut by_table = Vec::<TableChannels>::new();
    for Channel { name, direction } in &request.channels.list {
        let (table, column) = tables.with_column(Some(name), filter)?;
        let index =
            by_table.iter().position(|known| std::ptr::eq(known.table, table)).unwrap_or(by_table.len());
        if index == by_table.len() {
            by_table.push(TableChannels { table, columns: Vec::new(), directions: Vec::new() });
        }
        if column.is_some_and(|column| by_table[index].columns.contains(&column)) {
            return Err(Error::input(format!("the channel `{}` is named twice", shorten(name, 80)))
                .mend("name it once"));
        }
        by_table[index].columns.extend(column);
        by_table[index].directions.push(*direction);
    }
    let mut by_meter = PartsByMeter::new();
    for TableChannels { table, columns, directions } in by_table {
        let meter_column =
            request.meter.map(|heading| long_table::meter_column(table, heading)).transpose()?;
        let (rows, options) = match meter_column {
            Some(column) => (
                long_table::rows_by_meter(table, column, filter)?,
                Options { filter: Vec::new(), ..request.options.clone() },
            ),
            None => (
                [(sum_name(request.channels).into(), table.rows.iter().collect())].into(),
                request.options.clone(),
            ),
        };
        let tracks = long_table::read_each(rows, meter_column.is_some(), |rows| {
            Track::of_columns(tables, table, rows, &columns, meter_column, &options, request.zone)
        })?;
        for (meter, tracks) in tracks {
            // A column that is blank throughout gives a track without values, as the meter lacks that channel.
            let parts = directions.iter().zip(tracks).filter(|(_, track)| !track.values.is_empty());
            by_meter
                .entry(meter)
                .or_default()
                .extend(parts.map(|(&direction, track)| Part { direction, track }));
        }
    }
    Ok(by_meter)
}

/// The name of the only meter of a file, such as `day + night - export`.
fn sum_name(channels: &Channels) -> String {
    let mut name = String::new();
    for channel in &channels.list {
        if !name.is_empty() {
            name += if channel.direction == Direction::Import { " + " } else { " - " };
        }
        name += &channel.name;
    }
    name
}

fn net(by_meter: PartsByMeter, mut warnings: Vec<String>, channels: ChannelUse) -> Result<Meters> {
    let are_several = by_meter.len() > 1;
    let zero_shares = parallel::map(by_meter.values(), |parts| ZeroShares::of(parts));
    let net_one = |(name, parts): (String, Vec<Part>)| {
        let context = format!("for member `{}`", shorten(&name, 80));
        Track::net(name, parts).map_err(|error| if are_several { error.within(&context) } else { error })
    };
    // All results are collected, so that the first meter's error is reported whichever thread ends first.
    let netted: Vec<Result<(Track, Netting)>> = parallel::map(by_meter, net_one);
    let (mut tracks, nettings): (Vec<Track>, Vec<Netting>) =
        netted.into_iter().collect::<Result<Vec<_>>>()?.into_iter().unzip();
    check_size(tracks.len(), tracks.iter().map(|track| track.values.len()).sum())?;

    let zeros: usize = nettings.iter().map(|netting| netting.assumed_zeros).sum();
    if let Some((track, netting)) =
        tracks.iter().zip(&nettings).find(|(_, netting)| netting.assumed_zeros > 0)
    {
        let of_member =
            if are_several { format!(" of member `{}`", shorten(&track.name, 80)) } else { String::new() };
        warnings.push(format!(
            "{zeros} value(s) are missing from one channel while another has its own, and are taken as zero; the first is in `{}`{of_member}",
            shorten(&netting.first_with_zeros, 80)
        ));
    }
    let imported: f64 = nettings.iter().map(|netting| netting.imported).sum();
    let offset: f64 = nettings.iter().map(|netting| netting.offset).sum();
    if offset > NOTABLE_OFFSET * imported {
        warnings.push(format!(
            "some steps have both an import and an export, and only their difference is billed, which takes {} % off the imports; a bill is then too low if exports earn less than imports cost; if the exports are really all that the panels give, name them with the option `generation`",
            rounded(100.0 * offset / imported)
        ));
    }
    warnings = indexmap::IndexSet::<String>::from_iter(warnings).into_iter().collect();
    for track in tracks.iter_mut().filter(|track| !track.gaps.is_empty() && !channels.unused.is_empty()) {
        track.unused_channels = Some(listed(&channels.unused));
    }
    Ok(Meters { channels, zero_shares, ..Meters::new(tracks, warnings) })
}
