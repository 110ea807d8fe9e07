//! Which rare kinds of node have been made on this thread, so that a search for one that has not can end at once.

use std::cell::Cell;

use crate::operations::ContainsSymbol;

pub(crate) const DIRECT_EVAL: u8 = 1;
pub(crate) const SUPER: u8 = 2;
pub(crate) const NEW_TARGET: u8 = 4;

thread_local!(static SEEN: Cell<u8> = const { Cell::new(0) });

pub(crate) fn note(kind: u8) {
    SEEN.set(SEEN.get() | kind);
}

/// Starts afresh. No tree that was made before this may be searched afterwards.
pub fn forget() {
    SEEN.set(0);
}

pub(crate) fn rules_out(symbol: ContainsSymbol) -> bool {
    let kind = match symbol {
        ContainsSymbol::DirectEval => DIRECT_EVAL,
        ContainsSymbol::Super | ContainsSymbol::SuperCall | ContainsSymbol::SuperProperty => SUPER,
        ContainsSymbol::NewTarget => NEW_TARGET,
        _ => return false,
    };
    SEEN.get() & kind == 0
}
