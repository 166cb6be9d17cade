//! Runs the core without the GIL, and carries signals, messages and errors across.

use std::io;
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{self, Receiver, Sender};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use pyo3::prelude::*;
use sbm_ooc::{ByteSize, Error, ErrorKind, Observer, Resources};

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
    /// Called now and then with the stage, how much of it is done, and how much there is.
    show: Option<Py<PyAny>>,
}

/// What the job's thread tells the calling thread.
enum Event {
    /// Asks the calling thread to run this closure.
    Call(Box<dyn FnOnce(&Watcher) + Send>),
    Ended,
}

/// Tells the calling thread when the job's thread has ended, even by a panic.
struct Ending(Sender<Event>);

impl Drop for Ending {
    fn drop(&mut self) {
        let _ = self.0.send(Event::Ended);
    }
}

/// The pending result of Python code that `Watcher::ask` has sent to the calling thread.
pub struct Answer<T>(Receiver<io::Result<T>>);

impl<T> Answer<T> {
    pub fn wait(self) -> io::Result<T> {
        self.0.recv().map_err(io::Error::other)?
    }
}

pub struct Watcher {
    caller: Sender<Event>,
    cancelled: AtomicBool,
    messages: Mutex<Vec<(String, bool)>>,
    /// The stage, how much of it is done, and how much there is.
    progress: Mutex<(String, u64, u64)>,
    /// The first exception that Python code raised for this job.
    raised: Mutex<Option<PyErr>>,
}

impl Watcher {
    fn new(caller: Sender<Event>) -> Self {
        Self {
            caller,
            cancelled: AtomicBool::default(),
            messages: Mutex::default(),
            progress: Mutex::default(),
            raised: Mutex::default(),
        }
    }

    /// Has the calling thread run Python code, while the job goes on. Ctrl-C interrupts it there, and
    /// some objects, such as SQLite's cursors, work on no other thread.
    pub fn ask<T: Send + 'static>(
        &self,
        code: impl FnOnce(Python<'_>) -> PyResult<T> + Send + 'static,
    ) -> Answer<T> {
        let (answer, answered) = mpsc::channel();
        let call = move |watcher: &Watcher| {
            if !watcher.cancelled() {
                let _ = answer.send(watcher.call(code));
            }
        };
        let _ = self.caller.send(Event::Call(Box::new(call)));
        Answer(answered)
    }

    /// Runs Python code on the current thread. An exception cancels the job, and `Job::run` raises it.
    pub fn call<T>(&self, code: impl FnOnce(Python<'_>) -> PyResult<T>) -> io::Result<T> {
        Python::attach(code).map_err(|exception| {
            self.raised
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
                .get_or_insert(exception);
            self.cancelled.store(true, Relaxed);
            io::Error::other("an exception")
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

    fn stage(&self, name: &str) {
        *self.progress.lock().unwrap_or_else(PoisonError::into_inner) = (name.into(), 0, 0);
    }

    fn progress(&self, done: u64, total: u64) {
        let mut progress = self.progress.lock().unwrap_or_else(PoisonError::into_inner);
        progress.1 = done;
        progress.2 = total;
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
        error.io_error().and_then(io::Error::raw_os_error),
    );
    Python::attach(|py| {
        py.import("sbm_ooc.errors")?
            .call_method1("_from_core", details)
            .map(PyErr::from_value)
    })
    .unwrap_or_else(|other| other)
}

/// The bytes of a `budget` such as "64MiB".
#[pyfunction]
pub fn budget_bytes(budget: &str) -> PyResult<u64> {
    budget.parse().map(ByteSize::bytes).map_err(exception)
}

/// Does what the job asks for until it ends, and runs `attend` now and then.
fn serve(events: Receiver<Event>, watcher: &Watcher, attend: impl Fn(Python<'_>) -> PyResult<()>) {
    let mut attended = Instant::now();
    loop {
        match events.recv_timeout(POLL) {
            Ok(Event::Ended) => return,
            Ok(Event::Call(call)) => call(watcher),
            Err(_) => {}
        }
        if attended.elapsed() >= POLL {
            let _ = watcher.call(&attend);
            attended = Instant::now();
        }
    }
}

impl Job {
    /// Runs `work` on a thread of its own, while this one watches for signals.
    pub fn run<T: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&Resources, &Arc<Watcher>) -> sbm_ooc::Result<T> + Send,
    ) -> PyResult<T> {
        let (caller, events) = mpsc::channel();
        let watcher = Arc::new(Watcher::new(caller.clone()));
        let mut resources = Resources::new(self.budget.parse().map_err(exception)?);
        resources.threads = self.threads;
        resources.temp_dir = self.temp_dir.clone();
        resources.observer = watcher.clone();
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
            if let Some(show) = &self.show {
                let progress = watcher
                    .progress
                    .lock()
                    .unwrap_or_else(PoisonError::into_inner)
                    .clone();
                show.call1(py, progress)?;
            }
            py.check_signals()
        };
        let outcome = py.detach(|| {
            std::thread::scope(|scope| {
                let thread = scope.spawn(|| {
                    let _ending = Ending(caller);
                    work(&resources, &watcher)
                });
                serve(events, &watcher, attend);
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
