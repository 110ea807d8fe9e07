//! Any bytes either decode or are refused. What decodes must survive a trip through the encoder.
#![no_main]

use std::cell::RefCell;
use std::mem::ManuallyDrop;

use boam_engine::Codec;

/// In JSON's rules a few bytes can stand for a huge value: a long sparse array, or objects reached many times.
const JSON_SIZE: usize = 1 << 16;

thread_local! {
    // Never dropped, because Boa's thread-local heap may be destroyed first.
    static CODEC: ManuallyDrop<RefCell<Codec>> = ManuallyDrop::new(RefCell::new(Codec::new().expect("a context")));
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    CODEC.with(|codec| {
        let mut codec = codec.borrow_mut();
        let Some(structured) = codec.transcode(bytes, true, usize::MAX) else { return };
        // The first trip drops repeated keys and entries. After that nothing may change.
        let once = structured.expect("whatever decodes is a structured value");
        assert_eq!(codec.transcode(&once, true, usize::MAX), Some(Some(once)));

        if let Some(Some(once)) = codec.transcode(bytes, false, JSON_SIZE) {
            assert_eq!(codec.transcode(&once, false, usize::MAX), Some(Some(once)));
        }
    });
});
