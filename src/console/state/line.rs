//! A line of text that is being typed.

use crossterm::event::{KeyCode, KeyEvent, KeyModifiers};

const MOST_BYTES: usize = 4_000;

/// What lies before the caret, and after it.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Line {
    pub before: String,
    pub after: String,
}

impl Line {
    pub fn new(before: impl Into<String>, after: impl Into<String>) -> Line {
        Line { before: before.into(), after: after.into() }
    }

    pub fn text(&self) -> String {
        format!("{}{}", self.before, self.after)
    }

    pub fn edit(&mut self, key: KeyEvent) {
        // AltGr comes as both Control and Alt.
        let is_control = key.modifiers.contains(KeyModifiers::CONTROL) && !key.modifiers.contains(KeyModifiers::ALT);
        match (key.code, is_control) {
            (KeyCode::Home, _) | (KeyCode::Char('a'), true) => *self = Line::new("", self.text()),
            (KeyCode::End, _) | (KeyCode::Char('e'), true) => *self = Line::new(self.text(), ""),
            (KeyCode::Char('u'), true) => self.before.clear(),
            (KeyCode::Char('k'), true) => self.after.clear(),
            (KeyCode::Char('w'), true) => {
                self.before.truncate(self.before.trim_end().rfind(' ').map_or(0, |space| space + 1))
            }
            (KeyCode::Backspace, _) | (KeyCode::Char('h'), true) => drop(self.before.pop()),
            (KeyCode::Delete, _) if !self.after.is_empty() => drop(self.after.remove(0)),
            (KeyCode::Left, _) if let Some(c) = self.before.pop() => self.after.insert(0, c),
            (KeyCode::Right, _) if !self.after.is_empty() => self.before.push(self.after.remove(0)),
            // The bracket that was put there beforehand is typed over.
            (KeyCode::Char(')'), false)
                if self.after == ")" && self.before.matches('(').count() == self.before.matches(')').count() + 1 =>
            {
                *self = Line::new(self.text(), "");
            }
            (KeyCode::Char(c), false) if self.before.len() + self.after.len() < MOST_BYTES => self.before.push(c),
            _ => {}
        }
    }

    /// The part of a name that the caret is at the end of.
    pub fn word(&self) -> &str {
        let is_quoted = self.before.matches('`').count() % 2 == 1;
        let end = if is_quoted { self.before.rfind('`').unwrap_or(0) } else { self.before.len() };
        let head = self.before[..end].trim_end_matches(|c: char| c.is_alphanumeric() || "_.:".contains(c));
        &self.before[head.len()..]
    }

    pub fn complete(&mut self, name: &str) {
        self.before.truncate(self.before.len() - self.word().len());
        self.before.push_str(name);
    }
}
