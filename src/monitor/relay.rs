//! The harness of the `paper` and `token` strategies: episodes, and the mail between their monitors.

use smallvec::SmallVec;

use super::round::{Act, Finding, Round};
use super::{Body, Message, MonitorId, Plan, Strategy, local};
use crate::logic::wire::{Reader, Writer};
use crate::logic::{Id, Logic, Props, Verdict};

/// An obligation that `to` works on at the next tick: one in the mail or, if `from` is `to`, one that it kept.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct Parcel {
    from: MonitorId,
    to: MonitorId,
    obligation: Id,
}

impl Parcel {
    fn message(self, episode: usize) -> Message {
        let body = Body::Obligation { to: self.to, episode: episode as u32, obligation: self.obligation };
        Message { from: self.from, body }
    }

    fn is_mail(&self) -> bool {
        self.from != self.to
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Episode {
    /// Ticks since the central verdict. Only the harness reads it, to measure the delay.
    waited: Option<u32>,
    /// By receiver. A monitor with none is idle: the paper's `#`.
    parcels: SmallVec<[Parcel; 3]>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Relay {
    /// Events, newest first, as far back as the oldest fact in the mail.
    history: Vec<Props>,
    /// Oldest first.
    episodes: Vec<Episode>,
}

impl Relay {
    pub fn round(&mut self, round: &mut Round) {
        self.history.insert(0, round.event.unwrap_or_default());
        self.episodes.iter_mut().filter_map(|episode| episode.waited.as_mut()).for_each(|waited| *waited += 1);
        if round.starts {
            let starters = if round.plan.strategy == Strategy::Token { 1 } else { usize::MAX };
            let keep = |monitor| Parcel { from: monitor, to: monitor, obligation: round.logic.initial() };
            self.episodes
                .push(Episode { waited: None, parcels: round.plan.monitors().take(starters).map(keep).collect() });
        }
        if let Some(current) = self.episodes.last_mut().filter(|_| round.outcome.central != Verdict::Open) {
            current.waited = Some(0);
        }
        let mut later = self.episodes.len();
        self.episodes.retain_mut(|episode| {
            later -= 1;
            episode.round(round, &self.history, later)
        });
        let oldest = self.parcels().filter_map(|parcel| round.logic.urgency(parcel.obligation)).max();
        self.history.truncate(oldest.map_or(0, |age| age as usize + 1));
    }

    fn parcels(&self) -> impl Iterator<Item = &Parcel> {
        self.episodes.iter().flat_map(|episode| &episode.parcels)
    }

    pub fn in_flight(&self) -> bool {
        self.parcels().any(Parcel::is_mail)
    }

    pub fn weight(&self) -> usize {
        size_of_val(&self.history[..]) + size_of_val(&self.episodes[..]) + self.parcels().count() * size_of::<Parcel>()
    }

    pub fn write(&self, plan: &Plan, logic: &mut Logic, out: &mut Writer) {
        out.number(self.history.len() as u32);
        self.history.iter().for_each(|&event| out.values(Props::first(plan.automaton.props()), event));
        out.number(self.episodes.len() as u32);
        for episode in &self.episodes {
            out.number(episode.waited.map_or(0, |waited| waited + 1));
            out.number(episode.parcels.len() as u32);
            episode.parcels.iter().for_each(|parcel| parcel.message(0).write(plan, logic, out));
        }
    }

    pub fn read(plan: &Plan, logic: &mut Logic, input: &mut Reader) -> Option<Relay> {
        let mut relay = Relay::default();
        for _ in 0..input.number()? {
            relay.history.push(input.values(Props::first(plan.automaton.props()))?);
        }
        for _ in 0..input.number()? {
            let mut episode = Episode { waited: input.number()?.checked_sub(1), parcels: SmallVec::new() };
            for _ in 0..input.number()? {
                let Message { from, body } = Message::read(plan, logic, input)?;
                let Body::Obligation { to, obligation, .. } = body else { return None };
                episode.parcels.push(Parcel { from, to, obligation });
            }
            relay.episodes.push(episode);
        }
        Some(relay)
    }
}

impl Episode {
    /// Gives each monitor that has work its turn. Returns whether the episode goes on.
    fn round(&mut self, round: &mut Round, history: &[Props], later: usize) -> bool {
        let (mut next, mut finding) = (SmallVec::<[Parcel; 3]>::new(), None);
        let first_act = round.detail.as_ref().map_or(0, |detail| detail.acts.len());
        for inbox in self.parcels.chunk_by(|a, b| a.to == b.to) {
            let monitor = inbox[0].to;
            let own = local::project(round.plan, monitor, history, round.event.is_none());
            let (result, to) = local::relay(round.plan, round.logic, &own, inbox.iter().map(|p| p.obligation));
            let parcel = Parcel { from: monitor, to: to.unwrap_or(monitor), obligation: result };
            next.push(parcel);
            if result.is_constant() {
                debug_assert!(self.waited.is_some() || round.logic.outgrown(), "a local verdict came first");
                finding.get_or_insert(Finding {
                    verdict: result.verdict(),
                    by: monitor,
                    delay: self.waited.unwrap_or(0),
                });
            }
            if let Some(detail) = &mut round.detail {
                let received = inbox.iter().filter(|p| p.is_mail()).map(|p| p.message(later)).collect();
                let sent = to.map(|_| parcel.message(later));
                detail.acts.push(Act { monitor, waited: self.waited, received, result, sent });
            }
        }
        if let Some(finding) = finding {
            // An episode sends nothing in the tick of its verdict.
            round.outcome.findings.push(finding);
            round.detail.iter_mut().flat_map(|detail| &mut detail.acts[first_act..]).for_each(|act| act.sent = None);
            return false;
        }
        next.iter().filter(|parcel| parcel.is_mail()).for_each(|parcel| round.count(&parcel.message(later)));
        next.sort_by_key(|parcel| parcel.to);
        self.parcels = next;
        true
    }
}
