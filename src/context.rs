//! What every operation is given: a budget, threads, a temporary folder and an observer.

use std::fs::File;
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use rayon::prelude::*;

use crate::budget::{ByteSize, Ledger, Split, system};
use crate::error::{Error, ErrorKind, Result};

/// Watches a run. Every method does nothing by default, and any may be called from any thread.
pub trait Observer: Send + Sync {
    /// A stage begins.
    fn stage(&self, _name: &str) {}
    /// The current pass has done `done` units out of `total`, which is 0 when unknown.
    fn progress(&self, _done: u64, _total: u64) {}
    /// Something was done that the user should know about.
    fn notice(&self, _message: &str) {}
    /// The result may be worse than the user expects.
    fn warning(&self, _message: &str) {}
    /// From now on the run should hold at most `bytes` of heap. A counting allocator can enforce it.
    fn heap_limit(&self, _bytes: u64) {}
    /// Polled many times a second. `true` ends the run with [`ErrorKind::Cancelled`].
    fn cancelled(&self) -> bool {
        false
    }
}

struct Silent;

impl Observer for Silent {}

/// What an operation may use.
#[derive(Clone)]
#[non_exhaustive]
pub struct Resources {
    /// The cap on resident memory. It includes a fixed allowance for the program itself, so in a
    /// larger program it bounds what the call adds.
    pub budget: ByteSize,
    /// The most threads to use; `None` for one for each core. It never changes a result.
    pub threads: Option<usize>,
    /// Where temporary files go; `None` for the system's folder.
    pub temp_dir: Option<PathBuf>,
    /// Receives progress and notices.
    pub observer: Arc<dyn Observer>,
}

impl Resources {
    /// Silent resources with this budget.
    pub fn new(budget: ByteSize) -> Self {
        Self {
            budget,
            threads: None,
            temp_dir: None,
            observer: Arc::new(Silent),
        }
    }
}

impl Default for Resources {
    /// 1 GiB, or half of what the machine or container allows if that is less.
    fn default() -> Self {
        Self::new(ByteSize::new(
            system::memory_allowed()
                .map_or(u64::MAX, |all| all / 2)
                .min(1 << 30),
        ))
    }
}

/// The live form of [`Resources`], for one operation. Clones share everything.
#[derive(Clone)]
pub struct Context(Arc<Shared>);

/// The parts of a [`Context`].
pub struct Shared {
    /// The whole budget.
    pub budget: ByteSize,
    /// Its fixed division.
    pub split: Split,
    /// The account of the rest.
    pub ledger: Ledger,
    /// Who to tell.
    pub observer: Arc<dyn Observer>,
    /// Threads in use, at most `split.slots`.
    pub threads: usize,
    pool: OnceLock<Option<rayon::ThreadPool>>,
    temp_dir: PathBuf,
    disk_allowed: AtomicBool,
    said: Mutex<Vec<&'static str>>,
}

impl std::ops::Deref for Context {
    type Target = Shared;

    fn deref(&self) -> &Shared {
        &self.0
    }
}

impl Context {
    /// Opens the account. Nothing is refused yet, since the input decides what would be enough.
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
        Self(Arc::new(Shared {
            budget: resources.budget,
            split,
            ledger: Ledger::new(budget),
            observer: resources.observer.clone(),
            threads: resources
                .threads
                .unwrap_or_else(cores)
                .clamp(1, split.slots),
            pool: OnceLock::new(),
            temp_dir: resources
                .temp_dir
                .clone()
                .unwrap_or_else(std::env::temp_dir),
            disk_allowed: AtomicBool::new(true),
            said: Mutex::default(),
        }))
    }

    /// Begins a named stage, for the progress bar and the memory report.
    pub fn stage(&self, name: &'static str) {
        self.ledger.enter_stage(name);
        self.observer.stage(name);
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
        self.observer.progress(done, total);
        self.check()
    }

    /// The pool, unless there is one thread or the system will not start more.
    fn pool(&self) -> Option<&rayon::ThreadPool> {
        let build = || {
            rayon::ThreadPoolBuilder::new()
                .num_threads(self.threads)
                .build()
                .ok()
        };
        self.pool
            .get_or_init(|| if self.threads > 1 { build() } else { None })
            .as_ref()
    }

    /// Runs `work` on a pool thread, from which many short calls of [`Self::each`] are cheap.
    pub fn in_pool<R: Send>(&self, work: impl FnOnce() -> R + Send) -> R {
        match self.pool() {
            Some(pool) => pool.install(work),
            None => work(),
        }
    }

    /// The same, with the other threads kept awake between calls. Waking one can take longer than
    /// the work that it is woken for.
    pub fn in_busy_pool(&self, work: impl FnOnce() -> Result<()> + Send) -> Result<()> {
        const PATIENCE: Duration = Duration::from_millis(2);
        /// Lets the other threads go, even if the work panics.
        struct Finished<'a>(&'a AtomicBool);
        impl Drop for Finished<'_> {
            fn drop(&mut self) {
                self.0.store(true, Ordering::Relaxed);
            }
        }
        let Some(pool) = self.pool() else {
            return work();
        };
        let (work, finished) = (Mutex::new(Some(work)), AtomicBool::new(false));
        let outcomes = pool.broadcast(|_| {
            let mine = work.lock().unwrap_or_else(PoisonError::into_inner).take();
            if let Some(work) = mine {
                let _finished = Finished(&finished);
                return Some(work());
            }
            let mut busy = Instant::now();
            while !finished.load(Ordering::Relaxed) {
                match rayon::yield_now() {
                    Some(rayon::Yield::Executed) => busy = Instant::now(),
                    _ if busy.elapsed() < PATIENCE => std::thread::yield_now(),
                    _ => std::thread::sleep(PATIENCE / 10),
                }
            }
            None
        });
        outcomes.into_iter().flatten().collect()
    }

    /// Runs two jobs, at once if there are threads for it.
    pub fn join<A: Send, B: Send>(
        &self,
        a: impl FnOnce() -> A + Send,
        b: impl FnOnce() -> B + Send,
    ) -> (A, B) {
        match self.pool() {
            Some(pool) => pool.join(a, b),
            None => (a(), b()),
        }
    }

    /// Runs `job` on another thread, if there is one, while this thread runs `own`.
    pub fn beside<A: Send, B>(
        &self,
        job: impl FnOnce() -> Result<A> + Send,
        own: impl FnOnce() -> Result<B>,
    ) -> Result<B> {
        let Some(pool) = self.pool() else {
            return job().and_then(|_| own());
        };
        let mut outcome = Ok(());
        let own = pool.in_place_scope(|scope| {
            scope.spawn(|_| outcome = job().map(drop));
            own()
        });
        outcome.and(own)
    }

    /// Calls `work` on every item, in parallel. The error of the earliest item wins.
    pub fn each<T: Send>(
        &self,
        items: &mut [T],
        work: impl Fn(&mut T) -> Result<()> + Sync,
    ) -> Result<()> {
        match self.pool().filter(|_| items.len() > 1) {
            Some(pool) => pool.install(|| {
                items
                    .par_iter_mut()
                    .with_max_len(1)
                    .map(&work)
                    .reduce(|| Ok(()), Result::and)
            }),
            None => items.iter_mut().try_for_each(work),
        }
    }

    /// From now on, whatever would spill is refused instead.
    pub fn forbid_disk(&self) {
        self.disk_allowed.store(false, Ordering::Relaxed);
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
