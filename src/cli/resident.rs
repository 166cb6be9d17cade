//! Keeps few of the program's own code pages resident. The system maps many around each one that is
//! touched, and they count against the budget long after the code has run.
#![allow(unsafe_code)]

use std::fs::File;
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::sync::Mutex;
use std::time::{Duration, Instant};

/// Releasing more often than this would cost more than a tenth of the time in page faults.
const INTERVAL: Duration = Duration::from_millis(4);
/// The code is mapped in pieces of this size, or of one page if that is larger. Smaller ones would save
/// little, and take more faults.
#[cfg(target_os = "linux")]
const PIECE_BYTES: usize = 32 << 10;
/// The entries of `/proc/self/pagemap` are read onto the stack for this many pages at a time.
const PAGES_AT_ONCE: usize = 512;
/// The bits of an entry in `/proc/self/pagemap`.
const PRESENT: u64 = 1 << 63;
const SWAPPED: u64 = 1 << 62;
const OF_FILE: u64 = 1 << 61;

/// Calls [`release_code`], unless it has just been called. This allocates nothing.
pub fn release_code_now_and_then() {
    static LAST: Mutex<Option<Instant>> = Mutex::new(None);
    if let Ok(mut last) = LAST.try_lock()
        && last.is_none_or(|last| last.elapsed() > INTERVAL)
    {
        release_code();
        *last = Some(Instant::now());
    }
}

/// Drops the read-only pages of the program and its libraries from the resident set. Those that
/// are needed again come straight back from the page cache.
pub fn release_code() {
    // Without this table a patched page cannot be told from the others.
    let Ok(table) = File::open("/proc/self/pagemap") else {
        return;
    };
    each_read_only_range(|range| {
        for start in range.clone().step_by(PAGES_AT_ONCE * page_bytes()) {
            release_unpatched(&table, start..range.end);
        }
    });
}

/// Releases the first [`PAGES_AT_ONCE`] pages of `range`, except those that the process has its own
/// copy of: where a debugger has put a breakpoint, or the loader a relocation.
fn release_unpatched(table: &File, range: Range<usize>) {
    let page = page_bytes();
    let mut entries = [0u64; PAGES_AT_ONCE];
    let entries = &mut entries[..PAGES_AT_ONCE.min(range.len() / page)];
    let place = (range.start / page * size_of::<u64>()) as u64;
    if table
        .read_exact_at(bytemuck::cast_slice_mut(entries), place)
        .is_err()
    {
        return;
    }
    let is_patched = |entry: &u64| entry & (PRESENT | SWAPPED) != 0 && entry & OF_FILE == 0;
    let mut start = range.start;
    for run in entries.split(is_patched) {
        if run.iter().any(|entry| entry & PRESENT != 0) {
            // SAFETY: these pages hold what their file does, so dropping them changes no byte.
            unsafe { libc::madvise(start as _, run.len() * page, libc::MADV_DONTNEED) };
        }
        start += (run.len() + 1) * page;
    }
}

fn page_bytes() -> usize {
    // SAFETY: the call only reads a setting.
    unsafe { libc::sysconf(libc::_SC_PAGESIZE) as usize }
}

/// Cuts the read-only mappings into pieces, since a fault maps nothing outside its own. Otherwise
/// Linux may map megabytes at once, if the file was lately written and is cached in large folios.
pub fn confine_faults() {
    #[cfg(target_os = "linux")]
    each_read_only_range(|range| {
        // Neighbours with different flags stay apart, and a core dump leaves these pages out anyway.
        for piece in alternate_pieces(range, page_bytes()) {
            // SAFETY: the piece is mapped, and this advice changes neither its bytes nor its rights.
            unsafe { libc::madvise(piece.start as _, piece.len(), libc::MADV_DONTDUMP) };
        }
    });
}

/// Every other piece of `range`, which consists of whole pages of `page` bytes, as each piece does.
#[cfg(target_os = "linux")]
fn alternate_pieces(range: Range<usize>, page: usize) -> impl Iterator<Item = Range<usize>> {
    let len = PIECE_BYTES.next_multiple_of(page);
    let starts = range.clone().step_by(2 * len).skip(1);
    starts.map(move |start| start..range.end.min(start + len))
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
            let page = page_bytes();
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

/// Visits nothing, since only Linux lets a process drop its own code pages in this way.
#[cfg(not(target_os = "linux"))]
fn each_read_only_range(_: impl FnMut(Range<usize>)) {}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use super::*;

    /// Several pages of a read-only segment, which nothing else uses.
    static CONSTANT: [u8; 1 << 18] = [1; _];

    #[test]
    fn pieces_are_whole_pages_with_a_gap_between_them_at_any_page_size() {
        for page in [4 << 10, 16 << 10, 64 << 10] {
            let pieces: Vec<_> = alternate_pieces(3 * page..100 * page, page).collect();
            assert!(pieces.len() > 4 && pieces.last().unwrap().end <= 100 * page);
            assert!(
                pieces
                    .iter()
                    .all(|piece| piece.start % page == 0 && piece.end % page == 0)
            );
            assert!(
                pieces
                    .windows(2)
                    .all(|pair| pair[0].end + page <= pair[1].start)
            );
        }
    }

    #[test]
    fn a_page_that_a_debugger_has_patched_is_kept() {
        let place = &raw const CONSTANT[1 << 17];
        let memory = File::options().write(true).open("/proc/self/mem");
        if memory
            .and_then(|memory| memory.write_all_at(&[7], place as u64))
            .is_err()
        {
            return eprintln!("SKIPPED: this system lets no process patch itself");
        }
        release_code();
        // SAFETY: the pointer is into a live static.
        assert_eq!(unsafe { place.read_volatile() }, 7);
    }
}
