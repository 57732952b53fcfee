//! Checks one load's rows of `members.csv`: their names and attributes against the case, their numbers against the
//! audit's own, and the summary's statistics of the members against the rows.

mod impacts;

use super::member::Totals;
use crate::audit::findings::Subject;
use crate::audit::ledger::Ledger;
use crate::audit::tolerance::{Sum, TOLERANCE, TOTAL_TOLERANCE, agree};
use crate::demand::impact::Grouping;
use crate::demand::{Member, Members};
use crate::results::choice::share_column;
use crate::results::json::named_numbers;
use crate::results::members::{MemberOutcome, MemberStatistics};
use crate::sheet::{Sheet, number_cell};
use crate::tariff::Bill;

/// A number that a member's row should have, with the size of the terms behind it. If that is infinite,
/// the audit cannot know the number.
pub struct ExpectedCell<'a> {
    pub column: &'a str,
    pub value: f64,
    pub size: f64,
}

impl<'a> ExpectedCell<'a> {
    pub fn new(column: &'a str, value: f64, size: f64) -> Self {
        Self { column, value, size }
    }

    /// The cell as a term of a total. It is only as accurate as a member's response, which its size allows for.
    pub fn sum(&self) -> Sum {
        Sum { net: self.value, size: TOLERANCE / TOTAL_TOLERANCE * (self.value.abs() + self.size) }
    }
}

pub struct MemberTable<'a> {
    subject: Subject<'a>,
    members: &'a Members,
    sheet: &'a Sheet,
    /// The row of each member.
    rows: Vec<usize>,
    /// Whether the result states bill impacts, as those of earlier releases do not.
    pub has_impacts: bool,
    /// The names of the tariffs among which the customers choose. It is empty if they have no choice.
    pub tariffs_on_offer: Vec<&'a str>,
}

/// Tells whether a cell holds this text. Line breaks are written to a cell as spaces.
fn is_same(cell: Option<&String>, text: &str) -> bool {
    cell.is_some_and(|cell| cell == text || *cell == text.replace(['\n', '\r'], " "))
}

/// An attribute may also lose a leading apostrophe, or come back in the standard spelling of its number.
fn is_same_attribute(cell: Option<&String>, text: &str) -> bool {
    let is_same_number = |cell: &String| text.parse().is_ok_and(|number| *cell == number_cell(number));
    is_same(cell, text)
        || is_same(cell, text.strip_prefix('\'').unwrap_or(text))
        || cell.is_some_and(is_same_number)
}

impl<'a> MemberTable<'a> {
    /// Finds the load's rows, and checks their texts. Returns `None` if the case lists no members for the load, or if
    /// the rows are not those members, which is a finding.
    pub fn find<'l: 'a>(ledger: &mut Ledger<'l>, load: usize, members: &'a Members) -> Option<Self> {
        if !members.are_listed {
            return None;
        }
        let subject = ledger.load_summary_subject(load);
        let sheet = ledger.record.members;
        let texts = |column: &str| sheet.map(|sheet| sheet.texts(column)).unwrap_or_default();
        let [loads, names] = ["load", "member"].map(texts);
        let rows: Vec<usize> =
            (0..loads.len()).filter(|&row| is_same(loads.get(row), subject.name)).collect();
        let has_groups_of = |grouping: &Grouping| {
            let cells = texts(&members.reporting.group_column(grouping));
            // The column of a lone grouping is always read as text.
            let matches = if members.reporting.groupings.len() > 1 { is_same_attribute } else { is_same };
            rows.iter().zip(&grouping.labels).all(|(&row, label)| matches(cells.get(row), label))
        };
        let are_the_members = rows.len() == members.list.len()
            && rows.iter().zip(&members.list).all(|(&row, member)| is_same(names.get(row), &member.name))
            && members.reporting.groupings.iter().all(has_groups_of);
        if !are_the_members {
            let detail = "in members.csv are not those of the case, in their order and groups";
            ledger.findings.add(subject, "members", detail.into());
            return None;
        }
        let sheet = sheet?;
        let reported = ledger.record.summary.loads.get(subject.name).and_then(|load| load.members.as_ref());
        let has_impacts = reported.is_some_and(|reported| reported.impacts.is_some())
            || sheet.numbers("load_at_peak").is_some();
        let customer = &ledger.model.customers[load];
        let offered = customer.tariffs().filter(|_| customer.menu.is_some());
        let tariffs_on_offer = offered.map(|tariff| tariff.name.as_str()).collect();
        let table = Self { subject, members, sheet, rows, has_impacts, tariffs_on_offer };
        table.check_attributes(ledger);
        Some(table)
    }

    fn check_attributes(&self, ledger: &mut Ledger) {
        for (name, texts) in &self.members.attributes {
            // An attribute that has the name of another column is written as `attribute.NAME`.
            let plain = self.sheet.texts(name);
            let prefixed = self.sheet.texts(&format!("attribute.{name}"));
            // `weight` and `group` may be the table's standard columns, which `check_row` and `find` check.
            let may_be_standard =
                name == "weight" || (name == "group" && self.members.reporting.groupings.len() == 1);
            let is_right = |row: usize, text: &str| match prefixed.get(row).filter(|cell| !cell.is_empty()) {
                None if may_be_standard => true,
                None => [&plain, &prefixed].iter().any(|cells| is_same_attribute(cells.get(row), text)),
                cell => is_same_attribute(cell, text),
            };
            if let Some(member) =
                (0..self.rows.len()).find(|&member| !is_right(self.rows[member], &texts[member]))
            {
                let detail = format!(
                    "of `{}` should be `{}` in members.csv",
                    self.members.list[member].name, texts[member]
                );
                ledger.findings.add(self.subject, &format!("members.{name}"), detail);
            }
        }
    }

    /// Checks the text that each member's row has in one `column`.
    pub fn check_texts(&self, ledger: &mut Ledger, column: &str, expected: impl Fn(&Member) -> String) {
        let cells = self.sheet.texts(column);
        for (member, &row) in self.members.list.iter().zip(&self.rows) {
            let text = expected(member);
            if !is_same_attribute(cells.get(row), &text) {
                let detail = format!("of `{}` should be `{text}` in members.csv", member.name);
                return ledger.findings.add(self.subject, &format!("members.{column}"), detail);
            }
        }
    }

    pub fn number(&self, column: &str, member: usize) -> f64 {
        self.sheet
            .numbers(column)
            .and_then(|values| values.get(self.rows[member]).copied())
            .unwrap_or(f64::NAN)
    }

    /// Checks one member's numbers to a relative `tolerance`.
    pub fn check_row(&self, ledger: &mut Ledger, member: usize, expected: &[ExpectedCell], tolerance: f64) {
        for &ExpectedCell { column, value, size } in expected {
            let found = self.number(column, member);
            if size != f64::INFINITY && !agree(found, value, tolerance * (value.abs() + size)) {
                let detail =
                    format!("of `{}` is {found}, and should be {value}", self.members.list[member].name);
                ledger.findings.add(self.subject, &format!("members.{column}"), detail);
            }
        }
    }

    /// Checks the summary's counts and quantiles of the members. Returns the load's totals according to the rows, for a
    /// caller that has checked only a sample. What the rows do not have is taken from the summary.
    pub fn check_statistics(&self, ledger: &mut Ledger) -> Totals {
        let reported = ledger.record.summary.loads.get(self.subject.name).cloned().unwrap_or_default();
        let outcome = |member: usize| {
            let number = |column: &str| self.number(column, member);
            let if_defined = |column: &str| Some(number(column)).filter(|value| !value.is_nan());
            let by_month = |result: &str| {
                let months = self.members.reporting.reported_months().iter();
                months.filter_map(|month| if_defined(&month.column(result))).collect()
            };
            let on_tariff = |name: &&str| MemberOutcome {
                weight: self.members.list[member].weight * number(&share_column(name)),
                reference_bill: if_defined("reference_bill"),
                bill: number("reference_bill") + number(&format!("bill_change.{name}")),
                bill_before_response: number("reference_bill") + number(&format!("structural_change.{name}")),
                ..MemberOutcome::default()
            };
            MemberOutcome {
                weight: self.members.list[member].weight,
                baseline_energy: number("baseline_energy"),
                reference_bill: if_defined("reference_bill"),
                bill: number("bill"),
                bill_before_response: number("structural_change") + number("reference_bill"),
                surplus_change: if_defined("surplus_change"),
                cross_subsidy: number("cross_subsidy"),
                baseline_at_peak: if_defined("baseline_at_peak"),
                load_at_peak: if_defined("load_at_peak"),
                marginal_cost: if_defined("marginal_cost"),
                residual_cost: if_defined("residual_cost"),
                alignment: if_defined("alignment"),
                monthly_bills: by_month("bill"),
                monthly_reference_bills: by_month("reference_bill"),
                by_tariff: self.tariffs_on_offer.iter().map(on_tariff).collect(),
            }
        };
        let outcomes: Vec<MemberOutcome> = (0..self.rows.len()).map(outcome).collect();
        let largest_bill = outcomes.iter().fold(0.0, |most, row| row.bill.abs().max(most));
        let found = named_numbers(&reported.members);
        let mut statistics = MemberStatistics::by_group(&outcomes, &self.members.reporting);
        if self.has_impacts {
            self.check_impacts(ledger, &reported.members.clone().unwrap_or_default());
        } else {
            statistics.impacts = None;
            statistics.groups.values_mut().for_each(|group| group.impacts = None);
        }
        for (name, expected) in named_numbers(&statistics) {
            let found = found.get(&name).copied().unwrap_or(f64::INFINITY);
            let is_difference_of_bills = name.contains("change.") || name.contains("subsidy.");
            let size = if is_difference_of_bills {
                largest_bill
            } else {
                f64::from(name.contains("change_percent"))
            };
            if !agree(found, expected, TOLERANCE * (expected.abs() + size)) {
                let detail = format!("is {found} in the summary, and the rows give {expected}");
                ledger.findings.add(self.subject, &format!("members.{name}"), detail);
            }
        }
        let sum = |value: fn(&MemberOutcome) -> Option<f64>| {
            outcomes.iter().map(|row| Some(row.weight * value(row)?)).sum::<Option<f64>>()
        };
        Totals {
            bill: Bill {
                total: sum(|row| Some(row.bill)).unwrap_or(f64::NAN),
                ..reported.bill.unwrap_or_default()
            },
            incentive: reported.incentive,
            reference_bill: sum(|row| row.reference_bill),
            benefit_change: reported.benefit_change,
            surplus_change: sum(|row| row.surplus_change),
            imports: f64::NAN,
            size: sum(|row| Some(row.bill.abs() + row.reference_bill.unwrap_or(0.0).abs())).unwrap_or(0.0),
        }
    }
}
