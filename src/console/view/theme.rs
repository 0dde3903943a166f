//! Colours and characters.
//!
//! Only the terminal's own colours are used, on its own background, so light and dark themes both work. Yellow is
//! only ever a background. Nothing is told by colour alone.

use ratatui::buffer::Cell;
use ratatui::style::{Color, Modifier, Style};

use crate::logic::Verdict;
use crate::spec::ComponentId;

#[derive(Clone, Copy, Debug)]
pub struct Look {
    pub ascii: bool,
    pub colour: bool,
}

pub const PLAIN: Style = Style::new();
pub const FAINT: Style = Style::new().add_modifier(Modifier::DIM);
pub const STRONG: Style = Style::new().add_modifier(Modifier::BOLD);
pub const CHOSEN: Style = STRONG.add_modifier(Modifier::REVERSED);
pub const ACCENT: Style = Style::new().fg(Color::Cyan);
pub const BAD: Style = STRONG.fg(Color::Red);
pub const GOOD: Style = STRONG.fg(Color::Green);
pub const ALARM: Style = STRONG.fg(Color::White).bg(Color::Red);
pub const LIMIT: Style = Style::new().fg(Color::Red);
pub const WARNING: Style = Style::new().fg(Color::Black).bg(Color::Yellow);

pub fn verdict(verdict: Verdict) -> Style {
    [GOOD, BAD, PLAIN][verdict as usize]
}

/// Red and green are kept for verdicts.
pub fn series(index: usize) -> Style {
    const COLOURS: [Color; 5] = [Color::Blue, Color::Magenta, Color::Cyan, Color::Indexed(172), Color::Indexed(103)];
    Style::new().fg(COLOURS[index % COLOURS.len()])
}

pub fn component(component: ComponentId) -> Style {
    series(component.0)
}

/// Eighths of a cell, from the bottom.
pub const BARS: [&str; 9] = [" ", "▁", "▂", "▃", "▄", "▅", "▆", "▇", "█"];

impl Look {
    /// The last thing done to each cell.
    pub fn apply(self, cell: &mut Cell) {
        if !self.colour {
            cell.modifier
                .set(Modifier::REVERSED, cell.bg != Color::Reset || cell.modifier.contains(Modifier::REVERSED));
            cell.fg = Color::Reset;
            cell.bg = Color::Reset;
        }
        if let Some(c) = cell.symbol().chars().find(|c| self.ascii && !c.is_ascii()) {
            cell.set_char(plain(c));
        }
    }
}

fn plain(c: char) -> char {
    match c {
        '─' | '╌' => '-',
        '━' | '═' | '▒' | '▃' | '▄' => '=',
        '│' | '║' | '┃' | '┊' | '‖' => '|',
        '▁' | '▂' => '_',
        '▶' | '▸' => '>',
        '◂' => '<',
        '▼' | '▾' => 'v',
        '▴' => '^',
        '●' => 'O',
        '•' | '▪' | '⠁'..='⣿' => '*',
        '÷' => '/',
        '▅'..='▏' | '■' => '#',
        '┌'..='╿' => '+',
        _ => '?',
    }
}
