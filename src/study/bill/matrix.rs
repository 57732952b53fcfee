//! Every member's bill under every tariff, and the summary and the table that follow from them.

use crate::demand::impact::{Month, Reporting};
use crate::results::bills::{BANKED_ENERGY, Billed, Bills, GroupBill};
use crate::results::json::or_nan;
use crate::results::members::{MemberOutcome, MemberStatistics};
use crate::sheet::{Column, Sheet};
use crate::tariff::Bill;

/// The columns that compare a bill with the one under the first tariff.
pub const CHANGE_COLUMNS: [&str; 3] = ["bill_change", "bill_change_per_month", "bill_change_percent"];

pub struct BillMatrix {
    pub members: Vec<String>,
    pub tariffs: Vec<String>,
    /// The bills by tariff, and then by member.
    pub bills: Vec<Vec<Bill>>,
    /// In the same order, each bill's total in each of the reported months.
    pub monthly_bills: Vec<Vec<Vec<f64>>>,
    /// For each tariff with net metering, the energy that each member still has banked at the end.
    pub banked_energies: Vec<Option<Vec<f64>>>,
    /// Each member's energy, net of its exports.
    pub energies: Vec<f64>,
    pub weights: Vec<f64>,
    pub reporting: Reporting,
    /// The members' attributes, groups and weights. It has no columns if there are neither attributes nor groups.
    pub description: Sheet,
}

impl BillMatrix {
    /// The names that the table has for its own columns, which an attribute cannot take.
    pub fn own_columns(reporting: &Reporting) -> Vec<String> {
        let fixed = ["member", "tariff", "net_energy", BANKED_ENERGY, "cheapest"]
            .into_iter()
            .chain(Bill::PARTS)
            .chain(CHANGE_COLUMNS);
        let monthly = reporting.reported_months().iter().map(|month| month.column("total"));
        fixed.map(String::from).chain(monthly).collect()
    }

    /// Reads the bills back from a saved result's table, without their groups, thresholds and months. Returns `None` if
    /// rows or columns are missing.
    pub fn of_table(saved: &Bills) -> Option<Self> {
        let table = &saved.table;
        let count = saved.tariffs.len();
        let parts: Vec<&[f64]> = Bill::PARTS.iter().map(|part| table.numbers(part)).collect::<Option<_>>()?;
        let bill = |row: usize| Bill::of_parts(std::array::from_fn(|part| parts[part][row]));
        let members: Vec<String> = table.texts("member").into_iter().step_by(count.max(1)).collect();
        (!members.is_empty() && members.len() * count == table.rows()).then_some(())?;
        let by_member = |column: &str| Some(table.numbers(column)?.iter().copied().step_by(count).collect());
        let banked_under = |tariff: usize| {
            saved.tariffs[tariff].banked_energy?;
            Some(table.numbers(BANKED_ENERGY)?.iter().copied().skip(tariff).step_by(count).collect())
        };
        let whole_run = Month { length: or_nan(saved.months), ..Month::default() };
        Some(Self {
            tariffs: saved.tariffs.iter().map(|tariff| tariff.name.clone()).collect(),
            bills: (0..count)
                .map(|tariff| (tariff..table.rows()).step_by(count).map(bill).collect())
                .collect(),
            monthly_bills: vec![vec![Vec::new(); members.len()]; count],
            banked_energies: (0..count).map(banked_under).collect(),
            energies: by_member("net_energy")?,
            weights: by_member("weight").unwrap_or(vec![1.0; members.len()]),
            reporting: Reporting { months: vec![whole_run], ..Reporting::default() },
            description: Sheet::default(),
            members,
        })
    }

    /// Fills in the totals and the table of a result, and takes its other fields from `heading`.
    pub fn summarise(&self, heading: Bills) -> Bills {
        let cheapest_for = |member: usize| {
            let total = |tariff: usize| self.bills[tariff][member].total;
            (0..self.bills.len())
                .min_by(|&first, &second| total(first).total_cmp(&total(second)))
                .unwrap_or(0)
        };
        let cheapest: Vec<usize> = (0..self.members.len()).map(cheapest_for).collect();
        let tariffs: Vec<Billed> =
            (0..self.tariffs.len()).map(|tariff| self.billed(tariff, &cheapest)).collect();
        Bills {
            bill: tariffs[0].bill,
            banked_energy: tariffs[0].banked_energy,
            customers: Some(self.total(&|_| 1.0)),
            members: self.members.len(),
            months: Some(self.reporting.month_count()),
            net_energy: self.total(&|member| self.energies[member]),
            tariffs,
            table: self.table(&cheapest),
            ..heading
        }
    }

    /// The sum of an amount over all customers.
    fn total(&self, amount: &dyn Fn(usize) -> f64) -> f64 {
        self.weights.iter().enumerate().fold(0.0, |sum, (member, weight)| sum + weight * amount(member))
    }

    /// How a member fares under a tariff, against the first.
    fn outcome(&self, member: usize, tariff: usize) -> MemberOutcome {
        let first = self.bills[0][member].total;
        let bill = self.bills[tariff][member].total;
        MemberOutcome {
            weight: self.weights[member],
            baseline_energy: self.energies[member],
            reference_bill: Some(first),
            bill,
            bill_before_response: bill,
            surplus_change: Some(first - bill),
            cross_subsidy: f64::NAN,
            monthly_bills: self.monthly_bills[tariff][member].clone(),
            monthly_reference_bills: self.monthly_bills[0][member].clone(),
            ..MemberOutcome::default()
        }
    }

    /// Sums the bills under one tariff, and compares them with the first tariff's. `cheapest` holds each member's
    /// cheapest tariff.
    fn billed(&self, tariff: usize, cheapest: &[usize]) -> Billed {
        let everyone: Vec<usize> = (0..self.members.len()).collect();
        let bill_of = |members: &[usize]| {
            members.iter().fold(Bill::default(), |sum, &member| {
                sum.plus(self.weights[member], &self.bills[tariff][member])
            })
        };
        let of_group = |(name, members): (String, Vec<usize>)| {
            let customers = members.iter().map(|&member| self.weights[member]).sum();
            (name, GroupBill { customers, count: members.len(), bill: bill_of(&members) })
        };
        let of_month = |(index, month): (usize, &Month)| {
            (month.name.clone(), self.total(&|member| self.monthly_bills[tariff][member][index]))
        };
        Billed {
            name: self.tariffs[tariff].clone(),
            bill: bill_of(&everyone),
            banked_energy: self.banked_energies[tariff]
                .as_ref()
                .map(|banked| self.total(&|member| banked[member])),
            cheapest_for_customers: Some(self.total(&|member| f64::from(cheapest[member] == tariff))),
            cheapest_for: cheapest.iter().filter(|&&index| index == tariff).count(),
            groups: self.reporting.groups().into_iter().map(of_group).collect(),
            by_month: self.reporting.reported_months().iter().enumerate().map(of_month).collect(),
            against_first: (tariff > 0).then(|| {
                let outcomes: Vec<_> = everyone.iter().map(|&member| self.outcome(member, tariff)).collect();
                MemberStatistics::by_group(&outcomes, &self.reporting)
            }),
        }
    }

    /// Builds `bills.csv`, which has a row for each member and tariff.
    fn table(&self, cheapest: &[usize]) -> Sheet {
        let rows = || {
            (0..self.members.len())
                .flat_map(|member| (0..self.tariffs.len()).map(move |tariff| (member, tariff)))
        };
        let mut table = Sheet::default();
        table.add_texts("member", rows().map(|(member, _)| &self.members[member]));
        table.add_texts("tariff", rows().map(|(_, tariff)| &self.tariffs[tariff]));
        for (name, column) in &self.description.columns {
            match column {
                Column::Numbers(values) => table.add(name, rows().map(|(member, _)| values[member])),
                Column::Texts(texts) => table.add_texts(name, rows().map(|(member, _)| &texts[member])),
            }
        }
        let mut add = |name: &str, value: &dyn Fn(usize, usize) -> f64| {
            table.add(name, rows().map(|(member, tariff)| value(member, tariff)))
        };
        for (index, part) in Bill::PARTS.into_iter().enumerate() {
            add(part, &|member, tariff| self.bills[tariff][member].parts()[index]);
        }
        add("net_energy", &|member, _| self.energies[member]);
        if self.banked_energies.iter().any(Option::is_some) {
            add(BANKED_ENERGY, &|member, tariff| {
                self.banked_energies[tariff].as_ref().map_or(0.0, |banked| banked[member])
            });
        }
        add("cheapest", &|member, tariff| f64::from(cheapest[member] == tariff));
        if self.tariffs.len() > 1 {
            let [in_money, per_month, in_percent] = CHANGE_COLUMNS;
            let months = self.reporting.month_count();
            let change =
                |member: usize, tariff: usize| self.bills[tariff][member].total - self.bills[0][member].total;
            add(in_money, &change);
            add(per_month, &|member, tariff| change(member, tariff) / months);
            add(in_percent, &|member, tariff| {
                or_nan(self.outcome(member, tariff).percent(MemberOutcome::bill_change))
            });
        }
        for (index, month) in self.reporting.reported_months().iter().enumerate() {
            add(&month.column("total"), &|member, tariff| self.monthly_bills[tariff][member][index]);
        }
        table
    }
}
