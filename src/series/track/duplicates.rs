//! The errors for rows that do not fit on even steps: a stamp between two steps, or a doubled stamp.
//!
//! Doubled stamps have many causes, each with its own remedy: a table with several series, a second table
//! under the first, a column of times that was not understood, or simply a copied row.

use crate::error::{Error, shorten};
use crate::series::cells::is_datum;
use crate::series::column::StampedValues;
use crate::series::grid::Row;
use crate::series::instants::Placed;
use crate::series::keywords;
use crate::series::number::is_number;
use crate::series::options::quoted;
use crate::series::tables::Table;
use crate::series::time_columns::{Stamps, parse_decimal};
use crate::sorting::Order;
use crate::time::{DAY, HOUR};

/// The error for the rows `alike`, which are at least two and have the same instant.
pub fn doubled(alike: &[usize], placed: &Placed, stamps: &Stamps, stamped: &StampedValues) -> Error {
    let table = stamped.table;
    let [first, second] = [alike[0], alike[1]].map(|row| stamped.rows[row]);
    // The stamps may differ by seconds, and have been rounded to the same minute.
    let [first_off, second_off] = [alike[0], alike[1]].map(|row| stamps.each[row].time.rounded_off);
    if first_off != second_off {
        if placed.step == 60 {
            return second
                .error("the stamps are less than a minute apart")
                .mend("resample the data to steps of a minute or more");
        }
        return off_step(
            if first_off.unsigned_abs() > second_off.unsigned_abs() { first } else { second },
            placed,
        );
    }
    let error = second.error(format!("this stamp is doubled: {} has it too", first.location));
    let labels = label_columns(alike, stamps, stamped);
    // Rows lie in order in the table's vector, so a row's address shows which joined part it is from.
    let heading_of = |row: &Row| {
        let part = table
            .parts
            .iter()
            .rfind(|part| std::ptr::from_ref(&table.rows[part.first_row]) <= std::ptr::from_ref(row));
        part.map(|part| &part.heading)
    };
    if let Some(heading) =
        heading_of(second).filter(|heading| Some(*heading) != heading_of(first) && labels.is_empty())
    {
        return error.mend(heading.advise_second_table());
    }
    if first.cells == second.cells {
        return error.mend("the rows are the same throughout, so remove one");
    }
    let is_unread_time = |column: &&usize| {
        let text = first.text(**column);
        (table.is_named(**column, keywords::HOUR) || table.is_named(**column, keywords::TIME_ONLY))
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
    let is_one_of_many_meters = stamped.name.is_some();
    error.mend(match labels.first() {
        None if is_one_of_many_meters => {
            format!("if a column names each row's member, give it as the option `member`; else {remove}")
        }
        None => remove.into(),
        Some(&column) if is_one_of_many_meters && !table.name(column).is_empty() => {
            let name = quoted(&table.name(column));
            format!("if the rows are those of several members, set the option `member = {name}`")
        }
        Some(_) => advise_filter(
            table,
            first,
            &labels,
            stamps,
            alike.len() > 3 && (placed.step % DAY == 0 || placed.step == HOUR),
        ),
    })
}

/// Offers the option `where` with the `labels` of the `first` row. If the rows `may_be_substeps` and a label
/// starts at 0 or 1, it may instead number the parts of a day or an hour, so that is offered too.
fn advise_filter(
    table: &Table,
    first: &Row,
    labels: &[usize],
    stamps: &Stamps,
    may_be_substeps: bool,
) -> String {
    let pair = |column: &usize| format!("{} = {}", quoted(&table.key(*column)), quoted(&first.text(*column)));
    let pairs = labels.iter().map(pair).collect::<Vec<_>>().join(", ");
    let pick = format!("pick one series, as with the option `where = {{ {pairs} }}`");
    let starts_a_count =
        |column: &&usize| parse_decimal(&first.text(**column)).is_some_and(|count| count <= 1.0);
    let Some(&column) = labels.iter().find(starts_a_count).filter(|_| may_be_substeps) else { return pick };
    let all: Vec<String> = stamps.columns.iter().chain([&column]).map(|&column| table.key(column)).collect();
    format!(
        "{pick}; or if `{}` numbers shorter steps, set the option `time_column = {}`",
        shorten(&table.label(column), 40),
        quoted(&all.join(","))
    )
}

/// A few columns of names or codes that together tell the first of the rows `alike` from the others. Names
/// are preferred to numbers, and numbers to dates.
fn label_columns(alike: &[usize], stamps: &Stamps, stamped: &StampedValues) -> Vec<usize> {
    let table = stamped.table;
    let first = stamped.rows[alike[0]];
    let is_code = |column: usize| {
        // A code recurs at other times, whereas a measurement that happens to be whole need not.
        let occurrences =
            stamped.rows.iter().filter(|row| row.cells.get(column) == first.cells.get(column)).count();
        parse_decimal(&first.text(column)).is_some_and(|number| number.fract() == 0.0)
            && occurrences * alike.len() * 2 >= stamped.rows.len()
    };
    let is_value = |column: usize| stamped.column == Some(column) || table.is_interval(column);
    let mut columns: Vec<usize> = (0..table.width)
        .filter(|column| !stamps.columns.contains(column) && !is_value(*column))
        .take(60)
        .collect();
    columns.retain(|&column| !is_number(&first.text(column)) || is_code(column));
    // A column with the end of each step is no label of a series.
    columns.retain(|&column| !(table.is_named(column, keywords::END) && is_datum(&first.text(column))));
    columns.order_by_key(|&column| (table.date_columns.contains(&column), is_number(&first.text(column))));
    let mut indistinct = alike[1..].to_vec();
    let mut labels = Vec::new();
    for column in columns {
        let before = indistinct.len();
        indistinct.retain(|&row| stamped.rows[row].text(column) == first.text(column));
        labels.extend((indistinct.len() < before).then_some(column));
    }
    labels
}

/// The error for a row whose stamp lies between the file's steps.
pub fn off_step(row: &Row, placed: &Placed) -> Error {
    let steps = match placed.step {
        months if placed.monthly => format!("{months} months"),
        long if long % DAY == 0 => format!("{} day(s)", long / DAY),
        short => format!("{} minutes", short / 60),
    };
    let zone =
        if placed.step > HOUR { "; if the clocks changed here, give the option `timezone`" } else { "" };
    let cause = format!(
        "this stamp is off the file's steps of {steps}, as an extra one between them or an irregular one"
    );
    row.error(cause)
        .mend(format!("remove the row, or correct its stamp; a file must keep one step throughout{zone}"))
}
