//! ROS 2 messages: their definitions in `ros2msg` form, and their values in CDR.

use crate::source::binary::bytes::{Scalar, text};
use crate::source::binary::catalogue::MAX_FIELDS;
use crate::value::Value;

const MAX_DEPTH: usize = 24;
/// So many items of a fixed array are listed, and the first of a sequence. A spec can name any.
const LISTED_ITEMS: usize = 40;
const BUILT_IN: &str = "===\nMSG: builtin_interfaces/Time\nint32 sec\nuint32 nanosec\n===\nMSG: builtin_interfaces/Duration\nint32 sec\nuint32 nanosec";

#[derive(Clone, Copy)]
enum Item {
    Scalar(Scalar),
    /// Of characters of this many bytes.
    String(usize),
    /// By its place among the structures.
    Structure(usize),
    Unknown,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Count {
    One,
    Fixed(usize),
    Sequence,
}

struct Member {
    name: String,
    item: Item,
    count: Count,
}

/// The structures of a message, its own first.
pub struct Definition(Vec<Vec<Member>>);

/// The way to a value: at each level a member, and which of its items.
pub type Path = Vec<(usize, usize)>;

fn primitive(name: &str) -> Option<Item> {
    Some(match name.split('<').next()? {
        "bool" | "byte" | "char" => Item::Scalar(Scalar::Unsigned(1)),
        "float32" => Item::Scalar(Scalar::Float(4)),
        "float64" => Item::Scalar(Scalar::Float(8)),
        "string" => Item::String(1),
        "wstring" => Item::String(4),
        _ => Item::Scalar(Scalar::integer(name)?),
    })
}

impl Definition {
    pub fn parse(name: &str, definition: &str) -> Definition {
        let mut sections = vec![(name.replace("/msg/", "/"), Vec::new())];
        for line in definition.lines().chain(BUILT_IN.lines()).map(|line| line.split('#').next().unwrap_or("").trim()) {
            let mut words = line.split_whitespace();
            match (words.next(), words.next(), sections.last_mut()) {
                (Some("MSG:"), Some(name), _) => sections.push((name.replace("/msg/", "/"), Vec::new())),
                // A constant takes no room.
                (_, Some(name), _) if name.contains('=') || words.next().is_some_and(|word| word.starts_with('=')) => {}
                (Some(kind), Some(name), Some(section)) => section.1.push((kind, name)),
                _ => {}
            }
        }
        let member = |owner: &str, &(kind, name): &(&str, &str)| {
            let (kind, count) = match kind.strip_suffix(']').and_then(|kind| kind.split_once('[')) {
                Some((kind, count)) => (kind, count.parse().map_or(Count::Sequence, Count::Fixed)),
                None => (kind, Count::One),
            };
            let full = kind.replace("/msg/", "/");
            let own = format!("{}/{kind}", owner.split('/').next().unwrap_or(""));
            let exact = sections.iter().position(|section| section.0 == full || section.0 == own);
            let structure =
                exact.or_else(|| sections.iter().position(|section| section.0.ends_with(&format!("/{kind}"))));
            Member {
                name: name.to_owned(),
                item: primitive(kind).or(structure.map(Item::Structure)).unwrap_or(Item::Unknown),
                count,
            }
        };
        Definition(
            sections.iter().map(|section| section.1.iter().map(|line| member(&section.0, line)).collect()).collect(),
        )
    }

    /// The names of its values, as far as the definition alone tells.
    pub fn names(&self) -> Vec<String> {
        let mut names = Vec::new();
        let mut pending = vec![(String::new(), Item::Structure(0), 0)];
        let mut budget = MAX_FIELDS;
        while let Some((name, item, depth)) = pending.pop().filter(|_| budget > 0) {
            budget -= 1;
            match item {
                Item::Scalar(_) | Item::String(1) => names.push(name),
                Item::Structure(at) if depth < MAX_DEPTH && pending.len() < MAX_FIELDS => {
                    for member in self.0[at].iter().rev() {
                        let name = format!("{name}{}{}", if depth > 0 { "." } else { "" }, member.name);
                        let items = if let Count::Fixed(count) = member.count { count.min(LISTED_ITEMS) } else { 1 };
                        let indexed =
                            |index| if member.count == Count::One { name.clone() } else { format!("{name}[{index}]") };
                        pending.extend((0..items).rev().map(|index| (indexed(index), member.item, depth + 1)));
                    }
                }
                _ => {}
            }
        }
        names
    }

    pub fn path(&self, name: &str) -> Option<Path> {
        let (mut path, mut item) = (Path::new(), Item::Structure(0));
        for part in name.split('.') {
            let Item::Structure(structure) = item else { return None };
            let (name, index) = match part.strip_suffix(']').and_then(|part| part.split_once('[')) {
                Some((name, index)) => (name, Some(index.parse::<usize>().ok()?)),
                None => (part, None),
            };
            let at = self.0[structure].iter().position(|member| member.name == name)?;
            let member = &self.0[structure][at];
            let fits = match (member.count, index) {
                (Count::Fixed(count), Some(index)) => index < count,
                (count, index) => matches!((count, index), (Count::One, None) | (Count::Sequence, Some(_))),
            };
            path.push((at, fits.then_some(index.unwrap_or(0))?));
            item = member.item;
        }
        matches!(item, Item::Scalar(_) | Item::String(1)).then_some(path)
    }

    /// `None` if the message is broken, and `Some(None)` if a sequence in it is too short to have the value.
    pub fn read(&self, path: &Path, message: &[u8]) -> Option<Option<Value>> {
        // The header names the byte order, and whether it is plain CDR of the first or the second version.
        let [0, form @ (0 | 1 | 6 | 7), _, _, data @ ..] = message else { return None };
        let mut reader =
            Reader { definition: self, data, at: 0, is_little: form % 2 == 1, widest: if *form < 6 { 8 } else { 4 } };
        let mut item = Item::Structure(0);
        for &(at, index) in path {
            let Item::Structure(structure) = item else { return None };
            let before = &self.0[structure][..at];
            let member = &self.0[structure][at];
            before.iter().try_for_each(|member| reader.skip_member(member, 0))?;
            if index >= reader.count(member)? {
                return Some(None);
            }
            reader.skip(member.item, index, 0)?;
            item = member.item;
        }
        Some(Some(match item {
            Item::Scalar(scalar) => scalar.of_bits(reader.bits(scalar.size())?, 8 * scalar.size() as u32),
            _ => {
                let length = reader.bits(4)? as usize;
                Value::Text(text(reader.take(length)?).into())
            }
        }))
    }
}

struct Reader<'a> {
    definition: &'a Definition,
    data: &'a [u8],
    at: usize,
    is_little: bool,
    /// The most that a value is aligned to.
    widest: usize,
}

impl<'a> Reader<'a> {
    fn take(&mut self, count: usize) -> Option<&'a [u8]> {
        let bytes = self.data.get(self.at..self.at.checked_add(count)?)?;
        self.at += count;
        Some(bytes)
    }

    fn bits(&mut self, size: usize) -> Option<u64> {
        self.at = self.at.next_multiple_of(size.min(self.widest));
        let (bytes, append) = (self.take(size)?.iter(), |bits: u64, byte: &u8| bits << 8 | u64::from(*byte));
        Some(if self.is_little { bytes.rev().fold(0, append) } else { bytes.fold(0, append) })
    }

    fn count(&mut self, member: &Member) -> Option<usize> {
        match member.count {
            Count::One => Some(1),
            Count::Fixed(count) => Some(count).filter(|&count| count > 0),
            Count::Sequence => Some(self.bits(4)? as usize),
        }
    }

    fn skip_member(&mut self, member: &Member, depth: usize) -> Option<()> {
        let count = self.count(member)?;
        self.skip(member.item, count, depth)
    }

    /// Every item takes a byte or more, so this ends with the data.
    fn skip(&mut self, item: Item, count: usize, depth: usize) -> Option<()> {
        if let (Item::Scalar(scalar), 1..) = (item, count) {
            self.bits(scalar.size())?;
            return self.take(scalar.size().checked_mul(count - 1)?).map(drop);
        }
        (0..count).try_for_each(|_| match item {
            Item::String(width) => {
                let length = self.bits(4)? as usize;
                self.take(length.checked_mul(width)?).map(drop)
            }
            Item::Structure(at) if self.definition.0[at].is_empty() => self.take(1).map(drop),
            Item::Structure(at) if depth < MAX_DEPTH => {
                self.definition.0[at].iter().try_for_each(|member| self.skip_member(member, depth + 1))
            }
            _ => None,
        })
    }
}
