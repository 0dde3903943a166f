//! What a node says of its logs: how they are doing, their names, and its warnings.

use serde::{Deserialize, Serialize};

use crate::sample::SourceStatus;
use crate::source::time::Style;
use crate::source::{FileNames, Place, PlainNames, Remark, RemarkKind};
use crate::spec::ComponentId;
use crate::units::Nanos;

/// Each part is left out while it is as it was.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Health {
    pub labels: Option<Vec<Label>>,
    pub counts: Option<Vec<Count>>,
    pub remarks: Option<Vec<PlainRemark>>,
}

impl Health {
    /// Takes in what is new, and gives just that.
    pub fn update(&mut self, new: Health) -> Health {
        fn part<T: Clone + PartialEq>(known: &mut Option<T>, new: Option<T>) -> Option<T> {
            let changed = new.filter(|new| known.as_ref() != Some(new))?;
            Some(known.insert(changed).clone())
        }
        Health {
            labels: part(&mut self.labels, new.labels),
            counts: part(&mut self.counts, new.counts),
            remarks: part(&mut self.remarks, new.remarks),
        }
    }

    /// The label of a component's log, and its counts.
    pub fn of(&self, component: ComponentId) -> Option<(&Label, Count)> {
        let (at, label) =
            self.labels.iter().flatten().enumerate().find(|(_, label)| label.components.contains(&component))?;
        Some((label, self.counts.iter().flatten().nth(at).copied().unwrap_or_default()))
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Label {
    components: Vec<ComponentId>,
    description: String,
    pub style: Option<Style>,
    names: PlainNames,
}

impl Label {
    pub fn new(status: &SourceStatus, names: &FileNames) -> Label {
        let components = status.components.clone();
        let description = status.description.clone();
        Label { components, description, style: status.style, names: names.plain() }
    }

    /// Whether it has the names that its log has now. `files` is by component.
    pub fn is_of(&self, files: &[FileNames]) -> bool {
        self.names == files[self.components[0].0].plain()
    }

    pub fn files(&self) -> FileNames {
        self.names.clone().into()
    }

    pub fn status(&self, count: Count) -> SourceStatus {
        SourceStatus {
            name: self.files().latest().to_owned(),
            description: self.description.clone(),
            style: self.style,
            rows: count.rows,
            span: count.span,
            last_line: Place(count.last_line),
            progress: count.progress,
            queued: count.queued,
            stalled: count.stalled,
            ended: count.ended,
            ..SourceStatus::default()
        }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Count {
    pub rows: u64,
    span: Option<(Nanos, Nanos)>,
    last_line: u64,
    progress: (u64, u64),
    queued: usize,
    stalled: bool,
    ended: bool,
}

impl Count {
    pub fn new(status: &SourceStatus) -> Count {
        let SourceStatus { rows, span, progress, queued, stalled, ended, .. } = *status;
        Count { rows, span, last_line: status.last_line.0, progress, queued, stalled, ended }
    }
}

/// A remark with its whole place. Its kind goes by name, so that later releases can add kinds.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct PlainRemark {
    kind: String,
    message: String,
    count: u64,
    file: String,
    line: u64,
}

impl PlainRemark {
    pub fn new(Remark { kind, message, count, file, line }: Remark) -> PlainRemark {
        let kind = serde_json::to_value(kind).ok().and_then(|name| Some(name.as_str()?.to_owned())).unwrap_or_default();
        PlainRemark { kind, message, count, file, line: line.0 }
    }

    /// A kind that this release does not know is still a warning.
    pub fn remark(&self) -> Remark {
        let kind = serde_json::from_value(self.kind.clone().into()).unwrap_or(RemarkKind::BadMessage);
        Remark {
            kind,
            message: self.message.clone(),
            count: self.count,
            file: self.file.clone(),
            line: Place(self.line),
        }
    }
}
