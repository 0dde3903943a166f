//! Obligations as bit strings that mean the same to every monitor of a formula. `docs/algorithms.md` has the format.

use super::automaton::{Atom, MAX_BOUND, STATE_RANK, Until};
use super::diagram::Id;
use super::{Logic, Prop, Props, deep};

/// Bits, least significant first.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Writer {
    words: Vec<u64>,
    len: usize,
}

/// The bits that tell `count` things apart.
pub fn width(count: usize) -> u32 {
    count.next_power_of_two().trailing_zeros()
}

/// Elias's gamma code of `value + 1`, which is below 2³¹, and its length.
#[inline]
fn gamma(value: u32) -> (u64, u32) {
    let shifted = u64::from(value) + 1;
    let size = shifted.ilog2();
    ((2 * (shifted - (1 << size)) + 1) << size, 2 * size + 1)
}

impl Writer {
    pub fn bits(&self) -> usize {
        self.len
    }

    pub fn clear(&mut self) {
        self.words.clear();
        self.len = 0;
    }

    /// The bits, padded with zeros to whole bytes.
    pub fn bytes(&self) -> Vec<u8> {
        self.words.iter().flat_map(|word| word.to_le_bytes()).take(self.len.div_ceil(8)).collect()
    }

    /// Appends `value`, which fits `width` bits, at most 63.
    #[inline]
    pub fn fixed(&mut self, value: u64, width: u32) {
        let used = (self.len % 64) as u32;
        match self.words.last_mut() {
            Some(last) if used > 0 => {
                *last |= value << used;
                if used + width > 64 {
                    self.words.push(value >> (64 - used));
                }
            }
            _ if width > 0 => self.words.push(value),
            _ => {}
        }
        self.len += width as usize;
    }

    pub fn flag(&mut self, value: bool) {
        self.fixed(value.into(), 1);
    }

    /// Appends a number, in a code in which small ones are short.
    #[inline]
    pub fn number(&mut self, value: u32) {
        let shifted = u64::from(value) + 1;
        let size = shifted.ilog2();
        if size < 31 {
            let (code, length) = gamma(value);
            return self.fixed(code, length);
        }
        self.fixed(1 << size, size + 1);
        self.fixed(shifted - (1 << size), size);
    }

    /// Appends one bit for each of `props`.
    pub fn values(&mut self, props: Props, event: Props) {
        for prop in props.iter() {
            self.flag(event.has(prop));
        }
    }
}

/// Reads what a [`Writer`] wrote. Every method gives `None` on bits that no writer makes.
pub struct Reader<'a> {
    bytes: &'a [u8],
    at: usize,
}

impl<'a> Reader<'a> {
    pub fn new(bytes: &'a [u8]) -> Reader<'a> {
        Reader { bytes, at: 0 }
    }

    pub fn flag(&mut self) -> Option<bool> {
        let bit = self.bytes.get(self.at / 8)? >> (self.at % 8) & 1;
        self.at += 1;
        Some(bit == 1)
    }

    fn fixed(&mut self, width: u32) -> Option<u64> {
        (0..width).try_fold(0, |value, place| Some(value | u64::from(self.flag()?) << place))
    }

    /// One of `count` things.
    pub fn index(&mut self, count: usize) -> Option<usize> {
        Some(self.fixed(width(count))? as usize).filter(|&index| index < count)
    }

    pub fn number(&mut self) -> Option<u32> {
        let mut size = 0;
        while !self.flag()? {
            size = Some(size + 1).filter(|&size| size <= 32)?;
        }
        u32::try_from((1 << size) + self.fixed(size)? - 1).ok()
    }

    pub fn values(&mut self, props: Props) -> Option<Props> {
        let mut event = Props::NONE;
        for prop in props.iter() {
            event.set(prop, self.flag()?);
        }
        Some(event)
    }
}

const NODE: u64 = 2;
const AGAIN: u64 = 3;

impl Logic {
    pub fn write(&mut self, id: Id, out: &mut Writer) {
        self.numbered.forget();
        self.write_node(id, 0, &mut 0, out);
    }

    /// `above` is the age of the fact that leads here, and `written` counts the nodes finished so far.
    #[inline(always)]
    fn write_node(&mut self, id: Id, above: u32, written: &mut u32, out: &mut Writer) {
        if id.is_constant() {
            out.fixed((id == Id::TRUE).into(), 2);
        } else if let Some(number) = self.numbered.get(id) {
            let (back, length) = gamma(*written - 1 - number);
            out.fixed(back << 2 | AGAIN, length + 2);
        } else {
            self.write_new_node(id, above, written, out);
        }
    }

    fn write_new_node(&mut self, id: Id, above: u32, written: &mut u32, out: &mut Writer) {
        let node = self.store.node(id);
        let props = width(self.automaton.props);
        let mut below = 0;
        match node.var.into() {
            Atom::Fact { age, prop } => {
                let (step, length) = gamma(age.abs_diff(above));
                out.fixed((u64::from(prop.0) << length | step) << 3 | 0b100 | NODE, 3 + length + props);
                below = age;
            }
            Atom::Until(until) => {
                out.fixed(0b1000 | NODE, 4);
                out.fixed(until.family.into(), width(self.automaton.families.len()));
                out.flag(until.is_bounded());
                if until.is_bounded() {
                    out.number(until.from);
                    out.number(until.to - until.from);
                }
            }
            Atom::Prop(prop) => {
                out.fixed(0b10000 | NODE, 5);
                out.fixed(prop.0.into(), props);
            }
            Atom::GaveUp => out.fixed(NODE, 5),
        }
        deep(|| {
            self.write_node(node.low, below, written, out);
            self.write_node(node.high, below, written, out);
        });
        self.numbered.put(id, *written);
        *written += 1;
    }

    pub fn read(&mut self, input: &mut Reader) -> Option<Id> {
        self.read_node(None, &mut Vec::new(), input).filter(|_| !self.exhausted())
    }

    fn read_node(&mut self, above: Option<u32>, nodes: &mut Vec<Id>, input: &mut Reader) -> Option<Id> {
        match input.fixed(2)? {
            NODE => {}
            AGAIN => return nodes.iter().rev().nth(input.number()? as usize).copied(),
            value => return Some(Id::constant(value == 1)),
        }
        let prop = |input: &mut Reader| Some(Prop(input.index(self.automaton.props)? as u8));
        let mut below = None;
        let atom = if input.flag()? {
            let step = input.number()?;
            below = above.map_or(Some(step), |above| above.checked_sub(step)).filter(|&age| age < STATE_RANK / 2);
            Atom::Fact { age: below?, prop: prop(input)? }
        } else if input.flag()? {
            let family = input.index(self.automaton.families.len())? as u32;
            let (mut from, mut to) = (0, Until::UNBOUNDED);
            if input.flag()? {
                from = input.number()?;
                to = from.checked_add(input.number()?).filter(|&to| to <= MAX_BOUND)?;
            }
            Atom::Until(Until { family, from, to })
        } else if input.flag()? {
            Atom::Prop(prop(input)?)
        } else {
            Atom::GaveUp
        };
        let (low, high) = deep(|| Some((self.read_node(below, nodes, input)?, self.read_node(below, nodes, input)?)))?;
        nodes.push(self.store.branch(atom.into(), low, high));
        nodes.last().copied()
    }
}
