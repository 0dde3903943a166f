//! The ways in which local monitors can share what they see.

/// How local monitors share what they see.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, serde::Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Strategy {
    /// Bauer and Falcone's Algorithm L: every monitor starts with the formula and passes obligations on.
    #[default]
    Paper,
    /// The same, but only the first monitor starts with the formula.
    Token,
    /// Monitors broadcast their values, only when these change what comes next.
    Quiet,
    /// One monitor checks every demand, and the others tell it when their parts of the formula change. It never
    /// starts again, so it sees every broken demand.
    Hub,
}

impl Strategy {
    pub(crate) const ALL: [Strategy; 4] = [Strategy::Paper, Strategy::Token, Strategy::Quiet, Strategy::Hub];

    pub(crate) fn name(self) -> &'static str {
        ["paper", "token", "quiet", "hub"][self as usize]
    }
}

impl std::fmt::Display for Strategy {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.pad(self.name())
    }
}
