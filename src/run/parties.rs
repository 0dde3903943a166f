//! Seats the components of a property: who owns which proposition, and who gives which input.

use crate::logic::{Prop, Props};
use crate::monitor::{Input, MonitorId, Parties, Plan, Strategy};
use crate::spec::{ComponentId, Property, Spec};

/// The bits of an input that is a number or text.
const VALUE_BITS: u64 = 64;

/// The plan of a property's monitors, under `hub`. `components` are its parties.
pub fn plan(spec: &Spec, property: &Property, components: &[ComponentId]) -> Plan {
    let props = || property.props.iter().zip((0..=u8::MAX).map(Prop));
    let seat = |component| MonitorId(components.iter().position(|&other| other == component).unwrap_or(0) as u8);
    let owned = |component: &ComponentId| -> Props {
        props().filter(|(id, _)| spec.props[id.0].component == *component).map(|(_, prop)| prop).collect()
    };
    let mut owns: Vec<Props> = components.iter().map(owned).collect();
    owns.truncate(owns.iter().filter(|owns| !owns.is_empty()).count().max(1));
    let input = |id: crate::spec::program::InputId| {
        let input = &spec.program.inputs[id.0];
        let readers = props().filter(|(prop, _)| spec.program.inputs_of[prop.0].contains(&id));
        Input {
            from: seat(input.from),
            bits: if input.is_truth { 1 } else { VALUE_BITS },
            readers: readers.map(|(prop, _)| seat(spec.props[prop.0].component)).collect(),
        }
    };
    let parties = Parties {
        count: components.len(),
        across: props().filter(|(id, _)| !spec.program.inputs_of[id.0].is_empty()).map(|(_, prop)| prop).collect(),
        inputs: spec.inputs_of(property).into_iter().map(input).collect(),
    };
    Plan::with_parties(&property.formula, property.automaton.clone(), owns, parties, Strategy::Hub)
}
