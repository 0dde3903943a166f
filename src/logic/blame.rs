//! Which values, and which earlier demand, made a verdict.

use super::automaton::{Atom, OperatorSet, Until};
use super::diagram::Id;
use super::{Formula, Logic, Prop, Props, Sight};

/// Why a state was decided by an event.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Blame {
    /// Propositions whose values at this tick were enough, none of which can be left out.
    pub decisive: Props,
    /// The operators that may have left the demand that the event broke.
    pub suspects: Vec<Suspect>,
}

/// An operator that an earlier tick started.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Suspect {
    pub operator: usize,
    /// How many ticks before the next one it started; `None` if it has no counter to tell by.
    pub age: Option<u32>,
    /// Its window ends with the next tick.
    pub expires: bool,
}

impl Logic {
    pub fn blame(&mut self, state: Id, event: Props) -> Blame {
        let decisive = self.decisive(event, |logic, sight| logic.step(state, sight));
        let sight = Sight::whole(event);
        let verdict = self.step(state, &sight);
        let (mut ended, mut waiting) = (Vec::new(), Vec::new());
        for var in self.store.support(state) {
            // An atom is to blame if the event ends it, and the other ending would have changed the verdict.
            let atom = self.store.var(var);
            match self.progress(atom, &sight) {
                value if value.is_constant() => {
                    let otherwise = self.assume(state, var.into(), value == Id::FALSE);
                    let suspects = self.suspects(var.into());
                    if self.step(otherwise, &sight) != verdict { &mut ended } else { &mut waiting }.extend(suspects);
                }
                _ => waiting.extend(self.suspects(var.into())),
            }
        }
        if ended.is_empty() && self.step(self.initial(), &sight) != verdict {
            ended = waiting;
        }
        Blame { decisive, suspects: ended }
    }

    /// `state` with one atom fixed.
    fn assume(&mut self, state: Id, atom: Atom, holds: bool) -> Id {
        let mut nodes = self.store.reachable(state);
        nodes.sort_by_key(|&id| std::cmp::Reverse(self.store.node(id).var));
        let mut fixed = rustc_hash::FxHashMap::default();
        for id in nodes {
            let node = self.store.node(id);
            let [low, high] = [node.low, node.high].map(|child| *fixed.get(&child).unwrap_or(&child));
            let result = match (Atom::from(node.var) == atom, holds) {
                (true, true) => high,
                (true, false) => low,
                (false, _) => self.store.branch(node.var, low, high),
            };
            fixed.insert(id, result);
        }
        *fixed.get(&state).unwrap_or(&state)
    }

    /// The operators that `atom` can be a remainder of.
    fn suspects(&self, atom: Atom) -> Vec<Suspect> {
        let operators = self.automaton.operators.iter().enumerate().take(OperatorSet::BITS as usize);
        let suspect = |(index, operator): (usize, &super::automaton::Operator)| {
            let (start, family) = (operator.until, self.automaton.family(operator.until));
            let (age, expires) = match atom {
                Atom::Prop(_) if family.is_next && self.store.support(family.goal).contains(&atom.into()) => {
                    (Some(1), false)
                }
                Atom::Until(until) if !until.is_bounded() && until == start && operator.context.is_some() => {
                    (None, false)
                }
                Atom::Until(until) if start.is_bounded() && until.to < start.to => {
                    let age = start.to - until.to;
                    (start.after(age) == until).then_some((Some(age), until.to == 0))?
                }
                _ => return None,
            };
            Some(Suspect { operator: index, age, expires })
        };
        operators.filter_map(suspect).collect()
    }

    /// The operators whose demands `state` still holds.
    pub fn pending(&self, state: Id) -> Vec<Suspect> {
        self.store.support(state).into_iter().flat_map(|var| self.suspects(var.into())).collect()
    }

    /// The operators that the step from `before` to `after` started.
    pub fn started(&mut self, before: Id, after: Id) -> OperatorSet {
        let automaton = self.automaton.clone();
        let mut started = 0;
        for (index, operator) in automaton.operators.iter().enumerate().take(OperatorSet::BITS as usize) {
            let is = |until: Until| move |atom| atom == Atom::Until(until);
            let fresh = match operator.until {
                until if automaton.family(until).is_next => self.mentions(after, |atom| matches!(atom, Atom::Prop(_))),
                until if until.is_bounded() => self.mentions(after, is(until.after(1))),
                until => {
                    operator.context.is_some() && self.mentions(after, is(until)) && !self.mentions(before, is(until))
                }
            };
            started |= OperatorSet::from(fresh) << index;
        }
        started
    }

    fn mentions(&mut self, state: Id, wanted: impl Fn(Atom) -> bool) -> bool {
        self.numbered.forget();
        let mut todo = smallvec::SmallVec::<[Id; 32]>::from_slice(&[state]);
        while let Some(id) = todo.pop() {
            if !id.is_constant() && self.numbered.get(id).is_none() {
                let node = self.store.node(id);
                if wanted(node.var.into()) {
                    return true;
                }
                self.numbered.put(id, 0);
                todo.extend([node.low, node.high]);
            }
        }
        false
    }

    /// The propositions of `event` that made an operator start.
    pub fn trigger(&mut self, operator: usize, event: Props) -> Props {
        let context = self.automaton.operators[operator].context.unwrap_or(self.initial());
        self.decisive(event, |logic, sight| logic.progress(context, sight))
    }

    /// An operator with its operands, as the formula has it.
    pub fn operator(&self, operator: usize) -> &Formula {
        &self.automaton.operators[operator].written
    }

    /// A minimal set of propositions whose values fix `outcome`, found by hiding ever smaller groups of them.
    fn decisive(&mut self, event: Props, outcome: impl Fn(&mut Logic, &Sight) -> Id) -> Props {
        let mut needed = Props::first(self.automaton.props);
        let (whole, all) = (outcome(self, &Sight::whole(event)), needed.iter().collect::<Vec<Prop>>());
        let mut groups = vec![&all[..]];
        while let Some(group) = groups.pop() {
            let without = needed & !group.iter().copied().collect::<Props>();
            if group.len() <= 8 && outcome(self, &Sight::new(without, event)) == whole {
                needed = without;
            } else if group.len() > 1 {
                let (early, late) = group.split_at(group.len() / 2);
                groups.extend([early, late]);
            }
        }
        needed
    }
}
