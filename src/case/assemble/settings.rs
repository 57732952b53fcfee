//! Checks the tables `[pricing]`, `[loop]` and `[solver]`, and fills in their defaults.

use crate::case::allowed::Allowed::{self, Between, Positive, PositiveShare, Share};
use crate::case::allowed::number;
use crate::case::reader::{Reader, seconds};
use crate::case::schema::{CaseFile, RollingHorizon};
use crate::demand::Customer;
use crate::error::{Error, Result};
use crate::model::{Method, Rolling, Settings};
use crate::solver::{Limits, Program};
use crate::tariff::Shape;
use crate::time::MAX_STEPS;
use std::time::Duration;

const DEFAULT_TOLERANCE: f64 = 1e-6;
const DEFAULT_ITERATIONS: usize = 100;
/// Devices that answer a dynamic tariff mostly take fewer than 100 iterations too, but some take several hundred.
const DEFAULT_ITERATIONS_WITH_DEVICES: usize = 1000;
const DEFAULT_GAP: f64 = 1e-4;
const DEFAULT_TIME_LIMIT_SECONDS: f64 = 60.0;
const ITERATIONS: Allowed = Between(1.0, 10_000.0);
const TIME_LIMIT_SECONDS: Allowed = Between(1e-6, 1e7);
/// The limit on the steps of all the windows of a rolling horizon together, which is a million.
const MOST_ROLLING_STEPS: usize = 5 * MAX_STEPS;

fn default_iterations(method: Method, customers: &[Customer]) -> usize {
    let is_dynamic = |customer: &Customer| {
        let mut tariffs = customer.tariffs().chain(customer.metered_under().map(|under| &under.tariff));
        customer.devices().is_some() && tariffs.any(|tariff| matches!(tariff.shape, Shape::Dynamic))
    };
    if method == Method::Anderson && customers.iter().any(is_dynamic) {
        DEFAULT_ITERATIONS_WITH_DEVICES
    } else {
        DEFAULT_ITERATIONS
    }
}

pub fn check(reader: &Reader, customers: &[Customer]) -> Result<Settings> {
    let CaseFile { pricing, iteration, solver, .. } = reader.file;
    if let Some(program) = solver.program.filter(|program| !program.is_installed()) {
        return Err(not_installed(program));
    }
    let max_iterations =
        iteration.max_iterations.unwrap_or_else(|| default_iterations(iteration.method, customers));
    number("loop.max_iterations", max_iterations as f64, ITERATIONS)?;
    let time_limit = match &solver.time_limit {
        Some(length) => seconds("solver.time_limit", length, 1.0)?,
        None => DEFAULT_TIME_LIMIT_SECONDS,
    };
    Ok(Settings {
        rule: pricing.rule,
        method: iteration.method,
        tolerance: number("loop.tolerance", iteration.tolerance.unwrap_or(DEFAULT_TOLERANCE), PositiveShare)?,
        max_iterations,
        damping: number("loop.damping", iteration.damping.unwrap_or(1.0), PositiveShare)?,
        inelastic: iteration.inelastic,
        compare_plain: iteration.compare_plain,
        limits: Limits {
            gap: number("solver.gap", solver.gap.unwrap_or(DEFAULT_GAP), Share)?,
            time: Duration::from_secs_f64(number("solver.time_limit", time_limit, TIME_LIMIT_SECONDS)?),
            program: solver.program,
            cancel: reader.document.cancel.clone(),
        },
        shortcuts: solver.shortcuts.unwrap_or(true),
        rolling: solver.rolling.as_ref().map(|table| rolling(reader, table)).transpose()?,
    })
}

fn not_installed(program: Program) -> Error {
    let install = match program {
        Program::Cbc => "install it (apt install coinor-cbc, or brew install cbc)",
        Program::Glpk => "install it (apt install glpk-utils, or brew install glpk)",
        Program::Gurobi => "install Gurobi Optimizer with a licence and add its `bin` folder to PATH",
        Program::Cplex => "install IBM ILOG CPLEX and add the folder that holds `cplex` to PATH",
    };
    Error::input(format!("the program `{}` is not on PATH", program.command()))
        .at_key("solver.program")
        .mend(format!("{install}, or remove `solver.program` to use the built-in search"))
}

fn rolling(reader: &Reader, table: &RollingHorizon) -> Result<Rolling> {
    let steps = reader.axis.steps();
    let commit = match &table.commit {
        Some(length) => reader.whole_steps_in("solver.rolling.commit", length)?,
        None => (24.0 / reader.axis.hours()).round() as usize,
    };
    number("solver.rolling.commit", commit as f64, Positive)?;
    let look_ahead = reader.whole_steps_in("solver.rolling.look_ahead", &table.look_ahead)?.min(steps);
    if steps / commit * (commit + look_ahead) > MOST_ROLLING_STEPS {
        return Err(Error::input("the windows add up to over a million steps")
            .at_key("solver.rolling")
            .mend("commit more at a time, or look less far ahead"));
    }
    Ok(Rolling { commit, look_ahead })
}
