//! Keeps few of the program's own code pages resident. The system maps many around each one that is
//! touched, and they count against the budget long after the code has run.
#![allow(unsafe_code)]

use std::ops::Range;
use std::sync::Mutex;
use std::time::{Duration, Instant};

/// Releasing more often than this would cost more than a tenth of the time in page faults.
const INTERVAL: Duration = Duration::from_millis(4);
/// The code is mapped in pieces of this size. Smaller ones would save little, and take more faults.
const PIECE_BYTES: usize = 32 << 10;

/// [`release_code`], unless that has just been done. It allocates nothing.
pub fn release_code_now_and_then() {
    static LAST: Mutex<Option<Instant>> = Mutex::new(None);
    if let Ok(mut last) = LAST.try_lock()
        && last.is_none_or(|last| last.elapsed() > INTERVAL)
    {
        release_code();
        *last = Some(Instant::now());
    }
}

/// Drops every read-only page of the program and its libraries from the resident set. Those that
/// are needed again come straight back from the page cache.
pub fn release_code() {
    each_read_only_range(|range| {
        // SAFETY: these pages hold what their file does, so dropping them changes no byte.
        unsafe { libc::madvise(range.start as _, range.len(), libc::MADV_DONTNEED) };
    });
}

/// Cuts the read-only mappings into pieces, since a fault maps nothing outside its own. Otherwise
/// Linux may map megabytes at once, if the file was lately written and is cached in large folios.
pub fn confine_faults() {
    #[cfg(target_os = "linux")]
    each_read_only_range(|range| {
        // Neighbours with different flags stay apart, and a core dump leaves these pages out anyway.
        for start in range.clone().step_by(2 * PIECE_BYTES).skip(1) {
            let len = PIECE_BYTES.min(range.end - start);
            // SAFETY: the piece is mapped, and this advice changes neither its bytes nor its rights.
            unsafe { libc::madvise(start as _, len, libc::MADV_DONTDUMP) };
        }
    });
}

/// Visits the whole pages of each segment that the loader has mapped without the right to write.
#[cfg(target_os = "linux")]
fn each_read_only_range<F: FnMut(Range<usize>)>(mut visit: F) {
    unsafe extern "C" fn of_object<F: FnMut(Range<usize>)>(
        object: *mut libc::dl_phdr_info,
        _: usize,
        visit: *mut libc::c_void,
    ) -> libc::c_int {
        // SAFETY: the loader passes a valid description of a loaded object, and the pointer to the
        // closure that it was given.
        unsafe {
            let object = &*object;
            let visit = &mut *visit.cast::<F>();
            let page = libc::sysconf(libc::_SC_PAGESIZE) as usize;
            let segments = std::slice::from_raw_parts(object.dlpi_phdr, object.dlpi_phnum.into());
            for segment in segments {
                let address = object.dlpi_addr as usize + segment.p_vaddr as usize;
                let start = address.next_multiple_of(page);
                let end = (address + segment.p_filesz as usize) / page * page;
                let is_read_only = segment.p_flags & libc::PF_W == 0;
                if segment.p_type == libc::PT_LOAD && is_read_only {
                    visit(start..end.max(start));
                }
            }
        }
        0
    }
    // SAFETY: the callback has the signature that the loader expects, and keeps no pointer.
    unsafe { libc::dl_iterate_phdr(Some(of_object::<F>), (&raw mut visit).cast()) };
}

/// Other systems decide for themselves.
#[cfg(not(target_os = "linux"))]
fn each_read_only_range(_: impl FnMut(Range<usize>)) {}
