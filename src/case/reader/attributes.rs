//! Reads the members' `attributes`: a table with a row for each member, whose columns may give the number of customers
//! that the member stands for, a factor on its elasticities, and its group in the results.

use super::members::GroupBy;
use super::{AttributeSheet, Reader};
use crate::case::allowed::{Allowed, Refusal};
use crate::case::keys::join;
use crate::case::schema::{Label, Labels, Members};
use crate::demand::Member;
use crate::demand::impact::{CONSUMPTION, OWNS};
use crate::error::{Error, Result};
use crate::series::grid::Grid;
use indexmap::{IndexMap, IndexSet};

#[derive(Default)]
pub(super) struct Attributes {
    /// Each column by its heading, with a cell for each member in the members' order.
    pub columns: IndexMap<String, Vec<String>>,
    pub group_by: Vec<GroupBy>,
}

impl Reader<'_> {
    /// Opens the attributes of the members at `key`, if they have any. Without `members`, each row is one.
    pub(super) fn attribute_sheet(
        &self,
        key: &str,
        table: &Members,
        members: Option<&[Member]>,
    ) -> Result<Option<AttributeSheet>> {
        let Some(file) = &table.attributes else { return Ok(None) };
        let files = &self.document.files;
        let file_key = format!("{key}.attributes");
        let in_file = |error: Error| error.in_file(files.shown(file)).at_key(&file_key);
        let bytes = files.bytes(file).map_err(|error| error.at_key(&file_key))?;
        let grid = Grid::read(&bytes, None).map_err(in_file)?;
        let name_heading = table.member.as_ref().map(Label::text);
        AttributeSheet::new(files.shown(file), &grid, name_heading, members).map(Some).map_err(in_file)
    }

    /// Sets each member's weight and elasticity scale from the attributes, and finds the groupings that are asked for.
    pub(super) fn attributes(
        &mut self,
        key: &str,
        table: &Members,
        members: &mut [Member],
        sheet: Option<AttributeSheet>,
    ) -> Result<Attributes> {
        let mut group_names = table.group_by.as_ref().map(Labels::texts).unwrap_or_default();
        // The grouping by what members own is added with their devices. An attribute of that name comes first.
        let has_devices = self
            .file
            .load
            .iter()
            .any(|(name, load)| join("load", name) + ".members" == key && !load.device.is_empty());
        if has_devices && sheet.as_ref().is_none_or(|sheet| sheet.column(OWNS).is_err()) {
            group_names.retain(|name| name != OWNS);
        }
        let (Some(file), Some(sheet)) = (&table.attributes, sheet) else {
            check_no_column_is_named(key, table, &group_names)?;
            let group_by = Vec::from_iter((!group_names.is_empty()).then_some(GroupBy::Consumption));
            return Ok(Attributes { group_by, ..Attributes::default() });
        };
        for (member, weight) in members.iter_mut().zip(factors(&sheet, key, "weight", &table.weight)?) {
            member.weight = weight;
        }
        for (member, scale) in
            members.iter_mut().zip(factors(&sheet, key, "elasticity_scale", &table.elasticity_scale)?)
        {
            member.elasticity_scale = scale;
        }
        if members.iter().all(|member| member.weight == 0.0) {
            return Err(Error::input("every member has a weight of zero")
                .at_key(format!("{key}.weight"))
                .mend("give each the number of customers that it stands for"));
        }
        if sheet.unmatched_rows > 0 {
            self.warnings.push(format!(
                "{} row(s) of `{file}` are of no member, and are left out",
                sheet.unmatched_rows
            ));
        }
        let mut group_columns = IndexSet::new();
        for name in &group_names {
            group_columns.insert(match sheet.column(name) {
                // An attribute of that name comes first, unless the case states bands.
                found if name == CONSUMPTION && (found.is_err() || table.consumption_bands.is_some()) => None,
                found => Some(found.map_err(|error| error.at_key(format!("{key}.group_by")))?),
            });
        }
        let attributes = sheet.attributes(&group_columns);
        self.attribute_sheets.insert(key.into(), sheet);
        Ok(attributes)
    }
}

fn check_no_column_is_named(key: &str, table: &Members, group_names: &[String]) -> Result<()> {
    let fields = [
        ("weight", table.weight.is_some()),
        ("elasticity_scale", table.elasticity_scale.is_some()),
        ("group_by", group_names.iter().any(|name| name != CONSUMPTION)),
    ];
    match fields.iter().find(|(_, names_column)| *names_column) {
        Some((field, _)) => {
            Err(Error::input(format!("`{field}` names a column of the attributes, and there are none"))
                .at_key(format!("{key}.{field}"))
                .mend("add the option `attributes = \"attributes.csv\"`, with a row for each member"))
        }
        None => Ok(()),
    }
}

/// Each member's number in the column that the `field` of the members at `key` names, if it is stated. It must be zero or more.
fn factors(sheet: &AttributeSheet, key: &str, field: &str, label: &Option<Label>) -> Result<Vec<f64>> {
    let Some(label) = label else { return Ok(Vec::new()) };
    let mend = "write a number of zero or more for every member, with one kind of decimal mark and no thousands mark";
    let column =
        sheet.number_column(&label.text()).map_err(|error| error.at_key(format!("{key}.{field}")))?;
    let number = |member: usize| {
        let fault = |what: &str| column.fault(member, what).at_key(format!("{key}.attributes")).mend(mend);
        let number =
            column.number(member).map_err(|_| fault("is no number"))?.ok_or_else(|| fault("is blank"))?;
        match Allowed::NonNegative.refuse(number) {
            Some(Refusal { cause, .. }) => Err(fault(&format!("cannot be used: {cause}"))),
            None => Ok(number),
        }
    };
    (0..sheet.rows.len()).map(number).collect()
}

impl AttributeSheet {
    /// Every column as text. The column of names is left out unless the results are grouped by it. Among the
    /// `group_columns`, `None` stands for the grouping by consumption.
    fn attributes(&self, group_columns: &IndexSet<Option<usize>>) -> Attributes {
        let mut columns = IndexMap::new();
        let mut headings = Vec::new();
        for column in 0..self.heading.cells.len() {
            let mut heading = self.heading.text(column).into_owned();
            if heading.is_empty() || columns.contains_key(&heading) {
                heading = format!("column {}", column + 1);
            }
            if column != self.name_column || group_columns.contains(&Some(column)) {
                columns.insert(
                    heading.clone(),
                    self.rows.iter().map(|row| row.text(column).into_owned()).collect(),
                );
            }
            headings.push(heading);
        }
        let entry = |column: &Option<usize>| {
            column.map_or(GroupBy::Consumption, |column| GroupBy::Attribute(headings[column].clone()))
        };
        Attributes { columns, group_by: group_columns.iter().map(entry).collect() }
    }
}
