//! Words that are keywords only where no name could stand, so that a spec may use any of them as a name.

use super::token::{Lexeme, Token};

const PAST_PREFIXES: [&str; 3] = ["previous", "once", "historically"];

/// Turns such words into keywords, from left to right.
pub fn mark_keywords(lexemes: &mut [Lexeme]) {
    let mut in_property = false;
    for at in 0..lexemes.len() {
        let token = |at: usize| lexemes.get(at).map(|lexeme| &lexeme.1);
        let before = at.checked_sub(1).and_then(token);
        let starts_item = matches!(before, None | Some(Token::Fixed(";" | "{" | "}")));
        if starts_item {
            in_property = token(at) == Some(&Token::Fixed("property"));
        }
        let Some(&Token::Name(word)) = token(at) else { continue };
        // The word that starts an item is no operand, though elsewhere it can be a name.
        let is_heading = at > 0
            && matches!(at.checked_sub(2).and_then(token), None | Some(Token::Fixed(";" | "{" | "}")))
            && matches!(before, Some(Token::Fixed("component" | "property" | "prop")));
        let follows_operand = !is_heading && before.is_some_and(ends_operand);
        let is_infix =
            |at: usize| token(at) == Some(&Token::Name("since")) && token(at + 1).is_some_and(starts_operand);
        let is_keyword = match word {
            _ if before == Some(&Token::Fixed("::")) => false,
            "const" | "signal" => starts_item && token(at + 1).is_some_and(Token::is_name),
            "expect" | "using" => in_property && follows_operand,
            "since" => follows_operand && is_infix(at),
            _ if PAST_PREFIXES.contains(&word) => {
                let is_clause = matches!(token(at + 1), Some(Token::Name("expect" | "using")))
                    && token(at + 2).is_some_and(Token::is_name);
                !is_heading && token(at + 1).is_some_and(starts_operand) && !is_infix(at + 1) && !is_clause
            }
            _ => false,
        };
        let all = ["const", "signal", "expect", "using", "since"].into_iter().chain(PAST_PREFIXES);
        if let Some(keyword) = all.into_iter().find(|keyword| is_keyword && *keyword == word) {
            lexemes[at].1 = Token::Fixed(keyword);
        }
    }
}

fn ends_operand(token: &Token) -> bool {
    token.is_name() || !matches!(token, Token::Fixed(_)) || *token == Token::Fixed(")")
}

/// Whether it starts an operand or a window, and cannot follow a name. So a `-` does not count.
fn starts_operand(token: &Token) -> bool {
    match token {
        Token::Fixed(word) => matches!(*word, "(" | "[" | "not" | "X" | "F" | "G"),
        Token::Text(_) | Token::Invalid => false,
        _ => true,
    }
}
