//! Runs the specs and commands that the README and the docs show. `docs/architecture.md` has the conventions.

#[path = "support/server.rs"]
mod server;
mod support;

use std::path::{Path, PathBuf};

use support::{Folder, ROOT, Ran};

fn pages() -> Vec<PathBuf> {
    glob::glob(&format!("{ROOT}/docs/*.md")).unwrap().flatten().chain([Path::new(ROOT).join("README.md")]).collect()
}

/// Runs a command line, which may end in `> FILE` and a comment.
fn run(folder: &Folder, line: &str) -> Ran {
    let line = line.split(" #").next().unwrap().strip_prefix("decmon ").unwrap();
    let (arguments, target) = line.split_once(" > ").unzip();
    let ran = folder.run(arguments.unwrap_or(line));
    target.into_iter().for_each(|target| folder.append(target.trim(), &ran.out));
    ran
}

fn with_an_end(line: &str) -> String {
    if line.contains("--for ") { line.to_owned() } else { line.replace(" --follow", " --follow --for 500ms") }
}

/// Runs the nodes and observers of a run all at once, on a server of the test's own.
fn run_together(folder: &Folder, lines: &str) {
    let Some(server) = server::Server::start() else { return };
    let lines = lines.replace("nats://bench:4222", &server.url());
    std::thread::scope(|scope| {
        for line in lines.lines().filter(|line| line.starts_with("decmon ")) {
            scope.spawn(move || {
                let ran = run(folder, &with_an_end(line));
                assert!(ran.code < 2 || ran.err.contains("needs a terminal"), "{line}: {ran:?}");
            });
        }
    });
}

#[test]
fn the_examples_run_and_print_what_is_shown() {
    let mut commands = 0;
    for page in pages() {
        let (text, folder) = (std::fs::read_to_string(&page).unwrap(), Folder::with(&[]));
        for path in
            ["specs/*", "traces/*/*"].iter().flat_map(|files| glob::glob(&format!("{ROOT}/{files}")).unwrap().flatten())
        {
            folder.append(path.strip_prefix(ROOT).unwrap().to_str().unwrap(), std::fs::read(&path).unwrap());
        }
        // The examples of live runs follow this folder.
        for log in
            glob::glob(&format!("{ROOT}/traces/rig/*")).unwrap().flatten().filter(|_| text.contains(" live --follow"))
        {
            folder.append(&format!("live/{}", log.file_name().unwrap().display()), std::fs::read(&log).unwrap());
        }
        for (nth, block) in text.split("```").skip(1).step_by(2).enumerate() {
            let (info, body) = block.split_once('\n').unwrap();
            let unnamed = format!("block{nth}");
            let (kind, name) = info.split_once(' ').unwrap_or((info, &unnamed));
            folder.append(name, body);
            match kind {
                "dmon" => assert_eq!(folder.run(&format!("lint {name}")).code, 0, "{body}"),
                "console" => {
                    for example in body.split("$ ").skip(1) {
                        let ran = run(&folder, example.lines().next().unwrap());
                        let missing =
                            example.lines().skip(1).find(|line| !ran.out.lines().any(|printed| printed == *line));
                        assert!(
                            ran.code < 2 && missing.is_none(),
                            "{}: {missing:?}\n{}{}",
                            page.display(),
                            ran.out,
                            ran.err
                        );
                        commands += 1;
                    }
                }
                "sh" if name == "together" => run_together(&folder, body),
                // Those that follow logs are given a moment, and those that need a terminal must get as far as that.
                "sh" => {
                    for line in body.lines().filter(|line| line.starts_with("decmon ")) {
                        let ran = run(&folder, &with_an_end(line));
                        assert!(ran.code < 2 || ran.err.contains("needs a terminal"), "{line}: {ran:?}");
                    }
                }
                _ => {}
            }
        }
    }
    assert!(commands > 10);
}

#[test]
fn links_lead_somewhere() {
    for page in pages() {
        let text = std::fs::read_to_string(&page).unwrap();
        let prose = text.split("```").step_by(2).flat_map(|part| part.split('`').step_by(2)).collect::<String>();
        for target in prose.split("](").skip(1).filter_map(|rest| rest.split(')').next()) {
            let (file, section) = target.split_once('#').unwrap_or((target, ""));
            let linked = std::fs::read(page.with_file_name(file));
            let has_section = |bytes: Vec<u8>| {
                let heading = format!("# {}\n", section.replace('-', " "));
                section.is_empty() || String::from_utf8_lossy(&bytes).to_lowercase().contains(&heading)
            };
            assert!(linked.map_or(page.with_file_name(file).is_dir(), has_section), "{}: {target}", page.display());
        }
    }
}
