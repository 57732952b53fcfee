//! Solvers that the user has installed. Only the modes are taken from them, as their files round the flows.

use super::export::readable;
use super::mixed::Mixed;
use super::modes::{Modes, modes_of};
use super::problem::{Failure, Problem};
use super::switches::Switched;
use crate::error::{Error, Result};
use good_lp::solvers::lp_solvers::{
    CbcSolver, Cplex, GlpkSolver, GurobiSolver, LpSolver, Solution, SolverProgram, SolverWithSolutionParsing,
    Status,
};
use good_lp::{Expression, ProblemVariables, ResolutionError, Solution as _, SolverModel};
use lp_solvers::lp_format::LpProblem;
use schemars::JsonSchema;
use serde::Deserialize;
use std::ffi::OsString;
use std::fs::File;
use std::path::{Path, PathBuf};
use std::time::Duration;

/// A fixed list, so that a case file can never name a command.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Program {
    Cbc,
    Gurobi,
    Cplex,
    Glpk,
}

impl Program {
    fn command(self) -> &'static str {
        match self {
            Self::Cbc => "cbc",
            Self::Gurobi => "gurobi_cl",
            Self::Cplex => "cplex",
            Self::Glpk => "glpsol",
        }
    }

    /// Fails unless the program is on the search path. It is not started, as that could take a licence.
    pub fn check(self) -> Result<()> {
        let file = format!("{}{}", self.command(), std::env::consts::EXE_SUFFIX);
        let path = std::env::var_os("PATH").unwrap_or_default();
        if std::env::split_paths(&path).any(|folder| is_executable(&folder.join(&file))) {
            return Ok(());
        }
        let install = match self {
            Self::Cbc => "install it (apt install coinor-cbc, or brew install cbc)",
            Self::Glpk => "install it (apt install glpk-utils, or brew install glpk)",
            Self::Gurobi => "install Gurobi Optimizer with a licence and add its `bin` folder to PATH",
            Self::Cplex => "install IBM ILOG CPLEX and add the folder that holds `cplex` to PATH",
        };
        Err(Error::input(format!("the program `{}` is not on PATH", self.command()))
            .at_key("solver.program")
            .mend(format!("{install}, or remove `solver.program` to use the built-in search")))
    }

    /// The modes that the program ends with, which may be infeasible if its time ran out. `None` if it has none:
    /// that proves nothing, as the reader takes some searches that were cut short for infeasible or unbounded.
    pub(super) fn modes(
        self,
        problem: &Problem,
        gap: f64,
        time: Duration,
    ) -> std::result::Result<Option<Modes>, Failure> {
        let failed = |cause: String| Failure::Numerical(format!("`{}` failed: {cause}", self.command()));
        let problem = readable(problem);
        let all: Vec<usize> = (0..problem.layout.rules.len()).collect();
        let switched = Switched::new(&problem, &all, problem.scale());
        let folder = tempfile::tempdir().map_err(|error| failed(error.to_string()))?;
        let call = Call {
            program: self,
            gap,
            seconds: time.as_secs().max(1),
            answer: folder.path().join("modes.sol"),
        };
        match call.solve(&switched.mixed) {
            Ok(values) => Ok(Some(modes_of(&problem, &switched, &all, &values))),
            Err(ResolutionError::Str(cause)) => Err(failed(cause.chars().take(300).collect())),
            Err(_) => Ok(None),
        }
    }
}

fn is_executable(path: &Path) -> bool {
    #[cfg(unix)]
    let may_run = |file: &std::fs::Metadata| std::os::unix::fs::MetadataExt::mode(file) & 0o111 != 0;
    #[cfg(not(unix))]
    let may_run = |_: &std::fs::Metadata| true;
    path.metadata().is_ok_and(|file| file.is_file() && may_run(&file))
}

/// One run of a program. The calls that good_lp offers have no time limit for CPLEX, count CBC's in processor time,
/// and leave files behind; this one borrows their arguments and readers, and adds the limits.
#[derive(Clone)]
struct Call {
    program: Program,
    gap: f64,
    seconds: u64,
    answer: PathBuf,
}

impl Call {
    fn solve(self, mixed: &Mixed) -> std::result::Result<Vec<f64>, ResolutionError> {
        let (mut variables, mut columns, mut cost) =
            (ProblemVariables::new(), Vec::new(), Expression::default());
        for variable in &mixed.variables {
            let column = good_lp::variable().min(variable.lower).max(variable.upper);
            let column = variables.add(if variable.whole { column.integer() } else { column });
            cost.add_mul(variable.cost, column);
            columns.push(column);
        }
        let mut model = variables.minimise(cost).using(LpSolver(self));
        for row in mixed.rows.iter().filter(|row| !row.terms.is_empty()) {
            let sum: Expression = row.terms.iter().map(|&(column, factor)| factor * columns[column]).sum();
            model.add_constraint(if row.equal { sum.eq(row.right) } else { sum.leq(row.right) });
        }
        let solution = model.solve()?;
        Ok(columns.into_iter().map(|column| solution.value(column)).collect())
    }
}

impl SolverProgram for Call {
    fn command_name(&self) -> &str {
        self.program.command()
    }

    fn arguments(&self, model: &Path, answer: &Path) -> Vec<OsString> {
        let Self { gap, seconds, .. } = self;
        // The limits go after the first `place` arguments, and before the order to solve.
        let (mut arguments, place, limits) = match self.program {
            Program::Cbc => {
                let limits = format!("ratiogap,{gap},timeMode,elapsed,seconds,{seconds}");
                (CbcSolver::new().arguments(model, answer), 1, limits)
            }
            Program::Glpk => (
                GlpkSolver::new().arguments(model, answer),
                0,
                format!("--mipgap,{gap},--tmlim,{seconds},--cuts"),
            ),
            Program::Gurobi => {
                let limits = format!("MIPGap={gap},TimeLimit={seconds},LogFile=");
                (GurobiSolver::new().arguments(model, answer), 0, limits)
            }
            Program::Cplex => {
                let limits = format!("set logfile *,set mip tolerances mipgap {gap},set timelimit {seconds}");
                (Cplex::default().arguments(model, answer), 1, limits)
            }
        };
        arguments.splice(place..place, limits.split(',').map(OsString::from));
        arguments
    }

    fn preferred_temp_solution_file(&self) -> Option<&Path> {
        Some(&self.answer)
    }

    fn parse_stdout_status(&self, output: &[u8]) -> Option<Status> {
        let status = match self.program {
            Program::Cbc | Program::Glpk => None,
            Program::Gurobi => GurobiSolver::new().parse_stdout_status(output),
            Program::Cplex => Cplex::default().parse_stdout_status(output),
        };
        // Without an answer there is no file to read, and only this status skips the reading.
        if status == Some(Status::NotSolved) { Some(Status::Infeasible) } else { status }
    }
}

impl SolverWithSolutionParsing for Call {
    fn read_specific_solution<'a, P: LpProblem<'a>>(
        &self,
        file: &File,
        problem: Option<&'a P>,
    ) -> std::result::Result<Solution, String> {
        match self.program {
            Program::Cbc => CbcSolver::new().read_specific_solution(file, problem),
            Program::Glpk => GlpkSolver::new().read_specific_solution(file, problem),
            Program::Gurobi => GurobiSolver::new().read_specific_solution(file, problem),
            Program::Cplex => Cplex::default().read_specific_solution(file, problem),
        }
    }
}
