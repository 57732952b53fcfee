//! Runs work on other threads, so that Python's own stay free and Ctrl-C is heard.

use elastihub::{Error, ErrorKind, Watch};
use pyo3::exceptions::{PyKeyboardInterrupt, PyRuntimeError};
use pyo3::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

const BETWEEN_LOOKS: Duration = Duration::from_millis(50);
/// As a main thread has.
const STACK_BYTES: usize = 8 << 20;

/// A forked process has none of its parent's threads, and so needs a pool of its own.
fn pool(_: Python) -> PyResult<&'static ThreadPool> {
    // Only a thread that holds the interpreter takes this lock, so no fork can find it taken.
    static POOL: Mutex<Option<(u32, &'static ThreadPool)>> = Mutex::new(None);
    let (mut held, process) = (POOL.lock().unwrap_or_else(PoisonError::into_inner), std::process::id());
    if let Some((_, pool)) = held.filter(|(owner, _)| *owner == process) {
        return Ok(pool);
    }
    let pool = ThreadPoolBuilder::new().stack_size(STACK_BYTES).build();
    let pool = Box::leak(Box::new(pool.map_err(|error| PyRuntimeError::new_err(error.to_string()))?));
    Ok(held.insert((process, pool)).1)
}

/// `show` is told the count and the message whenever the work is looked at.
pub fn run<T: Send + 'static>(
    python: Python,
    show: Option<&Bound<PyAny>>,
    job: impl FnOnce(&Watch) -> elastihub::Result<T> + Send + 'static,
) -> PyResult<T> {
    let (watch, (sender, mut receiver)) = (Watch::new(), channel());
    let watched = watch.clone();
    // Nobody is listening once Ctrl-C has been pressed.
    pool(python)?.spawn(move || _ = sender.send(catch_unwind(AssertUnwindSafe(|| job(&watched)))));
    loop {
        let waiting = &mut receiver;
        match python.detach(move || waiting.recv_timeout(BETWEEN_LOOKS)) {
            Ok(Ok(outcome)) => return outcome.map_err(|error| exception(python, &error)),
            Err(RecvTimeoutError::Timeout) => {}
            _ => {
                return Err(PyRuntimeError::new_err(
                    "elastihub failed on a fault of its own; please report the case",
                ));
            }
        }
        let shown = || show.map_or(Ok(()), |show| show.call1((watch.count(), watch.message())).map(drop));
        python.check_signals().and_then(|()| shown()).inspect_err(|_| watch.stop())?;
    }
}

pub fn exception(python: Python, error: &Error) -> PyErr {
    let class = match error.kind() {
        ErrorKind::Input => "InputError",
        ErrorKind::Infeasible => "InfeasibleError",
        ErrorKind::Unbounded => "UnboundedError",
        ErrorKind::Interrupted => return PyKeyboardInterrupt::new_err(()),
        _ => "ElastihubError",
    };
    let made =
        python.import("elastihub.errors").and_then(|errors| errors.call_method1(class, (error.to_string(),)));
    made.map_or_else(|failure| failure, PyErr::from_value)
}
