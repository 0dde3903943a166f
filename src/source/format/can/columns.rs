//! CAN logs whose header says which columns a line has: PEAK's TRC and SavvyCAN's CSV.

use super::frame::{Asc, Frame, bytes};
use crate::source::dbc::EXTENDED;
use crate::source::encoding::decode;
use crate::units::{Nanos, Unit};

pub struct Columns {
    /// A letter for each, as TRC's `$COLUMNS` has them. `E` is SavvyCAN's flag for an extended identifier.
    letters: String,
    is_trc: bool,
    pub started: Option<Nanos>,
}

impl Columns {
    pub fn find(head: &[&[u8]]) -> Option<Columns> {
        let lines: Vec<_> = head.iter().take(40).map(|line| decode(line.trim_ascii())).collect();
        let first = lines.first()?;
        // A spreadsheet may have saved it with another separator.
        let header = first.replace([';', '\t'], ",");
        if header.starts_with("Time Stamp,ID,Extended,") {
            let letters = if header.contains(",Dir,") { "OIEdBl" } else { "OIEBl" };
            return Some(Columns { letters: letters.into(), is_trc: false, started: None });
        }
        let setting =
            |key: &str| lines.iter().find_map(|line| line.strip_prefix(";$")?.strip_prefix(key)?.strip_prefix('='));
        let letters = match (setting("COLUMNS"), setting("FILEVERSION")) {
            (Some(columns), _) => &columns.replace([',', ' ', 'D'], ""),
            (_, Some("1.1")) => "NOTIL",
            (_, Some("1.2")) => "NOBTIL",
            (_, Some("1.3")) => "NOBTIRL",
            (_, Some("2.0")) => "NOTIdl",
            (_, None) if first.starts_with(";###") => "NOIL",
            _ => return None,
        };
        // It counts days as a spreadsheet does, in which 1970 starts at day 25,569.
        let days = setting("STARTTIME")
            .and_then(|days| days.parse::<f64>().ok())
            .filter(|days| (25_569.0..75_000.0).contains(days));
        let started = days.map(|days| Nanos(((days - 25_569.0) * 864e5).round() as i64 * 1_000_000));
        Some(Columns { letters: letters.into(), is_trc: true, started })
    }

    pub fn name(&self) -> &'static str {
        if self.is_trc { "PEAK TRC" } else { "SavvyCAN CSV" }
    }

    pub fn unit(&self) -> Unit {
        if self.is_trc { Unit::Millisecond } else { Unit::Microsecond }
    }

    pub fn read<'a>(&self, line: &'a str) -> Asc<'a> {
        if line.starts_with(';') || line.starts_with("Time Stamp") {
            Asc::Other
        } else {
            self.frame(line).unwrap_or(Asc::Broken)
        }
    }

    fn frame<'a>(&self, line: &'a str) -> Option<Asc<'a>> {
        const FD_LENGTHS: [usize; 16] = [0, 1, 2, 3, 4, 5, 6, 7, 8, 12, 16, 20, 24, 32, 48, 64];
        let mut words = line.split([' ', '\t', ',', ';']).filter(|word| !word.is_empty()).peekable();
        let mut frame = Frame { bus: "1", ..Frame::default() };
        let mut id = 0;
        let mut length = 0;
        let mut is_fd = false;
        let mut is_remote = false;
        for letter in self.letters.chars() {
            match (letter, words.next()?) {
                ('O', word) => frame.stamp = word,
                ('B', word) => frame.bus = word,
                ('T', "DT" | "Rx" | "Tx") => {}
                ('T', "FD" | "FB" | "FE" | "BI") => is_fd = true,
                ('T', "RR") => is_remote = true,
                ('T', "ST" | "ER" | "EC" | "EV" | "Warng" | "Error") | ('I', "FFFFFFFF") => {
                    return Some(Asc::Event(frame.stamp));
                }
                ('T', _) => return Some(Asc::Undecoded(frame.stamp)),
                ('I', word) => {
                    id = u32::from_str_radix(word, 16).ok()? | if self.is_trc && word.len() > 4 { EXTENDED } else { 0 }
                }
                ('E', word) if word.eq_ignore_ascii_case("true") => id |= EXTENDED,
                ('l', word) => length = word.parse().ok()?,
                ('L', word) => length = (*FD_LENGTHS.get(word.parse::<usize>().ok()?)?).min(if is_fd { 64 } else { 8 }),
                _ => {}
            }
        }
        if !is_remote && words.peek() != Some(&"RTR") {
            frame.id = Some(id);
            frame.data = bytes(&mut words, length, 16)?;
        }
        Some(Asc::Frame(frame))
    }
}
