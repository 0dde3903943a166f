//! Every incident of every property, with how each strategy found it.

use std::collections::VecDeque;
use std::ops::Range;

use crate::logic::Verdict;
use crate::monitor::{Finding, MonitorId, Strategy};
use crate::run::{Cause, News};
use crate::units::Tick;

/// An incident's first tick and its property, which is also the order of the list of all incidents.
pub type Place = (Tick, usize);

#[derive(Clone, Debug)]
pub struct Entry {
    pub first: Tick,
    pub last: Tick,
    pub verdict: Verdict,
    pub cause: Option<Cause>,
    /// By strategy: the delay and the monitor. Kept small, since there can be millions.
    found: [Option<(u16, MonitorId)>; 3],
}

impl Entry {
    pub fn found(&self, strategy: Strategy) -> Option<Finding> {
        self.found[strategy as usize].map(|(delay, by)| Finding { verdict: self.verdict, by, delay: delay.into() })
    }

    /// Whether the strategies found it at different ticks.
    pub fn timing_differs(&self) -> bool {
        let mut delays = self.found.iter().flatten().map(|found| found.0);
        delays.next().is_some_and(|first| delays.any(|other| other != first))
    }
}

/// One list for each property, in order of time.
pub struct Incidents(Vec<VecDeque<Entry>>);

impl Incidents {
    pub(super) fn new(properties: usize) -> Incidents {
        Incidents(vec![VecDeque::new(); properties])
    }

    /// Every strategy tells of the same incidents, each in order.
    pub(super) fn hear(&mut self, property: usize, strategy: Strategy, news: News) {
        let list = &mut self.0[property];
        let (first, last, finding) = match news {
            News::Began(incident) if list.back().is_none_or(|latest| latest.first < incident.first) => {
                let entry = Entry {
                    first: incident.first,
                    last: incident.last,
                    verdict: incident.verdict,
                    cause: incident.cause,
                    found: [None; 3],
                };
                return list.push_back(entry);
            }
            News::Began(_) => return,
            News::Lasted { first, last } => (first, last, None),
            News::Found { first, finding } => (first, first, Some(finding)),
        };
        if let Ok(at) = list.binary_search_by_key(&first, |entry| entry.first) {
            let entry = &mut list[at];
            entry.last = entry.last.max(last);
            finding
                .into_iter()
                .for_each(|f| entry.found[strategy as usize] = Some((f.delay.try_into().unwrap_or(u16::MAX), f.by)));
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
            let (list, at) = (&self.0[property], self.before(property, place));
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
