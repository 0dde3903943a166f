mod workbench;

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use crossterm::event::{KeyCode, KeyEvent, KeyModifiers, MouseButton, MouseEvent, MouseEventKind};
use proptest::prelude::*;
use ratatui::buffer::Buffer;
use ratatui::layout::{Rect, Size};
use ratatui::style::Color;

use super::Options;
use super::choices::View;
use super::keys::{Action, BINDINGS};
use super::state::{App, Moment, Motion, Overlay};
use super::view::{self, Look};
use crate::logic::oracle::seeded;
use crate::monitor::{Budget, CACHE_BYTES, Detail, Machine, Strategy};
use crate::run::history::{Phase, Replayed};
use crate::run::{Engine, Monitors, Setup, Tap};
use crate::sample::{Flow, Signals};
use crate::source::input::Mode;
use crate::spec::Spec;
use crate::units::Tick;

const SMALL: Size = Size::new(80, 24);
const LARGE: Size = Size::new(200, 50);
const FULL: Look = Look { ascii: false, colour: true };

fn setup(spec: &Path, logs: &Path, mode: Mode) -> Setup {
    Setup::new(Arc::new(Spec::load_unfinished(spec, &[]).unwrap()), spec, Some(logs), mode)
}

fn start(spec: &Path, logs: &Path, keep: Option<u64>) -> App {
    let mode = if keep.is_some() { Mode::Live { from_end: false } } else { Mode::Recorded };
    let options = Options { spec_path: Some(spec.to_owned()), keep, mouse: true, ..Options::default() };
    let mut app = App::start(setup(spec, logs, mode), &options).unwrap();
    wait(&mut app, |app| keep.is_some() || app.scene.status.phase == Phase::Done);
    app
}

fn example_paths(name: &str) -> (PathBuf, PathBuf) {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    (root.join(format!("specs/{name}.dmon")), root.join("traces").join(name))
}

fn example(name: &str) -> App {
    let (spec, logs) = example_paths(name);
    start(&spec, &logs, None)
}

#[track_caller]
fn wait(app: &mut App, ready: impl Fn(&App) -> bool) {
    let since = Instant::now();
    loop {
        app.pass(Duration::ZERO);
        app.refresh(SMALL);
        if ready(app) {
            return;
        }
        assert!(since.elapsed() < Duration::from_secs(60), "{}", screen(app, SMALL));
        std::thread::sleep(Duration::from_millis(2));
    }
}

fn press(app: &mut App, keys: &str) {
    for key in keys.chars() {
        let special = [('\n', KeyCode::Enter), ('\x1b', KeyCode::Esc), ('\t', KeyCode::Tab)]
            .into_iter()
            .find(|special| special.0 == key);
        app.key(KeyEvent::new(special.map_or(KeyCode::Char(key), |special| special.1), KeyModifiers::NONE));
    }
}

fn draw(app: &mut App, size: Size, look: Look) -> Buffer {
    let mut buffer = Buffer::empty(Rect::new(0, 0, size.width, size.height));
    app.refresh(size);
    app.ui.drawn = view::draw(&app.ui, &app.scene, look, &mut buffer);
    buffer
}

fn text(buffer: &Buffer) -> String {
    let row = |cells: &[ratatui::buffer::Cell]| {
        cells.iter().map(|cell| cell.symbol()).collect::<String>().trim_end().to_owned() + "\n"
    };
    buffer.content.chunks(usize::from(buffer.area.width).max(1)).map(row).collect()
}

fn screen(app: &mut App, size: Size) -> String {
    text(&draw(app, size, FULL))
}

#[test]
fn each_view_matches_its_snapshot() {
    let mut app = example("drive");
    press(&mut app, "5");
    wait(&mut app, |app| app.scene.inventory.is_complete);
    press(&mut app, "1gnnl");
    for view in View::ALL {
        app.apply(Action::View(view));
        for size in [SMALL, LARGE] {
            let shown = screen(&mut app, size);
            insta::assert_snapshot!(format!("{view:?}_{size}").to_lowercase(), shown);
        }
    }
}

#[test]
fn every_view_draws_at_every_small_size() {
    let mut app = example("drive");
    for keys in ["1", "nnp", "\n", "m", "?", "2", "3", "4", "5", "\n", "1z", "vf", "!", "rs", "\x1b:"] {
        press(&mut app, keys);
        let widths = (0..=30).chain([45, 79, 120, 131, 141]);
        for (width, height) in
            widths.flat_map(|width| (0..=14).chain([23, 30, 39, 53]).map(move |height| (width, height)))
        {
            let buffer = draw(&mut app, Size::new(width, height), FULL);
            let shown = text(&buffer);
            let lines: Vec<&str> = shown.lines().collect();
            if width >= 20 && height >= 8 {
                assert!(
                    lines[0].contains('‖') && lines[2].starts_with(['╭', '┏', '─']),
                    "{keys} at {width}×{height}:\n{shown}"
                );
            }
        }
    }
}

#[test]
fn one_key_says_what_broke_when_where_and_who_knew() {
    let mut app = example("drive");
    press(&mut app, "\n");
    let shown = screen(&mut app, SMALL);
    for words in [
        "violated at 93.6 s (tick 936) for 5.7s",
        "front_belt was false: buckle = \"open\"  front.csv:376",
        "chassis knew 200ms",
    ] {
        assert!(shown.contains(words), "{shown}");
    }
    press(&mut app, "\x1b");
    assert!(screen(&mut app, SMALL).contains("│ front_belt "));
    press(&mut app, "p");
    assert!(screen(&mut app, SMALL).contains("= 57.6"));
    press(&mut app, "jj\n");
    assert!(screen(&mut app, SMALL).contains("F[0, 2s] chime was started at 152.1 s (tick 1521), because"));
}

#[test]
fn a_chosen_message_shows_its_obligation_and_its_reason() {
    let mut app = example("paper");
    press(&mut app, "gm");
    let shown = screen(&mut app, LARGE);
    assert!(shown.contains("(b@0 ∧ c@0) ∨ φ") && shown.contains("It goes to B, the first of their owners"), "{shown}");
    press(&mut app, "mmx");
    assert_eq!((app.ui.cursor, &app.ui.overlay), (Tick(1), &Overlay::Message(0)));
    assert!(screen(&mut app, LARGE).contains("X̄²c"));
}

#[test]
fn a_one_tick_pulse_and_its_verdict_show_at_every_zoom() {
    let folder = tempfile::tempdir().unwrap();
    let spec = folder.path().join("s.dmon");
    std::fs::write(&spec, "tick = 1ms; component c from \"log\" { prop pulse = x; } property calm = G !pulse;")
        .unwrap();
    std::fs::write(folder.path().join("log"), "time,x\n0.0,0\n1234.567,1\n1234.568,0\n3000,0\n").unwrap();
    let mut app = start(&spec, folder.path(), None);
    press(&mut app, ":1234567\n");
    for _ in 0..25 {
        let shown = screen(&mut app, SMALL);
        let lane = |name: &str| shown.lines().find(|line| line.starts_with(&format!("│ {name} "))).unwrap().to_owned();
        assert!(lane("pulse").contains(['▒', '▅']) && lane("Central").contains('✘'), "{shown}");
        press(&mut app, "+");
    }
}

#[test]
fn ascii_and_no_colour_leave_nothing_else_and_logs_cannot_steer() {
    let folder = tempfile::tempdir().unwrap();
    let spec = folder.path().join("s.dmon");
    std::fs::write(
        &spec,
        "component c from \"log\" { prop `p\x1b[2J` = `t\u{9b}é` ~ 'x'; } property calm \"\x07\" = G !`p\x1b[2J`;",
    )
    .unwrap();
    std::fs::write(folder.path().join("log"), "t\u{9b}é,n\na,1\nx\x1b]0;title\x07\u{202e},2\n").unwrap();
    for mut app in [start(&spec, folder.path(), None), example("drive")] {
        for keys in ["1", "\n", "2", "3", "4", "5", "!", "?", "1m"] {
            press(&mut app, keys);
            assert!(!screen(&mut app, LARGE).replace('\n', "").contains(crate::text::steers));
            let plain = draw(&mut app, LARGE, Look { ascii: true, colour: false });
            assert!(
                text(&plain).is_ascii()
                    && plain.content.iter().all(|cell| (cell.fg, cell.bg) == (Color::Reset, Color::Reset))
            );
        }
    }
}

#[test]
fn keys_play_filter_and_change_strategy_at_the_cursor() {
    let mut app = example("drive");
    press(&mut app, "g] ");
    app.pass(Duration::from_secs(3));
    assert_eq!((app.ui.cursor, app.ui.motion), (Tick(60), Motion::Playing));
    press(&mut app, " ss/rear_ch\n");
    let shown = screen(&mut app, SMALL);
    assert!(
        shown.contains("6 s of 240 s")
            && shown.contains("quiet")
            && shown.contains("rear_chime")
            && !shown.contains("belts"),
        "{shown}"
    );
    press(&mut app, "\x1bkk3d");
    assert_eq!(app.ui.cursor, Tick(936));
    let bar =
        MouseEvent { kind: MouseEventKind::Down(MouseButton::Left), column: 40, row: 1, modifiers: KeyModifiers::NONE };
    app.mouse(bar);
    assert_eq!(app.ui.cursor, Tick(1_200));
}

#[test]
fn the_hub_is_shown_with_its_messages_and_finds_what_a_restart_hides() {
    let folder = tempfile::tempdir().unwrap();
    let spec = folder.path().join("s.dmon");
    let components =
        "component a from \"log\" { prop ask = ask; prop off = ask > 1; } component b from \"log\" { prop lit = lit; }";
    let properties = "property lamp = G(ask -> G[0, 4] lit); property idle = G(off -> lit) using quiet;";
    std::fs::write(&spec, format!("{components} {properties}")).unwrap();
    std::fs::write(folder.path().join("log"), "ask,lit\n1,1\n0,0\n0,1\n0,0\n0,1\n").unwrap();
    let mut app = start(&spec, folder.path(), None);
    press(&mut app, "n");
    let shown = screen(&mut app, LARGE);
    for words in ["tick 3 of 4", "they had restarted", "never triggered", "quiet", "triggered once: 1 missed"] {
        assert!(shown.contains(words), "{words}: {shown}");
    }
    press(&mut app, "sss");
    let shown = screen(&mut app, LARGE);
    assert!(shown.contains("to a: ¬lit") && shown.contains("a knew 1 tick after"), "{shown}");
    press(&mut app, "l");
    let shown = screen(&mut app, LARGE);
    assert!(shown.contains("from b: ¬lit") && shown.contains("✘ violated at tick 3"), "{shown}");
}

#[test]
fn a_new_priority_order_runs_the_logs_again() {
    let mut app = example("paper");
    press(&mut app, "3G>>");
    wait(&mut app, |app| {
        app.scene.seats[0].iter().map(|id| id.0).eq([1, 2, 0]) && app.scene.status.phase == Phase::Done
    });
    let shown = screen(&mut app, LARGE);
    assert!(shown.contains("priority  B > C > A") && shown.contains("spec's order: 7 msgs, +2"), "{shown}");
}

#[test]
fn saving_the_spec_reloads_it_and_a_broken_one_changes_nothing() {
    let (folder, (original, logs)) = (tempfile::tempdir().unwrap(), example_paths("drive"));
    let (spec, written) = (folder.path().join("s.dmon"), std::fs::read_to_string(original).unwrap());
    std::fs::write(&spec, &written).unwrap();
    let mut app = start(&spec, &logs, None);
    press(&mut app, ":100s\n");
    std::fs::write(&spec, written.replace("speed < 20", "sped < 20")).unwrap();
    wait(
        &mut app,
        |app| matches!(&app.ui.overlay, Overlay::Problem(problem) if problem.contains("did you mean `speed`?")),
    );
    assert_eq!(app.scene.status.log_end, Tick(2_401));
    std::fs::write(&spec, written.replace("tick = 100ms;", "tick = 50ms;  ")).unwrap();
    wait(&mut app, |app| app.scene.status.log_end == Tick(4_801) && app.ui.cursor == Tick(2_000));
    assert_eq!(app.ui.overlay, Overlay::None);
}

#[test]
fn a_paused_watch_goes_on_monitoring_raises_the_alarm_and_keeps_its_window() {
    let folder = tempfile::tempdir().unwrap();
    let spec = folder.path().join("s.dmon");
    let components = "component a from \"a\" { prop x = x; } component b from \"b\" { prop y = y; }";
    std::fs::write(&spec, format!("tick = 1s; patience = 50ms; {components} property calm = G(y -> !x);")).unwrap();
    std::fs::write(folder.path().join("b"), "time,y\n0.0,1\n").unwrap();
    let mut log = std::fs::File::create(folder.path().join("a")).unwrap();
    let mut write = |text: String| std::io::Write::write_all(&mut log, text.as_bytes()).unwrap();
    write("time,x\n0.0,0\n10,0\n".into());
    let mut app = start(&spec, folder.path(), Some(1_000));
    wait(&mut app, |app| app.ui.cursor == Tick(9) && app.scene.status.sources[1].stalled);
    press(&mut app, "h");
    write("20,1\n21,0\n".into());
    wait(&mut app, |app| app.ui.alarm.is_some());
    let shown = screen(&mut app, SMALL);
    assert!(
        shown.contains("✘ calm violated at 20 s")
            && shown.contains("  8 s of")
            && shown.contains("stalled")
            && app.ui.ring,
        "{shown}"
    );
    press(&mut app, "\x1bG");
    write((22..5_000).map(|time| format!("{time},0\n")).collect());
    wait(&mut app, |app| app.ui.cursor == Tick(4_998));
    press(&mut app, "g");
    assert_eq!(app.ui.cursor, Tick(3_999));
}

#[test]
fn the_obligations_of_all_patterns_are_short() {
    let mut app = example("patterns");
    let mut longest = String::new();
    for _ in 0..55 {
        press(&mut app, "g");
        for _ in 0..30 {
            app.refresh(LARGE);
            let turns = app.scene.moment.panes.iter().chain([&app.scene.moment.central]).flat_map(|pane| &pane.turns);
            longest = turns
                .filter_map(|turn| turn.obligation.clone())
                .chain([longest])
                .max_by_key(|text| text.chars().count())
                .unwrap();
            assert!(!longest.contains("too large"));
            press(&mut app, "l");
        }
        press(&mut app, "j");
    }
    assert!(app.ui.property == 54 && longest.chars().count() < 500, "{longest}");
}

/// Collects the truths of every tick, straight from the sampler.
#[derive(Default)]
struct Truths(Vec<Vec<Option<bool>>>);

impl Tap for Truths {
    fn ticks(&mut self, _: &mut Monitors, _: Tick, count: u64, signals: &Signals) -> crate::error::Result<Flow> {
        self.0.extend((0..count).map(|_| signals.truths().to_vec()));
        Ok(Flow::Continue)
    }
}

/// What the panes show after running from tick 0 to the cursor, with no history and no checkpoint.
fn straight_run(app: &App, setup: Setup) -> Moment {
    let (ui, spec) = (&app.ui, setup.spec.clone());
    let (mut engine, mut truths) = (Engine::open(Setup { strategy: ui.strategy, ..setup }).unwrap(), Truths::default());
    engine.run(&mut truths, &Default::default()).unwrap();
    let mut machine =
        Machine::new(engine.monitors.properties[ui.property].trackers[0].plan.clone(), CACHE_BYTES, Budget::Unlimited);
    let (property, mut detail, mut moment) = (&spec.properties[ui.property], Detail::default(), Moment::default());
    for tick in 0..=ui.cursor.0 {
        let mut event = crate::logic::Props::NONE;
        let now = truths.0.get(tick as usize);
        if now.is_none_or(|now| event.gather(&property.props, |prop| now[prop.0].ok_or(())).is_ok()) {
            let event = now.map(|_| event);
            let outcome = machine.run(event, Some(&mut detail)).unwrap();
            if tick == ui.cursor.0 {
                let seen = Replayed {
                    tick: ui.cursor,
                    event,
                    inputs: [&[]; 2],
                    outcome: &outcome,
                    detail: &detail,
                    machine: &mut machine,
                };
                moment = Moment::new(seen, &spec, property, ui, 0..usize::MAX);
            }
        }
    }
    moment
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn any_keys_leave_the_panes_of_a_straight_run(
        name in prop::sample::select(&["drive", "rig", "paper"][..]),
        keys in prop::collection::vec((any::<prop::sample::Index>(), 0..4_000u64), 0..40),
    ) {
        let all: Vec<KeyCode> = BINDINGS.iter().flat_map(|binding| binding.keys).filter(|key| !matches!(key.1, Action::Reorder(_) | Action::TryRule | Action::SavePage | Action::SaveSignals)).map(|key| key.0).collect();
        let (mut app, (spec, logs)) = (example(name), example_paths(name));
        for (key, millis) in keys {
            app.key(KeyEvent::new(*key.get(&all), KeyModifiers::NONE));
            app.pass(Duration::from_millis(millis));
            draw(&mut app, SMALL, FULL);
        }
        press(&mut app, "\x1b1");
        if app.ui.strategy == Strategy::Hub {
            press(&mut app, "s");
        }
        app.refresh(Size::new(400, 50));
        prop_assert_eq!(&app.scene.moment, &straight_run(&app, setup(&spec, &logs, Mode::Recorded)));
    }
}
