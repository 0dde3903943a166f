//! The one table of keys. Dispatch, the hints and the help all read it.

use crossterm::event::KeyCode::{
    self, BackTab, Char, Down, End, Enter, Esc, Home, Left, PageDown, PageUp, Right, Tab, Up,
};

use super::choices::{View, Way};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Action {
    Play,
    Step(Way),
    Page(Way),
    End(Way),
    Choose(Way),
    Incident(Way),
    Message(Way),
    Difference(Way),
    Why,
    Zoom(Way),
    Fit,
    Speed(Way),
    GoTo,
    Filter,
    Strategy,
    Component(Way),
    Reorder(Way),
    Scroll(Way),
    Plot,
    SharePlot,
    Notation,
    Measure,
    NextPanel,
    Fold,
    Maximise,
    TryRule,
    WriteRule,
    Edit,
    SavePage,
    SaveSignals,
    Warnings,
    Earlier,
    NextView(Way),
    View(View),
    Dismiss,
    Help,
    Quit,
}

impl Action {
    pub fn needs_a_property(self) -> bool {
        use Action::{Component, Difference, Incident, Message, Reorder, Strategy, Why};
        matches!(self, Incident(_) | Message(_) | Difference(_) | Why | Strategy | Component(_) | Reorder(_))
    }
}

pub struct Binding {
    pub label: &'static str,
    pub keys: &'static [(KeyCode, Action)],
    /// Empty for a hint that another binding explains.
    pub help: &'static str,
    /// A word for the bottom line, and the views that show it.
    pub hint: &'static str,
    pub hinted: &'static [View],
}

impl Binding {
    /// The label without the letters that stand in for arrows.
    pub fn short_label(&self) -> &'static str {
        self.label.split_once(' ').map(|split| split.0).filter(|first| !first.is_ascii()).unwrap_or(self.label)
    }
}

use Action as A;
use View::{Incidents, Monitors, Signals, Sources, Timing};
use Way::{Back, Forth};

const fn bind(
    label: &'static str,
    hint: &'static str,
    hinted: &'static [View],
    help: &'static str,
    keys: &'static [(KeyCode, Action)],
) -> Binding {
    Binding { label, keys, help, hint, hinted }
}

/// In the order in which hints are shown; the last two always are.
#[rustfmt::skip]
pub const BINDINGS: [Binding; 40] = [
    bind("/", "search", &[Signals], "", &[]),
    bind("enter", "pin", &[Signals], "pin a signal, or unpin it", &[]),
    bind("a", "share plot", &[Signals], "add it to the last plot", &[(Char('a'), A::SharePlot)]),
    bind("n N", "incident", &[Monitors, Timing], "next, previous incident",
        &[(Char('n'), A::Incident(Forth)), (Char('N'), A::Incident(Back))]),
    bind("enter", "why", &[Monitors, Incidents], "why; or the closest call", &[(Enter, A::Why)]),
    bind("r", "rule", &[Monitors, Signals], "try a rule", &[(Char('r'), A::TryRule)]),
    bind("w", "", &[], "write it to the spec", &[(Char('w'), A::WriteRule)]),
    bind("e", "", &[], "open the spec in $EDITOR", &[(Char('e'), A::Edit)]),
    bind("space", "play", &[Monitors], "play, pause", &[(Char(' '), A::Play)]),
    bind("←→ h l", "step", &[Monitors, Sources], "one tick back, on",
        &[(Left, A::Step(Back)), (Right, A::Step(Forth)), (Char('h'), A::Step(Back)), (Char('l'), A::Step(Forth))]),
    bind("tab", "view", &View::ALL, "next view", &[(Tab, A::NextView(Forth)), (BackTab, A::NextView(Back))]),
    bind("↑↓ k j", "choose", &View::ALL, "choose a property or row",
        &[(Up, A::Choose(Back)), (Down, A::Choose(Forth)), (Char('k'), A::Choose(Back)), (Char('j'), A::Choose(Forth))]),
    bind("d D", "differing", &[Timing], "next differing verdict",
        &[(Char('d'), A::Difference(Forth)), (Char('D'), A::Difference(Back))]),
    bind(", .", "component", &[Timing], "choose a component",
        &[(Char(','), A::Component(Back)), (Char('.'), A::Component(Forth))]),
    bind("< >", "reorder", &[Timing], "change its priority",
        &[(Char('<'), A::Reorder(Back)), (Char('>'), A::Reorder(Forth))]),
    bind("+ -", "zoom", &[Monitors, Timing, Signals], "zoom in, out",
        &[(Char('+'), A::Zoom(Forth)), (Char('='), A::Zoom(Forth)), (Char('-'), A::Zoom(Back))]),
    bind("0", "all", &[Monitors], "show the whole log", &[(Char('0'), A::Fit)]),
    bind("m M", "message", &[Monitors], "next, previous message",
        &[(Char('m'), A::Message(Forth)), (Char('M'), A::Message(Back))]),
    bind("s", "strategy", &[Monitors, Incidents, Timing], "change strategy", &[(Char('s'), A::Strategy)]),
    bind("/", "filter", &[Monitors, Incidents, Sources], "filter by name", &[(Char('/'), A::Filter)]),
    bind(":", "go to", &[Monitors, Sources], "go to a tick or a time", &[(Char(':'), A::GoTo)]),
    bind("g G", "ends", &[Monitors, Incidents], "start, end; live, G follows",
        &[(Char('g'), A::End(Back)), (Char('G'), A::End(Forth)), (Home, A::End(Back)), (End, A::End(Forth))]),
    bind("H L", "", &[], "half a screen back, on",
        &[(Char('H'), A::Page(Back)), (Char('L'), A::Page(Forth)), (PageUp, A::Page(Back)), (PageDown, A::Page(Forth))]),
    bind("[ ]", "speed", &[Monitors], "slower, faster", &[(Char('['), A::Speed(Back)), (Char(']'), A::Speed(Forth))]),
    bind("p", "plot", &[Monitors], "show the next plot", &[(Char('p'), A::Plot)]),
    bind("t", "time", &[Monitors, Incidents, Signals], "elapsed, ticks, clock time", &[(Char('t'), A::Measure)]),
    bind("v", "", &[], "mark the next pane", &[(Char('v'), A::NextPanel)]),
    bind("f", "", &[], "fold it, or the monitors", &[(Char('f'), A::Fold)]),
    bind("z", "maximise", &[Monitors, Signals], "maximise it, or the signals", &[(Char('z'), A::Maximise)]),
    bind("o", "report", &[Incidents], "save the report as HTML", &[(Char('o'), A::SavePage)]),
    bind("c", "csv", &[Signals], "save the signals as CSV", &[(Char('c'), A::SaveSignals)]),
    bind("!", "", &[], "all warnings and notes", &[(Char('!'), A::Warnings)]),
    bind("b", "", &[], "incidents before a reload", &[(Char('b'), A::Earlier)]),
    bind("^L ^Z", "", &[], "redraw, suspend", &[]),
    bind("x", "", &[], "the paper's notation", &[(Char('x'), A::Notation)]),
    bind("J K", "", &[], "scroll long text", &[(Char('J'), A::Scroll(Forth)), (Char('K'), A::Scroll(Back))]),
    bind("1 to 5", "", &[], "go to a view",
        &[(Char('1'), A::View(Monitors)), (Char('2'), A::View(Incidents)), (Char('3'), A::View(Timing)), (Char('4'), A::View(Sources)), (Char('5'), A::View(Signals))]),
    bind("esc", "", &[], "close, or clear the filter", &[(Esc, A::Dismiss)]),
    bind("?", "help", &View::ALL, "this list", &[(Char('?'), A::Help)]),
    bind("q", "quit", &View::ALL, "quit; so does ctrl-c", &[(Char('q'), A::Quit)]),
];

pub fn action(key: KeyCode) -> Option<Action> {
    BINDINGS.iter().flat_map(|binding| binding.keys).find(|bound| bound.0 == key).map(|bound| bound.1)
}
