//! Puts each record of a JSON array, or of a run of indented objects, on a line of its own.

use super::lines::MAX_LINE;
use crate::spec::settings::{Format, Syntax};

/// How far into a file its first record may start.
const MAX_LEAD: usize = 256;

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    /// The start of the file is held back until it shows whether lines are records.
    Undecided,
    Lines,
    Records,
}

pub struct Records {
    state: State,
    held: Vec<u8>,
    scanner: Scanner,
}

/// Follows the nesting of JSON text. The array around the records does not count.
#[derive(Default)]
struct Scanner {
    depth: usize,
    in_string: bool,
    escaped: bool,
    /// The last byte that is no blank.
    last: u8,
}

impl Scanner {
    /// Whether this byte cannot go on with the record, as when a logger was cut off and has started again.
    fn breaks_off(&self, byte: u8) -> bool {
        let is_out_of_place = match byte {
            b'\n' => self.in_string,
            b'[' | b'{' => !self.in_string && !b":,[".contains(&self.last),
            _ => byte == 0,
        };
        self.depth > 0 && is_out_of_place
    }

    /// Returns whether this byte ends a record.
    fn step(&mut self, byte: u8) -> bool {
        self.last = if byte.is_ascii_whitespace() { self.last } else { byte };
        match byte {
            _ if std::mem::take(&mut self.escaped) => {}
            b'\\' => self.escaped = self.in_string,
            b'"' => self.in_string = !self.in_string,
            b'{' if !self.in_string => self.depth += 1,
            b'}' if !self.in_string && self.depth > 0 => {
                self.depth -= 1;
                return self.depth == 0;
            }
            _ => {}
        }
        false
    }
}

/// What the start of a file shows.
fn judge(start: &[u8]) -> State {
    let text = start.trim_ascii_start();
    let (is_array, inside) = text.strip_prefix(b"[").map_or((false, text), |inside| (true, inside));
    let record = inside.trim_ascii_start();
    let Some(members) = record.strip_prefix(b"{") else {
        return if record.is_empty() && start.len() < MAX_LEAD { State::Undecided } else { State::Lines };
    };
    let is_line_end = |byte: &u8| matches!(byte, b'\n' | b'\r');
    let blanks = |text: &[u8]| text.iter().take_while(|byte| byte.is_ascii_whitespace()).any(is_line_end);
    match members.trim_ascii_start().first() {
        None if start.len() < MAX_LEAD => State::Undecided,
        // An array that has `[` on a line of its own, and then one record to a line, keeps its line numbers.
        Some(b'"') if blanks(members) || (is_array && !blanks(inside)) => State::Records,
        _ => State::Lines,
    }
}

impl Records {
    pub fn new(format: &Format) -> Records {
        let may_be_json = format.pattern.is_none() && format.syntax.is_none_or(|syntax| syntax == Syntax::Json);
        let state = if may_be_json { State::Undecided } else { State::Lines };
        Records { state, held: Vec::new(), scanner: Scanner::default() }
    }

    /// Whether lines are no longer those of the file.
    pub fn are_arranged(&self) -> bool {
        self.state == State::Records
    }

    /// Rewrites what has been added to `text` after its first `known` bytes.
    pub fn arrange(&mut self, text: &mut Vec<u8>, known: usize, is_last: bool) {
        if self.state == State::Lines {
            return;
        }
        self.held.extend(text.drain(known..));
        if self.state == State::Undecided {
            self.state = judge(&self.held[..self.held.len().min(MAX_LINE)]);
        }
        match self.state {
            State::Undecided if !is_last => {}
            State::Undecided | State::Lines => text.append(&mut self.held),
            State::Records => self.rewrite(text),
        }
    }

    fn rewrite(&mut self, text: &mut Vec<u8>) {
        for byte in self.held.drain(..) {
            if self.scanner.breaks_off(byte) {
                text.push(b'\n');
                self.scanner = Scanner::default();
            }
            let is_between = self.scanner.depth == 0 && !self.scanner.in_string;
            if is_between && (byte.is_ascii_whitespace() || b"[],\0".contains(&byte)) {
                continue;
            }
            text.push(if matches!(byte, b'\n' | b'\r') { b' ' } else { byte });
            if self.scanner.step(byte) {
                text.push(b'\n');
            }
        }
    }
}
