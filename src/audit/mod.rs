//! An independent check of a reported equilibrium against its model, in the user's units.
//!
//! The audit uses no code of the dispatch, the pricing, the loop, the solvers or the members' search. Each rule is
//! written out again from the manual and tried on the reported numbers, so arithmetic that is duplicated here is
//! duplicated on purpose. The solver's multipliers are verified, and so are the demands of the *members*, who are the
//! separately billed customers of a load. Only a benefit from nonlinear or clipped demand is taken on trust.
//! In all these files, `found` is a value as it was reported.
//!
//! | Module | Checks |
//! |---|---|
//! | `components`, `reserve` | The flows are feasible. Each flow and constraint is entered in the `ledger` |
//! | `emissions` | The emissions follow from the flows and keep their caps, and their marginal prices fit the blocks |
//! | `prices` | The hub's prices follow from the flows by the price rule |
//! | `customers` | The tariffs follow from the hub's prices, and the demands from the tariffs |
//! | `summary` | The costs, payments and totals follow from the flows and prices |
//! | `optimality` | No other dispatch is cheaper |
//! | `welfare` | The welfare of a run or a comparison is the sum of what each party gains |
//! | `pareto` | The runs that a sweep marks as its front and its compromise meet their definitions |
//! | `fit` | The estimates of `fit` solve the equations that define them |
//! | `intervals` | The intervals of `scenarios` are quantiles of its runs |

mod components;
mod customers;
mod emissions;
mod findings;
mod fit;
mod intervals;
mod ledger;
mod optimality;
mod pareto;
mod prices;
mod record;
mod reserve;
mod summary;
mod tolerance;
mod welfare;

pub use customers::bill::check_bill;
pub use customers::claim::{Claimant, Claims, Situation};
pub use customers::population::months::check_monthly_bills;
pub use fit::check_fit;
pub use intervals::check_intervals;
pub use pareto::check_front;
pub use record::{Columns, Record};
pub use welfare::check_welfare;

use crate::model::Model;
use crate::results::summary::{Audit, Optimality};

/// Makes every check of one equilibrium.
pub fn check(model: &Model, record: &Record) -> Audit {
    let mut ledger = ledger::Ledger::new(model, record);
    let flows = components::check(&mut ledger);
    if let Some(requirement) = &model.hub.reserve {
        reserve::check(&mut ledger, requirement, &flows);
    }
    let trade = emissions::check(&mut ledger, &flows);
    prices::check(&mut ledger, &flows, &trade);
    let loads = customers::check(&mut ledger, &flows);
    summary::check(&mut ledger, &flows, &loads, trade.extra_cost);
    welfare::check_run(&mut ledger);
    let possible_saving = optimality::check(&mut ledger) + trade.possible_saving;
    let optimality = optimality::extent_of_proof(model, record);
    let has_bound = matches!(optimality, Optimality::Proved | Optimality::InItsModes);
    Audit {
        passed: ledger.findings.is_empty(),
        solved_again: false,
        optimality,
        rules_bind: record.rules_bind,
        bound: has_bound.then_some(record.summary.hub_cost - possible_saving),
        findings: ledger.findings.into_texts(&model.hub.axis),
    }
}
