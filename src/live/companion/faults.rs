//! The exceptions that the script has met inside Live. The user is told of each one once.

use crate::context::{CompanionFault, Context, Notice, Set, hash};

/// A script that keeps failing in new words must not flood the log.
const MOST_TOLD: usize = 256;

#[derive(Default)]
pub struct Faults {
    latest: Option<CompanionFault>,
    told: Set<u64>,
}

impl Faults {
    pub fn latest(&self) -> Option<&CompanionFault> {
        self.latest.as_ref()
    }

    /// Live has raised on one thing, and the script serves on.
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

    /// The script has found that it cannot serve at all. It says so again at each hello.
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

    /// A session has opened. The script repeats in it whatever it still has to tell.
    pub fn clear(&mut self) {
        self.latest = None;
    }
}
