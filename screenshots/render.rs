//! Takes the screenshots from the real console, in a pseudo-terminal. As a test, it checks that the pictures here
//! are today's; `UPDATE_SCREENSHOTS=1 cargo test --test screenshots` writes them again.
#![cfg(unix)]

mod svg;
#[path = "../tests/support/terminal.rs"]
mod terminal;

use std::path::Path;

use terminal::Terminal;

const DECMON: &str = env!("CARGO_BIN_EXE_decmon");

/// Replays an example and presses `keys`.
fn shoot(name: &str, example: &str, size: (u16, u16), keys: &str, palette: &svg::Palette) {
    let mut terminal =
        Terminal::start(&[DECMON, "replay", &format!("specs/{example}.dmon"), &format!("traces/{example}")], size);
    terminal.wait_for_index();
    terminal.press(keys);
    compare(name, terminal, palette);
}

fn compare(name: &str, mut terminal: Terminal, palette: &svg::Palette) {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("screenshots/{name}.svg"));
    if std::env::var_os("UPDATE_SCREENSHOTS").is_some() {
        terminal.settle();
        std::fs::write(&path, svg::render(terminal.parser.screen(), palette)).unwrap();
    }
    let stored = std::fs::read_to_string(&path).unwrap();
    while svg::render(terminal.parser.screen(), palette) != stored {
        let more = terminal.receive(std::time::Duration::from_secs(20));
        assert!(more.is_ok(), "{name}.svg is out of date; run `UPDATE_SCREENSHOTS=1 cargo test --test screenshots`");
    }
}

#[test]
fn monitors() {
    shoot("monitors", "drive", (170, 48), "gnnl", &svg::DARK);
}

#[test]
fn overview() {
    shoot("overview", "drive", (170, 48), ":120s\r", &svg::LIGHT);
}

#[test]
fn incidents() {
    shoot("incidents", "drive", (150, 26), "g2jjj", &svg::DARK);
}

#[test]
fn timing() {
    shoot("timing", "drive", (150, 44), "g3d", &svg::DARK);
}

#[test]
fn sources() {
    shoot("sources", "rig", (150, 26), "gn4j", &svg::DARK);
}

#[test]
fn signals() {
    let mut terminal = Terminal::start(&[DECMON, "replay", "traces/drive"], (150, 36));
    terminal.wait_for(" 8 signals ");
    terminal.press("/speed\r\r");
    terminal.wait_for("240 s");
    terminal.press("/\x15weight\r\rja:100s\r");
    terminal.wait_for("100 s of 240 s");
    terminal.press("/\x15\r");
    compare("signals", terminal, &svg::DARK);
}

#[test]
fn paper() {
    shoot("paper", "paper", (110, 28), "gll", &svg::DARK);
}

#[test]
fn markup_on_the_screen_stays_text() {
    let mut parser = vt100::Parser::new(1.try_into().unwrap(), 40.try_into().unwrap(), 0);
    parser.process(b"<script>&amp;</script>");
    assert!(svg::render(parser.screen(), &svg::DARK).contains(">&lt;script&gt;&amp;amp;&lt;/script&gt;<"));
}
