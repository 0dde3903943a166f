//! Decentralised LTL monitoring, after Bauer and Falcone: one local monitor for each component, beside an exact
//! central one.
//!
//! The crate is mostly the `decmon` command. As a library it offers the monitors themselves, for a program that
//! has events and wants verdicts.
//!
//! ```
//! use decmon::{Monitor, Strategy, Verdict};
//!
//! // The paper's example: three components, each of which sees one proposition.
//! let components: [(&str, &[&str]); 3] = [("A", &["a"]), ("B", &["b"]), ("C", &["c"])];
//! let mut monitor = Monitor::new("F(a & b & c)", &components, Strategy::Paper)?;
//!
//! assert!(monitor.step(&["a", "b"])?.is_empty());
//! let central = monitor.step(&["a", "b", "c"])?;
//! assert_eq!((central[0].verdict, central[0].tick), (Verdict::Satisfied, 1));
//! assert_eq!(central[0].by, None);
//!
//! // The local monitors need two more rounds of messages.
//! let local = monitor.finish()?;
//! assert_eq!((local[0].tick, local[0].delay), (3, 2));
//! assert_eq!(local[0].by.as_deref(), Some("B"));
//! # Ok::<(), decmon::Error>(())
//! ```

// Each module imports only from those above it.
mod text;
mod units;
mod value;

mod error;

mod logic;

mod demand;

mod monitor;
mod spec;

mod source;

mod sample;

mod run;

mod bus;

mod report;

mod api;
mod console;
mod tools;

mod cli;

pub use api::{Decision, Monitor};
pub use error::Error;
pub use logic::Verdict;
pub use monitor::Strategy;

/// The `decmon` command. It is public only because the binary is a crate of its own.
#[doc(hidden)]
pub use cli::main;
