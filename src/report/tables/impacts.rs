//! The tables of bill impacts, each with a row for a population and for each of its groups, and the table of peaks.

use super::cells::{amount, customers, header, number};
use super::customers::{row_labels, table_of_runs};
use super::devices::without_sole_name;
use crate::report::findings::impacts::{self, middle_threshold, moment, residual_rule};
use crate::report::largest;
use crate::report::populations::{self, Group, Population, is_telling, month_label};
use crate::report::table::{Cell, Table};
use crate::report::view::{LabelledRun, View, with_unit};
use crate::results::bills::Bills;

use crate::results::members::{Impacts, MemberStatistics, RiseShares};
use crate::results::summary::{Moment, Profile};
use crate::sorting::Order;
use crate::words::{natural_order, with_decimals};
use indexmap::IndexSet;

/// A table lists about this many groups for a population, on the terminal and in the report. `summary.json` has them all.
const MAX_GROUPS: usize = 24;
const MAX_REPORTED_GROUPS: usize = 96;
/// These limits are divided by the number of variants or tariffs, but by no more than this.
const MAX_SHARING: usize = 4;

/// Returns a table with the `cells` of each population and of its largest groups. A population without cells is left out.
pub fn by_group(
    name: &'static str,
    title: &str,
    columns: Vec<String>,
    populations: &[Population],
    view: &View,
    cells: &dyn Fn(&MemberStatistics) -> Option<Vec<Cell>>,
) -> Table {
    let blanks = vec![Cell::default(); columns.len()];
    let mut table = Table::new(name, title, [String::new()].into_iter().chain(columns), 1);
    let most = if view.has_theme() { MAX_REPORTED_GROUPS } else { MAX_GROUPS };
    for Population { title, situations, .. } in populations {
        for situation in situations {
            let Some(of_all) = cells(situation.members) else { continue };
            let mut groups = populations::groups_with_extremes(
                situation.members,
                most / situations.len().min(MAX_SHARING),
            );
            let mut note = populations::groups_note(groups.len(), situation.members);
            // In a variant that changes no bill, the groups would repeat its zeros after their number of customers.
            let repeats =
                |group: &Group| cells(group.members).is_some_and(|own| own.get(1..) == of_all.get(1..));
            if situation.label.is_some() && changes_no_bill(situation.members) && groups.iter().all(repeats) {
                groups.clear();
                note.clear();
            }
            let label = match &situation.label {
                Some(label) if populations.len() > 1 => format!("{title}: {label}"),
                label => label.as_ref().unwrap_or(title).clone(),
            };
            table.add_row(&[label + &note], &of_all);
            for of_grouping in groups.chunk_by(|first, second| first.grouping == second.grouping) {
                if let Some(grouping) = of_grouping[0].grouping {
                    table.add_row(&[format!("by {}:", view.grouping(grouping))], &blanks);
                }
                for group in of_grouping {
                    table.add_row(
                        &[format!("· {}", view.group_alone(group.name))],
                        &cells(group.members).unwrap_or(blanks.clone()),
                    );
                }
            }
        }
    }
    table
}

fn changes_no_bill(members: &MemberStatistics) -> bool {
    [members.winners, members.losers, members.winners_before_response, members.losers_before_response]
        == [Some(0); 4]
}

fn all_members<'a>(populations: &'a [Population]) -> impl Iterator<Item = &'a MemberStatistics> {
    populations.iter().flat_map(|population| &population.situations).map(|situation| situation.members)
}

fn all_impacts<'a>(populations: &'a [Population]) -> impl Iterator<Item = &'a Impacts> {
    all_members(populations).filter_map(|members| members.impacts.as_ref())
}

/// Formats a change in percent with its sign.
fn signed(percent: Option<f64>) -> Cell {
    Cell::number(percent, |percent| {
        format!("{}{}", if percent >= 0.05 { "+" } else { "" }, with_decimals(percent, 1))
    })
}

/// Formats a share in per cent.
fn percentage(share: Option<f64>) -> Cell {
    Cell::number(share.map(|share| 100.0 * share), |_| impacts::percentage(share))
}

fn cents(amount: Option<f64>) -> Cell {
    Cell::number(amount, impacts::cents)
}

/// Formats a monthly amount of these members. Beside a bill of whole units of money, less than a cent is only the
/// loop's rounding.
fn cents_of(members: &MemberStatistics, amount: Option<f64>) -> Cell {
    let bill = members.impacts.as_ref().and_then(|impacts| impacts.bill_per_month).unwrap_or(0.0);
    cents(amount.map(|amount| if bill.abs() >= 1.0 && amount.abs() < 0.005 { 0.0 } else { amount }))
}

/// Returns the main table of members. Without `has_response`, bills have no "before".
pub fn overview(populations: &[Population], has_response: bool, view: &View) -> Table {
    let threshold =
        all_impacts(populations).find_map(|impacts| middle_threshold(&impacts.share_rising_over.percent));
    let has_reference = all_impacts(populations).any(|impacts| impacts.reference_bill_per_month.is_some());
    let title = match (has_reference, has_response) {
        (true, true) => "How bills change from those at the reference prices",
        (true, false) => "How bills change from those under the first tariff",
        (false, _) => "The mean customer's month",
    };
    let hides_percentages = populations.iter().any(Population::has_misleading_percentages);
    // These two columns are left out where they would only hold zeros, or repeat another.
    let all = || all_members(populations).flat_map(|members| members.groups.values().chain([members]));
    let all = || all().filter_map(|members| members.impacts.as_ref());
    let share_over =
        |impacts: &Impacts, threshold: &str| *impacts.share_rising_over.percent.get(threshold)?;
    let threshold =
        threshold.filter(|threshold| all().any(|impacts| share_over(impacts, threshold) > Some(0.0)));
    let has_response = has_response
        && all().any(|impacts| {
            signed(impacts.total_structural_change_percent) != signed(impacts.total_bill_change_percent)
        });
    let over = format!("rise >{}% (%)", threshold.unwrap_or_default());
    let mut columns = header(&["customers", "pay more (%)", &over], &["per month"], view);
    columns.extend(header(&["change (%)", "old use (%)"], &["bill", "payment less cost"], view));
    let mut table = by_group("impacts", title, columns, populations, view, &|members| {
        let impacts = members.impacts.as_ref()?;
        let per_month = |amount: Option<f64>| cents_of(members, amount.map(|amount| amount / impacts.months));
        let change = |percent: Option<f64>| {
            signed(percent.filter(|percent| !hides_percentages || is_telling(*percent, impacts)))
        };
        Some(vec![
            customers(members.customers),
            percentage(impacts.customers_paying_more.map(|count| count / members.customers)),
            percentage(threshold.and_then(|threshold| share_over(impacts, threshold))),
            cents_of(members, impacts.bill_change_per_month.mean),
            change(impacts.total_bill_change_percent),
            change(impacts.total_structural_change_percent.filter(|_| has_response)),
            cents(impacts.bill_per_month.filter(|_| !has_reference)),
            per_month(members.cross_subsidy.mean.filter(|_| !has_reference)),
        ])
    });
    if let Some(threshold) = threshold {
        table.add_note(format!("Rise >{threshold}%: the customers whose bill rises by over {threshold} %"));
    }
    table.add_note(match has_reference {
        true => "Per month: the change of the mean bill",
        false => "The cost is that of the energy at the hub's own price",
    });
    if has_response {
        let has_devices = populations.iter().any(|population| population.has_devices);
        let devices = if has_devices { ", and devices kept their old schedules" } else { "" };
        table.add_note(format!("Old use: the change if nobody responded{devices}"));
    }
    if let Some(note) = all_members(populations).find_map(|members| meaning_of_bands(members, view)) {
        table.add_note(note);
    }
    if hides_percentages {
        table.add_note("A dash means that the old bill is a credit, or changes by over 100 %");
    }
    table.is_compact = true;
    table
}

/// Explains the names of the bands of consumption by the first of them, unless the user has relabelled that.
fn meaning_of_bands(members: &MemberStatistics, view: &View) -> Option<String> {
    let groups = populations::telling_groups(members);
    let mut unlabelled = groups.iter().filter(|group| view.group_alone(group.name) == group.label);
    let lowest = unlabelled.find(|group| matches!(group.percentiles(members), Some([0, _])))?;
    Some(format!("{}: {}", lowest.label, impacts::group_in_words(lowest, members, view)))
}

/// Returns the tables that only the report has.
pub fn details(populations: &[Population], view: &View) -> Vec<Table> {
    [typical_bills, rises, months].map(|make| make(populations, view)).into()
}

fn typical_bills(populations: &[Population], view: &View) -> Table {
    let title = "The mean customer's month, and the spread of the customers' own changes of bill";
    let mut columns = vec![with_unit("net energy", &view.energy)];
    columns.extend(header(&[], &["old bill", "new bill"], view));
    columns.extend(
        ["5th percentile (%)", "median (%)", "95th percentile (%)", "customers with no old bill"]
            .map(String::from),
    );
    by_group("typical_bills", title, columns, populations, view, &|members| {
        let impacts = members.impacts.as_ref().filter(|impacts| impacts.customers_paying_more.is_some())?;
        let spread = &impacts.bill_change_percent;
        let without = impacts.customers_without_percent.filter(|count| *count > 0.0);
        Some(vec![
            number(impacts.baseline_energy_per_month),
            cents(impacts.reference_bill_per_month),
            cents(impacts.bill_per_month),
            signed(spread.p05),
            signed(spread.median),
            signed(spread.p95),
            customers(without),
        ])
    })
}

fn rises(populations: &[Population], view: &View) -> Table {
    let mut percents = IndexSet::new();
    let mut amounts = IndexSet::new();
    for Impacts { share_rising_over: shares, .. } in all_impacts(populations) {
        percents.extend(shares.percent.keys());
        amounts.extend(shares.per_month.keys());
    }
    let in_percent = percents.iter().map(|percent| format!("{percent} %"));
    let in_money = amounts.iter().map(|amount| format!("{amount} {} a month", view.money).replace("  ", " "));
    let columns: Vec<String> = in_percent.chain(in_money).collect();
    let title = "The percentage of customers whose bill rises by more than each threshold";
    by_group("bill_rises", title, columns, populations, view, &|members| {
        let impacts = members.impacts.as_ref().filter(|impacts| impacts.customers_paying_more.is_some())?;
        let RiseShares { percent, per_month } = &impacts.share_rising_over;
        let shares =
            percents.iter().map(|key| percent.get(*key)).chain(amounts.iter().map(|key| per_month.get(*key)));
        Some(shares.map(|share| percentage(share.copied().flatten())).collect::<Vec<_>>())
            .filter(|cells| !cells.is_empty())
    })
}

pub fn alignment(populations: &[Population], view: &View) -> Table {
    let rules: IndexSet<&str> = all_members(populations)
        .filter_map(|members| members.residual_shared_by)
        .map(residual_rule)
        .collect();
    let title = "Who pays their cost in a month (the bill alignment test)";
    let mut columns = header(&[], &["marginal cost", "other costs", "overpays by", "mean error"], view);
    columns.push("overpay (%)".into());
    let mut table = by_group("alignment", title, columns, populations, view, &|members| {
        let test = members.alignment.as_ref()?;
        let months = members.impacts.as_ref()?.months;
        let amounts =
            [test.marginal_cost.mean, test.residual_cost.mean, test.alignment.mean, test.misalignment];
        let per_month = amounts.map(|amount| cents_of(members, amount.map(|amount| amount / months)));
        Some(per_month.into_iter().chain([percentage(test.overpaying_share)]).collect())
    });
    table.add_note(format!(
        "Other costs: the rest of all bills before tax, shared {}. A customer overpays if its bill is above both \
         costs together. Mean error: by how much bills miss that sum, either way",
        Vec::from_iter(rules).join(" or ")
    ));
    table.is_compact = true;
    table
}

fn months(populations: &[Population], view: &View) -> Table {
    let title = "Each month's mean bill, and the spread of the customers' changes";
    let mut columns = header(
        &["", "month"],
        &["old bill", "new bill", "5th percentile", "median", "95th percentile"],
        view,
    );
    columns.insert(4, "change (%)".into());
    let mut table = Table::new("monthly_bills", title, columns, 2);
    for Population { title, situations, .. } in populations {
        for situation in situations {
            let Some(monthly) = &situation.members.monthly else { continue };
            let label = situation.label.as_ref().map_or(title.clone(), |label| format!("{label}, {title}"));
            for (name, month) in &monthly.by_month {
                let spread = &month.bill_change;
                let mut cells = [month.reference_bill, month.bill, spread.p05, spread.median, spread.p95]
                    .map(cents)
                    .to_vec();
                cells.insert(2, signed(month.total_bill_change_percent));
                table.add_row(&[label.clone(), month_label(name, month)], &cells);
            }
        }
    }
    table
}

/// Returns when each carrier peaks, and what each load takes at its own carrier's peak.
pub fn peaks(runs: &[LabelledRun], view: &View) -> Table {
    let title = "The peak load on each carrier, in the baseline and now";
    let power = |name: &str| with_unit(name, &view.power);
    let has_devices = runs.iter().any(|run| run.summary.has_devices());
    let columns = vec![
        String::new(),
        power("old peak"),
        "when".into(),
        power("new peak"),
        "when".into(),
        "change (%)".into(),
    ];
    let mut table = table_of_runs("peaks", title, runs, columns, 1);
    if runs.iter().any(|run| run.summary.loads.len() > run.summary.carriers.len()) {
        table.add_note("A load's row gives what it takes at its carrier's peak");
    }
    let is_unchanged = |carrier: &Profile| carrier.peak_change_percent == Some(0.0);
    table.says_nothing = runs.len() == 1 && runs[0].summary.carriers.values().all(is_unchanged);
    if has_devices && runs.len() > 1 {
        table.add_note(
            "Each old peak is that of the variant's own devices under the reference tariff, so compare variants by their new peaks",
        );
    }
    for run in runs {
        for (name, carrier) in run.summary.carriers.iter().filter(|(_, carrier)| carrier.peak_at.is_some()) {
            // Loads that export in every step have no peak, and so no time of it.
            let when = |at: &Option<Moment>, peak: Option<f64>| {
                at.as_ref().filter(|_| peak != Some(0.0)).map(|at| Cell::from(moment(at))).unwrap_or_default()
            };
            let before = when(&carrier.baseline_peak_at, carrier.baseline_peak);
            let after = when(&carrier.peak_at, Some(carrier.peak));
            let cells = [
                number(carrier.baseline_peak),
                before,
                number(carrier.peak),
                after,
                signed(carrier.peak_change_percent),
            ];
            table.add_row(&row_labels(run, &[format!("carrier {}", view.name("carrier", name))]), &cells);
        }
        // With one load for each carrier, the loads' rows would repeat the carriers'.
        let loads = largest::loads(run.summary, MAX_GROUPS).shown;
        for (name, load) in loads.into_iter().filter(|_| run.summary.loads.len() > run.summary.carriers.len())
        {
            let Some((before, after)) = load.baseline_at_peak.zip(load.load_at_peak) else { continue };
            let cells = [
                number(before),
                Cell::default(),
                number(after),
                Cell::default(),
                signed(Some(100.0 * (after - before) / before.abs())),
            ];
            table.add_row(&row_labels(run, &[format!("load {}", view.name("load", name))]), &cells);
        }
    }
    if has_devices { without_sole_name(table, 1) } else { table }
}

/// Returns, for the command `bill`, the mean bill of each group under each tariff.
pub fn group_bills(bills: &Bills, view: &View) -> Table {
    let title = "The mean bill of one customer of each group, over the whole time";
    let names: Vec<String> = bills.tariffs.iter().map(|tariff| view.name("tariff", &tariff.name)).collect();
    let columns =
        header(&["group", "customers"], &names.iter().map(String::as_str).collect::<Vec<_>>(), view);
    let mut table = Table::new("group_bills", title, columns, 1);
    let mut groups: Vec<_> = bills.tariffs.iter().take(1).flat_map(|first| &first.groups).collect();
    groups.order_by(|(first, _), (second, _)| natural_order(first, second));
    if groups.len() > MAX_GROUPS {
        table.title += &format!(" (the first {MAX_GROUPS} of {} groups)", groups.len());
    }
    for (name, group) in groups.into_iter().take(MAX_GROUPS) {
        let means = bills
            .tariffs
            .iter()
            .map(|tariff| amount(tariff.groups.get(name).map(|group| group.bill.total / group.customers)));
        table.add_row(
            &[view.group(name)],
            &[customers(group.customers)].into_iter().chain(means).collect::<Vec<_>>(),
        );
    }
    table
}
