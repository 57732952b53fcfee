//! A run's saved flows, checked as they stand.

use super::Verdict;
use super::comparison::differs;
use crate::audit::{self, Columns, Record};
use crate::error::{ErrorKind, Result};
use crate::model::Model;
use crate::results::SUMMARY;
use crate::results::json::{to_json, word};
use crate::results::run::{Run, TIMESERIES};
use crate::results::status::Status;
use crate::results::summary::{Audit, Flow, Optimality, Summary};
use crate::sheet::Sheet;
use crate::study::{audited, calibration};

impl Verdict {
    pub(super) fn run(&mut self, model: &Model, run: &Run) -> Result<()> {
        let (summary, steps, model) = (&run.summary, &run.timeseries, &*calibration::calibrated(model)?);
        let record = Record {
            summary,
            members: run.members.as_ref(),
            claimant: &audited::Search::of(model),
            is_thorough: true,
            steps: Columns::new(steps.all_numbers()),
            multipliers: run.multipliers.as_ref().map(|sheet| Columns::new(sheet.all_numbers())),
            rules_bind: summary.audit.rules_bind,
        };
        let Audit { findings, optimality, bound, .. } = audit::check(model, &record);
        self.findings.extend(findings);
        self.incidentals(model, run, bound);
        self.flows(model, run);
        self.checked.push("Checked the flows, prices, demand, costs and payments against the case.".into());
        self.same_table(TIMESERIES, steps, &crate::equilibrium::timeseries::clock(&model.hub));
        if (run.status == Status::Converged)
            != (summary.converged && self.flags.iter().all(|flag| flag != audited::AUDIT_FAILED))
        {
            self.findings.push(format!(
                "`status` is {}, which the rest of the summary contradicts",
                to_json(&run.status)
            ));
        }
        match optimality {
            Optimality::Proved => {
                self.checked.push("The multipliers prove that no dispatch is cheaper.".into())
            }
            _ if !self.findings.is_empty() => {}
            _ => self.seek_cheaper(model, summary, steps)?,
        }
        Ok(())
    }

    fn expect(&mut self, name: &str, found: f64, expected: f64, size: f64) {
        if differs(found, expected, size) {
            self.findings.push(format!("`{name}` is {found} in {SUMMARY}, and should be {expected}"));
        }
    }

    /// The list from which the Sankey diagram is drawn. A flow that is missing or misplaced leaves a carrier out of balance.
    fn flows(&mut self, model: &Model, run: &Run) {
        let energy = |flow: &Flow| model.hub.energy(run.timeseries.numbers(&flow.column).unwrap_or_default());
        for (place, flow) in run.flows.iter().enumerate() {
            self.expect(&format!("flows.{place}.energy"), flow.energy, energy(flow), 0.0);
            if !flow.column.starts_with(&format!("{}.", flow.component)) {
                self.findings
                    .push(format!("`flows.{place}.column` in {SUMMARY} is not a column of its component"));
            }
        }
        let largest = run.flows.iter().map(energy).fold(0.0, f64::max);
        // Each step may miss its balance by rounding, which a hub with no flows at all has too.
        let size = largest.max(model.hub.axis.hours() * model.hub.steps() as f64);
        for carrier in &model.hub.carriers {
            let [fed, drawn] = [true, false].map(|into_carrier| {
                let is_counted = |flow: &&Flow| flow.carrier == *carrier && flow.into_carrier == into_carrier;
                run.flows.iter().filter(is_counted).map(energy).sum::<f64>()
            });
            if differs(fed, drawn, size) {
                self.findings.push(format!(
                    "`flows` in {SUMMARY} bring {fed} to `{carrier}`, and take {drawn} from it"
                ));
            }
        }
    }

    /// What a run says of itself beside its flows.
    fn incidentals(&mut self, model: &Model, run: &Run, bound: Option<f64>) {
        let (hub, summary) = (&*model.hub, &run.summary);
        let clipped = |load: &crate::hub::Load| {
            run.timeseries
                .numbers(&format!("load.{}.clipped", load.name))
                .unwrap_or_default()
                .iter()
                .sum::<f64>()
        };
        let last = |column: &str| {
            run.iterations.numbers(column).and_then(<[f64]>::last).copied().unwrap_or(f64::NAN)
        };
        let mut pairs = vec![
            ("steps", run.heading.steps as f64, hub.steps() as f64),
            ("step_hours", run.heading.step_hours, hub.axis.hours()),
            ("clipped_steps", summary.clipped_steps as f64, hub.loads.iter().map(clipped).sum()),
            ("filled_gaps", summary.filled_gaps as f64, model.filled_gaps as f64),
            ("tolerance", run.tolerance, model.settings.tolerance),
            ("iterations", summary.iterations as f64, last("iteration")),
        ];
        pairs.extend(summary.audit.bound.zip(bound).map(|(found, bound)| ("audit.bound", found, bound)));
        if let Some((found, reserve)) = run.reserve.as_ref().zip(hub.reserve.as_ref()) {
            pairs.extend([
                ("reserve.envelope", found.envelope, reserve.envelope),
                ("reserve.load_margin", found.load_margin, reserve.load_margin),
            ]);
        }
        for (name, found, expected) in pairs {
            self.expect(name, found, expected, 0.0);
        }
        for load in &hub.loads {
            let found = summary.loads.get(&load.name).map_or(0, |figures| figures.with_hub.clipped_steps);
            self.expect(&format!("loads.{}.clipped_steps", load.name), found as f64, clipped(load), 0.0);
        }
        if run.heading.price_rule != model.settings.rule {
            let rule = word(model.settings.rule);
            self.findings.push(format!("`price_rule` in {SUMMARY} should be {rule}, as in the case"));
        }
        if summary.gap > 1.001 * model.settings.limits.gap
            && !self.flags.iter().any(|flag| flag.starts_with("gap "))
        {
            self.findings.push(format!("`gap` is {}, above `solver.gap`, and no flag says so", summary.gap));
        }
    }

    /// Where multipliers prove too little, a cheaper dispatch that passes the audit would be proof of a fault.
    fn seek_cheaper(&mut self, model: &Model, summary: &Summary, steps: &Sheet) -> Result<()> {
        if model.settings.rolling.is_some() {
            self.checked.push(
                "On a rolling horizon a dispatch need not be the cheapest; it is checked within each window."
                    .into(),
            );
            return Ok(());
        }
        let demand = |load: &crate::hub::Load| {
            steps.numbers(&format!("load.{}.demand", load.name)).unwrap_or_default().to_vec()
        };
        let fresh = match audited::dispatch(
            &mut Default::default(),
            model,
            &model.hub.loads.iter().map(demand).collect::<Vec<_>>(),
        ) {
            Ok(fresh) => fresh.summary.hub_cost,
            // A demand on the very edge of what the hub can serve; the flows above show that it can.
            Err(error) if error.kind() == ErrorKind::Infeasible => return Ok(()),
            Err(error) => return Err(error),
        };
        let allowed = summary.gap.max(model.settings.limits.gap)
            + 10.0 * model.settings.tolerance.max(summary.residual);
        if summary.hub_cost - fresh > allowed * summary.hub_cost.abs() + 1e-9 * summary.costs.purchases.abs()
        {
            self.findings.push(format!(
                "`hub_cost` is {}, and another dispatch of the same demand costs {fresh}",
                summary.hub_cost
            ));
        }
        self.checked.push("A new search found no dispatch that is cheaper by more than the gap.".into());
        Ok(())
    }
}
