//! Matches the names that a spec asks for with those that a log has.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::encoding::decode;
use super::place::Place;
use super::remark::{RemarkKind, Remarks};
use crate::spec::expr::Kind;
use crate::spec::{ColumnId, quote_text};
use crate::text::{composed, suggest};
use crate::value::Value;

/// The most columns in a table, and the most keys or signals that are remembered for suggestions.
pub const MAX_COLUMNS: usize = 20_000;

/// A column that a proposition reads.
#[derive(Clone, Debug)]
pub struct Want {
    pub name: String,
    pub column: ColumnId,
    pub kind: Kind,
    /// The strings that it is tested to be equal to.
    pub texts: Vec<String>,
}

impl Want {
    /// One for each name, with whatever it holds. Their columns are numbered in that order.
    pub fn all<'a>(names: impl IntoIterator<Item = &'a String>) -> Vec<Want> {
        let want = |(at, name): (usize, &String)| Want {
            name: name.clone(),
            column: ColumnId(at),
            kind: Kind::Any,
            texts: Vec::new(),
        };
        names.into_iter().enumerate().map(want).collect()
    }

    /// Warns of each string that it is compared with, and that is neither a number nor one of the labels that `owner` has.
    pub fn check_labels(&self, labels: &[&str], owner: &str, remarks: &mut Remarks) {
        let is_unknown = |text: &&String| !labels.contains(&text.as_str()) && Value::parse(text.as_bytes()).is_none();
        for text in self.texts.iter().filter(is_unknown) {
            let help = suggest(text, "labels", labels.iter().copied());
            let message = format!("`{}` can never be {}, which the {owner} lacks; {help}", self.name, quote_text(text));
            remarks.state(RemarkKind::NeverEqual, Place(0), message);
        }
    }
}

/// What a field is needed for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// By its place among the wants.
    Cell(usize),
    /// One of the columns that make up the time.
    Time(usize),
    SignalName,
    SignalValue,
}

/// Why a name was not found.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Unbound {
    Missing,
    /// The unambiguous names of those that match.
    Ambiguous(Vec<String>),
}

/// A name without its unit, and that unit. It is in brackets at the end, or second among fields as in `Speed|"mph"|0|99`.
pub fn split_unit(name: &str) -> (&str, &str) {
    let name = name.trim();
    if let Some((bare, rest)) = name.split_once("|\"") {
        return (bare.trim_matches('"'), rest.split('"').next().unwrap_or(""));
    }
    let split = [('(', ')'), ('[', ']'), ('{', '}')].iter().find_map(|&(open, close)| {
        let (bare, unit) = name.strip_suffix(close)?.rsplit_once(open)?;
        // `q[0]` is a name, not a `q` in some unit.
        (!bare.trim().is_empty() && (unit.is_empty() || !unit.bytes().all(|b| b.is_ascii_digit())))
            .then_some((bare.trim(), unit.trim()))
    });
    split.unwrap_or((name, ""))
}

/// 0 for the same name, 1 for the same but for case and outer spaces, 2 for the same but for a unit too.
pub fn closeness(wanted: &str, name: &str) -> Option<u8> {
    let wanted = composed(wanted);
    let alike =
        |name: &str| name.chars().flat_map(char::to_lowercase).eq(wanted.trim().chars().flat_map(char::to_lowercase));
    match () {
        () if wanted == name => Some(0),
        () if alike(name.trim()) => Some(1),
        () => alike(split_unit(name).0).then_some(2),
    }
}

/// The one of `names` that `wanted` means. `speed#2` is the second that `speed` could mean.
pub fn find(wanted: &str, names: &[String]) -> Result<usize, Unbound> {
    let matching = |wanted: &str| {
        let exact: Vec<usize> = (0..names.len()).filter(|&at| names[at] == wanted).collect();
        if exact.is_empty() {
            (0..names.len()).filter(|&at| closeness(wanted, &names[at]).is_some()).collect()
        } else {
            exact
        }
    };
    match matching(wanted)[..] {
        [only] => Ok(only),
        [] => {
            let (bare, nth) = wanted.rsplit_once('#').ok_or(Unbound::Missing)?;
            let nth = nth.parse::<usize>().ok().and_then(|nth| nth.checked_sub(1));
            nth.and_then(|nth| matching(bare).get(nth).copied()).ok_or(Unbound::Missing)
        }
        ref several => Err(Unbound::Ambiguous(several.iter().take(10).map(|&at| unique_name(names, at)).collect())),
    }
}

/// A name that [`find`] resolves to `names[at]`.
pub fn unique_name(names: &[String], at: usize) -> String {
    let same = |names: &[String]| names.iter().filter(|name| **name == names[at]).count();
    if same(names) == 1 { names[at].clone() } else { format!("{}#{}", names[at], same(&names[..=at])) }
}

/// [`unique_name`] for each of many.
pub fn unique_names(names: &[String]) -> Vec<String> {
    let mut counts: FxHashMap<&str, (usize, usize)> = FxHashMap::default();
    for name in names {
        counts.entry(name).or_default().0 += 1;
    }
    let mut unique = Vec::new();
    for name in names {
        let (count, nth) = counts.entry(name).or_default();
        *nth += 1;
        unique.push(if *count == 1 { name.clone() } else { format!("{name}#{nth}") });
    }
    unique
}

/// The names of a log, and the role of each. In a log with keys, names keep coming.
#[derive(Clone, Default)]
pub struct Binding {
    names: Vec<String>,
    index: FxHashMap<Box<[u8]>, usize>,
    wanted: Vec<(String, Role, Result<usize, Unbound>)>,
    roles: Vec<SmallVec<[Role; 1]>>,
}

impl Binding {
    pub fn new(names: Vec<String>, wanted: impl IntoIterator<Item = (String, Role)>) -> Binding {
        let mut binding = Binding { roles: vec![SmallVec::new(); names.len()], ..Binding::default() };
        for (name, role) in wanted {
            let found = find(&name, &names);
            for &at in found.iter() {
                binding.roles[at].push(role);
            }
            binding.wanted.push((name, role, found));
        }
        binding.index = names.iter().enumerate().map(|(at, name)| (name.as_bytes().into(), at)).collect();
        Binding { names, ..binding }
    }

    /// The same wishes, on other names.
    pub fn rebound(&self, names: Vec<String>) -> Binding {
        Binding::new(names, self.wanted.iter().map(|(name, role, _)| (name.clone(), *role)))
    }

    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// Each role that has a name, with that name's place.
    pub fn picks(&self) -> impl Iterator<Item = (Role, usize)> {
        self.wanted.iter().filter_map(|(_, role, found)| Some((*role, *found.as_ref().ok()?)))
    }

    pub fn unbound(&self) -> impl Iterator<Item = (Role, &Unbound)> {
        self.wanted.iter().filter_map(|(_, role, found)| Some((*role, found.as_ref().err()?)))
    }

    /// The place of a name, which may be new. A name that nothing wants is remembered only while there is room.
    #[inline]
    pub fn place(&mut self, name: &[u8]) -> Option<usize> {
        self.index.get(name).copied().or_else(|| self.learn(name))
    }

    pub fn roles(&self, place: usize) -> &[Role] {
        &self.roles[place]
    }

    fn learn(&mut self, bytes: &[u8]) -> Option<usize> {
        let name = decode(bytes);
        let at = self.names.len();
        let mut roles = SmallVec::new();
        if let Some(&known) = self.index.get(name.as_bytes()) {
            self.index.insert(bytes.into(), known);
            return Some(known);
        }
        for (wanted, role, found) in self.wanted.iter_mut().filter(|wanted| closeness(&wanted.0, &name).is_some()) {
            match found {
                Err(Unbound::Missing) => {
                    *found = Ok(at);
                    roles.push(*role);
                }
                Ok(other) if self.names[*other] != *wanted => {
                    *found = Err(Unbound::Ambiguous(vec![self.names[*other].clone(), name.to_string()]));
                }
                _ => {}
            }
        }
        if roles.is_empty() && (at >= MAX_COLUMNS || bytes.len() > 1_000) {
            return None;
        }
        self.index.insert(bytes.into(), at);
        self.names.push(name.into_owned());
        self.roles.push(roles);
        Some(at)
    }
}
