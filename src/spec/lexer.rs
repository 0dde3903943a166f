//! From text to tokens. Temporal operators are keywords only inside a formula.

use super::token::KEYWORDS;
pub use super::token::{Lexeme, Token};
use super::{Diagnostic, Span};
use crate::units::{Nanos, Unit};

/// Each sign, longest first, and the token that it spells.
#[rustfmt::skip]
const SIGNS: [(&str, &str); 38] = [
    ("::", "::"), ("<->", "<->"), ("->", "->"), ("→", "->"), ("↔", "<->"), ("==", "=="), ("!=", "!="), ("<=", "<="), (">=", ">="),
    ("≠", "!="), ("≤", "<="), ("≥", ">="), ("&&", "and"), ("||", "or"), ("&", "and"), ("|", "or"), ("∧", "and"),
    ("∨", "or"), ("!", "not"), ("¬", "not"), ("**", "**"), ("<", "<"), (">", ">"), ("~", "~"), ("+", "+"), ("-", "-"),
    ("*", "*"), ("/", "/"), ("%", "%"), ("=", "="), (";", ";"), (",", ","), ("(", "("), (")", ")"), ("[", "["),
    ("]", "]"), ("{", "{"), ("}", "}"),
];

/// Text with this many faults is no spec, and the rest of it is not read.
const MAX_FAULTS: usize = 1_000;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Mode {
    Plain,
    /// Between `property` and its `=`.
    Heading,
    Formula,
}

/// A `;` is put in after each token that ends at one of `mended`.
pub fn tokens<'a>(text: &'a str, mode: Mode, mended: &[usize], problems: &mut Vec<Diagnostic>) -> Vec<Lexeme<'a>> {
    let mut lexemes = scan(text, mode, mended, problems);
    super::words::mark_keywords(&mut lexemes);
    lexemes
}

fn scan<'a>(text: &'a str, mut mode: Mode, mended: &[usize], problems: &mut Vec<Diagnostic>) -> Vec<Lexeme<'a>> {
    let mut lexemes = Vec::<Lexeme>::new();
    let mut at = 0;
    loop {
        at = text.len() - text[at..].trim_start().len();
        let rest = &text[at..];
        let Some(first) = rest.chars().next().filter(|_| problems.len() < MAX_FAULTS) else { return lexemes };
        // On either side of `::` a word is a name, also one such as `X`.
        let is_qualified = matches!(lexemes.last(), Some((_, Token::Fixed("::"), _)))
            || (first.is_alphabetic() && rest[span_of(rest, in_word)..].starts_with("::"));
        let scanned = match first {
            '#' => {
                at += rest.find('\n').unwrap_or(rest.len());
                continue;
            }
            '"' | '\'' | '`' => quoted(rest, first),
            _ if rest.strip_prefix('.').unwrap_or(rest).starts_with(|c: char| c.is_ascii_digit()) => number(rest),
            _ if first.is_alphabetic() || first == '_' => Ok(word(rest, if is_qualified { Mode::Plain } else { mode })),
            _ => sign(rest, first),
        };
        let (token, length) = scanned.unwrap_or_else(|(length, message, help)| {
            problems.push(Diagnostic::new(Span { start: at, end: at + length }, message).help(help));
            (Token::Invalid, length)
        });
        let starts_item = matches!(lexemes.last(), None | Some((_, Token::Fixed(";" | "}"), _)));
        mode = match (&token, mode) {
            (Token::Fixed("property"), Mode::Plain) if starts_item => Mode::Heading,
            (Token::Fixed("="), Mode::Heading) => Mode::Formula,
            (Token::Fixed(";"), _) => Mode::Plain,
            _ => mode,
        };
        if let (Token::Name(word), Mode::Formula) = (&token, mode)
            && is_operator_run(word)
            && !is_qualified
        {
            let operators = word
                .bytes()
                .map(|letter| ["X", "F", "G"][usize::from(letter == b'F') + 2 * usize::from(letter == b'G')]);
            lexemes.extend(operators.zip(at..).map(|(operator, at)| (at, Token::Fixed(operator), at + 1)));
        } else {
            lexemes.push((at, token, at + length));
        }
        at += length;
        if mended.contains(&at) {
            lexemes.push((at, Token::Fixed(";"), at));
            mode = Mode::Plain;
        }
    }
}

/// A token and its length, or the length of a fault, its message and its cure.
type Scanned<'a> = Result<(Token<'a>, usize), (usize, String, &'static str)>;

fn sign(rest: &str, first: char) -> Scanned<'_> {
    let help = match first {
        '“' | '”' | '‘' | '’' => "use straight quotes",
        ':' => "write `component::name`, with two colons",
        _ => "a name with other characters than letters, digits, `_`, `.` and `[n]` goes in backticks",
    };
    let found = SIGNS.iter().find(|sign| rest.starts_with(sign.0));
    found.map(|sign| (Token::Fixed(sign.1), sign.0.len())).ok_or((
        first.len_utf8(),
        format!("unexpected `{first}`"),
        help,
    ))
}

fn span_of(text: &str, belongs: impl Fn(char) -> bool) -> usize {
    text.find(|c| !belongs(c)).unwrap_or(text.len())
}

fn in_word(c: char) -> bool {
    c.is_alphanumeric() || matches!(c, '_' | '.' | '\u{300}'..='\u{36f}')
}

fn is_operator_run(word: &str) -> bool {
    word.bytes().all(|letter| b"XFG".contains(&letter))
}

fn word(rest: &str, mode: Mode) -> (Token<'_>, usize) {
    let mut length = span_of(rest, in_word);
    let operator = match &rest[..length] {
        _ if mode != Mode::Formula => None,
        "U" | "until" => Some(Token::Fixed("U")),
        "W" => Some(Token::Fixed("W")),
        "R" => Some(Token::Fixed("R")),
        "next" => Some(Token::Fixed("X")),
        "eventually" => Some(Token::Fixed("F")),
        "always" => Some(Token::Fixed("G")),
        run => is_operator_run(run).then_some(Token::Name(run)),
    };
    if let Some(operator) = operator {
        return (operator, length);
    }
    while let Some(index) = rest[length..].strip_prefix('[') {
        let digits = span_of(index, |c| c.is_ascii_digit());
        let Some(after) = index[digits..].strip_prefix(']').filter(|_| digits > 0) else { break };
        length += digits + 2 + if after.starts_with('.') { span_of(after, in_word) } else { 0 };
    }
    let token = match &rest[..length] {
        "true" => Token::Bool(true),
        "false" => Token::Bool(false),
        word => KEYWORDS.iter().find(|keyword| **keyword == word).map_or(Token::Name(word), |k| Token::Fixed(k)),
    };
    (token, length)
}

fn number(rest: &str) -> Scanned<'_> {
    let radix = matches!(rest.get(..2), Some("0x" | "0X" | "0b" | "0B"));
    let length = match fast_float2::parse_partial::<f64, _>(rest) {
        Ok((_, length)) if !radix => length,
        _ => span_of(rest, in_word),
    };
    let (digits, after) = rest.split_at(length);
    let gap = span_of(after, |c| c == ' ');
    let suffix = &after[gap..gap + span_of(&after[gap..], in_word)];
    match Unit::parse(suffix).and_then(|unit| Nanos::parse(digits.as_bytes(), unit)) {
        Some(duration) => Ok((Token::Duration(duration), length + gap + suffix.len())),
        None if (gap > 0 || suffix.is_empty()) && crate::value::Value::parse(digits.as_bytes()).is_some() => {
            Ok((Token::Number(digits), length))
        }
        None => {
            let whole = &rest[..length + span_of(after, in_word)];
            let help = "the units are ns, us, ms, s, min and h; a name that starts with a digit goes in backticks";
            Err((whole.len(), format!("`{whole}` is neither a number nor a duration"), help))
        }
    }
}

/// A string, or a name in backticks. Only `"..."` has escapes; a backtick in a name is doubled.
fn quoted(rest: &str, quote: char) -> Scanned<'_> {
    let (mut text, mut unknown) = (String::new(), None);
    let mut chars = rest.char_indices().skip(1).take_while(|(_, c)| *c != '\n').peekable();
    while let Some((at, c)) = chars.next() {
        match c {
            '`' if quote == '`' && chars.next_if(|next| next.1 == '`').is_some() => text.push('`'),
            _ if c == quote => {
                let help = "write `\\\\` for a backslash, or use '...', in which backslashes are plain";
                return match unknown {
                    Some(c) => Err((at + 1, format!("unknown escape `\\{c}`"), help)),
                    None => Ok((if quote == '`' { Token::Quoted(text) } else { Token::Text(text) }, at + 1)),
                };
            }
            '\\' if quote == '"' => match chars.next().map(|next| next.1) {
                Some('n') => text.push('\n'),
                Some('r') => text.push('\r'),
                Some('t') => text.push('\t'),
                Some(c @ ('\\' | '"' | '\'')) => text.push(c),
                other => unknown = unknown.or(other),
            },
            _ => text.push(c),
        }
    }
    // The rest of the line is lost, but for a `;` at its end, where parsing can resume.
    let line = rest[..span_of(rest, |c| c != '\n')].trim_end();
    Err((line.trim_end_matches(';').len(), format!("this {quote} is never closed"), "close it on the same line"))
}

/// A name as a spec must write it, in a formula or an expression.
pub fn quote_name(name: &str) -> String {
    let plain =
        matches!(&tokens(name, Mode::Formula, &[], &mut Vec::new())[..], [(_, Token::Name(word), _)] if *word == name);
    if plain { name.to_owned() } else { format!("`{}`", name.replace('`', "``")) }
}

/// Text as a spec must write it.
pub fn quote_text(text: &str) -> String {
    if text.contains('\\') && !text.contains(['\'', '\n', '\r', '\t']) {
        return format!("'{text}'");
    }
    let escapes = [('\\', r"\\"), ('"', "\\\""), ('\n', r"\n"), ('\r', r"\r"), ('\t', r"\t")];
    format!("\"{}\"", escapes.iter().fold(text.to_owned(), |text, (c, escape)| text.replace(*c, escape)))
}
