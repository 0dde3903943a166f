//! Runs the monitors of one property as a lazy DFA over whole [`World`]s, in a bounded cache.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::round::{Detail, Outcome, Round};
use super::steps::Steps;
use super::world::World;
use super::{Message, Plan};
use crate::logic::wire::{Reader, Writer};
use crate::logic::{Blame, Id, Logic, MAX_NODES, Props};

/// The cache that a property gets unless its owner says otherwise.
pub const CACHE_BYTES: usize = 6 << 20;

/// One tick needed more than [`MAX_NODES`] diagram nodes. The machine stays as it was before that tick.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Outgrown;

impl std::fmt::Display for Outgrown {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let limit = crate::text::grouped(MAX_NODES as u64);
        write!(f, "its obligations outgrew the limit of {limit} decision nodes; split it into smaller properties")
    }
}

/// Two equal ids name the same world. The same world has another id after the cache is cleared.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct WorldId {
    generation: u32,
    index: u32,
}

/// A world in its wire form, which any machine with the same plan can resume from.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Snapshot(pub Vec<u8>);

pub struct Machine {
    plan: Plan,
    logic: Logic,
    worlds: Vec<Arc<World>>,
    indices: FxHashMap<Arc<World>, u32>,
    steps: Steps,
    blames: FxHashMap<(Id, Props), Arc<Blame>>,
    current: u32,
    /// The world that the last tick started from, which stays in the cache until the next.
    previous: u32,
    generation: u32,
    /// Roughly the bytes of the worlds and blames, and the most that the whole cache may hold.
    weight: usize,
    capacity: usize,
    wire: Writer,
}

impl Machine {
    pub fn new(plan: Plan, capacity: usize) -> Machine {
        let mut machine = Machine {
            logic: Logic::new(plan.automaton.clone()),
            worlds: Vec::new(),
            indices: FxHashMap::default(),
            steps: Steps::new(plan.automaton.props()),
            blames: FxHashMap::default(),
            current: 0,
            previous: 0,
            generation: 0,
            weight: 0,
            capacity,
            wire: Writer::default(),
            plan,
        };
        machine.intern(World::new(&machine.plan));
        machine
    }

    pub fn plan(&self) -> &Plan {
        &self.plan
    }

    pub fn logic(&self) -> &Logic {
        &self.logic
    }

    pub fn world(&self) -> WorldId {
        WorldId { generation: self.generation, index: self.current }
    }

    /// The central monitor's state, unless it has ended. Valid until the next call that takes `&mut self`.
    pub fn state(&self) -> Option<Id> {
        self.worlds[self.current as usize].state(&self.logic)
    }

    /// Whether a closing round has anything to deliver.
    pub fn in_flight(&self) -> bool {
        self.worlds[self.current as usize].in_flight()
    }

    /// Runs one tick.
    #[inline(always)]
    pub fn step(&mut self, event: &Props) -> Result<&Outcome, Outgrown> {
        let Some(step) = self.steps.get(self.current, event) else { return self.run(Some(*event), None) };
        self.previous = std::mem::replace(&mut self.current, step.next);
        Ok(self.steps.outcome(step))
    }

    /// Runs one tick or, with no event, one closing round, and can tell what each monitor did.
    #[inline(never)]
    pub fn run(&mut self, event: Option<Props>, mut detail: Option<&mut Detail>) -> Result<&Outcome, Outgrown> {
        self.keep_bounded()?;
        let (world, outcome) = self.with_room(|machine| {
            let mut world = World::clone(&machine.worlds[machine.current as usize]);
            let mut detail = detail.as_deref_mut();
            detail.iter_mut().for_each(|detail| **detail = Detail::default());
            let Machine { plan, logic, wire, .. } = machine;
            let mut round = Round { plan, logic, event, starts: false, outcome: Outcome::default(), detail, wire };
            world.round(&mut round);
            (world, round.outcome)
        })?;
        self.previous = self.current;
        self.current = self.intern(world);
        let step = self.steps.add(self.previous, event, self.current, outcome);
        Ok(self.steps.outcome(step))
    }

    /// Runs the last tick once more, for its detail.
    pub fn again(&mut self, event: Option<Props>, detail: &mut Detail) -> Result<(), Outgrown> {
        self.current = self.previous;
        self.run(event, Some(detail)).map(drop)
    }

    /// Why the last tick, whose event was `event`, had a central verdict.
    pub fn blame(&mut self, event: Props) -> Option<Arc<Blame>> {
        let before = |machine: &Machine| machine.worlds[machine.previous as usize].state(&machine.logic);
        if let Some(known) = self.blames.get(&(before(self)?, event)) {
            return Some(known.clone());
        }
        let blame = self.with_room(|machine| before(machine).map(|state| machine.logic.blame(state, event)));
        let blame = Arc::new(blame.ok()??);
        self.weight += 256;
        self.blames.insert((before(self)?, event), blame.clone());
        Some(blame)
    }

    /// The propositions of `event` that made an operator start.
    pub fn trigger(&mut self, operator: usize, event: Props) -> Option<Props> {
        self.with_room(|machine| machine.logic.trigger(operator, event)).ok()
    }

    /// The size of a message on the wire.
    pub fn bits(&mut self, message: &Message) -> usize {
        self.wire.clear();
        message.write(&self.plan, &mut self.logic, &mut self.wire);
        self.wire.bits()
    }

    /// The propositions whose facts decide where an obligation goes.
    pub fn most_urgent(&mut self, obligation: Id) -> Props {
        self.logic.most_urgent(obligation)
    }

    /// Runs `work`, and once more on an empty cache if the store filled up. A warm store holds every node that a
    /// cold one would make, so whether this fails does not depend on what was cached.
    fn with_room<T>(&mut self, mut work: impl FnMut(&mut Machine) -> T) -> Result<T, Outgrown> {
        for _ in 0..2 {
            let result = work(self);
            if !self.logic.outgrown() {
                return Ok(result);
            }
            self.clear()?;
        }
        Err(Outgrown)
    }

    fn intern(&mut self, world: World) -> u32 {
        *self.indices.entry(Arc::new(world)).or_insert_with_key(|world| {
            self.weight += world.weight() + 128;
            self.worlds.push(world.clone());
            self.worlds.len() as u32 - 1
        })
    }

    pub fn snapshot(&mut self) -> Snapshot {
        self.save(self.current)
    }

    fn save(&mut self, world: u32) -> Snapshot {
        self.wire.clear();
        self.worlds[world as usize].write(&self.plan, &mut self.logic, &mut self.wire);
        Snapshot(self.wire.bytes())
    }

    /// Continues from a snapshot.
    pub fn resume(&mut self, snapshot: &Snapshot) -> Result<(), Outgrown> {
        self.keep_bounded()?;
        self.current = self.with_room(|machine| machine.load(snapshot))??;
        self.previous = self.current;
        Ok(())
    }

    fn load(&mut self, snapshot: &Snapshot) -> Result<u32, Outgrown> {
        let world = World::read(&self.plan, &mut self.logic, &mut Reader::new(&snapshot.0)).ok_or(Outgrown)?;
        Ok(self.intern(world))
    }

    fn keep_bounded(&mut self) -> Result<(), Outgrown> {
        if self.weight + self.logic.weight() + self.steps.weight() > self.capacity { self.clear() } else { Ok(()) }
    }

    /// Empties the cache of all but the last two worlds.
    fn clear(&mut self) -> Result<(), Outgrown> {
        let (previous, current) = (self.save(self.previous), self.save(self.current));
        self.logic.clear();
        self.worlds.clear();
        self.indices.clear();
        self.steps.clear();
        self.blames.clear();
        self.weight = 0;
        self.generation = self.generation.wrapping_add(1);
        // These worlds fitted the store together before, so they fit again.
        (self.previous, self.current) = (self.load(&previous)?, self.load(&current)?);
        Ok(())
    }
}
