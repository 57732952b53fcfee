//! The `bill` command, which bills meter data under one or more tariffs, with no hub and no response.

mod matrix;

pub(super) use matrix::{BillMatrix, CHANGE_COLUMNS};

use crate::audit;
use crate::cancel::CancelToken;
use crate::case::Billing;
use crate::demand::impact::monthly_bills;
use crate::error::Result;
use crate::parallel;
use crate::results::bills::Bills;
use crate::results::heading::{Command, FORMAT};
use crate::results::{Answer, Results};
use crate::sheet::Sheet;
use crate::summarise::members::description;
use crate::tariff::{Bill, Rates};

/// The command audits the bills of this many members under each tariff. The audit of a folder checks them all.
const AUDITED_MEMBERS: usize = 8;

pub fn bill(name: &str, billing: Billing) -> Result<Results> {
    let (bills, findings) = bills_of(name, &billing, AUDITED_MEMBERS, &CancelToken::default())?;
    if !findings.is_empty() {
        return Err(super::audited::failure(&findings));
    }
    Ok(Results::new(Answer::Bill(bills.into()), billing.portable()?))
}

/// Bills every member, and audits up to `sample_size` evenly spaced ones. Returns the result, and for each tariff
/// the first fault that the audit found.
pub(super) fn bills_of(
    name: &str,
    billing: &Billing,
    sample_size: usize,
    cancel: &CancelToken,
) -> Result<(Bills, Vec<String>)> {
    let Billing { axis, members, tariffs, .. } = billing;
    let energy = |baseline: &[f64]| axis.hours() * baseline.iter().sum::<f64>();
    let reporting = &members.reporting;
    let months = reporting.reported_months();
    let is_described = !members.attributes.is_empty() || !reporting.groupings.is_empty();
    let mut matrix = BillMatrix {
        members: members.list.iter().map(|member| member.name.clone()).collect(),
        tariffs: tariffs.iter().map(|tariff| tariff.name.clone()).collect(),
        bills: Vec::new(),
        monthly_bills: Vec::new(),
        banked_energies: Vec::new(),
        weights: members.list.iter().map(|member| member.weight).collect(),
        reporting: reporting.clone(),
        description: if is_described {
            description(members, &BillMatrix::own_columns(reporting))
        } else {
            Sheet::default()
        },
        energies: parallel::map(members.list.iter(), |member| energy(&member.baseline)),
    };
    let mut findings = Vec::new();
    for tariff in tariffs {
        cancel.check()?;
        let quote = tariff.quote(&vec![f64::NAN; axis.steps()], &members.imports);
        let rates = Rates::new(tariff, &quote, axis.hours());
        let bills: Vec<Bill> = parallel::map(members.list.iter(), |member| rates.bill(&member.baseline));
        let monthly: Vec<Vec<f64>> = match months {
            [] => vec![Vec::new(); bills.len()],
            _ => parallel::map(members.list.iter(), |member| monthly_bills(&rates, &member.baseline, months)),
        };
        let banked = parallel::map(members.list.iter(), |member| rates.banked_energy(&member.baseline));
        let sample = (0..bills.len()).step_by(bills.len().div_ceil(sample_size));
        let check = |index: usize| {
            let member = &members.list[index];
            audit::check_bill(tariff, &quote, axis.hours(), member, &bills[index], banked[index]).or_else(
                || audit::check_monthly_bills(tariff, &quote, axis.hours(), member, months, &monthly[index]),
            )
        };
        findings.extend(parallel::map(sample, check).into_iter().flatten().next());
        matrix.bills.push(bills);
        matrix.monthly_bills.push(monthly);
        matrix.banked_energies.push(tariff.has_net_metering().then_some(banked));
    }
    let heading = Bills {
        format: FORMAT,
        version: env!("CARGO_PKG_VERSION").into(),
        command: Command::Bill,
        name: name.into(),
        bill: Bill::default(),
        currency: billing.currency.clone().unwrap_or_default(),
        customers: None,
        members: 0,
        months: None,
        steps: axis.steps(),
        step_hours: axis.hours(),
        start: axis.dated.then(|| crate::time::written(axis.local[0])),
        net_energy: 0.0,
        banked_energy: None,
        tariffs: Vec::new(),
        flags: Vec::from_iter((billing.filled_gaps > 0).then(|| "gaps filled".into())),
        warnings: billing.warnings.clone(),
        table: Sheet::default(),
    };
    Ok((matrix.summarise(heading), findings))
}
