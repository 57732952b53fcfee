//! Answers the page's requests. It knows nothing of HTTP, and any number of threads may call it at once.
//!
//! This file solves states. `requests` reads each request and writes its reply, `curve` solves a control's whole range,
//! `jobs` cancels work that is no longer wanted, and `recent` keeps the last few results.

mod curve;
mod jobs;
mod recent;
mod requests;

pub use requests::Reply;

use super::controls::Controls;
use super::page;
use super::protocol::State;
use super::setup::Setup;
use crate::case::{Document, keys};
use crate::error::{Error, Result};
use crate::progress::Progress;
use crate::report::frame::{Audience, Framer, Point};
use crate::report::{Gallery, Theme};
use crate::results::Answer;
use crate::study::run::Keep;
use crate::study::session::Session;
use jobs::{Job, Jobs};
use recent::Recent;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::{Duration, Instant};

/// Besides the start's, the answers of the present and the pinned state of two tabs.
const KEPT_ANSWERS: usize = 4;
/// The points of about ten curves.
const KEPT_POINTS: usize = 256;
/// One for each of two tabs that are solving at once. A further one starts cold.
const KEPT_SESSIONS: usize = 2;
/// A request waits this long for the work that it cancelled to give back its warm session, and then starts cold.
const HANDOVER: Duration = Duration::from_millis(300);
/// How often a waiting request looks whether it can go on.
const POLL_INTERVAL: Duration = Duration::from_millis(2);

const PROGRAM_KEY: &str = "solver.program";
const PROGRAM_NOTE: &str = "`solver.program` has no effect here: an installed solver needs files on disk and cannot be \
                            cancelled, so the built-in search chooses the modes";

pub struct Explorer {
    controls: Controls,
    theme: Theme,
    setup: Setup,
    /// It is set by [`Explorer::solve_start`], and requests wait for it.
    start: OnceLock<Start>,
    start_progress: Progress,
    /// The sessions that are not in use. The last is the warmest.
    sessions: Mutex<Vec<Session>>,
    answers: Recent<State, Result<Arc<Answer>>>,
    points: Recent<State, Point>,
    jobs: Jobs,
}

/// The case as it was opened, solved.
struct Start {
    answer: Result<Arc<Answer>>,
    /// It chose from that answer which results to show.
    framer: Framer,
    time: Duration,
}

impl Explorer {
    /// Checks the start, but does not solve it, so that the page of a slow case opens at once.
    pub fn new(controls: Controls, theme: Theme) -> Result<Self> {
        Ok(Self {
            setup: Setup::new("live", &controls.apply(&State::default())?.model()?),
            controls,
            theme,
            start: OnceLock::new(),
            start_progress: Progress::new(false),
            sessions: Mutex::default(),
            answers: Recent::new(KEPT_ANSWERS),
            points: Recent::new(KEPT_POINTS),
            jobs: Jobs::default(),
        })
    }

    pub fn page(&self) -> String {
        page::html(&self.setup)
    }

    /// Solves the start, without which no state is answered. No move cancels this, as every move is measured from it.
    /// Returns the warnings for the terminal, which are those that the page does not show.
    pub fn solve_start(&self) -> Vec<String> {
        let clock = Instant::now();
        let answer = without_panic(|| {
            let document = self.controls.apply(&State::default())?;
            self.solve(document, &self.start_progress, Keep::Iterations).map(Arc::new)
        });
        let time = clock.elapsed();
        let framer = Framer::new(self.theme.clone(), answer.as_deref().ok(), Audience::Author);
        match &self.start.get_or_init(|| Start { answer, framer, time }).answer {
            Ok(answer) => Gallery::new(answer, &self.theme).warnings.into_iter().collect(),
            Err(error) => vec![format!("the case has no answer until you move a control: {error}")],
        }
    }

    /// Waits until the start is solved, and until the jobs that this one cancelled have made way.
    fn start_for(&self, job: &Job) -> Result<&Start> {
        let clock = Instant::now();
        loop {
            job.cancel.check()?;
            match self.start.get() {
                Some(start) if clock.elapsed() > HANDOVER || self.jobs.have_made_way_for(job) => {
                    return Ok(start);
                }
                Some(_) => {}
                None => job.progress.say(self.start_progress.message()),
            }
            std::thread::sleep(POLL_INTERVAL);
        }
    }

    /// The answer of a state, with its iterations. A failure is kept too, as a diagnosis can take longer than a solve.
    fn answer_of(&self, state: &State, start: &Start, job: &Job) -> Result<Arc<Answer>> {
        if *state == State::default() {
            return start.answer.clone();
        }
        if let Some(known) = self.answers.get(state) {
            return known;
        }
        let answer =
            self.solve(self.document_for(state, job)?, &job.progress, Keep::Iterations).map(Arc::new);
        job.cancel.check()?;
        self.answers.insert(state.clone(), answer.clone());
        answer
    }

    fn document_for(&self, state: &State, job: &Job) -> Result<Document> {
        let mut document = self.controls.apply(state)?;
        document.cancel = job.cancel.clone();
        Ok(document)
    }

    fn solve(&self, mut document: Document, progress: &Progress, keep: Keep) -> Result<Answer> {
        // An installed solver is the only part of a run that writes to disk or starts a program.
        let had_program = document.get(PROGRAM_KEY).is_some();
        if had_program {
            document.set(PROGRAM_KEY, keys::REMOVE.into())?;
        }
        // A session that panics is not put back.
        let mut session = lock(&self.sessions).pop().unwrap_or_default();
        let run = session.solve(&document, progress, keep);
        let mut sessions = lock(&self.sessions);
        if sessions.len() < KEPT_SESSIONS {
            sessions.push(session);
        }
        let mut run = run?;
        run.summary.warnings.extend(had_program.then(|| PROGRAM_NOTE.into()));
        Ok(Answer::Run(run.into()))
    }

    /// The command that gives this state's answer.
    fn command(&self, state: &State) -> String {
        let command = self.controls.command(state);
        match self.controls.apply(state).is_ok_and(|document| document.get(PROGRAM_KEY).is_some()) {
            true => format!("{command} --set {PROGRAM_KEY}={}", keys::REMOVE),
            false => command,
        }
    }
}

/// Turns a panic into an error, so that a fault at one setting leaves all others to be explored.
fn without_panic<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|_| {
        Err(Error::other("elastihub failed on a fault of its own")
            .mend("please report the case and this setting, with what the terminal shows"))
    })
}

/// No lock here is held while anything is solved or drawn, so a panic cannot leave what it guards half changed.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_panic_becomes_an_error_and_leaves_a_lock_usable() {
        let shared = Mutex::new(1);
        let outcome: Result<()> = without_panic(|| {
            let _held = lock(&shared);
            panic!("a fault");
        });
        assert!(outcome.unwrap_err().to_string().contains("a fault of its own"));
        assert_eq!(*lock(&shared), 1);
    }
}
