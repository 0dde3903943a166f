//! `check --format html`.

mod support;

use std::fmt::Write;

use support::{Folder, NEVER_X, decmon};

#[test]
fn the_page_has_each_rule_incident_plot_and_cost() {
    let ran = decmon("check specs/drive.dmon traces/drive --format html");
    assert_eq!(ran.code, 1);
    for words in [
        "At speed, everyone seated is belted",
        "triggered once: 1 missed",
        "front_belt was false",
        "front.csv:376",
        "chassis knew 200ms (2 ticks) after the central monitor",
        ">trigger</text>",
        ">deadline</text>",
        "<text class=\"limit\"",
        "decmon replay specs/drive.dmon traces/drive --at 936 --property belts",
        "Cost on the bus",
    ] {
        assert!(ran.out.contains(words), "{words}");
    }
    for loading in ["<script", "src=", "<link", "url(", "@import", "href=\"h"] {
        assert!(!ran.out.contains(loading), "{loading}");
    }
}

#[test]
fn text_from_specs_and_logs_stays_text() {
    let spec = "component c from \"log.csv\" { prop `<i>` = `<b>` ~ 'x'; prop big = `<u>` > 1; } property p \"<img>\" = G(!`<i>` & big);";
    let log = "<b>,<u>\na,2\n</svg><script>x\u{1b}[2J,2\n\"<hr>,2,3\n";
    let page = Folder::with(&[("s", spec), ("<s>/log.csv", log)]).run("check s <s> --format html").out;
    assert!(page.contains("&lt;/svg&gt;&lt;script&gt;x"), "{page}");
    for markup in ["<i>", "<u>", "<img", "<script", "<hr", "<s>", "\u{1b}"] {
        assert!(!page.contains(markup), "{markup}");
    }
}

#[test]
fn several_recordings_open_with_a_table_of_all() {
    let folder = Folder::with(&[
        ("s", NEVER_X),
        ("good/log.csv", "time,x\n0,0\n"),
        ("bad/log.csv", "time,x\n0,1\n"),
        ("odd/log.csv", "time,y\n0,1\n"),
    ]);
    let ran = folder.run("check s good bad odd --format html");
    let table = ran.out.split_once("</table>").unwrap().0;
    let places = ["held so far", "✘ 1 incident", "could not be checked"].map(|words| table.find(words).unwrap());
    assert!(ran.code == 2 && places.is_sorted() && ran.out.matches("<html").count() == 1, "{table}");
    assert!(ran.out.contains("has no column `x`"));
}

#[test]
fn many_incidents_of_many_rules_keep_it_small() {
    let (mut random, mut log) = (fastrand::Rng::with_seed(1), "time,w,x,y,z\n".to_owned());
    for time in 0..6_000 {
        let [w, x, y, z] = [(); 4].map(|()| random.u32(..1_000));
        writeln!(log, "{time},{w},{x},{y},{z}").unwrap();
    }
    let rule = |n| format!("property p{n} = G(w > 990 -> F[120, 120](x + y > 1500 & z > {n})) using hub;");
    let spec = format!("tick = 1s; component c from \"log.csv\" {{}} {}", (0..24).map(rule).collect::<String>());
    let page = Folder::with(&[("s", &spec), ("log.csv", &log)]).run("check s --format html").out;
    assert!(page.len() < 5_000_000 && page.contains("The plot is left out"), "{}", page.len());
    assert!(page.split("<h3>").filter(|rule| rule.starts_with('p')).all(|rule| rule.matches("<svg").count() > 2));
}

#[test]
fn many_rules_against_recordings_take_several_tables() {
    let rules: String = (0..7).map(|n| format!("property rule{n} = G(x < {n});")).collect();
    let folder = Folder::with(&[("s", &format!("component c from \"log\" {{}} {rules}")), ("a/log", "x\n3\n")]);
    let page = folder.run("check s a a --format html").out;
    let tables: Vec<&str> = page.split("<table class=\"matrix\">").skip(1).collect();
    assert_eq!(tables.len(), 2);
    assert!(tables[0].contains("<th>rule4</th><th>Warnings") && tables[1].contains("Recording</th><th>rule5</th>"));
}
