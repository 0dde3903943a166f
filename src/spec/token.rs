//! The words and signs of a spec.

use crate::units::Nanos;

#[derive(Clone, Debug, PartialEq)]
pub enum Token<'a> {
    Name(&'a str),
    Quoted(String),
    Text(String),
    Number(&'a str),
    Duration(Nanos),
    Bool(bool),
    /// A keyword or a sign, in the grammar's spelling.
    Fixed(&'static str),
    /// Something that the lexer has already reported.
    Invalid,
}

impl Token<'_> {
    pub(super) fn is_name(&self) -> bool {
        match self {
            Token::Name(_) | Token::Quoted(_) => true,
            Token::Fixed(word) => KEYWORDS[OPERATOR_WORDS..].contains(word),
            _ => false,
        }
    }
}

/// The first few are operators. The others shape a spec, and can be names too.
pub const KEYWORDS: [&str; 9] = ["and", "or", "not", "component", "property", "prop", "from", "in", "default"];

pub const OPERATOR_WORDS: usize = 3;

pub type Lexeme<'a> = (usize, Token<'a>, usize);
