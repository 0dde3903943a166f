//! `decmon check` beside R2U2, Polars and release 0.1, and its growth with rows and properties.

use std::fmt::Write as _;
use std::io::Write as _;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::measure::{case, check, flag, megabytes, once, peer_script, side_by_side, table};

pub fn run(root: &Path) {
    r2u2(root);
    polars(root);
    candump(root);
    many_properties(root);
}

const FLAGS: &str = "tick = 1s;
    component A from \"../log.csv\" { prop a = a; }
    component B from \"../log.csv\" { prop b = b; }
    component C from \"../log.csv\" { prop c = c; }";

/// `a` and `b` hold at 30% of the rows and `c` at half, and then `b` and `c` wherever a rule would otherwise fail.
fn mended_log(path: &Path, rows: u64) {
    let (mut flags, mut waited) = ([false; 3], None);
    table(path, "#time,a,b,c", rows, |random, column, line| {
        if column == 0 {
            let [a, b, c] = [0.3, 0.3, 0.5].map(|chance| random.f64() < chance);
            let b = b || waited == Some(4);
            flags = [a, b, c || (a && !b)];
            waited = if b { None } else { waited.map(|ticks| ticks + 1).or(a.then_some(0)) };
        }
        flag(flags[column], line);
    });
}

fn passing(spec: &Path) -> Command {
    assert!(check(spec).output().unwrap().status.success(), "{} is violated", spec.display());
    check(spec)
}

/// Needs `r2u2_cli` on the path.
fn r2u2(root: &Path) {
    let (log, mut specs) = (root.join("log.csv"), Vec::new());
    mended_log(&log, 1_000_000);
    for (name, ours, theirs) in
        [("invariant", "a -> b | c", "a -> (b || c)"), ("deadline", "a -> F[0, 5] b", "a -> F[0,5] b")]
    {
        let spec = case(root, name, &format!("{FLAGS} property rule = G({ours});"));
        let folder = spec.parent().unwrap();
        std::fs::write(
            folder.join("spec.c2po"),
            format!("INPUT\n time: int;\n a, b, c: bool;\nFTSPEC\n G[0,999999] ({theirs});\n"),
        )
        .unwrap();
        let compiled = Command::new("r2u2_cli")
            .current_dir(folder)
            .args(["compile", "spec.c2po", "../log.csv", "-o", "."])
            .output();
        let (has_peer, mut decmon, mut r2u2) =
            (compiled.is_ok() && folder.join("spec.bin").exists(), passing(&spec), Command::new("r2u2_cli"));
        r2u2.arg("run").arg(folder.join("spec.bin")).arg(&log);
        let [time, peer] =
            side_by_side(9, [&mut || once(&mut decmon), &mut || if has_peer { once(&mut r2u2) } else { f64::NAN }]);
        println!(
            "G({ours}), 1,000,000 rows: {time:.3} s, {:.1} MB; R2U2 {peer:.3} s, {:.1} times as long",
            megabytes(&mut decmon),
            peer / time
        );
        specs.push(spec);
    }
    mended_log(&log, 20_000_000);
    for spec in specs {
        println!("  20,000,000 rows: {:.3} s, {:.1} MB", once(&mut passing(&spec)), megabytes(&mut check(&spec)));
    }
}

/// Needs Polars from PyPI. Its time is that of the scan alone, without starting Python.
fn polars(root: &Path) {
    let component = |(n, limit)| format!("component c{n} from \"log.csv\" {{ prop p{n} = v{n} > {limit}; }}\n");
    let components = [(3, 0), (17, 0), (38, -200)].map(component).concat();
    let spec = case(root, "wide", &format!("tick = 1s;\n{components}property rule = G(p3 & p17 -> p38);"));
    let (log, header) =
        (spec.with_file_name("log.csv"), (0..40).fold("time".to_owned(), |header, n| format!("{header},v{n}")));
    table(&log, &header, 900_000, |random, _, line| write!(line, "{:.4}", random.f64() * 200.0 - 100.0).unwrap());
    let mut scan = || {
        let printed = peer_script("scan.py").arg(&log).output().map(|output| output.stdout).unwrap_or_default();
        String::from_utf8_lossy(&printed).trim().parse().unwrap_or(f64::NAN)
    };
    let mut decmon = passing(&spec);
    let ([time, peer], size) =
        (side_by_side(9, [&mut || once(&mut decmon), &mut scan]), log.metadata().unwrap().len() / 1_000_000);
    println!(
        "40 float columns, {size} MB: {time:.3} s, {:.1} MB; Polars {peer:.3} s, {:.2} times as long",
        megabytes(&mut decmon),
        peer / time
    );
}

/// `DECMON_0_1` names a binary of that release.
fn candump(root: &Path) {
    let spec = "tick = 10ms;
        component engine from \"can.log\" { dbc = \"bus.dbc\"; prop fast = S0 > 30000; }
        component brake from \"can.log\" { dbc = \"bus.dbc\"; prop pressed = S7 > 60000; prop lit = S13 > 1000; }
        property rule = G(fast & pressed -> F[0, 100ms] lit);";
    let spec = case(root, "can", spec);
    let message = |n: u32| format!("BO_ {} M{n}: 8 X\n SG_ S{n} : 8|16@1+ (1,0) [0|0] \"\" X\n\n", 0x100 + n);
    std::fs::write(
        spec.with_file_name("bus.dbc"),
        format!("VERSION \"\"\n\nNS_ :\n\nBS_:\n\nBU_: X\n\n{}", (0..20).map(message).collect::<String>()),
    )
    .unwrap();
    let (mut log, mut random) = (
        std::io::BufWriter::new(std::fs::File::create(spec.with_file_name("can.log")).unwrap()),
        fastrand::Rng::with_seed(1),
    );
    for frame in 0..3_000_000u64 {
        let (seconds, micros) = (1_700_000_000 + frame / 2_000, frame % 2_000 * 500);
        writeln!(log, "({seconds}.{micros:06}) can0 {:03X}#{:016X}", 0x100 + frame % 20, random.u64(..)).unwrap();
    }
    drop(log);
    let mut release = std::env::var_os("DECMON_0_1").map(PathBuf::from).map(Command::new);
    release.iter_mut().for_each(|release| _ = release.arg("check").arg(&spec));
    let [time, old] =
        side_by_side(5, [&mut || once(&mut check(&spec)), &mut || release.as_mut().map_or(f64::NAN, once)]);
    println!(
        "candump, 3,000,000 frames: {time:.3} s, {:.1} MB; {:.2} of release 0.1's {old:.3} s",
        megabytes(&mut check(&spec)),
        time / old
    );
}

/// Each rule is over three of 20 flags. On the first log all hold, and on the second all are violated all the time.
fn many_properties(root: &Path) {
    let components: String =
        (0..20).map(|n| format!("component c{n} from \"../log.csv\" {{ prop p{n} = p{n}; }}\n")).collect();
    let header = (0..20).fold("time".to_owned(), |header, n| format!("{header},p{n}"));
    let property = |n: usize| {
        let [a, b, c] = [n % 10, 10 + n / 10 % 10, (n + 1 + n / 100) % 20];
        let demand = if n.is_multiple_of(2) { format!("p{b} | p{c}") } else { format!("F[0, 5] p{b}") };
        format!("property r{n} = G(p{a} -> {demand});\n")
    };
    for (what, rows, chance) in [("that hold", 100_000, 1.0), ("that are often violated", 20_000, 0.5)] {
        table(&root.join("log.csv"), &header, rows, |random, column, line| {
            flag(random.f64() < if column < 10 { 0.5 } else { chance }, line)
        });
        for count in [125, 250, 500, 1_000] {
            let spec = case(
                root,
                "many",
                &format!("tick = 1s;\n{components}{}", (0..count).map(property).collect::<String>()),
            );
            let [time] = side_by_side(3, [&mut || once(&mut check(&spec))]);
            println!(
                "{count} properties {what}, {rows} ticks: {time:.3} s, {:.2} ms each, {:.1} MB",
                time * 1e3 / count as f64,
                megabytes(&mut check(&spec))
            );
        }
    }
}
