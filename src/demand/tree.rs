//! How demands pass down a formula, from the property to its leaves. `docs/demands.md` has the table.

use std::sync::Arc;

use super::network::{Subformula, Wire};
use super::signal::At;
use super::wiring::{Window, Wiring};
use crate::logic::{Binary, Formula, Unary, deep};

/// How a demand at tick i leads to the next one down.
#[derive(Clone, Copy, Debug)]
pub enum Step {
    /// At i too.
    Same,
    /// At i, if this is true there.
    If(Wire),
    /// At each tick of the window after i.
    Over(Window),
    /// At each tick j of the window after i for which `waiting` is true at all of i + `grace` … j − `lag`.
    While { window: Window, waiting: Wire, grace: At, lag: At },
}

impl Step {
    /// Whether several ticks can demand the same one.
    pub fn merges(self) -> bool {
        match self {
            Step::Same | Step::If(_) => false,
            Step::Over(window) => window.to != Some(window.from),
            Step::While { .. } => true,
        }
    }
}

/// One occurrence of a subformula that can be demanded.
#[derive(Clone)]
pub struct Demand {
    pub formula: Subformula,
    /// True where it is demanded.
    pub demanded: Wire,
    /// The entry of [`Tree::demands`] that demands it, and how. The property itself has none.
    pub parent: Option<(usize, Step)>,
}

/// A demand that passes no further.
#[derive(Clone)]
pub struct Leaf {
    pub demand: usize,
    pub value: Wire,
    /// True where it is both demanded and false.
    pub broken: Wire,
}

/// The left side of a `->`.
#[derive(Clone)]
pub struct Condition {
    pub formula: Subformula,
    /// True where it is true and, if the `->` can be demanded, is demanded.
    pub fires: Wire,
    /// The demand that it makes, unless it stands inside a leaf or another condition.
    pub demand: Option<usize>,
    pub has_fired: bool,
}

#[derive(Clone, Default)]
pub struct Tree {
    /// Parents come first.
    pub demands: Vec<Demand>,
    pub leaves: Vec<Leaf>,
    pub conditions: Vec<Condition>,
    /// A demand that is known late can meet one that another tick has made already.
    pub merges_late: bool,
}

fn shared(formula: &Formula) -> Subformula {
    Subformula(Arc::new(formula.clone()))
}

impl Tree {
    pub fn new(formula: &Formula, wiring: &mut Wiring) -> Tree {
        let mut tree = Tree::default();
        tree.demands.push(Demand { formula: shared(formula), demanded: Wire::START, parent: None });
        tree.pass_down(formula, false, wiring);
        tree
    }

    /// A demand and those above it, up to the property.
    pub fn chain(&self, demand: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(demand), |&below| self.demands[below].parent.map(|parent| parent.0))
    }

    /// Passes on the latest demand, which is of `formula`. It is `late` if it can become known after its tick.
    fn pass_down(&mut self, formula: &Formula, late: bool, wiring: &mut Wiring) {
        let index = self.demands.len() - 1;
        let demand = |tree: &mut Tree, wiring: &mut Wiring, operand: &Formula, step: Step, late: bool| {
            tree.merges_late |= late && step.merges();
            let demanded = demanded_by(tree.demands[index].demanded, step, wiring);
            tree.demands.push(Demand { formula: shared(operand), demanded, parent: Some((index, step)) });
            deep(|| tree.pass_down(operand, late, wiring));
        };
        match formula {
            Formula::And(parts) => parts.iter().for_each(|part| demand(self, wiring, part, Step::Same, late)),
            Formula::Unary(Unary::Next, operand) => demand(self, wiring, operand, Step::Over(Window::exactly(1)), late),
            Formula::Unary(Unary::Always(bounds), operand) => {
                demand(self, wiring, operand, Step::Over((*bounds).into()), late);
            }
            Formula::Binary(Binary::Implies, condition, operand) => {
                let step = Step::If(wiring.value(condition));
                let fires = demanded_by(self.demands[index].demanded, step, wiring);
                let made = Some(self.demands.len());
                self.conditions.push(Condition { formula: shared(condition), fires, demand: made, has_fired: false });
                self.watch_conditions_in(condition, wiring);
                demand(self, wiring, operand, step, late || !condition.is_present());
            }
            Formula::Binary(Binary::WeakUntil, operand, release)
            | Formula::Binary(Binary::Release, release, operand) => {
                let lag = At::from(matches!(formula, Formula::Binary(Binary::Release, ..)));
                let step = Step::While { window: Window::OPEN, waiting: !wiring.value(release), grace: 0, lag };
                self.watch_conditions_in(release, wiring);
                demand(self, wiring, operand, step, late || !release.is_present());
            }
            Formula::Binary(Binary::Until(bounds), operand, goal) => {
                let Window { from, to } = (*bounds).into();
                if to != Some(0) {
                    let window = to.map_or(Window::OPEN, Window::first);
                    let step = Step::While { window, waiting: !wiring.value(goal), grace: from, lag: 0 };
                    demand(self, wiring, operand, step, late || !goal.is_present());
                }
                demand(self, wiring, &Formula::unary(Unary::Eventually(*bounds), (**goal).clone()), Step::Same, late);
            }
            _ => {
                let value = wiring.value(formula);
                let broken = wiring.and(self.demands[index].demanded, !value);
                self.leaves.push(Leaf { demand: index, value, broken });
                self.watch_conditions_in(formula, wiring);
            }
        }
    }

    /// Adds the conditions in a part of the formula that makes no demands.
    fn watch_conditions_in(&mut self, formula: &Formula, wiring: &mut Wiring) {
        if let Formula::Binary(Binary::Implies, condition, _) = formula {
            let fires = wiring.value(condition);
            self.conditions.push(Condition { formula: shared(condition), fires, demand: None, has_fired: false });
        }
        deep(|| formula.operands().into_iter().for_each(|operand| self.watch_conditions_in(operand, wiring)));
    }
}

/// Where a step leads from the ticks of `above`.
fn demanded_by(above: Wire, step: Step, wiring: &mut Wiring) -> Wire {
    match step {
        Step::Same => above,
        Step::If(condition) => wiring.and(above, condition),
        Step::Over(window) => wiring.after(above, window),
        Step::While { window, waiting, grace, lag } => {
            // For its first ticks the demand stands whatever `waiting` is.
            let free = grace + lag;
            let early = (free > 0).then(|| wiring.after(above, Window::first(free)));
            if let Some(early) = early.filter(|_| window.to.is_some_and(|to| to < free)) {
                return early;
            }
            let start = wiring.after(above, Window::exactly(grace));
            let waited = wiring.while_true(start, waiting);
            let mut later = wiring.after(waited, Window::exactly(lag));
            if window.to.is_some() {
                // The latest start is the one that both has waited and is still within its window.
                let in_window = wiring.after(above, Window { from: free, ..window });
                later = wiring.and(later, in_window);
            }
            early.map_or(later, |early| wiring.or(early, later))
        }
    }
}
