//! What nodes and observers tell their user about the bus.

use super::address::Address;
use super::layout::Layout;
use super::link::Link;
use super::packet::Farewell;
use super::roster::{Member, Roster};
use crate::source::{Place, Remark, RemarkKind};
use crate::spec::ComponentId;
use crate::text::shorten;
use crate::units::Tick;

pub fn remark(address: &Address, kind: RemarkKind, message: String) -> Remark {
    Remark { kind, message, count: 1, file: address.to_string(), line: Place(0) }
}

/// What the run cannot begin or go on without.
pub fn waiting_for(layout: &Layout, roster: &Roster, link: &Link) -> Option<String> {
    let unopened = roster.members.iter().filter(|member| member.opening.is_none());
    let absent = roster.absent();
    let unopened = unopened.flat_map(|member| member.components.clone()).collect::<Vec<ComponentId>>();
    match &link.trouble {
        Some(trouble) => Some(trouble.clone()),
        None if !absent.is_empty() => Some(format!("there is no node for {} yet", layout.names(&absent))),
        None if !unopened.is_empty() => Some(format!("there is no first row of {} yet", layout.names(&unopened))),
        None => None,
    }
}

/// The properties that cannot do without a node. Where rows are ticks that is all, since its log may be the shortest.
pub fn needing<'a>(layout: &'a Layout, member: &'a Member) -> impl Iterator<Item = usize> + 'a {
    (0..layout.properties.len()).filter(|&property| {
        !layout.is_timed() || layout.properties[property].components.iter().any(|id| member.components.contains(id))
    })
}

/// The warning on a node without which the ticks from `unsure` on cannot be checked.
pub fn lost(layout: &Layout, address: &Address, member: &Member, unsure: Tick) -> Remark {
    let names: Vec<&str> =
        needing(layout, member).map(|property| layout.spec.properties[property].name.as_str()).collect();
    let result = match names.len() {
        0 => format!("its logs may go on beyond tick {unsure}"),
        count => format!(
            "{} {} unsure from tick {unsure} on",
            shorten(&names.join(", "), 400),
            if count == 1 { "is" } else { "are" }
        ),
    };
    let how = match &member.farewell {
        Some(Farewell::Failed(error)) => {
            format!("has failed ({})", shorten(error.lines().next().unwrap_or_default(), 200))
        }
        _ => "is lost".to_owned(),
    };
    let message = format!(
        "the node of {} {how}, so {result}; see its output, and start it again if its logs are whole and the run has room",
        layout.names(&member.components)
    );
    remark(address, RemarkKind::LostNode, message)
}

pub fn bad_messages(address: &Address, roster: &Roster) -> Option<Remark> {
    let message = "a message was malformed, oversized or of another spec, and is passed over".to_owned();
    (roster.bad_messages > 0)
        .then(|| Remark { count: roster.bad_messages, ..remark(address, RemarkKind::BadMessage, message) })
}
