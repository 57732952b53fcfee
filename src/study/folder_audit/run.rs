//! Checks the saved flows of a run with `crate::audit`, and then the parts of its folder that the audit does not
//! read.

use super::Verdict;
use super::agreement::differs;
use crate::audit::{self, Columns, Record};
use crate::error::{ErrorKind, Result};
use crate::hub::Load;
use crate::model::Model;
use crate::results::SUMMARY;
use crate::results::json::{to_json, word};
use crate::results::run::{Run, TIMESERIES};
use crate::results::status::{Status, is_gap_flag};
use crate::results::summary::{Audit, Flow, Optimality, Summary};
use crate::sheet::Sheet;
use crate::study::{audited, calibration, verification};

/// A MILP gap must be flagged if it is above `solver.gap` times this factor, which allows for rounding.
const GAP_MARGIN: f64 = 1.001;
/// The cost may be off by this many times the loop's relative error in demand.
const COST_PER_RESIDUAL: f64 = 10.0;
/// The hub's cost is net of exports, so its rounding error is taken as this share of its purchases.
const PURCHASES_ROUNDING: f64 = 1e-9;

impl Verdict {
    pub(super) fn check_run(&mut self, model: &Model, run: &Run) -> Result<()> {
        let model = &*calibration::calibrated(model)?;
        let Run { summary, timeseries: steps, .. } = run;
        let record = Record {
            summary,
            members: run.members.as_ref(),
            claimant: &verification::MemberSearch::of(model),
            is_thorough: true,
            steps: Columns::new(steps.all_numbers()),
            multipliers: run.multipliers.as_ref().map(|sheet| Columns::new(sheet.all_numbers())),
            rules_bind: summary.audit.rules_bind,
        };
        let Audit { findings, optimality, bound, .. } = audit::check(model, &record);
        self.findings.extend(findings);
        self.check_summary_fields(model, run, bound);
        self.check_flow_list(model, run);
        self.check_opening_levels(model, run);
        self.checked.push("Checked the flows, prices, demand, costs and payments against the case.".into());
        self.compare_tables(TIMESERIES, steps, &crate::summarise::timeseries::clock(&model.hub));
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
            _ => self.look_for_cheaper_dispatch(model, summary, steps)?,
        }
        Ok(())
    }

    fn expect(&mut self, name: &str, found: f64, expected: f64, size: f64) {
        if differs(found, expected, size) {
            self.findings.push(format!("`{name}` is {found} in {SUMMARY}, and should be {expected}"));
        }
    }

    /// Checks the summary's list of flows, from which the Sankey diagram is drawn. A flow that is missing or misplaced
    /// leaves a carrier out of balance.
    fn check_flow_list(&mut self, model: &Model, run: &Run) {
        let energy = |flow: &Flow| model.hub.energy(run.timeseries.numbers(&flow.column).unwrap_or_default());
        for (index, flow) in run.flows.iter().enumerate() {
            self.expect(&format!("flows.{index}.energy"), flow.energy, energy(flow), 0.0);
            let drain = run.timeseries.numbers(&format!("{}.drain", flow.component));
            let drained = model.hub.energy(drain.filter(|_| !flow.into_carrier).unwrap_or_default());
            self.expect(&format!("flows.{index}.drained"), flow.drained, drained, 0.0);
            if flow.barred && differs(energy(flow), 0.0, 1.0) {
                self.findings.push(format!("`flows.{index}` in {SUMMARY} is barred, and yet carries energy"));
            }
            if !flow.column.starts_with(&format!("{}.", flow.component)) {
                self.findings
                    .push(format!("`flows.{index}.column` in {SUMMARY} is not a column of its component"));
            }
        }
        let largest = run.flows.iter().map(energy).fold(0.0, f64::max);
        // Each step may miss its balance by rounding, even in a hub that has no flows at all.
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

    /// Checks that each store's level after the first step follows from the opening level that the summary states.
    fn check_opening_levels(&mut self, model: &Model, run: &Run) {
        let hours = model.hub.axis.hours();
        for store in &model.hub.storages {
            let Some(opening) = run.opening_levels.get(&store.name) else { continue };
            let first = |field: &str| {
                let column = run.timeseries.numbers(&format!("storage.{}.{field}", store.name));
                column.and_then(<[f64]>::first).copied().unwrap_or(f64::NAN)
            };
            let gained = hours * store.charge.efficiency[0] * first("charge");
            let lost = hours
                * (first("discharge") / store.discharge.efficiency[0] + store.standing_loss + store.drain[0]);
            let level = first("level");
            // An empty store may miss its equation by the rounding of its later flows, or of a flow of one unit.
            let levels = run.timeseries.numbers(&format!("storage.{}.level", store.name)).unwrap_or_default();
            let size = levels.iter().fold(hours + gained + lost, |size, level| level.max(size));
            if differs(store.retention * opening + gained - lost, level, size) {
                let name = &store.name;
                self.findings.push(format!(
                    "`opening_levels.{name}` is {opening} in {SUMMARY}, which does not lead to the first level, {level}"
                ));
            }
        }
    }

    /// Checks the counts and settings that the summary repeats from the case or from the tables.
    fn check_summary_fields(&mut self, model: &Model, run: &Run, bound: Option<f64>) {
        let hub = &*model.hub;
        let summary = &run.summary;
        let clipped = |load: &Load| {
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
            let found = summary.loads.get(&load.name).map_or(0, |results| results.with_hub.clipped_steps);
            self.expect(&format!("loads.{}.clipped_steps", load.name), found as f64, clipped(load), 0.0);
        }
        if run.heading.price_rule != model.settings.rule {
            let rule = word(model.settings.rule);
            self.findings.push(format!("`price_rule` in {SUMMARY} should be {rule}, as in the case"));
        }
        if summary.gap > GAP_MARGIN * model.settings.limits.gap
            && !self.flags.iter().any(|flag| is_gap_flag(flag))
        {
            self.findings.push(format!("`gap` is {}, above `solver.gap`, and no flag says so", summary.gap));
        }
    }

    /// Dispatches the same demand again, where the multipliers do not prove optimality. If that is cheaper by more than
    /// the gap, the saved dispatch was not optimal.
    fn look_for_cheaper_dispatch(&mut self, model: &Model, summary: &Summary, steps: &Sheet) -> Result<()> {
        if model.settings.rolling.is_some() {
            self.checked.push(
                "On a rolling horizon a dispatch need not be the cheapest; it is checked within each window."
                    .into(),
            );
            return Ok(());
        }
        let demand =
            |load: &Load| steps.numbers(&format!("load.{}.demand", load.name)).unwrap_or_default().to_vec();
        let demands: Vec<Vec<f64>> = model.hub.loads.iter().map(demand).collect();
        let fresh = match audited::dispatch(&mut Default::default(), model, &demands) {
            Ok(fresh) => fresh.summary.hub_cost,
            // The saved flows show that the demand can be served, so it must lie on the very edge of feasibility.
            Err(error) if error.kind() == ErrorKind::Infeasible => return Ok(()),
            Err(error) => return Err(error),
        };
        let allowed = summary.gap.max(model.settings.limits.gap)
            + COST_PER_RESIDUAL * model.settings.tolerance.max(summary.residual);
        if summary.hub_cost - fresh
            > allowed * summary.hub_cost.abs() + PURCHASES_ROUNDING * summary.costs.purchases.abs()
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
