//! From the text of a spec to its model: components, propositions and properties, and the program that gives the
//! propositions their values.

mod ast;
mod browsing;
mod clauses;
mod constants;
mod describe;
mod diagnostic;
pub mod expr;
mod expression;
mod formula;
mod functions;
mod gauge;
mod ids;
mod lexer;
mod lint;
mod load;
mod lower;
mod model;
mod names;
mod parse;
pub mod program;
mod resolve;
pub mod settings;
mod span;
mod token;
mod words;

#[cfg(test)]
mod tests;

pub use browsing::SignalName;
pub use clauses::{Expectations, Unmet};
pub use constants::{Constant, Override};
pub use diagnostic::{Diagnostic, SpecText};
pub use formula::standalone;
pub use functions::function_names;
pub use gauge::Quantity;
pub use ids::{ColumnId, ComponentId, PropId};
pub use lexer::{quote_name, quote_text};
pub use lint::{lint, under_next};
pub use model::{Column, Component, Property, Proposition, Spec};
pub use span::Span;
