//! Browsing, rules on trial, saving, and the arrangement of the screen.

use super::*;

const LOG: &str =
    "time,pack_volts,pack_amps,mode\n10,12.5,1,idle\n11,11.75,30,=run\n12,12.25,2,idle\n13,12.25,2,idle\n";

fn folder_with(files: &[(&str, &str)]) -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in files {
        std::fs::write(folder.path().join(name), text).unwrap();
    }
    folder
}

/// Opens a folder with no spec.
fn browse(folder: &Path) -> App {
    let (text, _) = crate::tools::init::draft(&[folder.to_owned()]).unwrap();
    let spec = Arc::new(Spec::unfinished("logs", &text, &[]).unwrap());
    let mut app = App::start(Setup::new(spec, Path::new(""), None, Mode::Recorded), &Options::default()).unwrap();
    wait(&mut app, |app| app.scene.inventory.is_complete);
    app
}

#[track_caller]
fn wait_for(app: &mut App, words: &str) -> String {
    let since = Instant::now();
    loop {
        app.pass(Duration::ZERO);
        let shown = screen(app, LARGE);
        if shown.contains(words) {
            return shown;
        }
        assert!(since.elapsed() < Duration::from_secs(30), "no {words} in\n{shown}");
        std::thread::sleep(Duration::from_millis(2));
    }
}

fn save_as(app: &mut App, key: &str, path: &Path) {
    press(app, key);
    app.key(KeyEvent::new(KeyCode::Char('u'), KeyModifiers::CONTROL));
    press(app, &format!("{}\n", path.display()));
}

#[test]
fn with_no_spec_a_signal_is_found_plotted_ruled_and_saved() {
    let (logs, specs) = (folder_with(&[("pack.csv", LOG)]), tempfile::tempdir().unwrap());
    let mut app = browse(logs.path());
    press(&mut app, "1nms3d25");
    assert!(screen(&mut app, SMALL).contains("text, last idle"));
    press(&mut app, "/vol pa\n\n");
    assert!(!wait_for(&mut app, "= 12.5").contains("pack_amps"));
    press(&mut app, "r");
    wait_for(&mut app, "compare the signal with a value, as in pack_volts > 0");
    press(&mut app, "> 11.5 & pack_a");
    wait_for(&mut app, "unknown proposition `pack_a`");
    press(&mut app, "\t < 20\n");
    wait_for(&mut app, "rule1 (unsaved)");
    for words in ["pack_amps = 30", "limit 11.5", "limit 20"] {
        wait_for(&mut app, words);
    }
    let spec = specs.path().join("pack.dmon");
    save_as(&mut app, "w", &spec);
    press(&mut app, "r");
    app.key(KeyEvent::new(KeyCode::Char('u'), KeyModifiers::CONTROL));
    press(&mut app, "amps = G(pack_ampz < 50");
    wait_for(&mut app, "did you mean `pack_amps`?");
    press(&mut app, "\n");
    wait_for(&mut app, "pack.csv has no column `pack_ampz`");
    app.key(KeyEvent::new(KeyCode::Char('u'), KeyModifiers::CONTROL));
    press(&mut app, "amps = G(pack_amps < 50)\n");
    wait_for(&mut app, "pack_amps < 50 came within 20 of its limit at 1 s");
    press(&mut app, "w");
    let written = std::fs::read_to_string(&spec).unwrap();
    assert!(
        written.ends_with(
            "\nproperty rule1 = G(pack_volts > 11.5 & pack_amps < 20);\n\nproperty amps = G(pack_amps < 50);\n"
        ),
        "{written}"
    );
    let mut engine =
        Engine::open(Setup::new(Arc::new(Spec::load(&spec, &[]).unwrap()), &spec, None, Mode::Recorded)).unwrap();
    engine.run(&mut crate::run::Plain, &Default::default()).unwrap();
    assert!(engine.monitors.properties[0].is_violated());
}

#[test]
fn a_spec_with_no_property_opens_and_two_signals_share_a_plot() {
    let folder = folder_with(&[("s.dmon", "tick = 1s; component c from \"pack.csv\" {}"), ("pack.csv", LOG)]);
    let spec = folder.path().join("s.dmon");
    assert!(Spec::load(&spec, &[]).is_err());
    let mut app = start(&spec, folder.path(), None);
    wait_for(&mut app, "3 signals");
    press(&mut app, "\nja");
    wait(&mut app, |app| {
        app.scene.plots.first().is_some_and(|plot| plot.curves.len() == 2 && plot.curves[1].now.is_some())
    });
    press(&mut app, "\n");
    wait(&mut app, |app| app.scene.plots.len() == 1 && app.scene.plots[0].curves.len() == 1);
}

#[test]
fn the_signals_in_sight_and_the_page_are_saved_and_no_log_is_written_over() {
    let spec = "tick = 1s; component c from \"*.csv\" { prop low = pack_volts < 12; } property up = G !low;";
    let (folder, out) = (folder_with(&[("s.dmon", spec), ("pack.csv", LOG)]), tempfile::tempdir().unwrap());
    let mut app = start(&folder.path().join("s.dmon"), folder.path(), None);
    press(&mut app, "5");
    wait_for(&mut app, "3 signals");
    press(&mut app, "/mode\n\n1G");
    wait_for(&mut app, "= idle");
    for (path, refusal) in [(folder.path().join("new.csv"), "as a log"), (folder.path().join("s.dmon"), "exists")] {
        save_as(&mut app, "c", &path);
        assert!(app.ui.notice.as_ref().unwrap().contains(refusal) && !folder.path().join("new.csv").exists());
        press(&mut app, "\x1b");
    }
    save_as(&mut app, "c", &out.path().join("seen.csv"));
    wait_for(&mut app, "wrote 4 rows");
    let expected =
        "time,tick,pack_volts,low,mode\n10,0,12.5,0,idle\n11,1,11.75,1,'=run\n12,2,12.25,0,idle\n13,3,12.25,0,idle\n";
    assert_eq!(std::fs::read_to_string(out.path().join("seen.csv")).unwrap(), expected);
    save_as(&mut app, "o", &out.path().join("page.html"));
    wait_for(&mut app, "page.html");
    wait(&mut app, |app| app.ui.notice.as_ref().is_some_and(|notice| notice.starts_with("wrote")));
    let mut engine = Engine::open(setup(&folder.path().join("s.dmon"), folder.path(), Mode::Recorded)).unwrap();
    let mut sketcher = crate::run::Sketcher::new(&engine.setup.spec, crate::run::Plain);
    engine.run(&mut sketcher, &Default::default()).unwrap();
    let report = crate::report::Report::new(&engine, Strategy::Paper).with_figures(sketcher.into_figures());
    let recording =
        crate::report::html::Recording { name: report.recording.clone(), report: Some(&report), error: None };
    let of_check = crate::report::html::page(&report.spec.text.name, &[recording], false);
    assert_eq!(std::fs::read_to_string(out.path().join("page.html")).unwrap(), of_check);
}

#[test]
fn enter_on_a_passing_rule_goes_to_its_closest_call_or_slowest_response() {
    let rules = "property broken = G(pack_amps < 2); property safe = G(pack_volts > 11); property quick = G(pack_amps > 9 -> F[0, 2] pack_amps < 9);";
    let folder =
        folder_with(&[("s", &format!("tick = 1s; component c from \"pack.csv\" {{}} {rules}")), ("pack.csv", LOG)]);
    let mut app = start(&folder.path().join("s"), folder.path(), None);
    for (property, words) in [(1, "came within 0.75 of its limit at 1 s"), (2, "the slowest response took 1s")] {
        press(&mut app, "Gj\n");
        assert_eq!((app.ui.property, app.ui.cursor), (property, Tick(1)));
        assert!(app.ui.notice.as_ref().unwrap().contains(words));
    }
}

#[test]
fn it_opens_at_the_first_incident_or_where_it_is_told_and_frames_the_trigger() {
    let mut app = example("drive");
    let shown = screen(&mut app, Size::new(160, 48));
    assert_eq!(app.ui.cursor, Tick(936));
    assert!(
        ["╭ chassis", "╭ driver", "╭ front", "╭ rear", "93.6 s of 240 s"].iter().all(|words| shown.contains(words)),
        "{shown}"
    );
    press(&mut app, "\n");
    assert_eq!(screen(&mut app, LARGE).matches("Why ✘").count(), 1);
    let (spec, logs) = example_paths("drive");
    let options = Options { at: Some("154.1s".into()), property: Some("rear_chime".into()), ..Options::default() };
    let mut app = App::start(setup(&spec, &logs, Mode::Recorded), &options).unwrap();
    wait(&mut app, |app| app.scene.status.phase == Phase::Done);
    app.refresh(Size::new(81, 24));
    assert_eq!((app.ui.property, app.ui.cursor), (2, Tick(1_541)));
    assert!(app.scene.window.range().contains(&Tick(1_521)) && app.scene.window.ticks == 1);
    let unknown = Options { property: Some("belt".into()), ..Options::default() };
    assert!(
        App::start(setup(&spec, &logs, Mode::Recorded), &unknown)
            .err()
            .unwrap()
            .to_string()
            .contains("did you mean `belts`?")
    );
}

#[test]
fn folding_and_maximising_give_the_signals_the_room() {
    let mut app = example("drive");
    let mut timeline = |keys| {
        press(&mut app, keys);
        draw(&mut app, LARGE, FULL);
        app.ui.drawn.layout.timeline.height
    };
    let [usual, folded, more_folded, maximised, again] = ["", "f", "vf", "\x1bz", "z"].map(&mut timeline);
    assert!(usual < folded && folded < more_folded && maximised == LARGE.height - 3 && again == more_folded);
}

#[test]
fn incidents_and_the_alarm_outlive_a_reload_after_a_rotation() {
    let spec = "tick = 1s; component c from \"log\" { prop x = x; } property calm = G !x;";
    let folder = folder_with(&[("s", spec), ("log", "time,x\n0.0,0\n1,1\n2,0\n")]);
    let mut app = start(&folder.path().join("s"), folder.path(), Some(1_000));
    wait(&mut app, |app| app.ui.alarm.is_some());
    std::fs::rename(folder.path().join("log"), folder.path().join("log.1")).unwrap();
    std::fs::write(folder.path().join("log"), "time,x\n3.0,0\n4,1\n5,0\n6,0\n").unwrap();
    wait(&mut app, |app| app.ui.cursor == Tick(5));
    // A file that was rotated a moment ago would be read again.
    std::fs::remove_file(folder.path().join("log.1")).unwrap();
    std::fs::write(folder.path().join("s"), format!("{spec} ")).unwrap();
    let shown = wait_for(&mut app, "1 earlier ✘");
    assert!(shown.contains("calm violated at 4 s (tick 1), and 1 more"), "{shown}");
    press(&mut app, "\n\x1b\n");
    let shown = screen(&mut app, LARGE);
    assert!(shown.contains("✘ calm violated at 1 s") && shown.contains("x = 1  log:3"), "{shown}");
    let page = folder.path().join("page.html");
    press(&mut app, "\x1b");
    save_as(&mut app, "o", &page);
    wait_for(&mut app, "wrote ");
    assert!(std::fs::read_to_string(page).unwrap().contains("not in this report: ✘ calm violated at 1 s"));
}

#[test]
fn a_plot_says_so_if_samples_lie_between_its_ticks() {
    let log = "time,x\n0.0,1\n0.3,99\n0.6,1\n1.0,1\n";
    let folder = folder_with(&[("s", "tick = 1s; component c from \"log\" {}"), ("log", log)]);
    let spec = Arc::new(Spec::load_unfinished(&folder.path().join("s"), &[]).unwrap());
    let setup = Setup::new(spec, &folder.path().join("s"), None, Mode::Recorded);
    let mut app = App::start(setup, &Options::default()).unwrap();
    wait(&mut app, |app| app.scene.inventory.is_complete);
    press(&mut app, "\n");
    wait_for(&mut app, "a tick shows only its last sample");
}
