//! Errors and warnings for clients, and the thinning of their repeats.

use std::hash::BuildHasher;
use std::time::{Duration, Instant};

use arrayvec::ArrayString;
use foldhash::fast::FixedState;

use super::monitor::Outcome;
use super::{Dropped, Engine, Peer, Table};
use crate::osc::Arg;

/// Trouble that comes again sooner than this comes from a moving control.
const REPEAT: Duration = Duration::from_millis(250);
/// How often a control that keeps moving is reminded.
const REMINDER: Duration = Duration::from_secs(5);
const MAX_PER_SECOND: u32 = 200;
const MAX_REMEMBERED: usize = 1024;

#[derive(Clone, Debug, PartialEq)]
pub struct Trouble {
    pub code: &'static str,
    pub message: String,
}

impl Trouble {
    pub fn new(code: &'static str, message: impl Into<String>) -> Self {
        Self {
            code,
            message: message.into(),
        }
    }

    pub fn timeout() -> Self {
        let message = "Live does not answer; check that it runs with AbletonOSC chosen as a \
                       control surface, or run `unitosc doctor`";
        Self::new("timeout", message)
    }

    pub fn recording() -> Self {
        let message = "this parameter must be swept first, and Live would record that; stop \
                       recording, or run `unitosc calibrate` before the take";
        Self::new("recording", message)
    }

    pub fn textless() -> Self {
        let message = "this AbletonOSC cannot report a parameter's text (value_string); update \
                       it, or use the units raw and norm";
        Self::new("uncalibrated", message)
    }

    pub fn disabled() -> Self {
        let message = "Live has disabled this parameter, usually because a macro controls it; \
                       set the macro, or remove the mapping";
        Self::new("disabled", message)
    }
}

/// Why a request is not done yet, or never will be.
#[derive(Debug)]
pub enum Stall {
    /// It waits for an answer.
    Live,
    /// It waits for a sweep, or for an earlier request.
    Turn,
    Refused(Trouble),
}

impl From<Trouble> for Stall {
    fn from(trouble: Trouble) -> Self {
        Self::Refused(trouble)
    }
}

pub fn refuse<T>(code: &'static str, message: impl Into<String>) -> Result<T, Stall> {
    Err(Trouble::new(code, message).into())
}

/// Who asked, and by which of its controls.
#[derive(Clone, Copy, Debug)]
pub struct Origin {
    pub peer: Peer,
    /// The address that the client used, before any rule.
    pub address: ArrayString<120>,
    /// The same for all messages that differ only in their value.
    pub control: u64,
    /// A question is owed an answer every time, even if that is the same error.
    pub awaits_answer: bool,
}

impl Origin {
    pub fn new(peer: Peer, address: &str, control: u64) -> Self {
        let mut end = address.len().min(120);
        while !address.is_char_boundary(end) {
            end -= 1;
        }
        Self {
            peer,
            address: ArrayString::from(&address[..end]).unwrap_or_default(),
            control,
            awaits_answer: false,
        }
    }
}

#[derive(Default)]
pub struct Thinning {
    /// When each kind of trouble last arose, and when it was last told.
    seen: Table<u64, (Instant, Instant)>,
    second: Option<(Instant, u32)>,
}

impl Thinning {
    fn is_repeat(&mut self, now: Instant, key: u64) -> bool {
        if self.seen.len() >= MAX_REMEMBERED {
            self.seen.clear();
        }
        if let Some((arose, told)) = self.seen.get_mut(&key)
            && now - std::mem::replace(arose, now) < REPEAT
            && now - *told < REMINDER
        {
            return true;
        }
        self.seen.insert(key, (now, now));
        false
    }

    fn has_room(&mut self, now: Instant) -> bool {
        let current = self
            .second
            .filter(|&(start, _)| now - start < Duration::from_secs(1));
        let (start, count) = current.unwrap_or((now, 0));
        self.second = Some((start, count + 1));
        count < MAX_PER_SECOND
    }
}

impl Engine {
    fn admits(&mut self, origin: &Origin, code: &str, detail: &str) -> bool {
        let key = FixedState::default().hash_one((origin.peer, origin.control, code, detail));
        let (now, thinning) = (self.link.now, &mut self.thinning);
        let admitted =
            (origin.awaits_answer || !thinning.is_repeat(now, key)) && thinning.has_room(now);
        if !admitted {
            self.link.stats.drop_one(Dropped::Thinned);
        }
        admitted
    }

    fn tell(&mut self, origin: &Origin, address: &str, code: &'static str, message: &str) {
        let message: String = message.chars().take(600).collect();
        let args = [
            Arg::Str(&origin.address),
            Arg::Str(code),
            Arg::Str(&message),
        ];
        let sent = self.link.out.push_message(origin.peer, address, &args);
        self.monitor.record(
            self.link.now,
            origin.peer,
            sent,
            &[],
            Outcome::Trouble(code),
        );
    }

    #[cold]
    pub(super) fn error(&mut self, origin: &Origin, trouble: &Trouble) {
        self.link.stats.errors += 1;
        // Two different mistakes in a row are both told; a fader's changing number is no difference.
        let detail = trouble
            .message
            .replace(|c: char| c.is_ascii_digit() || "-.".contains(c), "");
        if self.admits(origin, trouble.code, &detail) {
            self.tell(origin, "/unit/error", trouble.code, &trouble.message);
            self.notify_trouble(origin, trouble);
        }
    }

    /// The message is only worded if it will be sent.
    pub(super) fn warn(
        &mut self,
        origin: &Origin,
        code: &'static str,
        message: impl FnOnce() -> String,
    ) {
        if self.admits(origin, code, "") {
            self.tell(origin, "/unit/warning", code, &message());
        }
    }
}
