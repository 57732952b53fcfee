//! Turns a file of charging sessions into each member's stays.
//!
//! A session belongs to the run if its plug-in does. Every session that is left out or changed is counted in
//! [`oddities`].

mod oddities;

use super::names::Names;
use super::numbers::Takes;
use super::stays::{ROUNDING, Timetable, deliverable};
use super::table::TableReader;
use super::vehicle::MOST_STAYS;
use crate::case::allowed::{Allowed, LARGEST, number};
use crate::case::schema::{Label, SessionsTable};
use crate::demand::device::{Stay, Vehicle};
use crate::error::{Error, Result, shorten};
use crate::model::energy_unit;
use crate::series::grid::Location;
use crate::series::{Session, Sessions};
use crate::statistics::quantile;
use crate::time::HOUR;
use crate::words::rounded;
use oddities::{Oddities, Oddity};
use std::collections::{HashMap, HashSet};

/// The keys of a daily routine, which the sessions stand in place of.
const ROUTINE_KEYS: [&str; 4] = ["energy", "arrive", "depart", "days"];

/// A session that begins within the run. Times are in seconds since the run's start.
#[derive(Clone)]
struct Visit {
    location: Location,
    start: i64,
    /// Its end, or else what is wrong with that.
    end: std::result::Result<i64, Oddity>,
    energy: f64,
    is_in_clock_change: bool,
}

/// The sessions of a file, sorted out by member.
struct Sorted {
    by_member: Vec<Vec<Visit>>,
    oddities: Oddities,
    total: usize,
    warnings: Vec<String>,
}

pub fn vehicles(device: &mut TableReader, table: &SessionsTable) -> Result<Vec<Vehicle>> {
    let key = device.key_of("sessions");
    if let Some(field) = ROUTINE_KEYS.iter().find(|field| device.states(field)) {
        return Err(Error::input(format!(
            "device `{}` has `sessions`, which stand in place of `{field}`",
            device.name
        ))
        .at_key(device.key_of(field))
        .mend("keep one of them"));
    }
    if !device.reader.axis.dated {
        return Err(Error::input("sessions need dates, and the series have none")
            .at_key(key)
            .mend("set `time.start`"));
    }
    let timetable = Timetable::new(&device.reader.axis, None);
    let drivers = drivers(device, table)?;
    let sort = |sessions: &Sessions| sort_out(device, table, &drivers, sessions, timetable.seconds());
    let Sorted { mut by_member, mut oddities, total, warnings } =
        device.reader.finder.with_sessions(&key, table, sort)?;
    device.reader.warnings.extend(warnings.iter().map(|warning| format!("`{}`: {warning}", table.file)));

    let counts: Vec<f64> = by_member.iter().map(|visits| visits.len() as f64).collect();
    if counts.iter().all(|count| *count == 0.0) {
        device.is_lack_of_owners_explained = true;
        device.warn(format!("nobody owns `{}`, as no member has a session within the run", device.key));
    }
    device.choose_owners(&counts)?;
    let max_charge = chargers(device, &by_member)?;
    let mut vehicles = Vec::new();
    for (&owner, max_charge) in device.owners.iter().zip(max_charge) {
        by_member[owner].sort_by_key(|visit| visit.start);
        let stays = stays(&by_member[owner], max_charge, &timetable, &mut oddities);
        vehicles.push(Vehicle { max_charge, stays: stays.into() });
    }
    let in_run = vehicles.iter().map(|vehicle| vehicle.stays.len()).sum();
    let warnings = oddities.warnings(total, in_run, &energy_unit(&device.reader.file.units.power));
    device.reader.warnings.extend(warnings.iter().map(|warning| format!("`{}`: {warning}", table.file)));
    Ok(vehicles)
}

/// Each member's name in the file of sessions. Members may share one, and a blank stands for none.
fn drivers(device: &TableReader, table: &SessionsTable) -> Result<Vec<String>> {
    let Some(heading) = &table.attribute else {
        return Ok(device.members.iter().map(|member| member.name.clone()).collect());
    };
    let key = device.key_of("sessions.attribute");
    let Some(sheet) = device.attributes else {
        return Err(Error::input("the load has no attributes")
            .at_key(key)
            .mend("give the load's `members` the option `attributes`, with a row for each member"));
    };
    sheet.texts(&heading.text()).map_err(|error| error.at_key(key))
}

fn sort_out(
    device: &TableReader,
    table: &SessionsTable,
    drivers: &[String],
    sessions: &Sessions,
    run: i64,
) -> Result<Sorted> {
    let key = device.key_of("sessions");
    let frame = device.reader.frame();
    let mut warnings = sessions.warnings.clone();
    let owners = owners_of_sessions(device, table, drivers, sessions, &mut warnings)
        .map_err(|error| error.in_file(device.reader.document.files.shown(&table.file)).at_key(&key))?;
    let scale =
        table.scale.map(|scale| number(&format!("{key}.scale"), scale, Allowed::NonNegative)).transpose()?;
    let conversion = device.reader.conversion_of_cells(sessions.unit.as_ref(), table.convert, scale);
    warnings
        .extend(conversion.warning.map(|warning| format!("column `{}` {warning}", sessions.energy_heading)));
    let is_absolute = |session: &Session| session.plug_in.is_some_and(|moment| moment.offset == Some(0));
    if !frame.knows_zone() && (table.timezone.is_some() || sessions.list.iter().all(is_absolute)) {
        warnings.push("nothing names the run's local clock, so the sessions' times are taken as they are written; set `time.timezone`".into());
    }

    let mut by_member = vec![Vec::new(); device.members.len()];
    let mut oddities = Oddities::default();
    let mut seen = HashSet::new();
    for (session, owner) in sessions.list.iter().zip(owners) {
        let energy = (conversion.factor * session.energy.unwrap_or(0.0)).min(LARGEST);
        let mut place = || {
            let Owner { member, name } = owner.as_ref().ok_or(Oddity::UnknownMember)?;
            let plug_in = frame.seconds_to(session.plug_in.ok_or(Oddity::NoPlugIn)?);
            let plug_out = session.plug_out.map(|moment| frame.seconds_to(moment));
            let start = plug_in.first;
            let end = plug_out.ok_or(Oddity::NoPlugOut).and_then(|plug_out| {
                [plug_out.first, plug_out.last]
                    .into_iter()
                    .find(|end| *end > start)
                    .ok_or(Oddity::EndsBeforeStart)
            });
            match energy {
                _ if start < 0 && end.is_ok_and(|end| end > 0) => Err(Oddity::BeginsBeforeRun),
                _ if !(0..run).contains(&start) => Err(Oddity::OutsideRun),
                0.0 => Err(Oddity::NoEnergy),
                ..0.0 => Err(Oddity::NegativeEnergy),
                _ if !seen.insert((name.clone(), start, end.ok(), energy.to_bits())) => {
                    Err(Oddity::Duplicate)
                }
                _ => {
                    let is_in_clock_change =
                        plug_in.is_in_change || plug_out.is_some_and(|time| time.is_in_change);
                    Ok((
                        *member,
                        Visit {
                            location: session.location().clone(),
                            start,
                            end,
                            energy,
                            is_in_clock_change,
                        },
                    ))
                }
            }
        };
        match place() {
            Ok((member, visit)) => by_member[member].push(visit),
            Err(oddity) => oddities.add(oddity, session.location(), 0.0),
        }
    }
    let mut first_with_name = HashMap::new();
    let mut visits = 0;
    for (member, driver) in drivers.iter().enumerate() {
        let first = *first_with_name.entry(driver).or_insert(member);
        visits += by_member[first].len();
        if visits > MOST_STAYS {
            return Err(Error::input(format!(
                "the members' sessions are past the limit of {MOST_STAYS} stays"
            ))
            .at_key(key)
            .mend("use a shorter window, or fewer members"));
        }
        if first != member {
            by_member[member] = by_member[first].clone();
        }
    }
    Ok(Sorted { by_member, oddities, total: sessions.list.len(), warnings })
}

/// Whose a session is: the index of its member, and the name in its row.
struct Owner {
    member: usize,
    name: String,
}

/// The owner of each session, if it is a member. A load without members has them all, as a car park does.
fn owners_of_sessions(
    device: &TableReader,
    table: &SessionsTable,
    drivers: &[String],
    sessions: &Sessions,
    warnings: &mut Vec<String>,
) -> Result<Vec<Option<Owner>>> {
    let names = Names::new(drivers.iter().map(String::as_str));
    let find = |name: &str| names.find(name).filter(|_| !name.is_empty());
    let named = table.member.as_ref().map(Label::text);
    let column = sessions.member_column(named.as_deref(), &|name| find(name).is_some());
    if !device.are_listed {
        let column = if named.is_some() { Some(column?) } else { column.ok() };
        let owner = |session: &Session| {
            Some(Owner {
                member: 0,
                name: column.map(|column| session.text(column).into()).unwrap_or_default(),
            })
        };
        let owners: Vec<Option<Owner>> = sessions.list.iter().map(owner).collect();
        let distinct: HashSet<&String> = owners.iter().flatten().map(|owner| &owner.name).collect();
        if let Some(column) = column.filter(|_| distinct.len() > 1) {
            warnings.push(format!(
                "column `{}` has {} names, and all their sessions are those of one customer, as the load has no `members`",
                sessions.heading(column),
                distinct.len()
            ));
        }
        return Ok(owners);
    }
    let column = column?;
    let owner = |session: &Session| {
        let member = find(&session.text(column))?;
        Some(Owner { member, name: device.members[member].name.clone() })
    };
    let owners: Vec<Option<Owner>> = sessions.list.iter().map(owner).collect();
    if owners.iter().all(Option::is_none) {
        let first = &sessions.list[0];
        return Err(first
            .location()
            .error(format!(
                "no session of device `{}` is of a member: column `{}` has names such as `{}`, and the members such as `{}`",
                device.name,
                sessions.heading(column),
                shorten(&first.text(column), 80),
                shorten(&drivers[0], 80)
            ))
            .mend("give both the same names, or name the column that has them with the option `member`; or list each member's name in this file among its attributes, and name that column with the option `attribute`"));
    }
    Ok(owners)
}

/// The power of each owner's charger. A blank cell takes the others' median, or as much more as its sessions need.
fn chargers(device: &mut TableReader, by_member: &[Vec<Visit>]) -> Result<Vec<f64>> {
    let table = device.table;
    let mut powers =
        device.numbers("max_charge", &table.max_charge, Takes::NumberOrBlank(Allowed::Positive))?;
    let blank = device.owners_where(|owner| powers[owner].is_nan());
    let Some(subject) = device.subjects(&blank) else { return Ok(powers) };
    let median = if blank.len() < powers.len() {
        quantile(powers.iter().map(|power| (*power, 1.0)), 0.5)
    } else {
        0.0
    };
    for &owner in &blank {
        let mean_power =
            |visit: &Visit| Some(visit.energy * HOUR as f64 / (visit.end.ok()? - visit.start) as f64);
        powers[owner] = by_member[device.owners[owner]].iter().filter_map(mean_power).fold(median, f64::max);
        if powers[owner] == 0.0 {
            return Err(Error::input(format!("the `max_charge` of {} is blank", device.subject(owner)))
                .at_key(device.key_of("max_charge"))
                .mend("fill in its cell of the attributes"));
        }
    }
    let rule = match median > 0.0 {
        true => format!(
            "the others' median of {} {}, or as more if its sessions need it",
            rounded(median),
            device.reader.file.units.power
        ),
        false => "the least that its sessions need".into(),
    };
    device.warn(format!("the `max_charge` of {subject} is blank, and is taken as {rule}"));
    Ok(powers)
}

/// The stays of one member's `visits`, which are in the order of their starts.
fn stays(visits: &[Visit], max_charge: f64, timetable: &Timetable, oddities: &mut Oddities) -> Vec<Stay> {
    let run = timetable.seconds();
    let mut latest_end = 0;
    let mut stays = Vec::new();
    for Visit { location, start, end, energy, is_in_clock_change } in visits {
        let mut note = |is_odd: bool, oddity: Oddity, lost_energy: f64| {
            if is_odd {
                oddities.add(oddity, location, lost_energy);
            }
        };
        let seconds = end.map(|end| end - start).unwrap_or_else(|oddity| {
            note(true, oddity, 0.0);
            (energy / max_charge * HOUR as f64).ceil() as i64
        });
        let time = *start..start + seconds.clamp(1, run);
        let most = deliverable(max_charge, time.end - time.start);
        note(*energy > most * (1.0 + ROUNDING), Oddity::TooMuchEnergy, energy - most);
        note(time.end > run, Oddity::PassesEnd, 0.0);
        note(time.start < latest_end, Oddity::Overlaps, 0.0);
        note(*is_in_clock_change, Oddity::InClockChange, 0.0);
        latest_end = latest_end.max(time.end);
        stays.push(timetable.stay(&time, energy.min(most)));
    }
    stays
}
