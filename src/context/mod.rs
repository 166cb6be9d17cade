//! What every operation is given: a budget, threads, a temporary folder and an observer.

mod concession;
mod relay;
mod resources;
mod threads;

pub use concession::{Concession, Forgone, Remedy};
pub use relay::{Relay, Taker};
pub use resources::{Observer, Resources};

use std::fs::File;
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use crate::budget::{ByteSize, Ledger, Split, system};
use crate::error::{Error, ErrorKind, Result};

/// The live form of [`Resources`], for one operation or one job in it. Clones share everything.
#[derive(Clone)]
pub struct Context {
    /// The budget's fixed division into worker slots, windows and usable bytes.
    pub split: Split,
    /// The account of the usable part of the budget.
    pub ledger: Ledger,
    /// Threads in use.
    pub threads: usize,
    /// Receives progress, notices and warnings.
    pub observer: Arc<dyn Observer>,
    /// Whether this is the context of a job. Jobs run side by side, so the progress of one says nothing
    /// of the stage's.
    is_job: bool,
    shared: Arc<Shared>,
}

/// What an operation shares with its jobs.
pub struct Shared {
    /// The whole budget.
    pub budget: ByteSize,
    pool: OnceLock<Option<rayon::ThreadPool>>,
    /// Whether the pool's threads are being kept awake.
    pool_is_busy: AtomicBool,
    temp_dir: PathBuf,
    disk_allowed: AtomicBool,
    said: Mutex<Vec<&'static str>>,
    concessions: Mutex<Vec<Concession>>,
}

impl std::ops::Deref for Context {
    type Target = Shared;

    fn deref(&self) -> &Shared {
        &self.shared
    }
}

impl Context {
    /// A context with a new ledger for the budget. Nothing is refused yet, since the input decides what
    /// would be enough.
    pub fn new(resources: &Resources) -> Self {
        Self::with_split(resources, Split::of)
    }

    /// A context whose fixed buffers are the smallest, whatever the budget.
    pub fn frugal(resources: &Resources) -> Self {
        Self::with_split(resources, |budget| Split {
            usable: Split::of(budget).usable,
            ..Split::of(0)
        })
    }

    fn with_split(resources: &Resources, split: impl Fn(usize) -> Split) -> Self {
        let budget = usize::try_from(resources.budget.bytes())
            .unwrap_or(usize::MAX)
            .min(usize::MAX / 16);
        let split = split(budget);
        let cores = || std::thread::available_parallelism().map_or(1, usize::from);
        let shared = Shared {
            budget: resources.budget,
            pool: OnceLock::new(),
            pool_is_busy: AtomicBool::new(false),
            temp_dir: resources
                .temp_dir
                .clone()
                .unwrap_or_else(std::env::temp_dir),
            disk_allowed: AtomicBool::new(true),
            said: Mutex::default(),
            concessions: Mutex::default(),
        };
        Self {
            split,
            ledger: Ledger::new(budget),
            threads: resources
                .threads
                .unwrap_or_else(cores)
                .clamp(1, split.slots),
            observer: resources.observer.clone(),
            is_job: false,
            shared: Arc::new(shared),
        }
    }

    /// A copy of this context with at most `slots` workers, which leaves more memory for each.
    pub fn with_slots(&self, slots: usize) -> Self {
        let mut context = self.clone();
        context.split.slots = slots.clamp(1, self.split.slots);
        context
    }

    /// A copy of this context with twice the workers, whose memory the caller has reserved.
    pub fn with_doubled_slots(&self) -> Self {
        let mut context = self.clone();
        context.split.slots *= 2;
        context
    }

    /// A copy of this context that runs on one thread. Its sweeps are cut up as before, so results do
    /// not change.
    pub fn on_one_thread(&self) -> Self {
        Self {
            threads: 1,
            ..self.clone()
        }
    }

    /// A context for work that is repeated, and should not repeat its messages. It can still be cancelled.
    pub fn muted(&self) -> Self {
        struct Muted(Arc<dyn Observer>);

        impl Observer for Muted {
            fn cancelled(&self) -> bool {
                self.0.cancelled()
            }
        }

        Self {
            observer: Arc::new(Muted(self.observer.clone())),
            ..self.clone()
        }
    }

    /// A context for one of several jobs that run at once, with one thread and `bytes` of memory.
    fn for_job(&self, bytes: usize) -> Self {
        Self {
            ledger: self.ledger.for_job(bytes),
            is_job: true,
            ..self.with_slots(1).on_one_thread()
        }
    }

    /// Begins a named stage, for the progress bar and the memory report.
    pub fn stage(&self, name: &'static str) {
        if !self.is_job {
            self.ledger.enter_stage(name);
            self.observer.stage(name);
        }
    }

    /// Gives a notice, or a warning if it is `serious`, unless one on this `topic` has been given.
    pub fn say_once(&self, topic: &'static str, serious: bool, message: impl FnOnce() -> String) {
        let mut said = self.said.lock().unwrap_or_else(PoisonError::into_inner);
        if !said.contains(&topic) {
            said.push(topic);
            if serious {
                self.observer.warning(&message())
            } else {
                self.observer.notice(&message())
            }
        }
    }

    /// Whether [`Self::say_once`] has been called on this `topic`.
    pub fn has_said(&self, topic: &'static str) -> bool {
        self.said
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .contains(&topic)
    }

    /// Notes that the run goes without something. The first remedy given for it stands.
    pub fn give_way(&self, forgone: Forgone, remedy: Remedy) {
        let mut concessions = self
            .concessions
            .lock()
            .unwrap_or_else(PoisonError::into_inner);
        if concessions.iter().all(|earlier| earlier.forgone != forgone) {
            concessions.push(Concession { forgone, remedy });
        }
    }

    /// Returns the concessions so far, and forgets them.
    pub fn take_concessions(&self) -> Vec<Concession> {
        std::mem::take(
            &mut self
                .concessions
                .lock()
                .unwrap_or_else(PoisonError::into_inner),
        )
    }

    /// Runs `work`, and forgets the concessions that it makes.
    pub fn without_concessions<T>(&self, work: impl FnOnce() -> T) -> T {
        let earlier = self.take_concessions();
        let outcome = work();
        self.take_concessions();
        for concession in earlier {
            self.give_way(concession.forgone, concession.remedy);
        }
        outcome
    }

    /// Fails if the observer wants the run to stop.
    pub fn check(&self) -> Result<()> {
        if self.observer.cancelled() {
            Err(Error::new(ErrorKind::Cancelled, "cancelled"))
        } else {
            Ok(())
        }
    }

    /// Reports progress, and gives the observer its chance to stop the run.
    pub fn progress(&self, done: u64, total: u64) -> Result<()> {
        if !self.is_job {
            self.observer.progress(done, total);
        }
        self.check()
    }

    /// From now on, whatever would spill is refused instead.
    pub fn forbid_disk(&self) {
        self.disk_allowed.store(false, Ordering::Relaxed);
    }

    /// Lifts the ban on temporary files, if their folder can be written to, and says whether it can.
    pub fn allow_disk(&self) -> bool {
        let works = tempfile::tempfile_in(&self.temp_dir).is_ok();
        self.disk_allowed.fetch_or(works, Ordering::Relaxed);
        works
    }

    /// Whether temporary files may be made.
    pub fn disk_allowed(&self) -> bool {
        self.disk_allowed.load(Ordering::Relaxed)
    }

    /// A file with no name, which the system removes however the process ends.
    pub fn temp_file(&self) -> Result<File> {
        let file = tempfile::tempfile_in(&self.temp_dir).map_err(|cause| self.temp_error(cause))?;
        if system::is_in_ram(&file) {
            self.say_once("temporary folder", true, || {
                format!(
                    "the temporary folder {} is in RAM, so its files use memory outside the budget; \
                     point --temp-dir at a disk",
                    self.temp_dir.display()
                )
            });
        }
        Ok(file)
    }

    /// Explains a failure of a temporary file.
    pub fn temp_error(&self, cause: std::io::Error) -> Error {
        let folder = self.temp_dir.display();
        Error::io(
            format!("cannot use the temporary folder {folder} (choose another with --temp-dir)"),
            cause,
        )
    }

    /// A context with a budget of `mebibytes`.
    #[cfg(test)]
    pub fn for_test(mebibytes: u64) -> Self {
        Self::new(&Resources::new(ByteSize::mib(mebibytes)))
    }
}
