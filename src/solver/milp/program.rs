//! Runs a MILP solver that the user has installed, which is called a *program* here. `good_lp` passes the problem to it
//! in a temporary file. This is the only part of the solver that touches the file system.

use super::problem::Milp;
use crate::solver::problem::Failure;
use good_lp::solvers::lp_solvers::{
    CbcSolver, Cplex, GlpkSolver, GurobiSolver, LpSolver, Solution, SolverProgram, SolverWithSolutionParsing,
    Status,
};
use good_lp::{Expression, ProblemVariables, ResolutionError, Solution as _, SolverModel};
use lp_solvers::lp_format::LpProblem;
use serde::Deserialize;
use std::ffi::OsString;
use std::fs::File;
use std::path::{Path, PathBuf};
use std::time::Duration;

/// The number of characters of a program's error message that are shown to the user.
const MAX_MESSAGE_LENGTH: usize = 300;

/// A fixed list, so that a case file can never name a command.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "kebab-case")]
pub enum Program {
    Cbc,
    Gurobi,
    Cplex,
    Glpk,
}

impl Program {
    pub fn command(self) -> &'static str {
        match self {
            Self::Cbc => "cbc",
            Self::Gurobi => "gurobi_cl",
            Self::Cplex => "cplex",
            Self::Glpk => "glpsol",
        }
    }

    /// Whether the program is on the search path. It is not started, because that could use up a licence.
    pub fn is_installed(self) -> bool {
        let file = format!("{}{}", self.command(), std::env::consts::EXE_SUFFIX);
        let path = std::env::var_os("PATH").unwrap_or_default();
        std::env::split_paths(&path).any(|folder| is_executable(&folder.join(&file)))
    }

    /// The values that the program ends with, which may be infeasible if its time ran out. `None` means that it gave
    /// none. That does not prove infeasibility, because `good_lp` reports some interrupted searches as infeasible.
    pub fn solve(self, milp: &Milp, gap: f64, time: Duration) -> Result<Option<Vec<f64>>, Failure> {
        let failed = |cause: String| Failure::Numerical(format!("`{}` failed: {cause}", self.command()));

        let folder = tempfile::tempdir().map_err(|error| failed(error.to_string()))?;
        let call = Call {
            program: self,
            gap,
            seconds: time.as_secs().max(1),
            solution_file: folder.path().join("modes.sol"),
        };
        match call.solve(milp) {
            Ok(values) => Ok(Some(values)),
            Err(ResolutionError::Str(cause)) => Err(failed(cause.chars().take(MAX_MESSAGE_LENGTH).collect())),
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

/// One run of a program. The solvers of `good_lp` have no time limit for CPLEX, measure CBC's limit in processor time,
/// and leave files behind. This type reuses their arguments and their parsers, and adds the limits itself.
#[derive(Clone)]
struct Call {
    program: Program,
    gap: f64,
    seconds: u64,
    solution_file: PathBuf,
}

impl Call {
    fn solve(self, milp: &Milp) -> Result<Vec<f64>, ResolutionError> {
        let mut variables = ProblemVariables::new();
        let mut columns = Vec::new();
        let mut cost = Expression::default();
        for variable in &milp.variables {
            let column = good_lp::variable().min(variable.lower).max(variable.upper);
            let column = variables.add(if variable.is_integer { column.integer() } else { column });
            cost.add_mul(variable.cost, column);
            columns.push(column);
        }
        let mut model = variables.minimise(cost).using(LpSolver(self));
        for row in milp.rows.iter().filter(|row| !row.terms.is_empty()) {
            let sum: Expression =
                row.terms.iter().map(|&(column, coefficient)| coefficient * columns[column]).sum();
            model.add_constraint(if row.is_equality { sum.eq(row.right) } else { sum.leq(row.right) });
        }
        let solution = model.solve()?;
        Ok(columns.into_iter().map(|column| solution.value(column)).collect())
    }
}

impl SolverProgram for Call {
    fn command_name(&self) -> &str {
        self.program.command()
    }

    fn arguments(&self, model: &Path, solution_file: &Path) -> Vec<OsString> {
        let Self { gap, seconds, .. } = self;
        // The limits must come before the command to solve, so they are inserted at `position`.
        let (mut arguments, position, limits) = match self.program {
            Program::Cbc => {
                let limits = format!("ratiogap,{gap},timeMode,elapsed,seconds,{seconds}");
                (CbcSolver::new().arguments(model, solution_file), 1, limits)
            }
            Program::Glpk => (
                GlpkSolver::new().arguments(model, solution_file),
                0,
                format!("--mipgap,{gap},--tmlim,{seconds},--cuts"),
            ),
            Program::Gurobi => {
                let limits = format!("MIPGap={gap},TimeLimit={seconds},LogFile=");
                (GurobiSolver::new().arguments(model, solution_file), 0, limits)
            }
            Program::Cplex => {
                let limits = format!("set logfile *,set mip tolerances mipgap {gap},set timelimit {seconds}");
                (Cplex::default().arguments(model, solution_file), 1, limits)
            }
        };
        arguments.splice(position..position, limits.split(',').map(OsString::from));
        arguments
    }

    fn preferred_temp_solution_file(&self) -> Option<&Path> {
        Some(&self.solution_file)
    }

    fn parse_stdout_status(&self, output: &[u8]) -> Option<Status> {
        let status = match self.program {
            Program::Cbc | Program::Glpk => None,
            Program::Gurobi => GurobiSolver::new().parse_stdout_status(output),
            Program::Cplex => Cplex::default().parse_stdout_status(output),
        };
        // Without an answer there is no file to read, and `good_lp` skips the reading only for this status.
        if status == Some(Status::NotSolved) { Some(Status::Infeasible) } else { status }
    }
}

impl SolverWithSolutionParsing for Call {
    fn read_specific_solution<'a, P: LpProblem<'a>>(
        &self,
        file: &File,
        problem: Option<&'a P>,
    ) -> Result<Solution, String> {
        match self.program {
            Program::Cbc => CbcSolver::new().read_specific_solution(file, problem),
            Program::Glpk => GlpkSolver::new().read_specific_solution(file, problem),
            Program::Gurobi => GurobiSolver::new().read_specific_solution(file, problem),
            Program::Cplex => Cplex::default().read_specific_solution(file, problem),
        }
    }
}
