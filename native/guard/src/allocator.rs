//! mimalloc, with each block charged to the thread's budget.

use std::alloc::{GlobalAlloc, Layout};
use std::ffi::c_void;
use std::ptr;

use libmimalloc_sys as mi;

use crate::budget::charge;
use crate::free_lists::padded;
use crate::stack;
use crate::thread::{LOCAL, with_session};

/// Blocks above this size get pages of their own.
const LARGEST_CLASS: usize = 512 << 10;
/// Copying a block up to this size is quicker than asking mimalloc to resize it.
const SMALL: usize = 256;
/// The piece in which a huge block is moved.
const MOVE_STEP: usize = 1 << 20;
/// A multiple of the page size on every supported system.
const PAGE: usize = 64 << 10;

/// The global allocator that guards rely on: `#[global_allocator] static A: Allocator = Allocator;`.
#[derive(Debug)]
pub struct Allocator;

/// What mimalloc hands out for `size`: four classes to each doubling, none finer than 16 bytes.
#[inline(always)]
fn rounded(size: usize) -> isize {
    let step = if size <= LARGEST_CLASS { 16 << (((size - 1) | 64).ilog2() - 6) } else { 4096 };
    ((size + step - 1) & !(step - 1)).min(isize::MAX.cast_unsigned()).cast_signed()
}

/// Rust aborts the process when an allocation fails, so a guest's thread is given up instead.
#[inline(always)]
fn checked(block: *mut c_void) -> *mut u8 {
    #[cold]
    fn failed() {
        with_session(|session| session.strand_for_memory());
    }
    if block.is_null() {
        failed();
    }
    block.cast()
}

#[inline(never)]
fn allocate(layout: Layout) -> *mut u8 {
    let size = padded(layout.size());
    // SAFETY: mimalloc takes any size.
    checked(unsafe {
        if is_aligned_anyway(size, layout) {
            mi::mi_malloc(size)
        } else {
            mi::mi_malloc_aligned(size, layout.align())
        }
    })
}

/// mimalloc aligns a block of 16 bytes or more to 16.
#[inline(always)]
fn is_aligned_anyway(size: usize, layout: Layout) -> bool {
    layout.align() <= 16 && size >= 16
}

// SAFETY: every block comes from mimalloc with the size and alignment asked for, and nothing here unwinds.
unsafe impl GlobalAlloc for Allocator {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        charge(rounded(layout.size()));
        LOCAL.with(|local| local.free.take(layout.size(), layout.align())).unwrap_or_else(|| allocate(layout))
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        charge(rounded(layout.size()));
        // SAFETY: a layout's alignment is a power of two.
        checked(unsafe { mi::mi_zalloc_aligned(padded(layout.size()), layout.align()) })
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        charge(-rounded(layout.size()));
        // SAFETY: the caller gives up a block of this size that came from mimalloc.
        unsafe {
            if LOCAL.with(|local| local.free.keep(block, layout.size(), layout.align())) {
                return;
            }
            if weighs_on_limit(layout.size()) {
                discard(block, layout.size());
            }
            mi::mi_free(block.cast());
        }
    }

    #[inline]
    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        if size <= SMALL && layout.size() <= SMALL {
            // SAFETY: the new layout is valid as the caller promises, and the blocks are distinct.
            return unsafe {
                let moved = self.alloc(Layout::from_size_align_unchecked(size, layout.align()));
                ptr::copy_nonoverlapping(block, moved, size.min(layout.size()));
                self.dealloc(block, layout);
                moved
            };
        }
        charge(rounded(size) - rounded(layout.size()));
        // SAFETY: the caller owns a block of this layout that came from mimalloc.
        unsafe {
            if size > layout.size() && weighs_on_limit(layout.size()) {
                return grow_in_steps(block, layout, size);
            }
            checked(mi::mi_realloc_aligned(block.cast(), padded(size), layout.align()))
        }
    }
}

/// Whether a block is so large that a stale copy of it would show in the guest's peak memory.
#[inline(always)]
fn weighs_on_limit(size: usize) -> bool {
    size >= MOVE_STEP && with_session(|session| size >= session.guard.limit() / 32).unwrap_or(false)
}

/// Moves a block without ever having both copies resident.
#[cold]
unsafe fn grow_in_steps(block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
    // SAFETY: both blocks are at least `layout.size()` long, and the old one is not read after its discard.
    unsafe {
        if size <= mi::mi_usable_size(block.cast()) {
            return block;
        }
        let grown = checked(mi::mi_malloc_aligned(size, layout.align()));
        for start in (0..layout.size()).step_by(MOVE_STEP) {
            let length = MOVE_STEP.min(layout.size() - start);
            ptr::copy_nonoverlapping(block.add(start), grown.add(start), length);
            discard(block.add(start), length);
        }
        mi::mi_free(block.cast());
        grown
    }
}

/// Gives the whole pages within a range back to the system. They stay mapped, and lose their contents.
#[cold]
pub(crate) unsafe fn discard(start: *mut u8, length: usize) {
    let skipped = start.addr().next_multiple_of(PAGE) - start.addr();
    let length = length.saturating_sub(skipped) / PAGE * PAGE;
    if length > 0 {
        // SAFETY: the caller owns the range and no longer needs its contents.
        #[cfg(unix)]
        unsafe {
            libc::madvise(start.wrapping_add(skipped).cast(), length, libc::MADV_DONTNEED);
        }
    }
}

pub(crate) fn return_free_pages() {
    with_session(|_| LOCAL.with(|local| local.free.flush(true)));
    // SAFETY: it may be called at any time outside the allocator.
    unsafe { mi::mi_collect(true) }
}

/// Returns the thread's free heap pages, and the stack pages that deep recursion touched, to the system.
pub fn release_memory() {
    return_free_pages();
    stack::release_unused();
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rounds_as_mimalloc_does() {
        for size in (9..5000).chain((5000..3 << 20).step_by(997)) {
            // SAFETY: a pure function of its argument.
            assert_eq!(rounded(size).cast_unsigned(), unsafe { mi::mi_good_size(size) }, "{size} bytes");
        }
    }
}
