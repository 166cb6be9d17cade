//! A context's threads. Nothing that runs on them may depend on how many there are.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use rayon::prelude::*;

use super::Context;
use crate::error::Result;

impl Context {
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
        let work = Mutex::new(Some(work));
        let finished = AtomicBool::new(false);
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
}
