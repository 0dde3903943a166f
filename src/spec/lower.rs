//! Turns the expressions of propositions into a [`Program`].

use std::collections::HashMap;

use super::expr::{Aggregate, Back, Call, Expr, Function, Memory};
use super::gauge::gauge;
use super::program::{
    Capture, Input, InputId, Operand, Output, Probe, Program, ReadingId, Role, Rule, Sampler, Slot, Source, Step,
    Watch, Witness,
};
use super::{ColumnId, ComponentId, PropId, Spec, quote_name};
use crate::text::shorten;
use crate::value::Value;

/// A proposition shows the cells of all its own columns, and at most this many other things.
const MOST_WITNESSES: usize = 24;

/// `order` has each proposition after those that it reads.
pub fn program(spec: &Spec, order: &[PropId]) -> Program {
    let props = spec.props.len();
    let program = Program {
        slots: spec.columns.len(),
        missing: vec![None; spec.columns.len()],
        readings_of: vec![0..0; props],
        inputs_of: vec![Vec::new(); props],
        gauges: vec![None; props],
        ..Program::default()
    };
    let mut lowering = Lowering {
        spec,
        program,
        prop: PropId(0),
        awaited: Vec::new(),
        witnesses: Vec::new(),
        output_of: vec![0; props],
        sent: HashMap::new(),
    };
    for &prop in order.iter() {
        lowering.add(prop);
    }
    lowering.program
}

/// The components whose logs an expression reads.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Reads {
    None,
    One(ComponentId),
    Several,
}

struct Lowering<'a> {
    spec: &'a Spec,
    program: Program,
    /// The proposition in hand, what it waits for, and what shows its value.
    prop: PropId,
    awaited: Vec<Slot>,
    witnesses: Vec<Witness>,
    /// By proposition: its place among the outputs.
    output_of: Vec<usize>,
    /// The inputs so far, by what they are, with their witnesses.
    sent: HashMap<String, (InputId, Vec<Witness>)>,
}

impl Lowering<'_> {
    fn add(&mut self, id: PropId) {
        let prop = &self.spec.props[id.0];
        let first_step = self.program.steps.len();
        self.prop = id;
        let rest = match self.reads(&prop.expr) {
            Reads::One(other) if other != prop.component => self.across(&prop.expr, true),
            Reads::Several => self.across(&prop.expr, true),
            _ => self.test(&prop.expr),
        };
        self.awaited.extend(rest.columns());
        let slot = match rest {
            Expr::Column(slot) => slot,
            rest => self.step(Rule::Truth(rest), Capture::default()),
        };
        self.program.gauges[id.0] = gauge(&self.program, prop, slot);
        let mut awaited = std::mem::take(&mut self.awaited);
        awaited.sort_unstable();
        awaited.dedup();
        self.output_of[id.0] = self.program.outputs.len();
        let steps = first_step..self.program.steps.len();
        self.program.outputs.push(Output { prop: id, steps, slot, awaited, shared: None });
        let first = self.program.readings.len();
        let witnesses = distinct(std::mem::take(&mut self.witnesses));
        self.program.readings.extend(witnesses);
        self.program.readings_of[id.0] = first..self.program.readings.len();
    }

    fn slot(&mut self) -> Slot {
        self.program.slots += 1;
        ColumnId(self.program.slots - 1)
    }

    fn step(&mut self, rule: Rule, capture: Capture) -> Slot {
        let slot = self.slot();
        self.program.steps.push(Step { prop: self.prop, slot, rule, capture });
        self.awaited.push(slot);
        slot
    }

    fn reads(&self, expr: &Expr) -> Reads {
        let mut reads = Reads::None;
        expr.walk(&mut |part| {
            let more = match part {
                Expr::Column(column) | Expr::Age(column) | Expr::Missing(column) => {
                    Reads::One(self.spec.columns[column.0].component)
                }
                Expr::Prop(prop) if self.program.inputs_of[prop.0].is_empty() => {
                    Reads::One(self.spec.props[prop.0].component)
                }
                Expr::Prop(_) => Reads::Several,
                _ => return,
            };
            reads = if reads == Reads::None || reads == more { more } else { Reads::Several };
        });
        reads
    }

    /// What is left of an expression whose parts come from their components as inputs.
    fn across(&mut self, expr: &Expr, is_test: bool) -> Expr {
        match (self.reads(expr), expr) {
            (Reads::None, _) => self.value(expr, None),
            (Reads::One(from), _) => Expr::Column(self.input(expr, from, is_test)),
            (Reads::Several, Expr::Prop(other)) => {
                // Whoever needs it works it out again, from its inputs.
                for input in self.program.inputs_of[other.0].clone() {
                    self.use_input(input);
                }
                self.value(expr, None)
            }
            (Reads::Several, Expr::Memory(call)) => {
                self.at_ticks(call, None, &mut |lowering, operand, is_test| lowering.across(operand, is_test))
            }
            (Reads::Several, _) => {
                let rest = expr.with_operands(|operand, is_test| self.across(operand, is_test));
                self.unnamed(rest)
            }
        }
    }

    fn input(&mut self, expr: &Expr, from: ComponentId, is_test: bool) -> Slot {
        let is_truth =
            is_test || matches!(expr, Expr::Prop(_) | Expr::Compare(..) | Expr::Not(_) | Expr::And(_) | Expr::Or(_));
        let key = format!("{is_truth} {expr:?}");
        let first_witness = self.witnesses.len();
        let id = match self.sent.get(&key) {
            Some((id, witnesses)) => {
                self.witnesses.extend(witnesses.iter().cloned());
                *id
            }
            None => {
                let first_step = self.program.steps.len();
                let first_awaited = self.awaited.len();
                let rest = if is_truth { self.test(expr) } else { self.value(expr, None) };
                let id = InputId(self.program.inputs.len());
                let operand = self.operand(rest);
                let awaited = self.awaited[first_awaited..].to_vec();
                let slot = self.step(Rule::Send(id, operand), Capture::default());
                let reading = ReadingId(self.program.readings.len());
                let label = shorten(&self.spec.describe(expr), 80);
                self.program.readings.push(Witness {
                    label,
                    role: Role::Derived,
                    source: Source::Computed(Expr::Column(slot)),
                });
                let steps = first_step..self.program.steps.len();
                self.program.inputs.push(Input { from, is_truth, slot, reading, steps, awaited });
                self.sent.insert(key, (id, self.witnesses[first_witness..].to_vec()));
                id
            }
        };
        // Two components may each have a `speed`.
        let component = quote_name(&self.spec.components[from.0].name);
        for witness in
            self.witnesses[first_witness..].iter_mut().filter(|witness| matches!(witness.role, Role::Sample(_)))
        {
            witness.label = format!("{component}::{}", witness.label);
        }
        self.use_input(id);
        self.program.inputs[id.0].slot
    }

    fn use_input(&mut self, input: InputId) {
        let used = &mut self.program.inputs_of[self.prop.0];
        if !used.contains(&input) {
            used.push(input);
        }
    }

    /// What is left of an expression of one component, of which only the truth matters.
    fn test(&mut self, expr: &Expr) -> Expr {
        if expr.is_per_row() { self.probe(expr, Watch::Truth) } else { self.value(expr, None) }
    }

    /// What is left of an expression of one component, which may be compared with `limit`.
    fn value(&mut self, expr: &Expr, limit: Option<&Expr>) -> Expr {
        if expr.is_per_row() {
            let rest = self.per_row(expr);
            self.awaited.extend(rest.columns());
            return rest;
        }
        // A limit is lowered once more, as the other operand, so it must have no memory of its own.
        let limit = limit.filter(|limit| {
            !limit.any(&|part| matches!(part, Expr::Memory(_) | Expr::Age(_) | Expr::Prop(_) | Expr::Missing(_)))
        });
        match expr {
            Expr::Prop(other) => self.other_prop(*other),
            Expr::Age(column) => {
                self.witness_column(*column);
                Expr::Column(self.step(Rule::Age { column: *column, limit: limit.cloned() }, Capture::default()))
            }
            Expr::Compare(comparison, a, b) => {
                Expr::Compare(*comparison, Box::new(self.value(a, Some(b))), Box::new(self.value(b, Some(a))))
            }
            Expr::Memory(call) => self.at_ticks(call, limit, &mut |lowering, operand, is_test| match call.function {
                Memory::Changed if operand.is_per_row() => lowering.probe(operand, Watch::Value),
                _ if is_test => lowering.test(operand),
                _ => lowering.value(operand, None),
            }),
            _ => {
                let rest = expr.with_operands(
                    |operand, is_test| if is_test { self.test(operand) } else { self.value(operand, None) },
                );
                self.unnamed(rest)
            }
        }
    }

    fn other_prop(&mut self, other: PropId) -> Expr {
        let output = self.output_of[other.0];
        let slot = self.program.outputs[output].shared.unwrap_or_else(|| self.slot());
        self.program.outputs[output].shared = Some(slot);
        self.witnesses.extend(self.program.readings_of(other).take(MOST_WITNESSES).map(|(_, witness)| witness.clone()));
        self.awaited.push(slot);
        Expr::Column(slot)
    }

    /// Takes the name off a signal, and lets a cause show its value.
    fn unnamed(&mut self, rest: Expr) -> Expr {
        let Expr::Named(label, rest) = rest else { return rest };
        self.witnesses.push(Witness { label, role: Role::Derived, source: Source::Computed((*rest).clone()) });
        *rest
    }

    fn witness_column(&mut self, column: ColumnId) {
        let label = self.spec.columns[column.0].name.clone();
        self.witnesses.push(Witness { label, role: Role::Sample(column), source: Source::Column(column) });
    }

    fn operand(&self, expr: Expr) -> Operand {
        Operand { needs: expr.columns(), expr }
    }

    /// The slots that a row must set to make a new sample of an expression.
    fn triggers(&self, expr: &Expr) -> Vec<Slot> {
        let mut all = Vec::new();
        expr.walk(&mut |part| match part {
            Expr::Column(column) => all.push(*column),
            Expr::Missing(column) => all.extend(self.program.missing[column.0]),
            _ => {}
        });
        all.sort_unstable();
        all.dedup();
        all
    }

    /// What is left of an expression that needs no tick.
    fn per_row(&mut self, expr: &Expr) -> Expr {
        match expr {
            Expr::Column(column) => {
                self.witness_column(*column);
                expr.clone()
            }
            Expr::Missing(column) => {
                let slot = self.program.missing[column.0].unwrap_or_else(|| self.slot());
                self.program.missing[column.0] = Some(slot);
                let label = format!("missing({})", self.spec.columns[column.0].name);
                self.witnesses.push(Witness { label, role: Role::Earlier(*column), source: Source::Column(slot) });
                Expr::Column(slot)
            }
            Expr::Memory(call) => Expr::Column(self.sampler(call)),
            _ => {
                match expr.with_operands(|operand, _| self.per_row(operand)) {
                    // A negative limit is then a constant like any other.
                    Expr::Function(function @ Function::Negate, ref operand)
                        if let Expr::Const(number) = &**operand =>
                    {
                        Expr::Const(function.apply(number))
                    }
                    rest => self.unnamed(rest),
                }
            }
        }
    }

    fn probe(&mut self, expr: &Expr, watch: Watch) -> Expr {
        let first_witness = self.witnesses.len();
        let rest = self.per_row(expr);
        if watch != Watch::Seen && rest.columns().is_empty() {
            return rest;
        }
        let mut capture = Capture::default();
        if watch == Watch::Seen {
            // A column counts with the row that was seen, and not at all without one.
            let seen = self.witnesses.split_off(first_witness);
            capture = self.capture(&seen, |witness| (witness.label.clone(), witness.role));
        }
        let operand = self.operand(rest);
        let triggers = self.triggers(expr);
        let slot = self.slot();
        self.program.probes.push(Probe { prop: self.prop, watch, operand, triggers, slot, capture });
        self.awaited.push(slot);
        Expr::Column(slot)
    }

    fn sampler(&mut self, call: &Call) -> Slot {
        let (function, first_witness) = (call.function, self.witnesses.len());
        let rest = self.per_row(&call.operands[0]);
        let operand = self.operand(rest);
        let triggers = self.triggers(&call.operands[0]);
        let slot = self.slot();
        let mut capture = Capture::default();
        if matches!(function, Memory::Prev | Memory::Rate) {
            capture = self.capture_earlier(first_witness, |label| format!("prev({label})"));
        }
        if function == Memory::Rate {
            self.witness_result(call, slot);
        }
        self.program.samplers.push(Sampler { prop: self.prop, function, operand, triggers, slot, capture });
        slot
    }

    /// What is left of a function of ticks. `lower` gives what is left of an operand.
    fn at_ticks(
        &mut self,
        call: &Call,
        limit: Option<&Expr>,
        lower: &mut dyn FnMut(&mut Self, &Expr, bool) -> Expr,
    ) -> Expr {
        let function = call.function;
        match function {
            Memory::Seen => return self.probe(&call.operands[0], Watch::Seen),
            Memory::Prev | Memory::Rate => return Expr::Column(self.sampler(call)),
            Memory::Samples(ticks) | Memory::Count(ticks) => {
                let counted = self.sampler(call);
                let slot = self.step(Rule::Total(counted, ticks), Capture::default());
                self.witness_result(call, slot);
                return Expr::Column(slot);
            }
            _ => {}
        }
        // The last operand is the one whose earlier values a cause shows.
        let (mut operands, mut first_witness) = (Vec::new(), 0);
        for (at, operand) in call.operands.iter().enumerate() {
            first_witness = self.witnesses.len();
            let rest = lower(self, operand, function.tests(at));
            operands.push(self.operand(rest));
        }
        let first = operands[0].clone();
        let last = operands[operands.len() - 1].clone();
        let is_of_column = matches!(call.operands.last(), Some(Expr::Column(_)));
        let within =
            |label: &str| if is_of_column { call.written.clone() } else { format!("{label} in {}", call.written) };
        let subject = |at: usize| shorten(&self.spec.describe(&call.operands[at]), 60);
        let (rule, when) = match function {
            Memory::Held(ticks) => (Rule::Held(first.expr, ticks), None),
            Memory::Duration => {
                (Rule::Duration { test: first, limit: limit.cloned() }, Some(format!("{} became true", subject(0))))
            }
            Memory::Ago(ticks) => (Rule::Ago(first, ticks), None),
            Memory::Over(aggregate, ticks) => (Rule::Over(aggregate, first, ticks), None),
            Memory::At => (Rule::At { test: first, value: last }, Some(format!("{} last held", subject(0)))),
            Memory::Since(window) => {
                (Rule::Since { hold: first, goal: last, window }, Some(format!("{} last held", subject(1))))
            }
            Memory::Historically(window) => {
                (self.ever_false(last, window), Some(format!("{} last failed", subject(0))))
            }
            _ => (Rule::Edge(function, first.expr), None),
        };
        let shows_rows =
            matches!(function, Memory::Ago(_) | Memory::At | Memory::Over(Aggregate::Lowest | Aggregate::Highest, _));
        let mut capture = match rule {
            Rule::Since { .. } => self.capture_earlier(first_witness, |label| format!("{label} then")),
            _ if shows_rows => self.capture_earlier(first_witness, within),
            _ => Capture::default(),
        };
        if let Some(label) = when {
            let tick = Witness { label, role: Role::Tick, source: Source::Kept(self.program.kept) };
            self.witnesses.insert(self.witnesses.len() - capture.from.len(), tick);
            capture.tick = Some(self.program.kept);
            self.program.kept += 1;
        }
        let slot = self.step(rule, capture);
        if matches!(function, Memory::Over(Aggregate::Mean | Aggregate::Integral, _)) || (shows_rows && !is_of_column) {
            self.witness_result(call, slot);
        }
        match function {
            Memory::Historically(_) => Expr::Not(Box::new(Expr::Column(slot))),
            _ => Expr::Column(slot),
        }
    }

    /// `historically a` is `not once not a`.
    fn ever_false(&self, operand: Operand, window: Back) -> Rule {
        let goal = Operand { expr: Expr::Not(Box::new(operand.expr)), needs: operand.needs };
        Rule::Since { hold: self.operand(Expr::Const(Value::flag(true))), goal, window }
    }

    fn witness_result(&mut self, call: &Call, slot: Slot) {
        let source = Source::Computed(Expr::Column(slot));
        self.witnesses.push(Witness { label: call.written.clone(), role: Role::Derived, source });
    }

    /// Keeps the cells among the witnesses from `first` on, as those of an earlier row.
    fn capture_earlier(&mut self, first: usize, label: impl Fn(&str) -> String) -> Capture {
        let mut witnesses = distinct(self.witnesses[first..].to_vec());
        witnesses.retain(|witness| witness.role.column().is_some());
        witnesses.truncate(MOST_WITNESSES);
        self.capture(&witnesses, |witness| {
            (label(&witness.label), witness.role.column().map_or(Role::Derived, Role::Earlier))
        })
    }

    fn capture(&mut self, witnesses: &[Witness], shown_as: impl Fn(&Witness) -> (String, Role)) -> Capture {
        let into = self.program.kept;
        self.program.kept += witnesses.len();
        for (witness, place) in witnesses.iter().zip(into..) {
            let (label, role) = shown_as(witness);
            self.witnesses.push(Witness { label: shorten(&label, 200), role, source: Source::Kept(place) });
        }
        Capture { from: witnesses.iter().map(|witness| witness.source.clone()).collect(), into, tick: None }
    }
}

/// Drops witnesses that say what another does, and those that are too many.
fn distinct(witnesses: Vec<Witness>) -> Vec<Witness> {
    let is_live = |witness: &Witness| matches!((witness.role, &witness.source), (Role::Sample(_), Source::Column(_)));
    let live: Vec<Role> = witnesses.iter().filter(|witness| is_live(witness)).map(|witness| witness.role).collect();
    let mut kept = Vec::<Witness>::new();
    let mut others = 0;
    for witness in witnesses {
        // Each `seen` has a row of its own, unless the column's present cell is shown anyway.
        let is_sighting = matches!(witness.role, Role::Sample(_)) && !is_live(&witness);
        let is_same = |other: &Witness| other.role == witness.role && other.label == witness.label;
        if if is_sighting { live.contains(&witness.role) } else { kept.iter().any(is_same) } {
            continue;
        }
        others += usize::from(!matches!(witness.role, Role::Sample(_)));
        if matches!(witness.role, Role::Sample(_)) || others <= MOST_WITNESSES {
            kept.push(witness);
        }
    }
    kept
}
