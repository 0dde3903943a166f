//! Nodes and observers as processes, on a real NATS server. Without nats-server each test says that it is left out.
#![cfg(unix)]

#[path = "support/server.rs"]
mod server;
mod support;

use std::fs::File;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use serde_json::{Value, json};
use server::Server;
use support::{Folder, ROOT, Ran};

/// Only a broken run waits this long.
const PATIENCE: Duration = Duration::from_secs(120);

const RIG: &str = "tick = 1s; patience = 100s;
    component a from \"a.csv\" { prop x = x > 5; prop stale = age(x) > 3s; prop apart = abs(x - ago(b::y, 2s)) > 7; }
    component b from \"b.csv\" { prop y = y > 2; prop up = rose(y > 7); }
    component c from \"c.csv\" { prop z = z; prop idle = note == 'idle'; }
    property now = G(x -> y | z & !idle);
    property soon = G(up -> F[1, 4] (z & !stale));
    property close = G(apart -> X z);
    property once = F(x & up & idle);";

/// A process that is killed when the test ends. Its output goes to files.
struct Process<'a> {
    child: Child,
    folder: &'a Folder,
    name: String,
}

impl Process<'_> {
    fn start<'a>(folder: &'a Folder, arguments: &str) -> Process<'a> {
        let name = format!("output{}", fastrand::u64(..));
        let file = |kind: &str| File::create(folder.path(&format!("{name}.{kind}"))).unwrap();
        let child =
            folder.command(arguments).stdin(Stdio::null()).stdout(file("out")).stderr(file("err")).spawn().unwrap();
        Process { child, folder, name }
    }

    fn said(&self) -> [String; 2] {
        ["out", "err"].map(|kind| self.folder.read(&format!("{}.{kind}", self.name)))
    }

    #[track_caller]
    fn until(&mut self, what: &str, mut is_so: impl FnMut(&mut Self) -> bool) {
        let since = Instant::now();
        while !is_so(self) {
            assert!(since.elapsed() < PATIENCE, "it never {what}: {:?}", self.said());
            std::thread::sleep(Duration::from_millis(10));
        }
    }

    #[track_caller]
    fn wait_for(&mut self, words: &str) {
        self.until(&format!("said {words}"), |process| process.said().concat().contains(words));
    }

    fn signal(&mut self, name: &str) {
        // A process that has no threads yet has no handlers either.
        let tasks = format!("/proc/{}/task", self.child.id());
        self.until("started", |_| std::fs::read_dir(&tasks).map_or(true, |tasks| tasks.count() > 1));
        assert!(
            Command::new("sh").args(["-c", &format!("kill -{name} {}", self.child.id())]).status().unwrap().success()
        );
    }

    #[track_caller]
    fn end(mut self) -> Ran {
        self.until("ended", |process| process.child.try_wait().unwrap().is_some());
        let [out, err] = self.said();
        Ran { code: self.child.wait().unwrap().code().unwrap_or(-1), out, err }
    }
}

impl Drop for Process<'_> {
    fn drop(&mut self) {
        drop(self.child.kill());
        drop(self.child.wait());
    }
}

/// The logs of `RIG`, which begin and end at different times.
fn logs(seed: u64, rows: usize) -> [(&'static str, String); 3] {
    let mut random = fastrand::Rng::with_seed(seed);
    [("a.csv", "x"), ("b.csv", "y"), ("c.csv", "z,note")].map(|(name, header)| {
        let (mut time, mut text) = (100.0 + f64::from(random.u8(..40)) / 8.0, format!("time_s,{header}\n"));
        for _ in 0..rows {
            let cells = match name {
                "c.csv" => format!("{},{}", random.u8(..2), random.choice(["idle", "busy"]).unwrap()),
                _ => format!("{:.2}", random.f64() * 10.0),
            };
            text += &format!("{time},{cells}\n");
            time += f64::from(if random.u8(..20) == 0 { 50 } else { random.u8(1..12) }) / 8.0;
        }
        (name, text)
    })
}

fn rig(spec: &str, seed: u64, rows: usize) -> Folder {
    let folder = Folder::with(&[("s", spec)]);
    logs(seed, rows).iter().for_each(|(name, text)| folder.append(name, text));
    folder
}

/// Runs a node for each group of components, and then an observer.
fn run(folder: &Folder, bus: &str, groups: &[&str], node_flags: &str) -> (Ran, Vec<Ran>) {
    let start = |group| Process::start(folder, &format!("node s --component {group} {bus} {node_flags}"));
    let nodes: Vec<Process> = groups.iter().map(start).collect();
    let nodes: Vec<Ran> = nodes.into_iter().map(Process::end).collect();
    assert!(nodes.iter().all(|node| node.code == 0 || node.code == 1), "{nodes:?}");
    (Process::start(folder, &format!("check s --format json {bus}")).end(), nodes)
}

/// All that a report says of the logs, in one order.
fn essence(mut report: Value) -> Value {
    for key in ["warnings", "notes"] {
        report[key].as_array_mut().unwrap().sort_by_key(Value::to_string);
    }
    report.as_object_mut().unwrap().retain(|key, _| key != "bus" && key != "recording");
    report
}

/// The first and last tick of each listed incident.
fn spans(property: &Value) -> Vec<Value> {
    property["incidents"].as_array().unwrap().iter().map(|one| json!([one["first_tick"], one["last_tick"]])).collect()
}

/// The observer's report is that of one process, and the nodes' own monitors have found the same.
#[track_caller]
fn assert_as_one_process(observer: &Ran, folder: &Folder) {
    let (report, alone) = (observer.json(), folder.run("check s --format json --strategy hub"));
    assert_eq!((observer.code, essence(report.clone())), (alone.code, essence(alone.json())));
    for (told, property) in
        report["bus"]["properties"].as_array().unwrap().iter().zip(report["properties"].as_array().unwrap())
    {
        assert_eq!((&told["ended"], &told["message_count"]), (&json!(true), &property["messages"]["decentralised"]));
        assert_eq!(told["verdicts"][0]["tick"], property["decentralised"]["tick"]);
    }
}

#[test]
fn a_hub_gives_the_report_of_one_process_however_components_share_nodes() {
    let Some(server) = Server::start() else { return };
    for (seed, groups) in [&["a", "b", "c"][..], &["c,a", "b"], &["a,b,c"]].into_iter().enumerate() {
        let folder = rig(RIG, seed as u64, [30_000, 300, 300][seed]);
        let (observer, nodes) = run(&folder, &format!("--bus {} --run r{seed}", server.url()), groups, "");
        assert_as_one_process(&observer, &folder);
        assert!(observer.json()["properties"][2]["violations"].as_u64() > Some(0) && nodes[0].code == 1, "{nodes:?}");
    }
}

#[test]
fn the_papers_example_has_its_senders_receivers_and_verdict() {
    let Some(server) = Server::start() else { return };
    let folder = Folder::with(&[("s", &std::fs::read_to_string(format!("{ROOT}/specs/paper.dmon")).unwrap())]);
    let bus = format!("--bus {} --run paper --strategy paper", server.url());
    let (observer, nodes) = run(&folder, &bus, &["A", "B", "C"], &format!("{ROOT}/traces/paper"));
    let told = &observer.json()["bus"]["properties"][0];
    let sent = |message: &Value| format!("{} {}>{}", message["tick"], message["from"], message["to"]).replace('"', "");
    let sent: Vec<String> = told["messages"].as_array().unwrap().iter().map(sent).collect();
    assert_eq!(sent, ["0 A>B", "0 B>A", "1 A>C", "1 B>C", "1 C>A", "2 A>B", "2 C>A"]);
    let verdict = &told["verdicts"][0];
    assert_eq!((&verdict["verdict"], &verdict["tick"], &verdict["by"]), (&json!("satisfied"), &json!(3), &json!("B")));
    assert!(
        nodes.iter().all(|node| node.code == 0 && node.out.contains("satisfied at tick 3, found by B")),
        "{nodes:?}"
    );
}

#[test]
fn rounds_agree_with_one_process_up_to_the_first_verdict() {
    let Some(server) = Server::start() else { return };
    let spec = format!(
        "{RIG} property calm = G(x & y -> F(z | !z & up)); property late = G F[0, 40] (x & z); property alone = G !stale;
        property torn = G((x & z -> X X y) & (!z -> X !y));"
    );
    for (seed, strategy) in (0..6).zip(["paper", "token", "quiet"].into_iter().cycle()) {
        let folder = rig(&spec, seed, 120);
        let groups: &[&str] = if seed < 3 { &["a", "b", "c"] } else { &["a,c", "b"] };
        let report =
            run(&folder, &format!("--bus {} --run r{seed} --strategy {strategy}", server.url()), groups, "").0.json();
        let alone = folder.run(&format!("check s --format json --strategy {strategy}")).json();
        // It would warn if the nodes' messages were others than the reference's.
        assert_eq!(essence(report.clone())["warnings"], essence(alone.clone())["warnings"]);
        for (at, property) in alone["properties"].as_array().unwrap().iter().enumerate() {
            let (told, found) = (&report["bus"]["properties"][at], &property["decentralised"]);
            let first = &told["verdicts"][0];
            assert_eq!(
                (&told["ended"], &first["tick"], &first["by"]),
                (&json!(true), &found["tick"], &found["by"]),
                "{strategy} {at}"
            );
            // The reference goes on after the nodes have ended, with the exact test that `torn` needs.
            assert_eq!(spans(&report["properties"][at]), spans(property), "{strategy} {at}");
            if property["verdict"] != "violated" {
                assert_eq!(report["properties"][at]["messages"], property["messages"], "{strategy} {at}");
            }
        }
    }
}

#[test]
fn logs_with_no_times_end_with_the_shortest() {
    let Some(server) = Server::start() else { return };
    let spec = "component a from \"a\" { prop x = x; } component b from \"b\" { prop y = y; } property calm = G !x; property both = G(x | y);";
    let folder = Folder::with(&[("s", spec), ("a", "x\n0\n1\n0\n0\n1\n1\n"), ("b", "y\n1\n1\n0\n1\n")]);
    let (observer, _) = run(&folder, &format!("--bus {} --run r", server.url()), &["a", "b"], "");
    assert_as_one_process(&observer, &folder);
    assert_eq!(
        (&observer.json()["ticks"], &observer.json()["warnings"][0]["kind"]),
        (&json!(4), &json!("uneven_length"))
    );
}

#[test]
fn a_gap_is_an_error_only_if_no_node_has_rows_in_it() {
    let Some(server) = Server::start() else { return };
    let spec = "tick = 1s; max_gap = 10s; component a from \"a\" { prop x = x; } component b from \"b\" { prop y = y; } property p = G(x -> y);";
    let folder = Folder::with(&[
        ("s", spec),
        ("a", "time_s,x\n0,0\n30,1\n38,0\n"),
        ("b", "time_s,y\n1,0\n9,0\n18,1\n27,0\n47,1\n"),
    ]);
    assert_as_one_process(&run(&folder, &format!("--bus {} --run bridged", server.url()), &["a", "b"], "").0, &folder);

    folder.append("b", "500,1\n501,1\n");
    let bus = format!("--bus {} --run broken", server.url());
    let [a, b] = ["a", "b"].map(|name| Process::start(&folder, &format!("node s --component {name} {bus}")));
    b.end().fails_with("b:7: no log has a row for");
    assert!(a.end().err.contains("the node of b has failed"));
    folder.run(&format!("check s {bus}")).fails_with("the node of b has failed: b:7: no log has a row for");
}

#[test]
fn killed_nodes_and_a_killed_server_change_nothing() {
    for (seed, strategy) in [(1, "hub"), (2, "hub"), (3, "hub"), (4, "paper")] {
        let Some(mut server) = Server::start() else { return };
        let spec =
            if strategy == "hub" { RIG.to_owned() } else { format!("{RIG} property calm = G(x & y -> F(z | up));") };
        let (folder, logs) = (Folder::with(&[("s", &spec)]), logs(seed, if strategy == "hub" { 4_000 } else { 400 }));
        let bus = format!("--bus {} --run r --strategy {strategy}", server.url());
        let start =
            |at: usize| Process::start(&folder, &format!("node s --component {} --follow {bus}", ["a", "b", "c"][at]));
        let (mut random, observer) =
            (fastrand::Rng::with_seed(seed), Process::start(&folder, &format!("check s --format json {bus}")));
        let mut nodes = [0, 1, 2].map(start);
        const PIECES: usize = 30;
        for piece in 0..PIECES {
            for (name, text) in &logs {
                folder.append(name, &text.as_bytes()[text.len() * piece / PIECES..text.len() * (piece + 1) / PIECES]);
            }
            std::thread::sleep(Duration::from_millis(random.u64(..60)));
            match random.usize(..14) {
                at @ 0..3 => {
                    nodes[at].signal("KILL");
                    nodes[at].child.wait().unwrap();
                    nodes[at] = start(at);
                }
                3 => server.crash(Duration::from_millis(random.u64(..300))),
                _ => {}
            }
        }
        nodes.iter_mut().for_each(|node| node.signal("INT"));
        let nodes = nodes.map(Process::end);
        assert!(nodes.iter().all(|node| node.code == 0 || node.code == 1), "{nodes:?}");
        let (observer, late) = (observer.end(), folder.run(&format!("check s --format json {bus}")));
        assert_eq!(essence(observer.json()), essence(late.json()));
        if strategy == "hub" {
            assert_as_one_process(&observer, &folder);
        } else {
            let (report, alone) = (observer.json(), folder.run("check s --format json").json());
            assert_eq!(report["properties"][4], alone["properties"][4]);
            assert_eq!(
                report["bus"]["properties"][4]["message_count"],
                alone["properties"][4]["messages"]["decentralised"]
            );
            assert_eq!(essence(report)["warnings"], essence(alone)["warnings"]);
        }
    }
}

#[test]
fn a_lost_node_leaves_its_properties_unsure_and_the_others_go_on() {
    let Some(server) = Server::start() else { return };
    let spec = "tick = 1s; patience = 1s; component a from \"a\" { prop x = x; } component b from \"b\" { prop y = y; }
        property calm = G !x; property both = G(x -> y); property dark = G !y;";
    let folder = Folder::with(&[("s", spec), ("a", "time_s,x\n0,0\n1,1\n2,0\n3,0\n"), ("b", "time_s,y\n0,0\n3,0\n")]);
    let bus = format!("--bus {} --run r", server.url());
    let [mut a, mut b] =
        ["a", "b"].map(|name| Process::start(&folder, &format!("node s --component {name} --follow {bus}")));
    let [observer, junit] =
        ["json", "junit"].map(|format| Process::start(&folder, &format!("check s --format {format} {bus}")));
    a.wait_for("both violated at 1 s");
    b.signal("KILL");
    // Had its silence been taken for "unchanged", this would break `both` again.
    folder.append("a", "8,1\n9,0\n");
    a.wait_for("the node of b is lost, so both, dark are unsure from tick 3 on");
    a.signal("INT");
    let report = observer.end().json();
    assert_eq!([0, 1].map(|at| report["properties"][at]["violations"].as_u64()), [Some(2), Some(1)]);
    let lost = report["warnings"].as_array().unwrap().iter().find(|warning| warning["kind"] == "lost_node").unwrap();
    assert!(lost["message"].as_str().unwrap().contains("both, dark are unsure from tick 3 on"), "{lost}");
    let unsure = [0, 1, 2].map(|at| report["bus"]["properties"][at]["unsure_from"].as_u64());
    assert_eq!(unsure, [None, Some(3), Some(3)]);
    let junit = junit.end().out;
    assert!(
        junit.contains("<skipped message=\"not checked from 3 s (tick 3) on") && !junit.contains("held"),
        "{junit}"
    );
    assert_eq!((a.end().code, &report["bus"]["nodes"][1]["state"]), (1, &json!("lost")));

    // Both come back, and the run is whole after all.
    folder.append("b", "7,1\n");
    let report = run(&folder, &bus, &["a", "b"], "").0.json();
    assert_eq!((&report["ticks"], &report["properties"][1]["violations"]), (&json!(10), &json!(1)));
    assert!(!report["warnings"].to_string().contains("lost_node"), "{report}");
}

#[test]
fn an_observer_that_is_stopped_with_no_server_says_what_it_lacks() {
    let Some(server) = Server::start() else { return };
    let (folder, bus) = (rig(RIG, 1, 50), format!("--bus {} --run r", server.url()));
    let _node = Process::start(&folder, &format!("node s --component a,b,c --follow {bus}"));
    let mut observer = Process::start(&folder, &format!("check s --follow {bus}"));
    observer.wait_for("violated at");
    drop(server);
    observer.wait_for("does not answer");
    observer.signal("INT");
    assert!(observer.end().out.contains("is not in this report"));
}

#[test]
fn with_no_reference_the_nodes_word_is_all() {
    let Some(server) = Server::start() else { return };
    let folder = rig(&RIG.replace("X z);", "X z) expect triggered;"), 5, 300);
    let (observer, _) = run(&folder, &format!("--bus {} --run r", server.url()), &["a", "b", "c"], "--no-reference");
    let (report, alone) = (observer.json(), folder.run("check s --format json --strategy hub").json());
    assert_eq!(
        (observer.code, &report["ticks"], &report["bus"]["bytes"]["reference"]),
        (1, &alone["ticks"], &json!(0))
    );
    for (ours, theirs) in report["properties"].as_array().unwrap().iter().zip(alone["properties"].as_array().unwrap()) {
        let kept = |of: &Value| {
            json!([
                of["verdict"],
                of["decentralised"],
                of["violations"],
                of["messages"]["decentralised"],
                spans(of),
                of["incidents"][0]["by"]
            ])
        };
        assert_eq!(kept(ours), kept(theirs));
        let nulls =
            [&ours["central"], &ours["max_delay"], &ours["messages"]["central"], &ours["incidents"][0]["delay"]];
        assert!(nulls.iter().all(|value| value.is_null()), "{ours}");
    }
    assert!(report["warnings"].to_string().contains("what close is expected to be is not checked"));
}

#[test]
fn another_spec_a_second_node_and_other_logs_are_refused() {
    let Some(server) = Server::start() else { return };
    let (folder, bus) = (rig(RIG, 1, 50), format!("--bus {} --run r", server.url()));
    let mut first = Process::start(&folder, &format!("node s --component a {bus}"));
    first.wait_for("there is no node for b, c yet");
    folder.run(&format!("node s --component a {bus}")).fails_with("already has a node for a");
    folder.append("other", RIG.replace("x > 5", "x > 6"));
    folder.run(&format!("node other --component b {bus}")).fails_with("has another spec than other");
    folder.run(&format!("check other {bus}")).fails_with("has another spec than other");
    folder.run(&format!("check s {bus} --strategy token")).fails_with("give `--strategy hub`");
    // A comment makes no other spec.
    folder.append("s", "\n# checked on Monday");
    assert_as_one_process(&run(&folder, &bus, &["b", "c"], "").0, &folder);
    assert_eq!(first.end().code, 1);

    assert_eq!(folder.run(&format!("node s --component a {bus}")).code, 1);
    folder.run(&format!("node s --component a,b {bus}")).fails_with("has a node with the components a");
    for other in [rig(RIG, 2, 50), rig(RIG, 1, 51), rig(RIG, 1, 49)] {
        other.run(&format!("node s --component a {bus}")).fails_with("was made with other logs: a.csv");
    }
    assert_as_one_process(&folder.run(&format!("check s --format json {bus}")), &folder);
}

#[test]
fn bad_messages_are_counted_and_passed_over() {
    let Some(server) = Server::start() else { return };
    let (folder, bus) = (rig(RIG, 1, 50), format!("--bus {} --run r", server.url()));
    let mut first = Process::start(&folder, &format!("node s --component a {bus}"));
    first.wait_for("there is no node for b, c yet");
    for message in [&b""[..], b"dm\x01 nonsense", &[7; 900_000]] {
        server.publish("decmon.r.node.0", message);
    }
    let (mut report, alone) =
        (run(&folder, &bus, &["b", "c"], "").0.json(), folder.run("check s --format json --strategy hub").json());
    let warning = report["warnings"].as_array_mut().unwrap().pop().unwrap();
    assert_eq!((&warning["kind"], &warning["count"]), (&json!("bad_message"), &json!(3)));
    assert_eq!(essence(report), essence(alone));
}

#[test]
fn a_run_is_bounded_in_size_and_age() {
    let Some(server) = Server::start() else { return };
    let (folder, bus) = (rig(RIG, 1, 60_000), format!("--bus {}", server.url()));
    folder.run(&format!("node s --component a,b,c {bus} --run full --run-size 1")).fails_with("a higher --run-size");
    let node = format!("node s --component a,b,c {bus} --run brief --keep-run 1s");
    assert_eq!(rig(RIG, 1, 5).run(&node).code.min(1), rig(RIG, 1, 5).run("check s").code);
    // Once nothing is left of it, its name is free for other logs.
    let (other, since) = (rig(RIG, 2, 50), Instant::now());
    while other.run(&node).code == 2 {
        assert!(since.elapsed() < PATIENCE);
        std::thread::sleep(Duration::from_millis(1_500));
    }
}

#[test]
fn secrets_let_a_process_in_and_are_never_shown() {
    let folder = rig(RIG, 1, 20);
    for (flags, secret) in
        [(&["--auth", "s3cr3t"][..], "s3cr3t"), (&["--user", "rig", "--pass", "s3cr3t/@"], "rig:s3cr3t%2F%40")]
    {
        let Some(server) = Server::with(&[&["-js"], flags].concat()) else { return };
        let bus = |secret: &str| format!("--bus nats://{secret}@127.0.0.1:{} --run r", server.port);
        let (observer, nodes) = run(&folder, &bus(secret), &["a,b,c"], "");
        assert_as_one_process(&observer, &folder);
        let refused = folder.run(&format!("check s {}", bus("s3cr3tly")));
        refused.fails_with("authorization violation");
        let mut by_name = folder.command(&format!("check s --bus {} --run r --format html", server.url()));
        let page = Ran::of(by_name.env("DECMON_BUS_SECRET", secret.replace("%2F%40", "/@")).output().unwrap());
        assert!(page.code < 2 && !format!("{observer:?}{nodes:?}{refused:?}{page:?}").contains("s3cr3t"), "{page:?}");
    }
}

#[test]
fn tls_checks_the_servers_certificate() {
    let folder = rig(RIG, 1, 20);
    let request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=rig -keyout key -out cert \
                   -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=critical,CA:FALSE";
    let made = Command::new("openssl").current_dir(folder.path("")).args(request.split_whitespace()).output();
    let [cert, key] = ["cert", "key"].map(|name| folder.path(name).display().to_string());
    if !made.is_ok_and(|made| made.status.success()) {
        return std::io::Write::write_all(
            &mut std::io::stderr(),
            b"the test of TLS is left out, since openssl is not installed\n",
        )
        .unwrap();
    }
    let Some(server) = Server::with(&["-js", "--tls", "--tlscert", &cert, "--tlskey", &key]) else { return };
    let bus = format!("--bus tls://127.0.0.1:{} --run r", server.port);
    assert_as_one_process(&run(&folder, &format!("{bus} --bus-ca cert"), &["a,b", "c"], "").0, &folder);
    folder.run(&format!("check s {bus}")).fails_with("--bus-ca");
}

#[test]
fn mistakes_on_the_command_line_have_cures() {
    let folder = rig(RIG, 1, 5);
    folder.run("node s --component a").fails_with("give --bus URL and --run NAME");
    folder.run("node s --component d --bus 127.0.0.1:1 --run r").fails_with("has no component `d`");
    folder.run("check s --bus 127.0.0.1:1 --run a.b").fails_with("cannot name a run");
    folder.run("check s . --bus 127.0.0.1:1 --run r").fails_with("an observer reads no logs");
    let Some(server) = Server::with(&[]) else { return };
    folder.run(&format!("check s --bus {} --run r", server.url())).fails_with("nats-server -js");
}
