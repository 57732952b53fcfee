//! Progress on standard error, which draws nothing until work has lasted a moment; and stopping work early.

use crate::error::{Error, ErrorKind, Result};
use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Arc, PoisonError, RwLock};
use std::time::{Duration, Instant};

const MOMENT: Duration = Duration::from_millis(250);

pub struct Progress(ProgressBar);

impl Progress {
    pub fn new(shown: bool) -> Self {
        let style = ProgressStyle::with_template("{spinner} {elapsed} {msg}")
            .unwrap_or(ProgressStyle::default_spinner());
        let bar = ProgressBar::hidden().with_style(style).with_message("solving");
        if shown {
            let later = bar.downgrade();
            std::thread::spawn(move || {
                std::thread::sleep(MOMENT);
                if let Some(bar) = later.upgrade().filter(|bar| !bar.is_finished()) {
                    bar.set_draw_target(ProgressDrawTarget::stderr());
                    bar.enable_steady_tick(MOMENT);
                }
            });
        }
        Self(bar)
    }

    /// Becomes a bar with the time left.
    pub fn count_to(&self, total: usize, done: usize) {
        self.0.set_style(
            ProgressStyle::with_template("{wide_bar} {pos}/{len}, {eta} left {msg}")
                .unwrap_or(ProgressStyle::default_bar()),
        );
        self.0.set_message("");
        self.0.set_length(total as u64);
        self.0.set_position(done as u64);
        self.0.reset_eta();
    }

    /// How many parts are done and how many there are, once they are counted.
    pub fn count(&self) -> Option<(u64, u64)> {
        self.0.length().map(|total| (self.0.position(), total))
    }

    pub fn message(&self) -> String {
        self.0.message()
    }

    pub fn advance(&self) {
        self.0.inc(1);
    }

    pub fn say(&self, message: String) {
        self.0.set_message(message);
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.0.finish_and_clear();
    }
}

/// Names some work, so that another thread can ask it to end. Being a number, it travels with settings that are copied.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Stop(u64);

static STOPPED: RwLock<Vec<Stop>> = RwLock::new(Vec::new());
/// Spares work that began after every stop from taking the lock.
static LAST_STOPPED: AtomicU64 = AtomicU64::new(0);

impl Stop {
    pub fn new() -> Self {
        static NEXT: AtomicU64 = AtomicU64::new(1);
        Self(NEXT.fetch_add(1, Ordering::Relaxed))
    }

    pub fn ask(self) {
        STOPPED.write().unwrap_or_else(PoisonError::into_inner).push(self);
        LAST_STOPPED.fetch_max(self.0, Ordering::Release);
    }

    pub fn is_asked(self) -> bool {
        (1..=LAST_STOPPED.load(Ordering::Acquire)).contains(&self.0)
            && STOPPED.read().unwrap_or_else(PoisonError::into_inner).contains(&self)
    }

    pub fn check(self) -> Result<()> {
        if self.is_asked() { Err(Error::new(ErrorKind::Interrupted, "the work was stopped")) } else { Ok(()) }
    }

    pub fn or_after(self, time: Duration) -> Deadline {
        Deadline { at: Instant::now() + time, stop: self }
    }
}

/// When a search must give what it has.
#[derive(Clone, Copy)]
pub struct Deadline {
    at: Instant,
    stop: Stop,
}

impl Deadline {
    pub fn has_passed(self) -> bool {
        self.stop.is_asked() || Instant::now() >= self.at
    }

    /// Whether the work was asked to end, so that nobody wants even a first answer.
    pub fn is_stopped(self) -> bool {
        self.stop.is_asked()
    }

    pub fn time_left(self) -> Duration {
        if self.stop.is_asked() { Duration::ZERO } else { self.at.saturating_duration_since(Instant::now()) }
    }
}

/// The time that a study's search may take, and whether it has cut any of that search short. Its clones share that record.
#[derive(Clone)]
pub struct TimeLimit {
    time: Option<Duration>,
    start: Instant,
    stop: Stop,
    was_reached: Arc<AtomicBool>,
}

impl TimeLimit {
    /// It runs from now. With no `time`, only `stop` ends the search.
    pub fn new(time: Option<Duration>, stop: Stop) -> Self {
        Self { time, start: Instant::now(), stop, was_reached: Arc::default() }
    }

    pub fn restarted(&self) -> Self {
        Self::new(self.time, self.stop)
    }

    /// Whether the search must end. A yes is recorded, so ask only when there is work left to do.
    pub fn cuts_short(&self) -> bool {
        let is_reached = self.stop.is_asked() || self.time.is_some_and(|time| self.start.elapsed() >= time);
        self.was_reached.fetch_or(is_reached, Ordering::Relaxed);
        is_reached
    }

    pub fn was_reached(&self) -> bool {
        self.was_reached.load(Ordering::Relaxed)
    }
}
