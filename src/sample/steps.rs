//! Works out, at a tick, the parts of propositions that depend on earlier ticks.

use super::eval::Scope;
use super::store::{Captured, Store, differ};
use super::windows::{Answer, Delay, Since, Sliding, Total};
use crate::spec::expr::{Aggregate, Expr, Memory};
use crate::spec::program::{Operand, Rule, Step};
use crate::units::{Grid, Nanos, Tick};
use crate::value::Value;

/// What a step remembers.
pub enum Recall {
    None,
    /// The operand at the previous tick.
    Before(Option<Value>),
    /// Since when the operand has held.
    Start(Option<Tick>),
    /// Whether the condition held at the previous tick.
    Held(bool),
    Total(Total),
    Delay(Delay<(Value, Captured)>),
    Sum(Sliding<()>),
    Extreme(Sliding<Captured>),
    /// With the goal's rows at the previous tick, if it held then.
    Since(Since, Option<Captured>),
}

impl Recall {
    pub fn new(rule: &Rule) -> Recall {
        match *rule {
            Rule::Truth(_) | Rule::Send(..) | Rule::Age { .. } => Recall::None,
            Rule::Edge(..) => Recall::Before(None),
            Rule::Held(..) | Rule::Duration { .. } => Recall::Start(None),
            Rule::At { .. } => Recall::Held(false),
            Rule::Total(_, length) => Recall::Total(Total::new(length)),
            Rule::Ago(_, delay) => Recall::Delay(Delay::new(delay)),
            Rule::Over(sum @ (Aggregate::Mean | Aggregate::Integral), _, length) => {
                Recall::Sum(Sliding::new(sum, length))
            }
            Rule::Over(extreme, _, length) => Recall::Extreme(Sliding::new(extreme, length)),
            Rule::Since { window, .. } => Recall::Since(Since::new(window), None),
        }
    }
}

/// One tick, as its steps see it.
pub struct Now<'a> {
    pub tick: Tick,
    pub grid: Grid,
    /// The grid's units in a second; where rows are ticks, in a tick.
    pub scale: f64,
    pub store: &'a mut Store,
    /// Some arithmetic had no result.
    pub undefined: bool,
}

fn steady(value: Option<Value>) -> Answer<Option<Value>> {
    Answer { value, wake: Tick::NEVER }
}

impl Now<'_> {
    fn evaluate<T>(&mut self, with: impl FnOnce(&Scope) -> T) -> T {
        let scope = Scope::new(&self.store.slots);
        let result = with(&scope);
        self.undefined |= scope.undefined.get();
        result
    }

    fn value(&mut self, operand: &Operand) -> Option<Value> {
        self.store.is_ready(operand).then(|| self.evaluate(|scope| scope.value(&operand.expr)))?
    }

    fn truth(&mut self, operand: &Operand) -> Option<bool> {
        self.store.is_ready(operand).then(|| self.evaluate(|scope| scope.truth(&operand.expr)))?
    }

    /// Gives `None` while the step has no value and nothing to wait for but rows.
    pub fn run(&mut self, step: &Step, recall: &mut Recall) -> Option<Answer<Option<Value>>> {
        let (tick, capture) = (self.tick, &step.capture);
        Some(match (&step.rule, recall) {
            (Rule::Truth(expr), _) => steady(self.evaluate(|scope| scope.truth(expr)).map(Value::flag)),
            (Rule::Send(_, operand), _) => steady(self.value(operand)),
            (Rule::Edge(edge, operand), Recall::Before(before)) => self.edge(*edge, operand, before),
            (Rule::Held(operand, ticks), Recall::Start(since)) => {
                let holds = self.evaluate(|scope| scope.truth(operand));
                *since = (holds == Some(true)).then(|| since.unwrap_or(tick));
                let due = since.map_or(Tick::NEVER, |since| since + *ticks);
                Answer {
                    value: holds.map(|_| Value::flag(due <= tick)),
                    wake: if due > tick { due } else { Tick::NEVER },
                }
            }
            (Rule::Age { column, limit }, _) => {
                self.store.slots[column.0].as_ref()?;
                self.clock(self.store.traces[column.0].last.0, limit)
            }
            (Rule::Duration { test, limit }, Recall::Start(since)) => {
                *since = self.truth(test)?.then(|| since.unwrap_or(tick));
                self.store.show_tick(capture, *since);
                since.map_or(steady(Some(Value::whole(0))), |since| self.clock(self.grid.instant(since), limit))
            }
            (Rule::Total(counted, _), Recall::Total(total)) => {
                let count = self.store.slots[counted.0].take().map_or(0, |count| count.number() as u64);
                let Answer { value, wake } = total.at(tick, count);
                Answer { value: value.map(Value::whole), wake }
            }
            (Rule::Ago(operand, _), Recall::Delay(delay)) => {
                let value = self.value(operand)?;
                if delay.latest().is_none_or(|latest| latest.0 != value) {
                    delay.change(tick, (value, self.store.capture(capture)));
                }
                let Answer { value, wake } = delay.at(tick);
                self.store.show(capture, value.map_or(&[], |value| &value.1));
                Answer { value: value.map(|value| value.0.clone()), wake }
            }
            (Rule::Over(aggregate, operand, _), Recall::Sum(window)) => {
                let Answer { value, wake } = window.at(tick, self.value(operand)?.number(), || ());
                let scaled = |sum: f64| {
                    if *aggregate == Aggregate::Integral { sum * self.grid.step.0 as f64 / self.scale } else { sum }
                };
                Answer { value: value.map(|(sum, ())| Value::Number(scaled(sum))), wake }
            }
            (Rule::Over(_, operand, _), Recall::Extreme(window)) => {
                let number = self.value(operand)?.number();
                let Answer { value, wake } = window.at(tick, number, || self.store.capture(capture));
                self.store.show(capture, value.map_or(&[], |value| value.1));
                Answer { value: value.map(|value| Value::Number(value.0)), wake }
            }
            (Rule::At { test, value }, Recall::Held(held)) => {
                let holds = self.truth(test)?;
                if std::mem::replace(held, holds) || holds {
                    self.store.show_tick(capture, (!holds).then(|| tick.back(1)));
                }
                if !holds {
                    return Some(steady(self.store.slots[step.slot.0].clone()));
                }
                self.store.show(capture, &self.store.capture(capture));
                steady(self.value(value))
            }
            (Rule::Since { hold, goal, .. }, Recall::Since(since, rows)) => {
                let (hold, goal) = self.truth(hold).zip(self.truth(goal))?;
                // While the goal holds, its present rows say so.
                match std::mem::replace(rows, goal.then(|| self.store.capture(capture))) {
                    _ if goal => {
                        self.store.hide(capture);
                        self.store.show_tick(capture, None);
                    }
                    Some(last) => {
                        self.store.show(capture, &last);
                        self.store.show_tick(capture, Some(tick.back(1)));
                    }
                    None => {}
                }
                let Answer { value, wake } = since.at(tick, hold, goal);
                Answer { value: Some(Value::flag(value)), wake }
            }
            _ => unreachable!("each rule is given its own kind of recall"),
        })
    }

    fn edge(&mut self, edge: Memory, operand: &Expr, before: &mut Option<Value>) -> Answer<Option<Value>> {
        let now = self.evaluate(|scope| {
            if edge == Memory::Changed { scope.value(operand) } else { scope.truth(operand).map(Value::flag) }
        });
        let fired = now.as_ref().map(|now| {
            let changed = before.as_ref().is_some_and(|before| differ(before, now));
            changed && (edge == Memory::Changed || now.holds() == (edge == Memory::Rose))
        });
        *before = now;
        Answer { value: fired.map(Value::flag), wake: if fired == Some(true) { self.tick + 1 } else { Tick::NEVER } }
    }

    /// The time since `start`. Compared with a limit, it can only matter within a tick of where it passes that.
    fn clock(&mut self, start: Nanos, limit: &Option<Expr>) -> Answer<Option<Value>> {
        let tick = self.tick;
        let elapsed = (self.grid.instant(self.tick) - start).0 as f64 / self.scale;
        let limit = limit.as_ref().and_then(|limit| Scope::new(&self.store.slots).value(limit));
        let wake = match limit.map(|limit| self.grid.tick_at(start + Nanos((limit.number() * self.scale) as i64))) {
            None => tick + 1,
            Some(passes) if tick > passes + 1 => Tick::NEVER,
            Some(passes) => passes.back(1).max(tick + 1),
        };
        Answer { value: Some(Value::Number(elapsed)), wake }
    }
}
