//! An allocator that maps large blocks from the system, and unmaps them when they are freed. Malloc would
//! keep them, and its settings belong to the interpreter.
#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};

const LARGE: usize = 64 << 10;
/// The least page size of any system, so every mapping has at least this alignment.
const PAGE: usize = 4096;

struct Mapping;

#[global_allocator]
static ALLOCATOR: Mapping = Mapping;

fn is_mapped(size: usize, layout: Layout) -> bool {
    cfg!(target_os = "linux") && size >= LARGE && layout.align() <= PAGE
}

fn checked(mapping: *mut libc::c_void) -> *mut u8 {
    if mapping == libc::MAP_FAILED {
        std::ptr::null_mut()
    } else {
        mapping.cast()
    }
}

// SAFETY: a block's size and alignment alone say where it came from, so it goes back there.
unsafe impl GlobalAlloc for Mapping {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        let (access, flags) = (
            libc::PROT_READ | libc::PROT_WRITE,
            libc::MAP_PRIVATE | libc::MAP_ANONYMOUS,
        );
        // SAFETY: a new anonymous mapping overlaps nothing, and the caller's promises are passed on.
        unsafe {
            match is_mapped(layout.size(), layout) {
                true => checked(libc::mmap(
                    std::ptr::null_mut(),
                    layout.size(),
                    access,
                    flags,
                    -1,
                    0,
                )),
                false => System.alloc(layout),
            }
        }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: the block came from the same branch of `alloc`.
        unsafe {
            match is_mapped(layout.size(), layout) {
                true => drop(libc::munmap(pointer.cast(), layout.size())),
                false => System.dealloc(pointer, layout),
            }
        }
    }

    unsafe fn realloc(&self, pointer: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: the caller promises a live block and a valid size, and a copy fits in both blocks.
        unsafe {
            match (is_mapped(layout.size(), layout), is_mapped(size, layout)) {
                (false, false) => System.realloc(pointer, layout, size),
                #[cfg(target_os = "linux")]
                (true, true) => checked(libc::mremap(
                    pointer.cast(),
                    layout.size(),
                    size,
                    libc::MREMAP_MAYMOVE,
                )),
                _ => {
                    let new = self.alloc(Layout::from_size_align_unchecked(size, layout.align()));
                    if !new.is_null() {
                        new.copy_from_nonoverlapping(pointer, size.min(layout.size()));
                        self.dealloc(pointer, layout);
                    }
                    new
                }
            }
        }
    }
}
