//! Imports go one way: between the folders of `src`, and between any two of its files.

use std::collections::{BTreeMap, BTreeSet};

use regex::Regex;

/// A module, or something in one, as its path from the crate's root.
type Path = Vec<String>;

struct Module {
    /// Without comments and tests.
    code: String,
    /// Each path that a `use` names, and whether it only hands that on.
    uses: Vec<(Path, bool)>,
}

struct Crate(BTreeMap<Path, Module>);

/// The paths of a tree such as `crate::{a, b::{self, C}}`.
fn paths(tree: &str) -> Vec<Path> {
    let words = |text: &str| {
        text.split("::").map(str::trim).filter(|word| !["", "self"].contains(word)).map(String::from).collect::<Path>()
    };
    let Some((stem, branches)) = tree.split_once('{') else {
        return if tree.trim().is_empty() { Vec::new() } else { vec![words(tree.split(" as ").next().unwrap())] };
    };
    let mut depth = 0;
    let branches = branches.trim_end().strip_suffix('}').unwrap().split(|c| {
        depth += i32::from(c == '{') - i32::from(c == '}');
        c == ',' && depth == 0
    });
    branches.flat_map(paths).map(|rest| [words(stem), rest].concat()).collect()
}

impl Crate {
    fn new<'a>(files: impl Iterator<Item = (&'a str, &'a str)>) -> Crate {
        let (comment, import) =
            (Regex::new(r"(?m)^\s*//.*").unwrap(), Regex::new(r"(?m)^\s*(pub )?use ([^;]*);").unwrap());
        let module = |(name, text): (&str, &str)| {
            let text = comment.replace_all(text.split("#[cfg(test)]\nmod tests {").next().unwrap(), "");
            let code = import.replace_all(&text, "").replace("pub(in ", "pub(in_");
            let body: String =
                code.lines().filter(|line| !line.starts_with("mod ")).flat_map(|line| [line, " "]).collect();
            let is_handed_on = |path: &Path| {
                !body.split(|c: char| !c.is_alphanumeric() && c != '_').any(|word| word == path[path.len() - 1])
            };
            let uses = import
                .captures_iter(&text)
                .flat_map(|found| paths(&found[2]).into_iter().map(move |path| (path, found.get(1).is_some())));
            let uses = uses.map(|(path, is_public)| (path.clone(), is_public && is_handed_on(&path))).collect();
            let path = name.trim_end_matches(".rs").split('/').filter(|word| !["mod", "lib"].contains(word));
            (path.map(String::from).collect(), Module { code, uses })
        };
        Crate(files.map(module).collect())
    }

    /// The module that defines what a path names, as seen from the module `at`.
    fn home(&self, mut at: Path, path: &[String]) -> Path {
        for (place, word) in path.iter().enumerate() {
            let child = [&at[..], std::slice::from_ref(word)].concat();
            let imported = self.0[&at].uses.iter().find(|(used, _)| used.last() == Some(word) && used[0] != *word);
            match (word.as_str(), imported) {
                ("crate", _) => at.clear(),
                ("super", _) => drop(at.pop()),
                _ if self.0.contains_key(&child) => at = child,
                (_, Some((used, _))) => return self.home(at, &[used, &path[place + 1..]].concat()),
                _ => break,
            }
        }
        at
    }

    /// The modules that each one needs, by a `use` or by a path in its code.
    fn imports(&self) -> BTreeMap<Path, BTreeSet<Path>> {
        let inline = Regex::new(r"\b[a-z_]+(::\w+)+").unwrap();
        let of = |(at, module): (&Path, &Module)| {
            let used = module.uses.iter().filter(|(_, is_handed_on)| !is_handed_on).map(|(path, _)| path.clone());
            let named = inline.find_iter(&module.code).flat_map(|path| paths(path.as_str()));
            (at.clone(), used.chain(named).map(|path| self.home(at.clone(), &path)).filter(|home| home != at).collect())
        };
        self.0.iter().map(of).collect()
    }

    /// The imports that lie on a circle.
    fn circles(&self) -> Vec<String> {
        let imports = self.imports();
        let mut found = Vec::new();
        for start in imports.keys() {
            for first in &imports[start] {
                let (mut reached, mut open) = (BTreeSet::from([first]), vec![first]);
                while let Some(at) = open.pop() {
                    open.extend(imports[at].iter().filter(|&next| reached.insert(next)));
                }
                found.extend(reached.contains(start).then(|| format!("{} -> {}", start.join("::"), first.join("::"))));
            }
        }
        found
    }
}

fn our_crate() -> Crate {
    let root = concat!(env!("CARGO_MANIFEST_DIR"), "/src/");
    let read = |path: std::path::PathBuf| {
        let name = path.strip_prefix(root).unwrap().to_str().unwrap().replace('\\', "/");
        let is_test = name.split(['/', '.']).any(|word| ["tests", "oracle", "naive", "main"].contains(&word));
        (!is_test).then(|| (name, std::fs::read_to_string(path).unwrap()))
    };
    let files: Vec<(String, String)> =
        glob::glob(&format!("{root}**/*.rs")).unwrap().flatten().filter_map(read).collect();
    Crate::new(files.iter().map(|(name, text)| (name.as_str(), text.as_str())))
}

#[test]
fn a_circle_is_found_however_it_is_written() {
    for back in ["use crate::{b::inner, a::{One, Two}};", "fn f() { crate::a::One::new() }", "use super::super::a;"] {
        let files = [
            ("lib.rs", ""),
            ("a.rs", "use crate::b::Three;"),
            ("b/mod.rs", "pub use inner::Three;"),
            ("b/inner.rs", back),
        ];
        assert_eq!(Crate::new(files.into_iter()).circles(), ["a -> b::inner", "b::inner -> a"], "{back}");
    }
}

#[test]
fn no_files_import_each_other_in_a_circle() {
    assert_eq!(our_crate().circles(), [""; 0]);
}

/// The order in `src/lib.rs` is that of the flow of data.
#[test]
fn a_folder_imports_only_from_those_before_it() {
    let ours = our_crate();
    let layers: Vec<&str> =
        ours.0[&Path::new()].code.lines().filter_map(|line| line.strip_prefix("mod ")?.strip_suffix(';')).collect();
    let layer =
        |path: &Path| path.first().map_or(usize::MAX, |top| layers.iter().position(|layer| layer == top).unwrap());
    let imports = ours.imports();
    assert!(imports.values().map(BTreeSet::len).sum::<usize>() > 1_000);
    for (at, needs) in &imports {
        assert_eq!(needs.iter().find(|other| layer(other) > layer(at)), None, "{at:?}");
    }
}

#[test]
fn each_of_these_crates_stays_in_one_place() {
    let places = [
        ("ratatui", "console"),
        ("chrono", "source::time::calendar"),
        ("tokio", "bus::link"),
        ("async_nats", "bus::link"),
    ];
    for (at, module) in our_crate().0 {
        for (name, place) in places {
            let is_used =
                module.uses.iter().any(|(path, _)| path[0] == name) || module.code.contains(&format!("{name}::"));
            assert!(!is_used || at.join("::").starts_with(place), "{at:?} uses {name}");
        }
    }
}
