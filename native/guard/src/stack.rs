//! The bound on native recursion.

use std::panic::{self, AssertUnwindSafe};
use std::{ptr, thread};

use crate::allocator::discard;
use crate::thread::{LOCAL, Local, safepoint, with_session};

/// The stack that a guarded thread must have. Only the pages that it touches take memory.
pub const STACK_SIZE: usize = 64 << 20;

/// What checked recursion may use. The rest is for the bounded recursion that cannot fail, such as the
/// destructor of a syntax tree.
const STACK_BUDGET: usize = 24 << 20;

const SLACK: usize = 96 << 10;
const MARK_STEP: usize = 2 * SLACK;

/// Native recursion went too deep inside [`catch_overflow`].
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct StackOverflow;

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

/// For recursion with no error path: a [`safepoint`] that also unwinds to the nearest [`catch_overflow`]
/// when the stack is exhausted.
#[inline]
pub fn check_stack() {
    #[cold]
    fn overflow() {
        if !thread::panicking() {
            with_session(|session| session.unwinding.set(true));
            panic::resume_unwind(Box::new(StackOverflow));
        }
    }
    safepoint();
    if stack_exhausted() {
        overflow();
    }
}

/// Runs `action`, which must leave no shared state half changed if [`check_stack`] unwinds out of it.
/// Kills and panics pass through.
///
/// # Errors
///
/// When the stack was exhausted.
pub fn catch_overflow<T>(action: impl FnOnce() -> T) -> Result<T, StackOverflow> {
    panic::catch_unwind(AssertUnwindSafe(action)).map_err(|payload| {
        if !payload.is::<StackOverflow>() {
            panic::resume_unwind(payload);
        }
        with_session(|session| session.unwinding.set(false));
        StackOverflow
    })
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
