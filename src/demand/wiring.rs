//! Builds the gates that give each subformula its value.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::network::{Gate, Network, Node, Subformula, Wire};
use super::signal::{At, Signal};
use crate::logic::{Binary, Bounds, Formula, Predicate, Unary, deep};

/// From `from` ticks on, to `to` ticks on or for ever.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Window {
    pub from: At,
    pub to: Option<At>,
}

impl Window {
    pub const OPEN: Window = Window { from: 0, to: None };

    pub fn exactly(ticks: At) -> Window {
        Window { from: ticks, to: Some(ticks) }
    }

    /// The first `ticks` ticks, of which there is at least one.
    pub fn first(ticks: At) -> Window {
        Window { from: 0, to: Some(ticks - 1) }
    }
}

impl From<Option<Bounds>> for Window {
    fn from(bounds: Option<Bounds>) -> Window {
        bounds.map_or(Window::OPEN, |bounds| Window { from: bounds.from.into(), to: bounds.end().map(At::from) })
    }
}

/// Equal gates are made once.
pub struct Wiring {
    pub network: Network,
    gates: FxHashMap<Gate, Wire>,
    values: FxHashMap<Formula, Wire>,
}

impl Wiring {
    pub fn new() -> Wiring {
        Wiring { network: Network::new(), gates: FxHashMap::default(), values: FxHashMap::default() }
    }

    fn gate(&mut self, gate: Gate) -> Wire {
        *self.gates.entry(gate).or_insert_with(|| {
            self.network.nodes.push(Node { gate, signal: Signal::new(), meaning: None });
            Wire { node: self.network.nodes.len() - 1, negated: false }
        })
    }

    pub fn and(&mut self, a: Wire, b: Wire) -> Wire {
        match (a.min(b), a.max(b)) {
            (Wire::ALWAYS, other) => other,
            _ if a == b => a,
            (a, b) => self.gate(Gate::And(a, b)),
        }
    }

    pub fn or(&mut self, a: Wire, b: Wire) -> Wire {
        !self.and(!a, !b)
    }

    /// A balanced tree, so that news of one part passes few gates.
    fn all(&mut self, parts: &[Wire]) -> Wire {
        if let [only] = parts {
            return *only;
        }
        let (early, late) = parts.split_at(parts.len() / 2);
        let early = self.all(early);
        let late = self.all(late);
        self.and(early, late)
    }

    fn any(&mut self, operand: Wire, from: At, to: At) -> Wire {
        if (from, to) == (0, 0) { operand } else { self.gate(Gate::Any { operand, from, to }) }
    }

    /// True where `operand` is at some tick of the window ahead.
    pub fn eventually(&mut self, operand: Wire, window: Window) -> Wire {
        match window.to {
            Some(to) => self.any(operand, window.from, to),
            None => {
                let ever = self.until(Wire::ALWAYS, operand);
                self.any(ever, window.from, window.from)
            }
        }
    }

    /// True where `operand` was at some tick whose window covers this one.
    pub fn after(&mut self, operand: Wire, window: Window) -> Wire {
        match window.to {
            Some(to) => self.any(operand, -to, -window.from),
            None => {
                let ever = self.while_true(operand, Wire::ALWAYS);
                self.any(ever, -window.from, -window.from)
            }
        }
    }

    /// True from where `start` is, for as long as `hold` is.
    pub fn while_true(&mut self, start: Wire, hold: Wire) -> Wire {
        if hold == Wire::ALWAYS && matches!(start, Wire::ALWAYS | Wire::START) {
            return hold;
        }
        let goal = self.and(start, hold);
        self.gate(Gate::Since { hold, goal })
    }

    fn until(&mut self, hold: Wire, goal: Wire) -> Wire {
        let fail = if hold == Wire::ALWAYS { !Wire::ALWAYS } else { self.and(!hold, !goal) };
        self.gate(Gate::Until { hold, goal, fail })
    }

    /// `a U[m, n] b` is `G[0, m − 1] a`, and m ticks on, both `a U b` and `F[0, n − m] b`.
    fn bounded_until(&mut self, hold: Wire, goal: Wire, window: Window) -> Wire {
        let mut rest = self.until(hold, goal);
        if let Some(to) = window.to {
            let in_time = self.any(goal, 0, to - window.from);
            rest = self.and(rest, in_time);
        }
        if window.from == 0 {
            return rest;
        }
        let lapse = self.eventually(!hold, Window::first(window.from));
        let rest = self.eventually(rest, Window::exactly(window.from));
        self.and(!lapse, rest)
    }

    /// The wire that carries a formula's value.
    pub fn value(&mut self, formula: &Formula) -> Wire {
        if let Some(&known) = self.values.get(formula) {
            return known;
        }
        let wire = deep(|| self.build(formula));
        let meaning = &mut self.network.nodes[wire.node].meaning;
        meaning.get_or_insert_with(|| (Subformula(Arc::new(formula.clone())), !wire.negated));
        self.values.insert(formula.clone(), wire);
        wire
    }

    fn build(&mut self, formula: &Formula) -> Wire {
        match formula {
            Formula::Unary(Unary::Not, operand) => !self.value(operand),
            Formula::Const(_) | Formula::Prop(_) => self.predicate(formula),
            _ if formula.is_present() => self.predicate(formula),
            Formula::And(parts) => {
                let parts = self.parts(parts, Formula::And);
                self.all(&parts)
            }
            Formula::Or(parts) => {
                let parts: Vec<Wire> = self.parts(parts, Formula::Or).into_iter().map(|part| !part).collect();
                !self.all(&parts)
            }
            Formula::Unary(operator, operand) => {
                let operand = self.value(operand);
                match *operator {
                    Unary::Eventually(bounds) => self.eventually(operand, bounds.into()),
                    Unary::Always(bounds) => !self.eventually(!operand, bounds.into()),
                    Unary::Next | Unary::Not => self.eventually(operand, Window::exactly(1)),
                }
            }
            Formula::Binary(operator, left, right) => {
                let left = self.value(left);
                let right = self.value(right);
                match *operator {
                    Binary::Implies => self.or(!left, right),
                    Binary::Iff => {
                        let forth = self.or(!left, right);
                        let back = self.or(left, !right);
                        self.and(forth, back)
                    }
                    Binary::Until(bounds) => self.bounded_until(left, right, bounds.into()),
                    // `W` differs from `U` only if its left side holds for ever, which no tick can show.
                    Binary::WeakUntil => self.until(left, right),
                    Binary::Release => !self.until(!left, !right),
                }
            }
        }
    }

    fn predicate(&mut self, formula: &Formula) -> Wire {
        self.network.predicates.push(Predicate::new(formula.clone()));
        self.gate(Gate::Predicate(self.network.predicates.len() - 1))
    }

    /// The operands of an `and` or an `or`. Those with no future operator become one.
    fn parts(&mut self, parts: &[Formula], join: fn(Vec<Formula>) -> Formula) -> Vec<Wire> {
        let (present, mut rest): (Vec<Formula>, Vec<Formula>) = parts.iter().cloned().partition(Formula::is_present);
        rest.splice(..0, if present.len() > 1 { vec![join(present)] } else { present });
        rest.iter().map(|part| self.value(part)).collect()
    }
}
