//! Runs the core without the GIL, and carries signals, messages and errors across.

use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use pyo3::prelude::*;
use sbm_ooc::{Error, ErrorKind, Observer, Resources};

/// How often the calling thread looks for Ctrl-C.
const POLL: Duration = Duration::from_millis(20);

/// The Python side's `Job`: the resources, where messages go, and whether to stop.
#[derive(FromPyObject)]
pub struct Job {
    budget: String,
    threads: Option<usize>,
    temp_dir: Option<PathBuf>,
    /// Called with a message, and whether it is a warning.
    tell: Py<PyAny>,
    /// Called to ask whether the caller has gone.
    stopped: Py<PyAny>,
}

#[derive(Default)]
pub struct Watcher {
    cancelled: AtomicBool,
    messages: Mutex<Vec<(String, bool)>>,
    /// The first exception that Python code raised for this job.
    raised: Mutex<Option<PyErr>>,
}

impl Watcher {
    /// Runs Python code from the job's thread. An exception ends the job, and is raised from it.
    pub fn call<T>(&self, code: impl FnOnce(Python<'_>) -> PyResult<T>) -> std::io::Result<T> {
        Python::attach(code).map_err(|exception| {
            self.raised
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
                .get_or_insert(exception);
            self.cancelled.store(true, Relaxed);
            std::io::Error::other("an exception")
        })
    }

    fn push(&self, message: &str, warns: bool) {
        self.messages
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .push((message.into(), warns));
    }
}

impl Observer for Watcher {
    fn notice(&self, message: &str) {
        self.push(message, false);
    }

    fn warning(&self, message: &str) {
        self.push(message, true);
    }

    fn cancelled(&self) -> bool {
        self.cancelled.load(Relaxed)
    }
}

/// The exception for `error`, from `sbm_ooc.errors`.
pub fn exception(error: Error) -> PyErr {
    let kind = match error.kind() {
        ErrorKind::Input => "input",
        ErrorKind::Io => "io",
        ErrorKind::Usage => "usage",
        ErrorKind::Budget => "budget",
        _ => "other",
    };
    let details = (
        kind,
        error.to_string(),
        error.sufficient_budget(),
        error.io_error().and_then(std::io::Error::raw_os_error),
    );
    Python::attach(|py| {
        py.import("sbm_ooc.errors")?
            .call_method1("_from_core", details)
            .map(PyErr::from_value)
    })
    .unwrap_or_else(|other| other)
}

impl Job {
    /// Runs `work` on a thread of its own, while this one watches for signals.
    pub fn run<T: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&Resources, &Watcher) -> sbm_ooc::Result<T> + Send,
    ) -> PyResult<T> {
        let (watcher, mut resources) = (
            Arc::new(Watcher::default()),
            Resources::new(self.budget.parse().map_err(exception)?),
        );
        (resources.threads, resources.temp_dir, resources.observer) =
            (self.threads, self.temp_dir.clone(), watcher.clone());
        let attend = |py: Python<'_>| {
            let messages = std::mem::take(
                &mut *watcher
                    .messages
                    .lock()
                    .unwrap_or_else(PoisonError::into_inner),
            );
            messages
                .into_iter()
                .try_for_each(|message| self.tell.call1(py, message).map(drop))?;
            watcher
                .cancelled
                .fetch_or(self.stopped.call0(py)?.is_truthy(py)?, Relaxed);
            py.check_signals()
        };
        let outcome = py.detach(|| {
            std::thread::scope(|scope| {
                let (running, ended) = mpsc::channel::<()>();
                let thread = scope.spawn(|| {
                    let _running = running;
                    work(&resources, &watcher)
                });
                while ended.recv_timeout(POLL) == Err(RecvTimeoutError::Timeout) {
                    let _ = watcher.call(attend);
                }
                thread
                    .join()
                    .unwrap_or_else(|panic| std::panic::resume_unwind(panic))
            })
        });
        let _ = watcher.call(attend);
        let raised = watcher
            .raised
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .take();
        raised.map_or_else(|| outcome.map_err(exception), Err)
    }
}
