//! Runs the library on worker threads, so that other Python threads keep running and Ctrl-C stops the work.

use crate::errors::to_python;
use elastihub::Watch;
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

/// The waiting thread checks for Ctrl-C and shows progress this often, which feels immediate to a user.
const POLL_INTERVAL: Duration = Duration::from_millis(50);
/// Workers get as large a stack as a main thread has, which is more than Rust's default for other threads.
const STACK_BYTES: usize = 8 << 20;

/// Returns this process's thread pool. A forked process inherits none of its parent's threads, so it builds a
/// new pool.
fn pool(_: Python) -> PyResult<&'static ThreadPool> {
    // Only a thread that holds the interpreter lock takes this mutex, so it is never locked during a fork.
    static POOL: Mutex<Option<(u32, &'static ThreadPool)>> = Mutex::new(None);
    let mut cached = POOL.lock().unwrap_or_else(PoisonError::into_inner);
    let process = std::process::id();
    if let Some((_, pool)) = cached.filter(|(owner, _)| *owner == process) {
        return Ok(pool);
    }
    let pool = ThreadPoolBuilder::new().stack_size(STACK_BYTES).build();
    let pool = Box::leak(Box::new(pool.map_err(|error| PyRuntimeError::new_err(error.to_string()))?));
    Ok(cached.insert((process, pool)).1)
}

/// Runs `job` on the pool and waits for it, calling `show` with the progress at each poll.
///
/// Ctrl-C, or an exception in `show`, asks the job to stop and returns at once. A panic becomes a
/// `RuntimeError`.
pub fn run<T: Send + 'static>(
    python: Python,
    show: Option<&Bound<PyAny>>,
    job: impl FnOnce(&Watch) -> elastihub::Result<T> + Send + 'static,
) -> PyResult<T> {
    let watch = Watch::new();
    let (sender, mut receiver) = channel();
    let watched = watch.clone();
    // Sending fails if the caller has already returned after Ctrl-C, and that is harmless.
    pool(python)?.spawn(move || _ = sender.send(catch_unwind(AssertUnwindSafe(|| job(&watched)))));
    loop {
        let waiting = &mut receiver;
        match python.detach(move || waiting.recv_timeout(POLL_INTERVAL)) {
            Ok(Ok(outcome)) => return to_python(python, outcome),
            Err(RecvTimeoutError::Timeout) => {}
            _ => {
                return Err(PyRuntimeError::new_err(
                    "elastihub failed on a fault of its own; please report the case",
                ));
            }
        }
        let show_progress = || match show {
            Some(show) => show.call1((watch.count(), watch.message())).map(drop),
            None => Ok(()),
        };
        python.check_signals().and_then(|()| show_progress()).inspect_err(|_| watch.stop())?;
    }
}
