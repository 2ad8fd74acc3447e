//! Keeps the latest exception that the script has met inside Live, for the dashboard. The user is
//! warned of each different exception once, however often it happens.

use crate::context::{CompanionFault, Context, Notice, Set, hash};

/// After this many different warnings there are no more, so that a script which keeps failing in
/// new words cannot flood the log.
const MOST_TOLD: usize = 256;

#[derive(Default)]
pub struct Faults {
    latest: Option<CompanionFault>,
    /// The hashes of the texts that the user has been warned of.
    told: Set<u64>,
}

impl Faults {
    pub fn latest(&self) -> Option<&CompanionFault> {
        self.latest.as_ref()
    }

    /// Notes that Live has raised an exception on one thing. The script goes on serving the rest.
    pub fn note(&mut self, cx: &mut Context, text: &str) {
        if self.told.len() < MOST_TOLD && self.told.insert(hash(text)) {
            cx.notify(Notice::Warning(format!(
                "Live raised an error in the companion, which goes on with the rest: {text}"
            )));
        }
        self.latest = Some(CompanionFault {
            text: text.into(),
            is_fatal: false,
        });
    }

    /// Notes that the script cannot serve at all. It answers every hello with that, so only the
    /// first time gives a warning.
    pub fn note_broken(&mut self, cx: &mut Context, text: &str) {
        if !self.latest.as_ref().is_some_and(|fault| fault.is_fatal) {
            cx.notify(Notice::Warning(format!(
                "the companion cannot work in this Live, so unitosc goes on by AbletonOSC alone; \
                 please report this: {text}"
            )));
        }
        self.latest = Some(CompanionFault {
            text: text.into(),
            is_fatal: true,
        });
    }

    /// Forgets the latest exception when a new session opens. The script reports again any that
    /// still matters.
    pub fn clear(&mut self) {
        self.latest = None;
    }
}
