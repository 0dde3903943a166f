//! The messages on the bus: a version, a header, a piece of a packet or of some rows, and a checksum.

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

pub const VERSION: u8 = 1;
const MAGIC: [u8; 3] = [b'd', b'm', VERSION];

/// The most that one message carries. A server takes 1 MB unless it is set otherwise.
const PIECE_BYTES: usize = 60_000;
const MOST_MESSAGE_BYTES: usize = PIECE_BYTES + 64;
/// The most that pieces may add up to.
const MOST_WHOLE_BYTES: usize = 256 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Kind {
    Packet,
    Rows,
}

impl Kind {
    /// The word in its subject.
    pub fn name(self) -> &'static str {
        ["node", "rows"][self as usize]
    }
}

/// One start of a node's process, named at random.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Life(pub [u8; 6]);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Header {
    pub fingerprint: [u8; 8],
    pub life: Life,
    pub kind: Kind,
    /// Counts a life's messages of one kind, so that a repeated one and a missing one both show.
    pub number: u64,
    pub is_last_piece: bool,
}

/// Makes the messages of one life.
pub struct Encoder {
    fingerprint: u64,
    pub life: Life,
    /// By kind.
    sent: [u64; 2],
}

impl Encoder {
    pub fn new(fingerprint: u64, life: Life) -> Encoder {
        Encoder { fingerprint, life, sent: [0; 2] }
    }

    pub fn encode(&mut self, kind: Kind, content: &impl Serialize) -> Vec<Vec<u8>> {
        let bytes = serialise(content, Vec::new());
        let count = bytes.len().div_ceil(PIECE_BYTES);
        let message = |(at, piece): (usize, &[u8])| {
            let fingerprint = self.fingerprint.to_le_bytes();
            let number = self.sent[kind as usize];
            self.sent[kind as usize] += 1;
            encode(Header { fingerprint, life: self.life, kind, number, is_last_piece: at + 1 == count }, piece)
        };
        bytes.chunks(PIECE_BYTES).enumerate().map(message).collect()
    }
}

pub fn encode(header: Header, piece: &[u8]) -> Vec<u8> {
    let mut message = serialise(&header, MAGIC.to_vec());
    message.extend_from_slice(piece);
    message.extend(checksum(&message));
    message
}

fn serialise(content: &impl Serialize, after: Vec<u8>) -> Vec<u8> {
    postcard::to_extend(content, after).expect("our types have known lengths, and a vector has room")
}

pub fn size_of(content: &impl Serialize) -> u64 {
    postcard::serialize_with_flavor(content, postcard::ser_flavors::Size::default())
        .map_or(0, |size: usize| size as u64)
}

fn checksum(bytes: &[u8]) -> [u8; 4] {
    let mut crc = flate2::Crc::new();
    crc.update(bytes);
    crc.sum().to_le_bytes()
}

/// The header and the piece of a message, unless it is malformed, oversized or of another version.
pub fn open(message: &[u8]) -> Option<(Header, &[u8])> {
    let (body, sum) = message.split_last_chunk().filter(|_| message.len() <= MOST_MESSAGE_BYTES)?;
    postcard::take_from_bytes(body.strip_prefix(&MAGIC).filter(|_| checksum(body) == *sum)?).ok()
}

pub fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Option<T> {
    postcard::take_from_bytes(bytes).ok().filter(|(_, rest)| rest.is_empty()).map(|(content, _)| content)
}

/// Joins the pieces of one life and kind.
#[derive(Default)]
pub struct Joiner {
    next: u64,
    bytes: Vec<u8>,
    is_oversized: bool,
}

pub enum Joined {
    Whole(Vec<u8>),
    /// More pieces are to come.
    Partly,
    /// It has come before: the sender missed the server's answer, and sent it again.
    Repeated,
    Oversized,
    /// Messages before it are missing.
    Gap,
}

impl Joiner {
    pub fn add(&mut self, header: Header, piece: &[u8]) -> Joined {
        if header.number != self.next {
            return if header.number < self.next { Joined::Repeated } else { Joined::Gap };
        }
        self.next += 1;
        self.is_oversized |= self.bytes.len() + piece.len() > MOST_WHOLE_BYTES;
        if !self.is_oversized {
            self.bytes.extend_from_slice(piece);
        }
        if !header.is_last_piece {
            return Joined::Partly;
        }
        let bytes = std::mem::take(&mut self.bytes);
        if std::mem::take(&mut self.is_oversized) { Joined::Oversized } else { Joined::Whole(bytes) }
    }
}
