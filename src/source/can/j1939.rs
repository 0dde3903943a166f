//! J1939: parameter groups, and messages that the transport protocol splits into packets.

use rustc_hash::FxHashMap;

const CONNECTION: u32 = 0xec00;
const DATA: u32 = 0xeb00;
const PACKET_BYTES: usize = 7;
/// A broken log could announce transfers without end.
const MAX_TRANSFERS: usize = 4_096;

/// The parameter group of an identifier. Below 240, its low byte is a destination.
pub fn pgn(id: u32) -> u32 {
    let group = id >> 8 & 0x3_ffff;
    if group >> 8 & 0xff < 240 { group & !0xff } else { group }
}

pub fn sender(id: u32) -> u8 {
    id as u8
}

struct Transfer {
    pgn: u32,
    size: usize,
    data: Vec<u8>,
}

pub enum Progress {
    Whole {
        pgn: u32,
        data: Vec<u8>,
    },
    /// A message of this group will never be whole.
    Broken(u32),
}

/// The transfers under way, by bus, sender and destination.
#[derive(Default)]
pub struct Transport(FxHashMap<(String, u16), Transfer>);

impl Transport {
    pub fn take(&mut self, bus: &str, id: u32, data: &[u8], is_wanted: impl Fn(u32) -> bool) -> Option<Progress> {
        const REQUEST_TO_SEND: u8 = 16;
        const BROADCAST: u8 = 32;
        let key = || (bus.to_owned(), id as u16);
        match (pgn(id), data) {
            (CONNECTION, &[REQUEST_TO_SEND | BROADCAST, low, high, _, _, a, b, c]) => {
                let old = self.0.remove(&key());
                let pgn = u32::from_le_bytes([a, b, c, 0]);
                if is_wanted(pgn) && self.0.len() < MAX_TRANSFERS {
                    self.0.insert(
                        key(),
                        Transfer { pgn, size: u16::from_le_bytes([low, high]).into(), data: Vec::new() },
                    );
                }
                old.map(|old| Progress::Broken(old.pgn))
            }
            (DATA, [number @ 1..=255, packet @ ..]) => {
                let mut transfer = self.0.remove(&key())?;
                let at = (usize::from(*number) - 1) * PACKET_BYTES;
                if at > transfer.data.len() {
                    return Some(Progress::Broken(transfer.pgn));
                }
                // A receiver may ask for packets again.
                transfer.data.truncate(at);
                transfer.data.extend(packet.iter().take(PACKET_BYTES));
                if transfer.data.len() < transfer.size {
                    self.0.insert(key(), transfer);
                    return None;
                }
                transfer.data.truncate(transfer.size);
                Some(Progress::Whole { pgn: transfer.pgn, data: transfer.data })
            }
            _ => None,
        }
    }
}
