//! Runs the monitors of one property as a lazy DFA over whole [`Configuration`]s, in a bounded cache.
//!
//! A tick that fails leaves the machine as it was before that tick.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::budget::LOOK_UPS_A_UNIT;
use super::configuration::Configuration;
use super::round::{Detail, Outcome, Round};
use super::steps::{Step, Steps};
use super::{Body, Budget, Message, Plan, Strategy};
use crate::logic::strip::Strip;
use crate::logic::wire::{Reader, Writer};
use crate::logic::{Exhausted, Id, Logic, Props};

/// The cache that a property gets unless its owner says otherwise.
pub const CACHE_BYTES: usize = 6 << 20;

/// Working out a step copies and hashes a configuration. This is that work, and one more unit for every so many
/// bytes.
const WORK_A_STEP: usize = 12;
const BYTES_A_UNIT: usize = 32;

/// Two equal ids name the same configuration. The same configuration has another id after the cache is cleared.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ConfigurationId {
    generation: u32,
    index: u32,
}

/// A configuration in its wire form, which any machine with the same plan can resume from.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Snapshot(pub Vec<u8>);

/// Steps that a machine could take next.
#[derive(Default)]
pub struct Path(Vec<Step>);

pub struct Machine {
    plan: Plan,
    logic: Logic,
    configurations: Vec<Arc<Configuration>>,
    indices: FxHashMap<Arc<Configuration>, u32>,
    steps: Steps,
    current: u32,
    /// The configuration that the last tick started from, which stays in the cache until the next.
    previous: u32,
    generation: u32,
    /// Roughly the bytes of the configurations, and the most that the whole cache may hold.
    weight: usize,
    capacity: usize,
    wire: Writer,
    budget: Budget,
    /// The rows that have been read, on which the budget grows.
    rows: u64,
    /// Work of the logic that is not charged to the budget.
    free_work: u64,
}

impl Machine {
    pub fn new(plan: Plan, capacity: usize, budget: Budget) -> Machine {
        let mut machine = Machine {
            logic: Logic::new(plan.automaton.clone()),
            configurations: Vec::new(),
            indices: FxHashMap::default(),
            steps: Steps::new(plan.automaton.props()),
            current: 0,
            previous: 0,
            generation: 0,
            weight: 0,
            capacity,
            wire: Writer::default(),
            budget,
            rows: 0,
            free_work: 0,
            plan,
        };
        machine.intern(Configuration::new(&machine.plan));
        machine
    }

    pub fn plan(&self) -> &Plan {
        &self.plan
    }

    pub fn logic(&self) -> &Logic {
        &self.logic
    }

    pub fn configuration(&self) -> ConfigurationId {
        ConfigurationId { generation: self.generation, index: self.current }
    }

    /// The central monitor's state, unless it has ended. Valid until the next call that takes `&mut self`.
    pub fn state(&self) -> Option<Id> {
        self.configurations[self.current as usize].state(&self.logic)
    }

    /// Whether a closing round has anything to deliver.
    pub fn in_flight(&self) -> bool {
        self.configurations[self.current as usize].in_flight()
    }

    /// Tells the budget how many rows have been read by now.
    #[inline]
    pub fn set_rows(&mut self, rows: u64) {
        self.rows = rows;
    }

    /// The count of the logic's work at which the budget is overdrawn.
    fn work_limit(&self) -> u64 {
        self.budget.allowance(&self.plan, self.rows).saturating_add(self.free_work)
    }

    /// Charges the budget for steps that were only looked up, at ticks with no row.
    pub fn charge_look_ups(&mut self, steps: u64) -> Result<(), Exhausted> {
        self.logic.spend((steps / LOOK_UPS_A_UNIT) as usize);
        if self.logic.work() < self.work_limit() { Ok(()) } else { Err(Exhausted::Work) }
    }

    /// Runs one tick.
    #[inline(always)]
    pub fn step(&mut self, event: &Props) -> Result<&Outcome, Exhausted> {
        let Some(step) = self.steps.get(self.current, event) else {
            return self.work_out(Some(*event), None, self.work_limit());
        };
        self.previous = std::mem::replace(&mut self.current, step.next);
        Ok(self.steps.outcome(step))
    }

    /// How many ticks of a strip it could take from its cache with no verdict and no finding.
    pub fn look_ahead(&self, strip: &Strip, path: &mut Path) -> usize {
        self.steps.walk(self.current, strip, &mut path.0);
        path.0.len()
    }

    /// Takes the first `count` of those ticks, at least two. Gives `each` every outcome, and how often it came.
    pub fn follow(&mut self, path: &Path, count: usize, each: impl FnMut(&Outcome, u64)) {
        self.steps.count(&path.0[..count], each);
        self.previous = path.0[count - 2].next;
        self.current = path.0[count - 1].next;
    }

    /// Runs one tick or, with no event, one closing round, and can tell what each monitor did. The budget is not
    /// charged, so that looking on changes no result.
    pub fn run(&mut self, event: Option<Props>, detail: Option<&mut Detail>) -> Result<Outcome, Exhausted> {
        self.free_of_charge(|machine| machine.work_out(event, detail, u64::MAX).cloned())
    }

    /// Runs the last tick once more, for its detail.
    pub fn again(&mut self, event: Props, detail: &mut Detail) -> Result<Outcome, Exhausted> {
        self.current = self.previous;
        self.run(Some(event), Some(detail))
    }

    #[inline(never)]
    fn work_out(
        &mut self,
        event: Option<Props>,
        mut detail: Option<&mut Detail>,
        limit: u64,
    ) -> Result<&Outcome, Exhausted> {
        self.keep_bounded()?;
        let (configuration, outcome) = self.with_room(limit, |machine| {
            let mut configuration = Configuration::clone(&machine.configurations[machine.current as usize]);
            let mut detail = detail.as_deref_mut();
            if let Some(detail) = &mut detail {
                **detail = Detail::default();
            }
            let Machine { plan, logic, wire, .. } = machine;
            logic.spend(WORK_A_STEP + configuration.weight() / BYTES_A_UNIT);
            let mut round = Round { plan, logic, event, starts: false, outcome: Outcome::default(), detail, wire };
            configuration.round(&mut round).map(|()| (configuration, round.outcome))
        })?;
        self.previous = self.current;
        self.current = self.intern(configuration);
        let step = self.steps.add(self.previous, event, self.current, outcome);
        Ok(self.steps.outcome(step))
    }

    /// Goes on with the exact monitor alone, which gets a budget of its own.
    pub fn drop_local_monitors(&mut self) -> Result<(), Exhausted> {
        self.current = self.intern(self.configurations[self.current as usize].central_alone());
        self.previous = self.current;
        self.plan.strategy = Strategy::Hub;
        self.clear()?;
        self.free_work = self.logic.work();
        Ok(())
    }

    /// The propositions whose values made the central verdict of the last tick, whose event was `event`.
    pub fn decisive(&mut self, event: Props) -> Option<Props> {
        let decisive = |machine: &mut Machine| {
            let before = machine.configurations[machine.previous as usize].state(&machine.logic);
            Ok(before.map(|state| machine.logic.decisive(state, event)))
        };
        self.free_of_charge(|machine| machine.with_room(u64::MAX, decisive)).ok()?
    }

    /// The size of a message on the wire.
    pub fn bits(&mut self, message: &Message) -> u64 {
        match message.body {
            Body::Parts { .. } => return self.plan.hub.message_size(message.from).bits,
            Body::Inputs { inputs, .. } => {
                return 2 * self.plan.parties.address_bits() + self.plan.parties.bits_of(inputs);
            }
            Body::Obligation { .. } | Body::Values(_) => {}
        }
        self.wire.clear();
        message.write(&self.plan, &mut self.logic, &mut self.wire);
        self.wire.bits() as u64
    }

    /// The propositions whose facts decide where an obligation goes.
    pub fn most_urgent(&mut self, obligation: Id) -> Props {
        self.logic.most_urgent(obligation)
    }

    fn free_of_charge<T>(&mut self, work: impl FnOnce(&mut Machine) -> T) -> T {
        let before = self.logic.work();
        let result = work(self);
        self.free_work += self.logic.work() - before;
        result
    }

    /// Runs `work` until the logic's count of work reaches `limit`, and once more on an empty cache if the store
    /// filled up. A warm store holds every node that a cold one would make, so whether the nodes suffice does not
    /// depend on what was cached. An exhausted store is always cleared, since it has cached wrong results.
    fn with_room<T>(
        &mut self,
        limit: u64,
        mut work: impl FnMut(&mut Machine) -> Result<T, Exhausted>,
    ) -> Result<T, Exhausted> {
        let mut attempt = |machine: &mut Machine| {
            machine.logic.limit_work(limit);
            let result = work(machine).and_then(|result| machine.logic.check().map(|()| result));
            machine.logic.limit_work(u64::MAX);
            if result.is_err() {
                machine.clear()?;
            }
            result
        };
        match attempt(self) {
            Err(Exhausted::Nodes) => attempt(self),
            result => result,
        }
    }

    fn intern(&mut self, configuration: Configuration) -> u32 {
        *self.indices.entry(Arc::new(configuration)).or_insert_with_key(|configuration| {
            self.weight += configuration.weight() + 128;
            self.configurations.push(configuration.clone());
            self.configurations.len() as u32 - 1
        })
    }

    pub fn snapshot(&mut self) -> Snapshot {
        self.save(self.current)
    }

    fn save(&mut self, configuration: u32) -> Snapshot {
        self.wire.clear();
        self.configurations[configuration as usize].write(&self.plan, &mut self.logic, &mut self.wire);
        Snapshot(self.wire.bytes())
    }

    /// Continues from a snapshot.
    pub fn resume(&mut self, snapshot: &Snapshot) -> Result<(), Exhausted> {
        self.keep_bounded()?;
        self.current = self.with_room(u64::MAX, |machine| machine.load(snapshot))?;
        self.previous = self.current;
        Ok(())
    }

    fn load(&mut self, snapshot: &Snapshot) -> Result<u32, Exhausted> {
        let configuration =
            Configuration::read(&self.plan, &mut self.logic, &mut Reader::new(&snapshot.0)).ok_or(Exhausted::Nodes)?;
        Ok(self.intern(configuration))
    }

    fn keep_bounded(&mut self) -> Result<(), Exhausted> {
        if self.weight + self.logic.weight() + self.steps.weight() > self.capacity { self.clear() } else { Ok(()) }
    }

    /// Empties the cache of all but the last two configurations.
    fn clear(&mut self) -> Result<(), Exhausted> {
        let previous = self.save(self.previous);
        let current = self.save(self.current);
        self.logic.clear();
        self.configurations.clear();
        self.indices.clear();
        self.steps.clear();
        self.weight = 0;
        self.generation = self.generation.wrapping_add(1);
        // These configurations fitted the store together before, so they fit again.
        self.previous = self.load(&previous)?;
        self.current = self.load(&current)?;
        Ok(())
    }
}
