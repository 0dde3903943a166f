//! Errors about the columns that a spec reads and its logs lack.

use super::timed_log::TimedLog;
use crate::error::{Error, Result};
use crate::source::{Place, RemarkKind, Schema, Unbound, find_column};
use crate::spec::expr::Kind;
use crate::spec::{ColumnId, Diagnostic, Proposition, Spec, quote_name};
use crate::text::{counted, nearest, suggest};

/// Fails if a log is known to lack a column, or to have no rows. Until `at_end`, a log with keys may yet show one.
pub fn check(spec: &Spec, sources: &mut [TimedLog], at_end: bool, live: bool) -> Result<()> {
    let (mut problems, mut empty) = (Vec::new(), Vec::new());
    let is_only_log = sources.len() == 1 && sources[0].components.len() == spec.components.len();
    for at in 0..sources.len() {
        let log = &sources[at].log;
        let needed = |column: ColumnId| !spec.columns[column.0].optional && !live;
        // A binary log has the rows of the topics that are read.
        let Schema { unbound, is_complete, topics, .. } = log.schema();
        let is_unread = !topics.is_empty() && log.request().wants.is_empty();
        let is_misnamed = !topics.is_empty() && !unbound.is_empty();
        if is_unread && (!is_only_log || spec.properties.is_empty()) {
            continue;
        } else if log.ended() && log.row_count() == 0 && !is_misnamed {
            let (what, cure) = no_rows(&sources[at]);
            if log.request().wants.iter().any(|want| needed(want.column)) || (is_only_log && !live) {
                empty.push(Error::new(format!("{} {what}", log.name())).help(cure));
            } else if at_end {
                sources[at].log.remarks_mut().state(RemarkKind::NoData, Place(0), format!("the log {what}"));
            }
            continue;
        }
        for (column, why) in unbound {
            if is_complete || (why != Unbound::Missing && !live) || (at_end && needed(column)) {
                problems.push(diagnose(spec, sources, at, column, &why));
            }
        }
    }
    Error::all(empty.into_iter().chain(spec.text.reject(problems).err())).map_or(Ok(()), Err)
}

fn no_rows(source: &TimedLog) -> (String, String) {
    let log = &source.log;
    let wait = "if it is still being written, use `decmon watch` or `decmon check --follow`".to_owned();
    match (log.remarks().iter().find(|remark| !remark.kind.is_note()), log.status().reached.number()) {
        (Some(first), _) => ("has no readable row".into(), first.to_string()),
        (None, 0) if log.status().is_live => ("is empty or never appeared".into(), wait),
        (None, 0) => ("is empty".into(), wait),
        (None, 1) => ("has a header but no rows".into(), wait),
        (None, lines) => (format!("has no rows in its {}", counted(lines, "line")), wait),
    }
}

fn diagnose(spec: &Spec, sources: &[TimedLog], source: usize, column: ColumnId, why: &Unbound) -> Diagnostic {
    let column = &spec.columns[column.0];
    let log = &sources[source].log;
    let (name, file) = (&column.name, log.name());
    if let Unbound::Ambiguous(names) = why {
        let choices: Vec<String> = names.iter().map(|name| quote_name(name)).collect();
        let problem = Diagnostic::new(column.span, format!("`{name}` could mean several columns of {file}"));
        return problem.help(format!("choose one: {}", choices.join(" or ")));
    }
    let has_it = |other: &&TimedLog| {
        let names = other.log.schema().names;
        let prefixes = other.components.iter().map(|id| format!("{}.", spec.components[id.0].name));
        let mut readings = prefixes.filter_map(|prefix| name.strip_prefix(&prefix)).chain([name.as_str()]);
        !other.components.contains(&column.component) && readings.any(|name| find_column(name, &names).is_ok())
    };
    let problem = Diagnostic::new(column.span, format!("{file} has no column `{name}`"));
    if let Some(other) = sources.iter().find(has_it) {
        let owner = &spec.components[other.components[0].0];
        let bare = name.strip_prefix(&format!("{}.", owner.name)).unwrap_or(name);
        let help =
            format!("a column of another component is written `{}::{}`", quote_name(&owner.name), quote_name(bare));
        return problem.other(owner.path_span, format!("`{name}` is in this log")).help(help);
    }
    let names = log.schema().names;
    let names = || names.iter().map(String::as_str);
    let misspelt = nearest(name, names()).is_some();
    let listing = suggest(name, "columns", names());
    let reads_it = |prop: &Proposition| prop.columns.iter().any(|id| std::ptr::eq(&spec.columns[id.0], column));
    match spec.props.iter().find(|prop| prop.name == *name && !reads_it(prop)) {
        _ if misspelt => problem.help(listing),
        Some(prop) => problem.other(prop.span, "this is a proposition").help(format!(
            "a bare name here is a column; for the proposition, write `{}::{}`",
            quote_name(&spec.components[prop.component.0].name),
            quote_name(name)
        )),
        None if column.kind == Kind::Any => {
            problem.help(format!("text goes in quotes, as in `== \"{name}\"`; {listing}"))
        }
        None => problem.help(listing),
    }
}
