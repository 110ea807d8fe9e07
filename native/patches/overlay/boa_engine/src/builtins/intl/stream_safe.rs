//! ICU takes time quadratic in the length of a run of combining marks, to collate or to change case. So
//! such runs are cut, as in the Stream-Safe Text Format of UAX #15. No language needs longer ones.

use icu_normalizer::properties::CanonicalCombiningClassMap;

use crate::JsString;

/// Returns a test, for each code point in turn, of whether a run must be cut before it.
fn cuts() -> impl FnMut(u32) -> bool {
    let mut run = 0;
    move |code: u32| {
        // The listed ones are starters that decompose to marks.
        let is_mark = code >= 0x300
            && (matches!(code, 0xF73 | 0xF75 | 0xF81 | 0xFF9E | 0xFF9F)
                || CanonicalCombiningClassMap::new().get32_u8(code) != 0);
        let cut = is_mark && run == 30;
        run = if is_mark { run % 30 + 1 } else { 0 };
        cut
    }
}

/// The code units of `text`, with a combining grapheme joiner, which collation ignores, at each cut.
/// The two sides must have a different `side`, 1 or 2. It leads a long text as an ignorable control, since
/// ICU is also quadratic in backing out of a common prefix.
pub(crate) fn for_collation(text: &JsString, side: u16) -> Vec<u16> {
    boam_guard::require(text.len() * 2);
    let mut units = Vec::with_capacity(text.len() + 1);
    if text.len() > 1024 {
        units.push(side);
    }
    let mut cut_before = cuts();
    for point in text.code_points() {
        if cut_before(point.as_u32()) {
            units.push(0x34F);
        }
        units.extend_from_slice(point.encode_utf16(&mut [0; 2]));
    }
    units
}

/// Maps each piece of `text` between cuts.
pub(crate) fn map_pieces(text: &str, mut map: impl FnMut(&str) -> String) -> String {
    let (mut mapped, mut start) = (String::new(), 0);
    let mut cut_before = cuts();
    for (index, character) in text.char_indices() {
        boam_guard::safepoint();
        if cut_before(character.into()) {
            mapped += &map(&text[start..index]);
            start = index;
        }
    }
    mapped + &map(&text[start..])
}
