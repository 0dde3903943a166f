//! What the Sources and Timing views add for a run on a bus.

use ratatui::layout::Rect;

use super::canvas::{Canvas, Text, text};
use super::theme::{self, ACCENT, BAD, FAINT, GOOD, PLAIN, STRONG, WARNING};
use crate::console::geometry::first_shown;
use crate::run::history::Entry;
use crate::run::{BusStatus, NodeState, NodeStatus, to_two_digits};
use crate::spec::ComponentId;
use crate::text::{counted, grouped};

pub const NO_REFERENCE: &str = "a node runs with --no-reference, so only verdicts and counts are known here";

/// The table of nodes, with that of the `chosen` source in sight.
pub fn draw(canvas: &mut Canvas, area: Rect, bus: &BusStatus, chosen: usize) {
    let scene = canvas.scene;
    let title = text("Nodes", STRONG);
    let inner = canvas.panel(area, &title);
    let caption = bus.waiting_for.as_ref().map_or(text(&bus.name, FAINT), |what| text(what, WARNING));
    canvas.caption(area, &title, &caption);
    let row = |node: &NodeStatus| {
        let name = |all: Text, &id: &ComponentId| all.then(format!(" {}", scene.name(id)), theme::component(id));
        let state = match node.state {
            NodeState::Awaited => text("awaited", WARNING),
            NodeState::Running => text("running", GOOD),
            NodeState::Lost => text("lost", BAD),
            NodeState::Ended => text("ended", FAINT),
        };
        let lag = scene.clock.span(node.behind).map_or_else(|| counted(node.behind, "tick"), |lag| lag.to_string());
        let bytes = [node.bytes.monitors, node.bytes.reference, node.bytes.timekeeping]
            .map(|bytes| format!("{} B", grouped(bytes)));
        let figures = [grouped(node.closed.0), lag].into_iter().chain(bytes).map(|figure| text(figure, PLAIN));
        [node.components.iter().fold(Text::default(), name), state].into_iter().chain(figures).collect()
    };
    let room = usize::from(inner.height.saturating_sub(1));
    let at = bus.nodes.iter().position(|node| node.components.contains(&ComponentId(chosen))).unwrap_or(0);
    let heading =
        [" node", "state", "ticks", "lag", "monitors", "reference", "keeping time"].map(|name| text(name, FAINT));
    let shown = bus.nodes.iter().skip(first_shown(at, bus.nodes.len(), room)).take(room);
    let rows: Vec<Vec<Text>> = [heading.to_vec()].into_iter().chain(shown.map(row)).collect();
    canvas.table(inner, &rows, 2..7);
}

/// The warnings on the run as a whole.
pub fn remarks(canvas: &Canvas, bus: &BusStatus) -> Vec<Text> {
    let own = canvas.scene.status.remarks.iter().filter(|remark| remark.file == bus.name);
    own.map(|remark| text("warning on the run:", WARNING).plain(format!(" {}", remark.message))).collect()
}

/// What the nodes' own monitors of the chosen property have done. The other strategies are simulated.
pub fn timing(canvas: &Canvas, bus: &BusStatus) -> Text {
    let told = &bus.properties[canvas.ui.property];
    let strategy = canvas.scene.status.properties[canvas.ui.property].own;
    let delay = crate::report::bus::wall_delay(told).map(|delay| format!("; {delay}")).unwrap_or_default();
    let messages = counted(told.traffic().messages, "message");
    text("on the bus  ", FAINT).then(strategy.name(), STRONG).plain(format!(": {messages}")).then(delay, ACCENT)
}

/// How long an incident's verdict took, if the nodes have told of it.
pub fn wall_delay(canvas: &Canvas, property: usize, entry: &Entry) -> Option<Text> {
    let status = &canvas.scene.status;
    let strategy = status.properties[property].own;
    let found = entry.first + entry.found(strategy)?.delay;
    let told = &status.bus.as_ref()?.properties[property];
    let delay = told.listed.iter().find(|(run, _)| run.first + run.delay == found)?.1?;
    Some(text(format!("{strategy}: {} wall time", to_two_digits(delay)), ACCENT))
}
