//! All the tables in a file, and which of them holds a column.

use super::account::Account;
use super::grid::{Declared, Grid, Place, Row};
use super::joining::{Kind, join};
use super::names::{Leniency, Wanted};
use super::options::{DateOrder, Source};
use super::sections;
use super::stamp::parse_stamp;
use super::table::{MOST_NOTES, Table, caption, column_number};
use super::text::folded;
use crate::error::{Error, Result, shorten};
use crate::time::DAY;

#[derive(Debug)]
pub struct Tables {
    /// At least one. Those with the same heading are joined.
    tables: Vec<Table>,
    pub separator: Option<u8>,
    pub format: String,
    pub declared: Option<Declared>,
    /// Whether the user named the heading.
    pub is_chosen: bool,
    /// The rows that belong to no table.
    others: Account,
    pub doubts: Vec<String>,
}

impl Tables {
    pub fn read(bytes: &[u8], source: &Source) -> Result<Self> {
        let Grid { sheets, separator, format, guessed_encoding, declared, mut doubts, .. } =
            Grid::read(bytes, source.sheet.as_deref())?;
        let (mut found, mut others) = (Vec::new(), Account::default());
        for sheet in sheets.into_iter().filter(|sheet| !sheet.rows.is_empty()) {
            match source.header_row {
                _ if declared.is_some() => found.push(Table::declared(sheet.rows)),
                Some(line) => found.extend(under_heading(sheet.rows, line, &mut others)?),
                None => found.extend(in_sections(sections::cut(sheet.rows), Vec::new(), &mut others)),
            }
        }
        if declared.is_some() && source.header_row.is_some() {
            doubts.push(format!("the option `header_row` has no effect, as this is {format}"));
        }
        if source.day_per_row == Some(false) {
            found.iter_mut().for_each(|table| table.intervals = None);
        }
        let mut tables = join(found, &mut doubts)?;
        let Some(largest) = tables.iter().rev().max_by_key(|table| table.length()) else {
            return Err(Error::input("there is no table of numbers in the file")
                .mend("give a header line and then a row for each step"));
        };
        if source.day_per_row == Some(true) && tables.iter().all(|table| table.intervals.is_none()) {
            return Err(largest
                .place()
                .error(
                    "the option `day_per_row` is set, and the headings are not the intervals of a whole day",
                )
                .mend("head the columns with their times, as 00:15, or number them from 1"));
        }
        let are_main: Vec<bool> =
            tables.iter().map(|table| declared.is_some() || is_main(table, largest)).collect();
        for (table, is_main) in tables.iter_mut().zip(are_main) {
            table.guessed_encoding = guessed_encoding;
            table.is_main = is_main;
        }
        Ok(Self {
            tables,
            separator,
            format,
            declared,
            is_chosen: source.header_row.is_some(),
            others,
            doubts,
        })
    }

    fn largest(&self) -> &Table {
        self.tables.iter().rev().max_by_key(|table| table.length()).unwrap_or(&self.tables[0])
    }

    fn main(&self) -> Vec<&Table> {
        self.tables.iter().filter(|table| table.is_main).collect()
    }

    /// The table that has the column. `filter` may settle which of a meter file's channels is meant.
    pub fn with_column(
        &self,
        name: Option<&str>,
        filter: &[(String, String)],
    ) -> Result<(&Table, Option<usize>)> {
        let (mut main, largest) = (self.main(), self.largest());
        main.iter().take(12).try_for_each(|table| self.check_unbroken(table))?;
        let has_rows = |table: &&Table| {
            let passes = |(column, value): &(String, String)| {
                table.column(column).is_ok_and(|column| {
                    table.rows.iter().any(|row| folded(&row.text(column)) == folded(value))
                })
            };
            filter.iter().all(passes)
        };
        if main.len() > 1 && main.iter().any(has_rows) {
            main.retain(has_rows);
        }
        let Some(name) = name else {
            return if let [table] = main[..] {
                Ok((table, None))
            } else {
                Err(self.several(&main, "the file has"))
            };
        };
        let wanted = Wanted::new(name, largest.guessed_encoding);
        let lesser = self.tables.iter().filter(|table| table.rows.len() > 1 && !table.is_main);
        for tables in [main.clone(), lesser.collect()] {
            for leniency in Leniency::ALL {
                let mut found = Vec::new();
                for table in &tables {
                    found.extend(table.column_named(&wanted, leniency)?.map(|column| (*table, Some(column))));
                }
                let tables: Vec<&Table> = found.iter().map(|found| found.0).collect();
                match found[..] {
                    [] => {}
                    [one] => return Ok(one),
                    _ => return Err(self.several(&tables, &format!("column `{}` is in", shorten(name, 80)))),
                }
            }
            if let Some(number) = column_number(name) {
                return match main[..] {
                    [table] => Ok((table, Some(table.column(name)?))),
                    _ => Err(self.several(&main, &format!("column {number} could be in any of"))),
                };
            }
        }
        Err(largest.no_column(name, main.iter().flat_map(|table| table.names())))
    }

    fn several(&self, tables: &[&Table], opening: &str) -> Error {
        let list = |text: &dyn Fn(&Table) -> String| {
            tables.iter().take(12).map(|table| text(table)).collect::<Vec<_>>().join(", ")
        };
        if self.declared.is_some() {
            let names = list(&|table| format!("`{}`", table.name(1)));
            return Error::input(format!("{opening} several channels: {names}"))
                .mend("name one with the option `column`");
        }
        let last = tables[tables.len() - 1].place();
        let cause =
            format!("{opening} several tables, headed on {}", list(&|table| table.place().to_string()));
        let mend = match tables[0].place().sheet == last.sheet {
            true => format!("choose one as with the option `header_row = {}`", last.line),
            false => format!("give all the same heading, or choose one as with the {}", last.option()),
        };
        Error::input(cause).at_line(last.line).mend(mend)
    }

    /// A line of words, such as a logger's complaint, looks like a heading. It is none if the stamps go on under it.
    fn check_unbroken(&self, table: &Table) -> Result<()> {
        let Some(&column) = table.date_columns.first().filter(|_| !self.is_chosen) else { return Ok(()) };
        let carries_on = |other: &&Table, order: DateOrder| {
            let reading = |row: &Row| {
                let (date, time) = parse_stamp(&row.text(column))?;
                Some(date.midnight(order)? + time.unwrap_or_default().seconds)
            };
            let [.., before, last] = &table.rows[..] else { return None };
            let (step, apart) =
                (reading(last)? - reading(before)?, reading(other.rows.first()?)? - reading(last)?);
            Some(if step == 0 {
                apart.abs() <= DAY
            } else {
                apart % step == 0 && (1..=3).contains(&(apart / step))
            })
        };
        let is_rest = |other: &&Table| {
            other.date_columns == table.date_columns
                && other.place().sheet == table.place().sheet
                && other.place().line > table.place().line
                && other
                    .names()
                    .zip(table.names())
                    .all(|(own, first)| own.is_empty() || folded(&own) != folded(&first))
                && [DateOrder::DayFirst, DateOrder::MonthFirst]
                    .iter()
                    .any(|order| carries_on(other, *order) == Some(true))
        };
        match self.tables.iter().find(is_rest).and_then(|rest| rest.headers.first()) {
            Some(line) => Err(line
                .error("this line is no row of the table, whose stamps go on under it")
                .mend(format!(
                    "correct or remove it; the option `header_row = {}` reads only the rows above it",
                    table.place().line
                ))),
            None => Ok(()),
        }
    }

    /// The account of everything but the rows of `table`. What might be more of its data goes into `doubts`.
    pub fn account(&self, table: &Table, doubts: &mut Vec<String>) -> Account {
        let header_row = table.headers.first().filter(|_| self.declared.is_none()).map(|row| row.place.line);
        let mut account = Account { read_as: self.format.clone(), header_row, ..self.others.clone() };
        let is_other = |other: &&Table| !std::ptr::eq(*other, table);
        for left in &table.account.left_out {
            account.leave_out(left.rows, &Place { line: left.line, sheet: None }, &left.why);
        }
        for other in self.tables.iter().filter(is_other) {
            let why = match self.declared {
                Some(_) => "of other channels",
                None if other.is_main => "of other tables",
                None => "of notes",
            };
            let line =
                other.account.left_out.first().map_or(usize::MAX, |left| left.line).min(other.place().line);
            account.leave_out(count_rows(other), &Place { line, sheet: None }, why);
        }
        if let Some(other) = self.main().into_iter().find(is_other).filter(|_| self.declared.is_none()) {
            let (own, other) = (table.place(), other.place());
            let option =
                Place { sheet: own.sheet.clone().filter(|_| own.sheet != other.sheet), ..own }.option();
            doubts.push(format!(
                "another table, headed on {other}, is left out; the {option} says that only this one is meant"
            ));
        }
        doubts.extend(
            table
                .stray
                .iter()
                .map(|place| format!("{place} holds numbers, but is no row of the table and is left out")),
        );
        doubts.extend(self.doubts.iter().cloned());
        account.left_out.sort_by_key(|left| left.line);
        account
    }
}

fn is_main(table: &Table, largest: &Table) -> bool {
    let is_list_of_fields =
        || table.width <= 3 && table.rows.iter().all(|row| !sections::is_datum(&row.text(0)));
    let is_large = || table.length() > 2 && table.length() * 10 >= largest.length() && !is_list_of_fields();
    let is_alike = !table.date_columns.is_empty()
        && (table.width, &table.date_columns) == (largest.width, &largest.date_columns);
    std::ptr::eq(table, largest) || is_alike || is_large()
}

fn count_rows(table: &Table) -> usize {
    table.rows.len() + table.account.left_out.iter().map(|left| left.rows).sum::<usize>()
}

/// `notes` are the lines above the first section.
fn in_sections(sections: Vec<Vec<Row>>, mut notes: Vec<Row>, others: &mut Account) -> Vec<Table> {
    let mut tables = Vec::new();
    for section in sections {
        // Fields that describe the file make a small table of their own, and are notes to the next as well.
        let as_notes = if section.len() <= 20 { section.clone() } else { Vec::new() };
        match Table::find(section, false) {
            Ok(mut table) => {
                let is_data =
                    table.rows.len() > 2 && table.rows.iter().all(|row| sections::is_datum(&row.text(0)));
                add_notes(&mut table, &notes);
                notes.extend(as_notes);
                if is_data || table.intervals.is_some() || table.rows.len() > 20 || tables.len() > MOST_NOTES
                {
                    notes.clear();
                }
                tables.push(table);
            }
            Err(rows) => {
                if let Some(first) = rows.first() {
                    others.leave_out(rows.len(), &first.place, "of notes");
                }
                notes.extend(rows);
            }
        }
        notes.drain(..notes.len().saturating_sub(20));
    }
    tables
}

fn add_notes(table: &mut Table, above: &[Row]) {
    let above = &above[above.len().saturating_sub(MOST_NOTES)..];
    // A heading of several lines may have one with numbers, which parts it from the rest.
    let near =
        above.iter().rev().take(3).filter(|row| row.cells.len() == table.width && !table.headers.is_empty());
    table.headers.extend(near.cloned().collect::<Vec<_>>());
    table.notes.splice(0..0, above.iter().cloned());
}

/// The table headed on `line`. If no earlier one has that heading, later ones that repeat it come too.
fn under_heading(mut rows: Vec<Row>, line: usize, others: &mut Account) -> Result<Vec<Table>> {
    let mend = "give the line that names the columns as the option `header_row`, counted from 1";
    let Some(place) = rows.iter().position(|row| row.place.line == line) else {
        return Err(Place { line, ..rows[0].place.clone() }
            .error(format!("line {line} is empty, or past the end"))
            .mend(mend));
    };
    let mut sections = sections::cut(rows.split_off(place + 1));
    let heading = rows.remove(place);
    if heading.texts().any(|text| parse_stamp(&text).is_some_and(|(_, time)| time.is_some())) {
        return Err(heading.error(format!("line {line} is a row of data, and no heading")).mend(mend));
    }
    let (is_first, error) = (
        rows.iter().all(|row| row.cells != heading.cells),
        heading.error("there is no table of numbers under this line"),
    );
    sections[0].insert(0, heading);
    let mut table = Table::find(sections.remove(0), true).map_err(|_| error.mend(mend))?;
    table.title = rows.last().map(caption);
    if let Some(first) = rows.first() {
        others.leave_out(rows.len(), &first.place, "above the heading");
    }
    table.notes.splice(
        0..0,
        rows.drain(rows.len().saturating_sub(if rows.len() > MOST_NOTES { 3 } else { MOST_NOTES })..),
    );
    let (kind, mut tables, mut goes_on) = (Kind::of(&table), vec![table], is_first);
    for later in in_sections(sections, Vec::new(), others) {
        let own = Kind::of(&later);
        let has_same_heading = own.has_heading_of(&kind);
        goes_on &= !has_same_heading || own.after(&kind) == kind;
        if goes_on && has_same_heading {
            tables.push(later);
        } else {
            others.leave_out(count_rows(&later), &later.place(), "of other tables");
        }
    }
    Ok(tables)
}
