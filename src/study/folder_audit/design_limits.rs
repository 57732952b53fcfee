//! Checks what a design reports against the saved run, and that run against the case's limits.
//! It works from the saved tables, and uses none of the search's arithmetic.

use super::Verdict;
use super::agreement::differs;
use super::design_offers;
use crate::case::Document;
use crate::case::design::{DesignSpec, MemberIndex};
use crate::case::keys::{as_number, join};
use crate::error::Result;
use crate::model::{Limit, Model};
use crate::results::SUMMARY;
use crate::results::design::{Compared, Design};
use crate::results::json::or_nan;

/// A result may be beyond its limit by this share of its size, which is ten times what the search allows.
pub(super) const LIMIT_TOLERANCE: f64 = 1e-5;

/// One result of a design, as the summary reports it and as the saved run gives it.
pub(super) struct Claim {
    pub name: String,
    pub reported: Option<f64>,
    pub actual: f64,
    /// The size of the numbers that it comes from.
    pub size: f64,
    pub limits: Vec<Limit>,
}

impl Verdict {
    /// `case` is the case as it was given, and `designed` has the designed tariff.
    pub(super) fn check_design_limits(
        &mut self,
        case: &Document,
        designed: &Document,
        found: &Design,
    ) -> Result<()> {
        let model = case.model()?;
        let mut spec = case.design_spec(&model)?;
        if let Some(frontier) = &found.design.frontier {
            spec.vary(&frontier.key, &model)?;
        }
        let mut claims = fixed_charges(&spec, &model, designed, found);
        claims.extend(group_bills(&spec, &model, found));
        claims.extend(system_peak(&spec, &model, found));
        claims.extend(amounts(&spec, &model, found));
        for offer in design_offers::read(&spec, &model, designed, found) {
            claims.extend(offer.claims());
            self.findings.extend(offer.broken_limits());
        }
        self.checked.push("Checked the design's limits against its run.".into());
        for Claim { name, reported, actual, size, limits } in claims {
            let reported = or_nan(reported);
            if differs(reported, actual, size) {
                self.findings
                    .push(format!("`design.{name}` is {reported} in {SUMMARY}, and should be {actual}"));
            }
            for (limit, bound) in
                limits.into_iter().filter_map(|limit| Some((limit, spec.limits.get(limit)?)))
            {
                let excess = if limit.is_lower_bound() { bound - actual } else { actual - bound };
                if excess > LIMIT_TOLERANCE * size {
                    let key = spec.key_of(limit);
                    self.findings.push(format!("`design.{name}` is {actual}, beyond the {bound} of `{key}`"));
                }
            }
        }
        Ok(())
    }
}

/// The surplus, the margin, the welfare and the emissions of the design, and the welfare of the tariffs beside it.
fn amounts(spec: &DesignSpec, model: &Model, found: &Design) -> Vec<Claim> {
    let Design { design, run, .. } = found;
    let summary = &run.summary;
    let of_load = |&load: &usize| summary.loads.get(&model.hub.loads[load].name);
    let loads = || spec.loads.iter().filter_map(of_load).map(|load| &load.with_hub);
    let surplus: f64 = loads().map(|load| or_nan(load.surplus_change)).sum();
    // All three are differences of the bills, which a design may have changed greatly, and of the hub's cost.
    let bills: f64 = loads().map(|load| load.payment.abs() + load.bill_change.unwrap_or(0.0).abs()).sum();
    let size = bills.max(summary.hub_cost.abs());
    let claim = |name: &str, reported: Option<f64>, actual: f64| Claim {
        name: name.into(),
        reported,
        actual,
        size,
        limits: Vec::new(),
    };
    let mut claims = vec![
        claim("surplus_change", Some(design.surplus_change), surplus),
        Claim {
            limits: vec![Limit::Margin],
            ..claim("hub_margin", Some(design.hub_margin), summary.hub_margin)
        },
    ];
    // Results of earlier releases name no objective, and have none of the following.
    if design.objective.is_none() {
        return claims;
    }
    claims.push(claim("welfare", design.welfare, surplus + summary.hub_margin));
    for (pollutant, &emitted) in &summary.emissions {
        let reported = design.tariffs.designed.emissions.get(pollutant).copied();
        let name = format!("tariffs.designed.emissions.{pollutant}");
        claims.push(Claim { size: emitted.abs(), ..claim(&name, reported, emitted) });
    }
    for Compared { key, outcome, .. } in design.side_by_side() {
        let sum = or_nan(outcome.surplus_change) + or_nan(outcome.hub_margin);
        claims.push(claim(&format!("tariffs.{key}.welfare"), outcome.welfare, sum));
    }
    claims
}

/// The audit of the run has already checked the bills against the fixed charges that are written in `designed`.
fn fixed_charges(spec: &DesignSpec, model: &Model, designed: &Document, found: &Design) -> Vec<Claim> {
    let Some(unit) = spec.fixed_unit else { return Vec::new() };
    let claim = |&load: &usize| {
        let key = format!("{}.tariff.fixed.{unit}", join("load", &model.hub.loads[load].name));
        let actual = or_nan(designed.get(&key).and_then(as_number));
        Claim {
            name: format!("fixed.{unit}"),
            reported: found.design.fixed.get(unit).copied(),
            actual,
            size: actual.abs(),
            limits: vec![Limit::MinFixed, Limit::MaxFixed],
        }
    };
    spec.loads.iter().map(claim).collect()
}

fn group_bills(spec: &DesignSpec, model: &Model, found: &Design) -> Vec<Claim> {
    // The table has the members of one load after those of another.
    let row_of = |&MemberIndex { load, member }: &MemberIndex| {
        let earlier = model.customers[..load].iter().filter_map(|customer| customer.listed_members());
        earlier.map(|members| members.list.len()).sum::<usize>() + member
    };
    let cell = |column: &str, row: usize| {
        or_nan(found.run.members.as_ref().and_then(|table| table.numbers(column)?.get(row).copied()))
    };
    let mut claims = Vec::new();
    for (index, group) in spec.groups.iter().enumerate() {
        let total = |column: &str| -> f64 {
            group.members.iter().map(row_of).map(|row| cell("weight", row) * cell(column, row)).sum()
        };
        let reference = total("reference_bill");
        let reported = found.design.groups.get(&group.name);
        let name = |field: &str| format!("groups.{}.{field}", group.name);
        claims.extend([
            Claim {
                name: name("reference_bill"),
                reported: reported.map(|group| group.reference_bill),
                actual: reference,
                size: reference.abs(),
                limits: Vec::new(),
            },
            Claim {
                name: name("bill_rise"),
                reported: reported.and_then(|group| group.bill_rise),
                actual: total("structural_change") / reference.abs(),
                size: 1.0,
                limits: (reference != 0.0).then_some(Limit::MaxGroupBillRise(index)).into_iter().collect(),
            },
            Claim {
                name: name("bill_rise_after_response"),
                reported: reported.and_then(|group| group.bill_rise_after_response),
                actual: total("bill_change") / reference.abs(),
                size: 1.0,
                limits: Vec::new(),
            },
        ]);
    }
    claims
}

fn system_peak(spec: &DesignSpec, model: &Model, found: &Design) -> Option<Claim> {
    if !spec.involves(Limit::MaxSystemPeak) {
        return None;
    }
    let loads = &model.hub.loads;
    let mut highest = 0.0_f64;
    for carrier in spec.loads.iter().map(|&load| loads[load].carrier) {
        let mut total = vec![0.0; model.hub.steps()];
        for load in loads.iter().filter(|load| load.carrier == carrier) {
            for (field, sign) in
                [("served", 1.0), ("unserved", 1.0), ("export_used", -1.0), ("export_curtailed", -1.0)]
            {
                let column = found.run.timeseries.numbers(&format!("load.{}.{field}", load.name));
                total
                    .iter_mut()
                    .zip(column.unwrap_or_default())
                    .for_each(|(total, power)| *total += sign * power);
            }
        }
        highest = total.into_iter().fold(highest, f64::max);
    }
    Some(Claim {
        name: "tariffs.designed.system_peak".into(),
        reported: found.design.tariffs.designed.system_peak,
        actual: highest,
        size: highest,
        limits: vec![Limit::MaxSystemPeak],
    })
}
