//! Why a demand was broken: the chain that made it, and the values that made it false.

use std::ops::Range;

use rustc_hash::FxHashSet;
use smallvec::SmallVec;

use super::events::Events;
use super::network::{Gate, Network, Subformula, Wire};
use super::signal::{At, END, State};
use super::tree::{Leaf, Step, Tree};
use crate::logic::{Binary, Formula, PartialEvent, Props, Unary, deep};

/// A formula can be explained in many more steps than it has parts. Past this many, parts are stated, not explained.
const MAX_STEPS: usize = 2_000;

/// Its facts and spans are true of the trace, and settle the property whatever else the trace holds. Each *age*
/// counts ticks back from the verdict, so that many incidents can share one cause.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Cause {
    /// Oldest first, and one for each tick.
    pub facts: Vec<Facts>,
    pub spans: Vec<Span>,
    pub started: Option<Started>,
}

/// The values of some propositions at one tick, none of which can be left out.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Facts {
    pub age: u64,
    pub props: Props,
    /// Those of them that held.
    pub event: Props,
}

/// A subformula had one value from one tick to another.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Span {
    pub formula: Subformula,
    pub holds: bool,
    pub first_age: u64,
    pub last_age: u64,
}

/// The earlier tick at which the chain of demands left the outermost `G`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Started {
    pub age: u64,
    /// What was demanded then, and has turned out false.
    pub demand: Subformula,
    /// A window ran out at the verdict.
    pub expired: bool,
}

/// A chain of demands with the tick of each, from a leaf up to the property.
type Chain = SmallVec<[(usize, At); 8]>;

/// The cause of the demand that the latest tick broke. Of several, it is the one that was started first.
pub fn of_violation(network: &Network, tree: &Tree, events: &Events) -> Option<Cause> {
    let broken = |leaf: &'_ Leaf| {
        let tick = network.view(leaf.broken).newly_true().map(|ticks| ticks.start).min()?;
        Some((leaf.value, chain(network, tree, leaf.demand, tick)?))
    };
    let chains = tree.leaves.iter().filter_map(broken);
    let (leaf, chain) = chains.min_by_key(|(_, chain)| chain[start_of(tree, chain)].1)?;
    let mut reasons = Reasons::new(network, events);
    for pair in chain.windows(2).rev() {
        let (demand, tick) = pair[0];
        let (_, above) = pair[1];
        match tree.demands[demand].parent {
            Some((_, Step::If(condition))) => reasons.explain(condition, tick),
            Some((_, Step::While { waiting, grace, lag, .. })) => reasons.span(waiting, above + grace..tick - lag + 1),
            _ => {}
        }
    }
    reasons.explain(!leaf, chain[0].1);
    Some(Cause { started: started(network, tree, &chain), ..reasons.finish() })
}

/// The cause of `property`'s being true at the first tick.
pub fn of_satisfaction(network: &Network, property: Wire, events: &Events) -> Cause {
    let mut reasons = Reasons::new(network, events);
    reasons.explain(property, 0);
    reasons.finish()
}

/// The earliest chain that demands something at `tick`.
fn chain(network: &Network, tree: &Tree, mut demand: usize, mut tick: At) -> Option<Chain> {
    let mut chain = Chain::from_slice(&[(demand, tick)]);
    while let Some((parent, step)) = tree.demands[demand].parent {
        let starts = match step {
            Step::Same | Step::If(_) => tick..tick + 1,
            Step::Over(window) => window.to.map_or(0, |to| tick - to)..tick - window.from + 1,
            Step::While { window, waiting, grace, lag } => {
                let waited_since = network.view(waiting).run_start(tick - lag + 1, State::True);
                window.to.map_or(0, |to| tick - to).max(waited_since - grace)..tick + 1
            }
        };
        tick = network.view(tree.demands[parent].demanded).first(starts, State::True)?;
        demand = parent;
        chain.push((demand, tick));
    }
    Some(chain)
}

/// The place in a chain of the operand of its outermost `G`, or of the property if it has none.
fn start_of(tree: &Tree, chain: &Chain) -> usize {
    let is_always = |link: &(usize, At)| matches!(*tree.demands[link.0].formula.0, Formula::Unary(Unary::Always(_), _));
    chain.iter().rposition(is_always).map_or(chain.len() - 1, |always| always - 1)
}

fn started(network: &Network, tree: &Tree, chain: &Chain) -> Option<Started> {
    let now = network.now - 1;
    let start = start_of(tree, chain);
    let formula = |link: &(usize, At)| &tree.demands[link.0].formula;
    let passes_on = |formula: &Formula| matches!(formula, Formula::And(_) | Formula::Binary(Binary::Implies, ..));
    let demand = chain[..=start].iter().rev().map(formula).find(|formula| !passes_on(&formula.0))?;
    let expired = match *formula(&chain[0]).0 {
        Formula::Unary(Unary::Eventually(Some(bounds)), _) => chain[0].1 + At::from(bounds.to) == now,
        _ => false,
    };
    let age = (now - chain[start].1) as u64;
    (age > 0).then(|| Started { age, demand: demand.clone(), expired })
}

/// Collects what makes wires true.
struct Reasons<'a> {
    network: &'a Network,
    events: &'a Events,
    /// Subformulae with no future operator, each with its tick and the event there.
    predicates: Vec<(At, &'a Formula, Props)>,
    spans: Vec<Span>,
    done: FxHashSet<(Wire, At)>,
}

impl<'a> Reasons<'a> {
    fn new(network: &'a Network, events: &'a Events) -> Reasons<'a> {
        Reasons { network, events, predicates: Vec::new(), spans: Vec::new(), done: FxHashSet::default() }
    }

    fn age(&self, tick: At) -> u64 {
        (self.network.now - 1 - tick) as u64
    }

    /// Explains a subformula's being true at `tick`. If what made it so is forgotten, it is stated as it stands.
    fn explain(&mut self, wire: Wire, tick: At) {
        if self.try_explain(wire, tick).is_none() {
            self.state(wire, tick..tick + 1);
        }
    }

    fn try_explain(&mut self, wire: Wire, tick: At) -> Option<()> {
        if self.done.contains(&(wire, tick)) {
            return Some(());
        }
        if self.done.len() >= MAX_STEPS || deep(|| self.explain_gate(wire, tick)).is_none() {
            self.state(wire, tick..tick + 1)?;
        }
        self.done.insert((wire, tick));
        Some(())
    }

    fn explain_gate(&mut self, wire: Wire, tick: At) -> Option<()> {
        let network = self.network;
        let first_true = |wire: Wire, ticks: Range<At>| network.view(wire).first(ticks, State::True);
        match (network.nodes[wire.node].gate, !wire.negated) {
            (Gate::Fixed, _) => {}
            (Gate::Predicate(at), _) => {
                self.predicates.push((tick, network.predicates[at].formula(), self.events.at(tick)?));
            }
            (Gate::And(a, b), true) => {
                self.try_explain(a, tick)?;
                self.try_explain(b, tick)?;
            }
            (Gate::And(a, b), false) => {
                let culprit = [!a, !b].into_iter().find(|&part| network.view(part).get(tick) == State::True)?;
                self.try_explain(culprit, tick)?;
            }
            (Gate::Any { operand, from, to }, true) => {
                self.try_explain(operand, first_true(operand, tick + from..tick + to + 1)?)?;
            }
            (Gate::Any { operand, from, to }, false) if from == to => self.try_explain(!operand, tick + from)?,
            (Gate::Any { operand, from, to }, false) => self.span(!operand, tick + from..tick + to + 1),
            (Gate::Until { hold, goal, fail }, holds) => {
                let (carrier, seed) = if holds { (hold, goal) } else { (!goal, fail) };
                let reach = network.view(carrier).run_end(tick..END, State::True);
                let end = first_true(seed, tick..reach + 1)?;
                self.try_explain(seed, end)?;
                self.state(carrier, tick..end);
                if let Some(latest) = self.newly_true(carrier, tick..end) {
                    self.explain(carrier, latest);
                }
            }
            // Only demands pass through a since, and a chain is followed by its steps.
            (Gate::Since { .. }, _) => return None,
        }
        Some(())
    }

    /// The last of `ticks` that the latest tick showed to be true.
    fn newly_true(&self, wire: Wire, ticks: Range<At>) -> Option<At> {
        let news = self.network.view(wire).newly_true();
        news.filter(|new| new.start < ticks.end && new.end > ticks.start).map(|new| new.end.min(ticks.end) - 1).max()
    }

    /// States that a subformula is true at all of `ticks`, and explains the one that came to be known last.
    fn span(&mut self, wire: Wire, ticks: Range<At>) {
        if ticks.end - ticks.start > 1 {
            self.state(wire, ticks.clone());
        }
        if !ticks.is_empty() {
            self.explain(wire, self.newly_true(wire, ticks.clone()).unwrap_or(ticks.end - 1));
        }
    }

    /// Fails if the wire stands for no subformula.
    fn state(&mut self, wire: Wire, ticks: Range<At>) -> Option<()> {
        let (formula, when_true) = self.network.nodes[wire.node].meaning.clone()?;
        let holds = when_true != wire.negated;
        let span = Span { formula, holds, first_age: self.age(ticks.start), last_age: self.age(ticks.end - 1) };
        if !ticks.is_empty() && !self.spans.contains(&span) {
            self.spans.push(span);
        }
        Some(())
    }

    fn finish(mut self) -> Cause {
        self.predicates.sort_by_key(|predicate| predicate.0);
        let of_tick = |predicates: &[(At, &Formula, Props)]| {
            let (tick, _, event) = predicates[0];
            let mut props = predicates.iter().fold(Props::NONE, |all, (_, formula, _)| all | formula.settled_by(event));
            for prop in props.iter() {
                props.set(prop, false);
                let seen = PartialEvent::new(props, event);
                props.set(prop, predicates.iter().any(|(_, formula, _)| formula.truth(&seen).is_none()));
            }
            Facts { age: self.age(tick), props, event: event & props }
        };
        let facts = self.predicates.chunk_by(|a, b| a.0 == b.0).map(of_tick).filter(|facts| !facts.props.is_empty());
        Cause { facts: facts.collect(), spans: self.spans, started: None }
    }
}
