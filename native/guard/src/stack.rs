//! The bound on native recursion.

use std::ptr;

use crate::allocator::discard;
use crate::thread::{LOCAL, Local, safepoint};

/// The stack that a guarded thread must have. Only the pages that it touches take memory.
pub const STACK_SIZE: usize = 64 << 20;

/// What recursion that can fail may use.
const STACK_BUDGET: usize = 24 << 20;
/// What [`descend`] allows beyond that. The rest is for recursion that nothing polls, such as destructors.
const OVERDRAFT: usize = 32 << 20;

const SLACK: usize = 96 << 10;
const MARK_STEP: usize = 2 * SLACK;

#[inline(always)]
fn position() -> usize {
    let marker = 0u8;
    ptr::from_ref(&marker).addr()
}

/// Starts the budget at the caller's frame.
pub(crate) fn bound(local: &Local) {
    local.stack_floor.set(position().saturating_sub(STACK_BUDGET));
    local.stack_mark.set(position().saturating_sub(MARK_STEP));
}

/// Whether a recursive function must give up rather than go deeper.
#[inline]
#[must_use]
pub fn stack_exhausted() -> bool {
    position() < LOCAL.with(|local| local.stack_mark.get()) && passed_mark(0)
}

/// Like [`stack_exhausted`], but true a little earlier. Guest code is refused at this point, so that the
/// engine's own steps on its behalf, which must not fail, still have room.
#[inline]
#[must_use]
pub fn stack_low() -> bool {
    position() - SLACK < LOCAL.with(|local| local.stack_mark.get()) && passed_mark(SLACK)
}

/// Moves the mark down, so that it tells how much of the stack has been touched.
#[cold]
fn passed_mark(slack: usize) -> bool {
    LOCAL.with(|local| {
        local.stack_mark.set(position().saturating_sub(MARK_STEP).max(local.stack_floor.get()));
        position() - slack < local.stack_floor.get()
    })
}

/// A [`safepoint`] for recursion that has no error path, and whose depth something else has bounded, as the
/// parser does for every walk over a syntax tree. Should that bound prove too loose, the guest panics
/// before the process would fault.
#[inline]
pub fn descend() {
    safepoint();
    if stack_exhausted() {
        let floor = LOCAL.with(|local| local.stack_floor.get());
        assert!(position() + OVERDRAFT >= floor, "the native stack overflowed");
    }
}

pub(crate) fn release_unused() {
    let mark = LOCAL.with(|local| local.stack_mark.get());
    let (touched, in_use) = (mark + MARK_STEP, position().saturating_sub(MARK_STEP));
    if mark != 0 && touched < in_use {
        // SAFETY: the thread's stack has reached `touched`, and the running frames are well above `in_use`.
        unsafe { discard(ptr::without_provenance_mut(touched), in_use - touched) }
        LOCAL.with(|local| local.stack_mark.set(in_use.max(local.stack_floor.get())));
    }
}
