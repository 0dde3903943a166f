//! What messages cost.

use std::ops::{AddAssign, Mul, Sub};

/// The data bits of a classic CAN frame.
const FRAME_DATA_BITS: u64 = 64;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
pub struct Traffic {
    pub messages: u64,
    pub bits: u64,
    /// On a CAN bus, where each message takes whole frames: their number, and the bit times that they take.
    pub frames: u64,
    pub frame_bits: u64,
}

/// The bit times of a data frame with an 11-bit identifier, at worst: 47 around the data, counting the gap to the
/// next frame, and a stuff bit for every four of the data and of the 34 others that can be stuffed.
fn frame_bits(data_bytes: u64) -> u64 {
    47 + 8 * data_bytes + (34 + 8 * data_bytes - 1) / 4
}

impl Traffic {
    /// One message of this many bits.
    pub fn message(bits: u64) -> Traffic {
        let full = bits.saturating_sub(1) / FRAME_DATA_BITS;
        let last_bytes = (bits - full * FRAME_DATA_BITS).div_ceil(8);
        Traffic { messages: 1, bits, frames: full + 1, frame_bits: full * frame_bits(8) + frame_bits(last_bytes) }
    }

    /// Combines two figure by figure.
    #[inline]
    pub fn zip(self, other: Traffic, join: impl Fn(u64, u64) -> u64) -> Traffic {
        Traffic {
            messages: join(self.messages, other.messages),
            bits: join(self.bits, other.bits),
            frames: join(self.frames, other.frames),
            frame_bits: join(self.frame_bits, other.frame_bits),
        }
    }
}

impl AddAssign for Traffic {
    #[inline]
    fn add_assign(&mut self, other: Traffic) {
        *self = self.zip(other, u64::wrapping_add);
    }
}

impl Sub for Traffic {
    type Output = Traffic;
    fn sub(self, other: Traffic) -> Traffic {
        self.zip(other, u64::saturating_sub)
    }
}

impl Mul<u64> for Traffic {
    type Output = Traffic;
    #[inline]
    fn mul(self, times: u64) -> Traffic {
        self.zip(self, |figure, _| figure.saturating_mul(times))
    }
}

/// The traffic of a strategy, and of the two baselines over the same ticks.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Cost {
    pub local: Traffic,
    /// Every monitor reports every tick.
    pub central: Traffic,
    /// A monitor reports when one of its propositions changes.
    pub on_change: Traffic,
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_message_takes_whole_frames_of_whole_bytes() {
        let on_can = |bits| Some(Traffic::message(bits)).map(|traffic| (traffic.frames, traffic.frame_bits)).unwrap();
        assert_eq!([0, 1, 8, 9, 64, 65].map(on_can), [(1, 55), (1, 65), (1, 65), (1, 75), (1, 135), (2, 200)]);
    }
}
