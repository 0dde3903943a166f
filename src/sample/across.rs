//! Works out propositions across components from their inputs alone, where the logs are on other hosts.

use super::Signals;
use crate::spec::program::InputId;
use crate::spec::{PropId, Spec};
use crate::units::{Grid, Tick};
use crate::value::Value;

pub struct Across {
    signals: Signals,
    /// The outputs that are made of the inputs, each with those of its steps that come after them.
    outputs: Vec<(usize, Vec<usize>)>,
}

impl Across {
    pub fn new(spec: &Spec, inputs: &[InputId]) -> Across {
        let program = &spec.program;
        let is_own = |step: &usize| !program.inputs.iter().any(|input| input.steps.contains(step));
        let outputs = program.outputs.iter().enumerate().filter(|(_, output)| {
            let needed = &program.inputs_of[output.prop.0];
            !needed.is_empty() && needed.iter().all(|input| inputs.contains(input))
        });
        let outputs = outputs.map(|(at, output)| (at, output.steps.clone().filter(is_own).collect())).collect();
        Across { signals: Signals::new(spec, 0), outputs }
    }

    pub fn input(&self, id: InputId) -> Option<&Value> {
        self.signals.input(id).0
    }

    /// `is_whole` says that all that the input is made of has a value.
    pub fn receive(&mut self, id: InputId, value: Option<Value>, is_whole: bool) {
        self.signals.receive(id, value, is_whole);
    }

    /// Returns the first later tick at which a proposition may change with no new input.
    pub fn evaluate(&mut self, tick: Tick, grid: Grid) -> Tick {
        let wakes = self.outputs.iter().map(|(output, steps)| self.signals.evaluate_one(*output, steps, tick, grid));
        wakes.min().unwrap_or(Tick::NEVER)
    }

    pub fn truth(&self, prop: PropId) -> Option<bool> {
        self.signals.truth(prop)
    }
}
