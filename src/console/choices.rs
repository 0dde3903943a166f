//! The small things that keys choose between.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Way {
    Back,
    Forth,
}

impl Way {
    /// One step from `at` among `count` things, stopping at the ends.
    pub fn step(self, at: usize, count: usize) -> usize {
        if self == Way::Back { at.saturating_sub(1) } else { (at + 1).min(count.saturating_sub(1)) }
    }

    /// The same, going round.
    pub fn cycle(self, at: usize, count: usize) -> usize {
        (at + if self == Way::Back { count - 1 } else { 1 }) % count
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum View {
    #[default]
    Monitors,
    Incidents,
    Timing,
    Sources,
    Signals,
}

impl View {
    pub const ALL: [View; 5] = [View::Monitors, View::Incidents, View::Timing, View::Sources, View::Signals];

    pub fn needs_a_property(self) -> bool {
        !matches!(self, View::Sources | View::Signals)
    }
}

/// The parts of the Monitors view, from the top.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Panel {
    Properties,
    Monitors,
    Why,
    Messages,
    Signals,
}

impl Panel {
    pub const ALL: [Panel; 5] = [Panel::Properties, Panel::Monitors, Panel::Why, Panel::Messages, Panel::Signals];
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Panels {
    pub chosen: Option<Panel>,
    pub folded: [bool; Panel::ALL.len()],
    pub maximised: Option<Panel>,
}

/// What can be written to a new file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Saved {
    Spec,
    /// A first spec, which the editor then opens.
    SpecToEdit,
    Page,
    Signals,
}
