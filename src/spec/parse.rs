//! Runs the generated parser, and puts its errors into words.

use lalrpop_util::{ParseError, lalrpop_mod};

use super::ast::{Item, Node};
use super::lexer::{Lexeme, Mode, Token, tokens};
use super::{Diagnostic, Span};

lalrpop_mod!(
    #[allow(clippy::all, unused, reason = "generated code")]
    grammar,
    "/spec.rs"
);

type Failure<'a> = ParseError<usize, Token<'a>, ()>;

/// A missing `;` is reported and put in, so that it hides no other error and causes none.
pub fn spec(text: &str, problems: &mut Vec<Diagnostic>) -> Vec<Item> {
    let mut mended = Vec::new();
    loop {
        let (mut lexical, mut recovered) = (Vec::new(), Vec::new());
        let lexemes = tokens(text, Mode::Plain, &mended, &mut lexical);
        let parsed = grammar::SpecParser::new().parse(&mut recovered, lexemes.iter().cloned().map(Ok));
        let failures = recovered.iter().map(|recovery| &recovery.error).chain(parsed.as_ref().err());
        let faults: Vec<Fault> = failures.take(1_000).filter_map(|failure| explain(text, &lexemes, failure)).collect();
        let mendable = |fault: &&Fault| fault.semicolon_at.is_some_and(|at| mended.len() < 30 && !mended.contains(&at));
        let Some(fault) = faults.iter().find(mendable) else {
            problems.extend(lexical.into_iter().chain(faults.into_iter().map(|fault| fault.problem)));
            return parsed.unwrap_or_else(|_| vec![Item::Broken]);
        };
        mended.extend(fault.semicolon_at);
        problems.push(fault.problem.clone());
    }
}

struct Fault {
    problem: Diagnostic,
    /// Where a `;` would mend it.
    semicolon_at: Option<usize>,
}

/// A formula or an expression that stands by itself.
pub fn alone(text: &str, mode: Mode, problems: &mut Vec<Diagnostic>) -> Node {
    let lexemes = tokens(text, mode, &[], problems);
    let parsed = grammar::ExprParser::new().parse(&mut Vec::new(), lexemes.iter().cloned().map(Ok));
    problems
        .extend(parsed.as_ref().err().and_then(|failure| explain(text, &lexemes, failure)).map(|fault| fault.problem));
    parsed.unwrap_or_else(|_| Node::broken(Span::default()))
}

fn explain(text: &str, lexemes: &[Lexeme], failure: &Failure) -> Option<Fault> {
    let (span, expected) = match failure {
        ParseError::UnrecognizedToken { token: (_, Token::Invalid, _), .. } => return None,
        ParseError::UnrecognizedToken { token, expected } => (Span { start: token.0, end: token.2 }, &expected[..]),
        ParseError::UnrecognizedEof { location, expected } => {
            (Span { start: *location, end: *location }, &expected[..])
        }
        ParseError::ExtraToken { token } => (Span { start: token.0, end: token.2 }, &[][..]),
        ParseError::InvalidToken { .. } | ParseError::User { .. } => (Span::default(), &[][..]),
    };
    let expected: Vec<&str> = expected.iter().map(|token| token.trim_matches('"')).collect();
    let expects = |token| expected.contains(&token);
    let earlier = &lexemes[..lexemes.partition_point(|lexeme| lexeme.2 <= span.start)];
    let found = &text[span.start..span.end];
    let last_end = earlier.last().map_or(0, |lexeme| lexeme.2);
    let statement: Vec<&Lexeme> =
        earlier.iter().rev().take_while(|l| !matches!(l.1, Token::Fixed(";" | "{" | "}"))).collect();
    let in_formula = matches!(statement.last(), Some((_, Token::Fixed("property"), _)));
    if expects(";") && (matches!(found, "" | "}") || text[last_end..span.start].contains('\n')) {
        let problem = Diagnostic::new(Span { start: last_end, end: last_end }, "a `;` is missing").help("add `;` here");
        return Some(Fault { problem, semicolon_at: Some(last_end) });
    }
    let what = if found.is_empty() { "the spec ends too soon".to_owned() } else { format!("unexpected `{found}`") };
    let keyword = match statement[..] {
        [(_, Token::Name(word), _)] => crate::text::nearest(word, ["component", "property", "prop", "signal", "const"]),
        _ => None,
    };
    let help = match (keyword, found) {
        (Some(keyword), _) => format!("did you mean `{keyword}` before it?"),
        (_, "/") if text[span.start..].starts_with("//") || text[..span.start].ends_with('/') => {
            "a comment starts with `#`".to_owned()
        }
        (_, "=") if text[span.end..].starts_with('>') => "write `->` for implies".to_owned(),
        (_, "implies") if in_formula && expects("and") => "write `->` for implies".to_owned(),
        _ if !in_formula && matches!(earlier.last(), Some((_, Token::Name("X" | "F" | "G" | "next" | "eventually" | "always"), _))) => {
            "an operator about the future belongs in a property; here there are `previous`, `once`, `historically` and `since`".to_owned()
        }
        (_, "]") if expects(",") => "a window has a start and an end, as in `F[0, 3s]`".to_owned(),
        _ if expects("+") && !expects("and") && matches!(earlier.last(), Some((_, Token::Number(_), _))) => {
            "the units are ns, us, ms, s, min and h".to_owned()
        }
        (_, "=") if expects("==") => "write `==` to compare".to_owned(),
        _ => format!("expected {}", alternatives(&expected, in_formula)),
    };
    Some(Fault { problem: Diagnostic::new(span, what).help(help), semicolon_at: None })
}

fn alternatives(expected: &[&str], in_formula: bool) -> String {
    let closers = |token: &&&str| matches!(**token, ";" | ")" | "," | "}" | "]");
    let expects = |token| expected.contains(&token);
    let mut words: Vec<String> = if expects("and") {
        ["an operator".to_owned()]
            .into_iter()
            .chain(expected.iter().filter(closers).map(|t| format!("`{t}`")))
            .collect()
    } else if expects("(") && expects("name") {
        vec![if in_formula { "a proposition or a formula" } else { "a column or a value" }.to_owned()]
    } else {
        let is_name = |token: &str| {
            matches!(token, "quoted name" | "component" | "property" | "prop" | "from" | "in" | "default")
        };
        let word = |token: &&str| match *token {
            "name" | "string" | "number" | "duration" => format!("a {token}"),
            "bool" => "`true` or `false`".to_owned(),
            _ => format!("`{token}`"),
        };
        expected.iter().filter(|token| !(expects("name") && is_name(token))).map(word).collect()
    };
    match words.pop() {
        None => "nothing more".to_owned(),
        Some(last) if words.is_empty() => last,
        Some(last) => format!("{} or {last}", words.join(", ")),
    }
}
