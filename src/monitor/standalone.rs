//! The monitors of one formula with no run around them, for the library and the experiments.

use super::{Budget, CACHE_BYTES, Counter, Finding, Machine, Outcome, Plan, Strategy, Traffic};
use crate::demand::Demands;
use crate::logic::{Exhausted, Formula, Props, Verdict};

pub struct Standalone {
    plan: Plan,
    /// Under `hub`, it is dropped once it overdraws its budget.
    machine: Option<Machine>,
    hub: Option<HubRun>,
    ticks: u64,
}

struct HubRun {
    demands: Demands,
    traffic: Counter,
    counted: Traffic,
    /// The tick of the first central verdict.
    decided: Option<u64>,
    has_found: bool,
    /// What the hub will know at the next tick.
    next: Option<Finding>,
}

impl Standalone {
    pub fn new(formula: &Formula, plan: Plan) -> Standalone {
        let hub = (plan.strategy == Strategy::Hub).then(|| HubRun {
            demands: Demands::new(formula),
            traffic: Counter::new(&plan),
            counted: Traffic::default(),
            decided: None,
            has_found: false,
            next: None,
        });
        let budget = if hub.is_some() { Budget::Normal } else { Budget::Unlimited };
        Standalone { machine: Some(Machine::new(plan.clone(), CACHE_BYTES, budget)), plan, hub, ticks: 0 }
    }

    pub fn in_flight(&self) -> bool {
        match &self.hub {
            Some(hub) => hub.next.is_some(),
            None => self.machine.as_ref().is_some_and(Machine::in_flight),
        }
    }

    /// Runs one tick or, with no event, one closing round. Under `hub` it cannot fail.
    pub fn round(&mut self, event: Option<Props>) -> Result<Outcome, Exhausted> {
        let exact = self.machine.as_mut().map_or(Ok(Outcome::default()), |machine| {
            machine.set_rows(self.ticks + 1);
            match event {
                Some(event) => machine.step(&event).cloned(),
                None => machine.run(None, None),
            }
        });
        let outcome = match &mut self.hub {
            None => exact?,
            Some(hub) => {
                self.machine.take_if(|_| exact.is_err());
                hub.round(&self.plan, self.ticks, event, exact.unwrap_or_default().central)
            }
        };
        self.ticks += 1;
        Ok(outcome)
    }
}

impl HubRun {
    fn round(&mut self, plan: &Plan, tick: u64, event: Option<Props>, by_exact_test: Verdict) -> Outcome {
        let mut outcome =
            Outcome { central: by_exact_test, findings: self.next.take().into_iter().collect(), ..Outcome::default() };
        let Some(event) = event else { return outcome };
        let passed = self.demands.advance(&event, 1);
        if passed.open {
            self.traffic.count(&event, &Props::NONE, 1);
            let total = self.traffic.hub_cost().local;
            outcome.sent = total - std::mem::replace(&mut self.counted, total);
        }
        if passed.verdict == Verdict::Violated || (passed.verdict == Verdict::Satisfied && self.decided.is_none()) {
            outcome.central = passed.verdict;
        }
        self.decided = self.decided.or((outcome.central != Verdict::Open).then_some(tick));
        if passed.verdict != Verdict::Open {
            let mut finding = plan.hub.finding(passed.verdict);
            let is_late = finding.delay > 0;
            // Its first verdict may be one that the exact test has foreseen.
            if !std::mem::replace(&mut self.has_found, true) {
                finding.delay += tick - self.decided.unwrap_or(tick);
            }
            if is_late { self.next = Some(finding) } else { outcome.findings.push(finding) }
        }
        outcome
    }
}
