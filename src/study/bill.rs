//! Meter data billed with no hub.

use crate::audit;
use crate::case::{Billing, FORMAT};
use crate::error::Result;
use crate::results::bills::{Billed, Bills};
use crate::results::heading::Command;
use crate::results::members::{Change, MemberFigures};
use crate::results::{Answer, Results};
use crate::sheet::Sheet;
use crate::tariff::{Bill, Rates, Tariff};
use rayon::prelude::*;

/// How many members' bills are worked out again by the audit, under each tariff.
const AUDITED: usize = 8;

pub fn bill(name: &str, billing: Billing) -> Result<Results> {
    let Billing { axis, members, tariffs, currency, warnings, filled_gaps, .. } = billing;
    let of_tariff = |tariff: &Tariff| {
        let quote = tariff.quote(&vec![f64::NAN; axis.steps()], &members.imports);
        let rates = Rates::new(tariff, &quote, axis.hours());
        let bills: Vec<Bill> = members.list.par_iter().map(|member| rates.bill(&member.baseline)).collect();
        for (member, bill) in members.list.iter().zip(&bills).step_by(bills.len().div_ceil(AUDITED)) {
            if let Some(finding) = audit::check_bill(tariff, &quote, axis.hours(), member, bill) {
                return Err(super::audited::failure(&[finding]));
            }
        }
        Ok(bills)
    };
    let bills: Vec<Vec<Bill>> = tariffs.iter().map(of_tariff).collect::<Result<_>>()?;
    let cheapest: Vec<usize> = (0..members.list.len())
        .map(|member| {
            (0..bills.len())
                .min_by(|&one, &other| bills[one][member].total.total_cmp(&bills[other][member].total))
                .unwrap_or(0)
        })
        .collect();
    let billed = |(place, (tariff, own)): (usize, (&Tariff, &Vec<Bill>))| {
        let change = |(own, first): (&Bill, &Bill)| Change {
            weight: 1.0,
            reference_bill: Some(first.total),
            bill: own.total,
            unmoved_bill: own.total,
            surplus_change: Some(first.total - own.total),
            cross_subsidy: f64::NAN,
        };
        Billed {
            name: tariff.name.clone(),
            bill: own.iter().fold(Bill::default(), |sum, bill| sum.plus(1.0, bill)),
            cheapest_for: cheapest.iter().filter(|best| **best == place).count(),
            against_first: (place > 0).then(|| {
                MemberFigures::by_group(&own.iter().zip(&bills[0]).map(change).collect::<Vec<_>>(), &[])
            }),
        }
    };
    let billed: Vec<Billed> = tariffs.iter().zip(&bills).enumerate().map(billed).collect();

    let energies: Vec<f64> =
        members.list.par_iter().map(|member| axis.hours() * member.baseline.iter().sum::<f64>()).collect();
    let (mut table, rows) = (Sheet::default(), || {
        (0..energies.len()).flat_map(|member| (0..bills.len()).map(move |tariff| (member, tariff)))
    });
    table.add_texts("member", rows().map(|(member, _)| &members.list[member].name));
    table.add_texts("tariff", rows().map(|(_, tariff)| &tariffs[tariff].name));
    for (place, part) in Bill::PARTS.into_iter().enumerate() {
        table.add(part, rows().map(|(member, tariff)| bills[tariff][member].parts()[place]));
    }
    table.add("net_energy", rows().map(|(member, _)| energies[member]));
    table.add("cheapest", rows().map(|(member, tariff)| f64::from(cheapest[member] == tariff)));
    let bills = Bills {
        format: FORMAT,
        version: env!("CARGO_PKG_VERSION").into(),
        command: Command::Bill,
        name: name.into(),
        bill: billed[0].bill,
        currency: currency.unwrap_or_default(),
        members: energies.len(),
        steps: axis.steps(),
        step_hours: axis.hours(),
        start: axis.dated.then(|| crate::series::written(axis.local[0])),
        net_energy: energies.iter().sum(),
        tariffs: billed,
        flags: Vec::from_iter((filled_gaps > 0).then(|| "gaps filled".into())),
        warnings,
        table,
    };
    Ok(Results::new(Answer::Bill(bills.into()), []))
}
