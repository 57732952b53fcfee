//! Checks a design's fixed charge, its groups' bills and its system's peak against the saved run and the case's limits.
//! It works from the saved tables, and uses none of the search's arithmetic.

use super::Verdict;
use super::agreement::differs;
use crate::case::Document;
use crate::case::design::{DesignSpec, MemberIndex};
use crate::case::keys::{as_number, join};
use crate::error::Result;
use crate::model::{Limit, Model};
use crate::results::SUMMARY;
use crate::results::design::Design;
use crate::results::json::or_nan;

/// A result may be beyond its limit by this share of its size, which is ten times what the search allows.
const LIMIT_TOLERANCE: f64 = 1e-5;

/// One result of a design, as the summary reports it and as the saved run gives it.
struct Claim {
    name: String,
    reported: Option<f64>,
    actual: f64,
    /// The size of the numbers that it comes from.
    size: f64,
    limits: Vec<Limit>,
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
        if !claims.is_empty() {
            self.checked.push("Checked the design's limits against its run.".into());
        }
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
