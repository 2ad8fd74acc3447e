//! Holds what Live and the clients get against the five rules. It knows things by the simulator's
//! ids, which the proxy never sees.
//!
//! Each write must have a reason (`writes`), each request must end well (`requests`), each value
//! must come to rest where its requests and hands lead (`values`), and each subscriber must hear its
//! own thing (`watches`). `edits` says what an edit of the set changes about all that.
//!
//! Wherever the proxy cannot know better, a comment that starts with "Exemption" says why.

mod edits;
mod failure;
mod requests;
mod values;
mod watches;
mod writes;

use std::collections::BTreeMap;

pub use self::edits::Edit;
pub use self::failure::{Failure, Rule, Verdict};
pub use self::requests::{Goal, Request, Way};
use self::values::Value;
use self::watches::Watch;
use super::layout::Layout;
use crate::stage::Stage;

/// All times are in milliseconds. The judge looks this often, which is once in each turn of the
/// companion's.
pub const STEP: u64 = 10;
const TICK: u64 = 100;
/// AbletonOSC needs up to three ticks to find a thing, read it and write it.
const THREE_TICKS: u64 = 3 * TICK;
/// One turn of the companion's, and the step in which the judge sees it.
const TURN: u64 = 2 * STEP;
/// Nothing reports an edit by hand to AbletonOSC, so what the proxy knows may be this old.
const BLIND: u64 = 1300;
/// A write that went wrong has been put right after so long.
const SETTLING: u64 = 600;
/// After a stall, a loss or a change of back end, the proxy is in step again after so long.
const RECOVERY: u64 = 1500;

#[derive(Default)]
pub struct Judge {
    /// The time in which Live has listened. Exemptions are counted in this, since a datagram that
    /// waits in Live can no longer be called back.
    pub now: u64,
    /// The clients' time, which never stands still.
    pub wall: u64,
    pub layout: Layout,
    /// The layout before the latest edit, which the proxy may believe in until `stale_until`.
    stale: Layout,
    stale_until: u64,
    edited_at: u64,
    /// Until then, a write by AbletonOSC may hit what has taken a place.
    strays_until: u64,
    /// By parameter id, those of deleted things too.
    pub values: BTreeMap<u64, Value>,
    /// The ids in the order of their first appearance, which is the same in each run of a seed.
    pub ids: Vec<u64>,
    pub requests: Vec<Request>,
    pub watches: Vec<Watch>,
    /// How each track's mute must be when no sweep runs, by its id.
    mutes: BTreeMap<u64, bool>,
    mute_written_at: u64,
    /// The track that a hand has unmuted last, and until when a sweep may not know it.
    unmuted: (u64, u64),
    /// Until then the proxy may take a recording for over, or for not yet begun.
    recording_is_news_until: u64,
    /// Until then AbletonOSC serves, or has only just handed over.
    stock_until: u64,
    trouble_until: u64,
    /// An exception has ended Live's tick, so it reads nothing more in it.
    aborted_tick: Option<u64>,
    is_accompanied: bool,
}

impl Judge {
    pub fn new(stage: &Stage) -> Self {
        let mut judge = Self {
            // This leaves room for looking back from the first moment.
            now: 10_000,
            ..Self::default()
        };
        judge.take_layout(&stage.live.song);
        judge.note_back_end(stage);
        judge
    }

    pub fn is_stock(&self) -> bool {
        self.now < self.stock_until
    }

    pub fn is_troubled(&self) -> bool {
        self.now < self.trouble_until
    }

    /// Whether the proxy may not yet know of the latest edit.
    pub fn is_stale(&self) -> bool {
        self.now < self.stale_until
    }

    /// Whether the proxy has had a good look at the set since anything last happened to it.
    pub fn is_calm(&self) -> bool {
        let has_looked = !self.is_stock() || self.now >= self.edited_at + BLIND;
        has_looked && !self.is_troubled() && !self.is_stale()
    }

    /// Exemption: two things that happen closer together than this have no order for the proxy.
    fn reaction(&self) -> u64 {
        if self.is_stock() { THREE_TICKS } else { TURN }
    }

    /// A stall, a loss, a kill or a change of back end, which may delay the work that meets it.
    pub fn note_trouble(&mut self) {
        self.trouble_until = self.now + RECOVERY;
        for request in self.requests.iter_mut().filter(|it| !it.is_done) {
            request.has_met_trouble = true;
        }
    }

    pub fn note_recording(&mut self) {
        self.recording_is_news_until = self.now + BLIND;
    }

    fn note_back_end(&mut self, stage: &Stage) {
        self.is_accompanied = stage.settings.has_companion && stage.is_accompanied();
        if !self.is_accompanied || !stage.live.companion.is_loaded() {
            self.stock_until = self.now + SETTLING;
        }
    }

    /// Looks at what has happened in the last step. `heard` is what the clients got in it.
    pub fn watch(&mut self, stage: &mut Stage, heard: &[(u16, String)]) -> Verdict {
        self.pass_time(stage);
        for write in std::mem::take(&mut stage.live.writes) {
            self.judge_write(write)?;
        }
        if !std::mem::take(&mut stage.live.mute_writes).is_empty() {
            self.mute_written_at = self.now;
        }
        for (client, text) in heard {
            if text.starts_with("/live/error") {
                let client = format!("client {client}");
                return Rule::Alone.broken(client, "it got another's error", text.clone());
            }
            self.judge_answer(stage, *client, text)?;
            self.judge_report(*client, text)?;
        }
        if self.wall.is_multiple_of(TICK) {
            self.note_back_end(stage);
            self.judge_delays()?;
            self.judge_rest(stage)?;
            self.judge_silence(stage)?;
        }
        Ok(())
    }

    fn pass_time(&mut self, stage: &mut Stage) {
        let live = &mut stage.live;
        if !std::mem::take(&mut live.errors).is_empty() && self.is_stock() {
            self.aborted_tick = Some(live.ticks());
        }
        // Exemption: a companion that has died without a word is missed only after some seconds.
        let is_unheard = live.frozen || (self.is_accompanied && !live.companion.is_loaded());
        let is_switching = self.is_accompanied != live.companion.is_loaded();
        if is_unheard || is_switching || stage.faults.loss > 0.0 {
            self.note_trouble();
        }
        self.wall += STEP;
        if !is_unheard && self.aborted_tick != Some(stage.live.ticks()) {
            self.now += STEP;
        }
    }
}
