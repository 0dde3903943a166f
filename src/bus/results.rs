//! What the monitors of one property have found and sent, until it has been told.

use super::packet::Account;
use crate::logic::Verdict;
use crate::monitor::{MonitorId, Traffic};
use crate::run::{Sent, Verdicts};
use crate::units::Tick;

/// The first messages of a property are listed, and the rest only counted.
const LISTED_MESSAGES: u64 = 200;

pub struct Results {
    pub account: Account,
    /// The ticks that the stream has an account of, and whether that is final.
    told: (Tick, bool),
    /// The verdicts that have begun since the last look, for the node's own output.
    pub news: Vec<Verdicts>,
    latest: Option<Tick>,
    pub first: Option<Verdicts>,
    pub incidents: u64,
}

impl Results {
    pub fn new(property: usize) -> Results {
        let account = Account { property, ..Account::default() };
        Results { account, told: (Tick(0), false), news: Vec::new(), latest: None, first: None, incidents: 0 }
    }

    pub fn add_message(&mut self, tick: Tick, from: MonitorId, to: Option<MonitorId>, size: Traffic) {
        if self.account.sent.messages < LISTED_MESSAGES {
            self.account.messages.push(Sent { tick, from, to, bits: size.bits });
        }
        self.account.sent += size;
    }

    pub fn add_verdicts(&mut self, run: Verdicts) {
        let goes_on = self.latest.replace(run.last).is_some_and(|latest| latest + 1 == run.first);
        if !goes_on {
            self.first.get_or_insert(run);
            self.incidents += u64::from(run.verdict == Verdict::Violated);
            self.news.push(run);
        }
        match self.account.verdicts.last_mut().filter(|_| goes_on) {
            Some(earlier) => earlier.last = run.last,
            None => self.account.verdicts.push(run),
        }
    }

    /// An earlier life of this node has given this account.
    pub fn skip(&mut self, told: &Account) {
        self.told = (told.checked, told.is_final);
        self.drop_what_is_told();
    }

    fn drop_what_is_told(&mut self) {
        let (account, from) = (&mut self.account, self.told.0);
        account.messages.retain(|sent| sent.tick >= from);
        account.verdicts.retain(|run| run.last >= from);
        for run in account.verdicts.iter_mut() {
            run.first = run.first.max(from);
        }
    }

    fn has_news(&self) -> bool {
        !self.told.1 && (self.account.checked, self.account.is_final) > self.told
    }

    /// Whether someone may be waiting to hear it.
    pub fn is_urgent(&self) -> bool {
        self.has_news() && (self.account.is_final || !self.account.verdicts.is_empty())
    }

    pub fn take(&mut self) -> Option<Account> {
        self.drop_what_is_told();
        self.has_news().then(|| {
            let account = self.account.clone();
            self.told = (account.checked, account.is_final);
            self.account.verdicts.clear();
            self.account.messages.clear();
            account
        })
    }
}
