//! The rows of `members.csv` against the case's members, and against the summary.

use super::TOLERANCE;
use super::book::{Book, within};
use super::members::Reworked;
use super::record::Place;
use crate::demand::{Members, Population};
use crate::results::json::figures;
use crate::results::members::{Change, MemberFigures};
use crate::tariff::Bill;

/// Whether a table's cell holds this text. A cell is one line.
fn is_same(cell: Option<&String>, text: &str) -> bool {
    cell.is_some_and(|cell| cell == text || *cell == text.replace(['\n', '\r'], " "))
}

/// An attribute that reads as a number is read back as that number, however it was spelt.
fn is_same_attribute(cell: Option<&String>, text: &str) -> bool {
    let is_number =
        |cell: &String| text.parse().is_ok_and(|number| *cell == crate::sheet::number_cell(number));
    is_same(cell, text)
        || is_same(cell, text.strip_prefix('\'').unwrap_or(text))
        || cell.is_some_and(is_number)
}

impl Book<'_> {
    /// Each member's row. `None` for a load that lists none, or whose rows are not its members.
    pub(super) fn rows_of(&mut self, load: usize, population: &Population) -> Option<Vec<usize>> {
        let (name, members) = (&self.hub.loads[load].name, &population.members);
        if !members.are_listed {
            return None;
        }
        let [loads, names, groups] = ["load", "member", "group"]
            .map(|column| self.record.members.map(|sheet| sheet.texts(column)).unwrap_or_default());
        let rows: Vec<usize> = (0..loads.len()).filter(|&row| is_same(loads.get(row), name)).collect();
        let are_members = rows.len() == members.list.len()
            && rows.iter().zip(&members.list).all(|(&row, member)| is_same(names.get(row), &member.name))
            && rows.iter().zip(members.groups()).all(|(&row, group)| is_same(groups.get(row), group));
        if !are_members {
            self.findings.add(
                Place { kind: "loads", name },
                "members",
                None,
                format_args!("in members.csv are not those of the case, in their order and groups"),
            );
        }
        are_members.then_some(rows).inspect(|rows| self.attributes(name, members, rows))
    }

    /// An attribute with the name of another column is written as `attribute.NAME`.
    fn attributes(&mut self, load: &str, members: &Members, rows: &[usize]) {
        let Some(sheet) = self.record.members else { return };
        for (name, texts) in &members.attributes {
            let [plain, renamed] = [name, &format!("attribute.{name}")].map(|column| sheet.texts(column));
            // The weights and the groups may be the attributes of those names, and are checked as what they are.
            let may_be_own = name == "weight" || (name == "group" && members.group_by.is_some());
            let is_right = |row: usize, text: &str| match renamed.get(row).filter(|cell| !cell.is_empty()) {
                None if !may_be_own => {
                    [&plain, &renamed].iter().any(|cells| is_same_attribute(cells.get(row), text))
                }
                None => true,
                cell => is_same_attribute(cell, text),
            };
            if let Some(member) = (0..rows.len()).find(|&member| !is_right(rows[member], &texts[member])) {
                self.findings.add(
                    Place { kind: "loads", name: load },
                    &format!("members.{name}"),
                    None,
                    format_args!(
                        "of `{}` should be `{}` in members.csv",
                        members.list[member].name, texts[member]
                    ),
                );
            }
        }
    }

    pub(super) fn member_cell(&self, column: &str, row: usize) -> f64 {
        self.record.members.and_then(|sheet| sheet.numbers(column)?.get(row).copied()).unwrap_or(f64::NAN)
    }

    /// Gives the load's figures: those that were `reworked`, or else those of the rows.
    pub(super) fn rows_and_summary(
        &mut self,
        load: usize,
        population: &Population,
        rows: &[usize],
        reworked: Option<Reworked>,
    ) -> Reworked {
        let (place, members) =
            (Place { kind: "loads", name: &self.hub.loads[load].name }, &population.members);
        let reported = self.record.summary.loads.get(place.name).cloned().unwrap_or_default();
        let known =
            |column: &str, row: usize| Some(self.member_cell(column, row)).filter(|cell| !cell.is_nan());
        let change = |(&row, member): (&usize, &crate::demand::Member)| Change {
            weight: member.weight,
            reference_bill: known("reference_bill", row),
            bill: self.member_cell("bill", row),
            unmoved_bill: self.member_cell("structural_change", row)
                + self.member_cell("reference_bill", row),
            surplus_change: known("surplus_change", row),
            cross_subsidy: self.member_cell("cross_subsidy", row),
        };
        let changes: Vec<Change> = rows.iter().zip(&members.list).map(change).collect();
        let sum = |figure: &dyn Fn(&Change) -> Option<f64>| {
            changes.iter().map(|one| Some(one.weight * figure(one)?)).sum::<Option<f64>>()
        };
        let size = sum(&|one| Some(one.bill.abs() + one.reference_bill.unwrap_or(0.0).abs())).unwrap_or(0.0);
        let (found, largest) =
            (figures(&reported.members), changes.iter().fold(0.0, |most, one| one.bill.abs().max(most)));
        for (name, expected) in figures(&MemberFigures::by_group(&changes, &members.groups())) {
            let found = found.get(&name).copied().unwrap_or(f64::INFINITY);
            let size =
                if ["change.", "subsidy."].iter().any(|money| name.contains(money)) { largest } else { 0.0 };
            if !(within((found - expected).abs(), TOLERANCE * (expected.abs() + size))
                || (found.is_nan() && expected.is_nan()))
            {
                self.findings.add(
                    place,
                    &format!("members.{name}"),
                    None,
                    format_args!("is {found} in the summary, and the rows give {expected}"),
                );
            }
        }
        reworked.unwrap_or_else(|| Reworked {
            bill: Bill {
                total: sum(&|one| Some(one.bill)).unwrap_or(f64::NAN),
                ..reported.bill.unwrap_or_default()
            },
            incentive: reported.incentive,
            reference_bill: sum(&|one| one.reference_bill),
            benefit_change: reported.benefit_change,
            surplus_change: sum(&|one| one.surplus_change),
            size,
            ..Reworked::default()
        })
    }
}
