//! From bytes to UTF-8.

use std::borrow::Cow;

use encoding_rs::{Decoder, Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::lines::GAP;
use crate::text::composed;

/// A line or cell as text: UTF-8, with Windows-1252 for the bytes that are not. Deciding byte by byte needs no look
/// ahead, so a live log reads as its recording does.
pub fn decode(bytes: &[u8]) -> Cow<'_, str> {
    if let Ok(text) = std::str::from_utf8(bytes) {
        return composed(text);
    }
    let chunks = bytes
        .utf8_chunks()
        .map(|chunk| composed(chunk.valid()) + WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0);
    Cow::Owned(chunks.collect())
}

/// The encoding that the start of a file shows, and the length of its byte-order mark.
fn sniff(start: &[u8]) -> Option<(&'static Encoding, usize)> {
    Encoding::for_bom(start).or(match start {
        [1..=255, 0, 1..=255, 0, ..] => Some((UTF_16LE, 0)),
        [0, 1..=255, 0, 1..=255, ..] => Some((UTF_16BE, 0)),
        _ => None,
    })
}

/// The bytes in one code unit of a file that starts like this, and which of them is the low one.
pub fn unit_width(start: &[u8]) -> (usize, usize) {
    match sniff(start) {
        Some((encoding, _)) if encoding != UTF_8 => (2, usize::from(encoding == UTF_16BE)),
        _ => (1, 0),
    }
}

/// Turns a file's bytes into ones that [`decode`] reads, however they are cut into pieces.
pub struct Transcoder {
    chosen: Option<&'static Encoding>,
    /// The first bytes, until there are enough to tell the encoding.
    start: Option<Vec<u8>>,
    decoder: Option<Decoder>,
    /// Bytes dropped from the start.
    skipped: u64,
    /// The zero bytes that the output ends in, and whether a longer run of them has been cut to [`GAP`].
    zeros: usize,
    has_cut: bool,
}

impl Transcoder {
    pub fn new(chosen: Option<&'static Encoding>) -> Transcoder {
        Transcoder { chosen, start: Some(Vec::new()), decoder: None, skipped: 0, zeros: 0, has_cut: false }
    }

    /// The encoding, if bytes are converted.
    pub fn converts(&self) -> Option<&'static str> {
        self.decoder.as_ref().map(|decoder| decoder.encoding().name())
    }

    /// Where in the file a byte of the output is, if bytes pass through unchanged.
    pub fn file_offset(&self, offset: u64) -> Option<u64> {
        (self.decoder.is_none() && !self.has_cut).then_some(offset + self.skipped)
    }

    pub fn push(&mut self, bytes: &[u8], last: bool, out: &mut Vec<u8>) {
        let Some(mut start) = self.start.take() else { return self.convert(bytes, last, out) };
        start.extend_from_slice(bytes);
        // A writer that keeps its offset after a truncation leaves a hole of zeros.
        let hole = start.iter().take_while(|&&byte| byte == 0).count();
        if hole > 1 || self.skipped > 0 {
            self.skipped += start.drain(..hole).len() as u64;
        }
        if start.len() < 4 && !last {
            self.start = Some(start);
            return;
        }
        let (encoding, mark) = match (sniff(&start), self.chosen) {
            (Some(found @ (_, 1..)), _) | (Some(found), None) => found,
            (_, chosen) => (chosen.unwrap_or(UTF_8), 0),
        };
        self.skipped += mark as u64;
        self.decoder = (encoding != UTF_8).then(|| encoding.new_decoder_without_bom_handling());
        self.convert(&start[mark..], last, out);
    }

    fn convert(&mut self, bytes: &[u8], last: bool, out: &mut Vec<u8>) {
        let before = out.len();
        if let Some(decoder) = &mut self.decoder {
            out.resize(before + decoder.max_utf8_buffer_length(bytes.len()).unwrap_or(0), 0);
            let (_, _, written, _) = decoder.decode_to_utf8(bytes, &mut out[before..], last);
            out.truncate(before + written);
        } else {
            out.extend_from_slice(bytes);
        }
        self.shorten_gaps(out, before);
    }

    /// A file that was made at its full size can hold any number of zeros.
    fn shorten_gaps(&mut self, out: &mut Vec<u8>, from: usize) {
        if memchr::memchr(0, &out[from..]).is_none() {
            self.zeros *= usize::from(out.len() == from);
            return;
        }
        for byte in out.split_off(from) {
            self.zeros = if byte == 0 { self.zeros + 1 } else { 0 };
            self.has_cut |= self.zeros > GAP;
            out.extend((self.zeros <= GAP).then_some(byte));
        }
    }
}
