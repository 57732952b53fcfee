//! The tables of `design`: the designed tariff, how it compares with others, and what its limits cost.
//!
//! A *level* is the price in one period of the tariff. A *limit* is a constraint on the design, such as a cap
//! on the peak load or a floor on the customer satisfaction index (CSI).

use super::cells::{amount, header, number};
use crate::model::Limit;
use crate::report::table::Table;
use crate::report::view::{View, with_unit};
use crate::results::design::{Design, DesignSummary, TariffOutcome, describe_period};
use crate::results::json::{defined, word};
use crate::results::status::Status;
use crate::results::summary::without_noise;
use crate::sorting::Order;

/// A limit's value below this size is solver noise.
const LIMIT_NOISE: f64 = 1e-8;
/// Every table here begins with this many columns of text, and the others hold numbers.
const TEXT_COLUMNS: usize = 2;

pub fn levels(design: &DesignSummary, view: &View) -> Table {
    let header = ["period", "when", &with_unit("level", &view.price), &fixed_heading(design, view)];
    let mut table = Table::new("design", "The designed tariff", header, TEXT_COLUMNS);
    for period in &design.periods {
        let name = period["name"].as_str().unwrap_or_default();
        table.add_row(
            &[view.name("period", name), describe_period(period)],
            &[number(design.levels.get(name).copied()), String::new()],
        );
    }
    if let Some((unit, charge)) = design.fixed_charge() {
        table.add_row(&["fixed charge".into(), format!("each {unit}")], &[String::new(), number(charge)]);
    }
    table
}

/// The groups whose bills are limited.
pub fn groups(design: &DesignSummary, view: &View) -> Table {
    let mut header = header(&["group"], &["reference bill"], view);
    header.extend(["limit (%)", "rise before responding (%)", "after responding (%)"].map(String::from));
    let mut table = Table::new("design_groups", "The total bill of each group with a limit", header, 1);
    for (name, group) in &design.groups {
        let limit = design.limits.iter().find(|(limit, _)| Limit::group_in(limit) == Some(name));
        let cells = [
            amount(group.reference_bill),
            percent(limit.and_then(|(_, limit)| limit.limit)),
            percent(group.bill_rise),
            percent(group.bill_rise_after_response),
        ];
        table.add_row(&[view.name("group", name)], &cells);
    }
    table
}

fn fixed_heading(design: &DesignSummary, view: &View) -> String {
    let unit = design.fixed_charge().map(|(unit, _)| format!("{}/{unit}", view.money));
    with_unit("fixed", &unit.unwrap_or_default())
}

/// Formats a share as a percentage. It is rounded to six decimals, so that solver noise is shown as zero.
fn percent(share: Option<f64>) -> String {
    number(share.map(|share| (1e8 * share).round() / 1e6))
}

pub fn alternatives(design: &DesignSummary, view: &View) -> Table {
    let title = "The design and its rivals, under the same limits";
    let mut table = OutcomeTable::new("design_tariffs", title, "tariff", design, view);
    for (label, outcome) in design.named() {
        let status = match outcome.status {
            Status::Infeasible => Some("none meets the limits".into()),
            _ => status_note(outcome),
        };
        table.add(label.into(), status, outcome);
    }
    table.finish()
}

pub fn sensitivity(design: &DesignSummary, view: &View) -> Table {
    let mut rows: Vec<_> =
        design.sensitivity.iter().map(|scaled| (scaled.elasticity_scale, &scaled.outcome)).collect();
    rows.extend((!rows.is_empty()).then_some((1.0, &design.tariffs.designed)));
    rows.order_by(|(first, _), (second, _)| first.total_cmp(second));
    let title = "The designed tariff with other elasticities";
    let mut table = OutcomeTable::new("design_sensitivity", title, "elasticities", design, view);
    for (scale, outcome) in rows {
        // The fixed charge is the same in every row.
        let outcome = &TariffOutcome { fixed_charge: None, ..outcome.clone() };
        table.add(format!("× {scale}"), status_note(outcome), outcome);
    }
    table.finish()
}

/// The best tariff at each of several values of one limit, which traces a Pareto frontier.
pub fn frontier(design: &Design, view: &View) -> Option<Table> {
    let sheet = design.frontier.as_ref()?;
    let design = &design.design;
    let limit = design.frontier.as_ref()?.key.as_str();
    let mut table = OutcomeTable::new("frontier", "The best tariff along one limit", limit, design, view);
    for (row, (status, flags)) in sheet.texts("status").iter().zip(sheet.texts("flags")).enumerate() {
        let value = |column: &str| sheet.numbers(column).map(|values| values[row]);
        let outcome = TariffOutcome {
            surplus_change: value("surplus_change"),
            hub_margin: value("hub_margin"),
            hub_cost: value("hub_cost"),
            peak: value("peak"),
            csi: value("csi"),
            bill_rise: value("bill_rise"),
            system_peak: value("system_peak"),
            fixed_charge: design.fixed_charge().and_then(|(unit, _)| value(&format!("fixed.{unit}"))),
            flags: if flags.is_empty() { Vec::new() } else { vec![flags] },
            ..TariffOutcome::unsolved(Status::parse(status).unwrap_or(Status::Failed))
        };
        table.add(number(value(limit)), status_note(&outcome), &outcome);
    }
    Some(table.finish())
}

/// The limits that are set or that bind. The last two columns are a limit's shadow price, and the surplus that
/// removing the limit would gain.
pub fn limits(design: &DesignSummary, view: &View) -> Table {
    let header =
        header(&["limit", "binds", "set at", "reached"], &["surplus for a unit", "without it"], view);
    let title = "The limits, and the surplus that loosening each would gain";
    let mut table = Table::new("design_limits", title, header, TEXT_COLUMNS);
    for (name, limit) in design.limits.iter().filter(|(_, limit)| limit.binds || limit.limit.is_some()) {
        let format = |value: Option<f64>| match value {
            _ if name == Limit::Margin.name() => amount(value),
            // The CSI is one over the size of the change in load, so a tiny value is real if the load is large.
            Some(value) if value.abs() < LIMIT_NOISE && name != Limit::MinCsi(0).name() => number(0.0),
            _ => number(value),
        };
        let cells =
            [format(limit.limit), format(limit.value), number(limit.marginal_cost), amount(limit.cost)];
        table.add_row(&[name.clone(), if limit.binds { "yes" } else { "no" }.into()], &cells);
    }
    table
}

fn status_note(outcome: &TariffOutcome) -> Option<String> {
    (outcome.status != Status::Converged).then(|| word(outcome.status))
}

/// A table with a row for the outcome of each of several tariffs.
struct OutcomeTable(Table);

impl OutcomeTable {
    const NOTE_COLUMN: usize = 1;

    fn new(
        name: &'static str,
        title: &str,
        first_heading: &str,
        design: &DesignSummary,
        view: &View,
    ) -> Self {
        let mut header = header(&[first_heading, "note"], &["surplus", "margin"], view);
        header.extend([
            with_unit("peak", &view.power),
            with_unit("system peak", &view.power),
            "CSI".into(),
            "worst bill rise (%)".into(),
            fixed_heading(design, view),
        ]);
        Self(Table::new(name, title, header, TEXT_COLUMNS))
    }

    fn add(&mut self, label: String, status: Option<String>, outcome: &TariffOutcome) {
        let broken = outcome.broken_limits.iter().map(|limit| format!("breaks {limit}"));
        let notes: Vec<String> = status.into_iter().chain(broken).chain(outcome.flags.clone()).collect();
        let hub_cost = defined(outcome.hub_cost).unwrap_or(0.0);
        let money = |value: Option<f64>| amount(defined(value).map(|value| without_noise(value, hub_cost)));
        let cells = [
            money(outcome.surplus_change),
            money(outcome.hub_margin),
            number(outcome.peak),
            number(outcome.system_peak),
            number(outcome.csi),
            percent(outcome.bill_rise),
            number(outcome.fixed_charge),
        ];
        self.0.add_row(&[label, notes.join("; ")], &cells);
    }

    /// Returns the table, without its column of notes if there are none.
    fn finish(self) -> Table {
        let Self(mut table) = self;
        if table.rows.iter().all(|row| row[Self::NOTE_COLUMN].is_empty()) {
            table.remove_column(Self::NOTE_COLUMN);
        }
        table
    }
}
