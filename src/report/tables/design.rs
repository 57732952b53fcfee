//! The tables of `design`: the designed tariff, how it compares with others, and what its limits cost.
//!
//! A *level* is the price in one period of the tariff. A *limit* is a constraint on the design, such as a cap
//! on the peak load or a floor on the customer satisfaction index (CSI).

mod limits;
mod side_by_side;

pub use limits::limits;
pub use side_by_side::side_by_side;

use super::cells::{amount, header, number};
use crate::model::{Goal, Limit};
use crate::report::limits::{Unit, describe, fixed_unit, kind, unmet};
use crate::report::table::{Cell, Table};
use crate::report::view::{View, with_unit};
use crate::results::design::{
    Design, DesignSummary, OfferOutcome, TariffOutcome, describe_period, offer_column,
};
use crate::results::json::{defined, word};
use crate::results::status::Status;
use crate::results::summary::without_noise;
use crate::sorting::Order;
use crate::statistics::extent;

/// The tables of outcomes begin with this many columns of text, and the others hold numbers.
const TEXT_COLUMNS: usize = 2;

/// The level of each period. Prices for every step would be too many rows, so their range and their mean stand in.
pub fn levels(Design { design, profiles, .. }: &Design, view: &View) -> Table {
    let header = ["offer", "period", "when", &with_unit("price", &view.price), &fixed_heading(design, view)];
    let mut table = Table::new("design", "The designed tariff", header, 3);
    for (name, offer) in design.all_offers() {
        let label = name.map(|name| view.name("offer", name)).unwrap_or_default();
        let mut add = |period: String, when: String, level: Option<f64>| {
            table.add_row(&[label.clone(), period, when], &[number(level), Cell::default()]);
        };
        for period in &offer.periods {
            let name = period["name"].as_str().unwrap_or_default();
            add(view.name("period", name), describe_period(period), offer.levels.get(name).copied());
        }
        let prices =
            profiles.numbers(&offer_column(name, "designed.price")).filter(|_| offer.levels.is_empty());
        if let Some((lowest, highest)) = prices.and_then(|prices| extent(prices.iter().copied())) {
            for (when, level) in
                [("at the lowest", lowest), ("on average", offer.mean_price), ("at the highest", highest)]
            {
                add("every step".into(), when.into(), Some(level));
            }
        }
    }
    if let Some((unit, charge)) = design.fixed_charge() {
        let texts = [String::new(), "fixed charge".into(), format!("each {unit}")];
        table.add_row(&texts, &[Cell::default(), number(charge)]);
    }
    if design.offers.is_empty() {
        table.remove_column(0);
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
        table.add_row(&[view.group(name)], &cells);
    }
    table
}

fn fixed_heading(design: &DesignSummary, view: &View) -> String {
    with_unit("fixed charge", &fixed_unit(design, view))
}

/// Formats a share as a percentage. It is rounded to six decimals, so that solver noise is shown as zero.
fn percent(share: Option<f64>) -> Cell {
    number(share.map(|share| (1e8 * share).round() / 1e6))
}

pub fn alternatives(design: &DesignSummary, view: &View) -> Table {
    let mut table =
        OutcomeTable::new("design_tariffs", "The design beside other tariffs", "tariff", design, view);
    let tariffs = &design.tariffs;
    table.add(view.own_tariff(design), status_note(&tariffs.today), &tariffs.today);
    let within_limits = [
        ("best flat price", tariffs.flat.as_ref()),
        ("designed", Some(&tariffs.designed)),
        ("a price each step", tariffs.hourly.as_ref().filter(|_| !design.is_per_step())),
    ];
    for (label, outcome) in within_limits {
        let Some(outcome) = outcome else { continue };
        let is_infeasible = outcome.status == Status::Infeasible;
        let status = if is_infeasible { Some("none meets the limits".into()) } else { status_note(outcome) };
        table.add(label.into(), status, outcome);
    }
    let mut table = table.finish();
    table.add_detail(
        "Each tariff after the first is the best of its kind that was found within the same limits",
    );
    table
}

pub fn sensitivity(design: &DesignSummary, view: &View) -> Table {
    let mut rows: Vec<_> =
        design.sensitivity.iter().map(|scaled| (scaled.elasticity_scale, &scaled.outcome)).collect();
    rows.extend((!rows.is_empty()).then_some((1.0, &design.tariffs.designed)));
    rows.order_by(|(first, _), (second, _)| first.total_cmp(second));
    let title = "The designed tariff if customers respond less or more than assumed";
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
    let unit = Unit::of(kind(limit), design, view);
    let heading = with_unit(&in_cell(&describe(limit, view)), &unit.name);
    let mut table =
        OutcomeTable::new("frontier", "The best tariff as one limit moves", &heading, design, view);
    for (row, (status, flags)) in sheet.texts("status").iter().zip(sheet.texts("flags")).enumerate() {
        let value = |column: &str| sheet.numbers(column).map(|values| values[row]);
        let of_offer = |name: &String| {
            let field = |field: &str| value(&format!("offers.{name}.{field}"));
            (name.clone(), OfferOutcome { mean_price: field("mean_price"), peak: field("peak") })
        };
        let outcome = TariffOutcome {
            surplus_change: value("surplus_change"),
            welfare: value("welfare"),
            offers: design.offers.keys().map(of_offer).collect(),
            hub_margin: value("hub_margin"),
            hub_cost: value("hub_cost"),
            peak: value("peak"),
            csi: value("csi"),
            bill_rise: value("bill_rise"),
            system_peak: value("system_peak"),
            fixed_charge: design.fixed_charge().and_then(|(unit, _)| value(&format!("fixed.{unit}"))),
            flags: flags.split("; ").filter(|flag| !flag.is_empty()).map(String::from).collect(),
            ..TariffOutcome::unsolved(Status::parse(status).unwrap_or(Status::Failed))
        };
        table.add(
            number(value(limit).map(|value| unit.factor * value)).to_string(),
            status_note(&outcome),
            &outcome,
        );
    }
    Some(table.finish())
}

/// A table's cells have no markup, so names lose their backticks.
fn in_cell(text: &str) -> String {
    text.replace('`', "")
}

fn status_note(outcome: &TariffOutcome) -> Option<String> {
    (outcome.status != Status::Converged).then(|| word(outcome.status))
}

/// The limits that a tariff breaks, and its flags.
fn notes_on(outcome: &TariffOutcome, view: &View) -> Vec<String> {
    let unmet = unmet(&outcome.broken_limits, view).map(|text| in_cell(&text));
    unmet.into_iter().chain(outcome.flags.clone()).collect()
}

/// Formats an amount of money of an outcome, without solver noise.
fn money_of(outcome: &TariffOutcome, value: Option<f64>) -> Cell {
    let hub_cost = defined(outcome.hub_cost).unwrap_or(0.0);
    amount(defined(value).map(|value| without_noise(value, hub_cost)))
}

/// A table with a row for the outcome of each of several tariffs.
struct OutcomeTable<'a> {
    table: Table,
    design: &'a DesignSummary,
    view: &'a View<'a>,
    /// The notes on each row.
    notes: Vec<Vec<String>>,
}

impl<'a> OutcomeTable<'a> {
    const NOTE_COLUMN: usize = 1;

    fn new(
        name: &'static str,
        title: &str,
        first_heading: &str,
        design: &'a DesignSummary,
        view: &'a View<'a>,
    ) -> Self {
        let mut header =
            header(&[first_heading, "note"], &["customers' surplus", "hub's margin", "welfare"], view);
        for (offer, _) in design.all_offers() {
            let owner = offer.map(|offer| view.name("offer", offer) + " ").unwrap_or_default();
            header.push(with_unit(&format!("{owner}peak"), &view.power));
        }
        header.extend([
            with_unit("peak of all loads", &view.power),
            "CSI".into(),
            "worst bill change before responding (%)".into(),
            fixed_heading(design, view),
        ]);
        Self { table: Table::new(name, title, header, TEXT_COLUMNS), design, view, notes: Vec::new() }
    }

    /// A result that is left without a value here has no column in the report.
    fn add(&mut self, label: String, status: Option<String>, outcome: &TariffOutcome) {
        let design = self.design;
        let welfare = outcome.welfare.filter(|_| design.objective() == Goal::Welfare);
        let mut cells = [outcome.surplus_change, outcome.hub_margin, welfare]
            .map(|value| money_of(outcome, value))
            .to_vec();
        for (offer, _) in design.all_offers() {
            cells.push(number(outcome.of_offer(offer).and_then(|offer| offer.peak)));
        }
        let is_limited = |limit: Limit| {
            let mut names =
                design.limits.keys().chain(design.frontier.as_ref().map(|frontier| &frontier.key));
            names.any(|name| kind(name) == limit)
        };
        // The worst bill of several offers' loads says little, and so does their lowest CSI, unless it is limited.
        let bill_rise =
            outcome.bill_rise.filter(|_| design.offers.len() <= 1 || is_limited(Limit::MaxBillRise(0)));
        cells.extend([
            number(outcome.system_peak),
            number(outcome.csi.filter(|_| is_limited(Limit::MinCsi(0)))),
            percent(bill_rise),
            number(outcome.fixed_charge),
        ]);
        self.table.add_row(&[label, String::new()], &cells);
        self.notes.push(status.into_iter().chain(notes_on(outcome, self.view)).collect());
    }

    /// Returns the table. A note that all rows share is written once, and a column of notes that is empty is left out.
    fn finish(self) -> Table {
        let Self { mut table, notes, .. } = self;
        let is_shared = |note: &&String| notes.len() > 1 && notes.iter().all(|others| others.contains(note));
        let shared: Vec<String> = notes.iter().take(1).flatten().filter(is_shared).cloned().collect();
        for (row, notes) in table.rows.iter_mut().zip(&notes) {
            let own: Vec<&str> =
                notes.iter().filter(|note| !shared.contains(note)).map(String::as_str).collect();
            row[Self::NOTE_COLUMN] = own.join("; ").into();
        }
        if !shared.is_empty() {
            table.add_note(format!("In every row: {}", shared.join("; ")));
        }
        if table.rows.iter().all(|row| row[Self::NOTE_COLUMN].is_empty()) {
            table.remove_column(Self::NOTE_COLUMN);
        } else {
            // Otherwise long notes would split the table, and be repeated in each part.
            table.is_compact = true;
        }
        table
    }
}
