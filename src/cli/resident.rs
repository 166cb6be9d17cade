//! Gives back the program's own code pages. The system maps them 64 KiB at a time, and they count
//! against the budget long after the code has run.
#![allow(unsafe_code)]

use std::sync::Mutex;
use std::time::{Duration, Instant};

/// Releasing more often than this would cost more than a tenth of the time in page faults.
const INTERVAL: Duration = Duration::from_millis(4);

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
#[cfg(target_os = "linux")]
pub fn release_code() {
    unsafe extern "C" fn release(
        object: *mut libc::dl_phdr_info,
        _: usize,
        _: *mut libc::c_void,
    ) -> libc::c_int {
        // SAFETY: the loader passes a valid description of a loaded object. A segment that cannot be
        // written holds what its file does, so dropping its whole pages changes no byte.
        unsafe {
            let object = &*object;
            let page = libc::sysconf(libc::_SC_PAGESIZE) as usize;
            let segments = std::slice::from_raw_parts(object.dlpi_phdr, object.dlpi_phnum.into());
            for segment in segments
                .iter()
                .filter(|s| s.p_type == libc::PT_LOAD && s.p_flags & libc::PF_W == 0)
            {
                let address = object.dlpi_addr as usize + segment.p_vaddr as usize;
                let start = address.next_multiple_of(page);
                let end = (address + segment.p_filesz as usize) / page * page;
                libc::madvise(
                    start as *mut libc::c_void,
                    end.saturating_sub(start),
                    libc::MADV_DONTNEED,
                );
            }
        }
        0
    }
    // SAFETY: the callback has the signature that the loader expects, and keeps no pointer.
    unsafe { libc::dl_iterate_phdr(Some(release), std::ptr::null_mut()) };
}

/// Other systems decide for themselves.
#[cfg(not(target_os = "linux"))]
pub fn release_code() {}
