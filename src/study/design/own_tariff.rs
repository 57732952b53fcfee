//! Runs the case under its own tariff. That gives the default target for the margin, the prices of the loads that are
//! not designed for, and the outcome that the design is compared with.

use super::trial;
use crate::case::Document;
use crate::case::design::{CaseTemplate, DesignSpec, Limits};
use crate::error::{ErrorKind, Result};
use crate::model::{Goal, Limit, Model, PriceRule};
use crate::study::audited::{self, Audited};
use crate::study::calibration::calibrated;
use crate::tariff::Quote;

pub struct OwnRun {
    pub run: Audited,
    /// If the hub cannot serve the demand under the case's own tariff, `run` is one at marginal prices, which only gives
    /// the search its start.
    pub is_feasible: bool,
    /// The key of the emission cap that is the cause of that, if one is.
    pub unmet_cap: Option<String>,
}

impl OwnRun {
    pub fn new(document: &Document, model: &Model, spec: &DesignSpec) -> Result<Self> {
        match run_own_tariff(document, model) {
            Ok(run) => Ok(Self { run, is_feasible: true, unmet_cap: None }),
            Err(error) if error.kind() == ErrorKind::Infeasible && !needs_own_run(model, spec) => {
                let unmet_cap =
                    error.unplaced_key().filter(|key| key.starts_with("emission_cap.")).map(String::from);
                let run = stand_in(document, model, spec).and_then(Audited::if_passed).map_err(|_| error)?;
                Ok(Self { run, is_feasible: false, unmet_cap })
            }
            Err(error) => Err(error),
        }
    }

    /// The limits of a design. If it must keep a margin and the case states none, that is the margin of this run.
    pub fn limits(&self, spec: &DesignSpec) -> Limits {
        let target = spec.limits.get(Limit::Margin).unwrap_or(self.run.summary.hub_margin);
        spec.limits.with(Limit::Margin, target).for_goal(spec.limits.goal)
    }
}

pub fn run_own_tariff(document: &Document, model: &Model) -> Result<Audited> {
    let run = trial::run_with_marginal_costs(model).map_err(|error| {
        document
            .locate_unmet_target(error)
            .within("under the case's own tariff, which a design is measured against")
    })?;
    if !run.summary.audit.passed {
        return Err(audited::failure(&run.summary.audit.findings).within("under the case's own tariff"));
    }
    Ok(run)
}

/// Whether a design takes its margin from the run under the case's own tariff, or any price or charge.
fn needs_own_run(model: &Model, spec: &DesignSpec) -> bool {
    let follows_hub = |load: usize| {
        let customer = &model.customers[load];
        match spec.loads.contains(&load) {
            true => customer.tariff.revenue.is_some(),
            false => customer.menu.is_some() || !customer.tariff.is_stated(),
        }
    };
    (spec.limits.goal == Goal::Surplus && !spec.limits.has(Limit::Margin))
        || (0..model.customers.len()).any(follows_hub)
}

/// Marginal prices rise until the hub can serve the demand, so they are feasible wherever higher prices can help.
fn stand_in(document: &Document, model: &Model, spec: &DesignSpec) -> Result<Audited> {
    let no_hub_price = vec![f64::NAN; model.hub.steps()];
    let loads = model.customers.iter().zip(&model.hub.loads);
    let quotes: Vec<Quote> =
        loads.map(|(customer, load)| customer.tariff.quote(&no_hub_price, &load.baseline)).collect();
    trial::run_with_marginal_costs(&at_marginal_prices(&CaseTemplate::new(document, model, spec, &quotes)?)?)
}

/// The model in which the designed loads pay the hub's marginal price in each step.
pub fn at_marginal_prices(template: &CaseTemplate) -> Result<Model> {
    // A reference price may follow the hub under the case's own price rule, so it is settled before the rule changes.
    let mut model = calibrated(&template.at_hub_prices().model()?)?.into_owned();
    model.settings.rule = PriceRule::Marginal;
    Ok(model)
}
