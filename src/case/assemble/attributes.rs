//! The table that says more of each member: its weight, how elastic it is, its group.

use super::reader::Reader;
use crate::case::Allowed::{self, NonNegative};
use crate::case::schema::{Label, Members as Table};
use crate::demand::Member;
use crate::error::{Error, Result, shorten, suggest};
use crate::series::grid::{Grid, Row};
use crate::series::number::{find_decimal, read};
use crate::series::text::folded;
use std::collections::HashMap;

const MOST_ATTRIBUTES: usize = 200;
/// Each has its figures in the summary.
const MOST_GROUPS: usize = 500;

impl Reader<'_> {
    /// Sets each member's weight and elasticity too.
    pub(super) fn attributes(&mut self, key: &str, table: &Table, list: &mut [Member]) -> Result<Attributes> {
        let named = [
            ("weight", &table.weight),
            ("elasticity_scale", &table.elasticity_scale),
            ("group_by", &table.group_by),
        ];
        let Some(file) = &table.attributes else {
            return match named.iter().find(|(_, column)| column.is_some()) {
                Some((field, _)) => Err(Error::input(format!(
                    "`{field}` names a column of the attributes, and there are none"
                ))
                .at_key(format!("{key}.{field}"))
                .mend("add `attributes = \"attributes.csv\"`, with a row for each member")),
                None => Ok(Attributes::default()),
            };
        };
        let (files, own_key) = (&self.finder.document.files, format!("{key}.attributes"));
        let in_file = |error: Error| error.in_file(files.shown(file)).at_key(&own_key);
        let grid =
            Grid::read(&files.bytes(file).map_err(|error| error.at_key(&own_key))?, None).map_err(in_file)?;
        let sheet =
            AttributeTable::new(&grid, table.member.as_ref().map(Label::text), list).map_err(in_file)?;
        let [weight, scale, group] = named.map(|(field, column)| {
            column
                .as_ref()
                .map(|name| {
                    sheet.column(&name.text()).map_err(|error| error.at_key(format!("{key}.{field}")))
                })
                .transpose()
        });
        for (column, field) in [
            (weight?, (|member| &mut member.weight) as fn(&mut Member) -> &mut f64),
            (scale?, |member| &mut member.elasticity_scale),
        ] {
            let Some(column) = column else { continue };
            let numbers = sheet.numbers(column, grid.separator, NonNegative).map_err(in_file)?;
            list.iter_mut().zip(numbers).for_each(|(member, number)| *field(member) = number);
        }
        if list.iter().all(|member| member.weight == 0.0) {
            return Err(Error::input("every member has a weight of zero")
                .at_key(format!("{key}.weight"))
                .mend("give each the number of customers that it stands for"));
        }
        if sheet.spare > 0 {
            self.warnings
                .push(format!("{} row(s) of `{file}` are of no member, and are left out", sheet.spare));
        }
        sheet.into_attributes(group?).map_err(|error| error.at_key(format!("{key}.group_by")))
    }
}

#[derive(Default)]
pub(super) struct Attributes {
    pub columns: indexmap::IndexMap<String, Vec<String>>,
    pub group_by: Option<String>,
}

/// A table with a row for each member.
struct AttributeTable<'a> {
    heading: &'a Row,
    /// The column of the names.
    names: usize,
    /// In the members' order.
    rows: Vec<&'a Row>,
    /// How many rows are of no member.
    spare: usize,
}

impl<'a> AttributeTable<'a> {
    /// The names are in the column called `member`, or as in the members' own file, or else in the first that has them.
    fn new(grid: &'a Grid, meter: Option<String>, list: &[Member]) -> Result<Self> {
        let all: Vec<&Row> = grid
            .sheets
            .iter()
            .flat_map(|sheet| &sheet.rows)
            .filter(|row| !row.is_comment() || row.cells.len() > 1)
            .collect();
        // The members' names have a column too.
        let width = all
            .iter()
            .take(20)
            .map(|row| row.cells.len())
            .max()
            .filter(|width| *width <= MOST_ATTRIBUTES + 1);
        let Some(place) = all.iter().position(|row| Some(row.cells.len()) == width) else {
            return Err(Error::input(format!(
                "this is no table of names and up to {MOST_ATTRIBUTES} attributes"
            ))
            .mend("give a heading, and then a row for each member"));
        };
        let (heading, below) = (all[place], &all[place + 1..]);
        let called = |name: &str| heading.texts().position(|own| folded(&own) == folded(name));
        let has_first = |column: &usize| below.iter().any(|row| row.text(*column) == list[0].name);
        let names = meter
            .and_then(|name| called(&name))
            .or(called("member"))
            .or_else(|| (0..heading.cells.len()).find(has_first))
            .unwrap_or(0);
        let mut by_name = HashMap::new();
        for &row in below.iter().filter(|row| !row.text(names).is_empty()) {
            if let Some(first) = by_name.insert(row.text(names), row) {
                return Err(row
                    .error(format!(
                        "member `{}` has a row on {} too",
                        shorten(&row.text(names), 80),
                        first.place
                    ))
                    .mend("keep one row for each member"));
            }
        }
        let lacking: Vec<&Member> =
            list.iter().filter(|member| !by_name.contains_key(member.name.as_str())).collect();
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
                heading.text(names)
            )));
        }
        Ok(Self {
            heading,
            names,
            rows: list.iter().map(|member| by_name[member.name.as_str()]).collect(),
            spare: by_name.len() - list.len(),
        })
    }

    fn column(&self, name: &str) -> Result<usize> {
        let found = self
            .heading
            .texts()
            .position(|own| own == name)
            .or_else(|| self.heading.texts().position(|own| folded(&own) == folded(name)));
        let by_number = || {
            name.parse::<usize>()
                .ok()
                .filter(|number| (1..=self.heading.cells.len()).contains(number))
                .map(|number| number - 1)
        };
        found.or_else(by_number).ok_or_else(|| {
            Error::input(format!("the attributes have no column `{}`", shorten(name, 80)))
                .mend(suggest(name, self.heading.texts()))
        })
    }

    fn numbers(&self, column: usize, separator: Option<u8>, allowed: Allowed) -> Result<Vec<f64>> {
        let mend = "write a number of zero or more for every member, with one kind of decimal mark and no thousands mark";
        let decimal =
            find_decimal(&self.rows, column..column + 1, separator).map_err(|error| error.mend(mend))?;
        let number = |row: &&Row| {
            let fault = |what: &str| {
                row.error(format!(
                    "the `{}` of member `{}` {what}",
                    self.heading.text(column),
                    shorten(&row.text(self.names), 80)
                ))
                .mend(mend)
            };
            let number = read(row, column, decimal)
                .map_err(|_| fault("is no number"))?
                .ok_or_else(|| fault("is blank"))?;
            allowed
                .refuse(number)
                .map_or(Ok(number), |(cause, _)| Err(fault(&format!("cannot be used: {cause}"))))
        };
        self.rows.iter().map(number).collect()
    }

    fn into_attributes(self, group: Option<usize>) -> Result<Attributes> {
        let mut attributes = Attributes::default();
        for column in
            (0..self.heading.cells.len()).filter(|&column| column != self.names || Some(column) == group)
        {
            let name = Some(self.heading.text(column).into_owned())
                .filter(|name| !name.is_empty() && !attributes.columns.contains_key(name));
            let name = name.unwrap_or_else(|| format!("column {}", column + 1));
            attributes.group_by =
                attributes.group_by.take().or((Some(column) == group).then(|| name.clone()));
            attributes
                .columns
                .insert(name, self.rows.iter().map(|row| row.text(column).into_owned()).collect());
        }
        let groups = attributes.group_by.as_ref().map_or(0, |name| {
            attributes.columns[name].iter().collect::<std::collections::HashSet<_>>().len()
        });
        if groups > MOST_GROUPS {
            return Err(Error::input(format!("that makes {groups} groups, and the limit is {MOST_GROUPS}"))
                .mend("group by a column with fewer different values"));
        }
        Ok(attributes)
    }
}
