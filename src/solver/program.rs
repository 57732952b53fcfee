//! Solvers that the user has installed.

use schemars::JsonSchema;
use serde::Deserialize;

/// A fixed list, so that a case file can never name a command.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Program {
    Cbc,
    Gurobi,
    Cplex,
    Glpk,
}
