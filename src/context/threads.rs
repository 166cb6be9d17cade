//! A context's threads. Nothing that runs on them may depend on how many there are.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use super::Context;
use crate::error::Result;

/// How long a thread without work stays awake.
const PATIENCE: Duration = Duration::from_millis(20);

impl Context {
    /// The pool, unless there is one thread or the system will not start more.
    fn pool(&self) -> Option<&rayon::ThreadPool> {
        let build = || {
            rayon::ThreadPoolBuilder::new()
                .num_threads(self.threads)
                .build()
                .ok()
        };
        if self.threads == 1 {
            return None;
        }
        self.pool.get_or_init(build).as_ref()
    }

    /// Runs `work` on a pool thread, from which many short calls of [`Self::each`] are cheap.
    pub fn in_pool<R: Send>(&self, work: impl FnOnce() -> R + Send) -> R {
        match self.pool() {
            Some(pool) => pool.install(work),
            None => work(),
        }
    }

    /// Runs `work` on a pool thread, and keeps the pool's other threads awake between its calls of
    /// `each`. Waking a thread can take longer than the work that it is woken for.
    pub fn in_busy_pool<R: Send>(&self, work: impl FnOnce() -> R + Send) -> R {
        /// Lets the other threads go, even if the work panics.
        struct Finished<'a>(&'a AtomicBool);
        impl Drop for Finished<'_> {
            fn drop(&mut self) {
                self.0.store(false, Ordering::Relaxed);
            }
        }
        let Some(pool) = self.pool() else {
            return work();
        };
        if self.pool_is_busy.swap(true, Ordering::Relaxed) {
            return work();
        }
        let work = Mutex::new(Some(work));
        let outcomes = pool.broadcast(|_| {
            let mine = work.lock().unwrap_or_else(PoisonError::into_inner).take();
            if let Some(work) = mine {
                let _finished = Finished(&self.pool_is_busy);
                return Some(work());
            }
            let mut busy = Instant::now();
            while self.pool_is_busy.load(Ordering::Relaxed) {
                match rayon::yield_now() {
                    Some(rayon::Yield::Executed) => busy = Instant::now(),
                    _ if busy.elapsed() < PATIENCE => std::thread::yield_now(),
                    // The naps grow, since a cluster's driver can wait for seconds.
                    _ => std::thread::sleep(PATIENCE.min(busy.elapsed() / 100)),
                }
            }
            None
        });
        let outcome = outcomes.into_iter().flatten().next();
        outcome.expect("one of the threads took the work")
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

    /// Runs `work` on each of `jobs`, at most `at_once` at a time, and returns the results in order.
    /// Each gets a context of its own with `bytes` of memory, all of which it must give back.
    pub fn jobs<J: Send, R: Send>(
        &self,
        jobs: Vec<J>,
        at_once: usize,
        bytes: usize,
        work: impl Fn(&Self, J) -> Result<R> + Sync,
    ) -> Result<Vec<R>> {
        let count = jobs.len();
        let queue = Mutex::new(jobs.into_iter().enumerate());
        let take = || queue.lock().unwrap_or_else(PoisonError::into_inner).next();
        let done = AtomicUsize::new(0);
        let mut lanes: Vec<Vec<(usize, Result<R>)>> = Vec::new();
        lanes.resize_with(at_once.min(self.threads), Vec::new);
        self.each(&mut lanes, |outcomes| {
            while let Some((number, job)) = take() {
                let outcome = work(&self.for_job(bytes), job);
                if outcome.is_err() {
                    // The jobs before this one have all begun, so the earliest error is still found.
                    while take().is_some() {}
                }
                outcomes.push((number, outcome));
                let done = done.fetch_add(1, Ordering::Relaxed) + 1;
                self.progress(done as u64, count as u64)?;
            }
            Ok(())
        })?;
        let mut outcomes: Vec<_> = lanes.into_iter().flatten().collect();
        outcomes.sort_unstable_by_key(|&(number, _)| number);
        outcomes.into_iter().map(|(_, outcome)| outcome).collect()
    }

    /// Calls `work` on every item, in parallel. The error of the earliest item wins.
    pub fn each<T: Send>(
        &self,
        items: &mut [T],
        work: impl Fn(&mut T) -> Result<()> + Sync,
    ) -> Result<()> {
        let Some(pool) = self.pool().filter(|_| items.len() > 1) else {
            return items.iter_mut().try_for_each(work);
        };
        let helpers = self.threads.min(items.len()) - 1;
        let unfinished = AtomicUsize::new(items.len());
        let queue = Mutex::new(items.iter_mut().enumerate());
        let take = || queue.lock().unwrap_or_else(PoisonError::into_inner).next();
        let errors = Mutex::new(Vec::new());
        let drain = || {
            while let Some((number, item)) = take() {
                if let Err(error) = work(item) {
                    errors
                        .lock()
                        .unwrap_or_else(PoisonError::into_inner)
                        .push((number, error));
                }
                unfinished.fetch_sub(1, Ordering::Relaxed);
            }
        };
        pool.scope(|scope| {
            for _ in 0..helpers {
                scope.spawn(|_| drain());
            }
            drain();
            // Left to the pool, this thread would soon sleep, and waking it can take milliseconds.
            let idle = Instant::now();
            while unfinished.load(Ordering::Relaxed) > 0 && idle.elapsed() < PATIENCE {
                std::thread::yield_now();
            }
        });
        let errors = errors.into_inner().unwrap_or_else(PoisonError::into_inner);
        let earliest = errors.into_iter().min_by_key(|&(number, _)| number);
        earliest.map_or(Ok(()), |(_, error)| Err(error))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::error::Error;

    #[test]
    fn jobs_see_only_their_own_memory_and_answer_in_order() {
        let context = Context::for_test(64);
        let work = |job: &Context, bytes: usize| {
            let _held = job.ledger.reserve("test", bytes)?;
            Ok(job.ledger.free())
        };
        let free = context.jobs((0..50).collect(), 4, 1000, work).unwrap();
        assert_eq!(free, (0..50).map(|bytes| 1000 - bytes).collect::<Vec<_>>());
    }

    #[test]
    fn the_error_of_the_earliest_job_wins() {
        let work = |_: &Context, job: usize| match job {
            0..7 => Ok(()),
            _ => Err(Error::usage(job.to_string())),
        };
        let outcome = Context::for_test(64).jobs((0..50).collect(), 4, 0, work);
        assert_eq!(outcome.unwrap_err().to_string(), "7");
    }
}
