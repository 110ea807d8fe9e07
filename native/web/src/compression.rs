//! Deflate, zlib and gzip, in steps of bounded output, so that the caller decides how far a bomb expands.

use flate2::{Compress, Compression, Decompress, FlushCompress, FlushDecompress, Status};

use crate::{Result, STEP};

const WINDOW_BITS: u8 = 15;

/// One stream that is being compressed or decompressed.
pub enum Codec {
    Compress(Compress),
    Decompress(Decompress),
}

/// What one step did.
pub struct Step {
    /// At most 64 KiB.
    pub output: Vec<u8>,
    /// How many bytes of the input it used.
    pub read: usize,
    /// Whether the compressed stream is complete.
    pub ended: bool,
}

impl Codec {
    /// `format` is a name that `CompressionStream` takes. Gives `None` for any other.
    pub fn new(format: &str, compress: bool) -> Option<Self> {
        let level = Compression::default();
        Some(match (format, compress) {
            ("gzip", true) => Self::Compress(Compress::new_gzip(level, WINDOW_BITS)),
            ("gzip", false) => Self::Decompress(Decompress::new_gzip(WINDOW_BITS)),
            ("deflate" | "deflate-raw", true) => Self::Compress(Compress::new(level, format == "deflate")),
            ("deflate" | "deflate-raw", false) => Self::Decompress(Decompress::new(format == "deflate")),
            _ => return None,
        })
    }

    /// Takes what it can of the first 64 KiB of `input`. `finish` says that no input follows it.
    pub fn step(&mut self, input: &[u8], finish: bool) -> Result<Step> {
        boam_guard::safepoint();
        let flush = if finish && input.len() <= STEP { FlushCompress::Finish } else { FlushCompress::None };
        let (input, before) = (&input[..input.len().min(STEP)], self.total_read());
        let mut output = Vec::with_capacity(STEP);
        let status = match self {
            Self::Compress(stream) => stream.compress_vec(input, &mut output, flush)?,
            Self::Decompress(stream) => stream.decompress_vec(input, &mut output, FlushDecompress::None)?,
        };
        Ok(Step { output, read: (self.total_read() - before) as usize, ended: status == Status::StreamEnd })
    }

    fn total_read(&self) -> u64 {
        match self {
            Self::Compress(stream) => stream.total_in(),
            Self::Decompress(stream) => stream.total_in(),
        }
    }
}
