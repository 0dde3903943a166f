//! Finds the cycle that monitors fall into while their event stays the same, so that whole laps can be skipped.

use crate::monitor::ConfigurationId;

/// Brent's method. `T` is what its user wants to remember of the start of a lap.
pub struct Laps<T> {
    anchor: Option<(ConfigurationId, T)>,
    /// Ticks since the anchor, and how many there may be before it moves.
    length: u64,
    limit: u64,
}

impl<T> Laps<T> {
    pub fn new() -> Laps<T> {
        Laps { anchor: None, length: 0, limit: 2 }
    }

    /// Takes the configuration after one more tick. If that closes a lap, gives its length and the mark of its start.
    pub fn pass(&mut self, configuration: ConfigurationId, mark: impl FnOnce() -> T) -> Option<(u64, T)> {
        self.length += 1;
        if let Some((_, start)) = self.anchor.take_if(|anchor| anchor.0 == configuration) {
            return Some((std::mem::take(&mut self.length), start));
        }
        if self.length >= self.limit {
            self.anchor = Some((configuration, mark()));
            self.length = 0;
            self.limit *= 2;
        }
        None
    }
}
