//! Rows laid out on even steps.

use crate::error::{Error, Result, shorten};
use crate::series::clock::standard_offset;
use crate::series::grid::Row;
use crate::series::names;
use crate::series::number::is_number;
use crate::series::options::{StampMarks, quoted};
use crate::series::placing::{Placed, PlacedRow};
use crate::series::room::check_memory;
use crate::series::sections::is_datum;
use crate::series::stamped::StampedValues;
use crate::series::timing::{Stamps, plain};
use crate::time::{DAY, HOUR, written_offset};

pub const MOST_STEPS: i64 = 6_000_000;

#[derive(Clone, Copy)]
pub struct Slot {
    /// NaN in a gap, until that is filled.
    pub value: f64,
    /// The row that it is from, or the one after its gap.
    pub row: usize,
    pub is_gap: bool,
}

impl Slot {
    pub fn new(value: Option<f64>, row: usize) -> Self {
        Self { value: value.unwrap_or(f64::NAN), row, is_gap: value.is_none() }
    }
}

/// Gives the row from which longer steps are held too, if they are.
pub fn lay_out(
    placed: &Placed,
    stamps: &Stamps,
    read: &StampedValues,
    may_hold: bool,
) -> Result<(Vec<Slot>, Option<usize>)> {
    let (trial, step) = (&placed.trial, placed.step);
    let (mut slots, mut first_held) = (Vec::<Slot>::new(), None);
    let start = trial.rows.first().map_or(0, |first| first.instant);
    let phase =
        crate::statistics::commonest(trial.rows.iter().take(50).map(|one| one.instant.rem_euclid(step)))
            .map_or(0, |usual| usual.0);
    for (count, &PlacedRow { instant, row }) in trial.rows.iter().enumerate() {
        let place = (instant - start) / step;
        if instant.rem_euclid(step) != phase {
            return Err(off_step(read.rows[row], placed));
        }
        if place > MOST_STEPS {
            return Err(read.rows[row]
                .error(format!("this stamp is more than {MOST_STEPS} steps after the first"))
                .mend("correct the stamp"));
        }
        if (place as usize) < slots.len() {
            let alike: Vec<usize> = trial.rows[count - 1..]
                .iter()
                .take_while(|one| one.instant == instant)
                .map(|one| one.row)
                .collect();
            return Err(doubled(&alike, placed, stamps, read));
        }
        let held = match placed.marks {
            StampMarks::End => slots.last().map(|_| Slot::new(read.values[row], row)),
            _ => slots.last().copied(),
        };
        let held = held.filter(|held| may_hold && trial.holds[count - 1] && !held.is_gap);
        first_held = first_held.or(held.map(|held| held.row));
        if place as usize > slots.len() + 100_000 {
            check_memory(place as usize * 3 * size_of::<Slot>())?;
        }
        slots.resize(place as usize, held.unwrap_or(Slot::new(None, row)));
        slots.push(Slot::new(read.values[row], row));
    }
    if let Some(row) = trial.impossible {
        if stamps.counted && stamps.each[row].time.seconds > DAY {
            return Err(read.rows[row].error("this period is past the end of its day").mend(
                "if the clocks went back that day, give the option `timezone`; otherwise correct the row",
            ));
        }
        let offset = written_offset(standard_offset(&trial.clock.zone(), start));
        return Err(read.rows[row].error("this time does not exist, as the clocks went forward").mend(format!(
            "if the file ignores summer time, give its fixed offset, as with the option `timezone = \"{offset}\"`; otherwise remove the row",
        )));
    }
    Ok((slots, first_held))
}

/// Shares the energy of each longer step among the slots that hold it.
pub fn share_held(slots: &mut [Slot]) {
    for run in slots.chunk_by_mut(|one, next| one.row == next.row && !one.is_gap && !next.is_gap) {
        let count = run.len() as f64;
        run.iter_mut().for_each(|slot| slot.value /= count);
    }
}

fn off_step(row: &Row, placed: &Placed) -> Error {
    let steps = match placed.step {
        months if placed.monthly => format!("{months} months"),
        long if long % DAY == 0 => format!("{} day(s)", long / DAY),
        short => format!("{} minutes", short / 60),
    };
    let zone =
        if placed.step > HOUR { "; if the clocks changed here, give the option `timezone`" } else { "" };
    row.error(format!(
        "this stamp is off the file's steps of {steps}, as an extra one between them or an irregular one"
    ))
    .mend(format!("remove the row, or correct its stamp; a file must keep one step throughout{zone}"))
}

/// `alike` are the rows of one instant.
fn doubled(alike: &[usize], placed: &Placed, stamps: &Stamps, read: &StampedValues) -> Error {
    let (table, first, second) = (read.table, read.rows[alike[0]], read.rows[alike[1]]);
    let slips = [alike[0], alike[1]].map(|row| stamps.each[row].time.slip);
    if (i16::from(slips[0]) - i16::from(slips[1])).abs() > 0 && placed.step == 60 {
        return second
            .error("the stamps are less than a minute apart")
            .mend("resample the data to steps of a minute or more");
    }
    if slips[0] != slips[1] {
        return off_step(
            if slips[0].unsigned_abs() > slips[1].unsigned_abs() { first } else { second },
            placed,
        );
    }
    let error = second.error(format!("this stamp is doubled: {} has it too", first.place));
    let labels = labels(alike, stamps, read);
    let part = |row: &Row| {
        table
            .parts
            .iter()
            .rfind(|(_, start)| std::ptr::from_ref(&table.rows[*start]) <= std::ptr::from_ref(row))
            .map(|part| &part.0)
    };
    if let Some(heading) = part(second).filter(|heading| Some(*heading) != part(first) && labels.is_empty()) {
        let option = heading.option();
        return error
            .mend(format!("a second table is headed on {heading}; choose one, as with the {option}"));
    }
    if first.cells == second.cells {
        return error.mend("the rows are the same throughout, so remove one");
    }
    let is_unread_time = |column: &&usize| {
        let text = first.text(**column);
        (table.is_named(**column, names::HOUR) || table.is_named(**column, names::TIME_ONLY))
            && text.contains(char::is_numeric)
            && !is_datum(&text)
    };
    if let Some(&column) = labels.iter().find(is_unread_time) {
        let text = shorten(&first.text(column), 40);
        return first
            .error(format!("`{text}` in column `{}` is not a time that can be read", table.label(column)))
            .mend("write times as 06:00; if letters look wrong, the encoding is, so save the file as UTF-8");
    }
    let remove = "remove one of the rows, or give the option `timezone` if the clocks went back";
    // A series has a name of its own only as one of many members.
    match (labels.first(), read.name.is_some()) {
        (None, false) => return error.mend(remove),
        (None, true) => {
            return error.mend(format!(
                "if a column names each row's member, give it as the option `member`; else {remove}"
            ));
        }
        (Some(&column), true) if !table.name(column).is_empty() => {
            let name = quoted(&table.name(column));
            return error
                .mend(format!("if the rows are those of several members, set the option `member = {name}`"));
        }
        _ => {}
    }
    let pair = |column: &usize| format!("{} = {}", quoted(&table.key(*column)), quoted(&first.text(*column)));
    let pick = format!(
        "pick one series, as with the option `where = {{ {} }}`",
        labels.iter().map(pair).collect::<Vec<_>>().join(", ")
    );
    let counts = |column: &&usize| {
        alike.len() > 3
            && (placed.step % DAY == 0 || placed.step == HOUR)
            && plain(&first.text(**column)).is_some_and(|count| count <= 1.0)
    };
    match labels.iter().find(counts) {
        Some(&column) => {
            let all: Vec<String> =
                stamps.columns.iter().chain([&column]).map(|&column| table.key(column)).collect();
            error.mend(format!(
                "{pick}; or if `{}` numbers shorter steps, set the option `time_column = {}`",
                shorten(&table.label(column), 40),
                quoted(&all.join(","))
            ))
        }
        None => error.mend(pick),
    }
}

/// The fewest columns of names or codes that tell the first of the rows from the others.
fn labels(alike: &[usize], stamps: &Stamps, read: &StampedValues) -> Vec<usize> {
    let (table, first) = (read.table, read.rows[alike[0]]);
    let is_code = |column: usize| {
        // A code comes again at other times, which a measurement need not.
        let again = read.rows.iter().filter(|row| row.cells.get(column) == first.cells.get(column)).count();
        plain(&first.text(column)).is_some_and(|number| number.fract() == 0.0)
            && again * alike.len() * 2 >= read.rows.len()
    };
    let is_value = |column: usize| {
        read.column == Some(column)
            || table.intervals.as_ref().is_some_and(|intervals| intervals.contains(column))
    };
    let mut columns: Vec<usize> = (0..table.width)
        .filter(|column| !stamps.columns.contains(column) && !is_value(*column))
        .take(60)
        .collect();
    columns.retain(|&column| !is_number(&first.text(column)) || is_code(column));
    // The end of a step tells no series from another.
    columns.retain(|&column| !(table.is_named(column, names::END) && is_datum(&first.text(column))));
    columns.sort_by_key(|&column| (table.date_columns.contains(&column), is_number(&first.text(column))));
    let (mut others, mut labels) = (alike[1..].to_vec(), Vec::new());
    for column in columns {
        let before = others.len();
        others.retain(|&row| read.rows[row].text(column) == first.text(column));
        labels.extend((others.len() < before).then_some(column));
    }
    labels
}
