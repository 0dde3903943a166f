//! The groups and channels of an MDF 4 file, and where in a record each value is.

use std::io;

use super::blocks::{Block, Blocks};
use crate::source::binary::bytes::{Scalar, invalid, number, text};
use crate::value::Value;

const MAX_DEPTH: usize = 8;

#[derive(Clone)]
pub struct Channel {
    pub name: String,
    pub unit: String,
    kind: u8,
    data_type: u8,
    /// The first bit, and how many.
    start: usize,
    bits: usize,
    flags: u64,
    invalidation_bit: usize,
    /// Links to its conversion and, if its length varies, to its values.
    pub conversion: u64,
    pub values: u64,
    pub is_time: bool,
}

pub struct Group {
    pub name: String,
    pub address: u64,
    pub record_id: u64,
    pub count: u64,
    /// Its records are the values of a channel of another group, each after its length.
    pub has_varying_length: bool,
    /// The bytes of a record, without and with its invalidation bits.
    pub data_bytes: usize,
    pub record_bytes: usize,
    pub channels: Vec<Channel>,
}

impl Group {
    pub fn read(blocks: &mut Blocks, block: &Block) -> io::Result<Group> {
        let mut channels = Vec::new();
        add_channels(blocks, block.link(1), &mut channels, 0)?;
        Ok(Group {
            name: blocks.text(block.link(2))?,
            address: block.address,
            record_id: block.number(0, 8),
            count: block.number(8, 8),
            has_varying_length: block.number(16, 2) & 1 == 1,
            data_bytes: block.number(24, 4) as usize,
            record_bytes: (block.number(24, 4) + block.number(28, 4)) as usize,
            channels,
        })
    }

    /// For each byte of a record, whether one of these channels needs it. It is empty for a huge record.
    pub fn bytes_of<'a>(&self, channels: impl Iterator<Item = &'a Channel>) -> Vec<bool> {
        let mut needed = vec![false; if self.record_bytes <= 1 << 20 { self.record_bytes } else { 0 }];
        for channel in channels {
            let own = channel.start / 8..(channel.start + channel.bits).div_ceil(8).min(needed.len());
            for at in own.chain([self.data_bytes + channel.invalidation_bit / 8]) {
                if let Some(byte) = needed.get_mut(at) {
                    *byte = true;
                }
            }
        }
        needed
    }

    /// The place of the channel that holds this part of a CAN frame.
    pub fn frame_part(&self, part: &str) -> Option<usize> {
        let is_bus = self.channels.iter().any(|channel| channel.name.starts_with("CAN_DataFrame"));
        self.channels.iter().position(|channel| is_bus && channel.name.rsplit('.').next() == Some(part))
    }
}

fn add_channels(blocks: &mut Blocks, first: u64, channels: &mut Vec<Channel>, depth: usize) -> io::Result<()> {
    if depth > MAX_DEPTH {
        return Err(invalid(format!("its links go round in a loop at byte {first}")));
    }
    for block in blocks.list(first)? {
        let kind = block.number(0, 1) as u8;
        let conversion = block.link(4);
        let unit = match (block.link(6), conversion) {
            (0, 1..) => blocks.block(conversion)?.link(1),
            (own, _) => own,
        };
        let channel = Channel {
            name: blocks.text(block.link(2))?,
            unit: blocks.text(unit)?,
            kind,
            data_type: block.number(2, 1) as u8,
            start: (8 * block.number(4, 4) + block.number(3, 1) % 8) as usize,
            bits: block.number(8, 4) as usize,
            flags: block.number(12, 4),
            invalidation_bit: block.number(16, 4) as usize,
            conversion,
            values: if kind == 1 { block.link(5) } else { 0 },
            is_time: matches!(kind, 2 | 3) && block.number(1, 1) == 1,
        };
        match Some(block.link(1)).filter(|&link| link != 0).map(|link| blocks.block(link)).transpose()? {
            None => channels.push(channel),
            Some(parts) if parts.id == *b"CN" => {
                channels.push(channel);
                add_channels(blocks, parts.address, channels, depth + 1)?;
            }
            // An array of one dimension that lies in the record. Other arrays are not listed.
            Some(array) if array.number(1, 1) == 0 && array.number(2, 2) == 1 && array.link(0) == 0 => {
                let stride = array.number(8, 4) as usize;
                let invalidation_stride = array.number(12, 4) as usize;
                channels.extend((0..array.number(16, 8).min(256) as usize).map(|index| Channel {
                    name: format!("{}[{index}]", channel.name),
                    start: channel.start + 8 * stride * index,
                    invalidation_bit: channel.invalidation_bit + invalidation_stride * index,
                    ..channel.clone()
                }));
            }
            Some(_) => {}
        }
    }
    Ok(())
}

impl Channel {
    /// Whether it holds a number or text, and not just bytes.
    pub fn has_values(&self) -> bool {
        self.data_type <= 9
    }

    /// Its raw value is the index of the record.
    pub fn is_virtual(&self) -> bool {
        matches!(self.kind, 3 | 6)
    }

    pub fn is_float(&self) -> bool {
        matches!(self.data_type, 4 | 5)
    }

    pub fn is_valid(&self, record: &[u8], data_bytes: usize) -> bool {
        let byte = data_bytes + self.invalidation_bit / 8;
        let bit = self.invalidation_bit % 8;
        self.flags & 1 == 0 && (self.flags & 2 == 0 || record.get(byte).is_none_or(|byte| byte >> bit & 1 == 0))
    }

    /// Its bytes in a record. If its length varies, they are an offset among its values.
    pub fn bytes<'a>(&self, record: &'a [u8]) -> Option<&'a [u8]> {
        record.get(self.start / 8..(self.start + self.bits).div_ceil(8))
    }

    /// The raw value of these bytes, in the record of this index.
    #[inline]
    pub fn raw(&self, bytes: &[u8], index: u64) -> Option<Value> {
        let utf16 =
            |encoding: &'static encoding_rs::Encoding| text(encoding.decode_without_bom_handling(bytes).0.as_bytes());
        let scalar = match self.data_type {
            _ if self.is_virtual() => return Some(Value::whole(index)),
            0 | 1 => Scalar::Unsigned(8),
            2 | 3 => Scalar::Signed(8),
            4 | 5 if matches!(self.bits, 16 | 32 | 64) => Scalar::Float(8),
            6 | 7 => return Some(Value::Text(text(bytes).into())),
            8 => return Some(Value::Text(utf16(encoding_rs::UTF_16LE).into())),
            9 => return Some(Value::Text(utf16(encoding_rs::UTF_16BE).into())),
            _ => return None,
        };
        let count = Some(self.bits as u32).filter(|_| (1..=64).contains(&self.bits))?;
        let append = |bits: u128, byte: &u8| bits << 8 | u128::from(*byte);
        let all = match (self.data_type % 2 == 1, bytes.len()) {
            (true, _) => bytes.iter().fold(0, append),
            (false, ..=8) => number(bytes, 0, bytes.len())?.into(),
            (false, _) => bytes.iter().rev().fold(0, append),
        };
        Some(scalar.of_bits((all >> (self.start % 8)) as u64 & u64::MAX >> (64 - count), count))
    }
}
