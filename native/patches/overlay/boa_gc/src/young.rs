//! Collects only the boxes that were made since the last collection, while they are still in the cache.
//!
//! It needs no write barrier, since every box counts its handles: one with more handles than the young boxes
//! hold is a root. Old boxes stay marked, so neither counting nor marking enters them. The key of an ephemeron
//! is marked when the ephemeron is made, and so dies only in a full collection.

use std::mem;

use crate::{BoaGc, GcErasedPointer, Tracer, free_together};

/// How much is allocated between two collections of the young boxes.
pub(crate) const NURSERY_BYTES: usize = 128 << 10;

pub(crate) fn collect(gc: &mut BoaGc) {
    gc.runtime.young_bytes = 0;
    if mem::replace(&mut gc.runtime.marking, true) {
        return;
    }
    let BoaGc { young, strongs, runtime, .. } = gc;
    // SAFETY: the list holds only live boxes, and each leaves it before or as it is freed.
    unsafe {
        // Most boxes are newer than what they hold, and most of the rest are the other way round.
        for _ in 0..2 {
            young.reverse();
            young.retain(|&node| !free_if_unheld(node, &mut runtime.bytes_allocated));
        }
        mark_reachable(young);
        strongs.extend(young.extract_if(.., |node| node.as_ref().is_marked()));
        runtime.bytes_allocated -= free_together(young);
    }
    young.clear();
    runtime.marking = false;
}

#[inline]
unsafe fn free_if_unheld(node: GcErasedPointer, allocated: &mut usize) -> bool {
    // SAFETY: the box is live, and with no handle and no ephemeron, nothing can reach it.
    unsafe {
        let found = node.as_ref();
        let is_unheld = found.header.ref_count() == 0 && !found.is_marked();
        if is_unheld {
            *allocated -= found.size();
            (found.drop_fn())(node);
        }
        is_unheld
    }
}

/// Leaves unmarked only what is held by garbage alone, as a cycle is.
unsafe fn mark_reachable(young: &[GcErasedPointer]) {
    let mut tracer = Tracer::new();
    // SAFETY: the boxes are live, and each function comes from the box's own table.
    unsafe {
        for node in young.iter().filter(|node| !node.as_ref().is_marked()) {
            (node.as_ref().trace_non_roots_fn())(*node);
        }
        for node in young.iter().filter(|node| node.as_ref().is_rooted()) {
            tracer.enqueue(*node);
            tracer.trace_until_empty();
        }
    }
}
