//! Tells for how long the network will only repeat itself, so that ticks with no change cost nothing.
//!
//! While the event stays the same, what is known grows at *fronts*: each step settles single ticks, one further on
//! than the step before. A gate answers a front by looking at a few places near it or a window away. These move along
//! with the front, so the gate does the same at every step until one of them comes to an edge that stands still.

use super::network::{Gate, Network};
use super::signal::{At, END, Signal, State, View};

/// A gate looks at the neighbours of a place too, so an edge matters from this far away.
const MARGIN: At = 2;

/// How many more steps with the same event each do what the latest did, one tick further on.
pub fn steady_steps(network: &Network) -> At {
    let mut steps = END;
    for node in &network.nodes {
        let own = View { signal: &node.signal, negated: false };
        for update in own.updates() {
            if update.ticks.end - update.ticks.start > 1 {
                return 0;
            }
            // The last unknown tick ahead of a front gets a step of its own: it may be the end of the property.
            steps = steps.min(own.run_end(update.ticks.end..END, State::Unknown) - update.ticks.end - 1);
        }
        let fronts = node.gate.inputs().flat_map(|input| network.view(input).updates());
        for front in fronts.map(|update| update.ticks.start) {
            let mut look = |signal: &Signal, place: At| steps = steps.min(room_ahead(signal, place));
            for input in node.gate.inputs() {
                look(network.view(input).signal, front);
            }
            match node.gate {
                Gate::Any { operand, from, to } => {
                    look(network.view(operand).signal, front - (to - from));
                    look(network.view(operand).signal, front + (to - from));
                    look(&node.signal, front - from);
                    look(&node.signal, front - to);
                }
                _ => look(&node.signal, front),
            }
        }
        if steps <= 0 {
            return 0;
        }
    }
    steps
}

/// How far a place can move on before it is near an edge that stands still. Tick 0 is such an edge.
fn room_ahead(signal: &Signal, place: At) -> At {
    if place < MARGIN {
        return -place - MARGIN;
    }
    let edges = View { signal, negated: false }.runs(place - MARGIN..END).map(|(run, _)| run.end);
    let mut still = edges.filter(|&edge| !signal.updates.iter().any(|front| front.ticks.end == edge));
    still.next().unwrap_or(END) - place - MARGIN
}
