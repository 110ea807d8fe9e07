//! Turns an interned name into a string, and gives the same string for the same name where it can.
//!
//! Equal names are then mostly compared by address, and hashed once.

use std::cell::{Cell, OnceCell};

use boa_interner::{Interner, Sym};
use boa_string::{JsStr, JsString};

const SLOTS: usize = 512;
/// Longer texts are literals, which are not worth keeping.
const LONGEST: usize = 40;

thread_local!(static RECENT: OnceCell<Box<[Cell<Option<JsString>>]>> = const { OnceCell::new() });

pub(crate) fn string_of(name: Sym, interner: &Interner) -> JsString {
    let units = interner.resolve_expect(name).utf16();
    let make = || {
        if !interner.is_latin1(name) {
            return JsString::from(units);
        }
        JsString::from(JsStr::latin1(&units.iter().map(|&unit| unit as u8).collect::<Vec<_>>()))
    };
    if units.len() > LONGEST {
        return make();
    }
    RECENT.with(|recent| {
        let slot = &recent.get_or_init(|| (0..SLOTS).map(|_| Cell::default()).collect())[name.get() % SLOTS];
        // A slot may be left from another name, or another interner.
        let is_same = |known: &JsString| match known.as_str().as_latin1() {
            Some(bytes) => {
                bytes.len() == units.len()
                    && bytes.iter().zip(units).all(|(&byte, &unit)| u16::from(byte) == unit)
            }
            None => false,
        };
        let string = slot.take().filter(is_same).unwrap_or_else(make);
        slot.set(Some(string.clone()));
        string
    })
}
