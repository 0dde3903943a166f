//! Puts text on the screen. All text goes through here, which keeps it inert and within its area.

use ratatui::buffer::Buffer;
use ratatui::layout::{Margin, Rect};
use ratatui::style::Style;
use ratatui::widgets::{Block, BorderType, Borders, Clear, Widget};
use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

use super::theme::{CHOSEN, FAINT, Look, PLAIN, STRONG};
use crate::console::choices::{Panel, View};
use crate::console::geometry::{Drawn, rows};
use crate::console::state::{Scene, Ui};
use crate::report::words;
use crate::text::inert;

/// A space at which a line would rather not break.
pub const GLUE: &str = "\u{a0}";

/// Pieces of text with their styles, side by side.
#[derive(Clone, Default)]
pub struct Text(Vec<(String, Style)>);

pub fn text(piece: impl Into<String>, style: Style) -> Text {
    Text::default().then(piece, style)
}

impl Text {
    pub fn then(mut self, piece: impl Into<String>, style: Style) -> Text {
        self.0.push((piece.into(), style));
        self
    }

    pub fn plain(self, piece: impl Into<String>) -> Text {
        self.then(piece, PLAIN)
    }

    pub fn faint(self, piece: impl Into<String>) -> Text {
        self.then(piece, FAINT)
    }

    pub fn join(mut self, other: Text) -> Text {
        self.0.extend(other.0);
        self
    }
}

/// " 3-6 of 17", if only some are shown.
pub fn part(first: usize, room: u16, count: usize) -> String {
    if usize::from(room) < count && room > 0 {
        format!(" {}-{} of {count}", first + 1, first + usize::from(room))
    } else {
        String::new()
    }
}

pub struct Canvas<'a> {
    buffer: &'a mut Buffer,
    look: Look,
    pub ui: &'a Ui,
    pub scene: &'a Scene,
    pub drawn: Drawn,
}

impl<'a> Canvas<'a> {
    pub fn new(buffer: &'a mut Buffer, look: Look, ui: &'a Ui, scene: &'a Scene) -> Canvas<'a> {
        Canvas { buffer, look, ui, scene, drawn: Drawn { scroll_limit: 0, plots: 0, ..ui.drawn } }
    }

    pub fn finish(&mut self) -> Drawn {
        for cell in &mut self.buffer.content {
            self.look.apply(cell);
        }
        self.drawn
    }

    pub fn area(&self) -> Rect {
        self.buffer.area
    }

    fn spell(&self, piece: &str) -> String {
        self.spell_glued(piece).replace(GLUE, " ")
    }

    fn spell_glued(&self, piece: &str) -> String {
        if self.look.ascii { words::ascii(&inert(piece)) } else { inert(piece).into_owned() }
    }

    pub fn width(&self, text: &Text) -> u16 {
        text.0.iter().map(|piece| self.spell(&piece.0).width()).sum::<usize>().min(10_000) as u16
    }

    /// Sets one cell, if it is on the screen.
    pub fn cell(&mut self, x: u16, y: u16, symbol: &str, style: Style) {
        let symbol = if self.look.ascii {
            words::ascii(symbol).chars().last().into_iter().collect()
        } else {
            std::borrow::Cow::Borrowed(symbol)
        };
        if let Some(cell) = self.buffer.cell_mut((x, y)) {
            cell.reset();
            cell.set_symbol(&symbol).set_style(style);
        }
    }

    /// Sets a cell to a braille pattern, unless that is empty.
    pub fn dots(&mut self, x: u16, y: u16, dots: u8, style: Style) {
        if let Some(symbol) = char::from_u32(0x2800 + u32::from(dots)).filter(|_| dots != 0) {
            self.cell(x, y, symbol.encode_utf8(&mut [0; 4]), style);
        }
    }

    /// The same for a level line, which ASCII can draw better.
    pub fn dashes(&mut self, x: u16, y: u16, dots: u8, style: Style) {
        if self.look.ascii { self.cell(x, y, "-", style) } else { self.dots(x, y, dots, style) }
    }

    /// Writes a label into a row of a plot, as near to its left or right end as it hides no curve.
    fn place_label(&mut self, row: Rect, label: &Text, from_the_right: bool) {
        let width = self.width(label);
        let is_free = |&left: &u16| {
            let is_clear =
                |cell: &ratatui::buffer::Cell| cell.symbol() == " " || Some(cell.fg) == super::theme::LIMIT.fg;
            (left..left + width).all(|x| self.buffer.cell((x, row.y)).is_some_and(is_clear))
        };
        let mut places = row.x..(row.right() + 1).saturating_sub(width);
        let found = if from_the_right {
            places.clone().rfind(is_free).or(places.next_back())
        } else {
            places.clone().find(is_free).or(places.next())
        };
        if let Some(x) = found {
            self.line(Rect { x, width, ..row }, label);
        }
    }

    pub fn label(&mut self, row: Rect, label: &Text) {
        self.place_label(row, label, false);
    }

    pub fn label_right(&mut self, row: Rect, label: &Text) {
        self.place_label(row, label, true);
    }

    /// The title of a panel, marked if the user has chosen it, and with a sign if it is folded.
    pub fn title(&self, panel: Panel, name: &str) -> Text {
        let panels = self.ui.panels;
        let applies = self.ui.view == View::Monitors;
        let is_folded = applies && panels.folded[panel as usize] && panels.maximised.is_none();
        text(name, if applies && panels.chosen == Some(panel) { CHOSEN } else { STRONG }).faint(if is_folded {
            " ▸"
        } else {
            ""
        })
    }

    pub fn is_blank(&self, x: u16, y: u16) -> bool {
        self.buffer.cell((x, y)).is_some_and(|cell| cell.symbol() == " ")
    }

    /// Writes one line at the top of `area`, with `…` if it is cut. Returns what is left to its right.
    pub fn line(&mut self, area: Rect, text: &Text) -> Rect {
        let area = area.intersection(self.buffer.area);
        if area.is_empty() {
            return area;
        }
        let mut x = area.x;
        for (piece, style) in &text.0 {
            let style = Style::reset().patch(*style);
            x = self.buffer.set_stringn(x, area.y, self.spell(piece), usize::from(area.right() - x), style).0;
        }
        if self.width(text) > area.width {
            self.cell(area.right() - 1, area.y, if self.look.ascii { "~" } else { "…" }, FAINT);
        }
        Rect { x, width: area.right() - x, ..area }
    }

    pub fn line_right(&mut self, area: Rect, text: &Text) {
        let width = self.width(text).min(area.width);
        self.line(Rect { x: area.right() - width, width, ..area }, text);
    }

    pub fn fill(&mut self, area: Rect, style: Style) {
        self.buffer.set_style(area, style);
    }

    /// Clears an area and draws a border with a title. Returns the space inside, less a column on each side.
    pub fn frame(&mut self, area: Rect, title: &Text, border: BorderType, style: Style) -> Rect {
        let area = area.intersection(self.buffer.area);
        Clear.render(area, self.buffer);
        let borders = if area.height == 1 { Borders::TOP } else { Borders::ALL };
        Block::new().borders(borders).border_type(border).border_style(style).render(area, self.buffer);
        self.line(area.inner(Margin::new(1, 0)), &text(" ", PLAIN).join(title.clone()).plain(" "));
        area.inner(Margin::new(2, 1))
    }

    pub fn panel(&mut self, area: Rect, title: &Text) -> Rect {
        self.frame(area, title, BorderType::Rounded, FAINT)
    }

    /// A remark on the right of a frame's top border, if it leaves room for the title.
    pub fn caption(&mut self, area: Rect, title: &Text, caption: &Text) {
        if self.width(title) + self.width(caption) + 8 <= area.width {
            self.line_right(area.inner(Margin::new(1, 0)), &text(" ", PLAIN).join(caption.clone()).plain(" "));
        }
    }

    /// Breaks a line at spaces; at [`GLUE`], or within a word, only where it must. Later lines are indented a little
    /// more than the first.
    fn wrap(&self, line: &Text, width: u16) -> Vec<Text> {
        let chars: Vec<(char, Style)> = line
            .0
            .iter()
            .flat_map(|(piece, style)| self.spell_glued(piece).chars().map(|c| (c, *style)).collect::<Vec<_>>())
            .collect();
        let width = usize::from(width.max(4));
        let indent = (chars.iter().take_while(|c| c.0 == ' ').count() + 2).min(width / 3);
        let mut lines = Vec::new();
        let mut rest = &chars[..];
        while !rest.is_empty() || lines.is_empty() {
            let margin = if lines.is_empty() { 0 } else { indent };
            let fitting = rest
                .iter()
                .scan(margin, |used, c| {
                    *used += c.0.width().unwrap_or(0);
                    Some(*used)
                })
                .take_while(|&used| used <= width)
                .count();
            let last = |gap: &str| {
                rest.get(..=fitting)?
                    .iter()
                    .rposition(|c| gap.contains(c.0))
                    .filter(|&at| at + margin > indent && at > 1)
            };
            let (end, skip) = last(" ").or_else(|| last(GLUE)).map_or((fitting, 0), |at| (at, 1));
            let pieces =
                rest[..end].chunk_by(|a, b| a.1 == b.1).map(|run| (run.iter().map(|c| c.0).collect(), run[0].1));
            lines.push(text(" ".repeat(margin), PLAIN).join(Text(pieces.collect())));
            rest = &rest[end + skip..];
        }
        lines
    }

    /// The rows that these lines take, wrapped.
    pub fn height(&self, lines: &[Text], width: u16) -> u16 {
        rows(lines.iter().map(|line| self.wrap(line, width).len()).sum())
    }

    /// Writes wrapped lines, scrolled as far as the user has and the text allows.
    pub fn paragraphs(&mut self, area: Rect, lines: &[Text]) {
        let wrapped: Vec<Text> = lines.iter().flat_map(|line| self.wrap(line, area.width)).collect();
        let hidden = rows(wrapped.len()).saturating_sub(area.height);
        let scroll = self.ui.scroll.min(hidden);
        self.drawn.scroll_limit = self.drawn.scroll_limit.max(hidden);
        for (row, line) in area.rows().zip(wrapped.iter().skip(scroll.into())) {
            self.line(row, line);
        }
        if hidden > 0 && !area.is_empty() {
            let more = if scroll < hidden { " J▾ " } else { " K▴ " };
            self.line_right(Rect { y: area.bottom(), height: 1, ..area }, &text(more, FAINT));
        }
    }

    /// A table whose rows start with the mark of the chosen one, which hangs in the panel's margin.
    pub fn list(&mut self, area: Rect, rows: &[Vec<Text>], right: std::ops::Range<usize>) {
        self.table(Rect { x: area.x.saturating_sub(1), width: area.width + 1, ..area }, rows, right);
    }

    /// Writes rows of cells in columns as wide as their content. Columns from `right` on are aligned right, and those
    /// that do not fit are left out.
    pub fn table(&mut self, area: Rect, rows: &[Vec<Text>], right: std::ops::Range<usize>) {
        let mut rest = area;
        for column in 0..rows.iter().map(Vec::len).max().unwrap_or(0) {
            let width = rows.iter().filter_map(|row| Some(self.width(row.get(column)?))).max().unwrap_or(0);
            if width > rest.width && (right.contains(&column) || (rest.width < 12 && column > 0)) {
                return;
            }
            let cells = Rect { width: width.min(rest.width), ..rest };
            for (cell, text) in cells.rows().zip(rows).filter_map(|(cell, row)| Some((cell, row.get(column)?))) {
                if right.contains(&column) {
                    self.line_right(cell, text);
                } else {
                    self.line(cell, text);
                }
            }
            crate::console::geometry::cut_left(&mut rest, if width > 0 { width + 2 } else { 0 });
        }
    }
}
