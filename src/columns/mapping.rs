//! Small windows on a file, mapped one at a time because mapped pages count as resident.
//!
//! Reading a page that the file no longer has raises `SIGBUS`. The handler here puts zeros in its
//! place and marks the window, so that the reader ends with an error instead.
#![allow(unsafe_code)]

use std::fs::File;
use std::io;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};

use memmap2::{Mmap, MmapOptions};

/// A live window, in a form that a signal handler can read.
struct Slot {
    start: AtomicUsize,
    len: AtomicUsize,
    lost_pages: AtomicBool,
}

/// A slot for each live window. There are more than the threads of many runs at once.
static SLOTS: [Slot; 256] = [const {
    Slot {
        start: AtomicUsize::new(0),
        len: AtomicUsize::new(0),
        lost_pages: AtomicBool::new(false),
    }
}; 256];
/// The page size, and the handler that was there before.
static INSTALLED: OnceLock<(usize, libc::sigaction)> = OnceLock::new();

extern "C" fn on_bus_error(signal: libc::c_int, info: *mut libc::siginfo_t, _: *mut libc::c_void) {
    // SAFETY: the kernel passes a valid `info`. The new page replaces one inside a window that this
    // module mapped, and the calls are plain system calls, which a handler may make.
    unsafe {
        let address = (*info).si_addr() as usize;
        let slot = SLOTS
            .iter()
            .find(|slot| address.wrapping_sub(slot.start.load(SeqCst)) < slot.len.load(SeqCst));
        let Some((page, previous)) = INSTALLED.get() else {
            return;
        };
        if let Some(slot) = slot {
            slot.lost_pages.store(true, SeqCst);
            let flags = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS | libc::MAP_FIXED;
            if libc::mmap(
                (address / page * page) as *mut _,
                *page,
                libc::PROT_READ,
                flags,
                -1,
                0,
            ) != libc::MAP_FAILED
            {
                return;
            }
        }
        libc::sigaction(signal, previous, std::ptr::null_mut());
        libc::raise(signal);
    }
}

fn install_handler() -> (usize, libc::sigaction) {
    // SAFETY: zero is a valid `sigaction`, and the handler has the signature that SA_SIGINFO asks for.
    unsafe {
        let (mut action, mut previous): (libc::sigaction, libc::sigaction) = std::mem::zeroed();
        action.sa_sigaction = on_bus_error as *const () as usize;
        action.sa_flags = libc::SA_SIGINFO;
        libc::sigaction(libc::SIGBUS, &action, &mut previous);
        (libc::sysconf(libc::_SC_PAGESIZE) as usize, previous)
    }
}

/// Part of a file, resident until it is dropped.
pub struct Window {
    map: Mmap,
    slot: &'static Slot,
}

impl Window {
    pub fn map(file: &File, offset: u64, len: usize) -> io::Result<Self> {
        INSTALLED.get_or_init(install_handler);
        // SAFETY: another process could change the file. Its bytes are only copied out as integers,
        // which are checked after the copy, and pages that vanish are handled by `on_bus_error`.
        let map = unsafe {
            MmapOptions::new()
                .offset(offset)
                .len(len)
                .populate()
                .map(file)?
        };
        let claim = |slot: &&Slot| {
            slot.start
                .compare_exchange(0, map.as_ptr() as usize, SeqCst, SeqCst)
                .is_ok()
        };
        let slot = SLOTS
            .iter()
            .find(claim)
            .ok_or_else(|| io::Error::other("too many files are mapped at once"))?;
        slot.lost_pages.store(false, SeqCst);
        slot.len.store(len, SeqCst);
        Ok(Self { map, slot })
    }

    pub fn bytes(&self) -> &[u8] {
        &self.map
    }

    /// Whether some of the bytes read were zeros in place of the file's.
    pub fn lost_pages(&self) -> bool {
        self.slot.lost_pages.load(SeqCst)
    }
}

impl Drop for Window {
    fn drop(&mut self) {
        self.slot.len.store(0, SeqCst);
        self.slot.start.store(0, SeqCst);
    }
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use super::*;

    #[test]
    fn a_file_that_shrinks_under_a_window_marks_it() {
        let mut file = tempfile::tempfile().unwrap();
        file.write_all(&[7; 200_000]).unwrap();
        let window = Window::map(&file, 0, 200_000).unwrap();
        assert!(!window.lost_pages());
        file.set_len(0).unwrap();
        assert_eq!(std::hint::black_box(window.bytes())[150_000], 0);
        assert!(window.lost_pages());
    }
}
