//! The demand engine: what windows cost, and memory over a long log.

use std::path::Path;
use std::process::Command;

use crate::measure::{case, check, flag, megabytes, once, side_by_side, table};

const COMPONENTS: &str = "tick = 1s;
    component A from \"../log.csv\" { prop a = a; }
    component B from \"../log.csv\" { prop b = b; }
    component C from \"../log.csv\" { prop c = c; prop never = c > 1; }";

fn under_hub(root: &Path, name: &str, formula: &str) -> Command {
    let mut command = check(&case(root, name, &format!("{COMPONENTS} property p = {formula};")));
    command.args(["--strategy", "hub"]);
    command
}

fn flags(root: &Path, rows: u64) {
    table(&root.join("log.csv"), "time,a,b,c", rows, |random, _, line| flag(random.bool(), line));
}

pub fn run(root: &Path) {
    flags(root, 1_000_000);
    for formula in [
        "G(a -> F[0, 5] b)",
        "G(a -> F[0, 60000] b)",
        "G(a -> F[50000, 60000] b)",
        "G(a -> F[50, 200] (a & b))",
        "G(a -> G[100, 20000] b)",
        "G(a -> F never)",
        "G(a -> b W c)",
        "G(a -> b U[10, 5000] c)",
        "G(G[0, 3] a -> F[500, 600] b)",
        "G[0, 900000] F[0, 3000] G[0, 5] a",
        "G(a -> F[0, 800] (G[0, 3] b -> G[500, 2000] c))",
        "G(a -> F[5000, 5000] b | F[20000, 20000] c)",
        "G(a -> b U[3, 50] (c U[5, 900] !a))",
    ] {
        let (mut plain, mut windowed) =
            (under_hub(root, "plain", "G(a -> b | c)"), under_hub(root, "windowed", formula));
        let [plain, windowed] = side_by_side(5, [&mut || once(&mut plain), &mut || once(&mut windowed)]);
        println!("{formula}: {windowed:.3} s, {:.2} times a plain invariant's {plain:.3} s", windowed / plain);
    }
    for rows in [5_000_000, 50_000_000] {
        flags(root, rows);
        for formula in ["G(a -> F never)", "G(a -> F[50000, 60000] b)"] {
            println!("{formula}, {rows} rows: {:.1} MB", megabytes(&mut under_hub(root, "long", formula)));
        }
    }
}
