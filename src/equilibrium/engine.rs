//! Sets a loop up for a model.

use super::flowchart::Loop;
use super::market::Market;
use super::outcome::{Extras, Outcome};
use super::{gain, rules};
use crate::dispatch::{Dispatcher, Formulation, Purpose};
use crate::error::{ErrorKind, Result};
use crate::hub::{Hub, Series};
use crate::model::Model;
use crate::solver::{Failure, Memory, Wanted};
use std::sync::Arc;

/// Solves one model after another, and reuses what they share. Answers do not depend on what came before.
#[derive(Default)]
pub struct Engine {
    built: Option<Built>,
    memory: Memory,
}

struct Built {
    hub: Arc<Hub>,
    formulation: Formulation,
}

impl Engine {
    /// One for many models that may differ only in their customers.
    pub fn for_sweep() -> Self {
        let mut engine = Self::default();
        engine.memory.expects_repeats = true;
        engine
    }

    /// The equilibrium, and the loop's gain there if it was asked for and exists.
    pub fn solve(&mut self, model: &Model, extras: Extras) -> Result<(Outcome, Option<f64>)> {
        model.settings.limits.cancel.check()?;
        let first = self.solve_honouring(model, 0.0, extras);
        let (Err(error), Some(Built { formulation, .. })) = (&first, &self.built) else { return first };
        // The ceiling that stands in for remote limits may be what failed, and not the hub.
        let kind = error.kind();
        if error.unplaced_key().is_some_and(|key| key.ends_with(".revenue")) {
            return first;
        }
        if kind == ErrorKind::Infeasible && !formulation.problem.layout.capped.is_empty() {
            return self.solve_honouring(model, 5.0 * formulation.ceiling, extras).or(first);
        }
        while kind == ErrorKind::Unbounded
            && let Some(limit) = self.built.as_ref().and_then(|built| built.formulation.next_limit)
        {
            match self.solve_honouring(model, limit, extras) {
                Err(error) if error.kind() == ErrorKind::Unbounded => {}
                Err(_) => {
                    return first.map_err(|error| {
                        error
                            .within(&format!(
                                "but for a limit of {limit:e}, which is too far above the loads to solve for"
                            ))
                            .mend(
                                "write the real limit of one of them, or check their prices and efficiencies",
                            )
                    });
                }
                solved => return solved,
            }
        }
        first
    }

    /// What no dispatch of `demand` costs less than, found far sooner than a dispatch. `honoured` is an outcome's.
    pub fn bound(
        &mut self,
        model: &Model,
        demand: &[Series],
        honoured: f64,
    ) -> std::result::Result<f64, Failure> {
        self.built = None;
        let mut formulation = Formulation::new(&model.hub, &Purpose { honoured, ..Purpose::default() });
        formulation.set(demand, &[]);
        let memory = std::mem::take(&mut self.memory);
        let mut dispatcher =
            Dispatcher::remembering(&model.settings, Wanted::Flows, memory, model.hub.steps());
        let cost = dispatcher.relaxed_cost(&formulation.problem);
        self.memory = dispatcher.into_memory();
        cost
    }

    fn solve_honouring(
        &mut self,
        model: &Model,
        honoured: f64,
        extras: Extras,
    ) -> Result<(Outcome, Option<f64>)> {
        let mut customers = model.customers.clone();
        for customer in customers.iter_mut().filter(|_| model.settings.inelastic) {
            customer.elasticity = None;
        }
        let rule = rules::named(model, &customers);
        let purpose = Purpose {
            sizing: false,
            rolling: model.settings.rolling.is_some(),
            responsive: rule.responsive(),
            honoured,
        };
        self.built
            .take_if(|built| !Arc::ptr_eq(&built.hub, &model.hub) || built.formulation.purpose != purpose);
        let Built { formulation, .. } = self.built.get_or_insert_with(|| Built {
            hub: Arc::clone(&model.hub),
            formulation: Formulation::new(&model.hub, &purpose),
        });
        let wanted =
            if rule.prices_by_duals() || extras.marginal_costs { Wanted::Prices } else { Wanted::Flows };
        let dispatcher = Dispatcher::remembering(
            &model.settings,
            wanted,
            std::mem::take(&mut self.memory),
            model.hub.steps(),
        );
        let mut run = Loop {
            market: Market { model, customers, formulation, dispatcher, billing: Default::default() },
            rule,
            extras,
            history: Vec::new(),
        };
        let solved = run.settle().and_then(|mut outcome| {
            outcome.close_accounts(model)?;
            let gain =
                if extras.gain && gain::is_affordable(model) { gain::at(&mut run, &outcome) } else { None };
            Ok((outcome, gain))
        });
        self.memory = run.market.dispatcher.into_memory();
        solved
    }
}
