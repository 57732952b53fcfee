//! A spinner or a progress bar on standard error. The Python package reads the same counts for its own display.

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use std::time::Duration;

/// Nothing is drawn until the work has lasted this long, so that a quick run does not flicker.
const DELAY: Duration = Duration::from_millis(250);

pub struct Progress(ProgressBar);

impl Progress {
    /// Starts as a spinner. If it is not `shown`, it only keeps count.
    pub fn new(shown: bool) -> Self {
        let style = ProgressStyle::with_template("{spinner} {elapsed} {msg}")
            .unwrap_or(ProgressStyle::default_spinner());
        let bar = ProgressBar::hidden().with_style(style).with_message("solving");
        if shown {
            let later = bar.downgrade();
            std::thread::spawn(move || {
                std::thread::sleep(DELAY);
                if let Some(bar) = later.upgrade().filter(|bar| !bar.is_finished()) {
                    bar.set_draw_target(ProgressDrawTarget::stderr());
                    bar.enable_steady_tick(DELAY);
                }
            });
        }
        Self(bar)
    }

    /// Turns the spinner into a bar of `total` parts, of which `done` are already finished.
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

    /// Hides the bar while `print` writes to the terminal.
    pub fn aside(&self, print: impl FnOnce()) {
        self.0.suspend(print);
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
