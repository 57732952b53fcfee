//! Ending work early: on request from another thread, or when its time is up.

use crate::error::{Error, ErrorKind, Result};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

/// A flag by which one thread asks another to stop. Its clones share the flag.
#[derive(Clone, Debug, Default)]
pub struct CancelToken(Arc<AtomicBool>);

/// Two tokens are equal if they share their flag.
impl PartialEq for CancelToken {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl CancelToken {
    pub fn cancel(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    pub fn is_cancelled(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }

    /// Fails once the work has been cancelled.
    pub fn check(&self) -> Result<()> {
        if self.is_cancelled() {
            Err(Error::new(ErrorKind::Interrupted, "the work was stopped"))
        } else {
            Ok(())
        }
    }

    /// A deadline that passes after `time`, or sooner if the work is cancelled.
    pub fn deadline_after(&self, time: Duration) -> Deadline {
        Deadline { at: Instant::now() + time, cancel: self.clone() }
    }
}

/// The moment at which a search must return the best answer that it has.
#[derive(Clone)]
pub struct Deadline {
    at: Instant,
    cancel: CancelToken,
}

impl Deadline {
    pub fn has_passed(&self) -> bool {
        self.is_cancelled() || Instant::now() >= self.at
    }

    /// Whether the work was cancelled, in which case nobody wants even a first answer.
    pub fn is_cancelled(&self) -> bool {
        self.cancel.is_cancelled()
    }

    pub fn time_left(&self) -> Duration {
        if self.is_cancelled() { Duration::ZERO } else { self.at.saturating_duration_since(Instant::now()) }
    }
}

/// The time that a study's search may take. It records whether it cut the search short, and its clones share that record.
#[derive(Clone)]
pub struct TimeLimit {
    time: Option<Duration>,
    start: Instant,
    cancel: CancelToken,
    was_reached: Arc<AtomicBool>,
}

impl TimeLimit {
    /// The limit runs from now. With no `time`, only cancellation ends the search.
    pub fn new(time: Option<Duration>, cancel: &CancelToken) -> Self {
        Self { time, start: Instant::now(), cancel: cancel.clone(), was_reached: Arc::default() }
    }

    pub fn restarted(&self) -> Self {
        Self::new(self.time, &self.cancel)
    }

    /// Whether the search must end. A yes is recorded, so ask only when there is work left to do.
    pub fn cuts_short(&self) -> bool {
        let is_reached =
            self.cancel.is_cancelled() || self.time.is_some_and(|time| self.start.elapsed() >= time);
        self.was_reached.fetch_or(is_reached, Ordering::Relaxed);
        is_reached
    }

    pub fn was_reached(&self) -> bool {
        self.was_reached.load(Ordering::Relaxed)
    }
}
