//! The tables of `design`: the designed tariff, how it compares with others, and what its limits cost.
//!
//! A *level* is the price in one period of the tariff. A *limit* is a constraint on the design, such as a cap
//! on the peak load or a floor on the customer satisfaction index (CSI).

mod side_by_side;

pub use side_by_side::side_by_side;

use super::cells::{amount, header, number};
use crate::model::{Goal, Limit};
use crate::report::table::Table;
use crate::report::view::{View, with_unit};
use crate::results::design::{
    Design, DesignSummary, OfferOutcome, TariffOutcome, describe_limit, describe_period, limit_kind,
    offer_column,
};
use crate::results::json::{defined, word};
use crate::results::status::Status;
use crate::results::summary::without_noise;
use crate::sorting::Order;
use crate::statistics::extent;
use crate::words::joined;
use indexmap::{IndexMap, IndexSet};

/// A limit's value below this size is solver noise.
const LIMIT_NOISE: f64 = 1e-8;
/// The tables of outcomes and of limits begin with this many columns of text, and the others hold numbers.
const TEXT_COLUMNS: usize = 2;

/// The level of each period. Prices for every step would be too many rows, so their range and their mean stand in.
pub fn levels(Design { design, profiles, .. }: &Design, view: &View) -> Table {
    let header = ["offer", "period", "when", &with_unit("level", &view.price), &fixed_heading(design, view)];
    let mut table = Table::new("design", "The designed tariff", header, 3);
    for (name, offer) in design.all_offers() {
        let label = name.map(|name| view.name("offer", name)).unwrap_or_default();
        let mut add = |period: String, when: String, level: Option<f64>| {
            table.add_row(&[label.clone(), period, when], &[number(level), String::new()]);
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
        table.add_row(&texts, &[String::new(), number(charge)]);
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
        table.add_row(&[view.name("group", name)], &cells);
    }
    table
}

fn fixed_heading(design: &DesignSummary, view: &View) -> String {
    with_unit("fixed", &fixed_unit(design, view))
}

fn fixed_unit(design: &DesignSummary, view: &View) -> String {
    design.fixed_charge().map(|(unit, _)| format!("{}/{unit}", view.money)).unwrap_or_default()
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
            Status::Infeasible if label != design.own_label() => Some("none meets the limits".into()),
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
        table.add(number(value(limit)), status_note(&outcome), &outcome);
    }
    Some(table.finish())
}

/// The limits that are set or that bind. The last two columns are a limit's shadow price, and what removing the limit
/// would gain, both in the design's objective.
pub fn limits(design: &DesignSummary, view: &View) -> Table {
    let objective = design.objective().name();
    let gains = [&format!("{objective} for a unit"), "without it"];
    let header = header(&["limit", "binds", "set at", "reached"], &gains, view);
    let title = format!("The limits, and the {objective} that loosening each would gain");
    let mut table = Table::new("design_limits", &title, header, TEXT_COLUMNS);
    for (name, limit) in &design.limits {
        let is_series = limit.limit.is_none() && name != Limit::DemandLimits.name();
        if !limit.binds && limit.limit.is_none() && !is_series {
            continue;
        }
        let format = |value: Option<f64>| match value {
            _ if name == Limit::Margin.name() => amount(value),
            // The CSI is one over the size of the change in load, so a tiny value is real if the load is large.
            Some(value) if value.abs() < LIMIT_NOISE && limit_kind(name) != Limit::MinCsi(0).name() => {
                number(0.0)
            }
            _ => number(value),
        };
        let set_at = if is_series { "by step".into() } else { format(limit.limit) };
        let cells = [set_at, format(limit.value), number(limit.marginal_cost), amount(limit.cost)];
        let binds = if limit.binds { "yes" } else { "no" };
        table.add_row(&[describe_limit(name).into(), binds.into()], &cells);
    }
    if let Some(note) = note_on_units(design, view) {
        table.add_note(note);
        table.add_note("The last column is the gain from removing the limit");
    }
    if design.binding.iter().any(|name| name == Limit::DemandLimits.name()) {
        table.add_note("The range of demand is from zero up, or what a load's own `limits` allow");
    }
    table
}

/// Says what one unit is of each kind of limit that binds.
fn note_on_units(design: &DesignSummary, view: &View) -> Option<String> {
    let mut kinds_by_unit: IndexMap<String, IndexSet<String>> = IndexMap::new();
    for name in &design.binding {
        kinds_by_unit
            .entry(unit_of(name, design, view))
            .or_default()
            .insert(describe_limit(limit_kind(name)).into());
    }
    let describe = |(unit, kinds): (String, IndexSet<String>)| {
        format!("{} for {}", format!("per 1 {unit}").trim_end(), joined(&Vec::from_iter(kinds)))
    };
    let rates: Vec<String> = kinds_by_unit.into_iter().map(describe).collect();
    (!rates.is_empty())
        .then(|| format!("\"For a unit\" is the rate of gain at a small change: {}", rates.join("; ")))
}

/// The unit in which the limit with this name is set and loosened.
fn unit_of(name: &str, design: &DesignSummary, view: &View) -> String {
    let is_any = |limits: &[Limit]| limits.iter().any(|limit| limit.name() == limit_kind(name));
    let fixed = fixed_unit(design, view);
    let units: [(&[Limit], &str); 5] = [
        (&[Limit::Floor(0), Limit::Cap(0), Limit::MaxMeanPrice(0)], &view.price),
        (&[Limit::MaxPeak(0), Limit::MaxSystemPeak], &view.power),
        (&[Limit::Margin], &view.money),
        (&[Limit::MinFixed, Limit::MaxFixed], &fixed),
        (&[Limit::MaxBillRise(0), Limit::MaxGroupBillRise(0), Limit::DemandLimits], "(100 %)"),
    ];
    units.into_iter().find(|(limits, _)| is_any(limits)).map_or("", |(_, unit)| unit).into()
}

fn status_note(outcome: &TariffOutcome) -> Option<String> {
    (outcome.status != Status::Converged).then(|| word(outcome.status))
}

/// The limits that a tariff breaks, and its flags.
fn notes_on(outcome: &TariffOutcome) -> Vec<String> {
    let broken =
        (!outcome.broken_limits.is_empty()).then(|| format!("breaks {}", outcome.broken_limits.join(", ")));
    broken.into_iter().chain(outcome.flags.clone()).collect()
}

/// Formats an amount of money of an outcome, without solver noise.
fn money_of(outcome: &TariffOutcome, value: Option<f64>) -> String {
    let hub_cost = defined(outcome.hub_cost).unwrap_or(0.0);
    amount(defined(value).map(|value| without_noise(value, hub_cost)))
}

/// A table with a row for the outcome of each of several tariffs.
struct OutcomeTable<'a> {
    table: Table,
    design: &'a DesignSummary,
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
        view: &View,
    ) -> Self {
        let mut header = header(&[first_heading, "note"], &["surplus", "margin", "welfare"], view);
        for (offer, _) in design.all_offers() {
            let owner = offer.map(|offer| view.name("offer", offer) + " ").unwrap_or_default();
            header.push(with_unit(&format!("{owner}peak"), &view.power));
        }
        header.extend([
            with_unit("system peak", &view.power),
            "CSI".into(),
            "worst bill rise (%)".into(),
            fixed_heading(design, view),
        ]);
        Self { table: Table::new(name, title, header, TEXT_COLUMNS), design, notes: Vec::new() }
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
        // The worst of several offers' loads says little, so it is shown only where it is limited.
        let if_telling = |limit: Limit, value: Option<f64>| {
            let mut names =
                design.limits.keys().chain(design.frontier.as_ref().map(|frontier| &frontier.key));
            value.filter(|_| design.offers.len() <= 1 || names.any(|name| limit_kind(name) == limit.name()))
        };
        cells.extend([
            number(outcome.system_peak),
            number(if_telling(Limit::MinCsi(0), outcome.csi)),
            percent(if_telling(Limit::MaxBillRise(0), outcome.bill_rise)),
            number(outcome.fixed_charge),
        ]);
        self.table.add_row(&[label, String::new()], &cells);
        self.notes.push(status.into_iter().chain(notes_on(outcome)).collect());
    }

    /// Returns the table. A note that all rows share is written once, and a column of notes that is empty is left out.
    fn finish(self) -> Table {
        let Self { mut table, notes, .. } = self;
        let is_shared = |note: &&String| notes.len() > 1 && notes.iter().all(|others| others.contains(note));
        let shared: Vec<String> = notes.iter().take(1).flatten().filter(is_shared).cloned().collect();
        for (row, notes) in table.rows.iter_mut().zip(&notes) {
            let own: Vec<&str> =
                notes.iter().filter(|note| !shared.contains(note)).map(String::as_str).collect();
            row[Self::NOTE_COLUMN] = own.join("; ");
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
