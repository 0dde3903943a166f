//! Holds every function of time and every past operator to an evaluator that looks at the whole log for each tick.

use std::io::Write;
use std::sync::Arc;

use proptest::prelude::*;

use super::tests::Waves;
use super::{Logs, Progress, Sampler};
use crate::logic::oracle::seeded;
use crate::source::input::{Mode, Pipes};
use crate::spec::Spec;

const COLUMNS: [&str; 3] = ["a::x", "a::y", "b::z"];
/// Milliseconds in a tick.
const TICK: u64 = 500;

/// A number; a truth is 0 or 1.
#[derive(Clone, Debug)]
enum Term {
    Column(usize),
    Prev(usize),
    Rate(usize),
    Samples(usize, usize),
    /// Of the column being above 1.
    Count(usize, usize),
    Ago(Box<Term>, usize),
    Over(&'static str, Box<Term>, usize),
    At(Box<Term>, Box<Term>),
    Duration(Box<Term>),
    Minus(Box<Term>, Box<Term>),
    Above(Box<Term>, f64),
    Not(Box<Term>),
    Previous(Box<Term>),
    Once(Box<Term>, Back),
    Historically(Box<Term>, Back),
    Since(Box<Term>, Box<Term>, Back),
}

type Back = (usize, Option<usize>);
/// Each column's samples: milliseconds since the first row of all, and the value.
type Columns = [Vec<(u64, f64)>; 3];

fn flag(holds: bool) -> f64 {
    f64::from(u8::from(holds))
}

impl Term {
    fn text(&self) -> String {
        let back = |(from, to): &Back| format!("[{from}, {}]", to.map_or("inf".to_owned(), |to| to.to_string()));
        match self {
            Term::Column(column) => COLUMNS[*column].to_owned(),
            Term::Prev(column) => format!("prev({})", COLUMNS[*column]),
            Term::Rate(column) => format!("rate({})", COLUMNS[*column]),
            Term::Samples(column, ticks) => format!("samples({}, {ticks})", COLUMNS[*column]),
            Term::Count(column, ticks) => format!("count({} > 1, {ticks})", COLUMNS[*column]),
            Term::Ago(x, ticks) => format!("ago({}, {}ms)", x.text(), *ticks as u64 * TICK),
            Term::Over(function, x, ticks) => format!("{function}({}, {ticks})", x.text()),
            Term::At(e, x) => format!("at({}, {})", e.text(), x.text()),
            Term::Duration(e) => format!("duration({})", e.text()),
            Term::Minus(x, y) => format!("({} - {})", x.text(), y.text()),
            Term::Above(x, limit) => format!("({} > {limit})", x.text()),
            Term::Not(e) => format!("(not {})", e.text()),
            Term::Previous(e) => format!("(previous {})", e.text()),
            Term::Once(e, window) => format!("(once{} {})", back(window), e.text()),
            Term::Historically(e, window) => format!("(historically{} {})", back(window), e.text()),
            Term::Since(e, f, window) => format!("({} since{} {})", e.text(), back(window), f.text()),
        }
    }

    fn wave(&self, columns: &Columns, ticks: usize) -> Vec<Option<f64>> {
        let operands: Vec<&Term> = match self {
            Term::Column(_) | Term::Prev(_) | Term::Rate(_) | Term::Samples(..) | Term::Count(..) => vec![],
            Term::At(x, y) | Term::Minus(x, y) | Term::Since(x, y, _) => vec![x, y],
            Term::Ago(x, _) | Term::Over(_, x, _) | Term::Duration(x) | Term::Above(x, _) | Term::Not(x) => vec![x],
            Term::Previous(x) | Term::Once(x, _) | Term::Historically(x, _) => vec![x],
        };
        let waves: Vec<_> = operands.iter().map(|operand| operand.wave(columns, ticks)).collect();
        (0..ticks).map(|now| self.at(now, columns, &waves)).collect()
    }

    fn at(&self, now: usize, columns: &Columns, waves: &[Vec<Option<f64>>]) -> Option<f64> {
        let so_far = |column: usize| columns[column].iter().rev().filter(move |sample| sample.0 <= now as u64 * TICK);
        let within = |column, ticks| {
            let opens = now.checked_sub(ticks)? as u64 * TICK;
            Some(so_far(column).filter(move |sample| sample.0 > opens))
        };
        let holds = |operand: usize, tick: usize| waves[operand][tick] == Some(1.0);
        // The ticks of a past window at which the operands have values.
        let back = |(from, to): Back| {
            let inside = move |tick: &usize| now - tick >= from && to.is_none_or(|to| now - tick <= to);
            (0..=now).filter(inside).filter(|&tick| waves.iter().all(|wave| wave[tick].is_some()))
        };
        let seconds = TICK as f64 / 1e3;
        let present: Vec<f64> = match self {
            Term::At(..) => vec![],
            _ => waves.iter().map(|wave| wave[now]).collect::<Option<_>>()?,
        };
        Some(match *self {
            Term::Column(column) => so_far(column).next()?.1,
            Term::Prev(column) => so_far(column).nth(1)?.1,
            Term::Rate(column) => {
                let last = so_far(column).next()?;
                let earlier = so_far(column).find(|sample| sample.0 < last.0)?;
                (last.1 - earlier.1) / ((last.0 - earlier.0) as f64 / 1e3)
            }
            Term::Samples(column, ticks) => within(column, ticks)?.count() as f64,
            Term::Count(column, ticks) => within(column, ticks)?.filter(|sample| sample.1 > 1.0).count() as f64,
            Term::Ago(_, ticks) => waves[0][now.checked_sub(ticks)?]?,
            Term::Over(function, _, ticks) => {
                let window = waves[0][(now + 1).checked_sub(ticks)?..=now].iter().copied();
                let values = window.collect::<Option<Vec<f64>>>()?.into_iter();
                match function {
                    "mean" => values.sum::<f64>() / ticks as f64,
                    "integral" => values.sum::<f64>() * seconds,
                    "lowest" => values.fold(f64::MAX, f64::min),
                    _ => values.fold(f64::MIN, f64::max),
                }
            }
            Term::At(..) => waves[1][(0..=now).rfind(|&tick| holds(0, tick))?]?,
            Term::Duration(_) => (0..=now).rev().take_while(|&tick| holds(0, tick)).skip(1).count() as f64 * seconds,
            Term::Minus(..) => present[0] - present[1],
            Term::Above(_, limit) => flag(present[0] > limit),
            Term::Not(_) => 1.0 - present[0],
            Term::Previous(_) => flag(now > 0 && holds(0, now - 1)),
            Term::Once(_, window) => flag(back(window).any(|tick| holds(0, tick))),
            Term::Historically(_, window) => flag(back(window).all(|tick| holds(0, tick))),
            Term::Since(_, _, window) => {
                flag(back(window).any(|tick| holds(1, tick) && (tick + 1..=now).all(|later| holds(0, later))))
            }
        })
    }
}

/// No value of a term lies within rounding of one of these.
fn limits() -> impl Strategy<Value = f64> {
    (-4..16).prop_map(|quarters| f64::from(quarters) / 4.0 + 0.012_345_67)
}

fn numbers(depth: u32) -> BoxedStrategy<Term> {
    let (column, length) = (0..3usize, 1..12usize);
    let leaves = prop_oneof![
        4 => column.clone().prop_map(Term::Column),
        1 => column.clone().prop_map(Term::Prev),
        1 => column.clone().prop_map(Term::Rate),
        1 => (column.clone(), length.clone()).prop_map(|(column, ticks)| Term::Samples(column, ticks)),
        1 => (column, length.clone()).prop_map(|(column, ticks)| Term::Count(column, ticks)),
    ];
    let Some(depth) = depth.checked_sub(1) else { return leaves.boxed() };
    let (x, e) = (numbers(depth).prop_map(Box::new), truths(depth).prop_map(Box::new));
    let functions = prop::sample::select(vec!["mean", "integral", "lowest", "highest"]);
    prop_oneof![
        1 => leaves,
        1 => (x.clone(), 0..12usize).prop_map(|(x, ticks)| Term::Ago(x, ticks)),
        4 => (functions, x.clone(), length).prop_map(|(function, x, ticks)| Term::Over(function, x, ticks)),
        1 => (e.clone(), x.clone()).prop_map(|(e, x)| Term::At(e, x)),
        1 => e.prop_map(Term::Duration),
        1 => (x.clone(), x).prop_map(|(x, y)| Term::Minus(x, y)),
    ]
    .boxed()
}

fn truths(depth: u32) -> BoxedStrategy<Term> {
    let above = (numbers(depth), limits()).prop_map(|(x, limit)| Term::Above(Box::new(x), limit));
    let Some(depth) = depth.checked_sub(1) else { return above.boxed() };
    let e = truths(depth).prop_map(Box::new);
    let back = (0..6usize, prop::option::weighted(0.7, 0..8usize));
    let back = back.prop_map(|(from, length)| (from, length.map(|length| from + length)));
    prop_oneof![
        5 => above,
        1 => e.clone().prop_map(Term::Not),
        1 => e.clone().prop_map(Term::Previous),
        1 => (e.clone(), back.clone()).prop_map(|(e, back)| Term::Once(e, back)),
        1 => (e.clone(), back.clone()).prop_map(|(e, back)| Term::Historically(e, back)),
        2 => (e.clone(), e, back).prop_map(|(e, f, back)| Term::Since(e, f, back)),
    ]
    .boxed()
}

/// Rows of a time and one value, in bursts and with silences of many ticks.
fn rows() -> impl Strategy<Value = Vec<(u64, u8)>> {
    let gaps =
        prop_oneof![1 => Just(0), 3 => 1..400u64, 3 => (1..4u64).prop_map(|ticks| ticks * TICK), 2 => 0..9_000u64];
    prop::collection::vec((gaps, 0..4u8), 2..14).prop_map(|steps| {
        let mut time = 0;
        let stamp = |(gap, value)| {
            time += gap;
            (time, value)
        };
        steps.into_iter().map(stamp).collect()
    })
}

/// Runs the sampler. Live, the rows are written one at a time, in the order of their stamps.
fn sampled(spec: &str, rows: &[(u64, usize, u8)], mode: Mode) -> Vec<String> {
    let folder = tempfile::tempdir().unwrap();
    let mut files = ["a", "b"].map(|name| std::fs::File::create(folder.path().join(name)).unwrap());
    writeln!(files[0], "time,x,y").and_then(|()| writeln!(files[1], "time,z")).unwrap();
    let logs = Logs {
        named: None,
        spec_folder: folder.path().into(),
        mode,
        pipes: Pipes::default(),
        keep_text: false,
        phase: None,
    };
    let open = || Sampler::open(Arc::new(Spec::parse("s", spec).unwrap()), &logs).unwrap();
    let (mut waves, mut live) = (Waves::default(), mode.is_live().then(open));
    for (time, column, value) in rows {
        let line = [format!("{time},{value},\n"), format!("{time},,{value}\n"), format!("{time},{value}\n")];
        files[column / 2].write_all(line[*column].as_bytes()).unwrap();
        while live.as_mut().is_some_and(|live| live.advance(&mut waves).unwrap() == Progress::Busy) {}
    }
    live.iter_mut().for_each(Sampler::stop);
    let mut sampler = live.unwrap_or_else(open);
    while sampler.advance(&mut waves).unwrap() != Progress::Done {}
    waves.0
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn each_function_is_what_its_definition_says(
        terms in prop::collection::vec(truths(3), 6),
        logs in [rows(), rows(), rows()],
        live: bool,
    ) {
        let origin = logs.iter().map(|rows| rows[0].0).min().unwrap();
        let columns = logs.each_ref().map(|rows| rows.iter().map(|row| (row.0 - origin, f64::from(row.1))).collect());
        let mut rows: Vec<_> = logs.iter().zip(0..).flat_map(|(rows, at)| rows.iter().map(move |row| (row.0, at, row.1))).collect();
        rows.sort_by_key(|row| row.0);
        let ticks = (rows[rows.len() - 1].0 - origin).div_ceil(TICK) as usize + 1;
        let props: String = terms.iter().enumerate().map(|(n, term)| format!("prop p{n} = {};", term.text())).collect();
        let spec = format!(
            "tick = {TICK}ms; patience = 1h;
             component a from \"a\" {{ time = time in ms; {props} }}
             component b from \"b\" {{ time = time in ms; }}
             property rule = true;"
        );
        let waves = sampled(&spec, &rows, if live { Mode::Live { from_end: false } } else { Mode::Recorded });
        for (term, wave) in terms.iter().zip(waves) {
            let digit = |value: Option<f64>| value.map_or("-".to_owned(), |value| value.to_string());
            prop_assert_eq!(wave, term.wave(&columns, ticks).into_iter().map(digit).collect::<String>(), "{}", term.text());
        }
    }
}
