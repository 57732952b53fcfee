//! The file of the members' attributes: its rows matched to the members, and its columns read as numbers.

use crate::demand::Member;
use crate::error::{Error, Result, shorten, suggest};
use crate::series::grid::{Grid, Row};
use crate::series::number::{find_decimal, read};
use crate::series::text::folded;
use crate::series::{Decimal, Unit, is_total};
use std::borrow::Cow;
use std::collections::{HashMap, HashSet};

const MOST_ATTRIBUTES: usize = 200;
/// The heading is the first of the widest rows among this many. Narrower rows above it are titles or notes.
const HEADING_SEARCH_ROWS: usize = 20;

/// The rows of the attributes' file, matched to the members by name.
pub struct AttributeSheet {
    /// The file's name, as messages show it.
    file: String,
    separator: Option<u8>,
    pub(super) heading: Row,
    pub(super) name_column: usize,
    /// The row of each member, in the members' order.
    pub(super) rows: Vec<Row>,
    /// How many rows belong to no member.
    pub(super) unmatched_rows: usize,
}

impl AttributeSheet {
    /// The members' names are in the column `name_heading`, as in the members' own file. Failing that they are in the
    /// column called "member", and failing that in the first column that has the first member's name. Without
    /// `members`, each row is one, and the last choice is the first column with a heading.
    pub(super) fn new(
        file: String,
        grid: &Grid,
        name_heading: Option<String>,
        members: Option<&[Member]>,
    ) -> Result<Self> {
        let all: Vec<&Row> = grid
            .sheets
            .iter()
            .flat_map(|sheet| &sheet.rows)
            .filter(|row| !row.is_comment() || row.cells.len() > 1)
            .collect();
        // One more column than the attributes holds the members' names.
        let width = all
            .iter()
            .take(HEADING_SEARCH_ROWS)
            .map(|row| row.cells.len())
            .max()
            .filter(|width| *width <= MOST_ATTRIBUTES + 1);
        let Some(heading_index) = all.iter().position(|row| Some(row.cells.len()) == width) else {
            return Err(Error::input(format!(
                "this is no table of names and up to {MOST_ATTRIBUTES} attributes"
            ))
            .mend("give a heading, and then a row for each member"));
        };
        let heading = all[heading_index];
        let below = &all[heading_index + 1..];
        let column_named = |name: &str| heading.texts().position(|text| folded(&text) == folded(name));
        let has_first_member = |column: &usize| {
            let Some(members) = members else { return !heading.text(*column).is_empty() };
            below.iter().any(|row| Unit::strip_from(&row.text(*column)) == Unit::strip_from(&members[0].name))
        };
        if let Some(name) =
            name_heading.as_ref().filter(|name| members.is_none() && column_named(name).is_none())
        {
            return Err(heading
                .error(format!("the attributes have no column `{}`", shorten(name, 80)))
                .mend(suggest(name, heading.texts())));
        }
        let name_column = name_heading
            .and_then(|name| column_named(&name))
            .or(column_named("member"))
            .or_else(|| (0..heading.cells.len()).find(has_first_member))
            .unwrap_or(0);
        let mut by_name = HashMap::new();
        for &row in below.iter().filter(|row| !row.text(name_column).is_empty()) {
            if let Some(first) = by_name.insert(row.text(name_column), row) {
                return Err(row
                    .error(format!(
                        "member `{}` has a row on {} too",
                        shorten(&row.text(name_column), 80),
                        first.location
                    ))
                    .mend("keep one row for each member"));
            }
        }
        let sheet = |rows: Vec<&Row>, unmatched_rows: usize| Self {
            file,
            separator: grid.separator,
            heading: heading.clone(),
            name_column,
            rows: rows.into_iter().cloned().collect(),
            unmatched_rows,
        };
        let Some(members) = members else {
            let rows = member_rows(below, heading, name_column);
            if rows.is_empty() {
                return Err(heading
                    .error("the attributes list no member")
                    .mend("give a row for each member"));
            }
            let other_rows = below.len() - rows.len();
            return Ok(sheet(rows, other_rows));
        };
        // A member that is named by a heading may have its unit in one file and not in the other. Two rows that differ
        // only in their units stand for no such member.
        let mut by_bare_name = HashMap::new();
        for (name, &row) in &by_name {
            by_bare_name.entry(Unit::strip_from(name)).and_modify(|row| *row = None).or_insert(Some(row));
        }
        let row_of = |member: &Member| {
            let bare_name = Unit::strip_from(&member.name);
            let exact = by_name.get(member.name.as_str()).or_else(|| by_name.get(bare_name));
            exact.copied().or_else(|| *by_bare_name.get(bare_name)?)
        };
        let lacking: Vec<&Member> = members.iter().filter(|member| row_of(member).is_none()).collect();
        if let Some(member) = lacking.first() {
            let more = if lacking.len() > 1 {
                format!(", nor have {} others", lacking.len() - 1)
            } else {
                String::new()
            };
            return Err(Error::input(format!(
                "member `{}` has no row of attributes{more}",
                shorten(&member.name, 80)
            ))
            .mend(format!(
                "add a row with its name in column `{}`; its other cells may be empty",
                heading.text(name_column)
            )));
        }
        let rows: Vec<&Row> = members.iter().filter_map(row_of).collect();
        let matched: HashSet<_> = rows.iter().map(|row| row.text(name_column)).collect();
        Ok(sheet(rows, by_name.len() - matched.len()))
    }

    /// The name in each member's row.
    pub(super) fn names(&self) -> impl Iterator<Item = Cow<'_, str>> {
        self.rows.iter().map(|row| row.text(self.name_column))
    }

    /// The index of the column with this heading, or else with this number counted from 1.
    pub(super) fn column(&self, name: &str) -> Result<usize> {
        let by_name = self
            .heading
            .texts()
            .position(|text| text == name)
            .or_else(|| self.heading.texts().position(|text| folded(&text) == folded(name)));
        let by_number = || {
            name.parse::<usize>()
                .ok()
                .filter(|number| (1..=self.heading.cells.len()).contains(number))
                .map(|number| number - 1)
        };
        by_name.or_else(by_number).ok_or_else(|| {
            Error::input(format!("the attributes have no column `{}`", shorten(name, 80)))
                .mend(suggest(name, self.heading.texts()))
        })
    }

    /// Each member's cell in the column with this heading.
    pub fn texts(&self, name: &str) -> Result<Vec<String>> {
        let column = self.column(name)?;
        Ok(self.rows.iter().map(|row| row.text(column).into()).collect())
    }

    /// The column with this heading, to be read as numbers.
    pub fn number_column(&self, name: &str) -> Result<NumberColumn<'_>> {
        let index = self.column(name)?;
        let rows: Vec<&Row> = self.rows.iter().collect();
        let decimal = find_decimal(&rows, index..index + 1, self.separator).map_err(|error| {
            error
                .in_file(&self.file)
                .mend("write the column with one kind of decimal mark and no thousands mark")
        })?;
        Ok(NumberColumn { sheet: self, index, decimal })
    }
}

/// The rows that each stand for a member. A repeated heading, a line of marks and a total at the end do not.
fn member_rows<'a>(below: &[&'a Row], heading: &Row, name_column: usize) -> Vec<&'a Row> {
    let is_member =
        |row: &&Row| row.text(name_column).contains(char::is_alphanumeric) && row.cells != heading.cells;
    let mut rows: Vec<&Row> = below.iter().copied().filter(is_member).collect();
    // Max and Min are first names too.
    rows.pop_if(|last| {
        is_total(last) && !["max", "min"].iter().any(|name| folded(&last.text(name_column)).starts_with(name))
    });
    rows
}

/// A column of the attributes whose decimal mark is known.
pub struct NumberColumn<'a> {
    sheet: &'a AttributeSheet,
    index: usize,
    decimal: Decimal,
}

impl NumberColumn<'_> {
    pub fn heading(&self) -> Cow<'_, str> {
        self.sheet.heading.text(self.index)
    }

    pub fn text(&self, member: usize) -> Cow<'_, str> {
        self.sheet.rows[member].text(self.index)
    }

    /// `None` if the member's cell is blank, or has one of the usual marks for a missing value.
    pub fn number(&self, member: usize) -> Result<Option<f64>> {
        read(&self.sheet.rows[member], self.index, self.decimal)
    }

    /// An error that points at the member's row. `what` ends the sentence "the `COLUMN` of member `NAME` …".
    pub fn fault(&self, member: usize, what: &str) -> Error {
        let row = &self.sheet.rows[member];
        let name = shorten(&row.text(self.sheet.name_column), 80);
        row.error(format!("the `{}` of member `{name}` {what}", self.heading())).in_file(&self.sheet.file)
    }
}
