//! Every strategy on the same logs, side by side.

use serde_json::{Map, Value, json};

use super::table::{aligned, quotient, ratio};
use super::{Clock, Report, json::FORMAT};
use crate::monitor::{Strategy, Traffic};
use crate::run::Tally;
use crate::source::Remark;
use crate::text::{counted, grouped, inert};
use crate::units::Nanos;

/// What makes a strategy cheap, and how late it may be.
#[derive(Clone, Copy, Debug, Default)]
pub struct Criteria {
    pub by_bits: bool,
    pub max_delay: Option<u64>,
}

/// A CAN bus, and the run whose messages it would carry.
#[derive(Clone, Copy, Debug)]
pub struct CanBus {
    pub bits_a_second: u64,
    pub clock: Clock,
    pub ticks: u64,
}

impl CanBus {
    pub const USUAL_RATE: u64 = 500_000;

    /// The share of its time that some traffic takes in so many ticks, if ticks have a length.
    fn load(&self, traffic: Traffic, ticks: u64) -> Option<f64> {
        let seconds = self.clock.span(ticks).filter(|_| ticks > 0)?.as_seconds();
        Some(traffic.frame_bits as f64 / (self.bits_a_second as f64 * seconds))
    }

    fn of(report: &Report, bits_a_second: u64) -> CanBus {
        CanBus { bits_a_second, clock: report.clock, ticks: report.ticks }
    }
}

impl Criteria {
    /// The cheapest of the strategies that ran to the end within the delay. Ties go to the other measure, then to
    /// the shorter delay.
    pub fn cheapest<'a>(&self, tallies: impl Iterator<Item = (Strategy, &'a Tally)>) -> Option<Strategy> {
        let in_time = |tally: &Tally| self.max_delay.is_none_or(|limit| tally.delays.max().unwrap_or(0) <= limit);
        let price = |tally: &Tally| {
            let Traffic { messages, bits, .. } = tally.cost.local;
            (if self.by_bits { [bits, messages] } else { [messages, bits] }, tally.delays.max())
        };
        let ran = tallies
            .filter(|(_, tally)| tally.local_given_up.is_none() && tally.cost.central.messages > 0 && in_time(tally));
        ran.min_by_key(|(_, tally)| price(tally)).map(|best| best.0)
    }

    fn of(&self, reports: &[Report], property: usize) -> Option<Strategy> {
        self.cheapest(reports.iter().map(|report| (report.strategy, &report.properties[property].tally)))
    }
}

/// "1.25 (125ms)".
pub fn delay(ticks: Option<f64>, clock: &Clock) -> String {
    let Some(ticks) = ticks else { return "-".to_owned() };
    let rounded = (ticks * 100.0).round() / 100.0;
    let time = clock
        .grid
        .filter(|_| ticks > 0.0)
        .map(|grid| format!(" ({})", Nanos((rounded * grid.step.0 as f64).round() as i64)));
    format!("{rounded}{}", time.unwrap_or_default())
}

/// The headings of a property's table. The first two columns are text.
#[rustfmt::skip]
pub const HEADINGS: [&str; 15] = [
    "strategy", "verdict", "seen", "mean delay", "max delay",
    "messages", "÷ central", "÷ on change", "peak",
    "bits", "÷ central", "÷ on change", "peak",
    "frames", "CAN load",
];

/// The lines of one property's table: the headings, the strategies, then the baselines. Delays are given in time
/// too if `clock` has any.
pub fn rows<'a>(
    tallies: impl Iterator<Item = (Strategy, &'a Tally)> + Clone,
    clock: &Clock,
    bus: CanBus,
) -> Vec<Vec<String>> {
    let figures = |traffic: Traffic, tally: &Tally, peak: Option<Traffic>| {
        let measures: [fn(Traffic) -> u64; 2] = [|traffic| traffic.messages, |traffic| traffic.bits];
        let measured = measures.map(|of| {
            let against = |baseline| ratio(quotient(of(traffic), of(baseline)));
            let peak = peak.map_or(String::new(), |peak| grouped(of(peak)));
            [grouped(of(traffic)), against(tally.cost.central), against(tally.cost.on_change), peak]
        });
        let load = bus.load(traffic, bus.ticks).map_or("-".to_owned(), |load| ratio(Some(100.0 * load)) + "%");
        measured.into_iter().flatten().chain([grouped(traffic.frames), load])
    };
    let mut rows = vec![HEADINGS.map(String::from).to_vec()];
    for (strategy, tally) in tallies.clone() {
        if tally.local_given_up.is_some() {
            rows.push(vec![strategy.to_string(), tally.verdict().to_string(), "given up".to_owned()]);
            continue;
        }
        let start = [
            strategy.to_string(),
            tally.verdict().to_string(),
            format!("{}/{}", grouped(tally.seen), grouped(tally.incidents)),
            delay(tally.delays.mean(), clock),
            delay(tally.delays.max().map(|max| max as f64), clock),
        ];
        rows.push(start.into_iter().chain(figures(tally.cost.local, tally, Some(tally.peak))).collect());
    }
    if let Some((_, tally)) = tallies.max_by_key(|(_, tally)| tally.cost.central.messages) {
        for (name, traffic) in [("central", tally.cost.central), ("on change", tally.cost.on_change)] {
            let start = [name, "baseline", "", "", ""].map(String::from);
            rows.push(start.into_iter().chain(figures(traffic, tally, None)).collect());
        }
    }
    rows
}

/// `reports` has one report for each strategy.
pub fn table(reports: &[Report], criteria: Criteria, bit_rate: u64) -> String {
    let first = &reports[0];
    let mut lines = vec![format!("{} on {}: {}", first.spec.text.name, first.recording, counted(first.ticks, "tick"))];
    let within = criteria.max_delay.map(|limit| format!(" within {}", first.clock.length(limit))).unwrap_or_default();
    for (at, property) in first.spec.properties.iter().enumerate() {
        let tallies = reports.iter().map(|report| (report.strategy, &report.properties[at].tally));
        let best = criteria.of(reports, at).map_or("none".to_owned(), |strategy| strategy.to_string());
        lines.extend([String::new(), property.name.clone()]);
        lines.extend(
            aligned(&rows(tallies, &first.clock, CanBus::of(first, bit_rate)), 2).iter().map(|row| format!("  {row}")),
        );
        lines.push(format!("  cheapest in {}{within}: {best}", if criteria.by_bits { "bits" } else { "messages" }));
    }
    lines.extend([
        String::new(),
        "Seen counts the incidents that the local monitors found. Delays are in ticks; peak is the most in one tick."
            .to_owned(),
    ]);
    lines.push(format!("CAN load is the share of a {} bit/s bus, in whole frames.", grouped(bit_rate)));
    lines.iter().map(|line| format!("{}\n", inert(line))).collect()
}

/// One record for each property and strategy.
pub fn records(reports: &[Report], criteria: Criteria, bit_rate: u64) -> Vec<Map<String, Value>> {
    let record = |at: usize, report: &Report| {
        let findings = &report.properties[at];
        let seconds = |ticks: f64| report.clock.grid.map(|grid| ticks * grid.step.0 as f64 / 1e9);
        let tally = &findings.tally;
        let cost = findings.tally.cost;
        let bus = CanBus::of(report, bit_rate);
        json!({
            "property": report.spec.properties[at].name,
            "strategy": report.strategy,
            "verdict": tally.verdict(),
            "verdicts": tally.delays.count(),
            "mean_delay": tally.delays.mean(),
            "max_delay": tally.delays.max(),
            "mean_delay_seconds": tally.delays.mean().and_then(seconds),
            "max_delay_seconds": tally.delays.max().and_then(|max| seconds(max as f64)),
            "messages": cost.local.messages,
            "bits": cost.local.bits,
            "peak_messages": tally.peak.messages,
            "peak_bits": tally.peak.bits,
            "central_messages": cost.central.messages,
            "central_bits": cost.central.bits,
            "central_on_change_messages": cost.on_change.messages,
            "central_on_change_bits": cost.on_change.bits,
            "messages_to_central": quotient(cost.local.messages, cost.central.messages),
            "messages_to_central_on_change": quotient(cost.local.messages, cost.on_change.messages),
            "bits_to_central": quotient(cost.local.bits, cost.central.bits),
            "bits_to_central_on_change": quotient(cost.local.bits, cost.on_change.bits),
            "cheapest": criteria.of(reports, at) == Some(report.strategy),
            "error": findings.failure(),
            "ran_as": tally.strategy,
            "incidents": tally.incidents,
            "incidents_seen": tally.seen,
            "can_frames": cost.local.frames,
            "can_load": bus.load(cost.local, report.ticks),
            "peak_can_load": bus.load(tally.peak, 1),
        })
    };
    let all = (0..reports[0].properties.len()).flat_map(|at| reports.iter().map(move |report| record(at, report)));
    all.filter_map(|record| record.as_object().cloned()).collect()
}

/// The notes of all strategies, each once.
pub fn notes(reports: &[Report]) -> Vec<&Remark> {
    let mut notes = Vec::new();
    for note in reports.iter().flat_map(|report| &report.notes) {
        if !notes.contains(&note) {
            notes.push(note);
        }
    }
    notes
}

pub fn document(reports: &[Report], criteria: Criteria, bit_rate: u64) -> Value {
    let first = &reports[0];
    json!({
        "format": FORMAT,
        "recording": first.recording,
        "ticks": first.ticks,
        "warnings": first.warnings,
        "notes": notes(reports),
        "results": records(reports, criteria, bit_rate),
        "bitrate": bit_rate,
    })
}
