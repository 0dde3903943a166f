//! Functions over windows and past operators: the cost must not follow the window's length.

use std::fmt::Write;
use std::path::Path;

use crate::measure::{case, check, once, side_by_side, table};

pub fn run(root: &Path) {
    table(&root.join("log.csv"), "time,x", 1_000_000, |random, _, line| {
        write!(line, "{}", random.u32(..1_000)).unwrap()
    });
    for test in [
        "mean(x, W) < 1000",
        "integral(x, W) >= 0",
        "lowest(x, W) >= 0",
        "highest(x, W) < 1000",
        "ago(x, W) < 1000",
        "samples(x, W) > 0",
        "count(x > 500, W) >= 0",
        "x >= 0 or once[W, W] x > 500",
        "historically[0, W] x >= 0",
        "x >= 0 or (x > 0 since[W, inf] x > 500)",
    ] {
        let [mut short, mut long] = [10, 100_000].map(|ticks| {
            let spec = format!(
                "tick = 1s; const W = {ticks}; component c from \"../log.csv\" {{ prop p = {test}; }} property rule = G p;"
            );
            check(&case(root, &format!("window{ticks}"), &spec))
        });
        let [short, long] = side_by_side(5, [&mut || once(&mut short), &mut || once(&mut long)]);
        println!("{test}: {short:.3} s for 10 ticks, {long:.3} s for 100,000, {:.2} times", long / short);
    }
}
