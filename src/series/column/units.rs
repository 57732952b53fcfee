//! Finds the unit that a table states for a column. It looks in the column's heading, in a row of units under
//! the heading, in a column of units, and in the notes above the table, in that order.

use crate::error::Result;
use crate::series::grid::Row;
use crate::series::keywords;
use crate::series::options::quoted;
use crate::series::tables::Table;
use crate::series::text::is_missing;
use crate::series::unit::Unit;

/// Finds the units of one table's columns.
pub struct UnitFinder<'a> {
    table: &'a Table,
    rows: &'a [&'a Row],
    /// The columns that give each row's unit.
    pub columns: Vec<usize>,
    /// The unit that the lines above the table name, as in "Unit: kWh", if they name exactly one.
    noted: Option<Unit>,
}

impl<'a> UnitFinder<'a> {
    /// `rows` are those that the series is read from.
    pub fn new(table: &'a Table, rows: &'a [&'a Row]) -> Self {
        // A status column may hold `W`, so a column of units needs a heading that says so, unless it holds kW
        // or kWh.
        let gives_units = |column: &usize| {
            let text = rows.iter().take(20).map(|row| row.text(*column)).find(|text| !is_missing(text));
            text.is_some_and(|text| {
                text.starts_with(|c: char| !c.is_ascii_digit())
                    && Unit::in_cell(&text).is_some()
                    && (table.is_named(*column, keywords::UNIT) || text.to_lowercase().contains("kw"))
            })
        };
        let in_note = |row: &Row| {
            let line = row.texts().take(6).collect::<Vec<_>>().join(" ");
            // A line with a number, such as "Contracted power: 9 kW", is about something else.
            let is_about_values =
                keywords::UNIT.are_in(&line) || !line.contains(|c: char| c.is_ascii_digit());
            Unit::in_heading(&line).filter(|unit| unit.may_be_load() && is_about_values)
        };
        let above = table.notes.iter().filter(|row| row.location.line < table.location().line);
        let mut noted: Vec<Unit> = above.filter_map(in_note).collect();
        // Fields above the table may have their names on one line, and their values on the next.
        noted.extend(table.notes.windows(2).filter_map(|pair| {
            let column = pair[0].texts().position(|name| keywords::UNIT.are_in(&name))?;
            Unit::parse(&pair[1].text(column)).filter(Unit::may_be_load)
        }));
        noted.dedup_by_key(|unit| unit.kind);
        let columns = (0..table.width).filter(gives_units).collect();
        Self { table, rows, columns, noted: noted.pop().filter(|_| noted.is_empty()) }
    }

    /// The unit of a column. `column` is `None` for a table with a column for each interval of the day.
    pub fn of(&self, column: Option<usize>) -> Result<Option<Unit>> {
        let table = self.table;
        let in_headings = |column: usize| {
            let below = table.notes.iter().filter(|row| row.location.line > table.location().line);
            let mut lower_headings = table.headers.iter().skip(1).chain(below);
            Unit::in_heading(&table.name(column))
                .or_else(|| lower_headings.find_map(|row| Unit::parse(&row.text(column))))
        };
        if let Some(unit) = column.and_then(in_headings) {
            return Ok(Some(unit));
        }
        // Of several columns of units, the one that belongs to a value is next to it, usually on its right.
        let beside =
            |offset: isize| column?.checked_add_signed(offset).filter(|next| self.columns.contains(next));
        let only_column = self.columns.first().copied().filter(|_| self.columns.len() == 1);
        match beside(1).or(beside(-1)).or(only_column) {
            Some(units) => self.in_column(units),
            None => Ok(self.noted.clone()),
        }
    }

    /// Refuses the rows if any column of units changes its unit among them.
    pub fn check(&self) -> Result<()> {
        self.columns.iter().try_for_each(|&column| self.in_column(column).map(drop))
    }

    /// The one unit that a column of units gives.
    fn in_column(&self, column: usize) -> Result<Option<Unit>> {
        let mut first = None::<Unit>;
        let mut last_text = String::new();
        for row in self.rows {
            let text = row.text(column);
            if text == last_text {
                continue;
            }
            last_text = text.to_string();
            match (&first, Unit::in_cell(&text)) {
                (None, unit) => first = unit,
                (Some(first), Some(unit)) if unit.kind != first.kind => {
                    let name = self.table.label(column);
                    let wanted = &self.rows[0].text(column);
                    return Err(row.error(format!("the unit changes here from {wanted} to {text}")).mend(
                        format!(
                            "give all rows one unit, or keep some with the option `where = {{ {} = {} }}`",
                            quoted(&name),
                            quoted(wanted)
                        ),
                    ));
                }
                _ => {}
            }
        }
        Ok(first)
    }
}
