//! Verdicts and causes, against the definitions.

use super::*;

#[test]
fn outgrown_local_monitors_count_as_the_hub_and_lose_nothing() {
    let each = |text: &dyn Fn(usize) -> String, join: &str| (0..24).map(text).collect::<Vec<_>>().join(join);
    let spec = format!(
        "component a from \"log\" {{ prop go = x; }} component b from \"log\" {{ {} }} property big = G(go -> {}); property small = G !go;",
        each(&|n| format!("prop p{n} = y;"), " "),
        each(&|n| format!("F[0, 2] p{n}"), " & "),
    );
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("log"), "x,y\n0,0\n1,0\n1,0\n0,0\n0,0\n").unwrap();
    let report = |strategy| {
        let adjust = |setup: &mut Setup| (setup.strategy, setup.budget) = (strategy, Budget::Unlimited);
        finish(engine(&spec, folder.path(), Mode::Recorded, adjust), &mut Plain).remove(0)
    };
    let (paper, hub) = (report(Strategy::Paper), report(Strategy::Hub));
    assert_eq!(paper["properties"][0], hub["properties"][0]);
    assert_eq!([0, 1].map(|at| paper["properties"][at]["strategy"].as_str()), [Some("hub"), Some("paper")]);
    assert_eq!(paper["properties"][0]["violations"], 2);
    assert!(paper["notes"].to_string().contains("outgrew the limit of 500,000 decision nodes at tick"));
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn skipping_laps_changes_no_result(formula in formulae(3, 3), rearm: bool, stretches in stretches(60, 8), room in 0..4usize) {
        let formula = if rearm { Formula::unary(Unary::Always(None), formula) } else { formula };
        let ((spec, rows), folder) = (timed_case(&formula, &stretches), tempfile::tempdir().unwrap());
        append(&folder.path().join("log"), rows.concat().as_bytes());
        let open = || engine(&spec, folder.path(), Mode::Recorded, |setup| (setup.all_strategies, setup.max_incidents) = (true, room));
        let reports = finish(open(), &mut Plain);
        prop_assert_eq!(&reports, &finish(open(), &mut Plodding));
        // Both runs work out causes alike, so those are held against the log.
        check_causes(&reports[0]["properties"][0], &flatten(&stretches), &rows)?;
    }
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn a_report_has_every_broken_demand_and_true_causes_live_and_recorded(formula in rules(150), stretches in stretches(160, 12)) {
        let (spec, rows) = timed_case(&formula, &stretches);
        let (recorded, live) = (tempfile::tempdir().unwrap(), tempfile::tempdir().unwrap());
        append(&recorded.path().join("log"), rows.concat().as_bytes());
        let adjust = |setup: &mut Setup| (setup.strategy, setup.max_incidents) = (Strategy::Hub, 10_000);
        let report = finish(engine(&spec, recorded.path(), Mode::Recorded, adjust), &mut Plain).remove(0);
        let (property, trace) = (&report["properties"][0], flatten(&stretches));
        let broken: Vec<u64> = oracle::broken(&formula, &trace).iter().map(|broken| broken.0 as u64).collect();
        check_causes(property, &trace, &rows)?;
        let mut reported = Vec::new();
        for incident in property["incidents"].as_array().unwrap() {
            let [first, last] = ["first_tick", "last_tick"].map(|key| incident[key].as_u64().unwrap());
            reported.extend(first..=last);
            prop_assert_eq!(incident["by"].is_string(), broken.contains(&first));
        }
        prop_assert!(broken.iter().all(|tick| reported.binary_search(tick).is_ok()));
        prop_assert!(reported == broken || !crate::demand::Demands::new(&formula).is_exact());
        prop_assert_eq!(property["triggers"]["missed"].as_u64(), oracle::triggers(&formula, &trace).map(|sum| sum.missed));
        let mut follower = engine(&spec, live.path(), LIVE, adjust);
        let mut announced = Vec::new();
        for row in &rows {
            append(&live.path().join("log"), row.as_bytes());
            poll(&mut follower);
            let monitored = &follower.monitors.properties[0];
            announced.push((follower.sampler.ticks(), monitored.tally(&monitored.trackers[0]).violations));
        }
        // Each violation is counted as soon as its tick has closed.
        prop_assert!(announced.iter().all(|&(closed, count)| count as usize == reported.partition_point(|&tick| tick < closed)));
        prop_assert_eq!(&finish(follower, &mut Plain)[0]["properties"], &report["properties"]);
    }
}

#[test]
fn a_cause_far_back_in_a_busy_window_names_a_row_with_the_same_event() {
    let spec = "component c from \"log\" { prop asked = x > 0; prop done = x < -1; } property p = G(asked -> F[0, 200000] done);";
    let folder = tempfile::tempdir().unwrap();
    let rows = (0..205_000).map(|tick| format!("{}\n", if tick < 3_000 { 0 } else { tick }));
    fs::write(folder.path().join("log"), format!("x\n{}", rows.collect::<String>())).unwrap();
    let report =
        finish(engine(spec, folder.path(), Mode::Recorded, |setup| setup.strategy = Strategy::Hub), &mut Plain);
    let started = &report[0]["properties"][0]["incidents"][0]["cause"]["started"];
    assert_eq!((&started["tick"], &started["propositions"][0]["columns"][0]["line"]), (&3_000.into(), &3_002.into()));
}
