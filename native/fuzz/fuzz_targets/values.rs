//! Any bytes either decode or are refused. What decodes must survive a trip through the encoder.
#![no_main]

use std::cell::RefCell;
use std::mem::ManuallyDrop;

use boam_engine::Codec;

thread_local! {
    // Never dropped, because Boa's thread-local heap may be destroyed first.
    static CODEC: ManuallyDrop<RefCell<Codec>> = ManuallyDrop::new(RefCell::new(Codec::new().expect("a context")));
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    CODEC.with(|codec| {
        let mut codec = codec.borrow_mut();
        let Ok(once) = codec.transcode(bytes) else { return };
        // The first trip drops repeated keys and nested `undefined`. After that nothing may change.
        assert_eq!(codec.transcode(&once).as_ref(), Ok(&once));
    });
});
