//! The figures of tariffs, and of the members of populations.

use super::outcome::Outcome;
use crate::demand::{Customer, Member, Members, Statement};
use crate::hub::Hub;
use crate::results::members::{Change, MemberFigures, TariffFigures};
use crate::sheet::Sheet;
use crate::tariff::{Adjust, Quote, Rates, Shape, Tariff};
use std::collections::BTreeMap;

fn listed(customer: &Customer) -> Option<&Members> {
    customer.population.as_ref().map(|population| &*population.members).filter(|members| members.are_listed)
}

/// With no `statements`, every name that the figures can have.
pub fn figures(customer: &Customer, statements: Option<&[Statement]>) -> Option<MemberFigures> {
    let members = listed(customer)?;
    let change = |(place, member): (usize, &Member)| {
        let blank = Change { weight: member.weight, ..Change::default() };
        statements.map_or(blank, |statements| {
            let Statement { reference_bill, bill, unmoved_bill, surplus_change, cost_to_serve, .. } =
                statements[place];
            Change {
                reference_bill,
                bill: bill.total,
                unmoved_bill,
                surplus_change,
                cross_subsidy: bill.payment() - cost_to_serve,
                ..blank
            }
        })
    };
    Some(MemberFigures::by_group(
        &members.list.iter().enumerate().map(change).collect::<Vec<_>>(),
        &members.groups(),
    ))
}

/// With no `quotes`, every name that the figures can have.
pub fn tariffs(
    hub: &Hub,
    customers: &[Customer],
    quotes: Option<&[Quote]>,
) -> BTreeMap<String, TariffFigures> {
    let mut all = BTreeMap::new();
    for (load, Customer { tariff, .. }) in customers.iter().enumerate() {
        let (quote, mut figures) = (quotes.map(|quotes| &quotes[load]), TariffFigures::default());
        figures.levels = tariff
            .levels
            .iter()
            .map(|level| (level.name.clone(), quote.map(|quote| first_price(hub, tariff, quote, level.step))))
            .collect();
        if matches!(tariff.shape, Shape::Dearest { .. }) {
            figures.levels = ["ordinary", "critical"].map(|name| (name.to_string(), None)).into();
        }
        let adjustment = quote.map_or(crate::tariff::Adjustment::NONE, |quote| quote.adjustment);
        match tariff.revenue.as_ref().map(|revenue| revenue.adjust) {
            Some(Adjust::Scale) => figures.scale = Some(adjustment.scale),
            Some(Adjust::Adder) => figures.adder = Some(adjustment.adder),
            Some(Adjust::Fixed) => figures.fixed = Some(adjustment.fixed),
            None if figures.levels.is_empty() => continue,
            None => {}
        }
        all.entry(tariff.name.clone()).or_insert(figures);
    }
    all
}

/// Of a step, or of the first of its blocks.
fn first_price(hub: &Hub, tariff: &Tariff, quote: &Quote, step: usize) -> f64 {
    if !tariff.is_in_blocks(step) {
        return quote.price[step];
    }
    let rates = Rates::new(tariff, quote, hub.axis.hours());
    let cycle = rates.charges.cycles.partition_point(|cycle| cycle.steps.end <= step);
    rates.blocks[cycle][usize::from(rates.charges.class[step]) - 1].prices[0]
}

/// The table of `members.csv`; `None` if no load has members.
pub fn sheet(hub: &Hub, outcome: &Outcome) -> Option<Sheet> {
    let mut whole = None::<Sheet>;
    for ((load, customer), accounts) in hub.loads.iter().zip(&outcome.customers).zip(&outcome.accounts) {
        let (Some(members), Some(accounts)) = (listed(customer), accounts) else { continue };
        let mut sheet = Sheet::default();
        sheet.add_texts("load", members.list.iter().map(|_| &load.name));
        sheet.add_texts("member", members.list.iter().map(|member| &member.name));
        let figures = columns(members, &accounts.statements);
        for (name, texts) in &members.attributes {
            let is_taken = ["load", "member", "variant", "status", "converged", "audit_failed"]
                .contains(&name.as_str())
                || figures.columns.contains_key(name);
            // The attribute that the weights or the groups come from may have their very name.
            let is_own = figures.columns.contains_key(name)
                && ["weight", "group"].contains(&name.as_str())
                && same_cells(&figures.texts(name), texts);
            if !is_own {
                sheet.add_texts(if is_taken { format!("attribute.{name}") } else { name.clone() }, texts);
            }
        }
        sheet.columns.extend(figures.columns);
        whole.get_or_insert_default().append(sheet);
    }
    whole
}

fn same_cells(first: &[String], second: &[String]) -> bool {
    first.iter().zip(second).all(|(one, other)| {
        one == other
            || other.is_empty()
            || one.parse::<f64>().is_ok_and(|one| other.replace(',', ".").parse() == Ok(one))
    })
}

fn columns(members: &Members, statements: &[Statement]) -> Sheet {
    let mut sheet = Sheet::default();
    if members.group_by.is_some() {
        sheet.add_texts("group", members.groups());
    }
    sheet.add("weight", members.list.iter().map(|member| member.weight));
    let mut add = |name: &str, figure: fn(&Statement) -> Option<f64>| {
        sheet.add(name, statements.iter().map(|one| figure(one).unwrap_or(f64::NAN)))
    };
    add("baseline_energy", |one| Some(one.baseline_energy));
    add("energy", |one| Some(one.energy));
    add("peak", |one| Some(one.peak));
    add("reference_bill", |one| one.reference_bill);
    add("bill", |one| Some(one.bill.total));
    add("bill_change", |one| Some(one.bill.total - one.reference_bill?));
    add("structural_change", |one| Some(one.unmoved_bill - one.reference_bill?));
    add("surplus_change", |one| one.surplus_change);
    add("cost_to_serve", |one| Some(one.cost_to_serve));
    add("cross_subsidy", |one| Some(one.bill.payment() - one.cost_to_serve));
    sheet
}
