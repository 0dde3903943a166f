//! The lines in which the user types.

use ratatui::layout::Rect;
use ratatui::widgets::BorderType;

use super::canvas::{Canvas, Text, text};
use super::theme::{ACCENT, BAD, CHOSEN, FAINT, GOOD, PLAIN, STRONG, WARNING};
use crate::console::geometry::{cut_bottom, cut_top, first_shown, rows};
use crate::console::state::{Advice, Line, RulePrompt};

const MOST_CHOICES: usize = 5;

/// A line with its caret, which stays within `width` columns.
pub fn typed(line: &Line, width: u16) -> Text {
    let hidden = line.before.chars().count().saturating_sub(usize::from(width).saturating_sub(4));
    let before: String = line.before.chars().skip(hidden).collect();
    let mut after = line.after.chars();
    text(if hidden > 0 { "…" } else { "" }, FAINT)
        .plain(before)
        .then(after.next().unwrap_or(' '), CHOSEN)
        .plain(after.as_str())
}

/// A box at the bottom. The names to choose from lie above the line, which so stays in its place.
pub fn rule(canvas: &mut Canvas, mut body: Rect, prompt: &RulePrompt) {
    let advice = match &prompt.advice {
        Advice::None => text("enter drops the rule on trial, if there is one", FAINT),
        Advice::Sound(formula) => text("✔ ", GOOD).faint(formula),
        Advice::Doubtful(words) => text(" ! ", WARNING).plain(format!(" {words}")),
        Advice::Wrong(words) => text("✘ ", BAD).plain(words),
    };
    let shown = prompt.choices.len().min(MOST_CHOICES);
    let area = cut_bottom(&mut body, 5 + rows(shown));
    let title = text("Try a rule", STRONG);
    let mut inner = canvas.frame(area, &title, BorderType::Thick, ACCENT);
    canvas.caption(area, &title, &text("tab completes   enter runs   esc closes", FAINT));
    let first = first_shown(prompt.choice, prompt.choices.len(), shown);
    for (row, (at, name)) in cut_top(&mut inner, rows(shown)).rows().zip(prompt.choices.iter().enumerate().skip(first))
    {
        canvas.line(row, &text(name, if at == prompt.choice { CHOSEN } else { PLAIN }));
        if at == first && prompt.choices.len() > shown {
            canvas.line_right(row, &text(format!("↑↓ {} names", prompt.choices.len()), FAINT));
        }
    }
    let row = cut_top(&mut inner, 1);
    canvas.line(row, &text("> ", ACCENT).join(typed(&prompt.line, row.width.saturating_sub(2))));
    canvas.paragraphs(inner, &[advice]);
}
