//! What a caller lends an operation.

use std::path::PathBuf;
use std::sync::Arc;

use crate::budget::{ByteSize, system};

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
    /// Polled many times a second. `true` ends the run with [`crate::ErrorKind::Cancelled`].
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
    /// The most threads to use; `None` for one for each core. The number never changes a result.
    pub threads: Option<usize>,
    /// Where temporary files go; `None` for the system's folder.
    pub temp_dir: Option<PathBuf>,
    /// Receives progress and notices.
    pub observer: Arc<dyn Observer>,
}

impl Resources {
    /// Resources with this `budget`, and an observer that ignores every message.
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
    /// Resources whose budget is 1 GiB, or half of what the machine or container allows if that is less.
    fn default() -> Self {
        Self::new(ByteSize::new(
            system::memory_allowed()
                .map_or(u64::MAX, |all| all / 2)
                .min(1 << 30),
        ))
    }
}
