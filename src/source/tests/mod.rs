//! Reads logs of text through the reader, whole and byte by byte.

mod can;
mod damaged;
mod lines;
mod tables;
mod times;

use std::sync::Arc;

use super::output::Output;
use super::reader::Reader;
use super::*;
use crate::spec::{ColumnId, Spec};
pub use damaged::mutations;

const DBC: &str = r#"VERSION ""
NS_ :
BS_:
BU_: Engine Body
BO_ 256 Motor: 8 Engine
 SG_ Speed : 4|12@1+ (0.1,0) [0|0] "km/h" Body
 SG_ Torque : 23|12@0- (0.5,-10) [0|0] "Nm" Body
 SG_ Gear : 0|2@1+ (1,0) [0|0] "" Body
 SG_ Ratio : 32|32@1- (1,0) [0|0] "" Body
BO_ 2147483904 Cabin: 64 Body
 SG_ Page M : 0|8@1+ (1,0) [0|0] "" Engine
 SG_ Heat m0 : 8|8@1+ (1,0) [0|0] "" Engine
 SG_ Fan m1 : 8|8@1+ (1,0) [0|0] "" Engine
 SG_ Speed : 88|8@1+ (1,0) [0|0] "" Engine
BO_ 256 Twin: 8 Engine
 SG_ Short : 8|8@1+ (1,0) [0|0] ""
CM_ SG_ 256 Gear "in C:\\ and on
BO_ two lines\\";
BA_ "SystemSignalLongSymbol" SG_ 256 Short "A_long_name";
VAL_ 256 Gear 0 "Park" 1 "Drive" 18446744073709551615 "None";
SIG_VALTYPE_ 256 Ratio : 1;
"#;

/// What the body of a component asks of its log. With no `tick` in front, it is timed.
fn request(body: &str) -> Request {
    let (tick, body) = body.strip_prefix("untimed ").map_or(("tick = 1s;", body), |body| ("", body));
    let spec = Spec::parse("s", &format!("{tick} component c from \"log\" {{ {body} }} property p = true;")).unwrap();
    let wants = spec.columns.iter().enumerate().map(|(at, c)| Want {
        name: c.name.clone(),
        column: ColumnId(at),
        kind: c.kind,
        texts: Vec::new(),
    });
    let (format, timed) = (spec.components[0].format.clone(), spec.timing.tick.is_some());
    let database = format.dbc.as_ref().map(|_| Arc::new(Database::parse("dbc", DBC).unwrap()));
    Request { format, wants: wants.collect(), database, timed, ..Request::default() }
}

/// The rows as "time values; …", then each warning's kind and line; or the error. With `live`, the format is
/// detected as soon as it can be.
fn read_in(pieces: &[&[u8]], request: &Request, live: bool) -> String {
    let (mut reader, mut out) = (Reader::new(request.clone()), Output::new("log", request.timed));
    let fed = pieces.iter().try_for_each(|piece| {
        reader.push(piece, &mut out).and_then(|()| if live { reader.catch_up(false, &mut out) } else { Ok(()) })
    });
    if let Err(error) = fed.and_then(|()| reader.finish(false, &mut out)) {
        return error.to_string();
    }
    let mut rows = Vec::new();
    while let Some((row, cells)) = out.rows.take() {
        let time = if request.timed { row.time.seconds() } else { row.time.0.to_string() };
        rows.push(cells.iter().filter_map(Cell::value).fold(time, |text, value| format!("{text} {value}")));
    }
    let warnings =
        out.remarks.iter().filter(|remark| !remark.kind.is_note()).map(|r| format!("{:?}@{}", r.kind, r.line));
    let unbound =
        reader.schema().unbound.into_iter().map(|(column, why)| format!("{}: {why:?}", request.wants[column.0].name));
    rows.into_iter().chain(warnings).chain(unbound).collect::<Vec<_>>().join("; ")
}

/// Reads a log whole, and checks that a live reader gets the same from it byte by byte.
#[track_caller]
fn read(body: &str, log: impl AsRef<[u8]>) -> String {
    let (request, log) = (request(body), log.as_ref());
    let whole = read_in(&[log], &request, false);
    assert_eq!(
        read_in(&log.chunks(1 + log.len() / 300).collect::<Vec<_>>(), &request, true),
        whole,
        "live, on {}",
        decode(log)
    );
    whole
}

const SPEED: &str = "prop p = speed > 0;";
const TWO_ROWS: &str = "0.5 10.5; 1.5 20";
