//! Finds the fields that a spec names among the topics of a binary log.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::catalogue::{Catalogue, Field, Topic};
use crate::error::{Error, Result};
use crate::source::binding::{Unbound, Want, find, unique_name};
use crate::source::head::Shape;
use crate::source::log::Schema;
use crate::source::request::Request;
use crate::spec::settings::Time;
use crate::text::suggest;
use crate::units::Unit;

pub struct Bound {
    pub schema: Schema,
    /// By topic. A component's own topic is here even if nothing is wanted of it, since it gives rows.
    pub wanted: BTreeMap<usize, Vec<(Field, Want)>>,
}

/// With `may_grow`, a topic that is not there may yet come.
pub fn bind(
    catalogue: &dyn Catalogue,
    topics: &[Topic],
    request: &Request,
    file: &str,
    may_grow: bool,
) -> Result<Bound> {
    let topic_names: Vec<String> = topics.iter().map(|topic| topic.name.clone()).collect();
    let mut schema = Schema { shape: Shape::Topics, is_complete: !may_grow, ..Schema::default() };
    let only = match request.format.topic.as_ref().map(|name| (name, find_topic(name, &topic_names))) {
        None => None,
        Some((_, Some(only))) => Some(only),
        Some(_) if may_grow => return Ok(Bound { schema, wanted: BTreeMap::new() }),
        Some((name, None)) => {
            let help = suggest(name, "topics", topic_names.iter().map(String::as_str));
            return Err(Error::new(format!("{file} has no single topic `{name}`")).help(help));
        }
    };
    let mut listed: Vec<usize> = (0..topics.len()).filter(|&at| only.is_none_or(|only| only == at)).collect();
    listed.retain(|&at| !topics[at].is_empty || !request.wants.is_empty());
    listed.sort_by_key(|&at| (topics[at].stream, &topics[at].name));
    let mut all: Vec<(usize, Field)> = Vec::new();
    for &at in &listed {
        let topic = &topics[at];
        let first = all.len();
        all.extend(topic.fields.iter().map(|field| (at, field.clone())));
        for want in &request.wants {
            let name =
                want.name.strip_prefix(&topic.name).and_then(|rest| rest.strip_prefix('.')).unwrap_or(&want.name);
            if catalogue.has_unlisted(at, name) && all[first..].iter().all(|known| known.1.name != name) {
                all.push((at, Field { name: name.to_owned(), ..Field::default() }));
            }
        }
        if only.is_none() && all.len() > first {
            schema.topics.push((unique_name(&topic_names, at), first..all.len()));
        }
    }
    let full = |(at, field): &(usize, Field)| match only {
        Some(_) => field.name.clone(),
        None => format!("{}.{}", topics[*at].name, field.name),
    };
    schema.names = all.iter().map(full).collect();
    schema.units = all.iter().map(|field| field.1.unit.clone()).collect();
    let fields: Vec<String> = all.iter().map(|field| field.1.name.clone()).collect();
    let mut wanted: BTreeMap<usize, Vec<_>> = only.map(|only| (only, Vec::new())).into_iter().collect();
    let mut exact: FxHashMap<&str, Option<usize>> = FxHashMap::default();
    for (at, name) in schema.names.iter().enumerate() {
        exact.entry(name).and_modify(|twice| *twice = None).or_insert(Some(at));
    }
    let mut awaited = Vec::new();
    for want in &request.wants {
        let has_topic = |name: &String| want.name.strip_prefix(name).is_some_and(|rest| rest.starts_with('.'));
        match exact.get(&*want.name).copied().flatten().map_or_else(|| locate(&want.name, &schema.names, &fields), Ok) {
            Ok(at) => wanted.entry(all[at].0).or_default().push((all[at].1.clone(), want.clone())),
            Err(Unbound::Missing) if may_grow && only.is_none() && !topic_names.iter().any(has_topic) => {
                awaited.push((want.column, Unbound::Missing));
            }
            Err(why) => schema.unbound.push((want.column, why)),
        }
    }
    // A field that its topic lacks will never come, and is an error at once.
    if schema.unbound.is_empty() {
        schema.unbound = awaited;
    } else {
        schema.is_complete = true;
    }
    Ok(Bound { schema, wanted })
}

fn find_topic(name: &str, topics: &[String]) -> Option<usize> {
    [name, name.trim_end_matches("[0]"), &format!("/{name}")].iter().find_map(|name| find(name, topics).ok())
}

/// The place of a signal among `names`. Instance 0 needs no index, and nor does a field need its topic if it is unique.
fn locate(wanted: &str, names: &[String], fields: &[String]) -> std::result::Result<usize, Unbound> {
    match find(wanted, names).or_else(|why| find(&wanted.replacen("[0].", ".", 1), names).map_err(|_| why)) {
        Err(Unbound::Missing) => find(wanted, fields).map_err(|why| match why {
            Unbound::Missing => Unbound::Missing,
            Unbound::Ambiguous(_) => {
                let alike = (0..names.len()).filter(|&at| fields[at].eq_ignore_ascii_case(wanted));
                Unbound::Ambiguous(alike.take(10).map(|at| unique_name(names, at)).collect())
            }
        }),
        found => found,
    }
}

/// The fields of a topic that the spec names as its time. A ROS stamp stands for its two parts.
pub fn time_fields(topic: &Topic, request: &Request, file: &str) -> Result<Vec<(Field, Unit)>> {
    let Some(Time::Columns(columns)) = &request.format.time else { return Ok(Vec::new()) };
    let names: Vec<String> = topic.fields.iter().map(|field| field.name.clone()).collect();
    let field = |name: &str| find(name, &names).ok().map(|at| topic.fields[at].clone());
    let mut fields = Vec::new();
    for (name, unit) in columns {
        match (field(name).zip(*unit), field(&format!("{name}.sec")).zip(field(&format!("{name}.nanosec")))) {
            (Some(field), _) => fields.push(field),
            (_, Some((whole, fraction))) => fields.extend([(whole, Unit::Second), (fraction, Unit::Nanosecond)]),
            _ => {
                let error = Error::new(format!("`{name}` is no time of {} in {file}", topic.name));
                return Err(error.help("name a field and its unit, as in `time = stamp in us;`, or leave `time` out"));
            }
        }
    }
    Ok(fields)
}
