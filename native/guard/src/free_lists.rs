//! Small blocks that a guarded thread has freed, kept for its next allocations. That saves two calls into mimalloc.

use std::cell::Cell;
use std::ptr::null_mut;

const STEP: usize = 16;
/// Up to here, mimalloc's size classes are `STEP` apart.
const LARGEST: usize = 128;
/// The blocks that one list keeps: about as many as one collection of young objects frees.
const DEPTH: u32 = 1024;

/// Each free block begins with the address of the next.
struct List {
    head: Cell<*mut u8>,
    /// How many more it takes. With none, as while no guard runs, every block goes back to mimalloc.
    room: Cell<u32>,
}

pub(crate) struct FreeLists([List; LARGEST / STEP]);

/// The size to ask mimalloc for, so that the block suits every request of its list.
#[inline(always)]
pub(crate) fn padded(size: usize) -> usize {
    if size <= LARGEST { size.next_multiple_of(STEP) } else { size }
}

impl FreeLists {
    pub(crate) const fn new() -> Self {
        Self([const { List { head: Cell::new(null_mut()), room: Cell::new(0) } }; LARGEST / STEP])
    }

    #[inline(always)]
    fn list(&self, size: usize, align: usize) -> Option<&List> {
        self.0.get(size.wrapping_sub(1) / STEP).filter(|_| align <= STEP)
    }

    #[inline(always)]
    pub(crate) fn take(&self, size: usize, align: usize) -> Option<*mut u8> {
        let list = self.list(size, align)?;
        let block = Some(list.head.get()).filter(|block| !block.is_null())?;
        // SAFETY: `keep` wrote the address there.
        list.head.set(unsafe { block.cast::<*mut u8>().read() });
        list.room.set(list.room.get() + 1);
        Some(block)
    }

    /// # Safety
    ///
    /// The caller must give up the block, which mimalloc made for `padded(size)` bytes.
    #[inline(always)]
    pub(crate) unsafe fn keep(&self, block: *mut u8, size: usize, align: usize) -> bool {
        let Some(list) = self.list(size, align).filter(|list| list.room.get() > 0) else { return false };
        // SAFETY: the block has room for an address.
        unsafe { block.cast::<*mut u8>().write(list.head.replace(block)) };
        list.room.set(list.room.get() - 1);
        true
    }

    /// Gives every block back to mimalloc, and says whether to keep any from now on.
    pub(crate) fn flush(&self, keeps: bool) {
        for (list, size) in self.0.iter().zip((STEP..).step_by(STEP)) {
            while let Some(block) = self.take(size, STEP) {
                // SAFETY: it came from mimalloc, and has left the list.
                unsafe { libmimalloc_sys::mi_free(block.cast()) };
            }
            list.room.set(if keeps { DEPTH } else { 0 });
        }
    }
}
