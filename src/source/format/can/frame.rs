//! The lines of candump and Vector ASC logs.

use smallvec::SmallVec;

use crate::source::dbc::EXTENDED;

/// The bit of a candump identifier that marks an error frame.
const ERROR: u32 = 1 << 29;

#[derive(Debug, Default, PartialEq, Eq)]
pub struct Frame<'a> {
    /// Empty if the log has no times.
    pub stamp: &'a str,
    pub bus: &'a str,
    /// `None` for a remote, error or CAN XL frame, which carries no signals of a DBC.
    pub id: Option<u32>,
    pub data: SmallVec<[u8; 64]>,
}

pub fn bytes<'a>(words: &mut impl Iterator<Item = &'a str>, count: usize, radix: u32) -> Option<SmallVec<[u8; 64]>> {
    let byte = |word: &str| u8::from_str_radix(word, radix).ok().filter(|_| radix != 16 || word.len() == 2);
    (0..Some(count).filter(|&count| count <= 64)?).map(|_| byte(words.next()?)).collect()
}

/// `(1.5) can0 123#11AA`, `123##0AA` for CAN FD, or the console's `(1.5) can0 123 [2] 11 AA`.
pub fn candump(line: &str) -> Option<Frame<'_>> {
    let line = line.trim();
    let (stamp, rest) = line.strip_prefix('(').map_or(Some(("", line)), |rest| rest.split_once(')'))?;
    let mut words = rest.split_ascii_whitespace().peekable();
    let bus = words.next()?;
    // `candump -x` adds the direction and two flags.
    if words.next_if(|word| matches!(*word, "RX" | "TX")).is_some() {
        words.nth(1);
    }
    let word = words.next()?;
    let (id, payload) = word.split_once('#').map_or((word, None), |(id, payload)| (id, Some(payload)));
    let id = match (id.len(), u32::from_str_radix(id, 16).ok()?) {
        (3, id) => Some(id),
        (8, id) => (id & ERROR == 0).then_some(id | EXTENDED),
        (5, _) if rest.contains(':') => return Some(Frame { stamp: stamp.trim(), bus, ..Frame::default() }),
        _ => return None,
    };
    let data = match payload {
        Some(payload) if payload.starts_with(['R', 'r']) => None,
        Some(payload) => {
            let hex = payload.strip_prefix('#').map_or(payload.split('_').next(), |flagged| flagged.get(1..))?;
            let mut pairs = (0..hex.len()).step_by(2).map(|at| hex.get(at..at + 2).unwrap_or(""));
            Some(bytes(&mut pairs, hex.len().div_ceil(2), 16)?)
        }
        None => {
            let length = words.next()?;
            let count = match length.strip_prefix('{').and_then(|code| code.strip_suffix('}')) {
                Some(code) => usize::from_str_radix(code, 16).ok()?.min(8),
                None => length.strip_prefix('[')?.strip_suffix(']')?.parse().ok()?,
            };
            if words.peek() == Some(&"remote") { None } else { Some(bytes(&mut words, count, 16)?) }
        }
    };
    Some(Frame { stamp: stamp.trim(), bus, id: id.filter(|_| data.is_some()), data: data.unwrap_or_default() })
}

/// A classic data frame as `candump -L` writes it.
pub struct Logged<'a> {
    pub stamp: &'a [u8],
    pub bus: &'a [u8],
    pub id: u32,
    data: [u8; 8],
    data_length: usize,
    /// Of the line, without its end.
    pub length: usize,
}

impl Logged<'_> {
    pub fn data(&self) -> &[u8] {
        &self.data[..self.data_length]
    }
}

/// The value of each hexadecimal digit, and 16 for any other byte.
const HEX: [u8; 256] = {
    let mut table = [16; 256];
    let mut digit = 0;
    while digit < 16 {
        table[b"0123456789abcdef"[digit] as usize] = digit as u8;
        table[b"0123456789ABCDEF"[digit] as usize] = digit as u8;
        digit += 1;
    }
    table
};

/// The common case of [`candump`], at the start of `text`: `(1.5) can0 123#11AA`. The caller checks what follows it.
#[inline(always)]
pub fn logged(text: &[u8]) -> Option<Logged<'_>> {
    let line = text.strip_prefix(b"(")?;
    let (stamp, rest) = line.split_at(line.iter().position(|byte| !(b'.'..=b'9').contains(byte))?);
    let rest = rest.strip_prefix(b") ")?;
    let (bus, rest) = rest.split_at(rest.iter().position(|byte| !byte.is_ascii_graphic())?);
    let number = |digits: &[u8]| {
        let (id, bad) = digits
            .iter()
            .map(|&digit| u32::from(HEX[usize::from(digit)]))
            .fold((0, 0), |(id, bad), digit| (id << 4 | digit, bad | digit));
        (bad < 16).then_some(id)
    };
    let (id, mut rest) = match rest.strip_prefix(b" ").filter(|_| !bus.is_empty())? {
        rest @ [_, _, _, b'#', data @ ..] => (number(&rest[..3])?, data),
        rest @ [_, _, _, _, _, _, _, _, b'#', data @ ..] => {
            (number(&rest[..8]).filter(|id| id & ERROR == 0)? | EXTENDED, data)
        }
        _ => return None,
    };
    let mut data = [0; 8];
    let mut data_length = 0;
    while let [high, low, more @ ..] = rest
        && let (high, low) = (HEX[usize::from(*high)], HEX[usize::from(*low)])
        && high | low < 16
        && data_length < 8
    {
        data[data_length] = high << 4 | low;
        data_length += 1;
        rest = more;
    }
    Some(Logged { stamp, bus, id, data, data_length, length: text.len() - rest.len() })
}

/// What a line of an ASC log is.
#[derive(Debug, PartialEq, Eq)]
pub enum Asc<'a> {
    Frame(Frame<'a>),
    /// A frame that is cut short or garbled.
    Broken,
    /// A line with a direction and data that is no CAN frame that we know, such as one of LIN.
    Undecoded(&'a str),
    /// Something else that has a time, such as bus statistics.
    Event(&'a str),
    /// `base hex timestamps absolute`.
    Base {
        radix: u32,
        relative: bool,
    },
    Other,
}

pub fn asc(line: &str, radix: u32) -> Asc<'_> {
    let words: SmallVec<[&str; 32]> = line.split_ascii_whitespace().collect();
    let is_direction = |word: &str| word.eq_ignore_ascii_case("rx") || word.eq_ignore_ascii_case("tx");
    let is_channel = |word: &str| word.bytes().all(|b| b.is_ascii_digit());
    let mut id_radix = radix;
    // Lines of CAN FD and XL are hexadecimal whatever the base, but some converters keep to that.
    let mut payload = |words: &[&str]| {
        let count = words.first()?.parse().ok()?;
        let hex = bytes(&mut words[1..].iter().copied(), count, 16);
        id_radix = if hex.is_some() { 16 } else { radix };
        hex.or_else(|| bytes(&mut words[1..].iter().copied(), count, radix))
    };
    // A name may stand before the first number.
    let numbers = |words: &[&str]| words.iter().position(|word| is_channel(word)).unwrap_or(words.len());
    let (stamp, bus, id, data) = match words[..] {
        ["base", base, ref rest @ ..] => {
            return Asc::Base { radix: if base == "dec" { 10 } else { 16 }, relative: rest.contains(&"relative") };
        }
        [stamp, ..] if stamp.replace(',', ".").parse::<f64>().is_err() => return Asc::Other,
        [stamp, bus, "ErrorFrame", ..] | [stamp, "CANFD", bus, _, "ErrorFrame", ..] => {
            (stamp, bus, None, Some(SmallVec::new()))
        }
        [stamp, _, "OverloadFrame", ..] => return Asc::Event(stamp),
        [stamp, "CANXL", bus, _, "XLFF" | "ErrorFrame", ..] => (stamp, bus, None, Some(SmallVec::new())),
        // Two flags and the length code come before the length.
        [stamp, "CANFD", bus, direction, id, ref rest @ ..] if is_direction(direction) => {
            let data = rest.get(numbers(rest) + 3..).and_then(&mut payload);
            (stamp, bus, Some(id).filter(|_| data.as_ref().is_none_or(|data| !data.is_empty())), data)
        }
        [stamp, "CANFD", bus, id, direction, _, _, "d" | "D", _, ref rest @ ..] if is_direction(direction) => {
            (stamp, bus, Some(id), payload(rest))
        }
        [stamp, "CANXL", bus, direction, "CBFF" | "CEFF" | "FBFF" | "FEFF", _, _, id, ref rest @ ..]
            if is_direction(direction) =>
        {
            // The length code is one hexadecimal digit.
            let data = rest.iter().position(|word| word.len() == 1).and_then(|code| payload(&rest[code + 1..]));
            (stamp, bus, Some(id).filter(|_| data.as_ref().is_none_or(|data| !data.is_empty())), data)
        }
        [stamp, bus, id, direction, ref rest @ ..] if is_channel(bus) && is_direction(direction) => match rest {
            ["r" | "R", ..] => (stamp, bus, None, Some(SmallVec::new())),
            ["d" | "D", code, data @ ..] => {
                let count = usize::from_str_radix(code, 16).ok();
                (stamp, bus, Some(id), count.and_then(|count| bytes(&mut data.iter().copied(), count.min(8), radix)))
            }
            _ => return Asc::Broken,
        },
        [_] | [_, "CANFD", ..] if words.len() < 5 => return Asc::Broken,
        [_, bus] | [_, bus, _] if is_channel(bus) => return Asc::Broken,
        [stamp, ref rest @ ..] if rest.iter().rev().skip(2).any(|word| is_direction(word)) => {
            return Asc::Undecoded(stamp);
        }
        [stamp, ..] => return Asc::Event(stamp),
        [] => return Asc::Other,
    };
    let in_base = |id: &str, radix| match id.strip_suffix(['x', 'X']) {
        Some(id) => Some(u32::from_str_radix(id, radix).ok()? | EXTENDED),
        None => u32::from_str_radix(id, radix).ok(),
    };
    // A line that names its message may end in `ID = 256`, in decimal. A name such as EEC1 is no number then.
    let stated = words.windows(3).find(|three| three[..2] == ["ID", "="]).and_then(|three| in_base(three[2], 10));
    let is_extended = words.iter().take(5).any(|word| matches!(*word, "CEFF" | "FEFF"));
    let number = |id: &str| Some(stated.or(in_base(id, id_radix))? | if is_extended { EXTENDED } else { 0 });
    match (id.map(number), data) {
        (Some(None), _) | (_, None) => Asc::Broken,
        (id, Some(data)) => Asc::Frame(Frame { stamp, bus, id: id.flatten(), data }),
    }
}
