//! Every incident of every property, with how each strategy found it.

use std::collections::VecDeque;
use std::ops::Range;

use crate::logic::Verdict;
use crate::monitor::{Finding, MonitorId, Strategy};
use crate::run::{Cause, Detection, Incident, News};
use crate::units::Tick;

/// An incident's first tick and its property, which is also the order of the list of all incidents.
pub type Place = (Tick, usize);

#[derive(Clone, Debug)]
pub struct Entry {
    pub first: Tick,
    pub last: Tick,
    pub verdict: Verdict,
    pub cause: Option<Cause>,
    in_episode: bool,
    /// By strategy: the delay and the monitor. Kept small, since there can be millions.
    found: [Option<(u32, MonitorId)>; Strategy::ALL.len()],
}

impl Entry {
    pub fn found(&self, strategy: Strategy) -> Option<Finding> {
        self.found[strategy as usize].map(|(delay, by)| Finding { verdict: self.verdict, by, delay: delay.into() })
    }

    pub fn detection(&self, strategy: Strategy) -> Detection {
        Detection::new(strategy, self.found(strategy), self.in_episode)
    }

    fn set_found(&mut self, strategy: Strategy, finding: Finding) {
        self.found[strategy as usize] = Some((finding.delay.try_into().unwrap_or(u32::MAX), finding.by));
    }

    /// Whether the strategies found it at different ticks, or only some did.
    pub fn timing_differs(&self) -> bool {
        let delays = self.found.map(|found| found.map(|found| found.0));
        delays.iter().any(|&other| other != delays[0])
    }
}

/// One list for each property, in order of time.
pub struct Incidents(Vec<VecDeque<Entry>>);

impl Incidents {
    pub(super) fn new(properties: usize) -> Incidents {
        Incidents(vec![VecDeque::new(); properties])
    }

    /// A property's first tracker tells of its incidents, in order. All tell who found them.
    pub(super) fn hear(&mut self, property: usize, is_first: bool, news: News) {
        let list = &mut self.0[property];
        let first = match &news {
            News::Began(incident) => incident.first,
            News::Lasted { first, .. } | News::Found { first, .. } => *first,
        };
        let known = list.binary_search_by_key(&first, |entry| entry.first).ok();
        match (news, known.and_then(|at| list.get_mut(at))) {
            (News::Began(Incident { first, last, verdict, cause, in_episode, by_hub, .. }), _) if is_first => {
                let entry =
                    list.push_back_mut(Entry { first, last, verdict, cause, in_episode, found: Default::default() });
                if let Some(finding) = by_hub {
                    entry.set_found(Strategy::Hub, finding);
                }
            }
            (News::Began(incident), Some(entry)) => entry.in_episode |= incident.in_episode,
            (News::Lasted { last, .. }, Some(entry)) if is_first => entry.last = last,
            (News::Found { strategy, finding, .. }, Some(entry)) => entry.set_found(strategy, finding),
            _ => {}
        }
    }

    /// Forgets those that ended before `start`. The latest one stays, since it may be going on.
    pub(super) fn forget_before(&mut self, start: Tick) {
        for list in &mut self.0 {
            list.drain(..list.partition_point(|entry| entry.last < start).min(list.len().saturating_sub(1)));
        }
    }

    pub fn get(&self, (first, property): Place) -> Option<&Entry> {
        let list = self.0.get(property)?;
        list.get(list.binary_search_by_key(&first, |entry| entry.first).ok()?)
    }

    /// Those of a property that overlap some ticks.
    pub fn within(&self, property: usize, ticks: Range<Tick>) -> impl DoubleEndedIterator<Item = &Entry> {
        let list = &self.0[property];
        let start = list.partition_point(|entry| entry.last < ticks.start);
        list.range(start..list.partition_point(|entry| entry.first < ticks.end).max(start))
    }

    /// How many incidents of a property come before `place`.
    fn before(&self, property: usize, place: Place) -> usize {
        self.0[property].partition_point(|entry| (entry.first, property) < place)
    }

    /// How many incidents of these properties come before `place`.
    pub fn rank(&self, properties: &[usize], place: Place) -> usize {
        properties.iter().map(|&property| self.before(property, place)).sum()
    }

    /// The nearest incident of these properties that is `wanted`, after `place` or before it.
    pub fn beside(
        &self,
        properties: &[usize],
        place: Place,
        forward: bool,
        wanted: impl Fn(&Entry) -> bool,
    ) -> Option<Place> {
        let nearest = properties.iter().filter_map(|&property| {
            let list = &self.0[property];
            let at = self.before(property, place);
            let entry = match forward {
                true => list.range(at..).find(|entry| (entry.first, property) != place && wanted(entry)),
                false => list.range(..at).rfind(|entry| wanted(entry)),
            };
            Some((entry?.first, property))
        });
        if forward { nearest.min() } else { nearest.max() }
    }

    /// The first incident of these properties from `tick` on, or else the last.
    pub fn near(&self, properties: &[usize], tick: Tick) -> Option<Place> {
        let from = |&property: &usize| Some((self.within(property, tick..Tick::NEVER).next()?.first, property));
        properties.iter().filter_map(from).min().or_else(|| self.beside(properties, (Tick::NEVER, 0), false, |_| true))
    }
}
