//! The parts that need no server. `tests/bus.rs` runs whole processes.

use std::path::Path;
use std::sync::Arc;

use proptest::prelude::*;

use super::address::{Access, Address, Login};
use super::envelope::{self, Encoder, Header, Kind, Life};
use super::layout::{Layout, TrackKind};
use super::packet::{
    Account, Datum, Farewell, Logs, Mark, Monitoring, Opening, Packet, Played, Progress, Report, Track, TrackValue,
};
use super::roster::{Received, Roster};
use super::rows::{Rows, Taken};
use super::seats::Seats;
use crate::demand::Demands;
use crate::demand::oracle::{flatten, rules, stretches};
use crate::logic::oracle::seeded;
use crate::logic::{Prop, Props, Verdict};
use crate::monitor::{self, Hub, MonitorId, Parties, Turn};
use crate::run::{Sent, Setup, Verdicts};
use crate::source::input::Mode;
use crate::source::{Cell, Content, Place};
use crate::spec::{ColumnId, ComponentId, Spec};
use crate::units::{Nanos, Tick};
use crate::value::Value;

const SPEC: &str = "tick = 1s;
    component a from \"a\" { prop x = x; prop same = x == b::y; }
    component b from \"b\" { prop y = y; }
    property by_hub = G(x -> F[0, 2] (y & same));
    property by_paper = G(y -> F x) using paper;
    property by_quiet = G(x | y) using quiet;";

fn layout() -> Arc<Layout> {
    let setup = Setup::new(Arc::new(Spec::parse("s", SPEC).unwrap()), Path::new("s"), None, Mode::Recorded);
    Arc::new(Layout::new(&Setup { strategy: monitor::Strategy::Hub, ..setup }))
}

fn rows(component: usize) -> Vec<Rows> {
    let cell = Cell { column: ColumnId(0), content: Content::Value(Value::Number(1.5)) };
    let row = |n: u64| Taken {
        tick: Tick(n),
        time: Nanos::SECOND.times(n),
        line: Place(n + 2),
        cells: [cell.clone()].into_iter().collect(),
    };
    vec![Rows::new(ComponentId(component), [row(0), row(1), row(3)].iter())]
}

/// A report with something of every kind in it.
fn report(layout: &Layout, component: usize) -> Packet {
    let (party, here) = (MonitorId(component as u8), [ComponentId(component)]);
    let tracks = layout.tracks.iter().enumerate().filter(|(_, track)| layout.author(**track) == here[0]);
    let track = |(id, kind): (usize, &TrackKind)| match kind {
        TrackKind::Own { .. } => None,
        TrackKind::Told { .. } => {
            Some(Track { id, changes: vec![(0, TrackValue::Flags(0)), (2, TrackValue::Flags(1))] })
        }
        TrackKind::Input(_) => Some(Track { id, changes: vec![(1, TrackValue::Input(Datum::Whole(1), true))] }),
    };
    let turns =
        vec![(Tick(0), Turn { monitor: party, verdict: Verdict::Open, message: Some(vec![component as u8 | 2]) })];
    let played = Played { property: 2, reached: Tick(4), turns };
    let run = Verdicts { verdict: Verdict::Violated, first: Tick(1), last: Tick(2), by: party, delay: 1 };
    let messages = vec![Sent { tick: Tick(0), from: party, to: None, bits: 2 }];
    let account = Account { checked: Tick(4), verdicts: vec![run], messages, ..Account::default() };
    Packet::Report(Box::new(Report {
        opening: Some(Opening { first_row: Some(Nanos::ZERO), wall: None, is_final: true }),
        progress: Progress { closed: Tick(4), checked: Tick(3), reach: Some(Nanos::SECOND), logs: Logs::Ended },
        marks: vec![Mark { rows: 3, digest: 7 }],
        monitoring: Monitoring {
            tracks: tracks.filter_map(track).collect(),
            rounds: vec![played],
            accounts: [account].into_iter().filter(|_| component == 0).collect(),
        },
        ..Report::default()
    }))
}

/// The messages of a short run.
fn stream(layout: &Layout) -> Vec<Vec<u8>> {
    let of_node = |component: usize| {
        let mut encoder = Encoder::new(layout.fingerprint, Life([component as u8; 6]));
        let hello = Packet::Hello { components: vec![ComponentId(component)], gives_reference: true };
        let (hello, rows) = (
            encoder.encode(Kind::Packet, &hello),
            encoder.encode(Kind::Rows, &rows(component)[..1 - component].to_vec()),
        );
        [hello, rows, encoder.encode(Kind::Packet, &report(layout, component))].concat()
    };
    [of_node(0), of_node(1)].concat()
}

/// Takes messages as the node of `a` does. Gives the reports that counted, and the messages that were passed over.
fn receive(layout: &Arc<Layout>, messages: &[Vec<u8>]) -> crate::error::Result<(usize, u64)> {
    let (mut roster, mut seats, mut reports) =
        (Roster::new(layout.clone()), Seats::new(layout.clone(), &[ComponentId(0)])?, 0);
    for placed in &layout.properties {
        let own = placed.components.iter().position(|id| id.0 == 0).unwrap();
        seats.add_own(placed.own_track(MonitorId(own as u8)), &mut [(Tick(0), TrackValue::Flags(0))].into_iter());
    }
    for message in messages {
        if let Some(Received::Report { member, report, rows }) = roster.receive(message)? {
            rows.iter().for_each(|rows| rows.add_to(&mut Default::default()));
            seats.hear(&roster.members[member].components, &report.monitoring);
            reports += 1;
        }
        if let Some(grid) = roster.grid() {
            seats.play(&roster, grid)?;
        }
    }
    Ok((reports, roster.bad_messages))
}

/// A run that a server has stored must open in later releases.
#[test]
fn version_1_keeps_its_bytes() {
    let hex = |message: &Vec<u8>| message.iter().map(|byte| format!("{byte:02x}")).collect::<String>();
    insta::assert_snapshot!(stream(&layout()).iter().map(hex).collect::<Vec<_>>().join("\n"));
}

#[test]
fn a_repeated_message_counts_once_and_a_missing_one_is_an_error() {
    let (layout, stream) = (layout(), stream(&layout()));
    assert_eq!(receive(&layout, &stream), Ok((2, 0)));
    assert_eq!(
        receive(&layout, &stream.iter().flat_map(|message| [message.clone(), message.clone()]).collect::<Vec<_>>()),
        Ok((2, 0))
    );
    let (header, piece) = envelope::open(&stream[2]).unwrap();
    let later = envelope::encode(Header { number: header.number + 1, ..header }, piece);
    assert!(receive(&layout, &[stream[0].clone(), later]).unwrap_err().to_string().contains("are missing"));
}

#[test]
fn a_new_life_silences_the_old() {
    let (layout, stream) = (layout(), stream(&layout()));
    let hello = Packet::Hello { components: vec![ComponentId(0)], gives_reference: true };
    let newer = Encoder::new(layout.fingerprint, Life([9; 6])).encode(Kind::Packet, &hello);
    assert_eq!(receive(&layout, &[&stream[..2], &newer, &stream[2..]].concat()), Ok((1, 0)));
}

#[test]
fn a_long_letter_goes_in_pieces() {
    let (layout, mut encoder) = (layout(), Encoder::new(layout().fingerprint, Life([1; 6])));
    let hello =
        encoder.encode(Kind::Packet, &Packet::Hello { components: vec![ComponentId(0)], gives_reference: true });
    let long = Report { farewell: Some(Farewell::Failed("x".repeat(200_000))), ..Report::default() };
    let pieces = encoder.encode(Kind::Packet, &Packet::Report(Box::new(long)));
    assert_eq!((pieces.len(), receive(&layout, &[hello, pieces].concat())), (4, Ok((1, 0))));
}

#[test]
fn secrets_are_split_off_an_address() {
    let address = |url| Address::new(url, "r", Access::default());
    let parts = |url| address(url).map(|address| (address.to_string(), address.login)).ok();
    let password = Login::Password { user: "me".into(), password: "p@ss:w/rd".into() };
    assert!(parts("tls://me:p@ss:w%2Frd@[::1]:4443/") == Some(("run r at tls://[::1]:4443".into(), Some(password))));
    assert!(parts("t0ken@bench") == Some(("run r at nats://bench".into(), Some(Login::Token("t0ken".into())))));
    for url in ["nats://me:hunter2", "http://hunter2@bench", "nats://bench?token=hunter2", "nats://hunter2@"] {
        assert!(address(url).is_err_and(|error| !error.to_string().contains("hunter2")), "{url}");
    }
}

proptest! {
    #![proptest_config(seeded(2_000))]

    /// The checksum is made good again, so that the damage reaches the decoder and the monitors.
    #[test]
    fn damaged_messages_cause_no_panic(changes in prop::collection::vec((0..6usize, any::<usize>(), any::<u8>(), 0..4u8), 1..4)) {
        thread_local!(static LAYOUT: Arc<Layout> = layout());
        let layout = LAYOUT.with(Arc::clone);
        let mut stream = stream(&layout);
        for (message, at, byte, how) in changes {
            let (header, piece) = envelope::open(&stream[message]).unwrap();
            let (mut piece, at) = (piece.to_vec(), at % (piece.len() + 1));
            match how {
                0 => piece.truncate(at),
                1 => drop(piece.splice(at..at, [byte | 0x80; 8])),
                2 => drop(piece.splice(at..(at + 1).min(piece.len()), [byte % 4])),
                _ => drop(piece.splice(at..(at + 1).min(piece.len()), [byte])),
            }
            stream[message] = envelope::encode(header, &piece);
        }
        match receive(&layout, &stream) {
            Ok((reports, bad)) => prop_assert!(reports <= 2 && bad <= 6),
            Err(error) => prop_assert!(error.to_string().contains("no message of its strategy"), "{}", error),
        }
    }

    #[test]
    fn any_other_change_fails_the_checksum(message in 0..6usize, at: usize, flip in 1..=255u8) {
        let mut message = stream(&layout()).swap_remove(message);
        let at = at % message.len();
        message[at] ^= flip;
        prop_assert!(envelope::open(&message).is_none());
    }

    #[test]
    fn numbers_and_rows_arrive_exactly(number in prop_oneof![any::<f64>(), any::<f32>().prop_map(f64::from), any::<i32>().prop_map(|n| f64::from(n) / 1e3)], times: [i64; 3], lines: [u64; 3]) {
        let cell = Cell { column: ColumnId(3), content: Content::Value(Value::Number(number)) };
        let row = |at: usize| Taken { tick: Tick(at as u64 * 7), time: Nanos(times[at]), line: Place(lines[at]), cells: vec![cell.clone(); at].into() };
        let (sent, mut arrived) = ([0, 1, 2].map(row), Default::default());
        let bytes = postcard::to_stdvec(&Rows::new(ComponentId(0), sent.iter())).unwrap();
        envelope::decode::<Rows>(&bytes).unwrap().add_to(&mut arrived);
        prop_assert_eq!(format!("{arrived:?}"), format!("{sent:?}"));
    }

    #[test]
    fn a_hub_that_is_told_only_parts_finds_what_a_central_engine_does(formula in rules(6), stretches in stretches(6, 10), owners in [0..3usize, 0..3, 0..3], spare in 0..3usize) {
        // Propositions that the formula does not have decide who is the hub.
        let owner = |prop: u8| owners.get(usize::from(prop)).copied().unwrap_or(spare);
        let owns = [0, 1, 2].map(|party| (0..7).filter(|&prop| owner(prop) == party).map(Prop).collect::<Props>());
        let hub = Hub::new(&formula, &owns, &Parties::alone(3));
        let (view, stand_ins) = hub.view(&formula, Props::NONE).unwrap();
        let (mut central, mut apart) = (Demands::new(&formula), Demands::new(&view));
        for event in flatten(&stretches) {
            let mut seen = event & hub.known_to(hub.id);
            for (party, props) in (0..).map(MonitorId).zip(&stand_ins) {
                props.iter().zip(0..).for_each(|(&prop, place)| seen.set(prop, hub.values(party, &event).has(Prop(place))));
            }
            prop_assert_eq!(apart.advance(&seen, 1), central.advance(&event, 1), "{:?}", view);
        }
    }
}
