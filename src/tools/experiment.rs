//! The paper's two benchmarks. `docs/experiments.md` has the method.

use std::sync::Arc;

use fastrand::Rng;
use rayon::prelude::*;
use serde_json::{Map, Value, json};

use crate::error::Result;
use crate::logic::{Automaton, Binary, Exhausted, Formula, Logic, Prop, Props, Unary, Verdict};
use crate::monitor::{Plan, Standalone, Strategy};
use crate::report::table::{aligned, quotient};
use crate::spec::Spec;

const PATTERNS: &str = include_str!("../../specs/patterns.dmon");

/// Each family of patterns and the number of its formulae, in the order of `specs/patterns.dmon`.
#[rustfmt::skip]
const FAMILIES: [(&str, usize); 9] = [
    ("absence", 5), ("existence", 5), ("bounded existence", 5), ("universal", 5), ("precedence", 5), ("response", 5),
    ("precedence chain", 10), ("response chain", 10), ("constrained chain", 5),
];

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Benchmark {
    Random,
    Patterns,
}

pub struct Design {
    pub benchmark: Benchmark,
    pub strategy: Strategy,
    pub components: u8,
    pub runs: u32,
    pub seed: u64,
}

/// Sums over some runs: the central figure, then the decentralised one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
struct Sums {
    runs: u64,
    ticks: [u64; 2],
    messages: [u64; 2],
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Row {
    label: String,
    all: Sums,
    decided: Sums,
    max_delay: u64,
    /// Formulae that were constant, and were drawn again.
    redrawn: u64,
    /// Runs whose obligations outgrew their limit. They are in no sum.
    outgrown: u64,
    /// Verdicts that the hub never reached, since only the exact test finds them.
    exact_only: u64,
    pub disagreements: u64,
}

struct Run {
    sums: Sums,
    verdicts: [Verdict; 2],
    delay: u64,
    redrawn: u64,
}

impl Sums {
    fn add(&mut self, other: Sums) {
        self.runs += other.runs;
        for side in 0..2 {
            self.ticks[side] += other.ticks[side];
            self.messages[side] += other.messages[side];
        }
    }
}

impl Design {
    fn labels(&self) -> Vec<String> {
        match self.benchmark {
            Benchmark::Random => (1..=6).map(|size: u8| size.to_string()).collect(),
            Benchmark::Patterns => FAMILIES.iter().map(|family| family.0.to_owned()).collect(),
        }
    }

    fn trace_length(&self) -> u64 {
        if self.benchmark == Benchmark::Random { 50 } else { 1_000 }
    }

    pub fn total_runs(&self) -> u64 {
        self.labels().len() as u64 * u64::from(self.runs)
    }

    /// Each run has a generator of its own, so the result does not depend on the number of cores.
    pub fn run(&self, done: &(dyn Fn() + Sync)) -> Result<Vec<Row>> {
        let patterns = Spec::parse("patterns.dmon", PATTERNS)?;
        let mut seeds = Rng::with_seed(self.seed);
        let row = |(index, label): (usize, String)| {
            let generators: Vec<Rng> = (0..self.runs).map(|_| seeds.fork()).collect();
            let one = |mut random: Rng| {
                let drawn = self.formula(index, &patterns, &mut random);
                let run = drawn.and_then(|(formula, automaton, redrawn)| {
                    Ok(Run { redrawn, ..self.monitor(&formula, automaton, &mut random)? })
                });
                done();
                run
            };
            let mut row = Row { label, ..Row::default() };
            for run in generators.into_par_iter().map(one).collect::<Vec<_>>() {
                row.add(run, self.strategy);
            }
            row
        };
        Ok(self.labels().into_iter().enumerate().map(row).collect())
    }

    /// Each atom with probability ½, joined by random `&` and `|`.
    fn leaf(&self, random: &mut Rng) -> Formula {
        loop {
            let atoms: Vec<Formula> =
                (0..self.components).filter(|_| random.bool()).map(|prop| Formula::Prop(Prop(prop))).collect();
            let join = |a, b| if random.bool() { Formula::And(vec![a, b]) } else { Formula::Or(vec![a, b]) };
            if let Some(leaf) = atoms.into_iter().reduce(join) {
                return leaf;
            }
        }
    }

    fn random_formula(&self, depth: usize, random: &mut Rng) -> Formula {
        let choice = if depth == 0 { 2 } else { random.u8(..11) };
        let mut child = || self.random_formula(depth - 1, random);
        match choice {
            0 | 1 => Formula::Const(choice == 0),
            2 => self.leaf(random),
            3 => Formula::Or(vec![child(), child()]),
            4 => Formula::And(vec![child(), child()]),
            5 => Formula::unary(Unary::Not, child()),
            6 => Formula::binary(Binary::Iff, child(), child()),
            7 => Formula::binary(Binary::Until(None), child(), child()),
            8 => Formula::unary(Unary::Next, child()),
            9 => Formula::unary(Unary::Always(None), child()),
            _ => Formula::unary(Unary::Eventually(None), child()),
        }
    }

    /// Draws formulae for a row until one is not constant, and counts those that were.
    fn formula(
        &self,
        row: usize,
        patterns: &Spec,
        random: &mut Rng,
    ) -> std::result::Result<(Formula, Arc<Automaton>, u64), Exhausted> {
        let mut redrawn = 0;
        loop {
            let formula = match self.benchmark {
                Benchmark::Random => self.random_formula(row + 1, random),
                Benchmark::Patterns => {
                    let first: usize = FAMILIES[..row].iter().map(|family| family.1).sum();
                    let pattern = &patterns.properties[first + random.usize(..FAMILIES[row].1)];
                    let leaves: Vec<Formula> = pattern.props.iter().map(|_| self.leaf(random)).collect();
                    pattern.formula.substitute(&|prop| leaves[prop.index()].clone())
                }
            };
            let automaton = Arc::new(Automaton::new(&formula, self.components.into()).ok_or(Exhausted::Nodes)?);
            if !Logic::new(automaton.clone()).settle(automaton.initial()).is_constant() {
                return Ok((formula, automaton, redrawn));
            }
            redrawn += 1;
        }
    }

    /// Monitors a fresh trace up to the first verdict. A run with none counts at the trace's full length.
    fn monitor(
        &self,
        formula: &Formula,
        automaton: Arc<Automaton>,
        random: &mut Rng,
    ) -> std::result::Result<Run, Exhausted> {
        let owns = (0..self.components).map(|prop| Props::from_iter([Prop(prop)])).collect();
        let plan = Plan { rearms: false, ..Plan::new(formula, automaton, owns, self.strategy) };
        let mut monitors = Standalone::new(formula, plan);
        let length = self.trace_length();
        let mut run = Run {
            sums: Sums { runs: 1, ticks: [length; 2], messages: [0; 2] },
            verdicts: [Verdict::Open; 2],
            delay: 0,
            redrawn: 0,
        };
        for tick in 0.. {
            let outcome = match tick < length {
                true => monitors.round(Some((0..self.components).filter(|_| random.bool()).map(Prop).collect()))?,
                false if monitors.in_flight() => monitors.round(None)?,
                false => break,
            };
            run.sums.messages[1] += outcome.sent.messages;
            // The hub goes on where the central monitor of the paper has ended.
            if run.verdicts[0] == Verdict::Open && tick < length {
                run.sums.messages[0] += u64::from(self.components);
                if outcome.central != Verdict::Open {
                    run.verdicts[0] = outcome.central;
                    run.sums.ticks[0] = tick + 1;
                }
            }
            if let Some(finding) = outcome.findings.first() {
                run.verdicts[1] = finding.verdict;
                run.sums.ticks[1] = tick + 1;
                run.delay = finding.delay;
                break;
            }
        }
        Ok(run)
    }

    pub fn table(&self, rows: &[Row]) -> String {
        let number =
            |value: Option<f64>, decimals: usize| value.map_or("-".to_owned(), |value| format!("{value:.decimals$}"));
        let label = if self.benchmark == Benchmark::Random { "size" } else { "pattern" };
        let groups = ["", "central", "", "local", "", "ratio", "", "no", "decided", "", "", "max"];
        let heading = [
            label, "trace", "msgs", "trace", "msgs", "trace", "msgs", "verdict", "trace", "÷ trace", "÷ msgs", "delay",
        ];
        let cells = |row: &Row| {
            let [all, decided] = [row.all, row.decided].map(Sums::figures);
            let open = quotient(100 * (row.all.runs - row.decided.runs), row.all.runs);
            let figures = all.iter().zip([2, 2, 2, 2, 4, 4]).map(|(&figure, decimals)| number(figure, decimals));
            let rest = [
                number(open, 1) + "%",
                number(decided[0], 2),
                number(decided[4], 4),
                number(decided[5], 4),
                row.max_delay.to_string(),
            ];
            [row.label.clone()].into_iter().chain(figures).chain(rest).collect::<Vec<String>>()
        };
        let lines: Vec<Vec<String>> = [groups, heading]
            .map(|line| line.map(String::from).to_vec())
            .into_iter()
            .chain(rows.iter().map(cells))
            .collect();
        let Design { strategy, components, runs, seed, .. } = self;
        let title = format!(
            "{runs} formulae a row, {} events each, {components} components, strategy {strategy}, seed {seed}",
            self.trace_length()
        );
        let sum = |count: fn(&Row) -> u64| rows.iter().map(count).sum::<u64>();
        let compared = sum(|row| row.all.runs);
        let outgrown = sum(|row| row.outgrown);
        let left_out = if outgrown > 0 {
            format!(" {outgrown} more outgrew the limit on obligations, and are left out.")
        } else {
            String::new()
        };
        let exact_only = match sum(|row| row.exact_only) {
            0 => String::new(),
            count => format!(" In {count}, only the exact test reaches one."),
        };
        let agreed = format!(
            "The central and the local verdicts agree in {} of {compared} runs.{exact_only}{left_out}",
            compared - sum(|row| row.disagreements + row.exact_only)
        );
        format!("{title}\n\n{}\n\n{agreed}\n", aligned(&lines, 1).join("\n"))
    }

    pub fn records(&self, rows: &[Row]) -> Vec<Map<String, Value>> {
        let names = [
            "central_trace",
            "central_messages",
            "decentralised_trace",
            "decentralised_messages",
            "trace_ratio",
            "message_ratio",
        ];
        let record = |row: &Row| {
            let mut record = json!({"row": row.label, "strategy": self.strategy, "components": self.components, "seed": self.seed, "runs": row.all.runs});
            for (prefix, sums) in [("", row.all), ("decided_", row.decided)] {
                for (name, figure) in names.iter().zip(sums.figures()) {
                    record[format!("{prefix}{name}")] = json!(figure);
                }
            }
            record["no_verdict"] = json!(quotient(row.all.runs - row.decided.runs, row.all.runs));
            record["max_delay"] = json!(row.max_delay);
            record["redrawn"] = json!(row.redrawn);
            record["disagreements"] = json!(row.disagreements);
            record["outgrown"] = json!(row.outgrown);
            record["exact_only"] = json!(row.exact_only);
            record.as_object().cloned()
        };
        rows.iter().filter_map(record).collect()
    }
}

impl Sums {
    /// The paper's columns: mean length and messages of each side, then the two ratios of sums.
    fn figures(self) -> [Option<f64>; 6] {
        let Sums { ticks, messages, .. } = self;
        let mean = |sum| quotient(sum, self.runs);
        [
            mean(ticks[0]),
            mean(messages[0]),
            mean(ticks[1]),
            mean(messages[1]),
            quotient(ticks[1], ticks[0]),
            quotient(messages[1], messages[0]),
        ]
    }
}

impl Row {
    fn add(&mut self, run: std::result::Result<Run, Exhausted>, strategy: Strategy) {
        let Ok(run) = run else { return self.outgrown += 1 };
        self.all.add(run.sums);
        self.redrawn += run.redrawn;
        if run.verdicts[0] != Verdict::Open {
            self.decided.add(run.sums);
        }
        self.max_delay = self.max_delay.max(run.delay);
        let beyond_hub = strategy == Strategy::Hub && run.verdicts[1] == Verdict::Open;
        *(if beyond_hub { &mut self.exact_only } else { &mut self.disagreements }) +=
            u64::from(run.verdicts[0] != run.verdicts[1]);
    }
}
