//! What the operating system and the processor say about memory, and hints to them.
#![allow(unsafe_code)]

use std::fs;
use std::ops::Range;
use std::path::Path;

use super::MIB;

/// The value in bytes of a line such as `VmHWM:  1234 kB`.
fn kilobytes_in(path: &str, key: &str) -> Option<u64> {
    let text = fs::read_to_string(path).ok()?;
    let value = text.lines().find_map(|line| line.strip_prefix(key))?;
    Some(value.split_whitespace().next()?.parse::<u64>().ok()? * 1024)
}

/// The process's peak resident set so far, in bytes.
pub fn peak_rss() -> u64 {
    kilobytes_in("/proc/self/status", "VmHWM:").unwrap_or_else(|| {
        // SAFETY: `rusage` is plain integers, for which zero is valid, and the call only fills it.
        let usage = unsafe {
            let mut usage: libc::rusage = std::mem::zeroed();
            libc::getrusage(libc::RUSAGE_SELF, &mut usage);
            usage
        };
        usage.ru_maxrss as u64 * if cfg!(target_os = "macos") { 1 } else { 1024 }
    })
}

/// The machine's memory, or the lowest limit of the control groups that hold this process.
pub fn memory_allowed() -> Option<u64> {
    let groups = fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
    let own = groups.lines().filter_map(|line| line.splitn(3, ':').nth(2));
    let limits = own
        .flat_map(|group| Path::new(group).ancestors())
        .flat_map(|group| {
            let group = group.display();
            [
                format!("/sys/fs/cgroup{group}/memory.max"),
                // Above this one a process is not killed, but slowed to a crawl.
                format!("/sys/fs/cgroup{group}/memory.high"),
                format!("/sys/fs/cgroup/memory{group}/memory.limit_in_bytes"),
            ]
        });
    limits
        .filter_map(|path| fs::read_to_string(path).ok()?.trim().parse().ok())
        .chain(kilobytes_in("/proc/meminfo", "MemTotal:"))
        .min()
}

/// Asks for what has been written to `file` to go to the disk, and does not wait for that.
pub fn start_writeback(file: &fs::File) {
    #[cfg(target_os = "linux")]
    {
        use std::os::fd::AsRawFd;
        // SAFETY: the descriptor is open, and the call touches no memory. A failure costs only time.
        unsafe { libc::sync_file_range(file.as_raw_fd(), 0, 0, libc::SYNC_FILE_RANGE_WRITE) };
    }
    #[cfg(not(target_os = "linux"))]
    let _ = file;
}

/// Asks for some `bytes` of `file` to be read from the disk, and does not wait for that. They do not become
/// part of this process's memory.
pub fn start_reading(file: &fs::File, bytes: Range<u64>) {
    #[cfg(target_os = "linux")]
    {
        use std::os::fd::AsRawFd;
        /// Linux cuts a request down to what the device reads at once, which is seldom less than this.
        const STEP: u64 = 256 << 10;
        for start in bytes.clone().step_by(STEP as usize) {
            let len = STEP.min(bytes.end - start) as libc::off_t;
            let start = start as libc::off_t;
            // SAFETY: the descriptor is open, and the call touches no memory. A failure costs only time.
            unsafe { libc::posix_fadvise(file.as_raw_fd(), start, len, libc::POSIX_FADV_WILLNEED) };
        }
    }
    #[cfg(not(target_os = "linux"))]
    let _ = (file, bytes);
}

/// Whether the file's bytes live in RAM rather than on a disk.
pub fn is_in_ram(file: &fs::File) -> bool {
    #[cfg(target_os = "linux")]
    {
        use std::os::fd::AsRawFd;
        const TMPFS_AND_RAMFS: [u32; 2] = [0x0102_1994, 0x8584_58f6];
        // SAFETY: `statfs` is plain integers, the descriptor is open, and the call only fills it.
        unsafe {
            let mut status: libc::statfs = std::mem::zeroed();
            libc::fstatfs(file.as_raw_fd(), &mut status) == 0
                && TMPFS_AND_RAMFS.contains(&(status.f_type as u32))
        }
    }
    #[cfg(not(target_os = "linux"))]
    {
        let _ = file;
        false
    }
}

/// Asks for huge pages inside a table that is read at random. Only whole huge pages inside the
/// table are named, so the resident set cannot grow past what was reserved. Says whether there were any.
pub fn prefer_huge_pages<T>(table: &mut [T]) -> bool {
    const HUGE_PAGE: usize = 2 * MIB;
    let address = table.as_mut_ptr() as usize;
    let start = address.next_multiple_of(HUGE_PAGE);
    let end = (address + size_of_val(table)) / HUGE_PAGE * HUGE_PAGE;
    if start < end {
        // SAFETY: the range lies inside `table`, and this advice does not change its contents.
        #[cfg(target_os = "linux")]
        unsafe {
            libc::madvise(start as *mut libc::c_void, end - start, libc::MADV_HUGEPAGE);
        }
    }
    start < end
}

/// A table larger than this outgrows a core's own cache, so prefetching from it pays.
pub const CACHE_BYTES: usize = MIB / 2;

/// The cache loads this much at once.
pub const LINE_BYTES: usize = 64;

/// Starts loading `table[index]` into the cache. Any index is allowed.
#[inline(always)]
pub fn prefetch<T>(table: &[T], index: usize) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch never faults, whatever the address.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(table.as_ptr().wrapping_add(index).cast());
    }
    #[cfg(target_arch = "aarch64")]
    // SAFETY: a prefetch never faults, whatever the address, and it changes no register or memory.
    unsafe {
        std::arch::asm!(
            "prfm pldl1keep, [{address}]",
            address = in(reg) table.as_ptr().wrapping_add(index),
            options(nostack, readonly, preserves_flags),
        );
    }
    #[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
    let _ = (table, index);
}
