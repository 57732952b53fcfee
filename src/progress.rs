//! Progress on standard error. It draws nothing unless that is a terminal, or before work has lasted a moment.

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

pub struct Progress {
    bar: ProgressBar,
    /// True until it is first drawn; false from the start if it never should be.
    waiting: AtomicBool,
}

impl Progress {
    pub fn new(shown: bool) -> Self {
        let bar = ProgressBar::hidden().with_style(
            ProgressStyle::with_template("{spinner} {elapsed} {msg}")
                .unwrap_or(ProgressStyle::default_spinner()),
        );
        Self { bar, waiting: AtomicBool::new(shown) }
    }

    /// Becomes a bar with the time left.
    pub fn count_to(&self, total: usize, done: usize) {
        self.bar.set_style(
            ProgressStyle::with_template("{wide_bar} {pos}/{len}, {eta} left {msg}")
                .unwrap_or(ProgressStyle::default_bar()),
        );
        self.bar.set_length(total as u64);
        self.bar.set_position(done as u64);
        self.bar.reset_eta();
    }

    pub fn advance(&self) {
        self.appear();
        self.bar.inc(1);
    }

    pub fn say(&self, message: String) {
        self.appear();
        self.bar.set_message(message);
    }

    fn appear(&self) {
        if self.waiting.load(Ordering::Relaxed)
            && self.bar.elapsed() > Duration::from_millis(200)
            && self.waiting.swap(false, Ordering::Relaxed)
        {
            self.bar.set_draw_target(ProgressDrawTarget::stderr());
            self.bar.enable_steady_tick(Duration::from_millis(200));
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}
