//! How much work the exact and the local monitors of one property may do. Work is counted, not timed, so a run gives
//! up at the same tick on every machine. Its unit is one operation on a decision diagram.

use super::{Plan, Strategy};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Budget {
    /// An allowance to start with, and more for each row that is read.
    #[default]
    Normal,
    Unlimited,
}

/// For the exact monitor by itself: enough for one search of the exact test at the start, and then so little that
/// it cannot much slow the reading of a log.
const EXACT_AT_FIRST: u64 = 600_000;
const EXACT_A_ROW: u64 = 1;

/// For the local monitors, with the exact monitor that starts their episodes. A row brings more where there are
/// more monitors and propositions, since each monitor can hold a fact about each proposition.
const LOCAL_AT_FIRST: u64 = 3_000_000;
const LOCAL_A_ROW: u64 = 300;
const LOCAL_A_ROW_MONITOR_AND_PROP: u64 = 3;

/// A step that is looked up for a tick with no row costs this much less than a unit.
pub const LOOK_UPS_A_UNIT: u64 = 8;

impl Budget {
    /// All the work that a plan's monitors may have done once `rows` rows have been read.
    pub fn allowance(self, plan: &Plan, rows: u64) -> u64 {
        let size = (plan.owns.len() * plan.automaton.props()) as u64;
        let (at_first, a_row) = match plan.strategy {
            _ if self == Budget::Unlimited => return u64::MAX,
            Strategy::Hub => (EXACT_AT_FIRST, EXACT_A_ROW),
            _ => (LOCAL_AT_FIRST, LOCAL_A_ROW + LOCAL_A_ROW_MONITOR_AND_PROP * size),
        };
        at_first.saturating_add(a_row.saturating_mul(rows))
    }
}
