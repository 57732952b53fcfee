//! The program's exit statuses. Scripts depend on these numbers, which `--help` lists.

use crate::error::{Error, ErrorKind};
use crate::results::Answer;
use crate::results::status::Status;

#[derive(Clone, Copy)]
pub enum Exit {
    Done = 0,
    /// Anything went wrong that has no status of its own, such as a failed audit or a full disk.
    Failed = 1,
    BadInput = 2,
    InfeasibleOrUnbounded = 3,
    NotConverged = 4,
}

impl Exit {
    pub fn of_error(error: &Error) -> Self {
        match error.kind() {
            ErrorKind::Input => Self::BadInput,
            ErrorKind::Infeasible | ErrorKind::Unbounded => Self::InfeasibleOrUnbounded,
            ErrorKind::Other | ErrorKind::Interrupted => Self::Failed,
        }
    }

    /// A study can finish and save its answer even though some of its runs failed. The status then tells of those runs.
    pub fn of_answer(answer: &Answer) -> Self {
        let caveats = answer.caveats();
        match caveats.status {
            _ if caveats.audit_failed => Self::Failed,
            Some(Status::NotConverged) => Self::NotConverged,
            Some(Status::Infeasible | Status::Unbounded) => Self::InfeasibleOrUnbounded,
            Some(Status::Invalid) => Self::BadInput,
            Some(Status::Failed) => Self::Failed,
            Some(Status::Converged | Status::Valid) | None => Self::Done,
        }
    }
}
