//! Checks a device of the kind "vehicle".

use super::numbers::Takes;
use super::sessions;
use super::stays::{DailyStay, ROUNDING, Timetable, deliverable};
use super::table::TableReader;
use crate::case::allowed::Allowed::Positive;
use crate::case::schema::MemberNumber;
use crate::case::tariff::check_dated;
use crate::demand::device::{Equipment, Stay, Vehicle};
use crate::error::{Error, Result};
use crate::time::{HOUR, time_of_day};
use crate::words::rounded;
use std::collections::HashMap;
use std::sync::Arc;

/// Three times the stays of 13,000 vehicles over a year. They take 600 MB.
pub const MOST_STAYS: usize = 15_000_000;

/// What one owner's vehicle does on each of its days.
#[derive(Clone, Copy)]
struct Routine {
    stay: DailyStay,
    energy: f64,
    max_charge: f64,
}

impl Routine {
    fn most_energy(&self) -> f64 {
        deliverable(self.max_charge, self.stay.seconds())
    }
}

pub fn check(device: &mut TableReader) -> Result<Vec<Equipment>> {
    let vehicles = match &device.table.sessions {
        Some(file) => sessions::vehicles(device, &file.0)?,
        None => vehicles_with_routines(device)?,
    };
    Ok(vehicles.into_iter().map(Equipment::Vehicle).collect())
}

fn vehicles_with_routines(device: &mut TableReader) -> Result<Vec<Vehicle>> {
    let mut routines = routines(device)?;
    let days = device.reader.axis.days.len();
    if routines.len() * days > MOST_STAYS {
        let cause =
            format!("{} vehicles over {days} days are past the limit of {MOST_STAYS} stays", routines.len());
        return Err(Error::input(cause).at_key(device.key).mend("use a shorter window, or fewer members"));
    }
    check_energies(device, &mut routines)?;
    if device.table.days.is_some() {
        check_dated(&device.reader.axis, &device.key_of("days"), "days of the week")?;
    }
    device.reader.clock_users.insert(device.key.into());
    let timetable = Timetable::new(&device.reader.axis, device.table.days);

    // Owners with the same routine share their stays.
    let mut known = HashMap::new();
    let mut vehicles = Vec::new();
    let mut shortened = Vec::new();
    for (owner, routine) in routines.iter().enumerate() {
        let (stays, is_shortened) = known
            .entry((routine.stay, routine.energy.to_bits(), routine.max_charge.to_bits()))
            .or_insert_with(|| stays(&timetable, routine));
        shortened.extend(is_shortened.then_some(owner));
        vehicles.push(Vehicle { max_charge: routine.max_charge, stays: Arc::clone(stays) });
    }
    if let Some(subject) = device.subjects(&shortened) {
        device.warn(format!(
            "{subject} takes less than its `energy` in a stay that is cut short, by a change of the clocks or by the end of a run that is not whole days"
        ));
    }
    if let Some(subject) = device.subjects(&device.owners_where(|owner| vehicles[owner].stays.is_empty())) {
        device.is_lack_of_owners_explained = true;
        device.warn(format!(
            "{subject} never arrives within the run, and is left out; check `arrive` and `days`"
        ));
    }
    let mut has_stays = vehicles.iter().map(|vehicle| !vehicle.stays.is_empty());
    device.owners.retain(|_| has_stays.next() == Some(true));
    Ok(vehicles.into_iter().filter(|vehicle| !vehicle.stays.is_empty()).collect())
}

fn routines(device: &mut TableReader) -> Result<Vec<Routine>> {
    let table = device.table;
    let energy = device.numbers("energy", &table.energy, Takes::Size)?;
    let energy = device.choose_owners(&energy)?;
    let arrive = device.numbers("arrive", &table.arrive, Takes::Hour)?;
    let depart = device.numbers("depart", &table.depart, Takes::Hour)?;
    let max_charge = device.numbers("max_charge", &table.max_charge, Takes::required(Positive))?;
    let routine = |owner: usize| Routine {
        stay: DailyStay::of_hours(arrive[owner], depart[owner]),
        energy: energy[owner],
        max_charge: max_charge[owner],
    };
    Ok((0..energy.len()).map(routine).collect())
}

/// Refuses an energy that its stay cannot deliver. If a draw is to blame, the energy is lowered instead.
fn check_energies(device: &mut TableReader, routines: &mut [Routine]) -> Result<()> {
    let short = device
        .owners_where(|owner| routines[owner].energy > routines[owner].most_energy() * (1.0 + ROUNDING));
    let Some(subject) = device.subjects(&short) else { return Ok(()) };
    let first = routines[short[0]];
    let hours = first.stay.seconds() as f64 / HOUR as f64;
    let cause = format!(
        "{subject} cannot get its `energy` of {} in its stay: from {} to {}, a `max_charge` of {} delivers {}",
        rounded(first.energy),
        time_of_day(first.stay.arrive),
        time_of_day(first.stay.depart),
        rounded(first.max_charge),
        rounded(first.most_energy())
    );
    let table = device.table;
    let numbers = [&table.energy, &table.arrive, &table.depart, &table.max_charge];
    if !numbers.into_iter().flatten().any(MemberNumber::is_drawn) {
        return Err(Error::input(cause).at_key(device.key_of("energy")).mend(format!(
            "lower its `energy`, lengthen its stay, or raise its `max_charge` above {}",
            rounded(first.energy / hours)
        )));
    }
    let total = |routines: &[Routine]| -> f64 {
        routines
            .iter()
            .zip(&device.owners)
            .map(|(routine, &owner)| routine.energy * device.members[owner].weight)
            .sum()
    };
    let drawn = total(routines);
    short.iter().for_each(|&owner| routines[owner].energy = routines[owner].most_energy());
    let lost = 1.0 - total(routines) / drawn;
    device.warn(format!(
        "{cause}. Drawn numbers are held to what the stay can deliver, which takes {} % off the energy of `{}`",
        rounded(100.0 * lost),
        device.key
    ));
    Ok(())
}

/// The stays of a routine, and whether any is too short for the routine's energy.
fn stays(timetable: &Timetable, routine: &Routine) -> (Arc<[Stay]>, bool) {
    let mut is_shortened = false;
    let mut stays = Vec::new();
    for time in timetable.times_of(routine.stay) {
        let most = deliverable(routine.max_charge, time.end - time.start);
        is_shortened |= routine.energy > most * (1.0 + ROUNDING);
        if !time.is_empty() {
            stays.push(timetable.stay(&time, routine.energy.min(most)));
        }
    }
    (stays.into(), is_shortened)
}
