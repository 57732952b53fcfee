//! The dispatch: the flows that serve a given demand at least cost.
//!
//! With steps `t` of Δ hours, and all variables at least zero, the dispatch solves
//!
//! ```text
//! minimise  Δ · Σ_t [  Σ_supplies    price · import − export_price · export
//!                    + Σ_sources     cost · output + curtailment_cost · curtailed
//!                    + Σ_converters  cost · input
//!                    + Σ_storages    cost · (charge + discharge)
//!                    + Σ_dumps       cost · input
//!                    + Σ_loads       lost_load_price · unserved + Σ_programmes reward · (up + down) ]
//!           + Σ_converters start_cost · starts  +  Σ_demand_charges price · peak
//!
//! subject to, for each carrier and step (the balance),
//!     import + source output + Σ efficiency · converter input + discharge + unserved + down + export_used
//!   − export − converter input − Σ ratio · converter input − charge − dump input − up                       = max(0, demand)
//!
//! and to the bounds and equations of each component (components/), each load (load.rs) and the reserve (reserve.rs).
//! ```
//!
//! Prices and costs include the price of what the `emitters` emit, and `trading` adds quotas, blocks and caps. The
//! dual of a balance, divided by Δ, is the carrier's marginal price.
//!
//! This is an LP, apart from the *either-or rules*, such as "charge or discharge, but not both". Those are
//! handed to the solver as `Rule`s, and it adds binary variables only where the LP breaks one. Among equally
//! cheap dispatches the solver returns the one with the least sum of squared flows (the *tie-break*), so for
//! fixed values of the binary variables the result is unique and continuous in demand.
//!
//! The work has three stages:
//!
//! 1. A [`Formulation`] is built once for each hub. Each `component` writes its equations with the
//!    `assembler`. `amount` keeps demands and sizes as parameters, and `magnitude` keeps huge limits from the
//!    solver.
//! 2. A [`Dispatcher`] solves it for each demand, at once or on a `rolling` horizon. `diagnosis` explains a
//!    failure, with the help of `unmet_cap` and `reachable_levels`.
//! 3. The [`Dispatch`] in `solution` gives the flows and costs. `cost_flows` presents it to the price rules,
//!    `mean_charge` spreads the cost of quotas and blocks for them, and `flexibility` evaluates its reserve.

mod amount;
mod assembler;
mod component;
mod components;
mod cost_flows;
mod diagnosis;
mod dispatcher;
mod emitters;
pub mod flexibility;
mod formulation;
mod fuel_sharing;
mod headroom;
mod load;
mod magnitude;
mod mean_charge;
mod next_unit;
mod reachable_levels;
mod reserve;
mod rolling;
mod solution;
#[cfg(test)]
mod tests;
mod trading;
mod unmet_cap;

pub use assembler::{Groups, Purpose, balance_row};
pub use component::ColumnWriter;
pub use cost_flows::{Conversion, CostFlows, Detail, Pool, add_to_carrier};
pub use diagnosis::{explain_failure, feasibility_relaxation, is_out_of_time};
pub use dispatcher::Dispatcher;
pub use formulation::{DemandCurve, Formulation};
pub use headroom::Direction;
pub use solution::Dispatch;
pub use unmet_cap::unmet_cap;
