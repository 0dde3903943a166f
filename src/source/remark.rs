//! Warnings and notes about the data. Each is counted, and keeps the place of its first occurrence.

use super::place::{FileNames, Place};

#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum RemarkKind {
    UnreadableRow,
    UnreadableCell,
    HalfWrittenLine,
    NarrowRows,
    LateRow,
    StrayStamp,
    ClockJump,
    UnclearTime,
    SharedTime,
    NeverEqual,
    UndecodedLine,
    ChangedHeader,
    Glitch,
    Undefined,
    NotANumber,
    StoppedEarly,
    UnevenLength,
    NoData,
    SeveralBuses,
    SeveralSenders,
    Truncated,
    LostRows,
    UnwatchedTrigger,
    LostNode,
    BadMessage,
    NodesDiffer,
    Unchecked,
    Assumed,
    SkippedLines,
    UnmatchedLines,
    Rotated,
    Stalled,
    LateStart,
    NeverChanged,
    NeverTriggered,
    OverBudget,
}

impl RemarkKind {
    /// Notes are for information; `--strict` fails only on warnings.
    pub fn is_note(self) -> bool {
        use RemarkKind::*;
        matches!(
            self,
            Assumed
                | SkippedLines
                | UnmatchedLines
                | Rotated
                | Stalled
                | LateStart
                | NeverChanged
                | NeverTriggered
                | OverBudget
        )
    }
}

#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize)]
pub struct Remark {
    pub kind: RemarkKind,
    pub message: String,
    pub count: u64,
    pub file: String,
    /// 0 if it is about the whole file.
    pub line: Place,
}

impl std::fmt::Display for Remark {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let line = if self.line.number() > 0 { format!(":{}", self.line) } else { String::new() };
        let times =
            if self.count > 1 { format!(" ({} times)", crate::text::grouped(self.count)) } else { String::new() };
        f.write_str(&crate::text::inert(&format!("{}{line}: {}{times}", self.file, self.message)))
    }
}

/// Tells apart remarks of one kind that are counted separately.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Subject {
    /// A column or a CAN message; 0 where a kind has no need of any.
    Numbered(usize),
    Named(&'static str),
    /// It is counted with no other.
    Alone,
}

impl From<usize> for Subject {
    fn from(number: usize) -> Subject {
        Subject::Numbered(number)
    }
}

impl From<&'static str> for Subject {
    fn from(name: &'static str) -> Subject {
        Subject::Named(name)
    }
}

/// The remarks on one file. There is one for each kind and subject, so their number does not grow with the log.
#[derive(Clone, Debug, Default)]
pub struct Remarks {
    pub files: FileNames,
    list: Vec<(Subject, Remark)>,
}

impl Remarks {
    pub fn new(file: &str) -> Remarks {
        let mut remarks = Remarks::default();
        remarks.files.set(Place(0), file.to_owned());
        remarks
    }

    fn counted_with(&mut self, kind: RemarkKind, subject: Subject) -> Option<&mut Remark> {
        let known = self.list.iter_mut().find(|(known, remark)| *known == subject && remark.kind == kind);
        known.filter(|_| subject != Subject::Alone).map(|(_, remark)| remark)
    }

    /// Counts an occurrence.
    #[cold]
    pub fn add(
        &mut self,
        kind: RemarkKind,
        subject: impl Into<Subject>,
        line: Place,
        message: impl FnOnce() -> String,
    ) {
        let subject = subject.into();
        match self.counted_with(kind, subject) {
            Some(known) => known.count += 1,
            None => {
                let remark = Remark { kind, message: message(), count: 1, file: self.files.at(line).to_owned(), line };
                self.list.push((subject, remark));
            }
        }
    }

    /// Counts an occurrence that is about the latest file as a whole.
    pub fn add_on_file(&mut self, kind: RemarkKind, subject: impl Into<Subject>, message: impl FnOnce() -> String) {
        self.add(kind, subject, self.files.latest_as_a_whole(), message);
    }

    /// Adds a remark that is made once and stands apart from all others.
    pub fn state(&mut self, kind: RemarkKind, line: Place, message: String) {
        self.add(kind, Subject::Alone, line, || message);
    }

    /// Whether anything has been added since it was as `earlier` is.
    pub fn has_grown_since(&self, earlier: &Remarks) -> bool {
        let total = |remarks: &Remarks| remarks.iter().map(|remark| remark.count).sum::<u64>();
        total(self) != total(earlier) || self.files != earlier.files
    }

    /// Adds what has been added to another list, between its being `before` and `after`.
    pub fn add_growth(&mut self, before: &Remarks, after: &Remarks) {
        self.files = after.files.clone();
        for (at, (subject, remark)) in after.list.iter().enumerate() {
            let count = remark.count - before.list.get(at).map_or(0, |known| known.1.count);
            match self.counted_with(remark.kind, *subject) {
                Some(known) => known.count += count,
                None if count > 0 => self.list.push((*subject, Remark { count, ..remark.clone() })),
                None => {}
            }
        }
    }

    /// The name of the file that is being read.
    pub fn file(&self) -> &str {
        self.files.latest()
    }

    pub fn iter(&self) -> impl Iterator<Item = &Remark> {
        self.list.iter().map(|entry| &entry.1)
    }
}
