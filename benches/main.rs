//! `cargo bench [-- GROUP]`: measures the real binary on generated logs. `docs/performance.md` has the method and the
//! figures. Memory and CPU time are read from `/proc`, so they need Linux.

mod binary;
mod bus;
mod check;
mod console;
mod demands;
mod live;
mod measure;
mod peers;
#[path = "../tests/support/server.rs"]
mod server;
#[path = "../tests/support/terminal.rs"]
mod terminal;
mod values;

fn main() {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    // `cargo test --all-targets` runs this too, without the flag.
    if !arguments.iter().any(|argument| argument == "--bench") {
        return;
    }
    let wanted = |group: &str| arguments.len() == 1 || arguments.iter().any(|argument| argument == group);
    let groups = [
        ("peers", peers::run as fn(&std::path::Path)),
        ("check", check::run),
        ("demands", demands::run),
        ("values", values::run),
        ("binary", binary::run),
        ("console", console::run),
        ("live", live::run),
        ("bus", bus::run),
    ];
    for (name, run) in groups.into_iter().filter(|group| wanted(group.0)) {
        println!("\n## {name}\n");
        run(tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap().path());
    }
}
