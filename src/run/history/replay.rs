//! Runs the monitors of one property again, from a checkpoint.

use std::ops::Range;

use super::{History, Status, tape};
use crate::logic::Props;
use crate::monitor::{Act, Budget, CACHE_BYTES, Detail, Machine, Outcome, Plan, Strategy};
use crate::run::cycle::Laps;
use crate::units::Tick;

/// One tick of a replay. The ids in `detail` are those of `machine`.
pub struct Replayed<'a> {
    pub tick: Tick,
    /// `None` in a closing round.
    pub event: Option<Props>,
    pub outcome: &'a Outcome,
    pub detail: &'a Detail,
    pub machine: &'a mut Machine,
}

/// Keeps the machine that was last used, for its cache.
#[derive(Default)]
pub struct Replayer(Option<(usize, Machine)>);

impl Replayer {
    /// Calls `each` for those of `ticks` at which the property was monitored, under the strategy that is shown when
    /// the user has `chosen` one. Gives `None` if it had to stop early.
    pub fn replay(
        &mut self,
        history: &History,
        property: usize,
        chosen: Strategy,
        ticks: Range<Tick>,
        mut each: impl FnMut(Replayed),
    ) -> Option<()> {
        let (status, seating) = (&history.status.properties[property], &history.seatings[property]);
        let strategy = status.shown(chosen);
        let tracker = history.tracker(property, strategy);
        self.0.take_if(|known| known.0 != tracker);
        let fresh =
            || (tracker, Machine::new(Plan { strategy, ..seating.plan.clone() }, CACHE_BYTES, Budget::Unlimited));
        let machine = &mut self.0.get_or_insert_with(fresh).1;
        let end = ticks.end.min(history.status.ticks.end);
        // Only under `hub` can the exact monitor be gone, and the hub does without it.
        let exact_end = status.tallies[strategy as usize].exact_given_up.map_or(Tick::NEVER, |given_up| given_up.tick);
        let first = history.chunk_at(ticks.start);
        let checkpoint = history.store.read(&history.chunks.get(first).filter(|_| ticks.start < end)?.checkpoint)?;
        if ticks.start < exact_end {
            machine.resume(&tape::unpack(&checkpoint, tracker)?).ok()?;
        }
        let mut hub = (strategy == Strategy::Hub).then(|| HubReplay::new(history, property, ticks.start));
        let mut run = |machine: &mut Machine, tick: Tick, event: Option<Props>| {
            let (mut outcome, mut detail) = (Outcome::default(), Detail::default());
            if tick < exact_end {
                outcome = machine.run(event, Some(&mut detail)).ok()?;
            }
            if tick >= ticks.start {
                if let Some(hub) = &mut hub {
                    hub.add(tick, event, &mut outcome, &mut detail);
                }
                each(Replayed { tick, event, outcome: &outcome, detail: &detail, machine });
            }
            Some(())
        };
        for chunk in history.chunks.range(first..).take_while(|chunk| chunk.ticks.start < end) {
            let bytes = history.store.read(&chunk.records)?;
            let mut frames = chunk.frames(&history.shape, &bytes);
            while let Some(frame) = frames.advance().filter(|frame| frame.ticks.start < end) {
                let Some(event) = seating.event(frame) else { continue };
                let shown = ticks.start.clamp(frame.ticks.start, frame.ticks.end);
                if ticks.start < exact_end {
                    skip(machine, event, shown - frame.ticks.start)?;
                }
                (shown.0..frame.ticks.end.min(end).0).try_for_each(|tick| run(machine, Tick(tick), Some(event)))?;
            }
        }
        (history.status.log_end.0..end.0).try_for_each(|tick| run(machine, Tick(tick), None))
    }

    /// The nearest tick after `from`, or before it, at which a property's monitors sent something.
    pub fn next_message(
        &mut self,
        history: &History,
        property: usize,
        strategy: Strategy,
        from: Tick,
        forward: bool,
    ) -> Option<Tick> {
        const REACH: u64 = 64;
        let Status { ticks, log_end, properties, .. } = &*history.status;
        let tracker = history.tracker(property, properties[property].shown(strategy));
        let ahead = if forward { from + 1..ticks.end } else { ticks.start..from };
        let clip = |span: Range<Tick>| span.start.max(ahead.start)..span.end.min(ahead.end);
        let chunks = history
            .chunks
            .iter()
            .filter(|chunk| chunk.summary.activity[tracker].messages > 0 && !clip(chunk.ticks.clone()).is_empty());
        let sending = chunks.flat_map(|chunk| {
            let bytes = history.store.read(&chunk.records).unwrap_or_default();
            let (mut frames, mut spans) = (chunk.frames(&history.shape, &bytes), Vec::new());
            while let Some(frame) = frames.advance() {
                spans.extend((frame.activity[tracker].messages > 0).then(|| frame.ticks.clone()));
            }
            spans
        });
        let mut spans = sending.chain(std::iter::once(*log_end..ticks.end)).map(clip);
        while let Some(mut span) = if forward { spans.next() } else { spans.next_back() } {
            while !span.is_empty() {
                let near = if forward {
                    span.start..span.end.min(span.start + REACH)
                } else {
                    span.start.max(span.end.back(REACH))..span.end
                };
                let mut found = Vec::new();
                self.replay(history, property, strategy, near.clone(), |seen| {
                    found.extend((seen.outcome.senders != 0).then_some(seen.tick))
                });
                if let Some(&tick) = if forward { found.first() } else { found.last() } {
                    return Some(tick);
                }
                span = if forward { near.end..span.end } else { span.start..near.start };
            }
        }
        None
    }
}

/// Adds to each tick what the monitors of the `hub` strategy did, which follows from the events alone.
struct HubReplay<'a> {
    history: &'a History,
    property: usize,
    /// The events of the two ticks before the next, the later one first.
    earlier: [Option<Props>; 2],
}

impl HubReplay<'_> {
    fn new(history: &History, property: usize, first: Tick) -> HubReplay<'_> {
        let event = |back: u64| {
            let tick = Tick(first.0.checked_sub(back)?);
            history.seatings[property].event(&history.frame(tick).filter(|_| tick < history.status.log_end)?)
        };
        HubReplay { history, property, earlier: [event(1), event(2)] }
    }

    fn add(&mut self, tick: Tick, event: Option<Props>, outcome: &mut Outcome, detail: &mut Detail) {
        let (plan, open_until) =
            (&self.history.seatings[self.property].plan, self.history.status.properties[self.property].open_until);
        let sent = |tick: Tick, before, event: Option<Props>| {
            event.filter(|_| tick < open_until).into_iter().flat_map(move |event| plan.hub.messages(before, event))
        };
        for message in sent(tick, self.earlier[0], event) {
            outcome.sent.messages += 1;
            outcome.senders |= message.from.bit();
            detail.acts.push(Act {
                monitor: message.from,
                waited: None,
                received: Vec::new(),
                result: None,
                sent: Some(message),
            });
        }
        // The history keeps how the hub found each incident, and not each later violation of it.
        let latest = self.history.incidents.within(self.property, Tick(0)..tick + 1).rev().take(2);
        let mut findings = latest.filter_map(|entry| Some((entry.first, entry.found(Strategy::Hub)?)));
        let finding = findings.find(|(first, finding)| *first + finding.delay == tick).map(|found| found.1);
        outcome.findings.extend(finding);
        detail.acts.push(Act {
            monitor: plan.hub.id,
            waited: finding.and_then(|finding| finding.delay.try_into().ok()),
            received: sent(tick.back(1), self.earlier[1], self.earlier[0]).collect(),
            result: None,
            sent: None,
        });
        self.earlier = [event, self.earlier[0]];
    }
}

/// Runs `count` ticks of one event, leaving out whole laps of a cycle.
fn skip(machine: &mut Machine, event: Props, mut count: u64) -> Option<()> {
    let mut laps = Laps::new();
    while count > 0 {
        machine.step(&event).ok()?;
        count -= 1;
        if let Some((length, ())) = laps.pass(machine.configuration(), || ()) {
            count %= length;
        }
    }
    Some(())
}
