//! The counting allocator. The ledger plans the memory; this is the backstop behind it.
#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use crate::resident;

/// From this size on, a block is mapped on its own.
const LARGE: usize = 64 << 10;
/// With this much of the budget to spare, all the code could stay resident.
const ALL_CODE: usize = 8 << 20;
/// The heap may hold this many bytes whatever the budget, so that a tiny budget is refused by the
/// ledger, whose message is better.
const LEAST_CAP: usize = 4 << 20;

static HELD: AtomicUsize = AtomicUsize::new(0);
static PEAK: AtomicUsize = AtomicUsize::new(0);
static CAP: AtomicUsize = AtomicUsize::new(usize::MAX);
static BUDGET: AtomicUsize = AtomicUsize::new(usize::MAX);

struct Counting;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

/// Counts `bytes` more, and ends the process rather than pass the cap.
#[inline]
fn take(bytes: usize) {
    let held = HELD.fetch_add(bytes, Relaxed).saturating_add(bytes);
    if held > PEAK.load(Relaxed) {
        PEAK.fetch_max(held, Relaxed);
    }
    if held > CAP.load(Relaxed) {
        refuse(held);
    }
    if bytes >= LARGE {
        release_code_if_short();
    }
}

/// Gives code pages back, unless the budget has room for all of them.
pub fn release_code_if_short() {
    if HELD.load(Relaxed).saturating_add(ALL_CODE) > BUDGET.load(Relaxed) {
        resident::release_code_now_and_then();
    }
}

/// Prints that the heap has passed its cap, and ends the process. It allocates nothing, and runs no
/// destructor: unfinished files have no names to remove.
#[cold]
fn refuse(held: usize) -> ! {
    let mut digits = itoa::Buffer::new();
    let enough = (held.max(BUDGET.load(Relaxed)) >> 19) + 8;
    let message = match CAP.load(Relaxed) < BUDGET.load(Relaxed) {
        true => [
            "error: the heap passed the limit that --h sets; raise --h, or drop it",
            "",
            "\n",
        ],
        false => [
            "error: the budget is too small for the heap; use --budget ",
            digits.format(enough),
            "MiB\n",
        ],
    };
    // SAFETY: each pointer and length describe a live string, and `_exit` does not return.
    unsafe {
        for part in message {
            libc::write(libc::STDERR_FILENO, part.as_ptr().cast(), part.len());
        }
        libc::_exit(crate::failure::BUDGET_TOO_SMALL.into())
    }
}

// SAFETY: every call goes to the system's allocator unchanged, and only counters are added.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        take(layout.size());
        // SAFETY: the caller upholds the contract of `alloc`, and `layout` is passed on unchanged.
        unsafe { System.alloc(layout) }
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        take(layout.size());
        // SAFETY: the caller upholds the contract of `alloc_zeroed`, and `layout` is passed on unchanged.
        unsafe { System.alloc_zeroed(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        HELD.fetch_sub(layout.size(), Relaxed);
        // SAFETY: the caller upholds the contract of `dealloc`, and every block came from `System`.
        unsafe { System.dealloc(pointer, layout) }
    }

    unsafe fn realloc(&self, pointer: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        HELD.fetch_sub(layout.size().saturating_sub(size), Relaxed);
        take(size.saturating_sub(layout.size()));
        // SAFETY: the caller upholds the contract of `realloc`, and every block came from `System`.
        unsafe { System.realloc(pointer, layout, size) }
    }
}

/// Makes malloc give large blocks straight back, since memory that it keeps is still resident, and
/// makes a file-size limit an error like a full disk. Call it before any thread starts.
pub fn prepare() {
    // SAFETY: these calls only set options of the C library and of the process.
    unsafe {
        #[cfg(all(target_os = "linux", target_env = "gnu"))]
        for (option, value) in [
            (libc::M_MMAP_THRESHOLD, LARGE as i32),
            (libc::M_TRIM_THRESHOLD, 128 << 10),
            (libc::M_ARENA_MAX, 1),
        ] {
            libc::mallopt(option, value);
        }
        libc::signal(libc::SIGXFSZ, libc::SIG_IGN);
    }
}

/// Caps the heap at the budget.
pub fn set_budget(bytes: u64) {
    BUDGET.store(
        usize::try_from(bytes).unwrap_or(usize::MAX).max(LEAST_CAP),
        Relaxed,
    );
    CAP.store(BUDGET.load(Relaxed), Relaxed);
}

/// Caps the heap at `bytes`, or at the budget if that is less. The first cap below the budget starts
/// the peak afresh.
pub fn set_limit(bytes: u64) {
    let budget = BUDGET.load(Relaxed);
    if CAP.swap(
        usize::try_from(bytes).unwrap_or(usize::MAX).min(budget),
        Relaxed,
    ) == budget
    {
        PEAK.store(HELD.load(Relaxed), Relaxed);
    }
}

/// Ends the cap, for a process that is about to end.
pub fn lift_cap() {
    CAP.store(usize::MAX, Relaxed);
}

/// The most bytes that the heap has held.
pub fn peak() -> u64 {
    PEAK.load(Relaxed) as u64
}
