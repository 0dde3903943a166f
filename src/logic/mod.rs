//! Formulae, progression and the exact LTL3 test. No I/O and no clock.
//!
//! A formula compiles to an immutable [`Automaton`]. A *state* is a decision diagram over its temporal atoms; an
//! *obligation* is a diagram over past facts whose leaves are states. Both live in a [`Logic`], a cache that its
//! owner may clear at any time.
//!
//! Definitions and equations are cited from Bauer and Falcone, *Decentralised LTL monitoring*.

mod automaton;
mod decide;
mod decisive;
mod diagram;
mod factor;
mod formula;
mod present;
mod progress;
mod props;
mod show;
pub mod strip;
pub mod wire;

#[cfg(test)]
pub mod oracle;
#[cfg(test)]
mod tests;

pub use automaton::{Automaton, MAX_BOUND};
pub use diagram::{Diagrams, Exhausted, Id, Var};
pub use formula::{Binary, Bounds, Formula, Unary};
pub use present::Predicate;
pub use progress::{Logic, Outlook, PartialEvent};
pub use props::{MAX_PROPS, Prop, Props};
pub use show::{Notation, Past};

/// What the ticks so far say about a property: the three truth values of LTL3 (the paper's Definition 4).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Verdict {
    /// It holds, whatever comes next.
    Satisfied,
    /// It is broken, whatever comes next.
    Violated,
    /// It depends on what comes next.
    #[default]
    Open,
}

impl std::fmt::Display for Verdict {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.pad(match self {
            Verdict::Satisfied => "satisfied",
            Verdict::Violated => "violated",
            Verdict::Open => "open",
        })
    }
}

/// Runs one level of a recursion whose depth follows the user's formula, on a stack that grows as needed.
/// Looking at the stack costs as much as a level does, so only every 64th looks.
#[inline(always)]
pub fn deep<T>(level: impl FnOnce() -> T) -> T {
    thread_local!(static DEPTH: std::cell::Cell<u32> = const { std::cell::Cell::new(0) });
    let depth = DEPTH.replace(DEPTH.get() + 1);
    let result =
        if depth.is_multiple_of(64) && depth > 0 { stacker::maybe_grow(512 << 10, 4 << 20, level) } else { level() };
    DEPTH.set(depth);
    result
}
