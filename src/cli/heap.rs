//! Sets up glibc's allocator for a program that may run for only milliseconds.
//!
//! By default it gives freed memory back to the system and takes it again a small page at a time. Those page faults
//! are a quarter of a short run's time.

use std::hint::black_box;

use libc::{M_MMAP_THRESHOLD, M_TOP_PAD, M_TRIM_THRESHOLD, c_int, c_void};

const HUGE_PAGE: usize = 2 << 20;
/// How much of the main thread's heap asks for huge pages. Only the part that is used takes memory.
const RESERVED: c_int = 64 << 20;
/// A larger block is mapped by itself, and returned when it is freed. glibc allows no higher limit.
const LARGEST_IN_HEAP: c_int = 32 << 20;
/// What the heap grows by afterwards, beyond the need. It is glibc's default.
const USUAL_PAD: c_int = 128 << 10;
/// More than is free at the start, so that the heap must grow.
const FIRST_BLOCK: usize = 2 * USUAL_PAD as usize;
/// Room for what the allocator writes beside a block.
const BOOKKEEPING: usize = 64;

/// Call it before any thread starts. If a step fails, the program is only slower.
#[allow(unsafe_code)]
pub fn prepare() {
    // SAFETY: these calls change settings, allocate, or give advice on the heap's own pages, and none alters the
    // contents of memory. No pointer is read or written through.
    unsafe {
        libc::mallopt(M_MMAP_THRESHOLD, LARGEST_IN_HEAP);
        libc::mallopt(M_TRIM_THRESHOLD, 2 * RESERVED);
        let old_end = libc::sbrk(0) as usize;
        libc::mallopt(M_TOP_PAD, RESERVED);
        let used_until = black_box(libc::malloc(FIRST_BLOCK)) as usize + FIRST_BLOCK;
        libc::mallopt(M_TOP_PAD, USUAL_PAD);
        let end = libc::sbrk(0) as usize;
        let start = (used_until + BOOKKEEPING).next_multiple_of(HUGE_PAGE);
        if (old_end..end).contains(&start) {
            libc::madvise(start as *mut c_void, end - start, libc::MADV_HUGEPAGE);
            // This block, like the first, is never touched or freed. It moves later ones on to the first huge page.
            black_box(libc::malloc(start - used_until));
        }
    }
}
