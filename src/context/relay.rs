//! Hands work to a second thread in batches, called lots, so that the first thread can go on preparing more.

use std::sync::mpsc::{Receiver, Sender, channel};
use std::thread::{Builder, JoinHandle};

use super::Context;
use crate::error::Result;

/// The consumer to which a `Relay` passes its lots of work.
pub trait Taker: Send + 'static {
    /// One batch of work.
    type Lot: Default + Send;

    /// Does the work in `lot`. What it leaves there comes back to the thread that fills the lots.
    fn take(&mut self, lot: &mut Self::Lot) -> Result<()>;
}

/// Passes lots to a [`Taker`] in their order. The taker has a thread of its own from the first lot that is
/// passed until it is asked for.
pub struct Relay<T: Taker> {
    /// The lot that is being filled.
    pub lot: T::Lot,
    /// The taker, unless the worker has it.
    taker: Option<T>,
    worker: Option<Worker<T>>,
    /// The most lots that exist at once. With one, there is no second thread.
    lots: usize,
}

struct Worker<T: Taker> {
    full: Sender<T::Lot>,
    empty: Receiver<T::Lot>,
    thread: JoinHandle<Option<(T, Result<()>)>>,
}

impl<T: Taker> Worker<T> {
    /// A thread that has the `taker` and this many `spare` lots, unless the system will not start one.
    fn start(taker: &mut Option<T>, spare: usize) -> Option<Self> {
        let ((full, inbox), (outbox, empty)) = (channel(), channel());
        let (give, given) = channel::<T>();
        let work = move || {
            let mut taker = given.recv().ok()?;
            for _ in 0..spare {
                outbox.send(T::Lot::default()).ok();
            }
            let outcome = inbox.into_iter().try_for_each(|mut lot| {
                taker.take(&mut lot)?;
                outbox.send(lot).ok();
                Ok(())
            });
            Some((taker, outcome))
        };
        let thread = Builder::new().spawn(work).ok()?;
        give.send(taker.take()?).ok()?;
        Some(Self {
            full,
            empty,
            thread,
        })
    }
}

impl<T: Taker> Relay<T> {
    /// A relay with at most so many `lots`, or one if the `context` has a single thread.
    pub fn new(context: &Context, taker: T, lots: usize) -> Self {
        Self {
            lot: T::Lot::default(),
            taker: Some(taker),
            worker: None,
            lots: if context.threads > 1 { lots } else { 1 },
        }
    }

    /// Passes the lot on, and puts a new or finished one in its place. An error may come from an earlier lot.
    pub fn pass(&mut self) -> Result<()> {
        if self.worker.is_none() && self.lots > 1 {
            self.worker = Worker::start(&mut self.taker, self.lots - 1);
        }
        if let Some(worker) = &self.worker
            && worker.full.send(std::mem::take(&mut self.lot)).is_ok()
            && let Ok(lot) = worker.empty.recv()
        {
            self.lot = lot;
            return Ok(());
        }
        self.settled().map(drop)
    }

    /// The taker, once it has taken every lot so far.
    pub fn settled(&mut self) -> Result<&mut T> {
        if let Some(Worker { full, thread, .. }) = self.worker.take() {
            drop(full);
            let ended = thread.join();
            let ended = ended.unwrap_or_else(|panic| std::panic::resume_unwind(panic));
            let (taker, outcome) = ended.expect("the worker was given the taker");
            self.taker = Some(taker);
            outcome?;
        }
        let taker = self.taker.as_mut().expect("no worker has the taker");
        taker.take(&mut self.lot)?;
        Ok(taker)
    }

    /// Gives the taker up, once it has taken every lot.
    pub fn finish(mut self) -> Result<T> {
        self.settled()?;
        Ok(self.taker.take().expect("no worker has the taker"))
    }
}

impl<T: Taker> Drop for Relay<T> {
    /// Waits for the worker, so that the taker's memory is back in the ledger.
    fn drop(&mut self) {
        if let Some(Worker { full, thread, .. }) = self.worker.take() {
            drop(full);
            thread.join().ok();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::error::Error;

    /// Keeps numbers, and refuses the number 500.
    struct List(Vec<u32>);

    impl Taker for List {
        type Lot = Vec<u32>;

        fn take(&mut self, lot: &mut Vec<u32>) -> Result<()> {
            if lot.contains(&500) {
                return Err(Error::usage("500"));
            }
            self.0.append(lot);
            Ok(())
        }
    }

    #[test]
    fn lots_arrive_in_order_and_an_error_comes_back() {
        for threads in [1, 2] {
            let mut context = Context::for_test(8);
            context.threads = threads;
            let relayed = |count| {
                let mut relay = Relay::new(&context, List(Vec::new()), 3);
                for number in 0..count {
                    relay.lot.push(number);
                    if number % 7 == 0 {
                        relay.pass()?;
                    }
                    if number == 100 {
                        assert_eq!(relay.settled()?.0.len(), 101);
                    }
                }
                relay.finish()
            };
            assert_eq!(relayed(500).unwrap().0, Vec::from_iter(0..500));
            for count in [501, 506, 1000] {
                assert!(relayed(count).is_err(), "{threads} {count}");
            }
        }
    }
}
