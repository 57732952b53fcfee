//! The table that sets monopoly, cost-recovering and marginal prices side by side, with a column for each.

use super::{in_cell, money_of, notes_on};
use crate::report::limits;
use crate::report::table::{Cell, NO_VALUE, Table};
use crate::report::tables::cells::number;
use crate::report::view::{View, with_unit};
use crate::results::design::{Benchmark, Compared, DesignSummary, Proof, TariffOutcome};
use crate::results::json::word;
use crate::results::status::Status;
use crate::words::joined;
use indexmap::IndexMap;

pub fn side_by_side(design: &DesignSummary, view: &View) -> Table {
    let tariffs = design.side_by_side();
    // Without its hyphen a heading can wrap, which helps to keep all columns beside each other.
    let heading = |tariff: &Compared| match tariff.benchmark {
        Some(_) => tariff.label.replace('-', " "),
        None if tariff.key == "today" => view.own_tariff(design),
        None => tariff.label.into(),
    };
    let header = ["result".into()].into_iter().chain(tariffs.iter().map(heading));
    let mut table = Table::new("design_side_by_side", "Three ways to price, side by side", header, 1);
    table.is_compact = true;
    if tariffs.is_empty() {
        return table;
    }
    let mut add = |label: &str, unit: &str, cell: &dyn Fn(&TariffOutcome) -> Cell| {
        let cells: Vec<Cell> = tariffs.iter().map(|tariff| cell(tariff.outcome)).collect();
        if cells.iter().any(|cell| *cell != NO_VALUE) {
            table.add_row(&[with_unit(label, unit)], &cells);
        }
    };
    if tariffs.iter().any(|tariff| tariff.outcome.status != Status::Converged) {
        add("status", "", &|outcome| word(outcome.status).into());
    }
    add("customers' surplus", &view.money, &|outcome| money_of(outcome, outcome.surplus_change));
    add("hub's margin", &view.money, &|outcome| money_of(outcome, outcome.hub_margin));
    add("welfare", &view.money, &|outcome| money_of(outcome, outcome.welfare));
    let has_payments =
        tariffs.iter().any(|tariff| tariff.outcome.public_revenue.is_some_and(|revenue| revenue != 0.0));
    if has_payments {
        add("tax and emission payments", &view.money, &|outcome| money_of(outcome, outcome.public_revenue));
        add("welfare with payments", &view.money, &|outcome| {
            money_of(outcome, outcome.welfare_with_payments())
        });
    }
    for pollutant in design.tariffs.designed.emissions.keys() {
        let label = format!("emissions of {}", view.name("pollutant", pollutant));
        add(&label, &view.mass, &|outcome| number(outcome.emissions.get(pollutant).copied()));
    }
    for (offer, _) in design.all_offers() {
        let label = |result: &str| match offer {
            Some(offer) => format!("{}: {result}", view.name("offer", offer)),
            None => result.into(),
        };
        let of_offer = |outcome: &TariffOutcome| outcome.of_offer(offer);
        add(&label("mean price"), &view.price, &|outcome| {
            number(of_offer(outcome).and_then(|of| of.mean_price))
        });
        add(&label("peak"), &view.power, &|outcome| number(of_offer(outcome).and_then(|of| of.peak)));
    }
    add("peak of all loads", &view.power, &|outcome| number(outcome.system_peak));
    if let Some((unit, _)) = design.fixed_charge() {
        add("fixed charge", &format!("{}/{unit}", view.money), &|outcome| number(outcome.fixed_charge));
    }

    let meanings = [
        (Benchmark::Monopoly, "Monopoly prices earn the hub most within the limits"),
        (
            Benchmark::CostRecovering,
            "Cost-recovering prices serve customers best within them while covering the cost",
        ),
        (Benchmark::Marginal, "Marginal prices are what one more unit costs the hub"),
    ]
    .into_iter()
    .map(|(benchmark, meaning)| match design.own_benchmark() == Some(benchmark) {
        true => format!("{meaning}, and are the design"),
        false => meaning.into(),
    });
    meanings.for_each(|meaning| table.add_note(meaning));
    if has_payments {
        table.add_detail(
            "Welfare with payments counts those payments as a gain to the government, and may rank the columns differently",
        );
    }
    let mut columns_by_note = IndexMap::<String, Vec<String>>::new();
    for tariff in &tariffs {
        for note in notes_of(tariff, design, view) {
            columns_by_note.entry(note).or_default().push(format!("\"{}\"", heading(tariff)));
        }
    }
    for (note, columns) in columns_by_note {
        // A note that begins with a verb makes a sentence with its columns.
        table.add_note(match note.strip_prefix("does ") {
            Some(rest) => format!("The prices under {} do {rest}", joined(&columns)),
            None => format!("Under {}: {note}", joined(&columns)),
        });
    }
    table
}

/// The flags of the design itself are left out, as they are printed with every table.
fn notes_of(
    Compared { key, benchmark, outcome, .. }: &Compared,
    design: &DesignSummary,
    view: &View,
) -> Vec<String> {
    let mut notes = Vec::new();
    let is_design = benchmark.is_some() && *benchmark == design.own_benchmark();
    // A warning says what holds the design's own prices down.
    if !is_design && !outcome.held_down_by.is_empty() {
        notes.push(in_cell(&format!("held down by {}", limits::list(&outcome.held_down_by, view))));
    }
    if *benchmark == Some(Benchmark::CostRecovering) && outcome.positive_margin().is_some() {
        notes.push("the best prices found within the limits leave a margin".into());
    }
    if !is_design && *key != "designed" {
        // The flag of a proof speaks of a design, and its gap is a share of an objective that this table does not show.
        let in_words = |note: String| {
            if Proof::is_flag(&note) { "not proven to be the best such prices".into() } else { note }
        };
        notes.extend(notes_on(outcome, view).into_iter().map(in_words));
    }
    notes
}
