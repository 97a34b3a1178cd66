//! Work on other threads, while the caller's waits without the GIL and listens for Ctrl-C.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use wobtrace::{Error, Monitor, Options, Result, parse_bytes, parse_duration};

use crate::convert::exception;

/// How often the caller's thread looks for signals and shows progress.
const TICK: Duration = Duration::from_millis(50);
/// How long cancelled work is waited for. After that it is left to end by itself.
const PATIENCE: Duration = Duration::from_millis(500);

/// A call's options, and its progress callback.
#[pyclass(frozen, module = "wobtrace._native")]
pub struct Run {
    options: Options,
    progress: Option<Py<PyAny>>,
}

#[derive(Default)]
struct Watcher {
    is_cancelled: AtomicBool,
    latest: Mutex<(f64, String)>,
}

impl Monitor for Watcher {
    fn is_interrupted(&self) -> bool {
        self.is_cancelled.load(Ordering::Relaxed)
    }

    fn progress(&self, done: f64, status: &str) {
        *self.latest.lock().unwrap_or_else(PoisonError::into_inner) = (done, status.to_owned());
    }
}

#[pymethods]
impl Run {
    #[new]
    #[pyo3(signature = (*, samples=None, time=None, error=None, abs_error=None, seed=0, threads=None, memory=None, progress=None))]
    #[expect(clippy::too_many_arguments, reason = "they are Python's keywords")]
    fn new(
        samples: Option<u64>,
        time: Option<&str>,
        error: Option<f64>,
        abs_error: Option<f64>,
        seed: u64,
        threads: Option<usize>,
        memory: Option<&str>,
        progress: Option<Py<PyAny>>,
    ) -> PyResult<Self> {
        let refusal =
            |key: &str, cause: String| exception(Error::input(format!("`{key}`: {cause}")));
        let mut options = Options::default();
        (options.samples, options.error, options.abs_error) = (samples, error, abs_error);
        (options.seed, options.threads) = (seed, threads);
        options.time = time.map(parse_duration).transpose().map_err(|own| refusal("time", own))?;
        options.memory =
            memory.map(parse_bytes).transpose().map_err(|own| refusal("memory", own))?;
        Ok(Self { options, progress })
    }
}

impl Run {
    /// As `wait`, for `work` that would otherwise use rayon's global pool, which a `fork` leaves
    /// dead.
    pub fn on_threads<T: Send + 'static>(
        &self,
        py: Python,
        work: impl FnOnce(&Options) -> Result<T> + Send + 'static,
    ) -> PyResult<T> {
        self.wait(py, |options| {
            let mut within = options.clone();
            within.threads = None;
            options.install(|| work(&within))
        })
    }

    /// Does `work` on another thread. It owns all that it uses, so Ctrl-C need not wait for a step
    /// that cannot be cancelled.
    pub fn wait<T: Send + 'static>(
        &self,
        py: Python,
        work: impl FnOnce(&Options) -> Result<T> + Send + 'static,
    ) -> PyResult<T> {
        let (watcher, mut options) = (Arc::new(Watcher::default()), self.options.clone());
        options.monitor = Some(watcher.clone());
        let (sender, mut receiver) = channel();
        // If the caller has stopped waiting, the result is dropped.
        std::thread::Builder::new().spawn(move || drop(sender.send(work(&options))))?;
        let mut receive = |wait: Duration| {
            let receiver = &mut receiver;
            py.detach(move || receiver.recv_timeout(wait))
        };
        loop {
            match receive(TICK) {
                Ok(outcome) => return outcome.map_err(exception),
                Err(RecvTimeoutError::Disconnected) => {
                    return Err(PyRuntimeError::new_err(
                        "wobtrace panicked; standard error says where",
                    ));
                }
                Err(RecvTimeoutError::Timeout) => {}
            }
            if let Err(error) = py.check_signals().and_then(|()| self.show(py, &watcher)) {
                watcher.is_cancelled.store(true, Ordering::Relaxed);
                drop(receive(PATIENCE));
                return Err(error);
            }
        }
    }

    fn show(&self, py: Python, watcher: &Watcher) -> PyResult<()> {
        let latest = watcher.latest.lock().unwrap_or_else(PoisonError::into_inner).clone();
        self.progress.as_ref().map_or(Ok(()), |progress| progress.call1(py, latest).map(drop))
    }
}
