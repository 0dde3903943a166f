//! What can follow a property's formula: `expect …` and `using …`.

use super::Diagnostic;
use super::ast::Clause;
use crate::demand::{Subformula, Summary, Waiting};
use crate::logic::Verdict;
use crate::monitor::Strategy;
use crate::text::suggest;

/// What a run must have shown of a property, or else it is an error.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Expectations {
    /// Each condition of `->` has been true.
    pub triggered: bool,
    /// No demanded `F` or `U` is still waiting.
    pub settled: bool,
}

/// How a run fell short of an expectation.
pub enum Unmet<'a> {
    NeverTrue(&'a Subformula),
    StillWaiting(&'a Waiting),
}

impl Expectations {
    /// What is not as expected, in a run that has ended with these demands and this verdict.
    pub fn unmet_by(self, demands: &Summary, verdict: Verdict) -> impl Iterator<Item = Unmet<'_>> {
        let unfired = demands.unfired.first().filter(|_| self.triggered);
        let may_wait = self.settled && verdict != Verdict::Satisfied;
        let waiting = demands.waiting.iter().find(|waiting| waiting.is_eventuality && may_wait);
        unfired.map(Unmet::NeverTrue).into_iter().chain(waiting.map(Unmet::StillWaiting))
    }
}

pub fn check(clauses: &[Clause], problems: &mut Vec<Diagnostic>) -> (Expectations, Option<Strategy>) {
    let mut expects = Expectations::default();
    let mut using = None;
    for clause in clauses {
        match clause {
            Clause::Expect(names) => {
                for name in names {
                    match name.text.as_str() {
                        "triggered" => expects.triggered = true,
                        "settled" => expects.settled = true,
                        other => {
                            problems.push(Diagnostic::new(name.span, format!("cannot expect `{other}`")).help(suggest(
                                other,
                                "expectations",
                                ["triggered", "settled"],
                            )))
                        }
                    }
                }
            }
            Clause::Using(name) => match Strategy::ALL.into_iter().find(|known| known.name() == name.text) {
                None => problems.push(
                    Diagnostic::new(name.span, format!("unknown strategy `{}`", name.text)).help(suggest(
                        &name.text,
                        "strategies",
                        Strategy::ALL.map(Strategy::name),
                    )),
                ),
                Some(_) if using.is_some() => {
                    problems.push(Diagnostic::new(name.span, "a property has one strategy").help("remove one `using`"));
                }
                strategy => using = strategy,
            },
        }
    }
    (expects, using)
}
