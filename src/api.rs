//! The monitors of one formula, for use as a library.

use crate::error::{Error, Result};
use crate::logic::{Prop, Props, Verdict};
use crate::monitor::{Plan, Standalone, Strategy};
use crate::spec;
use crate::text::suggest;

/// A verdict, as one monitor reached it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Decision {
    /// Never [`Verdict::Open`].
    pub verdict: Verdict,
    /// The tick at which it was reached, counted from 0.
    pub tick: u64,
    /// The component whose local monitor reached it, or `None` for the central monitor.
    pub by: Option<String>,
    /// Ticks since the central monitor reached the same verdict.
    pub delay: u64,
}

/// The central monitor of a formula and its local monitors, run side by side.
///
/// Under [`Strategy::Hub`] nothing is forgotten: every tick at which a demand of the formula is broken is a
/// violation, whatever its windows. Under the other strategies the monitors work in episodes: a formula whose top
/// operator is an unbounded `G` starts again after each violation, and any other ends at its first verdict.
///
/// ```
/// use decmon::{Monitor, Strategy};
///
/// let components: [(&str, &[&str]); 2] = [("pedal", &["pressed"]), ("lamp", &["lit"])];
/// let mut monitor = Monitor::new("G(pressed -> G[0, 2] lit)", &components, Strategy::Hub)?;
/// let mut violations = Vec::new();
/// for holding in [&["pressed"][..], &[], &[], &[]] {
///     let central = monitor.step(holding)?.into_iter().filter(|decision| decision.by.is_none());
///     violations.extend(central.map(|decision| decision.tick));
/// }
/// assert_eq!(violations, [0, 1, 2]);
/// # Ok::<(), decmon::Error>(())
/// ```
pub struct Monitor {
    all: Standalone,
    /// Every declared proposition, with its place in the formula if it has one.
    props: Vec<(String, Option<Prop>)>,
    monitors: Vec<String>,
    tick: u64,
    messages: u64,
}

impl Monitor {
    /// Monitors `formula`, written as in a spec file with bounds in ticks. `components` gives each component's name
    /// and propositions, in priority order.
    ///
    /// # Errors
    ///
    /// If the formula is not valid, there is no component, or a proposition is owned twice.
    pub fn new(formula: &str, components: &[(&str, &[&str])], strategy: Strategy) -> Result<Monitor> {
        let known: Vec<&str> = components.iter().flat_map(|component| component.1).copied().collect();
        if let Some((_, twice)) = known.iter().enumerate().find(|(at, name)| known[..*at].contains(name)) {
            return Err(Error::new(format!("proposition `{twice}` is owned twice")));
        }
        let first = components.first().ok_or_else(|| Error::new("there is no component"))?;
        let checked = spec::standalone(formula, &known)?;
        let prop = |name: &str| checked.used.iter().position(|at| known[at.0] == name).map(|at| Prop(at as u8));
        let owned = components
            .iter()
            .map(|(name, props)| (name.to_string(), props.iter().filter_map(|p| prop(p)).collect::<Props>()));
        let (mut monitors, mut owns): (Vec<String>, Vec<Props>) = owned.filter(|(_, owns)| !owns.is_empty()).unzip();
        if monitors.is_empty() {
            monitors = vec![first.0.to_owned()];
            owns = vec![Props::NONE];
        }
        let props = known.iter().map(|&name| (name.to_owned(), prop(name))).collect();
        let plan = Plan::new(&checked.formula, checked.automaton.clone(), owns, strategy);
        Ok(Monitor { all: Standalone::new(&checked.formula, plan), props, monitors, tick: 0, messages: 0 })
    }

    /// Runs one tick at which exactly the propositions in `holding` are true, and gives the verdicts reached in it,
    /// the central one first.
    ///
    /// # Errors
    ///
    /// If a proposition is unknown, or the obligations outgrow their limit, which under `Hub` they cannot. The tick then has not happened.
    pub fn step(&mut self, holding: &[&str]) -> Result<Vec<Decision>> {
        let mut event = Props::NONE;
        for name in holding {
            let Some((_, prop)) = self.props.iter().find(|known| known.0 == *name) else {
                let help = suggest(name, "propositions", self.props.iter().map(|known| known.0.as_str()));
                return Err(Error::new(format!("unknown proposition `{name}`")).help(help));
            };
            if let Some(prop) = *prop {
                event.set(prop, true);
            }
        }
        self.round(Some(event))
    }

    /// Ends the trace: delivers the messages in flight, and gives the verdicts that follow from them.
    ///
    /// # Errors
    ///
    /// If the obligations outgrow their limit.
    pub fn finish(mut self) -> Result<Vec<Decision>> {
        let mut decisions = Vec::new();
        while self.all.in_flight() {
            decisions.extend(self.round(None)?);
        }
        Ok(decisions)
    }

    /// The number of messages that the local monitors have sent.
    pub fn messages(&self) -> u64 {
        self.messages
    }

    fn round(&mut self, event: Option<Props>) -> Result<Vec<Decision>> {
        let too_large = |why| {
            let error = Error::new(format!("cannot monitor the formula: its obligations {why}"));
            error.help("use `Strategy::Hub`, or split it into smaller formulae")
        };
        let outcome = self.all.round(event).map_err(too_large)?;
        let tick = self.tick;
        let central = (outcome.central != Verdict::Open).then_some(Decision {
            verdict: outcome.central,
            tick,
            by: None,
            delay: 0,
        });
        let local = outcome.findings.iter().map(|finding| Decision {
            verdict: finding.verdict,
            tick,
            by: Some(self.monitors[finding.by.index()].clone()),
            delay: finding.delay,
        });
        self.messages += outcome.sent.messages;
        self.tick += 1;
        Ok(central.into_iter().chain(local).collect())
    }
}

impl std::fmt::Debug for Monitor {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Monitor").field("monitors", &self.monitors).field("tick", &self.tick).finish_non_exhaustive()
    }
}
