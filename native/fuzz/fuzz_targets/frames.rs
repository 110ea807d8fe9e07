//! A stream of any bytes gives the same frames however it is cut, and no frame's body can be overread.
#![no_main]

use boam_engine::frames::{Answer, Config, Request};
use boam_engine::protocol::{Frame, Malformed};

type Frames = Vec<(u8, u32, Vec<u8>)>;

fn parse(stream: &[u8], chunk_size: usize) -> (Frames, Result<(), Malformed>) {
    let (mut frames, mut pending) = (Frames::new(), Vec::new());
    for chunk in stream.chunks(chunk_size) {
        pending.extend_from_slice(chunk);
        loop {
            let (Frame { kind, id, mut body }, size) = match Frame::split(&pending) {
                Ok(Some(found)) => found,
                Ok(None) => break,
                Err(malformed) => return (frames, Err(malformed)),
            };
            frames.push((kind, id, body.0.to_vec()));
            if let Ok(request) = Request::parse(kind, id, body) {
                assert_eq!(Some(&request.flags), body.0.first());
            }
            if let Ok(Answer::Value(rest) | Answer::Items(rest)) = Answer::parse(body) {
                assert_eq!(rest.0, &body.0[1..]);
            }
            while body.text().inspect(|text| assert!(text.to_js().len() < size)).is_ok() {}
            pending.drain(..size);
        }
    }
    (frames, Ok(()))
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Some((&cut, stream)) = bytes.split_first() else { return };
    assert_eq!(parse(stream, usize::from(cut) + 1), parse(stream, usize::MAX));
    if let Ok(config) = Config::parse(stream) {
        assert!(config.bindings.len() < stream.len());
    }
});
