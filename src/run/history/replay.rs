//! Runs the monitors of one property again, from a checkpoint.

use std::ops::Range;

use super::plain_messages::PlainMessages;
use super::{Frame, History, Status, chunk};
use crate::logic::Props;
use crate::monitor::{Budget, CACHE_BYTES, Detail, Machine, Outcome, Plan, Strategy};
use crate::run::cycle::Laps;
use crate::units::Tick;
use crate::value::Value;

/// One tick of a replay. The ids in `detail` are those of `machine`.
pub struct Replayed<'a> {
    pub tick: Tick,
    /// `None` in a closing round.
    pub event: Option<Props>,
    /// The values of the inputs at this tick, and at the one before.
    pub inputs: [&'a [Option<Value>]; 2],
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
        let status = &history.status.properties[property];
        let seating = &history.seatings[property];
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
            machine.resume(&chunk::unpack(&checkpoint, tracker)?).ok()?;
        }
        let mut plain = PlainMessages::new(history, property, strategy, ticks.start);
        let mut run = |machine: &mut Machine, tick: Tick, frame: Option<&Frame>| {
            let event = frame.and_then(|frame| seating.event(frame));
            let (mut outcome, mut detail) = (Outcome::default(), Detail::default());
            if tick < exact_end {
                outcome = machine.run(event, Some(&mut detail)).ok()?;
            }
            if tick >= ticks.start {
                plain.add(tick, frame, &mut outcome, &mut detail);
                let inputs = [0, 1].map(|back| plain.sensed[back].as_ref().map_or(&[][..], |sensed| &sensed.inputs));
                each(Replayed { tick, event, inputs, outcome: &outcome, detail: &detail, machine });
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
                (shown.0..frame.ticks.end.min(end).0).try_for_each(|tick| run(machine, Tick(tick), Some(frame)))?;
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
            let mut frames = chunk.frames(&history.shape, &bytes);
            let mut spans = Vec::new();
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
