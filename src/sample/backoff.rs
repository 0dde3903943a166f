//! Tries a short cut ever more rarely while it fails.

/// How long to leave something alone that has not paid off: twice as long after each failure.
#[derive(Default)]
pub struct Backoff {
    pause: usize,
    left: usize,
}

impl Backoff {
    const LONGEST: usize = 1_024;

    /// Counts a turn. Returns whether it is time for another try.
    #[inline]
    pub fn is_over(&mut self) -> bool {
        self.left = self.left.saturating_sub(1);
        self.left == 0
    }

    pub fn note(&mut self, has_paid_off: bool) {
        self.pause = if has_paid_off { 0 } else { (2 * self.pause + 2).min(Backoff::LONGEST) };
        self.left = self.pause;
    }
}
