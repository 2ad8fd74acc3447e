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

#[cfg(test)]
mod tests {
    use std::time::Instant;

    use super::*;
    use crate::context::{Shared, Task};

    fn warnings_from(act: impl FnOnce(&mut Context)) -> usize {
        let now = Instant::now();
        let mut shared = Shared::new(now);
        act(&mut shared.context(now, Task::Input));
        std::iter::from_fn(|| shared.next_effect()).count()
    }

    #[test]
    fn each_different_exception_gives_one_warning_and_the_latest_is_kept() {
        let mut faults = Faults::default();
        let warnings = warnings_from(|cx| {
            for text in ["KeyError", "TypeError", "KeyError"] {
                faults.note(cx, text);
            }
        });
        assert_eq!(warnings, 2);
        assert_eq!(faults.latest().unwrap().text, "KeyError");
    }

    #[test]
    fn ever_new_exceptions_do_not_flood_the_log() {
        let mut faults = Faults::default();
        let warnings = warnings_from(|cx| {
            for number in 0..2 * MOST_TOLD {
                faults.note(cx, &number.to_string());
            }
        });
        assert_eq!(warnings, MOST_TOLD);
    }

    #[test]
    fn a_broken_script_gives_one_warning_until_a_session_has_opened() {
        let mut faults = Faults::default();
        assert_eq!(warnings_from(|cx| faults.note_broken(cx, "no song")), 1);
        assert_eq!(warnings_from(|cx| faults.note_broken(cx, "no song")), 0);
        assert!(faults.latest().unwrap().is_fatal);
        faults.clear();
        assert_eq!(warnings_from(|cx| faults.note_broken(cx, "no song")), 1);
    }
}
